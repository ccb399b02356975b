//! How large the cameras see a piece of the earth.

use bevy::ecs::system::SystemParam;
use bevy::math::DVec3;
use bevy::prelude::*;

use crate::geo::Region;
use crate::geo::wgs84::{self, POLAR_RADIUS_M};
use crate::globe::WorldOrigin;

/// A camera, in earth-centred coordinates.
#[derive(Clone, Copy, PartialEq)]
pub struct Viewpoint {
    pub eye: DVec3,
    pub forward: DVec3,
    /// From the middle of the view to its corners, and some more for turning.
    pub half_angle_rad: f64,
    /// Pixels across a metre that is a metre away.
    pub focal_px: f64,
}

#[derive(SystemParam)]
pub struct Viewpoints<'w, 's> {
    cameras: Query<'w, 's, (&'static Camera, &'static GlobalTransform), With<Camera3d>>,
    origin: Res<'w, WorldOrigin>,
}

impl Viewpoints<'_, '_> {
    pub fn all(&self) -> Vec<Viewpoint> {
        self.cameras
            .iter()
            .filter_map(|(camera, transform)| viewpoint(camera, transform, &self.origin))
            .collect()
    }
}

fn viewpoint(
    camera: &Camera,
    transform: &GlobalTransform,
    origin: &WorldOrigin,
) -> Option<Viewpoint> {
    const TURNING_ROOM_RAD: f64 = 0.25;
    let to_ecef = |point| {
        let place = origin.to_geo(point);
        wgs84::to_ecef(place.lat, place.lon, place.height_m)
    };
    let (lens, size) =
        (camera.clip_from_view().as_dmat4(), camera.physical_viewport_size()?.as_dvec2());
    let position = transform.translation().as_dvec3();
    let eye = to_ecef(position);
    let forward =
        (to_ecef(position + 1e3 * transform.forward().as_dvec3()) - eye).try_normalize()?;
    let mut focal_px = 0.5 * size.y * lens.y_axis.y;
    let mut half_angle_rad = (0.5 * size.length() / focal_px).atan() + TURNING_ROOM_RAD;
    if lens.w_axis.w == 1.0 {
        // Orthographic: as a perspective that has the same scale at sea level.
        focal_px *= origin.to_geo(position).height_m.abs().max(1.0);
        half_angle_rad = std::f64::consts::PI;
    }
    focal_px.is_finite().then_some(Viewpoint { eye, forward, half_angle_rad, focal_px })
}

impl Viewpoint {
    /// Pixels per metre at the nearest point of a tile; 0 if none of it can be seen.
    pub fn magnification(&self, region: &Region, [low_m, high_m]: [f64; 2]) -> f64 {
        let (lat, lon, height_m) = wgs84::from_ecef(self.eye);
        let (lat, lon) = (
            lat.clamp(region.south, region.north),
            region.unwrap_lon(lon).clamp(region.west, region.east),
        );
        let distance_m =
            self.eye.distance(wgs84::to_ecef(lat, lon, height_m.clamp(low_m, high_m))).max(1.0);
        let horizon_m =
            |height_m: f64| (height_m.max(0.0) * (2.0 * POLAR_RADIUS_M + height_m)).sqrt();
        // Over a large tile the nearest point is only roughly found.
        let is_large = region.lat_span() > 8.0;
        let sea_m = low_m.min(0.0);
        let beyond_horizon =
            distance_m > 1.05 * (horizon_m(height_m - sea_m) + horizon_m(high_m - sea_m)) + 1e3;

        let center =
            wgs84::to_ecef(region.center().lat, region.center().lon, 0.5 * (low_m + high_m));
        let corners = [region.south, region.north]
            .map(|lat| wgs84::to_ecef(lat, region.west, high_m).distance(center));
        let (radius_m, to_center) = (corners[0].max(corners[1]), center - self.eye);
        let aside = to_center.length() > radius_m
            && to_center.angle_between(self.forward)
                > self.half_angle_rad + (radius_m / to_center.length()).asin();
        if !is_large && (beyond_horizon || aside) { 0.0 } else { self.focal_px / distance_m }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_plateau_is_seen_from_the_shore_and_a_far_plain_is_not() {
        let (eye, far) = (wgs84::to_ecef(0.0, 0.0, 2.0), Region::point(0.0, 1.0).grown(1000.0));
        let view = Viewpoint { eye, forward: DVec3::Y, half_angle_rad: 1.0, focal_px: 1000.0 };
        assert!(view.magnification(&far, [3000.0, 3010.0]) > 0.0);
        assert_eq!(view.magnification(&far, [0.0, 10.0]), 0.0);
    }
}
