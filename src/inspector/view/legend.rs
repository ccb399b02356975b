//! What makes a picture readable alone: its title, its legends, and how far the work has got.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Align2, Color32, FontId, Rect, RichText, Ui, pos2, vec2};

use crate::color::{Legend, RANGE_FOLDED_COLOR, Scale, TransferFunction};
use crate::coverage::{Band, Form, Quantity, Study};
use crate::field::{SampleSeries, Timeline};
use crate::globe::{SceneClock, VerticalExaggeration};
use crate::inspector::Inspector;
use crate::inspector::shell::panel;
use crate::inspector::widgets::{self, INK, WARNING, plate};
use crate::radar::RadarView;
use crate::radio::CoverageStatus;
use crate::scene::OpenScene;
use crate::splat::Splats;
use crate::stations::StationReadings;

pub const BAR_WIDTH: f32 = 260.0;
pub const PLATE_WIDTH: f32 = BAR_WIDTH + 16.0;

pub fn show_legends(
    mut contexts: EguiContexts,
    layers: Query<(
        Entity,
        &Legend,
        &TransferFunction,
        &InheritedVisibility,
        Option<&Timeline>,
        Option<&StationReadings>,
    )>,
    statuses: Query<&CoverageStatus>,
    (radars, all_series): (Query<(&Splats, &RadarView)>, Option<Res<Assets<SampleSeries>>>),
    names: Query<NameOrEntity>,
    open: Res<OpenScene>,
    clock: Res<SceneClock>,
    exaggeration: Res<VerticalExaggeration>,
    inspector: Res<Inspector>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let left = 10.0 + if inspector.panel { panel::WIDTH } else { 0.0 };
    let gaps = statuses.iter().filter_map(CoverageStatus::terrain_gaps);
    let mut cautions = Vec::from_iter(gaps.map(|gaps| format!("There is {gaps}")));
    cautions.extend(statuses.iter().flat_map(CoverageStatus::cautions).cloned());
    cautions.extend(statuses.iter().filter_map(CoverageStatus::fallback).map(str::to_owned));
    if !open.title.is_empty() || open.is_synthetic || !cautions.is_empty() {
        plate(context, "tropo title", Align2::LEFT_TOP, [left, 10.0], false, |ui| {
            ui.set_max_width(420.0);
            if !open.title.is_empty() {
                ui.label(RichText::new(&open.title).size(15.0).color(INK));
            }
            if open.is_synthetic {
                widgets::note(ui, WARNING, "Synthetic data: this place does not exist.");
            }
            cautions.iter().for_each(|caution| widgets::note(ui, WARNING, format!("{caution}.")));
        });
    }

    let mut shown: Vec<_> = layers.iter().filter(|(_, _, _, visible, ..)| visible.get()).collect();
    shown.sort_by_key(|(entity, .., stations)| (stations.is_some(), entity.index()));
    let working = statuses.iter().find(|status| !status.is_finished());
    if shown.is_empty() && working.is_none() && exaggeration.factor() == 1.0 {
        return;
    }
    let small = |text: String| {
        egui::Label::new(RichText::new(text).size(11.0).color(Color32::from_gray(175))).truncate()
    };
    plate(context, "tropo legend", Align2::RIGHT_BOTTOM, [-10.0, -10.0], false, |ui| {
        ui.set_max_width(BAR_WIDTH);
        if let Some(status) = working {
            let text = format!("Computing coverage: {:.0} %", 100.0 * status.share_done());
            ui.add(
                egui::ProgressBar::new(status.share_done() as f32)
                    .desired_width(BAR_WIDTH)
                    .text(text),
            );
        }
        for (entity, legend, transfer, _, timeline, stations) in shown {
            let Some(range) = legend.range(transfer) else { continue };
            let units = if legend.units.is_empty() { "no units given" } else { &legend.units };
            let coverage =
                statuses.get(entity).ok().and_then(|status| Some((status, status.study()?)));
            let is_shared = stations.is_some_and(|colors| colors.colored_like.is_some());
            let title = if is_shared {
                format!("Dots: {}, measured", legend.name)
            } else if coverage.is_some() && legend.units.is_empty() {
                legend.name.clone()
            } else {
                format!("{} ({units})", legend.name)
            };
            widgets::note(ui, INK, title);
            // Outside its own steps a grid shows the nearest, so each says its own time.
            if let Some(timeline) = timeline.filter(|steps| steps.is_dated() || steps.count() > 1) {
                let position = clock.position_in(timeline);
                ui.add(small(timeline.describe(if stations.is_some() {
                    position.floor()
                } else {
                    position
                })));
            }
            let radar = radars.get(entity).ok().and_then(|(splats, view)| {
                let series = all_series.as_ref()?.get(&splats.0)?;
                Some((series.network()?, clock.position_in(series.timeline()) as usize, view))
            });
            if let Some((network, step, view)) = radar {
                ui.add(small(network.caption(step, view)).wrap());
            }
            if let Some((status, study)) = coverage {
                describe_coverage(status, study, &names)
                    .into_iter()
                    .for_each(|line| drop(ui.add(small(line))));
                if study.coverage().view.names_servers() {
                    show_servers(ui, status, &names, |number| {
                        color_of(transfer.sample(
                            legend.scale.share_of(range, study.coverage().colored_value(number)),
                        ))
                    });
                    continue;
                }
            }
            if !is_shared {
                color_bar(ui, legend, transfer, range, stations.is_none());
            }
            if radar.is_some_and(|(network, step, view)| network.has_range_folded(step, view)) {
                swatch(ui, color_of(RANGE_FOLDED_COLOR.into()), "range folded");
            }
            if coverage.is_some_and(|(_, study)| study.coverage().shows_interference())
                && transfer.density(0.0) > 0.0
            {
                swatch(
                    ui,
                    color_of(transfer.sample(0.0)),
                    "lost to interference; clear: no signal",
                );
            }
        }
        if exaggeration.factor() != 1.0 {
            ui.add(small(format!("Heights × {}", exaggeration.factor() as f32)));
        }
    });
}

/// Whose signal it is, where it is taken, and how much it covers.
fn describe_coverage(
    status: &CoverageStatus,
    study: &Study,
    names: &Query<NameOrEntity>,
) -> Vec<String> {
    let (coverage, servers) = (study.coverage(), Vec::from_iter(status.servers()));
    let least =
        format!("{} {}", widgets::figures(coverage.threshold(), 4), coverage.view.quantity.units());
    let whose = match servers[..] {
        [(_, only)] => names.get(only).map(|name| name.to_string()).unwrap_or_default(),
        _ => format!("{} radios", servers.len()),
    };
    let mut lines = vec![match coverage.view.form {
        Form::Map { height_m } => format!("{whose}, at {} m above ground", height_m as f32),
        Form::LowestHeight => {
            format!("{whose}, up to {} m above ground", coverage.ceiling_m() as f32)
        }
        _ => whose,
    }];
    let Band { min_mhz, max_mhz } = coverage.band;
    if coverage.band != Band::default() {
        lines.push(format!("Only {} to {} MHz", min_mhz as f32, max_mhz as f32));
    }
    lines.extend(status.served().map(|served| match coverage.view.quantity {
        Quantity::BestServer => format!("Served: {}", served.describe_area()),
        Quantity::LineOfSight => {
            format!("Of {} or more: {}", coverage.threshold(), served.describe_area())
        }
        _ => format!("{least} or more: {}", served.describe_area()),
    }));
    lines
}

fn show_servers(
    ui: &mut Ui,
    status: &CoverageStatus,
    names: &Query<NameOrEntity>,
    color: impl Fn(f32) -> Color32,
) {
    const MOST: usize = 21;
    let (servers, width) = (Vec::from_iter(status.servers()), BAR_WIDTH / 3.0);
    for row in servers[..servers.len().min(MOST)].chunks(3) {
        let (rect, _) = ui.allocate_exact_size(vec2(BAR_WIDTH, 11.0), egui::Sense::hover());
        for (place, (number, entity)) in (0u8..).zip(row) {
            let cell = Rect::from_min_size(
                rect.min + vec2(width * f32::from(place), 0.0),
                vec2(width - 3.0, 13.0),
            );
            ui.painter().rect_filled(
                Rect::from_min_size(cell.min, vec2(11.0, 11.0)),
                2.0,
                color(*number as f32),
            );
            let name = names.get(*entity).map(|name| name.to_string()).unwrap_or_default();
            let mut job =
                egui::text::LayoutJob::simple_singleline(name, FontId::proportional(11.0), INK);
            job.wrap = egui::text::TextWrapping::truncate_at_width(width - 17.0);
            ui.painter().galley(cell.min + vec2(14.0, -1.0), ui.painter().layout_job(job), INK);
        }
    }
    if servers.len() > MOST {
        ui.weak(format!("and {} more, in the same colours", servers.len() - MOST));
    }
}

/// A colour that is not on the bar, and what it means.
fn swatch(ui: &mut Ui, color: Color32, meaning: &str) {
    ui.horizontal(|ui| {
        let (square, _) = ui.allocate_exact_size(vec2(11.0, 11.0), egui::Sense::hover());
        ui.painter().rect_filled(square, 2.0, color);
        ui.label(RichText::new(meaning).size(11.0).color(INK));
    });
}

pub fn color_of(light: LinearRgba) -> Color32 {
    let [r, g, b] = Srgba::from(light).to_u8_array_no_alpha();
    Color32::from_rgb(r, g, b)
}

/// The colours, and over them a curve of how dense each is drawn.
fn color_bar(
    ui: &mut Ui,
    legend: &Legend,
    transfer: &TransferFunction,
    range: (f32, f32),
    has_curve: bool,
) {
    const STRIPES: u16 = 130;
    let curve_px = if has_curve { 14.0 } else { 0.0 };
    let (whole, _) = ui.allocate_exact_size(vec2(BAR_WIDTH, curve_px + 28.0), egui::Sense::hover());
    let bar = Rect::from_min_size(whole.min + vec2(0.0, curve_px), vec2(BAR_WIDTH, 10.0));
    let mut stripes = egui::Mesh::default();
    for stripe in 0..STRIPES {
        let [from, to] = [stripe, stripe + 1].map(|edge| f32::from(edge) / f32::from(STRIPES));
        let medium = transfer.sample(from.midpoint(to));
        let corners = [vec2(from, -curve_px * medium.alpha.sqrt() / bar.height()), vec2(to, 1.0)]
            .map(|share| bar.lerp_inside(share));
        stripes.add_colored_rect(Rect::from_min_max(corners[0], corners[1]), color_of(medium));
    }
    ui.painter().add(stripes);
    paint_ticks(ui.painter(), bar, legend.scale, range);
}

pub fn paint_ticks(painter: &egui::Painter, bar: Rect, scale: Scale, range: (f32, f32)) {
    for (value, text) in ticks(scale, range) {
        let x = bar.left() + scale.share_of(range, value) * bar.width();
        painter.vline(x, bar.bottom()..=bar.bottom() + 3.0, (1.0, INK));
        let text = painter.layout_no_wrap(text, FontId::proportional(11.0), INK);
        let left =
            (x - 0.5 * text.size().x).min(bar.right() + 4.0 - text.size().x).max(bar.left() - 4.0);
        painter.galley(pos2(left, bar.bottom() + 4.0), text, INK);
    }
}

/// Up to six round values in a range, with their labels.
fn ticks(scale: Scale, (low, high): (f32, f32)) -> Vec<(f32, String)> {
    let (low, high) = (f64::from(low), f64::from(high));
    let multiples = |low: f64, high: f64, step: f64| {
        ((low / step - 1e-4).ceil() as i64..=(high / step + 1e-4).floor() as i64)
            .map(move |n| n as f64 * step)
            .take(8)
    };
    let values: Vec<f64> = if scale == Scale::Logarithmic && low > 0.0 && high > 8.0 * low {
        let decades = (high / low).log10();
        let leads: &[f64] = match decades {
            ..1.7 => &[1.0, 2.0, 5.0],
            ..2.8 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let exponents = multiples(low.log10() - 1.0, high.log10(), (decades / 5.0).ceil());
        let round = exponents
            .flat_map(|exponent| leads.iter().map(move |lead| lead * 10f64.powf(exponent)));
        round.filter(|value| (0.999 * low..=1.001 * high).contains(value)).collect()
    } else {
        let decade = 10f64.powf(((high - low) / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|step| (high - low) / step < 6.0);
        multiples(low, high, step.unwrap_or(10.0 * decade)).collect()
    };
    values.into_iter().map(|value| (value as f32, widgets::figures(value, 6))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_inside_the_range() {
        let labels = |scale, range| {
            ticks(scale, range).into_iter().map(|(_, label)| label).collect::<Vec<_>>()
        };
        assert_eq!(labels(Scale::Linear, (-23.0, 31.0)), ["-20", "-10", "0", "10", "20", "30"]);
        assert_eq!(labels(Scale::Linear, (0.0, 0.7)), ["0", "0.2", "0.4", "0.6"]);
        assert_eq!(labels(Scale::Logarithmic, (1e-8, 2.0)), ["1e-8", "1e-6", "1e-4", "0.01", "1"]);
    }
}
