//! The two pipelines: splats into a picture for each slab, and such a picture onto the view.
//!
//! Thousands of faint splats would each round to nothing in an 8-bit target, hence the picture.

use bevy::core_pipeline::FullscreenShader;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::shader::ShaderDefVal;

use crate::shaders;
use crate::volume::slabs::ignored_depth;

pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba16Float;

/// Mirrors `Layer` in `shaders/splat/splat.wgsl`, where the fields are described.
#[derive(Clone, PartialEq, ShaderType)]
pub struct LayerUniform {
    pub view_from_tree: Mat4,
    pub clip_from_view: Mat4,
    pub view_from_clip: Mat4,
    pub viewport: Vec4,
    pub origin: Vec3,
    pub exaggeration: f32,
    pub haze_range_m: Vec2,
    pub extinction_per_m: f32,
}

#[derive(Resource)]
pub struct SplatPipelines {
    fullscreen: VertexState,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    Splats { depth_is_multisampled: bool, is_in_haze: bool, slabs: usize },
    Composite { format: TextureFormat, samples: u32, is_in_transparent_pass: bool },
}

impl Stage {
    pub fn layout(self) -> BindGroupLayoutDescriptor {
        let filtered = TextureSampleType::Float { filterable: true };
        let Self::Splats { depth_is_multisampled, is_in_haze, .. } = self else {
            return BindGroupLayoutDescriptor::new(
                "splat_composite",
                &BindGroupLayoutEntries::single(ShaderStages::FRAGMENT, texture_2d(filtered)),
            );
        };
        let entries = [
            (uniform_buffer::<LayerUniform>(false), ShaderStages::VERTEX_FRAGMENT),
            (storage_buffer_read_only_sized(false, None), ShaderStages::VERTEX),
            (
                if depth_is_multisampled {
                    texture_depth_2d_multisampled()
                } else {
                    texture_depth_2d()
                },
                ShaderStages::FRAGMENT,
            ),
            (texture_2d(TextureSampleType::Float { filterable: false }), ShaderStages::FRAGMENT),
            (texture_3d(filtered), ShaderStages::FRAGMENT),
            (sampler(SamplerBindingType::Filtering), ShaderStages::FRAGMENT),
        ];
        let used = (0..).zip(entries).take(if is_in_haze { 6 } else { 4 });
        BindGroupLayoutDescriptor::new(
            "splats",
            &Vec::from_iter(used.map(|(binding, (entry, stages))| entry.build(binding, stages))),
        )
    }
}

pub fn init(mut commands: Commands, fullscreen: Res<FullscreenShader>) {
    commands.insert_resource(SplatPipelines { fullscreen: fullscreen.to_vertex_state() });
}

impl SpecializedRenderPipeline for SplatPipelines {
    type Key = Stage;

    fn specialize(&self, stage: Stage) -> RenderPipelineDescriptor {
        let target = |format| {
            let blend = Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING);
            Some(ColorTargetState { format, blend, write_mask: ColorWrites::ALL })
        };
        let layout = vec![stage.layout()];
        match stage {
            Stage::Splats { depth_is_multisampled, is_in_haze, slabs } => {
                let mut shader_defs = vec![ShaderDefVal::Int("SLABS".into(), slabs as i32)];
                shader_defs.extend(depth_is_multisampled.then(|| "MULTISAMPLED".into()));
                shader_defs.extend(is_in_haze.then(|| "IN_HAZE".into()));
                let shader = shaders::handle("splat/splat.wgsl");
                RenderPipelineDescriptor {
                    label: Some("splats".into()),
                    layout,
                    fragment: Some(FragmentState {
                        shader: shader.clone(),
                        shader_defs: shader_defs.clone(),
                        targets: vec![target(PICTURE_FORMAT); slabs],
                        ..default()
                    }),
                    vertex: VertexState { shader, shader_defs, ..default() },
                    ..default()
                }
            }
            Stage::Composite { format, samples, is_in_transparent_pass } => {
                RenderPipelineDescriptor {
                    label: Some("splat_composite".into()),
                    layout,
                    vertex: self.fullscreen.clone(),
                    fragment: Some(FragmentState {
                        shader: shaders::handle("splat/composite.wgsl"),
                        targets: vec![target(format)],
                        ..default()
                    }),
                    depth_stencil: is_in_transparent_pass.then(ignored_depth),
                    multisample: MultisampleState { count: samples, ..default() },
                    ..default()
                }
            }
        }
    }
}
