//! A radar volume from file to a coloured tree of every tilt, and the choice of splats from it.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use bevy::math::{DAffine3, DMat4, DVec3};
use bevy::prelude::*;
use bevy_tropo::formats::radar;
use bevy_tropo::geo::LocalFrame;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::Sweeps;
use bevy_tropo::splat::SplatDetail;
use bevy_tropo::splat_tree::{Detail, Eye, Look, SplatTree};

use crate::support::{Table, median, output_of, script, timed};

const SPLATS: usize = 500_000;

pub fn run(file: &Path, table: &mut Table) -> Result {
    let ours = median(5, |_| Ok(timed(|| load(&[file]))?.0))?;
    let printed = output_of(
        Command::new("python3").arg(script("pyart_grid.py")).arg(file).env("PYART_QUIET", "1"),
    )?;
    table.add(
        "radar file to drawable",
        ours,
        ("Py-ART", Duration::from_secs_f64(printed.trim().parse()?)),
        [20.0, 40.0],
    );

    let (series, look) = load(&[file])?;
    let (center, samples) = (series.sight().0.center(), look.tree().root().count());
    println!(
        "{} gates, {samples} samples of {} bytes",
        series.extremes().1,
        look.bytes() / samples
    );
    let select = |altitude_km: f64, aside_m: f64| {
        let pose = DAffine3::look_at_rh(
            DVec3::new(aside_m, 1e3 * altitude_km, 0.0),
            DVec3::ZERO,
            DVec3::NEG_Z,
        );
        let projection = DMat4::perspective_infinite_reverse_rh(45f64.to_radians(), 4.0 / 3.0, 1.0);
        let eye = Eye::new(
            LocalFrame::at(center.lat, center.lon),
            pose.inverse(),
            projection,
            Vec2::new(800.0, 600.0),
        );
        timed(|| {
            Ok(look.select(&eye, &Detail::default(), usize::MAX).ok_or("too many splats")?.count())
        })
    };
    let counts =
        (10..80).map(|tens| Ok((select(10.0 * f64::from(tens), 0.0)?.1, 10.0 * f64::from(tens))));
    let counts: Vec<(usize, f64)> = counts.collect::<Result<_>>()?;
    let (count, altitude_km) =
        counts.into_iter().min_by_key(|candidate| candidate.0.abs_diff(SPLATS)).ok_or("no view")?;
    println!("{count} splats from {altitude_km} km");
    let ours = median(21, |run| Ok(select(altitude_km, 100.0 * run as f64)?.0))?;
    let mut random = fastrand::Rng::with_seed(1);
    let peer = median(21, |_| {
        let mut depths = Vec::from_iter((0..count).map(|_| random.f32()));
        let start = std::time::Instant::now();
        black_box(&mut depths).sort_unstable_by(f32::total_cmp);
        Ok(start.elapsed())
    })?;
    table.add("choosing and ordering splats", ours, ("sorting as many depths", peer), [0.5, 2.0]);
    Ok(())
}

pub fn load(files: &[impl AsRef<Path>]) -> Result<(SampleSeries, Look)> {
    let (series, mut view) = (radar::read(files, None)?.series()[0].clone(), RadarView::default());
    view.sweeps = Sweeps::All;
    let tree = SplatTree::within_budget(
        &series,
        0,
        &view,
        SplatDetail::default().tree_budget_bytes.try_into()?,
    )?;
    let transfer = series.suggested_transfer();
    let range = transfer.range.ok_or("the file's first moment has no customary range")?;
    Ok((series, Look::new(Arc::new(tree), &transfer, range)))
}
