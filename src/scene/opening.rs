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

/// The same as [`OpenFiles`], for files that need more said of them.
#[derive(Message, Clone, Debug)]
pub struct OpenFilesWith(pub Vec<PathBuf>, pub ReadOptions);

/// What was read, and whether it is a whole scene.
type Opening = Task<Result<(TropoScene, bool), FileError>>;

/// Oldest first.
#[derive(Resource, Default)]
pub(super) struct Openings(VecDeque<Opening>);

impl Openings {
    /// `warning` travels with the files, since the scene that they replace takes its own warnings away.
    /// Data files are read with an eye on the scene that is `open`.
    pub fn start(
        &mut self,
        paths: Vec<PathBuf>,
        options: ReadOptions,
        open: TropoScene,
        warning: Option<String>,
    ) {
        self.0.push_back(AsyncComputeTaskPool::get().spawn(async move {
            let is_whole = paths.iter().any(|path| FileKind::of(path) == Ok(FileKind::Scene));
            let mut scene = TropoScene::open_with(&paths, &options)?;
            scene.warnings.extend(warning);
            if !is_whole {
                scene.suit(&open)?;
            }
            scene.prepare().map(|()| (scene, is_whole))
        }));
    }
}

impl TropoScene {
    /// Model output may be the companion of a layer that is open, and terrain may contradict what is.
    fn suit(&mut self, open: &Self) -> Result<(), FileError> {
        let measured = open.terrain.iter().filter(|(source, _)| source.is_some());
        self.reconcile_with_open(&Vec::from_iter(measured.map(|(_, heights)| heights.clone())))?;
        for layer in std::mem::take(&mut self.layers) {
            match open.layers.iter().find_map(|open| open.with_companion(&layer)) {
                Some(both) => self.add_layer(both),
                None => self.layers.push(layer),
            }
        }
        Ok(())
    }
}

pub(super) fn open_files(
    mut requests: MessageReader<OpenFiles>,
    mut detailed_requests: MessageReader<OpenFilesWith>,
    mut openings: ResMut<Openings>,
    mut open: ResMut<OpenScene>,
    detail: Option<Res<SplatDetail>>,
    activity: Res<Activity>,
    mut commands: Commands,
) {
    let plain = requests.read().map(|OpenFiles(paths)| OpenFilesWith(paths.clone(), default()));
    for OpenFilesWith(paths, options) in plain.chain(detailed_requests.read().cloned()) {
        let options = options.within(detail.as_deref());
        activity.mark_busy();
        commands.queue(|world: &mut World| {
            let open = TropoScene::capture(world);
            world.resource_mut::<Openings>().start(paths, options, open, None);
        });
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
