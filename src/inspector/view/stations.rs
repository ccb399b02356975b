//! The name and the reading of the station under the pointer. The marks plugin draws the dots.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{Color32, vec2};

use super::overlay::Overlay;
use crate::field::StationSeries;
use crate::inspector::widgets;
use crate::marks::MarkSettings;
use crate::stations::{StationReadings, Stations};

const REACH_PX: f32 = 8.0;

pub fn show_hovered_reading(
    mut contexts: EguiContexts,
    overlay: Overlay,
    networks: Query<(&Stations, &StationReadings, &InheritedVisibility, Option<&RenderLayers>)>,
    all_series: Option<Res<Assets<StationSeries>>>,
    settings: Option<Res<MarkSettings>>,
) {
    let Some(all_series) = all_series else { return };
    let view = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context));
    let Some(view) = view.filter(|_| settings.is_some_and(|settings| settings.stations)) else {
        return;
    };
    let shown =
        networks.iter().filter(|(.., visible, layers)| visible.get() && view.draws(*layers));
    let loaded = shown.filter_map(|(stations, now, ..)| Some((all_series.get(&stations.0)?, now)));
    let places = loaded.flat_map(|(series, now)| {
        let stations = series.stations().iter().zip(&now.readings);
        stations.map(|(station, reading)| ((station, reading, series.units()), station.position))
    });
    if let Some(((station, reading, units), at)) = view.mark_under_pointer(places, REACH_PX) {
        let value = reading.map_or("no reading".to_owned(), |(value, _)| {
            format!("{} {units}", widgets::figures(value, 4))
        });
        let text = format!("{:.60}: {value}", station.name);
        view.label(at - vec2(0.0, REACH_PX + 1.0), text, Color32::WHITE);
    }
}
