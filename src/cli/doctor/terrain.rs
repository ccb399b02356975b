//! An island under a chequered picture. Each pixel must show the square where the CPU finds that its
//! ray meets the ground, which it does only if the heights, the mesh and the picture are all right.

use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_tropo::field::MapPicture;
use bevy_tropo::headless::Adapter;
use bevy_tropo::prelude::*;

use super::studio::{REGION, Studio, island};
use super::{Finding, Outcome};

const SQUARES: usize = 12;
const SQUARE_PX: usize = 64;
/// The mesh may be so far from the ground, so pixels as near to a square's edge do not count.
const SLACK_PX: f32 = 2.0;
const LEAST_PIXELS: usize = 200;
const LEAST_RIGHT_SHARE: f64 = 0.99;

/// The band that is bright in a square: red, green or blue.
fn band_of([east, north]: [usize; 2]) -> usize {
    (east + north) % 3
}

fn chequers() -> Outcome<MapPicture> {
    let side = SQUARES * SQUARE_PX;
    let pixel = |index: usize| {
        let mut color = [0, 0, 0, 255];
        color[band_of([index % side / SQUARE_PX, index / side / SQUARE_PX])] = 255;
        color
    };
    Ok(MapPicture::new(REGION, [side; 2], (0..side * side).map(pixel).collect())?)
}

fn square_at(place: GeoPosition) -> Option<[usize; 2]> {
    let shares = [
        (place.lon - REGION.west) / REGION.lon_span(),
        (place.lat - REGION.south) / REGION.lat_span(),
    ];
    REGION
        .contains(place.lat, place.lon)
        .then(|| shares.map(|share| (share * SQUARES as f64) as usize))
}

pub fn check(adapter: &Adapter) -> Outcome<Finding> {
    let mut view = GlobeCamera::looking_at(REGION.center());
    view.distance_m = 14e3;
    view.heading_deg = 20.0;
    view.pitch_deg = 45.0;
    let mut studio = Studio::new(adapter, view)?;
    let world = studio.app.world_mut();
    let terrain = Terrain(world.add_asset(island()?));
    let imagery = Imagery(world.add_asset(chequers()?));
    world.spawn(terrain);
    world.spawn(imagery);

    let pixels = studio.shoot()?;
    let mut state = SystemState::<Globe>::new(studio.app.world_mut());
    let globe = state.get(studio.app.world())?;
    let seen_at = |pixel: Vec2| square_at(globe.ground_along(studio.ray(pixel).ok()?)?);
    let are_right = Vec::from_iter(pixels.iter().filter_map(|pixel| {
        let square = seen_at(pixel.center)?;
        let is_well_inside = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y]
            .iter()
            .all(|side| seen_at(pixel.center + SLACK_PX * *side) == Some(square));
        let bright = pixel.srgb[band_of(square)];
        is_well_inside.then(|| pixel.srgb.iter().filter(|band| **band < bright).count() == 2)
    }));
    let right = are_right.iter().filter(|is_right| **is_right).count();
    let right_share = right as f64 / are_right.len() as f64;
    let finding = Finding {
        passed: are_right.len() >= LEAST_PIXELS && right_share >= LEAST_RIGHT_SHARE,
        result: format!(
            "{right} of {} pixels show the ground that the CPU finds there",
            are_right.len()
        ),
        ..default()
    };
    studio.time(finding.with_figure("right_share", right_share))
}
