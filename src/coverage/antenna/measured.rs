use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::Reflect;

use super::Cuts;
use crate::invalid::{Invalid, Within, require};

/// A pattern from two cuts through its beam, as makers publish them. Cheap to clone.
///
/// Its gain in a direction is the sum of the two, but no lower than either ever is.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[reflect(opaque, Clone, Debug, PartialEq)]
pub struct MeasuredPattern {
    /// Each in rising order of angle, from 0 to 360.
    points: Arc<[Vec<(f64, f64)>; 2]>,
    cuts: Cuts,
    name: String,
    gain_dbi: Option<f64>,
    file: Option<PathBuf>,
}

impl MeasuredPattern {
    /// The most points in one cut.
    pub const MAX_POINTS: usize = 100_000;

    /// Each point is an angle in degrees, and the gain there in dB relative to the peak. Horizontal
    /// angles run clockwise from the front, and vertical ones upwards from it. A cut with no points is even.
    pub fn new(horizontal: &[(f64, f64)], vertical: &[(f64, f64)]) -> Result<Self, Invalid> {
        let points =
            [ordered(horizontal).within("horizontal")?, ordered(vertical).within("vertical")?];
        let [horizontal, vertical] = [0, 1].map(|cut| {
            let cut = &points[cut];
            move |degrees: f64| interpolated_db(cut, degrees)
        });
        let peak_db = |angles: std::ops::Range<i32>, cut: &dyn Fn(f64) -> f64| {
            angles.map(|degrees| cut(degrees.into())).fold(f64::MIN, f64::max)
        };
        // A level cut under a tilted beam already holds the loss that the vertical cut adds again.
        let shared_db = peak_db(0..360, &horizontal).max(vertical(0.0)).min(0.0);
        let looks_back = peak_db(90..271, &vertical) > peak_db(-90..91, &vertical) + 3.0;
        let cuts = Cuts::tabulate(
            |degrees| horizontal(degrees) - shared_db,
            |degrees| vertical(if looks_back { 180.0 - degrees } else { degrees }),
        );
        Ok(Self { points: Arc::new(points), cuts, name: String::new(), gain_dbi: None, file: None })
    }

    pub(crate) fn described(self, name: &str, gain_dbi: Option<f64>, file: &Path) -> Self {
        Self { name: name.to_owned(), gain_dbi, file: Some(file.to_owned()), ..self }
    }

    /// What its file calls it; empty if it came from none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The peak gain, if its file gives one.
    pub fn gain_dbi(&self) -> Option<f64> {
        self.gain_dbi
    }

    /// The file that it was read from.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The horizontal cut, at an angle clockwise from the front.
    pub fn horizontal_db(&self, azimuth_deg: f64) -> f64 {
        interpolated_db(&self.points[0], azimuth_deg)
    }

    /// The vertical cut, at an angle upwards from the front.
    pub fn vertical_db(&self, elevation_deg: f64) -> f64 {
        interpolated_db(&self.points[1], elevation_deg)
    }

    pub(crate) fn points(&self) -> &[Vec<(f64, f64)>; 2] {
        &self.points
    }

    pub(super) fn cuts(&self) -> &Cuts {
        &self.cuts
    }
}

fn ordered(points: &[(f64, f64)]) -> Result<Vec<(f64, f64)>, Invalid> {
    require("count", points.len(), 0..=MeasuredPattern::MAX_POINTS)?;
    let mut ordered = Vec::new();
    for (index, (degrees, gain_db)) in points.iter().copied().enumerate() {
        require("angle", degrees, -720.0..=720.0).within(index)?;
        require("gain", gain_db, -200.0..=3.0).within(index)?;
        ordered.push((degrees.rem_euclid(360.0), gain_db));
    }
    ordered.sort_by(|a, b| a.0.total_cmp(&b.0));
    ordered.dedup_by_key(|point| point.0);
    Ok(ordered)
}

fn interpolated_db(points: &[(f64, f64)], degrees: f64) -> f64 {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return 0.0 };
    let degrees = degrees.rem_euclid(360.0);
    let passed = points.partition_point(|point| point.0 <= degrees);
    let before = if passed == 0 { (last.0 - 360.0, last.1) } else { points[passed - 1] };
    let after = points.get(passed).copied().unwrap_or((first.0 + 360.0, first.1));
    before.1 + (after.1 - before.1) * (degrees - before.0) / (after.0 - before.0).max(1e-12)
}
