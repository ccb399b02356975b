//! Marks as an app sees them: in small pictures, which are kept in the target's `tmp` folder.

mod built_in;
mod cameras;
mod depth;
mod names;
mod plugins;

use bevy::app::PluginGroupBuilder;
use bevy::camera::RenderTarget;
use bevy::ecs::system::RunSystemOnce;
use bevy::prelude::*;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::InspectorPlugin;
use bevy_tropo::prelude::*;

use crate::support::studio::view;

const SIZE: [u32; 2] = [160, 120];
const MIDDLE: Vec2 = Vec2::new(80.0, 60.0);
const CENTER: GeoPosition = GeoPosition::above_ground(45.0, 8.0, 0.0);
/// Nothing else has this colour, and tone mapping would change it.
const PINK: [u8; 3] = [250, 20, 200];
const WHITE: [u8; 3] = [255; 3];

fn color([red, green, blue]: [u8; 3]) -> Color {
    Color::srgb_u8(red, green, blue)
}

/// On the ground, about so far from the centre.
fn near(east_m: f64, north_m: f64) -> GeoPosition {
    GeoPosition::above_ground(45.0 + north_m / 111_130.0, 8.0 + east_m / 78_850.0, 0.0)
}

/// Of radius 5, with no outline.
fn pink_dot(place: impl Into<bevy_tropo::marks::MarkPlace>) -> MarkPoint {
    MarkPoint::new(place).with_color(color(PINK)).with_radius(5.0).with_outline(0.0, Color::NONE)
}

fn pink_line(places: impl IntoIterator<Item = GeoPosition>) -> MarkLine {
    MarkLine::new(places).with_color(color(PINK)).with_width(3.0)
}

/// The middles of the pixels that have a colour, to 1 of 255.
fn pixels_of(picture: &Picture, wanted: [u8; 3]) -> Vec<Vec2> {
    let is_wanted = |pixel: &[u8; 3]| (0..3).all(|part| pixel[part].abs_diff(wanted[part]) <= 1);
    let found = (0..).zip(&picture.pixels).filter(|(_, pixel)| is_wanted(pixel));
    let width = picture.size[0];
    found.map(|(index, _)| UVec2::new(index % width, index / width).as_vec2() + 0.5).collect()
}

/// The pixels are those that a disc covers wholly.
#[track_caller]
fn assert_disc(pixels: &[Vec2], center: Vec2, radius_px: f32) {
    let area = std::f32::consts::PI * (radius_px - 0.5).powi(2);
    let middle = pixels.iter().sum::<Vec2>() / pixels.len() as f32;
    assert!(
        (pixels.len() as f32 - area).abs() < 1.5 * radius_px && middle.distance(center) < 0.6,
        "{} pixels around {middle}, for {area} around {center}",
        pixels.len()
    );
}

/// An app whose camera looks down on the centre from 10 km.
#[derive(Deref, DerefMut)]
struct Stage {
    #[deref]
    app: Headless,
    camera: Entity,
    target: RenderTarget,
}

impl Stage {
    /// With no inspector, and so no egui.
    fn new() -> Self {
        Self::with(TropoPlugins.build().disable::<InspectorPlugin>())
    }

    fn with(plugins: PluginGroupBuilder) -> Self {
        let mut app = Headless::with_plugins(default(), plugins, |_| ()).unwrap();
        let target = app.target(SIZE);
        let parts = (view(CENTER, 10e3, 0.0, 90.0), Msaa::Off, target.clone());
        let camera = app.world_mut().spawn(parts).id();
        Self { app, camera, target }
    }

    fn spawn(&mut self, parts: impl Bundle) -> Entity {
        self.world_mut().spawn(parts).id()
    }

    fn entity(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.world_mut().entity_mut(entity)
    }

    fn set_camera(&mut self, parts: impl Bundle) {
        self.app.world_mut().entity_mut(self.camera).insert(parts);
    }

    /// Ground 20 km square, whose height is a function of metres east and north of the centre.
    fn add_terrain(&mut self, height_m: impl Fn(f64, f64) -> f64) {
        const SIDE: usize = 201;
        let region = Region::around(CENTER, 10e3);
        let offset_m = |index: usize| 100.0 * index as f64 - 10e3;
        let heights_m =
            (0..SIDE * SIDE).map(|index| height_m(offset_m(index % SIDE), offset_m(index / SIDE)));
        let heights_m = heights_m.map(|height_m| height_m as f32).collect();
        let heightfield = Heightfield::new(region, [SIDE; 2], heights_m).unwrap();
        let terrain = Terrain(self.world_mut().add_asset(heightfield));
        self.spawn(terrain);
    }

    fn shoot(&mut self, name: &str) -> Picture {
        self.app.settle(|_| ()).unwrap();
        let picture = self.app.picture(&self.target).unwrap();
        let file = format!("{}/marks-{name}.png", env!("CARGO_TARGET_TMPDIR"));
        png::write(file.as_ref(), &picture).unwrap();
        picture
    }

    fn pink(&mut self, name: &str) -> Vec<Vec2> {
        pixels_of(&self.shoot(name), PINK)
    }

    /// Where Bevy would draw a mesh that is at a place.
    fn pixel_of(&mut self, place: GeoPosition) -> Vec2 {
        let point = self.world_mut().run_system_once(move |globe: Globe| globe.to_world(place));
        let camera = self.world().entity(self.camera);
        let (camera, eye) = camera.get_components::<(&Camera, &GlobalTransform)>().unwrap();
        camera.world_to_viewport(eye, point.unwrap()).unwrap()
    }
}
