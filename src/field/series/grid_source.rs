//! Steps from a user's own source.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{GridSeries, Part, Source};
use crate::FileError;
use crate::field::{Footprint, Lattice, Timeline};

/// Where the steps of a [`GridSeries`] come from: a file, a database, a running simulation.
///
/// It is asked from background threads, only for the steps that are needed, and perhaps more than
/// once for one. A closure from a step to its values is one.
pub trait GridSource: Send + Sync + 'static {
    /// All the values of a step, in the order of [`Lattice::index`]: east, then north, then up.
    /// One that is not finite is missing.
    fn values(&self, step: usize) -> Result<Vec<f32>, FileError>;

    /// The values of one column from the bottom up, if those can be had for less than a whole step.
    /// A probe asks for a column of every step.
    fn column(&self, _step: usize, _east_north: [usize; 2]) -> Option<Result<Vec<f32>, FileError>> {
        None
    }
}

impl<F: Fn(usize) -> Result<Vec<f32>, FileError> + Send + Sync + 'static> GridSource for F {
    fn values(&self, step: usize) -> Result<Vec<f32>, FileError> {
        self(step)
    }
}

impl GridSeries {
    /// A series whose steps are asked of `source` as they are needed.
    pub fn from_source(
        name: &str,
        units: &str,
        lattice: Lattice,
        timeline: Timeline,
        source: impl GridSource,
    ) -> Self {
        let footprint = Arc::new(Footprint::of_lattice(&lattice));
        let checked = Checked { name: name.into(), footprint, lattice: lattice.clone(), source };
        Self::of_lattice_source(name, units, &lattice, timeline, Arc::new(checked))
    }
}

/// Holds a user's source to its lattice.
struct Checked<S> {
    name: PathBuf,
    footprint: Arc<Footprint>,
    lattice: Lattice,
    source: S,
}

impl<S> Checked<S> {
    fn checked(
        &self,
        step: usize,
        mut values: Vec<f32>,
        count: usize,
    ) -> Result<Vec<f32>, FileError> {
        if values.len() != count {
            let cause = format!("step {step} has {} values for {count} cells", values.len());
            return Err(FileError::new(&self.name, cause));
        }
        values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f32::NAN);
        Ok(values)
    }
}

impl<S: GridSource> Source for Checked<S> {
    fn path(&self) -> &Path {
        &self.name
    }

    fn footprint(&self, _: usize) -> Result<Arc<Footprint>, FileError> {
        Ok(self.footprint.clone())
    }

    fn values(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        let whole = || self.checked(step, self.source.values(step)?, self.lattice.cell_count());
        let Some([east, north]) = part else { return whole() };
        let [.., level_count] = self.lattice.size();
        if let Some(column) = self.source.column(step, [east, north]) {
            return self.checked(step, column?, level_count);
        }
        let values = whole()?;
        Ok((0..level_count).map(|up| values[self.lattice.index([east, north, up])]).collect())
    }
}
