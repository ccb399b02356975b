//! Learns how many pixels a changing frame can afford, and notes which cameras move.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bevy::camera::{Camera3dDepthLoadOp, CameraUpdateSystems};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::core_pipeline::prepass::{DepthPrepass, MotionVectorPrepass, NormalPrepass};
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::render::{Extract, MainWorld, RenderApp};
use bevy::window::RequestRedraw;

use super::{BudgetSystems, FrameBudget};
use crate::globe::{Activity, GlobeCamera, WorldOrigin};

/// What stands still for one frame may only be waiting for the next move of the pointer.
pub const REST: Duration = Duration::from_millis(150);
/// The pixels of a changing frame until one has been timed: few enough for the weakest of each kind.
const FIRST_HARDWARE_PIXELS: f32 = 400e3;
const FIRST_SOFTWARE_PIXELS: f32 = 40e3;
/// A new scale shows in the frame time only after the frames that are already on their way.
const FRAMES_TO_JUDGE: u32 = 4;
/// In shares of the target: frame times that leave the scale alone, and the one that a new scale aims at.
const TOLERATED: std::ops::RangeInclusive<f32> = 0.65..=1.15;
const AIM: f32 = 0.85;
/// The scene has this many pixels along a side for each of a coarse picture, if the view has as many.
const SCENE_PIXELS_PER_RAY: f32 = 3.0;
/// Above this scale, stretching the scene would cost what shrinking it saves.
const GREATEST_SCENE_SCALE: f32 = 0.8;
/// A piece has the pixels of this many coarse pictures, if it then stays within the time below.
const COARSE_PICTURES_PER_PIECE: f32 = 4.0;
const LONGEST_PIECE: Duration = Duration::from_millis(400);
/// A software GPU has no time-out, and draws the terrain again for each piece at great cost.
const MOST_SOFTWARE_PIECES: u32 = 3;

#[derive(Clone)]
struct Motion {
    pose: u64,
    /// `None` at rest.
    last_moved: Option<Instant>,
    is_still: bool,
    can_shrink: bool,
}

/// The same in the main world and, from its extraction, in the render world.
#[derive(Resource, Clone, Default)]
pub struct Pace {
    budget: FrameBudget,
    is_software: bool,
    /// Of all active 3D cameras.
    view_pixels: f32,
    /// What a changing frame can afford, and how long the last took. `None` until one has been timed.
    afforded_pixels: Option<f32>,
    frame_time: Option<Duration>,
    /// By the active 3D cameras of the main world.
    cameras: EntityHashMap<Motion>,
    has_changed: Arc<AtomicBool>,
    wants_frame: Arc<AtomicBool>,
}

impl Pace {
    pub fn is_enabled(&self) -> bool {
        self.budget.enabled
    }

    /// Of a coarse picture.
    pub fn scale(&self) -> f32 {
        if !self.budget.enabled {
            return 1.0;
        }
        let first = if self.is_software { FIRST_SOFTWARE_PIXELS } else { FIRST_HARDWARE_PIXELS };
        let share = self.afforded_pixels.unwrap_or(first) / self.view_pixels.max(1.0);
        share.sqrt().max(self.budget.least_scale).clamp(1.0 / 32.0, 1.0)
    }

    /// How many pieces a fine picture is drawn in.
    pub fn pieces(&self) -> u32 {
        let in_time = self.frame_time.map_or(1.0, |time| LONGEST_PIECE.div_duration_f32(time));
        let share = self.scale().powi(2) * in_time.clamp(1.0, COARSE_PICTURES_PER_PIECE);
        let pieces = share.recip().ceil() as u32;
        if self.is_software { pieces.min(MOST_SOFTWARE_PIECES) } else { pieces }
    }

    /// Whether a camera's scene is ever shrunk.
    pub fn can_shrink(&self, camera: Entity) -> bool {
        self.budget.enabled && self.cameras.get(&camera).is_some_and(|motion| motion.can_shrink)
    }

    /// Of a camera's main pass, while that is shrunk.
    pub fn scene_scale(&self, camera: Entity) -> Option<f32> {
        let scale = (SCENE_PIXELS_PER_RAY * self.scale()).max(self.budget.least_scene_scale);
        let is_moving = self.cameras.get(&camera)?.last_moved.is_some();
        (is_moving && self.can_shrink(camera) && scale <= GREATEST_SCENE_SCALE).then_some(scale)
    }

    /// Whether there are active cameras, and all are shrunk to a scale or less.
    pub fn is_every_scene_below(&self, scale: f32) -> bool {
        let is_below = |camera: &Entity| self.scene_scale(*camera).is_some_and(|its| its <= scale);
        !self.cameras.is_empty() && self.cameras.keys().all(is_below)
    }

    /// Says that this frame draws a picture anew, so that its time counts.
    pub fn note_change(&self) {
        self.has_changed.store(true, Ordering::Relaxed);
    }

    /// Asks for one more frame, from [`BudgetSystems::NoticeChanges`]. What is only noticed while
    /// rendering comes too late for a window that is going to sleep.
    pub fn wake(&self) {
        self.wants_frame.fetch_or(self.budget.enabled, Ordering::Relaxed);
    }

    fn learn(&mut self, frame_time: Duration) -> bool {
        self.frame_time = Some(frame_time);
        let share = frame_time.div_duration_f32(self.budget.target_frame_time);
        let scale = self.scale();
        if !TOLERATED.contains(&share) && !share.is_nan() {
            let growth = (AIM / share).clamp(1.0 / 16.0, 4.0);
            self.afforded_pixels = Some(scale * scale * self.view_pixels * growth);
        }
        self.scale() != scale
    }
}

/// Like `==`, but a NaN that a user gave does not look like a change in every frame.
pub fn is_same<T: PartialEq + Debug>(a: &T, b: &T) -> bool {
    a == b || format!("{a:?}") == format!("{b:?}")
}

pub fn hash_floats(floats: &[f32], hasher: &mut impl Hasher) {
    hasher.write(bytemuck::cast_slice(floats));
}

pub(super) fn plugin(app: &mut App) {
    let follow =
        BudgetSystems::FollowCameras.after(TransformSystems::Propagate).after(CameraUpdateSystems);
    let pace = Pace::default();
    app.insert_resource(pace.clone())
        .configure_sets(PostUpdate, follow)
        .add_systems(First, time_frames)
        .add_systems(PostUpdate, follow_cameras.in_set(BudgetSystems::FollowCameras));
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app.insert_resource(pace).add_systems(
        ExtractSchedule,
        (
            extract.before(BudgetSystems::NoticeChanges),
            // It only writes a message that no extraction reads.
            request_frame.after(BudgetSystems::NoticeChanges).ambiguous_with_all(),
        ),
    );
}

#[derive(Default)]
struct Stopwatch {
    last_frame: Option<Instant>,
    last_interval: Duration,
    /// In a row, at the present scale.
    changing_frames: u32,
}

fn time_frames(mut pace: ResMut<Pace>, mut watch: Local<Stopwatch>) {
    let now = Instant::now();
    let interval = watch.last_frame.replace(now).map_or(Duration::ZERO, |last| now - last);
    // The quicker of two, since either may have waited for input or for a shader.
    let frame_time = std::mem::replace(&mut watch.last_interval, interval).min(interval);
    let has_changed = pace.has_changed.swap(false, Ordering::Relaxed) && pace.budget.enabled;
    watch.changing_frames = if has_changed { watch.changing_frames.saturating_add(1) } else { 0 };
    if watch.changing_frames >= FRAMES_TO_JUDGE && pace.learn(frame_time) {
        watch.changing_frames = 0;
    }
    for motion in pace.cameras.values_mut().filter(|motion| motion.is_still) {
        motion.last_moved.take_if(|moved| now - *moved >= REST);
    }
}

fn follow_cameras(
    mut pace: ResMut<Pace>,
    budget: Option<Res<FrameBudget>>,
    cameras: Query<(Entity, &Camera, &Camera3d, &GlobalTransform, Has<GlobeCamera>)>,
    // What reads their prepass or their layers after the main pass would not know that they were shrunk.
    unshrinkable: Query<
        (),
        Or<(
            With<DepthPrepass>,
            With<NormalPrepass>,
            With<MotionVectorPrepass>,
            With<OrderIndependentTransparencySettings>,
        )>,
    >,
    origin: Res<WorldOrigin>,
    adapter: Option<Res<RenderAdapterInfo>>,
    activity: Res<Activity>,
    mut last_origin: Local<WorldOrigin>,
) {
    pace.budget = budget.map_or_else(FrameBudget::off, |budget| *budget);
    pace.is_software = adapter.is_some_and(|info| info.device_type == wgpu::DeviceType::Cpu);
    pace.view_pixels = 0.0;
    let is_panning = !is_same(&std::mem::replace(&mut *last_origin, *origin), &origin);
    let active = || cameras.iter().filter(|(_, camera, ..)| camera.is_active);
    let shares_depth = active()
        .any(|(_, _, camera_3d, ..)| matches!(camera_3d.depth_load_op, Camera3dDepthLoadOp::Load));
    let before = std::mem::take(&mut pace.cameras);
    for (entity, camera, _, transform, is_globe_camera) in active() {
        let Some(viewport) = camera.physical_viewport_rect() else { continue };
        pace.view_pixels += viewport.size().as_vec2().element_product();
        let mut hasher = DefaultHasher::new();
        hash_floats(&transform.affine().to_cols_array(), &mut hasher);
        hash_floats(&camera.clip_from_view().to_cols_array(), &mut hasher);
        let (pose, known) = (hasher.finish(), before.get(&entity));
        let is_still = known.is_none_or(|known| known.pose == pose && !is_panning);
        let mut last_moved = known.and_then(|known| known.last_moved);
        if !is_still {
            last_moved = Some(Instant::now());
            pace.note_change();
            pace.wake();
        }
        let can_shrink = is_globe_camera
            && !shares_depth
            && !unshrinkable.contains(entity)
            && !matches!(camera.clear_color, ClearColorConfig::None);
        pace.cameras.insert(entity, Motion { pose, last_moved, is_still, can_shrink });
        if pace.scene_scale(entity).is_some() {
            activity.mark_busy();
        }
    }
}

fn extract(mut extracted: ResMut<Pace>, pace: Extract<Res<Pace>>) {
    // The pictures that were reused, or the frames that drew them whole, must make way.
    if !is_same(&extracted.budget, &pace.budget) {
        pace.wake();
    }
    *extracted = pace.clone();
}

fn request_frame(pace: Res<Pace>, activity: Res<Activity>, mut main_world: ResMut<MainWorld>) {
    let is_wanted = pace.wants_frame.swap(false, Ordering::Relaxed) || !activity.is_idle();
    if is_wanted && let Some(mut redraws) = main_world.get_resource_mut::<Messages<RequestRedraw>>()
    {
        redraws.write(RequestRedraw);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_4k_the_scale_finds_the_target_and_no_piece_is_long() {
        for full_frame_s in [0.01, 0.1, 1.5, 20.0] {
            let mut pace = Pace { view_pixels: 3840.0 * 2160.0, ..default() };
            assert!(full_frame_s * pace.scale().powi(2) < 1.0);
            assert!(full_frame_s / (pace.pieces() as f32) < 1.0);
            for _ in 0..6 {
                pace.learn(Duration::from_secs_f32(full_frame_s * pace.scale().powi(2)));
            }
            let frame_s = full_frame_s * pace.scale().powi(2);
            let is_at_limit = [1.0, pace.budget.least_scale].contains(&pace.scale());
            assert!(is_at_limit || (0.02..0.04).contains(&frame_s), "{frame_s}");
            assert_eq!(pace.scale() == 1.0, full_frame_s < 0.03);
            assert!(full_frame_s / (pace.pieces() as f32) <= 0.41);
        }
    }
}
