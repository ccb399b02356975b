//! A table whose rows are the cells of a grid, in any order. Cells with no row are missing.

use std::sync::Arc;

use super::air::Quantity;
use super::times::Times;
use super::{Meaning, Table};
use crate::field::series::{Computed, Outline};
use crate::field::{Axis, Footprint, GridSeries, Layers, Moment};
use crate::formats::units::{datum_in, metres_per, without_datum};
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
    sorted.partition_point(|own| *own < value - 1e-7).min(sorted.len() - 1)
}

/// `None` if the places are scattered.
pub fn of_rows(
    table: &mut Table,
    places: &[GeoPosition],
    times: &Times,
    quantities: &[Quantity],
) -> Result<Option<GridFile>, FileError> {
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
    let (heights_m, above, caveat) = heights(table)?;
    let levels_m = distinct(heights_m.iter().copied());
    let mut moments: Vec<Moment> = times.moments.clone();
    moments.sort_unstable();
    moments.dedup();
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
            let step = moments.partition_point(|own| *own < times.moments[row]);
            let layer = step * size[2] + index_in(&levels_m, heights_m[row]);
            let earlier = std::mem::replace(
                &mut values[layer * size[0] * size[1] + column_of(&places[row])],
                value,
            );
            if !earlier.is_nan() && earlier != value {
                let cause = format!(
                    "gives `{}` another value for a place, height and time that has one",
                    quantity.name
                );
                return Err(table.fault(&table.rows[row], cause));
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
            times.is_dated.then_some(&moments[..]),
            moments.len(),
        ));
    }
    let file = GridFile::new(table.path(), fields, Vec::new())?;
    Ok(Some(file.with_warnings(std::mem::take(&mut table.warnings))))
}

/// Each row's height, what it is above if there is a column of them, and what had to be assumed.
pub fn heights(table: &Table) -> Result<(Vec<f64>, Option<Above>, Option<String>), FileError> {
    let Some(column) = table.column(Meaning::Height) else {
        return Ok((vec![0.0; table.rows.len()], None, None));
    };
    let heading = &table.headings[column];
    let said = datum_in(&format!("{} {}", heading.words.join(" "), heading.units));
    let unit = without_datum(&heading.units);
    let unit_m = match metres_per(&heading.units)
        .or_else(|| metres_per(&unit))
        .or_else(|| heading.words.iter().find_map(|word| metres_per(word)))
    {
        None if !unit.is_empty() => {
            let cause = format!(
                "gives `{}` in `{}`, but heights must be in m, km or ft",
                heading.name, heading.units
            );
            return Err(FileError::new(table.path(), cause));
        }
        unit_m => unit_m.unwrap_or(1.0),
    };
    let height_m = |row| {
        table
            .number(row, column)?
            .map(|own| own * unit_m)
            .ok_or_else(|| table.fault(row, "has no height"))
    };
    let caveat = (said.is_none() && !heading.has(&["alt", "altitude"])).then(|| {
        format!(
            "`{}` is taken as above sea level; for heights above ground, call it height_agl",
            heading.name
        )
    });
    Ok((
        table.rows.iter().map(height_m).collect::<Result<_, _>>()?,
        Some(said.unwrap_or(Above::SeaLevel)),
        caveat,
    ))
}
