//! Takes one picture for a check, and times its frames.

use std::time::Instant;

use bevy::camera::RenderTarget;
use bevy::light::cluster::ClusterConfig;
use bevy::prelude::*;
use bevy_tropo::globe::Activity;
use bevy_tropo::headless::{Adapter, Headless};
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;

use super::{Finding, Outcome};

pub const REGION: Region = Region { south: 44.0, north: 44.2, west: -71.4, east: -71.12 };
/// East and north.
pub const REGION_SIZE_M: [f64; 2] = [22_420.0, 22_223.0];
/// So many pixels across the picture are compared.
const COMPARED_ACROSS: u32 = 64;

pub fn island() -> Outcome<Heightfield> {
    let mut island = Island::default();
    island.region = REGION;
    island.peak_m = 2000.0;
    island.samples = 257;
    Ok(island.generate()?)
}

pub struct Studio {
    pub app: Headless,
    camera: Entity,
    target: RenderTarget,
    size: [u32; 2],
    timed_frames: u32,
}

/// A pixel of the picture.
pub struct Pixel {
    pub center: Vec2,
    pub srgb: [u8; 3],
}

impl Studio {
    /// With the camera that the window would have on this adapter, and a black backdrop.
    pub fn new(adapter: &Adapter, view: GlobeCamera) -> Outcome<Self> {
        let (size, msaa, timed_frames) = match adapter.is_software {
            true => ([256, 144], Msaa::Off, 4),
            false => ([1920, 1080], Msaa::Sample4, 60),
        };
        let mut app = Headless::new()?;
        app.insert_resource(Inspector::hidden())
            .insert_resource(ClearColor(Color::BLACK))
            .insert_resource(VerticalExaggeration(1.0));
        app.world_mut().resource_mut::<Sky>().atmosphere = false;
        let target = app.target(size);
        let camera =
            app.world_mut().spawn((view, msaa, ClusterConfig::Single, target.clone())).id();
        Ok(Self { app, camera, target, size, timed_frames })
    }

    /// A lattice of the finished picture's pixels.
    pub fn shoot(&mut self) -> Outcome<Vec<Pixel>> {
        self.app.settle(|_| ())?;
        let (picture, [width, height]) = (self.app.picture(&self.target)?, self.size);
        let spacing = width / COMPARED_ACROSS;
        let along = move |length| (spacing / 2..length).step_by(spacing as usize);
        let places = along(height).flat_map(|y| along(width).map(move |x| UVec2::new(x, y)));
        let pixel = |at: UVec2| Pixel {
            center: at.as_vec2() + 0.5,
            srgb: picture.pixels[(at.y * width + at.x) as usize],
        };
        Ok(places.map(pixel).collect())
    }

    pub fn ray(&self, pixel: Vec2) -> Outcome<Ray3d> {
        let entity = self.app.world().entity(self.camera);
        let (camera, eye) = entity.get_components::<(&Camera, &GlobalTransform)>()?;
        Ok(camera.viewport_to_world(eye, pixel)?)
    }

    /// Adds the time of a frame while the camera orbits, and then until the picture is final.
    pub fn time(mut self, finding: Finding) -> Outcome<Finding> {
        // Moving may need pipelines of its own.
        self.orbit(2)?;
        let start = Instant::now();
        self.orbit(self.timed_frames)?;
        let frame_ms = 1e3 * start.elapsed().as_secs_f64() / f64::from(self.timed_frames);
        let start = Instant::now();
        while !self.app.world().resource::<Activity>().is_idle() {
            self.app.step()?;
        }
        let (rest_ms, [width, height]) = (1e3 * start.elapsed().as_secs_f64(), self.size);
        let speed = format!(
            "{frame_ms:.1} ms a frame while orbiting at {width} × {height}, and {rest_ms:.0} ms to come to rest"
        );
        Ok(Finding { speed: Some(speed), ..finding }
            .with_figure("frame_ms", frame_ms)
            .with_figure("rest_ms", rest_ms)
            .with_figure("pixels", f64::from(width * height)))
    }

    fn orbit(&mut self, frames: u32) -> Outcome {
        for _ in 0..frames {
            let view = self.app.world_mut().get_mut::<GlobeCamera>(self.camera);
            view.ok_or("the camera is gone")?.heading_deg += 1.0;
            self.app.world().resource::<Activity>().mark_busy();
            self.app.step()?;
        }
        Ok(())
    }
}
