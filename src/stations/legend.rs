//! Gives each network its legend, its timeline and its default colours, and takes them away again.

use bevy::prelude::*;

use super::readings::LastInputs;
use super::{StationReadings, Stations};
use crate::color::{Legend, Palette, Scale, TransferFunction};
use crate::field::StationSeries;
use crate::globe::Activity;
use crate::loading;

/// What stations are drawn with unless they have a function of their own.
pub fn suggested_transfer(series: &StationSeries) -> TransferFunction {
    let plain = TransferFunction { colors: Palette::Plasma.stops(), ..default() };
    TransferFunction::air_quality_index(series.name(), series.units()).unwrap_or(plain)
}

pub fn describe(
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
        let scale = transfer.map(|transfer| transfer.scale);
        let is_current = legend.is_some_and(|legend| Some(legend.scale) == scale);
        if is_current && !stations.is_changed() && !all_series.is_changed() {
            continue;
        }
        let mut entity = commands.entity(entity);
        let scale = scale.unwrap_or_else(|| {
            let given = suggested_transfer(series);
            let scale = given.scale;
            entity.queue_silenced(loading::suggest_transfer(given));
            scale
        });
        let spread = series.spread();
        let legend = Legend {
            name: series.name().to_owned(),
            units: series.units().to_owned(),
            spread: spread.clone(),
            scale,
            fitted_range: spread.range(scale).or(spread.range(Scale::Linear).map(|_| (1.0, 10.0))),
            fitted_extinction_per_km: None,
        };
        entity.try_insert((legend, series.timeline().clone()));
        activity.mark_busy();
    }
}

pub fn forget_stations(removed: On<Remove, Stations>, mut commands: Commands) {
    commands
        .entity(removed.entity)
        .queue_silenced(loading::forget_data)
        .try_remove::<(StationReadings, LastInputs)>();
}
