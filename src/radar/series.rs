//! Radars as one source of samples.

use super::gates::GateRequest;
use super::{Network, RadarView};
use crate::FileError;
use crate::color::Spread;
use crate::field::{Sample, SampleRequest, SampleSeries, SampleSource};
use crate::geo::Region;

/// No weather reaches higher.
const TOP_M: f64 = 20_000.0;

impl SampleSource for Network {
    fn batches(
        &self,
        step: usize,
        request: &SampleRequest,
        take: &(dyn Fn(usize, &[Sample]) + Sync),
    ) -> Result<usize, FileError> {
        let view: &dyn std::any::Any = request.view;
        let request = GateRequest {
            view: view.downcast_ref().copied().unwrap_or_default(),
            most: request.most,
            with_range_folded: request.with_valueless,
        };
        self.gate_batches(step, &request, take)
    }

    fn extremes(&self) -> (Option<(f32, f32)>, u64) {
        self.extremes()
    }

    fn spread(&self) -> Spread {
        self.spread()
    }

    fn sight(&self) -> Option<(Region, f64)> {
        Some(self.sight())
    }
}

impl SampleSeries {
    pub(super) fn of_network(network: Network) -> Self {
        let (name, units) = (network.quantity().to_owned(), network.units().to_owned());
        Self::of_source(&name, &units, network.timeline(), network.region(), TOP_M, network)
    }

    /// The radars, if that is where it comes from.
    pub fn network(&self) -> Option<&Network> {
        self.source()
    }

    /// The samples that are drawn at a step, or at the last. `view` matters only to radars.
    /// Range-folded gates have no value, and are not among them.
    pub fn samples(&self, step: usize, view: &RadarView) -> Result<Vec<Sample>, FileError> {
        let request = SampleRequest { view, most: usize::MAX, with_valueless: false };
        Ok(self.map_samples(step, &request, |sample| sample)?.0.concat())
    }
}
