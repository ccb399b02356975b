//! Radar gates and scattered points as a kind of layer.

use bevy::prelude::*;

use super::kind::series_read_by_a_format;
use super::{LayerKind, ProbeQuery, Reading, Summary};
use crate::FileError;
use crate::color::TransferFunction;
use crate::field::{Moment, Sample, SampleSeries};
use crate::geo::{Region, distance_m};
use crate::radar::{GateReading, Network};
use crate::splat::Splats;

/// No radar takes longer to scan a volume.
const LONGEST_VOLUME_S: f64 = 900.0;

/// The detail of a radar's [`Reading`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GateReadings {
    /// Every gate over the place, from the lowest up.
    pub column: Vec<GateReading>,
    /// The one nearest in height; `None` if the view's one sweep has none there.
    pub nearest: Option<GateReading>,
    /// Whether the height was scanned, so that the nearest gate answers.
    pub is_covered: bool,
}

/// The detail of the [`Reading`] of scattered points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointReading {
    /// The nearest.
    pub point: Sample,
    /// How far that is from the place.
    pub distance_m: f64,
}

impl LayerKind for SampleSeries {
    const KIND: &'static str = "samples";

    series_read_by_a_format!(Splats, "SplatPlugin");

    fn region(&self) -> Result<Region, FileError> {
        Ok(self.region())
    }

    fn sight(&self) -> Result<(Region, f64), FileError> {
        Ok(self.sight())
    }

    /// The last to have begun, which is the one that is drawn.
    fn step_at(&self, moment: Moment) -> Option<usize> {
        let moments = self.timeline().moments();
        let step = moments.partition_point(|start| *start <= moment).checked_sub(1)?;
        let lasts_s = if self.network().is_some() { LONGEST_VOLUME_S } else { 0.0 };
        (step + 1 < moments.len() || moment.seconds_since(moments[step]) <= lasts_s).then_some(step)
    }

    fn default_transfer(&self) -> Option<TransferFunction> {
        Some(self.suggested_transfer())
    }

    fn summary(&self) -> Result<Summary, FileError> {
        let (range, count) = self.extremes();
        Ok(Summary { range, count, ..default() })
    }

    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let Some(network) = self.network() else { return nearest_point(self, query) };
        let start = self.timeline().moment_at(query.step as f64);
        let age_s = query.moment.map_or(0.0, |moment| moment.seconds_since(start));
        Ok(nearest_gate(network, query)?.map(|mut reading| {
            reading.warnings.extend((age_s > LONGEST_VOLUME_S).then(|| {
                format!(
                    "the radar's last volume before that time is {:.0} minutes old",
                    age_s / 60.0
                )
            }));
            reading
        }))
    }
}

/// With no height, the value is that of the lowest gate, or of the view's one sweep.
fn nearest_gate(network: &Network, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
    let column =
        network.column(query.position.lat, query.position.lon, query.step, &query.radar)?;
    if column.is_empty() {
        return Ok(None);
    }
    let altitude_m = query.has_height.then(|| query.altitude_m());
    let nearest = GateReading::nearest(&column, altitude_m).cloned();
    let is_covered = altitude_m.is_none_or(|altitude_m| GateReading::covers(&column, altitude_m));
    let reading = match &nearest {
        None => Reading::in_words("not scanned by that sweep"),
        Some(_) if !is_covered => Reading::in_words("not scanned at this height"),
        Some(gate) => Reading::or_else(
            gate.value,
            if gate.is_range_folded { "range folded" } else { "no echo" },
        )
        .with_origin(format!("gate at {:.0} m", gate.position.height_m)),
    };
    Ok(Some(reading.with_detail(GateReadings { column, nearest, is_covered })))
}

fn nearest_point(series: &SampleSeries, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
    let altitude_m = query.has_height.then(|| query.altitude_m());
    let with_distance = |point: Sample| {
        let rise_m = altitude_m.map_or(0.0, |altitude_m| altitude_m - f64::from(point.altitude_m));
        PointReading {
            point,
            distance_m: distance_m(query.position, point.position()).hypot(rise_m),
        }
    };
    // Those with a smaller share only fill the space between measurements.
    let measured =
        series.samples(query.step, &query.radar)?.into_iter().filter(|point| point.share == 1.0);
    let nearest = measured.map(with_distance).min_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
    Ok(nearest.map(|nearest| {
        Reading::of(nearest.point.value)
            .with_origin(format!("at the nearest point, {:.0} m away", nearest.distance_m))
            .with_detail(nearest)
    }))
}
