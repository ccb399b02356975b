//! What volumes and splats both need, so that either plugin works without the other.

use bevy::camera::CameraUpdateSystems;
use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::schedule::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::TextureUsages;

use super::{ClipBox, Slices, VolumeSystems, picture, slabs};
use crate::globe::GlobeSystems;
use crate::{budget, loading};

struct MediumPlugin;

/// Once is as good as twice.
pub fn add_to(app: &mut App) {
    if !app.is_plugin_added::<MediumPlugin>() {
        app.add_plugins(MediumPlugin);
    }
}

impl Plugin for MediumPlugin {
    fn build(&self, app: &mut App) {
        loading::add_messages(app);
        budget::add_to(app);
        app.init_resource::<ClipBox>()
            .init_resource::<Slices>()
            .register_type::<ClipBox>()
            .register_type::<Slices>()
            .configure_sets(
                PostUpdate,
                (
                    VolumeSystems::Produce.after(GlobeSystems::Ground).before(GlobeSystems::Place),
                    VolumeSystems::Clip
                        .after(TransformSystems::Propagate)
                        .after(CameraUpdateSystems),
                ),
            )
            .add_systems(PostUpdate, let_depth_be_read.in_set(GlobeSystems::Place))
            .add_plugins((slabs::plugin, picture::plugin));

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.configure_sets(
            Core3d,
            VolumeSystems::RayCast
                .in_set(Core3dSystems::MainPass)
                .after(main_opaque_pass_3d)
                .before(main_transparent_pass_3d),
        );
    }
}

/// Rays stop at opaque geometry, so every 3D camera's depth must be readable.
fn let_depth_be_read(mut cameras: Query<&mut Camera3d, Changed<Camera3d>>) {
    for mut camera in &mut cameras {
        let usages = TextureUsages::from(camera.depth_texture_usages);
        if !usages.contains(TextureUsages::TEXTURE_BINDING) {
            camera.depth_texture_usages = (usages | TextureUsages::TEXTURE_BINDING).into();
        }
    }
}
