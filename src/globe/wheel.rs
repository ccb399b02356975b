//! Zooming by the wheel, alike however many notches fall into one frame.
//!
//! The orbit controller takes a fifth off the distance for each notch of a frame, so five at once
//! take all of it. While the wheel turns, its zoom is muted, and the notches are compounded here.

use bevy::input::mouse::{MouseScrollUnit, MouseWheel};
use bevy::prelude::*;
use bevy_panorbit_camera::{ActiveCameraData, PanOrbitCamera, TrackpadBehavior};

use super::Activity;

/// These two are as the controller has them.
const SHARE_LEFT_PER_NOTCH: f32 = 0.8;
const NOTCHES_PER_PIXEL: f32 = 0.005;
/// The controller reads the first notch for a camera a frame late.
const MUTED_FRAMES: u8 = 3;

#[derive(Component, Default)]
pub(super) struct Wheel {
    /// Of this frame.
    notches: f32,
    muted_frames_left: u8,
    /// The controller's as the app set it, while it is muted.
    sensitivity: Option<f32>,
}

pub(super) fn mute_controller(
    mut turns: MessageReader<MouseWheel>,
    mut cameras: Query<(&mut PanOrbitCamera, &mut Wheel)>,
) {
    let notches_of = |turn: &MouseWheel| match turn.unit {
        MouseScrollUnit::Line => turn.y,
        MouseScrollUnit::Pixel => turn.y * NOTCHES_PER_PIXEL,
    };
    let notches: f32 = turns.read().map(notches_of).sum();
    for (mut orbit, mut wheel) in &mut cameras {
        // An app may have given the trackpad's scrolling another meaning.
        if notches != 0.0 && matches!(orbit.trackpad_behavior, TrackpadBehavior::Default) {
            wheel.notches = notches;
            wheel.muted_frames_left = MUTED_FRAMES;
        }
        if wheel.muted_frames_left > 0 {
            wheel.muted_frames_left -= 1;
            wheel.sensitivity = Some(std::mem::take(&mut orbit.zoom_sensitivity));
        }
    }
}

pub(super) fn zoom(
    mut cameras: Query<(Entity, &mut PanOrbitCamera, &mut Wheel)>,
    active: Res<ActiveCameraData>,
    activity: Res<Activity>,
) {
    for (entity, mut orbit, mut wheel) in &mut cameras {
        let Some(sensitivity) = wheel.sensitivity.take() else { continue };
        orbit.zoom_sensitivity = sensitivity;
        let notches = std::mem::take(&mut wheel.notches);
        if notches != 0.0 && orbit.enabled && active.entity == Some(entity) {
            let inwards = if orbit.reversed_zoom { -notches } else { notches };
            let radius = orbit.target_radius * SHARE_LEFT_PER_NOTCH.powf(inwards * sensitivity);
            let farthest = orbit.zoom_upper_limit.unwrap_or(f32::MAX);
            orbit.target_radius = radius.min(farthest).max(orbit.zoom_lower_limit);
            activity.mark_busy();
        }
    }
}
