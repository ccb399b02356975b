//! The usual sizes and ten times them, each in a process of its own so that its peak memory is its own.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bevy::prelude::*;
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;

use crate::support::{Live, alone, folder, memory_mb, output_of, timed};
use crate::{Arguments, radar};

pub fn run(has_radar: bool) -> Result {
    println!("| case | work | time | peak memory | time for the work, against the usual size |");
    for kind in ["radios", "cells", "steps"].into_iter().chain(has_radar.then_some("radars")) {
        let mut usual_rate = None;
        for times in [1, 10] {
            let printed = output_of(&mut alone(&format!("{kind} {times}"))?)?;
            let (case, work, seconds, megabytes): (String, f64, f64, Option<u64>) =
                serde_json::from_str(&printed)?;
            let growth = seconds / work / *usual_rate.get_or_insert(seconds / work);
            let memory = megabytes.map_or("unknown".to_owned(), |size| format!("{size} MB"));
            println!("| {case} | {work:.3e} | {seconds:.2} s | {memory} | {growth:.2} |");
        }
    }
    Ok(())
}

pub fn run_alone(case: &str, arguments: &Arguments) -> Result {
    let (kind, times) = case.split_once(' ').ok_or("no such case")?;
    let times: usize = times.parse()?;
    let (name, work, time) = match (kind, &arguments.radar) {
        ("steps", _) => steps(24 * times)?,
        ("radars", Some(file)) => radars(file, times)?,
        ("radios", _) => links(arguments.scene()?, times, None)?,
        _ => links(arguments.scene()?, 1, (times > 1).then_some(Cells::new(1024, 1024, 40)))?,
    };
    println!("{}", serde_json::json!([name, work, time.as_secs_f64(), memory_mb("VmHWM")]));
    Ok(())
}

/// The work is the number of links. Copies of a radio stand a kilometre apart.
fn links(
    mut scene: TropoScene,
    copies: usize,
    cells: Option<Cells>,
) -> Result<(String, u64, Duration)> {
    let coverage = scene.coverage.as_mut().ok_or("the scene has no radios")?;
    coverage.cells = cells.unwrap_or(coverage.cells);
    let (Cells { east, north, up }, radios) = (coverage.cells, std::mem::take(&mut scene.emitters));
    for copy in 0..copies {
        let moved = |mut at: GeoPosition| {
            at.lat += 0.01 * copy as f64;
            at
        };
        scene.emitters.extend(
            radios.iter().map(|(name, emitter, at)| (name.clone(), emitter.clone(), moved(*at))),
        );
    }
    let links = scene.study()?.map_or(0, |study| study.link_count());
    let name = format!("{} radios, {east} × {north} × {up} cells", scene.emitters.len());
    Ok((name, links, Live::on_cpu(&scene)?.finish()))
}

/// The work is the number of cells that go to the GPU as the clock passes through every step.
fn steps(count: usize) -> Result<(String, u64, Duration)> {
    let levels = Levels::even(0.0, 6400.0, 64, Above::SeaLevel)?;
    let lattice = Lattice::new(Region::around(GeoPosition::default(), 20e3), [256, 256], levels)?;
    let (cells, start): (_, Moment) = (lattice.cell_count(), "2025-01-01T00:00Z".parse()?);
    let timeline =
        Timeline::new((0..count).map(|hour| start.plus_seconds(3600.0 * hour as f64)).collect())?;
    let series = GridSeries::from_fn("drift", "", lattice, timeline.clone(), move |at, moment| {
        (at.lon + 1e-7 * moment.seconds_since(start)) as f32
    });
    let mut app = Headless::new()?;
    let volume = Volume(app.world_mut().add_asset(series));
    app.world_mut().spawn(volume);
    app.settle(|_| ())?;
    let (time, ()) = timed(|| {
        timeline.moments().iter().try_for_each(|moment| {
            app.world_mut().resource_mut::<SceneClock>().now = Some(moment.plus_seconds(1.0));
            Ok(app.settle(|_| ())?)
        })
    })?;
    Ok((format!("{count} time steps of 256 × 256 × 64 cells"), (cells * count) as u64, time))
}

/// The work is the number of gates. Copies of the radar stand 2° apart, and overlap.
fn radars(file: &Path, count: usize) -> Result<(String, u64, Duration)> {
    let files: Vec<PathBuf> =
        (0..count).map(|copy| moved_copy(file, copy)).collect::<Result<_>>()?;
    let (time, (series, look)) = timed(|| radar::load(&files))?;
    files.iter().try_for_each(std::fs::remove_file)?;
    Ok((
        format!("{count} radars, {} samples", look.tree().root().count()),
        series.extremes().1,
        time,
    ))
}

/// A Level II volume, unpacked, with another latitude and longitude in each radial.
fn moved_copy(file: &Path, copy: usize) -> Result<PathBuf> {
    let bytes = std::fs::read(file)?;
    let (header, mut rest) = bytes.split_at_checked(24).ok_or("the radar file is too short")?;
    let mut plain = header.to_vec();
    while let Some((length, after)) = rest.split_first_chunk() {
        let (record, after) = after
            .split_at_checked(i32::from_be_bytes(*length).unsigned_abs() as usize)
            .ok_or("a record is cut short")?;
        bzip2::read::BzDecoder::new(record).read_to_end(&mut plain)?;
        rest = after;
    }
    let blocks =
        Vec::from_iter((0..plain.len() - 16).filter(|at| plain[*at..].starts_with(b"RVOL\0")));
    for block in blocks {
        for (degrees, shift) in
            plain[block + 8..].as_chunks_mut().0.iter_mut().zip([copy / 5, copy % 5])
        {
            *degrees = (f32::from_be_bytes(*degrees) + 2.0 * shift as f32).to_be_bytes();
        }
    }
    let path = folder()?.join(format!("radar-{copy}"));
    std::fs::write(&path, plain)?;
    Ok(path)
}
