//! The questions that keep unsaved work from being lost.

use std::path::PathBuf;

use bevy::prelude::*;

use super::History;
use super::recovery::{self, Draft};
use crate::scene::{TropoScene, save_open};

/// Asks for the app to exit, once unsaved work has been seen to.
#[derive(Message, Clone, Copy, Debug)]
pub struct Quit;

/// What the user must decide before the scene goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// The open scene has unsaved edits, and the app is about to exit or to open another.
    SaveFirst,
    /// An earlier run ended with unsaved edits.
    Recover {
        /// The scene's file, if it had one.
        path: Option<PathBuf>,
    },
}

/// The user's answer to the [`Question`].
#[derive(Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// Save the open scene here, and then go on.
    Save(PathBuf),
    /// Open what the earlier run left.
    Recover,
    /// Let the edits go.
    Discard,
    /// Leave all as it is.
    Cancel,
}

pub(super) enum Waiting {
    Open(Box<TropoScene>),
    Quit,
    Recover(Draft),
    /// A draft that has been read.
    CarryOn(Draft, Box<TropoScene>),
}

/// Holds back what would lose unsaved edits until it has an [`Answer`].
#[derive(Resource, Default)]
pub struct UnsavedWork {
    /// Whether anything puts its questions to the user. If not, nothing is held back. The inspector sets it.
    pub asks: bool,
    pub(super) waiting: Option<Waiting>,
}

impl UnsavedWork {
    /// The question that is open.
    pub fn question(&self) -> Option<Question> {
        Some(match self.waiting.as_ref()? {
            Waiting::Recover(draft) => Question::Recover { path: draft.origin.clone() },
            _ => Question::SaveFirst,
        })
    }
}

impl Waiting {
    /// Goes ahead, or waits for an answer.
    pub fn ask(self, world: &mut World) {
        History::record(world);
        if world.resource::<History>().is_unsaved() && world.resource::<UnsavedWork>().asks {
            world.resource_mut::<UnsavedWork>().waiting = Some(self);
        } else {
            self.go_ahead(world);
        }
    }

    fn go_ahead(self, world: &mut World) {
        match self {
            Self::Open(scene) => scene.replace_open(world),
            Self::Quit => {
                recovery::close(world);
                world.write_message(AppExit::Success);
            }
            Self::Recover(draft) => draft.delete(),
            Self::CarryOn(draft, scene) => draft.carry_on(*scene, world),
        }
    }
}

pub(super) fn take_answers(
    mut quits: MessageReader<Quit>,
    mut answers: MessageReader<Answer>,
    mut commands: Commands,
) {
    for answer in answers.read().cloned() {
        commands.queue(move |world: &mut World| {
            match (world.resource_mut::<UnsavedWork>().waiting.take(), answer) {
                (Some(Waiting::Recover(draft)), Answer::Recover) => draft.recover(world),
                (Some(waiting), Answer::Discard) => waiting.go_ahead(world),
                (Some(Waiting::Recover(_)), _) => {}
                (Some(waiting), Answer::Save(path)) if save_open(world, &path) => {
                    waiting.go_ahead(world)
                }
                _ => {}
            }
        });
    }
    if quits.read().count() > 0 {
        commands.queue(|world: &mut World| Waiting::Quit.ask(world));
    }
}
