//! Keeps a tree for the step that the clock shows, coloured by the entity's transfer function.

use bevy::diagnostic::Diagnostics;
use bevy::prelude::*;

use super::step::{ColoredTree, TreeJob, TreeRequest, TreeSettings};
use super::{SplatDetail, SplatPlugin, SplatSelections};
use crate::color::TransferFunction;
use crate::field::{LayerProblem, SampleSeries, Timeline};
use crate::globe::{Activity, SceneClock};
use crate::loading::{self, LayerAssets, Lookup, Reported, StepChange, StepLoader, StepRequest};
use crate::radar::RadarView;

/// Draws scattered samples at the [`SceneClock`]'s time, with a radar's detections as its children.
///
/// `assets.load("KTLX20130520_201643_V06")` gives a file's reflectivity. A label, as in
/// `"storm.ar2v#velocity"`, gives any moment, but Bevy then needs the ending `.ar2v`, `.h5` or `.hdf`.
/// In `bsn!`, it is `Splats("storm.ar2v")`.
///
/// An entity with no [`TransferFunction`] is given the customary one. The data says where it is
/// drawn, so no `Transform` moves it.
#[derive(Component, FromTemplate, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Visibility, Transform, RadarView, SplatSelections, SplatSteps, Reported<SampleSeries>)]
pub struct Splats(pub Handle<SampleSeries>);

#[derive(Component, Default)]
pub(super) struct SplatSteps {
    pub loader: StepLoader<SampleSeries, TreeSettings, ColoredTree>,
    /// The children that hold the shown step's detections.
    marks: Vec<Entity>,
}

fn despawn_marks(commands: &mut Commands, marks: impl IntoIterator<Item = Entity>) {
    marks.into_iter().for_each(|mark| commands.entity(mark).try_despawn());
}

pub(super) fn follow_clock(
    mut commands: Commands,
    mut layers: Query<(
        Entity,
        &Splats,
        &RadarView,
        &mut SplatSteps,
        &mut Reported<SampleSeries>,
        Option<&TransferFunction>,
        Option<&Timeline>,
    )>,
    assets: LayerAssets<SampleSeries>,
    clock: Res<SceneClock>,
    detail: Res<SplatDetail>,
    activity: Res<Activity>,
    mut diagnostics: Diagnostics,
) {
    for (entity, splats, view, mut steps, mut reported, transfer, timeline) in &mut layers {
        let SplatSteps { loader, marks } = &mut *steps;
        let series = match assets.look_up(&splats.0) {
            Lookup::Loaded(series) => series,
            Lookup::Loading => continue,
            Lookup::Missing(error) => {
                if timeline.is_some() {
                    *loader = default();
                    despawn_marks(&mut commands, marks.drain(..));
                    commands.entity(entity).queue_silenced(loading::forget_data);
                }
                reported.missing(&mut commands, entity, error);
                continue;
            }
        };
        if timeline != Some(series.timeline()) {
            commands.entity(entity).try_insert(series.timeline().clone());
        }
        let wanted = StepRequest {
            series: series.clone(),
            step: clock.position_in(series.timeline()) as usize,
            settings: TreeSettings::new(view, &detail, transfer),
        };
        let step_count = series.timeline().count();
        let change = loader.update(wanted, step_count, &clock, &activity, |request, shown| {
            let job = TreeJob::new(request, shown);
            move |request: &mut TreeRequest| job.run(request)
        });
        match (change, &mut loader.shown) {
            (StepChange::Failed(error), _) => {
                despawn_marks(&mut commands, marks.drain(..));
                reported.failed(&mut commands, entity, error);
            }
            (StepChange::Shown, Some(shown)) => {
                if shown.data.build_time.is_some() || marks.is_empty() {
                    despawn_marks(&mut commands, marks.drain(..));
                    let networks = series.network().into_iter();
                    for mark in networks.flat_map(|network| network.marks(shown.request.step)) {
                        marks.push(commands.spawn((mark.clone(), ChildOf(entity))).id());
                    }
                }
                commands.entity(entity).try_insert(shown.data.legend.clone());
                if let Some(transfer) = shown.data.suggested_transfer.take() {
                    commands.entity(entity).queue_silenced(loading::suggest_transfer(transfer));
                }
                let times = [
                    (SplatPlugin::STEP_LOAD_TIME, Some(shown.load_time)),
                    (SplatPlugin::TREE_BUILD_TIME, shown.data.build_time),
                ];
                for (path, time) in times {
                    if let Some(time) = time {
                        diagnostics.add_measurement(&path, || 1000.0 * time.as_secs_f64());
                    }
                }
            }
            _ => {}
        }
    }
}

pub(super) fn forget_splats(
    removed: On<Remove, Splats>,
    layers: Query<&SplatSteps>,
    mut commands: Commands,
) {
    if let Ok(steps) = layers.get(removed.entity) {
        despawn_marks(&mut commands, steps.marks.iter().copied());
    }
    commands
        .entity(removed.entity)
        .try_remove::<(SplatSteps, SplatSelections, Reported<SampleSeries>, LayerProblem)>()
        .queue_silenced(loading::forget_data);
}
