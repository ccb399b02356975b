//! Tables whose places make sense only with another sign, as the other files show.
//!
//! Alone, a longitude of 71 is in Asia. Beside terrain at 71° west, it has lost its sign.

use std::path::Path;

use super::{Shown, TropoScene};
use crate::FileError;
use crate::formats::table::{Column, Preview, Role};
use crate::geo::{GeoPosition, Region};

impl TropoScene {
    /// Warns if none of a table's places lies on the scene's terrain or in its other layers, and
    /// most would with a sign changed or the two columns swapped.
    pub(super) fn warn_if_misplaced(&mut self, table: &Path, places: &[GeoPosition]) {
        let layers = self.layers.iter().map(|layer| layer.shown());
        let layers = layers.filter(|shown| !matches!(shown, Shown::Stations(_)));
        let regions = self.heightfields().map(|heights| heights.region());
        let regions = regions.chain(layers.filter_map(|shown| shown.region().ok()));
        let regions = Vec::from_iter(regions.filter(|region| region.lon_span() < 180.0));
        let preview =
            self.tables.iter().find(|(path, _)| crate::formats::paths::is_same_file(path, table));
        let warning = preview.and_then(|(_, preview)| misplacement(preview, places, &regions));
        self.warnings.extend(warning.map(|cause| FileError::new(table, cause).to_string()));
    }

    pub(super) fn warn_of_misplaced_stations(&mut self) {
        for layer in self.layers.clone() {
            if let (Shown::Stations(series), [table]) = (layer.shown(), layer.files()) {
                let places = series.stations().iter().map(|station| station.position);
                self.warn_if_misplaced(table, &Vec::from_iter(places));
            }
        }
    }
}

fn misplacement(preview: &Preview, places: &[GeoPosition], regions: &[Region]) -> Option<String> {
    let count_inside = |moved: fn(&GeoPosition) -> (f64, f64)| {
        let is_inside =
            |(lat, lon): &(f64, f64)| regions.iter().any(|region| region.contains(*lat, *lon));
        places.iter().map(moved).filter(is_inside).count()
    };
    if count_inside(|place| (place.lat, place.lon)) > 0 {
        return None;
    }
    let column = |role| preview.mapping.columns.iter().find(|column| column.role == role);
    let (lat, lon) = column(Role::Lat).zip(column(Role::Lon))?;
    let (south, west) = (reversed(lat, ["north", "south"]), reversed(lon, ["east", "west"]));
    let swapped = vec![Column::new(Role::Lat, &lon.heading), Column::new(Role::Lon, &lat.heading)];
    let mistakes: [(fn(&GeoPosition) -> (f64, f64), &str, Vec<Column>); 4] = [
        (|place| (place.lat, -place.lon), "the other sign of longitude", vec![west.clone()]),
        (|place| (-place.lat, place.lon), "the other sign of latitude", vec![south.clone()]),
        (|place| (-place.lat, -place.lon), "the other sign of both coordinates", vec![south, west]),
        (|place| (place.lon, place.lat), "latitude and longitude swapped", swapped),
    ];
    let (_, mistake, columns) =
        mistakes.into_iter().find(|(moved, ..)| 2 * count_inside(*moved) > places.len())?;
    let flags = Vec::from_iter(columns.iter().map(|column| format!("--column \"{column}\"")));
    Some(format!(
        "its places are all outside the other files, but would be within them with {mistake}. If that is right, give {}",
        flags.join(" ")
    ))
}

/// The same column, counting to the other of two sides.
fn reversed(column: &Column, [positive, negative]: [&str; 2]) -> Column {
    let side = if column.units.contains(negative) { positive } else { negative };
    let notation =
        column.units.split_whitespace().filter(|word| ![positive, negative].contains(word));
    column.clone().with_units(Vec::from_iter(notation.chain([side])).join(" "))
}
