//! Exporting a scene's coverage.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::{OpenScene, SceneMember, TropoScene};
use crate::FileError;
use crate::coverage::{Emitter, Form, PropagationModels, Study};
use crate::formats::export::{Export, ExportFormat};
use crate::globe::{Activity, Ground};
use crate::radio::{CoverageStatus, CoverageValues};

/// Asks for the open scene's coverage to be written in the background, in the format that the name's ending asks for.
#[derive(Message, Clone, Debug)]
pub struct ExportCoverage(pub PathBuf);

impl TropoScene {
    /// The height above ground of a map that is made of a volume.
    pub const USUAL_MAP_HEIGHT_M: f64 = 2.0;

    /// Turns a volume into a map if the format holds only maps. Returns whether it did.
    pub fn suit_format(&mut self, format: ExportFormat) -> bool {
        let Some(coverage) =
            self.coverage.as_mut().filter(|coverage| format.needs_map() && !coverage.is_map())
        else {
            return false;
        };
        coverage.view.form = Form::Map { height_m: Self::USUAL_MAP_HEIGHT_M };
        self.coverage_transfer = None;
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
    exports.waiting.extend(requests.read().map(|request| request.0.clone()));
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
            let entity = coverage.map(|found| found.0);
            for path in std::mem::take(&mut exports.waiting) {
                commands.queue(move |world: &mut World| start(world, entity, path));
            }
            entity
                .into_iter()
                .for_each(|exported| _ = commands.entity(exported).remove::<CoverageValues>());
        }
    }
}

fn start(world: &mut World, coverage: Option<Entity>, path: PathBuf) {
    let mut scene = TropoScene::capture(world);
    let is_remade = ExportFormat::of(&path).is_ok_and(|format| scene.suit_format(format));
    let are_all_members = world.query::<&Emitter>().iter(world).len() == scene.emitters.len();
    let kept = coverage.filter(|_| are_all_members && !is_remade).and_then(|entity| {
        let (status, values) =
            world.entity(entity).get_components::<(&CoverageStatus, &CoverageValues)>().ok()?;
        status.study().cloned().zip(values.grid().cloned()).filter(|_| status.problems().is_empty())
    });
    let (ground, share) =
        (world.resource::<Ground>().steady().clone(), Arc::new(AtomicU64::new(0)));
    let progress = share.clone();
    let models = world.get_resource::<PropagationModels>().cloned().unwrap_or_default();
    let task = AsyncComputeTaskPool::get().spawn(async move {
        scene.check_export(&path)?;
        let refusal = |cause: String| FileError::new(&path, format!("was not written: {cause}"));
        let coverage =
            scene.coverage.as_ref().ok_or_else(|| refusal("the scene has no radios".into()))?;
        let (study, grid) = match kept {
            Some(kept) => kept,
            None => {
                let emitters = scene.emitters.iter().map(|(_, emitter, at)| (emitter.clone(), *at));
                let study = Study::with_models(&models, coverage, &ground, emitters)
                    .map_err(|invalid| refusal(invalid.to_string()))?;
                let grid = study
                    .try_compute(|share| progress.store(share.to_bits(), Ordering::Relaxed))
                    .map_err(|invalid| refusal(invalid.to_string()))?
                    .grid;
                (Arc::new(study), grid)
            }
        };
        Export {
            transfer: scene.coverage_transfer.as_ref(),
            credits: &scene.credits(),
            ..Export::new(&study, &grid, &scene.emitters)
        }
        .write(&path)?;
        let height = format!(", as a map at {} m above ground", TropoScene::USUAL_MAP_HEIGHT_M);
        Ok(format!("Wrote {}{}", path.display(), if is_remade { &height } else { "" }))
    });
    world.resource_mut::<Exports>().running.push((task, share));
}
