//! Unfolds a radar's velocities with no app and no GPU, and writes every sweep to standard output.
//!
//! Each is a line of JSON, and then its measured and its unfolded velocities, ray by ray, as
//! little-endian floats with NaN for none. `scripts/compare_unfolding.py` reads them.

use std::io::{BufWriter, Write, stdout};

use bevy::prelude::Result;
use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use serde_json::json;

fn main() -> Result {
    let files = radar::read(&Vec::from_iter(std::env::args_os().skip(1)), None)?;
    let Some(velocity) = files.series().iter().find(|series| series.name() == "velocity") else {
        return Ok(());
    };
    let network = velocity.network().ok_or("the velocities are not a radar's")?;
    let (mut out, mut written) = (BufWriter::new(stdout().lock()), Vec::new());
    for step in 0..velocity.timeline().count() {
        for (sweep, unfolded) in network.unfolded(step, &RadarView::default())? {
            // A sweep stays from step to step until its tilt is swept again.
            if written.contains(&(sweep.start, sweep.tilt_deg())) {
                continue;
            }
            written.push((sweep.start, sweep.tilt_deg()));
            let measured = sweep.gates("velocity").ok_or("the sweep has no velocities")?;
            let head = json!({
                "tilt_deg": sweep.tilt_deg(),
                "nyquist_m_s": sweep.nyquist_m_s,
                "azimuths_deg": Vec::from_iter(sweep.rays.iter().map(|ray| ray.azimuth_deg)),
                "elevations_deg": Vec::from_iter(sweep.rays.iter().map(|ray| ray.elevation_deg)),
                "ranges_m": Vec::from_iter((0..measured.count).map(|gate| measured.range_m(gate))),
            });
            writeln!(out, "{head}")?;
            for gates in [measured, &unfolded] {
                for index in 0..sweep.rays.len() * gates.count {
                    let value = gates.value(index / gates.count, index % gates.count);
                    out.write_all(&value.unwrap_or(f32::NAN).to_le_bytes())?;
                }
            }
        }
    }
    Ok(out.flush()?)
}
