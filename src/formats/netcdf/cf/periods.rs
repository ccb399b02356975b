//! Means over a period: CF section 7.1.

use netcdf_reader::NcVariable;

use crate::formats::FileError;
use crate::formats::netcdf::dataset::{Dataset, Described, is_numeric};
use crate::formats::netcdf::time;

/// The length of each step's period, if all are a day or more and are stamped with their ends.
/// CAM does so, and its January is then dated 1 February.
pub fn closed_periods_s(
    dataset: &Dataset,
    clock: &NcVariable,
) -> Result<Option<Vec<f64>>, FileError> {
    let units = clock.text("units").to_lowercase();
    let unit_s = units.split_once(" since ").and_then(|(unit, _)| time::seconds_per(unit));
    let bounds = dataset.variable(&clock.text("bounds")).filter(|bounds| is_numeric(bounds));
    let Some((bounds, unit_s)) = bounds.zip(unit_s).filter(|_| is_numeric(clock)) else {
        return Ok(None);
    };
    let (stamps, bounds) = (dataset.whole(clock)?, dataset.whole(bounds)?);
    if bounds.len() != 2 * stamps.len() {
        return Ok(None);
    }
    let period_s = |(stamp, [start, end]): (&f64, &[f64; 2])| {
        let period_s = (end - start) * unit_s;
        (stamp == end && (86_399.0..1e10).contains(&period_s)).then_some(period_s)
    };
    Ok(stamps.iter().zip(bounds.as_chunks().0).map(period_s).collect())
}
