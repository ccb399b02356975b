//! A propagation model of your own: free space, and diffraction over the worst obstacle.
//! Compare it with ITM under Model, in the Coverage tab.

use bevy::prelude::*;
use bevy_tropo::Invalid;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{ModelLimits, ModelParameters, PathLoss, PropagationModel, RadioPath};

/// A scene names it as `model: KnifeEdge`, or `model: KnifeEdge(foliage_db: 6.0)`.
#[derive(Debug, Default)]
pub struct KnifeEdge {
    /// Added to every link.
    pub foliage_db: f64,
}

impl PropagationModel for KnifeEdge {
    fn name(&self) -> &str {
        "KnifeEdge"
    }

    fn limits(&self) -> ModelLimits {
        ModelLimits::new(30.0..=60_000.0, 10.0..=200_000.0)
    }

    fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
        let (distance_m, [tx_m, rx_m]) = (path.distance_m(), path.altitudes_m());
        let wavelength_m = 299.792_458 / path.link.frequency_mhz;
        // The Fresnel parameter of the sample that reaches farthest into the ray.
        let mut worst = f64::MIN;
        for sample in 1..path.elevations_m.len() - 1 {
            let before_m = sample as f64 * path.spacing_m;
            let after_m = distance_m - before_m;
            let ray_m = tx_m + (rx_m - tx_m) * before_m / distance_m;
            let bulge_m = before_m * after_m / (2.0 * path.earth_radius_m);
            let scale = (2.0 * distance_m / (wavelength_m * before_m * after_m)).sqrt();
            worst = worst.max((path.elevations_m[sample] + bulge_m - ray_m) * scale);
        }
        let shifted = worst.max(-0.78) - 0.1;
        let diffraction_db = 6.9 + 20.0 * (shifted.hypot(1.0) + shifted).log10();
        Ok(PathLoss::new(path.free_space_db() + diffraction_db + self.foliage_db))
    }

    fn with_parameters(
        &self,
        given: &ModelParameters,
    ) -> Result<Box<dyn PropagationModel>, Invalid> {
        match given.keys().find(|name| *name != "foliage_db") {
            Some(name) => Err(Invalid::new(name, "is unknown: KnifeEdge takes only foliage_db")),
            None => Ok(Box::new(Self {
                foliage_db: *given.get("foliage_db").unwrap_or(&self.foliage_db),
            })),
        }
    }
}

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, TropoPlugins))
        .register_propagation_model(KnifeEdge::default())
        .add_systems(Startup, setup)
        .add_observer(|done: On<CoverageFinished>| info!("Covered: {}", done.served))
        .run()
}

fn setup(mut commands: Commands, mut terrains: ResMut<Assets<Heightfield>>) -> Result {
    let island = Island::default();
    commands.spawn(Terrain(terrains.add(island.generate()?)));
    commands.spawn(GlobeCamera::framing(island.region));

    let mut coverage = Coverage::new(island.region);
    coverage.model = "KnifeEdge".into();
    coverage.cells = Cells::new(96, 96, 16);
    commands.spawn(coverage);

    let mast = GeoPosition::above_ground(-32.15, -135.5, 30.0);
    commands.spawn((Name::new("Mast"), Emitter::new(450.0, 1.0), mast));
    Ok(())
}
