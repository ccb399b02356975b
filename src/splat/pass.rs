//! The splat pass: one triangle for each splat, from far to near.
//!
//! A list in a storage buffer is indexed by the vertex. Instancing was rejected: three vertices to
//! an instance leave most of a GPU's lanes idle.

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::SRes;
use bevy::prelude::*;
use bevy::render::render_phase::{RenderCommand, RenderCommandResult, TrackedRenderPass};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::{ExtractedView, ViewTarget};

use super::draws::{SlabPicture, SplatDraws};

/// Draws every slab's picture at once, and lays the farthest over the view.
pub fn draw(
    view: ViewQuery<(&ViewTarget, &ExtractedView)>,
    draws: Res<SplatDraws>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let Some(draw) = draws.get(&view.entity()) else { return };
    let has_haze =
        draw.haze.as_ref().is_none_or(|haze| haze.fill(&cache, context.command_encoder()));
    let (target, view) = view.into_inner();
    let [left, top, width, height] = view.viewport.as_vec4().to_array();
    let cleared = Vec::from_iter(draw.slabs.iter().map(|slab| {
        Some(RenderPassColorAttachment {
            view: &slab.picture,
            depth_slice: None,
            resolve_target: None,
            ops: default(),
        })
    }));
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("splats"),
        color_attachments: &cleared,
        ..default()
    });
    if let Some(pipeline) = cache.get_render_pipeline(draw.pipeline).filter(|_| has_haze) {
        pass.set_viewport(left, top, width, height, 0.0, 1.0);
        pass.set_render_pipeline(pipeline);
        for (bindings, count) in &draw.lists {
            pass.set_bind_group(0, bindings, &[]);
            pass.draw(0..3 * count, 0..1);
        }
    }
    drop(pass);

    let attachments = [Some(target.get_color_attachment())];
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("splat_composite"),
        color_attachments: &attachments,
        ..default()
    });
    pass.set_viewport(left, top, width, height, 0.0, 1.0);
    composite(&mut pass, &cache, &draw.slabs[0]);
}

fn composite<'w>(
    pass: &mut TrackedRenderPass<'w>,
    cache: &'w PipelineCache,
    slab: &'w SlabPicture,
) {
    let Some(pipeline) = cache.get_render_pipeline(slab.composite) else { return };
    pass.set_render_pipeline(pipeline);
    pass.set_bind_group(0, &slab.bindings, &[]);
    pass.draw(0..3, 0..1);
}

/// Lays one of the other slabs over the view, in Bevy's transparent pass.
pub struct DrawSlab;

impl RenderCommand<Transparent3d> for DrawSlab {
    type Param = (SRes<SplatDraws>, SRes<PipelineCache>);
    type ViewQuery = Entity;
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        view: Entity,
        _: Option<()>,
        (draws, cache): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let draw = draws.into_inner().get(&view);
        if let Some(slab) = draw.and_then(|draw| draw.slabs.get(item.batch_range.start as usize)) {
            composite(pass, cache.into_inner(), slab);
        }
        RenderCommandResult::Success
    }
}
