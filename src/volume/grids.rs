//! Series of grids as volumes that follow the clock.
//!
//! A texture holds the two steps around the present, and the shader blends them. The next pair is
//! read and encoded in the background, so a frame only ever uploads it.

use bevy::diagnostic::Diagnostics;
use bevy::prelude::*;

use super::pair::{Pair, PairJob, PairRequest, TextureSettings};
use super::{VolumePlugin, VolumeProxy, VolumeStyle};
use crate::color::TransferFunction;
use crate::field::{GridSeries, LayerProblem, Timeline};
use crate::globe::{Activity, Ground, SceneClock};
use crate::loading::{self, LayerAssets, Lookup, Reported, StepChange, StepLoader, StepRequest};

/// Draws a field as a volume, at the [`SceneClock`]'s time.
///
/// `assets.load("file.nc")` gives the field most worth showing, and `"file.nc#name"` any of them.
/// With a label, Bevy needs the ending `.nc`, `.nc4`, `.ncf` or `.cdf`. In `bsn!`, it is
/// `Volume("file.nc")`.
///
/// An entity with no [`TransferFunction`] is given one that suits the values. The data says where
/// it is drawn, so no `Transform` moves it.
#[derive(Component, FromTemplate, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Visibility, VolumeStyle, VolumeSteps, Reported<GridSeries>)]
pub struct Volume(pub Handle<GridSeries>);

#[derive(Component, Default, Deref, DerefMut)]
pub(super) struct VolumeSteps(StepLoader<GridSeries, TextureSettings, Pair>);

pub(super) fn follow_clock(
    mut commands: Commands,
    mut volumes: Query<(
        Entity,
        &Volume,
        &VolumeStyle,
        &mut VolumeSteps,
        &mut Reported<GridSeries>,
        Option<&TransferFunction>,
        Option<&mut VolumeProxy>,
        Option<&Timeline>,
    )>,
    assets: LayerAssets<GridSeries>,
    ground: Res<Ground>,
    clock: Res<SceneClock>,
    activity: Res<Activity>,
    mut diagnostics: Diagnostics,
) {
    for (entity, volume, style, mut steps, mut reported, transfer, proxy, timeline) in &mut volumes
    {
        let series = match assets.look_up(&volume.0) {
            Lookup::Loaded(series) => series,
            Lookup::Loading => continue,
            Lookup::Missing(error) => {
                if timeline.is_some() {
                    *steps = default();
                    let mut layer = commands.entity(entity);
                    layer.try_remove::<VolumeProxy>().queue_silenced(loading::forget_data);
                }
                reported.missing(&mut commands, entity, error);
                continue;
            }
        };
        if timeline != Some(series.timeline()) {
            commands.entity(entity).try_insert(series.timeline().clone());
        }
        if proxy.as_ref().is_some_and(|proxy| proxy.wants_fit)
            && let Some(shown) = &mut steps.shown
        {
            // No request matches it now, so the proxy is made anew.
            shown.request.settings.scale = None;
        }
        let position = clock.position_in(series.timeline());
        let pair_count = series.timeline().count().saturating_sub(1).max(1);
        let settings = TextureSettings::new(series, transfer, style, ground.steady());
        // A whole step is in two pairs, and the one that is shown will do.
        let shown_first = steps.shown.as_ref().map(|shown| shown.request.step).filter(|first| {
            *first < pair_count && (0.0..=1.0).contains(&(position - *first as f64))
        });
        let step = shown_first.unwrap_or((position as usize).min(pair_count - 1));
        let wanted = StepRequest { series: series.clone(), step, settings };
        let change = steps.update(wanted, pair_count, &clock, &activity, |request, shown| {
            let job = PairJob::new(request, shown, transfer);
            move |request: &mut PairRequest| job.run(request)
        });

        let Some(shown) = &mut steps.shown else {
            if let StepChange::Failed(error) = change {
                commands.entity(entity).try_remove::<VolumeProxy>();
                reported.failed(&mut commands, entity, error);
            }
            continue;
        };
        let blend = (position - shown.request.step as f64).clamp(0.0, 1.0) as f32;
        let pair = &mut shown.data;
        if matches!(change, StepChange::Shown) {
            if let Some(patch) = pair.patch.take() {
                pair.proxy.feed.post(patch);
            }
            if let Some(transfer) = pair.suggested_transfer.take() {
                commands.entity(entity).queue_silenced(loading::suggest_transfer(transfer));
            }
            let proxy = pair.proxy_at(blend);
            commands.entity(entity).try_insert((proxy.legend(), proxy));
            reported.ready(&mut commands, entity, series);
            let load_ms = 1000.0 * shown.load_time.as_secs_f64();
            diagnostics.add_measurement(&VolumePlugin::STEP_LOAD_TIME, || load_ms);
        } else if let Some(mut proxy) = proxy.filter(|proxy| proxy.blend != blend) {
            *proxy = pair.proxy_at(blend);
        }
    }
}

pub(super) fn forget_volume(removed: On<Remove, Volume>, mut commands: Commands) {
    commands
        .entity(removed.entity)
        .try_remove::<(VolumeProxy, VolumeSteps, Reported<GridSeries>, LayerProblem)>()
        .queue_silenced(loading::forget_data);
}
