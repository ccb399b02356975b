//! Uniform buffers, textures and bind groups that last for as long as each frame asks for them.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::encase::internal::WriteInto;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::{Render, RenderApp, RenderSystems};

use crate::globe::Activity;

/// A view's two main textures take turns, so one frame without use says nothing.
const MOST_IDLE_FRAMES: u8 = 2;

/// What a buffer or a texture is kept for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Purpose {
    /// In the render world.
    pub view: Entity,
    pub label: &'static str,
    pub index: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum Bound {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

/// Each value has the frames since it was last asked for.
struct Shelf<K, V>(HashMap<K, (V, u8)>);

impl<K, V> Default for Shelf<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Eq + Hash, V> Shelf<K, V> {
    fn get(&mut self, key: K, activity: &Activity, make: impl FnOnce() -> V) -> &mut V {
        let (value, idle_frames) = self.0.entry(key).or_insert_with(|| {
            activity.count_gpu_object();
            (make(), 0)
        });
        *idle_frames = 0;
        value
    }

    fn age(&mut self) {
        self.0.retain(|_, (_, idle_frames)| {
            *idle_frames += 1;
            *idle_frames <= MOST_IDLE_FRAMES
        });
    }
}

#[derive(Default)]
struct Shelves {
    /// With the bytes that each holds.
    uniforms: Shelf<Purpose, (Buffer, Vec<u8>)>,
    textures: Shelf<(Purpose, UVec3), TextureView>,
    bind_groups: Shelf<(BindGroupLayoutId, Vec<Bound>), BindGroup>,
}

#[derive(Resource, Default)]
pub struct Kept(Mutex<Shelves>);

impl Kept {
    fn shelves(&self) -> MutexGuard<'_, Shelves> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn plugin(app: &mut App) {
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app
        .init_resource::<Kept>()
        .add_systems(Render, drop_unused.in_set(RenderSystems::Cleanup));
}

fn drop_unused(kept: Res<Kept>) {
    let mut shelves = kept.shelves();
    shelves.uniforms.age();
    shelves.textures.age();
    shelves.bind_groups.age();
}

/// The device, for systems that ask for the same things in every frame.
#[derive(SystemParam)]
pub struct Gpu<'w> {
    pub device: Res<'w, RenderDevice>,
    pub queue: Res<'w, RenderQueue>,
    pub cache: Res<'w, PipelineCache>,
    pub activity: Res<'w, Activity>,
    kept: Res<'w, Kept>,
}

impl Gpu<'_> {
    /// A value as a uniform buffer holds it.
    pub fn bytes_of(value: &(impl ShaderType + WriteInto)) -> Vec<u8> {
        let mut bytes = encase::UniformBuffer::new(Vec::new());
        bytes.write(value).expect("a vector grows to hold any value");
        bytes.into_inner()
    }

    /// It is written only if the bytes differ from the last. Their number must not.
    pub fn uniform(&self, purpose: Purpose, bytes: Vec<u8>) -> Buffer {
        let mut shelves = self.kept.shelves();
        let (buffer, held) = shelves.uniforms.get(purpose, &self.activity, || {
            let descriptor = BufferDescriptor {
                label: Some(purpose.label),
                size: bytes.len() as u64,
                usage: BufferUsages::UNIFORM | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            };
            (self.device.create_buffer(&descriptor), Vec::new())
        });
        if *held != bytes {
            self.queue.write_buffer(buffer, 0, &bytes);
            *held = bytes;
        }
        buffer.clone()
    }

    /// Half-precision colours: a render target if it is one texel deep, and else a 3D storage texture.
    pub fn texture(&self, purpose: Purpose, size: UVec3) -> TextureView {
        let (dimension, usage) = match size.z {
            1 => (TextureDimension::D2, TextureUsages::RENDER_ATTACHMENT),
            _ => (TextureDimension::D3, TextureUsages::STORAGE_BINDING),
        };
        let descriptor = TextureDescriptor {
            label: Some(purpose.label),
            size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z },
            mip_level_count: 1,
            sample_count: 1,
            dimension,
            format: TextureFormat::Rgba16Float,
            usage: usage | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let make = || self.device.create_texture(&descriptor).create_view(&default());
        self.kept.shelves().textures.get((purpose, size), &self.activity, make).clone()
    }

    /// Of whole buffers, texture views and samplers, in the order of their bindings.
    pub fn bind<'a>(
        &self,
        descriptor: &BindGroupLayoutDescriptor,
        resources: impl IntoIterator<Item = BindingResource<'a>>,
    ) -> BindGroup {
        let entries = (0..).zip(resources);
        let entries =
            Vec::from_iter(entries.map(|(binding, resource)| BindGroupEntry { binding, resource }));
        let bound = entries.iter().map(|entry| match &entry.resource {
            BindingResource::Buffer(binding) => Bound::Buffer(binding.buffer.clone()),
            BindingResource::TextureView(view) => Bound::Texture((*view).clone()),
            BindingResource::Sampler(sampler) => Bound::Sampler((*sampler).clone()),
            _ => unreachable!("no shader binds an array"),
        });
        let layout = self.cache.get_bind_group_layout(descriptor);
        let make = || self.device.create_bind_group(&*descriptor.label, &layout, &entries);
        let key = (layout.id(), bound.collect());
        self.kept.shelves().bind_groups.get(key, &self.activity, make).clone()
    }

    pub fn is_compiled(&self, pipeline: CachedRenderPipelineId) -> bool {
        self.cache.get_render_pipeline(pipeline).is_some()
    }
}
