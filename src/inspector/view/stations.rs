//! Each station in the view: a dot in the colour of its reading, named under the pointer.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{Color32, Pos2, Rect, Stroke, vec2};

use super::legend::color_of;
use super::overlay::Overlay;
use crate::field::StationSeries;
use crate::inspector::widgets;
use crate::stations::{StationReadings, Stations};

pub fn show_stations(
    mut contexts: EguiContexts,
    overlay: Overlay,
    networks: Query<(&Stations, &StationReadings, &InheritedVisibility)>,
    all_series: Res<Assets<StationSeries>>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let (screen, painter) = (sight.context.content_rect(), sight.painter());
    for (stations, shown, _) in networks.iter().filter(|(.., visible)| visible.get()) {
        let Some(series) = all_series.get(&stations.0) else { continue };
        let placed =
            series.stations().iter().zip(&shown.readings).filter_map(|(station, reading)| {
                let at =
                    sight.place_on_screen(station.position).filter(|at| screen.contains(*at))?;
                (!sight.is_beyond_horizon(station.position)).then_some((at, station, *reading))
            });
        let mut dots: Vec<_> = placed.collect();
        // The worst air is what must not be covered.
        dots.sort_by(|a, b| {
            a.2.map_or(f32::MIN, |reading| reading.0)
                .total_cmp(&b.2.map_or(f32::MIN, |reading| reading.0))
        });
        let spread =
            Rect::from_points(&Vec::from_iter(dots.iter().map(|dot| dot.0))).size().length();
        let radius = if dots.len() < 8 {
            6.0
        } else {
            (0.14 * spread / (dots.len() as f32).sqrt()).clamp(2.0, 6.0)
        };
        for (at, _, reading) in &dots {
            match reading {
                Some((_, color)) => painter.circle(
                    *at,
                    radius,
                    color_of(*color),
                    Stroke::new(0.2 * radius, Color32::from_gray(235)),
                ),
                None => painter.circle_stroke(
                    *at,
                    0.5 * radius,
                    Stroke::new(1.0, Color32::from_gray(130)),
                ),
            };
        }
        let is_under = |at: &Pos2| {
            sight.pointer().is_some_and(|pointer| pointer.distance(*at) <= radius + 2.0)
        };
        if let Some((at, station, reading)) = dots.iter().rfind(|dot| is_under(&dot.0)) {
            let value = reading.map_or("no reading".to_owned(), |(value, _)| {
                format!("{} {}", widgets::figures(value, 4), series.units())
            });
            sight.label(
                *at - vec2(0.0, radius + 3.0),
                format!("{:.60}: {value}", station.name),
                Color32::WHITE,
            );
        }
    }
}
