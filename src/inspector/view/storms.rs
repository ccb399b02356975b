//! The lens, which makes a storm's splats finer around the pointer.

use bevy::prelude::*;
use bevy_egui::egui::{Color32, Stroke};
use bevy_egui::{EguiContexts, PrimaryEguiContext};

use super::overlay::Overlay;
use crate::inspector::Inspector;
use crate::splat::SplatLens;
use crate::splat_tree::Lens;

const LENS_RADIUS_PX: f32 = 110.0;

pub fn follow_pointer(
    mut contexts: EguiContexts,
    mut commands: Commands,
    overlay: Overlay,
    inspector: Res<Inspector>,
    cameras: Query<Entity, With<PrimaryEguiContext>>,
    mut had_lens: Local<bool>,
) {
    let Some((sight, camera)) = contexts
        .ctx_mut()
        .ok()
        .and_then(|context| overlay.sight(context))
        .zip(cameras.iter().next())
    else {
        return;
    };
    let pointer = sight.pointer().filter(|_| inspector.lens);
    let scale = sight.context.pixels_per_point();
    if let Some(at) = pointer {
        sight.painter().circle_stroke(
            at,
            LENS_RADIUS_PX,
            Stroke::new(1.0, Color32::from_white_alpha(120)),
        );
        commands.entity(camera).insert(SplatLens(Lens {
            center_px: Vec2::new(at.x, at.y) * scale,
            radius_px: LENS_RADIUS_PX * scale,
            power: 8.0,
        }));
    } else if *had_lens {
        commands.entity(camera).remove::<SplatLens>();
    }
    *had_lens = pointer.is_some();
}
