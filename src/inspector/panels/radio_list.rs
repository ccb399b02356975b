//! The list of radios, in which one or several are selected.

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use crate::coverage::Emitter;
use crate::inspector::{Inspector, widgets};

pub struct Row<'a> {
    pub entity: Entity,
    pub name: String,
    pub emitter: Mut<'a, Emitter>,
}

/// `revealed` is the selection that the list last scrolled to.
pub fn show(
    ui: &mut Ui,
    rows: Vec<Row>,
    inspector: &mut ResMut<Inspector>,
    revealed: &mut Option<Entity>,
) {
    let order = Vec::from_iter(rows.iter().map(|row| row.entity));
    let selection = bevy::ecs::entity::EntityHashSet::from_iter(inspector.selection());
    let height = if selection.len() == 1 {
        84.0
    } else if selection.is_empty() {
        460.0
    } else {
        168.0
    };
    let list = egui::ScrollArea::vertical().id_salt("emitters").max_height(height);
    list.auto_shrink([false, true]).show(ui, |ui| {
        for (index, Row { entity, name, emitter }) in rows.into_iter().enumerate() {
            let summary =
                format!("{} MHz, {}", emitter.frequency_mhz as f32, watts(emitter.power_w));
            ui.horizontal(|ui| {
                widgets::edit(emitter, |emitter| {
                    drop(ui.checkbox(&mut emitter.enabled, "").on_hover_text("Switched on"))
                });
                let button = egui::Button::selectable(selection.contains(&entity), name)
                    .right_text(egui::RichText::new(summary).weak())
                    .truncate();
                let response = ui.add_sized([ui.available_width() - 10.0, 18.0], button);
                if response.clicked() {
                    select(inspector, &order, index, ui.input(|input| input.modifiers));
                }
                if inspector.selected == Some(entity) && revealed.replace(entity) != Some(entity) {
                    response.scroll_to_me(None);
                }
            });
        }
    });
}

fn select(inspector: &mut Inspector, order: &[Entity], clicked: usize, modifiers: egui::Modifiers) {
    let anchor = order.iter().position(|entity| inspector.selected == Some(*entity));
    match anchor {
        Some(anchor) if modifiers.shift => {
            inspector.also_selected = order[anchor.min(clicked)..=anchor.max(clicked)].to_vec()
        }
        _ if modifiers.command => inspector.toggle(order[clicked]),
        _ => inspector.select([order[clicked]]),
    }
}

/// Three figures, with a prefix.
pub fn watts(power_w: f64) -> String {
    let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ")];
    let (unit_w, prefix) =
        prefixes.into_iter().find(|(unit_w, _)| power_w >= 0.9995 * unit_w).unwrap_or((1e-9, "n"));
    let rounded: f32 = format!("{:.2e}", power_w / unit_w).parse().unwrap_or(f32::NAN);
    format!("{rounded} {prefix}W")
}
