//! A transfer function's opacity curve over the histogram of the values, and its colour stops.

use bevy::prelude::{ColorToPacked, Srgba};
use bevy_egui::egui::{self, Color32, Pos2, Rect, Sense, Shape, Stroke, Ui, pos2, vec2};

use crate::color::{ColorStop, Legend, OpacityStop, TransferFunction};
use crate::inspector::view::legend::{color_of, paint_ticks};

const WIDTH: f32 = 262.0;
const PLOT_HEIGHT: f32 = 92.0;
const BINS: usize = 64;
const HINT: &str = "Drag a point to move it, click to add one, and right-click one to remove it.";

pub fn show(ui: &mut Ui, legend: &Legend, range: (f32, f32), transfer: &mut TransferFunction) {
    let (whole, _) = ui.allocate_exact_size(vec2(WIDTH + 12.0, PLOT_HEIGHT + 46.0), Sense::hover());
    let plot = Rect::from_min_size(whole.min + vec2(6.0, 6.0), vec2(WIDTH, PLOT_HEIGHT));
    let bar = Rect::from_min_size(plot.left_bottom() + vec2(0.0, 7.0), vec2(WIDTH, 16.0));
    paint(ui, plot, bar, &legend.spread.histogram(legend.scale, range, BINS), transfer);
    paint_ticks(ui.painter(), bar, legend.scale, range);
    edit_opacity(ui, plot, &mut transfer.opacity);
    edit_colors(ui, bar, transfer);
}

/// Thin air matters most, so the plot's height is the square root of the density.
fn point_of(plot: Rect, at: f32, density: f32) -> Pos2 {
    plot.lerp_inside(vec2(at, 1.0 - density.max(0.0).sqrt()))
}

fn shares_at(area: Rect, point: Pos2) -> egui::Vec2 {
    ((point - area.min) / area.size()).clamp(egui::Vec2::ZERO, vec2(1.0, 1.0))
}

fn paint(ui: &Ui, plot: Rect, bar: Rect, histogram: &[f32], transfer: &TransferFunction) {
    const STRIPES: u16 = 131;
    let mut mesh = egui::Mesh::default();
    mesh.add_colored_rect(plot, Color32::from_gray(12));
    let tallest = histogram.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    for (bin, share) in histogram.iter().enumerate() {
        let [from, to] = [bin, bin + 1].map(|edge| edge as f32 / BINS as f32);
        mesh.add_colored_rect(
            Rect::from_min_max(point_of(plot, from, share / tallest), point_of(plot, to, 0.0)),
            Color32::from_gray(62),
        );
    }
    let mut curve = Vec::new();
    for stripe in 0..STRIPES {
        let [from, to] = [stripe, stripe + 1].map(|edge| f32::from(edge) / f32::from(STRIPES));
        let medium = transfer.sample(from.midpoint(to));
        let under_curve =
            Rect::from_min_max(point_of(plot, from, medium.alpha), point_of(plot, to, 0.0));
        mesh.add_colored_rect(under_curve, color_of(medium).gamma_multiply(0.35));
        mesh.add_colored_rect(
            Rect::from_x_y_ranges(under_curve.x_range(), bar.y_range()),
            color_of(medium),
        );
        curve.push(under_curve.center_top());
    }
    ui.painter()
        .extend([mesh.into(), Shape::line(curve, Stroke::new(1.5, Color32::from_gray(230)))]);
}

/// A place held between those of a stop's neighbours.
fn between_neighbours(places: &[f32], index: usize, wanted: f32) -> f32 {
    let before = index.checked_sub(1).map_or(0.0, |before| places[before]);
    wanted.max(before).min(places.get(index + 1).copied().unwrap_or(1.0))
}

fn edit_opacity(ui: &mut Ui, plot: Rect, stops: &mut Vec<OpacityStop>) {
    let stop_at = |point: Pos2| {
        OpacityStop(shares_at(plot, point).x, (1.0 - shares_at(plot, point).y).powi(2))
    };
    let background = ui
        .interact(plot, ui.id().with("opacity"), Sense::click())
        .on_hover_text(format!("Opacity, over the values' histogram. {HINT}"));
    let (places, mut removed): (Vec<f32>, _) = (stops.iter().map(|stop| stop.0).collect(), None);
    for (index, stop) in stops.iter_mut().enumerate() {
        let area = Rect::from_center_size(point_of(plot, stop.0, stop.1), vec2(12.0, 12.0));
        let handle = ui.interact(area, background.id.with(index), Sense::click_and_drag());
        if let Some(OpacityStop(at, density)) =
            handle.interact_pointer_pos().filter(|_| handle.dragged()).map(stop_at)
        {
            *stop = OpacityStop(between_neighbours(&places, index, at), density);
        }
        removed = removed.or(handle.secondary_clicked().then_some(index));
        let radius = if handle.hovered() { 5.0 } else { 3.5 };
        ui.painter().circle(
            point_of(plot, stop.0, stop.1),
            radius,
            Color32::WHITE,
            (1.0, Color32::BLACK),
        );
    }
    if let Some(index) = removed.filter(|_| stops.len() > 1) {
        stops.remove(index);
    } else if let Some(stop) =
        background.interact_pointer_pos().filter(|_| background.clicked()).map(stop_at)
    {
        stops.insert(places.partition_point(|at| *at < stop.0), stop);
    }
}

fn edit_colors(ui: &mut Ui, bar: Rect, transfer: &mut TransferFunction) {
    let background = ui
        .interact(bar, ui.id().with("colors"), Sense::click())
        .on_hover_text(format!("Click a stop to choose its colour. {HINT}"));
    let (places, mut removed): (Vec<f32>, _) =
        (transfer.colors.iter().map(|stop| stop.0).collect(), None);
    for (index, ColorStop(at, srgb)) in transfer.colors.iter_mut().enumerate() {
        let area = Rect::from_center_size(
            pos2(bar.left() + *at * bar.width(), bar.center().y),
            vec2(7.0, 12.0),
        );
        let handle =
            ui.interact(area.expand(2.0), background.id.with(index), Sense::click_and_drag());
        if let Some(point) = handle.interact_pointer_pos().filter(|_| handle.dragged()) {
            *at = between_neighbours(&places, index, shares_at(bar, point).x);
        }
        removed = removed.or(handle.secondary_clicked().then_some(index));
        let mut color = Color32::from_rgb(srgb[0], srgb[1], srgb[2]);
        ui.painter().rect(area, 2.0, color, (1.0, Color32::WHITE), egui::StrokeKind::Inside);
        ui.painter().rect_stroke(area, 2.0, (1.0, Color32::BLACK), egui::StrokeKind::Outside);
        let popup = egui::Popup::from_toggle_button_response(&handle)
            .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
        popup.show(|ui| {
            ui.spacing_mut().slider_width = 200.0;
            if egui::color_picker::color_picker_color32(
                ui,
                &mut color,
                egui::color_picker::Alpha::Opaque,
            ) {
                *srgb = [color.r(), color.g(), color.b()];
            }
        });
    }
    if let Some(index) = removed.filter(|_| places.len() > 1) {
        transfer.colors.remove(index);
    } else if let Some(point) = background.interact_pointer_pos().filter(|_| background.clicked()) {
        let at = shares_at(bar, point).x;
        let stop = ColorStop(at, Srgba::from(transfer.sample(at)).to_u8_array_no_alpha());
        transfer.colors.insert(places.partition_point(|place| *place < at), stop);
    }
}
