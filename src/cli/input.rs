//! The files to open, and which of their fields and times.

use std::path::PathBuf;
use std::str::FromStr;

use bevy_tropo::FileError;
use bevy_tropo::coverage::{RadioPreset, Study};
use bevy_tropo::field::{Moment, TerrainCache, Timeline};
use bevy_tropo::formats::netcdf::LevelHeights;
use bevy_tropo::formats::radar::SiteHint;
use bevy_tropo::formats::raster::{Crs, HeightUnit};
use bevy_tropo::formats::table::{Column, TableKind};
use bevy_tropo::layer::LayerData;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{StormMotion, Sweeps};
use bevy_tropo::scene::ReadOptions;

use super::{Outcome, ground, online};

#[derive(Clone, Copy)]
pub enum When {
    Step(usize),
    At(Moment),
}

impl FromStr for When {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self::Step).or_else(|_| text.parse().map(Self::At))
    }
}

impl When {
    /// It fails outside the layer's steps.
    pub fn step_of(self, data: &LayerData) -> Result<usize, String> {
        match self {
            Self::At(at)
                if data.timeline().is_dated()
                    && let Some(step) = data.step_at(at) =>
            {
                Ok(step)
            }
            _ => self.step_in(data.timeline()),
        }
    }

    fn step_in(self, timeline: &Timeline) -> Result<usize, String> {
        let (moments, last) = (timeline.moments(), timeline.count() - 1);
        match self {
            Self::Step(step) if step <= last => Ok(step),
            Self::Step(step) => {
                Err(format!("--time is {step}, but the time steps run from 0 to {last}"))
            }
            Self::At(_) if !timeline.is_dated() => {
                Err(format!("the data has no dates, so --time must be a step from 0 to {last}"))
            }
            Self::At(at) => Err(format!(
                "--time is {at}, but the data runs from {} to {}",
                moments[0], moments[last]
            )),
        }
    }
}

#[derive(clap::Args, Default)]
#[group(id = "input")]
pub struct Arguments {
    /// Which field to take; `tropo info` lists them
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Which time: a step counted from 0, or a time in UTC such as 2025-03-13T07:00
    #[arg(long, value_name = "INDEX")]
    pub time: Option<When>,
    /// The heights of levels that a file only numbers, in its order: metres above sea level, or
    /// with the ending agl or hPa; or a table: ecmwf60, ecmwf91, ecmwf137, geos47 or geos72
    #[arg(long, value_name = "A,B,…[agl|hPa]", allow_hyphen_values = true)]
    levels: Option<LevelHeights>,
    /// The unit of elevation files' heights, whatever they say: m, ft or us-ft
    #[arg(long, value_name = "UNIT")]
    elevation_unit: Option<HeightUnit>,
    /// The zone of a file's times, if it names none: -05:00, or America/Chicago
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    time_zone: Option<String>,
    /// The coordinate system of elevation files, pictures, or a table's eastings and northings, such as EPSG:32647
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    /// What a column is for, as in height="Mast" or lon=LONG:west; may be given again. `tropo info` shows what is inferred
    #[arg(long, value_name = "ROLE=HEADING[:UNITS]", help_heading = "Tables")]
    column: Vec<Column>,
    /// What a table's rows are
    #[arg(long, value_name = "sites|measurements", help_heading = "Tables")]
    table: Option<TableKind>,
    /// Which sheet of a workbook, or which table of an archive
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    sheet: Option<String>,
    /// What sites take for whatever their table lacks, and what listens: lora, vhf, fm, cellular or wifi
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    preset: Option<RadioPreset>,
    /// Where a radar is, if its file does not say: four letters, or LAT,LON,HEIGHT
    #[arg(long, allow_hyphen_values = true, help_heading = "Radar")]
    site: Option<SiteHint>,
    /// Draw every sweep as a volume (all), or the one nearest to an elevation in degrees
    #[arg(long, value_name = "all|DEGREES", value_parser = sweeps, allow_hyphen_values = true, help_heading = "Radar")]
    sweep: Option<Sweeps>,
    /// Leave velocities folded, as they were measured
    #[arg(long, help_heading = "Radar")]
    no_unfold: bool,
    /// The speed at which velocities fold, in place of any that the file gives
    #[arg(long, value_name = "SPEED", help_heading = "Radar")]
    nyquist_m_s: Option<f32>,
    /// Take a storm's motion out of the velocities: the bearing that it comes from, and m/s
    #[arg(long, value_name = "FROM,SPEED", value_parser = motion, help_heading = "Radar")]
    storm_motion: Option<StormMotion>,
    /// The memory for kept path losses, and again for a radar layer's scans and for its tree [default: 800, 800, 4300]
    #[arg(long, value_name = "MB")]
    memory_mb: Option<u32>,
    /// The memory for terrain that is read on demand, from large files or from many [default: 1000]
    #[arg(long, value_name = "MB")]
    terrain_memory_mb: Option<usize>,
}

fn sweeps(text: &str) -> Result<Sweeps, &'static str> {
    if text == "all" {
        Ok(Sweeps::All)
    } else {
        text.parse().map(Sweeps::One).or(Err("give `all`, or an elevation such as 0.5"))
    }
}

fn motion(text: &str) -> Result<StormMotion, &'static str> {
    let parsed = text.split_once(',').and_then(|(from, speed)| {
        Some(StormMotion {
            from_deg: from.trim().parse().ok()?,
            speed_m_s: speed.trim().parse().ok()?,
        })
    });
    parsed.ok_or("give a bearing and a speed, as in 240,15")
}

impl Arguments {
    pub fn has_field(&self) -> bool {
        self.field.is_some()
    }

    pub fn preset(&self) -> Option<&RadioPreset> {
        self.preset.as_ref()
    }

    pub fn budget_bytes(&self) -> Option<u64> {
        self.memory_mb.map(|mb| u64::from(mb) * 1_000_000)
    }

    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.levels = self.levels.clone();
        options.site = self.site.clone();
        options.crs = self.crs.clone();
        options.elevation_unit = self.elevation_unit;
        options.time_zone = self.time_zone.clone();
        options.table.columns = self.column.clone();
        options.table.kind = self.table;
        options.table.sheet = self.sheet.clone();
        options.preset = self.preset.clone();
        options.scan_budget_bytes = self.budget_bytes();
        options
    }

    /// Reads files, or the demo if there are none, and passes on their warnings.
    pub fn open(&self, files: &[PathBuf], access: &online::Access) -> Outcome<TropoScene> {
        if let Some(mb) = self.terrain_memory_mb {
            TerrainCache::set_budget_bytes(mb.saturating_mul(1_000_000));
        }
        let options = self.options();
        let mut scene =
            if files.is_empty() { TropoScene::demo() } else { access.open(files, &options)? };
        if let Some(name) = &self.field {
            scene.choose_field(name)?;
        }
        for view in scene.layers.iter_mut().map(|layer| layer.radar_view()) {
            view.sweeps = self.sweep.unwrap_or(view.sweeps);
            view.storm_motion = self.storm_motion.or(view.storm_motion);
            view.unfold &= !self.no_unfold;
            view.nyquist_m_s = self.nyquist_m_s.or(view.nyquist_m_s);
            view.validate()?;
        }
        ground::watch(&scene);
        Ok(scene)
    }

    /// The moment that was asked for. A step is counted in the first layer that has several.
    pub fn moment(&self, scene: &TropoScene) -> Outcome<Option<Moment>> {
        let layers = scene.layers.iter().map(|layer| layer.data());
        let shown = layers.rev().max_by_key(|shown| shown.timeline().count().min(2));
        let timeline = shown.map(|shown| shown.timeline().clone()).unwrap_or_default();
        let step_of =
            |when: When| shown.map_or_else(|| when.step_in(&timeline), |shown| when.step_of(shown));
        let moment = |when: When| match (when, step_of(when)?) {
            (When::At(moment), _) => Ok::<_, String>(moment),
            (_, step) => Ok(timeline.moments()[step]),
        };
        Ok(self.time.map(moment).transpose()?)
    }
}

/// The coverage of a scene that was read from these files, and must have one.
pub fn study(scene: &TropoScene, files: &[PathBuf]) -> Result<Study, FileError> {
    let refusal = |cause: String| FileError::new(&files[0], cause);
    let study = scene.study().map_err(|invalid| refusal(invalid.to_string()))?;
    ground::check()?;
    study.ok_or_else(|| refusal("has no radios, so there is no coverage to compute".into()))
}
