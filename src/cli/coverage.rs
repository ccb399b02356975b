//! `tropo coverage`

use std::path::{Path, PathBuf};
use std::time::Instant;

use bevy::prelude::*;
use bevy_tropo::FileError;
use bevy_tropo::coverage::{Form, Study};
use bevy_tropo::formats::shards::{Bricks, Shard, ShardReport};
use bevy_tropo::headless::{Adapter, GpuError, Headless};
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{CoverageValues, GpuState};
use serde_json::json;

use super::exports::{Finished, Outputs};
use super::output::{self, Format, Progress};
use super::stage::BackendChoice;
use super::{Outcome, coverage_view, input, merge, online, render};

#[derive(clap::Args)]
pub struct Arguments {
    /// A scene with radios, or sites and their terrain
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
    /// Compute only this share of the bricks, on the CPU, into the folder that -o names; `tropo merge` joins them
    #[arg(long, value_name = "I/N", conflicts_with = "contours")]
    shard: Option<Shard>,
    /// What computes it
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendChoice,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    view: coverage_view::Arguments,
    #[command(flatten)]
    form: coverage_view::FormArguments,
    #[command(flatten)]
    tiles: online::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut scene = arguments.input.open(&arguments.files, &arguments.tiles.access)?;
    arguments.view.apply(&mut scene, &arguments.form)?;
    if let Some(shard) = arguments.shard {
        return compute_shard(arguments, scene, shard);
    }
    for (path, format) in arguments.outputs.checked(&scene)? {
        if scene.suit_format(format) {
            let cause = format!("{} can hold a map, but not a volume", path.display());
            if arguments.form.form() == Some(Form::Volume) {
                return Err(cause.into());
            }
            let height_m = TropoScene::USUAL_MAP_HEIGHT_M;
            output::warn(format!(
                "{cause}, so the result is a map at {height_m} m above ground (--height-m)"
            ));
        }
    }
    let study = ready(arguments, &mut scene)?;

    let start = Instant::now();
    let gpu = GpuState::NotStarted {
        is_hardware: || Adapter::find().is_ok_and(|adapter| !adapter.is_software),
    };
    let backend = Backend::from(arguments.backend);
    let on_gpu = (backend.choose(&study, gpu)? == Backend::Gpu)
        .then(|| compute_in_app(scene.clone(), arguments.backend));
    let finished = match on_gpu {
        // The app itself falls back, unless its whole device fails.
        Some(Err(error)) if backend == Backend::Auto && error.is::<GpuError>() => {
            output::warn(format!("The CPU computes the coverage, because {error}"));
            compute_on_cpu(&study)?
        }
        Some(outcome) => outcome?,
        None => compute_on_cpu(&study)?,
    };
    arguments.outputs.write(&scene, &study, &finished, start.elapsed(), &arguments.format)
}

fn ready(arguments: &Arguments, scene: &mut TropoScene) -> Outcome<Study> {
    arguments.tiles.apply(scene)?;
    arguments.tiles.fetch(scene, &[])?;
    Ok(input::study(scene, &arguments.files)?)
}

fn compute_shard(arguments: &Arguments, mut scene: TropoScene, shard: Shard) -> Outcome {
    let [folder] = &arguments.outputs.output[..] else {
        return Err("with --shard, -o names one folder".into());
    };
    if matches!(arguments.backend, BackendChoice::Gpu) {
        return Err("shards are computed on the CPU. Leave out --backend gpu".into());
    }
    let (study, start) = (ready(arguments, &mut scene)?, Instant::now());
    study.terrain_gaps().into_iter().for_each(output::warn);
    scene.cautions(&study).iter().for_each(output::warn);
    let kept_scene = folder.join(merge::SCENE);
    if kept_scene.exists() && !is_of_study(arguments, &kept_scene, &scene, &study) {
        let cause = "is a scene of other radios, terrain or settings, and `tropo merge` would read it. Choose another folder for the shards";
        return Err(FileError::new(&kept_scene, cause).into());
    }
    let (bricks, progress) = (Bricks::open(folder, &study)?, Progress::new("coverage"));
    if !kept_scene.exists() {
        scene.save(&kept_scene)?;
    }
    let ShardReport { computed, skipped, all, .. } =
        bricks.compute(shard, |share| progress.set(share))?;
    drop(progress);
    let seconds = start.elapsed().as_secs_f64();
    let json = json!({ "shard": shard.to_string(), "computed": computed, "skipped": skipped, "bricks": all, "seconds": seconds });
    let line = format!(
        "shard {shard}: {computed} bricks computed in {seconds:.2} s and {skipped} found done, of {all} in all"
    );
    arguments.format.print(&json, &[line])
}

/// Whether a scene file, read as `tropo merge` reads it, gives this study.
fn is_of_study(arguments: &Arguments, file: &Path, scene: &TropoScene, study: &Study) -> bool {
    let Ok(mut kept) = arguments.tiles.access.open(&[file.into()], &default()) else {
        return false;
    };
    kept.online = scene.online.clone();
    kept.fetch_terrain(&[], &arguments.tiles.access.cache.downloads(), &|_| ());
    kept.study().ok().flatten().is_some_and(|kept| Bricks::are_shared_by(&kept, study))
}

fn compute_on_cpu(study: &Study) -> Outcome<Finished> {
    study.terrain_gaps().into_iter().for_each(output::warn);
    let progress = Progress::new("coverage");
    let computed = study.try_compute(|share_done| progress.set(share_done))?;
    Ok(Finished { backend: Backend::Cpu, grid: computed.grid, served: computed.served })
}

fn compute_in_app(mut scene: TropoScene, backend: BackendChoice) -> Outcome<Finished> {
    let mut app = Headless::new()?;
    let world = app.world_mut();
    let mut settings = backend.settings();
    // Nothing will be edited.
    settings.cache_budget_bytes = 0;
    world.insert_resource(settings);
    // Whatever terrain was fetched is part of the scene by now.
    scene.online = default();
    scene.replace_open(world);
    let coverage = world.query_filtered::<Entity, With<Coverage>>().single(world)?;
    world.entity_mut(coverage).insert(CoverageValues::default());
    render::settle(&mut app)?;
    let (status, values) =
        app.world().entity(coverage).get_components::<(&CoverageStatus, &CoverageValues)>()?;
    let ((backend, grid), served) = status
        .backend()
        .zip(values.grid().cloned())
        .zip(status.served())
        .ok_or("the coverage did not finish")?;
    Ok(Finished { backend, grid, served })
}
