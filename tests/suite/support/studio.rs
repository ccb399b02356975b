//! Small pictures of volumes, by the shader and by the reference.

use bevy::camera::RenderTarget;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy::render::settings::WgpuSettings;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;
use rayon::prelude::*;

use super::apps::gpu_app;
use super::reference::{Air, Medium};

pub const SIZE: [u32; 2] = [96, 72];
/// The globe is not on it, so rays are stopped only by what a test puts in their way.
pub const STAGE: RenderLayers = RenderLayers::layer(1);
pub const BACKDROP: LinearRgba = LinearRgba::rgb(0.1, 0.1, 0.1);

#[derive(Deref, DerefMut)]
pub struct Studio {
    #[deref]
    pub app: Headless,
    pub camera: Entity,
    pub target: RenderTarget,
    pub volumes: Vec<Entity>,
    pub media: Vec<Medium>,
}

pub fn view(focus: GeoPosition, distance_m: f64, heading_deg: f64, pitch_deg: f64) -> GlobeCamera {
    let mut view = GlobeCamera::looking_at(focus);
    view.distance_m = distance_m;
    view.heading_deg = heading_deg;
    view.pitch_deg = pitch_deg;
    view
}

/// Over all pixels and channels, in 255ths.
pub fn mean_difference(a: &[[u8; 3]], b: &[[u8; 3]]) -> f64 {
    assert_eq!(a.len(), b.len());
    let each = a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| a.abs_diff(*b));
    each.map(f64::from).sum::<f64>() / (3 * a.len()) as f64
}

/// The same over the square of 8 × 8 pixels in which it is greatest. A seam or a hole is lost in the mean of a whole picture.
pub fn worst_region_difference(a: &[[u8; 3]], b: &[[u8; 3]], width: u32) -> f64 {
    const SIDE: usize = 8;
    let (width, height) = (width as usize, a.len() / width as usize);
    let region = |pixels: &[[u8; 3]], left: usize, top: usize| {
        Vec::from_iter(
            pixels
                .chunks(width)
                .skip(top)
                .take(SIDE)
                .flat_map(|row| &row[left..left + SIDE])
                .copied(),
        )
    };
    let corners = (0..=height - SIDE)
        .step_by(SIDE / 2)
        .flat_map(|top| (0..=width - SIDE).step_by(SIDE / 2).map(move |left| (left, top)));
    corners
        .map(|(left, top)| mean_difference(&region(a, left, top), &region(b, left, top)))
        .fold(0.0, f64::max)
}

/// Two pictures differ by less than `mean` as a whole, and `worst` in any region.
#[track_caller]
pub fn assert_alike(a: &Picture, b: &Picture, mean: f64, worst: f64) {
    let found = (
        mean_difference(&a.pixels, &b.pixels),
        worst_region_difference(&a.pixels, &b.pixels, a.size[0]),
    );
    println!("alike to {found:.3?} of 255");
    assert!(found.0 < mean && found.1 < worst, "off by {found:?} of 255");
}

pub fn srgb(light: Vec3) -> [u8; 3] {
    Srgba::from(LinearRgba::from_vec3(light)).to_u8_array_no_alpha()
}

impl Studio {
    pub fn new(settings: WgpuSettings) -> Self {
        let mut app = gpu_app(settings);
        app.insert_resource(ClearColor(BACKDROP.into()));
        let target = app.target(SIZE);
        let camera =
            app.world_mut().spawn((GlobeCamera::default(), Msaa::Off, STAGE, target.clone())).id();
        Self { app, camera, target, volumes: Vec::new(), media: Vec::new() }
    }

    /// Replaces the volumes.
    pub fn show(&mut self, media: impl IntoIterator<Item = Medium>) {
        self.media = media.into_iter().collect();
        let world = self.app.world_mut();
        self.volumes.drain(..).for_each(|volume| assert!(world.despawn(volume)));
        for Medium { grid, transfer } in self.media.clone() {
            let volume = Volume(world.add_asset(grid));
            self.volumes.push(world.spawn((volume, transfer, STAGE)).id());
        }
    }

    pub fn set_camera(&mut self, parts: impl Bundle) {
        self.app.world_mut().entity_mut(self.camera).insert(parts);
    }

    pub fn shoot(&mut self) -> Picture {
        self.app.settle(|_| ()).unwrap();
        self.app.picture(&self.target).unwrap()
    }

    /// `stop` gives how far a ray goes, and the light behind that point.
    pub fn reference(&self, stop: impl Fn(Ray3d) -> (f64, Vec3) + Sync) -> Vec<[u8; 3]> {
        let world = self.world();
        let air = Air {
            media: self.media.clone(),
            origin: *world.resource(),
            ground: (**world.resource::<Ground>()).clone(),
            clip: *world.resource(),
            exaggeration: world.resource::<VerticalExaggeration>().factor(),
        };
        let (camera, eye) =
            world.entity(self.camera).get_components::<(&Camera, &GlobalTransform)>().unwrap();
        let pixel = |index: u32| {
            let center = UVec2::new(index % SIZE[0], index / SIZE[0]).as_vec2() + 0.5;
            let ray = camera.viewport_to_world(eye, center).unwrap();
            let (length_m, behind) = stop(ray);
            let (light, transmittance) = air.cast(ray, length_m);
            srgb(light + transmittance * behind)
        };
        (0..SIZE[0] * SIZE[1]).into_par_iter().map(pixel).collect()
    }

    /// Against the reference, whose rays end after `reach_m`.
    pub fn assert_agrees(&mut self, name: &str, reach_m: f64) -> Picture {
        self.assert_agrees_up_to(name, |_| (reach_m, BACKDROP.to_vec3()))
    }

    pub fn assert_agrees_up_to(
        &mut self,
        name: &str,
        stop: impl Fn(Ray3d) -> (f64, Vec3) + Sync,
    ) -> Picture {
        let drawn = self.shoot();
        let mut expected = drawn.clone();
        expected.pixels = self.reference(stop);
        let empty = vec![srgb(BACKDROP.to_vec3()); drawn.pixels.len()];
        let [error, content] =
            [&drawn.pixels, &empty].map(|pixels| mean_difference(pixels, &expected.pixels));
        let worst = worst_region_difference(&drawn.pixels, &expected.pixels, SIZE[0]);
        println!(
            "{name}: off by {error:.2} of 255 and {worst:.2} at worst, in a picture that holds {content:.1}"
        );
        let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
        for (kind, picture) in [("drawn", &drawn), ("expected", &expected)] {
            png::write(&folder.join(format!("{name}.{kind}.png")), picture).unwrap();
        }
        assert!(
            error <= 2.0 && worst <= 6.0 && content > 8.0,
            "see the pictures in {}",
            folder.display()
        );
        drawn
    }
}
