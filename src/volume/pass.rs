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
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};

use super::draws::{Draw, VolumeDraws};
use super::picture::Canvas;
use crate::globe::Activity;

/// Casts this frame's rays into each slab's picture, and lays the farthest over the view.
pub fn ray_cast(
    view: ViewQuery<(&ViewTarget, &ExtractedView)>,
    all_draws: Res<VolumeDraws>,
    cache: Res<PipelineCache>,
    activity: Res<Activity>,
    mut context: RenderContext,
) {
    let Some(of_view) = all_draws.get(&view.entity()) else { return };
    let Some(picture) = &of_view.picture else { return };
    let (target, view) = view.into_inner();
    if let Some(canvas) = &picture.canvas {
        for (slab, attachment) in (0..).zip(canvas.attachments()) {
            let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
                label: Some("volume_ray_cast"),
                color_attachments: &[attachment],
                ..default()
            });
            for draw in &of_view.draws {
                let pipeline = if slab == 0 { Some(draw.back) } else { draw.front };
                let Some(pipeline) = pipeline.and_then(|id| cache.get_render_pipeline(id)) else {
                    continue;
                };
                pass.set_render_pipeline(pipeline);
                pass.set_bind_group(0, &draw.volumes, &[]);
                pass.set_bind_group(1, &canvas.raster, &[]);
                for band in canvas.piece.bands(covered_texels(draw, view, canvas)) {
                    pass.set_scissor_rect(band.min.x, band.min.y, band.width(), band.height());
                    pass.draw(0..3, slab..slab + 1);
                    activity.count_rays(band.size().element_product());
                }
            }
        }
    }
    picture.composites[0].draw_behind(target, &cache, &mut context);
}

fn covered_texels(draw: &Draw, view: &ExtractedView, canvas: &Canvas) -> URect {
    let texels_per_pixel = canvas.size.as_dvec2() / view.viewport.zw().as_dvec2();
    let in_picture = |pixel: UVec2| (pixel - view.viewport.xy()).as_dvec2() * texels_per_pixel;
    URect {
        min: in_picture(draw.pixels.min).floor().as_uvec2(),
        max: in_picture(draw.pixels.max).ceil().as_uvec2().min(canvas.size),
    }
}

/// Lays one of the other slabs over the view, in Bevy's transparent pass.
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
        let picture = draws.into_inner().get(&view).and_then(|of_view| of_view.picture.as_ref());
        let slab = item.batch_range.start as usize;
        if let Some(composite) = picture.and_then(|picture| picture.composites.get(slab)) {
            composite.draw_in_front(depth, cache.into_inner(), pass);
        }
        RenderCommandResult::Success
    }
}
