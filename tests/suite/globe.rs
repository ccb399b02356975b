//! The drawn ground against the true one, and the sky.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::RunSystemOnce;
use bevy::prelude::*;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::prelude::*;
use bevy_tropo::terrain::{TerrainCount, TerrainDetail, TerrainTile};

use crate::support::data;
use crate::support::studies::island;
use crate::support::studio::{Studio, view};

const SIZE: [u32; 2] = [320, 240];
const HOLE: [u8; 3] = [255, 0, 255];

fn outdoors(terrain: impl IntoIterator<Item = Heightfield>) -> Studio {
    let mut studio = Studio::new(default());
    studio.target = studio.app.target(SIZE);
    let target = studio.target.clone();
    studio.set_camera((target, RenderLayers::default()));
    studio.insert_resource(ClearColor(Color::srgb(1.0, 0.0, 1.0)));
    studio.world_mut().resource_mut::<Sky>().atmosphere = false;
    for heights in terrain {
        let terrain = Terrain(studio.world_mut().add_asset(heights));
        studio.world_mut().spawn(terrain);
    }
    studio
}

/// For a lattice of pixels that see the ground: how far from there the mesh is on screen.
fn errors_px(
    globe: Globe,
    ground: Res<Ground>,
    camera: Single<(&Camera, &GlobalTransform), With<GlobeCamera>>,
    tiles: Query<&TerrainTile>,
) -> Vec<f32> {
    let (camera, eye) = *camera;
    let pixels = (0..SIZE[0] * SIZE[1])
        .step_by(53)
        .map(|index| UVec2::new(index % SIZE[0], index / SIZE[0]).as_vec2());
    let places =
        pixels.filter_map(|at| globe.ground_along(camera.viewport_to_world(eye, at).unwrap()));
    let error_px = |GeoPosition { lat, lon, .. }| {
        let drawn_m = tiles.iter().find_map(|tile| tile.height_m(lat, lon)).unwrap();
        let [drawn, real] = [drawn_m, ground.height_m(lat, lon).unwrap_or(0.0)].map(|height_m| {
            camera
                .world_to_viewport(
                    eye,
                    globe.to_world(GeoPosition::above_sea_level(lat, lon, height_m)),
                )
                .unwrap()
        });
        drawn.distance(real)
    };
    places.map(error_px).collect()
}

/// Backdrop with ground over it in the picture is a crack, since the ground has no overhangs.
fn cracks(picture: &Picture) -> usize {
    let in_column = |x: usize| {
        let column = Vec::from_iter(
            picture.pixels.iter().skip(x).step_by(SIZE[0] as usize).map(|pixel| *pixel == HOLE),
        );
        let first = column.iter().position(|is_hole| !is_hole).unwrap_or(0);
        column
            .iter()
            .rposition(|is_hole| !is_hole)
            .map_or(0, |last| column[first..last].iter().filter(|is_hole| **is_hole).count())
    };
    (0..SIZE[0] as usize).map(in_column).sum()
}

fn check_view(studio: &mut Studio, name: &str, camera: GlobeCamera) -> Picture {
    studio.set_camera(camera);
    let picture = studio.shoot();
    png::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")).as_ref(), &picture).unwrap();
    let mut errors_px = studio.world_mut().run_system_once(errors_px).unwrap();
    errors_px.sort_by(f32::total_cmp);
    let (usual, worst) = (errors_px[errors_px.len() * 99 / 100], errors_px[errors_px.len() - 1]);
    println!(
        "{name}: 99 % within {usual:.2} px, at worst {worst:.2} px, {:?}",
        studio.world().resource::<TerrainCount>()
    );
    assert!(studio.world().resource::<TerrainCount>().tiles < 500, "{name}");
    assert!(usual <= 2.0 && worst <= 4.0, "{name}");
    let foot = picture.pixels[((SIZE[1] / 2 + 20) * SIZE[0] + SIZE[0] / 2) as usize];
    assert!(cracks(&picture) == 0 && foot != HOLE, "{name}: {} pixels", cracks(&picture));
    picture
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_flight_from_orbit_to_a_summit_shows_no_crack_and_no_jitter() {
    let scene = TropoScene::open(&[data("terrain/N44W072.hgt")]).unwrap();
    let (mut studio, summit) = (
        outdoors(scene.heightfields().cloned()),
        GeoPosition::above_ground(44.2706, -71.3033, 0.0),
    );
    for (distance_m, pitch_deg) in [
        (2e7, 90.0),
        (2e6, 70.0),
        (2e5, 50.0),
        (3e4, 30.0),
        (4e3, 20.0),
        (500.0, 15.0),
        (60.0, 15.0),
    ] {
        check_view(
            &mut studio,
            &format!("flight at {distance_m} m"),
            view(summit, distance_m, 20.0, pitch_deg),
        );
    }
    let eye = GeoPosition::above_ground(summit.lat, summit.lon, 2.1);
    let standing = check_view(&mut studio, "flight at 2 m", view(eye, 1.0, 20.0, 12.0));
    // A step of a millimetre moves the world's origin, and must move nothing in the picture.
    let aside = check_view(
        &mut studio,
        "flight at 2 m, aside",
        view(GeoPosition::above_ground(eye.lat + 1e-8, eye.lon, 2.1), 1.0, 20.0, 12.0),
    );
    crate::support::studio::assert_alike(&standing, &aside, 0.05, 1.0);
}

#[test]
fn the_poles_and_the_antimeridian_show_no_crack() {
    let fiji = Region { south: -17.2, north: -16.8, west: 179.8, east: -179.8 };
    let cap = Region { south: -90.0, north: -89.0, west: -180.0, east: 180.0 };
    let dome = Heightfield::new(cap, [2, 2], vec![2800.0, 2800.0, 0.0, 0.0]).unwrap();
    let mut studio = outdoors([island(fiji, 1500.0), dome]);
    for (name, lat, lon) in
        [("north pole", 89.99, 30.0), ("south pole", -89.99, 0.0), ("antimeridian", -17.0, 180.0)]
    {
        for (distance_m, pitch_deg) in [(3e6, 80.0), (8e3, 20.0)] {
            let camera =
                view(GeoPosition::above_ground(lat, lon, 0.0), distance_m, 10.0, pitch_deg);
            check_view(&mut studio, &format!("{name} from {distance_m} m"), camera);
        }
    }
    let before = *studio.world().resource::<TerrainCount>();
    studio.world_mut().resource_mut::<TerrainDetail>().budget_bytes = 80_000_000;
    assert_eq!(cracks(&studio.shoot()), 0);
    let after = studio.world().resource::<TerrainCount>();
    assert!(after.bytes <= 80_000_000 && after.tiles < before.tiles);
}

#[test]
fn the_sky_is_blue_by_day_and_dark_at_night_and_in_space() {
    let (mut studio, sea) = (outdoors([]), GeoPosition::above_sea_level(0.0, 0.0, 50.0));
    studio.insert_resource(ClearColor(Color::BLACK));
    studio.insert_resource(Sky::default());
    let top = |studio: &mut Studio, camera| {
        studio.set_camera(camera);
        studio.shoot().pixels[160]
    };
    let [r, g, b] = top(&mut studio, view(sea, 10.0, 0.0, -5.0));
    assert!(r < g && g < b && b > 150);
    assert_eq!(top(&mut studio, view(sea, 4e7, 0.0, 90.0)), [0; 3]);
    studio.world_mut().resource_mut::<Sky>().real_sun = true;
    for (time, is_day) in [("2024-03-20T12:00", true), ("2024-03-20T23:00", false)] {
        studio.world_mut().resource_mut::<SceneClock>().now = time.parse().ok();
        assert_eq!(top(&mut studio, view(sea, 10.0, 0.0, -5.0))[2] > 20, is_day);
    }
}
