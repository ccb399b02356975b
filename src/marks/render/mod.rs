//! The marks pass: a quad for each segment, dot and name, made in the vertex shader from a record
//! in a storage buffer.

mod pipelines;
mod prepare;
pub mod records;

use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::schedule::Core3d;
use bevy::core_pipeline::tonemapping::tonemapping;
use bevy::prelude::*;
use bevy::render::render_resource::{
    PipelineCache, RenderPassDescriptor, SpecializedRenderPipelines,
};
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::{ExtractedView, ViewTarget};
use bevy::render::{Extract, Render, RenderApp, RenderSystems};

use super::MarkSystems;
use super::layout::Layouts;
use crate::shaders;

pub fn plugin(app: &mut App) {
    shaders::embed!(
        app,
        "marks/view.wgsl",
        "marks/lines.wgsl",
        "marks/dots.wgsl",
        "marks/names.wgsl"
    );
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    let draw_set = MarkSystems::Draw.in_set(Core3dSystems::PostProcess).after(tonemapping);
    // Bevy's own UI is drawn after this set, but egui may be drawn at any time during it.
    #[cfg(feature = "inspector")]
    let draw_set = draw_set.before(bevy_egui::render::egui_pass);
    render_app
        .init_resource::<Layouts>()
        .init_resource::<prepare::MarkDraws>()
        .init_resource::<SpecializedRenderPipelines<pipelines::MarkPipelines>>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, prepare::prepare.in_set(RenderSystems::PrepareBindGroups))
        .configure_sets(Core3d, draw_set)
        .add_systems(Core3d, draw.in_set(MarkSystems::Draw));
}

fn extract(mut extracted: ResMut<Layouts>, layouts: Extract<Res<Layouts>>) {
    if layouts.is_changed() {
        *extracted = layouts.clone();
    }
}

fn draw(
    view: ViewQuery<(&ViewTarget, &ExtractedView)>,
    all_draws: Res<prepare::MarkDraws>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let Some(prepared) = all_draws.get(&view.entity()).filter(|view| !view.draws.is_empty()) else {
        return;
    };
    let (target, view) = view.into_inner();
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("marks"),
        color_attachments: &[Some(target.get_unsampled_color_attachment())],
        ..default()
    });
    let [left, top, width, height] = view.viewport.as_vec4().to_array();
    pass.set_viewport(left, top, width, height, 0.0, 1.0);
    for draw in &prepared.draws {
        let Some(pipeline) = cache.get_render_pipeline(draw.pipeline) else { continue };
        pass.set_render_pipeline(pipeline);
        pass.set_bind_group(0, &draw.bindings, &[]);
        pass.draw(0..6 * draw.quads, draw.instances.clone());
    }
}
