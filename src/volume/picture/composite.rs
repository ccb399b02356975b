//! Lays a picture over the view: as it is, or upsampled along the edges of the view's depth.

use bevy::core_pipeline::FullscreenShader;
use bevy::prelude::*;
use bevy::render::render_phase::TrackedRenderPass;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderContext;
use bevy::render::view::{ViewDepthTexture, ViewTarget};

use super::{CameraViewItem, color_target, raster_layout};
use crate::shaders;
use crate::volume::slabs::ignored_depth;

bitflags::bitflags! {
    /// Each is a shader def of its name.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct Features: u8 {
        const MULTISAMPLED = 1;
        const COARSE = 1 << 1;
        /// Transparent meshes make edges in it too.
        const SPLIT = 1 << 2;
        /// It is drawn in their pass.
        const FRONT_SLAB = 1 << 3;
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CompositeKey {
    format: TextureFormat,
    samples: u32,
    features: Features,
}

impl CompositeKey {
    pub fn new(view: &CameraViewItem, is_coarse: bool, is_split: bool, is_in_front: bool) -> Self {
        let mut features = Features::empty();
        features.set(Features::MULTISAMPLED, view.samples() > 1);
        features.set(Features::COARSE, is_coarse);
        features.set(Features::SPLIT, is_coarse && is_split);
        features.set(Features::FRONT_SLAB, is_in_front);
        Self { format: view.view.target_format, samples: view.samples(), features }
    }

    pub fn all(view: &CameraViewItem, may_be_coarse: bool) -> Vec<Self> {
        let of_slabs = |is_coarse| {
            [(false, false), (true, false), (true, true)]
                .map(|(is_split, is_in_front)| Self::new(view, is_coarse, is_split, is_in_front))
        };
        [false, may_be_coarse].into_iter().flat_map(of_slabs).collect()
    }

    pub fn layout(self) -> BindGroupLayoutDescriptor {
        let depth =
            if self.samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() };
        let entries = (texture_2d(TextureSampleType::Float { filterable: false }), depth);
        let entries = BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, entries);
        BindGroupLayoutDescriptor::new("picture_composite", &entries)
    }
}

#[derive(Resource)]
pub struct CompositePipeline {
    fullscreen: VertexState,
}

pub fn init(mut commands: Commands, fullscreen: Res<FullscreenShader>) {
    commands.insert_resource(CompositePipeline { fullscreen: fullscreen.to_vertex_state() });
}

impl SpecializedRenderPipeline for CompositePipeline {
    type Key = CompositeKey;

    fn specialize(&self, key: CompositeKey) -> RenderPipelineDescriptor {
        let target = color_target().map(|target| ColorTargetState { format: key.format, ..target });
        RenderPipelineDescriptor {
            label: Some("picture_composite".into()),
            layout: vec![key.layout(), raster_layout()],
            vertex: self.fullscreen.clone(),
            fragment: Some(FragmentState {
                shader: shaders::handle("volume/composite.wgsl"),
                shader_defs: key.features.iter_names().map(|(name, _)| name.into()).collect(),
                targets: vec![target],
                ..default()
            }),
            depth_stencil: key.features.contains(Features::FRONT_SLAB).then(ignored_depth),
            multisample: MultisampleState { count: key.samples, ..default() },
            ..default()
        }
    }
}

/// The draw for one slab.
pub struct Composite {
    pub(super) pipeline: CachedRenderPipelineId,
    pub(super) picture: BindGroup,
    pub(super) raster: BindGroup,
    pub(super) pixels: URect,
}

impl Composite {
    /// For the farthest slab, in a pass of its own.
    pub fn draw_behind(
        &self,
        target: &ViewTarget,
        cache: &PipelineCache,
        context: &mut RenderContext,
    ) {
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("picture_composite"),
            color_attachments: &[Some(target.get_color_attachment())],
            ..default()
        });
        self.draw(cache, &mut pass);
    }

    /// For any other, in Bevy's transparent pass.
    pub fn draw_in_front<'w>(
        &'w self,
        depth: &ViewDepthTexture,
        cache: &'w PipelineCache,
        pass: &mut TrackedRenderPass<'w>,
    ) {
        self.draw(cache, pass);
        // The meshes that follow expect none.
        pass.set_scissor_rect(0, 0, depth.texture.width(), depth.texture.height());
    }

    fn draw<'w>(&'w self, cache: &'w PipelineCache, pass: &mut TrackedRenderPass<'w>) {
        let Some(pipeline) = cache.get_render_pipeline(self.pipeline) else { return };
        let (corner, size) = (self.pixels.min, self.pixels.size());
        pass.set_render_pipeline(pipeline);
        pass.set_bind_group(0, &self.picture, &[]);
        pass.set_bind_group(1, &self.raster, &[]);
        pass.set_scissor_rect(corner.x, corner.y, size.x, size.y);
        pass.draw(0..3, 0..1);
    }
}
