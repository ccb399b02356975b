//! Before the GPU computes a coverage, it computes a few of its columns, and is held to the CPU.
//!
//! No test can run every driver, and a miscompiled shader draws a convincing picture.

use std::sync::Arc;
use std::time::Instant;

use super::background::Background;
use super::device::Gpu;
use super::runner::Runner;
use crate::coverage::engine::sum::SumPlan;
use crate::coverage::{Computed, CoverageView, GpuKernel, Study};
use crate::field::Lattice;
use crate::invalid::Invalid;
use crate::radio::job::Order;

/// Along each side of the region.
const COLUMNS: usize = 11;
/// Twice what any cell may be off by.
const TOLERANCE_DB: f32 = 0.5;
/// A model may step where a horizon moves by a sample, and rounding can put a whole column on the other side.
const TOLERATED_SHARE: f64 = 0.03;

/// What a trial vouches for.
#[derive(Clone, PartialEq)]
pub struct Subject {
    kernel: Option<GpuKernel>,
    /// Over the sea, the horizons and windows have nothing to get wrong.
    has_relief: bool,
}

impl Subject {
    /// `None` if the study has no link to try.
    pub fn of(study: &Study) -> Option<Self> {
        let [lowest_m, highest_m] = study.surface.range_m;
        let kernel = study.model.gpu_kernel.clone();
        (!study.sum_plan.terms.is_empty())
            .then_some(Self { kernel, has_relief: lowest_m < highest_m })
    }
}

pub struct Trial {
    pub subject: Subject,
    pub runner: Runner,
    expected: Background<Result<Computed, Invalid>>,
}

impl Trial {
    pub fn new(gpu: &mut Gpu, subject: Subject, order: &Order) -> Result<Self, String> {
        let study = Arc::new(sample_of(&order.study).map_err(|invalid| invalid.to_string())?);
        let mut runner = Runner::default();
        let budget_bytes = usize::MAX;
        let order =
            Order { study: study.clone(), keeps_values: true, budget_bytes, ..order.clone() };
        runner.accept(gpu, order);
        Ok(Self { subject, runner, expected: Background::spawn(move || study.try_compute(|_| ())) })
    }

    /// Once the runner is done and collected. `Ok(false)` while the CPU is not.
    pub fn has_passed(&self) -> Result<bool, String> {
        let Some(expected) = self.expected.take(Instant::now())? else { return Ok(false) };
        let expected = expected.map_err(|invalid| invalid.to_string())?.grid;
        let report = self.runner.job.report();
        let (mut cells, mut wrong, mut worst_db) = (0, 0, 0.0f32);
        for (found, expected) in report.values.iter().zip(expected.values()) {
            if !(found.is_nan() && expected.is_nan()) {
                let error_db = (found - expected).abs();
                cells += 1;
                wrong += u32::from(error_db > TOLERANCE_DB || error_db.is_nan());
                worst_db = worst_db.max(error_db);
            }
        }
        if f64::from(wrong) > TOLERATED_SHARE * f64::from(cells) {
            return Err(format!(
                "this GPU disagrees with the CPU in {wrong} of the first {cells} cells, by up to {worst_db:.1} dB"
            ));
        }
        Ok(true)
    }
}

/// The total power of its first and last emitter, in columns spread over its region.
fn sample_of(study: &Study) -> Result<Study, Invalid> {
    let terms = &study.sum_plan.terms;
    let ends = [terms.first(), terms.last()].map(|term| term.map(|term| term.id));
    let sources = study.sources.iter().filter(|source| ends.contains(&Some(source.id)));
    let mut sources = Vec::from_iter(sources.cloned());
    sources.iter_mut().for_each(|source| source.is_wanted = true);
    let mut coverage = study.coverage.clone();
    coverage.view = CoverageView::default();
    let lattice =
        Lattice::new(study.lattice.region(), [COLUMNS; 2], study.lattice.levels().clone())?;
    Ok(Study {
        sum_plan: SumPlan::new(&coverage, &sources),
        sources,
        coverage,
        shown: lattice.clone(),
        lattice,
        failure: Arc::default(),
        ..study.clone()
    })
}
