//! Ties Bevy's world to the earth.
//!
//! The world is a local frame in metres, with Y up, at the [`WorldOrigin`]. A [`GlobeCamera`] keeps
//! that origin under its focus, so that `f32` is exact enough wherever one looks.
//!
//! A game with a world of its own leaves the origin where it is, and marks its ground with
//! [`GroundMesh`] or [`GroundHeightmap`]. It then never needs a latitude.

mod activity;
mod camera;
mod clock;
mod flight;
mod fly;
mod ground;
mod host_ground;
mod placing;
mod rasterize;
mod wheel;
mod world;

pub use activity::Activity;
pub(crate) use activity::count_frame;
use bevy::camera::CameraUpdateSystems;
use bevy::diagnostic::DiagnosticPath;
use bevy::prelude::*;
pub use camera::{GlobeCamera, GlobeCameraPlugin, InputTaken};
pub use clock::SceneClock;
pub use flight::FlyTo;
pub use fly::FlyCamera;
pub use ground::Ground;
pub(crate) use host_ground::HostGroundSystems;
pub use host_ground::{GroundHeightmap, GroundMesh};
pub use wheel::Trackpad;
pub(crate) use world::WorldTransforms;
pub use world::{Globe, VerticalExaggeration, WorldOrigin};

/// The steps, in `PostUpdate` and in this order, that turn geography into transforms.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GlobeSystems {
    /// The [`Ground`] takes in new terrain, and the [`SceneClock`] runs.
    Ground,
    /// Cameras move, and the [`WorldOrigin`] with them.
    Cameras,
    /// Entities are placed in the world.
    Place,
}

/// Adds the [`WorldOrigin`], the [`Ground`], the [`SceneClock`] and the [`Activity`], and places every entity that has
/// a [`GeoPosition`](crate::geo::GeoPosition).
/// It needs no other plugin.
pub struct GlobePlugin;

impl GlobePlugin {
    /// How long it took to turn the app's own meshes and heightmaps into ground, off the frame.
    pub const GROUND_TIME: DiagnosticPath = DiagnosticPath::const_new("tropo/globe/ground_time");
}

/// Lets a plugin that needs the globe build it, whether or not the app adds it too, and in any order.
#[derive(Resource)]
struct Built;

impl Plugin for GlobePlugin {
    fn build(&self, app: &mut App) {
        if app.world().contains_resource::<Built>() {
            return;
        }
        app.insert_resource(Built)
            .register_type::<crate::geo::GeoPosition>()
            .register_type::<crate::color::TransferFunction>()
            .register_type::<crate::field::Timeline>()
            .register_type::<SceneClock>()
            .register_type::<WorldOrigin>()
            .register_type::<VerticalExaggeration>();
        let sets = (GlobeSystems::Ground, GlobeSystems::Cameras, GlobeSystems::Place).chain();
        app.init_resource::<WorldOrigin>()
            .init_resource::<VerticalExaggeration>()
            .init_resource::<Ground>()
            .init_resource::<ground::AnnouncedBlocks>()
            .init_resource::<SceneClock>()
            .add_systems(
                PostUpdate,
                ground::announce_blocks.in_set(GlobeSystems::Ground).before(HostGroundSystems),
            )
            .configure_sets(
                PostUpdate,
                sets.before(TransformSystems::Propagate).before(CameraUpdateSystems),
            )
            .add_systems(PostUpdate, world::place_entities.in_set(GlobeSystems::Place))
            .add_systems(
                PostUpdate,
                (clock::gather_steps, clock::run).chain().in_set(GlobeSystems::Ground),
            )
            .add_plugins((activity::plugin, host_ground::plugin));
    }
}
