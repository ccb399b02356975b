//! Scenes: everything that is open, as RON files and as entities.

mod comments;
mod consent;
mod data_files;
mod destination;
mod document;
mod entities;
mod export;
#[cfg(feature = "network")]
mod fetch;
mod fetched;
pub(crate) mod following;
mod framing;
mod history;
mod layer;
mod layer_data;
mod layer_entities;
mod loaded;
mod locate;
mod migrate;
mod misplaced;
mod opening;
mod options;
mod parse;
mod radio_entry;
mod radios;
mod rasters;
mod recovery;
mod save;
mod snapshot;
#[cfg(feature = "network")]
mod tiles;
mod unsaved;
mod watch;

use std::path::{Path, PathBuf};

use bevy::prelude::*;
pub use consent::AllowOnline;
pub use entities::SceneMember;
pub use export::{ExportCoverage, Exports};
#[cfg(feature = "network")]
pub use fetch::{FetchRadar, RadarFetching};
pub use following::FollowRadios;
pub use history::{History, Redo, Undo};
pub use layer::{Layer, Shown};
pub use loaded::TropoScene;
pub use opening::{OpenFiles, OpenFilesWith};
pub use options::ReadOptions;
pub use radios::AddRadio;
pub use recovery::Recovery;
pub use unsaved::{Answer, Question, Quit, UnsavedWork};
pub use watch::SceneWatch;

use crate::FileError;
use crate::globe::GlobeSystems;
use crate::radio::RadioSystems;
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
    /// These two are as in [`TropoScene`].
    named_files: Vec<PathBuf>,
    terrain_never_asks: bool,
    /// What to read if it changes on disk.
    inputs: (Vec<PathBuf>, ReadOptions),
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

/// Opens, saves and exports scenes, and keeps their [`History`].
pub struct ScenePlugin;

impl Plugin for ScenePlugin {
    fn build(&self, app: &mut App) {
        #[cfg(feature = "network")]
        app.add_message::<FetchRadar>()
            .init_resource::<crate::download::Downloads>()
            .init_resource::<RadarFetching>()
            .add_systems(PreUpdate, fetch::fetch_radar.in_set(SceneSystems).before(save_scenes));
        app.add_message::<OpenFiles>()
            .add_message::<OpenFilesWith>()
            .add_message::<SaveScene>()
            .add_message::<ExportCoverage>()
            .add_message::<Undo>()
            .add_message::<Redo>()
            .add_message::<Quit>()
            .add_message::<Answer>()
            .init_resource::<OpenScene>()
            .init_resource::<opening::Openings>()
            .init_resource::<History>()
            .init_resource::<UnsavedWork>()
            .init_resource::<Exports>()
            .add_systems(
                PreUpdate,
                (
                    save_scenes,
                    history::take_steps,
                    unsaved::take_answers,
                    opening::open_files,
                    watch::follow_file.run_if(resource_exists::<SceneWatch>),
                    export::follow_exports,
                    recovery::offer_drafts.run_if(resource_added::<Recovery>),
                    history::watch,
                )
                    .chain()
                    .in_set(SceneSystems),
            )
            .add_systems(
                PostUpdate,
                (
                    layer_entities::show_chosen_fields.before(GlobeSystems::Ground),
                    following::follow
                        .after(GlobeSystems::Ground)
                        .before(VolumeSystems::Produce)
                        .before(RadioSystems::Schedule),
                ),
            );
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
fn save_open(world: &mut World, path: &Path) -> bool {
    let outcome =
        TropoScene::capture(world).save(path).map(|()| format!("Saved {}", path.display()));
    let is_saved = outcome.is_ok();
    world.resource_mut::<OpenScene>().report(outcome);
    if is_saved {
        let (mut open, files) = (world.resource_mut::<OpenScene>(), vec![path.to_owned()]);
        open.path = Some(path.to_owned());
        open.last_files = files.clone();
        open.inputs = (files, default());
        SceneWatch::restart(world);
        History::mark_saved(world, true);
    }
    is_saved
}
