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
const MOST_ALLOWANCE: f64 = 2e9;
/// A slice may lengthen a frame by this much, or by the frame's own time if that is longer.
const SLICE_TIME: Duration = Duration::from_millis(12);

pub struct Pacing {
    allowance: f64,
    /// The time that the slice in flight took, once it is back; and whether it spent its allowance.
    in_flight: Option<(Arc<OnceLock<Duration>>, bool)>,
    /// About what a frame takes with no slice in it.
    quickest: Option<Duration>,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { allowance: LEAST_ALLOWANCE, in_flight: None, quickest: None }
    }
}

impl Pacing {
    /// `None` while the last slice is still running.
    pub fn allowance(&mut self, device: &RenderDevice) -> Option<f64> {
        if let Some((turnaround, was_full)) = &self.in_flight {
            // A lost device is reported by the renderer.
            device.poll(PollType::Poll).ok()?;
            let took = *turnaround.get()?;
            let mut quickest = self.quickest.map_or(took, |quickest| quickest.min(took));
            if self.allowance <= LEAST_ALLOWANCE {
                // So little work cannot be what made the frame slow.
                quickest = took;
            }
            let change = ((quickest + quickest.max(SLICE_TIME)).as_secs_f64()
                / took.as_secs_f64().max(1e-6))
            .clamp(0.5, 2.0);
            if *was_full || change < 1.0 {
                self.allowance = (self.allowance * change).clamp(LEAST_ALLOWANCE, MOST_ALLOWANCE);
            }
            self.quickest = Some(quickest);
            self.in_flight = None;
        }
        Some(self.allowance)
    }

    pub fn submitted(&mut self, encoder: &mut CommandEncoder, unspent: f64) {
        let (turnaround, start) = (Arc::new(OnceLock::new()), Instant::now());
        self.in_flight = Some((turnaround.clone(), unspent <= 0.0));
        encoder.on_submitted_work_done(move || {
            turnaround.get_or_init(|| start.elapsed());
        });
    }
}
