//! The ground and the sky: where heights and pictures come from, and the globe that shows them.
//!
//! # How it works
//!
//! Every [`Terrain`] and online tile is gathered into the [`Ground`](crate::globe::Ground), where
//! the finest wins. The globe is a forest of latitude-longitude quadtrees, whose nodes are *tiles*:
//! a coarse mesh, a finer *relief* texture of slopes to shade it, and a picture painted from the
//! [`Imagery`] there. A tile's *error* is how far its mesh is from the true ground, or the size of a
//! texel. Off the main thread, the tile whose error looks largest to any active camera is split,
//! until none exceeds [`TerrainDetail::error_px`] or the budget is spent. That level of detail (LOD)
//! is uploaded over some frames, and then replaces the last all at once. *Skirts*, strips that hang from each tile's edge, hide the
//! cracks between levels. Cameras that see different terrain or imagery get tiles of their own.

mod display;
mod drawing;
mod face;
mod heights;
mod material;
mod online;
mod reports;
mod selection;
mod sky;
mod sources;
#[cfg(feature = "network")]
mod streaming;
mod tile;
mod tile_sets;
mod tiles;
mod viewpoint;

use bevy::diagnostic::DiagnosticPath;
use bevy::prelude::*;
use bevy::render::RenderApp;
pub use display::GlobeDisplay;
pub use online::{Online, OnlineStatus};
pub use selection::TerrainDetail;
pub use sky::Sky;
pub use sources::{Imagery, Terrain};
pub use tiles::{TerrainCount, TerrainTile};

use crate::field::{Heightfield, MapPicture};
use crate::globe::{GlobePlugin, GlobeSystems};
use crate::needs::{needs, needs_assets};
use crate::{budget, loading, shaders};

/// Gathers the [`Ground`](crate::globe::Ground) from [`Terrain`] entities and [`Online`] services,
/// and draws the globe with its [`Imagery`] and its [`Sky`], in as much detail as the 3D cameras need.
/// It needs the [`GlobePlugin`]. [`GlobeDisplay`] switches the drawing off.
pub struct TerrainPlugin;

impl TerrainPlugin {
    /// The tiles that make up the globe in each frame, in view or not.
    pub const TILES: DiagnosticPath = DiagnosticPath::const_new("tropo/terrain/tiles");
}

impl Plugin for TerrainPlugin {
    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "TerrainPlugin");
    }

    fn build(&self, app: &mut App) {
        needs_assets(app, "TerrainPlugin");
        loading::add_messages(app);
        budget::add_to(app);
        app.register_type::<Terrain>()
            .register_type::<Imagery>()
            .register_type::<GlobeDisplay>()
            .register_type::<TerrainDetail>()
            .register_type::<Sky>()
            .register_type::<Online>();
        app.add_observer(reports::forget::<Terrain>)
            .add_observer(reports::forget::<Imagery>)
            .add_systems(
                Update,
                (reports::report::<Terrain>, reports::report::<Imagery>)
                    .after(tile_sets::start_selections),
            );
        crate::asset_loader::register::<Heightfield>(app);
        crate::asset_loader::register::<MapPicture>(app);
        app.init_asset::<Heightfield>()
            .init_asset::<MapPicture>()
            .init_resource::<TerrainDetail>()
            .init_resource::<Sky>()
            .init_resource::<Online>()
            .init_resource::<OnlineStatus>()
            .init_resource::<online::Streamed>()
            .init_resource::<GlobeDisplay>()
            .add_systems(
                PostUpdate,
                sources::gather_ground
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
