//! A radar volume from file to a coloured tree of every tilt, and the choice of splats from it.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bevy::camera::RenderTargetInfo;
use bevy::prelude::*;
use bevy_tropo::budget::FrameBudget;
use bevy_tropo::formats::radar;
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::Sweeps;
use bevy_tropo::splat::{SplatCount, SplatDetail, SplatPlugin, SplatSelections};
use bevy_tropo::splat_tree::{Look, SplatTree};
use rayon::prelude::*;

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
    let samples = look.tree().root().count();
    println!(
        "{} gates, {samples} samples of {} bytes",
        series.extremes().1,
        look.bytes() / samples
    );
    let mut viewer = Viewer::of(series);
    let altitudes_km = (10..80).map(|tens| 10.0 * tens as f32);
    let counts = altitudes_km.map(|km| Ok((viewer.select(km, 0.0)?.splats, km)));
    let counts: Vec<(usize, f32)> = counts.collect::<Result<_>>()?;
    let (count, altitude_km) =
        counts.into_iter().min_by_key(|candidate| candidate.0.abs_diff(SPLATS)).ok_or("no view")?;
    println!("{count} splats from {altitude_km} km");
    let ours = median(21, |run| Ok(viewer.select(altitude_km, 100.0 * (run + 1) as f32)?.time))?;
    let mut random = fastrand::Rng::with_seed(1);
    let peer = median(21, |_| {
        let mut depths = Vec::from_iter((0..count).map(|_| random.f32()));
        let start = Instant::now();
        black_box(&mut depths).par_sort_unstable_by(f32::total_cmp);
        Ok(start.elapsed())
    })?;
    table.add(
        "choosing, ordering and listing splats",
        ours,
        ("sorting as many depths in parallel", peer),
        [0.5, 2.0],
    );
    Ok(())
}

/// The plugin with a camera, and with no renderer to take the threads from it.
struct Viewer {
    app: App,
    camera: Entity,
    layer: Entity,
}

impl Viewer {
    fn of(series: SampleSeries) -> Self {
        let (mut app, center) = (App::new(), series.sight().0.center());
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), GlobePlugin, SplatPlugin))
            .insert_resource(FrameBudget::off())
            .insert_resource(WorldOrigin::at(center.lat, center.lon));
        let world = app.world_mut();
        world.resource_mut::<SplatDetail>().moving_budget = Some(usize::MAX);
        let mut view = RadarView::default();
        view.sweeps = Sweeps::All;
        let splats = Splats(world.add_asset(series));
        let layer = world.spawn((splats, view, InheritedVisibility::VISIBLE)).id();
        let mut camera = Camera::default();
        camera.computed.target_info =
            Some(RenderTargetInfo { physical_size: UVec2::new(800, 600), scale_factor: 1.0 });
        camera.computed.clip_from_view =
            Mat4::perspective_infinite_reverse_rh(45f32.to_radians(), 4.0 / 3.0, 1.0);
        let camera = world.spawn((camera, Camera3d::default())).id();
        Self { app, camera, layer }
    }

    fn chosen(&self) -> Option<&SplatCount> {
        self.app.world().get::<SplatSelections>(self.layer)?.of(self.camera)
    }

    /// From straight above.
    fn select(&mut self, altitude_km: f32, aside_m: f32) -> Result<SplatCount> {
        const PATIENCE: Duration = Duration::from_secs(600);
        let pose = Transform::from_xyz(aside_m, 1e3 * altitude_km, 0.0);
        let pose = GlobalTransform::from(pose.looking_at(Vec3::ZERO, Vec3::NEG_Z));
        self.app.world_mut().entity_mut(self.camera).insert(pose);
        let (before, start) = (self.chosen().map(|last| last.selections), Instant::now());
        while start.elapsed() < PATIENCE {
            self.app.update();
            if let Some(chosen) = self.chosen().filter(|new| Some(new.selections) != before) {
                return Ok(chosen.clone());
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Err("no splats were chosen".into())
    }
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
