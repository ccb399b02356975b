//! A meteorological variable, from a field's own file or another, on that field's cells and steps.

use std::sync::Arc;

use super::coordinate::Kind;
use super::met::Met;
use crate::field::series::Part;
use crate::field::{Footprint, Levels, Moment};
use crate::formats::FileError;
use crate::formats::netcdf::array::Array;
use crate::formats::netcdf::field::Field;
use crate::geo::Above;
use crate::geo::wgs84::{self, METRES_PER_DEGREE};

/// A step this near to a field's own stands for it, as does any between two that are usually apart.
const NEAR_S: f64 = 3.0 * 3600.0;

#[derive(Clone)]
pub struct Aligned {
    pub name: String,
    /// What its units say that a value is multiplied by, until its values have been looked at.
    pub scale: Option<f64>,
    pub offset: f64,
    pub is_logarithm: bool,
    pub above: Option<Above>,
    /// Whether it has a value more than the field has levels.
    pub is_on_faces: bool,
    /// How many of the field's steps it has no time near.
    pub far_steps: usize,
    /// The field's columns.
    pub size: [usize; 2],
    pub pieces: Vec<Piece>,
    /// The piece and its step for each of the field's; `None` if they are in step.
    pub steps: Option<Arc<[(usize, usize)]>>,
}

/// What one file holds of it.
#[derive(Clone)]
pub struct Piece {
    /// They are summed.
    arrays: Vec<Array>,
    /// Its column for each of the field's; `None` if they are the same.
    columns: Option<Arc<[[usize; 2]]>>,
    /// Its level for each of the field's, in the field's file order.
    levels: Vec<usize>,
}

impl Aligned {
    /// `files` is one variable in the files of a run. `None` if it does not cover the field's cells.
    pub fn new(files: &[&Met], field: &Field) -> Option<Self> {
        let first = files.first()?;
        let in_step = |array: &Array| array.in_step_with(&field.array);
        let is_own = Arc::ptr_eq(&first.field.array.dataset, &field.array.dataset);
        let (mut steps, far_steps) = match is_own && in_step(&first.field.array).is_some() {
            true => (None, 0),
            false => matching_steps(files, field).map(|(steps, far)| (Some(steps), far))?,
        };
        // A long run's other days are not looked at.
        let mut used =
            steps.as_ref().map_or(vec![0], |steps| Vec::from_iter(steps.iter().map(|step| step.0)));
        used.sort_unstable();
        used.dedup();
        for (file, _) in steps.iter_mut().flatten() {
            *file = used.binary_search(file).ok()?;
        }
        let piece = |met: &Met| {
            let (levels, is_staggered) = matching_levels(met, field)?;
            let array = |array: &Array| {
                let array = if steps.is_none() { in_step(array)? } else { array.clone() };
                Some(if is_staggered { array.on_faces() } else { array })
            };
            let arrays = [&met.field.array].into_iter().chain(&met.addend).map(array);
            let columns = matching_columns(&met.field, field)?;
            Some(Piece { arrays: arrays.collect::<Option<_>>()?, columns, levels })
        };
        let pieces: Vec<Piece> =
            used.iter().map(|file| piece(files[*file])).collect::<Option<_>>()?;
        let [width, length, count] = field.array.size();
        let level_count = pieces.first()?.levels.len();
        pieces.iter().all(|piece| piece.levels.len() == level_count).then(|| Self {
            name: first.field.array.variable.name.clone(),
            scale: first.scale,
            offset: first.offset,
            is_logarithm: false,
            above: first.above,
            is_on_faces: !first.quantity.is_map() && level_count > count,
            far_steps,
            size: [width, length],
            pieces,
            steps: steps.map(Arc::from),
        })
    }

    /// Along the field's two axes, and then through its levels in its file's order.
    pub fn read(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        let (piece, step) = self.steps.as_ref().map_or((0, step), |steps| steps[step]);
        let Piece { arrays, columns, levels } = &self.pieces[piece];
        let part = match (part, columns) {
            (Some([x, y]), Some(columns)) => Some(columns[y * self.size[0] + x]),
            _ => part,
        };
        let mut values = arrays[0].read(step, part, levels)?;
        for array in &arrays[1..] {
            let terms = array.read(step, part, levels)?;
            values.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        if let Some(columns) = columns.as_ref().filter(|_| part.is_none()) {
            let [width, length, _] = arrays[0].size();
            let layers = values.chunks(width * length);
            values = layers
                .flat_map(|layer| columns.iter().map(|[x, y]| layer[y * width + x]))
                .collect();
        }
        let scale = self.scale.unwrap_or(1.0);
        for value in &mut values {
            let plain = if self.is_logarithm { f64::from(*value).exp() } else { f64::from(*value) };
            *value = (plain * scale + self.offset) as f32;
        }
        Ok(values)
    }

    /// One column at the first step that is not all missing: the middle one, or else a corner, or
    /// else any. `None` if it cannot be read, which comes to light when it is itself shown.
    pub fn sample(&self) -> Option<Vec<f64>> {
        let [width, length] = self.size;
        let has_values = |column: &Vec<f32>| column.iter().any(|value| !value.is_nan());
        let usual = [[width / 2, length / 2], [0, 0], [width - 1, length - 1]];
        let column =
            usual.into_iter().filter_map(|column| self.read(0, Some(column)).ok()).find(has_values);
        let any = || {
            let all = self.read(0, None).ok()?;
            let first = all.iter().position(|value| !value.is_nan())? % (width * length);
            Some(all[first..].iter().step_by(width * length).copied().collect())
        };
        Some(column.or_else(any)?.into_iter().map(f64::from).collect())
    }

    /// For a map, its greatest value at the first step, and where that is.
    pub fn peak(&self) -> Option<([usize; 2], f64)> {
        let values = self.read(0, None).ok()?.into_iter().enumerate();
        let (index, most) =
            values.filter(|(_, value)| !value.is_nan()).max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(([index % self.size[0], index / self.size[0]], most.into()))
    }

    /// A map as one level. ECMWF leaves the other levels of a map missing, and CMAQ's tools repeat it
    /// on each.
    pub fn into_map(mut self) -> Option<Self> {
        if self.pieces[0].levels.len() > 1 {
            let sample = self.sample()?;
            let level = sample.iter().position(|value| !value.is_nan())?;
            if sample.iter().any(|value| !value.is_nan() && *value != sample[level]) {
                return None;
            }
            self.pieces.iter_mut().for_each(|piece| piece.levels = vec![level]);
        }
        Some(self)
    }
}

/// For each of the field's steps, the file and the step nearest in time; and how many are not near.
fn matching_steps(files: &[&Met], field: &Field) -> Option<(Vec<(usize, usize)>, usize)> {
    let (count, first) = (field.array.steps(), &files[0].field);
    let Some((clock, _)) = field.clock.as_ref().zip(first.clock.as_ref()) else {
        let is_alike = first.array.steps() == count;
        let steps = (0..count).map(|step| (0, if is_alike { step } else { 0 }));
        return (is_alike || first.array.steps() == 1).then(|| (steps.collect(), 0));
    };
    let mut offered: Vec<(Moment, Option<Moment>, usize, usize)> = Vec::new();
    for (file, met) in files.iter().enumerate() {
        let Some(clock) = &met.field.clock else { continue };
        let steps = clock.moments.iter().enumerate();
        offered.extend(steps.map(|(step, at)| (*at, clock.issued.get(step).copied(), file, step)));
    }
    offered.sort_unstable();
    let mut gaps_s: Vec<f64> =
        offered.windows(2).map(|pair| pair[1].0.seconds_since(pair[0].0)).collect();
    gaps_s.sort_by(f64::total_cmp);
    let near_s = NEAR_S.max(0.5 * gaps_s.get(gaps_s.len() / 2).unwrap_or(&0.0));
    let mut far_steps = 0;
    let nearest = |(step, moment): (usize, &Moment)| {
        let wanted = (*moment, clock.issued.get(step).copied());
        let next = offered.partition_point(|offer| (offer.0, offer.1) < wanted);
        let around = offered[next.saturating_sub(1)..].iter().take(2);
        let (at, _, file, step) =
            around.min_by_key(|offer| offer.0.seconds_since(*moment).abs() as u64)?;
        far_steps += usize::from(at.seconds_since(*moment).abs() > near_s);
        Some((*file, *step))
    };
    let steps = clock.moments.iter().enumerate().map(nearest).collect::<Option<_>>()?;
    Some((steps, far_steps))
}

/// The variable's level for each of the field's, and whether those are of a staggered axis's faces.
fn matching_levels(met: &Met, field: &Field) -> Option<(Vec<usize>, bool)> {
    let (offered, count) = (met.field.array.size()[2], field.array.size()[2]);
    if offered > Levels::MAX_COUNT + 1 {
        return None;
    } else if met.quantity.is_map() {
        return Some(((0..offered).collect(), false));
    }
    let (ours, theirs) = (&field.coordinate, &met.field.coordinate);
    let all = |count: usize| Some((0..count).collect());
    let by_label = || {
        let find = |label: &f64| {
            theirs.labels.iter().position(|other| (other - label).abs() <= 1e-5 * label.abs())
        };
        let is_comparable = ours.is_isobaric() == theirs.is_isobaric()
            && ours.labels.len() == count
            && theirs.labels.len() == offered;
        ours.labels.iter().map(find).collect::<Option<Vec<usize>>>().filter(|_| is_comparable)
    };
    let is_own = Arc::ptr_eq(&met.field.array.dataset, &field.array.dataset);
    let (name, is_staggered) = met.field.array.along(2)?;
    // A count of layers from the ground says nothing against another file's sigmas or heights.
    let is_unlabelled = [ours, theirs].iter().any(|coordinate| {
        coordinate.labels.is_empty()
            || matches!(&coordinate.kind, Kind::Numbered(numbered) if numbered.is_bare())
    }) && !theirs.is_isobaric()
        && !ours.is_isobaric();
    let may_be_faces = offered == count + 1 && !theirs.is_isobaric();
    let levels: Vec<usize> = if is_own && field.array.along(2)?.0 == name {
        all(count)?
    } else if may_be_faces && !is_staggered && (met.is_on_faces || is_own) {
        all(offered)?
    } else {
        by_label().or_else(|| all(count).filter(|_| offered == count && is_unlabelled))?
    };
    let touch = levels.windows(2).all(|pair| pair[1] == pair[0] + 1);
    Some(match is_staggered && touch {
        true => ((levels[0]..=levels[0] + count).collect(), true),
        false => (levels, false),
    })
}

/// The other's column for each of the field's: `Some(None)` if they are the same, and `None` if it
/// lacks any. The field may be a window of it, or have its rows the other way round.
fn matching_columns(other: &Field, field: &Field) -> Option<Option<Arc<[[usize; 2]]>>> {
    if Arc::ptr_eq(&other.places, &field.places) {
        return Some(None);
    }
    let (ours, theirs) = (field.places.at(0).ok()?, other.places.at(0).ok()?);
    let [width, length] = ours.size();
    let (corners, tolerance_m) = (corners(&ours), tolerance_m(&ours, &theirs));
    let coincide = |ours_at: [usize; 2], theirs_at: [usize; 2]| {
        apart_m(ours.center(ours_at), theirs.center(theirs_at)) <= tolerance_m
    };
    if ours.size() == theirs.size() && corners.iter().all(|corner| coincide(*corner, *corner)) {
        return Some(None);
    }
    let mut hint = None;
    let find = |index: usize| {
        let column = [index % width, index / width];
        let (lat, lon) = ours.center(column);
        hint = theirs.locate(lat, lon, hint.filter(|_| column[0] > 0));
        let [x, y] = hint?.to_array().map(|cells| cells as usize);
        let found = [x.min(theirs.size()[0] - 1), y.min(theirs.size()[1] - 1)];
        coincide(column, found).then_some(found)
    };
    (0..width * length).map(find).collect::<Option<_>>().map(Some)
}

/// Whether the columns of `field` are among those of `other`, going by its corners and its middle.
pub fn is_on_grid_of(field: &Field, other: &Field) -> bool {
    let (Ok(ours), Ok(theirs)) = (field.places.at(0), other.places.at(0)) else { return false };
    corners(&ours).into_iter().all(|corner| {
        let (lat, lon) = ours.center(corner);
        let found = theirs.column_at(lat, lon).map(|column| theirs.center(column));
        found.is_some_and(|found| apart_m((lat, lon), found) <= tolerance_m(&ours, &theirs))
    })
}

/// Whether `other` has a step near any of the field's, or either has no dates.
pub fn is_contemporary(field: &Field, other: &[&Met]) -> bool {
    matching_steps(other, field).is_some_and(|(steps, far_steps)| far_steps < steps.len())
}

fn corners(footprint: &Footprint) -> [[usize; 2]; 5] {
    let [east, north] = footprint.size().map(|count| count - 1);
    [[0, 0], [east, 0], [0, north], [east, north], [east / 2, north / 2]]
}

fn tolerance_m(first: &Footprint, second: &Footprint) -> f64 {
    0.1 * first.cell_m().min(second.cell_m())
}

fn apart_m(first: (f64, f64), second: (f64, f64)) -> f64 {
    let chord = wgs84::up(first.0, first.1).distance(wgs84::up(second.0, second.1));
    chord.to_degrees() * METRES_PER_DEGREE
}
