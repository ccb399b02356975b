//! What the demo costs to draw: a frame while it is orbited, and the memory of one picture.

use std::process::Command;
use std::time::Duration;

use bevy::light::cluster::ClusterConfig;
use bevy::prelude::*;
use bevy_tropo::budget::FrameBudget;
use bevy_tropo::formats::png;
use bevy_tropo::headless::{Adapter, Headless};
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;

use crate::support::{Table, folder, median, output_of, timed};

const ORBIT_SIZE: [u32; 2] = [1920, 1080];
const DEGREES_A_FRAME: f64 = 1.0;
/// In which the budget finds its scale, and the driver compiles what it puts off until a draw.
const UNTIMED_FRAMES: usize = 10;
const TIMED_FRAMES: usize = 15;
/// What version 0.1.0 took on lavapipe.
const FIRST_PEAK_MB: f64 = 1500.0;

/// The same turn with the budget and without, as the window draws it on this adapter.
pub fn orbit(table: &mut Table) -> Result {
    let mut app = Headless::new()?;
    let (target, world) = (app.target(ORBIT_SIZE), app.world_mut());
    world.resource_mut::<Inspector>().panel = false;
    let msaa = if Adapter::find()?.is_software { Msaa::Off } else { Msaa::Sample4 };
    let camera =
        world.spawn((GlobeCamera::default(), msaa, ClusterConfig::Single, target.clone())).id();
    TropoScene::demo().replace_open(world);
    app.settle(|_| ())?;
    let start = *app.world().get::<GlobeCamera>(camera).ok_or("no camera")?;

    let mut frame_time = |budget: FrameBudget, name: &str| -> Result<Duration> {
        app.insert_resource(budget).world_mut().entity_mut(camera).insert(start);
        let mut frame = |_| {
            let mut view = app.world_mut().get_mut::<GlobeCamera>(camera).ok_or("no camera")?;
            view.heading_deg += DEGREES_A_FRAME;
            Ok(timed(|| Ok(app.step()?))?.0)
        };
        median(UNTIMED_FRAMES, &mut frame)?;
        let time = median(TIMED_FRAMES, &mut frame)?;
        app.world_mut().get_mut::<GlobeCamera>(camera).ok_or("no camera")?.heading_deg += 1.0;
        png::write(&folder()?.join(format!("orbit-{name}.png")), &app.picture(&target)?)?;
        Ok(time)
    };
    let full = frame_time(FrameBudget::off(), "full")?;
    let ours = frame_time(FrameBudget::default(), "coarse")?;
    let peer = ("the same frame at full resolution", full);
    table.add("a frame while orbiting the demo", ours, peer, [4.0, 10.0]);
    Ok(())
}

/// Of a whole process, by the kernel's own count.
pub fn memory(table: &mut Table) -> Result {
    let (picture, report) = (folder()?.join("demo.png"), folder()?.join("demo-memory.txt"));
    let mut command = Command::new("time");
    command.args(["--format", "%M", "--output"]).arg(&report).arg(env!("CARGO_BIN_EXE_tropo"));
    output_of(command.args(["render", "--size", "1280x720", "--output"]).arg(picture))?;
    let kibibytes: f64 = std::fs::read_to_string(report)?.trim().parse()?;
    let first = ("version 0.1.0 on lavapipe", FIRST_PEAK_MB);
    table.add_memory("peak memory of rendering the demo", kibibytes * 1024e-6, first, [0.6, 0.3]);
    Ok(())
}
