//! `tropo render` of more than one frame.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bevy::prelude::*;
use bevy_tropo::globe::SceneClock;
use bevy_tropo::prelude::*;

use super::Outcome;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Motion {
    /// From the first time step to the last
    Time,
    /// Once around the focus
    Orbit,
    /// Through the views of the scene's `tour`
    Tour,
}

#[derive(clap::Args)]
#[group(id = "animation")]
#[command(next_help_heading = "Animation")]
pub struct Arguments {
    /// What moves. A GIF shows time unless told otherwise; X.png becomes X-0000.png and onwards
    #[arg(long, value_enum, value_delimiter = ',', value_name = "WHAT")]
    animate: Vec<Motion>,
    /// How many frames; by default one for each time step, or 48 if the camera moves
    #[arg(long, value_parser = clap::value_parser!(u32).range(2..=100_000))]
    frames: Option<u32>,
    /// Frames a second in a GIF
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..=50))]
    fps: u32,
}

pub struct Animation {
    pub frames: u32,
    motions: Vec<Motion>,
    /// The camera's views, which it passes at an even pace.
    stops: Vec<GlobeCamera>,
}

impl Arguments {
    pub fn frame_time(&self) -> Duration {
        Duration::from_secs(1) / self.fps
    }

    /// `None` for a still picture.
    pub fn plan(&self, scene: &TropoScene, is_gif: bool) -> Outcome<Option<Animation>> {
        let motions = match self.animate.is_empty() {
            true if is_gif || self.frames.is_some() => vec![Motion::Time],
            true => return Ok(None),
            false => self.animate.clone(),
        };
        let mut moments: Vec<_> =
            scene.layers.iter().flat_map(|layer| layer.shown().timeline().moments()).collect();
        moments.sort();
        moments.dedup();
        if motions.contains(&Motion::Time) && moments.len() < 2 {
            return Err(
                "the data has one time step, so time cannot be animated. Try --animate orbit"
                    .into(),
            );
        } else if motions.contains(&Motion::Tour) && scene.tour.len() < 2 {
            return Err("--animate tour needs a scene whose `tour` lists two or more views".into());
        }
        let stops = if motions.contains(&Motion::Tour) {
            scene.tour.clone()
        } else {
            vec![scene.drawn_view(); 2]
        };
        let usual_frames = if motions == [Motion::Time] { moments.len() as u32 } else { 48 };
        Ok(Some(Animation { frames: self.frames.unwrap_or(usual_frames), motions, stops }))
    }
}

impl Animation {
    /// Sets the clock and the camera for a frame.
    pub fn pose(&self, world: &mut World, camera: Entity, frame: u32) {
        let share = f64::from(frame) / f64::from(self.frames - 1);
        if self.motions.contains(&Motion::Time) {
            let mut clock = world.resource_mut::<SceneClock>();
            let position = share * (clock.steps().count() - 1) as f64;
            clock.seek(position);
        }
        let legs = self.stops.len() - 1;
        let leg = ((share * legs as f64) as usize).min(legs - 1);
        let mut view =
            self.stops[leg].towards(&self.stops[leg + 1], share * legs as f64 - leg as f64);
        if self.motions.contains(&Motion::Orbit) {
            // The last frame stops short of the first, so that the loop is smooth.
            view.heading_deg =
                (view.heading_deg + 360.0 * f64::from(frame) / f64::from(self.frames)) % 360.0;
        }
        if self.motions != [Motion::Time] {
            world.entity_mut(camera).insert(view);
        }
    }
}

pub fn numbered(output: &Path, frame: u32) -> PathBuf {
    let mut name = output.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{frame:04}.png"));
    output.with_file_name(name)
}
