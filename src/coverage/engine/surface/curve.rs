//! A great circle as cubics in longitude and latitude, which are quick to follow.

use std::ops::RangeInclusive;

use glam::DVec2;

use crate::coverage::engine::column::{cubic_through, piece_count};
use crate::geo::{GreatCircle, Site};

/// Only a path that all but meets a pole wants more.
const MAX_PIECES: f64 = 4096.0;

pub struct Curve {
    /// Each spans an equal share of the path, and has its lowest power first.
    pieces: Vec<[DVec2; 4]>,
}

impl Curve {
    pub fn new(from: &Site, to: &Site) -> Self {
        let circle = GreatCircle::new(from, to);
        let count = piece_count(from, to, circle.angle_rad).min(MAX_PIECES);
        let piece = |index: usize| {
            cubic_through([0.0, 1.0, 2.0, 3.0].map(|thirds| {
                let (lat, lon) = circle.at((index as f64 + thirds / 3.0) / count);
                DVec2::new(lon, lat)
            }))
        };
        Self { pieces: (0..count as usize).map(piece).collect() }
    }

    /// Longitude and latitude at a share of the way.
    #[inline(always)]
    pub fn at(&self, share: f64) -> DVec2 {
        let along = share * self.pieces.len() as f64;
        let index = (along as i64).min(self.pieces.len() as i64 - 1);
        let ([a, b, c, d], t) = (self.pieces[index as usize], along - index as f64);
        a + t * (b + t * (c + t * d))
    }

    /// Shares of the way between which lies all of it that is in a box, and perhaps a little more.
    pub fn within(&self, [low, high]: [DVec2; 2]) -> Option<RangeInclusive<f64>> {
        let count = self.pieces.len() as f64;
        let parts = self.pieces.iter().enumerate().filter_map(|(index, &[a, b, c, d])| {
            // No part of a cubic is further than this from its chord.
            let bow = 0.25 * c.abs() + 0.39 * d.abs();
            let chord = b + c + d;
            let chord = DVec2::select(chord.cmpeq(DVec2::ZERO), DVec2::splat(1e-300), chord);
            let (to_low, to_high) = ((low - bow - a) / chord, (high + bow - a) / chord);
            let enter = to_low.min(to_high).max_element().max(0.0);
            let leave = to_low.max(to_high).min_element().min(1.0);
            (enter <= leave)
                .then(|| (index as f64 + enter) / count..=(index as f64 + leave) / count)
        });
        parts.reduce(|first, last| *first.start()..=*last.end())
    }
}
