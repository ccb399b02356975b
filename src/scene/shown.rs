//! A layer's field, for code that matches on Tropo's own kinds of data.

use crate::FileError;
use crate::field::{GridSeries, SampleSeries, StationSeries, Timeline};
use crate::geo::Region;
use crate::layer::LayerData;

/// The one field that a layer shows.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Shown<'a> {
    /// A field of model output.
    Grid(&'a GridSeries),
    /// A quantity measured at stations.
    Stations(&'a StationSeries),
    /// A radar's moment, or a quantity at scattered points.
    Samples(&'a SampleSeries),
    /// A layer of another [kind](crate::layer::LayerKind).
    Other(&'a LayerData),
}

impl<'a> Shown<'a> {
    /// What the values are of.
    pub fn name(self) -> &'a str {
        match self {
            Self::Grid(series) => series.name(),
            Self::Stations(series) => series.name(),
            Self::Samples(series) => series.name(),
            Self::Other(data) => data.name(),
        }
    }

    /// The values' units; empty if unknown.
    pub fn units(self) -> &'a str {
        match self {
            Self::Grid(series) => series.units(),
            Self::Stations(series) => series.units(),
            Self::Samples(series) => series.units(),
            Self::Other(data) => data.units(),
        }
    }

    /// When its steps stand.
    pub fn timeline(self) -> &'a Timeline {
        match self {
            Self::Grid(series) => series.timeline(),
            Self::Stations(series) => series.timeline(),
            Self::Samples(series) => series.timeline(),
            Self::Other(data) => data.timeline(),
        }
    }

    /// The box around all of it.
    pub fn region(self) -> Result<Region, FileError> {
        match self {
            Self::Grid(series) => series.region(),
            Self::Stations(series) => Ok(series.region()),
            Self::Samples(series) => Ok(series.region()),
            Self::Other(data) => data.region(),
        }
    }
}

impl<'a> From<&'a LayerData> for Shown<'a> {
    fn from(data: &'a LayerData) -> Self {
        let known = data.get().map(Self::Grid).or(data.get().map(Self::Samples));
        known.or(data.get().map(Self::Stations)).unwrap_or(Self::Other(data))
    }
}
