//! Reads a route's elevations from the surface.

use fearless_simd::prelude::*;

use super::Row;
use super::gather::bilinear;
use super::lanes::{LANES, Lanes};
use crate::coverage::engine::column::Route;

/// A point that may be a horizon.
#[derive(Clone, Copy)]
pub struct Crest {
    /// In intervals from the emitter.
    pub at: f32,
    pub elevation_m: f32,
}

/// The ground along a route.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    /// The route's `intervals + 1`, followed by a vector's worth of finite padding.
    pub elevations_m: &'a [f32],
    /// Empty unless the route is given. Then its horizons are among these, and not the samples.
    pub crests: &'a [Crest],
}

/// Works in two passes, so that the scattered reads of the second need not wait for their addresses.
#[derive(Default)]
pub struct Sampler {
    /// The raster index of the sample to the south-west, and the shares of the way from it.
    corners: Vec<i32>,
    east: Vec<f32>,
    north: Vec<f32>,
    elevations_m: Vec<f32>,
    crests: Vec<Crest>,
}

impl Sampler {
    #[inline(always)]
    pub fn sample<S: Simd>(&mut self, simd: S, row: &Row, route: &Route) -> Ground<'_> {
        let intervals = route.intervals as usize;
        self.reserve(intervals + 1 + LANES);
        self.crests.clear();
        if route.crest_count > 0 {
            self.unpack(row, route);
        } else {
            self.locate(simd, row, route);
            self.gather(simd, row, intervals);
        }
        self.elevations_m[0] = row.ground_m;
        self.elevations_m[intervals] = route.ground_m;
        Ground { elevations_m: &self.elevations_m[..intervals + 1 + LANES], crests: &self.crests }
    }

    fn unpack(&mut self, row: &Row, route: &Route) {
        let (profile, crests) = row.pieces[route.first_piece as usize..]
            .split_at((route.intervals as usize + 1).div_ceil(8));
        for (piece, elevations_m) in profile.iter().zip(self.elevations_m.chunks_exact_mut(8)) {
            elevations_m.copy_from_slice([piece.x, piece.y].as_flattened());
        }
        let crests = crests.iter().flat_map(|piece| piece.x.into_iter().zip(piece.y));
        let crests = crests.take(route.crest_count as usize);
        self.crests.extend(crests.map(|(at, elevation_m)| Crest { at, elevation_m }));
    }

    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, row: &Row, intervals: usize) {
        let base = &row.surface.base;
        let corners = self.corners[..intervals.next_multiple_of(LANES)].as_chunks().0;
        let shares = self.east.chunks_exact(LANES).zip(self.north.chunks_exact(LANES));
        let elevations_m = self.elevations_m.chunks_exact_mut(LANES);
        for ((corners, (east, north)), elevations_m) in corners.iter().zip(shares).zip(elevations_m)
        {
            let shares = [Lanes::load(simd, east, 0), Lanes::load(simd, north, 0)];
            bilinear(&base.heights_m, base.size[0], corners, shares).store(elevations_m, 0);
        }
    }

    #[inline(always)]
    fn locate<S: Simd>(&mut self, simd: S, row: &Row, route: &Route) {
        let (intervals, length) = (route.intervals as usize, route.piece_intervals as usize);
        let [width, height] = row.surface.base.size.map(|count| count as i32);
        let per_sample = 1.0 / length as f32;
        for (first, piece) in
            (0..intervals).step_by(length).zip(&row.pieces[route.first_piece as usize..])
        {
            let [base_x, base_y] = piece.base;
            // A vector that runs past its piece is overwritten by the next piece.
            for offset in (0..length.min(intervals - first)).step_by(LANES) {
                let share = Lanes::counting_from(simd, offset as f32) * per_sample;
                let (x, y) = (share.polynomial(piece.x), share.polynomial(piece.y));
                let (column, line) = (x.floor(), y.floor());
                let corner = (line.to_int() + base_y).clamp(0, height - 2) * width
                    + (column.to_int() + base_x).clamp(0, width - 2);
                let at = first + offset;
                corner.store_slice(&mut self.corners[at..at + LANES]);
                (x - column).store(&mut self.east, at);
                (y - line).store(&mut self.north, at);
            }
        }
    }

    fn reserve(&mut self, length: usize) {
        if self.corners.len() < length {
            let length = 2 * length;
            self.corners.resize(length, 0);
            for shares in [&mut self.east, &mut self.north, &mut self.elevations_m] {
                shares.resize(length, 0.0);
            }
        }
    }
}
