//! Timing, the table of ratios, and other processes.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::RadioPlugin;

#[derive(Default)]
pub struct Table(Vec<String>);

impl Table {
    /// `targets` are the ratio that must hold, and the one that is aimed for.
    pub fn add(
        &mut self,
        work: &str,
        ours: Duration,
        (peer, theirs): (&str, Duration),
        [must, goal]: [f64; 2],
    ) {
        let ratio = theirs.div_duration_f64(ours);
        let verdict = if ratio >= goal {
            "goal met"
        } else if ratio >= must {
            "must met"
        } else {
            "MISSED"
        };
        let row = format!(
            "| {work} | {ours:.2?} | {peer} | {theirs:.2?} | {ratio:.1} | {must} | {goal} | {verdict} |"
        );
        println!("{row}");
        self.0.push(row);
    }

    /// Here the ratio is ours to theirs, so the `targets` are the most that it may be.
    pub fn add_memory(
        &mut self,
        work: &str,
        ours_mb: f64,
        (peer, theirs_mb): (&str, f64),
        [must, goal]: [f64; 2],
    ) {
        let ratio = ours_mb / theirs_mb;
        let verdict = if ratio <= goal {
            "goal met"
        } else if ratio <= must {
            "must met"
        } else {
            "MISSED"
        };
        let row = format!(
            "| {work} | {ours_mb:.0} MB | {peer} | {theirs_mb:.0} MB | {ratio:.2} | {must} | {goal} | {verdict} |"
        );
        println!("{row}");
        self.0.push(row);
    }

    pub fn print(&self) {
        if !self.0.is_empty() {
            println!(
                "\n| work | Tropo | peer | its time | ratio | must | goal | |\n{}",
                self.0.join("\n")
            );
        }
    }
}

pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let start = Instant::now();
    work().map(|result| (start.elapsed(), result))
}

/// The middle time of some runs.
pub fn median(runs: usize, work: impl FnMut(usize) -> Result<Duration>) -> Result<Duration> {
    let mut times: Vec<Duration> = (0..runs).map(work).collect::<Result<_>>()?;
    times.sort();
    Ok(times[runs / 2])
}

/// What a command prints, if it succeeds.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().map_err(|error| {
        format!("{:?}: {error}. scripts/bench installs the peers", command.get_program())
    })?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// This program again, for one measurement.
pub fn alone(case: &str) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(std::env::args_os().skip(1)).args(["--alone", case]);
    Ok(command)
}

/// A script beside this file.
pub fn script(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "benches", "peers", name].iter().collect()
}

/// Where pictures are left to be looked at.
pub fn folder() -> Result<PathBuf> {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("peers");
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// A line of Linux's account of this process: `VmRSS` now, or `VmHWM` at most.
pub fn memory_mb(line: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once(line)?.1.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024 / 1_000_000)
}

/// A scene's coverage as the window computes it, without the drawing.
#[derive(Deref, DerefMut)]
pub struct Live {
    #[deref]
    app: App,
    coverage: Entity,
    pub radios: Vec<Entity>,
}

impl Live {
    pub fn on_cpu(scene: &TropoScene) -> Result<Self> {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, GlobePlugin, RadioPlugin))
            .insert_resource(Ground::new(scene.ground()));
        let (coverage, radios) = spawn_radios(app.world_mut(), scene)?;
        Ok(Self { app, coverage, radios })
    }

    /// The time until a condition holds, with frames this far apart.
    pub fn until(&mut self, done: fn(&CoverageStatus) -> bool, frame: Duration) -> Duration {
        let start = Instant::now();
        self.app.update();
        while !self.app.world().get(self.coverage).is_none_or(done) {
            std::thread::sleep(frame);
            self.app.update();
        }
        start.elapsed()
    }

    pub fn finish(&mut self) -> Duration {
        self.until(CoverageStatus::is_finished, Duration::from_millis(2))
    }
}

fn spawn_radios(world: &mut World, scene: &TropoScene) -> Result<(Entity, Vec<Entity>)> {
    let radios = world
        .spawn_batch(scene.emitters.iter().map(|(_, emitter, at)| (emitter.clone(), *at)))
        .collect();
    Ok((world.spawn(scene.coverage.clone().ok_or("the scene has no radios")?).id(), radios))
}

/// From spawning the radios to the last brick in the texture, with the shaders' compilation.
pub fn time_on_gpu(scene: &TropoScene) -> Result<Duration> {
    let mut app = Headless::new()?;
    let world = app.world_mut();
    world.resource_mut::<RadioSettings>().backend = Backend::Gpu;
    for heightfield in scene.heightfields() {
        let terrain = Terrain(world.add_asset(heightfield.clone()));
        world.spawn(terrain);
    }
    let (coverage, _) = spawn_radios(world, scene)?;
    let (time, ()) = timed(|| Ok(app.settle(|_| ())?))?;
    let problem =
        app.world().get::<CoverageStatus>(coverage).and_then(|status| status.problems().first());
    problem.map_or(Ok(time), |problem| Err(problem.clone().into()))
}
