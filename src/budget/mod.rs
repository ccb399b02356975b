//! Holds the frame time on any GPU, by drawing fewer pixels while the picture changes.
//!
//! # How it works
//!
//! Volumes and splats are drawn into *pictures* of their own, which are then laid over the view.
//! While anything that a picture depends on changes, it is *coarse*: it has a share of the view's
//! pixels along each side, the *scale*, which follows the time that such frames take. Once nothing
//! has changed for a moment, the *fine* picture is drawn in *pieces*, one in each frame, and then
//! takes the coarse one's place until the next change.
//!
//! Where a small scale is not enough, a moving [`GlobeCamera`](crate::globe::GlobeCamera) also has
//! its viewport *shrunk* for Bevy's main pass, and the result is stretched before anything else is
//! drawn over it.

mod kept;
mod pace;
mod refinement;
mod shrink;

use std::time::Duration;

use bevy::prelude::*;
pub(crate) use kept::{Gpu, Purpose};
pub(crate) use pace::{Pace, hash_floats, is_same};
pub(crate) use refinement::{Piece, Refinement};
pub(crate) use shrink::ShrunkViews;

/// How long a frame may take while the picture changes, and how much detail may be given up for that.
/// At rest, every picture comes to have full resolution.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_tropo::budget::FrameBudget;
/// let mut budget = FrameBudget::default();
/// budget.target_frame_time = std::time::Duration::from_millis(20);
/// App::new().insert_resource(budget);
/// ```
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct FrameBudget {
    /// If not, every frame casts every ray and draws every splat at full resolution, and reuses nothing.
    pub enabled: bool,
    /// From one frame to the next. Keep it above the display's own interval, which no frame can beat.
    pub target_frame_time: Duration,
    /// The least share of the pixels along each side that volumes and splats are drawn with.
    pub least_scale: f32,
    /// The same for the terrain, the sky and the app's own meshes, under a moving
    /// [`GlobeCamera`](crate::globe::GlobeCamera). At 1 they always keep their full detail.
    pub least_scene_scale: f32,
}

impl Default for FrameBudget {
    fn default() -> Self {
        Self {
            enabled: true,
            target_frame_time: Duration::from_secs(1) / 30,
            least_scale: 0.125,
            least_scene_scale: 0.375,
        }
    }
}

impl FrameBudget {
    /// Every frame is complete and exact, however long it takes.
    pub fn off() -> Self {
        Self { enabled: false, ..default() }
    }
}

struct BudgetPlugin;

/// Every plugin that draws calls it; once is as good as twice.
pub(crate) fn add_to(app: &mut App) {
    if !app.is_plugin_added::<BudgetPlugin>() {
        app.add_plugins(BudgetPlugin);
    }
}

impl Plugin for BudgetPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<FrameBudget>().init_resource::<FrameBudget>().add_plugins((
            pace::plugin,
            kept::plugin,
            shrink::plugin,
        ));
    }
}

/// Where the budget's own systems are, for those that must run before or after them.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BudgetSystems {
    /// In `PostUpdate`: the cameras that move are noted.
    FollowCameras,
    /// In `ExtractSchedule`, for systems that may call [`Pace::wake`].
    NoticeChanges,
}
