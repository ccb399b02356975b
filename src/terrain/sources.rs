//! The entities that give the ground its heights and its pictures.

use bevy::prelude::*;

use super::online::Streamed;
use crate::field::{Heightfield, MapPicture, Mosaic};
use crate::globe::{Activity, Ground};

/// Adds a heightfield to the ground. Where several overlap, the finest wins.
#[derive(Component, Clone, Debug, Default, PartialEq)]
pub struct Terrain(pub Handle<Heightfield>);

/// Lays a picture on the ground, unless the entity is hidden. Where several overlap, the finest is on top.
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[require(Visibility)]
pub struct Imagery(pub Handle<MapPicture>);

/// From the coarsest to the finest.
#[derive(Resource, Default, PartialEq)]
pub(super) struct Pictures(pub Vec<MapPicture>);

pub(super) fn gather_ground(
    terrains: Query<(Entity, &Terrain)>,
    heightfields: Res<Assets<Heightfield>>,
    streamed: Res<Streamed>,
    server: Res<AssetServer>,
    activity: Res<Activity>,
    mut ground: ResMut<Ground>,
) {
    let in_order = terrains.iter().sort_by_key::<Entity, _>(|entity| entity.index());
    let loaded = in_order.filter_map(|(_, terrain)| heightfields.get(&terrain.0));
    let steady: Mosaic = loaded.chain(&streamed.steady).cloned().collect();
    let loading = terrains.iter().any(|(_, terrain)| server.load_state(&terrain.0).is_loading());
    let gathered = Ground::new(steady).with_passing(&streamed.passing).with_host(ground.host());
    if ground.set_if_neq(gathered.still_loading(loading || streamed.is_steady_pending)) || loading {
        activity.mark_busy();
    }
}

pub(super) fn gather_pictures(
    imagery: Query<(Entity, &Imagery, &Visibility)>,
    assets: Res<Assets<MapPicture>>,
    streamed: Res<Streamed>,
    server: Res<AssetServer>,
    activity: Res<Activity>,
    mut pictures: ResMut<Pictures>,
) {
    let in_order = imagery.iter().sort_by_key::<Entity, _>(|entity| entity.index());
    let loaded = in_order
        .filter(|(.., shown)| **shown != Visibility::Hidden)
        .filter_map(|(_, source, _)| assets.get(&source.0));
    let mut loaded = Vec::from_iter(loaded.cloned());
    loaded.sort_by(|a, b| b.spacing_m().total_cmp(&a.spacing_m()));
    // The user's own map stays on top of a service's, however near the camera comes.
    let all = Pictures([&streamed.pictures[..], &loaded].concat());
    if pictures.set_if_neq(all)
        || imagery.iter().any(|(_, source, _)| server.load_state(&source.0).is_loading())
    {
        activity.mark_busy();
    }
}
