//! Scattered samples over time: a list of points, or whatever a [`SampleSource`] makes.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use bevy::prelude::{Asset, TypePath};
use glam::Vec3;
use rayon::prelude::*;

use super::{Timeline, neighbours};
use crate::FileError;
use crate::color::{Spread, TransferFunction};
use crate::geo::{Above, GeoPosition, Region};
use crate::invalid::{Invalid, Within};

/// A value, and the box of air that it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Degrees north, of its centre.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// Above sea level.
    pub altitude_m: f32,
    /// What was measured.
    pub value: f32,
    /// The three edges of the box, each in metres east, north and up.
    pub edges_m: [Vec3; 3],
    /// How much of the box it fills: less than 1 where other samples share it.
    pub share: f32,
}

impl Sample {
    /// A sample whose box lies along east, north and up, and has this size.
    pub fn new(lat: f64, lon: f64, altitude_m: f32, value: f32, size_m: Vec3) -> Self {
        let edges_m = Vec3::AXES.map(|axis| axis * size_m);
        Self { lat, lon, altitude_m, value, edges_m, share: 1.0 }
    }

    /// Its centre.
    pub fn position(&self) -> GeoPosition {
        GeoPosition::above_sea_level(self.lat, self.lon, self.altitude_m.into())
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.value.is_finite() && self.has_sound_box()
    }

    pub(crate) fn has_sound_box(&self) -> bool {
        self.position().validate().is_ok()
            && self.share.is_finite()
            && self.edges_m.iter().all(|edge| edge.length() < 2e7)
    }
}

/// How a box of uneven reach around a point is filled along one axis: by one piece centred on the
/// point and, where one side reaches much further, by a few more on that side.
///
/// Each piece is the offset of its centre and its length.
pub(crate) fn pieces(behind: f32, ahead: f32) -> impl Iterator<Item = (f32, f32)> + Clone {
    const EVEN_RATIO: f32 = 1.6;
    const MOST_EXTRAS: f32 = 3.0;
    let (short, long) = (behind.min(ahead), behind.max(ahead));
    let is_even = long <= EVEN_RATIO * short;
    let count =
        if is_even { 0.0 } else { ((long - short) / (2.0 * short)).ceil().min(MOST_EXTRAS) };
    let (length, side) = ((long - short) / count, (ahead - behind).signum());
    let extras = (0..count as u8)
        .map(move |index| (side * (short + (f32::from(index) + 0.5) * length), length));
    [(0.0, if is_even { short + long } else { 2.0 * short })].into_iter().chain(extras)
}

/// Which of a step's samples are wanted.
#[derive(Clone, Copy)]
pub(crate) struct SampleRequest<'a> {
    /// Settings that only some sources understand, such as a radar's choice of sweeps.
    pub view: &'a (dyn Any + Sync),
    /// About how many samples there may be at most.
    pub most: usize,
    /// Whether samples that were seen but have no value are given, as NaN.
    pub with_valueless: bool,
}

/// Where a series gets its samples.
pub(crate) trait SampleSource: Any + Send + Sync {
    /// Hands over a step's samples in numbered batches, from any thread, so that they are never all
    /// in memory at once. Returns how many measurements each sample stands for.
    fn batches(
        &self,
        step: usize,
        request: &SampleRequest,
        take: &(dyn Fn(usize, &[Sample]) + Sync),
    ) -> Result<usize, FileError>;

    /// The least and the greatest value, and the number that are valid.
    fn extremes(&self) -> (Option<(f32, f32)>, u64);

    fn spread(&self) -> Spread;

    /// The box around what there is to see and its top, if that is less than the whole.
    fn sight(&self) -> Option<(Region, f64)> {
        None
    }
}

/// A list of samples for each step.
struct Listed(Vec<Vec<Sample>>);

impl SampleSource for Listed {
    fn batches(
        &self,
        step: usize,
        _: &SampleRequest,
        take: &(dyn Fn(usize, &[Sample]) + Sync),
    ) -> Result<usize, FileError> {
        self.0[step]
            .par_chunks(1 << 14)
            .enumerate()
            .for_each(|(number, batch)| take(number, batch));
        Ok(1)
    }

    fn extremes(&self) -> (Option<(f32, f32)>, u64) {
        // Extra samples stand for no measurement, and take a shade less than the whole share.
        let measured =
            self.0.iter().flatten().filter(|sample| sample.share != neighbours::EXTRA_SHARE);
        let values = measured.map(|sample| sample.value);
        (
            values.clone().reduce(f32::min).zip(values.clone().reduce(f32::max)),
            values.count() as u64,
        )
    }

    fn spread(&self) -> Spread {
        Spread::of(&Vec::from_iter(self.0.iter().flatten().map(|sample| sample.value)))
    }
}

struct Shared {
    name: String,
    units: String,
    timeline: Timeline,
    region: Region,
    top_m: f64,
    source: Box<dyn SampleSource>,
}

/// One quantity at scattered places, over time. Cheap to clone.
#[derive(Asset, TypePath, Clone)]
pub struct SampleSeries(Arc<Shared>);

impl SampleSeries {
    /// Points at one time. Each takes its shape from its nearest neighbours. Heights must be above
    /// sea level, and a point whose value is not finite is left out.
    pub fn from_points(
        name: &str,
        units: &str,
        points: impl IntoIterator<Item = (GeoPosition, f32)>,
    ) -> Result<Self, Invalid> {
        Self::from_point_steps(name, units, Timeline::default(), vec![points.into_iter().collect()])
    }

    /// The same, with a list of points for each step.
    pub fn from_point_steps(
        name: &str,
        units: &str,
        timeline: Timeline,
        steps: Vec<Vec<(GeoPosition, f32)>>,
    ) -> Result<Self, Invalid> {
        for (index, (position, _)) in steps.iter().flatten().enumerate() {
            let cause = "is `Ground`, but a point's height must be above sea level";
            let datum = if position.above == Above::SeaLevel {
                Ok(())
            } else {
                Err(Invalid::new("above", cause))
            };
            datum.and(position.validate()).within(index).within("points")?;
        }
        Self::from_samples(
            name,
            units,
            timeline,
            steps.iter().map(|points| neighbours::shaped(points)).collect(),
        )
    }

    /// Samples with shapes of their own: a list for each step.
    pub fn from_samples(
        name: &str,
        units: &str,
        timeline: Timeline,
        steps: Vec<Vec<Sample>>,
    ) -> Result<Self, Invalid> {
        if steps.len() != timeline.count() {
            return Err(Invalid::new(
                "steps",
                format!("number {}, but the timeline has {}", steps.len(), timeline.count()),
            ));
        } else if let Some(index) = steps.iter().flatten().position(|sample| !sample.is_sound()) {
            return Err(Invalid::new(
                &index.to_string(),
                "is not a finite value at a place on earth",
            )
            .within("samples"));
        }
        let places = steps.iter().flatten().map(|sample| Region::point(sample.lat, sample.lon));
        let region = places
            .reduce(|all, point| all.union(&point))
            .ok_or(Invalid::new("samples", "hold no value"))?;
        let top_m = steps.iter().flatten().map(|sample| sample.altitude_m).fold(1.0, f32::max);
        Ok(Self::of_source(name, units, timeline, region, top_m.into(), Listed(steps)))
    }

    pub(crate) fn of_source(
        name: &str,
        units: &str,
        timeline: Timeline,
        region: Region,
        top_m: f64,
        source: impl SampleSource,
    ) -> Self {
        let source = Box::new(source);
        Self(Arc::new(Shared {
            name: name.into(),
            units: units.into(),
            timeline,
            region,
            top_m,
            source,
        }))
    }

    /// What the values are of.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The values' units; empty if unknown.
    pub fn units(&self) -> &str {
        &self.0.units
    }

    /// When its steps stand.
    pub fn timeline(&self) -> &Timeline {
        &self.0.timeline
    }

    /// The box around its points, or around all that its radars reach.
    pub fn region(&self) -> Region {
        self.0.region
    }

    /// How high above sea level there may be samples.
    pub fn top_m(&self) -> f64 {
        self.0.top_m
    }

    /// Where its samples come from, if that is a `T`.
    pub(crate) fn source<T: SampleSource>(&self) -> Option<&T> {
        (&*self.0.source as &dyn Any).downcast_ref()
    }

    /// The samples of a step or of the last, each passed through `place`, in some number of lists.
    /// With them comes how many measurements each stands for.
    pub(crate) fn map_samples<T: Send>(
        &self,
        step: usize,
        request: &SampleRequest,
        place: impl Fn(Sample) -> T + Sync,
    ) -> Result<(Vec<Vec<T>>, usize), FileError> {
        let lists = Mutex::new(Vec::new());
        let take = |number: usize, batch: &[Sample]| {
            let placed = Vec::from_iter(batch.iter().copied().map(&place));
            lists.lock().unwrap_or_else(PoisonError::into_inner).push((number, placed));
        };
        let stride =
            self.0.source.batches(step.min(self.timeline().count() - 1), request, &take)?;
        let mut lists = lists.into_inner().unwrap_or_else(PoisonError::into_inner);
        lists.sort_by_key(|(number, _)| *number);
        Ok((lists.into_iter().map(|(_, placed)| placed).collect(), stride))
    }

    /// The least and the greatest value in its files, and the number that are valid.
    pub fn extremes(&self) -> (Option<(f32, f32)>, u64) {
        self.0.source.extremes()
    }

    /// How its values are spread, over all steps.
    pub fn spread(&self) -> Spread {
        self.0.source.spread()
    }

    /// The box around what there is to see, and how high that reaches.
    pub fn sight(&self) -> (Region, f64) {
        self.0.source.sight().unwrap_or_else(|| (self.region().grown(100.0), self.top_m()))
    }

    /// The customary colours of a radar's moment, or else ones that suit the values.
    pub fn suggested_transfer(&self) -> TransferFunction {
        TransferFunction::for_radar(self.name()).unwrap_or_else(|| self.spread().suited_transfer())
    }
}

/// Two series are equal if one is a clone of the other.
impl PartialEq for SampleSeries {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for SampleSeries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SampleSeries({}, {} steps)", self.name(), self.timeline().count())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn pieces_fill_an_uneven_reach_exactly() {
        let pieces = |behind, ahead| super::pieces(behind, ahead).collect::<Vec<_>>();
        assert_eq!(pieces(1.0, 1.5), [(0.0, 2.5)]);
        assert_eq!(pieces(4.0, 1.0), [(0.0, 2.0), (-1.75, 1.5), (-3.25, 1.5)]);
    }
}
