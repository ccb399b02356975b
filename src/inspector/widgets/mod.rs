//! Rows of labelled fields, in the panel's one style.

pub mod notation;
pub mod number_field;
pub mod typed;

use std::ops::RangeInclusive;

use bevy::prelude::*;
use bevy_egui::egui::emath::Numeric;
use bevy_egui::egui::{self, Color32, Ui};

use super::widgets::notation::Notation;
use super::widgets::number_field::NumberField;
use crate::coverage::Usability;
use crate::geo::{Above, GeoPosition, Region};

pub const WARNING: Color32 = Color32::from_rgb(255, 196, 90);
pub const ERROR: Color32 = Color32::from_rgb(255, 125, 115);
pub const INK: Color32 = Color32::from_gray(235);
/// For what is selected or probed.
pub const MARK: Color32 = Color32::from_rgb(90, 255, 170);
pub const FIELD_WIDTH: f32 = 170.0;

/// Edits a copy, so that the component counts as changed only when it has.
pub fn edit<T: Clone + PartialEq>(
    mut target: impl DetectChangesMut<Inner = T> + std::ops::Deref<Target = T>,
    show: impl FnOnce(&mut T),
) {
    let mut copy = (*target).clone();
    show(&mut copy);
    target.set_if_neq(copy);
}

pub fn section(ui: &mut Ui, title: &str, open: bool, show: impl FnOnce(&mut Ui)) {
    ui.separator();
    egui::CollapsingHeader::new(egui::RichText::new(title).strong())
        .default_open(open)
        .show_unindented(ui, show);
}

pub fn form(ui: &mut Ui, id: impl std::hash::Hash, rows: impl FnOnce(&mut Ui)) {
    egui::Grid::new(id).num_columns(2).min_col_width(92.0).spacing([8.0, 4.0]).show(ui, rows);
}

pub fn row<R>(ui: &mut Ui, label: &str, field: impl FnOnce(&mut Ui) -> R) -> R {
    ui.label(label);
    let result = ui.horizontal(field).inner;
    ui.end_row();
    result
}

/// A number to drag or type.
pub fn number<'a, T: Numeric>(
    value: &'a mut T,
    limits: RangeInclusive<T>,
    speed: f64,
    unit: &'a str,
) -> NumberField<'a> {
    let figures = if size_of::<T>() == 4 && !T::INTEGRAL { 6 } else { 7 };
    Notation::Figures(figures).field(value, limits, speed).suffix(unit)
}

/// Its latitude and its longitude.
pub fn coordinates(place: &mut GeoPosition, speed: f64) -> [NumberField<'_>; 2] {
    [
        Notation::LATITUDE.field(&mut place.lat, -90.0..=90.0, speed),
        Notation::LONGITUDE.field(&mut place.lon, -180.0..=360.0, speed),
    ]
}

/// A positive number that spans decades: dragging changes it by a share of itself.
pub fn magnitude<'a>(
    value: &'a mut f64,
    limits: RangeInclusive<f64>,
    unit: &'a str,
) -> NumberField<'a> {
    let speed = 0.01 * value.abs();
    number(value, limits, speed, unit)
}

pub fn field(ui: &mut Ui, label: &str, value: NumberField) -> egui::Response {
    row(ui, label, |ui| ui.add_sized([FIELD_WIDTH, 18.0], value))
}

pub fn pair(ui: &mut Ui, label: &str, values: [NumberField; 2]) {
    row(ui, label, |ui| {
        values.map(|value| {
            ui.add_sized([0.5 * (FIELD_WIDTH - ui.spacing().item_spacing.x), 18.0], value)
        })
    });
}

pub fn choice<T: PartialEq + Copy>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    options: impl IntoIterator<Item = (T, impl ToString)>,
) {
    let options: Vec<(T, String)> =
        options.into_iter().map(|(option, name)| (option, name.to_string())).collect();
    let current =
        options.iter().find(|(option, _)| option == value).map_or("Custom", |(_, name)| name);
    row(ui, label, |ui| {
        egui::ComboBox::from_id_salt(label)
            .width(FIELD_WIDTH)
            .truncate()
            .selected_text(current)
            .show_ui(ui, |ui| {
                for (option, name) in &options {
                    ui.selectable_value(value, *option, name);
                }
            })
    });
}

/// A menu that shows some text. Returns what is chosen from it in this frame.
pub fn menu<T>(
    ui: &mut Ui,
    id: impl std::hash::Hash,
    shown: &str,
    options: impl IntoIterator<Item = (T, String)>,
) -> Option<T> {
    let menu = egui::ComboBox::from_id_salt(id).height(320.0).selected_text(shown);
    let chosen = menu.show_ui(ui, |ui| {
        let clicked = options
            .into_iter()
            .filter(|(_, name)| ui.selectable_label(name == shown, name).clicked());
        clicked.map(|(option, _)| option).reduce(|first, _| first)
    });
    chosen.inner.flatten()
}

pub fn height_value<'a>(position: &'a mut GeoPosition, unit: &'a str) -> NumberField<'a> {
    let lowest_m = if position.above == Above::Ground { 0.0 } else { -1000.0 };
    number(&mut position.height_m, lowest_m..=100_000.0, 1.0, unit)
}

pub fn height(ui: &mut Ui, label: &str, position: &mut GeoPosition) {
    let unit = format!(" m {}", position.above);
    field(ui, label, height_value(position, &unit));
}

pub fn datum(ui: &mut Ui, above: &mut Above) {
    choice(ui, "Measured", above, [Above::Ground, Above::SeaLevel].map(|above| (above, above)));
}

/// The edges cannot be dragged past each other.
pub fn region(ui: &mut Ui, region: &mut Region) {
    const LEAST_SPAN: f64 = 1e-4;
    let speed = region.lat_span().max(0.01) / 300.0;
    let Region { south, north, .. } = *region;
    pair(
        ui,
        "South, north",
        [
            Notation::LATITUDE.field(&mut region.south, -90.0..=north - LEAST_SPAN, speed),
            Notation::LATITUDE.field(&mut region.north, south + LEAST_SPAN..=90.0, speed),
        ],
    );
    pair(
        ui,
        "West, east",
        [&mut region.west, &mut region.east]
            .map(|lon| Notation::LONGITUDE.field(lon, -360.0..=360.0, speed)),
    );
}

pub fn note(ui: &mut Ui, color: Color32, text: impl ToString) {
    ui.add(egui::Label::new(egui::RichText::new(text.to_string()).color(color)).wrap());
}

/// A name at the left, and its value at the right.
pub fn reading(ui: &mut Ui, name: &str, value: String) {
    colored_reading(ui, name, value, MARK);
}

pub fn colored_reading(ui: &mut Ui, name: &str, value: String, color: Color32) {
    egui::Sides::new().shrink_left().truncate().show(
        ui,
        |ui| ui.colored_label(INK, name),
        |ui| {
            ui.add_space(8.0);
            ui.colored_label(color, value)
        },
    );
}

/// For a signal that is so far over the receiver's sensitivity.
pub fn signal_color(margin_db: f64) -> Color32 {
    match Usability::of_margin(margin_db) {
        Usability::Good => MARK,
        Usability::Marginal => WARNING,
        Usability::None => ERROR,
    }
}

/// A shortcut, unless text is being typed or a dialog is open.
pub fn pressed(context: &egui::Context, modifiers: egui::Modifiers, key: egui::Key) -> bool {
    let is_taken = context.egui_wants_keyboard_input()
        || context.memory(|memory| memory.top_modal_layer().is_some())
        || context.data(|data| data.get_temp(DIALOG.into())) == Some(true);
    !is_taken && context.input_mut(|input| input.consume_key(modifiers, key))
}

/// A plot that the pointer does not move.
pub fn still_plot(id: &str) -> egui_plot::Plot<'_> {
    egui_plot::Plot::new(id)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .show_x(false)
        .show_y(false)
}

pub fn rounded(value: f32, figures: usize) -> f32 {
    format!("{value:.*e}", figures - 1).parse().unwrap_or(value)
}

/// At most so many significant figures, with an exponent if it is very large or small.
pub fn figures(value: impl Into<f64>, count: usize) -> String {
    let value: f64 = format!("{:.*e}", count - 1, value.into()).parse().unwrap_or(f64::NAN);
    if value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}

pub fn place(lat: f64, lon: f64) -> String {
    let lon = crate::geo::wrap_degrees(lon);
    format!("{}, {}", Notation::LATITUDE.write(lat), Notation::LONGITUDE.write(lon))
}

fn stack_id(corner: egui::Align2) -> egui::Id {
    egui::Id::new(("tropo stack", corner))
}

/// The height that the cards of a corner have taken so far in this pass.
pub fn stacked_px(context: &egui::Context, corner: egui::Align2) -> f32 {
    let stack: Option<(u64, f32)> = context.data(|data| data.get_temp(stack_id(corner)));
    stack
        .filter(|(pass, _)| *pass == context.cumulative_pass_nr())
        .map_or(0.0, |(_, height)| height)
}

/// A dark card in a corner of the view, clear of those already there. One that takes no input lets
/// drags through to the camera.
pub fn plate(
    context: &egui::Context,
    id: &'static str,
    corner: egui::Align2,
    offset: [f32; 2],
    takes_input: bool,
    show: impl FnOnce(&mut Ui),
) {
    let stacked_px = stacked_px(context, corner);
    let area = egui::Area::new(id.into())
        .anchor(corner, [offset[0], offset[1] + stacked_px.copysign(offset[1])])
        .interactable(takes_input)
        .fade_in(false)
        .show(context, |ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            egui::Frame::new()
                .fill(Color32::from_rgb(6, 8, 12))
                .corner_radius(5.0)
                .inner_margin(8.0)
                .show(ui, show);
        });
    let stack = (context.cumulative_pass_nr(), stacked_px + area.response.rect.height() + 6.0);
    context.data_mut(|data| data.insert_temp(stack_id(corner), stack));
}

const DIALOG: &str = "tropo dialog is open";

/// The file dialog is not one of egui's own modals, but must have the keys as they do.
pub fn reserve_keys(context: &egui::Context, is_reserved: bool) {
    context.data_mut(|data| data.insert_temp(DIALOG.into(), is_reserved));
}
