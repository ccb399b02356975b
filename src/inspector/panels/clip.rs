//! The clip box's six sliders.

use bevy_egui::egui::{self, Ui};

use crate::geo::Region;
use crate::inspector::widgets::notation::Notation;
use crate::inspector::widgets::{self, form};
use crate::volume::ClipBox;

pub fn show(ui: &mut Ui, clip: &mut ClipBox, whole: Region, [lowest_m, highest_m]: [f64; 2]) {
    let whole = Region { east: whole.west + whole.lon_span(), ..whole };
    let mut region = clip.region.and_then(|region| whole.intersection(&region)).unwrap_or(whole);
    let (mut bottom_m, mut top_m) =
        (clip.bottom_m.unwrap_or(lowest_m), clip.top_m.unwrap_or(highest_m));
    let mut changed = false;
    form(ui, "clip", |ui| {
        let mut range = |labels: [&str; 2],
                         low: &mut f64,
                         high: &mut f64,
                         limits: [f64; 2],
                         notation: fn(usize) -> Notation,
                         unit: &str| {
            // Pushing one end moves the other along, which sweeps a slice through the volume.
            let thinnest = 0.01 * (limits[1] - limits[0]);
            let decimals = (3.0 - (limits[1] - limits[0]).max(1e-6).log10()).max(0.0) as usize;
            let mut slide = |label, value: &mut f64, from: f64, to: f64| {
                ui.spacing_mut().slider_width = 88.0;
                let slider =
                    notation(decimals).slider(value, from..=to).max_decimals(decimals).suffix(unit);
                widgets::row(ui, label, |ui| ui.add(slider)).changed()
            };
            if slide(labels[0], low, limits[0], limits[1] - thinnest) {
                *high = high.max(*low + thinnest);
                changed = true;
            }
            if slide(labels[1], high, limits[0] + thinnest, limits[1]) {
                *low = low.min(*high - thinnest);
                changed = true;
            }
        };
        range(
            ["South", "North"],
            &mut region.south,
            &mut region.north,
            [whole.south, whole.north],
            Notation::Latitude,
            "",
        );
        range(
            ["West", "East"],
            &mut region.west,
            &mut region.east,
            [whole.west, whole.east],
            Notation::Longitude,
            "",
        );
        range(
            ["Bottom", "Top"],
            &mut bottom_m,
            &mut top_m,
            [lowest_m, highest_m],
            Notation::Decimals,
            " m",
        );
    });
    if changed {
        clip.region = (region != whole).then_some(region);
        clip.bottom_m = (bottom_m > lowest_m).then_some(bottom_m);
        clip.top_m = (top_m < highest_m).then_some(top_m);
    }
    ui.horizontal(|ui| {
        if ui.add_enabled(*clip != ClipBox::default(), egui::Button::new("Show all")).clicked() {
            *clip = ClipBox::default();
        }
        ui.weak("Heights are above sea level.");
    });
}
