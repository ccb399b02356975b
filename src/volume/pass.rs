//! The ray-cast pass.
//!
//! A batch of volumes is one screen-filling triangle, cut by a scissor to their boxes. Drawing the box's faces
//! was rejected: they need another path once the near plane cuts them, and this is right from inside.

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::prelude::*;
use bevy::render::render_phase::{RenderCommand, RenderCommandResult, TrackedRenderPass};
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderAdapterInfo, RenderContext, RenderDevice, ViewQuery};
use bevy::render::view::{ViewDepthTexture, ViewTarget};
use bevy::shader::ShaderDefVal;

use super::draws::{Cast, VolumeDraws};
use super::slabs::ignored_depth;
use super::uniform::BatchUniform;
use crate::shaders;

/// As many as WebGPU's 16 textures to a shader leave room for. More are drawn in several batches.
pub const MAX_VOLUMES: usize = 6;

#[derive(Resource)]
pub struct RayCastPipeline {
    /// One that holds at the edges, and one that wraps around the earth.
    pub samplers: [Sampler; 2],
    /// For the tables.
    pub nearest: Sampler,
    /// Mesa's software driver works out a named level anew for each pixel, which costs a tenth of the pass.
    /// Other drivers may refuse an implicit one in a loop.
    prefers_implicit_level: bool,
}

bitflags::bitflags! {
    /// What any volume of a batch needs. Each is a shader def of its name.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    pub struct Features: u16 {
        const MULTISAMPLED = 1;
        const PAGED = 1 << 1;
        const UNEVEN_LEVELS = 1 << 2;
        const HAS_FLOOR = 1 << 3;
        const BLENDED = 1 << 4;
        const LIGHTING = 1 << 5;
        const ISOSURFACES = 1 << 6;
        const SLICES = 1 << 7;
        const DRAPED = 1 << 8;
        const CLASSES = 1 << 9;
        const GAPS = 1 << 10;
        /// Transparent meshes split its rays.
        const SPLIT = 1 << 11;
        /// It draws a slab in front of those meshes, in their pass.
        const FRONT_SLAB = 1 << 12;
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PipelineKey {
    pub format: TextureFormat,
    pub samples: u32,
    pub count: usize,
    pub features: Features,
}

impl PipelineKey {
    pub fn shader_defs(&self) -> Vec<ShaderDefVal> {
        let switches = self.features.iter_names().map(|(name, _)| name.into());
        switches.chain([ShaderDefVal::Int("VOLUMES".into(), self.count as i32)]).collect()
    }

    pub fn layout(&self) -> BindGroupLayoutDescriptor {
        let (filtered, linear) =
            (TextureSampleType::Float { filterable: true }, sampler(SamplerBindingType::Filtering));
        let plain = TextureSampleType::Float { filterable: false };
        let depth =
            if self.samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() };
        let shared = [
            uniform_buffer::<BatchUniform>(false),
            depth,
            texture_2d(plain),
            texture_2d(plain),
            sampler(SamplerBindingType::NonFiltering),
        ];
        let per_volume =
            (0..self.count).flat_map(|_| [texture_3d(filtered), texture_3d(plain), linear]);
        let entries = (0..).zip(shared.into_iter().chain(per_volume)).map(|(binding, entry)| {
            entry.build(binding, ShaderStages::FRAGMENT | ShaderStages::COMPUTE)
        });
        BindGroupLayoutDescriptor::new("volume_ray_cast", &entries.collect::<Vec<_>>())
    }
}

pub fn splits_layout() -> BindGroupLayoutDescriptor {
    let splits = texture_2d(TextureSampleType::Float { filterable: false });
    let entries = BindGroupLayoutEntries::single(ShaderStages::FRAGMENT, splits);
    BindGroupLayoutDescriptor::new("volume_splits", &entries)
}

pub fn init_pipeline(
    mut commands: Commands,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapterInfo>,
) {
    let samplers = [AddressMode::ClampToEdge, AddressMode::Repeat].map(|address_mode_u| {
        let (mag_filter, min_filter) = (FilterMode::Linear, FilterMode::Linear);
        device.create_sampler(&SamplerDescriptor {
            address_mode_u,
            mag_filter,
            min_filter,
            lod_max_clamp: 0.0,
            ..default()
        })
    });
    commands.insert_resource(RayCastPipeline {
        samplers,
        nearest: device.create_sampler(&SamplerDescriptor { lod_max_clamp: 0.0, ..default() }),
        prefers_implicit_level: adapter.name.starts_with("llvmpipe"),
    });
}

impl SpecializedRenderPipeline for RayCastPipeline {
    type Key = PipelineKey;

    fn specialize(&self, key: PipelineKey) -> RenderPipelineDescriptor {
        let mut shader_defs = key.shader_defs();
        shader_defs.extend(self.prefers_implicit_level.then(|| "IMPLICIT_LEVEL".into()));
        let blend = Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        RenderPipelineDescriptor {
            label: Some("volume_ray_cast".into()),
            layout: vec![key.layout(), splits_layout()],
            vertex: VertexState { shader: shaders::handle("volume/slabs.wgsl"), ..default() },
            depth_stencil: key.features.contains(Features::FRONT_SLAB).then(ignored_depth),
            fragment: Some(FragmentState {
                shader: shaders::handle("volume/ray_cast.wgsl"),
                shader_defs,
                targets: vec![Some(ColorTargetState {
                    format: key.format,
                    blend,
                    write_mask: ColorWrites::ALL,
                })],
                ..default()
            }),
            multisample: MultisampleState { count: key.samples, ..default() },
            ..default()
        }
    }
}

/// Casts the farthest slab, which is all there is where no transparent mesh splits the rays.
pub fn ray_cast(
    view: ViewQuery<&ViewTarget>,
    draws: Res<VolumeDraws>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let Some(draws) = draws.get(&view.entity()).filter(|draws| !draws.is_empty()) else { return };
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("volume_ray_cast"),
        color_attachments: &[Some(view.into_inner().get_color_attachment())],
        ..default()
    });
    for draw in draws {
        cast_slab(&mut pass, &cache, &draw.back, draw.pixels, 0);
    }
}

fn cast_slab<'w>(
    pass: &mut TrackedRenderPass<'w>,
    cache: &'w PipelineCache,
    cast: &'w Cast,
    pixels: URect,
    slab: u32,
) {
    let Some(pipeline) = cache.get_render_pipeline(cast.pipeline) else { return };
    pass.set_render_pipeline(pipeline);
    pass.set_bind_group(0, &cast.volumes, &[]);
    pass.set_bind_group(1, &cast.splits, &[]);
    pass.set_scissor_rect(pixels.min.x, pixels.min.y, pixels.width(), pixels.height());
    pass.draw(0..3, slab..slab + 1);
}

/// Casts one of the other slabs, in Bevy's transparent pass.
pub struct DrawSlab;

impl RenderCommand<Transparent3d> for DrawSlab {
    type Param = (SRes<VolumeDraws>, SRes<PipelineCache>);
    type ViewQuery = (Entity, Read<ViewDepthTexture>);
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        (view, depth): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        (draws, cache): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let cache = cache.into_inner();
        for draw in draws.into_inner().get(&view).into_iter().flatten() {
            if let Some(front) = &draw.front {
                cast_slab(pass, cache, front, draw.pixels, item.batch_range.start);
            }
        }
        // The meshes that follow expect none.
        pass.set_scissor_rect(0, 0, depth.texture.width(), depth.texture.height());
        RenderCommandResult::Success
    }
}
