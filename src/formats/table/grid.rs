//! A table whose rows are the cells of a grid, in any order. Cells with no row are missing.

use std::sync::Arc;

use super::Role;
use super::air::Measured;
use super::preview::flag;
use crate::field::series::{Computed, Outline};
use crate::field::{Axis, Footprint, GridSeries, Layers};
use crate::formats::{FileError, GridFile};
use crate::geo::{Above, GeoPosition};

/// At most so many cells of a grid may lack a row for each that has one.
const MAX_SPARSENESS: usize = 20;

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| (*a - *b).abs() < 1e-7);
    values
}

fn index_in(sorted: &[f64], value: f64) -> usize {
    sorted.partition_point(|other| *other < value - 1e-7).min(sorted.len() - 1)
}

/// `None` if the places are scattered.
pub fn of_rows(
    measured: &Measured,
    warnings: &mut Vec<String>,
) -> Result<Option<GridFile>, FileError> {
    let Measured { table, records, quantities, .. } = measured;
    let places = Vec::from_iter(records.iter().map(|record| record.position));
    let as_given = distinct(places.iter().map(|place| place.lon));
    // The grid starts after the widest gap, which may not be the one across the antimeridian.
    let gaps = as_given.windows(2).map(|pair| (pair[1] - pair[0], pair[1]));
    let around = (as_given[0] + 360.0 - as_given[as_given.len() - 1], as_given[0]);
    let (_, west) =
        gaps.fold(around, |widest, gap| if gap.0 > 1.5 * widest.0 { gap } else { widest });
    let eastward = |lon: f64| if lon < west - 1e-7 { lon + 360.0 } else { lon };
    let lons = distinct(as_given.iter().copied().map(eastward));
    let lats = distinct(places.iter().map(|place| place.lat));
    let column_of =
        |at: &GeoPosition| index_in(&lats, at.lat) * lons.len() + index_in(&lons, eastward(at.lon));
    let filled = distinct(places.iter().map(|at| column_of(at) as f64)).len();
    // Scattered places have a row and a column each to themselves.
    let (shorter, longer) = (lons.len().min(lats.len()), lons.len().max(lats.len()));
    if shorter < 2 || filled < 2 * longer || lons.len() * lats.len() > MAX_SPARSENESS * filled {
        return Ok(None);
    }
    let (above, caveat) = (measured.above(), caveat(measured));
    let levels_m = distinct(places.iter().map(|place| place.height_m));
    let moments = measured.moments();
    let size = [lons.len(), lats.len(), levels_m.len()];
    let step_cells = size.iter().product::<usize>();
    if step_cells.saturating_mul(moments.len()) > 5 * MAX_SPARSENESS * places.len() {
        return Ok(None);
    }
    let fault = |cause: String| FileError::new(table.path(), format!("is a grid, but {cause}"));
    let axis = |centers: &Vec<f64>| {
        Axis::new(centers.clone(), None).map_err(|cause| fault(format!("an axis {cause}")))
    };
    let footprint = Arc::new(Footprint::rectilinear(axis(&lons)?, axis(&lats)?).map_err(fault)?);
    let layers =
        above.map_or(Ok(Layers::Surface), |above| Layers::at_heights(levels_m.clone(), above));
    let layers = layers.map_err(|invalid| fault(format!("its {invalid}")))?;

    let mut fields = Vec::new();
    for quantity in quantities {
        let mut values = vec![f32::NAN; step_cells * moments.len()];
        for &(row, value) in &quantity.values {
            let step = moments.partition_point(|moment| *moment < records[row].moment);
            let layer = step * size[2] + index_in(&levels_m, places[row].height_m);
            let earlier = std::mem::replace(
                &mut values[layer * size[0] * size[1] + column_of(&places[row])],
                value,
            );
            if !earlier.is_nan() && earlier != value {
                let cause = format!(
                    "gives `{}` another value for a place, height and time that has one",
                    quantity.name
                );
                return Err(table.error(&records[row].row.fault(cause), ""));
            }
        }
        let (name, units) = (quantity.name.clone(), quantity.units.clone());
        let outline = Outline {
            name,
            description: String::new(),
            units,
            size,
            layers: layers.clone(),
            caveat: caveat.clone(),
        };
        let value_of = move |[x, y, z]: [usize; 3], step: usize| {
            values[step * step_cells + (z * size[1] + y) * size[0] + x]
        };
        let source = Arc::new(Computed {
            name: table.path().to_owned(),
            footprint: footprint.clone(),
            size,
            value_of,
        });
        fields.push(GridSeries::new(
            outline,
            source,
            measured.is_dated.then_some(&moments[..]),
            moments.len(),
        ));
    }
    let file = GridFile::new(table.path(), fields, Vec::new())?;
    Ok(Some(file.with_warnings(std::mem::take(warnings))))
}

/// What had to be assumed about its heights.
fn caveat(measured: &Measured) -> Option<String> {
    let heading = &measured.table.headings[measured.plan.get(Role::Height)?.column];
    let is_said = heading.datum().is_some()
        || heading.has("altitude")
        || measured.above() == Some(Above::Ground);
    let remedy = flag("column", format!("height={}:agl", heading.text));
    (!is_said).then(|| {
        format!(
            "`{}` is taken as above sea level; for heights above ground, give {remedy}",
            heading.name
        )
    })
}
