//! Draws the depth of each group of transparent meshes into a channel of one texture.
//!
//! A mesh is drawn by a copy of its own pipeline that has no fragment stage, so any material will do.

use std::collections::HashMap;

use bevy::core_pipeline::FullscreenShader;
use bevy::core_pipeline::core_3d::{CORE_3D_DEPTH_FORMAT, Transparent3d};
use bevy::ecs::entity::EntityHashMap;
use bevy::pbr::DrawMaterial;
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::render_phase::{DrawFunctions, ViewSortedRenderPhases};
use bevy::render::render_resource::binding_types::{
    texture_depth_2d, texture_depth_2d_multisampled,
};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::texture::TextureCache;
use bevy::render::view::{ExtractedView, ViewDepthTexture};
use bevy::shader::ShaderDefVal;

use super::{MAX_GROUPS, Slabs, ignored_depth};
use crate::budget::Gpu;
use crate::shaders;

const FORMAT: TextureFormat = TextureFormat::Rgba32Float;
const CHANNELS: [ColorWrites; MAX_GROUPS] =
    [ColorWrites::RED, ColorWrites::GREEN, ColorWrites::BLUE];

pub struct ViewSplits {
    /// In each group's channel, the nearest depth value of it and the groups behind it; 0 for none.
    pub splits: TextureView,
    /// What the meshes are drawn into. It is like the view's own depth texture.
    pub mesh_depth: TextureView,
    bindings: BindGroup,
    /// For each group.
    pipelines: Vec<CachedRenderPipelineId>,
}

#[derive(Resource)]
pub struct SplitTextures {
    /// Only of the views that have more than one slab.
    pub views: EntityHashMap<ViewSplits>,
    /// One texel that says that there is no split.
    pub unsplit: TextureView,
    /// By the meshes' own pipelines.
    depth_pipelines: HashMap<CachedRenderPipelineId, CachedRenderPipelineId>,
    /// By the samples in a pixel and the group.
    split_pipelines: HashMap<(u32, usize), CachedRenderPipelineId>,
}

fn texture(
    label: &'static str,
    size: Extent3d,
    format: TextureFormat,
) -> TextureDescriptor<'static> {
    TextureDescriptor {
        label: Some(label),
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    }
}

pub fn init(mut commands: Commands, device: Res<RenderDevice>) {
    let unsplit = device.create_texture(&texture("unsplit", default(), FORMAT));
    commands.insert_resource(SplitTextures {
        views: default(),
        unsplit: unsplit.create_view(&default()),
        depth_pipelines: default(),
        split_pipelines: default(),
    });
}

fn layout(samples: u32) -> BindGroupLayoutDescriptor {
    let depth = if samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() };
    let entries = BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, (depth, depth));
    BindGroupLayoutDescriptor::new("slab_splits", &entries)
}

fn split_pipeline(samples: u32, group: usize, vertex: VertexState) -> RenderPipelineDescriptor {
    let mut shader_defs = vec![ShaderDefVal::Int("SAMPLES".into(), samples as i32)];
    shader_defs.extend((samples > 1).then(|| "MULTISAMPLED".into()));
    let target = ColorTargetState { format: FORMAT, blend: None, write_mask: CHANNELS[group] };
    RenderPipelineDescriptor {
        label: Some("slab_splits".into()),
        layout: vec![layout(samples)],
        vertex,
        fragment: Some(FragmentState {
            shader: shaders::handle("volume/splits.wgsl"),
            shader_defs,
            targets: vec![Some(target)],
            ..default()
        }),
        ..default()
    }
}

fn depth_pipeline(of_mesh: &RenderPipelineDescriptor) -> RenderPipelineDescriptor {
    RenderPipelineDescriptor {
        label: Some("transparent_depth".into()),
        fragment: None,
        depth_stencil: Some(DepthStencilState {
            depth_write_enabled: Some(true),
            depth_compare: Some(CompareFunction::GreaterEqual),
            ..of_mesh.depth_stencil.clone().unwrap_or_else(ignored_depth)
        }),
        multisample: MultisampleState { alpha_to_coverage_enabled: false, ..of_mesh.multisample },
        ..of_mesh.clone()
    }
}

pub fn prepare_splits(
    mut textures: ResMut<SplitTextures>,
    slabs: Res<Slabs>,
    views: Query<(&ExtractedView, &ViewDepthTexture)>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
    mut texture_cache: ResMut<TextureCache>,
    fullscreen: Res<FullscreenShader>,
    gpu: Gpu,
) {
    let Gpu { device, cache, activity, .. } = &gpu;
    textures.views.clear();
    let draws_mesh = draw_functions.read().get_id::<DrawMaterial>();
    for (entity, groups) in &slabs.groups {
        let Ok((view, depth)) = views.get(*entity) else { continue };
        let Some(phase) = phases.get(&view.retained_view_entity) else { continue };
        if !depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING) {
            continue;
        }
        for item in phase.items.values().filter(|item| Some(item.draw_function) == draws_mesh) {
            // A pipeline's descriptor cannot be asked for while it is still queued.
            if cache.get_render_pipeline(item.pipeline).is_some() {
                textures.depth_pipelines.entry(item.pipeline).or_insert_with(|| {
                    activity.mark_busy();
                    let of_mesh = cache.get_render_pipeline_descriptor(item.pipeline);
                    cache.queue_render_pipeline(depth_pipeline(of_mesh))
                });
            }
        }
        let (size, samples) = (depth.texture.size(), depth.texture.sample_count());
        let pipelines = Vec::from_iter((0..groups.len()).map(|group| {
            *textures.split_pipelines.entry((samples, group)).or_insert_with(|| {
                let vertex = fullscreen.to_vertex_state();
                cache.queue_render_pipeline(split_pipeline(samples, group, vertex))
            })
        }));
        let splits = texture_cache.get(device, texture("slab_splits", size, FORMAT)).default_view;
        let like_depth = TextureDescriptor {
            sample_count: samples,
            ..texture("transparent_depth", size, CORE_3D_DEPTH_FORMAT)
        };
        let mesh_depth = texture_cache.get(device, like_depth).default_view;
        let depths = [mesh_depth.into_binding(), depth.view().into_binding()];
        let bindings = gpu.bind(&layout(samples), depths);
        textures.views.insert(*entity, ViewSplits { splits, mesh_depth, bindings, pipelines });
    }
}

pub fn draw_splits(
    world: &World,
    view: ViewQuery<(&ExtractedCamera, &ExtractedView)>,
    slabs: Res<Slabs>,
    textures: Res<SplitTextures>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let entity = view.entity();
    let (camera, view) = view.into_inner();
    let (Some(groups), Some(targets), Some(phase)) = (
        slabs.groups.get(&entity),
        textures.views.get(&entity),
        phases.get(&view.retained_view_entity),
    ) else {
        return;
    };
    let _span = info_span!("draw_slab_splits").entered();
    let mut draw_functions = draw_functions.write();
    draw_functions.prepare(world);
    let draws_mesh = draw_functions.get_id::<DrawMaterial>();
    let Some(draw_mesh) = draws_mesh.and_then(|id| draw_functions.get_mut(id)) else { return };

    for (group, (items, pipeline)) in groups.iter().zip(&targets.pipelines).enumerate() {
        // The groups behind stay in the depth, so that no split lies behind an earlier one.
        let load = if group == 0 { LoadOp::Clear(0.0) } else { LoadOp::Load };
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("transparent_depth"),
            depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
                view: &targets.mesh_depth,
                depth_ops: Some(Operations { load, store: StoreOp::Store }),
                stencil_ops: None,
            }),
            ..default()
        });
        if let Some(viewport) = &camera.viewport {
            pass.set_camera_viewport(viewport);
        }
        let mut index = items.start;
        while let Some((_, item)) = phase.items.get_index(index).filter(|_| index < items.end) {
            // The first item of a batch draws all of it.
            index += item.batch_range.len().max(1);
            let is_drawn = Some(item.draw_function) == draws_mesh && !item.batch_range.is_empty();
            let Some(pipeline) = textures.depth_pipelines.get(&item.pipeline).filter(|_| is_drawn)
            else {
                continue;
            };
            let depth_item = Transparent3d {
                pipeline: *pipeline,
                batch_range: item.batch_range.clone(),
                extra_index: item.extra_index.clone(),
                ..*item
            };
            if let Err(error) = draw_mesh.draw(world, &mut pass, entity, &depth_item) {
                error_once!("a transparent mesh's depth could not be drawn: {error}");
            }
        }
        drop(pass);

        let load = if group == 0 { LoadOp::Clear(default()) } else { LoadOp::Load };
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("slab_splits"),
            color_attachments: &[Some(RenderPassColorAttachment {
                view: &targets.splits,
                depth_slice: None,
                resolve_target: None,
                ops: Operations { load, store: StoreOp::Store },
            })],
            ..default()
        });
        if let Some(viewport) = &camera.viewport {
            pass.set_camera_viewport(viewport);
        }
        if let Some(pipeline) = cache.get_render_pipeline(*pipeline) {
            pass.set_render_pipeline(pipeline);
            pass.set_bind_group(0, &targets.bindings, &[]);
            pass.draw(0..3, 0..1);
        }
    }
}
