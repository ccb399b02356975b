//! The coverage's region, environment and receiver.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::Ui;

use crate::coverage::{Band, Coverage, PropagationModels, RadioPreset};
use crate::field::{Lattice, Levels};
use crate::inspector::widgets::{self, choice, field, form, magnitude, number, pair};
use crate::itm::{Climate, VariabilityMode};
use crate::scene::FollowRadios;
use crate::scene::following::Fitted;

/// Relative permittivity and conductivity in S/m, as the model's authors suggest them.
const GROUNDS: [((f64, f64), &str); 5] = [
    ((4.0, 0.001), "Poor"),
    ((15.0, 0.005), "Average"),
    ((25.0, 0.02), "Good"),
    ((81.0, 0.01), "Fresh water"),
    ((81.0, 5.0), "Sea water"),
];

#[derive(SystemParam)]
pub struct CoverageSection<'w, 's> {
    commands: Commands<'w, 's>,
    coverages: Query<'w, 's, (Entity, &'static mut Coverage, Option<&'static Fitted>)>,
    models: Option<Res<'w, PropagationModels>>,
}

impl CoverageSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        for (entity, coverage, fitted) in &mut self.coverages {
            let fitted = fitted.copied().unwrap_or_default();
            widgets::edit(coverage, |coverage| {
                ui.push_id(entity, |ui| {
                    if let Some(models) = &self.models {
                        show_model(ui, coverage, models);
                    }
                    widgets::section(ui, "Receiver", true, |ui| {
                        form(ui, "receiver", |ui| show_receiver(ui, coverage))
                    });
                    widgets::section(ui, "Region", false, |ui| {
                        let mut follows = fitted.follows_radios(coverage);
                        let checkbox = ui.checkbox(&mut follows, "Follows the radios");
                        match (
                            checkbox.on_hover_text("Until an edge is set by hand").changed(),
                            follows,
                        ) {
                            (true, true) => drop(self.commands.entity(entity).queue(FollowRadios)),
                            (true, false) => drop(
                                self.commands
                                    .entity(entity)
                                    .insert(Fitted { region: None, ..fitted }),
                            ),
                            _ => {}
                        }
                        form(ui, "region", |ui| show_region(ui, coverage))
                    });
                    widgets::section(ui, "Environment", false, |ui| {
                        form(ui, "environment", |ui| show_environment(ui, coverage))
                    });
                });
            });
        }
    }
}

/// Only where there is a choice, or the coverage names a model that the app lacks.
fn show_model(ui: &mut Ui, coverage: &mut Coverage, models: &PropagationModels) {
    let current =
        models.iter().find(|model| model.name().eq_ignore_ascii_case(&coverage.model.name));
    if models.iter().len() < 2 && current.is_some() {
        return;
    }
    let shown =
        current.map_or_else(|| coverage.model.name.clone(), |model| model.title().to_owned());
    form(ui, "model", |ui| {
        let chosen = widgets::row(ui, "Model", |ui| {
            ui.spacing_mut().combo_width = widgets::FIELD_WIDTH;
            let options = models.iter().map(|model| (model.name(), model.title().to_owned()));
            widgets::menu(ui, "model", &shown, options)
        });
        // Choosing the same one again keeps its parameters.
        if let Some(name) = chosen.filter(|name| !name.eq_ignore_ascii_case(&coverage.model.name)) {
            coverage.model = name.into();
        }
    });
}

fn show_region(ui: &mut Ui, coverage: &mut Coverage) {
    widgets::region(ui, &mut coverage.region);
    let (heights, cells) = (&mut coverage.heights, &mut coverage.cells);
    pair(
        ui,
        "Bottom, top",
        [&mut heights.bottom_m, &mut heights.top_m]
            .map(|m| number(m, -1000.0..=100_000.0, 10.0, " m")),
    );
    widgets::datum(ui, &mut heights.above);
    pair(
        ui,
        "Cells east, north",
        [&mut cells.east, &mut cells.north]
            .map(|count| number(count, 1..=Lattice::MAX_SIDE as u32, 1.0, "")),
    );
    field(ui, "Cells up", number(&mut cells.up, 1..=Levels::MAX_COUNT as u32, 0.2, ""));
    widgets::row(ui, "Profile step", |ui| {
        let mut follows_terrain = coverage.profile_step_m.is_none();
        if ui.checkbox(&mut follows_terrain, "as terrain").changed() {
            coverage.profile_step_m = (!follows_terrain).then_some(90.0);
        }
        coverage
            .profile_step_m
            .as_mut()
            .map(|step_m| ui.add(magnitude(step_m, 1.0..=10_000.0, " m")))
    });
}

fn show_environment(ui: &mut Ui, coverage: &mut Coverage) {
    let (environment, variability) = (&mut coverage.environment, &mut coverage.variability);
    choice(
        ui,
        "Climate",
        &mut environment.climate,
        Climate::ALL.iter().map(|climate| (*climate, climate)),
    );
    field(
        ui,
        "Refractivity",
        number(&mut environment.refractivity, 250.0..=400.0, 0.5, " N-units"),
    )
    .on_hover_text("At sea level");
    let mut ground = (environment.permittivity, environment.conductivity);
    choice(ui, "Ground", &mut ground, GROUNDS);
    environment.permittivity = ground.0;
    environment.conductivity = ground.1;
    field(
        ui,
        "Permittivity",
        number(&mut environment.permittivity, 1.1..=100.0, 0.2, " (relative)"),
    );
    field(ui, "Conductivity", magnitude(&mut environment.conductivity, 1e-5..=100.0, " S/m"));

    use VariabilityMode::{Accidental, Broadcast, Mobile, SingleMessage};
    let modes = [
        (SingleMessage, "Single message"),
        (Accidental, "Accidental"),
        (Mobile, "Mobile"),
        (Broadcast, "Broadcast"),
    ];
    choice(ui, "Variability", &mut variability.mode, modes);
    let shares = [
        ("Time", &mut variability.time_pct, variability.mode != SingleMessage),
        ("Locations", &mut variability.location_pct, variability.mode == Broadcast),
        ("Situations", &mut variability.situation_pct, true),
    ];
    for (label, pct, _) in shares.into_iter().filter(|(.., matters)| *matters) {
        field(ui, label, number(pct, 0.1..=99.9, 0.2, " %"))
            .on_hover_text("The signal is at least as shown in this share");
    }
}

fn show_receiver(ui: &mut Ui, coverage: &mut Coverage) {
    let presets = RadioPreset::all();
    let current = presets.iter().find(|preset| preset.receiver == coverage.receiver);
    let like = widgets::row(ui, "Like", |ui| {
        ui.spacing_mut().combo_width = widgets::FIELD_WIDTH;
        let options = presets.iter().map(|preset| (preset, preset.name.to_owned()));
        widgets::menu(ui, "like", current.map_or("Custom", |preset| preset.name), options)
    });
    if let Some(preset) = like {
        coverage.receiver = preset.receiver;
        coverage.band = preset.band;
    }
    let (receiver, band) = (&mut coverage.receiver, &mut coverage.band);
    field(ui, "Gain", number(&mut receiver.gain_dbi, -100.0..=100.0, 0.1, " dBi"));
    field(ui, "Sensitivity", number(&mut receiver.sensitivity_dbm, -200.0..=100.0, 0.2, " dBm"));
    field(ui, "Bandwidth", magnitude(&mut receiver.bandwidth_khz, 0.001..=1e7, " kHz"))
        .on_hover_text("Radios closer together than this interfere");
    field(ui, "Noise figure", number(&mut receiver.noise_figure_db, 0.0..=100.0, 0.1, " dB"))
        .on_hover_text(format!("The noise is {:.1} dBm", receiver.noise_dbm()));
    let Band { min_mhz, max_mhz } = *band;
    pair(
        ui,
        "Band",
        [
            magnitude(&mut band.min_mhz, 1.0..=max_mhz, " MHz"),
            magnitude(&mut band.max_mhz, min_mhz..=1e6, " MHz"),
        ],
    );
}
