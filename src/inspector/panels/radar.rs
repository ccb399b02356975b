//! A radar layer's sweeps and velocities, and the detail of all splats.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use crate::field::SampleSeries;
use crate::globe::SceneClock;
use crate::inspector::Inspector;
use crate::inspector::view::legend::color_of;
use crate::inspector::widgets::{self, choice, field, form, number, pair};
use crate::invalid::grouped;
use crate::radar::{RadarView, StormMotion, Sweeps};
use crate::splat::{SplatCount, SplatDetail, SplatSelections, Splats};
use crate::splat_tree::{ValueTolerance, level_color};

#[derive(SystemParam)]
pub struct SplatSection<'w, 's> {
    layers: Query<'w, 's, (&'static Splats, &'static mut RadarView, &'static SplatSelections)>,
    cameras: Query<'w, 's, Entity, With<Camera3d>>,
    all_series: Option<Res<'w, Assets<SampleSeries>>>,
    detail: ResMut<'w, SplatDetail>,
    clock: Res<'w, SceneClock>,
}

impl SplatSection<'_, '_> {
    pub fn holds(&self, entity: Entity) -> bool {
        self.layers.contains(entity)
    }

    pub fn show_radar(&mut self, ui: &mut Ui, entity: Entity) {
        let Ok((splats, view, _)) = self.layers.get_mut(entity) else { return };
        let Some((series, network)) = self
            .all_series
            .as_ref()
            .and_then(|all| all.get(&splats.0))
            .and_then(|series| Some((series, series.network()?)))
        else {
            return;
        };
        let elevations_deg =
            network.elevations_deg(self.clock.position_in(series.timeline()) as usize);
        widgets::edit(view, |view| {
            form(ui, "radar", |ui| {
                let usual =
                    if series.units() == "dBZ" { "Lowest, under the rest" } else { "Lowest alone" };
                let each = elevations_deg
                    .iter()
                    .map(|tilt_deg| (Sweeps::One(*tilt_deg), format!("{tilt_deg}° alone")));
                choice(
                    ui,
                    "Sweeps",
                    &mut view.sweeps,
                    [(Sweeps::Usual, usual.into()), (Sweeps::All, "All, as a volume".into())]
                        .into_iter()
                        .chain(each),
                );
            });
            let mut is_relative = view.storm_motion.is_some();
            ui.horizontal(|ui| {
                ui.checkbox(&mut view.range_rings, "Range rings");
                if series.name() == "velocity" {
                    ui.checkbox(&mut view.unfold, "Unfold");
                    ui.checkbox(&mut is_relative, "Storm-relative");
                }
            });
            if series.name() == "velocity" && view.unfold {
                show_nyquist(ui, &mut view.nyquist_m_s);
            }
            view.storm_motion = is_relative.then(|| {
                view.storm_motion.unwrap_or(StormMotion { from_deg: 240.0, speed_m_s: 12.0 })
            });
            if let Some(StormMotion { from_deg, speed_m_s }) =
                view.storm_motion.as_mut().filter(|_| series.name() == "velocity")
            {
                form(ui, "motion", |ui| {
                    pair(
                        ui,
                        "Storm from, at",
                        [
                            number(from_deg, 0.0..=360.0, 1.0, "°"),
                            number(speed_m_s, 0.0..=200.0, 0.2, " m/s"),
                        ],
                    )
                });
            }
        });
    }

    pub fn show_detail(
        &mut self,
        ui: &mut Ui,
        entity: Entity,
        inspector: Mut<Inspector>,
        range: (f32, f32),
    ) {
        let Ok((splats, _, selections)) = self.layers.get(entity) else { return };
        let series = self.all_series.as_ref().and_then(|all| all.get(&splats.0));
        let unit = format!(" {}", series.map_or("", SampleSeries::units));
        let speed = f64::from(range.1 - range.0) / 500.0;
        widgets::section(ui, "Detail", true, |ui| {
            widgets::edit(self.detail.reborrow(), |detail| {
                let mut is_tighter = !detail.metrics.tighter.is_empty();
                form(ui, "detail", |ui| {
                    let metrics = &mut detail.metrics;
                    field(
                        ui,
                        "Merge below",
                        number(&mut metrics.pixels, 0.0..=256.0, 0.05, " pixels"),
                    )
                    .on_hover_text("Samples that look this close are drawn as one");
                    field(
                        ui,
                        "or within",
                        number(&mut metrics.tolerance, 0.0..=f32::MAX, speed, &unit),
                    )
                    .on_hover_text("So are those whose RMS deviation is less than this");
                    for ValueTolerance { values, tolerance } in &mut metrics.tighter {
                        pair(
                            ui,
                            "but from, to",
                            [&mut values.0, &mut values.1]
                                .map(|end| number(end, f32::MIN..=f32::MAX, speed, &unit)),
                        );
                        field(ui, "only within", number(tolerance, 0.0..=f32::MAX, speed, &unit));
                    }
                });
                ui.horizontal(|ui| {
                    if ui
                        .checkbox(&mut is_tighter, "Spare a range")
                        .on_hover_text("A tighter tolerance for values that matter")
                        .changed()
                    {
                        let values = (widgets::rounded(range.0.lerp(range.1, 0.6), 2), range.1);
                        detail.metrics.tighter = Vec::from_iter(
                            is_tighter.then_some(ValueTolerance { values, tolerance: 0.0 }),
                        );
                    }
                    widgets::edit(inspector, |edited| {
                        drop(
                            ui.checkbox(&mut edited.lens, "Lens")
                                .on_hover_text("Eight times the detail around the pointer"),
                        )
                    });
                    ui.checkbox(&mut detail.color_by_level, "By level")
                        .on_hover_text("Colour by the level in the tree");
                });
            });
            if let Some(count) = self.cameras.iter().find_map(|camera| selections.of(camera)) {
                show_count(ui, count, selections.tree_samples(), self.detail.color_by_level);
            }
            if selections.gate_step() > 1 {
                let words = format!(
                    "One gate in {} along each ray is drawn, to fit the memory budget (--memory-mb).",
                    selections.gate_step()
                );
                widgets::note(ui, widgets::WARNING, words);
            }
        });
    }
}

fn show_nyquist(ui: &mut Ui, nyquist_m_s: &mut Option<f32>) {
    ui.horizontal(|ui| {
        let mut is_given = nyquist_m_s.is_some();
        ui.checkbox(&mut is_given, "Nyquist speed")
            .on_hover_text("In place of any that the file gives");
        *nyquist_m_s = is_given.then(|| nyquist_m_s.unwrap_or(16.0));
        if let Some(speed_m_s) = nyquist_m_s {
            ui.add(number(speed_m_s, RadarView::NYQUISTS_M_S, 0.1, " m/s"));
        }
    });
}

fn show_count(ui: &mut Ui, count: &SplatCount, tree_samples: usize, by_level: bool) {
    let [splats, samples] = [count.splats, tree_samples].map(|number| grouped(number as u64));
    let (pixels, time_ms) = (widgets::figures(count.pixels, 2), 1000.0 * count.time.as_secs_f64());
    widgets::note(
        ui,
        ui.visuals().weak_text_color(),
        format!(
            "{splats} splats of {samples} samples, at {pixels} pixels, chosen in {time_ms:.0} ms"
        ),
    );
    if by_level {
        ui.horizontal_wrapped(|ui| {
            for (level, count) in (0..).zip(count.by_level).filter(|(_, count)| *count > 0) {
                ui.colored_label(
                    color_of(LinearRgba::from_vec3(level_color(level))),
                    format!("level {level}: {}", grouped(count as u64)),
                );
            }
            ui.colored_label(
                egui::Color32::WHITE,
                format!("single: {}", grouped(count.samples as u64)),
            );
        });
    }
}
