//! The active 3D cameras, as marks need them.

use bevy::camera::visibility::RenderLayers;
use bevy::math::{DAffine3, DMat4, DVec3};
use bevy::prelude::*;
use bevy::render::render_resource::TextureUsages;

use super::drape::Anchor;
use crate::geo::wgs84::{EQUATORIAL_RADIUS_M, POLAR_RADIUS_M};
use crate::globe::WorldOrigin;
use crate::terrain::TerrainDetail;

/// Earth-centred coordinates divided by these have sea level on the unit sphere.
pub const RADII_M: DVec3 = DVec3::new(EQUATORIAL_RADIUS_M, EQUATORIAL_RADIUS_M, POLAR_RADIUS_M);
/// How far under sea level a line of sight may pass, in radii of the earth: 100 m.
pub const HORIZON_MARGIN: f64 = 100.0 / EQUATORIAL_RADIUS_M;

/// One camera. "Earth" is earth-centred space.
#[derive(Clone, PartialEq)]
pub struct View {
    pub camera: Entity,
    pub layers: RenderLayers,
    pub world_from_earth: DAffine3,
    pub view_from_earth: DAffine3,
    pub earth_from_view: DAffine3,
    pub clip_from_view: DMat4,
    /// In physical pixels.
    pub viewport: URect,
    /// Physical pixels to a logical one.
    pub scale_factor: f32,
    /// How far above a mark its visibility is tried again, in physical pixels.
    pub lift_px: f32,
}

#[derive(Resource, Default, PartialEq, Deref)]
pub struct Views(Vec<View>);

pub fn follow_cameras(
    mut views: ResMut<Views>,
    cameras: Query<(Entity, &Camera, &GlobalTransform, Option<&RenderLayers>), With<Camera3d>>,
    origin: Res<WorldOrigin>,
    terrain: Option<Res<TerrainDetail>>,
) {
    let world_from_earth = origin.ecef_axes_at(DVec3::ZERO);
    let ground_error_px = terrain.map_or(0.0, |detail| detail.error_px);
    let active = cameras.iter().filter(|(_, camera, ..)| camera.is_active);
    let all = active.filter_map(|(entity, camera, transform, layers)| {
        let earth_from_view = world_from_earth.inverse() * transform.affine().as_daffine3();
        let view = View {
            camera: entity,
            layers: layers.cloned().unwrap_or_default(),
            world_from_earth,
            view_from_earth: earth_from_view.inverse(),
            earth_from_view,
            clip_from_view: camera.clip_from_view().as_dmat4(),
            viewport: camera.physical_viewport_rect().filter(|rect| !rect.is_empty())?,
            scale_factor: camera.target_scaling_factor()?,
            lift_px: 2.0 + (ground_error_px * camera.target_scaling_factor()?).max(1.0),
        };
        (view.view_from_earth.is_finite() && view.clip_from_view.is_finite()).then_some(view)
    });
    views.set_if_neq(Views(all.collect()));
}

/// Marks are hidden by opaque geometry, so every 3D camera's depth must be readable.
pub fn let_depth_be_read(mut cameras: Query<&mut Camera3d, Changed<Camera3d>>) {
    for mut camera in &mut cameras {
        let usages = TextureUsages::from(camera.depth_texture_usages);
        if !usages.contains(TextureUsages::TEXTURE_BINDING) {
            camera.depth_texture_usages = (usages | TextureUsages::TEXTURE_BINDING).into();
        }
    }
}

impl View {
    /// In logical pixels.
    pub fn size_px(&self) -> Vec2 {
        self.viewport.size().as_vec2() / self.scale_factor
    }

    pub fn earth_from_world(&self, point: Vec3) -> DVec3 {
        self.world_from_earth.inverse().transform_point3(point.as_dvec3())
    }

    /// In logical pixels from the viewport's top left; `None` outside the near and far planes.
    pub fn project(&self, point: DVec3) -> Option<Vec2> {
        let clip = self.clip_from_view * self.view_from_earth.transform_point3(point).extend(1.0);
        let ndc = (clip.xy() / clip.w).as_vec2();
        (0.0..=clip.w)
            .contains(&clip.z)
            .then(|| (ndc * Vec2::new(0.5, -0.5) + 0.5) * self.size_px())
    }

    /// The same, but `None` out of view or beyond the horizon too.
    pub fn pixel_in_view(&self, anchor: Anchor) -> Option<Vec2> {
        let screen = Rect::from_corners(Vec2::ZERO, self.size_px());
        self.project(anchor.point).filter(|at| {
            screen.contains(*at) && !(anchor.is_on_earth && self.is_beyond_horizon(anchor.point))
        })
    }

    fn is_orthographic(&self) -> bool {
        self.clip_from_view.w_axis.w == 1.0
    }

    /// Where the ray through a point starts.
    pub fn eye_for(&self, point: DVec3) -> DVec3 {
        if !self.is_orthographic() {
            return self.earth_from_view.translation;
        }
        let in_view = self.view_from_earth.transform_point3(point);
        self.earth_from_view.transform_point3(in_view.with_z(in_view.z.max(0.0)))
    }

    /// Mirrors `is_beyond_horizon` in `shaders/marks/view.wgsl`.
    pub fn is_beyond_horizon(&self, point: DVec3) -> bool {
        let to_eye = (self.eye_for(point) - point) / RADII_M;
        let point = point / RADII_M;
        let lowest_share = -point.dot(to_eye) / to_eye.length_squared();
        (0.0..1.0).contains(&lowest_share)
            && (point + lowest_share * to_eye).length() < point.length().min(1.0) - HORIZON_MARGIN
    }

    /// How many metres the view spans from top to bottom, at the distance of a point.
    pub fn span_m(&self, point: DVec3) -> f64 {
        let distance_m = point.distance(self.earth_from_view.translation);
        2.0 / self.clip_from_view.y_axis.y * if self.is_orthographic() { 1.0 } else { distance_m }
    }
}
