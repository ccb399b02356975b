//! The probe's radar gates.

use bevy_egui::egui::{self, Ui};

use crate::inspector::widgets::{self, ERROR, INK, MARK, figures};
use crate::layer::GateReadings;
use crate::probe::GateColumn;
use crate::radar::GateReading;

/// A velocity that can fold is shown as it was measured too.
fn can_differ(gate: &GateReading) -> bool {
    gate.nyquist_m_s.is_some() || gate.value != gate.stored_value
}

pub fn show_as_measured(ui: &mut Ui, gates: &GateReadings, units: &str) {
    let Some(gate) = gates.nearest.as_ref().filter(|_| gates.is_covered) else { return };
    if let Some(measured) = gate.stored_value.filter(|_| can_differ(gate)) {
        let name = if gate.is_noise { "noise, left as measured" } else { "as measured" };
        widgets::colored_reading(ui, name, format!("{} {units}", figures(measured, 4)), INK);
    }
}

pub fn show_column(ui: &mut Ui, column: &GateColumn) {
    let readings = match column.readings() {
        None => return widgets::note(ui, INK, "Reading…"),
        Some(Err(error)) => return widgets::note(ui, ERROR, error),
        Some(Ok(readings)) => readings,
    };
    widgets::note(ui, INK, format!("{}, by height above sea level", column.series().name()));
    let shows_measured = readings.iter().any(can_differ);
    egui::Grid::new("gates").striped(true).min_col_width(30.0).spacing([7.0, 1.0]).show(ui, |ui| {
        // There is room for five columns, and the azimuth is the same for all of a radar's gates.
        let headings = if shows_measured {
            ["measured", "height", "range"]
        } else {
            ["height", "range", "azimuth"]
        };
        for heading in [column.series().units()].into_iter().chain(headings).chain(["tilt"]) {
            ui.weak(heading);
        }
        ui.end_row();
        for gate in readings.iter().rev() {
            let lack = if gate.is_range_folded { "RF" } else { "–" };
            let spelt =
                |value: Option<f32>| value.map_or(lack.to_owned(), |value| figures(value, 3));
            let source = format!("{}, {}, azimuth {:.1}°", gate.site, gate.time, gate.azimuth_deg);
            ui.colored_label(MARK, spelt(gate.value)).on_hover_text(source);
            if shows_measured {
                let measured = ui.label(spelt(gate.stored_value));
                if let Some(nyquist_m_s) = gate.nyquist_m_s {
                    measured.on_hover_text(format!("It folds at {nyquist_m_s:.1} m/s"));
                }
            }
            ui.label(format!("{:.0} m", gate.position.height_m));
            ui.label(format!("{:.1} km", gate.range_m / 1000.0));
            if !shows_measured {
                ui.label(format!("{:.1}°", gate.azimuth_deg));
            }
            ui.label(format!("{:.1}°", gate.elevation_deg));
            ui.end_row();
        }
    });
}
