//! The probe's list of radios.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, RichText, Ui};

use crate::coverage::{Caveats, Coverage, Quantity, Usability};
use crate::inspector::widgets::{self, ERROR, INK, MARK, WARNING, figures};
use crate::probe::Signals;

/// Returns the emitter whose row is clicked. `linked` is the one that the line is drawn to.
pub fn show(
    ui: &mut Ui,
    signals: &Signals,
    coverage: &Coverage,
    names: &Query<NameOrEntity>,
    linked: Option<Entity>,
    list_height: f32,
) -> Option<Entity> {
    let Some(total_dbm) = signals.total_dbm else {
        widgets::note(ui, INK, "No signal: it is below ground, or no radio is on.");
        return None;
    };
    let (quantity, sensitivity_dbm) = (coverage.view.quantity, coverage.receiver.sensitivity_dbm);
    // A receiver uses one signal at a time, and the strongest is the first.
    let margin_db = signals.receptions[0].1.power_dbm - sensitivity_dbm;
    widgets::colored_reading(
        ui,
        &format!("Total power: {}", Usability::of_margin(margin_db).describe()),
        format!("{total_dbm:.1} dBm"),
        widgets::signal_color(margin_db),
    );
    if let Some(value) =
        signals.value.filter(|_| ![Quantity::Power, Quantity::BestServer].contains(&quantity))
    {
        widgets::colored_reading(
            ui,
            quantity.title(),
            format!("{} {}", figures(value, 3), quantity.units()),
            if value >= coverage.threshold() { MARK } else { ERROR },
        );
    }
    let mut clicked = None;
    let list = egui::ScrollArea::vertical()
        .id_salt("signals")
        .max_height(list_height)
        .min_scrolled_height(list_height);
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.spacing_mut().interact_size.y = 16.0;
        list.show_rows(ui, 16.0, signals.receptions.len(), |ui, rows| {
            for (entity, heard) in &signals.receptions[rows] {
                let name = names.get(*entity).map(|name| name.to_string()).unwrap_or_default();
                let margin_db = heard.power_dbm - sensitivity_dbm;
                let color = if heard.counts { INK } else { Color32::GRAY };
                let figures = format!(
                    "{:.1} km {:6.1} dBm",
                    heard.prediction.distance_m / 1000.0,
                    heard.power_dbm
                );
                let row = egui::Button::selectable(
                    linked == Some(*entity),
                    RichText::new(name).size(12.0).color(color),
                )
                .right_text(RichText::new(figures).monospace().size(11.0).color(if heard.counts {
                    widgets::signal_color(margin_db)
                } else {
                    color
                }))
                .small()
                .truncate();
                let hint = match heard.counts {
                    true => format!(
                        "The margin over {sensitivity_dbm} dBm is {margin_db:.1} dB. Draw the link"
                    ),
                    false => "Off, or out of the band. Draw the link".to_owned(),
                };
                if ui
                    .add_sized([ui.available_width() - 6.0, 16.0], row)
                    .on_hover_text(hint)
                    .clicked()
                {
                    clicked = Some(*entity);
                }
            }
        });
    });
    let caveats: Caveats = signals
        .receptions
        .iter()
        .filter(|heard| heard.1.counts)
        .map(|heard| heard.1.caveats)
        .collect();
    if !caveats.is_empty() {
        let reasons = Vec::from_iter(caveats.describe_for(&signals.limits)).join("; ");
        widgets::note(ui, WARNING, format!("Outside the model's range: {reasons}."));
    }
    clicked
}
