//! Keeps a tree for the step that the clock shows, coloured by the entity's transfer function.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::{SplatDetail, SplatSelections};
use crate::FileError;
use crate::color::{Legend, TransferFunction};
use crate::field::{LayerProblem, SampleSeries, Timeline};
use crate::globe::{Activity, SceneClock};
use crate::radar::RadarView;
use crate::splat_tree::{Look, SplatTree};

/// What a radar's colour tables are made for.
const RADAR_EXTINCTION_PER_KM: f32 = 1.0;

/// Draws scattered samples at the [`SceneClock`]'s time, with a radar's detections as its children.
///
/// `assets.load("KTLX20130520_201643_V06")` gives a file's reflectivity. A label, as in
/// `"storm.ar2v#velocity"`, gives any moment, but Bevy then needs the ending `.ar2v`, `.h5` or `.hdf`.
/// An entity with no [`TransferFunction`] is given the customary one.
#[derive(Component, Clone, Debug, Default)]
#[require(Visibility, Transform, RadarView, SplatSelections, Building)]
pub struct Splats(pub Handle<SampleSeries>);

/// All that a tree depends on.
#[derive(Clone, PartialEq)]
struct Recipe {
    series: SampleSeries,
    step: usize,
    view: RadarView,
    budget_bytes: usize,
}

struct Built {
    recipe: Recipe,
    transfer: TransferFunction,
    look: Arc<Look>,
    legend: Legend,
}

#[derive(Component, Default)]
pub(super) struct Building {
    shown: Option<Built>,
    ahead: Option<Built>,
    task: Option<(Recipe, Task<Result<Built, FileError>>)>,
    failed: Option<Recipe>,
    marks: Vec<Entity>,
}

impl Building {
    /// The look that is shown, and its extinction per kilometre at density 1.
    pub fn look(&self, transfer: &TransferFunction) -> Option<(&Arc<Look>, f32)> {
        self.shown
            .as_ref()
            .and_then(|shown| Some((&shown.look, shown.legend.extinction_per_km(transfer)?)))
    }

    fn start(&mut self, recipe: Recipe, transfer: Option<&TransferFunction>) {
        if self.task.is_some() || self.failed.as_ref() == Some(&recipe) {
            return;
        }
        let before = self.shown.as_ref().filter(|shown| shown.recipe.series == recipe.series);
        let tree =
            before.filter(|shown| shown.recipe == recipe).map(|shown| shown.look.tree().clone());
        let (legend, transfer, own) =
            (before.map(|shown| shown.legend.clone()), transfer.cloned(), recipe.clone());
        let task =
            AsyncComputeTaskPool::get().spawn(async move { own.build(transfer, tree, legend) });
        self.task = Some((recipe, task));
        self.ahead = None;
    }

    fn show(&mut self, built: Built, entity: Entity, commands: &mut Commands) {
        if self.shown.as_ref().is_none_or(|shown| shown.recipe != built.recipe) {
            self.marks.drain(..).for_each(|mark| commands.entity(mark).try_despawn());
            let marks = built
                .recipe
                .series
                .network()
                .into_iter()
                .flat_map(|network| network.marks(built.recipe.step));
            self.marks
                .extend(marks.map(|mark| commands.spawn((mark.clone(), ChildOf(entity))).id()));
        }
        commands
            .entity(entity)
            .try_insert(built.legend.clone())
            .try_insert_if_new(built.transfer.clone())
            .try_remove::<LayerProblem>();
        self.shown = Some(built);
        self.failed = None;
    }
}

impl Recipe {
    /// `tree` is this recipe's own, and `legend` is of any step of its series.
    fn build(
        self,
        transfer: Option<TransferFunction>,
        tree: Option<Arc<SplatTree>>,
        legend: Option<Legend>,
    ) -> Result<Built, FileError> {
        let (series, transfer) =
            (&self.series, transfer.unwrap_or_else(|| self.series.suggested_transfer()));
        let tree = tree.map_or_else(
            || {
                SplatTree::for_drawing(series, self.step, &self.view, self.budget_bytes)
                    .map(Arc::new)
            },
            Ok,
        )?;
        let mut legend = legend.filter(|kept| kept.scale == transfer.scale).unwrap_or_else(|| {
            let (name, units, spread) =
                (series.name().to_owned(), series.units().to_owned(), series.spread());
            let customary = TransferFunction::for_radar(&name)
                .and_then(|customary| customary.range)
                .filter(|range| transfer.scale.can_span(*range));
            Legend {
                fitted_range: customary.or(spread.range(transfer.scale)),
                name,
                units,
                spread,
                scale: transfer.scale,
                ..default()
            }
        });
        let look =
            Arc::new(Look::new(tree, &transfer, legend.range(&transfer).unwrap_or((1.0, 2.0))));
        legend.fitted_extinction_per_km.get_or_insert(
            series.network().map_or(look.suited_extinction_per_km(), |_| RADAR_EXTINCTION_PER_KM),
        );
        Ok(Built { recipe: self, transfer, look, legend })
    }
}

pub(super) fn follow_clock(
    mut commands: Commands,
    mut layers: Query<(
        Entity,
        &Splats,
        &RadarView,
        &mut Building,
        Option<&TransferFunction>,
        Option<&Timeline>,
    )>,
    all_series: Res<Assets<SampleSeries>>,
    server: Res<AssetServer>,
    (clock, detail): (Res<SceneClock>, Res<SplatDetail>),
    activity: Res<Activity>,
) {
    for (entity, splats, view, mut building, transfer, timeline) in &mut layers {
        let Some(series) = all_series.get(&splats.0) else {
            building.shown = None;
            building.ahead = None;
            building.task = None;
            if server.load_state(&splats.0).is_loading() {
                activity.mark_busy();
            }
            continue;
        };
        if timeline != Some(series.timeline()) {
            commands.entity(entity).try_insert(series.timeline().clone());
        }
        let step = clock.position_in(series.timeline()) as usize;
        let recipe = Recipe {
            series: series.clone(),
            step,
            budget_bytes: detail.tree_budget_bytes.try_into().unwrap_or(usize::MAX),
            view: RadarView {
                range_rings: false,
                ..view.validate().map_or_else(|_| default(), |()| *view)
            },
        };
        // The extinction is a uniform, and needs no new look.
        let is_colored = |built: &Built| {
            transfer.is_some_and(|wanted| {
                TransferFunction {
                    extinction_per_km: built.transfer.extinction_per_km,
                    ..wanted.clone()
                } == built.transfer
            })
        };

        if let Some(outcome) = building.task.as_mut().and_then(|(_, task)| check_ready(task)) {
            let asked = building.task.take().map(|(recipe, _)| recipe);
            match outcome {
                Ok(built) => building.ahead = Some(built),
                Err(error) => {
                    warn!("{error}");
                    building.failed = asked;
                    building.shown = None;
                    commands.entity(entity).try_insert(LayerProblem(error.to_string()));
                }
            }
        }
        let is_behind = !building
            .shown
            .as_ref()
            .is_some_and(|shown| shown.recipe == recipe && is_colored(shown));
        if let Some(built) =
            building.ahead.take_if(|ahead| is_behind && ahead.recipe.series == *series)
        {
            building.show(built, entity, &mut commands);
            activity.mark_busy();
        } else if is_behind {
            building.start(recipe, transfer);
        } else if clock.playing && series.timeline().count() > 1 {
            let next = Recipe { step: (step + 1) % series.timeline().count(), ..recipe };
            if building.ahead.as_ref().is_none_or(|ahead| ahead.recipe != next) {
                building.start(next, transfer);
            }
        }
        if building.task.is_some() {
            activity.mark_busy();
            if is_behind {
                clock.hold();
            }
        }
    }
}

pub(super) fn forget_layer(
    removed: On<Remove, Splats>,
    layers: Query<&Building>,
    mut commands: Commands,
) {
    layers
        .get(removed.entity)
        .into_iter()
        .flat_map(|layer| &layer.marks)
        .for_each(|mark| commands.entity(*mark).try_despawn());
    commands
        .entity(removed.entity)
        .try_remove::<(Building, SplatSelections, Legend, Timeline, LayerProblem)>();
}
