//! The scene clock's controls, along the bottom of the view.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Key, Modifiers};

use super::panel;
use crate::globe::SceneClock;
use crate::inspector::view::legend;
use crate::inspector::widgets;

/// Of a card between the panel and the legends.
pub fn width(context: &egui::Context) -> f32 {
    (context.content_rect().width() - panel::WIDTH - legend::PLATE_WIDTH - 46.0).clamp(360.0, 900.0)
}

pub fn show_timeline(mut contexts: EguiContexts, mut clock: ResMut<SceneClock>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let last = clock.steps().count() as f64 - 1.0;
    if last == 0.0 {
        return;
    }
    let pressed = |key| widgets::pressed(context, Modifiers::NONE, key);
    let [by_space, by_comma, by_period] = [Key::Space, Key::Comma, Key::Period].map(pressed);
    let width = width(context);
    let mut position = clock.position();
    widgets::plate(
        context,
        "tropo timeline",
        Align2::LEFT_BOTTOM,
        [panel::WIDTH + 10.0, -10.0],
        true,
        |ui| {
            ui.set_width(width);
            ui.spacing_mut().slider_width = width;
            if ui
                .add(
                    egui::Slider::new(&mut position, 0.0..=last)
                        .show_value(false)
                        .smart_aim(false)
                        .trailing_fill(true),
                )
                .changed()
            {
                // Near a step, it is the step that is meant.
                let is_near = (position - position.round()).abs() < 4.0 * last / f64::from(width);
                clock.seek(if is_near { position.round() } else { position });
            }
            ui.horizontal(|ui| {
                if ui.button("⏮").on_hover_text("A step back (,)").clicked() || by_comma {
                    clock.seek(position.ceil() - 1.0);
                }
                let play = egui::Button::new(if clock.playing { "Pause" } else { "Play" });
                if ui.add_sized([48.0, 18.0], play).on_hover_text("Space").clicked() || by_space {
                    clock.playing ^= true;
                    if clock.playing && position >= last {
                        clock.seek(0.0);
                    }
                }
                if ui.button("⏭").on_hover_text("A step on (.)").clicked() || by_period {
                    clock.seek(position.floor() + 1.0);
                }
                ui.label(
                    egui::RichText::new(clock.steps().describe(clock.position()))
                        .monospace()
                        .color(widgets::INK),
                );
                ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                    ui.add(widgets::number(
                        &mut clock.steps_per_second,
                        0.05..=60.0,
                        0.05,
                        " steps/s",
                    ));
                    ui.checkbox(&mut clock.blends_steps, "Blend")
                        .on_hover_text("Interpolate between time steps");
                    ui.checkbox(&mut clock.looping, "Loop");
                });
            });
        },
    );
}
