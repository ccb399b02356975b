//! The compass, the scale, the place under the pointer, and the credits of tile services.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Color32, FontId, Pos2, RichText, Shape, Stroke, Ui, vec2};

use super::overlay::{Overlay, Sight};
use crate::geo::GeoPosition;
use crate::globe::{FlyTo, GlobeCamera, Ground};
use crate::inspector::Inspector;
use crate::inspector::shell::panel;
use crate::inspector::widgets::{self, INK, WARNING, plate};
use crate::terrain::OnlineStatus;

const WIDEST_SCALE_PX: f32 = 110.0;

pub fn show_compass(
    mut contexts: EguiContexts,
    mut commands: Commands,
    overlay: Overlay,
    (inspector, ground): (Res<Inspector>, Res<Ground>),
    cameras: Query<(Entity, &GlobeCamera)>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let middle = sight.context.content_rect().center()
        + vec2(if inspector.panel { 0.5 * panel::WIDTH } else { 0.0 }, 0.0);
    let focus = sight.ground_at(middle);
    let pointed = sight.pointer().filter(|_| inspector.panel).and_then(|at| sight.ground_at(at));
    plate(
        sight.context,
        "tropo compass",
        Align2::RIGHT_TOP,
        [-10.0, 10.0],
        inspector.panel,
        |ui| {
            ui.horizontal(|ui| {
                if let Some(GeoPosition { lat, lon, .. }) = pointed {
                    let height = ground
                        .height_m(lat, lon)
                        .map_or("no elevation".to_owned(), |height_m| format!("{height_m:.0} m"));
                    ui.label(
                        RichText::new(format!("{}\n{height}", widgets::place(lat, lon)))
                            .size(11.0)
                            .color(INK),
                    );
                }
                let place = focus.unwrap_or_else(|| sight.globe.to_geo(sight.eye.translation()));
                if needle(ui, &sight, place).on_hover_text("Turn to the north").clicked() {
                    for (entity, camera) in &cameras {
                        commands
                            .entity(entity)
                            .insert(FlyTo::new(GlobeCamera { heading_deg: 0.0, ..*camera }));
                    }
                }
                focus.into_iter().for_each(|focus| scale(ui, &sight, focus));
            });
        },
    );
}

fn needle(ui: &mut Ui, sight: &Sight, place: GeoPosition) -> egui::Response {
    let (rect, response) = ui.allocate_exact_size(vec2(40.0, 40.0), egui::Sense::click());
    let at = |lat: f64, height_m| {
        sight.globe.to_world(GeoPosition::above_sea_level(lat, place.lon, height_m))
    };
    let north = (at((place.lat + 0.01).min(90.0), 0.0) - at((place.lat - 0.01).max(-90.0), 0.0))
        .normalize_or_zero();
    let (up, right) =
        ((at(place.lat, 1000.0) - at(place.lat, 0.0)).normalize_or_zero(), *sight.eye.right());
    let towards = vec2(north.dot(right), -north.dot(up.cross(right))).normalized();
    let (center, aside) = (rect.center(), 4.0 * towards.rot90());
    for (tip, color) in [(10.0, Color32::from_rgb(235, 80, 70)), (-10.0, Color32::from_gray(150))] {
        ui.painter().add(Shape::convex_polygon(
            vec![center + tip * towards, center - aside, center + aside],
            color,
            Stroke::NONE,
        ));
    }
    ui.painter().text(
        center + 16.0 * towards,
        Align2::CENTER_CENTER,
        "N",
        FontId::proportional(11.0),
        INK,
    );
    response
}

/// It holds across the view, at the ground in its middle.
fn scale(ui: &mut Ui, sight: &Sight, focus: GeoPosition) {
    let point = sight.globe.to_world(focus);
    let step_m = 0.01 * point.distance(sight.eye.translation());
    let Some((from, to)) =
        sight.on_screen(point).zip(sight.on_screen(point + step_m * sight.eye.right()))
    else {
        return;
    };
    let m_per_px = step_m / from.distance(to);
    let decade_m = 10f32.powf((WIDEST_SCALE_PX * m_per_px).log10().floor());
    let lengths_m = [5.0, 2.0, 1.0].map(|lead| lead * decade_m);
    let Some(length_m) =
        lengths_m.into_iter().find(|length_m| length_m / m_per_px <= WIDEST_SCALE_PX)
    else {
        return;
    };
    let (rect, _) = ui.allocate_exact_size(vec2(WIDEST_SCALE_PX, 40.0), egui::Sense::hover());
    let half_px = 0.5 * length_m / m_per_px;
    let corners = [(-half_px, 4.0), (-half_px, 9.0), (half_px, 9.0), (half_px, 4.0)];
    ui.painter().line(
        Vec::<Pos2>::from(corners.map(|(x, y)| rect.center() + vec2(x, y))),
        Stroke::new(1.5, INK),
    );
    let (number, unit) = if length_m < 999.0 { (length_m, "m") } else { (length_m / 1000.0, "km") };
    ui.painter().text(
        rect.center() + vec2(0.0, 4.0),
        Align2::CENTER_BOTTOM,
        format!("{} {unit}", widgets::figures(number, 5)),
        FontId::proportional(12.0),
        INK,
    );
}

/// Whatever else is left out of the picture, the services are named.
pub fn show_credits(
    mut contexts: EguiContexts,
    status: Res<OnlineStatus>,
    inspector: Res<Inspector>,
) {
    let Some(context) = contexts.ctx_mut().ok().filter(|_| !status.credits.is_empty()) else {
        return;
    };
    let offset = if inspector.panel { [10.0 + panel::WIDTH, -24.0] } else { [10.0, -24.0] };
    plate(context, "tropo credits", Align2::LEFT_BOTTOM, offset, false, |ui| {
        ui.set_max_width(340.0);
        if status.pending > 0 {
            widgets::note(ui, INK, format!("Fetching {} tiles", status.pending));
        }
        if let Some((count, _)) = &status.missing {
            widgets::note(ui, WARNING, format!("Tiles missing: {count}"));
        }
        for credit in &status.credits {
            ui.add(
                egui::Label::new(RichText::new(credit).size(10.0).color(Color32::from_gray(175)))
                    .wrap(),
            );
        }
    });
}
