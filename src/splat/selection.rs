//! Each camera's choice of splats: within a budget while it moves, and then finer step by step.

use std::sync::Arc;
use std::time::Duration;

use bevy::camera::visibility::RenderLayers;
use bevy::diagnostic::Diagnostics;
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::layer::SplatSteps;
use super::{SplatDetail, SplatLens, SplatPlugin};
use crate::budget::Pace;
use crate::color::TransferFunction;
use crate::field::SampleSeries;
use crate::globe::{Activity, VerticalExaggeration, WorldOrigin};
use crate::loading::{Preloading, Reported};
use crate::splat_tree::{Detail, Eye, Lens, Look, Plane, Splat};
use crate::volume::{ClipBox, Slices};

/// At rest, each step draws about four times as many splats as the last.
const REFINEMENT: f32 = 2.0;
/// A camera that stands still for one frame may only be waiting for the next move of the pointer.
const REST: Duration = Duration::from_millis(150);

/// What one camera draws of a layer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SplatCount {
    /// The number of splats.
    pub splats: usize,
    /// How many of them are single samples.
    pub samples: usize,
    /// How many of the others are of each level of the tree.
    pub by_level: [usize; 31],
    /// The screen metric that they meet, which is looser than asked while the camera moves.
    pub pixels: f32,
    /// How long it took to choose and order them, and to write the list that is uploaded.
    pub time: Duration,
    /// How many selections have been made so far.
    pub selections: u64,
}

/// On each [`Splats`](super::Splats): what each camera draws of it.
#[derive(Component, Default)]
pub struct SplatSelections {
    pub(super) cameras: EntityHashMap<Selector>,
    pub(super) extinction_per_km: f32,
    tree_samples: usize,
    tree_bytes: usize,
    gate_step: usize,
}

impl SplatSelections {
    /// What a camera draws.
    pub fn of(&self, camera: Entity) -> Option<&SplatCount> {
        self.cameras.get(&camera)?.chosen.as_ref().map(|chosen| &chosen.count)
    }

    /// The number of samples in the tree.
    pub fn tree_samples(&self) -> usize {
        self.tree_samples
    }

    /// How many gates along a ray each sample stands for: 1 unless the tree's budget was short.
    pub fn gate_step(&self) -> usize {
        self.gate_step.max(1)
    }

    /// The memory that the tree holds.
    pub fn tree_bytes(&self) -> usize {
        self.tree_bytes
    }
}

#[derive(Clone)]
struct Request {
    look: Arc<Look>,
    eye: Eye,
    detail: SplatDetail,
}

impl PartialEq for Request {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.look, &other.look)
            && (&self.eye, &self.detail) == (&other.eye, &other.detail)
    }
}

/// The splats chosen for a camera, from far to near.
pub struct SplatList {
    request: Request,
    pub splats: Vec<Splat>,
    count: SplatCount,
    /// Whether it is as fine as it will get.
    pub is_final: bool,
}

impl SplatList {
    pub fn look(&self) -> &Look {
        &self.request.look
    }
}

/// Keeps one camera's list of one layer up to date.
#[derive(Default)]
pub struct Selector {
    pub chosen: Option<Arc<SplatList>>,
    task: Option<Task<SplatList>>,
    /// What was last asked for, and since when.
    asked: Option<(Request, Instant)>,
}

impl Request {
    /// Starts from a screen metric, and loosens it until the budget holds.
    fn choose(
        self,
        mut pixels: f32,
        budget: usize,
        is_resting: bool,
        selections: u64,
    ) -> SplatList {
        let _span = info_span!("select_splats").entered();
        let start = Instant::now();
        let wanted_px = pixels;
        let selection = loop {
            // A lens or a budget of 0 could leave even the coarsest choice too large.
            let budget = if pixels < 1e6 { budget } else { usize::MAX };
            match self.look.select(
                &self.eye,
                &Detail { pixels, ..self.detail.metrics.clone() },
                budget,
            ) {
                Some(selection) => break selection,
                None => pixels = (1.3 * pixels).max(0.5),
            }
        };
        let (splats, samples) = (selection.count(), selection.sample_count());
        let mut count = SplatCount { splats, samples, pixels, selections, ..default() };
        selection.levels(&self.look).for_each(|level| count.by_level[usize::from(level)] += 1);
        let is_final =
            pixels <= self.detail.metrics.pixels.max(0.0) || is_resting && pixels > wanted_px;
        let splats = self.look.gather(&selection, &self.eye, self.detail.color_by_level);
        count.time = start.elapsed();
        SplatList { splats, request: self, count, is_final }
    }
}

impl Selector {
    fn has_chosen_from(&self, look: &Arc<Look>) -> bool {
        self.chosen.as_ref().is_some_and(|chosen| Arc::ptr_eq(&chosen.request.look, look))
    }

    /// Returns whether there is more to do. `texel_px` is the size of a coarse picture's texels.
    fn follow(&mut self, request: Request, moving_budget: usize, texel_px: f32) -> bool {
        if let Some(chosen) = self.task.as_mut().and_then(check_ready) {
            self.chosen = Some(Arc::new(chosen));
            self.task = None;
        }
        let (_, since) = self
            .asked
            .take()
            .filter(|(asked, _)| *asked == request)
            .unwrap_or((request.clone(), Instant::now()));
        self.asked = Some((request.clone(), since));
        let is_current = self.chosen.as_ref().is_some_and(|chosen| chosen.request == request);
        let last = self.chosen.as_ref().map(|chosen| &chosen.count);
        if is_current && self.chosen.as_ref().is_some_and(|chosen| chosen.is_final) {
            self.task = None;
            return false;
        } else if self.task.is_some() || is_current && since.elapsed() < REST {
            return true;
        }
        let (finest_px, budget) =
            (request.detail.metrics.pixels.max(0.0), request.detail.resting_budget);
        let (pixels, budget) = match last {
            Some(last) if is_current => {
                (if last.pixels > 1.0 { last.pixels / REFINEMENT } else { 0.0 }, budget)
            }
            // The count goes about as the inverse square of the metric.
            Some(last) => (
                (1.1 * last.pixels * (last.splats as f32 / moving_budget.max(1) as f32).sqrt())
                    .max(finest_px * texel_px),
                moving_budget.min(budget),
            ),
            None => (finest_px, moving_budget.min(budget)),
        };
        let selections = last.map_or(0, |last| last.selections) + 1;
        self.task = Some(AsyncComputeTaskPool::get().spawn(async move {
            request.choose(pixels.max(finest_px), budget, is_current, selections)
        }));
        true
    }
}

pub(super) fn follow_cameras(
    mut commands: Commands,
    mut layers: Query<(
        Entity,
        &SplatSteps,
        Option<&TransferFunction>,
        &InheritedVisibility,
        Option<&RenderLayers>,
        &mut SplatSelections,
        &mut Reported<SampleSeries>,
    )>,
    cameras: Query<
        (
            Entity,
            &Camera,
            Has<Preloading>,
            &GlobalTransform,
            Option<&SplatLens>,
            Option<&RenderLayers>,
        ),
        With<Camera3d>,
    >,
    (origin, exaggeration): (Res<WorldOrigin>, Res<VerticalExaggeration>),
    (clip, slices, detail): (Res<ClipBox>, Res<Slices>, Res<SplatDetail>),
    adapter: Option<Res<RenderAdapterInfo>>,
    pace: Res<Pace>,
    activity: Res<Activity>,
    mut diagnostics: Diagnostics,
) {
    let is_software = adapter.is_some_and(|info| info.device_type == wgpu::DeviceType::Cpu);
    let moving_budget = detail.moving_budget.unwrap_or(if is_software { 40_000 } else { 600_000 });
    let levels = slices
        .heights_m
        .iter()
        .take(Slices::MAX_HEIGHTS)
        .map(|height_m| Plane::Level(*height_m as f32));
    let planes: Vec<Plane> =
        levels.chain(slices.section.map(|(from, to)| Plane::between(from, to))).collect();
    let mut splats_drawn = 0;
    for (layer, steps, transfer, visibility, render_layers, mut selections, mut reported) in
        &mut layers
    {
        let mut before = std::mem::take(&mut selections.cameras);
        let Some((shown, transfer)) = steps.loader.shown.as_ref().zip(transfer) else { continue };
        let look = &shown.data.look;
        selections.extinction_per_km = shown.data.legend.extinction_per_km(transfer).unwrap_or(0.0);
        selections.tree_samples = look.tree().root().count();
        selections.tree_bytes = look.bytes();
        selections.gate_step = look.tree().gate_step();
        let mut is_awaited = false;
        for (entity, camera, is_preloading, transform, lens, camera_layers) in &cameras {
            let sees = visibility.get()
                && camera_layers.unwrap_or_default().intersects(render_layers.unwrap_or_default());
            let Some(size) = camera.logical_viewport_size().filter(|_| {
                sees && transform.affine().is_finite() && camera.clip_from_view().is_finite()
            }) else {
                continue;
            };
            if !camera.is_active && !is_preloading {
                // It keeps what it has for when it wakes, unless that would keep an old tree alive.
                let kept = before.remove(&entity).filter(|selector| selector.has_chosen_from(look));
                selections.cameras.extend(kept.map(|selector| (entity, selector)));
                continue;
            }
            let scale_factor = camera.target_scaling_factor().unwrap_or(1.0);
            let texel_px = (pace.scale() * scale_factor).recip();
            let texel_px = if pace.scale() < 1.0 { texel_px } else { 0.0 };
            let in_logical_pixels = |SplatLens(lens): &SplatLens| Lens {
                center_px: lens.center_px / scale_factor,
                radius_px: lens.radius_px / scale_factor,
                ..*lens
            };
            let eye = Eye {
                exaggeration: exaggeration.factor() as f32,
                region: clip.region.filter(|region| region.validate().is_ok()),
                altitudes_m: clip.heights_m().map(|height_m| height_m as f32),
                lens: lens.map(in_logical_pixels),
                planes: planes.clone(),
                ..Eye::new(
                    **origin,
                    transform.affine().as_daffine3(),
                    camera.clip_from_view().as_dmat4(),
                    size,
                )
            };
            let mut selector = before.remove(&entity).unwrap_or_default();
            let request = Request { look: look.clone(), eye, detail: detail.clone() };
            if selector.follow(request, moving_budget, texel_px) {
                activity.mark_busy();
            }
            is_awaited |= !selector.has_chosen_from(look);
            splats_drawn += selector.chosen.as_ref().map_or(0, |chosen| chosen.count.splats);
            selections.cameras.insert(entity, selector);
        }
        if !is_awaited {
            reported.ready(&mut commands, layer, &shown.request.series);
        }
    }
    diagnostics.add_measurement(&SplatPlugin::SPLATS_DRAWN, || splats_drawn as f64);
}
