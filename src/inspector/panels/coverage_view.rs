//! What the coverage shows, how much it covers, and its exports.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::Ui;

use crate::color::TransferFunction;
use crate::coverage::{Coverage, CoverageView, Emitter, Form, Quantity};
use crate::formats::export::ExportFormat;
use crate::inspector::shell::dialogs::{Dialogs, Purpose};
use crate::inspector::widgets::notation::Notation;
use crate::inspector::widgets::{self, INK, choice, field, form, number};
use crate::radio::{CoverageStatus, Rank};
use crate::scene::TropoScene;
use crate::volume::{Isosurface, VolumeStyle};

const SIGNALS: [Quantity; 3] = [Quantity::Power, Quantity::FieldStrength, Quantity::PowerDensity];

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Haze,
    Surface,
    Map,
    LowestHeight,
}

#[derive(SystemParam)]
pub struct CoverageViewSection<'w, 's> {
    coverages: Query<
        'w,
        's,
        (
            &'static mut Coverage,
            &'static mut TransferFunction,
            Option<&'static mut VolumeStyle>,
            &'static CoverageStatus,
        ),
    >,
    emitters: Query<'w, 's, (NameOrEntity, &'static Rank, &'static mut Emitter)>,
    dialogs: ResMut<'w, Dialogs>,
}

impl CoverageViewSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        let Some((mut coverage, mut transfer, style, status)) = self.coverages.iter_mut().next()
        else {
            ui.separator();
            return widgets::note(ui, INK, "Place a radio, and its coverage appears.");
        };
        widgets::section(ui, "Shown", true, |ui| {
            let mut edited = coverage.clone();
            let was_surface = style
                .as_ref()
                .is_some_and(|current| !current.haze && current.isosurfaces.len() == 1);
            let mut is_surface = was_surface;
            form(ui, "shown", |ui| {
                show_quantity(ui, &mut edited.view);
                show_solo(ui, &mut self.emitters);
                show_shape(ui, &mut edited.view, &mut is_surface);
                show_ceiling(ui, &mut edited);
                show_threshold(ui, &mut edited);
            });
            let looks = |coverage: &Coverage| (coverage.view.quantity, coverage.usual_transfer());
            let is_remade = looks(&edited) != looks(&coverage);
            if is_remade {
                *transfer = edited.usual_transfer();
            }
            let has_moved = is_surface && surface_value(&edited) != surface_value(&coverage);
            if let Some(mut style) =
                style.filter(|_| is_remade || has_moved || is_surface != was_surface)
            {
                style.isosurfaces =
                    Vec::from_iter(is_surface.then(|| Isosurface::at(surface_value(&edited))));
                style.haze = !is_surface;
            }
            coverage.set_if_neq(edited);
            if let Some(served) = status.served() {
                ui.colored_label(INK, format!("Covered: {served}")).on_hover_text(
                    match coverage.view.form {
                        Form::Volume => "The area is where the lowest cell above ground is covered",
                        Form::Map { .. } => "At the receiver's height",
                        Form::LowestHeight => "At any height up to the ceiling",
                    },
                );
            }
            ui.menu_button("Export…", |ui| {
                for (format, name, _) in ExportFormat::ALL {
                    let is_remade = format.needs_map() && !coverage.is_map();
                    let height = format!(", as a map at {} m", TropoScene::USUAL_MAP_HEIGHT_M);
                    if ui
                        .button(format!("{name}{}", if is_remade { &height } else { "" }))
                        .clicked()
                    {
                        self.dialogs.ask(Purpose::Coverage(*format));
                    }
                }
            });
        });
    }
}

/// Counts step between whole numbers, so their surface lies halfway.
fn surface_value(coverage: &Coverage) -> f32 {
    coverage.threshold() as f32 - if coverage.view.quantity.is_count() { 0.5 } else { 0.0 }
}

fn show_quantity(ui: &mut Ui, view: &mut CoverageView) {
    let before = view.quantity;
    let signal = if SIGNALS.contains(&before) { before } else { Quantity::Power };
    let kinds = [
        (signal, "Signal"),
        (Quantity::BestServer, "Best server"),
        (Quantity::Sinr, "SINR"),
        (Quantity::Margin, "Margin"),
        (Quantity::LineOfSight, "Line of sight"),
    ];
    choice(ui, "Quantity", &mut view.quantity, kinds);
    if SIGNALS.contains(&view.quantity) {
        widgets::row(ui, "In", |ui| {
            for signal in SIGNALS {
                ui.selectable_value(&mut view.quantity, signal, signal.units())
                    .on_hover_text(signal.title());
            }
        });
    }
    view.threshold.take_if(|_| view.quantity != before);
}

fn show_solo(ui: &mut Ui, emitters: &mut Query<(NameOrEntity, &Rank, &mut Emitter)>) {
    let all = Vec::from_iter(
        emitters
            .iter()
            .sort::<&Rank>()
            .map(|(name, _, emitter)| (name.entity, name.to_string(), emitter.solo)),
    );
    let solos = Vec::from_iter(all.iter().filter(|radio| radio.2).map(|radio| radio.0));
    let mut chosen = &solos[..];
    let each = all.iter().map(|(entity, name, _)| (std::slice::from_ref(entity), name.as_str()));
    choice(ui, "Of", &mut chosen, [(&[][..], "All radios")].into_iter().chain(each));
    if chosen != solos {
        emitters
            .iter_mut()
            .for_each(|(name, _, mut emitter)| emitter.solo = chosen.contains(&name.entity));
    }
}

fn show_shape(ui: &mut Ui, view: &mut CoverageView, is_surface: &mut bool) {
    let mut shape = match view.form {
        Form::Volume if *is_surface => Shape::Surface,
        Form::Volume => Shape::Haze,
        Form::Map { .. } => Shape::Map,
        Form::LowestHeight => Shape::LowestHeight,
    };
    let shapes = [
        (Shape::Haze, "A volume"),
        (Shape::Surface, "A surface at the threshold"),
        (Shape::Map, "A map on the ground"),
        (Shape::LowestHeight, "Lowest covered height"),
    ];
    // The numbers of servers have no surface between them.
    let has_surface = view.quantity != Quantity::BestServer;
    choice(
        ui,
        "As",
        &mut shape,
        shapes.into_iter().filter(|option| has_surface || option.0 != Shape::Surface),
    );
    *is_surface = shape == Shape::Surface && has_surface;
    view.form = match (shape, view.form) {
        (Shape::Haze | Shape::Surface, _) => Form::Volume,
        (Shape::Map, Form::Map { .. }) => view.form,
        (Shape::Map, _) => Form::Map { height_m: TropoScene::USUAL_MAP_HEIGHT_M },
        (Shape::LowestHeight, _) => Form::LowestHeight,
    };
    if let Form::Map { height_m } = &mut view.form {
        field(ui, "Receiver at", number(height_m, 0.0..=100_000.0, 0.5, " m above ground"));
        widgets::row(ui, "Cells", |ui| {
            let mut follows_terrain = view.resolution_m.is_none();
            if ui.checkbox(&mut follows_terrain, "as terrain").changed() {
                view.resolution_m = (!follows_terrain).then_some(90.0);
            }
            let size_m = view.resolution_m.as_mut();
            size_m.map(|size_m| ui.add(widgets::magnitude(size_m, 0.1..=100_000.0, " m")))
        });
    }
}

fn show_ceiling(ui: &mut Ui, coverage: &mut Coverage) {
    let mut ceiling_m = coverage.ceiling_m();
    if coverage.view.form == Form::LowestHeight
        && field(ui, "Up to", number(&mut ceiling_m, 2.0..=100_000.0, 1.0, " m above ground"))
            .changed()
    {
        coverage.view.ceiling_m = Some(ceiling_m);
    }
}

fn show_threshold(ui: &mut Ui, coverage: &mut Coverage) {
    let (mut least, quantity) = (coverage.threshold(), coverage.view.quantity);
    let units = format!(" {}", quantity.units());
    let value = match quantity {
        Quantity::BestServer => return,
        Quantity::PowerDensity => {
            let speed = 0.01 * least;
            Notation::Figures(3).field(&mut least, 1e-30..=1000.0, speed).suffix(units.as_str())
        }
        Quantity::LineOfSight => number(&mut least, 1.0..=1000.0, 0.05, &units).max_decimals(0),
        _ => number(&mut least, -1000.0..=1000.0, 0.2, &units),
    };
    if field(ui, "Covered from", value).changed() && least != coverage.threshold() {
        coverage.view.threshold = Some(least);
    }
}
