//! The benchmark's view of where the time goes.

use std::time::{Duration, Instant};

use super::brick::Brick;
use super::kernel::{self, Stage};
use super::layer::Layer;
use crate::coverage::Study;

impl Study {
    /// For the benchmark, and no part of the interface: the lanes of a vector, and the time of each stage over all links.
    #[doc(hidden)]
    pub fn time_stages(&self) -> (usize, [(&'static str, Duration); 4]) {
        let (mut layer, mut before) = (Layer::default(), Duration::ZERO);
        let stages = [
            ("route", Stage::Route),
            ("profile", Stage::Profile),
            ("geometry", Stage::Geometry),
            ("loss", Stage::Loss),
        ];
        let times = stages.map(|(name, stage)| {
            let start = Instant::now();
            for brick in Brick::all(&self.lattice) {
                self.counting().for_each(|source| {
                    layer.compute_up_to(stage, self, source, &brick, 1, &|| false)
                });
            }
            let took = start.elapsed();
            (name, took.saturating_sub(std::mem::replace(&mut before, took)))
        });
        (kernel::lane_count(), times)
    }
}
