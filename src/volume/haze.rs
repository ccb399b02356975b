//! A coarse table of what the volumes put in front of each point in view, for whatever translucent
//! thing is drawn after them.
//!
//! If that thing takes the colour `light + transmittance × colour` and is then blended as usual, the
//! result is as if the rays had met it on their way.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_storage_3d, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::TextureCache;
use bevy::render::view::ExtractedView;

use super::draws::VolumeDraws;
use super::pass::{Features, PipelineKey, RayCastPipeline};
use crate::shaders;

/// Mirrors `SLICES` in `shaders/volume/haze.wgsl`.
const DEPTH_SLICES: u32 = 32;
/// The table has about this many entries across the view's longer side.
const SIDE: u32 = 192;

fn table_layout() -> BindGroupLayoutDescriptor {
    let entries = (
        uniform_buffer::<Vec4>(false),
        texture_storage_3d(TextureFormat::Rgba16Float, StorageTextureAccess::WriteOnly),
    );
    BindGroupLayoutDescriptor::new(
        "volume_haze",
        &BindGroupLayoutEntries::sequential(ShaderStages::COMPUTE, entries),
    )
}

impl SpecializedComputePipeline for RayCastPipeline {
    type Key = PipelineKey;

    fn specialize(&self, key: PipelineKey) -> ComputePipelineDescriptor {
        ComputePipelineDescriptor {
            label: Some("volume_haze".into()),
            layout: vec![key.layout(), table_layout()],
            shader: shaders::handle("volume/haze.wgsl"),
            shader_defs: key.shader_defs(),
            ..default()
        }
    }
}

pub struct HazeTable {
    /// Light and opacity, across the view and from `range_m.x` to `range_m.y` away.
    pub texture: TextureView,
    pub sampler: Sampler,
    pub range_m: Vec2,
    size: UVec2,
    pipeline: CachedComputePipelineId,
    bindings: [BindGroup; 2],
}

#[derive(SystemParam)]
pub struct Haze<'w> {
    draws: Res<'w, VolumeDraws>,
    pipeline: Res<'w, RayCastPipeline>,
    variants: ResMut<'w, SpecializedComputePipelines<RayCastPipeline>>,
    cache: Res<'w, PipelineCache>,
    device: Res<'w, RenderDevice>,
    queue: Res<'w, RenderQueue>,
}

impl Haze<'_> {
    /// For things between two distances; `None` if no volume is in front of the farther.
    pub fn prepare_table(
        &mut self,
        view_entity: Entity,
        view: &ExtractedView,
        span_m: Vec2,
        textures: &mut TextureCache,
    ) -> Option<HazeTable> {
        let draw = self.draws.get(&view_entity)?.last().filter(|draw| {
            !draw.key.features.contains(Features::DRAPED) && draw.span_m.x < span_m.y
        })?;
        let from_m = span_m.x.max(draw.span_m.x).min(draw.span_m.y).max(0.0);
        let range_m = Vec2::new(from_m, span_m.y.min(draw.span_m.y).max(1.001 * from_m + 1.0));
        let size = (view.viewport.zw() / view.viewport.zw().max_element().div_ceil(SIDE).max(1))
            .max(UVec2::ONE);
        let descriptor = TextureDescriptor {
            label: Some("volume_haze"),
            size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: DEPTH_SLICES },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D3,
            format: TextureFormat::Rgba16Float,
            usage: TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let table = textures.get(&self.device, descriptor).default_view;
        let mut uniform = UniformBuffer::from(range_m.xyxy());
        uniform.write_buffer(&self.device, &self.queue);
        let table_bindings = self.device.create_bind_group(
            "volume_haze",
            &self.cache.get_bind_group_layout(&table_layout()),
            &BindGroupEntries::sequential((&uniform, &table)),
        );
        let pipeline = self.variants.specialize(&self.cache, &self.pipeline, draw.key);
        Some(HazeTable {
            texture: table,
            sampler: self.pipeline.samplers[0].clone(),
            range_m,
            size,
            pipeline,
            bindings: [draw.back.volumes.clone(), table_bindings],
        })
    }
}

impl HazeTable {
    /// Returns false while its pipeline is being compiled.
    pub fn fill(&self, cache: &PipelineCache, encoder: &mut CommandEncoder) -> bool {
        let Some(pipeline) = cache.get_compute_pipeline(self.pipeline) else { return false };
        let mut pass = encoder
            .begin_compute_pass(&ComputePassDescriptor { label: Some("volume_haze"), ..default() });
        pass.set_pipeline(pipeline);
        (0..)
            .zip(&self.bindings)
            .for_each(|(group, bindings)| pass.set_bind_group(group, bindings, &[]));
        pass.dispatch_workgroups(self.size.x.div_ceil(8), self.size.y.div_ceil(8), 1);
        true
    }
}
