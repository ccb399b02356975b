//! A plume from five sides, with the same cells, eyes and transfer function for both. Tropo's time is a whole Bevy frame.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::budget::FrameBudget;
use bevy_tropo::color::OpacityStop;
use bevy_tropo::formats::png;
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;
use bevy_tropo::volume::RayCasting;
use noise::{NoiseFn, Perlin};
use serde_json::json;

use crate::support::{Table, folder, output_of, script, timed};

const CELLS: [usize; 3] = [256, 256, 64];
/// Cubes, so that a step of one cell means the same to both.
const CELL_M: f64 = 100.0;
const SIZE: [u32; 2] = [1024, 768];
const HEADINGS_DEG: [f64; 5] = [20.0, 92.0, 164.0, 236.0, 308.0];
/// Of each side the quickest frame counts, since other work on the machine only ever adds. That work
/// comes in spells, so the casters take turns.
const TURNS: usize = 5;
const FRAMES_A_TURN: usize = 3;
const DISTANCE_M: f32 = 30_000.0;
const EXTINCTION_PER_KM: f32 = 1.0;
/// The globe is not on it.
const STAGE: RenderLayers = RenderLayers::layer(1);

/// It widens and rises from the west, and is torn by eddies.
fn plume() -> Result<Grid> {
    let region = Region::around(GeoPosition::default(), 0.5 * CELL_M * CELLS[0] as f64);
    let (top_m, eddies) = (CELL_M * CELLS[2] as f64, Perlin::new(1));
    let lattice = Lattice::new(
        region,
        [CELLS[0], CELLS[1]],
        Levels::even(0.0, top_m, CELLS[2], Above::SeaLevel)?,
    )?;
    Ok(Grid::from_fn("plume", "", lattice, |at| {
        let (x, y, z) =
            (at.lon / region.lon_span() + 0.5, at.lat / region.lat_span(), at.height_m / top_m);
        let (aside, over) = (
            (y - 0.08 * (7.0 * x).sin()) / (0.04 + 0.18 * x),
            (z - 0.2 - 0.3 * x) / (0.08 + 0.18 * x),
        );
        let torn = 1.0 + 0.7 * eddies.get([14.0 * x, 14.0 * y, 3.5 * z]);
        ((-0.5 * (aside * aside + over * over)).exp() * torn * (1.0 - 0.6 * x)) as f32
    }))
}

/// The quickest frame so far from each side.
#[derive(Default)]
struct Quickest([Option<Duration>; HEADINGS_DEG.len()]);

impl Quickest {
    fn note(&mut self, side: usize, time: Duration) {
        self.0[side] = Some(self.0[side].map_or(time, |least| least.min(time)));
    }

    fn mean(&self) -> Duration {
        self.0.iter().flatten().sum::<Duration>() / self.0.len() as u32
    }
}

fn look_from(app: &mut Headless, camera: Entity, heading_deg: f64) -> Result {
    let mut view = GlobeCamera::looking_at(GeoPosition::above_sea_level(0.0, 0.0, 2000.0));
    view.distance_m = DISTANCE_M.into();
    view.heading_deg = heading_deg;
    view.pitch_deg = 35.0;
    app.world_mut().entity_mut(camera).insert(view);
    Ok(app.settle(|_| ())?)
}

pub fn run(table: &mut Table) -> Result {
    let (grid, folder, mut transfer) = (plume()?, folder()?, TransferFunction::default());
    transfer.range = Some((0.0, 1.0));
    transfer.extinction_per_km = Some(EXTINCTION_PER_KM);
    transfer.opacity = vec![OpacityStop(0.02, 0.0), OpacityStop(1.0, 1.0)];

    let mut app = Headless::new()?;
    let (target, world) = (app.target(SIZE), app.world_mut());
    let mut inspector = world.resource_mut::<Inspector>();
    inspector.panel = false;
    inspector.markers = false;
    inspector.legend = false;
    world.resource_mut::<RayCasting>().samples_per_cell = 1.0;
    // So that every frame casts every ray, and none reuses a picture.
    world.insert_resource(FrameBudget::off());
    world.insert_resource(ClearColor(Color::BLACK));
    let volume = Volume(world.add_asset(grid.clone()));
    world.spawn((volume, transfer.clone(), STAGE));
    let camera = world.spawn((GlobeCamera::default(), Msaa::Off, STAGE, target.clone())).id();
    let mut eyes = Vec::new();
    for heading_deg in HEADINGS_DEG {
        look_from(&mut app, camera, heading_deg)?;
        let at = app.world().get::<GlobalTransform>(camera).ok_or("no camera")?;
        let foot = app.world().resource::<WorldOrigin>().to_local(0.0, 0.0, 0.0).as_vec3();
        let east_north_up = |point: Vec3| [point.x - foot.x, foot.z - point.z, point.y - foot.y];
        eyes.push(
            [at.translation(), at.translation() + DISTANCE_M * at.forward()].map(east_north_up),
        );
    }
    let picture = app.picture(&target)?;
    png::write(&folder.join("plume-tropo.png"), &picture)?;
    let Some(Projection::Perspective(lens)) = app.world().get(camera) else {
        return Err("no lens".into());
    };

    let colors = Vec::from_iter(
        (0..=255u8).map(|entry| transfer.sample(f32::from(entry) / 255.0).to_f32_array()),
    );
    let task = json!({
        "cells": CELLS, "cell_m": CELL_M, "size": SIZE, "eyes": eyes, "frames": FRAMES_A_TURN, "fov_deg": lens.fov.to_degrees(),
        "colors": colors, "extinction_per_m": EXTINCTION_PER_KM / 1000.0,
    });
    std::fs::write(folder.join("plume.json"), task.to_string())?;
    std::fs::write(folder.join("plume.raw"), bytemuck::cast_slice(grid.values()))?;

    let (mut ours, mut peers) = (Quickest::default(), BTreeMap::<String, Quickest>::new());
    for _ in 0..TURNS {
        for (side, heading_deg) in HEADINGS_DEG.into_iter().enumerate() {
            look_from(&mut app, camera, heading_deg)?;
            for _ in 0..FRAMES_A_TURN {
                ours.note(side, timed(|| Ok(app.step()?))?.0);
            }
        }
        let mut vtk = Command::new("xvfb-run");
        let printed =
            output_of(vtk.args(["-a", "python3"]).arg(script("vtk_ray_cast.py")).arg(&folder))?;
        for (name, seconds) in serde_json::from_str::<BTreeMap<String, Vec<f64>>>(&printed)? {
            let peer = peers.entry(name).or_default();
            for (side, seconds) in seconds.into_iter().enumerate() {
                peer.note(side, Duration::from_secs_f64(seconds));
            }
        }
    }
    for (name, peer) in &peers {
        let theirs = image::open(folder.join(format!("plume-{name}.png")))?.to_rgb8();
        let apart = theirs
            .iter()
            .zip(picture.pixels.as_flattened())
            .map(|(a, b)| f64::from(a.abs_diff(*b)));
        let time = peer.mean();
        println!(
            "VTK {name}: {time:.2?}; its picture is {:.1} of 255 from Tropo's",
            apart.sum::<f64>() / theirs.len() as f64
        );
    }
    table.add(
        "ray casting a plume",
        ours.mean(),
        ("the faster of VTK's two", peers.values().map(Quickest::mean).min().ok_or("no time")?),
        [3.0, 6.0],
    );
    Ok(())
}
