//! Ties Bevy's world to the earth.
//!
//! The world is a local frame in metres, with Y up, at the [`WorldOrigin`]. A [`GlobeCamera`] keeps
//! that origin under its focus, so that `f32` is exact enough wherever one looks.

mod activity;
mod camera;
mod clock;
mod flight;
mod fly;
mod ground;
mod placing;
mod wheel;
mod world;

pub use activity::Activity;
use bevy::camera::CameraUpdateSystems;
use bevy::prelude::*;
pub use camera::{GlobeCamera, GlobeCameraPlugin, InputTaken};
pub use clock::SceneClock;
pub use flight::FlyTo;
pub use fly::FlyCamera;
pub use ground::Ground;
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
pub struct GlobePlugin;

impl Plugin for GlobePlugin {
    fn build(&self, app: &mut App) {
        let sets = (GlobeSystems::Ground, GlobeSystems::Cameras, GlobeSystems::Place).chain();
        app.init_resource::<WorldOrigin>()
            .init_resource::<VerticalExaggeration>()
            .init_resource::<Ground>()
            .init_resource::<SceneClock>()
            .configure_sets(
                PostUpdate,
                sets.before(TransformSystems::Propagate).before(CameraUpdateSystems),
            )
            .add_systems(PostUpdate, world::place_entities.in_set(GlobeSystems::Place))
            .add_systems(
                PostUpdate,
                (clock::gather_steps, clock::run).chain().in_set(GlobeSystems::Ground),
            )
            .add_plugins(activity::plugin);
    }
}
