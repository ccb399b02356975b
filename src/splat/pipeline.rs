//! The pipeline that draws splats into a picture for each slab.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::shader::ShaderDefVal;

use crate::shaders;
use crate::volume::picture::{color_target, raster_layout};

/// Mirrors `Layer` in `shaders/splat/splat.wgsl`, where the fields are described.
#[derive(Clone, PartialEq, ShaderType)]
pub struct LayerUniform {
    pub view_from_tree: Mat4,
    pub clip_from_view: Mat4,
    pub view_from_clip: Mat4,
    pub origin: Vec3,
    pub exaggeration: f32,
    pub haze_range_m: Vec2,
    pub extinction_per_m: f32,
}

pub struct SplatPipeline;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PipelineKey {
    pub depth_is_multisampled: bool,
    pub is_in_haze: bool,
    pub slabs: usize,
}

impl PipelineKey {
    pub fn layout(self) -> BindGroupLayoutDescriptor {
        let depth = match self.depth_is_multisampled {
            true => texture_depth_2d_multisampled(),
            false => texture_depth_2d(),
        };
        let entries = [
            (uniform_buffer::<LayerUniform>(false), ShaderStages::VERTEX_FRAGMENT),
            (storage_buffer_read_only_sized(false, None), ShaderStages::VERTEX),
            (depth, ShaderStages::FRAGMENT),
            (texture_3d(TextureSampleType::Float { filterable: true }), ShaderStages::FRAGMENT),
            (sampler(SamplerBindingType::Filtering), ShaderStages::FRAGMENT),
        ];
        let used = (0..).zip(entries).take(if self.is_in_haze { 5 } else { 3 });
        BindGroupLayoutDescriptor::new(
            "splats",
            &Vec::from_iter(used.map(|(binding, (entry, stages))| entry.build(binding, stages))),
        )
    }
}

impl SpecializedRenderPipeline for SplatPipeline {
    type Key = PipelineKey;

    fn specialize(&self, key: PipelineKey) -> RenderPipelineDescriptor {
        let mut shader_defs = vec![ShaderDefVal::Int("SLABS".into(), key.slabs as i32)];
        shader_defs.extend(key.depth_is_multisampled.then(|| "MULTISAMPLED".into()));
        shader_defs.extend(key.is_in_haze.then(|| "IN_HAZE".into()));
        let shader = shaders::handle("splat/splat.wgsl");
        RenderPipelineDescriptor {
            label: Some("splats".into()),
            layout: vec![key.layout(), raster_layout()],
            fragment: Some(FragmentState {
                shader: shader.clone(),
                shader_defs: shader_defs.clone(),
                targets: vec![color_target(); key.slabs],
                ..default()
            }),
            vertex: VertexState { shader, shader_defs, ..default() },
            ..default()
        }
    }
}
