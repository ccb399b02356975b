//! The pressures and temperatures of a field's columns, and the heights that follow from them.

use rayon::prelude::*;

use super::aligned::Aligned;
use super::column::{Column, standard_ground_pressure_pa};
use super::coordinate::{Coefficients, Hybrid};
use crate::field::layers::standard_height_m;
use crate::field::series::{Heights, Part};
use crate::formats::FileError;
use crate::geo::Above;

/// The gas constant of dry air over its specific heat at constant pressure.
const KAPPA: f64 = 2.0 / 7.0;
/// How much warmer air is in effect for each unit of specific humidity.
const VIRTUAL_SHARE: f64 = 0.608;

pub enum Pressures {
    Hybrid(Hybrid),
    /// Given for each cell, at its centre or its faces.
    Cells(Aligned),
    /// Layers of these thicknesses, stacked on the ground.
    Thicknesses(Aligned),
}

/// Where a column's surface pressure comes from.
pub enum Surface {
    Given(Aligned),
    /// The lowest of the cells' pressures is at this level.
    UnderLevel(Coefficients),
    /// Half a layer under the lowest of the cells' pressures.
    UnderCells,
    /// The thicknesses fill the atmosphere, up to this pressure.
    WholeColumn {
        top_pa: f64,
    },
    /// The standard atmosphere's at the ground.
    Standard,
    /// The levels do not depend on it, and are measured from standard sea level.
    SeaLevel,
}

pub struct Atmosphere {
    /// The file's index of each level, from the bottom up.
    pub order: Vec<usize>,
    pub pressures: Pressures,
    pub surface: Surface,
    pub ground: Option<Aligned>,
    pub temperature: Option<Aligned>,
    pub is_potential_temperature: bool,
    pub humidity: Option<Aligned>,
    /// Whether the levels follow the ground, so that a lowest one near it reaches down to it.
    pub follows_ground: bool,
    pub above: Above,
}

/// Some columns of the variables, each empty if there is no such variable.
#[derive(Default)]
struct Inputs {
    columns: usize,
    pressures_pa: Vec<f32>,
    surface_pa: Vec<f32>,
    ground_m: Vec<f32>,
    temperatures_k: Vec<f32>,
    humidities: Vec<f32>,
}

impl Inputs {
    fn at(&self, values: &[f32], column: usize, level: usize) -> Option<f64> {
        values
            .get(level * self.columns + column)
            .map(|value| f64::from(*value))
            .filter(|value| !value.is_nan())
    }
}

impl Atmosphere {
    fn inputs(
        &self,
        step: usize,
        part: Part,
        terrain_m: Option<&[f32]>,
        with_warmth: bool,
    ) -> Result<Inputs, FileError> {
        let read = |variable: Option<&Aligned>| {
            variable.map_or(Ok(Vec::new()), |found| found.read(step, part))
        };
        let cells = match &self.pressures {
            Pressures::Cells(cells) | Pressures::Thicknesses(cells) => Some(cells),
            Pressures::Hybrid(_) => None,
        };
        let surface = if let Surface::Given(map) = &self.surface { Some(map) } else { None };
        let mut inputs = Inputs {
            columns: 1,
            pressures_pa: read(cells)?,
            surface_pa: read(surface)?,
            ground_m: terrain_m.map_or_else(|| read(self.ground.as_ref()), |m| Ok(m.to_vec()))?,
            temperatures_k: read(self.temperature.as_ref().filter(|_| with_warmth))?,
            humidities: read(self.humidity.as_ref().filter(|_| with_warmth))?,
        };
        let count = self.order.len();
        let pressure_levels = count + usize::from(cells.is_some_and(|cells| cells.is_on_faces));
        let counts = [
            inputs.pressures_pa.len() / pressure_levels,
            inputs.temperatures_k.len() / count,
            inputs.surface_pa.len(),
            inputs.ground_m.len(),
        ];
        inputs.columns = counts.into_iter().fold(1, usize::max);
        Ok(inputs)
    }

    fn column(&self, inputs: &Inputs, column: usize) -> Column {
        let cell =
            |level: usize| inputs.at(&inputs.pressures_pa, column, level).unwrap_or(f64::NAN);
        let mut cells: Vec<f64> = match &self.pressures {
            Pressures::Hybrid(_) => Vec::new(),
            Pressures::Cells(faces) if faces.is_on_faces => {
                (0..=self.order.len()).map(cell).collect()
            }
            _ => self.order.iter().copied().map(cell).collect(),
        };
        let on_faces = cells.len() > self.order.len();
        if on_faces && cells[0] < cells[1] {
            cells.reverse();
        }
        let measured_pa = match self.surface {
            Surface::Given(_) => inputs.at(&inputs.surface_pa, column, 0),
            Surface::UnderLevel(_) | Surface::UnderCells if on_faces => Some(cells[0]),
            Surface::UnderLevel(level) => Some((cells[0] - level.a_pa) / level.b),
            Surface::UnderCells => cells.get(1).map(|next_pa| 1.5 * cells[0] - 0.5 * next_pa),
            Surface::WholeColumn { top_pa } => Some(top_pa + cells.iter().sum::<f64>()),
            Surface::Standard | Surface::SeaLevel => None,
        };
        let measured_pa = measured_pa.filter(|pa| (10_000.0..120_000.0).contains(pa));
        let known_m = inputs.at(&inputs.ground_m, column, 0);
        let known_m = known_m.filter(|_| !matches!(self.surface, Surface::SeaLevel));
        // A pressure above the standard one is far likelier to be weather than land below the sea.
        let ground_m =
            known_m.unwrap_or_else(|| measured_pa.map_or(0.0, |pa| standard_height_m(pa).max(0.0)));
        let surface_pa = measured_pa.unwrap_or_else(|| standard_ground_pressure_pa(ground_m));

        let pressure_pa = |level: &Coefficients| level.pressure_pa(surface_pa);
        let halves = |faces_pa: Vec<f64>| {
            (faces_pa.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect(), Some(faces_pa))
        };
        let (centers_pa, faces_pa) = match &self.pressures {
            Pressures::Hybrid(Hybrid { centers, faces }) => (
                self.order.iter().map(|level| pressure_pa(&centers[*level])).collect(),
                faces.as_ref().map(|faces| faces.iter().map(pressure_pa).collect()),
            ),
            Pressures::Cells(_) if on_faces => halves(cells),
            Pressures::Cells(_) => (cells, None),
            Pressures::Thicknesses(_) => {
                let mut faces_pa = vec![surface_pa];
                for thickness_pa in cells {
                    // Rounding must not use up the air before the last layer.
                    let below_pa = faces_pa[faces_pa.len() - 1];
                    faces_pa.push((below_pa - thickness_pa).max(0.2 * below_pa));
                }
                if let Surface::Given(_) = self.surface {
                    restack_from_top(
                        &mut faces_pa,
                        &self.order.iter().copied().map(cell).collect::<Vec<_>>(),
                    );
                }
                halves(faces_pa)
            }
        };
        Column { surface_pa, ground_m, centers_pa, faces_pa }
    }

    /// A column at the first step.
    pub fn sample(&self, column: [usize; 2]) -> Result<Column, FileError> {
        Ok(self.column(&self.inputs(0, Some(column), None, false)?, 0))
    }

    pub fn ground_m(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        let inputs = self.inputs(step, part, None, false)?;
        let columns = (0..inputs.columns).into_par_iter();
        Ok(columns.map(|column| self.column(&inputs, column).ground_m as f32).collect())
    }

    /// With no variable that differs between columns, it gives one column for all.
    pub fn heights(
        &self,
        step: usize,
        part: Part,
        terrain_m: Option<&[f32]>,
    ) -> Result<Heights, FileError> {
        let inputs = self.inputs(step, part, terrain_m, true)?;
        let (count, columns) = (self.order.len(), inputs.columns);
        let profile = |index: usize| {
            let column = self.column(&inputs, index);
            let warmths_k = self.virtual_temperatures_k(&inputs, index, &column.centers_pa);
            let floor_m = if self.above == Above::Ground { 0.0 } else { column.ground_m };
            let mut centers_m = column.centers_above_ground_m(&warmths_k);
            centers_m.iter_mut().for_each(|center_m| *center_m += floor_m);
            (column, warmths_k, centers_m, floor_m)
        };
        let narrow = |list: Vec<f64>| Vec::from_iter(list.into_iter().map(|m| m as f32));
        if part.is_some() {
            let (column, warmths_k, centers_m, floor_m) = profile(0);
            let faces_m = match self.follows_ground && column.reaches_ground() {
                true => column.faces_m(&centers_m, &warmths_k, Some(floor_m)),
                false => column.faces_m(&centers_m, &warmths_k, None),
            };
            return Ok(Heights { centers_m: narrow(centers_m), faces_m: Some(narrow(faces_m)) });
        }
        let by_column: Vec<f32> =
            (0..columns).into_par_iter().flat_map_iter(|index| narrow(profile(index).2)).collect();
        let by_level = (0..count).flat_map(|level| by_column[level..].iter().step_by(count));
        Ok(Heights { centers_m: by_level.copied().collect(), faces_m: None })
    }

    /// From the bottom up; `None` where it is not known.
    fn virtual_temperatures_k(
        &self,
        inputs: &Inputs,
        column: usize,
        centers_pa: &[f64],
    ) -> Vec<Option<f64>> {
        let at_level = |(level, pressure_pa): (&usize, &f64)| {
            let mut temperature_k = inputs.at(&inputs.temperatures_k, column, *level)?;
            if self.is_potential_temperature {
                temperature_k *= (pressure_pa / 1e5).powf(KAPPA);
            }
            let humidity =
                inputs.at(&inputs.humidities, column, *level).filter(|q| (0.0..0.06).contains(q));
            (temperature_k > 100.0)
                .then_some(temperature_k * (1.0 + VIRTUAL_SHARE * humidity.unwrap_or(0.0)))
        };
        self.order.iter().zip(centers_pa).map(at_level).collect()
    }
}

/// The top layers of a whole column are far thinner than the error of a sum from the ground, as
/// when the thicknesses are of dry air. So they are summed from the top, and scaled to fit.
fn restack_from_top(faces_pa: &mut [f64], thicknesses_pa: &[f64]) {
    const THIN_PA: f64 = 50.0;
    let (surface_pa, top_pa) = (faces_pa[0], thicknesses_pa[thicknesses_pa.len() - 1]);
    let scale = (surface_pa - top_pa) / thicknesses_pa.iter().sum::<f64>();
    if top_pa < THIN_PA && (scale - 1.0).abs() < 0.02 {
        // A model's lid is about as high as its last layer is thick.
        faces_pa[thicknesses_pa.len()] = top_pa;
        for level in (1..thicknesses_pa.len()).rev() {
            faces_pa[level] = faces_pa[level + 1] + scale * thicknesses_pa[level];
        }
    }
}
