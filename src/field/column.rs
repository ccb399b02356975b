//! A series' own column at a place: nothing is resampled or interpolated.

use super::layers::faces_between;
use super::series::Heights;
use super::{GridSeries, Layers, Mosaic};
use crate::FileError;
use crate::geo::Above;

/// The values in the one column of a model's grid that holds a place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridColumn {
    /// Which column it is, along the grid's own two axes.
    pub index: [usize; 2],
    /// The latitude and longitude of its centre.
    pub center: (f64, f64),
    /// The ground under it: the model's own, or else the terrain's.
    pub ground_m: Option<f64>,
    /// Whether its heights count from the ground, and are given as if that were at sea level for want of any elevation.
    pub lacks_ground: bool,
    /// From the bottom up; in the file's order if it gives no heights.
    pub cells: Vec<GridCell>,
}

/// One layer of a [`GridColumn`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridCell {
    /// Above sea level; `None` if the file gives no heights.
    pub height_m: Option<f64>,
    /// The heights above sea level between which the value counts.
    pub span_m: Option<(f64, f64)>,
    /// `None` if it is missing.
    pub value: Option<f32>,
}

impl GridColumn {
    /// The layer that holds a height above sea level. A map of one layer holds every height.
    pub fn level_at(&self, altitude_m: f64) -> Option<usize> {
        let holds = |cell: &GridCell| {
            cell.span_m.is_some_and(|(bottom_m, top_m)| {
                (bottom_m..=top_m).contains(&altitude_m)
                    || bottom_m == top_m && self.cells.len() == 1
            })
        };
        self.cells.iter().position(holds)
    }
}

/// Faces that are not known lie half-way. The lowest layer reaches down to a floor that is near it.
fn centers_and_faces_m(heights: Heights, floor_m: Option<f64>) -> (Vec<f64>, Vec<f64>) {
    const NEAR_M: f64 = 300.0;
    let widen = |list: Vec<f32>| Vec::from_iter(list.into_iter().map(f64::from));
    let centers_m = widen(heights.centers_m);
    if let Some(faces_m) = heights.faces_m {
        return (centers_m, widen(faces_m));
    }
    let beyond_m = |end: usize, next: usize| {
        1.5 * centers_m[end] - 0.5 * centers_m.get(next).unwrap_or(&centers_m[end])
    };
    let last = centers_m.len() - 1;
    let (underside_m, top_m) = (beyond_m(0, 1), beyond_m(last, last.wrapping_sub(1)));
    let reach_m = NEAR_M.max(2.0 * (centers_m[0] - underside_m));
    let floor_m = floor_m.filter(|floor_m| last == 0 || centers_m[0] - floor_m <= reach_m);
    let faces_m = faces_between(underside_m.min(floor_m.unwrap_or(f64::MAX)), &centers_m, top_m);
    (centers_m, faces_m)
}

impl GridSeries {
    /// The column that holds a place at a step; `None` if the grid does not cover it then.
    /// Heights above ground stand on the model's own ground, or else on `terrain`.
    pub fn column(
        &self,
        lat: f64,
        lon: f64,
        step: usize,
        terrain: &Mosaic,
    ) -> Result<Option<GridColumn>, FileError> {
        let (source, step) = self.step(step)?;
        let footprint = source.footprint(step)?;
        let Some(index) = footprint.column_at(lat, lon) else { return Ok(None) };
        let own_ground_m = source.ground_m(step, Some(index))?.map(|ground| f64::from(ground[0]));
        let ground_m = own_ground_m.filter(|m| m.is_finite()).or(terrain.height_m(lat, lon));

        let terrain_m = ground_m.filter(|_| source.yields_to_terrain()).map(|m| [m as f32]);
        let measured = |above: Above| {
            let heights = source.heights(step, Some(index), terrain_m.as_ref().map(|m| &m[..]))?;
            let floor_m = if above == Above::Ground { Some(0.0) } else { own_ground_m };
            let (centers_m, faces_m) = centers_and_faces_m(heights, floor_m);
            Ok::<_, FileError>((centers_m, faces_m, above))
        };
        let (centers_m, faces_m, above) = match self.layers() {
            Layers::Surface => (vec![0.0], vec![0.0; 2], Above::Ground),
            Layers::Fixed { .. } if terrain_m.is_some() => measured(Above::Ground)?,
            Layers::Fixed { levels, faces_m } => {
                let half_way = faces_between(levels.bottom_m(), levels.centers_m(), levels.top_m());
                (levels.centers_m().to_vec(), faces_m.clone().unwrap_or(half_way), levels.above())
            }
            Layers::Varying(above) => measured(*above)?,
            Layers::Unknown(_) => (Vec::new(), Vec::new(), Above::SeaLevel),
        };
        let floor_m = if above == Above::Ground { ground_m.unwrap_or(0.0) } else { 0.0 };
        let altitude_m = |heights_m: &[f64], level: usize| {
            heights_m.get(level).map(|height_m| floor_m + height_m).filter(|m| m.is_finite())
        };
        let cell = |(level, value): (usize, f32)| GridCell {
            height_m: altitude_m(&centers_m, level),
            span_m: altitude_m(&faces_m, level).zip(altitude_m(&faces_m, level + 1)),
            value: Some(value).filter(|value| !value.is_nan()),
        };
        let cells = source.values(step, Some(index))?.into_iter().enumerate().map(cell).collect();
        let lacks_ground = above == Above::Ground && ground_m.is_none();
        Ok(Some(GridColumn {
            index,
            center: footprint.center(index),
            ground_m,
            lacks_ground,
            cells,
        }))
    }
}
