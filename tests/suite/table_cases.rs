//! Tables as people save and download them.

mod containers;
mod files;
mod layouts;
mod networks;
mod questions;
mod radios;
mod shuffled;

use std::path::{Path, PathBuf};

use bevy_tropo::field::StationSeries;
use bevy_tropo::formats::FileKind;
use bevy_tropo::formats::sites::{self, Sites};
use bevy_tropo::formats::table::{self, Mapping, TableData};

use crate::support::fixture;

fn case(name: &str) -> PathBuf {
    fixture("cases/tables").join(name)
}

fn mapping(columns: &[&str]) -> Mapping {
    let mut mapping = Mapping::default();
    mapping.columns = columns.iter().map(|column| column.parse().unwrap()).collect();
    mapping
}

/// Of a file that is recognised as sites, and asks nothing.
#[track_caller]
fn sites_in(path: &Path) -> Sites {
    assert_eq!(FileKind::of(path), Ok(FileKind::Sites), "{path:?}");
    sites::read_with(path, &Mapping::default(), None).unwrap()
}

struct Network {
    series: Vec<StationSeries>,
    warnings: String,
}

/// Of a file that is recognised as measurements, and asks nothing.
#[track_caller]
fn network_in(path: &Path) -> Network {
    assert_eq!(FileKind::of(path), Ok(FileKind::Table), "{path:?}");
    network_with(path, &Mapping::default())
}

#[track_caller]
fn network_with(path: &Path, mapping: &Mapping) -> Network {
    let (TableData::Stations { series, warnings }, _) = table::read_with(path, mapping).unwrap()
    else {
        panic!("{path:?} is not read as stations")
    };
    Network { series, warnings: warnings.join("\n") }
}

impl Network {
    fn fields(&self) -> Vec<(&str, &str)> {
        self.series.iter().map(|series| (series.name(), series.units())).collect()
    }

    /// Of the first field at the first station, each as `2024-07-01T03:00 60`.
    fn readings(&self) -> Vec<String> {
        let readings = self.series[0].stations()[0].readings.iter();
        readings.map(|(moment, value)| format!("{:.16} {value}", moment.to_string())).collect()
    }

    fn place(&self) -> [f64; 2] {
        let position = self.series[0].stations()[0].position;
        [position.lat, position.lon]
    }
}

/// The first site's latitude, longitude, height in metres, megahertz and EIRP in dBm.
#[track_caller]
fn assert_first(sites: &Sites, expected: [f64; 5]) {
    let (_, emitter, at) = &sites.emitters[0];
    let found = [at.lat, at.lon, at.height_m, emitter.frequency_mhz, emitter.eirp_dbm()];
    let tolerances = [1e-4, 1e-4, 1e-6, 1e-6, 0.01];
    let is_near = (0..5).all(|index| (found[index] - expected[index]).abs() <= tolerances[index]);
    assert!(is_near, "{found:?} is not {expected:?}");
}
