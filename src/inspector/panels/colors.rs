//! The transfer-function editor: presets, scale and range, around the curve.

use bevy_egui::egui::Ui;

use super::curve;
use crate::color::{Legend, Palette, Scale, TransferFunction};
use crate::inspector::widgets::notation::Notation;
use crate::inspector::widgets::{self, field, form, pair};

/// Returns whether the user asks for the range and the opacity to be fitted anew.
pub fn show(ui: &mut Ui, legend: &Legend, transfer: &mut TransferFunction) -> bool {
    let Some(range) = legend.range(transfer) else { return false };
    form(ui, "preset", |ui| show_presets(ui, legend, transfer));
    curve::show(ui, legend, range, transfer);
    let mut wants_fit = false;
    form(ui, "range", |ui| {
        let ((mut low, mut high), unit) = (range, format!(" {}", legend.units));
        let is_linear = legend.scale == Scale::Linear;
        let ends = [&mut low, &mut high].map(|end| {
            let speed = if is_linear { (range.1 - range.0) / 200.0 } else { *end / 50.0 };
            Notation::Figures(3).field(end, f32::MIN..=f32::MAX, speed.into())
        });
        pair(
            ui,
            &format!("Range{}", if unit.len() > 1 { format!(",{unit}") } else { String::new() }),
            ends,
        );
        if (low, high) != range && legend.scale.can_span((low, high)) {
            transfer.range = Some((low, high));
        }
        widgets::row(ui, "Scale", |ui| {
            // Decibels are logarithms already, and values that are never positive have none.
            let allows_logarithm = !legend.units.starts_with("dB")
                && legend.spread.range(Scale::Logarithmic).is_some();
            let before = transfer.scale;
            ui.selectable_value(&mut transfer.scale, Scale::Linear, "Linear");
            ui.add_enabled_ui(allows_logarithm, |ui| {
                ui.selectable_value(&mut transfer.scale, Scale::Logarithmic, "Log")
            });
            wants_fit = ui
                .button("Fit")
                .on_hover_text("Fit the range and the opacity to the values")
                .clicked();
            if wants_fit || transfer.scale != before {
                transfer.range = None;
                transfer.extinction_per_km = None;
            }
        });
        if let Some(mut extinction) = legend.extinction_per_km(transfer).map(f64::from) {
            let speed = 0.01 * extinction;
            let value =
                Notation::Figures(3).field(&mut extinction, 1e-6..=1e6, speed).suffix(" per km");
            if field(ui, "Opacity", value).changed() {
                transfer.extinction_per_km = Some(extinction as f32);
            }
        }
    });
    wants_fit
}

fn show_presets(ui: &mut Ui, legend: &Legend, transfer: &mut TransferFunction) {
    let mut presets: Vec<(&str, TransferFunction)> = Vec::new();
    let like = |preset: TransferFunction| TransferFunction {
        colors: preset.colors,
        opacity: preset.opacity,
        ..transfer.clone()
    };
    if ["dBm", "dBµV/m", "W/m²"].contains(&legend.units.as_str()) {
        presets.push(("Radio shadows", like(TransferFunction::radio_shadows())));
        presets.push(("Strong signal", like(TransferFunction::radio_strength())));
    }
    presets.extend(
        TransferFunction::for_radar(&legend.name).map(|customary| ("Customary", customary)),
    );
    let index = TransferFunction::air_quality_index(&legend.name, &legend.units);
    // The index's steps of opacity mean nothing under other colours.
    let base = if index.as_ref().is_some_and(|bands| bands.colors == transfer.colors) {
        TransferFunction::plume()
    } else {
        transfer.clone()
    };
    presets.extend(index.map(|bands| ("US air-quality index", bands)));
    presets.extend(Palette::ALL.iter().map(|(palette, name)| {
        (*name, TransferFunction { colors: palette.stops(), ..base.clone() })
    }));
    let current = presets.iter().position(|(_, preset)| preset.colors == transfer.colors);
    let mut chosen = current;
    widgets::choice(
        ui,
        "Preset",
        &mut chosen,
        presets.iter().enumerate().map(|(index, (name, _))| (Some(index), name)),
    );
    if let Some(index) = chosen.filter(|_| chosen != current) {
        *transfer = presets.swap_remove(index).1;
    }
}
