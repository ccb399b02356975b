//! The wheel and the trackpad, alike however much of a movement falls into one frame.
//!
//! The orbit controller takes a fifth off the distance for each notch of a frame, so five at once
//! take all of it. While the wheel turns, its zoom is muted, and the notches are compounded here.

use bevy::input::gestures::PinchGesture;
use bevy::input::mouse::{MouseScrollUnit, MouseWheel};
use bevy::prelude::*;
use bevy_panorbit_camera::{ActiveCameraData, PanOrbitCamera, TrackpadBehavior};

use super::camera::{pan_by, turn_by};
use super::{Activity, GlobeCamera};

/// These two are as the controller has them.
const SHARE_LEFT_PER_NOTCH: f32 = 0.8;
const NOTCHES_PER_PIXEL: f32 = 0.005;
/// The controller reads the first notch for a camera a frame late.
const MUTED_FRAMES: u8 = 3;

/// What two fingers on a trackpad do to a [`GlobeCamera`]. A pinch always zooms.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct Trackpad {
    /// Whether they pan, turn with Shift, and zoom with Ctrl or Cmd. If not, they zoom as a wheel does.
    ///
    /// A trackpad is whatever scrolls by pixels, as on macOS and Wayland. In a browser a wheel does too.
    pub pans: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Movement {
    notches: f32,
    /// These two are in physical pixels.
    pan_px: Vec2,
    turn_px: Vec2,
}

#[derive(Component, Default)]
pub(super) struct Wheel {
    /// Of this frame.
    movement: Movement,
    muted_frames_left: u8,
    /// The controller's as the app set it, while it is muted.
    sensitivity: Option<f32>,
}

pub(super) fn mute_controller(
    mut turns: MessageReader<MouseWheel>,
    mut pinches: MessageReader<PinchGesture>,
    keys: Res<ButtonInput<KeyCode>>,
    trackpad: Res<Trackpad>,
    mut cameras: Query<(&mut PanOrbitCamera, &mut Wheel)>,
) {
    use KeyCode::{ControlLeft, ControlRight, ShiftLeft, ShiftRight, SuperLeft, SuperRight};
    let zooms =
        !trackpad.pans || keys.any_pressed([ControlLeft, ControlRight, SuperLeft, SuperRight]);
    let has_shift = keys.any_pressed([ShiftLeft, ShiftRight]);
    let mut movement = Movement::default();
    for turn in turns.read() {
        match turn.unit {
            MouseScrollUnit::Line => movement.notches += turn.y,
            MouseScrollUnit::Pixel if zooms => movement.notches += turn.y * NOTCHES_PER_PIXEL,
            MouseScrollUnit::Pixel if has_shift => movement.turn_px += Vec2::new(turn.x, turn.y),
            MouseScrollUnit::Pixel => movement.pan_px += Vec2::new(turn.x, turn.y),
        }
    }
    // Each is the share by which the picture should grow, and may be NaN.
    for PinchGesture(growth) in pinches.read().filter(|pinch| pinch.0 > -1.0) {
        movement.notches -= growth.ln_1p() / SHARE_LEFT_PER_NOTCH.ln();
    }
    for (mut orbit, mut wheel) in &mut cameras {
        // An app may have given the trackpad another meaning.
        if movement != default() && matches!(orbit.trackpad_behavior, TrackpadBehavior::Default) {
            wheel.movement = movement;
            wheel.muted_frames_left = MUTED_FRAMES;
        }
        if wheel.muted_frames_left > 0 {
            wheel.muted_frames_left -= 1;
            wheel.sensitivity = Some(std::mem::take(&mut orbit.zoom_sensitivity));
        }
    }
}

pub(super) fn steer(
    mut cameras: Query<(Entity, &GlobeCamera, &Camera, &mut PanOrbitCamera, &mut Wheel)>,
    active: Res<ActiveCameraData>,
    activity: Res<Activity>,
) {
    for (entity, view, camera, mut orbit, mut wheel) in &mut cameras {
        let Some(sensitivity) = wheel.sensitivity.take() else { continue };
        orbit.zoom_sensitivity = sensitivity;
        let movement = std::mem::take(&mut wheel.movement);
        if movement == default() || !orbit.enabled || active.entity != Some(entity) {
            continue;
        }
        let inwards = if orbit.reversed_zoom { -movement.notches } else { movement.notches };
        let radius = orbit.target_radius * SHARE_LEFT_PER_NOTCH.powf(inwards * sensitivity);
        let farthest = orbit.zoom_upper_limit.unwrap_or(f32::MAX);
        orbit.target_radius = radius.min(farthest).max(orbit.zoom_lower_limit);
        if let Some(size_px) = camera.physical_viewport_size() {
            let size_px = size_px.max(UVec2::ONE).as_vec2();
            pan_by(movement.pan_px / size_px, view, camera, &mut orbit);
            turn_by(movement.turn_px / size_px, &mut orbit);
        }
        activity.mark_busy();
    }
}
