//! The probe's mark in the view, and its box: every layer's value there, and the plots of one.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Color32, Stroke, Ui};
use egui_plot::{GridMark, HLine, Line, Plot, Points, VLine};

use super::overlay::Overlay;
use super::picking::ClickedProbe;
use super::{gates, legend, signals};
use crate::field::{GridColumn, Timeline};
use crate::geo::{Above, GeoPosition};
use crate::globe::{Ground, SceneClock};
use crate::inspector::Inspector;
use crate::inspector::panels::paths::{self, ShownLink};
use crate::inspector::widgets::{self, ERROR, INK, MARK, WARNING, figures};
use crate::layer::{GateReadings, GridReading};
use crate::probe::{GateColumn, Probe, RadioLink, Trace};

const PLOT_HEIGHT: f32 = 130.0;
/// Under the compass.
const TOP_PX: f32 = 72.0;

pub fn show_probe(
    mut contexts: EguiContexts,
    mut commands: Commands,
    overlay: Overlay,
    mut probes: Query<(Entity, &Probe, &mut GeoPosition), With<ClickedProbe>>,
    links: Query<(Entity, &RadioLink), With<ShownLink>>,
    names: Query<NameOrEntity>,
    (inspector, ground): (Res<Inspector>, Res<Ground>),
    mut clock: ResMut<SceneClock>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let Some((entity, probe, mut position)) = probes.iter_mut().next() else { return };
    let mut at = *position;
    let ends = [GeoPosition::above_ground(at.lat, at.lon, 0.0), at]
        .map(|place| sight.place_on_screen(place));
    if let ([Some(foot), Some(top)], false) = (ends, sight.is_beyond_horizon(at)) {
        sight.painter().line_segment([foot, top], Stroke::new(1.5, MARK));
        sight.painter().circle_stroke(foot, 3.0, Stroke::new(1.5, MARK));
    }

    let ground_m = ground.height_m(at.lat, at.lon).unwrap_or(0.0);
    let legends_px = widgets::stacked_px(sight.context, Align2::RIGHT_BOTTOM);
    let room_px = (sight.context.content_rect().height() - TOP_PX - legends_px - 76.0).max(60.0);
    widgets::plate(sight.context, "tropo probe", Align2::RIGHT_TOP, [-10.0, 10.0], true, |ui| {
        ui.set_width(legend::BAR_WIDTH);
        ui.set_max_height(room_px + 46.0);
        if show_place(ui, &mut at, ground_m) {
            commands.entity(entity).despawn();
        }
        let is_alone = probe.layers().is_empty() && probe.all_signals().count() == 1;
        egui::ScrollArea::vertical().max_height(room_px).show(ui, |ui| {
            show_values(ui, probe);
            let link = links.iter().find(|(_, link)| link.to == entity);
            let linked = link.map(|(_, link)| link.from);
            let list_px = if is_alone { (room_px - 76.0).clamp(48.0, 320.0) } else { 96.0 };
            for heard in probe.all_signals() {
                let Ok(heard) = heard.inspect_err(|invalid| widgets::note(ui, ERROR, invalid))
                else {
                    continue;
                };
                if probe.all_signals().count() > 1
                    && let Ok(name) = names.get(heard.coverage_entity)
                {
                    ui.strong(name.to_string());
                }
                let show = |ui: &mut Ui| {
                    signals::show(ui, heard, &heard.coverage, &names, linked, list_px)
                };
                match (ui.push_id(heard.coverage_entity, show).inner, link) {
                    (row @ Some(_), Some((link, _))) if row == linked => {
                        commands.entity(link).despawn()
                    }
                    (Some(radio), _) => commands.queue(paths::show_link(radio, entity)),
                    _ => {}
                }
            }
            show_details(ui, probe, inspector.layer, &mut at, &ground, &mut clock);
        });
    });
    position.set_if_neq(at);
}

/// Returns whether the probe is to be closed.
fn show_place(ui: &mut Ui, at: &mut GeoPosition, ground_m: f64) -> bool {
    let closes = ui.horizontal(|ui| {
        for coordinate in widgets::coordinates(at, 0.001) {
            ui.add_sized([110.0, 18.0], coordinate);
        }
        ui.button("×").on_hover_text("Esc").clicked()
    });
    ui.horizontal(|ui| {
        ui.add_sized([110.0, 18.0], widgets::height_value(at, " m"));
        let other = if at.above == Above::Ground { Above::SeaLevel } else { Above::Ground };
        let hint = format!("{:.0} m {other}", at.measured_from(other, ground_m).height_m);
        if ui
            .add_sized([110.0, 18.0], egui::Button::new(at.above.to_string()))
            .on_hover_text(hint)
            .clicked()
        {
            *at = at.measured_from(other, ground_m);
        }
    });
    closes.inner
}

fn step_of(trace: &Trace, clock: &SceneClock) -> usize {
    clock.position_in(trace.series().timeline()).round() as usize
}

fn show_values(ui: &mut Ui, probe: &Probe) {
    for layer in probe.layers() {
        let (name, units) = (layer.data().name(), layer.data().units());
        let reading = match layer.reading() {
            Some(Ok(Some(reading))) => reading,
            Some(Err(error)) => {
                widgets::note(ui, ERROR, error);
                continue;
            }
            _ => continue,
        };
        let value = reading.value.map(|value| format!("{} {units}", figures(value, 4)));
        widgets::reading(ui, name, value.unwrap_or_else(|| reading.words.clone()));
        if !reading.origin.is_empty() {
            widgets::note(ui, INK, &reading.origin);
        }
        if let Some(gates) = reading.detail::<GateReadings>() {
            gates::show_as_measured(ui, gates, units);
        }
        reading
            .warnings
            .iter()
            .for_each(|warning| widgets::note(ui, WARNING, format!("Note: {warning}.")));
    }
}

/// Of the selected layer, or else of one that covers the place.
fn show_details(
    ui: &mut Ui,
    probe: &Probe,
    layer: Option<Entity>,
    at: &mut GeoPosition,
    ground: &Ground,
    clock: &mut SceneClock,
) {
    let covers = |trace: &&Trace| trace.column(step_of(trace, clock)) != Some(Ok(None));
    let trace = probe
        .traces()
        .iter()
        .rev()
        .filter(covers)
        .max_by_key(|trace| layer == Some(trace.volume()));
    let has_gates = |column: &&GateColumn| !matches!(column.readings(), Some(Ok([])));
    let gates = probe
        .gates()
        .iter()
        .rev()
        .filter(has_gates)
        .max_by_key(|column| layer == Some(column.layer()));
    if let Some(column) = gates.filter(|column| trace.is_none() || layer == Some(column.layer())) {
        ui.separator();
        return gates::show_column(ui, column);
    }
    match trace.map(|shown| (shown, shown.column(step_of(shown, clock)))) {
        Some((trace, Some(Ok(Some(column))))) => {
            ui.separator();
            let altitude_m = at.altitude_m(column.ground_m.unwrap_or(0.0));
            let is_above = column.cells[0].height_m.is_some_and(|lowest_m| altitude_m > lowest_m);
            let nearest_end = if is_above { column.cells.len() - 1 } else { 0 };
            let before = GridReading::level_of(column, *at, ground).unwrap_or(nearest_end);
            let mut level = before;
            show_trace(ui, trace, column, step_of(trace, clock), &mut level, clock);
            if let Some(height_m) = column.cells[level].height_m.filter(|_| level != before) {
                *at = GeoPosition::above_sea_level(
                    at.lat,
                    at.lon,
                    height_m.round().clamp(-1000.0, 100_000.0),
                );
            }
        }
        // It stands with the values.
        Some((_, Some(Err(_)))) => {}
        Some(_) => drop(ui.label("Reading…")),
        None if probe.signals().is_none()
            && probe.layers().iter().all(|layer| matches!(layer.reading(), Some(Ok(None)))) =>
        {
            drop(ui.label("No layer covers this place now."))
        }
        None => {}
    }
}

fn show_trace(
    ui: &mut Ui,
    trace: &Trace,
    column: &GridColumn,
    step: usize,
    level: &mut usize,
    clock: &mut SceneClock,
) {
    let (series, timeline) = (trace.series(), trace.series().timeline());
    let cell = column.cells[*level];
    let height = cell.height_m.filter(|_| column.cells.len() > 1).map(|m| {
        format!("{m:.0} m above {}", if column.lacks_ground { "ground" } else { "sea level" })
    });
    let time =
        (timeline.is_dated() || timeline.count() > 1).then(|| timeline.describe(step as f64));
    widgets::note(
        ui,
        INK,
        [series.name().to_owned()]
            .into_iter()
            .chain(height)
            .chain(time)
            .collect::<Vec<_>>()
            .join(", "),
    );
    if column.cells.len() > 1 {
        show_profile(ui, column, series.units(), level);
    }
    if timeline.count() > 1 {
        let value_at = |step: usize| {
            Some([step as f64, trace.column(step)?.ok()??.cells.get(*level)?.value?.into()])
        };
        if let Some(clicked) =
            show_history(ui, timeline, step, (0..timeline.count()).filter_map(value_at).collect())
        {
            clock.now = Some(timeline.moment_at(clicked.round()));
        }
    }
}

/// Plots cannot tell very small numbers apart, so they are given shares of the greatest.
fn unit_for(values: impl Iterator<Item = f64>) -> f64 {
    let greatest = values.map(f64::abs).fold(0.0, f64::max);
    if greatest == 0.0 { 1.0 } else { 10f64.powf(greatest.log10().floor().clamp(-45.0, 38.0)) }
}

fn plot(id: &str) -> Plot<'_> {
    widgets::still_plot(id).height(PLOT_HEIGHT).y_axis_min_width(44.0).grid_spacing(16.0..=80.0)
}

fn show_profile(ui: &mut Ui, column: &GridColumn, units: &str, level: &mut usize) {
    let unit = unit_for(column.cells.iter().filter_map(|cell| cell.value).map(f64::from));
    let points = column
        .cells
        .iter()
        .filter_map(|cell| Some([f64::from(cell.value?) / unit, cell.height_m?]));
    let points: Vec<[f64; 2]> = points.collect();
    ui.weak(format!(
        "Height in m against value{}",
        if units.is_empty() { String::new() } else { format!(" in {units}") }
    ));
    let shown = plot("profile")
        .x_axis_formatter(|mark: GridMark, _| figures((mark.value * unit) as f32, 3))
        .show(ui, |plot| {
            plot.hline(
                HLine::new("", column.cells[*level].height_m.unwrap_or(0.0)).color(Color32::GRAY),
            );
            plot.line(Line::new("", points.clone()).color(MARK));
            plot.points(Points::new("", points).radius(2.0).color(MARK));
            plot.pointer_coordinate().filter(|_| plot.response().is_pointer_button_down_on())
        });
    shown.response.on_hover_text("Click a height to move the probe there");
    if let Some(pointer) = shown.inner {
        let away_m =
            |index: &usize| (column.cells[*index].height_m.unwrap_or(f64::MAX) - pointer.y).abs();
        *level =
            (0..column.cells.len()).min_by(|a, b| away_m(a).total_cmp(&away_m(b))).unwrap_or(0);
    }
}

/// Returns the position among the steps that is clicked.
fn show_history(
    ui: &mut Ui,
    timeline: &Timeline,
    step: usize,
    points: Vec<[f64; 2]>,
) -> Option<f64> {
    let unit = unit_for(points.iter().map(|point| point[1]));
    let start = timeline.moments()[0];
    let hours_at = |position: f64| timeline.moment_at(position).seconds_since(start) / 3600.0;
    let points: Vec<[f64; 2]> =
        points.into_iter().map(|[step, value]| [hours_at(step), value / unit]).collect();
    let length_h = hours_at(timeline.count() as f64);
    let marks = move |_| {
        Vec::from_iter(
            [0.125, 0.375, 0.625, 0.875]
                .map(|share| GridMark { value: share * length_h, step_size: length_h }),
        )
    };
    let label = |mark: GridMark, _: &_| match start.plus_seconds(3600.0 * mark.value) {
        _ if !timeline.is_dated() => figures(mark.value as f32 + 1.0, 2),
        moment => moment.spelt(if length_h > 48.0 { "%b %-d" } else { "%H:%M" }),
    };
    ui.weak(if timeline.is_dated() { "Value against time in UTC" } else { "Value against step" });
    let history = plot("history")
        .height(0.75 * PLOT_HEIGHT)
        .include_x(0.0)
        .include_x(length_h)
        .x_grid_spacer(marks)
        .x_axis_formatter(label);
    let shown = history.y_axis_formatter(|mark, _| figures((mark.value * unit) as f32, 3)).show(
        ui,
        |plot| {
            plot.vline(VLine::new("", hours_at(step as f64)).color(Color32::GRAY));
            plot.line(Line::new("", points).color(MARK));
            plot.pointer_coordinate().filter(|_| plot.response().is_pointer_button_down_on())
        },
    );
    shown.inner.map(|pointer| timeline.position_of(start.plus_seconds(3600.0 * pointer.x)))
}
