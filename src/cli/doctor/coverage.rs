//! Coverage by each engine, against single links in double precision.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy_tropo::coverage::Study;
use bevy_tropo::field::Mosaic;
use bevy_tropo::headless::{Adapter, Headless};
use bevy_tropo::prelude::*;
use bevy_tropo::radio::CoverageValues;

use super::studio::{REGION, island};
use super::{Finding, Outcome};

/// The bounds that the engines are held to everywhere.
const CLOSE_DB: f64 = 0.1;
const LEAST_CLOSE_SHARE: f64 = 0.995;
const WORST_DB: f64 = 0.25;
const COMPARED_CELLS: usize = 1500;

fn coverage(side: u32, levels: u32) -> Coverage {
    let mut coverage = Coverage::new(REGION);
    coverage.cells = Cells::new(side, side, levels);
    coverage
}

fn emitters(mast_m: f64) -> [(Emitter, GeoPosition); 3] {
    [(146.0, 0.05, -0.04), (450.0, -0.03, 0.06), (915.0, -0.06, -0.05)].map(
        |(frequency_mhz, north_deg, east_deg)| {
            let GeoPosition { lat, lon, .. } = REGION.center();
            let mast = GeoPosition::above_ground(lat + north_deg, lon + east_deg, mast_m);
            (Emitter::new(frequency_mhz, 25.0), mast)
        },
    )
}

pub fn on_cpu() -> Outcome<Finding> {
    let study = Study::new(&coverage(128, 32), &Mosaic::from_iter([island()?]), emitters(30.0))?;
    let start = Instant::now();
    let grid = study.try_compute(|_| ())?.grid;
    judge(&study, &grid, start.elapsed())
}

pub fn on_gpu(adapter: &Adapter) -> Outcome<Finding> {
    let mut app = Headless::new()?;
    let world = app.world_mut();
    world.resource_mut::<RadioSettings>().backend = Backend::Gpu;
    let terrain = Terrain(world.add_asset(island()?));
    world.spawn(terrain);
    let radios = Vec::from_iter(world.spawn_batch(emitters(20.0)));
    let entity = world.spawn((coverage(16, 4), CoverageValues::default())).id();
    // The first run compiles the shaders.
    app.settle(|_| ())?;

    let world = app.world_mut();
    world.insert_batch(radios.into_iter().zip(emitters(30.0)));
    let timed = if adapter.is_software { coverage(64, 16) } else { coverage(512, 32) };
    world.entity_mut(entity).insert(timed);
    let start = Instant::now();
    app.step()?;
    while app.world().get(entity).is_some_and(is_running) {
        app.step()?;
    }
    let took = start.elapsed();
    app.settle(|_| ())?;

    let (status, values) =
        app.world().entity(entity).get_components::<(&CoverageStatus, &CoverageValues)>()?;
    if let Some(problem) = status.problems().first() {
        return Err(problem.as_str().into());
    } else if status.backend() != Some(Backend::Gpu) {
        return Err(format!("did not run on the GPU. {}", status.cautions().join(". ")).into());
    }
    let (study, grid) = status.study().zip(values.grid()).ok_or("gave no values")?;
    judge(study, grid, took)
}

fn is_running(status: &CoverageStatus) -> bool {
    !status.is_finished() && status.problems().is_empty()
}

fn judge(study: &Study, grid: &Grid, took: Duration) -> Outcome<Finding> {
    let (lattice, [width, length, _]) = (grid.lattice(), grid.lattice().size());
    let mut errors_db = Vec::new();
    for index in (0..lattice.cell_count()).step_by((lattice.cell_count() / COMPARED_CELLS) | 1) {
        let cell = [index % width, index / width % length, index / width / length];
        let expected = study.value(&study.receptions(lattice.center(cell))?);
        errors_db.extend(match (grid.value(cell), expected) {
            (Some(found), Some(expected)) => Some((f64::from(found) - expected).abs()),
            (None, None) => None,
            _ => Some(f64::INFINITY),
        });
    }
    let close = errors_db.iter().filter(|error_db| **error_db <= CLOSE_DB).count();
    let close_share = close as f64 / errors_db.len() as f64;
    let worst_db = errors_db.iter().copied().fold(0.0, f64::max);
    let (links, seconds) = (study.link_count() as f64, took.as_secs_f64());
    let finding = Finding {
        passed: close_share >= LEAST_CLOSE_SHARE && worst_db <= WORST_DB,
        result: format!(
            "{close} of {} cells within {CLOSE_DB} dB of single links, the worst {worst_db:.3} dB off",
            errors_db.len()
        ),
        speed: Some(format!(
            "{links} links in {seconds:.3} s, {:.2} million a second",
            links / seconds / 1e6
        )),
        ..default()
    };
    Ok(finding
        .with_figure("close_share", close_share)
        .with_figure("worst_db", worst_db)
        .with_figure("links", links)
        .with_figure("seconds", seconds))
}
