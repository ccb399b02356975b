//! Slices, sections, isosurfaces, lighting and maps on the ground.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::color::{ColorStop, OpacityStop};
use bevy_tropo::formats::png::Picture;
use bevy_tropo::prelude::*;

use crate::support::plumes::{TOWN, lumps, over_town};
use crate::support::reference::Medium;
use crate::support::studio::{BACKDROP, SIZE, Studio, assert_alike, srgb, view};

impl Studio {
    fn style(&mut self, edit: impl FnOnce(&mut VolumeStyle)) {
        let volume = self.volumes[0];
        edit(&mut self.world_mut().get_mut::<VolumeStyle>(volume).unwrap());
    }

    fn pixel_at(&self, picture: &Picture, place: GeoPosition) -> [u8; 3] {
        let point =
            self.world().resource::<WorldOrigin>().to_local(place.lat, place.lon, place.height_m);
        let (camera, eye) = self
            .world()
            .entity(self.camera)
            .get_components::<(&Camera, &GlobalTransform)>()
            .unwrap();
        let at = camera.world_to_viewport(eye, point.as_vec3()).unwrap().as_uvec2();
        picture.pixels[(at.y * SIZE[0] + at.x) as usize]
    }
}

#[track_caller]
fn assert_close(found: [u8; 3], expected: Vec3) {
    let expected = srgb(expected);
    assert!(
        found.iter().zip(expected).all(|(found, expected)| found.abs_diff(expected) <= 8),
        "{found:?} is not {expected:?}"
    );
}

/// It rises to the east, to the north and upwards.
fn ramp(at: GeoPosition) -> f32 {
    (0.1 + 0.8 * (at.lon - TOWN.west) + (at.lat - TOWN.south) + at.height_m / 16_000.0) as f32
}

#[test]
fn slices_and_the_section_have_the_colours_of_the_values_that_they_cut() {
    let (mut studio, medium) = (Studio::new(default()), over_town().with_values(|at, _| ramp(at)));
    studio.show([medium.clone()]);
    studio.style(|style| style.haze = false);
    studio.set_camera(view(TOWN.center(), 45e3, 10.0, 35.0));
    assert!(studio.shoot().pixels.iter().all(|pixel| *pixel == studio_backdrop()));
    let uploaded = studio.uploaded_bytes();
    let expected =
        |at: GeoPosition| BACKDROP.to_vec3().lerp(medium.transfer.sample(ramp(at)).to_vec3(), 0.97);

    studio.world_mut().resource_mut::<Slices>().heights_m = vec![300.0, 3500.0];
    let picture = studio.shoot();
    for (lat, lon) in [(44.05, -71.35), (44.15, -71.2), (44.2, -71.08)] {
        let at = GeoPosition::above_sea_level(lat, lon, 3500.0);
        assert_close(studio.pixel_at(&picture, at), expected(at));
    }

    let mut slices = Slices::default();
    slices.section = Some((
        GeoPosition::above_ground(44.1, -71.35, 0.0),
        GeoPosition::above_ground(44.1, -71.15, 0.0),
    ));
    studio.insert_resource(slices);
    let picture = studio.shoot();
    for (lon, height_m) in [(-71.33, 700.0), (-71.25, 2000.0), (-71.17, 3300.0)] {
        let at = GeoPosition::above_sea_level(44.1, lon, height_m);
        assert_close(studio.pixel_at(&picture, at), expected(at));
    }
    assert_eq!(
        studio.pixel_at(&picture, GeoPosition::above_sea_level(44.1, -71.1, 2000.0)),
        studio_backdrop()
    );
    assert_eq!(studio.uploaded_bytes(), uploaded);
}

fn studio_backdrop() -> [u8; 3] {
    srgb(BACKDROP.to_vec3())
}

/// The distance in kilometres from a point 2 km over the town's middle, drawn in white.
fn ball() -> Medium {
    let mut medium = over_town().with_values(|at, _| {
        (bevy_tropo::geo::distance_m(at, TOWN.center()).hypot(at.height_m - 2000.0) / 1000.0) as f32
    });
    medium.transfer.colors = vec![ColorStop(0.0, [255; 3])];
    medium.transfer.range = Some((0.0, 2.5));
    medium.transfer.opacity = vec![OpacityStop(0.7, 1.0), OpacityStop(0.8, 0.0)];
    medium
}

#[test]
fn an_isosurface_has_its_size_and_both_it_and_the_haze_are_lit_from_the_north_west() {
    let mut studio = Studio::new(default());
    studio.show([ball()]);
    studio.set_camera(view(GeoPosition::above_sea_level(44.15, -71.2, 2000.0), 7000.0, 0.0, 90.0));
    let sides = |studio: &mut Studio| {
        let picture = studio.shoot();
        [1.0, -1.0].map(|side| {
            studio.pixel_at(
                &picture,
                GeoPosition::above_sea_level(44.15 + 0.008 * side, -71.2 - 0.012 * side, 2000.0),
            )[0]
        })
    };
    let [north_west, south_east] = sides(&mut studio);
    assert!(north_west.abs_diff(south_east) < 6);
    studio.style(|style| style.lighting = true);
    let [north_west, south_east] = sides(&mut studio);
    assert!(north_west > south_east + 20);

    studio.style(|style| (style.haze, style.isosurfaces) = (false, vec![Isosurface::at(1.8)]));
    let [north_west, south_east] = sides(&mut studio);
    assert!(north_west > south_east + 40);
    let skipping = studio.shoot();
    let covered =
        skipping.pixels.iter().filter(|pixel| **pixel != studio_backdrop()).count() as f64;
    let radius_px =
        (1.8f64 / 7.0).asin().tan() / 22.5f64.to_radians().tan() * f64::from(SIZE[1] / 2);
    // Trilinear cells cut a little off a ball that is five of them across.
    assert!(
        (0.9..1.0).contains(&(covered / (std::f64::consts::PI * radius_px.powi(2)))),
        "{covered} pixels"
    );
    studio.world_mut().resource_mut::<bevy_tropo::volume::RayCasting>().skip_empty_space = false;
    assert_alike(&skipping, &studio.shoot(), 0.01, 1.0);
}

#[test]
fn a_map_of_one_layer_is_painted_on_the_terrain() {
    let mut studio = Studio::new(default());
    let plateau = Heightfield::new(Region::around(TOWN.center(), 9e4), [2, 2], vec![3000.0; 4]);
    let terrain = Terrain(studio.world_mut().add_asset(plateau.unwrap()));
    studio.world_mut().spawn(terrain);
    studio.set_camera((view(TOWN.center(), 60e3, 20.0, 35.0), RenderLayers::from_layers(&[0, 1])));
    let bare = studio.shoot();
    let mut map = lumps(TOWN, [48, 40], Levels::even(2.0, 2.0, 1, Above::Ground).unwrap(), 1.0)
        .with_values(|at, _| f32::from(at.lat > 44.15));
    map.transfer.colors = vec![ColorStop(0.0, [255, 0, 0])];
    studio.show([map]);
    let painted = studio.shoot();
    let [north, south, outside] =
        [(44.18, -71.2), (44.12, -71.2), (44.2, -71.45)].map(|(lat, lon)| {
            [&painted, &bare].map(|picture| {
                studio.pixel_at(picture, GeoPosition::above_sea_level(lat, lon, 3000.0))
            })
        });
    assert!(
        north[0][0] > 230 && north[0][1] < 110 && south[0] == south[1] && outside[0] == outside[1]
    );
}
