//! Each camera's splats in the render world.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::TextureCache;
use bevy::render::view::{ExtractedView, ViewDepthTexture};

use super::SplatSelections;
use super::pipelines::{LayerUniform, PICTURE_FORMAT, SplatPipelines, Stage};
use super::selection::SplatList;
use crate::globe::{Activity, VerticalExaggeration, WorldOrigin};
use crate::splat_tree::Splat;
use crate::volume::haze::{Haze, HazeSurvey};

/// Within the least that WebGPU allows one binding.
const SPLATS_PER_BUFFER: usize = (120 << 20) / size_of::<Splat>();

struct Layer {
    chosen: Arc<SplatList>,
    extinction_per_km: f32,
    /// Empty until it is uploaded.
    buffers: Vec<Buffer>,
}

pub struct SplatDraw {
    pub picture: TextureView,
    pub haze: Option<HazeSurvey>,
    pub pipeline: CachedRenderPipelineId,
    /// From far to near, each with its number of splats.
    pub lists: Vec<(BindGroup, u32)>,
    pub composite: (CachedRenderPipelineId, BindGroup),
}

#[derive(Resource, Default)]
pub struct SplatViews {
    /// By the camera's and the layer's entities in the main world.
    layers: HashMap<(Entity, Entity), Layer>,
    origin: WorldOrigin,
    exaggeration: VerticalExaggeration,
    pub draws: HashMap<Entity, SplatDraw>,
}

pub fn extract(
    mut views: ResMut<SplatViews>,
    layers: Extract<Query<(Entity, &SplatSelections, &InheritedVisibility)>>,
    settings: Extract<(Res<WorldOrigin>, Res<VerticalExaggeration>)>,
) {
    let mut before = std::mem::take(&mut views.layers);
    views.origin = *settings.0;
    views.exaggeration = *settings.1;
    for (layer, selections, _) in layers.iter().filter(|(.., visible)| visible.get()) {
        for (camera, chosen) in selections
            .cameras
            .iter()
            .filter_map(|(camera, selection)| Some((*camera, selection.chosen.clone()?)))
        {
            let buffers = before
                .remove(&(camera, layer))
                .filter(|kept| Arc::ptr_eq(&kept.chosen, &chosen))
                .map(|kept| kept.buffers);
            views.layers.insert(
                (camera, layer),
                Layer {
                    chosen,
                    extinction_per_km: selections.extinction_per_km,
                    buffers: buffers.unwrap_or_default(),
                },
            );
        }
    }
}

pub fn prepare(
    mut all: ResMut<SplatViews>,
    views: Query<(Entity, &MainEntity, &ExtractedView, &ViewDepthTexture, &Msaa), With<Camera3d>>,
    (pipelines, mut variants, cache): (
        Res<SplatPipelines>,
        ResMut<SpecializedRenderPipelines<SplatPipelines>>,
        Res<PipelineCache>,
    ),
    (device, queue, mut textures): (Res<RenderDevice>, Res<RenderQueue>, ResMut<TextureCache>),
    mut haze: Haze,
    activity: Res<Activity>,
) {
    let SplatViews { layers, origin, exaggeration, draws } = &mut *all;
    draws.clear();
    for (view_entity, camera, view, depth, msaa) in views
        .iter()
        .filter(|(.., depth, _)| depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING))
    {
        let view_from_world = view.world_from_view.affine().as_daffine3().inverse();
        let own = layers.iter_mut().filter(|((viewer, _), layer)| {
            *viewer == camera.id() && !layer.chosen.splats.is_empty()
        });
        let mut seen: Vec<_> = own
            .map(|((_, entity), layer)| {
                let view_from_tree =
                    view_from_world * origin.ecef_axes_at(layer.chosen.look().tree().origin());
                let (center, radius_m) = layer.chosen.look().bounds();
                (
                    view_from_tree.transform_point3(center.as_dvec3()).length() as f32,
                    *entity,
                    radius_m + 20e3 * exaggeration.factor() as f32,
                    view_from_tree,
                    layer,
                )
            })
            .collect();
        seen.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let spans_m = seen.iter().map(|(distance_m, _, radius_m, ..)| {
            Vec2::new(distance_m - radius_m, distance_m + radius_m)
        });
        let Some(span_m) = spans_m.reduce(|a, b| Vec2::new(a.x.min(b.x), a.y.max(b.y))) else {
            continue;
        };

        let survey = haze.survey(view_entity, view, span_m, &mut textures);
        let stage = Stage::Splats {
            depth_is_multisampled: msaa.samples() > 1,
            is_in_haze: survey.is_some(),
        };
        let mut lists = Vec::new();
        for (.., view_from_tree, layer) in seen {
            let parts = layer.chosen.splats.chunks(SPLATS_PER_BUFFER);
            if layer.buffers.is_empty() {
                activity.count_upload(size_of_val(&layer.chosen.splats[..]));
                let upload = |part| BufferInitDescriptor {
                    label: Some("splats"),
                    contents: bytemuck::cast_slice(part),
                    usage: BufferUsages::STORAGE,
                };
                layer.buffers = parts
                    .clone()
                    .map(|part| device.create_buffer_with_data(&upload(part)))
                    .collect();
            }
            let mut uniform = UniformBuffer::from(LayerUniform {
                view_from_tree: DMat4::from(view_from_tree).as_mat4(),
                clip_from_view: view.clip_from_view,
                view_from_clip: view.clip_from_view.as_dmat4().inverse().as_mat4(),
                viewport: view.viewport.as_vec4(),
                origin: layer.chosen.look().tree().origin().as_vec3(),
                exaggeration: exaggeration.factor() as f32,
                haze_range_m: survey.as_ref().map_or(Vec2::ZERO, |haze| haze.range_m),
                extinction_per_m: layer.extinction_per_km.max(0.0) / 1000.0,
            });
            uniform.write_buffer(&device, &queue);
            for (buffer, part) in layer.buffers.iter().zip(parts) {
                let own = [
                    uniform.into_binding(),
                    buffer.as_entire_binding(),
                    depth.view().into_binding(),
                ];
                let of_haze = survey
                    .iter()
                    .flat_map(|haze| [haze.table.into_binding(), haze.sampler.into_binding()]);
                let entries: Vec<_> = (0..)
                    .zip(own.into_iter().chain(of_haze))
                    .map(|(binding, resource)| BindGroupEntry { binding, resource })
                    .collect();
                lists.push((
                    device.create_bind_group(
                        "splats",
                        &cache.get_bind_group_layout(&stage.layout()),
                        &entries,
                    ),
                    part.len() as u32,
                ));
            }
        }
        let picture = TextureDescriptor {
            label: Some("splat_picture"),
            size: depth.texture.size(),
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format: PICTURE_FORMAT,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let (picture, last) = (
            textures.get(&device, picture).default_view,
            Stage::Composite { format: view.target_format, samples: msaa.samples() },
        );
        let bindings = device.create_bind_group(
            "splat_composite",
            &cache.get_bind_group_layout(&last.layout()),
            &BindGroupEntries::single(&picture),
        );
        let [pipeline, composite] =
            [stage, last].map(|key| variants.specialize(&cache, &pipelines, key));
        draws.insert(
            view_entity,
            SplatDraw { picture, haze: survey, pipeline, lists, composite: (composite, bindings) },
        );
    }
}
