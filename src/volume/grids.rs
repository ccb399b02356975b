//! Series of grids as volumes that follow the clock.
//!
//! A texture holds the two steps around the present, and the shader blends them. The next pair is
//! read and coded in the background, so a frame only ever uploads it.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::VolumeStyle;
use super::feed::Patch;
use super::proxy::{Encoding, Feed, Fit, Floor, VolumeProxy};
use crate::FileError;
use crate::color::{Scale, TransferFunction};
use crate::field::{Grid, GridSeries, LayerProblem, Mosaic, Timeline};
use crate::geo::{Above, GeoPosition};
use crate::globe::{Activity, Ground, SceneClock};

/// Draws a field as a volume, at the [`SceneClock`]'s time.
///
/// `assets.load("file.nc")` gives the field most worth showing, and `"file.nc#name"` any of them.
/// With a label, Bevy needs the ending `.nc`, `.nc4`, `.ncf` or `.cdf`.
/// An entity with no [`TransferFunction`] is given one that suits the values.
#[derive(Component, Clone, Debug, Default)]
#[require(Visibility, VolumeStyle, Showing)]
pub struct Volume(pub Handle<GridSeries>);

/// All that a texture's coding depends on.
#[derive(Clone, PartialEq)]
struct Recipe {
    series: GridSeries,
    /// `None` until the entity has a transfer function.
    scale: Option<Scale>,
    range: Option<(f32, f32)>,
    /// A logarithmic coding must reach below every isosurface.
    least_surface: Option<f32>,
    /// Empty unless the levels stand on it.
    ground: Mosaic,
}

/// A step and the next, ready for the texture.
struct Pair {
    recipe: Recipe,
    /// The recipe's series as it stands on the ground.
    drawn: GridSeries,
    first: usize,
    proxy: VolumeProxy,
    grids: Vec<(usize, Grid)>,
    rims: Vec<Arc<[GeoPosition]>>,
    /// Until it is shown.
    patch: Option<Patch>,
    suggestion: Option<TransferFunction>,
}

#[derive(Component, Default)]
pub(super) struct Showing {
    shown: Option<Pair>,
    ahead: Option<Pair>,
    task: Option<(Recipe, usize, Task<Result<Pair, FileError>>)>,
    /// What could not be read, so that it is not tried in every frame.
    failed: Option<(Recipe, usize)>,
}

impl Recipe {
    fn new(
        series: &GridSeries,
        transfer: Option<&TransferFunction>,
        style: &VolumeStyle,
        ground: &Mosaic,
    ) -> Self {
        let scale = transfer.map(|colors| colors.scale);
        let surfaces =
            style.isosurfaces.iter().map(|surface| surface.value).filter(|value| *value > 0.0);
        let is_level = matches!(series.layers(), crate::field::Layers::Fixed { levels, .. } if levels.above() == Above::SeaLevel);
        Self {
            series: series.clone(),
            scale,
            range: transfer
                .and_then(|colors| colors.range.filter(|range| colors.scale.can_span(*range))),
            // In whole decades, so that dragging a surface seldom codes anew.
            least_surface: surfaces
                .reduce(f32::min)
                .filter(|_| scale == Some(Scale::Logarithmic))
                .map(|least| 10f32.powf((0.5 * least).log10().floor())),
            ground: if is_level { Mosaic::default() } else { ground.clone() },
        }
    }

    fn proxy(
        &self,
        series: &GridSeries,
        transfer: &TransferFunction,
    ) -> Result<VolumeProxy, FileError> {
        let scale = transfer.scale;
        let (survey, drawing) = (series.survey()?, series.drawing()?);
        let fit = survey.spread.range(scale).or(self.range).map(|range| Fit {
            spread: survey.spread.clone(),
            range,
            optical_depth: survey.optical_depth(transfer, self.range.unwrap_or(range)),
        });
        let Some((low, high)) = self.range.or(fit.as_ref().map(|fit| fit.range)) else {
            let has_values = survey.spread.range(Scale::Linear).is_some();
            return Err(series.fault(if has_values {
                "has no value above 0 for a logarithmic scale"
            } else {
                "has no values: all are missing"
            }));
        };
        let encoding =
            Encoding::spanning(scale, (low.min(self.least_surface.unwrap_or(low)), high));
        let floor = match &drawing.floor_m {
            Some(heights_m) => Floor::of_columns(&drawing.lattice, heights_m),
            None => Floor::of_terrain(&drawing.lattice, &self.ground),
        };
        let steps = series.timeline().count().min(2);
        let feed =
            Feed::new(series.name(), series.units(), &drawing.lattice, encoding, floor, steps);
        Ok(VolumeProxy::new(Arc::new(feed), fit))
    }

    /// `kept` is a proxy made from this recipe, and `read` holds steps that need not be read again.
    fn pair(
        mut self,
        drawn: GridSeries,
        first: usize,
        transfer: Option<TransferFunction>,
        kept: Option<VolumeProxy>,
        read: Vec<(usize, Grid)>,
    ) -> Result<Pair, FileError> {
        let suggestion =
            if transfer.is_none() { Some(suggested_transfer(&self.series)?) } else { None };
        let transfer = transfer.or(suggestion.clone()).unwrap_or_default();
        if suggestion.is_some() {
            self.scale = Some(transfer.scale);
            self.range = transfer.range;
        }
        let proxy = kept.map_or_else(|| self.proxy(&drawn, &transfer), Ok)?;
        let grid = |step: usize| {
            let known = read.iter().find(|(read_step, _)| *read_step == step).cloned();
            known.map_or_else(|| drawn.grid(step).map(|grid| (step, grid)), Ok)
        };
        let grids = (first..first + proxy.feed.steps).map(grid).collect::<Result<Vec<_>, _>>()?;
        let [width, length, _] = proxy.lattice().size();
        let texels = proxy
            .feed
            .encoding
            .texels(&Vec::from_iter(grids.iter().map(|(_, grid)| grid.values())));
        let patch = Some(Patch::whole([width, length], texels));
        let rims = grids.iter().map(|(step, _)| Ok(self.series.footprint(*step)?.rim().into()));
        let rims = rims.collect::<Result<_, FileError>>()?;
        Ok(Pair { recipe: self, drawn, first, proxy, grids, rims, patch, suggestion })
    }
}

/// A coverage that was exported is drawn as it was when live.
pub(crate) fn suggested_transfer(series: &GridSeries) -> Result<TransferFunction, FileError> {
    if series.units() != "dBm" {
        return Ok(series.survey()?.transfer());
    }
    let range = crate::coverage::color_range_dbm(series.survey()?.spread.values());
    Ok(TransferFunction { range, ..TransferFunction::radio_shadows() })
}

impl Pair {
    fn proxy_at(&self, blend: f32) -> VolumeProxy {
        let rim = self.rims[usize::from(blend >= 0.5).min(self.rims.len() - 1)].clone();
        VolumeProxy { blend, rim, ..self.proxy.clone() }
    }
}

impl Showing {
    fn start(&mut self, recipe: &Recipe, first: usize, transfer: Option<&TransferFunction>) {
        let wanted = (recipe.clone(), first);
        if self.task.is_some() || self.failed.as_ref() == Some(&wanted) {
            return;
        }
        let same_series = self.shown.as_ref().filter(|shown| shown.recipe.series == recipe.series);
        let drawn = match same_series.filter(|shown| shown.recipe.ground == recipe.ground) {
            Some(shown) => shown.drawn.clone(),
            None => recipe.series.on_terrain(&recipe.ground),
        };
        let same_grids = same_series.filter(|shown| shown.drawn == drawn);
        let read = same_grids.map(|shown| shown.grids.clone()).unwrap_or_default();
        let kept =
            same_series.filter(|shown| shown.recipe == *recipe).map(|shown| shown.proxy.clone());
        let (own, transfer) = (recipe.clone(), transfer.cloned());
        let task = AsyncComputeTaskPool::get()
            .spawn(async move { own.pair(drawn, first, transfer, kept, read) });
        self.task = Some((wanted.0, first, task));
        self.ahead = None;
    }

    fn collect(&mut self, entity: &mut EntityCommands) {
        let Some(outcome) = self.task.as_mut().and_then(|(.., task)| check_ready(task)) else {
            return;
        };
        let asked = self.task.take().map(|(recipe, first, _)| (recipe, first));
        match outcome {
            Ok(pair) => self.ahead = Some(pair),
            Err(error) => {
                warn!("{error}");
                self.failed = asked;
                self.shown = None;
                entity.try_insert(LayerProblem(error.to_string())).try_remove::<VolumeProxy>();
            }
        }
    }

    fn show(&mut self, mut pair: Pair, blend: f32, entity: &mut EntityCommands) {
        pair.patch.take().into_iter().for_each(|patch| pair.proxy.feed.post(patch));
        if let Some(transfer) = pair.suggestion.take() {
            entity.try_insert_if_new(transfer);
        }
        entity.try_insert(pair.proxy_at(blend)).try_remove::<LayerProblem>();
        self.shown = Some(pair);
        self.failed = None;
    }
}

pub(super) fn follow_clock(
    mut commands: Commands,
    mut volumes: Query<(
        Entity,
        &Volume,
        &VolumeStyle,
        &mut Showing,
        Option<&TransferFunction>,
        Option<&mut VolumeProxy>,
        Option<&Timeline>,
    )>,
    all_series: Res<Assets<GridSeries>>,
    server: Res<AssetServer>,
    ground: Res<Ground>,
    clock: Res<SceneClock>,
    activity: Res<Activity>,
) {
    for (entity, volume, style, mut showing, transfer, proxy, timeline) in &mut volumes {
        let mut entity = commands.entity(entity);
        let Some(series) = all_series.get(&volume.0) else {
            if server.load_state(&volume.0).is_loading() {
                activity.mark_busy();
            } else if timeline.is_some() {
                *showing = Showing::default();
                entity.try_remove::<(VolumeProxy, Timeline)>();
            }
            continue;
        };
        if timeline != Some(series.timeline()) {
            entity.try_insert(series.timeline().clone());
        }
        let (recipe, position) = (
            Recipe::new(series, transfer, style, ground.steady()),
            clock.position_in(series.timeline()),
        );
        let last_pair = series.timeline().count().saturating_sub(2);
        let first = (position as usize).min(last_pair);
        let blend_in = |pair: &Pair| (position - pair.first as f64).clamp(0.0, 1.0) as f32;
        let is_wanted = |pair: &Pair| {
            pair.recipe == recipe && (0.0..=1.0).contains(&(position - pair.first as f64))
        };

        showing.collect(&mut entity);
        if proxy.as_ref().is_some_and(|proxy| proxy.wants_fit)
            && let Some(shown) = &mut showing.shown
        {
            shown.recipe.scale = None;
        }
        // While the user drags, what was asked for a moment ago is better than nothing.
        let is_behind = !showing.shown.as_ref().is_some_and(is_wanted);
        if let Some(pair) = showing.ahead.take_if(|pair| is_behind && pair.recipe.series == *series)
        {
            let blend = blend_in(&pair);
            showing.show(pair, blend, &mut entity);
            activity.mark_busy();
            continue;
        }
        if let Some((mut proxy, shown)) = proxy.zip(showing.shown.as_ref())
            && proxy.blend != blend_in(shown)
        {
            *proxy = shown.proxy_at(blend_in(shown));
        }
        if is_behind {
            showing.start(&recipe, first, transfer);
        } else if let Some(shown) =
            showing.shown.as_ref().filter(|_| clock.playing && last_pair > 0)
        {
            let next = if shown.first < last_pair { shown.first + 1 } else { 0 };
            if showing
                .ahead
                .as_ref()
                .is_none_or(|ahead| ahead.first != next || ahead.recipe != recipe)
            {
                showing.start(&recipe, next, transfer);
            }
        }
        if showing.task.is_some() {
            activity.mark_busy();
            if is_behind {
                clock.hold();
            }
        }
    }
}

pub(super) fn forget_grid(removed: On<Remove, Volume>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<(VolumeProxy, Showing, Timeline, LayerProblem)>();
}
