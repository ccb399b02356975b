//! What the layers hold at a place. It is always the data's own cell: nothing is resampled.

mod gates;
mod radio;

pub use gates::GateColumn;
pub use radio::{RadioLink, Signals, TrackReading};
use std::sync::{Arc, OnceLock};

use bevy::prelude::*;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use crate::FileError;
use crate::field::{GridColumn, GridSeries, Mosaic};
use crate::geo::GeoPosition;
use crate::globe::{Activity, GlobeSystems, Ground, SceneClock};
use crate::volume::Volume;

/// On an entity with a [`GeoPosition`]: reads every visible [`Volume`] there at all of its steps,
/// every radar's gates, and every emitter's signal.
#[derive(Component, Default)]
#[require(GeoPosition)]
pub struct Probe {
    traces: Vec<Trace>,
    gates: Vec<GateColumn>,
    signals: radio::Latest<GeoPosition, Signals>,
}

impl Probe {
    /// `None` until they are first computed, and while there is no coverage.
    pub fn signals(&self) -> Option<Result<&Signals, &crate::Invalid>> {
        self.signals.answer()
    }

    /// One for each visible layer of radar.
    pub fn gates(&self) -> &[GateColumn] {
        &self.gates
    }

    /// One for each visible volume.
    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }
}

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
        let (own, slots, ground) = (series.clone(), steps.clone(), ground.clone());
        let task = AsyncComputeTaskPool::get().spawn(async move {
            let mut order: Vec<usize> = (0..slots.len()).collect();
            order.sort_by_key(|step| step.abs_diff(first));
            for step in order {
                slots[step].get_or_init(|| own.column(place.0, place.1, step, &ground));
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

/// Keeps each [`Probe`], [`RadioLink`] and [`TrackReading`] up to date.
pub struct ProbePlugin;

impl Plugin for ProbePlugin {
    fn build(&self, app: &mut App) {
        app.register_required_components::<crate::field::Track, TrackReading>().add_systems(
            PostUpdate,
            (trace, gates::read_gates, radio::read_signals)
                .chain()
                .after(GlobeSystems::Place)
                .before(bevy::asset::AssetEventSystems),
        );
    }
}

fn trace(
    mut probes: Query<(&mut Probe, &GeoPosition)>,
    volumes: Query<(Entity, &Volume, &Visibility)>,
    all_series: Res<Assets<GridSeries>>,
    ground: Res<Ground>,
    clock: Res<SceneClock>,
    activity: Res<Activity>,
) {
    for (mut probe, position) in &mut probes {
        let (mut before, place) = (std::mem::take(&mut probe.traces), (position.lat, position.lon));
        for (entity, volume, _) in
            volumes.iter().filter(|(.., visibility)| **visibility != Visibility::Hidden)
        {
            let Some(series) = all_series.get(&volume.0) else { continue };
            let is_current = |trace: &Trace| {
                (trace.volume, &trace.series, trace.place) == (entity, series, place)
            };
            let kept = before.iter().position(is_current).filter(|_| !ground.is_changed());
            probe.traces.push(match kept {
                Some(index) => before.swap_remove(index),
                None => Trace::start(
                    entity,
                    series,
                    place,
                    &ground,
                    clock.position_in(series.timeline()) as usize,
                ),
            });
        }
        if probe.traces.iter().any(|trace| !trace.task.is_finished()) {
            activity.mark_busy();
        }
    }
}
