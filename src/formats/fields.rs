//! The fields that some files hold together.

use super::GridFile;
use super::radar::RadarFiles;
use crate::field::{SampleSeries, StationSeries};

#[derive(Clone, Debug)]
pub(crate) enum Fields {
    Grids(GridFile),
    Radar(RadarFiles),
    Points(Vec<SampleSeries>),
    Stations(Vec<StationSeries>),
}

impl Fields {
    pub fn grids(&self) -> &[crate::field::GridSeries] {
        if let Self::Grids(file) = self { file.fields() } else { &[] }
    }

    pub fn samples(&self) -> &[SampleSeries] {
        match self {
            Self::Radar(files) => files.series(),
            Self::Points(all) => all,
            Self::Grids(_) | Self::Stations(_) => &[],
        }
    }

    pub fn stations(&self) -> &[StationSeries] {
        if let Self::Stations(all) = self { all } else { &[] }
    }

    pub fn has(&self, name: &str) -> bool {
        self.grids().iter().any(|field| field.name() == name)
            || self.samples().iter().any(|field| field.name() == name)
            || self.stations().iter().any(|field| field.name() == name)
    }

    pub fn is_empty(&self) -> bool {
        self.grids().is_empty() && self.samples().is_empty() && self.stations().is_empty()
    }

    /// The index of the one that is most worth showing.
    pub fn default_index(&self) -> usize {
        let Self::Grids(file) = self else { return 0 };
        file.fields().iter().position(|field| field == file.default_field()).unwrap_or(0)
    }

    /// Today's name of a field that a scene of version 1 calls `old`.
    pub fn renamed(&self, old: &str) -> Option<&str> {
        if let Self::Grids(file) = self { file.renamed(old) } else { None }
    }

    /// Both as one, if they are of one run. Radars are fused if they scanned on about the same day.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let start = |files: &RadarFiles| files.series()[0].timeline().moments()[0];
        match (self, other) {
            (Self::Grids(first), Self::Grids(second)) => first.joined(second).map(Self::Grids),
            (Self::Radar(first), Self::Radar(second))
                if start(first).seconds_since(start(second)).abs() < 86_400.0 =>
            {
                Some(Self::Radar(first.joined(second)))
            }
            _ => None,
        }
    }
}
