//! The radar gates over a probe.

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::Probe;
use crate::FileError;
use crate::field::SampleSeries;
use crate::globe::{Activity, SceneClock};
use crate::radar::{GateReading, RadarView};

type Readings = Result<Vec<GateReading>, FileError>;

/// One radar layer's gates over a place, at the present step.
pub struct GateColumn {
    layer: Entity,
    asked: (SampleSeries, (f64, f64), usize, RadarView),
    readings: Option<Readings>,
    task: Option<Task<Readings>>,
}

impl GateColumn {
    /// The layer's entity.
    pub fn layer(&self) -> Entity {
        self.layer
    }

    /// What the layer shows.
    pub fn series(&self) -> &SampleSeries {
        &self.asked.0
    }

    /// From the lowest up; `None` until they are first read.
    pub fn readings(&self) -> Option<Result<&[GateReading], &FileError>> {
        Some(self.readings.as_ref()?.as_deref())
    }
}

pub(super) fn read_gates(
    mut probes: Query<&mut Probe>,
    views: Query<&RadarView>,
    clock: Res<SceneClock>,
    activity: Res<Activity>,
) {
    for mut probe in &mut probes {
        let Some(position) = probe.position else { continue };
        let Probe { gates, layers, .. } = &mut *probe;
        let mut before = std::mem::take(gates);
        for (layer, series) in layers
            .iter()
            .filter_map(|read| Some((read.layer(), read.data().get::<SampleSeries>()?)))
        {
            let Some(view) = views.get(layer).ok().filter(|_| series.network().is_some()) else {
                continue;
            };
            let asked = (
                series.clone(),
                (position.lat, position.lon),
                clock.position_in(series.timeline()) as usize,
                *view,
            );
            let old = before
                .iter()
                .position(|column| column.layer == layer && column.asked.0 == *series)
                .map(|index| before.swap_remove(index));
            let mut column = match old {
                Some(old) if old.asked == asked || old.task.is_some() => old,
                old => {
                    let (series, (lat, lon), step, view) = asked.clone();
                    let read = async move {
                        series
                            .network()
                            .map_or(Ok(Vec::new()), |network| network.column(lat, lon, step, &view))
                    };
                    GateColumn {
                        layer,
                        asked,
                        readings: old.and_then(|column| column.readings),
                        task: Some(AsyncComputeTaskPool::get().spawn(read)),
                    }
                }
            };
            if let Some(task) = &mut column.task {
                activity.mark_busy();
                if let Some(readings) = check_ready(task) {
                    column.readings = Some(readings);
                    column.task = None;
                }
            }
            gates.push(column);
        }
    }
}
