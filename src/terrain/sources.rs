//! The entities that give the ground its heights and its pictures.

use bevy::prelude::*;

use super::online::Streamed;
use crate::field::{Heightfield, MapPicture, Mosaic};
use crate::globe::{Activity, Ground};
use crate::loading::Reported;

/// Adds a heightfield to the ground. Where several overlap, the finest wins.
///
/// Hiding it, or giving it `RenderLayers`, changes only who sees it: its heights stay in the
/// [`Ground`]. In `bsn!`, it is `Terrain("N44W072.hgt")`.
#[derive(Component, FromTemplate, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Visibility, Reported<Heightfield>)]
pub struct Terrain(pub Handle<Heightfield>);

/// Lays a picture on the ground, unless the entity is hidden. Where several overlap, the finest is on top.
///
/// With `RenderLayers`, only the cameras on them see it. In `bsn!`, it is `Imagery("map.tif")`.
#[derive(Component, FromTemplate, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Visibility, Reported<MapPicture>)]
pub struct Imagery(pub Handle<MapPicture>);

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
