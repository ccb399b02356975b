//! A field as its convention describes it, and as a series once its heights are known.

use std::path::Path;
use std::sync::Arc;

use super::array::{Array, Places};
use super::dataset::Described;
use super::heights::{Coordinate, Met};
use super::vertical::Vertical;
use crate::field::series::{Heights, Outline, Part, Source};
use crate::field::{Footprint, GridSeries, Moment};
use crate::formats::FileError;
use crate::formats::grid_file::ForecastDimension;

/// What a convention finds in a file.
#[derive(Default)]
pub struct Contents {
    pub fields: Vec<Field>,
    /// The variables from which heights can be had.
    pub met: Vec<Met>,
    pub warnings: Vec<String>,
    pub forecast_dimensions: Vec<ForecastDimension>,
    /// The file that would settle its heights, for a convention that has a usual one.
    pub usual_companion: Option<&'static str>,
}

/// When a field's steps stand.
pub struct Clock {
    pub moments: Vec<Moment>,
    /// When each step's forecast began; empty if it is no forecast.
    pub issued: Vec<Moment>,
}

impl Clock {
    pub fn of(moments: Vec<Moment>) -> Arc<Self> {
        Arc::new(Self { moments, issued: Vec::new() })
    }
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub array: Array,
    pub places: Arc<Places>,
    pub coordinate: Arc<Coordinate>,
    pub clock: Option<Arc<Clock>>,
}

impl Field {
    pub fn check(&self) -> Result<(), FileError> {
        let (steps, [width, length, count]) = (self.array.steps(), self.array.size());
        let cause = if steps == 0 {
            "has no time steps. The run may have stopped before its first output"
        } else if steps > GridSeries::MAX_STEPS
            || self.clock.as_ref().is_some_and(|clock| clock.moments.len() != steps)
        {
            "has too many time steps, or not as many as the file has times"
        } else if self.places.at(0)?.size() != [width, length] || count == 0 {
            "is not of the size of its coordinates"
        } else {
            return Ok(());
        };
        Err(self.array.dataset.fault(format!("`{}` {cause}", self.name)))
    }

    pub fn series(&self, vertical: Vertical) -> GridSeries {
        let (variable, [width, length, _]) = (&self.array.variable, self.array.size());
        let outline = Outline {
            name: self.name.clone(),
            description: variable.description(),
            units: variable.text("units"),
            size: [width, length, vertical.order.len()],
            layers: vertical.layers.clone(),
            caveat: vertical.caveat.clone(),
        };
        let moments = self.clock.as_ref().map(|clock| &clock.moments[..]);
        let source = Arc::new(PlacedField { field: self.clone(), vertical });
        GridSeries::new(outline, source, moments, self.array.steps())
    }
}

struct PlacedField {
    field: Field,
    vertical: Vertical,
}

impl Source for PlacedField {
    fn path(&self) -> &Path {
        self.field.array.dataset.path()
    }

    fn footprint(&self, step: usize) -> Result<Arc<Footprint>, FileError> {
        self.field.places.at(step)
    }

    fn values(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        self.field.array.read(step, part, &self.vertical.order)
    }

    fn stored_values(&self, step: usize) -> Result<Vec<f32>, FileError> {
        match self.vertical.order.len() == self.field.array.size()[2] {
            true => self.field.array.stored(step, None).map(|(values, _)| values),
            false => self.values(step, None),
        }
    }

    fn heights(
        &self,
        step: usize,
        part: Part,
        terrain_m: Option<&[f32]>,
    ) -> Result<Heights, FileError> {
        let read = self.vertical.heights.as_ref();
        read.map_or_else(|| Ok(Heights::default()), |read| read(step, part, terrain_m))
    }

    fn yields_to_terrain(&self) -> bool {
        self.vertical.yields_to_terrain
    }

    fn ground_m(&self, step: usize, part: Part) -> Result<Option<Vec<f32>>, FileError> {
        self.vertical.ground.as_ref().map(|ground| (ground.read_m)(step, part)).transpose()
    }

    fn is_ground_estimated(&self) -> bool {
        self.vertical.ground.as_ref().is_some_and(|ground| ground.is_estimated)
    }

    fn issued(&self, step: usize) -> Option<Moment> {
        self.field.clock.as_ref()?.issued.get(step).copied()
    }
}
