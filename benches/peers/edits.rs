//! How soon an edit shows: from changing a component until every cell's new value is ready for the renderer.

use std::time::Duration;

use bevy::prelude::*;
use bevy_tropo::prelude::*;

use crate::support::{Live, Table, median};

/// Short, so that waiting for a frame is not what is measured.
const FRAME: Duration = Duration::from_micros(300);
const RUNS: usize = 9;

pub fn run(scene: &TropoScene, table: &mut Table) -> Result {
    let mut live = Live::on_cpu(scene)?;
    let (whole, radios) = (live.finish(), live.radios.clone());
    let edit = |live: &mut Live,
                radio: usize,
                change: &dyn Fn(&mut Emitter, &mut GeoPosition)|
     -> Result<Duration> {
        let mut parts = live.world_mut().query::<(&mut Emitter, &mut GeoPosition)>();
        let (mut emitter, mut position) =
            parts.get_mut(live.world_mut(), radios[radio % radios.len()])?;
        change(&mut emitter, &mut position);
        Ok(live.until(CoverageStatus::is_current, FRAME))
    };

    // Each run takes another radio, so that none gains from the run before.
    let mut full = Vec::new();
    let coarse = median(RUNS, |run| {
        let coarse = edit(&mut live, 2 * run, &|_, at| at.lat += 0.002)?;
        full.push(live.finish());
        Ok(coarse)
    })?;
    let full = median(RUNS, |run| Ok(full[run]))?;
    table.add(
        "first coarse picture after a move",
        coarse,
        ("refining that radio", full),
        [16.0, 64.0],
    );
    let switch = median(RUNS, |run| {
        let time = edit(&mut live, run, &|emitter, _| emitter.enabled = false);
        edit(&mut live, run, &|emitter, _| emitter.enabled = true).and(time)
    })?;
    table.add("switching a radio off", switch, ("the whole scene", whole), [200.0, 1000.0]);
    let power = median(RUNS, |run| edit(&mut live, run, &|emitter, _| emitter.power_w *= 0.9))?;
    table.add("changing its power", power, ("the whole scene", whole), [200.0, 1000.0]);

    let dragged = median(RUNS, |_| edit(&mut live, 0, &|emitter, _| emitter.power_w *= 0.9))?;
    table.add(
        "the same, as its slider is dragged",
        dragged,
        ("the whole scene", whole),
        [200.0, 1000.0],
    );
    let dragged = median(RUNS, |_| edit(&mut live, 0, &|_, at| at.lat += 0.002))?;
    table.add(
        "each coarse picture as a radio is dragged",
        dragged,
        ("refining that radio", full),
        [16.0, 64.0],
    );
    Ok(())
}
