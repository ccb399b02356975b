//! Reading files in the background, and putting them into the open scene.

use std::collections::VecDeque;
use std::path::PathBuf;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::{Inputs, OpenScene, ReadOptions, SceneRead, TropoScene, events};
use crate::FileError;
use crate::globe::Activity;

/// Asks for files to be opened in the background. A scene replaces the open one, and data files
/// alone are added to it, unless it is the demo. If any cannot be read, nothing changes.
/// An `http` or `https` address in place of a path is fetched, as a GeoTIFF of heights.
#[derive(Message, Clone, Debug)]
pub struct OpenFiles(pub Vec<PathBuf>);

/// The same as [`OpenFiles`], for files that need more said of them.
#[derive(Message, Clone, Debug)]
pub struct OpenFilesWith(pub Vec<PathBuf>, pub ReadOptions);

/// Oldest first.
#[derive(Resource, Default)]
pub(crate) struct Openings(VecDeque<Task<Result<TropoScene, FileError>>>);

impl Openings {
    /// `warning` travels with the files, since the scene that they replace takes its own warnings away.
    /// Data files are read with an eye on the scene that is open.
    pub fn start(
        world: &mut World,
        files: Vec<PathBuf>,
        options: ReadOptions,
        warning: Option<String>,
    ) {
        let (inputs, open) = (Inputs::in_app(files, options, world), TropoScene::capture(world));
        let task = AsyncComputeTaskPool::get().spawn(async move {
            let mut scene = inputs.open()?;
            scene.warnings.extend(warning);
            if scene.path.is_none() {
                scene.suit(&open)?;
            }
            scene.prepare().map(|()| scene)
        });
        world.resource_mut::<Self>().0.push_back(task);
    }

    /// Adds the elevation files on servers that the open scene names. It needs the user's consent.
    pub fn start_requested_terrain(world: &mut World) {
        let open = TropoScene::capture(world);
        if open.terrain_request.is_empty() || !world.contains_resource::<Self>() {
            return;
        }
        let inputs = Inputs::in_app(Vec::new(), default(), world);
        let task = AsyncComputeTaskPool::get().spawn(async move {
            let mut scene = TropoScene {
                inputs,
                view: open.view,
                exaggeration: open.exaggeration,
                ..default()
            };
            for source in &open.terrain_request {
                let Some(url) = source.path() else { continue };
                scene.add_remote_terrain(url, source.raster_options())?;
            }
            scene.suit(&open).map(|()| scene)
        });
        world.resource_mut::<Self>().0.push_back(task);
    }
}

impl TropoScene {
    /// Model output may be the companion of a layer that is open, and terrain may contradict what is.
    fn suit(&mut self, open: &Self) -> Result<(), FileError> {
        let measured = open.terrain.iter().filter(|(source, _)| source.is_some());
        self.reconcile_with_open(&Vec::from_iter(measured.map(|(_, heights)| heights.clone())))?;
        for layer in std::mem::take(&mut self.layers) {
            match open.layers.iter().find_map(|open| open.with_companion(&layer, &self.inputs)) {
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
    open: Res<OpenScene>,
    activity: Res<Activity>,
    mut commands: Commands,
) {
    let plain = requests.read().map(|OpenFiles(paths)| OpenFilesWith(paths.clone(), default()));
    for OpenFilesWith(paths, options) in plain.chain(detailed_requests.read().cloned()) {
        activity.mark_busy();
        commands.queue(|world: &mut World| Openings::start(world, paths, options, None));
    }
    let Some(oldest) = openings.0.front_mut() else { return };
    activity.mark_busy();
    let Some(outcome) = check_ready(oldest) else { return };
    openings.0.pop_front();
    match outcome {
        Ok(scene) if scene.path.is_some() || open.is_demo && open.path.is_none() => {
            commands.queue(|world: &mut World| offer(scene, world))
        }
        Ok(scene) => commands.queue(|world: &mut World| scene.add_to_open(world)),
        Err(error) => commands.queue(|world: &mut World| events::fail(world, error)),
    }
}

/// Replaces the open scene, unless an editor first wants to ask about that.
fn offer(scene: TropoScene, world: &mut World) {
    let mut read = SceneRead(Some(Box::new(scene)));
    world.trigger_ref(&mut read);
    world.flush();
    if let Some(scene) = read.0 {
        scene.replace_open(world);
    }
}
