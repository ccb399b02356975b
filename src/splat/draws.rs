//! Binds what the splat pass needs for each camera.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use bevy::ecs::entity::EntityHashMap;
use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::view::ExtractedView;

use super::pipeline::{LayerUniform, PipelineKey, SplatPipeline};
use super::views::{ExtractedSplats, LayerInView};
use crate::budget::{Gpu, Purpose};
use crate::volume::haze::{Haze, HazeTable};
use crate::volume::picture::{CameraView, Picture, Pictures, Subject};
use crate::volume::slabs::{Slabs, orthographic_near_m, span_of_both};

pub struct SplatDraw {
    pub picture: Picture,
    pub haze: Option<HazeTable>,
    pub pipeline: CachedRenderPipelineId,
    /// From far to near, each with its number of splats. It is empty if nothing is drawn in this frame.
    pub lists: Vec<(BindGroup, u32)>,
}

/// For each view.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct SplatDraws(EntityHashMap<SplatDraw>);

pub fn prepare_draws(
    mut draws: ResMut<SplatDraws>,
    splats: Res<ExtractedSplats>,
    views: Query<CameraView, With<Camera3d>>,
    slabs: Res<Slabs>,
    mut variants: ResMut<SpecializedRenderPipelines<SplatPipeline>>,
    mut pictures: Pictures,
    // There is none without the `VolumePlugin`.
    mut haze: Option<Haze>,
    gpu: Gpu,
) {
    draws.clear();
    for view in &views {
        if !view.has_readable_depth() || !splats.has_layers_for(view.camera.id()) {
            continue;
        }
        let mut specialize = |key| variants.specialize(&gpu.cache, &SplatPipeline, key);
        let plain =
            PipelineKey { depth_is_multisampled: view.samples() > 1, is_in_haze: false, slabs: 1 };
        // Whichever way the camera turns, these are ready.
        pictures.compile_for(&view);
        specialize(plain);
        if haze.as_mut().is_some_and(|haze| haze.compile_for(view.entity)) {
            specialize(PipelineKey { is_in_haze: true, ..plain });
        }

        let mut layers = Vec::from_iter(splats.in_view(view.camera.id(), view.view));
        let Some(mut span_m) = sort_far_to_near(&mut layers, view.view) else { continue };
        let is_split = pictures.splits.views.contains_key(&view.entity);
        if is_split {
            // The haze before each split is looked up too, wherever that lies.
            span_m.x = 0.0;
        }
        let mut plan = haze.as_mut().and_then(|haze| haze.plan(view.entity, span_m));
        let in_haze = PipelineKey { is_in_haze: plan.is_some(), ..plain };
        let wanted =
            PipelineKey { slabs: if is_split { slabs.count(view.entity) } else { 1 }, ..in_haze };
        // Until it is compiled, the splats are drawn whole, or else without the haze.
        let compiled =
            [wanted, in_haze, plain].into_iter().find(|key| gpu.is_compiled(specialize(*key)));
        if compiled != Some(wanted) {
            gpu.activity.mark_busy();
        }
        let key = compiled.unwrap_or(plain);
        plan.take_if(|_| !key.is_in_haze);

        let mut hasher = DefaultHasher::new();
        (compiled, plan.as_ref().map(|plan| plan.inputs)).hash(&mut hasher);
        let uniforms = Vec::from_iter(layers.iter().enumerate().map(|(index, seen)| {
            let bytes = Gpu::bytes_of(&LayerUniform {
                view_from_tree: DMat4::from(seen.view_from_tree).as_mat4(),
                clip_from_view: view.view.clip_from_view,
                view_from_clip: view.view.clip_from_view.as_dmat4().inverse().as_mat4(),
                origin: seen.layer.list.look().tree().origin().as_vec3(),
                exaggeration: splats.exaggeration.factor() as f32,
                haze_range_m: plan.as_ref().map_or(Vec2::ZERO, |plan| plan.range_m),
                extinction_per_m: seen.layer.extinction_per_km.max(0.0) / 1000.0,
            });
            (&bytes, Arc::as_ptr(&seen.layer.list)).hash(&mut hasher);
            gpu.uniform(Purpose { view: view.entity, label: "splat_layer", index }, bytes)
        }));
        let viewport = view.view.viewport;
        let subject = Subject {
            label: "splat_picture",
            inputs: hasher.finish(),
            slabs: key.slabs,
            pixels: URect { min: viewport.xy(), max: viewport.xy() + viewport.zw() },
            is_final: layers.iter().all(|seen| seen.layer.list.is_final),
        };
        let picture = pictures.prepare(&view, subject);

        let mut draw = SplatDraw { picture, haze: None, pipeline: specialize(key), lists: vec![] };
        if let Some(canvas) = &draw.picture.canvas {
            let planned = haze.as_ref().zip(plan.as_ref());
            draw.haze = planned.map(|(haze, plan)| haze.table(&view, plan, canvas.size));
            for (seen, uniform) in layers.iter().zip(&uniforms) {
                for part in &seen.layer.parts {
                    let of_splats = [
                        uniform.as_entire_binding(),
                        part.buffer.as_entire_binding(),
                        view.depth.view().into_binding(),
                    ];
                    let of_haze = draw.haze.iter().flat_map(|table| {
                        [table.texture.into_binding(), table.sampler.into_binding()]
                    });
                    let bindings = gpu.bind(&key.layout(), of_splats.into_iter().chain(of_haze));
                    draw.lists.push((bindings, part.splats));
                }
            }
        }
        draws.insert(view.entity, draw);
    }
}

/// Returns the distances between which they all lie.
fn sort_far_to_near(layers: &mut [LayerInView], view: &ExtractedView) -> Option<Vec2> {
    let near_m = orthographic_near_m(view);
    let distance_m =
        |seen: &LayerInView| near_m.map_or(seen.center.length(), |near_m| -seen.center.z - near_m);
    layers.sort_by(|a, b| distance_m(b).total_cmp(&distance_m(a)).then(a.entity.cmp(&b.entity)));
    let span_m = |seen| Vec2::splat(distance_m(seen)) + Vec2::new(-1.0, 1.0) * seen.radius_m;
    layers.iter().map(span_m).reduce(span_of_both)
}
