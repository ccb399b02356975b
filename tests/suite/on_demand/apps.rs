//! Terrain on demand in an app.

use std::time::{Duration, Instant};

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::editor::AllowOnline;
use bevy_tropo::field::LayerProblem;
use bevy_tropo::globe::{Activity, GlobePlugin};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::OpenScene;
use bevy_tropo::terrain::TerrainTile;

use super::servers::{RangeServer, downloads};
use super::{TILE_BYTES, folder_of_tiles, held_bytes, usual_budget};
use crate::support::apps::PATIENCE;
use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions};
use crate::support::studio::{Studio, view};

#[test]
fn a_frame_does_not_wait_for_a_height_and_is_told_when_it_has_come() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let ground = TropoScene::open(&[folder_of_tiles(&desk)]).unwrap().ground();
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, GlobePlugin))
        .insert_resource(Ground::new(ground.clone()))
        .insert_resource(WorldOrigin::at(11.5, 21.75));
    let in_frames = app.world().resource::<Ground>();
    assert_eq!(in_frames.height_m(10.5, 20.75), None);
    assert!(in_frames.clone().height_m(12.5, 20.75).is_some());

    let place = GeoPosition::above_ground(11.5, 21.75, 0.0);
    let (marker, start) =
        (app.world_mut().spawn((place, Transform::default())).id(), Instant::now());
    app.update();
    while !app.world().resource::<Activity>().is_idle() {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(1));
        app.update();
    }
    let placed_m = f64::from(app.world().get::<Transform>(marker).unwrap().translation.y);
    assert!(placed_m > 300.0 && (placed_m - ground.altitude_m(place)).abs() < 0.01);
    assert_eq!(held_bytes(&ground), 3 * TILE_BYTES);
}

#[test]
fn the_view_reads_what_it_needs_and_reports_what_it_cannot() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let mut studio = Studio::new(default());
    studio.set_camera(RenderLayers::default());
    let mut scene = TropoScene::open(&[folder_of_tiles(&desk)]).unwrap();
    std::fs::remove_file(desk.path("tiles/N10E020.hgt")).unwrap();
    let ground = scene.ground();
    scene.view = Some(view(GeoPosition::above_ground(11.5, 22.5, 0.0), 6e5, 0.0, 90.0));
    scene.exaggeration = Some(1.0);
    scene.replace_open(studio.world_mut());
    studio.shoot();
    // The camera's own ground, and small copies of the rest.
    assert!(held_bytes(&ground) < 3 * TILE_BYTES, "{}", held_bytes(&ground));
    let world = studio.world_mut();
    let drawn_m = world.query::<&TerrainTile>().iter(world).find_map(|it| it.height_m(12.5, 23.75));
    assert!((300.0..700.0).contains(&drawn_m.unwrap()), "{drawn_m:?}");
    let problem = world.query::<&LayerProblem>().single(world).unwrap();
    assert_mentions(&problem.0, &["N10E020.hgt", "deleted"]);
    let open = world.resource::<OpenScene>();
    assert_mentions(open.error.as_ref().unwrap(), &["N10E020.hgt"]);
    assert_eq!(open.warnings.iter().filter(|warning| warning.contains("12 voids")).count(), 11);

    // A scene's address waits for consent.
    let server = RangeServer::start(std::fs::read(fixture("cases/terrain/large.tif")).unwrap());
    let file = desk.write("a.ron", format!("Scene(terrain: [File(\"{}\")])", server.url));
    let mut scene = TropoScene::open(&[file]).unwrap();
    scene.view = Some(view(GeoPosition::above_ground(44.27, -71.313, 0.0), 3000.0, 0.0, 90.0));
    world.insert_resource(downloads(&desk));
    scene.replace_open(world);
    studio.step().unwrap();
    assert_eq!(server.served().sent_bytes, 0);
    assert!(studio.world().resource::<OpenScene>().requested_terrain_hosts().is_some());
    AllowOnline.apply(studio.world_mut());
    studio.shoot();
    let world = studio.world_mut();
    assert_eq!(world.resource::<OpenScene>().requested_terrain_hosts(), None);
    let true_m = world.resource::<Ground>().height_m(44.27, -71.313).unwrap();
    let drawn_m =
        world.query::<&TerrainTile>().iter(world).find_map(|it| it.height_m(44.27, -71.313));
    assert!((drawn_m.unwrap() - true_m).abs() < 60.0, "{drawn_m:?} is not {true_m}");
}
