//! Hovering and selecting emitters in the view. The marks plugin draws them.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, egui};

use super::overlay::Overlay;
use super::picking::Picking;
use crate::coverage::Emitter;
use crate::geo::GeoPosition;
use crate::inspector::Inspector;
use crate::marks::{EmitterHighlights, HiddenByInspector, MarkSettings};

const REACH_PX: f32 = 10.0;

/// The radio under the pointer in this frame, while a click would choose it.
#[derive(Resource, Default)]
pub struct Hovered(pub Option<Entity>);

pub fn hover_and_select(
    mut contexts: EguiContexts,
    mut inspector: ResMut<Inspector>,
    mut hovered: ResMut<Hovered>,
    emitters: Query<
        (Entity, &GeoPosition, Option<&InheritedVisibility>, Option<&RenderLayers>),
        With<Emitter>,
    >,
    overlay: Overlay,
    picking: Res<Picking>,
    settings: Option<Res<MarkSettings>>,
) {
    hovered.0 = None;
    let are_drawn = inspector.markers && settings.is_some_and(|settings| settings.emitters);
    if !are_drawn || !matches!(*picking, Picking::Probe | Picking::Link(_)) {
        return;
    }
    let Some(view) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let shown = emitters.iter().filter(|(_, _, visible, layers)| {
        visible.is_none_or(|visible| visible.get()) && view.draws(*layers)
    });
    let places = shown.map(|(entity, position, ..)| (entity, *position));
    hovered.0 = view.mark_under_pointer(places, REACH_PX).map(|(entity, _)| entity);
    if let Some(emitter) = hovered.0.filter(|_| *picking == Picking::Probe) {
        view.context.set_cursor_icon(egui::CursorIcon::PointingHand);
        match view.context.input(|input| (input.pointer.primary_clicked(), input.modifiers)) {
            (true, modifiers) if modifiers.command || modifiers.shift => inspector.toggle(emitter),
            (true, _) => inspector.select([emitter]),
            _ => {}
        }
    }
}

/// Tells the marks plugin whether its marks show, and which emitters stand out.
pub fn steer_marks(
    inspector: Res<Inspector>,
    hovered: Res<Hovered>,
    mut hidden: ResMut<HiddenByInspector>,
    mut highlights: ResMut<EmitterHighlights>,
) {
    hidden.set_if_neq(HiddenByInspector(!inspector.markers));
    highlights.set_if_neq(EmitterHighlights {
        selected: inspector.selection().collect(),
        edited: inspector.selected,
        hovered: hovered.0,
    });
}
