//! Coarse frames, refinement and reuse, by counts and against exact pictures.

mod kept;

use std::time::Duration;

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Hdr, Viewport};
use bevy::prelude::*;
use bevy_tropo::budget::FrameBudget;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::globe::Activity;
use bevy_tropo::prelude::*;

use crate::splats::{block, show, tinted};
use crate::support::plumes::{TOWN, over_town};
use crate::support::stage::changed_pixels;
use crate::support::studies::island;
use crate::support::studio::{SIZE, STAGE, Studio, assert_alike, view};
use crate::transparency::blue_layer;

/// No frame is quick enough for it, so the scales are its least.
fn tight(least_scale: f32, least_scene_scale: f32) -> FrameBudget {
    let mut budget = FrameBudget::default();
    budget.target_frame_time = Duration::ZERO;
    budget.least_scale = least_scale;
    budget.least_scene_scale = least_scene_scale;
    budget
}

fn activity(studio: &Studio) -> Activity {
    studio.world().resource::<Activity>().clone()
}

fn turn(studio: &mut Studio) {
    let camera = studio.camera;
    studio.world_mut().get_mut::<GlobeCamera>(camera).unwrap().heading_deg += 0.5;
}

/// For long enough that the budget finds its scale.
fn orbit(studio: &mut Studio) {
    for _ in 0..14 {
        turn(studio);
        studio.step().unwrap();
    }
}

/// The next frame, settled or not, and the rays cast for it.
fn next_frame(studio: &mut Studio) -> (Picture, u64) {
    let before = activity(studio).rays_cast();
    let picture = studio.app.picture(&studio.target).unwrap();
    (picture, activity(studio).rays_cast() - before)
}

fn exact(studio: &mut Studio) -> (Picture, u64) {
    let budget = std::mem::replace(&mut *studio.world_mut().resource_mut(), FrameBudget::off());
    studio.settle(|_| ()).unwrap();
    let frame = next_frame(studio);
    studio.insert_resource(budget);
    frame
}

/// White, above the town.
fn spawn_pane(studio: &mut Studio, altitude_m: f64, alpha_mode: AlphaMode) -> Entity {
    let world = studio.world_mut();
    let mesh = Mesh3d(world.add_asset(Plane3d::new(Vec3::Y, Vec2::splat(3e3)).mesh().build()));
    let base_color = Color::WHITE.with_alpha(0.6);
    let material = StandardMaterial { base_color, alpha_mode, unlit: true, ..default() };
    let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(material));
    world
        .spawn((mesh, material, GeoPosition::above_sea_level(44.15, -71.2, altitude_m), STAGE))
        .id()
}

fn save(name: &str, picture: &Picture) {
    png::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")).as_ref(), picture).unwrap();
}

#[test]
fn a_moving_view_casts_few_rays_keeps_its_edges_and_refines_to_the_exact_picture() {
    let mut studio = Studio::new(default());
    studio.show([blue_layer()]);
    studio.set_camera(view(TOWN.center(), 24e3, 20.0, 90.0));
    let pane = spawn_pane(&mut studio, 9e3, AlphaMode::Opaque);
    studio.insert_resource(tight(0.25, 1.0)).world_mut().flush();
    studio.settle(|_| ()).unwrap();
    orbit(&mut studio);
    turn(&mut studio);
    let (coarse, coarse_rays) = next_frame(&mut studio);
    let (fine, all_rays) = exact(&mut studio);
    save("budget-coarse", &coarse);
    assert_eq!([coarse_rays * 16, all_rays], [u64::from(SIZE[0] * SIZE[1]); 2]);
    // Blurred by four pixels, the pane's edge would change hundreds.
    assert!(changed_pixels(&coarse, &fine) < 12, "{}", changed_pixels(&coarse, &fine));
    assert!(fine.pixels.iter().filter(|pixel| **pixel == [255; 3]).count() > 500);

    // Viewports, MSAA, HDR, transparent meshes and splats, all at once.
    studio.world_mut().despawn(pane);
    spawn_pane(&mut studio, 6e3, AlphaMode::Blend);
    show(&mut studio, block(3e3), tinted([255, 0, 0], 0.25));
    let (physical_position, physical_size) = (UVec2::new(9, 5), UVec2::new(80, 61));
    let viewport = Some(Viewport { physical_position, physical_size, ..default() });
    studio.set_camera((Camera { viewport, ..default() }, Msaa::Sample4, Hdr));
    studio.settle(|_| ()).unwrap();
    orbit(&mut studio);
    turn(&mut studio);
    let (coarse, _) = next_frame(&mut studio);
    let (counts, mut totals) = (activity(&studio), Vec::new());
    studio.settle(|_| totals.push(counts.rays_cast())).unwrap();
    let (refined, reused_rays) = next_frame(&mut studio);
    let (fine, all_rays) = exact(&mut studio);
    save("budget-coarse-split", &coarse);
    assert!(refined.pixels == fine.pixels && reused_rays == 0);
    assert!(coarse.pixels != fine.pixels);
    assert_alike(&coarse, &fine, 2.0, 12.0);
    let most_rays = totals.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
    assert!(most_rays < all_rays / 2, "{most_rays} of {all_rays} rays in one frame");
}

#[test]
fn a_resting_picture_is_reused_until_anything_in_it_changes() {
    let mut studio = Studio::new(default());
    studio.show([over_town()]);
    studio.set_camera(view(TOWN.center(), 30e3, 20.0, 60.0));
    let splats = show(&mut studio, block(3e3), tinted([255, 0, 0], 0.25));
    let (pane, volume) = (spawn_pane(&mut studio, 2e3, AlphaMode::Mask(0.5)), studio.volumes[0]);
    studio.insert_resource(tight(1.0, 1.0));
    studio.settle(|_| ()).unwrap();
    let counts = activity(&studio);
    let work = || [counts.rays_cast(), counts.splats_drawn(), counts.gpu_objects_made()];
    let before = work();
    (0..5).for_each(|_| studio.step().unwrap());
    assert!(work() == before && before[0] > 0 && before[1] > 0 && counts.is_idle());

    let mut last = studio.shoot();
    let mut check = |name: &str, frames: usize, change: &dyn Fn(&mut World)| {
        (0..2).for_each(|_| studio.step().unwrap());
        change(studio.world_mut());
        // Taking a picture rests the camera, which forgets what it kept, so frames come first.
        (1..frames).for_each(|_| studio.step().unwrap());
        let (drawn, fresh) = (next_frame(&mut studio).0, exact(&mut studio).0);
        assert!(drawn.pixels == fresh.pixels, "stale after {name}");
        assert!(changed_pixels(&fresh, &last) > 20, "{name} changed nothing");
        last = fresh;
    };
    check("a mesh moved", 1, &|world| world.get_mut::<GeoPosition>(pane).unwrap().lon += 0.08);
    check("new colours", 1, &|world| {
        world.get_mut::<TransferFunction>(volume).unwrap().colors = tinted([0, 255, 0], 1.0).colors;
    });
    check("thinner splats", 1, &|world| {
        world.get_mut::<TransferFunction>(splats).unwrap().extinction_per_km = Some(0.02);
    });
    // Only the depth tells of this.
    check("a mesh discarded its pixels", 4, &|world| {
        let material = world.get::<MeshMaterial3d<StandardMaterial>>(pane).unwrap().id();
        let mut materials = world.resource_mut::<Assets<StandardMaterial>>();
        materials.get_mut(material).unwrap().base_color.set_alpha(0.1);
    });
}

#[test]
fn the_terrain_is_coarser_only_while_its_camera_moves() {
    let mut studio = Studio::new(default());
    let target = studio.app.target([200, 150]);
    studio.target = target.clone();
    let terrain = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(terrain);
    let (physical_position, physical_size) = (UVec2::new(30, 20), UVec2::new(160, 120));
    let viewport = Some(Viewport { physical_position, physical_size, ..default() });
    let camera = (view(TOWN.center(), 30e3, 20.0, 40.0), Camera { viewport, ..default() });
    studio.set_camera((camera, target, RenderLayers::default()));
    let place = GeoPosition::above_ground(44.15, -71.2, 30.0);
    let mut marks = Marks::default();
    marks.points.push(MarkPoint::new(place).with_color(Color::srgb(1.0, 0.0, 0.0)));
    studio.world_mut().spawn(marks);
    studio.insert_resource(tight(0.125, 0.375));
    studio.settle(|_| ()).unwrap();
    orbit(&mut studio);
    turn(&mut studio);
    let (coarse, refined) = (next_frame(&mut studio).0, studio.shoot());
    save("budget-shrunk", &coarse);
    assert!(refined.pixels == exact(&mut studio).0.pixels && coarse.pixels != refined.pixels);
    assert_alike(&coarse, &refined, 4.0, 25.0);
    let is_red = |picture: &Picture| {
        Vec::from_iter(picture.pixels.iter().map(|pixel| *pixel == [255, 0, 0]))
    };
    assert!(is_red(&coarse) == is_red(&refined) && is_red(&coarse).contains(&true));
}
