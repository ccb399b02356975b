//! The list of layers, and what is shown of the selected one.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::colors;
use super::radar::SplatSection;
use crate::color::{Legend, TransferFunction};
use crate::coverage::Coverage;
use crate::field::LayerProblem;
use crate::geo::Region;
use crate::globe::{FlyTo, GlobeCamera};
use crate::inspector::Inspector;
use crate::inspector::widgets::{self, ERROR, WARNING, form};
use crate::layer::Spawned;
use crate::scene::{Layer, SceneMember, Shown};
use crate::stations::{StationReadings, Stations};
use crate::volume::{Isosurface, Volume, VolumeProxy, VolumeStyle};

#[derive(SystemParam)]
pub struct LayerSection<'w, 's> {
    commands: Commands<'w, 's>,
    inspector: ResMut<'w, Inspector>,
    rows: Query<
        'w,
        's,
        (NameOrEntity, Option<&'static SceneMember>, &'static mut Visibility),
        Or<(
            With<Volume>,
            With<Stations>,
            With<Coverage>,
            With<crate::splat::Splats>,
            With<Spawned>,
        )>,
    >,
    spawned: Query<'w, 's, &'static Spawned>,
    sources: Query<'w, 's, &'static mut Layer>,
    proxies: Query<'w, 's, (&'static mut VolumeProxy, &'static mut VolumeStyle)>,
    looks: Query<'w, 's, (&'static Legend, &'static mut TransferFunction)>,
    problems: Query<'w, 's, &'static LayerProblem>,
    stations: Query<'w, 's, &'static StationReadings>,
    cameras: Query<'w, 's, Entity, With<GlobeCamera>>,
    splats: SplatSection<'w, 's>,
}

impl LayerSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        let mut order: Vec<_> =
            self.rows.iter().map(|(name, member, _)| (member.copied(), name.entity)).collect();
        order.sort();
        let Some((_, first)) = order.first() else {
            return widgets::note(
                ui,
                ui.visuals().text_color(),
                "Drop model output, radar files or a table on the window.",
            );
        };
        let selected =
            self.inspector.layer.filter(|layer| self.rows.contains(*layer)).unwrap_or(*first);
        for (_, entity) in &order {
            self.show_row(ui, *entity, *entity == selected);
        }
        ui.push_id(selected, |ui| self.show_details(ui, selected));
    }

    fn region_of(&self, entity: Entity) -> Option<Region> {
        let drawn = self.proxies.get(entity).ok().map(|(proxy, _)| proxy.lattice().region());
        // With a legend, the layer has been surveyed, and this reads nothing.
        let surveyed = self.sources.get(entity).ok().filter(|_| self.looks.contains(entity));
        let edited = self.edited(entity).and_then(|data| data.sight().ok());
        edited.or_else(|| surveyed?.sight().ok()).map(|(region, _)| region).or(drawn)
    }

    /// Of a kind with settings of its own.
    fn edited(&self, entity: Entity) -> Option<&crate::layer::LayerData> {
        self.spawned.get(entity).ok().map(|spawned| &spawned.0).filter(|data| data.has_entry())
    }

    fn show_row(&mut self, ui: &mut Ui, entity: Entity, is_selected: bool) {
        let edited = self.edited(entity).cloned();
        let Ok((name, _, mut visibility)) = self.rows.get_mut(entity) else { return };
        let name = name.name.map(ToString::to_string).or(self
            .looks
            .get(entity)
            .ok()
            .map(|(legend, _)| legend.name.clone()));
        let name = name.or(edited.as_ref().map(|data| data.name().to_owned()));
        let kind = if let Some(data) = &edited {
            data.kind()
        } else if self.stations.contains(entity) {
            "stations"
        } else if self.splats.holds(entity) {
            "splats"
        } else {
            "volume"
        };
        let clicked = ui.horizontal(|ui| {
            let mut is_shown = *visibility != Visibility::Hidden;
            if ui.checkbox(&mut is_shown, "").on_hover_text("Shown").changed() {
                *visibility = if is_shown { Visibility::Inherited } else { Visibility::Hidden };
            }
            let button = egui::Button::selectable(is_selected, name.unwrap_or("Layer".into()))
                .right_text(egui::RichText::new(kind).weak())
                .truncate();
            let select = ui.add_sized([ui.available_width() - 84.0, 18.0], button);
            [select, ui.button("Go to"), ui.button("×").on_hover_text("Close it")]
                .map(|button| button.clicked())
        });
        let [select, go_to, close] = clicked.inner;
        if select || go_to {
            self.inspector.layer = Some(entity);
        }
        if let Some(region) = go_to.then(|| self.region_of(entity)).flatten() {
            for camera in &self.cameras {
                self.commands.entity(camera).insert(FlyTo::new(GlobeCamera::framing(region)));
            }
        }
        if close {
            self.commands.entity(entity).despawn();
        }
    }

    fn show_details(&mut self, ui: &mut Ui, entity: Entity) {
        if self.edited(entity).is_none()
            && let Ok(layer) = self.sources.get_mut(entity)
        {
            ui.separator();
            show_field_picker(ui, layer);
        }
        self.splats.show_radar(ui, entity);
        if let Ok(LayerProblem(cause)) = self.problems.get(entity) {
            widgets::note(ui, ERROR, cause);
        }
        let colored_like = self.stations.get(entity).ok().and_then(|colors| colors.colored_like);
        if colored_like.is_some() {
            widgets::note(
                ui,
                ui.visuals().text_color(),
                "These stations share the colours of the volume of their species.",
            );
        }
        let colored = colored_like.unwrap_or(entity);
        let Ok((legend, transfer)) = self.looks.get_mut(colored) else { return };
        let (range, scale, units) = (legend.range(&transfer), legend.scale, legend.units.clone());
        let mut wants_fit = false;
        widgets::section(ui, "Colours", true, |ui| {
            widgets::edit(transfer, |edited| wants_fit = colors::show(ui, legend, edited))
        });
        self.splats.show_detail(ui, entity, self.inspector.reborrow(), range.unwrap_or((0.0, 1.0)));
        if wants_fit && let Ok((mut proxy, _)) = self.proxies.get_mut(colored) {
            proxy.refit();
        }
        if let Some(((_, style), range)) = self
            .proxies
            .get_mut(entity)
            .ok()
            .zip(range)
            .filter(|_| legend.fitted_extinction_per_km.is_some())
        {
            widgets::section(ui, "Haze and isosurfaces", true, |ui| {
                widgets::edit(style, |style| {
                    show_style(ui, style, |share| scale.value_at(range, share), &units)
                })
            });
        }
    }
}

fn show_field_picker(ui: &mut Ui, mut layer: Mut<Layer>) {
    let label = |field: Shown| {
        let units = if field.units().is_empty() { "no units" } else { field.units() };
        let is_map = matches!(field, Shown::Grid(series) if series.size()[2] == 1);
        format!("{} ({units}){}", field.name(), if is_map { ", map" } else { "" })
    };
    let mut chosen = layer.shown().name();
    form(ui, "field", |ui| {
        widgets::choice(
            ui,
            "Field",
            &mut chosen,
            layer.fields().into_iter().map(|field| (field.name(), label(field))),
        )
    });
    if let Shown::Grid(series) = layer.shown() {
        if !["", series.name()].contains(&series.description()) {
            widgets::note(ui, ui.visuals().weak_text_color(), series.description());
        }
        series
            .caveat()
            .into_iter()
            .for_each(|caveat| widgets::note(ui, WARNING, format!("Note: {caveat}.")));
    }
    if chosen != layer.shown().name() {
        let name = chosen.to_owned();
        layer.choose(&name).ok();
    }
}

/// `value_at` gives the value at a share of the colour range.
fn show_style(ui: &mut Ui, style: &mut VolumeStyle, value_at: impl Fn(f32) -> f32, units: &str) {
    ui.horizontal(|ui| {
        ui.checkbox(&mut style.haze, "Haze");
        ui.add_enabled(style.haze, egui::Checkbox::new(&mut style.lighting, "Lighting"));
        let count = style.isosurfaces.len();
        if ui
            .add_enabled(count < VolumeStyle::MAX_ISOSURFACES, egui::Button::new("Add isosurface"))
            .clicked()
        {
            let mut surface =
                Isosurface::at(widgets::rounded(value_at([0.6, 0.35, 0.8, 0.15][count]), 2));
            surface.opacity = [1.0, 0.35, 1.0, 0.2][count];
            style.isosurfaces.push(surface);
        }
    });
    let span = f64::from(value_at(1.0) - value_at(0.0));
    style.isosurfaces.retain_mut(|surface| {
        ui.horizontal(|ui| {
            let (unit, speed) = (
                format!(" {units}"),
                (span / 200.0).min(f64::from(surface.value.abs()).max(1e-5 * span) / 50.0),
            );
            ui.add_sized(
                [130.0, 18.0],
                widgets::number(&mut surface.value, f32::MIN..=f32::MAX, speed, &unit),
            );
            ui.add_sized(
                [100.0, 18.0],
                widgets::number(&mut surface.opacity, 0.0..=1.0, 0.01, " opaque"),
            );
            !ui.button("×").on_hover_text("Remove it").clicked()
        })
        .inner
    });
}
