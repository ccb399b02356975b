//! Each of Tropo's jobs beside its peer, in one run on the same input. `scripts/bench --help` lists them.

mod coverage;
mod demo;
mod edits;
mod globe;
mod map;
mod radar;
mod ray_cast;
mod scale;
mod support;
mod terrain_memory;

use std::path::PathBuf;

use bevy::prelude::Result;
use bevy_tropo::prelude::*;
use clap::{Parser, ValueEnum};
use support::Table;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Part {
    /// Coverage on the CPU, against the single-link function
    Cpu,
    /// The same on the GPU
    Gpu,
    /// A move and a change of power, against computing anew
    Edits,
    /// One radio's map, against SPLAT!
    Map,
    /// The memory of a study among 100 tiles, against one tile
    TerrainMemory,
    /// A plume, against VTK
    RayCast,
    /// A radar file, against Py-ART; and choosing splats, against a sort
    Radar,
    /// A frame while orbiting the demo, against the same at full resolution
    Orbit,
    /// The peak memory of rendering the demo
    DemoMemory,
    /// Where the CPU's time goes, at each vector width
    Stages,
    /// Ten times the usual sizes
    Scale,
    /// Tiles and memory from orbit to the ground
    Globe,
}

#[derive(Parser)]
#[command(args_override_self = true)]
struct Arguments {
    /// What to run; every part that has a peer if none is named
    parts: Vec<Part>,
    /// A scene with radios; the demo if not given
    #[arg(long)]
    scene: Option<PathBuf>,
    /// An SRTM tile of 3″, under its own name, such as N44W072.hgt
    #[arg(long)]
    tile: Option<PathBuf>,
    /// A NEXRAD Level II volume
    #[arg(long)]
    radar: Option<PathBuf>,
    /// One measurement that needs a process of its own
    #[arg(long, hide = true)]
    alone: Option<String>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn scene(&self) -> Result<TropoScene> {
        Ok(self
            .scene
            .as_ref()
            .map_or_else(|| Ok(TropoScene::demo()), |path| TropoScene::open(&[path]))?)
    }
}

fn main() -> Result {
    let arguments = Arguments::parse();
    match arguments.alone.as_deref() {
        Some("cpu") => return coverage::print_cpu_seconds(&arguments.scene()?),
        Some("stages") => return coverage::print_stages(&arguments.scene()?),
        Some(case) => return scale::run_alone(case, &arguments),
        None => {}
    }
    let usual = [
        Part::Cpu,
        Part::Gpu,
        Part::Edits,
        Part::Map,
        Part::TerrainMemory,
        Part::RayCast,
        Part::Radar,
        Part::Orbit,
        Part::DemoMemory,
    ];
    let parts = if arguments.parts.is_empty() { &usual[..] } else { &arguments.parts };
    let (mut table, mut baseline) = (Table::default(), None);
    println!("{} threads", rayon::current_num_threads());
    for part in parts {
        println!("\n{part:?}");
        match (part, &arguments.tile, &arguments.radar) {
            (Part::Cpu, ..) => {
                coverage::run(&arguments.scene()?, Backend::Cpu, &mut baseline, &mut table)?
            }
            (Part::Gpu, ..) => {
                coverage::run(&arguments.scene()?, Backend::Gpu, &mut baseline, &mut table)?
            }
            (Part::Edits, ..) => edits::run(&arguments.scene()?, &mut table)?,
            (Part::RayCast, ..) => ray_cast::run(&mut table)?,
            (Part::Orbit, ..) => demo::orbit(&mut table)?,
            (Part::DemoMemory, ..) => demo::memory(&mut table)?,
            (Part::Stages, ..) => coverage::run_stages()?,
            (Part::Scale, _, radar) => scale::run(radar.is_some())?,
            (Part::Map, Some(tile), _) => map::run(tile, &mut table)?,
            (Part::TerrainMemory, Some(tile), _) => terrain_memory::run(tile, &mut table)?,
            (Part::Globe, Some(tile), _) => globe::run(tile)?,
            (Part::Radar, _, Some(file)) => radar::run(file, &mut table)?,
            (Part::Map | Part::TerrainMemory | Part::Globe, ..) => {
                println!("not run: it needs --tile")
            }
            (Part::Radar, ..) => println!("not run: it needs --radar"),
        }
    }
    table.print();
    Ok(())
}
