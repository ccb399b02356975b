//! What makes an open scene a document that is being edited: undo, drafts, unsaved work, following its
//! file, and consent to fetch. It listens for the scene's events, and the scene knows nothing of it.

mod consent;
mod history;
mod recovery;
mod snapshot;
mod unsaved;
mod watch;

use bevy::prelude::*;
pub use consent::AllowOnline;
pub use history::{History, Redo, Undo};
pub use recovery::Recovery;
pub use unsaved::{Answer, Question, Quit, UnsavedWork};
pub use watch::SceneWatch;

use crate::scene::{
    FileSystems, SceneFilesPlugin, SceneOpened, SceneRead, SceneSaved, SceneSystems,
};

/// Keeps the open scene's [`History`], and its [`UnsavedWork`] from being lost. It adds
/// [`SceneFilesPlugin`] unless the app already has.
pub struct EditorPlugin;

impl Plugin for EditorPlugin {
    fn build(&self, app: &mut App) {
        if !app.is_plugin_added::<SceneFilesPlugin>() {
            app.add_plugins(SceneFilesPlugin);
        }
        let obey = (history::take_steps, unsaved::take_answers).chain();
        let notice = (
            watch::follow_file.run_if(resource_exists::<SceneWatch>),
            recovery::offer_drafts.run_if(resource_added::<Recovery>),
            history::watch,
        );
        app.add_message::<Undo>()
            .add_message::<Redo>()
            .add_message::<Quit>()
            .add_message::<Answer>()
            .init_resource::<History>()
            .init_resource::<UnsavedWork>()
            .add_observer(ask_before_replacing)
            .add_observer(start_afresh)
            .add_observer(note_saved)
            .add_systems(
                PreUpdate,
                (
                    obey.after(FileSystems::Save).before(FileSystems::Open),
                    notice.chain().after(FileSystems::Open),
                )
                    .in_set(SceneSystems),
            );
    }
}

fn ask_before_replacing(mut read: On<SceneRead>, mut commands: Commands) {
    if let Some(scene) = read.0.take() {
        commands.queue(|world: &mut World| unsaved::Waiting::Open(scene).ask(world));
    }
}

fn start_afresh(opened: On<SceneOpened>, mut commands: Commands) {
    if !opened.is_added {
        commands.queue(History::start);
        commands.queue(SceneWatch::restart);
    }
}

fn note_saved(_: On<SceneSaved>, mut commands: Commands) {
    commands.queue(SceneWatch::restart);
    commands.queue(|world: &mut World| History::mark_saved(world, true));
}
