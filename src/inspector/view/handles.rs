//! The handle on the selected radio, the probe and a link's free ends: three arrows, and a dot that slides over the ground.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Color32, CursorIcon, FontId, Pos2, Shape, Stroke};

use super::overlay::{Overlay, Sight};
use super::picking::Picking;
use crate::geo::wgs84::METRES_PER_DEGREE;
use crate::geo::{Above, GeoPosition, wrap_degrees};
use crate::globe::VerticalExaggeration;
use crate::inspector::Inspector;

const ARROW_PX: f32 = 62.0;
const REACH_PX: f32 = 9.0;
/// East, north and up, each with its name when it is turned round.
const ARROWS: [([&str; 2], Color32); 3] = [
    (["E", "W"], Color32::from_rgb(255, 105, 95)),
    (["N", "S"], Color32::from_rgb(120, 230, 110)),
    (["up"; 2], Color32::from_rgb(110, 175, 255)),
];

/// Gives an entity a handle.
#[derive(Component, Default)]
pub struct Handled;

#[derive(Resource, Default)]
pub struct Handles {
    drag: Option<Drag>,
    /// The pointer is on a handle, so the camera must leave it alone.
    pub is_hot: bool,
}

impl Handles {
    pub fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Dot,
    /// With its index in `ARROWS`.
    Arrow(usize),
}

/// A part of one entity's handle.
#[derive(Clone, Copy)]
struct Grip {
    entity: Entity,
    part: Part,
}

#[derive(Clone, Copy)]
struct Drag {
    grip: Grip,
    start: GeoPosition,
    pressed_at: Pos2,
    has_moved: bool,
}

struct Handle {
    position: GeoPosition,
    point: Vec3,
    /// East, north and up in the world.
    axes: [Vec3; 3],
    center: Pos2,
    /// An arrow that points at the eye has none.
    tips: [Option<Pos2>; 3],
    /// A level arrow that would lie on the upright one points the other way.
    is_turned: [bool; 3],
}

impl Handle {
    fn new(sight: &Sight, position: GeoPosition) -> Option<Self> {
        let point = sight.globe.to_world(position);
        let axes = sight.globe.axes_at(position);
        let step_m = 0.01 * point.distance(sight.eye.translation());
        let center = sight.on_screen(point).filter(|_| !sight.is_beyond_horizon(position))?;
        let step_px = sight.on_screen(point + step_m * sight.eye.right())?.distance(center);
        let mut tips = axes.map(|axis| {
            let along = (sight.on_screen(point + step_m * axis)? - center) / step_px;
            (along.length() > 0.15)
                .then(|| center + ARROW_PX * along.length().clamp(0.7, 1.0) * along.normalized())
        });
        let direction =
            |tip: Option<Pos2>| tip.map_or(egui::Vec2::ZERO, |end| (end - center).normalized());
        let is_turned =
            [0, 1, 2].map(|axis| axis < 2 && direction(tips[axis]).dot(direction(tips[2])) > 0.85);
        for (tip, _) in tips.iter_mut().zip(is_turned).filter(|(_, is_turned)| *is_turned) {
            *tip = tip.map(|end| center - (end - center));
        }
        Some(Self { position, point, axes, center, tips, is_turned })
    }

    /// The part at a point, if any, and how far off it is.
    fn part_at(&self, at: Pos2) -> Option<(Part, f32)> {
        let arrows = (0..3).filter_map(|axis| {
            let along = self.tips[axis]? - self.center;
            let share = ((at - self.center).dot(along) / along.length_sq()).clamp(0.3, 1.1);
            Some((Part::Arrow(axis), at.distance(self.center + share * along)))
        });
        let parts = arrows.chain([(Part::Dot, at.distance(self.center))]);
        parts.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, away_px)| *away_px < REACH_PX)
    }

    /// Where it is once a part has been dragged by some pixels.
    fn dragged(
        &self,
        sight: &Sight,
        part: Part,
        by: egui::Vec2,
        exaggeration: f64,
    ) -> Option<GeoPosition> {
        let mut moved = self.position;
        match part {
            Part::Dot => {
                let foot = GeoPosition::above_ground(moved.lat, moved.lon, 0.0);
                let target = sight.ground_at(sight.place_on_screen(foot)? + by)?;
                moved.lat = target.lat;
                moved.lon = target.lon;
            }
            Part::Arrow(axis) => {
                let along = (self.tips[axis]? - self.center).normalized()
                    * if self.is_turned[axis] { -1.0 } else { 1.0 };
                let ray = sight.ray_at(self.center + along * along.dot(by))?;
                // The point of the arrow's line that is nearest to the ray.
                let line = self.axes[axis];
                let offset = ray.origin - self.point;
                let cosine = line.dot(*ray.direction);
                let shift_m = (offset.dot(line) - cosine * offset.dot(*ray.direction))
                    / (1.0 - cosine * cosine).max(1e-4);
                // Past the arrow's vanishing point it would jump behind the eye.
                let shift_m =
                    f64::from(Some(shift_m).filter(|shift| shift * along.dot(by) >= 0.0)?);
                match axis {
                    0 => {
                        moved.lon +=
                            shift_m / METRES_PER_DEGREE / moved.lat.to_radians().cos().max(1e-3)
                    }
                    1 => moved.lat = (moved.lat + shift_m / METRES_PER_DEGREE).clamp(-90.0, 90.0),
                    _ => {
                        let lowest_m = if moved.above == Above::Ground { 0.0 } else { -1000.0 };
                        moved.height_m = (moved.height_m + shift_m / exaggeration)
                            .round()
                            .clamp(lowest_m, 100_000.0);
                    }
                }
            }
        }
        let rounded = |value: f64, before: f64| {
            if value == before { value } else { (wrap_degrees(value) * 1e6).round() / 1e6 }
        };
        moved.lat = rounded(moved.lat, self.position.lat);
        moved.lon = rounded(moved.lon, self.position.lon);
        moved.validate().ok().map(|()| moved)
    }

    fn paint(&self, painter: &egui::Painter, hot: Option<Part>) {
        for (axis, (tip, (names, color))) in self.tips.into_iter().zip(ARROWS).enumerate() {
            let Some(tip) = tip else { continue };
            let along = (tip - self.center).normalized();
            let color = if hot == Some(Part::Arrow(axis)) { Color32::WHITE } else { color };
            let neck = tip - 12.0 * along;
            let aside = 5.5 * along.rot90();
            for stroke in [Stroke::new(4.5, Color32::BLACK), Stroke::new(2.5, color)] {
                painter.line_segment([self.center + 9.0 * along, neck], stroke);
            }
            painter.add(Shape::convex_polygon(
                vec![tip, neck - aside, neck + aside],
                color,
                (1.0, Color32::BLACK),
            ));
            painter.circle_filled(tip + 10.0 * along, 8.0, Color32::from_black_alpha(200));
            painter.text(
                tip + 10.0 * along,
                Align2::CENTER_CENTER,
                names[usize::from(self.is_turned[axis])],
                FontId::proportional(10.0),
                color,
            );
        }
        let color =
            if hot == Some(Part::Dot) { Color32::WHITE } else { crate::inspector::widgets::MARK };
        painter.circle(self.center, 6.0, color, (1.5, Color32::BLACK));
    }
}

pub fn show_handles(
    mut contexts: EguiContexts,
    overlay: Overlay,
    mut handles: ResMut<Handles>,
    mut places: Query<(Entity, &mut GeoPosition, Has<Handled>)>,
    inspector: Res<Inspector>,
    picking: Res<Picking>,
    exaggeration: Res<VerticalExaggeration>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let pointer = sight.context.input(|input| input.pointer.clone());
    let shown = places
        .iter()
        .filter(|(entity, _, is_handled)| *is_handled || inspector.selected == Some(*entity));
    let shown = Vec::from_iter(
        shown.filter_map(|(entity, at, _)| Some((entity, Handle::new(&sight, *at)?))),
    );
    // With the position of its entity.
    let grip_at = |at: Pos2| {
        let grips = shown.iter().filter_map(|(entity, handle)| {
            let (part, away_px) = handle.part_at(at)?;
            Some((Grip { entity: *entity, part }, handle.position, away_px))
        });
        let (grip, position, _) = grips.min_by(|(.., a_px), (.., b_px)| a_px.total_cmp(b_px))?;
        (*picking == Picking::Probe && sight.is_free(at)).then_some((grip, position))
    };
    if pointer.primary_pressed() {
        handles.drag = pointer.press_origin().and_then(|pressed_at| {
            let (grip, start) = grip_at(pressed_at)?;
            Some(Drag { grip, start, pressed_at, has_moved: false })
        });
    }
    let hovered = pointer.latest_pos().filter(|_| !pointer.any_down()).and_then(grip_at);
    let hot = handles.drag.map(|drag| drag.grip).or(hovered.map(|(grip, _)| grip));
    for (entity, handle) in &shown {
        let hot_part = hot.filter(|grip| grip.entity == *entity).map(|grip| grip.part);
        handle.paint(&sight.painter(), hot_part);
    }
    handles.is_hot = hot.is_some();
    if handles.is_hot {
        sight.context.set_cursor_icon(if handles.drag.is_some() {
            CursorIcon::Grabbing
        } else {
            CursorIcon::Grab
        });
    }

    let Some((drag, at)) = handles.drag.as_mut().zip(pointer.latest_pos()) else {
        handles.drag.take_if(|_| !pointer.primary_down());
        return;
    };
    drag.has_moved |= at.distance(drag.pressed_at) > 3.0;
    let start = Handle::new(&sight, drag.start).filter(|_| drag.has_moved);
    let moved = start.and_then(|handle| {
        handle.dragged(&sight, drag.grip.part, at - drag.pressed_at, exaggeration.factor())
    });
    if let (Some(moved), Ok((_, mut position, _))) = (moved, places.get_mut(drag.grip.entity)) {
        position.set_if_neq(moved);
        let text = format!(
            "{}, {:.0} m {}",
            crate::inspector::widgets::place(moved.lat, moved.lon),
            moved.height_m,
            moved.above
        );
        sight.label(at + egui::vec2(0.0, 38.0), text, Color32::WHITE);
    }
    handles.drag.take_if(|_| !pointer.primary_down());
}
