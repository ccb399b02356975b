//! The list of emitters, and the fields of the selected one.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Key, Modifiers, Ui};

use super::dialogs::{Dialogs, Purpose};
use super::picking::Picking;
use super::widgets::{self, WARNING, field, magnitude, number, pressed};
use super::{Inspector, antenna};
use crate::coverage::{DIPOLE_GAIN_DBI, Emitter, RadioPreset};
use crate::geo::GeoPosition;
use crate::globe::Ground;
use crate::itm::{FREQUENCIES_MHZ, Polarization};
use crate::radio::Rank;
use crate::scene::AddRadio;

pub struct Choices {
    preset: usize,
    summit_radius_m: f64,
    /// The selection that the list last scrolled to.
    revealed: Option<Entity>,
}

impl Default for Choices {
    fn default() -> Self {
        Self { preset: 1, summit_radius_m: 1000.0, revealed: None }
    }
}

#[derive(SystemParam)]
pub struct EmitterSection<'w, 's> {
    commands: Commands<'w, 's>,
    inspector: ResMut<'w, Inspector>,
    emitters: Query<
        'w,
        's,
        (
            Entity,
            &'static Rank,
            Option<&'static mut Name>,
            &'static mut Emitter,
            &'static mut GeoPosition,
        ),
    >,
    ground: Res<'w, Ground>,
    picking: ResMut<'w, Picking>,
    dialogs: ResMut<'w, Dialogs>,
    choices: Local<'s, Choices>,
}

impl EmitterSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        ui.separator();
        self.show_sources(ui);
        self.show_list(ui);
        let Some(entity) = self.selected() else {
            ui.weak(if self.emitters.is_empty() {
                "Place a radio, or import a list of sites."
            } else {
                "Select a radio here or in the view."
            });
            return;
        };
        ui.separator();
        self.show_actions(ui, entity);
        widgets::form(ui, ("emitter", entity), |ui| self.show_fields(ui, entity));
        self.warn_if_buried(ui, Some(entity));
        widgets::section(ui, "Antenna", true, |ui| {
            let Ok((.., emitter, _)) = self.emitters.get_mut(entity) else { return };
            widgets::edit(emitter, |own| {
                if ui.push_id(entity, |ui| antenna::show(ui, own)).inner {
                    self.dialogs.ask(Purpose::Pattern);
                }
            });
        });
    }

    fn selected(&self) -> Option<Entity> {
        self.inspector.selected.filter(|entity| self.emitters.contains(*entity))
    }

    /// They work whichever tab is open.
    pub fn take_keys(&mut self, context: &egui::Context) {
        if pressed(context, Modifiers::NONE, Key::N) {
            *self.picking = Picking::Radio(self.choices.preset);
        }
        let Some(entity) = self.selected() else { return };
        if pressed(context, Modifiers::COMMAND, Key::D) {
            self.duplicate(entity);
        }
        if pressed(context, Modifiers::NONE, Key::Delete) {
            self.commands.entity(entity).despawn();
        }
    }

    fn show_sources(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let (presets, is_placing) =
                (RadioPreset::all(), matches!(*self.picking, Picking::Radio(_)));
            let place = ui
                .add(egui::Button::new("Place").selected(is_placing))
                .on_hover_text("N, then click the ground");
            let menu = egui::ComboBox::from_id_salt("preset").width(112.0);
            let chosen = menu
                .show_index(ui, &mut self.choices.preset, presets.len(), |own| presets[own].name);
            if place.clicked() && is_placing {
                *self.picking = Picking::Probe;
            } else if place.clicked() || chosen.changed() {
                *self.picking = Picking::Radio(self.choices.preset);
            }
            if ui
                .button("Import")
                .on_hover_text("A table of sites, or a SPLAT! .qth file")
                .clicked()
            {
                self.dialogs.ask(Purpose::Open);
            }
            let export = ui.add_enabled(!self.emitters.is_empty(), egui::Button::new("Export"));
            if export.on_hover_text("All radios, as CSV").clicked() {
                self.dialogs.ask(Purpose::Sites);
            }
        });
    }

    fn show_actions(&mut self, ui: &mut Ui, entity: Entity) {
        ui.horizontal(|ui| {
            if ui.button("Duplicate").on_hover_text("Ctrl+D").clicked() {
                self.duplicate(entity);
            }
            if ui.button("Delete").on_hover_text("Del").clicked() {
                self.commands.entity(entity).despawn();
            }
            let snaps = ui
                .button("To summit")
                .on_hover_text("Move it to the highest ground within this distance")
                .clicked();
            ui.add(number(&mut self.choices.summit_radius_m, 10.0..=50_000.0, 10.0, " m"));
            if snaps && let Ok((.., mut position)) = self.emitters.get_mut(entity) {
                let top =
                    self.ground.steady().highest_near(*position, self.choices.summit_radius_m);
                position.set_if_neq(top.unwrap_or(*position));
            }
        });
    }

    fn duplicate(&mut self, entity: Entity) {
        let Ok((_, _, name, emitter, position)) = self.emitters.get(entity) else { return };
        let copy = AddRadio::new(name.map_or("Radio", Name::as_str), emitter.clone(), *position);
        self.inspector.selected = Some(self.commands.spawn_empty().queue(copy).id());
    }

    fn show_list(&mut self, ui: &mut Ui) {
        let mut rows: Vec<_> = self.emitters.iter_mut().collect();
        rows.sort_by_key(|(_, rank, ..)| **rank);
        let height = if self.inspector.selected.is_some() { 84.0 } else { 460.0 };
        egui::ScrollArea::vertical()
            .id_salt("emitters")
            .max_height(height)
            .auto_shrink([false, true])
            .show(ui, |ui| {
                for (entity, _, name, emitter, _) in rows {
                    let is_selected = self.inspector.selected == Some(entity);
                    let summary =
                        format!("{} MHz, {}", emitter.frequency_mhz as f32, watts(emitter.power_w));
                    ui.horizontal(|ui| {
                        widgets::edit(emitter, |emitter| {
                            drop(ui.checkbox(&mut emitter.enabled, "").on_hover_text("Switched on"))
                        });
                        let name = name.map_or_else(|| entity.to_string(), |name| name.to_string());
                        let button = egui::Button::selectable(is_selected, name)
                            .right_text(egui::RichText::new(summary).weak())
                            .truncate();
                        let response = ui.add_sized([ui.available_width() - 10.0, 18.0], button);
                        if response.clicked() {
                            self.inspector.selected = Some(entity);
                        }
                        if is_selected && self.choices.revealed.replace(entity) != Some(entity) {
                            response.scroll_to_me(None);
                        }
                    });
                }
            });
    }

    fn show_fields(&mut self, ui: &mut Ui, entity: Entity) {
        let Ok((_, _, name, emitter, position)) = self.emitters.get_mut(entity) else { return };
        if let Some(mut name) = name {
            let mut text = name.to_string();
            if widgets::row(ui, "Name", |ui| {
                ui.add(egui::TextEdit::singleline(&mut text).desired_width(162.0))
            })
            .changed()
            {
                name.set(text);
            }
        }
        widgets::edit(position, |position| {
            widgets::pair(ui, "Place", widgets::coordinates(position, 0.001));
            field(ui, "Height", widgets::height_value(position, " m"));
            let mut above = position.above;
            widgets::datum(ui, &mut above);
            if above != position.above {
                *position = position.measured_from(
                    above,
                    self.ground.height_m(position.lat, position.lon).unwrap_or(0.0),
                );
            }
        });
        widgets::edit(emitter, |emitter| {
            field(ui, "Frequency", magnitude(&mut emitter.frequency_mhz, FREQUENCIES_MHZ, " MHz"));
            field(ui, "Power", magnitude(&mut emitter.power_w, 1e-9..=1e9, " W"));
            field(ui, "System loss", number(&mut emitter.system_loss_db, 0.0..=200.0, 0.1, " dB"));
            let polarizations =
                [(Polarization::Horizontal, "Horizontal"), (Polarization::Vertical, "Vertical")];
            widgets::choice(ui, "Polarisation", &mut emitter.polarization, polarizations);
            let eirp_dbm = emitter.eirp_dbm();
            let [eirp, erp] =
                [0.0, DIPOLE_GAIN_DBI].map(|db| watts(10f64.powf((eirp_dbm - db) / 10.0 - 3.0)));
            widgets::row(ui, "Radiated", |ui| {
                ui.label(format!("{eirp} EIRP, {erp} ERP"))
                    .on_hover_text(format!("{eirp_dbm:.1} dBm EIRP"))
            });
        });
    }

    fn warn_if_buried(&self, ui: &mut Ui, selected: Option<Entity>) {
        let Some((.., position)) = selected.and_then(|entity| self.emitters.get(entity).ok())
        else {
            return;
        };
        let depth_m =
            -position.clearance_m(self.ground.height_m(position.lat, position.lon).unwrap_or(0.0));
        if depth_m > 0.0 {
            widgets::note(
                ui,
                WARNING,
                format!("It is {depth_m:.0} m below ground, and is computed 0.5 m above it."),
            );
        }
    }
}

/// Three figures, with a prefix.
fn watts(power_w: f64) -> String {
    let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ")];
    let (unit_w, prefix) =
        prefixes.into_iter().find(|(unit_w, _)| power_w >= 0.9995 * unit_w).unwrap_or((1e-9, "n"));
    let rounded: f32 = format!("{:.2e}", power_w / unit_w).parse().unwrap_or(f32::NAN);
    format!("{rounded} {prefix}W")
}
