//! How a series is laid on the equal cells that the ray caster draws.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::resample::{Taps, columns_for};
use super::{Footprint, Grid, GridSeries, Heightfield, Lattice, Layers, Levels, voids};
use crate::FileError;
use crate::geo::{Above, Region};

pub struct Drawing {
    pub lattice: Lattice,
    /// What the levels stand on in each column, where the model says. Otherwise levels above
    /// ground stand on the terrain.
    pub floor_m: Option<Vec<f32>>,
    /// For fixed layers, the one that each level shows.
    shown_layers: Vec<usize>,
    /// For the footprint that was last drawn.
    taps: Mutex<Option<(Arc<Footprint>, Arc<Taps>)>>,
}

impl Drawing {
    pub fn of(series: &GridSeries) -> Result<Self, FileError> {
        let (region, count) = (series.region()?, series.size()[2]);
        let columns = columns_for(&*series.footprint(0)?, &region, count);
        let unfit = |invalid| series.fault(format!("cannot be drawn: its {invalid}"));
        let (levels, shown_layers) = match series.layers() {
            Layers::Unknown(lack) => return Err(series.fault(format!("cannot be drawn: {lack}"))),
            Layers::Surface => (Levels::even(0.0, 0.0, 1, Above::Ground).map_err(unfit)?, vec![0]),
            Layers::Fixed { levels, faces_m } => sharpened(levels, faces_m.as_deref()),
            Layers::Varying(above) => (thickest_column(series, *above)?, Vec::new()),
        };
        let lattice = Lattice::new(region, columns, levels).map_err(unfit)?;
        let mut drawing = Self { lattice, floor_m: None, shown_layers, taps: Mutex::default() };
        if drawing.lattice.levels().above() == Above::Ground {
            drawing.floor_m = drawing.gather(series, |step| floor_m(series, step))?;
        }
        Ok(drawing)
    }

    /// A map that may move with the steps, as one map on the lattice with no holes.
    fn gather(
        &self,
        series: &GridSeries,
        map_at: impl Fn(usize) -> Result<Option<Vec<f32>>, FileError>,
    ) -> Result<Option<Vec<f32>>, FileError> {
        const MOST_STEPS: usize = 24;
        let last = series.timeline().count() - 1;
        let moves = series.region()? != series.footprint(0)?.region();
        let looks = if moves { last.min(MOST_STEPS) } else { 0 };
        let [width, length, _] = self.lattice.size();
        let mut all = vec![f32::NAN; width * length];
        for step in (0..=looks).map(|look| look * last / looks.max(1)) {
            let Some(map_of_step) = map_at(step)? else { return Ok(None) };
            let map = self.taps(series, step)?.apply(&map_of_step);
            all.iter_mut().zip(map).filter(|(all, _)| all.is_nan()).for_each(|(all, m)| *all = m);
        }
        if all.iter().all(|height_m| height_m.is_nan()) {
            return Ok(None);
        }
        let holes = Vec::from_iter(all.iter().map(|value| value.is_nan()));
        voids::fill(&mut all, [width, holes.len() / width], &holes);
        Ok(Some(all))
    }

    fn taps(&self, series: &GridSeries, step: usize) -> Result<Arc<Taps>, FileError> {
        let footprint = series.footprint(step)?;
        // Not held while the taps are made: that waits on rayon, whose threads may ask for them.
        let kept = || self.taps.lock().unwrap_or_else(PoisonError::into_inner);
        let is_same =
            |cached: &Arc<Footprint>| Arc::ptr_eq(cached, &footprint) || *cached == footprint;
        if let Some((_, taps)) = kept().as_ref().filter(|(cached, _)| is_same(cached)) {
            return Ok(taps.clone());
        }
        let [width, length, _] = self.lattice.size();
        let taps = Arc::new(Taps::new(&footprint, &self.lattice.region(), [width, length]));
        *kept() = Some((footprint, taps.clone()));
        Ok(taps)
    }

    pub fn grid(&self, series: &GridSeries, step: usize) -> Result<Grid, FileError> {
        let (taps, (source, own_step)) = (self.taps(series, step)?, series.step(step)?);
        let mut values = taps.apply(&source.values(own_step, None)?);
        let [width, length, count] = self.lattice.size();
        if let Layers::Varying(above) = series.layers() {
            let floor_m = self.floor_m.as_deref().filter(|_| *above == Above::SeaLevel);
            let heights_m = taps.apply(&source.heights(own_step, None, None)?.centers_m);
            values = self.relevelled(&values, &heights_m, floor_m);
        } else if count != series.size()[2] {
            let layers: Vec<&[f32]> = values.chunks(width * length).collect();
            values = self.shown_layers.iter().flat_map(|layer| layers[*layer]).copied().collect();
        }
        Grid::new(series.name(), series.units(), self.lattice.clone(), values)
            .map_err(|invalid| series.fault(format!("cannot be drawn: its {invalid}")))
    }

    /// Values at their own heights in each column, read at the lattice's levels.
    fn relevelled(&self, values: &[f32], heights_m: &[f32], floor_m: Option<&[f32]>) -> Vec<f32> {
        let [width, length, count] = self.lattice.size();
        let columns = width * length;
        let mut levelled = vec![f32::NAN; columns * count];
        let levels = levelled.par_chunks_mut(columns).zip(self.lattice.levels().centers_m());
        levels.enumerate().for_each(|(level, (layer, level_m))| {
            for (column, value) in layer.iter_mut().enumerate() {
                let wanted_m = *level_m as f32 + floor_m.map_or(0.0, |floor_m| floor_m[column]);
                let at = |list: &[f32], level: usize| list[level * columns + column];
                let mut below = level.min(count.saturating_sub(2));
                while below > 0 && at(heights_m, below) > wanted_m {
                    below -= 1;
                }
                while below + 2 < count && at(heights_m, below + 1) < wanted_m {
                    below += 1;
                }
                let above = (below + 1).min(count - 1);
                let gap_m = (at(heights_m, above) - at(heights_m, below)).max(1e-3);
                let share =
                    if count == 1 { 0.0 } else { (wanted_m - at(heights_m, below)) / gap_m };
                let [low, high] = [below, above].map(|level| at(values, level));
                *value = match share {
                    ..=0.0 => low,
                    ..1.0 if (low + high).is_nan() => {
                        if share < 0.5 {
                            low
                        } else {
                            high
                        }
                    }
                    ..1.0 => low + (high - low) * share,
                    ..=1.5 => high,
                    _ => f32::NAN,
                };
            }
        });
        levelled
    }
}

impl GridSeries {
    /// The model's own ground as terrain, if it gives it.
    pub(crate) fn terrain(&self) -> Result<Option<Heightfield>, FileError> {
        let (source, step) = self.step(0)?;
        if source.is_ground_estimated() || source.ground_m(step, Some([0, 0]))?.is_none() {
            return Ok(None);
        }
        let drawing = self.drawing()?;
        let [width, length, _] = drawing.lattice.size();
        let ((south, west), (north, east)) = (
            drawing.lattice.column_center([0, 0]),
            drawing.lattice.column_center([width - 1, length - 1]),
        );
        let ground_m =
            |step| self.step(step).and_then(|(source, index)| source.ground_m(index, None));
        let heights_m = drawing.gather(self, ground_m)?.unwrap_or_default();
        Ok(Heightfield::new(Region { south, north, west, east }, [width, length], heights_m).ok())
    }
}

/// What the levels stand on in the model's own columns.
fn floor_m(series: &GridSeries, step: usize) -> Result<Option<Vec<f32>>, FileError> {
    let (source, step) = series.step(step)?;
    let ground_m = source.ground_m(step, None)?;
    if *series.layers() != Layers::Varying(Above::SeaLevel) {
        return Ok(ground_m);
    }
    // Levels that follow the ground start just above it. Others stand on their own lowest one.
    let heights_m = source.heights(step, None, None)?.centers_m;
    let [width, length, count] = series.size();
    let (lowest_m, next_m) =
        (&heights_m[..width * length], &heights_m[width * length * (count - 1).min(1)..]);
    let follows = |ground_m: &Vec<f32>| {
        let clearances_m = ground_m.iter().zip(lowest_m).map(|(ground_m, own_m)| own_m - ground_m);
        clearances_m.filter(|m| !m.is_nan()).all(|m| (0.0..300.0).contains(&m))
    };
    let undersides_m = || {
        lowest_m.iter().zip(next_m).map(|(low, next)| (1.5 * low - 0.5 * next).max(low.min(0.0)))
    };
    Ok(Some(ground_m.filter(follows).unwrap_or_else(|| undersides_m().collect())))
}

/// The levels over its floor of the column that reaches highest over it.
fn thickest_column(series: &GridSeries, above: Above) -> Result<Levels, FileError> {
    let (source, step) = series.step(0)?;
    let heights_m = source.heights(step, None, None)?.centers_m;
    let [width, length, count] = series.size();
    let floor_m = if above == Above::SeaLevel { floor_m(series, 0)? } else { None };
    let height_m = |column: usize, level: usize| {
        let floor_m = floor_m.as_ref().map_or(0.0, |floor_m| floor_m[column]);
        f64::from(heights_m[level * width * length + column] - floor_m)
    };
    let rises =
        |column: &usize| (1..count).all(|up| height_m(*column, up) > height_m(*column, up - 1));
    let thickest = (0..width * length)
        .filter(|column| rises(column) && height_m(*column, 0).is_finite())
        .max_by(|a, b| height_m(*a, count - 1).total_cmp(&height_m(*b, count - 1)))
        .ok_or_else(|| series.fault("cannot be drawn: in no column do its heights rise"))?;
    let centers_m: Vec<f64> = (0..count).map(|level| height_m(thickest, level)).collect();
    let top_m = 1.5 * centers_m[count - 1] - 0.5 * centers_m[count.saturating_sub(2)];
    let top_m = if count == 1 { top_m.max(2.0 * top_m) } else { top_m };
    let faces_m = source.heights(step, Some([thickest % width, thickest / width]), None)?.faces_m;
    let (bottom_m, top_m) = match faces_m.filter(|_| above == Above::Ground).as_deref() {
        // A lone level with no thickness is a map at its height.
        Some([bottom_m, top_m]) if bottom_m == top_m => (centers_m[0], centers_m[0]),
        // The file's levels may begin far above the ground.
        Some([bottom_m, ..]) => (centers_m[0].min((*bottom_m).into()), top_m),
        _ => (centers_m[0].min(0.0), top_m),
    };
    Levels::new(centers_m, bottom_m, top_m, Above::Ground)
        .map_err(|invalid| series.fault(format!("cannot be drawn: its {invalid}")))
}

/// Drawing blends from centre to centre, which would smear a thin layer far into a thick one
/// beside it. So the thick one gets another level, close to the face that they share.
fn sharpened(levels: &Levels, faces_m: Option<&[f64]>) -> (Levels, Vec<usize>) {
    const MOST_RATIO: f64 = 3.0;
    let centers_m = levels.centers_m();
    let mut drawn = vec![(centers_m[0], 0)];
    for upper in 1..centers_m.len() {
        if let Some(face_m) = faces_m.map(|faces_m| faces_m[upper]) {
            let (below_m, above_m) = (face_m - centers_m[upper - 1], centers_m[upper] - face_m);
            if above_m > MOST_RATIO * below_m {
                drawn.push((face_m + below_m, upper));
            } else if below_m > MOST_RATIO * above_m {
                drawn.push((face_m - above_m, upper - 1));
            }
        }
        drawn.push((centers_m[upper], upper));
    }
    let (heights_m, layers) = drawn.into_iter().unzip();
    match Levels::new(heights_m, levels.bottom_m(), levels.top_m(), levels.above()) {
        Ok(sharp) => (sharp, layers),
        Err(_) => (levels.clone(), (0..centers_m.len()).collect()),
    }
}
