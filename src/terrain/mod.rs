//! The ground and the sky: where heights and pictures come from, and the globe that shows them.

mod face;
mod heights;
mod material;
mod online;
mod selection;
mod sky;
mod sources;
#[cfg(feature = "network")]
mod streaming;
mod tile;
mod tiles;
mod viewpoint;

use bevy::prelude::*;
use bevy::render::RenderApp;
pub use online::{Online, OnlineStatus};
pub use selection::TerrainDetail;
pub use sky::Sky;
pub use sources::{Imagery, Terrain};
pub use tiles::{TerrainCount, TerrainTile};

use crate::field::{Heightfield, MapPicture};
use crate::globe::GlobeSystems;
use crate::shaders;

/// Gathers the [`Ground`](crate::globe::Ground) from [`Terrain`] entities and [`Online`] services,
/// and draws the globe with its [`Imagery`] and its [`Sky`], in as much detail as the 3D cameras need.
pub struct TerrainPlugin;

impl Plugin for TerrainPlugin {
    fn build(&self, app: &mut App) {
        crate::asset_loader::register::<Heightfield>(app);
        crate::asset_loader::register::<MapPicture>(app);
        let gather = (sources::gather_ground, sources::gather_pictures);
        app.init_asset::<Heightfield>()
            .init_asset::<MapPicture>()
            .init_resource::<TerrainDetail>()
            .init_resource::<Sky>()
            .init_resource::<Online>()
            .init_resource::<OnlineStatus>()
            .init_resource::<online::Streamed>()
            .init_resource::<sources::Pictures>()
            .add_systems(
                PostUpdate,
                gather
                    .in_set(GlobeSystems::Ground)
                    .after(crate::globe::HostGroundSystems)
                    .before(bevy::asset::AssetEventSystems),
            );
        #[cfg(feature = "network")]
        app.init_resource::<crate::download::Downloads>()
            .add_systems(PostUpdate, streaming::stream.before(GlobeSystems::Ground));
        if app.get_sub_app(RenderApp).is_some() {
            shaders::embed!(app, "terrain/air.wgsl", "terrain/sky.wgsl", "terrain/terrain.wgsl");
            app.add_plugins((
                MaterialPlugin::<material::TerrainMaterial>::default(),
                sky::plugin,
                tiles::plugin,
            ));
        }
    }
}
