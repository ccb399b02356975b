//! Stations as a kind of layer.

use bevy::prelude::*;

use super::kind::{nearest_step, series_read_by_a_format};
use super::{LayerKind, ProbeQuery, Reading, Summary};
use crate::FileError;
use crate::color::TransferFunction;
use crate::field::{Moment, StationSeries};
use crate::geo::{GeoPosition, Region, distance_m};
use crate::stations::{self, Stations};

/// A station further away than this says nothing of a place.
const REACH_M: f64 = 50_000.0;

/// The detail of a network's [`Reading`]: the nearest station within 50 km.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StationReading {
    /// What it is called.
    pub name: String,
    /// Where it is.
    pub position: GeoPosition,
    /// How far that is from the place.
    pub distance_m: f64,
}

impl LayerKind for StationSeries {
    const KIND: &'static str = "stations";

    series_read_by_a_format!(Stations, "StationsPlugin");

    fn region(&self) -> Result<Region, FileError> {
        Ok(self.region())
    }

    fn sight(&self) -> Result<(Region, f64), FileError> {
        Ok((self.region().grown(5000.0), 0.0))
    }

    /// The last to have begun.
    fn step_at(&self, moment: Moment) -> Option<usize> {
        let begun = self.step_at(moment).filter(|_| self.timeline().count() > 1);
        begun.or_else(|| nearest_step(self.timeline(), moment))
    }

    fn default_transfer(&self) -> Option<TransferFunction> {
        Some(stations::suggested_transfer(self))
    }

    fn summary(&self) -> Result<Summary, FileError> {
        let readings = self.stations().iter().flat_map(|station| &station.readings);
        let values = readings.map(|(_, value)| *value).filter(|value| !value.is_nan());
        Ok(Summary {
            range: values.clone().reduce(f32::min).zip(values.clone().reduce(f32::max)),
            count: values.count() as u64,
            size: vec![self.stations().len()],
            ..default()
        })
    }

    /// The nearest station, and of those at one place the first that has a reading.
    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let timeline = self.timeline();
        // In a gap between two steps, the earlier has run out.
        let moment = query
            .moment
            .filter(|_| timeline.is_dated())
            .unwrap_or(timeline.moment_at(query.step as f64));
        let all = self.stations().iter().map(|station| {
            (distance_m(query.position, station.position), self.reading(station, moment), station)
        });
        let nearest =
            all.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.is_none().cmp(&b.1.is_none())));
        Ok(nearest.filter(|(distance_m, ..)| *distance_m <= REACH_M).map(
            |(distance_m, value, station)| {
                let name = station.name.clone();
                Reading::or_else(value, "no reading")
                    .with_origin(format!("at {name}, {:.1} km away", distance_m / 1000.0))
                    .with_detail(StationReading { name, position: station.position, distance_m })
            },
        ))
    }
}
