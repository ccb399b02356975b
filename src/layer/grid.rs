//! Grids as a kind of layer.

use super::kind::series_read_by_a_format;
use super::{LayerKind, ProbeQuery, Reading, Summary};
use crate::FileError;
use crate::color::TransferFunction;
use crate::field::{GridColumn, GridSeries, Heightfield, Mosaic};
use crate::geo::{Above, GeoPosition, Region};
use crate::volume::{self, Volume};

/// Above this, a field with no heights is unlikely to be of the air that was asked about.
const NEAR_GROUND_M: f64 = 100.0;
/// A layer whose underside is this near a model's ground lies on it.
const ON_GROUND_M: f64 = 1.0;

/// The detail of a grid's [`Reading`]: its own cells, never resampled.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridReading {
    /// The column that holds the place.
    pub column: GridColumn,
    /// The cell that holds its height; `None` above and below the grid.
    pub level: Option<usize>,
}

impl GridReading {
    /// The cell that holds a height. A model's ground is smooth, so a valley may lie under it. The air
    /// there, between the real ground and the model's, is that of the layer on the model's ground.
    pub fn level_of(column: &GridColumn, at: GeoPosition, ground: &Mosaic) -> Option<usize> {
        let altitude_m = at.altitude_m(column.ground_m.unwrap_or(0.0));
        let is_in_valley = || {
            let (underside_m, _) = column.cells.first()?.span_m?;
            let valley_m = ground.height_m(at.lat, at.lon)?..underside_m;
            Some(valley_m.contains(&altitude_m) && underside_m < column.ground_m? + ON_GROUND_M)
        };
        column.level_at(altitude_m).or_else(|| is_in_valley()?.then_some(0))
    }
}

impl LayerKind for GridSeries {
    const KIND: &'static str = "grid";

    series_read_by_a_format!(Volume, "VolumePlugin");

    fn region(&self) -> Result<Region, FileError> {
        self.region()
    }

    fn sight(&self) -> Result<(Region, f64), FileError> {
        let survey = self.survey()?;
        let (width_m, length_m) = survey.region.size_m();
        Ok((survey.region.grown(0.1 * width_m.max(length_m)), survey.top_m))
    }

    fn opening_step(&self) -> usize {
        self.survey().map_or(0, |survey| survey.step)
    }

    fn caveat(&self) -> Option<&str> {
        self.caveat()
    }

    fn terrain(&self) -> Option<Heightfield> {
        // A field that cannot be drawn says so when it is to be.
        self.terrain().ok().flatten()
    }

    fn default_transfer(&self) -> Option<TransferFunction> {
        volume::suggested_transfer(self).ok()
    }

    fn summary(&self) -> Result<Summary, FileError> {
        let (range, count) = self.extremes()?;
        Ok(Summary {
            range,
            count,
            size: self.size().into(),
            description: self.description().to_owned(),
        })
    }

    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let at = query.position;
        let Some(column) = self.column(at.lat, at.lon, query.step, &query.ground)? else {
            return Ok(None);
        };
        let level = GridReading::level_of(&column, at, &query.ground);
        let altitude_m = at.altitude_m(column.ground_m.unwrap_or(0.0));
        let mut reading = match (level, column.cells[0].span_m) {
            (Some(level), _) => Reading::or_else(column.cells[level].value, "missing"),
            (None, None) => Reading::in_words("its levels have no heights"),
            (None, Some((underside_m, _))) if altitude_m < underside_m => {
                Reading::in_words("below the grid")
            }
            (None, Some(_)) => Reading::in_words("above the grid"),
        };
        reading.warnings.extend(doubt(self.name(), &column, level, at));
        Ok(Some(reading.with_detail(GridReading { column, level })))
    }
}

/// Why the value may not be that of the height that was asked for.
fn doubt(name: &str, column: &GridColumn, level: Option<usize>, at: GeoPosition) -> Option<String> {
    let ground_m = column.ground_m.unwrap_or(0.0);
    let has_heights = column
        .cells
        .iter()
        .any(|cell| cell.span_m.is_some_and(|(bottom_m, top_m)| top_m > bottom_m));
    if column.lacks_ground && has_heights && at.above == Above::SeaLevel {
        Some(format!(
            "the heights of {name} count from the ground, whose elevation is not known here and is taken as 0. Add terrain or the run's file of it, or give a height that ends in agl"
        ))
    } else if level.is_some() && !has_heights && at.clearance_m(ground_m) > NEAR_GROUND_M {
        Some(format!(
            "{name} has one layer and no heights, so its value is not that of the height asked for"
        ))
    } else if level != column.level_at(at.altitude_m(ground_m)) {
        let depth_m = -at.clearance_m(ground_m);
        Some(format!(
            "the place is {depth_m:.0} m under the smoothed ground of {name}, so its lowest layer is given"
        ))
    } else {
        None
    }
}
