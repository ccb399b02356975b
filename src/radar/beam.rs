//! Where a beam goes: straight over an earth of 4/3 the radius (Doviak and Zrnić, eq. 2.28).

use glam::{DVec2, DVec3, Vec3, Vec4};

use super::Ray;
use crate::geo::wgs84::{self, ECCENTRICITY_SQUARED};
use crate::geo::{GeoPosition, LocalFrame, distance_m};

const EFFECTIVE_RADIUS_M: f64 = 4.0 / 3.0 * 6_371_000.0;

pub struct Beam {
    antenna_m: f64,
    sin_cos_elevation: (f64, f64),
    up: DVec3,
    /// Which way the ellipsoid's normal turns along the ground, and how far for each metre.
    turn: DVec3,
    turn_rad_per_m: f64,
}

impl Beam {
    pub fn new(antenna: GeoPosition, ray: Ray) -> Self {
        let up = wgs84::up(antenna.lat, antenna.lon);
        let (sin_lon, cos_lon) = antenna.lon.to_radians().sin_cos();
        let east = DVec3::new(-sin_lon, cos_lon, 0.0);
        let east_radius_m = wgs84::prime_vertical_radius_m(up.z);
        let north_radius_m = east_radius_m * (1.0 - ECCENTRICITY_SQUARED)
            / (1.0 - ECCENTRICITY_SQUARED * up.z * up.z);
        let (sin, cos) = f64::from(ray.azimuth_deg).to_radians().sin_cos();
        let (turn, turn_rad_per_m) = (east * sin / east_radius_m
            + up.cross(east) * cos / north_radius_m)
            .normalize_and_length();
        Self {
            antenna_m: antenna.height_m,
            sin_cos_elevation: f64::from(ray.elevation_deg).to_radians().sin_cos(),
            up,
            turn,
            turn_rad_per_m,
        }
    }

    /// The place at a range, and there the directions along the beam, to its right and over it, in
    /// east, north and up.
    pub fn at(&self, range_m: f64) -> (GeoPosition, [Vec3; 3]) {
        let (sin_elevation, cos_elevation) = self.sin_cos_elevation;
        let from_center =
            DVec2::new(range_m * cos_elevation, EFFECTIVE_RADIUS_M + range_m * sin_elevation);
        let (bend, radius_m) = from_center.normalize_and_length();
        // Series, since the angles are small and there are millions of gates.
        let ground_m = EFFECTIVE_RADIUS_M
            * bend.x
            * (1.0 + bend.x * bend.x * (1.0 / 6.0 + 0.075 * bend.x * bend.x));
        let angle = ground_m * self.turn_rad_per_m;
        let (sine, cosine) = (
            angle * (1.0 - angle * angle / 6.0),
            1.0 - angle * angle * (0.5 - angle * angle / 24.0),
        );
        let (up, ahead) =
            (self.up * cosine + self.turn * sine, self.turn * cosine - self.up * sine);
        let from_axis = up.truncate().length().max(1e-12);
        let (lat, lon) = (up.z.atan2(from_axis).to_degrees(), up.y.atan2(up.x).to_degrees());

        let level =
            (DVec3::new(ahead.y * up.x - ahead.x * up.y, ahead.z, 0.0) / from_axis).as_vec3();
        let (rise, run) = (
            sin_elevation * bend.y + cos_elevation * bend.x,
            cos_elevation * bend.y - sin_elevation * bend.x,
        );
        let (rise, run) = (rise as f32, run as f32);
        let directions = [
            level * run + Vec3::Z * rise,
            Vec3::new(level.y, -level.x, 0.0),
            Vec3::Z * run - level * rise,
        ];
        (
            GeoPosition::above_sea_level(lat, lon, self.antenna_m + radius_m - EFFECTIVE_RADIUS_M),
            directions,
        )
    }

    /// The ray from an antenna that passes through a place, and the range there.
    pub fn aimed(antenna: GeoPosition, at: GeoPosition) -> (Ray, f64) {
        let level = LocalFrame::at(antenna.lat, antenna.lon).to_local(at.lat, at.lon, 0.0);
        let reach = DVec2::from_angle(distance_m(antenna, at) / EFFECTIVE_RADIUS_M)
            * (EFFECTIVE_RADIUS_M + at.height_m - antenna.height_m);
        let along = DVec2::new(reach.y, reach.x - EFFECTIVE_RADIUS_M);
        let azimuth_deg = level.x.atan2(-level.z).to_degrees().rem_euclid(360.0) as f32;
        (Ray { azimuth_deg, elevation_deg: along.to_angle().to_degrees() as f32 }, along.length())
    }

    /// The range at which a ray is over a distance along the ground.
    pub fn range_over_m(elevation_deg: f32, ground_m: f64) -> f64 {
        let angle = ground_m / EFFECTIVE_RADIUS_M;
        EFFECTIVE_RADIUS_M * angle.sin() / (angle + f64::from(elevation_deg).to_radians()).cos()
    }

    /// Roughly the tangents of the elevations at which four places are seen.
    pub fn slopes(ground_m: Vec4, rise_m: Vec4) -> Vec4 {
        rise_m / ground_m.max(Vec4::ONE) - ground_m * (0.5 / EFFECTIVE_RADIUS_M as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aiming_at_a_gate_finds_its_ray_and_range_anywhere_on_earth() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..2000 {
            let antenna = GeoPosition::above_sea_level(
                178.0 * random.f64() - 89.0,
                360.0 * random.f64() - 180.0,
                400.0,
            );
            let ray =
                Ray { azimuth_deg: 1.0 + 358.0 * random.f32(), elevation_deg: 20.0 * random.f32() };
            let range_m = 1000.0 + 460e3 * random.f64();
            let (place, [along, ..]) = Beam::new(antenna, ray).at(range_m);
            let (found, found_m) = Beam::aimed(antenna, place);
            assert!(
                (found.azimuth_deg - ray.azimuth_deg).abs() < 0.03
                    && (found.elevation_deg - ray.elevation_deg).abs() < 0.02
            );
            assert!((found_m / range_m - 1.0).abs() < 5e-4);
            let next = Beam::new(antenna, ray).at(range_m + 10.0).0;
            let step = LocalFrame::at(place.lat, place.lon).to_local(
                next.lat,
                next.lon,
                next.height_m - place.height_m,
            );
            assert!(along.angle_between(DVec3::new(step.x, -step.z, step.y).as_vec3()) < 0.01);
        }
    }
}
