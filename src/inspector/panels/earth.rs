//! Going to a place, the ground's sources, and the sky.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use crate::field::{Heightfield, MapPicture, TileService};
use crate::formats::place;
use crate::globe::{FlyTo, GlobeCamera};
use crate::inspector::widgets::{self, ERROR, WARNING};
use crate::terrain::{Imagery, Online, OnlineStatus, Sky, Terrain};

/// A typed place is seen from no further than this.
const NEAR_M: f64 = 70_000.0;

#[derive(Default)]
pub struct Typed {
    place: String,
    fault: Option<String>,
    /// An address takes effect only once it is entered, so that no half-typed host is contacted.
    urls: [Option<String>; 2],
}

#[derive(SystemParam)]
pub struct EarthSection<'w, 's> {
    commands: Commands<'w, 's>,
    typed: Local<'s, Typed>,
    cameras: Query<'w, 's, (Entity, &'static GlobeCamera)>,
    sources: Query<'w, 's, (Entity, &'static Name, AnyOf<(&'static Terrain, &'static Imagery)>)>,
    heightfields: Res<'w, Assets<Heightfield>>,
    pictures: Res<'w, Assets<MapPicture>>,
    online: ResMut<'w, Online>,
    status: Res<'w, OnlineStatus>,
    sky: Option<ResMut<'w, Sky>>,
}

impl EarthSection<'_, '_> {
    pub fn show(&mut self, ui: &mut Ui) {
        widgets::section(ui, "Go to", true, |ui| self.show_go_to(ui));
        if cfg!(feature = "network") {
            widgets::section(ui, "Online", true, |ui| self.show_online(ui));
        }
        if let Some(sky) = &mut self.sky {
            widgets::section(ui, "Sky", true, |ui| {
                widgets::edit(sky.reborrow(), |sky| {
                    ui.checkbox(&mut sky.atmosphere, "Atmosphere");
                    ui.checkbox(&mut sky.real_sun, "Sun at the scene's time")
                        .on_hover_text("Otherwise it shines from the north-west, as on maps");
                });
            });
        }
        widgets::section(ui, "Files", true, |ui| self.show_sources(ui));
    }

    fn fly(&mut self, view: impl Fn(&GlobeCamera) -> GlobeCamera) {
        for (entity, camera) in &self.cameras {
            self.commands.entity(entity).insert(FlyTo::new(view(camera)));
        }
    }

    fn show_go_to(&mut self, ui: &mut Ui) {
        let is_asked = ui.horizontal(|ui| {
            let field = ui.add(
                egui::TextEdit::singleline(&mut self.typed.place)
                    .hint_text("44.27, -71.3 or 44°16'N 71°18'W")
                    .desired_width(220.0),
            );
            ui.button("Go").clicked()
                || field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter))
        });
        if is_asked.inner {
            let place = place::parse(&self.typed.place);
            let fly = |focus| {
                self.fly(|camera| {
                    if camera.distance_m < NEAR_M {
                        GlobeCamera { focus, ..*camera }
                    } else {
                        GlobeCamera::looking_at(focus)
                    }
                })
            };
            self.typed.fault = place.map(fly).err();
        }
        self.typed.fault.iter().for_each(|fault| widgets::note(ui, ERROR, fault));
    }

    fn show_online(&mut self, ui: &mut Ui) {
        let [terrain_url, imagery_url] = &mut self.typed.urls;
        widgets::edit(self.online.reborrow(), |online| {
            service(
                ui,
                "Fetch terrain",
                &mut online.terrain,
                &mut online.terrain_service,
                terrain_url,
                TileService::terrain_tiles,
            );
            service(
                ui,
                "Fetch imagery",
                &mut online.imagery,
                &mut online.imagery_service,
                imagery_url,
                TileService::blue_marble,
            );
        });
        if let Some((count, cause)) = &self.status.missing {
            widgets::note(ui, WARNING, format!("Tiles missing: {count}. {cause}"));
        }
    }

    fn show_sources(&mut self, ui: &mut Ui) {
        let mut target = None;
        for (entity, name, (terrain, imagery)) in self.sources.iter().sort::<&Name>() {
            let heights = terrain
                .and_then(|terrain| self.heightfields.get(&terrain.0))
                .map(|field| (field.region(), field.spacing_m()));
            let Some((region, spacing_m)) = heights.or(imagery
                .and_then(|imagery| self.pictures.get(&imagery.0))
                .map(|picture| (picture.region(), picture.spacing_m())))
            else {
                continue;
            };
            ui.horizontal(|ui| {
                target = ui.button("Go to").clicked().then_some(region).or(target);
                if ui.button("×").on_hover_text("Close it").clicked() {
                    self.commands.entity(entity).despawn();
                }
                ui.add(
                    egui::Label::new(format!("{} m  {name}", widgets::figures(spacing_m, 2)))
                        .truncate(),
                );
            });
        }
        if self.sources.is_empty() {
            widgets::note(
                ui,
                ui.visuals().weak_text_color(),
                "Drop elevation files, a folder of them, or a georeferenced picture on the window.",
            );
        }
        target.into_iter().for_each(|region| self.fly(|_| GlobeCamera::framing(region)));
    }
}

fn service(
    ui: &mut Ui,
    label: &str,
    is_on: &mut bool,
    service: &mut TileService,
    typed: &mut Option<String>,
    usual: fn() -> TileService,
) {
    ui.checkbox(is_on, label).on_hover_text(service.acknowledgement());
    let mut url = typed.clone().unwrap_or_else(|| service.url.clone());
    let field = ui
        .add(egui::TextEdit::singleline(&mut url).desired_width(260.0))
        .on_hover_text("Clear it for the usual service");
    if field.lost_focus() && url != service.url {
        *service = if url.trim().is_empty() { usual() } else { TileService::new(url.trim()) };
    }
    *typed = field.has_focus().then_some(url);
    service.validate().err().into_iter().for_each(|invalid| widgets::note(ui, ERROR, invalid));
}
