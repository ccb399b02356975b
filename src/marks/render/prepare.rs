//! Turns each camera's layout into draws, uploading only what is new.

use std::ops::Range;
use std::sync::{Arc, Weak};

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewDepthTexture};

use super::pipelines::{MarkPipelines, PipelineKey, Primitive};
use super::records::ViewUniform;
use crate::budget::ShrunkViews;
use crate::globe::Activity;
use crate::marks::geometry::Geometry;
use crate::marks::layout::{Batch, Layout, Layouts};

pub struct Draw {
    pub pipeline: CachedRenderPipelineId,
    pub bindings: BindGroup,
    pub quads: u32,
    /// Lines draw their outlines as instance 0, and themselves as instance 1.
    pub instances: Range<u32>,
}

/// One view's draws, and what they were made from.
pub struct ViewDraws {
    pub draws: Vec<Draw>,
    layout: Arc<Layout>,
    depth: TextureViewId,
    depth_share: Vec2,
    format: TextureFormat,
}

#[derive(Resource, Default, Deref)]
pub struct MarkDraws(EntityHashMap<ViewDraws>);

/// `None` stands for no records.
pub struct GeometryBuffers {
    /// It keeps the address that the buffers are found by from being used again.
    source: Weak<Geometry>,
    segments: Option<Buffer>,
    dots: Option<Buffer>,
}

#[derive(SystemParam)]
pub struct Gpu<'w> {
    device: Res<'w, RenderDevice>,
    queue: Res<'w, RenderQueue>,
    cache: Res<'w, PipelineCache>,
    variants: ResMut<'w, SpecializedRenderPipelines<MarkPipelines>>,
    activity: Res<'w, Activity>,
}

pub fn prepare(
    mut all_draws: ResMut<MarkDraws>,
    mut buffers: Local<HashMap<usize, GeometryBuffers>>,
    layouts: Res<Layouts>,
    views: Query<(Entity, &MainEntity, &ExtractedView, &ViewDepthTexture), With<Camera3d>>,
    shrunk: Option<Res<ShrunkViews>>,
    mut gpu: Gpu,
) {
    let mut before = std::mem::take(&mut all_draws.0);
    for (entity, camera, view, depth) in &views {
        let Some(layout) = layouts.get(&camera.id()) else { continue };
        if !depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING) {
            continue;
        }
        let format = view.target_format;
        let depth_share = shrunk.as_ref().map_or(Vec2::ONE, |shrunk| shrunk.share(entity));
        let kept = before.remove(&entity).filter(|old| {
            Arc::ptr_eq(&old.layout, layout)
                && old.depth == depth.view().id()
                && old.depth_share == depth_share
                && old.format == format
        });
        let draws = kept.unwrap_or_else(|| ViewDraws {
            draws: gpu.draws(layout, &Target { depth, depth_share, format }, &mut buffers),
            layout: layout.clone(),
            depth: depth.view().id(),
            depth_share,
            format,
        });
        all_draws.0.insert(entity, draws);
    }
    drop(before);
    buffers.retain(|_, kept| kept.source.strong_count() > 0);
}

struct Target<'a> {
    depth: &'a ViewDepthTexture,
    depth_share: Vec2,
    format: TextureFormat,
}

impl Gpu<'_> {
    fn draws(
        &mut self,
        layout: &Layout,
        target: &Target,
        buffers: &mut HashMap<usize, GeometryBuffers>,
    ) -> Vec<Draw> {
        let mut draws = Vec::new();
        for Batch { geometry, dot_scale } in &layout.batches {
            let GeometryBuffers { segments, dots, .. } =
                buffers.entry(Arc::as_ptr(geometry).addr()).or_insert_with(|| GeometryBuffers {
                    source: Arc::downgrade(geometry),
                    segments: self.upload(&geometry.segments),
                    dots: self.upload(&geometry.dots),
                });
            let uniform =
                self.uniform(ViewUniform::new(&layout.view, *dot_scale, target.depth_share));
            if let Some(segments) = segments {
                let count = geometry.segments.len();
                draws.push(Draw {
                    instances: if geometry.has_outlined_lines { 0..2 } else { 1..2 },
                    ..self.draw(Primitive::Lines, target, &uniform, &[segments], count)
                });
            }
            if let Some(dots) = dots {
                let count = geometry.dots.len();
                draws.push(self.draw(Primitive::Dots, target, &uniform, &[dots], count));
            }
        }
        let labels = &layout.labels;
        if let Some((plates, ink)) = self.upload(&labels.plates).zip(self.upload(&labels.coverage))
        {
            let uniform = self.uniform(ViewUniform::new(&layout.view, 1.0, target.depth_share));
            let count = labels.plates.len();
            draws.push(self.draw(Primitive::Names, target, &uniform, &[&plates, &ink], count));
        }
        draws
    }

    fn upload<T: bytemuck::Pod>(&self, records: &[T]) -> Option<Buffer> {
        let contents: &[u8] = bytemuck::cast_slice(records);
        self.activity.count_upload(contents.len());
        let usage = BufferUsages::STORAGE;
        (!contents.is_empty()).then(|| {
            let descriptor = BufferInitDescriptor { label: Some("marks"), contents, usage };
            self.device.create_buffer_with_data(&descriptor)
        })
    }

    fn uniform(&self, value: ViewUniform) -> UniformBuffer<ViewUniform> {
        let mut uniform = UniformBuffer::from(value);
        uniform.write_buffer(&self.device, &self.queue);
        uniform
    }

    fn draw(
        &mut self,
        primitive: Primitive,
        target: &Target,
        uniform: &UniformBuffer<ViewUniform>,
        storage: &[&Buffer],
        count: usize,
    ) -> Draw {
        let depth_is_multisampled = target.depth.texture.sample_count() > 1;
        let key = PipelineKey { primitive, format: target.format, depth_is_multisampled };
        let resources = [uniform.into_binding(), target.depth.view().into_binding()]
            .into_iter()
            .chain(storage.iter().map(|buffer| buffer.as_entire_binding()));
        let entries = (0..).zip(resources);
        let entries = entries.map(|(binding, resource)| BindGroupEntry { binding, resource });
        let layout = self.cache.get_bind_group_layout(&key.layout());
        Draw {
            pipeline: self.variants.specialize(&self.cache, &MarkPipelines, key),
            bindings: self.device.create_bind_group("marks", &layout, &Vec::from_iter(entries)),
            quads: count as u32,
            instances: 0..1,
        }
    }
}
