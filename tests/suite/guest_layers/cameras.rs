//! Cameras that are inactive, orthographic, or children of something.

use bevy::camera::ScalingMode;
use bevy::diagnostic::DiagnosticsStore;
use bevy::ecs::system::RunSystemOnce;
use bevy_tropo::color::{ColorStop, OpacityStop};
use bevy_tropo::field::Sample;
use bevy_tropo::globe::Activity;
use bevy_tropo::splat::{SplatDetail, SplatSelections};
use bevy_tropo::terrain::TerrainTile;
use bevy_tropo::volume::ClipExtents;

use super::*;
use crate::splats::show;
use crate::support::studies::island;

/// The orbit controller sets an orthographic scale whenever it moves, so it moves first.
fn look_orthographic(studio: &mut Studio, from: GlobeCamera, height_m: f32) {
    studio.set_camera((from, Projection::default()));
    (0..3).for_each(|_| studio.step().unwrap());
    studio.set_camera(Projection::from(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: height_m },
        far: 1e8,
        ..OrthographicProjection::default_3d()
    }));
}

#[test]
fn no_work_is_done_for_an_inactive_camera() {
    let mut studio = outdoors();
    let [volume, splats, _] =
        [Kind::Volume, Kind::Splats, Kind::Imagery].map(|kind| kind.spawn(studio.world_mut()));
    let heights = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(heights);
    studio.shoot();
    let camera = studio.camera;
    let work = |studio: &Studio| {
        let world = studio.world();
        let selections = world.get::<SplatSelections>(splats).unwrap().of(camera).unwrap();
        let uploaded = world.resource::<Activity>().uploaded_bytes();
        ([selections.selections, uploaded], *world.resource::<TerrainCount>())
    };
    let latest = |studio: &Studio, path| {
        studio.world().resource::<DiagnosticsStore>().get(&path).unwrap().value().unwrap()
    };
    let before = work(&studio);
    assert_eq!(latest(&studio, TerrainPlugin::TILES), before.1.tiles as f64);
    assert!(latest(&studio, SplatPlugin::SPLATS_DRAWN) > 100.0);

    let near = view(TOWN.center(), 6e3, 90.0, 30.0);
    let sleeping = || Camera { is_active: false, order: 1, ..default() };
    let target = studio.app.target([400, 300]);
    let second = studio.world_mut().spawn((near, sleeping(), target)).id();
    studio.shoot();
    assert_eq!(work(&studio), before);
    assert!(studio.world().get::<SplatSelections>(splats).unwrap().of(second).is_none());
    let extents = studio.world().get::<ClipExtents>(volume).unwrap();
    assert!(extents.of(camera).is_some() && extents.of(second).is_none());

    studio.world_mut().get_mut::<Camera>(camera).unwrap().is_active = false;
    studio.set_camera(near);
    studio.settle(|_| ()).unwrap();
    assert_eq!(work(&studio), before);
    assert_eq!(latest(&studio, SplatPlugin::SPLATS_DRAWN), 0.0);

    studio.world_mut().get_mut::<Camera>(camera).unwrap().is_active = true;
    studio.shoot();
    let after = work(&studio);
    assert!(after.0[0] > before.0[0] && after.1 != before.1);
}

#[test]
fn a_camera_under_a_parent_sees_what_one_in_its_place_does() {
    let mut studio = outdoors();
    for kind in [Kind::Volume, Kind::Splats, Kind::Imagery] {
        kind.spawn(studio.world_mut());
    }
    let alone = studio.shoot();
    let (camera, target) = (studio.camera, studio.target.clone());
    let world = studio.world_mut();
    let placed = *world.get::<GlobalTransform>(camera).unwrap();
    let projection = world.get::<Projection>(camera).unwrap().clone();
    let tonemapping = *world.get::<bevy::core_pipeline::tonemapping::Tonemapping>(camera).unwrap();
    world.despawn(camera);
    let rig = Transform::from_xyz(9e3, -4e3, 30e3).with_rotation(Quat::from_rotation_y(2.0));
    let child = placed.reparented_to(&rig.into());
    let child = (Camera3d::default(), child, projection, tonemapping, Msaa::Off, target);
    world.spawn((rig, Visibility::default())).with_child(child);
    assert_alike(&studio.shoot(), &alone, 0.5, 3.0);
}

#[test]
fn an_orthographic_camera_casts_parallel_rays_and_sorts_splats_by_depth() {
    let mut studio = Studio::new(default());
    look_orthographic(&mut studio, view(TOWN.center(), 42e3, 30.0, 40.0), 30e3);
    studio.show([over_town()]);
    studio.assert_agrees("orthographic", 90e3);
    studio.show([]);

    // The upper splat is in front along every ray, though farther from the camera's own position.
    let sample = |east_deg: f64, altitude_m, value| {
        Sample::new(44.15, -71.2 + east_deg, altitude_m, value, Vec3::new(3e3, 3e3, 50.0))
    };
    let samples = vec![sample(0.105, 4100.0, 1.0), sample(0.095, 3900.0, 0.0)];
    let series = SampleSeries::from_samples("two", "", default(), vec![samples]).unwrap();
    let mut transfer = tinted([0; 3], 200.0);
    transfer.colors = vec![ColorStop(0.0, [0, 0, 255]), ColorStop(1.0, [255, 0, 0])];
    transfer.opacity = vec![OpacityStop(0.0, 1.0), OpacityStop(1.0, 1.0)];
    studio.world_mut().resource_mut::<SplatDetail>().metrics.pixels = 0.0;
    let layer = show(&mut studio, series, transfer);
    look_orthographic(&mut studio, view(TOWN.center(), 12e3, 0.0, 90.0), 18e3);
    let [red, _, blue] = studio.shoot().pixels[(36 * SIZE[0] + 80) as usize];
    assert!(red > 200 && blue < 100, "{red} {blue}");
    studio.world_mut().despawn(layer);

    studio.world_mut().resource_mut::<SplatDetail>().metrics.pixels = 4.0;
    let layer = show(&mut studio, block(3e3), tinted([255, 0, 0], 1.0));
    let [near, far, wide] = [(12e3, 9e3), (900e3, 9e3), (12e3, 90e3)].map(|(away_m, height_m)| {
        look_orthographic(&mut studio, view(TOWN.center(), away_m, 0.0, 90.0), height_m);
        assert!(middle(&studio.shoot())[0] > 200);
        studio.world().get::<SplatSelections>(layer).unwrap().of(studio.camera).unwrap().splats
    });
    assert!(near == far && wide < near / 2, "{near} {far} {wide}");
}

#[test]
fn an_orthographic_camera_gets_the_terrain_for_its_scale_and_a_sky() {
    let mut studio = outdoors();
    let heights = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(heights);
    let errors_m = |tiles: Query<&TerrainTile>, ground: Res<Ground>| {
        let places = (0..400).map(|index| (44.14 + 5e-5 * f64::from(index), -71.2));
        let error_m = |(lat, lon)| {
            let drawn_m = tiles.iter().find_map(|tile| tile.height_m(lat, lon)).unwrap();
            (drawn_m - ground.height_m(lat, lon).unwrap()).abs()
        };
        places.map(error_m).fold(0.0, f64::max)
    };
    let views = [(8e3, 3e3), (400e3, 3e3), (400e3, 60e3)];
    let [near, far, wide] = views.map(|(away_m, height_m)| {
        let focus = GeoPosition::above_ground(44.15, -71.2, 0.0);
        look_orthographic(&mut studio, view(focus, away_m, 0.0, 35.0), height_m);
        save(&format!("orthographic {height_m} m from {away_m} m"), &studio.shoot());
        let error_m = studio.world_mut().run_system_once(errors_m).unwrap();
        let error_px = error_m * f64::from(SIZE[1]) / f64::from(height_m);
        assert!(error_px <= 2.0, "{error_px} px");
        studio.world().resource::<TerrainCount>().tiles
    });
    println!("{near}, {far} and {wide} tiles");
    assert!(near.abs_diff(far) <= near / 5 && wide < far && far < 300);

    // Level rays: the top of the view passes above the air, and lower ones through more of it.
    look_orthographic(&mut studio, view(TOWN.center(), 2e6, 0.0, 1.0), 200e3);
    let limb = studio.shoot();
    save("orthographic sky", &limb);
    let blue_at = |row: u32| limb.pixels[(row * SIZE[0] + SIZE[0] / 2) as usize][2];
    assert!(blue_at(0).abs_diff(srgb(BACKDROP.to_vec3())[2]) <= 3, "{}", blue_at(0));
    assert!(blue_at(28) > blue_at(0) + 60, "{}", blue_at(28));
}

#[test]
fn a_globe_camera_with_bevys_default_orthographic_lens_frames_what_a_perspective_one_does() {
    let mut studio = Studio::new(default());
    show(&mut studio, block(1e3), tinted([255, 0, 0], 1.0));
    let mut red_pixels = |distance_m: f64, lens: Option<Projection>| {
        studio.set_camera(view(TOWN.center(), distance_m, 0.0, 90.0));
        lens.into_iter().for_each(|lens| studio.set_camera(lens));
        studio.shoot().pixels.iter().filter(|pixel| pixel[0] > 200).count() as f64
    };
    let with_perspective = red_pixels(30e3, None);
    let far = red_pixels(30e3, Some(OrthographicProjection::default_3d().into()));
    let near = red_pixels(15e3, None);
    // With perspective the top of the block is a tenth nearer, and so a quarter larger.
    assert!(
        far > 20.0 && (0.65..1.0).contains(&(far / with_perspective)),
        "{far} {with_perspective}"
    );
    assert!((3.0..5.0).contains(&(near / far)), "{near} {far}");
}
