//! A variable whose dimensions have been given their meanings, read one step at a time.

use std::sync::{Arc, Mutex, PoisonError};

use netcdf_reader::NcVariable;

use super::dataset::Dataset;
use crate::field::Footprint;
use crate::field::series::Part;
use crate::formats::FileError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// One of the grid's three axes. A staggered one has values on the faces between its cells.
    Axis { axis: usize, is_staggered: bool },
    /// A forecast has two of these. Its index moves on every `stride` steps.
    Time { stride: usize },
    /// Any other dimension, held at one index.
    Held(u64),
}

impl Role {
    pub const TIME: Self = Self::Time { stride: 1 };
    pub const X: Self = Self::Axis { axis: 0, is_staggered: false };
    pub const Y: Self = Self::Axis { axis: 1, is_staggered: false };
    pub const Z: Self = Self::Axis { axis: 2, is_staggered: false };
}

/// A variable with a role for each of its dimensions.
#[derive(Clone)]
pub struct Array {
    pub dataset: Arc<Dataset>,
    pub variable: NcVariable,
    pub roles: Vec<Role>,
}

impl Array {
    pub fn new(
        dataset: &Arc<Dataset>,
        variable: &NcVariable,
        role_of: impl Fn(&str) -> Role,
    ) -> Self {
        let roles = variable.dimensions.iter().map(|dimension| role_of(&dimension.name)).collect();
        Self { dataset: dataset.clone(), variable: variable.clone(), roles }
    }

    /// Cells along the three axes; 1 along any that it lacks.
    pub fn size(&self) -> [usize; 3] {
        let mut size = [1; 3];
        for (role, count) in self.roles.iter().zip(self.variable.shape()) {
            if let Role::Axis { axis, is_staggered } = *role {
                size[axis] = (count as usize).saturating_sub(is_staggered.into());
            }
        }
        size
    }

    pub fn steps(&self) -> usize {
        let dimensions = self.roles.iter().zip(self.variable.shape());
        let times = dimensions.filter(|(role, _)| matches!(role, Role::Time { .. }));
        times.fold(1, |count, (_, size)| count.saturating_mul(size as usize))
    }

    /// The name of the dimension along an axis, and whether it is staggered.
    pub fn along(&self, wanted: usize) -> Option<(&str, bool)> {
        self.roles.iter().zip(&self.variable.dimensions).find_map(|(role, dimension)| match *role {
            Role::Axis { axis, is_staggered } if axis == wanted => {
                Some((dimension.name.as_str(), is_staggered))
            }
            _ => None,
        })
    }

    /// The same variable at the steps and the held indices of another of its file. `None` if it
    /// has such a dimension that the other lacks.
    pub fn in_step_with(&self, other: &Self) -> Option<Self> {
        let role = |(role, dimension): (&Role, &netcdf_reader::NcDimension)| {
            let shared = other.variable.dimensions.iter().position(|d| d.name == dimension.name);
            match (role, shared.map(|index| other.roles[index])) {
                (Role::Axis { .. }, _) => Some(*role),
                (_, Some(shared @ (Role::Time { .. } | Role::Held(_)))) => Some(shared),
                _ => (dimension.size == 1).then_some(Role::Held(0)),
            }
        };
        let roles = self.roles.iter().zip(&self.variable.dimensions).map(role);
        Some(Self { roles: roles.collect::<Option<_>>()?, ..self.clone() })
    }

    /// With the faces of a staggered vertical axis as its levels.
    pub fn on_faces(mut self) -> Self {
        let staggered = Role::Axis { axis: 2, is_staggered: true };
        self.roles.iter_mut().filter(|role| **role == staggered).for_each(|role| *role = Role::Z);
        self
    }

    /// As the file orders them, with the size of each dimension.
    pub fn stored(&self, step: usize, part: Part) -> Result<(Vec<f32>, Vec<usize>), FileError> {
        let range = |(role, size): (&Role, u64)| match (*role, part) {
            (Role::Axis { axis: axis @ 0..2, is_staggered }, Some(column)) => {
                column[axis] as u64..column[axis] as u64 + 1 + u64::from(is_staggered)
            }
            (Role::Axis { .. }, _) => 0..size,
            (Role::Time { stride }, _) => {
                let index = (step / stride) as u64 % size.max(1);
                index..index + 1
            }
            (Role::Held(index), _) => index..index + 1,
        };
        let ranges: Vec<_> = self.roles.iter().zip(self.variable.shape()).map(range).collect();
        let sizes: Vec<usize> =
            ranges.iter().map(|range| (range.end - range.start) as usize).collect();
        let values = self.dataset.slice(&self.variable, &ranges)?;
        if values.len() != sizes.iter().product::<usize>() || values.is_empty() {
            let name = &self.variable.name;
            return Err(self.dataset.fault(format!("`{name}` has no values for time step {step}")));
        }
        Ok((values, sizes))
    }

    /// At the cells' centres: along the first axis, then the second, then through `levels`, which
    /// are the file's own indices.
    pub fn read(&self, step: usize, part: Part, levels: &[usize]) -> Result<Vec<f32>, FileError> {
        let (stored, sizes) = self.stored(step, part)?;
        let (mut strides, mut to_far_face) = ([0; 3], 0);
        for (dimension, role) in self.roles.iter().enumerate() {
            if let Role::Axis { axis, is_staggered } = *role {
                strides[axis] = sizes[dimension + 1..].iter().product();
                to_far_face += usize::from(is_staggered) * strides[axis];
            }
        }
        let [width, length, _] = if part.is_some() { [1; 3] } else { self.size() };
        let mut values = Vec::with_capacity(width * length * levels.len());
        for start in
            levels.iter().flat_map(|z| (0..length).map(move |y| z * strides[2] + y * strides[1]))
        {
            let row = (0..width).map(|x| start + x * strides[0]);
            match to_far_face {
                0 => values.extend(row.map(|index| stored[index])),
                _ => values
                    .extend(row.map(|index| stored[index].midpoint(stored[index + to_far_face]))),
            }
        }
        Ok(values)
    }

    pub fn map(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        self.read(step, part, &[0])
    }
}

/// Where the columns are.
pub enum Places {
    Fixed(Arc<Footprint>),
    /// Latitudes and longitudes for each step, and the last step that was asked for.
    Moving(Box<[Array; 2]>, Mutex<Option<(usize, Arc<Footprint>)>>),
}

impl Places {
    /// From arrays of latitude and longitude, which move if they differ between the first step and
    /// the middle or the last.
    pub fn of_arrays(arrays: [Array; 2]) -> Result<Self, FileError> {
        let (first, last) = (footprint_at(&arrays, 0)?, arrays[0].steps().saturating_sub(1));
        for step in [last / 2, last].into_iter().filter(|step| *step > 0) {
            if footprint_at(&arrays, step)? != first {
                return Ok(Self::Moving(Box::new(arrays), Mutex::default()));
            }
        }
        Ok(Self::Fixed(first))
    }

    pub fn at(&self, step: usize) -> Result<Arc<Footprint>, FileError> {
        match self {
            Self::Fixed(footprint) => Ok(footprint.clone()),
            Self::Moving(arrays, last) => {
                let kept = || last.lock().unwrap_or_else(PoisonError::into_inner);
                let known = kept().clone().filter(|(cached, _)| *cached == step);
                let footprint =
                    known.map_or_else(|| footprint_at(arrays, step), |(_, cached)| Ok(cached))?;
                *kept() = Some((step, footprint.clone()));
                Ok(footprint)
            }
        }
    }
}

fn footprint_at([lat, lon]: &[Array; 2], step: usize) -> Result<Arc<Footprint>, FileError> {
    let [width, length, _] = lat.size();
    let places = lat.map(step, None)?.into_iter().zip(lon.map(step, None)?);
    Footprint::curvilinear([width, length], places.map(|(lat, lon)| (lat.into(), lon.into())))
        .map(Arc::new)
        .map_err(|cause| lat.dataset.fault(format!("cannot be placed on the earth: {cause}")))
}
