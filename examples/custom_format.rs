//! A file format of one's own: a list of puffs of smoke, read as a grid over time.
//!
//! One registration makes its files open by dropping, in a scene and by the asset server.

use std::path::Path;

use bevy::prelude::*;
use bevy_tropo::FileError;
use bevy_tropo::formats::{Contents, FileStart, Format};
use bevy_tropo::geo::distance_m;
use bevy_tropo::prelude::*;

pub(crate) struct Puffs;

struct Puff {
    hour: usize,
    center: GeoPosition,
    radius_m: f64,
    peak: f64,
}

impl Format for Puffs {
    fn description(&self) -> String {
        "a list of puffs".into()
    }

    fn endings(&self) -> &[&str] {
        &["puffs"]
    }

    fn recognises(&self, file: &FileStart) -> bool {
        file.text().starts_with("PUFFS")
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        let text = contents.read_text(path, 1 << 20)?;
        let rows = (1..).zip(text.lines()).skip(1).filter(|(_, row)| !row.trim().is_empty());
        let misread = |line| FileError::at_line(path, line, "is not the six numbers of a puff");
        let puffs = rows.map(|(line, row)| parse(row).ok_or_else(|| misread(line)));
        let puffs = puffs.collect::<Result<Vec<_>, _>>()?;

        let reaches = puffs.iter().map(|puff| Region::around(puff.center, 3.0 * puff.radius_m));
        let region = reaches.reduce(|all, reach| all.union(&reach));
        let region = region.ok_or_else(|| FileError::new(path, "has no puff"))?;
        let lattice = Levels::even(0.0, 8000.0, 32, Above::SeaLevel)
            .and_then(|levels| Lattice::new(region, [64, 64], levels))
            .map_err(|invalid| FileError::invalid(path, invalid))?;
        let hours = Timeline::undated(puffs.iter().map(|puff| puff.hour + 1).max().unwrap_or(1));

        // A step is worked out only when it is shown or probed.
        let cells = lattice.clone();
        let values_at = move |hour: usize| {
            let smoke = |at: GeoPosition| {
                let present = puffs.iter().filter(|puff| puff.hour == hour);
                let each = present.map(|puff| {
                    let rise_m = at.height_m - puff.center.height_m;
                    let away_m = distance_m(puff.center, at).hypot(2.0 * rise_m);
                    puff.peak * (-(away_m / puff.radius_m).powi(2)).exp()
                });
                each.sum::<f64>() as f32
            };
            Ok(Grid::from_fn("smoke", "µg/m³", cells.clone(), smoke).values().to_vec())
        };
        let smoke = GridSeries::from_source("smoke", "µg/m³", lattice, hours, values_at);
        contents.add_grids(path, [smoke])
    }
}

fn parse(row: &str) -> Option<Puff> {
    let numbers: Vec<f64> =
        row.split_whitespace().map(str::parse).collect::<Result<_, _>>().ok()?;
    let [hour, lat, lon, height_m, radius_m, peak] = numbers[..] else { return None };
    let center = GeoPosition::above_sea_level(lat, lon, height_m);
    let is_sound = (0.0..1000.0).contains(&hour) && radius_m > 0.0 && center.validate().is_ok();
    is_sound.then_some(Puff { hour: hour as usize, center, radius_m, peak })
}

fn main() -> AppExit {
    let open = |mut commands: Commands| {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/fire.puffs");
        commands.spawn(GlobeCamera::default());
        commands.write_message(OpenFiles(vec![file.into()]));
    };
    App::new()
        .add_plugins((DefaultPlugins, TropoPlugins))
        .register_format(Puffs)
        .add_systems(Startup, open)
        .run()
}
