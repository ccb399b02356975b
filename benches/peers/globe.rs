//! What the globe costs along a flight from orbit to the highest point of an elevation file.

use std::time::Instant;

use bevy::prelude::*;
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;
use bevy_tropo::terrain::TerrainCount;

const STEPS: u32 = 14;

pub fn run(file: &std::path::Path) -> Result {
    let mut scene = TropoScene::open(&[file])?;
    let summit = summit(&scene).ok_or("the file has no heights")?;
    let mut app = Headless::new()?;
    let target = app.target([1280, 720]);
    let camera = app.world_mut().spawn((GlobeCamera::default(), Msaa::Off, target)).id();
    scene.exaggeration = Some(1.0);
    scene.replace_open(app.world_mut());
    println!("to {:.4}, {:.4}", summit.lat, summit.lon);
    println!("distance m | tiles | triangles | tiles MB | process MB | settles in s");
    for step in 0..=STEPS {
        let share = f64::from(step) / f64::from(STEPS);
        let mut view = GlobeCamera::looking_at(summit);
        view.distance_m = 2e7 * 1e-7f64.powf(share);
        view.pitch_deg = 90.0 - 80.0 * (2.0 * share).min(1.0);
        app.world_mut().entity_mut(camera).insert(view);
        let start = Instant::now();
        app.settle(|_| ())?;
        let TerrainCount { tiles, triangles, bytes, .. } = *app.world().resource();
        let (process_mb, seconds) =
            (crate::support::memory_mb("VmRSS").unwrap_or(0), start.elapsed().as_secs_f64());
        println!(
            "{:.0} | {tiles} | {triangles} | {} | {process_mb} | {seconds:.1}",
            view.distance_m,
            bytes / 1_000_000
        );
    }
    Ok(())
}

fn summit(scene: &TropoScene) -> Option<GeoPosition> {
    let (ground, region) = (scene.ground(), scene.region()?);
    let place = |index: u32| {
        let [east, north] = [index % 1200, index / 1200].map(|pixel| f64::from(pixel) / 1200.0);
        (region.south + north * region.lat_span(), region.west + east * region.lon_span())
    };
    let heights = (0..1200 * 1200)
        .map(place)
        .filter_map(|(lat, lon)| Some((ground.height_m(lat, lon)?, lat, lon)));
    heights
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, lat, lon)| GeoPosition::above_ground(lat, lon, 0.0))
}
