//! A field over time, on the grid that its model gave it.

mod grid_source;
mod joining;
mod on_terrain;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use bevy::prelude::{Asset, TypePath};

pub use grid_source::GridSource;

use super::drawing::Drawing;
use super::{Footprint, Grid, Lattice, Layers, Moment, Survey, Timeline};
use crate::FileError;
use crate::geo::{GeoPosition, Region};

/// All the columns of a step, or one of them.
pub(crate) type Part = Option<[usize; 2]>;

/// Where a series gets its steps. Lists run along the footprint's axes, and then up.
pub(crate) trait Source: Send + Sync {
    fn path(&self) -> &Path;

    fn footprint(&self, step: usize) -> Result<Arc<Footprint>, FileError>;

    /// NaN where missing.
    fn values(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError>;

    /// The values before any was averaged onto the cells' centres.
    fn stored_values(&self, step: usize) -> Result<Vec<f32>, FileError> {
        self.values(step, None)
    }

    /// Where the layers are [`Layers::Varying`], or yield to terrain. `terrain_m` is the ground
    /// under each column, for those that do.
    fn heights(
        &self,
        _step: usize,
        _part: Part,
        _terrain_m: Option<&[f32]>,
    ) -> Result<Heights, FileError> {
        Ok(Heights::default())
    }

    /// Whether its heights above ground depend on a ground that it does not know.
    fn yields_to_terrain(&self) -> bool {
        false
    }

    /// The model's own ground above sea level, if it gives it.
    fn ground_m(&self, _step: usize, _part: Part) -> Result<Option<Vec<f32>>, FileError> {
        Ok(None)
    }

    /// Whether that ground is only inferred from the surface pressure, and so moves with the weather.
    fn is_ground_estimated(&self) -> bool {
        false
    }

    /// When the forecast that holds a step began.
    fn issued(&self, _step: usize) -> Option<Moment> {
        None
    }
}

/// The heights of some columns' cells, above what their layers stand on.
#[derive(Default)]
pub(crate) struct Heights {
    pub centers_m: Vec<f32>,
    /// Below, between and above the centres. They are given only for one column, and only if known.
    pub faces_m: Option<Vec<f32>>,
}

/// All that is known of a series without reading its values.
#[derive(Clone)]
pub(crate) struct Outline {
    pub name: String,
    pub description: String,
    pub units: String,
    pub size: [usize; 3],
    pub layers: Layers,
    /// How the heights were come by, if they are not the file's own.
    pub caveat: Option<String>,
}

pub(crate) type Step = (Arc<dyn Source>, usize);

struct Shared {
    outline: Outline,
    timeline: Timeline,
    steps: Vec<Step>,
    /// Steps of forecasts that a newer one covers.
    superseded: Vec<(Moment, Step)>,
    region: OnceLock<Result<Region, FileError>>,
    drawing: OnceLock<Result<Drawing, FileError>>,
    survey: OnceLock<Result<Survey, FileError>>,
}

/// A field on a grid, over time. Steps are read only when asked for. Cheap to clone.
#[derive(Asset, TypePath, Clone)]
pub struct GridSeries(Arc<Shared>);

impl GridSeries {
    /// The most steps that a series may have.
    pub const MAX_STEPS: usize = 1_000_000;

    /// One step of `source` for each moment, or `count` undated ones. Dated steps are put in order.
    pub(crate) fn new(
        outline: Outline,
        source: Arc<dyn Source>,
        moments: Option<&[Moment]>,
        count: usize,
    ) -> Self {
        let steps = (0..count.max(1)).map(|step| (source.clone(), step));
        match moments {
            Some(moments) => Self::dated(outline, moments.iter().copied().zip(steps).collect()),
            None => Self::of_steps(outline, Timeline::undated(count), steps.collect(), Vec::new()),
        }
    }

    fn of_steps(
        outline: Outline,
        timeline: Timeline,
        steps: Vec<Step>,
        superseded: Vec<(Moment, Step)>,
    ) -> Self {
        let (region, drawing, survey) = Default::default();
        Self(Arc::new(Shared { outline, timeline, steps, superseded, region, drawing, survey }))
    }

    /// A series whose values are a function of each cell's centre and of the time.
    pub fn from_fn(
        name: &str,
        units: &str,
        lattice: Lattice,
        timeline: Timeline,
        value_at: impl Fn(GeoPosition, Moment) -> f32 + Send + Sync + 'static,
    ) -> Self {
        let (cells, moments) = (lattice.clone(), timeline.clone());
        Self::on_lattice(name, units, lattice, timeline, move |cell, step| {
            value_at(cells.center(cell), moments.moments()[step])
        })
    }

    pub(crate) fn on_lattice(
        name: &str,
        units: &str,
        lattice: Lattice,
        timeline: Timeline,
        value_of: impl Fn([usize; 3], usize) -> f32 + Send + Sync + 'static,
    ) -> Self {
        let footprint = Arc::new(Footprint::of_lattice(&lattice));
        let source = Computed { name: name.into(), footprint, size: lattice.size(), value_of };
        Self::of_lattice_source(name, units, &lattice, timeline, Arc::new(source))
    }

    fn of_lattice_source(
        name: &str,
        units: &str,
        lattice: &Lattice,
        timeline: Timeline,
        source: Arc<dyn Source>,
    ) -> Self {
        let outline = Outline {
            name: name.to_owned(),
            description: String::new(),
            units: units.to_owned(),
            size: lattice.size(),
            layers: Layers::Fixed { levels: lattice.levels().clone(), faces_m: None },
            caveat: None,
        };
        let steps = (0..timeline.count()).map(|step| (source.clone(), step)).collect();
        Self::of_steps(outline, timeline, steps, Vec::new())
    }

    /// What the values are of, as the file calls it.
    pub fn name(&self) -> &str {
        &self.0.outline.name
    }

    /// The file's longer name for it; may be empty.
    pub fn description(&self) -> &str {
        &self.0.outline.description
    }

    /// The values' units; empty if unknown.
    pub fn units(&self) -> &str {
        &self.0.outline.units
    }

    /// The number of its own cells along its two horizontal axes, and up.
    pub fn size(&self) -> [usize; 3] {
        self.0.outline.size
    }

    /// When its steps stand.
    pub fn timeline(&self) -> &Timeline {
        &self.0.timeline
    }

    /// What the user should know of its heights: that they are estimated, or missing.
    pub fn caveat(&self) -> Option<&str> {
        match &self.0.outline.layers {
            Layers::Unknown(lack) => Some(lack),
            _ => self.0.outline.caveat.as_deref(),
        }
    }

    /// The box around its cells at every step.
    pub fn region(&self) -> Result<Region, FileError> {
        let around_all = || {
            let mut last = self.footprint(0)?;
            let mut region = last.region();
            for step in 1..self.timeline().count() {
                let footprint = self.footprint(step)?;
                if !Arc::ptr_eq(&footprint, &last) && footprint != last {
                    region = region.union(&footprint.region());
                    last = footprint;
                }
            }
            Ok(region)
        };
        self.0.region.get_or_init(around_all).clone()
    }

    /// The least and greatest value over all steps, and the number that are not missing.
    pub fn extremes(&self) -> Result<(Option<(f32, f32)>, u64), FileError> {
        let (mut least, mut most, mut count) = (f32::INFINITY, f32::NEG_INFINITY, 0);
        for (source, step) in &self.0.steps {
            for value in source.stored_values(*step)? {
                least = least.min(value);
                most = most.max(value);
                count += u64::from(!value.is_nan());
            }
        }
        Ok(((least <= most).then_some((least, most)), count))
    }

    /// One step on equal cells of latitude and longitude, as it is drawn.
    pub fn grid(&self, step: usize) -> Result<Grid, FileError> {
        self.drawing()?.grid(self, step)
    }

    /// What a look at a few of its steps suggests for drawing it. It is made once.
    pub(crate) fn survey(&self) -> Result<&Survey, FileError> {
        self.0.survey.get_or_init(|| Survey::of(self)).as_ref().map_err(Clone::clone)
    }

    pub(crate) fn drawing(&self) -> Result<&Drawing, FileError> {
        self.0.drawing.get_or_init(|| Drawing::of(self)).as_ref().map_err(Clone::clone)
    }

    pub(crate) fn layers(&self) -> &Layers {
        &self.0.outline.layers
    }

    pub(crate) fn step(&self, step: usize) -> Result<(&dyn Source, usize), FileError> {
        let found = self.0.steps.get(step).map(|(source, index)| (&**source, *index));
        let last = self.0.steps.len() - 1;
        found.ok_or_else(|| {
            self.fault(format!("has no time step {step}; they run from 0 to {last}"))
        })
    }

    pub(crate) fn footprint(&self, step: usize) -> Result<Arc<Footprint>, FileError> {
        self.step(step).and_then(|(source, index)| source.footprint(index))
    }

    pub(crate) fn fault(&self, cause: impl fmt::Display) -> FileError {
        FileError::new(self.0.steps[0].0.path(), format!("`{}` {cause}", self.name()))
    }
}

/// Two series are equal if one is a clone of the other.
impl PartialEq for GridSeries {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl From<Grid> for GridSeries {
    fn from(grid: Grid) -> Self {
        let values = grid.clone();
        let value_of = move |cell, _| values.values()[values.lattice().index(cell)];
        let lattice = grid.lattice().clone();
        Self::on_lattice(grid.name(), grid.units(), lattice, Timeline::default(), value_of)
    }
}

impl fmt::Debug for GridSeries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = self.timeline().count();
        write!(f, "GridSeries({}, {:?}, {steps} steps)", self.name(), self.size())
    }
}

/// Values that come from memory or from a function.
pub(crate) struct Computed<F> {
    pub name: std::path::PathBuf,
    pub footprint: Arc<Footprint>,
    pub size: [usize; 3],
    pub value_of: F,
}

impl<F: Fn([usize; 3], usize) -> f32 + Send + Sync> Source for Computed<F> {
    fn path(&self) -> &Path {
        &self.name
    }

    fn footprint(&self, _: usize) -> Result<Arc<Footprint>, FileError> {
        Ok(self.footprint.clone())
    }

    fn values(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        use rayon::prelude::*;
        let [width, length, count] = self.size;
        let value = |cell| Some((self.value_of)(cell, step)).filter(|v| v.is_finite());
        let value = |cell| value(cell).unwrap_or(f32::NAN);
        Ok(match part {
            Some([x, y]) => (0..count).map(|up| value([x, y, up])).collect(),
            None => (0..length * count)
                .into_par_iter()
                .flat_map_iter(|row| {
                    (0..width).map(move |x| value([x, row % length, row / length]))
                })
                .collect(),
        })
    }
}
