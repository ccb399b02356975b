//! Radar files as people have them: true winds, tilts and sectors.

mod invented;
mod nexrad;
mod probes;
mod rough;
mod volumes;
mod winds;

use std::path::{Path, PathBuf};

use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{GateReading, RadarView};

use crate::support::fixture;

fn case(name: &str) -> PathBuf {
    fixture(&format!("cases/radar/{name}"))
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

fn series(paths: &[impl AsRef<Path>], name: &str) -> SampleSeries {
    let files = radar::read(paths, None).unwrap();
    files.series().iter().find(|series| series.name() == name).unwrap().clone()
}

fn column(series: &SampleSeries, lat: f64, lon: f64, step: usize) -> Vec<GateReading> {
    series.network().unwrap().column(lat, lon, step, &RadarView::default()).unwrap()
}
