//! The splat pass: one triangle for each splat, from far to near.
//!
//! A list in a storage buffer is indexed by the vertex. Instancing was rejected: three vertices to
//! an instance leave most of a GPU's lanes idle.

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::prelude::*;
use bevy::render::render_phase::{RenderCommand, RenderCommandResult, TrackedRenderPass};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::{ViewDepthTexture, ViewTarget};

use super::draws::SplatDraws;
use crate::globe::Activity;

/// Draws this frame's splats into every slab's picture at once, and lays the farthest over the view.
pub fn draw(
    view: ViewQuery<&ViewTarget>,
    draws: Res<SplatDraws>,
    cache: Res<PipelineCache>,
    activity: Res<Activity>,
    mut context: RenderContext,
) {
    let Some(draw) = draws.get(&view.entity()) else { return };
    if let Some(canvas) = &draw.picture.canvas {
        if let Some(haze) = draw.haze.as_ref().filter(|_| canvas.piece.is_first()) {
            haze.fill(&cache, context.command_encoder());
        }
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("splats"),
            color_attachments: &Vec::from_iter(canvas.attachments()),
            ..default()
        });
        if let Some(pipeline) = cache.get_render_pipeline(draw.pipeline) {
            pass.set_render_pipeline(pipeline);
            pass.set_bind_group(1, &canvas.raster, &[]);
            let total = draw.lists.iter().map(|(_, count)| u64::from(*count)).sum();
            let mut first = 0;
            for (bindings, count) in &draw.lists {
                pass.set_bind_group(0, bindings, &[]);
                for run in canvas.piece.runs(first, *count, total) {
                    pass.draw(3 * run.start..3 * run.end, 0..1);
                    activity.count_splats(run.end - run.start);
                }
                first += u64::from(*count);
            }
        }
    }
    draw.picture.composites[0].draw_behind(view.into_inner(), &cache, &mut context);
}

/// Lays one of the other slabs over the view, in Bevy's transparent pass.
pub struct DrawSlab;

impl RenderCommand<Transparent3d> for DrawSlab {
    type Param = (SRes<SplatDraws>, SRes<PipelineCache>);
    type ViewQuery = (Entity, Read<ViewDepthTexture>);
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        (view, depth): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        (draws, cache): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let (draw, slab) = (draws.into_inner().get(&view), item.batch_range.start as usize);
        if let Some(composite) = draw.and_then(|draw| draw.picture.composites.get(slab)) {
            composite.draw_in_front(depth, cache.into_inner(), pass);
        }
        RenderCommandResult::Success
    }
}
