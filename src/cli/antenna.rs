//! What `tropo info` says of an antenna pattern.

use std::path::Path;

use bevy_tropo::coverage::Pattern;
use bevy_tropo::formats::antenna;
use serde_json::json;

use super::Outcome;
use super::output::{self, Format};

pub fn describe(path: &Path, format: &Format) -> Outcome {
    let mut warnings = Vec::new();
    let antenna = antenna::read(path, &mut warnings)?;
    warnings.iter().for_each(output::warn);
    let Pattern::Measured(pattern) = &antenna.pattern else {
        return Err("the file holds no pattern".into());
    };
    let horizontal_db =
        Vec::from_iter((0..360).map(|degrees| pattern.horizontal_db(degrees.into())));
    let vertical_db = Vec::from_iter((-90..=90).map(|degrees| pattern.vertical_db(degrees.into())));
    let beam = |cut_db: &[f64], first_deg: i32| {
        let (peak_deg, peak_db) = (first_deg..)
            .zip(cut_db)
            .fold((0, f64::MIN), |best, (at, db)| if *db > best.1 { (at, *db) } else { best });
        let width_deg = cut_db.iter().filter(|db| **db >= peak_db - 3.0).count();
        format!("peak at {peak_deg}°, {width_deg}° within 3 dB of it")
    };
    let lines = [
        "kind       antenna".to_owned(),
        format!("name       {}", pattern.name()),
        format!(
            "gain       {}",
            pattern
                .gain_dbi()
                .map_or("not given".to_owned(), |gain_dbi| format!("{gain_dbi:.2} dBi"))
        ),
        format!("azimuth    {}", beam(&horizontal_db, 0)),
        format!("elevation  {}", beam(&vertical_db, -90)),
    ];
    let json = json!({
        "kind": "antenna", "name": pattern.name(), "gain_dbi": pattern.gain_dbi(),
        "azimuth_deg": antenna.azimuth_deg, "downtilt_deg": antenna.downtilt_deg,
        "horizontal_db": horizontal_db, "vertical_db": vertical_db, "warnings": warnings,
    });
    format.print(&json, &lines)
}
