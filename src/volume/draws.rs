//! Groups each camera's volumes into batches, and binds what the ray caster needs for them.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewDepthTexture};

use super::pass::{Features, MAX_VOLUMES, PipelineKey, RayCastPipeline, splits_layout};
use super::slabs::{SplitTextures, span_of_both};
use super::tables::SharedTables;
use super::texture::VolumeTextures;
use super::uniform::{BatchUniform, VolumeUniform};
use super::views::{ExtractedVolumes, VolumeInView};
use crate::globe::Activity;

/// A pipeline, with its two bind groups.
pub struct Cast {
    pub pipeline: CachedRenderPipelineId,
    pub volumes: BindGroup,
    pub splits: BindGroup,
}

/// One batch of volumes.
pub struct Draw {
    pub key: PipelineKey,
    /// The distances between which its volumes lie.
    pub span_m: Vec2,
    pub pixels: URect,
    /// For the farthest slab, which is the whole ray unless it is split.
    pub back: Cast,
    /// For the other slabs.
    pub front: Option<Cast>,
}

/// For each view, from far to near.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct VolumeDraws(EntityHashMap<Vec<Draw>>);

pub fn prepare_draws(
    mut draws: ResMut<VolumeDraws>,
    scene: Res<ExtractedVolumes>,
    textures: Res<VolumeTextures>,
    tables: Res<SharedTables>,
    splits: Res<SplitTextures>,
    views: Query<
        (Entity, &MainEntity, &ExtractedView, &ViewDepthTexture, &Msaa, Option<&RenderLayers>),
        With<Camera3d>,
    >,
    pipeline: Res<RayCastPipeline>,
    mut variants: ResMut<SpecializedRenderPipelines<RayCastPipeline>>,
    cache: Res<PipelineCache>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    activity: Res<Activity>,
) {
    draws.clear();
    let Some((colors, heights)) = tables.colors.as_ref().zip(tables.heights.as_ref()) else {
        return;
    };
    let bind_splits = |texture: &TextureView| {
        let layout = cache.get_bind_group_layout(&splits_layout());
        device.create_bind_group("volume_splits", &layout, &BindGroupEntries::single(texture))
    };
    for (view_entity, camera, view, depth, msaa, layers) in &views {
        if !depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING) {
            continue;
        }
        let mut all = Vec::from_iter(scene.in_view(view, layers, &textures).filter_map(|seen| {
            let slot = *tables.slots.get(&seen.entity)?;
            let extent = seen.volume.extents.of(camera.id());
            let uniform = VolumeUniform::new(&seen, &scene, slot, extent)?;
            Some((seen, uniform))
        }));
        // Maps on the ground lie behind everything in the air.
        let draped: Vec<_> = all.extract_if(.., |(seen, _)| seen.volume.feed.is_draped()).collect();
        if all.len() > MAX_VOLUMES {
            all.sort_by(|a, b| b.0.distance_m().total_cmp(&a.0.distance_m()));
        }
        let draw = |batch: &[(VolumeInView, VolumeUniform)]| {
            let members = || batch.iter().map(|(seen, _)| seen);
            let mut features: Features = members().map(VolumeInView::features).collect();
            features.set(Features::SLICES, !scene.slices.is_empty());
            features.set(Features::MULTISAMPLED, msaa.samples() > 1);
            let key = PipelineKey {
                format: view.target_format,
                samples: msaa.samples(),
                count: batch.len(),
                features,
            };
            let volumes = Vec::from_iter(batch.iter().map(|(_, uniform)| *uniform));
            let mut uniform = UniformBuffer::from(BatchUniform::new(view, &scene, &volumes));
            uniform.write_buffer(&device, &queue);
            let bind_volumes = |depth: &TextureView| {
                let shared = [
                    uniform.into_binding(),
                    depth.into_binding(),
                    colors.into_binding(),
                    heights.into_binding(),
                    pipeline.nearest.into_binding(),
                ];
                let per_volume = members().flat_map(|VolumeInView { texture, .. }| {
                    [
                        texture.values_view.into_binding(),
                        texture.extremes_view.into_binding(),
                        pipeline.samplers[usize::from(texture.pages.wraps > 0)].into_binding(),
                    ]
                });
                let entries: Vec<_> = (0..)
                    .zip(shared.into_iter().chain(per_volume))
                    .map(|(binding, resource)| BindGroupEntry { binding, resource })
                    .collect();
                let layout = cache.get_bind_group_layout(&key.layout());
                device.create_bind_group("volume_ray_cast", &layout, &entries)
            };
            let view_splits =
                splits.views.get(&view_entity).filter(|_| !features.contains(Features::DRAPED));
            let mut variant = |more: Features| {
                let key = PipelineKey { features: features | more, ..key };
                variants.specialize(&cache, &pipeline, key)
            };
            let mut back = Cast {
                pipeline: variant(Features::empty()),
                volumes: bind_volumes(depth.view()),
                splits: bind_splits(&splits.unsplit),
            };
            let front = view_splits.and_then(|view_splits| {
                let ids = [Features::SPLIT, Features::SPLIT | Features::FRONT_SLAB].map(variant);
                // Until both are compiled, the rays are cast whole.
                if ids.iter().any(|id| cache.get_render_pipeline(*id).is_none()) {
                    activity.mark_busy();
                    return None;
                }
                back.pipeline = ids[0];
                back.splits = bind_splits(&view_splits.splits);
                // The transparent pass draws to the view's depth. These slabs read none, so any will do.
                let volumes = bind_volumes(&view_splits.mesh_depth);
                Some(Cast { pipeline: ids[1], volumes, splits: back.splits.clone() })
            });
            let span_m = members().map(|seen| seen.span_m(view)).reduce(span_of_both);
            let pixels = members().fold(batch[0].0.pixels, |all, seen| all.union(seen.pixels));
            Draw { key, span_m: span_m.unwrap_or_default(), pixels, back, front }
        };
        let batches = draped.chunks(1).chain(all.rchunks(MAX_VOLUMES).rev());
        draws.insert(view_entity, batches.map(draw).collect());
    }
}
