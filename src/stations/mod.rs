//! Measurements at stations, on the clock and on the colours of the volume that they belong with.
//!
//! This works out what each station shows. The inspector draws them.

mod reports;

use bevy::prelude::*;

use crate::color::species::{Species, conversion};
use crate::color::{Legend, Palette, Scale, TransferFunction};
use crate::field::{GridSeries, StationSeries, Timeline};
use crate::globe::{Activity, GlobeSystems, SceneClock};
use crate::volume::Volume;

/// Shows a network's readings at the [`SceneClock`]'s time.
///
/// `assets.load("file.csv")` gives a table's first quantity, and `"file.csv#name"` any of them.
#[derive(Component, Clone, Debug, Default)]
#[require(Visibility, StationReadings)]
pub struct Stations(pub Handle<StationSeries>);

/// On each [`Stations`]: what they show now.
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StationReadings {
    /// For each station, its reading and its colour; `None` if it has none now.
    pub readings: Vec<Option<(f32, LinearRgba)>>,
    /// The visible volume of the same species whose colours they take, converted to its units.
    /// With none, they take their own entity's [`TransferFunction`].
    pub colored_like: Option<Entity>,
}

/// Keeps each [`StationReadings`] up to date.
pub struct StationsPlugin;

impl Plugin for StationsPlugin {
    fn build(&self, app: &mut App) {
        crate::asset_loader::register::<StationSeries>(app);
        let systems = (describe, read)
            .chain()
            .after(GlobeSystems::Place)
            .before(bevy::asset::AssetEventSystems);
        app.init_asset::<StationSeries>().add_systems(PostUpdate, systems);
        reports::plugin(app);
    }
}

/// What stations are drawn with unless they have a function of their own.
pub(crate) fn suggested_transfer(series: &StationSeries) -> TransferFunction {
    let plain = TransferFunction { colors: Palette::Plasma.stops(), ..default() };
    TransferFunction::air_quality_index(series.name(), series.units()).unwrap_or(plain)
}

fn describe(
    mut commands: Commands,
    networks: Query<(Entity, Ref<Stations>, Option<&TransferFunction>, Option<&Legend>)>,
    all_series: Res<Assets<StationSeries>>,
    server: Res<AssetServer>,
    activity: Res<Activity>,
) {
    for (entity, stations, transfer, legend) in &networks {
        let Some(series) = all_series.get(&stations.0) else {
            if server.load_state(&stations.0).is_loading() {
                activity.mark_busy();
            }
            continue;
        };
        let scale = transfer.map(|colors| colors.scale);
        if stations.is_changed()
            || all_series.is_changed()
            || legend.is_none_or(|shown| Some(shown.scale) != scale)
        {
            let transfer = transfer.cloned().unwrap_or_else(|| suggested_transfer(series));
            let legend = Legend {
                name: series.name().to_owned(),
                units: series.units().to_owned(),
                spread: series.spread().clone(),
                scale: transfer.scale,
                fitted_range: series
                    .spread()
                    .range(transfer.scale)
                    .or(series.spread().range(Scale::Linear).map(|_| (1.0, 10.0))),
                fitted_extinction_per_km: None,
            };
            commands
                .entity(entity)
                .try_insert((legend, series.timeline().clone()))
                .try_insert_if_new(transfer);
            activity.mark_busy();
        }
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

fn read(
    mut networks: Query<
        (&Stations, &Legend, &TransferFunction, &mut StationReadings),
        With<Timeline>,
    >,
    volumes: Query<(Entity, &Volume, &Legend, &TransferFunction, &Visibility)>,
    all_series: Res<Assets<StationSeries>>,
    fields: Res<Assets<GridSeries>>,
    clock: Res<SceneClock>,
) {
    for (stations, own_legend, own_transfer, mut shown) in &mut networks {
        let Some(series) = all_series.get(&stations.0) else { continue };
        let visible = volumes.iter().filter(|(.., visibility)| **visibility != Visibility::Hidden);
        let like = visible.into_iter().find_map(|(entity, volume, legend, transfer, _)| {
            Some((Some(entity), legend, transfer, factor_to(fields.get(&volume.0)?, series)?))
        });
        let (colored_like, legend, transfer, factor) =
            like.unwrap_or((None, own_legend, own_transfer, 1.0));
        let now = match series.timeline().is_dated() {
            true => clock.moment(),
            false => series.timeline().moment_at(clock.position_in(series.timeline())),
        };
        let reading = |station| {
            let value = series.reading(station, now)?;
            Some((
                value,
                transfer
                    .sample(legend.scale.share_of(legend.range(transfer)?, value * factor))
                    .with_alpha(1.0),
            ))
        };
        shown.set_if_neq(StationReadings {
            readings: series.stations().iter().map(reading).collect(),
            colored_like,
        });
    }
}
