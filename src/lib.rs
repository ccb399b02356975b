//! Bevy plugins that show what is in the air above real terrain.
//!
//! Add [`TropoPlugins`], and spawn components. Changing one is the whole interface: move an
//! emitter, and its coverage follows.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use bevy_tropo::prelude::*;
//!
//! App::new().add_plugins((DefaultPlugins, TropoPlugins)).add_systems(Startup, setup).run();
//!
//! fn setup(mut commands: Commands, assets: Res<AssetServer>) {
//!     let summit = GeoPosition::above_ground(44.2706, -71.3033, 30.0);
//!     commands.spawn(GlobeCamera::looking_at(summit));
//!     commands.spawn(Terrain(assets.load("N44W072.hgt")));
//!     commands.spawn(Coverage::around(summit, 20_000.0));
//!     commands.spawn((Emitter::new(450.0, 25.0), summit));
//! }
//! ```
//!
//! The [`guide`] goes on from here: files as layers, events, a game's own world, and adding a
//! [format](formats::Format), a [kind of layer](layer::LayerKind) or a [model](radio::PropagationModel).
//!
//! [`geo`], [`color`], [`field`], [`radar`], [`itm`], [`coverage`], [`splat_tree`] and [`formats`] need no
//! app and no GPU.

mod asset_loader;
pub mod budget;
pub mod color;
pub mod coverage;
pub mod demo;
#[cfg(feature = "network")]
pub mod download;
pub mod editor;
pub mod field;
mod file_error;
pub mod formats;
pub mod geo;
pub mod globe;
pub mod headless;
#[cfg(feature = "inspector")]
pub mod inspector;
mod invalid;
pub mod itm;
pub mod layer;
pub mod loading;
pub mod marks;
mod needs;
pub mod probe;
pub mod radar;
pub mod radio;
mod released;
pub mod scene;
mod shaders;
pub mod splat;
pub mod splat_tree;
pub mod stations;
pub mod terrain;
pub mod volume;

pub use asset_loader::RegisterFormat;
use bevy::app::{PluginGroup, PluginGroupBuilder};
pub use file_error::{FileError, FileErrorKind};
pub use invalid::Invalid;

/// The examples in the README must compile.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[doc = include_str!("../docs/library.md")]
pub mod guide {}

/// What most apps need.
pub mod prelude {
    pub use crate::color::TransferFunction;
    pub use crate::coverage::{
        Antenna, Band, Cells, Coverage, Emitter, Form, Heights, Pattern, Quantity,
    };
    pub use crate::demo::Island;
    pub use crate::field::{
        Grid, GridSeries, Heightfield, Lattice, Levels, Moment, SampleSeries, Timeline,
    };
    pub use crate::geo::{Above, GeoPosition, Region};
    pub use crate::globe::{
        FlyCamera, FlyTo, Globe, GlobeCamera, Ground, SceneClock, VerticalExaggeration, WorldOrigin,
    };
    pub use crate::itm::Polarization;
    pub use crate::layer::RegisterLayerKind;
    pub use crate::loading::{LayerFailed, LayerReady};
    pub use crate::marks::{MarkLine, MarkPoint, MarkSettings, Marks};
    pub use crate::radar::{RadarView, StormKind, StormMark};
    pub use crate::radio::{
        Backend, CoverageFailed, CoverageFinished, CoverageStatus, GroundHeightmap, GroundMesh,
        RadioReceiver, RadioSettings, RegisterPropagationModel,
    };
    pub use crate::scene::{
        OpenFiles, SaveScene, SceneFailed, SceneOpened, SceneSaved, TropoScene,
    };
    pub use crate::splat::Splats;
    pub use crate::stations::Stations;
    pub use crate::terrain::{GlobeDisplay, Imagery, Online, Sky, Terrain};
    pub use crate::volume::{ClipBox, Isosurface, Slices, Volume, VolumeStyle};
    pub use crate::{RegisterFormat, TropoPlugins};
}

/// All of Tropo. Add it after Bevy's `DefaultPlugins`.
///
/// | plugin | does |
/// |---|---|
/// | [`GlobePlugin`](globe::GlobePlugin) | ties the world to the earth, runs the clock, and places entities by `GeoPosition` |
/// | [`GlobeCameraPlugin`](globe::GlobeCameraPlugin) | orbits each `GlobeCamera`, and flies each `FlyCamera` |
/// | [`TerrainPlugin`](terrain::TerrainPlugin) | loads `Terrain` and `Imagery`, fetches tiles if asked, and draws the globe and the sky |
/// | [`VolumePlugin`](volume::VolumePlugin) | ray casts each `Volume` and `Coverage` |
/// | [`SplatPlugin`](splat::SplatPlugin) | draws each `Splats`: radar gates, or any points |
/// | [`StationsPlugin`](stations::StationsPlugin) | colours the readings of each `Stations` |
/// | [`MarksPlugin`](marks::MarksPlugin) | draws each `Marks`, and stations, storm marks, range rings and emitters |
/// | [`RadioPlugin`](radio::RadioPlugin) | keeps each `Coverage` and `RadioReceiver` up to date |
/// | [`ProbePlugin`](probe::ProbePlugin) | reads the layers at each `Probe` |
/// | [`SceneFilesPlugin`](scene::SceneFilesPlugin) | opens files and saves scenes |
/// | [`EditorPlugin`](editor::EditorPlugin) | undo, drafts, and the question about unsaved work |
/// | `InspectorPlugin` | the panel, handles and legend; needs the `inspector` feature |
pub struct TropoPlugins;

impl PluginGroup for TropoPlugins {
    fn build(self) -> PluginGroupBuilder {
        let group = PluginGroupBuilder::start::<Self>()
            .add(globe::GlobePlugin)
            .add(globe::GlobeCameraPlugin)
            .add(terrain::TerrainPlugin)
            .add(volume::VolumePlugin)
            .add(splat::SplatPlugin)
            .add(stations::StationsPlugin)
            .add(marks::MarksPlugin)
            .add(radio::RadioPlugin)
            .add(probe::ProbePlugin)
            .add(scene::SceneFilesPlugin)
            .add(editor::EditorPlugin);
        #[cfg(feature = "inspector")]
        let group = group.add(inspector::InspectorPlugin);
        group
    }
}
