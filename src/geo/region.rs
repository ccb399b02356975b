use std::fmt::{self, Display};

use bevy::prelude::Reflect;
use serde::{Deserialize, Serialize};

use super::wgs84::METRES_PER_DEGREE;
use super::{GeoPosition, wrap_degrees};
use crate::invalid::{Invalid, require};

/// A box of latitude and longitude, in degrees.
///
/// It runs eastwards from `west`, so `west: 179.0, east: -179.0` is two degrees wide and crosses
/// the antimeridian.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// The southern edge.
    pub south: f64,
    /// The northern edge.
    pub north: f64,
    /// The western edge.
    pub west: f64,
    /// The eastern edge.
    pub east: f64,
}

impl Region {
    /// The whole earth.
    pub const EARTH: Self = Self { south: -90.0, north: 90.0, west: -180.0, east: 180.0 };

    /// The box that reaches `radius_m` from `center` to each side.
    pub fn around(center: GeoPosition, radius_m: f64) -> Self {
        Self::point(center.lat, center.lon).grown(radius_m)
    }

    pub(crate) fn point(lat: f64, lon: f64) -> Self {
        Self { south: lat, north: lat, west: lon, east: lon }
    }

    /// Degrees from west to east.
    pub fn lon_span(&self) -> f64 {
        let span = self.east - self.west;
        if span < 0.0 { span.rem_euclid(360.0) } else { span }
    }

    /// Degrees from south to north.
    pub fn lat_span(&self) -> f64 {
        self.north - self.south
    }

    /// The middle, on the ground.
    pub fn center(&self) -> GeoPosition {
        let (lat, lon) = self.at(0.5, 0.5);
        GeoPosition::above_ground(lat, wrap_degrees(lon), 0.0)
    }

    /// Whether a place is inside or on the edge.
    pub fn contains(&self, lat: f64, lon: f64) -> bool {
        (self.south..=self.north).contains(&lat)
            && (lon - self.west).rem_euclid(360.0) <= self.lon_span()
    }

    /// Checks that the edges are on the earth and enclose some area.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("south", self.south, -90.0..=90.0)?;
        require("north", self.north, -90.0..=90.0)?;
        require("west", self.west, -360.0..=360.0)?;
        require("east", self.east, -360.0..=360.0)?;
        if self.north <= self.south {
            let cause = format!("is {}, but must be north of south ({})", self.north, self.south);
            return Err(Invalid::new("north", cause));
        }
        if self.lon_span() <= 0.0 || self.lon_span() > 360.0 {
            let cause = format!("is {}, but must be east of west ({})", self.east, self.west);
            return Err(Invalid::new("east", cause));
        }
        Ok(())
    }

    /// Latitude and longitude at fractions of the way across. The longitude is not wrapped.
    pub(crate) fn at(&self, east_fraction: f64, north_fraction: f64) -> (f64, f64) {
        (self.south + north_fraction * self.lat_span(), self.west + east_fraction * self.lon_span())
    }

    /// `lon` plus the whole turns that bring it nearest to this region.
    pub(crate) fn unwrap_lon(&self, lon: f64) -> f64 {
        let middle = self.west + 0.5 * self.lon_span();
        lon - 360.0 * ((lon - middle) / 360.0).round()
    }

    /// Rough width along the middle latitude, and rough length from south to north.
    pub(crate) fn size_m(&self) -> (f64, f64) {
        let narrowing = self.center().lat.to_radians().cos();
        (self.lon_span() * narrowing * METRES_PER_DEGREE, self.lat_span() * METRES_PER_DEGREE)
    }

    pub(crate) fn grown(&self, margin_m: f64) -> Self {
        let lat_margin = margin_m / METRES_PER_DEGREE;
        let lon_margin = lat_margin / self.center().lat.to_radians().cos().max(1e-9);
        let span = (self.lon_span() + 2.0 * lon_margin).min(360.0);
        let west = wrap_degrees(self.center().lon - 0.5 * span);
        Self {
            south: (self.south - lat_margin).max(-90.0),
            north: (self.north + lat_margin).min(90.0),
            west,
            east: if west + span > 360.0 { west + span - 360.0 } else { west + span },
        }
    }

    /// `other`, moved by whole turns to lie nearest to this region, with `east` above `west`.
    fn aligned(&self, other: &Self) -> Self {
        let half_span = 0.5 * other.lon_span();
        let turns =
            ((self.unwrap_lon(other.west + half_span) - half_span - other.west) / 360.0).round();
        let west = other.west + 360.0 * turns;
        Self { west, east: west + other.lon_span(), ..*other }
    }

    /// The smallest region that holds both.
    pub fn union(&self, other: &Self) -> Self {
        let other = self.aligned(other);
        let west = self.west.min(other.west);
        let east = (self.west + self.lon_span()).max(other.east).min(west + 360.0);
        Self { south: self.south.min(other.south), north: self.north.max(other.north), west, east }
    }

    /// The part of this region that `other` also covers, in this region's longitudes. Where the
    /// two meet on both sides of the earth, it spans both parts.
    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        let (south, north) = (self.south.max(other.south), self.north.min(other.north));
        let other = self.aligned(other);
        let own_east = self.west + self.lon_span();
        [-360.0, 0.0, 360.0]
            .into_iter()
            .map(|turn| (self.west.max(other.west + turn), own_east.min(other.east + turn)))
            .filter(|(west, east)| west <= east && south <= north)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .map(|(west, east)| Self { south, north, west, east })
    }

    pub(crate) fn encloses(&self, other: &Self) -> bool {
        let other = self.aligned(other);
        let lon_fits = self.west <= other.west && other.east <= self.west + self.lon_span();
        self.south <= other.south
            && other.north <= self.north
            && (lon_fits || self.lon_span() >= 360.0)
    }
}

impl Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = |degrees: f64, negative: char, positive: char| {
            let rounded = (degrees * 1e4).round() / 1e4;
            format!("{}° {}", rounded.abs(), if rounded < 0.0 { negative } else { positive })
        };
        let lat = |degrees| named(degrees, 'S', 'N');
        let (west, east) = (wrap_degrees(self.west), -wrap_degrees(-self.east));
        let (west, east) = (named(west, 'W', 'E'), named(east, 'W', 'E'));
        let lons = if self.lon_span() < 360.0 {
            format!("{west} to {east}")
        } else {
            "all longitudes".into()
        };
        write!(f, "{} to {}, {lons}", lat(self.south), lat(self.north))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIJI: Region = Region { south: -18.0, north: -16.0, west: 179.0, east: -179.0 };

    #[test]
    fn a_region_crosses_the_antimeridian() {
        assert_eq!(FIJI.lon_span(), 2.0);
        assert!(FIJI.contains(-17.0, 179.5) && FIJI.contains(-17.0, -179.5));
        assert!(!FIJI.contains(-17.0, 0.0));
        assert_eq!(FIJI.to_string(), "18° S to 16° S, 179° E to 179° W");
    }

    #[test]
    fn unions_and_intersections_take_the_short_way_round() {
        let tile = Region { south: -17.0, north: -16.0, west: -180.0, east: -178.0 };
        assert_eq!(FIJI.union(&tile).lon_span(), 3.0);
        let shared = Region { south: -17.0, north: -16.0, west: 180.0, east: 181.0 };
        assert_eq!(FIJI.intersection(&tile), Some(shared));
        assert_eq!(FIJI.intersection(&Region::EARTH).unwrap().lon_span(), 2.0);
        assert_eq!(FIJI.intersection(&Region::point(-17.0, 10.0)), None);
        assert!(FIJI.encloses(&shared) && !FIJI.encloses(&tile) && Region::EARTH.encloses(&FIJI));
    }
}
