//! A volume's column at a probe, over all of its steps.

use std::sync::{Arc, OnceLock};

use bevy::prelude::*;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::Probe;
use crate::FileError;
use crate::field::{GridColumn, GridSeries, Mosaic};
use crate::globe::{Activity, Ground, SceneClock};

type Steps = [OnceLock<Result<Option<GridColumn>, FileError>>];

/// One volume's column over time. It fills in the background, from the present step outwards.
pub struct Trace {
    volume: Entity,
    series: GridSeries,
    place: (f64, f64),
    steps: Arc<Steps>,
    task: Task<()>,
}

impl Trace {
    fn start(
        volume: Entity,
        series: &GridSeries,
        place: (f64, f64),
        ground: &Mosaic,
        first: usize,
    ) -> Self {
        let steps: Arc<Steps> = (0..series.timeline().count()).map(|_| OnceLock::new()).collect();
        let (shared, slots, ground) = (series.clone(), steps.clone(), ground.clone());
        let task = AsyncComputeTaskPool::get().spawn(async move {
            let mut order: Vec<usize> = (0..slots.len()).collect();
            order.sort_by_key(|step| step.abs_diff(first));
            for step in order {
                slots[step].get_or_init(|| shared.column(place.0, place.1, step, &ground));
                // Here the task ends if the probe has moved on, and other work gets a turn.
                bevy::tasks::futures_lite::future::yield_now().await;
            }
        });
        Self { volume, series: series.clone(), place, steps, task }
    }

    /// The volume's entity.
    pub fn volume(&self) -> Entity {
        self.volume
    }

    /// What the volume shows.
    pub fn series(&self) -> &GridSeries {
        &self.series
    }

    /// The column at a step: `None` until it is read, and `Ok(None)` if the grid is elsewhere then.
    pub fn column(&self, step: usize) -> Option<Result<Option<&GridColumn>, &FileError>> {
        Some(self.steps.get(step)?.get()?.as_ref().map(Option::as_ref))
    }
}

pub(super) fn trace(
    mut probes: Query<&mut Probe>,
    ground: Res<Ground>,
    clock: Res<SceneClock>,
    activity: Res<Activity>,
) {
    for mut probe in &mut probes {
        let Some(position) = probe.position else { continue };
        let Probe { traces, layers, .. } = &mut *probe;
        let (mut before, place) = (std::mem::take(traces), (position.lat, position.lon));
        for layer in &*layers {
            let Some(series) = layer.data().get::<GridSeries>() else { continue };
            let is_current = |trace: &Trace| {
                (trace.volume, &trace.series, trace.place) == (layer.layer(), series, place)
            };
            let first_step = clock.position_in(series.timeline()) as usize;
            traces.push(
                match before.iter().position(is_current).filter(|_| !ground.is_changed()) {
                    Some(index) => before.swap_remove(index),
                    None => Trace::start(layer.layer(), series, place, &ground, first_step),
                },
            );
        }
        if traces.iter().any(|trace| !trace.task.is_finished()) {
            activity.mark_busy();
        }
    }
}
