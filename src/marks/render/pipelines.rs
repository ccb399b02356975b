//! The pipelines for lines, dots and names.
//!
//! They draw into the resolved picture, with no multisampling: each shader smooths its own edges.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;

use super::records::ViewUniform;
use crate::shaders;

pub struct MarkPipelines;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Primitive {
    Lines,
    Dots,
    Names,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PipelineKey {
    pub primitive: Primitive,
    pub format: TextureFormat,
    pub depth_is_multisampled: bool,
}

impl PipelineKey {
    pub fn layout(self) -> BindGroupLayoutDescriptor {
        let depth = match self.depth_is_multisampled {
            true => texture_depth_2d_multisampled(),
            false => texture_depth_2d(),
        };
        let records = storage_buffer_read_only_sized(false, None);
        let coverage = (self.primitive == Primitive::Names).then_some(records);
        let entries = [uniform_buffer::<ViewUniform>(false), depth, records];
        let entries = (0..)
            .zip(entries.into_iter().chain(coverage))
            .map(|(binding, entry)| entry.build(binding, ShaderStages::VERTEX_FRAGMENT));
        BindGroupLayoutDescriptor::new("marks", &Vec::from_iter(entries))
    }
}

impl SpecializedRenderPipeline for MarkPipelines {
    type Key = PipelineKey;

    fn specialize(&self, key: PipelineKey) -> RenderPipelineDescriptor {
        let shader = shaders::handle(match key.primitive {
            Primitive::Lines => "marks/lines.wgsl",
            Primitive::Dots => "marks/dots.wgsl",
            Primitive::Names => "marks/names.wgsl",
        });
        let shader_defs = Vec::from_iter(key.depth_is_multisampled.then(|| "MULTISAMPLED".into()));
        let target = ColorTargetState {
            format: key.format,
            blend: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            write_mask: ColorWrites::ALL,
        };
        RenderPipelineDescriptor {
            label: Some("marks".into()),
            layout: vec![key.layout()],
            vertex: VertexState {
                shader: shader.clone(),
                shader_defs: shader_defs.clone(),
                ..default()
            },
            fragment: Some(FragmentState {
                shader,
                shader_defs,
                targets: vec![Some(target)],
                ..default()
            }),
            ..default()
        }
    }
}
