pub mod apps;
pub mod netcdf;
pub mod plumes;
pub mod program;
pub mod reference;
pub mod screen;
pub mod server;
pub mod stage;
pub mod studies;
pub mod studio;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// A reference file.
pub fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("TROPO_TEST_DATA").expect("TROPO_TEST_DATA is not set"))
        .join(name)
}

/// A file that is part of the project.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap()
    }
}

pub fn table(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(|row| Row(row.unwrap())).collect()
}

/// A number from `low` to `high`, evenly spread.
pub fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// A number from `low` to `high`, evenly spread over the decades.
pub fn across_decades(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    between(random, low.ln(), high.ln()).exp()
}

/// Every file under a folder.
pub fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}
