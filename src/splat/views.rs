//! Each camera's splats in the render world.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::math::DAffine3;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_phase::DrawFunctions;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::ExtractedView;

use super::SplatSelections;
use super::pass::DrawSlab;
use super::selection::SplatList;
use crate::globe::{Activity, VerticalExaggeration, WorldOrigin};
use crate::splat_tree::Splat;
use crate::volume::slabs::{Slabs, span_of_both};

/// Within the least that WebGPU allows one binding.
const SPLATS_PER_BUFFER: usize = (120 << 20) / size_of::<Splat>();
/// Exaggeration lifts a tree's splats by no more than this times its factor.
const HIGHEST_M: f32 = 20e3;

pub struct ExtractedLayer {
    pub list: Arc<SplatList>,
    pub extinction_per_km: f32,
    /// Empty until the list is uploaded.
    pub buffers: Vec<Buffer>,
}

#[derive(Resource, Default)]
pub struct ExtractedSplats {
    /// By the camera's and the layer's entities in the main world.
    layers: HashMap<(Entity, Entity), ExtractedLayer>,
    origin: WorldOrigin,
    pub exaggeration: VerticalExaggeration,
}

pub struct LayerInView<'a> {
    /// In the main world.
    pub entity: Entity,
    pub layer: &'a ExtractedLayer,
    pub view_from_tree: DAffine3,
    /// Of a sphere in view space that holds it.
    pub center: Vec3,
    pub radius_m: f32,
}

impl ExtractedSplats {
    /// The layers of which a camera draws any splats.
    pub fn in_view(
        &self,
        camera: Entity,
        view: &ExtractedView,
    ) -> impl Iterator<Item = LayerInView<'_>> + use<'_> {
        let view_from_world = view.world_from_view.affine().as_daffine3().inverse();
        let drawn = self
            .layers
            .iter()
            .filter(move |((viewer, _), layer)| *viewer == camera && !layer.list.splats.is_empty());
        drawn.map(move |((_, entity), layer)| {
            let look = layer.list.look();
            let view_from_tree = view_from_world * self.origin.ecef_axes_at(look.tree().origin());
            let (center, radius_m) = look.bounds();
            LayerInView {
                entity: *entity,
                layer,
                view_from_tree,
                center: view_from_tree.transform_point3(center.as_dvec3()).as_vec3(),
                radius_m: radius_m + HIGHEST_M * self.exaggeration.factor() as f32,
            }
        })
    }
}

pub fn extract(
    mut extracted: ResMut<ExtractedSplats>,
    layers: Extract<Query<(Entity, &SplatSelections)>>,
    settings: Extract<(Res<WorldOrigin>, Res<VerticalExaggeration>)>,
) {
    let mut before = std::mem::take(&mut extracted.layers);
    extracted.origin = *settings.0;
    extracted.exaggeration = *settings.1;
    for (entity, selections) in &layers {
        for (camera, selector) in &selections.cameras {
            let Some(list) = selector.chosen.clone() else { continue };
            let key = (*camera, entity);
            let unchanged = before.remove(&key).filter(|kept| Arc::ptr_eq(&kept.list, &list));
            let layer = ExtractedLayer {
                list,
                extinction_per_km: selections.extinction_per_km,
                buffers: unchanged.map(|kept| kept.buffers).unwrap_or_default(),
            };
            extracted.layers.insert(key, layer);
        }
    }
}

/// Says where each view has splats, so that they can be split for its transparent meshes.
pub fn queue_splats(
    mut slabs: ResMut<Slabs>,
    splats: Res<ExtractedSplats>,
    views: Query<(Entity, &MainEntity, &ExtractedView), With<Camera3d>>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
) {
    for (entity, camera, view) in &views {
        let depths_m = |seen: LayerInView| Vec2::new(-1.0, 1.0) * seen.radius_m - seen.center.z;
        if let Some(all_m) = splats.in_view(camera.id(), view).map(depths_m).reduce(span_of_both) {
            slabs.add_medium(entity, all_m, draw_functions.read().id::<DrawSlab>());
        }
    }
}

/// Only for cameras that draw in this frame.
pub fn upload_lists(
    mut splats: ResMut<ExtractedSplats>,
    cameras: Query<&MainEntity, (With<Camera3d>, With<ExtractedView>)>,
    device: Res<RenderDevice>,
    activity: Res<Activity>,
) {
    for ((viewer, _), layer) in &mut splats.layers {
        if layer.buffers.is_empty() && cameras.iter().any(|camera| camera.id() == *viewer) {
            activity.count_upload(size_of_val(&layer.list.splats[..]));
            let upload = |part| {
                device.create_buffer_with_data(&BufferInitDescriptor {
                    label: Some("splats"),
                    contents: bytemuck::cast_slice(part),
                    usage: BufferUsages::STORAGE,
                })
            };
            layer.buffers = layer.list.splats.chunks(SPLATS_PER_BUFFER).map(upload).collect();
        }
    }
}
