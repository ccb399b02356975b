//! The ground, sampled over one tile.

use half::f16;

use crate::field::Mosaic;
use crate::geo::Region;

/// The height within a square that is split from its south-west corner to its north-east one.
pub fn on_triangles(corner: impl Fn(isize, isize) -> f32, east: f32, north: f32) -> f32 {
    let (aside, more, less) =
        if east > north { (corner(1, 0), east, north) } else { (corner(0, 1), north, east) };
    corner(0, 0) + more * (aside - corner(0, 0)) + less * (corner(1, 1) - aside)
}

/// A tile's heights, with one more all round for the slopes at its edges.
pub struct Heights {
    intervals: isize,
    samples: Vec<Option<f32>>,
}

impl Heights {
    pub fn sample(ground: &Mosaic, region: &Region, intervals: usize) -> Self {
        let n = intervals as isize;
        let mut heights = Self { intervals: n, samples: Vec::new() };
        let points = (-1..=n + 1).flat_map(|y| (-1..=n + 1).map(move |x| (x, y)));
        let places = points.map(|(x, y)| region.at(heights.share(x), heights.share(y)));
        heights.samples =
            places.map(|(lat, lon)| ground.height_m(lat, lon).map(|m| m as f32)).collect();
        heights
    }

    /// Edge samples lean inwards, so that a tile beside a heightfield takes nothing from its rim.
    fn share(&self, index: isize) -> f64 {
        let lean = f64::from(i8::from(index == 0) - i8::from(index == self.intervals));
        (index as f64 + 1e-3 * lean) / self.intervals as f64
    }

    pub fn at(&self, x: isize, y: isize) -> Option<f32> {
        self.samples[((y + 1) * (self.intervals + 3) + x + 1) as usize]
    }

    pub fn borders_gap(&self, x: isize, y: isize) -> bool {
        [(-1, 0), (1, 0), (0, -1), (0, 1)]
            .iter()
            .any(|(east, north)| self.at(x + east, y + north).is_none())
    }

    fn points(&self) -> impl Iterator<Item = (isize, isize)> + use<> {
        let n = self.intervals;
        (0..=n).flat_map(move |y| (0..=n).map(move |x| (x, y)))
    }

    /// Where there is no elevation, the ground is at 0.
    pub fn range_m(&self) -> [f64; 2] {
        let all = self.samples.iter().map(|height_m| f64::from(height_m.unwrap_or(0.0)));
        all.fold([f64::MAX, f64::MIN], |[low, high], height_m| {
            [low.min(height_m), high.max(height_m)]
        })
    }

    /// Against a mesh with a vertex at every `stride` samples. Where one source ends there is a
    /// cliff that no mesh could meet, so the worst few samples are then left out.
    pub fn error_m(&self, stride: usize, has_one_source: bool) -> f32 {
        let stride = stride as isize;
        let height = |x, y| self.at(x, y).unwrap_or(0.0);
        let error = |(x, y): (isize, isize)| {
            let [west, south] = [x, y].map(|i| (i / stride * stride).min(self.intervals - stride));
            let [east_share, north_share] =
                [x - west, y - south].map(|steps| steps as f32 / stride as f32);
            let corner = |east, north| height(west + east * stride, south + north * stride);
            (on_triangles(corner, east_share, north_share) - height(x, y)).abs()
        };
        let mut errors: Vec<f32> = self.points().map(error).collect();
        let rank = errors.len() - 1 - if has_one_source { 0 } else { errors.len() / 200 };
        *errors.select_nth_unstable_by(rank, f32::total_cmp).1
    }

    pub fn relief(&self, region: &Region, tinted: &Mosaic) -> Vec<[f16; 4]> {
        let (width_m, length_m) = region.size_m();
        let texel = |(x, y)| {
            let Some(height_m) = self.at(x, y) else { return [0.0; 4] };
            let slope = |east: isize, north: isize, span_m: f64| {
                let [behind, ahead] = [-1, 1]
                    .map(|side| self.at(x + side * east, y + side * north).unwrap_or(height_m));
                (ahead - behind) * self.intervals as f32 / (2.0 * span_m as f32)
            };
            let (lat, lon) = region.at(self.share(x), self.share(y));
            [
                slope(1, 0, width_m),
                slope(0, 1, length_m),
                height_m / 1000.0,
                tinted.height_m(lat, lon).map_or(0.0, |_| 1.0),
            ]
        };
        self.points().map(|point| texel(point).map(f16::from_f32)).collect()
    }
}
