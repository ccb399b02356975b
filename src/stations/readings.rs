//! Each station's reading and colour at the clock's time.

use bevy::prelude::*;

use super::{StationReadings, Stations};
use crate::color::species::{Species, conversion};
use crate::color::{Legend, Scale, TransferFunction};
use crate::field::{GridSeries, Moment, StationSeries, Timeline};
use crate::globe::SceneClock;
use crate::volume::Volume;

/// All that the readings depend on, but for the series and the transfer function.
#[derive(Clone, Copy, PartialEq)]
struct Inputs {
    now: Moment,
    colored_like: Option<Entity>,
    /// From the readings' units to those of the colours.
    factor: f32,
    scale: Scale,
    range: Option<(f32, f32)>,
}

/// What the readings were last worked out from.
#[derive(Component, Default)]
pub struct LastInputs(Option<Inputs>);

pub fn read(
    mut networks: Query<
        (Ref<Stations>, &Legend, Ref<TransferFunction>, &mut StationReadings, &mut LastInputs),
        With<Timeline>,
    >,
    volumes: Query<(Entity, &Volume, &Legend, Ref<TransferFunction>)>,
    hierarchy: Query<(&Visibility, Option<&ChildOf>)>,
    all_series: Res<Assets<StationSeries>>,
    fields: Option<Res<Assets<GridSeries>>>,
    clock: Res<SceneClock>,
) {
    for (stations, network_legend, network_transfer, mut shown, mut last) in &mut networks {
        let Some(series) = all_series.get(&stations.0) else { continue };
        let mut visible = volumes.iter().filter(|(entity, ..)| is_visible(*entity, &hierarchy));
        let like = visible.find_map(|(entity, volume, legend, transfer)| {
            let factor = factor_to(fields.as_ref()?.get(&volume.0)?, series)?;
            Some((Some(entity), legend, transfer, factor))
        });
        let (colored_like, legend, transfer, factor) =
            like.unwrap_or((None, network_legend, network_transfer, 1.0));
        let now = match series.timeline().is_dated() {
            true => clock.moment(),
            false => series.timeline().moment_at(clock.position_in(series.timeline())),
        };
        let Legend { scale, .. } = *legend;
        let range = legend.range(&transfer);
        let inputs = Some(Inputs { now, colored_like, factor, scale, range });
        let has_edits = stations.is_changed() || all_series.is_changed() || transfer.is_changed();
        if last.0 == inputs && !has_edits {
            continue;
        }
        last.0 = inputs;
        let _span = info_span!("read stations").entered();
        let reading = |station| {
            let value = series.reading(station, now)?;
            Some((value, transfer.sample(scale.share_of(range?, value * factor)).with_alpha(1.0)))
        };
        shown.set_if_neq(StationReadings {
            readings: series.stations().iter().map(reading).collect(),
            colored_like,
        });
    }
}

/// As `InheritedVisibility` will say later in this frame.
fn is_visible(entity: Entity, hierarchy: &Query<(&Visibility, Option<&ChildOf>)>) -> bool {
    match hierarchy.get(entity) {
        Ok((Visibility::Hidden, _)) => false,
        Ok((Visibility::Inherited, Some(child_of))) => is_visible(child_of.parent(), hierarchy),
        _ => true,
    }
}

/// What a reading is multiplied by to be in a field's units, if they are of the same thing.
fn factor_to(field: &GridSeries, series: &StationSeries) -> Option<f32> {
    let species = Species::named(series.name());
    let is_alike = match Species::named(field.name()).or(Species::named(field.description())) {
        Some(measured) => Some(measured) == species,
        None => field.name().eq_ignore_ascii_case(series.name()),
    };
    let same_units = (field.units() == series.units()).then_some(1.0);
    same_units
        .or(conversion(series.units(), field.units(), species))
        .filter(|_| is_alike)
        .map(|factor| factor as f32)
}
