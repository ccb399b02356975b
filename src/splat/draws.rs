//! Binds what the splat pass needs for each camera.

use bevy::ecs::entity::EntityHashMap;
use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::TextureCache;
use bevy::render::view::{ExtractedView, ViewDepthTexture};

use super::pipelines::{LayerUniform, PICTURE_FORMAT, SplatPipelines, Stage};
use super::views::{ExtractedSplats, LayerInView};
use crate::globe::Activity;
use crate::splat_tree::Splat;
use crate::volume::haze::{Haze, HazeTable};
use crate::volume::slabs::{Slabs, SplitTextures, orthographic_near_m, span_of_both};

/// The splats of one slab, and what lays them over the view.
pub struct SlabPicture {
    pub picture: TextureView,
    pub composite: CachedRenderPipelineId,
    pub bindings: BindGroup,
}

pub struct SplatDraw {
    pub haze: Option<HazeTable>,
    pub pipeline: CachedRenderPipelineId,
    /// From far to near, each with its number of splats.
    pub lists: Vec<(BindGroup, u32)>,
    /// From far to near. There is at least one.
    pub slabs: Vec<SlabPicture>,
}

/// For each view.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct SplatDraws(EntityHashMap<SplatDraw>);

pub fn prepare_draws(
    mut draws: ResMut<SplatDraws>,
    splats: Res<ExtractedSplats>,
    views: Query<(Entity, &MainEntity, &ExtractedView, &ViewDepthTexture, &Msaa), With<Camera3d>>,
    slabs: Res<Slabs>,
    splits: Res<SplitTextures>,
    pipelines: Res<SplatPipelines>,
    mut variants: ResMut<SpecializedRenderPipelines<SplatPipelines>>,
    cache: Res<PipelineCache>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    mut textures: ResMut<TextureCache>,
    // There is none without the `VolumePlugin`.
    mut haze: Option<Haze>,
    activity: Res<Activity>,
) {
    draws.clear();
    for (view_entity, camera, view, depth, msaa) in &views {
        if !depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING) {
            continue;
        }
        let near_m = orthographic_near_m(view);
        let distance_m = |seen: &LayerInView| {
            near_m.map_or(seen.center.length(), |near_m| -seen.center.z - near_m)
        };
        let mut layers = Vec::from_iter(splats.in_view(camera.id(), view));
        layers
            .sort_by(|a, b| distance_m(b).total_cmp(&distance_m(a)).then(a.entity.cmp(&b.entity)));
        let span_m = |seen| Vec2::splat(distance_m(seen)) + Vec2::new(-1.0, 1.0) * seen.radius_m;
        let Some(mut span_m) = layers.iter().map(span_m).reduce(span_of_both) else { continue };

        let view_splits = splits.views.get(&view_entity);
        if view_splits.is_some() {
            // The haze before each split is looked up too, wherever that lies.
            span_m.x = 0.0;
        }
        let table = haze
            .as_mut()
            .and_then(|haze| haze.prepare_table(view_entity, view, span_m, &mut textures));
        let stage_with = |slabs| Stage::Splats {
            depth_is_multisampled: msaa.samples() > 1,
            is_in_haze: table.is_some(),
            slabs,
        };
        let mut slab_count = view_splits.map_or(1, |_| slabs.count(view_entity));
        let mut pipeline = variants.specialize(&cache, &pipelines, stage_with(slab_count));
        // Until it is compiled, the splats are drawn whole.
        if slab_count > 1 && cache.get_render_pipeline(pipeline).is_none() {
            slab_count = 1;
            pipeline = variants.specialize(&cache, &pipelines, stage_with(1));
            activity.mark_busy();
        }

        let layout = cache.get_bind_group_layout(&stage_with(slab_count).layout());
        let mut lists = Vec::new();
        for LayerInView { layer, view_from_tree, .. } in &layers {
            let mut uniform = UniformBuffer::from(LayerUniform {
                view_from_tree: DMat4::from(*view_from_tree).as_mat4(),
                clip_from_view: view.clip_from_view,
                view_from_clip: view.clip_from_view.as_dmat4().inverse().as_mat4(),
                viewport: view.viewport.as_vec4(),
                origin: layer.list.look().tree().origin().as_vec3(),
                exaggeration: splats.exaggeration.factor() as f32,
                haze_range_m: table.as_ref().map_or(Vec2::ZERO, |table| table.range_m),
                extinction_per_m: layer.extinction_per_km.max(0.0) / 1000.0,
            });
            uniform.write_buffer(&device, &queue);
            for buffer in &layer.buffers {
                let of_splats = [
                    uniform.into_binding(),
                    buffer.as_entire_binding(),
                    depth.view().into_binding(),
                    view_splits.map_or(&splits.unsplit, |split| &split.splits).into_binding(),
                ];
                let of_haze = table
                    .iter()
                    .flat_map(|table| [table.texture.into_binding(), table.sampler.into_binding()]);
                let entries: Vec<_> = (0..)
                    .zip(of_splats.into_iter().chain(of_haze))
                    .map(|(binding, resource)| BindGroupEntry { binding, resource })
                    .collect();
                let count = buffer.size() as usize / size_of::<Splat>();
                lists.push((device.create_bind_group("splats", &layout, &entries), count as u32));
            }
        }

        let slab_picture = |slab| {
            let descriptor = TextureDescriptor {
                label: Some("splat_picture"),
                size: depth.texture.size(),
                mip_level_count: 1,
                sample_count: 1,
                dimension: TextureDimension::D2,
                format: PICTURE_FORMAT,
                usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
                view_formats: &[],
            };
            let picture = textures.get(&device, descriptor).default_view;
            let stage = Stage::Composite {
                format: view.target_format,
                samples: msaa.samples(),
                is_in_transparent_pass: slab > 0,
            };
            let bindings = device.create_bind_group(
                "splat_composite",
                &cache.get_bind_group_layout(&stage.layout()),
                &BindGroupEntries::single(&picture),
            );
            let composite = variants.specialize(&cache, &pipelines, stage);
            SlabPicture { picture, composite, bindings }
        };
        let slabs = (0..slab_count).map(slab_picture).collect();
        draws.insert(view_entity, SplatDraw { haze: table, pipeline, lists, slabs });
    }
}
