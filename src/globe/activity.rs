use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use bevy::prelude::*;
use bevy::render::render_resource::PipelineCache;
use bevy::render::{Render, RenderApp, RenderSystems};
use bevy::window::RequestRedraw;

/// One piece of work may set off the next a frame later, and rendering runs a frame behind.
const SETTLING_FRAMES: u32 = 3;

/// Whether anything is still loading, computing, refining or compiling.
///
/// While anything is, redraws are requested, so a window may otherwise sleep between events.
#[derive(Resource, Clone, Default)]
pub struct Activity {
    quiet_frames: Arc<AtomicU32>,
    totals: Arc<Totals>,
}

#[derive(Default)]
struct Totals {
    uploaded_bytes: AtomicU64,
    rays: AtomicU64,
    splats: AtomicU64,
    gpu_objects: AtomicU64,
}

impl Activity {
    /// Says that the picture is not final in this frame.
    pub fn mark_busy(&self) {
        self.quiet_frames.store(0, Ordering::Relaxed);
    }

    /// How much of the layers' data has been sent to the GPU so far. Uniforms do not count.
    pub fn uploaded_bytes(&self) -> u64 {
        self.totals.uploaded_bytes.load(Ordering::Relaxed)
    }

    /// How many rays have been cast through volumes so far, each slab of a ray counting as one.
    pub fn rays_cast(&self) -> u64 {
        self.totals.rays.load(Ordering::Relaxed)
    }

    /// How many splats have been drawn so far. A picture that is reused adds none.
    pub fn splats_drawn(&self) -> u64 {
        self.totals.splats.load(Ordering::Relaxed)
    }

    /// How many buffers, pictures and bind groups have been made so far for drawing volumes and splats.
    pub fn gpu_objects_made(&self) -> u64 {
        self.totals.gpu_objects.load(Ordering::Relaxed)
    }

    pub(crate) fn count_rays(&self, rays: u32) {
        self.totals.rays.fetch_add(rays.into(), Ordering::Relaxed);
    }

    pub(crate) fn count_splats(&self, splats: u32) {
        self.totals.splats.fetch_add(splats.into(), Ordering::Relaxed);
    }

    pub(crate) fn count_gpu_object(&self) {
        self.totals.gpu_objects.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn count_upload(&self, bytes: usize) {
        self.totals.uploaded_bytes.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// Whether the picture is final.
    pub fn is_idle(&self) -> bool {
        self.quiet_frames.load(Ordering::Relaxed) >= SETTLING_FRAMES
    }
}

pub(super) fn plugin(app: &mut App) {
    let activity = Activity::default();
    app.insert_resource(activity.clone())
        .add_systems(Last, (super::ground::await_blocks, count_frame).chain());
    if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
        render_app
            .insert_resource(activity)
            .add_systems(Render, watch_pipelines.in_set(RenderSystems::Cleanup));
    }
}

pub(crate) fn count_frame(
    activity: Res<Activity>,
    redraws: Option<ResMut<Messages<RequestRedraw>>>,
) {
    if !activity.is_idle() {
        activity.quiet_frames.fetch_add(1, Ordering::Relaxed);
        if let Some(mut redraws) = redraws {
            redraws.write(RequestRedraw);
        }
    }
}

fn watch_pipelines(activity: Res<Activity>, pipelines: Res<PipelineCache>) {
    if pipelines.waiting_pipelines().next().is_some() {
        activity.mark_busy();
    }
}
