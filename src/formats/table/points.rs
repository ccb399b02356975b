//! A table whose rows are scattered points in the air.

use std::collections::HashSet;

use super::Role;
use super::air::Measured;
use super::preview::flag;
use crate::field::{SampleSeries, Timeline};
use crate::formats::FileError;
use crate::geo::Above;

/// With fewer rows than this for each time, the table is one track, as of a flight, and not steps.
const LEAST_ROWS_PER_STEP: usize = 8;

/// `None` if it has no heights, or if the same few places recur as stations do.
pub fn of_rows(measured: &Measured) -> Result<Option<Vec<SampleSeries>>, FileError> {
    let Measured { table, plan, records, quantities, .. } = measured;
    let Some(bound) = plan.get(Role::Height) else { return Ok(None) };
    let heading = &table.headings[bound.column];
    let positions = records.iter().map(|record| record.position);
    let distinct: HashSet<_> =
        positions.map(|at| [at.lat, at.lon, at.height_m].map(f64::to_bits)).collect();
    if heading.has("elevation site station") && 2 * distinct.len() <= records.len() {
        return Ok(None);
    }
    if measured.above() == Some(Above::Ground) {
        let cause = format!(
            "holds scattered points with heights above ground, but these must be above sea level. \
            {} shows them as stations",
            flag("column", format!("ignore={}", heading.text))
        );
        return Err(FileError::new(table.path(), cause));
    }
    let mut moments = measured.moments();
    if moments.len() * LEAST_ROWS_PER_STEP > records.len() {
        moments.truncate(1);
    }
    let timeline = Timeline::new(moments.clone())
        .ok()
        .filter(|_| measured.is_dated)
        .unwrap_or(Timeline::undated(moments.len()));
    let filled = quantities
        .iter()
        .filter(|quantity| quantity.values.iter().any(|(_, value)| !value.is_nan()));
    let series = filled.map(|quantity| {
        let mut steps = vec![Vec::new(); moments.len()];
        for &(row, value) in &quantity.values {
            steps[moments.partition_point(|moment| *moment <= records[row].moment) - 1]
                .push((records[row].position, value));
        }
        SampleSeries::from_point_steps(&quantity.name, &quantity.units, timeline.clone(), steps)
            .map_err(|invalid| FileError::new(table.path(), invalid))
    });
    let series: Vec<SampleSeries> = series.collect::<Result<_, _>>()?;
    if series.is_empty() {
        Err(FileError::new(table.path(), "has no values: all are missing"))
    } else {
        Ok(Some(series))
    }
}
