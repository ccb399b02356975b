//! A coarse table of what the volumes put in front of each point in view, for whatever translucent
//! thing is drawn after them.
//!
//! If that thing takes the colour `light + transmittance × colour` and is then blended as usual, the
//! result is as if the rays had met it on their way.

use std::hash::{DefaultHasher, Hash, Hasher};

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_storage_3d, uniform_buffer};
use bevy::render::render_resource::*;

use super::draws::{Draw, VolumeDraws};
use super::picture::CameraViewItem;
use super::pipeline::{Features, PipelineKey, RayCastPipeline};
use crate::budget::{Gpu, Purpose};
use crate::shaders;

/// Mirrors `SLICES` in `shaders/volume/haze.wgsl`.
const DEPTH_SLICES: u32 = 32;
/// The table has about this many entries across the view's longer side.
const SIDE: u32 = 192;
/// An entry costs as much as several rays, so under a coarse picture each spans at least this many texels.
const COARSE_TEXELS_PER_ENTRY: u32 = 6;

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
    /// Light and opacity, across the view and over its plan's range.
    pub texture: TextureView,
    pub sampler: Sampler,
    size: UVec2,
    pipeline: CachedComputePipelineId,
    bindings: [BindGroup; 2],
}

/// What a table would hold.
pub struct HazePlan {
    /// The distances of its first and last slice.
    pub range_m: Vec2,
    /// A hash of the volumes in it.
    pub inputs: u64,
    pipeline: CachedComputePipelineId,
    volumes: BindGroup,
}

#[derive(SystemParam)]
pub struct Haze<'w> {
    draws: Res<'w, VolumeDraws>,
    pipeline: Res<'w, RayCastPipeline>,
    variants: ResMut<'w, SpecializedComputePipelines<RayCastPipeline>>,
    gpu: Gpu<'w>,
}

impl Haze<'_> {
    /// Compiles what a view will need once it turns to its volumes. Returns whether it has any.
    pub fn compile_for(&mut self, view: Entity) -> bool {
        let key = self.draws.get(&view).and_then(|of_view| of_view.wanted_air);
        key.map(|key| self.variants.specialize(&self.gpu.cache, &self.pipeline, key)).is_some()
    }

    /// For things between two distances; `None` if no volume is in front of the farther, or while
    /// the pipeline is being compiled.
    pub fn plan(&mut self, view: Entity, span_m: Vec2) -> Option<HazePlan> {
        let is_in_front = |draw: &&Draw| {
            !draw.key.features.contains(Features::DRAPED) && draw.span_m.x < span_m.y
        };
        let draw = self.draws.get(&view)?.draws.last().filter(is_in_front)?;
        let pipeline = self.variants.specialize(&self.gpu.cache, &self.pipeline, draw.key);
        if self.gpu.cache.get_compute_pipeline(pipeline).is_none() {
            self.gpu.activity.mark_busy();
            return None;
        }
        let from_m = span_m.x.max(draw.span_m.x).min(draw.span_m.y).max(0.0);
        let range_m = Vec2::new(from_m, span_m.y.min(draw.span_m.y).max(1.001 * from_m + 1.0));
        let mut hasher = DefaultHasher::new();
        (draw.inputs, draw.key).hash(&mut hasher);
        Some(HazePlan { range_m, inputs: hasher.finish(), pipeline, volumes: draw.volumes.clone() })
    }

    /// For a picture of this size.
    pub fn table(&self, view: &CameraViewItem, plan: &HazePlan, texels: UVec2) -> HazeTable {
        let least = if texels == view.view.viewport.zw() { 1 } else { COARSE_TEXELS_PER_ENTRY };
        let size = (texels / texels.max_element().div_ceil(SIDE).max(least)).max(UVec2::ONE);
        let purpose = Purpose { view: view.entity, label: "volume_haze", index: 0 };
        let texture = self.gpu.texture(purpose, size.extend(DEPTH_SLICES));
        let range = self.gpu.uniform(purpose, Gpu::bytes_of(&plan.range_m.xyxy()));
        let table =
            self.gpu.bind(&table_layout(), [range.as_entire_binding(), texture.into_binding()]);
        HazeTable {
            texture,
            sampler: self.pipeline.samplers[0].clone(),
            size,
            pipeline: plan.pipeline,
            bindings: [plan.volumes.clone(), table],
        }
    }
}

impl HazeTable {
    pub fn fill(&self, cache: &PipelineCache, encoder: &mut CommandEncoder) {
        let Some(pipeline) = cache.get_compute_pipeline(self.pipeline) else { return };
        let mut pass = encoder
            .begin_compute_pass(&ComputePassDescriptor { label: Some("volume_haze"), ..default() });
        pass.set_pipeline(pipeline);
        (0..)
            .zip(&self.bindings)
            .for_each(|(group, bindings)| pass.set_bind_group(group, bindings, &[]));
        pass.dispatch_workgroups(self.size.x.div_ceil(8), self.size.y.div_ceil(8), 1);
    }
}
