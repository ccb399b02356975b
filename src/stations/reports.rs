//! Says when a network is ready or has failed.

use bevy::prelude::*;

use super::Stations;
use crate::field::{LayerProblem, StationSeries, Timeline};
use crate::loading::{self, LayerAsset, LayerAssets, Lookup, Reported};

impl LayerAsset for StationSeries {
    fn is_same(&self, other: &Self) -> bool {
        self == other
    }
}

pub fn plugin(app: &mut App) {
    loading::add_messages(app);
    // The readings are worked out before the assets' events.
    app.register_required_components::<Stations, Reported<StationSeries>>()
        .add_systems(PostUpdate, report.after(bevy::asset::AssetEventSystems))
        .add_observer(forget);
}

fn report(
    mut commands: Commands,
    mut networks: Query<(Entity, &Stations, Option<Ref<Timeline>>, &mut Reported<StationSeries>)>,
    assets: LayerAssets<StationSeries>,
) {
    for (entity, stations, timeline, mut reported) in &mut networks {
        match assets.look_up(&stations.0) {
            // The clock takes in a new timeline a frame later, and only then are there readings.
            Lookup::Loaded(series) if timeline.is_some_and(|timeline| !timeline.is_changed()) => {
                reported.ready(&mut commands, entity, series);
            }
            Lookup::Loaded(_) | Lookup::Loading => {}
            Lookup::Missing(error) => reported.missing(&mut commands, entity, error),
        }
    }
}

fn forget(removed: On<Remove, Stations>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<(Reported<StationSeries>, LayerProblem)>();
}
