//! Distances over the ellipsoid, and the spherical paths along which profiles are read.

use geographiclib_rs::{Geodesic, InverseGeodesic};
use glam::{DVec2, DVec3};

use super::wgs84::{self, EQUATORIAL_RADIUS_M, POLAR_RADIUS_M};
use super::wrap_degrees;

/// Up to this chord, bending it by the curvature at its middle is good to a millimetre.
const SHORT_CHORD_M: f64 = 400e3;

/// A place at sea level, with its trigonometry done once.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub lat: f64,
    pub lon: f64,
    up: DVec3,
    point: DVec3,
}

impl Site {
    pub fn new(lat: f64, lon: f64) -> Self {
        let up = wgs84::up(lat, lon);
        Self { lat, lon, up, point: wgs84::surface_point(up) }
    }

    /// The unit vector, east and north, that faces another site; north if they are one.
    pub fn heading_to(&self, other: &Self) -> DVec2 {
        if (other.point - self.point).length_squared() < 1e-6 {
            return DVec2::Y;
        }
        self.offset_to(other).normalize_or(DVec2::Y)
    }

    /// The same direction, at a length that changes smoothly as the other site moves.
    pub fn offset_to(&self, other: &Self) -> DVec2 {
        let (chord, east) = (other.point - self.point, DVec3::new(-self.up.y, self.up.x, 0.0));
        DVec2::new(chord.dot(east), chord.dot(self.up.cross(east)))
    }

    /// The geodesic distance. Coverage needs one per column, so short ones avoid the full solution.
    pub fn distance_m(&self, other: &Self) -> f64 {
        let chord = other.point - self.point;
        let chord_m = chord.length();
        if chord_m > SHORT_CHORD_M {
            return Geodesic::wgs84().inverse(self.lat, self.lon, other.lat, other.lon);
        }
        if chord_m == 0.0 {
            return 0.0;
        }
        // On the surface p·Qp = 1, the normal curvature along a unit tangent t is t·Qt / |Qp|.
        let radii = DVec3::new(EQUATORIAL_RADIUS_M, EQUATORIAL_RADIUS_M, POLAR_RADIUS_M);
        let form = (radii * radii).recip();
        let middle = self.point + 0.5 * chord;
        let gradient = (form * middle).length() / middle.dot(form * middle).sqrt();
        let bend = (chord.dot(form * chord) / (chord_m * gradient)).powi(2);
        chord_m * (1.0 + bend * (1.0 / 24.0 + bend * 3.0 / 640.0))
    }
}

/// The shorter arc between two sites, with latitude and longitude taken as spherical coordinates.
pub struct GreatCircle<'a> {
    from: &'a Site,
    /// The unit tangent at the start.
    heading: DVec3,
    pub angle_rad: f64,
}

impl<'a> GreatCircle<'a> {
    pub fn new(from: &'a Site, to: &Site) -> Self {
        let cosine = from.up.dot(to.up);
        let across = to.up - from.up * cosine;
        Self {
            from,
            heading: across.normalize_or_zero(),
            angle_rad: angle_of(across.length(), cosine),
        }
    }

    /// Latitude and longitude at a fraction of the way. The longitude is within 180° of the start's.
    pub fn at(&self, fraction: f64) -> (f64, f64) {
        let (sine, cosine) = sin_cos(fraction * self.angle_rad);
        let up = self.from.up * cosine + self.heading * sine;
        let (start, [start_reach, reach]) =
            (self.from.up, [self.from.up, up].map(|normal| normal.truncate().length()));
        if start_reach > 0.01 {
            let north_rad = angle_of(
                up.z * start_reach - reach * start.z,
                reach * start_reach + up.z * start.z,
            );
            let east_rad = angle_of(
                start.truncate().perp_dot(up.truncate()),
                start.truncate().dot(up.truncate()),
            );
            return (
                (self.from.lat + north_rad.to_degrees()).clamp(-90.0, 90.0),
                self.from.lon + east_rad.to_degrees(),
            );
        }
        let lat = up.z.atan2(reach).to_degrees();
        (lat, self.from.lon + wrap_degrees(up.y.atan2(up.x).to_degrees() - self.from.lon))
    }
}

/// `atan2`. Coverage needs several for each column, nearly all so small that a series is exact.
#[inline]
fn angle_of(y: f64, x: f64) -> f64 {
    if y.abs() >= 0.04 * x {
        return y.atan2(x);
    }
    let (t, s) = (y / x, (y / x).powi(2));
    t * (1.0 - s * (1.0 / 3.0 - s * (1.0 / 5.0 - s * (1.0 / 7.0 - s * (1.0 / 9.0)))))
}

/// Likewise.
#[inline]
fn sin_cos(angle_rad: f64) -> (f64, f64) {
    let s = angle_rad * angle_rad;
    if s > 0.04 * 0.04 {
        return angle_rad.sin_cos();
    }
    let sine = angle_rad * (1.0 - s * (1.0 / 6.0 - s * (1.0 / 120.0 - s * (1.0 / 5040.0))));
    (sine, 1.0 - s * (0.5 - s * (1.0 / 24.0 - s * (1.0 / 720.0 - s * (1.0 / 40_320.0)))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_distances_match_the_full_geodesic_to_a_millimetre() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let from = Site::new(random.f64() * 180.0 - 90.0, random.f64() * 360.0 - 180.0);
            let lat = (from.lat + random.f64() * 8.0 - 4.0).clamp(-90.0, 90.0);
            let to = Site::new(lat, from.lon + random.f64() * 8.0 - 4.0);
            let exact: f64 = Geodesic::wgs84().inverse(from.lat, from.lon, to.lat, to.lon);
            assert!((from.distance_m(&to) - exact).abs() < 1e-3, "{from:?} to {to:?}");
        }
    }

    #[test]
    fn a_path_along_a_parallel_bows_towards_the_pole() {
        let (from, to) = (Site::new(45.0, 170.0), Site::new(45.0, -170.0));
        let (lat, lon) = GreatCircle::new(&from, &to).at(0.5);
        let expected = (1.0 / 10f64.to_radians().cos()).atan().to_degrees();
        assert!((lat - expected).abs() < 1e-9 && (lon - 180.0).abs() < 1e-9);
    }
}
