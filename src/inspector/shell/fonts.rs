//! Gives egui the system's fonts, for whatever it has painted that its own lack.

use bevy::prelude::*;
use bevy_egui::egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
use bevy_egui::egui::{FontData, FontFamily, Shape};
use bevy_egui::{EguiContext, EguiFullOutput, PrimaryEguiContext};

use crate::marks::fonts::FallbackFonts;

pub fn supply_fonts(
    mut contexts: Query<(&mut EguiContext, &EguiFullOutput), With<PrimaryEguiContext>>,
    fonts: Res<FallbackFonts>,
) {
    for (mut context, output) in &mut contexts {
        let shapes = output.0.iter().flat_map(|output| &output.shapes);
        shapes.for_each(|clipped| request_for(&clipped.shape, &fonts));
        // egui ignores those that it has.
        for font in fonts.found() {
            let families = [FontFamily::Proportional, FontFamily::Monospace]
                .map(|family| InsertFontFamily { family, priority: FontPriority::Lowest });
            context.get_mut().add_font(FontInsert {
                name: format!("{} {}", font.path.display(), font.index),
                data: FontData { index: font.index, ..FontData::from_static(font.bytes) },
                families: families.into(),
            });
        }
    }
}

fn request_for(shape: &Shape, fonts: &FallbackFonts) {
    match shape {
        Shape::Text(text) => fonts.request(text.galley.text()),
        Shape::Vec(shapes) => shapes.iter().for_each(|shape| request_for(shape, fonts)),
        _ => {}
    }
}
