//! The ellipsoid, and earth-centred coordinates.

use glam::DVec3;

pub const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
pub const POLAR_RADIUS_M: f64 = EQUATORIAL_RADIUS_M * (1.0 - FLATTENING);
pub const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);
/// A degree of arc on the mean sphere: for sizing things, never for measuring a path.
pub const METRES_PER_DEGREE: f64 = 111_195.0;

/// The radius of curvature from east to west, which is also the normal's length to the polar axis.
pub fn prime_vertical_radius_m(sin_lat: f64) -> f64 {
    EQUATORIAL_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt()
}

/// The area of a small box at a latitude, for each degree squared of its size.
pub fn area_m2_per_square_degree(lat: f64) -> f64 {
    let (sine, cosine) = lat.to_radians().sin_cos();
    let across_m = prime_vertical_radius_m(sine);
    let along_m =
        across_m * (1.0 - ECCENTRICITY_SQUARED) / (1.0 - ECCENTRICITY_SQUARED * sine * sine);
    across_m * cosine * along_m * 1f64.to_radians().powi(2)
}

/// The unit normal, in earth-centred axes.
pub fn up(lat: f64, lon: f64) -> DVec3 {
    let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
    let (sin_lon, cos_lon) = lon.to_radians().sin_cos();
    DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
}

/// The point at sea level whose normal is `up`.
pub fn surface_point(up: DVec3) -> DVec3 {
    up * DVec3::new(1.0, 1.0, 1.0 - ECCENTRICITY_SQUARED) * prime_vertical_radius_m(up.z)
}

pub fn to_ecef(lat: f64, lon: f64, height_m: f64) -> DVec3 {
    let up = up(lat, lon);
    surface_point(up) + up * height_m
}

/// Latitude, longitude and height of an earth-centred point.
pub fn from_ecef(point: DVec3) -> (f64, f64, f64) {
    let from_axis_m = point.x.hypot(point.y);
    // The normal meets the polar axis at -e² N sin(lat). Each round gains two digits.
    let mut rise_m = point.z / (1.0 - ECCENTRICITY_SQUARED);
    let mut radius_m = EQUATORIAL_RADIUS_M;
    for _ in 0..6 {
        let sin_lat = rise_m / rise_m.hypot(from_axis_m).max(f64::MIN_POSITIVE);
        radius_m = prime_vertical_radius_m(sin_lat);
        rise_m = point.z + ECCENTRICITY_SQUARED * radius_m * sin_lat;
    }
    (
        rise_m.atan2(from_axis_m).to_degrees(),
        point.y.atan2(point.x).to_degrees(),
        rise_m.hypot(from_axis_m) - radius_m,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn earth_centered_coordinates_round_trip() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let (lat, lon) = (random.f64() * 180.0 - 90.0, random.f64() * 360.0 - 180.0);
            let point = to_ecef(lat, lon, random.f64().powi(8) * 3e7 - 500.0);
            let (lat, lon, height_m) = from_ecef(point);
            assert!(to_ecef(lat, lon, height_m).distance(point) < 1e-4);
        }
    }

    #[test]
    fn the_axes_have_their_defined_lengths() {
        assert!((to_ecef(0.0, 90.0, 0.0).y - 6_378_137.0).abs() < 1e-6);
        assert!((to_ecef(90.0, 0.0, 0.0).z - 6_356_752.314_245).abs() < 1e-5);
    }
}
