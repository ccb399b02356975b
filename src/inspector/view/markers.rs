//! Each emitter in the view: a mast, a dot that selects it, and its name where there is room.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Color32, Pos2, Rect, Stroke, vec2};

use super::label::Label;
use super::overlay::Overlay;
use super::picking::Picking;
use crate::coverage::{Coverage, Emitter};
use crate::geo::GeoPosition;
use crate::inspector::Inspector;
use crate::inspector::widgets::MARK;

const REACH_PX: f32 = 10.0;

/// The radio under the pointer in this frame, while a click would choose it.
#[derive(Resource, Default)]
pub struct Hovered(pub Option<Entity>);

struct Marker {
    entity: Entity,
    name: String,
    /// On, and in the band of a coverage.
    counts: bool,
    is_selected: bool,
    antenna: Pos2,
    foot: Pos2,
    distance_m: f32,
    hidden: bool,
}

pub fn show_markers(
    mut contexts: EguiContexts,
    mut inspector: ResMut<Inspector>,
    emitters: Query<(NameOrEntity, &Emitter, &GeoPosition)>,
    overlay: Overlay,
    picking: Res<Picking>,
    coverages: Query<&Coverage>,
    mut under_pointer: ResMut<Hovered>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let (context, globe, eye) = (sight.context, sight.globe, sight.eye);
    let selection = bevy::ecs::entity::EntityHashSet::from_iter(inspector.selection());
    let is_heard = |emitter: &Emitter| {
        coverages.is_empty()
            || coverages.iter().any(|coverage| coverage.band.contains(emitter.frequency_mhz))
    };
    let on_screen = |point| sight.on_screen(point);
    let marker =
        |(name, emitter, position): (bevy::ecs::name::NameOrEntityItem, &Emitter, &GeoPosition)| {
            let point = globe.to_world(*position);
            let antenna = on_screen(point).filter(|at| context.content_rect().contains(*at))?;
            Some(Marker {
                entity: name.entity,
                name: name.to_string(),
                counts: emitter.enabled && is_heard(emitter),
                is_selected: selection.contains(&name.entity),
                antenna,
                foot: on_screen(globe.to_world(GeoPosition::above_ground(
                    position.lat,
                    position.lon,
                    0.0,
                )))
                .unwrap_or(antenna),
                distance_m: point.distance(eye.translation()),
                hidden: globe.hides(eye.translation(), point),
            })
        };
    let mut markers: Vec<Marker> = emitters.iter().filter_map(marker).collect();
    let rank = |marker: &Marker| (inspector.selected != Some(marker.entity), marker.hidden);
    markers.sort_by(|a, b| rank(a).cmp(&rank(b)).then(a.distance_m.total_cmp(&b.distance_m)));

    let hovered = sight
        .pointer()
        .filter(|_| matches!(*picking, Picking::Probe | Picking::Link(_)))
        .and_then(|at| {
            let near = markers.iter().filter(|marker| marker.antenna.distance(at) < REACH_PX);
            near.min_by(|a, b| a.antenna.distance(at).total_cmp(&b.antenna.distance(at)))
                .map(|marker| marker.entity)
        });
    under_pointer.0 = hovered;
    if let Some(hovered) = hovered.filter(|_| *picking == Picking::Probe) {
        context.set_cursor_icon(egui::CursorIcon::PointingHand);
        match context.input(|input| (input.pointer.primary_clicked(), input.modifiers)) {
            (true, modifiers) if modifiers.command || modifiers.shift => inspector.toggle(hovered),
            (true, _) => inspector.select([hovered]),
            _ => {}
        }
    }
    paint(&sight.painter(), &markers, inspector.selected, hovered);
}

/// `markers` are in the order of their claim to a label.
fn paint(
    painter: &egui::Painter,
    markers: &[Marker],
    selected: Option<Entity>,
    hovered: Option<Entity>,
) {
    let look = |marker: &Marker| {
        let color = if marker.is_selected {
            MARK
        } else if marker.counts {
            Color32::WHITE
        } else {
            Color32::GRAY
        };
        (color, if marker.hidden && !marker.is_selected { 0.45 } else { 1.0 })
    };
    // From afar, the dots shrink so as not to cover the coverage.
    let spread =
        Rect::from_points(&markers.iter().map(|marker| marker.antenna).collect::<Vec<_>>())
            .size()
            .length();
    let usual_radius = if markers.len() < 4 {
        4.0
    } else {
        (0.05 * spread / (markers.len() as f32).sqrt()).clamp(1.2, 4.0)
    };
    for marker in markers.iter().rev() {
        let (color, strength) = look(marker);
        let (ink, outline) =
            (color.gamma_multiply(strength), Color32::BLACK.gamma_multiply(strength));
        let radius =
            if [selected, hovered].contains(&Some(marker.entity)) { 5.5 } else { usual_radius };
        painter.line_segment([marker.foot, marker.antenna], Stroke::new(1.5, ink));
        let (fill, ring) = if marker.counts { (ink, outline) } else { (outline, ink) };
        painter.circle(marker.antenna, radius, fill, Stroke::new(0.35 * radius, ring));
    }
    let dots = Vec::from_iter(
        markers.iter().map(|marker| Rect::from_center_size(marker.antenna, vec2(8.0, 8.0))),
    );
    for marker in markers {
        // The selected one has its handle above it.
        let rise_px = if selected == Some(marker.entity) { -26.0 } else { 8.0 };
        let (foot, name) = (marker.antenna - vec2(0.0, rise_px), format!("{:.40}", marker.name));
        let label = Label::new(painter.ctx(), foot, name, look(marker).0);
        if [selected, hovered].contains(&Some(marker.entity))
            || (!marker.hidden && usual_radius > 2.0 && label.has_room(&dots))
        {
            label.paint();
        }
    }
}
