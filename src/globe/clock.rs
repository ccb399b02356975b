//! The one clock that every layer follows.

use std::sync::atomic::{AtomicBool, Ordering};

use bevy::prelude::*;

use super::Activity;
use crate::field::{Moment, Timeline};

/// After a slow frame or a pause, play goes on from no more than this much later.
const LONGEST_FRAME_S: f64 = 0.5;

/// The time that is shown. It runs through the steps of every entity with a [`Timeline`].
#[derive(Resource, Debug, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct SceneClock {
    /// The moment shown; `None` for the first step.
    pub now: Option<Moment>,
    /// Whether it runs.
    pub playing: bool,
    /// Whether it starts again at the end, or stops.
    pub looping: bool,
    /// Whether grids are blended between their steps, or each step holds until the next.
    pub blends_steps: bool,
    /// How fast it runs. It waits for a layer whose next step is still being read.
    pub steps_per_second: f32,
    #[reflect(ignore)]
    steps: Timeline,
    #[reflect(ignore)]
    is_held: AtomicBool,
}

impl Default for SceneClock {
    fn default() -> Self {
        Self {
            now: None,
            playing: false,
            looping: true,
            blends_steps: true,
            steps_per_second: 2.0,
            steps: Timeline::default(),
            is_held: AtomicBool::new(false),
        }
    }
}

impl SceneClock {
    /// The steps of all layers together.
    pub fn steps(&self) -> &Timeline {
        &self.steps
    }

    /// The moment shown.
    pub fn moment(&self) -> Moment {
        self.now.unwrap_or(self.steps.moments()[0])
    }

    /// How far through its own steps it is.
    pub fn position(&self) -> f64 {
        self.steps.position_of(self.moment())
    }

    /// Goes to a position among its own steps.
    pub fn seek(&mut self, position: f64) {
        self.now = Some(self.steps.moment_at(position));
    }

    /// How far through a layer's steps it is. Outside them, the nearest is shown.
    pub fn position_in(&self, timeline: &Timeline) -> f64 {
        let position = match timeline.is_dated() || !self.steps.is_dated() {
            true => timeline.position_of(self.moment()),
            false => self.position().min(timeline.count() as f64 - 1.0),
        };
        if self.blends_steps { position } else { position.floor() }
    }

    /// Keeps it from running on in the next frame.
    pub(crate) fn hold(&self) {
        self.is_held.store(true, Ordering::Relaxed);
    }
}

pub(super) fn gather_steps(
    mut clock: ResMut<SceneClock>,
    timelines: Query<Ref<Timeline>>,
    mut known_count: Local<usize>,
) {
    let count = timelines.iter().len();
    if std::mem::replace(&mut *known_count, count) == count
        && !timelines.iter().any(|timeline| timeline.is_changed())
    {
        return;
    }
    let dated = timelines.iter().filter(|timeline| timeline.is_dated());
    let mut moments: Vec<Moment> = dated.flat_map(|timeline| timeline.moments().to_vec()).collect();
    moments.sort_unstable();
    moments.dedup();
    let most_steps = timelines.iter().map(|timeline| timeline.count()).max().unwrap_or(1);
    clock.steps = Timeline::new(moments).unwrap_or(Timeline::undated(most_steps));
}

pub(super) fn run(
    mut clock: ResMut<SceneClock>,
    time: Res<Time<Real>>,
    activity: Res<Activity>,
    mut rest_s: Local<f64>,
) {
    let was_held = clock.is_held.swap(false, Ordering::Relaxed);
    let last = clock.steps.count() as f64 - 1.0;
    if !clock.playing || last == 0.0 {
        return;
    }
    activity.mark_busy();
    let steps =
        time.delta_secs_f64().min(LONGEST_FRAME_S) * f64::from(clock.steps_per_second.max(0.0));
    let position = clock.position();
    if was_held {
    } else if position < last {
        // Each step is passed through, so that the layers can read ahead.
        clock.seek((position + steps).min(position.floor() + 1.999).min(last));
    } else if !clock.looping {
        clock.playing = false;
    } else {
        // The last step is shown for as long as any other.
        *rest_s += steps;
        if *rest_s >= 1.0 {
            *rest_s = 0.0;
            clock.seek(0.0);
        }
    }
}
