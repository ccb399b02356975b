//! The file dialog, and the questions about unsaved work.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy_egui::{EguiContexts, egui};
use egui_file_dialog::{DialogState, FileDialog};

use super::table_dialog::TableDialog;
use crate::FileError;
use crate::coverage::{Antenna, Emitter, Pattern};
use crate::editor::{Answer, Question, UnsavedWork};
use crate::formats::export::{self, ExportFormat};
use crate::formats::{FileKind, antenna, sites};
use crate::globe::Activity;
use crate::inspector::Inspector;
use crate::inspector::widgets::INK;
use crate::probe::TrackReading;
use crate::radio::CoverageStatus;
use crate::scene::{ExportCoverage, FileWork, OpenFiles, OpenScene, SaveScene, TropoScene};

/// What a file is being chosen for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    Save,
    /// As the answer to a question.
    SaveFirst,
    Pattern,
    Coverage(ExportFormat),
    Sites,
    Track(Entity),
}

#[derive(Resource, Default)]
pub struct Dialogs {
    wanted: Option<Purpose>,
    shown: Option<(Purpose, FileDialog)>,
    /// Where the last file was chosen.
    folder: Option<PathBuf>,
}

impl Dialogs {
    pub fn ask(&mut self, purpose: Purpose) {
        self.wanted = Some(purpose);
    }

    pub fn is_open(&self) -> bool {
        self.shown.is_some()
    }
}

impl Purpose {
    fn dialog(self, folder: Option<&Path>, scene: Option<&Path>) -> FileDialog {
        let stem =
            scene.and_then(Path::file_stem).map_or("scene".into(), |stem| stem.to_string_lossy());
        let (title, name) = match self {
            Self::Open => ("Open a scene, data, sites or a route", None),
            Self::Pattern => ("Open an antenna pattern: .msi, .pln, .ant, .az or .el", None),
            Self::Save | Self::SaveFirst => ("Save the scene", Some(format!("{stem}.ron"))),
            Self::Coverage(format) => {
                let ending = ExportFormat::ALL
                    .iter()
                    .find(|row| row.0 == format)
                    .map_or("nc", |row| row.2[0]);
                ("Export the coverage", Some(format!("{stem}-coverage.{ending}")))
            }
            Self::Sites => ("Export the radios", Some(format!("{stem}-sites.csv"))),
            Self::Track(_) => {
                ("Export the signal along the route", Some(format!("{stem}-route.csv")))
            }
        };
        let mut dialog = FileDialog::new()
            .title(title)
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
            .default_size([700.0, 400.0])
            .default_file_name(name.as_deref().unwrap_or_default());
        let folder = folder.or(scene.and_then(Path::parent)).filter(|path| path.is_dir());
        if let Some(folder) = folder {
            dialog = dialog.initial_directory(folder.to_owned());
        }
        match (self, name) {
            (_, Some(_)) => dialog.save_file(),
            (Self::Open, _) => dialog.pick_multiple(),
            _ => dialog.pick_file(),
        }
        dialog
    }

    fn carry_out(self, paths: Vec<PathBuf>, world: &mut World) {
        let Some(path) = paths.first().cloned() else { return };
        match self {
            Self::Open => open(paths, world),
            Self::Save => drop(world.write_message(SaveScene(path))),
            Self::SaveFirst => drop(world.write_message(Answer::Save(path))),
            Self::Coverage(_) => drop(world.write_message(ExportCoverage(path))),
            Self::Pattern => load_pattern(path, world),
            Self::Sites => write(path, world, |path, scene| sites::write(path, &scene.emitters)),
            Self::Track(track) => {
                let mut statuses = world.query::<&CoverageStatus>();
                let study = statuses.iter(world).find_map(CoverageStatus::study).cloned();
                let signal =
                    world.get::<TrackReading>(track).and_then(|reading| reading.signal()?.ok());
                let Some((study, signal)) = study.zip(signal.cloned()) else { return };
                write(path, world, move |path, scene| {
                    let credits = scene.credits();
                    export::write_credited_track(path, &study, &signal, &scene.emitters, &credits)
                });
            }
        }
    }
}

/// Shows what came of reading or writing a file.
pub fn report(outcome: Result<String, FileError>, world: &mut World) {
    world.resource_mut::<OpenScene>().report(outcome);
}

/// Writes something of the scene as it now is, in the background.
fn write(
    path: PathBuf,
    world: &mut World,
    write_file: impl FnOnce(&Path, &TropoScene) -> Result<(), FileError> + Send + 'static,
) {
    let scene = TropoScene::capture(world);
    let work = move || {
        scene.check_destination(&path)?;
        write_file(&path, &scene).map(|()| format!("Wrote {}", path.display()))
    };
    FileWork::start(world, work, report);
}

/// An antenna pattern goes to the selected radios, a table to its preview, and all else into the scene.
pub fn open(paths: Vec<PathBuf>, world: &mut World) {
    let (formats, unknown) = (crate::scene::Registries::of(world).formats, paths.clone());
    let recognise = move || Vec::from_iter(unknown.iter().map(|path| formats.kind_of(path).ok()));
    FileWork::start(world, recognise, |kinds, world| {
        let inspector = world.resource::<Inspector>();
        let tables = paths
            .iter()
            .zip(&kinds)
            .filter(|(path, kind)| kind.is_some_and(|kind| TableDialog::is_for(path, kind)))
            .map(|(path, _)| path.clone());
        let tables = Vec::from_iter(tables);
        if inspector.selected.is_some() && kinds.iter().all(|kind| *kind == Some(FileKind::Antenna))
        {
            Purpose::Pattern.carry_out(paths, world);
        } else if inspector.panel && !tables.is_empty() {
            world.resource_mut::<TableDialog>().hold(paths, tables);
        } else {
            world.write_message(OpenFiles(paths));
        }
    });
}

/// For the radios that are selected now.
fn load_pattern(path: PathBuf, world: &mut World) {
    let selection = Vec::from_iter(world.resource::<Inspector>().selection());
    let file = path.clone();
    let read = move || {
        let mut warnings = Vec::new();
        (antenna::read(&file, &mut warnings), warnings)
    };
    FileWork::start(world, read, move |(antenna, warnings), world| {
        world.resource_mut::<OpenScene>().warnings.extend(warnings);
        let outcome = antenna.and_then(|loaded| fit_antenna(&path, &loaded, selection, world));
        report(outcome, world);
    });
}

fn fit_antenna(
    path: &Path,
    loaded: &Antenna,
    selection: Vec<Entity>,
    world: &mut World,
) -> Result<String, FileError> {
    let (own_gain_dbi, mut kept_gain_dbi) = (loaded.pattern.own_gain_dbi(), None);
    for radio in selection {
        let Some(mut emitter) = world.get_mut::<Emitter>(radio) else { continue };
        let keeps_aim = (loaded.azimuth_deg, loaded.downtilt_deg) == (0.0, 0.0)
            && emitter.antenna.pattern != Pattern::Isotropic;
        emitter.antenna = match keeps_aim {
            true => loaded.clone().aimed(emitter.antenna.azimuth_deg, emitter.antenna.downtilt_deg),
            false => loaded.clone(),
        };
        emitter.gain_dbi = own_gain_dbi.unwrap_or(emitter.gain_dbi);
        kept_gain_dbi.get_or_insert(emitter.gain_dbi);
    }
    let lack = || FileError::new(path, "is an antenna pattern. Select a radio first");
    let kept_gain_dbi = kept_gain_dbi.ok_or_else(lack)?;
    Ok(match own_gain_dbi {
        Some(gain_dbi) => format!("The pattern's gain is {gain_dbi:.2} dBi."),
        None => format!("The pattern gives no gain, so it stays {kept_gain_dbi:.2} dBi."),
    })
}

pub fn show_file_dialog(
    mut contexts: EguiContexts,
    mut commands: Commands,
    mut dialogs: ResMut<Dialogs>,
    open: Res<OpenScene>,
    activity: Res<Activity>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    if let Some(purpose) = dialogs.wanted.take().filter(|_| !dialogs.is_open()) {
        dialogs.shown =
            Some((purpose, purpose.dialog(dialogs.folder.as_deref(), open.path.as_deref())));
    }
    crate::inspector::widgets::reserve_keys(context, dialogs.is_open());
    let Some((purpose, dialog)) = &mut dialogs.shown else { return };
    // It asks for frames while its thread lists a folder.
    if context.requested_repaint_last_pass() {
        activity.mark_busy();
    }
    let paths = match dialog.update(context).state() {
        DialogState::Open => return,
        DialogState::Picked(path) => vec![path.clone()],
        DialogState::PickedMultiple(paths) => paths.clone(),
        _ => Vec::new(),
    };
    let (purpose, folder) =
        (*purpose, paths.first().and_then(|path| path.parent()).map(Path::to_owned));
    dialogs.shown = None;
    dialogs.folder = folder.or(dialogs.folder.take());
    commands.queue(move |world: &mut World| purpose.carry_out(paths, world));
}

pub fn show_question(
    mut contexts: EguiContexts,
    unsaved: Res<UnsavedWork>,
    open: Res<OpenScene>,
    mut dialogs: ResMut<Dialogs>,
    mut answers: MessageWriter<Answer>,
) {
    let Some((context, question)) =
        contexts.ctx_mut().ok().zip(unsaved.question()).filter(|_| !dialogs.is_open())
    else {
        return;
    };
    let named = |path: &Option<PathBuf>| {
        path.as_deref()
            .and_then(Path::file_name)
            .map_or("an unnamed scene".into(), |name| name.to_string_lossy().into_owned())
    };
    let (words, choices) = match &question {
        Question::SaveFirst => (
            format!("There are unsaved edits to {}.", named(&open.path)),
            [
                ("Save", open.path.clone().map(Answer::Save)),
                ("Discard", Some(Answer::Discard)),
                ("Cancel", Some(Answer::Cancel)),
            ],
        ),
        Question::Recover { path } => (
            format!("Tropo last ended with unsaved edits to {}.", named(path)),
            [
                ("Recover", Some(Answer::Recover)),
                ("Discard", Some(Answer::Discard)),
                ("Later", Some(Answer::Cancel)),
            ],
        ),
    };
    let area = egui::Modal::default_area("tropo question".into()).fade_in(false);
    egui::Modal::new("tropo question".into()).area(area).show(context, |ui| {
        ui.set_width(340.0);
        ui.add(egui::Label::new(egui::RichText::new(words).size(14.0).color(INK)).wrap());
        ui.add_space(8.0);
        ui.horizontal(|ui| {
            let keys = [Some(egui::Key::Enter), None, Some(egui::Key::Escape)];
            for ((label, answer), key) in choices.into_iter().zip(keys) {
                let by_key = key.is_some_and(|key| {
                    ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key))
                });
                match (
                    ui.add_sized([108.0, 24.0], egui::Button::new(label)).clicked() || by_key,
                    answer,
                ) {
                    (true, Some(answer)) => drop(answers.write(answer)),
                    (true, None) => dialogs.ask(Purpose::SaveFirst),
                    _ => {}
                }
            }
        });
    });
}
