//! Each camera's choice of splats: within a budget while it moves, and then finer step by step.

use std::sync::Arc;
use std::time::Duration;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::layer::Building;
use super::{SplatDetail, SplatLens};
use crate::color::TransferFunction;
use crate::globe::{Activity, VerticalExaggeration, WorldOrigin};
use crate::splat_tree::{Detail, Eye, Look, Plane, Splat};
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
    /// How long it took to choose and order them.
    pub time: Duration,
    /// How many selections have been made so far.
    pub selections: u64,
}

/// On each [`Splats`](super::Splats): what each camera draws of it.
#[derive(Component, Default)]
pub struct SplatSelections {
    pub(super) cameras: EntityHashMap<Following>,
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

pub struct Chosen {
    request: Request,
    pub splats: Vec<Splat>,
    count: SplatCount,
    /// Whether it is as fine as it will get.
    is_final: bool,
}

impl Chosen {
    pub fn look(&self) -> &Look {
        &self.request.look
    }
}

#[derive(Default)]
pub struct Following {
    pub chosen: Option<Arc<Chosen>>,
    task: Option<Task<Chosen>>,
    /// What was last asked for, and since when.
    asked: Option<(Request, Instant)>,
}

impl Request {
    /// Starts from a screen metric, and loosens it until the budget holds.
    fn choose(self, mut pixels: f32, budget: usize, is_resting: bool, selections: u64) -> Chosen {
        let (start, wanted_px) = (Instant::now(), pixels);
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
        let mut count =
            SplatCount { splats, samples, pixels, time: start.elapsed(), selections, ..default() };
        selection.levels(&self.look).for_each(|level| count.by_level[usize::from(level)] += 1);
        let is_final =
            pixels <= self.detail.metrics.pixels.max(0.0) || is_resting && pixels > wanted_px;
        Chosen {
            splats: self.look.gather(&selection, &self.eye, self.detail.color_by_level),
            request: self,
            count,
            is_final,
        }
    }
}

impl Following {
    /// Returns whether there is more to do.
    fn follow(&mut self, request: Request, moving_budget: usize) -> bool {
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
                1.1 * last.pixels * (last.splats as f32 / moving_budget.max(1) as f32).sqrt(),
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
    mut layers: Query<(
        &Building,
        &TransferFunction,
        &Visibility,
        Option<&RenderLayers>,
        &mut SplatSelections,
    )>,
    cameras: Query<
        (Entity, &Camera, &GlobalTransform, Option<&SplatLens>, Option<&RenderLayers>),
        With<Camera3d>,
    >,
    (origin, exaggeration): (Res<WorldOrigin>, Res<VerticalExaggeration>),
    (clip, slices, detail): (Res<ClipBox>, Res<Slices>, Res<SplatDetail>),
    adapter: Option<Res<RenderAdapterInfo>>,
    activity: Res<Activity>,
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
    for (building, transfer, visibility, own_layers, mut selections) in &mut layers {
        let mut before = std::mem::take(&mut selections.cameras);
        let Some((look, extinction_per_km)) =
            building.look(transfer).filter(|_| *visibility != Visibility::Hidden)
        else {
            continue;
        };
        selections.extinction_per_km = extinction_per_km;
        selections.tree_samples = look.tree().root().count();
        selections.tree_bytes = look.bytes();
        selections.gate_step = look.tree().gate_step();
        for (entity, camera, transform, lens, seen_layers) in &cameras {
            let sees = seen_layers.unwrap_or_default().intersects(own_layers.unwrap_or_default());
            let Some(size) = camera.physical_viewport_size().filter(|_| {
                sees && transform.affine().is_finite() && camera.clip_from_view().is_finite()
            }) else {
                continue;
            };
            let eye = Eye {
                exaggeration: exaggeration.factor() as f32,
                region: clip.region.filter(|region| region.validate().is_ok()),
                altitudes_m: clip.heights_m().map(|height_m| height_m as f32),
                lens: lens.map(|lens| lens.0),
                planes: planes.clone(),
                ..Eye::new(
                    **origin,
                    transform.affine().as_daffine3(),
                    camera.clip_from_view().as_dmat4(),
                    size.as_vec2(),
                )
            };
            let mut following = before.remove(&entity).unwrap_or_default();
            if following
                .follow(Request { look: look.clone(), eye, detail: detail.clone() }, moving_budget)
            {
                activity.mark_busy();
            }
            selections.cameras.insert(entity, following);
        }
    }
}
