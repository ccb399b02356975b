//! Exporting a scene's coverage.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::document::TerrainSource;
use super::{OpenScene, SceneMember, TropoScene};
use crate::FileError;
use crate::coverage::{Emitter, Form, Pattern, Study};
use crate::formats::export::{Export, ExportFormat};
use crate::formats::{check_writable, paths};
use crate::globe::{Activity, Ground};
use crate::radio::{CoverageStatus, CoverageValues};

/// Asks for the open scene's coverage to be written in the background, in the format that the name's ending asks for.
#[derive(Message, Clone, Debug)]
pub struct ExportCoverage(pub PathBuf);

impl TropoScene {
    /// The height above ground of a map that is made of a volume.
    pub const USUAL_MAP_HEIGHT_M: f64 = 2.0;

    /// Every file that it was read from.
    pub fn files(&self) -> Vec<PathBuf> {
        let sources = self
            .terrain
            .iter()
            .filter_map(|own| own.0.as_ref())
            .chain(self.imagery.iter().map(|own| &own.0));
        let ground = sources.flat_map(|source| match source {
            TerrainSource::File(path) | TerrainSource::Projected(path, _) if path.is_dir() => {
                crate::formats::raster::files_in(path).unwrap_or_default()
            }
            TerrainSource::File(path) | TerrainSource::Projected(path, _) => vec![path.clone()],
            _ => Vec::new(),
        });
        let patterns =
            self.emitters.iter().filter_map(|(_, emitter, _)| match &emitter.antenna.pattern {
                Pattern::Measured(measured) => measured.file().map(Path::to_owned),
                _ => None,
            });
        let layers = self.layers.iter().flat_map(|layer| layer.files()).cloned();
        let tracks = self.tracks.iter().map(|(path, _)| path.clone());
        self.path
            .iter()
            .cloned()
            .chain(ground)
            .chain(layers)
            .chain(patterns)
            .chain(tracks)
            .collect()
    }

    /// Checks, before the work is done, that a result can be written and replaces none of [its files](Self::files).
    pub fn check_destination(&self, path: &Path) -> Result<(), FileError> {
        if self.files().iter().any(|file| paths::is_same_file(file, path)) {
            return Err(FileError::new(
                path,
                "is also an input. Choose another name for the result",
            ));
        }
        check_writable(path)
    }

    /// Turns a volume into a map if the format holds only maps. Returns whether it did.
    pub fn suit_format(&mut self, format: ExportFormat) -> bool {
        let Some(coverage) =
            self.coverage.as_mut().filter(|own| format.needs_map() && !own.is_map())
        else {
            return false;
        };
        (coverage.view.form, self.coverage_transfer) =
            (Form::Map { height_m: Self::USUAL_MAP_HEIGHT_M }, None);
        true
    }
}

/// The exports that are under way.
#[derive(Resource, Default)]
pub struct Exports {
    /// For the coverage to finish.
    waiting: Vec<PathBuf>,
    running: Vec<(Task<Result<String, FileError>>, Arc<AtomicU64>)>,
}

impl Exports {
    /// How much of the oldest is done, from 0 to 1; `None` if there is none.
    pub fn share_done(&self) -> Option<f64> {
        let running =
            self.running.first().map(|(_, share)| f64::from_bits(share.load(Ordering::Relaxed)));
        running.or(self.waiting.first().map(|_| 0.0))
    }
}

pub(super) fn follow_exports(
    mut commands: Commands,
    mut requests: MessageReader<ExportCoverage>,
    mut exports: ResMut<Exports>,
    coverages: Query<(Entity, &CoverageStatus, Option<&CoverageValues>), With<SceneMember>>,
    mut open: ResMut<OpenScene>,
    activity: Res<Activity>,
) {
    exports.waiting.extend(requests.read().map(|own| own.0.clone()));
    if exports.share_done().is_none() {
        return;
    }
    activity.mark_busy();
    exports
        .running
        .retain_mut(|(task, _)| check_ready(task).map(|outcome| open.report(outcome)).is_none());
    match coverages.iter().next().filter(|_| !exports.waiting.is_empty()) {
        // The values are summed from the losses that are kept, and brought back.
        Some((entity, _, None)) => drop(commands.entity(entity).insert(CoverageValues::default())),
        Some((_, status, _)) if !status.is_finished() => {}
        coverage => {
            let entity = coverage.map(|own| own.0);
            for path in std::mem::take(&mut exports.waiting) {
                commands.queue(move |world: &mut World| {
                    if let Err(error) = start(world, entity, path) {
                        world.resource_mut::<OpenScene>().report(Err(error));
                    }
                });
            }
            entity.into_iter().for_each(|own| _ = commands.entity(own).remove::<CoverageValues>());
        }
    }
}

fn start(world: &mut World, coverage: Option<Entity>, path: PathBuf) -> Result<(), FileError> {
    let mut scene = TropoScene::capture(world);
    scene.check_destination(&path)?;
    let is_remade = scene.suit_format(ExportFormat::of(&path)?);
    let are_all_members = world.query::<&Emitter>().iter(world).len() == scene.emitters.len();
    let kept = coverage.filter(|_| are_all_members && !is_remade).and_then(|entity| {
        let (status, values) =
            world.entity(entity).get_components::<(&CoverageStatus, &CoverageValues)>().ok()?;
        status.study().cloned().zip(values.grid().cloned()).filter(|_| status.problems().is_empty())
    });
    let (ground, share) =
        (world.resource::<Ground>().steady().clone(), Arc::new(AtomicU64::new(0)));
    let progress = share.clone();
    let task = AsyncComputeTaskPool::get().spawn(async move {
        let refusal = |cause: String| FileError::new(&path, format!("was not written: {cause}"));
        let coverage =
            scene.coverage.as_ref().ok_or_else(|| refusal("the scene has no radios".into()))?;
        let (study, grid) = match kept {
            Some(kept) => kept,
            None => {
                let emitters = scene.emitters.iter().map(|(_, emitter, at)| (emitter.clone(), *at));
                let study = Study::new(coverage, &ground, emitters)
                    .map_err(|own| refusal(own.to_string()))?;
                let grid =
                    study.compute(|share| progress.store(share.to_bits(), Ordering::Relaxed)).grid;
                (Arc::new(study), grid)
            }
        };
        Export {
            transfer: scene.coverage_transfer.as_ref(),
            ..Export::new(&study, &grid, &scene.emitters)
        }
        .write(&path)?;
        let height = format!(", as a map at {} m above ground", TropoScene::USUAL_MAP_HEIGHT_M);
        Ok(format!("Wrote {}{}", path.display(), if is_remade { &height } else { "" }))
    });
    world.resource_mut::<Exports>().running.push((task, share));
    Ok(())
}
