//! A draft of unsaved edits on disk, for the run after a crash.
//!
//! Each draft has a file beside it that its run keeps locked. The system frees the lock however the
//! run ends, so a draft whose lock can be taken has been left behind.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::tasks::{IoTaskPool, Task, block_on};

use super::unsaved::Waiting;
use super::{History, UnsavedWork};
use crate::FileError;
use crate::formats::paths;
use crate::scene::{FileWork, Inputs, OpenScene, TropoScene, events};

/// Insert this to have unsaved edits kept in a folder, and offered to the next run if this one does not end well.
#[derive(Resource)]
pub struct Recovery {
    folder: PathBuf,
    draft: Option<Draft>,
    failure: Option<String>,
    writing: Option<Task<Result<(), FileError>>>,
}

impl Recovery {
    /// The folder is made at the first edit.
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), draft: None, failure: None, writing: None }
    }

    /// Insert this too, and a GPU that fails or is lost ends the app, once the draft has the last edit.
    pub fn exit_if_the_gpu_fails() -> RenderErrorHandler {
        RenderErrorHandler(|error, world, _| {
            if world.get_resource::<Self>().is_some_and(|recovery| recovery.failure.is_none()) {
                History::record(world);
                let is_unsaved = world.resource::<History>().is_unsaved();
                let mut recovery = world.resource_mut::<Self>();
                let edits = match recovery.writing.take().map(block_on) {
                    _ if !is_unsaved => "There were no unsaved edits".to_owned(),
                    Some(Ok(())) => {
                        "Your unsaved edits are kept, and will be offered at the next start"
                            .to_owned()
                    }
                    _ => format!(
                        "Your unsaved edits could not be written to {}",
                        recovery.folder.display()
                    ),
                };
                let cause = format!("{:?} {}", error.ty, error.description);
                let failure = format!("the GPU failed ({}). {edits}", cause.trim_end());
                error!("{failure}");
                recovery.failure = Some(failure);
            }
            world.write_message(AppExit::error());
            RenderErrorPolicy::StopRendering
        })
    }

    /// What went wrong with the GPU, and what became of the edits.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    fn write(&mut self, scene: TropoScene, origin: Option<&Path>) -> io::Result<()> {
        let draft = match &mut self.draft {
            Some(draft) => draft,
            none => none.insert(Draft::create(&self.folder)?),
        };
        let (path, lock) = (draft.path.clone(), draft.lock.clone());
        let (origin, earlier) = (origin.map(Path::to_owned), self.writing.take());
        self.writing = Some(IoTaskPool::get().spawn(async move {
            if let Some(earlier) = earlier {
                earlier.await.ok();
            }
            let noted = note_origin(&lock, origin.as_deref());
            let noted = noted.map_err(|error| FileError::unwritable(&path, &error));
            noted
                .and_then(|()| scene.save_draft(&path))
                .inspect_err(|error| warn!("The draft {error}"))
        }));
        Ok(())
    }
}

fn note_origin(mut lock: &File, origin: Option<&Path>) -> io::Result<()> {
    let origin = origin.map(paths::anchored).unwrap_or_default();
    lock.set_len(0).and_then(|()| lock.rewind())?;
    lock.write_all(origin.to_string_lossy().as_bytes())
}

pub(super) struct Draft {
    path: PathBuf,
    lock: Arc<File>,
    /// The file of the scene that it is a draft of.
    pub origin: Option<PathBuf>,
}

impl Draft {
    fn create(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let (lock, path) = tempfile::Builder::new()
            .prefix("draft-")
            .suffix(".lock")
            .tempfile_in(folder)?
            .keep()?;
        lock.lock()?;
        Ok(Self { path: path.with_extension("ron"), lock: Arc::new(lock), origin: None })
    }

    /// The newest that no run holds.
    fn left_in(folder: &Path) -> Option<Self> {
        let paths = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
        let left = paths.filter(|path| paths::has_ending(path, &["ron"])).filter_map(|path| {
            let mut lock =
                File::options().read(true).write(true).open(path.with_extension("lock")).ok()?;
            let mut origin = String::new();
            lock.try_lock().ok().and_then(|()| lock.read_to_string(&mut origin).ok())?;
            let origin = (!origin.is_empty()).then(|| origin.into());
            Some(Self { path, lock: Arc::new(lock), origin })
        });
        left.max_by_key(|draft| draft.path.metadata().and_then(|metadata| metadata.modified()).ok())
    }

    pub fn delete(self) {
        // What cannot be deleted is only offered again.
        fs::remove_file(&self.path).ok();
        drop(self.lock);
        fs::remove_file(self.path.with_extension("lock")).ok();
    }

    /// Reads it in the background. The user may edit meanwhile, and is then asked about that.
    pub fn recover(self, world: &mut World) {
        let inputs = Inputs::in_app(vec![self.path.clone()], default(), world);
        let read = move || inputs.open_prepared();
        FileWork::start(world, read, |outcome, world| match outcome {
            Ok(scene) => Waiting::CarryOn(self, Box::new(scene)).ask(world),
            Err(error) => events::fail(world, error),
        });
    }

    /// Opens what was read from it as the scene that it is a draft of, still unsaved.
    pub fn carry_on(self, mut scene: TropoScene, world: &mut World) {
        scene.path = self.origin.clone();
        scene.inputs = Inputs { files: Vec::from_iter(self.origin.clone()), ..default() };
        scene.replace_open(world);
        world.resource_mut::<Recovery>().draft = Some(self);
        History::mark_saved(world, false);
    }
}

pub(super) fn offer_drafts(mut commands: Commands, recovery: Res<Recovery>) {
    let folder = recovery.folder.clone();
    let offer = |draft: Option<Draft>, world: &mut World| {
        let waiting = &mut world.resource_mut::<UnsavedWork>().waiting;
        *waiting = waiting.take().or(draft.map(Waiting::Recover));
    };
    commands.queue(move |world: &mut World| {
        FileWork::start(world, move || Draft::left_in(&folder), offer);
    });
}

/// Brings the draft up to date with the history.
pub(super) fn follow(world: &mut World) {
    if !world.resource::<History>().is_unsaved() {
        return close(world);
    }
    world.try_resource_scope(|world, mut recovery: Mut<Recovery>| {
        let origin = world.resource::<OpenScene>().path.as_deref();
        if let Err(error) = recovery.write(TropoScene::capture(world), origin) {
            let warning = format!(
                "Edits will not survive a crash. {}",
                FileError::unwritable(&recovery.folder, &error)
            );
            let warnings = &mut world.resource_mut::<OpenScene>().warnings;
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
        }
    });
}

pub(super) fn close(world: &mut World) {
    if let Some(mut recovery) = world.get_resource_mut::<Recovery>() {
        recovery.writing.take().map(block_on);
        recovery.draft.take().into_iter().for_each(Draft::delete);
    }
}
