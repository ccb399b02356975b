//! Opens the scene again when its file is changed by another program.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::History;
use crate::FileError;
use crate::globe::Activity;
use crate::scene::{Inputs, OpenScene, TropoScene, events};

const LOOK_EVERY: Duration = Duration::from_millis(300);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|metadata| Some((metadata.modified().ok()?, metadata.len())))
}

#[derive(Default)]
struct Watched {
    /// As Tropo last read or wrote it.
    file: Option<(PathBuf, Stamp)>,
    has_changed: bool,
}

/// Insert this to have the open scene follow its file. Unsaved edits are never replaced, and the camera stays.
#[derive(Resource)]
pub struct SceneWatch {
    watched: Arc<Mutex<Watched>>,
    reading: Option<Task<Result<TropoScene, FileError>>>,
}

impl SceneWatch {
    /// `wake` is called from another thread, and must make an app that sleeps between events run a frame.
    pub fn new(wake: impl Fn() + Send + 'static) -> Self {
        let watched = Arc::new(Mutex::new(Watched::default()));
        let (shared, mut last) = (Arc::downgrade(&watched), None);
        std::thread::spawn(move || {
            while let Some(watched) = shared.upgrade() {
                std::thread::sleep(LOOK_EVERY);
                let lock = || watched.lock().unwrap_or_else(PoisonError::into_inner);
                // Every frame takes the lock, so it is not held while the disk answers.
                let Some(before) = lock().file.clone() else { continue };
                let now = stamp(&before.0);
                let Watched { file, has_changed } = &mut *lock();
                let Some((_, known)) = file.as_mut().filter(|file| **file == before) else {
                    continue;
                };
                // An editor may take a moment to write it, so it must look the same twice.
                if std::mem::replace(&mut last, now) == now
                    && now.is_some()
                    && std::mem::replace(known, now) != now
                {
                    *has_changed = true;
                    wake();
                }
            }
        });
        Self { watched, reading: None }
    }

    /// Takes the open scene's file, as it now is, to be what is shown.
    pub(super) fn restart(world: &mut World) {
        let file =
            world.resource::<OpenScene>().path.clone().map(|path| (path.clone(), stamp(&path)));
        if let Some(mut watch) = world.get_resource_mut::<Self>() {
            *watch.watched.lock().unwrap_or_else(PoisonError::into_inner) =
                Watched { file, has_changed: false };
            watch.reading = None;
        }
    }
}

pub(super) fn follow_file(
    mut commands: Commands,
    mut watch: ResMut<SceneWatch>,
    activity: Res<Activity>,
) {
    if watch.is_added() {
        commands.queue(SceneWatch::restart);
    }
    if std::mem::take(&mut watch.watched.lock().unwrap_or_else(PoisonError::into_inner).has_changed)
    {
        activity.mark_busy();
        commands.queue(|world: &mut World| {
            let open = world.resource::<OpenScene>();
            let inputs = Inputs::in_app(open.input_files.clone(), open.read_options.clone(), world);
            let task = AsyncComputeTaskPool::get().spawn(async move { inputs.open_prepared() });
            world.resource_mut::<SceneWatch>().reading = Some(task);
        });
    }
    let Some(reading) = &mut watch.reading else { return };
    activity.mark_busy();
    if let Some(outcome) = check_ready(reading) {
        watch.reading = None;
        commands.queue(move |world: &mut World| {
            match outcome.and_then(|scene| reload(scene, world)) {
                Ok(notice) => world.resource_mut::<OpenScene>().report(Ok(notice)),
                Err(error) => events::fail(world, error),
            }
        });
    }
}

fn reload(mut scene: TropoScene, world: &mut World) -> Result<String, FileError> {
    History::record(world);
    let (path, before) = (scene.path.clone().unwrap_or_default(), TropoScene::capture(world));
    if world.resource::<History>().is_unsaved() {
        let cause = "has changed on disk, but there are unsaved edits here. Open it again to take it, or save to replace it";
        return Err(FileError::new(&path, cause));
    }
    if scene.online_request.as_ref().is_none_or(|asked| *asked == before.online) {
        scene.online = before.online;
        scene.online_request = None;
    }
    scene.view = before.view;
    scene.replace_open(world);
    Ok(format!("Reloaded {}", path.display()))
}
