//! Between places on the globe and points on the screen, for all that is drawn over the view.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::PrimaryEguiContext;
use bevy_egui::egui::{self, Pos2};

use super::label::Label;
use crate::geo::GeoPosition;
use crate::globe::Globe;

#[derive(SystemParam)]
pub struct Overlay<'w, 's> {
    cameras: Query<
        'w,
        's,
        (&'static Camera, &'static GlobalTransform, Has<PrimaryEguiContext>),
        With<Camera3d>,
    >,
    pub globe: Globe<'w>,
}

/// The camera that egui is drawn over.
pub struct Sight<'a> {
    camera: &'a Camera,
    pub eye: &'a GlobalTransform,
    pub globe: &'a Globe<'a>,
    pub context: &'a egui::Context,
    zoom: f32,
}

impl Overlay<'_, '_> {
    pub fn sight<'a>(&'a self, context: &'a egui::Context) -> Option<Sight<'a>> {
        let (camera, eye, _) =
            self.cameras.iter().max_by_key(|(camera, _, has_egui)| (*has_egui, -camera.order))?;
        Some(Sight { camera, eye, globe: &self.globe, context, zoom: context.zoom_factor() })
    }
}

impl Sight<'_> {
    /// `None` behind the camera.
    pub fn on_screen(&self, point: Vec3) -> Option<Pos2> {
        self.camera
            .world_to_viewport(self.eye, point)
            .ok()
            .map(|at| Pos2::new(at.x, at.y) / self.zoom)
    }

    pub fn place_on_screen(&self, place: GeoPosition) -> Option<Pos2> {
        self.on_screen(self.globe.to_world(place))
    }

    /// Whether the earth's curve alone hides a place on the ground, which is quick to tell.
    pub fn is_beyond_horizon(&self, place: GeoPosition) -> bool {
        let [foot, above] = [0.0, 1000.0].map(|height_m| {
            self.globe.to_world(GeoPosition::above_sea_level(place.lat, place.lon, height_m))
        });
        (above - foot).normalize().dot((self.eye.translation() - foot).normalize()) < -0.02
    }

    /// Where the pointer is, unless it is over a panel.
    pub fn pointer(&self) -> Option<Pos2> {
        self.context.pointer_latest_pos().filter(|at| self.is_free(*at))
    }

    /// Whether no panel is at a point.
    pub fn is_free(&self, at: Pos2) -> bool {
        self.context.layer_id_at(at).is_none_or(|layer| layer.order == egui::Order::Background)
    }

    /// Where the view was clicked in this frame, without a drag.
    pub fn click(&self) -> Option<Pos2> {
        self.pointer().filter(|_| self.context.input(|input| input.pointer.primary_clicked()))
    }

    pub fn ray_at(&self, at: Pos2) -> Option<Ray3d> {
        self.camera.viewport_to_world(self.eye, Vec2::new(at.x, at.y) * self.zoom).ok()
    }

    pub fn ground_at(&self, at: Pos2) -> Option<GeoPosition> {
        self.globe.ground_along(self.ray_at(at)?)
    }

    /// Quicker than the ground.
    pub fn sea_level_at(&self, at: Pos2) -> Option<GeoPosition> {
        self.globe.sea_level_along(self.ray_at(at)?)
    }

    pub fn painter(&self) -> egui::Painter {
        self.context.layer_painter(egui::LayerId::background())
    }

    /// A name on a dark plate, standing on a point.
    pub fn label(&self, foot: Pos2, text: String, color: egui::Color32) {
        Label::new(self.context, foot, text, color).paint();
    }
}
