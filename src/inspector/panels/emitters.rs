//! The tab of radios: placing them, and the fields of those that are selected.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Key, Modifiers, Ui};

use super::antenna;
use super::radio_list::{self, watts};
use super::several::{Radio, SETTINGS, Setting};
use crate::coverage::{Coverage, DIPOLE_GAIN_DBI, Emitter, RadioPreset};
use crate::geo::GeoPosition;
use crate::globe::Ground;
use crate::inspector::Inspector;
use crate::inspector::shell::dialogs::{Dialogs, Purpose};
use crate::inspector::view::picking::Picking;
use crate::inspector::widgets::{self, INK, WARNING, field, magnitude, number, pressed};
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
    coverages: Query<'w, 's, &'static Coverage>,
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
                "Select a radio here or in the view. Ctrl or Shift adds more, and Ctrl+A takes all."
            });
            return;
        };
        ui.separator();
        let (others, before) = (self.selection().split_off(1), self.radio(entity));
        if others.is_empty() {
            self.show_actions(ui, entity);
        } else {
            self.show_shared_actions(ui, entity, &others);
        }
        widgets::form(ui, ("emitter", entity), |ui| {
            self.show_fields(ui, entity, others.is_empty())
        });
        self.show_warnings(ui, entity);
        widgets::section(ui, "Antenna", true, |ui| {
            let Ok((.., emitter, _)) = self.emitters.get_mut(entity) else { return };
            widgets::edit(emitter, |edited| {
                if ui.push_id(entity, |ui| antenna::show(ui, edited)).inner {
                    self.dialogs.ask(Purpose::Pattern);
                }
            });
        });
        if let Some((before, after)) = before.zip(self.radio(entity)).filter(|_| !others.is_empty())
        {
            for setting in SETTINGS.iter().filter(|setting| setting.differs(&before, &after)) {
                self.share(setting, &after, &others);
            }
        }
    }

    fn selected(&self) -> Option<Entity> {
        self.selection().first().copied()
    }

    fn selection(&self) -> Vec<Entity> {
        self.inspector.selection().filter(|entity| self.emitters.contains(*entity)).collect()
    }

    fn radio(&self, entity: Entity) -> Option<Radio> {
        let (.., emitter, position) = self.emitters.get(entity).ok()?;
        Some(Radio { emitter: emitter.clone(), position: *position })
    }

    fn change(&mut self, entity: Entity, change: impl FnOnce(Radio) -> Radio) {
        let changed = self.radio(entity).map(change);
        if let Some((radio, (.., mut emitter, mut position))) =
            changed.zip(self.emitters.get_mut(entity).ok())
        {
            emitter.set_if_neq(radio.emitter);
            position.set_if_neq(radio.position);
        }
    }

    fn share(&mut self, setting: &Setting, from: &Radio, others: &[Entity]) {
        others.iter().for_each(|other| self.change(*other, |radio| setting.copied(from, &radio)));
    }

    fn delete_selection(&mut self) {
        self.selection().into_iter().for_each(|entity| self.commands.entity(entity).despawn());
    }

    /// They work whichever tab is open.
    pub fn take_keys(&mut self, context: &egui::Context) {
        if pressed(context, Modifiers::NONE, Key::N) {
            *self.picking = Picking::Radio(self.choices.preset);
        }
        if pressed(context, Modifiers::COMMAND, Key::A) {
            let all = self.emitters.iter().sort::<&Rank>().map(|(entity, ..)| entity);
            self.inspector.select(all);
        }
        let Some(entity) = self.selected() else { return };
        if pressed(context, Modifiers::COMMAND, Key::D) {
            self.duplicate(entity);
        }
        if pressed(context, Modifiers::NONE, Key::Delete) {
            self.delete_selection();
        }
    }

    fn show_sources(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let (presets, is_placing) =
                (RadioPreset::all(), matches!(*self.picking, Picking::Radio(_)));
            let place = ui
                .add(egui::Button::new("Place").selected(is_placing))
                .on_hover_text("N, then click the ground. Esc cancels");
            let menu = egui::ComboBox::from_id_salt("preset").width(112.0);
            let chosen = menu.show_index(ui, &mut self.choices.preset, presets.len(), |index| {
                presets[index].name
            });
            if place.clicked() || chosen.changed() {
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

    fn show_shared_actions(&mut self, ui: &mut Ui, first: Entity, others: &[Entity]) {
        ui.horizontal(|ui| {
            ui.colored_label(INK, format!("{} radios", 1 + others.len()));
            ui.menu_button("Make them…", |ui| {
                for preset in RadioPreset::all() {
                    if ui
                        .button(preset.name)
                        .on_hover_text("Each keeps its place, height and azimuth")
                        .clicked()
                    {
                        self.selection().into_iter().for_each(|entity| {
                            self.change(entity, |radio| with_preset(radio, &preset))
                        });
                    }
                }
            });
            if ui.button("Delete").on_hover_text("Del").clicked() {
                self.delete_selection();
            }
        });
        let Some(shown) = self.radio(first) else { return };
        let radios = Vec::from_iter(others.iter().filter_map(|other| self.radio(*other)));
        let differing = SETTINGS
            .iter()
            .filter(|setting| radios.iter().any(|radio| setting.differs(&shown, radio)));
        let differing = Vec::from_iter(differing);
        ui.horizontal_wrapped(|ui| {
            ui.weak("An edit below changes them all.");
            if !differing.is_empty() {
                ui.colored_label(WARNING, "They differ in");
            }
            for setting in differing {
                if ui
                    .small_button(setting.name)
                    .on_hover_text("Give them all the one below")
                    .clicked()
                {
                    self.share(setting, &shown, others);
                }
            }
        });
    }

    fn duplicate(&mut self, entity: Entity) {
        let Ok((_, _, name, emitter, position)) = self.emitters.get(entity) else { return };
        let copy = AddRadio::new(name.map_or("Radio", Name::as_str), emitter.clone(), *position);
        self.inspector.select([self.commands.spawn_empty().queue(copy).id()]);
    }

    fn show_list(&mut self, ui: &mut Ui) {
        let rows = self.emitters.iter_mut().sort::<&Rank>().map(|(entity, _, name, emitter, _)| {
            let name = name.map_or_else(|| entity.to_string(), |name| name.to_string());
            radio_list::Row { entity, name, emitter }
        });
        radio_list::show(ui, rows.collect(), &mut self.inspector, &mut self.choices.revealed);
    }

    fn show_fields(&mut self, ui: &mut Ui, entity: Entity, is_alone: bool) {
        let Ok((_, _, name, emitter, position)) = self.emitters.get_mut(entity) else { return };
        if let Some(mut name) = name.filter(|_| is_alone) {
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
            if !is_alone {
                // Another datum would give them all the same altitude.
                return widgets::height(ui, "Height", position);
            }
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

    fn show_warnings(&self, ui: &mut Ui, entity: Entity) {
        let Ok((.., emitter, position)) = self.emitters.get(entity) else { return };
        if let Some(Coverage { band, .. }) = self.coverages.iter().next()
            && !band.contains(emitter.frequency_mhz)
        {
            let (min_mhz, max_mhz) = (band.min_mhz as f32, band.max_mhz as f32);
            let words =
                format!("It is not counted: the receiver's band is {min_mhz} to {max_mhz} MHz.");
            widgets::note(ui, WARNING, words);
        }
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

fn with_preset(radio: Radio, preset: &RadioPreset) -> Radio {
    let Emitter { enabled, solo, ref antenna, .. } = radio.emitter;
    let mut emitter = Emitter { enabled, solo, ..preset.emitter.clone() };
    emitter.antenna.azimuth_deg = antenna.azimuth_deg;
    Radio { emitter, ..radio }
}
