//! How large a camera sees a piece of the earth.

use std::f64::consts::FRAC_PI_2;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;

use crate::geo::Region;
use crate::geo::wgs84::{self, POLAR_RADIUS_M};
use crate::globe::WorldOrigin;

/// A view is taken as this much wider, so that a moving camera finds tiles there already.
const TURNING_ROOM_RAD: f64 = 0.25;
const PANNING_ROOM: f64 = 1.3;

/// A camera, in earth-centred coordinates.
#[derive(Clone, Copy, PartialEq)]
pub struct Viewpoint {
    eye: DVec3,
    forward: DVec3,
    shape: ViewShape,
}

#[derive(Clone, Copy, PartialEq)]
enum ViewShape {
    /// Of a perspective camera.
    Cone {
        half_angle_rad: f64,
        /// Pixels across a metre that is a metre away.
        focal_px: f64,
    },
    /// Of an orthographic one.
    Cylinder { radius_m: f64, near_m: f64, far_m: f64, px_per_m: f64 },
}

impl Viewpoint {
    pub fn of(camera: &Camera, transform: &GlobalTransform, origin: &WorldOrigin) -> Option<Self> {
        let to_ecef = |point| {
            let place = origin.to_geo(point);
            wgs84::to_ecef(place.lat, place.lon, place.height_m)
        };
        let projection = camera.clip_from_view().as_dmat4();
        let size_px = camera.logical_viewport_size()?.as_dvec2();
        let position = transform.translation().as_dvec3();
        let eye = to_ecef(position);
        let forward =
            (to_ecef(position + 1e3 * transform.forward().as_dvec3()) - eye).try_normalize()?;
        let scale_px = 0.5 * size_px.y * projection.y_axis.y;
        let half_diagonal = 0.5 * size_px.length() / scale_px;
        let shape = if projection.w_axis.w == 1.0 {
            // The view's middle need not be on the camera's axis.
            let shift_m =
                projection.w_axis.xy() / DVec2::new(projection.x_axis.x, projection.y_axis.y);
            ViewShape::Cylinder {
                radius_m: PANNING_ROOM * half_diagonal + shift_m.length(),
                near_m: (projection.w_axis.z - 1.0) / projection.z_axis.z,
                far_m: projection.w_axis.z / projection.z_axis.z,
                px_per_m: scale_px,
            }
        } else {
            let half_angle_rad = half_diagonal.atan() + TURNING_ROOM_RAD;
            ViewShape::Cone { half_angle_rad, focal_px: scale_px }
        };
        scale_px.is_finite().then_some(Self { eye, forward, shape })
    }

    /// Logical pixels per metre at the nearest point of a tile; 0 if none of it can be seen.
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
        let sea_m = low_m.min(0.0);
        let beyond_horizon =
            distance_m > 1.05 * (horizon_m(height_m - sea_m) + horizon_m(high_m - sea_m)) + 1e3;

        let center =
            wgs84::to_ecef(region.center().lat, region.center().lon, 0.5 * (low_m + high_m));
        let corners = [region.south, region.north]
            .map(|lat| wgs84::to_ecef(lat, region.west, high_m).distance(center));
        let tile_radius_m = corners[0].max(corners[1]);
        let to_center = center - self.eye;
        match self.shape {
            ViewShape::Cone { half_angle_rad, focal_px } => {
                let is_aside = to_center.length() > tile_radius_m
                    && to_center.angle_between(self.forward)
                        > half_angle_rad + (tile_radius_m / to_center.length()).asin();
                // Over a large tile the nearest point is only roughly found.
                let is_large = region.lat_span() > 8.0;
                if !is_large && (beyond_horizon || is_aside) { 0.0 } else { focal_px / distance_m }
            }
            ViewShape::Cylinder { radius_m, near_m, far_m, px_per_m } => {
                let depth_m = to_center.dot(self.forward);
                let is_aside = to_center.reject_from(self.forward).length()
                    > radius_m + tile_radius_m
                    || !(near_m - tile_radius_m..far_m + tile_radius_m).contains(&depth_m);
                // Parallel rays see half of the earth, however near the camera is.
                let reach_rad = 2.0 * (0.5 * tile_radius_m / POLAR_RADIUS_M).min(1.0).asin()
                    + horizon_m(high_m - sea_m) / POLAR_RADIUS_M;
                let is_on_far_side = center.angle_between(-self.forward) > FRAC_PI_2 + reach_rad;
                if is_aside || is_on_far_side && beyond_horizon { 0.0 } else { px_per_m }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_plateau_is_seen_from_the_shore_and_a_far_plain_is_not() {
        let (eye, far) = (wgs84::to_ecef(0.0, 0.0, 2.0), Region::point(0.0, 1.0).grown(1000.0));
        let shape = ViewShape::Cone { half_angle_rad: 1.0, focal_px: 1000.0 };
        let view = Viewpoint { eye, forward: DVec3::Y, shape };
        assert!(view.magnification(&far, [3000.0, 3010.0]) > 0.0);
        assert_eq!(view.magnification(&far, [0.0, 10.0]), 0.0);
    }
}
