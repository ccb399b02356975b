//! Between places on the globe and points on the screen, for all that is drawn over the view.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::PrimaryEguiContext;
use bevy_egui::egui::{self, Pos2};

use crate::geo::GeoPosition;
use crate::globe::{Globe, Ground};

/// Between a label's text and the edge of its plate.
const LABEL_MARGIN: egui::Vec2 = egui::vec2(4.0, 1.0);
/// A mark is drawn if the point a few pixels above it can be seen. This share of its distance is a
/// little more, so that every mark that is drawn can be picked.
const PICKING_LIFT: f32 = 0.008;

#[derive(SystemParam)]
pub struct Overlay<'w, 's> {
    cameras: Query<
        'w,
        's,
        (Entity, &'static Camera, &'static GlobalTransform, Option<&'static RenderLayers>),
        With<Camera3d>,
    >,
    egui_cameras: Query<'w, 's, (), With<PrimaryEguiContext>>,
    ground: Res<'w, Ground>,
    pub globe: Globe<'w>,
}

/// The camera that egui is drawn over.
pub struct Sight<'a> {
    pub camera_entity: Entity,
    camera: &'a Camera,
    layers: &'a RenderLayers,
    pub eye: &'a GlobalTransform,
    ground: &'a Ground,
    pub globe: &'a Globe<'a>,
    pub context: &'a egui::Context,
    zoom: f32,
}

impl Overlay<'_, '_> {
    pub fn sight<'a>(&'a self, context: &'a egui::Context) -> Option<Sight<'a>> {
        let (camera_entity, camera, eye, layers) =
            self.cameras.iter().max_by_key(|(entity, camera, ..)| {
                (self.egui_cameras.contains(*entity), -camera.order)
            })?;
        Some(Sight {
            camera_entity,
            camera,
            layers: layers.unwrap_or_default(),
            eye,
            ground: &self.ground,
            globe: &self.globe,
            context,
            zoom: context.zoom_factor(),
        })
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

    /// Whether the camera draws what is on these layers.
    pub fn draws(&self, layers: Option<&RenderLayers>) -> bool {
        self.layers.intersects(layers.unwrap_or_default())
    }

    /// Of some marks, the nearest to the pointer that the ground does not hide, and where it is.
    pub fn mark_under_pointer<T>(
        &self,
        marks: impl Iterator<Item = (T, GeoPosition)>,
        reach_px: f32,
    ) -> Option<(T, Pos2)> {
        let pointer = self.pointer()?;
        let near = marks.filter_map(|(mark, place)| {
            // One that is under the ground is drawn on it.
            let on_ground = GeoPosition::above_ground(place.lat, place.lon, 0.0);
            let is_buried = self.ground.altitude_m(place) < self.ground.altitude_m(on_ground);
            let place = if is_buried { on_ground } else { place };
            let at = self.place_on_screen(place).filter(|at| at.distance(pointer) < reach_px)?;
            Some((mark, place, at))
        });
        let mut near = Vec::from_iter(near);
        near.sort_by(|(.., a), (.., b)| a.distance(pointer).total_cmp(&b.distance(pointer)));
        let (mark, _, at) = near.into_iter().find(|(_, place, at)| !self.is_hidden(*place, *at))?;
        Some((mark, at))
    }

    fn is_hidden(&self, place: GeoPosition, at: Pos2) -> bool {
        let point = self.globe.to_world(place);
        let [.., up] = self.globe.axes_at(place);
        self.ray_at(at).is_none_or(|ray| {
            self.globe.hides(ray.origin, point + up * PICKING_LIFT * ray.origin.distance(point))
        })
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
        let painter = self.painter();
        let text = painter.layout_no_wrap(text, egui::FontId::proportional(12.0), color);
        let plate = egui::Align2::CENTER_BOTTOM.anchor_size(foot, text.size() + 2.0 * LABEL_MARGIN);
        painter.rect_filled(plate, 3.0, egui::Color32::from_black_alpha(215));
        painter.galley(plate.min + LABEL_MARGIN, text, color);
    }
}
