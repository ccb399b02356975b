//! Opening, saving and undoing, and what came of it.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::window::FileDragAndDrop;
use bevy_egui::egui::{self, Key, Modifiers, Ui};

use super::dialogs::{self, Dialogs, Purpose};
use super::guide::Guide;
use super::screenshot;
use crate::editor::{AllowOnline, History, Redo, Undo};
use crate::inspector::RecentFiles;
use crate::inspector::widgets::{self, ERROR, WARNING, pressed};
use crate::radio::CoverageStatus;
use crate::scene::{Exports, OpenScene, SaveScene};

#[derive(SystemParam)]
pub struct FileSection<'w, 's> {
    commands: Commands<'w, 's>,
    open: ResMut<'w, OpenScene>,
    dialogs: ResMut<'w, Dialogs>,
    history: Res<'w, History>,
    exports: Res<'w, Exports>,
    guide: ResMut<'w, Guide>,
    recent: Option<Res<'w, RecentFiles>>,
    statuses: Query<'w, 's, &'static CoverageStatus>,
}

impl FileSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        let (plain, shifted) = (Modifiers::COMMAND, Modifiers::COMMAND | Modifiers::SHIFT);
        // A shortcut with Shift would also match the one without.
        let [save_as, redo_z] = [Key::S, Key::Z].map(|key| pressed(ui.ctx(), shifted, key));
        let [open, undo, redo] = [Key::O, Key::Z, Key::Y].map(|key| pressed(ui.ctx(), plain, key));
        let save = ui.input_mut(|input| input.consume_key(plain, Key::S));
        ui.horizontal(|ui| {
            let mut button = |label: &str, hint: &str, is_enabled: bool| {
                let button = egui::Button::new(label).min_size(egui::vec2(49.0, 20.0));
                ui.add_enabled(is_enabled, button).on_hover_text(hint).clicked()
            };
            if button("Open", "Ctrl+O, or drop files on the window", true) || open {
                self.dialogs.ask(Purpose::Open);
            }
            let save =
                button(if self.history.is_unsaved() { "Save *" } else { "Save" }, "Ctrl+S", true)
                    || save;
            match (save_as, self.open.path.clone()) {
                (false, Some(path)) if save => drop(self.commands.write_message(SaveScene(path))),
                (save_as, _) if save || save_as => self.dialogs.ask(Purpose::Save),
                _ => {}
            }
            if button("Undo", "Ctrl+Z", self.history.can_undo()) || undo {
                self.commands.write_message(Undo);
            }
            if button("Redo", "Ctrl+Y", self.history.can_redo()) || redo || redo_z {
                self.commands.write_message(Redo);
            }
            ui.menu_button("  More  ", |ui| self.show_menu(ui));
        });
        if pressed(ui.ctx(), Modifiers::NONE, Key::F12) {
            screenshot::take(&mut self.commands);
        }
    }

    fn show_menu(&mut self, ui: &mut Ui) {
        let mut item = |label: &str, keys: &str| {
            ui.add(egui::Button::new(label).shortcut_text(keys)).clicked()
        };
        if item("Save as…", "Ctrl+Shift+S") {
            self.dialogs.ask(Purpose::Save);
        }
        self.guide.shows_keys |= item("Keys", "F1");
        for (index, path) in self.recent.iter().flat_map(|recent| &recent.newest_first).enumerate()
        {
            if index == 0 {
                ui.separator();
                ui.weak("Recent");
            }
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if ui.button(name).on_hover_text(path.to_string_lossy()).clicked() {
                let paths = vec![path.clone()];
                self.commands.queue(|world: &mut World| dialogs::open(paths, world));
            }
        }
    }

    /// From the bottom up, so that a message moves nothing that is being worked on.
    pub fn show_messages(&mut self, ui: &mut Ui) {
        if let Some(share) = self.exports.share_done() {
            ui.add(egui::ProgressBar::new(share as f32).text("Exporting"));
        }
        let requests = [
            ("tiles", self.open.online_request.as_ref().map(|request| request.hosts())),
            ("terrain", self.open.requested_terrain_hosts()),
        ];
        if requests.iter().any(|(_, hosts)| hosts.is_some())
            && ui.button("Allow fetching").clicked()
        {
            self.commands.queue(AllowOnline);
        }
        for (what, hosts) in requests {
            if let Some(hosts) = hosts {
                widgets::note(
                    ui,
                    WARNING,
                    format!("This scene asks to fetch {what} from {hosts}."),
                );
            }
        }
        let (open, ink) = (&self.open, ui.visuals().text_color());
        let mut notes = Vec::from_iter(open.error.iter().map(|error| (ERROR, error.to_string())));
        notes.extend(open.notice.iter().map(|notice| (ink, notice.clone())));
        notes.extend(open.warnings.iter().map(|warning| (WARNING, warning.clone())));
        if !notes.is_empty() && ui.small_button("Dismiss").clicked() {
            let open = &mut *self.open;
            open.error = None;
            open.notice = None;
            open.warnings.clear();
        }
        notes.extend(
            self.statuses
                .iter()
                .flat_map(CoverageStatus::problems)
                .map(|problem| (ERROR, problem.clone())),
        );
        if notes.is_empty() {
            return;
        }
        let (font, width) = (egui::TextStyle::Body.resolve(ui.style()), ui.available_width());
        let height = |(color, text): &(egui::Color32, String)| {
            ui.painter().layout(text.clone(), font.clone(), *color, width).size().y
                + ui.spacing().item_spacing.y
        };
        let size = egui::vec2(width, notes.iter().take(12).map(height).sum::<f32>().min(150.0));
        ui.allocate_ui_with_layout(size, egui::Layout::top_down(egui::Align::Min), |ui| {
            egui::ScrollArea::vertical()
                .id_salt("messages")
                .auto_shrink(false)
                .min_scrolled_height(0.0)
                .show(ui, |ui| {
                    notes.into_iter().for_each(|(color, text)| widgets::note(ui, color, text));
                });
        });
        ui.separator();
    }
}

pub fn open_dropped_files(mut drops: MessageReader<FileDragAndDrop>, mut commands: Commands) {
    let dropped = drops.read().filter_map(|drop| match drop {
        FileDragAndDrop::DroppedFile { path_buf, .. } => Some(path_buf.clone()),
        _ => None,
    });
    let paths: Vec<_> = dropped.collect();
    if !paths.is_empty() {
        commands.queue(|world: &mut World| dialogs::open(paths, world));
    }
}
