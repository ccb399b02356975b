//! The link and the routes in the view, and the plot of one of them under it.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Color32, Pos2, Shape, Stroke, Ui};
use egui_plot::{HLine, Line, LineStyle, MarkerShape, Plot, Points};

use super::overlay::{Overlay, Sight};
use crate::coverage::{Coverage, LinkReport, Quantity, TrackPoint, TrackSignal, Usability};
use crate::field::Track;
use crate::geo::{GeoPosition, GreatCircle, Site};
use crate::inspector::panels::paths::{Plotted, ShownLink};
use crate::inspector::shell::{panel, timeline};
use crate::inspector::widgets::{self, ERROR, INK, MARK, WARNING, figures};
use crate::probe::{RadioLink, TrackReading};

const EARTH: Color32 = Color32::from_rgb(190, 165, 120);
const ZONE: Color32 = Color32::from_rgb(110, 175, 255);
/// More points than this show nothing more.
const MOST_POINTS: usize = 1500;

pub fn show_paths(
    mut contexts: EguiContexts,
    overlay: Overlay,
    links: Query<&RadioLink, With<ShownLink>>,
    tracks: Query<(&Track, &TrackReading)>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    for (track, reading) in &tracks {
        let Some(Ok(signal)) = reading.signal() else {
            let thinned = |stretch: &[GeoPosition]| {
                Vec::from_iter(stretch.iter().copied().step_by(stretch.len().div_ceil(MOST_POINTS)))
            };
            track.stretches().iter().for_each(|stretch| draw_line(&sight, thinned(stretch), INK));
            continue;
        };
        let mut last = None;
        for run in signal.points.chunk_by(|a, b| a.is_covered == b.is_covered && !b.starts_stretch)
        {
            let joint =
                last.replace(run[run.len() - 1].position).filter(|_| !run[0].starts_stretch);
            let inner = run
                .iter()
                .step_by(signal.points.len().div_ceil(MOST_POINTS))
                .map(|point| point.position);
            draw_line(
                &sight,
                joint.into_iter().chain(inner).chain(last),
                if run[0].is_covered { MARK } else { ERROR },
            );
        }
    }
    for report in links.iter().filter_map(|link| link.report()?.ok()) {
        let [from, to] = report.ends.map(|end| Site::new(end.lat, end.lon));
        let along = |share: f64| {
            let ((lat, lon), at_m) =
                (GreatCircle::new(&from, &to).at(share), share * report.distance_m());
            GeoPosition::above_sea_level(lat, lon, report.ray_m(at_m) - report.bulge_m(at_m))
        };
        let color = widgets::signal_color(report.margin_db());
        let verdict = match report.why_no_link() {
            Some(_) => "no link".to_owned(),
            None => format!(
                "{}, {:+.1} dB",
                Usability::of_margin(report.margin_db()).describe(),
                report.margin_db()
            ),
        };
        draw_line(&sight, (0..=32).map(|step| along(f64::from(step) / 32.0)), color);
        if let Some(middle) = sight.place_on_screen(along(0.5)) {
            sight.label(
                middle - egui::vec2(0.0, 6.0),
                format!("{:.2} km, {verdict}", report.distance_m() / 1000.0),
                Color32::WHITE,
            );
        }
    }
}

fn draw_line(sight: &Sight, places: impl IntoIterator<Item = GeoPosition>, color: Color32) {
    let seen = places
        .into_iter()
        .map(|place| sight.place_on_screen(place).filter(|_| !sight.is_beyond_horizon(place)));
    for run in Vec::from_iter(seen).split(Option::is_none) {
        let mut points: Vec<Pos2> = run.iter().flatten().copied().collect();
        points.dedup_by(|a, b| a.distance(*b) < 1.0);
        sight.painter().add(Shape::line(points.clone(), Stroke::new(4.0, Color32::BLACK)));
        sight.painter().add(Shape::line(points, Stroke::new(2.0, color)));
    }
}

pub fn show_plot(
    mut contexts: EguiContexts,
    mut plotted: ResMut<Plotted>,
    links: Query<&RadioLink>,
    tracks: Query<&TrackReading>,
    coverages: Query<&Coverage>,
) {
    let Some((context, entity)) = contexts.ctx_mut().ok().zip(plotted.0.take()) else { return };
    let plate = |show: &dyn Fn(&mut Ui)| {
        widgets::plate(
            context,
            "tropo path",
            Align2::LEFT_BOTTOM,
            [panel::WIDTH + 10.0, -10.0],
            true,
            |ui| {
                ui.set_width(timeline::width(context));
                show(ui);
            },
        );
    };
    if let Some(report) = links.get(entity).ok().and_then(|reading| reading.report()?.ok()) {
        plate(&|ui| plot_link(ui, report));
    } else if let Some((signal, coverage)) = tracks
        .get(entity)
        .ok()
        .and_then(|reading| reading.signal()?.ok())
        .zip(coverages.iter().next())
    {
        plate(&|ui| plot_route(ui, signal, coverage));
    }
}

fn plot<'a>(id: &'a str, height: f32, units: &'a str) -> Plot<'a> {
    widgets::still_plot(id)
        .height(height)
        .y_axis_min_width(56.0)
        .grid_spacing(12.0..=60.0)
        .set_margin_fraction(egui::vec2(0.01, 0.08))
        .x_axis_formatter(|mark, _| format!("{} km", figures(mark.value, 4)))
        .y_axis_formatter(move |mark, _| format!("{} {units}", figures(mark.value, 4)))
        .show_x(true)
        .show_y(true)
        .label_formatter(move |_, at| format!("{:.2} km, {:.1} {units}", at.x, at.y))
}

fn key(ui: &mut Ui, entries: &[(Color32, &str)]) {
    ui.horizontal(|ui| {
        for (color, words) in entries {
            ui.label(egui::RichText::new(*words).size(11.0).color(*color));
        }
    });
}

/// The highest of each few points, so that no peak is lost.
fn thinned(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let peak = |chunk: &[[f64; 2]]| chunk.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1]));
    points.chunks(points.len().div_ceil(MOST_POINTS).max(1)).filter_map(peak).collect()
}

fn ground_line(points: Vec<[f64; 2]>) -> Line<'static> {
    Line::new("", thinned(points)).color(EARTH).fill(-1e5_f32).fill_alpha(0.45)
}

fn plot_link(ui: &mut Ui, report: &LinkReport) {
    key(
        ui,
        &[
            (EARTH, "Ground, on the curved earth"),
            (INK, "Direct ray"),
            (ZONE, "First Fresnel zone, and 60 % of it"),
            (WARNING, "Horizons"),
        ],
    );
    let raised = |(at_m, height_m): (f64, f64)| [at_m / 1000.0, height_m + report.bulge_m(at_m)];
    let (ground, length_km) =
        (Vec::from_iter(report.ground().map(raised)), report.distance_m() / 1000.0);
    let zone = |share: f64| {
        // Crowded towards the ends, where the zone is most curved.
        let steps = (0..=60).map(|step| 0.5 - 0.5 * (f64::from(3 * step).to_radians()).cos());
        let at =
            |at_m: f64| [at_m / 1000.0, report.ray_m(at_m) + share * report.fresnel_radius_m(at_m)];
        Line::new("", Vec::from_iter(steps.map(|share| at(share * report.distance_m()))))
            .color(ZONE)
            .width(1.0)
    };
    let antennas = [[0.0, report.altitudes_m()[0]], [length_km, report.altitudes_m()[1]]];
    let lowest_m = ground.iter().map(|point| point[1]).fold(f64::MAX, f64::min);
    plot("link", 140.0, "m").show(ui, |plot| {
        for (foot, antenna) in [ground[0], ground[ground.len() - 1]].into_iter().zip(antennas) {
            plot.line(Line::new("", vec![foot, antenna]).color(MARK).width(2.5));
        }
        plot.line(
            Line::new(
                "",
                report.ground().map(|(at_m, _)| raised((at_m, lowest_m))).collect::<Vec<_>>(),
            )
            .color(Color32::from_gray(110))
            .width(1.0),
        );
        plot.line(ground_line(ground));
        [zone(1.0), zone(-1.0), zone(-0.6).style(LineStyle::dashed_dense())]
            .into_iter()
            .for_each(|series| plot.line(series));
        plot.line(Line::new("", antennas.to_vec()).color(INK));
        if let Some(horizons) = report.horizons().map(|ends| ends.map(raised)) {
            for (antenna, horizon) in antennas.into_iter().zip(horizons) {
                plot.line(Line::new("", vec![antenna, horizon]).color(WARNING).width(1.0));
            }
            plot.points(
                Points::new("", horizons.to_vec())
                    .shape(MarkerShape::Diamond)
                    .radius(4.0)
                    .color(WARNING),
            );
        }
    });
}

fn plot_route(ui: &mut Ui, signal: &TrackSignal, coverage: &Coverage) {
    // What has no scale of decibels is plotted as the power behind it.
    let quantity = coverage.view.quantity;
    let is_own = !quantity.is_count() && quantity != Quantity::PowerDensity;
    let shown = if is_own { quantity } else { Quantity::Power };
    key(
        ui,
        &[
            (MARK, shown.title()),
            (ERROR, "Not covered"),
            (INK, "Height above sea level"),
            (EARTH, "Ground"),
        ],
    );
    let series = |pick: &dyn Fn(&TrackPoint) -> Option<f64>| {
        Vec::from_iter(
            signal
                .points
                .iter()
                .filter_map(|point| Some([point.distance_m / 1000.0, pick(point)?])),
        )
    };
    let value = |point: &TrackPoint| if is_own { point.value } else { point.total_dbm };
    let whole = |plot: Plot<'static>| plot.include_x(0.0).include_x(signal.length_m / 1000.0);
    whole(plot("route signal", 76.0, shown.units())).show_axes([false, true]).show(ui, |plot| {
        plot.line(Line::new("", series(&value)).color(MARK));
        plot.points(
            Points::new("", series(&|point| value(point).filter(|_| !point.is_covered)))
                .radius(1.6)
                .color(ERROR),
        );
        let least = coverage.threshold();
        if is_own && signal.points.iter().filter_map(value).any(|level| level < least + 20.0) {
            plot.hline(HLine::new("", least).color(ERROR).style(LineStyle::dashed_dense()));
        }
    });
    whole(plot("route height", 80.0, "m")).show(ui, |plot| {
        plot.line(ground_line(series(&|point| Some(point.ground_m.unwrap_or(0.0)))));
        plot.line(
            Line::new("", thinned(series(&|point| Some(point.position.height_m)))).color(INK),
        );
    });
}
