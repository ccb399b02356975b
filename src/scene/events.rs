//! What has become of the open scene. Each is both triggered for observers and written as a message.

use std::path::PathBuf;

use bevy::prelude::*;

use super::TropoScene;
use crate::FileError;

/// A scene or some data files are now entities. Each layer sends its own event once it is drawn.
#[derive(Event, Message, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SceneOpened {
    /// What was read; none for the demo, or for a scene that was made in code.
    pub files: Vec<PathBuf>,
    /// Whether they joined the scene that was open, and did not replace it.
    pub is_added: bool,
}

/// The open scene has been written.
#[derive(Event, Message, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SceneSaved {
    /// Its file.
    pub path: PathBuf,
    /// One for each [member](super::SceneMember) that the file cannot hold.
    pub warnings: Vec<String>,
}

/// Files could not be opened, or the scene could not be saved. Nothing has changed.
#[derive(Event, Message, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SceneFailed {
    /// Why.
    pub error: FileError,
}

/// A scene is about to replace the open one. An observer that takes it holds that back.
#[derive(Event)]
pub(crate) struct SceneRead(pub Option<Box<TropoScene>>);

/// Observers have had their say when this returns.
pub(super) fn send<E: Message + Clone + for<'a> Event<Trigger<'a>: Default>>(
    world: &mut World,
    event: E,
) {
    world.write_message(event.clone());
    world.trigger(event);
    world.flush();
}

/// Shows an error, and sends it.
pub(crate) fn fail(world: &mut World, error: FileError) {
    world.resource_mut::<super::OpenScene>().report(Err(error.clone()));
    send(world, SceneFailed { error });
}
