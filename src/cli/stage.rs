//! What the window and `render` share: the files, the view, and the camera.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_tropo::prelude::*;
use bevy_tropo::splat::SplatDetail;

use super::place::Place;
use super::{Outcome, coverage_view, input, online};

const SPACE: Color = Color::srgb(0.035, 0.045, 0.07);

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum BackendChoice {
    /// The GPU if it is real hardware, else the CPU
    Auto,
    Cpu,
    Gpu,
}

impl From<BackendChoice> for Backend {
    fn from(choice: BackendChoice) -> Self {
        match choice {
            BackendChoice::Auto => Self::Auto,
            BackendChoice::Cpu => Self::Cpu,
            BackendChoice::Gpu => Self::Gpu,
        }
    }
}

impl BackendChoice {
    pub fn settings(self) -> RadioSettings {
        let mut settings = RadioSettings::default();
        settings.backend = self.into();
        settings
    }
}

#[derive(clap::Args)]
#[group(id = "stage")]
pub struct Arguments {
    /// A scene, data files, or both; the demo if there are none
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    tiles: online::Arguments,
    /// What computes radio coverage
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendChoice,
    /// The place to look at
    #[arg(
        long,
        value_name = "LAT,LON[,HEIGHT]",
        allow_hyphen_values = true,
        help_heading = "View"
    )]
    focus: Option<Place>,
    /// From the eye to the focus
    #[arg(long, help_heading = "View")]
    distance_m: Option<f64>,
    /// The direction of view, clockwise from north
    #[arg(long, allow_negative_numbers = true, help_heading = "View")]
    heading_deg: Option<f64>,
    /// How far the view points down: 0 is level, 90 straight down
    #[arg(long, allow_negative_numbers = true, help_heading = "View")]
    pitch_deg: Option<f64>,
    /// How many times too tall heights are drawn
    #[arg(long, value_name = "FACTOR", help_heading = "View")]
    exaggeration: Option<f32>,
    /// Put the sun where it is at the scene's time, and not in the north-west
    #[arg(long, help_heading = "View")]
    sun: bool,
    #[command(flatten)]
    coverage_view: coverage_view::Arguments,
    #[command(flatten)]
    form: coverage_view::FormArguments,
}

impl Arguments {
    pub fn scene(&self) -> Outcome<TropoScene> {
        let mut scene = self.input.open(&self.files, &self.tiles.access)?;
        self.coverage_view.apply(&mut scene, &self.form)?;
        scene.prepare()?;
        self.tiles.apply(&mut scene)?;
        scene.time = self.input.moment(&scene)?.or(scene.time);
        let mut view = scene.drawn_view();
        view.focus = self.focus.map_or(view.focus, |place| place.position);
        view.distance_m = self.distance_m.unwrap_or(view.distance_m);
        view.heading_deg = self.heading_deg.unwrap_or(view.heading_deg);
        view.pitch_deg = self.pitch_deg.unwrap_or(view.pitch_deg);
        view.validate()?;
        scene.view = Some(view);
        if let Some(factor) = self.exaggeration {
            let (least, most) = VerticalExaggeration::LIMITS.into_inner();
            if !(least..=most).contains(&factor) {
                return Err(format!(
                    "--exaggeration is {factor}, but must be from {least} to {most}"
                )
                .into());
            }
            scene.exaggeration = Some(factor);
        }
        Ok(scene)
    }

    /// Fails if none of the terrain under the radio paths can be had. What comes stays in the cache.
    pub fn check_tiles(&self, scene: &TropoScene) -> Outcome {
        self.tiles.fetch(&mut scene.clone(), &[])
    }

    /// Puts the scene and a camera into the world, and returns the camera.
    pub fn set_up(&self, world: &mut World, scene: TropoScene, smooth_edges: bool) -> Entity {
        world.insert_resource(self.backend.settings());
        if let Some(bytes) = self.input.budget_bytes() {
            world.resource_mut::<RadioSettings>().cache_budget_bytes =
                bytes.try_into().unwrap_or(usize::MAX);
            let mut detail = world.resource_mut::<SplatDetail>();
            detail.tree_budget_bytes = bytes;
            detail.scan_budget_bytes = bytes;
        }
        world.insert_resource(self.tiles.access.cache.downloads());
        world.resource_mut::<Sky>().real_sun = self.sun;
        world.insert_resource(ClearColor(SPACE));
        let msaa = if smooth_edges { Msaa::Sample4 } else { Msaa::Off };
        // There are no lights to sort into clusters.
        let camera = world
            .spawn((GlobeCamera::default(), msaa, bevy::light::cluster::ClusterConfig::Single))
            .id();
        scene.replace_open(world);
        camera
    }
}
