//! The ray caster's pipelines, and what tells them apart.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::shader::ShaderDefVal;

use super::picture::{color_target, raster_layout};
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
        /// It draws a slab in front of those meshes.
        const FRONT_SLAB = 1 << 12;
    }
}

impl Features {
    /// A pipeline that lacks any other of a volume's features would misread its texture.
    pub const OF_STYLE: Self = Self::LIGHTING.union(Self::ISOSURFACES);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PipelineKey {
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
        let depth = if self.features.contains(Features::MULTISAMPLED) {
            texture_depth_2d_multisampled()
        } else {
            texture_depth_2d()
        };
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

pub fn init(mut commands: Commands, device: Res<RenderDevice>, adapter: Res<RenderAdapterInfo>) {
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
        RenderPipelineDescriptor {
            label: Some("volume_ray_cast".into()),
            layout: vec![key.layout(), raster_layout()],
            vertex: VertexState { shader: shaders::handle("volume/slabs.wgsl"), ..default() },
            fragment: Some(FragmentState {
                shader: shaders::handle("volume/ray_cast.wgsl"),
                shader_defs,
                targets: vec![color_target()],
                ..default()
            }),
            ..default()
        }
    }
}
