//! The splat pass on the real adapter, and what is made of a simulated storm.

use bevy::prelude::*;
use bevy_tropo::color::{ColorStop, OpacityStop};
use bevy_tropo::demo::Supercell;
use bevy_tropo::field::Sample;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{StormMotion, Sweeps};
use bevy_tropo::splat::{SplatDetail, SplatSelections};

use crate::support::data;
use crate::support::plumes::{TOWN, even, lumps};
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::studio::{
    BACKDROP, SIZE, STAGE, Studio, mean_difference, srgb, view, worst_region_difference,
};

pub fn show(studio: &mut Studio, series: SampleSeries, parts: impl Bundle) -> Entity {
    let splats = Splats(studio.world_mut().add_asset(series));
    studio.world_mut().spawn((splats, STAGE, parts)).id()
}

pub fn middle(picture: &Picture) -> [u8; 3] {
    picture.pixels[(SIZE[1] / 2 * SIZE[0] + SIZE[0] / 2) as usize]
}

/// Pictures are compared only where the storm is. It returns the share of splats left at 1 pixel.
fn check_metrics(name: &str, series: SampleSeries, camera: GlobeCamera) -> f64 {
    let (mut studio, mut all) = (Studio::new(default()), RadarView::default());
    studio.target = studio.app.target([400, 300]);
    all.sweeps = Sweeps::All;
    studio.insert_resource(ClearColor(Color::BLACK));
    let (layer, target) = (show(&mut studio, series, all), studio.target.clone());
    studio.set_camera((camera, target));
    let mut at = |pixels: f32| {
        studio.world_mut().resource_mut::<SplatDetail>().metrics.pixels = pixels;
        let picture = studio.shoot();
        let path = format!("{}/{name} at {pixels} px.png", env!("CARGO_TARGET_TMPDIR"));
        png::write(path.as_ref(), &picture).unwrap();
        let chosen = studio.world().get::<SplatSelections>(layer).unwrap().of(studio.camera);
        (picture.pixels, chosen.unwrap().clone())
    };
    let light = |pixels: &[[u8; 3]]| -> f32 {
        pixels.iter().map(|[r, g, b]| Color::srgb_u8(*r, *g, *b).luminance()).sum()
    };
    let (exact, every) = at(0.0);
    let lit = exact.iter().filter(|pixel| **pixel != [0; 3]).count();
    assert!(every.splats == every.samples && lit > 1000);
    let counts = [1.0, 4.0, 8.0, 16.0, 32.0].map(|pixels| {
        let (picture, count) = at(pixels);
        let error = mean_difference(&picture, &exact) * exact.len() as f64 / lit as f64;
        let worst = worst_region_difference(&picture, &exact, 400);
        let share = light(&picture) / light(&exact);
        println!(
            "{name}, {pixels} px: {} of {} splats, off by {error:.2} of 255 and {worst:.2} at worst, {share:.3} as bright",
            count.splats, every.splats
        );
        assert!((pixels > 1.0 || error <= 2.0 && worst <= 6.0) && (share - 1.0).abs() <= 0.1);
        count.splats
    });
    assert!(counts.is_sorted_by(|a, b| a > b));
    counts[0] as f64 / every.splats as f64
}

#[test]
fn coarser_metrics_draw_fewer_splats_of_the_same_storm() {
    let storm = Supercell::default();
    let focus = GeoPosition::above_sea_level(storm.lat + 0.08, storm.lon + 0.12, 4000.0);
    check_metrics("supercell", storm.generate().unwrap().remove(0), view(focus, 60e3, 330.0, 35.0));
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_real_storm_keeps_its_brightness_at_every_metric() {
    let files = radar::read(&[data("radar/level2/KTLX19990503_235621.gz")], None).unwrap();
    let camera = view(GeoPosition::above_sea_level(35.45, -97.7, 3000.0), 250e3, 0.0, 50.0);
    assert!(check_metrics("KTLX", files.series()[0].clone(), camera) < 0.95);
}

pub fn tinted(srgb: [u8; 3], extinction_per_km: f32) -> TransferFunction {
    let mut transfer = TransferFunction::default();
    transfer.range = Some((0.0, 1.0));
    transfer.extinction_per_km = Some(extinction_per_km);
    transfer.colors = vec![ColorStop(0.0, srgb)];
    transfer.opacity = vec![OpacityStop(0.0, 0.0), OpacityStop(1.0, 1.0)];
    transfer
}

/// A cube of samples, 4 km wide, over the middle of the town.
pub fn block(altitude_m: f32) -> SampleSeries {
    let samples = (0..512).map(|index| {
        let [east, north, up] = [1, 8, 64].map(|stride| f64::from(index / stride % 8) - 3.5);
        let (lat, lon) = (44.15 + 0.0045 * north, -71.2 + 0.00625 * east);
        Sample::new(lat, lon, altitude_m + 500.0 * up as f32, 1.0, Vec3::splat(500.0))
    });
    SampleSeries::from_samples("block", "", default(), vec![samples.collect()]).unwrap()
}

#[test]
fn splats_have_their_optical_depth_and_take_their_place_among_other_things() {
    let mut studio = Studio::new(default());
    let from_above = view(TOWN.center(), 30e3, 0.0, 90.0);
    studio.set_camera(from_above);
    let layer = show(&mut studio, block(12e3), tinted([255, 0, 0], 0.25));
    let passed = (-1.0f32).exp();
    let expected = srgb(Vec3::X * (1.0 - passed) + BACKDROP.to_vec3() * passed);
    assert!(mean_difference(&[middle(&studio.shoot())], &[expected]) <= 2.0);

    studio.world_mut().entity_mut(layer).insert(tinted([255, 0, 0], 2.0));
    let alone = middle(&studio.shoot());
    let plume = |levels| {
        let mut plume = lumps(TOWN, [8, 8], levels, 1.0).with_values(|_, _| 1.0);
        plume.transfer = tinted([0, 0, 255], 1.0);
        plume
    };
    studio.show([plume(even(3000.0, 4))]);
    let in_front = middle(&studio.shoot());
    studio.show([plume(Levels::even(17e3, 20e3, 4, Above::SeaLevel).unwrap())]);
    let behind = middle(&studio.shoot());
    println!("alone {alone:?}, in front of a plume {in_front:?}, behind it {behind:?}");
    assert!(alone[0] > 250 && mean_difference(&[in_front], &[alone]) <= 2.0);
    let passed = (-3.0f32).exp();
    assert!(mean_difference(&[behind], &[srgb(Vec3::new(passed, 0.0, 1.0 - passed))]) <= 3.0);

    studio.show([]);
    let mut clip = ClipBox::default();
    clip.top_m = Some(8000.0);
    studio.insert_resource(clip);
    assert_eq!(middle(&studio.shoot()), srgb(BACKDROP.to_vec3()));
    studio.insert_resource(ClipBox::default());

    let world = studio.world_mut();
    let roof = Mesh3d(world.add_asset(Plane3d::new(Vec3::Y, Vec2::splat(3000.0)).mesh().build()));
    let green =
        StandardMaterial { base_color: Color::srgb(0.0, 1.0, 0.0), unlit: true, ..default() };
    let paint = MeshMaterial3d::<StandardMaterial>(world.add_asset(green));
    world.spawn((roof, paint, STAGE, GeoPosition::above_sea_level(44.15, -71.2, 16e3)));
    let hidden = middle(&studio.shoot());
    assert!(hidden[1] > 150 && hidden[1] > hidden[0], "{hidden:?}");
}

#[test]
fn unfolding_restores_the_wind_and_keeps_the_couplet() {
    let storm = Supercell::default();
    let velocity = storm.generate().unwrap().remove(1);
    let error_shares = |view: RadarView| {
        let samples = velocity.samples(0, &view).unwrap();
        let each = samples.iter().map(|sample| {
            let along = sample.edges_m[0].normalize().as_dvec3();
            let mut wind_m_s = storm.wind_m_s(sample.position());
            wind_m_s.x -= view.storm_motion.map_or(0.0, |motion| motion.speed_m_s.into());
            let true_m_s = wind_m_s.dot(along.truncate());
            (true_m_s.abs() > 26.0, (f64::from(sample.value) - true_m_s).abs() > 8.0)
        });
        let [fast, wrong, both] = [
            |pair: (bool, bool)| pair.0,
            |pair: (bool, bool)| pair.1,
            |pair: (bool, bool)| pair.0 && pair.1,
        ]
        .map(|test| each.clone().filter(|pair| test(*pair)).count() as f64);
        (wrong / samples.len() as f64, both / fast)
    };
    let mut view = RadarView::default();
    for sweeps in [Sweeps::Usual, Sweeps::One(4.9)] {
        view.sweeps = sweeps;
        view.unfold = false;
        let folded = error_shares(view);
        view.unfold = true;
        let unfolded = error_shares(view);
        println!(
            "wrong, of all gates and of those beyond the Nyquist speed: {folded:?}, unfolded {unfolded:?}"
        );
        assert!(folded.1 > 0.9 && unfolded.0 < 0.002 && unfolded.1 < 0.05);
    }
    view.storm_motion = Some(StormMotion { from_deg: 270.0, speed_m_s: 20.0 });
    assert!(error_shares(view).0 < 0.002);
}

#[test]
fn a_table_of_scattered_points_opens_as_splats() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(2));
    let rows = (0..400).map(|index| {
        let (lat, lon) = (47.0 + 0.05 * random.f64(), 8.0 + 0.07 * random.f64());
        format!("{lat},{lon},{},{index}\n", random.u32(500..3000))
    });
    desk.write(
        "drone.csv",
        format!("lat,lon,height,value\n47.02,8.03,1234,777\n{}", rows.collect::<String>()),
    );
    assert_near(&desk.json(&["info", "drone.csv"])["fields"][0]["count"], 401.0, 0.0);
    assert_near(
        &desk.json(&["probe", "drone.csv", "--at", "47.02,8.03,1234"])["value"],
        777.0,
        0.0,
    );
    desk.run(&["render", "drone.csv", "-o", "drone.png", "--size", "96x72", "--bare"]);
    let colors: std::collections::HashSet<_> =
        desk.picture("drone.png").pixels().copied().collect();
    assert!(colors.len() > 500);
    desk.write("bad.csv", "lat,lon,height,value\n47,8,100,1\n47.1,8.3,high,2\n47.3,8.1,90,3\n");
    assert_mentions(desk.run(&["info", "bad.csv"]).1, &["bad.csv:3", "high", "1 of 3 rows"]);
}

#[test]
fn a_still_scene_computes_selects_and_uploads_nothing() {
    use bevy_tropo::globe::Activity;
    use bevy_tropo::splat::SplatSelections;

    let desk = crate::support::program::Desk::new();
    let layers = "layers: [(town: ()), (supercell: ())], radio: (";
    let file =
        desk.write("all.ron", crate::support::program::SMALL_SCENE.replace("radio: (", layers));
    let mut app = crate::support::apps::gpu_app(default());
    let target = app.target([96, 72]);
    let camera = app.world_mut().spawn((GlobeCamera::default(), target)).id();
    TropoScene::open(&[file]).unwrap().replace_open(app.world_mut());
    app.settle(|_| ()).unwrap();
    let work = |world: &mut World| {
        let radio = world.query_filtered::<Entity, With<Emitter>>().iter(world).next().unwrap();
        let status = world.query::<&CoverageStatus>().single(world).unwrap();
        let (paths, study) =
            (status.paths_computed(radio), std::sync::Arc::as_ptr(status.study().unwrap()));
        let selections =
            world.query::<&SplatSelections>().single(world).unwrap().of(camera).unwrap().selections;
        ([paths, selections, world.resource::<Activity>().uploaded_bytes()], study)
    };
    let before = work(app.world_mut());
    assert!(!before.0.contains(&0));
    for _ in 0..10 {
        app.step().unwrap();
        assert!(app.world().resource::<Activity>().is_idle());
    }
    assert_eq!(work(app.world_mut()), before);
}

#[test]
fn a_tree_over_its_budget_takes_fewer_gates_that_fill_the_same_air() {
    use bevy_tropo::splat_tree::SplatTree;

    let scene = TropoScene::demo();
    let bevy_tropo::scene::Shown::Samples(series) = scene.layers[1].shown() else {
        panic!("no storm")
    };
    let whole = SplatTree::of_series(series, 0, &default()).unwrap();
    let thinned = SplatTree::within_budget(series, 0, &default(), whole.bytes()).unwrap();
    assert!(
        whole.gate_step() == 1 && thinned.gate_step() > 2 && 3 * thinned.bytes() < whole.bytes()
    );
    assert!((thinned.root().mean() - whole.root().mean()).abs() < 0.5);
}
