//! Measurements at fixed places.

use std::sync::Arc;

use bevy::prelude::{Asset, TypePath};

use super::{Moment, Timeline};
use crate::color::Spread;
use crate::geo::{GeoPosition, Region};
use crate::invalid::{Invalid, Within};

/// One instrument and its readings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// What it is called.
    pub name: String,
    /// Where it is.
    pub position: GeoPosition,
    /// When each reading's period began, and its value; NaN where missing.
    pub readings: Vec<(Moment, f32)>,
}

impl Station {
    /// The readings may be in any order.
    pub fn new(name: &str, position: GeoPosition, mut readings: Vec<(Moment, f32)>) -> Self {
        readings.sort_by_key(|(moment, _)| *moment);
        Self { name: name.to_owned(), position, readings }
    }
}

/// One quantity, as a network of stations measured it over time. Cheap to clone.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct StationSeries {
    name: String,
    units: String,
    stations: Arc<[Station]>,
    timeline: Timeline,
    /// How long a reading stands for.
    period_s: f64,
    spread: Spread,
}

impl StationSeries {
    /// There must be at least one reading.
    pub fn new(name: &str, units: &str, stations: Vec<Station>) -> Result<Self, Invalid> {
        for (index, station) in stations.iter().enumerate() {
            station.position.validate().within(index).within("stations")?;
        }
        let readings = stations.iter().flat_map(|station| &station.readings);
        let (mut moments, values): (Vec<Moment>, Vec<f32>) = readings.copied().unzip();
        moments.sort_unstable();
        moments.dedup();
        let pairs = stations.iter().flat_map(|station| station.readings.windows(2));
        let mut gaps_s: Vec<f64> = pairs.map(|pair| pair[1].0.seconds_since(pair[0].0)).collect();
        gaps_s.retain(|gap_s| *gap_s > 0.0);
        gaps_s.sort_unstable_by(f64::total_cmp);
        Ok(Self {
            name: name.to_owned(),
            units: units.to_owned(),
            stations: stations.into(),
            timeline: Timeline::new(moments)?,
            period_s: gaps_s.get(gaps_s.len() / 2).copied().unwrap_or(f64::INFINITY),
            spread: Spread::of(&values),
        })
    }

    /// The same, where the moments are those of [`Timeline::undated`].
    pub(crate) fn undated(self) -> Self {
        Self { timeline: Timeline::undated(self.timeline.count()), ..self }
    }

    /// What was measured.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The readings' units; empty if unknown.
    pub fn units(&self) -> &str {
        &self.units
    }

    /// The instruments.
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// Every moment at which any station has a reading.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// How the readings are spread.
    pub fn spread(&self) -> &Spread {
        &self.spread
    }

    /// The box around the stations.
    pub fn region(&self) -> Region {
        let places = self
            .stations
            .iter()
            .map(|station| Region::point(station.position.lat, station.position.lon));
        places.reduce(|all, place| all.union(&place)).unwrap_or(Region::EARTH)
    }

    /// The last step to have begun at a moment; `None` before the first, and once the last has run out.
    pub fn step_at(&self, at: Moment) -> Option<usize> {
        let moments = self.timeline.moments();
        let step = moments.partition_point(|start| *start <= at).checked_sub(1)?;
        (step + 1 < moments.len() || at.seconds_since(moments[step]) < self.period_s)
            .then_some(step)
    }

    /// A station's reading at a moment. A reading stands for the network's usual interval, and is
    /// never blended with the next. Series of one step hold at all times.
    pub fn reading(&self, station: &Station, at: Moment) -> Option<f32> {
        let at = if self.timeline.count() == 1 { self.timeline.moments()[0] } else { at };
        let begun = station.readings.partition_point(|(start, _)| *start <= at);
        let (start, value) = station.readings[..begun].last()?;
        (at.seconds_since(*start) < self.period_s && !value.is_nan()).then_some(*value)
    }
}

/// Two series are equal if one is a clone of the other.
impl PartialEq for StationSeries {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.stations, &other.stations)
    }
}
