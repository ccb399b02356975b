//! SPLAT!: a file of field ratios for each cut, whose first line says how the antenna is mounted.

use std::ops::RangeInclusive;
use std::path::Path;

use super::{Cuts, MAX_BYTES};
use crate::FileError;
use crate::coverage::Antenna;
use crate::formats::{beside, lines, text};

/// Stands for a field of 0.
const LEAST_GAIN_DB: f64 = -100.0;

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Antenna, FileError> {
    std::fs::metadata(path).map_err(|error| FileError::unreadable(path, &error))?;
    let (mut cuts, mut rotation_deg, mut tilt_deg) = (Cuts::default(), 0.0, [0.0; 2]);
    if let Some(file) = beside(path, "az") {
        ([rotation_deg], cuts.horizontal) = read_cut(&file, "the rotation", 0.0..=360.0)?;
        let angles = Vec::from_iter(cuts.horizontal.iter().map(|point| point.0));
        let closing_deg = angles[0] + 360.0 - angles[angles.len() - 1];
        if angles.len() > 1 && angles.array_windows().all(|[a, b]| 3.0 * (b - a) < closing_deg) {
            let cause =
                format!("ends at {}°. It may have been cut short", angles[angles.len() - 1]);
            return Err(FileError::new(&file, cause));
        }
    }
    if let Some(file) = beside(path, "el") {
        let below;
        (tilt_deg, below) = read_cut(&file, "the tilt and its direction", -90.0..=90.0)?;
        let [top, bottom] = [below[0], below[below.len() - 1]];
        if top.0 > -90.0 || bottom.0 < 90.0 {
            let cause = format!(
                "gives elevations from {}° to {}°. Beyond them, the gain at the nearer end is taken",
                -bottom.0, -top.0
            );
            warnings.push(FileError::new(&file, cause).to_string());
        }
        let whole = below.into_iter().chain([(-90.0, top.1), (90.0, bottom.1)]);
        cuts.vertical = whole.flat_map(|(down, db)| [(-down, db), (180.0 + down, db)]).collect();
    }
    let mut antenna = cuts.antenna(path)?.aimed(rotation_deg, tilt_deg[0]);
    antenna.tilt_azimuth_deg =
        (tilt_deg[0] != 0.0 && tilt_deg[1] != rotation_deg).then_some(tilt_deg[1]);
    antenna.validate().map(|()| antenna).map_err(|invalid| FileError::new(path, invalid))
}

/// The first line's numbers, and one or more angles in rising order with their gains in dB.
fn read_cut<const N: usize>(
    path: &Path,
    heading: &str,
    angles_deg: RangeInclusive<f64>,
) -> Result<([f64; N], Vec<(f64, f64)>), FileError> {
    let text = text::read(path, MAX_BYTES)?.content;
    let mut lines = lines::of(&text);
    let first =
        lines.next().ok_or_else(|| FileError::new(path, "is empty"))?.numbers(path, heading)?;
    let point = |line: lines::Line| match line.numbers(path, "an angle and a field ratio")? {
        [degrees, _] if !angles_deg.contains(&degrees) => Err(line.fault(
            path,
            format!("the angle must be from {}° to {}°", angles_deg.start(), angles_deg.end()),
        )),
        [degrees, field] if (0.0..=1.01).contains(&field) => {
            Ok((degrees, (20.0 * field.log10()).max(LEAST_GAIN_DB)))
        }
        _ => Err(line.fault(path, "the field must be a ratio from 0 to 1, not decibels")),
    };
    let mut points: Vec<(f64, f64)> = lines.map(point).collect::<Result<_, _>>()?;
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if points.is_empty() { Err(FileError::new(path, "has no angles")) } else { Ok((first, points)) }
}
