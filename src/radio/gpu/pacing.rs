//! How much work to give the GPU in one frame.
//!
//! Devices differ a thousandfold and timestamps are optional, so the allowance follows how long
//! the last slice took to come back. Only one is ever in flight.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bevy::render::render_resource::{CommandEncoder, PollType};
use bevy::render::renderer::RenderDevice;

/// Work is counted in profile samples. This much takes any GPU well under a millisecond.
const LEAST_ALLOWANCE: f64 = 1e6;
const MOST_ALLOWANCE: f64 = 4e9;
/// A pass or a dispatch takes about as long on any device, so it costs a share of the allowance:
/// so many leave nothing. Metal loses the device beyond about 2000 passes in one submission.
const PASSES_A_SLICE: f64 = 150.0;
const DISPATCHES_A_SLICE: f64 = 1000.0;

/// What all coverages may spend in a frame.
pub struct Allowance {
    pub whole: f64,
    work: f64,
    overhead: f64,
    start: Instant,
}

impl Allowance {
    pub fn is_left(&self) -> bool {
        self.work + self.overhead < self.whole
    }

    pub fn charge(&mut self, work: f64) {
        self.work += work;
    }

    pub fn charge_dispatches(&mut self, count: usize) {
        self.overhead += count as f64 * self.whole / DISPATCHES_A_SLICE;
    }

    pub fn charge_pass(&mut self) {
        self.overhead += self.whole / PASSES_A_SLICE;
    }
}

struct InFlight {
    /// The time that it took, once it is back.
    turnaround: Arc<OnceLock<Duration>>,
    /// Whether its work came near its allowance. If not, its time says nothing of a larger one.
    was_full: bool,
    was_empty: bool,
}

pub struct Pacing {
    allowance: f64,
    in_flight: Option<InFlight>,
    /// About what a frame takes with no slice in it.
    quickest: Option<Duration>,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { allowance: LEAST_ALLOWANCE, in_flight: None, quickest: None }
    }
}

impl Pacing {
    /// `None` while the last slice is still running. A slice may lengthen a frame by `slice_time`,
    /// or by the frame's own time if that is longer.
    pub fn allowance(&mut self, device: &RenderDevice, slice_time: Duration) -> Option<Allowance> {
        if let Some(InFlight { turnaround, was_full, was_empty }) = &self.in_flight {
            // A lost device is reported by the renderer.
            device.poll(PollType::Poll).ok()?;
            let took = *turnaround.get()?;
            let mut quickest = self.quickest.map_or(took, |quickest| quickest.min(took));
            if self.allowance <= LEAST_ALLOWANCE {
                // So little work cannot be what made the frame slow.
                quickest = took;
            }
            let aim = quickest.saturating_add(quickest.max(slice_time));
            let change = (aim.as_secs_f64() / took.as_secs_f64().max(1e-6)).clamp(0.5, 2.0);
            if *was_full || change < 1.0 && !was_empty {
                self.allowance = (self.allowance * change).clamp(LEAST_ALLOWANCE, MOST_ALLOWANCE);
            }
            self.quickest = Some(quickest);
            self.in_flight = None;
        }
        Some(Allowance { whole: self.allowance, work: 0.0, overhead: 0.0, start: Instant::now() })
    }

    pub fn submitted(&mut self, encoder: &mut CommandEncoder, allowance: Allowance) {
        let turnaround = Arc::new(OnceLock::new());
        self.in_flight = Some(InFlight {
            turnaround: turnaround.clone(),
            was_full: allowance.work >= 0.75 * allowance.whole,
            was_empty: allowance.work == 0.0,
        });
        encoder.on_submitted_work_done(move || {
            turnaround.get_or_init(|| allowance.start.elapsed());
        });
    }
}
