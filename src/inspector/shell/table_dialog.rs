//! Before a table is opened: its first rows, what each column is taken for, and what comes of that.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, RichText, Ui};

use super::table_columns;
use crate::FileError;
use crate::coverage::RadioPreset;
use crate::formats::FileKind;
use crate::formats::table::{self, Mapping, Preview, Role, TableKind};
use crate::globe::Activity;
use crate::inspector::widgets::{self, ERROR, INK, MARK, WARNING};
use crate::scene::{OpenFilesWith, ReadOptions, Shown, TropoScene};

/// Files that wait until their tables have been looked over, the oldest first.
#[derive(Resource, Default)]
pub struct TableDialog(Vec<Batch>);

struct Batch {
    files: Vec<PathBuf>,
    /// Those still to be looked over; the first is shown.
    tables: Vec<PathBuf>,
    options: ReadOptions,
    /// The text of the field for a coordinate system, and why it is none.
    crs: (String, Option<String>),
    time_zone: String,
    trial: Option<Trial>,
    task: Option<Task<Trial>>,
}

/// The first table, read alone with the options as they are.
struct Trial {
    preview: Option<Preview>,
    /// What it gives in words, and the warnings.
    outcome: Result<(Vec<String>, Vec<String>), FileError>,
}

impl TableDialog {
    /// Whether a file of this kind is looked over.
    pub fn is_for(path: &Path, kind: FileKind) -> bool {
        matches!(kind, FileKind::Table | FileKind::Sites)
            && !crate::formats::paths::has_ending(path, &["qth", "lrp"])
    }

    /// `tables` are among the files, and there is at least one.
    pub fn hold(&mut self, files: Vec<PathBuf>, tables: Vec<PathBuf>) {
        self.0.push(Batch {
            files,
            tables,
            options: default(),
            crs: default(),
            time_zone: default(),
            trial: None,
            task: None,
        });
    }
}

fn try_table(path: &Path, options: &ReadOptions) -> Trial {
    let scene = TropoScene::open_with(&[path], options);
    let as_read = scene.as_ref().ok().and_then(|scene| scene.tables().first());
    let preview = match as_read {
        Some((_, preview)) => Some(preview.clone()),
        None => table::preview(path, &options.tables[path]).ok(),
    };
    Trial { preview, outcome: scene.map(|scene| (describe(&scene), scene.warnings())) }
}

/// Enough to see at a glance whether it was read right.
fn describe(scene: &TropoScene) -> Vec<String> {
    let sites = scene.emitters.first().map(|(name, emitter, at)| {
        format!(
            "Sites: {}. The first is {name}, at {}, {} m {}, {} MHz, {} into {} dBi.",
            scene.emitters.len(),
            widgets::place(at.lat, at.lon),
            widgets::figures(at.height_m, 5),
            at.above,
            emitter.frequency_mhz as f32,
            crate::inspector::panels::radio_list::watts(emitter.power_w),
            widgets::figures(emitter.gain_dbi, 4),
        )
    });
    let layers = scene.layers.iter().map(|layer| {
        let (shown, timeline) = (layer.shown(), layer.shown().timeline());
        let what = match shown {
            Shown::Stations(series) => format!("Stations: {}", series.stations().len()),
            Shown::Grid(_) => "A grid".to_owned(),
            Shown::Samples(_) => "Points".to_owned(),
            Shown::Other(data) => data.kind().to_owned(),
        };
        let place = shown.region().map(|region| format!(", within {region}")).unwrap_or_default();
        let times = match (timeline.is_dated(), timeline.count()) {
            (true, 1) => format!(", at {}", timeline.describe(0.0)),
            (true, count) => format!(
                ", from {} to {}",
                timeline.describe(0.0),
                timeline.describe(count as f64 - 1.0)
            ),
            (false, _) => ", with no dates".to_owned(),
        };
        let units = if shown.units().is_empty() { "no units" } else { shown.units() };
        format!("{what}{place}{times}. It opens on {} ({units}).", shown.name())
    });
    sites.into_iter().chain(layers).collect()
}

enum Choice {
    Accept,
    Cancel,
}

pub fn show_table_dialog(
    mut contexts: EguiContexts,
    mut dialog: ResMut<TableDialog>,
    mut requests: MessageWriter<OpenFilesWith>,
    activity: Res<Activity>,
) {
    let Some((context, batch)) = contexts.ctx_mut().ok().zip(dialog.0.first_mut()) else { return };
    if let Some(trial) = batch.task.as_mut().and_then(check_ready) {
        batch.trial = Some(trial);
        batch.task = None;
    }
    let path = batch.tables[0].clone();
    let mut mapping = batch.options.tables.get(&path).cloned().unwrap_or_default();
    let before = (mapping.clone(), batch.options.preset.clone());
    // From the top, so that the menus stay put while what is said under them changes.
    let area = egui::Modal::default_area("tropo table".into()).fade_in(false);
    let area = area.anchor(egui::Align2::CENTER_TOP, [0.0, 40.0]);
    let modal = egui::Modal::new("tropo table".into()).area(area);
    let choice = modal.show(context, |ui| batch.show(ui, &path, &mut mapping)).inner;
    let is_edited = before != (mapping.clone(), batch.options.preset.clone());
    batch.options.tables.insert(path.clone(), mapping);
    if is_edited || batch.trial.is_none() && batch.task.is_none() {
        let options = batch.options.clone();
        batch.task =
            Some(AsyncComputeTaskPool::get().spawn(async move { try_table(&path, &options) }));
    }
    if batch.task.is_some() || choice.is_some() {
        activity.mark_busy();
    }
    match choice {
        Some(Choice::Accept) if batch.tables.len() > 1 => {
            batch.tables.remove(0);
            batch.trial = default();
            batch.crs = default();
            batch.time_zone = default();
        }
        Some(Choice::Accept) => {
            let Batch { files, options, .. } = dialog.0.remove(0);
            requests.write(OpenFilesWith(files, options));
        }
        Some(Choice::Cancel) => drop(dialog.0.remove(0)),
        None => {}
    }
}

impl Batch {
    fn show(&mut self, ui: &mut Ui, path: &Path, mapping: &mut Mapping) -> Option<Choice> {
        let was_typing = ui.ctx().egui_wants_keyboard_input() || egui::Popup::is_any_open(ui.ctx());
        ui.set_width((ui.ctx().content_rect().width() - 80.0).clamp(300.0, 920.0));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        ui.label(RichText::new(name).size(15.0).color(INK));
        let trial = self.trial.take();
        let height = (ui.ctx().content_rect().height() - 160.0).max(100.0);
        egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(
            ui,
            |ui| {
                if let Some(preview) = trial.as_ref().and_then(|trial| trial.preview.as_ref()) {
                    ui.horizontal_wrapped(|ui| self.show_settings(ui, preview, mapping));
                    ui.separator();
                    table_columns::show(ui, preview, mapping);
                    ui.separator();
                }
                if let Some(cause) = &self.crs.1 {
                    widgets::note(ui, ERROR, cause);
                }
                match &trial {
                    Some(trial) => show_outcome(ui, trial, path, mapping),
                    None => widgets::note(ui, INK, "Reading…"),
                }
            },
        );
        let is_sound =
            self.task.is_none() && trial.as_ref().is_some_and(|trial| trial.outcome.is_ok());
        self.trial = trial;
        ui.add_space(6.0);
        let buttons = ui.horizontal(|ui| {
            let mut chosen = |label: &str, key, is_enabled: bool| {
                let button = ui.add_enabled(
                    is_enabled,
                    egui::Button::new(label).min_size([108.0, 24.0].into()),
                );
                button.clicked()
                    || is_enabled
                        && !was_typing
                        && ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key))
            };
            let accepts = chosen(
                if self.tables.len() > 1 { "Next" } else { "Open" },
                egui::Key::Enter,
                is_sound,
            );
            let cancels = chosen("Cancel", egui::Key::Escape, true);
            accepts.then_some(Choice::Accept).or(cancels.then_some(Choice::Cancel))
        });
        buttons.inner
    }

    fn show_settings(&mut self, ui: &mut Ui, preview: &Preview, mapping: &mut Mapping) {
        ui.label(format!("{} rows of", preview.row_count));
        let kinds =
            [TableKind::Sites, TableKind::Measurements].map(|kind| (kind, kind.to_string()));
        if let Some(kind) = widgets::menu(ui, "kind", &preview.kind.to_string(), kinds) {
            mapping.kind = Some(kind);
        }
        if preview.sheets.len() > 1 {
            ui.label("from");
            let sheets = preview.sheets.iter().map(|sheet| (sheet, sheet.clone()));
            if let Some(sheet) = widgets::menu(
                ui,
                "sheet",
                preview.mapping.sheet.as_deref().unwrap_or_default(),
                sheets,
            ) {
                // Its columns are others.
                *mapping = Mapping::default();
                mapping.sheet = Some(sheet.clone());
            }
        }
        ui.add_space(12.0);
        if preview.kind == TableKind::Sites {
            ui.label("Take what is missing from");
            let presets = RadioPreset::all()
                .into_iter()
                .map(|preset| (Some(preset.clone()), preset.name.to_owned()));
            let shown = self.options.preset.as_ref().map_or("no preset", |preset| preset.name);
            if let Some(preset) = widgets::menu(
                ui,
                "preset",
                shown,
                [(None, "no preset".to_owned())].into_iter().chain(presets),
            ) {
                self.options.preset = preset;
            }
        } else if let Some(zone) =
            entered(ui, "Time zone", "UTC, -05:00 or Europe/Paris", &mut self.time_zone)
        {
            mapping.time_zone = Some(zone).filter(|zone| !zone.is_empty());
        }
        let has_degrees = preview.mapping.columns.iter().any(|column| column.role == Role::Lat);
        if !has_degrees
            && let Some(text) = entered(ui, "Coordinates", "EPSG:32619", &mut self.crs.0)
        {
            let crs = (!text.is_empty()).then(|| text.parse()).transpose();
            self.crs.1 = crs.as_ref().err().map(ToString::to_string);
            mapping.crs = crs.unwrap_or_default();
        }
    }
}

/// A field's text, once the focus leaves it.
fn entered(ui: &mut Ui, label: &str, hint: &str, text: &mut String) -> Option<String> {
    ui.label(label);
    let field = ui.add(egui::TextEdit::singleline(text).hint_text(hint).desired_width(170.0));
    field.lost_focus().then(|| text.trim().to_owned())
}

fn show_outcome(ui: &mut Ui, trial: &Trial, path: &Path, mapping: &mut Mapping) {
    let questions = trial.preview.iter().flat_map(|preview| &preview.questions);
    // The file's name is the title.
    let shortened = |message: &str| {
        let rest = message.strip_prefix(&*path.to_string_lossy()).unwrap_or(message);
        rest.strip_prefix(": ").map_or_else(
            || rest.replacen(':', "line ", usize::from(rest.starts_with(':'))),
            str::to_owned,
        )
    };
    match &trial.outcome {
        Ok((lines, warnings)) => {
            lines.iter().for_each(|line| widgets::note(ui, MARK, line));
            warnings.iter().for_each(|warning| widgets::note(ui, WARNING, shortened(warning)));
        }
        Err(error) if questions.clone().next().is_none() => {
            widgets::note(ui, ERROR, shortened(&error.to_string()))
        }
        Err(_) => {
            for question in questions {
                widgets::note(ui, WARNING, &question.text);
                ui.horizontal_wrapped(|ui| {
                    for answer in &question.answers {
                        if ui.button(answer.label.replace('`', "")).clicked() {
                            answer.apply(mapping);
                        }
                    }
                });
            }
        }
    }
}
