//! Zooming by the wheel, alike however many notches fall into one frame.
//!
//! The orbit controller takes a fifth off the distance for each notch of a frame, so five at once
//! take all of it. For that frame its sensitivity is scaled, so that the notches compound.

use bevy::input::mouse::{MouseScrollUnit, MouseWheel};
use bevy::prelude::*;
use bevy_panorbit_camera::PanOrbitCamera;

/// These two are the controller's own.
const SHARE_PER_NOTCH: f32 = 0.2;
const NOTCHES_PER_PIXEL: f32 = 0.005;

/// The controller's sensitivity as the app set it, while it is scaled.
#[derive(Component, Default)]
pub(super) struct ZoomSensitivity(Option<f32>);

pub(super) fn compound_notches(
    mut turns: MessageReader<MouseWheel>,
    mut cameras: Query<(&mut PanOrbitCamera, &mut ZoomSensitivity)>,
) {
    let notches_of = |turn: &MouseWheel| match turn.unit {
        MouseScrollUnit::Line => turn.y,
        MouseScrollUnit::Pixel => turn.y * NOTCHES_PER_PIXEL,
    };
    let notches: f32 = turns.read().map(notches_of).sum();
    if notches.abs() < 1e-3 {
        return;
    }
    for (mut orbit, mut kept) in &mut cameras {
        let inwards = if orbit.reversed_zoom { -notches } else { notches };
        let steps = (inwards * orbit.zoom_sensitivity).clamp(-60.0, 60.0);
        let share_left = (1.0 - SHARE_PER_NOTCH).powf(steps);
        kept.0 = Some(orbit.zoom_sensitivity);
        orbit.zoom_sensitivity = (1.0 - share_left) / (SHARE_PER_NOTCH * inwards);
    }
}

pub(super) fn restore_sensitivity(mut cameras: Query<(&mut PanOrbitCamera, &mut ZoomSensitivity)>) {
    for (mut orbit, mut kept) in &mut cameras {
        if let Some(sensitivity) = kept.0.take() {
            orbit.zoom_sensitivity = sensitivity;
        }
    }
}
