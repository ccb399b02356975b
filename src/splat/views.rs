//! Each camera's splats in the render world.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::math::DAffine3;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_phase::DrawFunctions;
use bevy::render::render_resource::*;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::ExtractedView;

use super::SplatSelections;
use super::pass::DrawSlab;
use super::selection::SplatList;
use crate::budget::{Gpu, Pace};
use crate::globe::{VerticalExaggeration, WorldOrigin};
use crate::splat_tree::Splat;
use crate::volume::slabs::{Slabs, span_of_both};

/// Within the least that WebGPU allows one binding.
const SPLATS_PER_BUFFER: usize = (120 << 20) / size_of::<Splat>();
/// Exaggeration lifts a tree's splats by no more than this times its factor.
const HIGHEST_M: f32 = 20e3;

pub struct ExtractedLayer {
    pub list: Arc<SplatList>,
    pub extinction_per_km: f32,
    /// Until the list is uploaded, they hold the last one.
    pub parts: Vec<Part>,
    is_uploaded: bool,
}

/// A buffer, which may be longer than the splats in it.
pub struct Part {
    pub buffer: Buffer,
    pub splats: u32,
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
    /// In view or not.
    pub fn has_layers_for(&self, camera: Entity) -> bool {
        self.layers.keys().any(|(viewer, _)| *viewer == camera)
    }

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
    pace: Res<Pace>,
) {
    let mut before = std::mem::take(&mut extracted.layers);
    extracted.origin = *settings.0;
    extracted.exaggeration = *settings.1;
    for (entity, selections) in &layers {
        for (camera, selector) in &selections.cameras {
            let Some(list) = selector.chosen.clone() else { continue };
            let key = (*camera, entity);
            let (kept, extinction_per_km) = (before.remove(&key), selections.extinction_per_km);
            let same_list = kept.as_ref().filter(|kept| Arc::ptr_eq(&kept.list, &list));
            if same_list
                .is_none_or(|kept| kept.extinction_per_km.total_cmp(&extinction_per_km).is_ne())
            {
                pace.wake();
            }
            let is_uploaded = same_list.is_some_and(|kept| kept.is_uploaded);
            let parts = kept.map(|kept| kept.parts).unwrap_or_default();
            extracted
                .layers
                .insert(key, ExtractedLayer { list, extinction_per_km, parts, is_uploaded });
        }
    }
    if !before.is_empty() {
        pace.wake();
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
    gpu: Gpu,
) {
    for ((viewer, _), layer) in &mut splats.layers {
        if layer.is_uploaded || !cameras.iter().any(|camera| camera.id() == *viewer) {
            continue;
        }
        let mut kept = std::mem::take(&mut layer.parts).into_iter().map(|part| part.buffer);
        let chunks = layer.list.splats.chunks(SPLATS_PER_BUFFER);
        layer.parts = chunks.map(|splats| upload(splats, kept.next(), &gpu)).collect();
        layer.is_uploaded = true;
    }
}

/// A new buffer has room to spare, since the next list will be about as long.
fn upload(splats: &[Splat], kept: Option<Buffer>, gpu: &Gpu) -> Part {
    let bytes = size_of_val(splats) as u64;
    let fitting = kept.filter(|buffer| (bytes..=4 * bytes).contains(&buffer.size()));
    let buffer = fitting.unwrap_or_else(|| {
        gpu.activity.count_gpu_object();
        let room = (splats.len() + splats.len() / 2).min(SPLATS_PER_BUFFER);
        gpu.device.create_buffer(&BufferDescriptor {
            label: Some("splats"),
            size: (room * size_of::<Splat>()) as u64,
            usage: BufferUsages::STORAGE | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    });
    gpu.activity.count_upload(size_of_val(splats));
    gpu.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(splats));
    Part { buffer, splats: splats.len() as u32 }
}
