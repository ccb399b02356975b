//! A volume and a point cloud, both made in code: a smoke ring, and a spiral that rises through it.

use bevy::prelude::*;
use bevy_tropo::geo::distance_m;
use bevy_tropo::prelude::*;

const CENTER: GeoPosition = GeoPosition::above_sea_level(35.0, -40.0, 6000.0);

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, TropoPlugins)).add_systems(Startup, setup).run()
}

fn setup(
    mut commands: Commands,
    mut grids: ResMut<Assets<GridSeries>>,
    mut clouds: ResMut<Assets<SampleSeries>>,
) -> Result {
    let levels = Levels::even(0.0, 12_000.0, 24, Above::SeaLevel)?;
    let lattice = Lattice::new(Region::around(CENTER, 24_000.0), [96, 96], levels)?;
    let ring = Grid::from_fn("smoke", "µg/m³", lattice, |at| {
        let away_m = (distance_m(CENTER, at) - 16_000.0).hypot(at.height_m - CENTER.height_m);
        (80.0 * (-(away_m / 2500.0).powi(2)).exp()) as f32
    });
    commands.spawn(Volume(grids.add(ring)));

    let spiral = (0..400u16).map(|step| {
        let (north, east) = (f64::from(step) / 16.0).sin_cos();
        let height_m = 40.0 * f64::from(step);
        (
            GeoPosition::above_sea_level(
                CENTER.lat + 0.05 * north,
                CENTER.lon + 0.06 * east,
                height_m,
            ),
            f32::from(step),
        )
    });
    commands.spawn(Splats(clouds.add(SampleSeries::from_points("age", "s", spiral)?)));
    commands.spawn(GlobeCamera::looking_at(CENTER));
    Ok(())
}
