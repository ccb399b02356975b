//! The ray-cast pass against the reference, and as a guest in someone's app.

use bevy::camera::Hdr;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::color::{ColorStop, OpacityStop, Scale};
use bevy_tropo::prelude::*;
use bevy_tropo::volume::RayCasting;

use crate::support::apps::modest_gpu;
use crate::support::plumes::{TOWN, even, lumps, over_town};
use crate::support::reference::Medium;
use crate::support::studies::island;
use crate::support::studio::{
    BACKDROP, SIZE, STAGE, Studio, assert_alike, mean_difference, srgb, view,
};

fn from_outside() -> GlobeCamera {
    view(TOWN.center(), 42e3, 30.0, 40.0)
}

fn from_inside() -> GlobeCamera {
    view(GeoPosition::above_sea_level(44.15, -71.2, 1800.0), 3000.0, 250.0, 8.0)
}

#[test]
fn pictures_agree_with_the_reference_from_outside_and_inside() {
    let mut studio = Studio::new(modest_gpu(2048));
    studio.show([over_town()]);
    studio.set_camera(from_outside());
    studio.assert_agrees("outside", 90e3);
    studio.set_camera(from_inside());
    studio.assert_agrees("inside", 40e3);
    studio.insert_resource(VerticalExaggeration(4.0));
    studio.assert_agrees("inside, exaggerated", 40e3);

    let mut clip = ClipBox::default();
    clip.region = Some(Region { south: 44.05, east: -71.11, ..TOWN });
    clip.bottom_m = Some(700.0);
    clip.top_m = Some(3100.0);
    studio.insert_resource(clip);
    studio.set_camera(from_outside());
    studio.assert_agrees("clipped", 90e3);
}

#[test]
fn pictures_agree_from_a_street_to_the_whole_earth() {
    let mut studio = Studio::new(default());
    let street = Region::around(GeoPosition::above_ground(-33.9, 151.2, 0.0), 250.0);
    studio.show([lumps(street, [40, 40], even(100.0, 12), 4.0)]);
    studio.set_camera(view(street.center(), 650.0, 200.0, 35.0));
    studio.assert_agrees("500 m wide", 1500.0);

    let fiji = Region { south: -22.0, north: -12.0, west: 174.0, east: -173.0 };
    studio.insert_resource(VerticalExaggeration(10.0));
    studio.show([lumps(fiji, [40, 32], even(15e3, 8), 4.0)]);
    studio.set_camera(view(fiji.center(), 1.5e6, 0.0, 50.0));
    studio.assert_agrees("across the antimeridian", 3e6);

    studio.show([lumps(Region::EARTH, [72, 36], even(30e3, 6), 2.0)]);
    for (name, lat, lon) in [("global", 20.0, 175.0), ("global, over a pole", 80.0, 0.0)] {
        studio.set_camera(view(GeoPosition::above_ground(lat, lon, 0.0), 1.2e7, 0.0, 90.0));
        studio.assert_agrees(name, 3e7);
    }
}

#[test]
fn uneven_levels_missing_cells_logarithms_and_a_floor_agree() {
    let mut studio = Studio::new(default());
    studio.set_camera(from_outside());
    let centers_m = vec![40.0, 150.0, 400.0, 900.0, 1700.0, 3000.0];
    let uneven = Levels::new(centers_m, 0.0, 4000.0, Above::SeaLevel).unwrap();
    studio.show([lumps(TOWN, [48, 40], uneven, 4.0)]);
    studio.assert_agrees("uneven levels", 90e3);

    let is_hole = |at: GeoPosition| (at.lat * 60.0).sin() * (at.lon * 50.0).sin() > 0.2;
    studio.show([over_town().with_values(|at, value| if is_hole(at) { f32::NAN } else { value })]);
    studio.assert_agrees("missing cells", 90e3);

    let mut decades = over_town().with_values(|_, value| 10f32.powf(8.0 * value - 12.0));
    decades.transfer.scale = Scale::Logarithmic;
    decades.transfer.range = Some((1e-12, 1e-4));
    studio.show([decades]);
    studio.assert_agrees("eight decades", 90e3);

    let terrain = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(terrain);
    studio.show([lumps(TOWN, [96, 80], Levels::even(0.0, 2000.0, 6, Above::Ground).unwrap(), 4.0)]);
    studio.assert_agrees("following the ground", 90e3);
}

#[test]
fn colours_that_are_clear_in_their_middle_show_at_both_ends() {
    let mut studio = Studio::new(default());
    studio.set_camera(from_outside());
    let thirds = |at: GeoPosition, _| ((at.lon - TOWN.west) / TOWN.lon_span() * 3.0).floor() as f32;
    let mut medium = lumps(TOWN, [96, 40], even(4000.0, 16), 1.0).with_values(thirds);
    medium.transfer.range = Some((0.0, 2.0));
    let stops = [(0.0, 1.0), (0.2, 0.0), (0.8, 0.0), (1.0, 1.0)];
    medium.transfer.opacity = stops.map(|(share, density)| OpacityStop(share, density)).into();
    studio.show([medium]);
    let skipping = studio.assert_agrees("diverging", 90e3);
    studio.world_mut().resource_mut::<RayCasting>().skip_empty_space = false;
    assert!(studio.shoot() == skipping);
}

#[test]
fn a_grid_wider_than_a_texture_shows_no_seam() {
    let [whole, bricked] = [2048, 64].map(|side| {
        let mut studio = Studio::new(modest_gpu(side));
        studio.show([lumps(TOWN, [150, 100], even(4000.0, 8), 4.0)]);
        studio.set_camera(from_outside());
        studio.assert_agrees(&format!("textures of {side}"), 90e3).pixels
    });
    let each = whole.as_flattened().iter().zip(bricked.as_flattened());
    assert!(each.map(|(whole, bricked)| whole.abs_diff(*bricked)).all(|step| step <= 1));
}

#[test]
fn overlapping_volumes_mix_as_one_medium() {
    let mut studio = Studio::new(modest_gpu(2048));
    let tinted = |mut medium: Medium, srgb| {
        medium.transfer.colors = vec![ColorStop(0.0, srgb)];
        medium
    };
    let shifted = Region { south: 44.1, north: 44.35, west: -71.3, east: -70.95 };
    let uneven = Levels::new(vec![300.0, 700.0, 1500.0, 2500.0], 100.0, 3000.0, Above::SeaLevel);
    let red = tinted(over_town(), [255, 40, 0]);
    let blue = tinted(lumps(shifted, [30, 25], uneven.unwrap(), 6.0), [0, 90, 255]);
    studio.show([red.clone(), blue.clone()]);
    studio.set_camera(from_outside());
    let mixed = studio.assert_agrees("two overlapping", 90e3);
    studio.set_camera(from_inside());
    studio.assert_agrees("inside two", 40e3);
    let holed = red.clone().with_values(|at, value| if at.lat > 44.2 { f32::NAN } else { value });
    studio.show([holed, blue.clone()]);
    studio.set_camera(from_outside());
    studio.assert_agrees("two, of which one has gaps", 90e3);

    studio.show([blue.clone(), red.clone()]);
    studio.set_camera(from_outside());
    // Their order must not matter.
    assert_alike(&mixed, &studio.shoot(), 0.05, 1.0);

    let nested = (1..=4u8).map(|index| {
        let region = Region::around(TOWN.center(), 2500.0 * f64::from(index));
        tinted(lumps(region, [16, 16], even(2000.0, 6), 2.0), [60 * index, 255, 0])
    });
    studio.show([red, blue].into_iter().chain(nested));
    studio.assert_agrees("six, nested", 90e3);
}

#[test]
fn a_uniform_slab_follows_beers_law_at_any_step_size_and_skipping_changes_nothing() {
    let mut studio = Studio::new(default());
    let grid = over_town().with_values(|_, _| 1.0).grid;
    let mut transfer =
        TransferFunction::new(vec![ColorStop(0.0, [255; 3])], vec![OpacityStop(0.0, 1.0)]);
    transfer.extinction_per_km = Some(0.2);
    studio.show([Medium { grid, transfer }]);
    studio.set_camera(view(TOWN.center(), 60e3, 0.0, 90.0));
    let expected = srgb(Vec3::ONE.lerp(BACKDROP.to_vec3(), (-0.2f32 * 4.0).exp()))[0];
    for (samples_per_cell, exaggeration) in [(0.1, 1.0), (1.0, 1.0), (7.3, 1.0), (2.0, 5.0)] {
        studio.world_mut().resource_mut::<RayCasting>().samples_per_cell = samples_per_cell;
        studio.insert_resource(VerticalExaggeration(exaggeration));
        let middle = studio.shoot().pixels[(SIZE[1] / 2 * SIZE[0] + SIZE[0] / 2) as usize];
        assert!(middle[0].abs_diff(expected) <= 1, "{middle:?} at {samples_per_cell}");
    }

    studio.show([over_town().with_values(|at, value| if at.lon < -71.2 { 0.0 } else { value })]);
    studio.set_camera(from_outside());
    let skipping = studio.assert_agrees("skipping", 90e3);
    studio.world_mut().resource_mut::<RayCasting>().skip_empty_space = false;
    assert!(studio.shoot() == skipping);
}

#[test]
fn a_hosts_mesh_stops_rays_with_msaa_and_hdr_on_or_off() {
    let mut studio = Studio::new(default());
    studio.show([over_town()]);
    studio.set_camera(from_outside());
    let world = studio.world_mut();
    let floor = Mesh3d(world.add_asset(Plane3d::new(Vec3::Y, Vec2::splat(1e6))));
    let unlit = StandardMaterial { base_color: BACKDROP.into(), unlit: true, ..default() };
    let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(unlit));
    world.spawn((floor, material, Transform::from_xyz(0.0, 2000.0, 0.0), STAGE));
    let to_floor =
        |ray: Ray3d| (f64::from((2000.0 - ray.origin.y) / ray.direction.y), BACKDROP.to_vec3());
    let cut = studio.assert_agrees_up_to("behind a mesh", to_floor);
    assert!(mean_difference(&cut.pixels, &studio.reference(|_| (90e3, BACKDROP.to_vec3()))) > 3.0);
    studio.set_camera(Msaa::Sample4);
    studio.assert_agrees_up_to("with MSAA", to_floor);
    studio.set_camera(Hdr);
    studio.assert_agrees_up_to("with MSAA and HDR", to_floor);
}

#[test]
fn terrain_hides_the_part_of_a_volume_that_is_inside_it() {
    let mut studio = Studio::new(default());
    studio.set_camera((view(TOWN.center(), 30e3, 0.0, 80.0), RenderLayers::from_layers(&[0, 1])));
    let plateau = Heightfield::new(Region::around(TOWN.center(), 9e4), [2, 2], vec![4500.0; 4]);
    let terrain = Terrain(studio.world_mut().add_asset(plateau.unwrap()));
    let terrain = studio.world_mut().spawn(terrain).id();
    let bare = studio.shoot();
    studio.show([over_town()]);
    assert!(studio.shoot() == bare);
    studio.world_mut().despawn(terrain);
    let in_the_open = studio.shoot();
    studio.show([]);
    assert!(mean_difference(&in_the_open.pixels, &studio.shoot().pixels) > 8.0);
}

#[test]
fn a_hosts_own_cameras_each_get_their_picture() {
    let mut studio = Studio::new(default());
    studio.show([over_town()]);
    studio.insert_resource(WorldOrigin::at(44.1, -71.3));
    let first = studio.camera;
    studio.world_mut().despawn(first);
    let cameras = [Vec3::new(0.0, 20e3, 30e3), Vec3::new(1e3, 1500.0, 0.0)].map(|eye| {
        let target = studio.target(SIZE);
        let place = Transform::from_translation(eye).looking_at(Vec3::new(8e3, 0.0, -5e3), Vec3::Y);
        let plain = (Msaa::Off, bevy::core_pipeline::tonemapping::Tonemapping::None);
        let parts = (Camera3d::default(), place, plain, STAGE, target.clone());
        (studio.world_mut().spawn(parts).id(), target)
    });
    for (index, (camera, target)) in cameras.into_iter().enumerate() {
        studio.camera = camera;
        studio.target = target;
        studio.assert_agrees(&format!("host camera {index}"), 90e3);
    }
}

#[test]
fn a_picture_waits_for_a_busy_task_pool() {
    let mut studio = Studio::new(default());
    let unhindered = studio.shoot();
    let pool = bevy::tasks::AsyncComputeTaskPool::get();
    for _ in 0..pool.thread_num() {
        pool.spawn(async { std::thread::sleep(std::time::Duration::from_secs(4)) }).detach();
    }
    assert_eq!(studio.app.picture(&studio.target).unwrap().pixels, unhindered.pixels);
}
