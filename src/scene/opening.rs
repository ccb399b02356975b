//! Reading files in the background, and putting them into the open scene.

use std::collections::VecDeque;
use std::path::PathBuf;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::unsaved::Waiting;
use super::{OpenScene, ReadOptions, TropoScene};
use crate::FileError;
use crate::formats::FileKind;
use crate::globe::Activity;
use crate::splat::SplatDetail;

/// Asks for files to be opened in the background. A scene replaces the open one, and data files
/// alone are added to it, unless it is the demo. If any cannot be read, nothing changes.
#[derive(Message, Clone, Debug)]
pub struct OpenFiles(pub Vec<PathBuf>);

/// What was read, and whether it is a whole scene.
type Opening = Task<Result<(TropoScene, bool), FileError>>;

/// Oldest first.
#[derive(Resource, Default)]
pub(super) struct Openings(VecDeque<Opening>);

impl Openings {
    /// `warning` travels with the files, since the scene that they replace takes its own warnings away.
    pub fn start(
        &mut self,
        paths: Vec<PathBuf>,
        warning: Option<String>,
        detail: Option<&SplatDetail>,
    ) {
        let options = ReadOptions::default().within(detail);
        self.0.push_back(AsyncComputeTaskPool::get().spawn(async move {
            let is_whole = paths.iter().any(|path| FileKind::of(path) == Ok(FileKind::Scene));
            let mut scene = TropoScene::open_with(&paths, &options)?;
            scene.warnings.extend(warning);
            scene.prepare().map(|()| (scene, is_whole))
        }));
    }
}

pub(super) fn open_files(
    mut requests: MessageReader<OpenFiles>,
    mut openings: ResMut<Openings>,
    mut open: ResMut<OpenScene>,
    detail: Option<Res<SplatDetail>>,
    activity: Res<Activity>,
    mut commands: Commands,
) {
    for OpenFiles(paths) in requests.read() {
        openings.start(paths.clone(), None, detail.as_deref());
    }
    let Some(oldest) = openings.0.front_mut() else { return };
    activity.mark_busy();
    let Some(outcome) = check_ready(oldest) else { return };
    openings.0.pop_front();
    match outcome {
        Ok((scene, is_whole)) if is_whole || open.is_demo && open.path.is_none() => {
            commands.queue(|world: &mut World| Waiting::Open(Box::new(scene)).ask(world))
        }
        Ok((scene, _)) => commands.queue(|world: &mut World| scene.add_to_open(world)),
        Err(error) => open.report(Err(error)),
    }
}
