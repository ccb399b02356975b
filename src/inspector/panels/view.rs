//! The camera, the clip box and the slices.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::clip;
use crate::budget::FrameBudget;
use crate::field::SampleSeries;
use crate::geo::Region;
use crate::globe::{FlyCamera, GlobeCamera, Ground, VerticalExaggeration};
use crate::inspector::Inspector;
use crate::inspector::view::picking::Picking;
use crate::inspector::widgets::notation::Notation;
use crate::inspector::widgets::{self, choice, field, form, number, pair};
use crate::splat::Splats;
use crate::volume::{ClipBox, RayCasting, Slices, ViewpointClip, VolumeProxy, VolumeStyle};

#[derive(SystemParam)]
pub struct ViewSection<'w, 's> {
    commands: Commands<'w, 's>,
    volumes: Query<'w, 's, (&'static VolumeProxy, &'static mut VolumeStyle)>,
    cameras: Query<'w, 's, (Entity, &'static mut GlobeCamera, Option<&'static mut FlyCamera>)>,
    clouds: Query<'w, 's, &'static Splats>,
    all_series: Option<Res<'w, Assets<SampleSeries>>>,
    clip: ResMut<'w, ClipBox>,
    slices: ResMut<'w, Slices>,
    quality: ResMut<'w, RayCasting>,
    budget: Option<ResMut<'w, FrameBudget>>,
    exaggeration: ResMut<'w, VerticalExaggeration>,
    inspector: ResMut<'w, Inspector>,
    picking: ResMut<'w, Picking>,
    ground: Res<'w, Ground>,
}

impl ViewSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        let each =
            self.volumes.iter().map(|(proxy, _)| (proxy.lattice().region(), proxy.altitudes_m()));
        let clouds = self
            .clouds
            .iter()
            .filter_map(|splats| self.all_series.as_ref()?.get(&splats.0))
            .map(|series| (series.region(), [0.0, series.top_m()]));
        let extent = each
            .chain(clouds)
            .reduce(|(a, a_m), (b, b_m)| (a.union(&b), [a_m[0].min(b_m[0]), a_m[1].max(b_m[1])]));
        widgets::section(ui, "Camera", true, |ui| {
            self.show_camera(ui, extent.map(|(region, _)| region))
        });
        if let Some((region, heights_m)) = extent {
            widgets::section(ui, "Slices", true, |ui| self.show_slices(ui, heights_m));
            widgets::section(ui, "Clip box", true, |ui| {
                widgets::edit(self.clip.reborrow(), |edited| {
                    clip::show(ui, edited, region, heights_m)
                })
            });
        }
    }

    /// From orbiting to flying, or back.
    pub fn switch_camera(&mut self) {
        for (entity, camera, flying) in &self.cameras {
            match flying {
                Some(_) => self.commands.entity(entity).remove::<FlyCamera>(),
                None => self.commands.entity(entity).insert(FlyCamera::from_orbit(
                    camera,
                    &self.ground,
                    *self.exaggeration,
                )),
            };
        }
    }

    fn show_camera(&mut self, ui: &mut Ui, data: Option<Region>) {
        let is_flying = self.cameras.iter().any(|(.., flying)| flying.is_some());
        ui.horizontal(|ui| {
            let mut wants_to_fly = is_flying;
            ui.selectable_value(&mut wants_to_fly, false, "Orbit");
            ui.selectable_value(&mut wants_to_fly, true, "Fly").on_hover_text("F");
            if wants_to_fly != is_flying {
                self.switch_camera();
            }
            if ui.button("Frame everything").clicked() {
                let view = data
                    .or(self.ground.land_region())
                    .map(GlobeCamera::framing)
                    .unwrap_or_default();
                self.cameras.iter_mut().for_each(|(_, mut camera, _)| *camera = view);
            }
        });
        let hint = match is_flying {
            true => {
                "W, A, S and D move, E and Q climb and sink, and Shift hurries. Drag to look around."
            }
            false => {
                "Drag to turn, right-drag to pan, and scroll to zoom. Click the ground to probe it."
            }
        };
        widgets::note(ui, ui.visuals().weak_text_color(), hint);
        form(ui, "camera", |ui| {
            if let Some(flying) = self.cameras.iter_mut().find_map(|(.., flying)| flying) {
                widgets::edit(flying, |edited| {
                    drop(field(
                        ui,
                        "Speed",
                        widgets::magnitude(&mut edited.speed, 0.01..=100.0, " × height a second"),
                    ))
                });
            }
            widgets::edit(self.exaggeration.reborrow(), |VerticalExaggeration(factor)| {
                let speed = 0.01 * f64::from(*factor).max(5.0);
                field(
                    ui,
                    "Heights",
                    number(factor, VerticalExaggeration::LIMITS, speed, " × true"),
                );
            });
            let modes = [
                (ViewpointClip::Frustum, "Show all in view"),
                (ViewpointClip::Axis, "Open a face ahead"),
            ];
            widgets::edit(self.quality.reborrow(), |edited| {
                choice(ui, "From inside", &mut edited.viewpoint_clip, modes)
            });
        });
        widgets::edit(self.inspector.reborrow(), |edited| {
            drop(ui.checkbox(&mut edited.markers, "Markers and names"))
        });
        if let Some(budget) = &mut self.budget {
            widgets::edit(budget.reborrow(), |edited| {
                ui.checkbox(&mut edited.enabled, "Coarser while moving")
                    .on_hover_text("Holds the frame rate. At rest, the picture has all its detail");
            });
        }
    }

    fn show_slices(&mut self, ui: &mut Ui, [lowest_m, highest_m]: [f64; 2]) {
        widgets::edit(self.slices.reborrow(), |slices| {
            ui.horizontal(|ui| {
                let count = slices.heights_m.len();
                if ui
                    .add_enabled(count < Slices::MAX_HEIGHTS, egui::Button::new("Add level"))
                    .clicked()
                {
                    slices.heights_m.push(
                        widgets::rounded(
                            lowest_m.lerp(highest_m, 0.2 * (count + 1) as f64) as f32,
                            2,
                        )
                        .into(),
                    );
                }
                if ui
                    .add(
                        egui::Button::new("Draw section")
                            .selected(matches!(*self.picking, Picking::Section(_))),
                    )
                    .on_hover_text("Click its two ends in the view")
                    .clicked()
                {
                    *self.picking = Picking::Section(None);
                }
                let mut haze = self.volumes.iter().any(|(_, style)| style.haze);
                if !self.volumes.is_empty()
                    && ui
                        .checkbox(&mut haze, "Haze")
                        .on_hover_text("Slices read best without it")
                        .changed()
                {
                    self.volumes.iter_mut().for_each(|(_, mut style)| style.haze = haze);
                }
            });
            ui.spacing_mut().slider_width = 130.0;
            slices.heights_m.retain_mut(|height_m| {
                let slider = Notation::Decimals(0)
                    .slider(height_m, lowest_m..=highest_m)
                    .max_decimals(0)
                    .suffix(" m");
                let row = ui.horizontal(|ui| {
                    (ui.add(slider).on_hover_text("Above sea level"), ui.button("×").clicked())
                });
                !row.inner.1
            });
            let Some((mut from, mut to)) = slices.section else { return };
            let speed = (from.lat - to.lat).hypot(from.lon - to.lon).min(30.0) / 300.0;
            let mut is_kept = true;
            form(ui, "section", |ui| {
                for (label, end) in [("Section from", &mut from), ("to", &mut to)] {
                    pair(ui, label, widgets::coordinates(end, speed));
                }
                is_kept = !widgets::row(ui, "", |ui| ui.button("Remove section")).clicked();
            });
            if !is_kept || crate::geo::distance_m(from, to) > 1.0 {
                slices.section = is_kept.then_some((from, to));
            }
        });
    }
}
