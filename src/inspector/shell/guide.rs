//! The list of keys, and the demo's three sights.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Key, Modifiers};

use super::panel;
use crate::globe::{FlyTo, GlobeCamera};
use crate::inspector::widgets::{self, INK};
use crate::scene::OpenScene;

const KEYS: &[(&str, &str)] = &[
    ("Drag, right-drag, scroll", "turn, pan, zoom"),
    ("Two fingers, with Shift, with Ctrl", "pan, turn, zoom on a trackpad"),
    ("Click the ground", "probe it"),
    ("Esc", "close the probe, or select nothing"),
    ("F", "switch between orbiting and flying"),
    ("W A S D, E Q, Shift", "fly, climb and sink, hurry"),
    ("Space, comma, full stop", "play, step back, step on"),
    ("N", "place a radio"),
    ("Ctrl+click, Shift+click, Ctrl+A", "select several radios, or all"),
    ("Ctrl+D, Del", "duplicate or delete it"),
    ("Ctrl+Z, Ctrl+Y", "undo, redo"),
    ("Ctrl+O, Ctrl+S, Ctrl+Shift+S", "open, save, save as"),
    ("F12", "save a screenshot"),
    ("F1", "this list"),
];

/// In the order of the demo's tour.
const SIGHTS: [(&str, &str); 3] = [
    (
        "Radio",
        "Click a radio and drag its arrows: the blue shadows follow. Click the ground to read every signal there.",
    ),
    (
        "Air",
        "Space plays the day. F flies into the plume, and the Layers tab has the species and their colours.",
    ),
    (
        "Storm",
        "Scroll in, and the splats refine to single gates. The Layers tab has the velocities and the sweeps.",
    ),
];

#[derive(Resource, Default)]
pub struct Guide {
    pub shows_keys: bool,
    sight: Option<usize>,
}

pub fn show_keys(mut contexts: EguiContexts, mut guide: ResMut<Guide>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let closes = guide.shows_keys && widgets::pressed(context, Modifiers::NONE, Key::Escape);
    guide.shows_keys ^= closes || widgets::pressed(context, Modifiers::NONE, Key::F1);
    let window = egui::Window::new("Keys").anchor(Align2::CENTER_CENTER, [0.0; 2]);
    window.collapsible(false).resizable(false).open(&mut guide.shows_keys).show(context, |ui| {
        egui::Grid::new("keys").striped(true).spacing([24.0, 4.0]).show(ui, |ui| {
            for (keys, what) in KEYS {
                ui.colored_label(INK, *keys);
                ui.label(*what);
                ui.end_row();
            }
        });
    });
}

pub fn show_sights(
    mut contexts: EguiContexts,
    mut commands: Commands,
    mut guide: ResMut<Guide>,
    open: Res<OpenScene>,
    cameras: Query<Entity, With<GlobeCamera>>,
) {
    let Some(context) = contexts.ctx_mut().ok().filter(|_| open.is_demo) else { return };
    widgets::plate(
        context,
        "tropo sights",
        Align2::LEFT_TOP,
        [panel::WIDTH + 10.0, 10.0],
        true,
        |ui| {
            ui.set_width(300.0);
            ui.horizontal(|ui| {
                for (index, ((name, _), view)) in SIGHTS.iter().zip(&open.tour).enumerate() {
                    if ui
                        .add_sized(
                            [94.0, 22.0],
                            egui::Button::new(*name).selected(guide.sight == Some(index)),
                        )
                        .clicked()
                    {
                        guide.sight = Some(index);
                        cameras.iter().for_each(|camera| {
                            _ = commands.entity(camera).insert(FlyTo::new(*view))
                        });
                    }
                }
            });
            let first = "Choose a sight, or drop your own files here. Drag to turn, and scroll to zoom. F1 lists the keys.";
            widgets::note(ui, INK, guide.sight.map_or(first, |index| SIGHTS[index].1));
        },
    );
}
