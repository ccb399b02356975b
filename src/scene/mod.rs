//! Scenes: everything that is open, as RON files and as entities.

mod comments;
mod consent;
mod data_files;
mod destination;
mod document;
pub(crate) mod entities;
pub(crate) mod events;
mod export;
#[cfg(feature = "network")]
mod fetch;
mod fetched;
mod file_work;
pub(crate) mod following;
mod framing;
mod inputs;
mod layer;
mod layer_entities;
mod layer_entry;
mod loaded;
mod locate;
mod migrate;
mod misplaced;
mod opening;
mod parse;
mod radio_entry;
mod radios;
mod rasters;
mod remote;
mod save;
mod shown;
#[cfg(feature = "network")]
mod tiles;

use std::path::{Path, PathBuf};

use bevy::prelude::*;
pub use entities::SceneMember;
pub(crate) use events::SceneRead;
pub use events::{SceneFailed, SceneOpened, SceneSaved};
pub use export::{ExportCoverage, Exports};
#[cfg(feature = "network")]
pub use fetch::{FetchRadar, RadarFetching};
pub(crate) use file_work::FileWork;
pub use following::FollowRadios;
pub(crate) use inputs::Inputs;
pub use inputs::Registries;
pub use layer::Layer;
pub use loaded::TropoScene;
pub(crate) use opening::Openings;
pub use opening::{OpenFiles, OpenFilesWith};
pub use radios::AddRadio;
pub use remote::AllowedUrls;
pub use shown::Shown;

use crate::FileError;
pub use crate::formats::ReadOptions;
use crate::globe::GlobeSystems;
use crate::layer::{LayerPlugin, LayerSystems};
use crate::radio::RadioSystems;
#[doc(hidden)]
pub use crate::released::scene::*;
use crate::volume::VolumeSystems;

/// Asks for the open scene to be saved. The file is replaced whole or not at all.
#[derive(Message, Clone, Debug)]
pub struct SaveScene(pub PathBuf);

/// What is open, and how the last attempt to open or save went.
#[derive(Resource, Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenScene {
    /// What to call it.
    pub title: String,
    /// The file that it came from or was last saved to.
    pub path: Option<PathBuf>,
    /// What was assumed or repaired while reading it.
    pub warnings: Vec<String>,
    /// Why the last attempt failed.
    pub error: Option<FileError>,
    /// What the last attempt did, if it wrote a file.
    pub notice: Option<String>,
    /// Whether any of it is invented.
    pub is_synthetic: bool,
    /// Views for an animation to pass through.
    pub tour: Vec<crate::globe::GlobeCamera>,
    /// What its file asks to fetch, until [`AllowOnline`] grants it.
    pub online_request: Option<crate::terrain::Online>,
    pub(crate) is_demo: bool,
    /// Those that were last opened or saved.
    pub(crate) last_files: Vec<PathBuf>,
    /// These three are as in [`TropoScene`].
    terrain_request: Vec<document::TerrainSource>,
    named_files: Vec<PathBuf>,
    terrain_never_asks: bool,
    /// What to read if it changes on disk.
    pub(crate) input_files: Vec<PathBuf>,
    /// How to read those.
    pub(crate) read_options: ReadOptions,
}

impl OpenScene {
    /// Sets the notice or the error.
    pub(crate) fn report(&mut self, outcome: Result<String, FileError>) {
        self.notice = outcome.clone().ok();
        self.error = outcome.inspect_err(|error| error!("{error}")).err();
    }
}

/// In `PreUpdate`: this module's messages are carried out.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SceneSystems;

/// Within [`SceneSystems`].
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FileSystems {
    Save,
    Open,
}

/// Opens files, and saves and exports scenes.
pub struct SceneFilesPlugin;

impl Plugin for SceneFilesPlugin {
    fn build(&self, app: &mut App) {
        LayerPlugin::add_to(app);
        #[cfg(feature = "network")]
        app.add_message::<FetchRadar>()
            .init_resource::<crate::download::Downloads>()
            .init_resource::<RadarFetching>()
            .add_systems(
                PreUpdate,
                fetch::fetch_radar.in_set(SceneSystems).before(FileSystems::Save),
            );
        app.register_type::<SceneMember>()
            .add_message::<OpenFiles>()
            .add_message::<OpenFilesWith>()
            .add_message::<SaveScene>()
            .add_message::<ExportCoverage>()
            .add_message::<SceneOpened>()
            .add_message::<SceneSaved>()
            .add_message::<SceneFailed>()
            .init_resource::<crate::formats::Formats>()
            .init_resource::<OpenScene>()
            .init_resource::<opening::Openings>()
            .init_resource::<Exports>()
            .init_resource::<FileWork>()
            .add_systems(
                PreUpdate,
                (
                    save_scenes.in_set(FileSystems::Save),
                    (
                        file_work::finish,
                        opening::open_files,
                        export::follow_exports,
                        rasters::report_late_findings,
                    )
                        .chain()
                        .in_set(FileSystems::Open),
                )
                    .chain()
                    .in_set(SceneSystems),
            )
            .add_systems(
                SpawnScene,
                (
                    layer_entities::show_chosen_fields.in_set(LayerSystems::Choose),
                    layer_entities::keep_edits.in_set(LayerSystems::Keep),
                ),
            )
            .add_systems(
                PostUpdate,
                following::follow
                    .after(GlobeSystems::Ground)
                    .before(VolumeSystems::Produce)
                    .before(RadioSystems::Schedule),
            );
    }

    fn finish(&self, app: &mut App) {
        // The radio plugin may have built the globe without adding its plugin.
        if !app.world().contains_resource::<crate::globe::Ground>() {
            crate::needs::needs::<crate::globe::GlobePlugin>(app, "SceneFilesPlugin");
        }
    }
}

fn save_scenes(mut requests: MessageReader<SaveScene>, mut commands: Commands) {
    for SaveScene(path) in requests.read() {
        let path = path.clone();
        commands.queue(move |world: &mut World| {
            save_open(world, &path);
        });
    }
}

/// Returns whether it was saved.
pub(crate) fn save_open(world: &mut World, path: &Path) -> bool {
    if let Err(error) = TropoScene::capture(world).save(path) {
        events::fail(world, error);
        return false;
    }
    let warnings = entities::unsaved_members(world);
    warnings.iter().for_each(|warning| warn!("{warning}"));
    let mut open = world.resource_mut::<OpenScene>();
    open.warnings.retain(|known| !warnings.contains(known));
    open.warnings.extend_from_slice(&warnings);
    open.report(Ok(format!("Saved {}", path.display())));
    open.path = Some(path.to_owned());
    open.last_files = vec![path.to_owned()];
    open.input_files = vec![path.to_owned()];
    open.read_options = default();
    events::send(world, SceneSaved { path: path.to_owned(), warnings });
    true
}
