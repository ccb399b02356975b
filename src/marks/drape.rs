//! From places to earth-centred points, and from lines to straight pieces that follow the ground.

use bevy::math::{DAffine3, DVec3};
use bevy::prelude::*;

use super::MarkPlace;
use crate::field::Mosaic;
use crate::geo::wgs84::{self, POLAR_RADIUS_M};
use crate::geo::{Above, GeoPosition, GreatCircle, Region, Site, wrap_degrees};
use crate::invalid::{Invalid, require};

/// A straight piece this long cuts half a metre into the earth's curve.
const CURVE_STEP_M: f64 = 5000.0;
/// How often the ground is sampled under a piece, at most.
const MOST_SAMPLES: f64 = 8.0;

/// Where a mark is drawn.
#[derive(Clone, Copy)]
pub struct Anchor {
    /// Earth-centred, with its height exaggerated.
    pub point: DVec3,
    /// Whether the horizon hides it. A game's own world may be flat.
    pub is_on_earth: bool,
}

/// A straight part of a line.
pub struct Piece {
    pub from: Anchor,
    pub to: Anchor,
    /// The most that the ground rises above it.
    pub buried_m: f64,
}

/// All that the position of a mark depends on.
pub struct Placer<'a> {
    pub ground: &'a Mosaic,
    pub exaggeration: f64,
    pub earth_from_local: DAffine3,
}

pub fn validate(place: MarkPlace) -> Result<(), Invalid> {
    match place {
        MarkPlace::Geo(position) => position.validate(),
        MarkPlace::Local(point) => {
            require("the distance from the origin", f64::from(point.length()), 0.0..=1e9)
        }
    }
}

impl Placer<'_> {
    pub fn anchor(&self, place: MarkPlace) -> Anchor {
        match place {
            MarkPlace::Geo(position) => self.anchor_on_earth(self.on_or_above_ground(position)),
            MarkPlace::Local(point) => Anchor {
                point: self.earth_from_local.transform_point3(point.as_dvec3()),
                is_on_earth: false,
            },
        }
    }

    /// Adds the pieces between two places. None is made shorter than `least_step_m`.
    pub fn drape(&self, ends: [MarkPlace; 2], least_step_m: f64, pieces: &mut Vec<Piece>) {
        let [MarkPlace::Geo(from), MarkPlace::Geo(to)] = ends else {
            let [from, to] = ends.map(|end| self.anchor(end));
            pieces.push(Piece { from, to, buried_m: 0.0 });
            return;
        };
        let length_m = ground_length_m(ends);
        let around = Region::point(from.lat, from.lon).union(&Region::point(to.lat, to.lon));
        // A great circle bulges out of the box around its ends.
        let around = around.grown(1.0 + 0.2 * length_m);
        let land = self.ground.land().find(|land| around.intersection(&land.region()).is_some());
        let spacing_m = land.map_or(f64::INFINITY, |land| land.spacing_m());
        let count = (length_m / spacing_m.min(CURVE_STEP_M).max(least_step_m)).ceil().max(1.0);
        let piece_m = length_m / count;
        let samples = (2.0 * piece_m / spacing_m).ceil().min(MOST_SAMPLES) as u32;
        let sag_m = piece_m.powi(2) / (8.0 * POLAR_RADIUS_M);

        let sites = [from, to].map(|end| Site::new(end.lat, end.lon));
        let path = (count > 1.0).then(|| GreatCircle::new(&sites[0], &sites[1]));
        let first = self.on_or_above_ground(from);
        let last = self.on_or_above_ground(to);
        let follows_ground = from.above == Above::Ground && to.above == Above::Ground;
        let inner = path.iter().flat_map(|path| {
            (1..count as u32).map(move |step| {
                let share = f64::from(step) / count;
                let (lat, lon) = path.at(share);
                self.on_or_above_ground(if follows_ground {
                    GeoPosition::above_ground(lat, lon, from.height_m.lerp(to.height_m, share))
                } else {
                    let altitude_m = first.height_m.lerp(last.height_m, share);
                    GeoPosition::above_sea_level(lat, lon, altitude_m)
                })
            })
        });
        let mut start = first;
        let mut start_anchor = self.anchor_on_earth(first);
        for end in inner.chain([last]) {
            let end_anchor = self.anchor_on_earth(end);
            let buried_m = sag_m + self.exaggeration * self.buried_m(start, end, samples);
            pieces.push(Piece { from: start_anchor, to: end_anchor, buried_m });
            start = end;
            start_anchor = end_anchor;
        }
    }

    /// The result is measured from sea level.
    fn on_or_above_ground(&self, position: GeoPosition) -> GeoPosition {
        let ground_m = self.ground.height_m(position.lat, position.lon).unwrap_or(0.0);
        let altitude_m = position.altitude_m(ground_m).max(ground_m);
        GeoPosition::above_sea_level(position.lat, position.lon, altitude_m)
    }

    fn anchor_on_earth(&self, above_sea_level: GeoPosition) -> Anchor {
        let GeoPosition { lat, lon, height_m, .. } = above_sea_level;
        Anchor { point: wgs84::to_ecef(lat, lon, height_m * self.exaggeration), is_on_earth: true }
    }

    fn buried_m(&self, from: GeoPosition, to: GeoPosition, samples: u32) -> f64 {
        let depths_m = (1..=samples).filter_map(|sample| {
            let share = f64::from(sample) / f64::from(samples + 1);
            let lon = wrap_degrees(from.lon + share * wrap_degrees(to.lon - from.lon));
            let ground_m = self.ground.height_m(from.lat.lerp(to.lat, share), lon)?;
            Some(ground_m - from.height_m.lerp(to.height_m, share))
        });
        depths_m.fold(0.0, f64::max)
    }
}

/// Over a sphere, which is near enough to count pieces by. It is 0 unless both are on the earth.
pub fn ground_length_m(ends: [MarkPlace; 2]) -> f64 {
    let [MarkPlace::Geo(from), MarkPlace::Geo(to)] = ends else { return 0.0 };
    let chord = wgs84::up(from.lat, from.lon).distance(wgs84::up(to.lat, to.lon));
    2.0 * (0.5 * chord).min(1.0).asin() * POLAR_RADIUS_M
}
