//! Whether the globe is drawn, and for which cameras.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::viewpoint::Viewpoint;
use super::{Imagery, Terrain};
use crate::globe::WorldOrigin;
use crate::loading::Preloading;

/// Whether Tropo draws its own ground and sky. Either way, [`Terrain`] gives radio and above-ground
/// positions their heights.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_tropo::prelude::*;
/// App::new().insert_resource(GlobeDisplay::off());
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct GlobeDisplay {
    /// If not, a camera sees the app's own ground and clear colour, and no tile is built.
    pub enabled: bool,
    /// Those of the globe and the sky, and of each [`Terrain`] or [`Imagery`] that has none.
    pub render_layers: RenderLayers,
}

impl Default for GlobeDisplay {
    fn default() -> Self {
        Self { enabled: true, render_layers: default() }
    }
}

impl GlobeDisplay {
    /// No globe and no sky.
    pub fn off() -> Self {
        Self { enabled: false, ..default() }
    }
}

/// A camera that sees the globe.
pub(super) struct Viewer {
    pub camera: Entity,
    /// `None` while it is inactive.
    pub viewpoint: Option<Viewpoint>,
    /// The terrain and imagery that is hidden, or on other layers than its own.
    pub unseen: Vec<Entity>,
}

#[derive(SystemParam)]
pub(super) struct Viewers<'w, 's> {
    cameras: Query<
        'w,
        's,
        (
            Entity,
            &'static Camera,
            Has<Preloading>,
            &'static GlobalTransform,
            Option<&'static RenderLayers>,
        ),
        With<Camera3d>,
    >,
    sources: Query<
        'w,
        's,
        (Entity, &'static InheritedVisibility, Option<&'static RenderLayers>),
        Or<(With<Terrain>, With<Imagery>)>,
    >,
    display: Res<'w, GlobeDisplay>,
    origin: Res<'w, WorldOrigin>,
}

impl Viewers<'_, '_> {
    /// The globe shows on its own layers, and on those of any terrain or imagery.
    pub fn globe_layers(&self) -> RenderLayers {
        let shown = self.sources.iter().filter(|(_, visibility, _)| visibility.get());
        let of_sources = shown.filter_map(|(.., layers)| layers);
        of_sources.fold(self.display.render_layers.clone(), |all, layers| all.union(layers))
    }

    pub fn all(&self) -> Vec<Viewer> {
        let globe_layers = self.globe_layers();
        let mut viewers = Vec::new();
        for (entity, camera, is_preloading, transform, layers) in &self.cameras {
            let layers = layers.unwrap_or_default();
            if !self.display.enabled || !layers.intersects(&globe_layers) {
                continue;
            }
            let unseen = self.sources.iter().filter(|(_, visibility, source_layers)| {
                let source_layers = source_layers.unwrap_or(&self.display.render_layers);
                !visibility.get() || !source_layers.intersects(layers)
            });
            let is_active = camera.is_active || is_preloading;
            viewers.push(Viewer {
                camera: entity,
                viewpoint: is_active
                    .then(|| Viewpoint::of(camera, transform, &self.origin))
                    .flatten(),
                unseen: unseen.map(|(source, ..)| source).collect(),
            });
        }
        // A query's order changes with the cameras' components, and would look like a change of view.
        viewers.sort_by_key(|viewer| viewer.camera);
        viewers
    }
}
