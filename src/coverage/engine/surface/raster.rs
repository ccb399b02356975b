//! Terrain resampled on one lattice of longitudes and latitudes.

use std::sync::OnceLock;

use glam::DVec2;
use rayon::prelude::*;

use crate::FileError;
use crate::field::{Mosaic, bilinear};
use crate::geo::Region;

/// A thread copies so many rows at a time.
const BAND_ROWS: usize = 64;
/// Samples beyond each edge of the land, so that a read which is clamped finds none.
const RIM: f64 = 2.0;

pub struct Raster {
    pub ground: Mosaic,
    /// Longitude and latitude of the first sample, and the degrees between samples.
    corner: DVec2,
    step: DVec2,
    pub size: [usize; 2],
    /// The last column and row.
    last: DVec2,
    /// The height where the ground has none.
    missing_m: f32,
    /// Empty until it is [copied](Self::copy_heights); till then each read goes to the ground.
    pub heights_m: Vec<f32>,
    /// Why such a read failed.
    pub failure: OnceLock<FileError>,
}

impl Raster {
    /// The samples over an area, of the lattice that has one at `anchor`.
    pub fn new(ground: Mosaic, area: &Region, anchor: DVec2, step: DVec2, missing_m: f32) -> Self {
        let first = ((DVec2::new(area.west, area.south) - anchor) / step).floor() - RIM;
        let last = ((DVec2::new(area.east, area.north) - anchor) / step).ceil() + RIM;
        Self {
            ground,
            corner: anchor + first * step,
            step,
            size: (last - first + 1.0).to_array().map(|count| count as usize),
            last: last - first,
            missing_m,
            heights_m: Vec::new(),
            failure: OnceLock::new(),
        }
    }

    /// Sea level everywhere.
    pub fn flat(extent: &Region) -> Self {
        Self {
            ground: Mosaic::default(),
            corner: DVec2::new(extent.west, extent.south),
            step: DVec2::ONE,
            size: [2, 2],
            last: DVec2::ONE,
            missing_m: 0.0,
            heights_m: vec![0.0; 4],
            failure: OnceLock::new(),
        }
    }

    pub fn sample_count(&self) -> usize {
        self.size[0].saturating_mul(self.size[1])
    }

    pub fn copy_heights(&mut self) -> Result<(), FileError> {
        let (mut heights_m, width) = (vec![0.0; self.sample_count()], self.size[0]);
        let bands = heights_m.par_chunks_mut(BAND_ROWS * width).enumerate();
        bands.try_for_each(|(band, heights_m)| {
            self.read(DVec2::new(0.0, (band * BAND_ROWS) as f64), width, heights_m)
        })?;
        self.heights_m = heights_m;
        Ok(())
    }

    fn read(&self, first: DVec2, width: usize, heights_m: &mut [f32]) -> Result<(), FileError> {
        self.ground.read_lattice(first, self.corner, self.step, width, heights_m)?;
        for height_m in heights_m {
            *height_m = if height_m.is_nan() { self.missing_m } else { *height_m };
        }
        Ok(())
    }

    /// The fractional column and row of a longitude and latitude. The longitude is not wrapped.
    #[inline]
    pub fn point(&self, place: DVec2) -> DVec2 {
        (place - self.corner) / self.step
    }

    /// The longitudes and latitudes of its first and its last sample.
    pub fn corners(&self) -> [DVec2; 2] {
        [self.corner, self.corner + self.step * self.last]
    }

    /// Read bilinearly, and clamped to the edges.
    #[inline(always)]
    pub fn height_m(&self, place: DVec2) -> f64 {
        self.height_at_m(self.point(place))
    }

    /// `None` beyond the edges, and where there is no height.
    #[inline(always)]
    pub fn height_within_m(&self, place: DVec2) -> Option<f64> {
        let point = self.point(place);
        if !(point.cmpge(DVec2::ZERO) & point.cmple(self.last)).all() {
            return None;
        }
        Some(self.height_at_m(point)).filter(|height_m| !height_m.is_nan())
    }

    #[inline(always)]
    fn height_at_m(&self, point: DVec2) -> f64 {
        if self.heights_m.is_empty() {
            return self.height_from_ground_m(point);
        }
        let (last_square, width) = (self.last - 1.0, self.size[0]);
        // Signed conversions are single instructions.
        let square = point.clamp(DVec2::ZERO, last_square).as_i64vec2();
        let share = (point - square.as_dvec2()).clamp(DVec2::ZERO, DVec2::ONE);
        let heights_m =
            &self.heights_m[square.y as usize * width + square.x as usize..][..width + 2];
        let west_m = DVec2::new(heights_m[0].into(), heights_m[width].into());
        let east_m = DVec2::new(heights_m[1].into(), heights_m[width + 1].into());
        let rows_m = west_m + (east_m - west_m) * share.x;
        rows_m.x + (rows_m.y - rows_m.x) * share.y
    }

    #[cold]
    fn height_from_ground_m(&self, point: DVec2) -> f64 {
        let (first, mut four_m) = (point.floor().clamp(DVec2::ZERO, self.last - 1.0), [0.0; 4]);
        if let Err(error) = self.read(first, 2, &mut four_m) {
            self.failure.get_or_init(|| error);
        }
        bilinear(&four_m, [2, 2], point.x - first.x, point.y - first.y)
    }
}
