//! The cells that each form of coverage is computed in.

use super::surface::Surface;
use crate::coverage::{Coverage, Form};
use crate::field::{Lattice, Levels};
use crate::geo::{Above, Region};
use crate::invalid::{Invalid, Within};

/// A map with more terrain samples along a side takes every second one, or every third.
pub const MAX_MAP_SIDE: f64 = 8192.0;
/// The heights of a ladder, repeated in each decade.
const RUNGS: [f64; 10] = [1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0];

/// The cells that have links, and those that are shown. Only a map of lowest heights has fewer of the second.
pub fn lattices(coverage: &Coverage, surface: &Surface) -> Result<[Lattice; 2], Invalid> {
    let columns = [coverage.cells.east, coverage.cells.north].map(|count| count as usize);
    let layer = |height_m| Levels::even(height_m, height_m, 1, Above::Ground).within("view");
    let computed = match coverage.view.form {
        Form::Volume => coverage.lattice()?,
        Form::Map { height_m } => {
            let (region, columns) = match coverage.view.resolution_m {
                Some(resolution_m) => {
                    (coverage.region, coverage.columns_at(resolution_m).within("view")?)
                }
                None => {
                    over_samples(&coverage.region, surface).unwrap_or((coverage.region, columns))
                }
            };
            Lattice::new(region, columns, layer(height_m)?)?
        }
        Form::LowestHeight => {
            let computed = Lattice::new(coverage.region, columns, ladder(coverage.ceiling_m())?)?;
            return Ok([computed, Lattice::new(coverage.region, columns, layer(0.0)?)?]);
        }
    };
    Ok([computed.clone(), computed])
}

/// The cells around the terrain's samples that lie wholly in the region.
fn over_samples(region: &Region, surface: &Surface) -> Option<(Region, [usize; 2])> {
    let (anchor, step) = surface.samples?;
    let along = |start: f64, span: f64, anchor: f64, step: f64| {
        let step = step * (span / step / MAX_MAP_SIDE).ceil();
        let first = ((start - anchor) / step + 0.5 - 1e-6).ceil();
        let count = ((start + span - anchor) / step + 0.5 + 1e-6).floor() - first;
        let edge = |index: f64| anchor + (index - 0.5) * step;
        (count >= 1.0).then(|| (edge(first), edge(first + count), count as usize))
    };
    let (west, east, width) = along(region.west, region.lon_span(), anchor.x, step.x)?;
    let (south, north, length) = along(region.south, region.lat_span(), anchor.y, step.y)?;
    let east = if east > 360.0 { east - 360.0 } else { east };
    Some((Region { south: south.max(-90.0), north: north.min(90.0), west, east }, [width, length]))
}

fn ladder(top_m: f64) -> Result<Levels, Invalid> {
    let decades = [10.0, 100.0, 1e3, 1e4, 1e5].into_iter();
    let upper = decades.flat_map(|decade| RUNGS.map(|rung| (rung * decade).round()));
    let below_top =
        [2.0, 3.0, 5.0, 7.0].into_iter().chain(upper).filter(|height_m| *height_m < top_m);
    let top_m = top_m.max(2.0);
    Levels::new(below_top.chain([top_m]).collect(), 0.0, top_m, Above::Ground).within("heights")
}
