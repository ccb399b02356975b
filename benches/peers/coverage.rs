//! Coverage against the single-link function called for each cell, in one run on the same threads.

use std::hint::black_box;
use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy_tropo::coverage::Study;
use bevy_tropo::itm::{self, Link, Profile};
use bevy_tropo::prelude::*;
use rayon::prelude::*;

use crate::support::{Live, Table, alone, output_of, time_on_gpu};

fn study_of(scene: &TropoScene) -> Result<Study> {
    Ok(scene.study()?.ok_or("the scene has no radios")?)
}

fn nanoseconds_a_link(time: Duration, study: &Study) -> f64 {
    1e9 * time.as_secs_f64() * rayon::current_num_threads() as f64 / study.link_count() as f64
}

pub fn run(
    scene: &TropoScene,
    backend: Backend,
    baseline: &mut Option<Duration>,
    table: &mut Table,
) -> Result {
    let study = study_of(scene)?;
    let (work, ours, targets) = match backend {
        Backend::Gpu => ("coverage on the GPU", time_on_gpu(scene)?, [6.0, 12.0]),
        _ => {
            let printed = output_of(alone("cpu")?.env("TROPO_SIMD", "avx2"))?;
            let time = Duration::try_from_secs_f64(printed.trim().parse()?)?;
            ("coverage on the CPU, with AVX2 at most", time, [40.0, 100.0])
        }
    };
    let [ours_ns, links] = [nanoseconds_a_link(ours, &study), study.link_count() as f64];
    println!("{links} links in {ours:.2?}: {ours_ns:.0} ns each on a thread");
    let peer = *baseline
        .insert(baseline.map_or_else(|| single_links(scene, study.coverage(), &study), Ok)?);
    println!("a single link takes {:.0} ns", nanoseconds_a_link(peer, &study));
    table.add(work, ours, ("single links", peer), targets);
    Ok(())
}

/// The instruction set is chosen once for a process, so this runs in one of its own.
pub fn print_cpu_seconds(scene: &TropoScene) -> Result {
    println!("{}", Live::on_cpu(scene)?.finish().as_secs_f64());
    Ok(())
}

pub fn run_stages() -> Result {
    println!("nanoseconds a link on a thread");
    for simd in ["baseline", "avx2", "widest"] {
        print!("{simd}: {}", output_of(alone("stages")?.env("TROPO_SIMD", simd))?);
    }
    Ok(())
}

pub fn print_stages(scene: &TropoScene) -> Result {
    let study = study_of(scene)?;
    let (lanes, stages) = study.time_stages();
    let all = stages.into_iter().chain([("all", stages.iter().map(|stage| stage.1).sum())]);
    let parts = all.map(|(name, time)| format!("{name} {:.1}", nanoseconds_a_link(time, &study)));
    println!("{lanes} lanes, {}", Vec::from_iter(parts).join(", "));
    Ok(())
}

/// The time that the threads spend in `itm::point_to_point`. Reading the profiles is not counted.
fn single_links(scene: &TropoScene, coverage: &Coverage, study: &Study) -> Result<Duration> {
    let (lattice, [width, length, levels]) = (study.lattice(), study.lattice().size());
    let counting = scene
        .emitters
        .iter()
        .enumerate()
        .filter(|(_, (_, e, _))| e.enabled && coverage.band.contains(e.frequency_mhz));
    let mut total = Duration::ZERO;
    for (index, (_, emitter, position)) in counting {
        let column_time = |column: usize| {
            let cell = |up| lattice.center([column % width, column / width, up]);
            let (spacing_m, elevations_m) = study.profile(index, cell(0))?;
            let mut link = Link::new(
                emitter.frequency_mhz,
                position.clearance_m(elevations_m[0]).max(0.5),
                0.5,
            );
            link.polarization = emitter.polarization;
            link.environment = coverage.environment;
            link.variability = coverage.variability;
            let heights_m: Vec<f64> = (0..levels)
                .map(|up| cell(up).clearance_m(elevations_m[elevations_m.len() - 1]))
                .collect();
            let start = Instant::now();
            for height_m in heights_m.into_iter().filter(|height_m| *height_m >= 0.0) {
                // The single-link function refuses what coverage carries on with.
                link.rx_height_m = height_m.clamp(0.5, 3000.0);
                black_box(
                    itm::point_to_point(Profile::new(spacing_m, &elevations_m), black_box(&link))
                        .ok(),
                );
            }
            Ok(start.elapsed())
        };
        total += (0..width * length)
            .into_par_iter()
            .map(column_time)
            .sum::<Result<Duration, bevy_tropo::Invalid>>()?;
    }
    Ok(total / rayon::current_num_threads() as u32)
}
