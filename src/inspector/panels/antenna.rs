//! An emitter's antenna: its fields, and its pattern as it is mounted.

use bevy_egui::egui::{self, Align2, Color32, FontId, Shape, Stroke, Ui, vec2};

use crate::coverage::{DIPOLE_GAIN_DBI, Emitter, Pattern};
use crate::inspector::widgets::{self, INK, MARK, field, form, number, pair};

/// The middle of a plot is this far below the peak.
const DEPTH_DB: f64 = 40.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Isotropic,
    Omnidirectional,
    Dipole,
    Sector,
    Measured,
    Another,
}

/// Returns whether the user asks for a pattern from a file.
pub fn show(ui: &mut Ui, emitter: &mut Emitter) -> bool {
    let mut wants_file = false;
    form(ui, "antenna", |ui| {
        wants_file = show_kind(ui, emitter);
        field(ui, "Peak gain", number(&mut emitter.gain_dbi, -100.0..=100.0, 0.1, " dBi"))
            .on_hover_text(format!("{:.2} dBd", emitter.gain_dbi - DIPOLE_GAIN_DBI));
        let antenna = &mut emitter.antenna;
        let beamwidth = |degrees, most| number(degrees, 1.0..=most, 0.3, "°");
        match &mut antenna.pattern {
            Pattern::Isotropic => return,
            Pattern::Omnidirectional { vertical_beamwidth_deg } => {
                field(ui, "Beam height", beamwidth(vertical_beamwidth_deg, 180.0));
                field(
                    ui,
                    "Downtilt",
                    number(&mut antenna.downtilt_deg, -90.0..=90.0, 0.1, "° electrical"),
                );
                return;
            }
            Pattern::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg,
                front_to_back_db,
            } => {
                let widths = [
                    beamwidth(horizontal_beamwidth_deg, 360.0),
                    beamwidth(vertical_beamwidth_deg, 180.0),
                ];
                pair(ui, "Width, height", widths);
                field(ui, "Front to back", number(front_to_back_db, 0.0..=100.0, 0.2, " dB"));
            }
            _ => {}
        }
        let azimuth = number(&mut antenna.azimuth_deg, -360.0..=360.0, 1.0, "° true");
        pair(
            ui,
            "Azimuth, tilt",
            [azimuth, number(&mut antenna.downtilt_deg, -90.0..=90.0, 0.1, "° down")],
        );
        if let Some(degrees) = &mut antenna.tilt_azimuth_deg {
            field(ui, "Tilted towards", number(degrees, -360.0..=360.0, 1.0, "° true"));
        }
    });
    if emitter.antenna.pattern != Pattern::Isotropic && emitter.antenna.validate().is_ok() {
        show_plots(ui, emitter);
    }
    wants_file
}

fn show_kind(ui: &mut Ui, emitter: &mut Emitter) -> bool {
    let (before, own_name) = match &emitter.antenna.pattern {
        Pattern::Isotropic => (Kind::Isotropic, None),
        Pattern::Omnidirectional { .. } => (Kind::Omnidirectional, None),
        Pattern::Dipole => (Kind::Dipole, None),
        Pattern::Sector { .. } => (Kind::Sector, None),
        Pattern::Measured(own) => {
            (Kind::Measured, Some(if own.name().is_empty() { "Measured" } else { own.name() }))
        }
    };
    let models = [
        (Kind::Isotropic, "Isotropic"),
        (Kind::Omnidirectional, "Omnidirectional"),
        (Kind::Dipole, "Half-wave dipole"),
        (Kind::Sector, "Sector"),
    ];
    let kinds = models.into_iter().chain(own_name.map(|name| (Kind::Measured, name)));
    let mut kind = before;
    widgets::choice(ui, "Pattern", &mut kind, kinds.chain([(Kind::Another, "From a file…")]));
    emitter.antenna.pattern = match kind {
        _ if kind == before => return false,
        Kind::Isotropic => Pattern::Isotropic,
        Kind::Omnidirectional => Pattern::Omnidirectional { vertical_beamwidth_deg: 25.0 },
        Kind::Dipole => Pattern::Dipole,
        Kind::Sector => Pattern::sector(65.0, 10.0),
        Kind::Measured | Kind::Another => return true,
    };
    emitter.gain_dbi = emitter.antenna.pattern.own_gain_dbi().unwrap_or(emitter.gain_dbi);
    emitter.antenna.tilt_azimuth_deg = None;
    false
}

/// The two cuts through the strongest direction.
fn show_plots(ui: &mut Ui, emitter: &Emitter) {
    let gain_dbi = emitter.gains_dbi();
    let peak = |first: i32, count: i32, gain: &dyn Fn(f64) -> f64| {
        let angles = (first..first + count).rev().map(|halves| 0.5 * f64::from(halves));
        angles.max_by(|a, b| gain(*a).total_cmp(&gain(*b))).unwrap_or(0.0)
    };
    let antenna = &emitter.antenna;
    let facing = (2.0 * antenna.azimuth_deg) as i32;
    let azimuth_deg = peak(facing, 720, &|angle_deg| gain_dbi(angle_deg, -antenna.downtilt_deg))
        .rem_euclid(360.0);
    let elevation_deg =
        peak(-179, 359, &|angle_deg| gain_dbi(azimuth_deg, angle_deg) - 1e-9 * angle_deg.abs())
            + 0.0;
    ui.horizontal(|ui| {
        let around = |degrees: f64| gain_dbi(degrees, elevation_deg) - emitter.gain_dbi;
        polar(ui, "N", &format!("Around, at {elevation_deg}° up"), around);
        let over = |degrees: f64| gain_dbi(azimuth_deg, 90.0 - degrees) - emitter.gain_dbi;
        polar(ui, "up", &format!("Upright, towards {azimuth_deg}°"), over);
    });
}

/// `gain_db` is relative to the peak, by degrees clockwise from the top.
fn polar(ui: &mut Ui, top: &str, caption: &str, gain_db: impl Fn(f64) -> f64) {
    const RADIUS: f32 = 54.0;
    let (rect, response) =
        ui.allocate_exact_size(vec2(132.0, 2.0 * RADIUS + 30.0), egui::Sense::hover());
    let (center, painter, grid) =
        (rect.center(), ui.painter(), Stroke::new(1.0, Color32::from_gray(70)));
    let at = |degrees: f64, db: f64| {
        let (sine, cosine) = (degrees.to_radians() as f32).sin_cos();
        center + RADIUS * (1.0 + db / DEPTH_DB).max(0.0) as f32 * vec2(sine, -cosine)
    };
    for degrees in [0.0, 90.0] {
        painter.line_segment([at(degrees, 0.0), at(degrees + 180.0, 0.0)], grid);
    }
    for db in [0.0, -10.0, -20.0, -30.0] {
        painter.circle_stroke(center, center.distance(at(0.0, db)), grid);
    }
    let outline = (0..720)
        .map(|halves| 0.5 * f64::from(halves))
        .map(|angle_deg| at(angle_deg, gain_db(angle_deg)));
    painter
        .add(Shape::line(outline.chain([at(0.0, gain_db(0.0))]).collect(), Stroke::new(1.3, MARK)));
    let text = |place, anchor, words: &str, size| {
        painter.text(place, anchor, words, FontId::proportional(size), INK)
    };
    text(at(225.0, -20.0), Align2::RIGHT_TOP, "-20 dB", 9.0);
    text(rect.center_top(), Align2::CENTER_TOP, top, 11.0);
    text(rect.center_bottom(), Align2::CENTER_BOTTOM, caption, 11.0);
    if let Some(offset) = response.hover_pos().map(|pointer| pointer - center) {
        let degrees = f64::from(offset.x.atan2(-offset.y).to_degrees()).rem_euclid(360.0).round();
        response.on_hover_text_at_pointer(format!(
            "{:.1} dB at {degrees}° from {top}",
            gain_db(degrees)
        ));
    }
}
