//! Shapes for points that have none: each reaches half-way to its nearest neighbour in each of the
//! six directions, so that a survey with dense profiles far apart is filled as well as an even cloud.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::samples::{Sample, pieces};
use crate::geo::wgs84::METRES_PER_DEGREE;
use crate::geo::{GeoPosition, Region};

/// Marks the samples that only fill space.
pub const EXTRA_SHARE: f32 = 0.999;
/// A neighbour this many times further than is usual along its axis is across a real hole.
const HOLE_RATIO: f32 = 5.0;
const LONE_SPACING_M: f32 = 100.0;
const BUCKET: usize = 12;

pub fn shaped(points: &[(GeoPosition, f32)]) -> Vec<Sample> {
    let points: Vec<_> = points.iter().filter(|(_, value)| value.is_finite()).collect();
    let places = points.iter().map(|(at, _)| Region::point(at.lat, at.lon));
    let Some(region) = places.reduce(|all, point| all.union(&point)) else { return Vec::new() };
    let (center, narrowing) = (region.center(), region.center().lat.to_radians().cos().max(0.01));
    let flat = |at: &GeoPosition| {
        let east_deg = crate::geo::wrap_degrees(at.lon - center.lon) * narrowing;
        DVec3::new(
            east_deg * METRES_PER_DEGREE,
            (at.lat - center.lat) * METRES_PER_DEGREE,
            at.height_m,
        )
        .as_vec3()
    };
    let tree = KdTree::new(points.iter().map(|(at, _)| flat(at)).collect());
    let gaps_m = |at: &GeoPosition, axis: usize, farthest_m: f32| {
        [-1.0, 1.0].map(|side| tree.gap_m(flat(at), axis, side, farthest_m))
    };

    let usual_m = [0, 1, 2].map(|axis| {
        let some = points.iter().step_by((points.len() / 400) | 1);
        let mut found_m: Vec<f32> =
            some.flat_map(|(at, _)| gaps_m(at, axis, f32::INFINITY)).flatten().collect();
        found_m.sort_by(f32::total_cmp);
        found_m.get(found_m.len() / 2).copied()
    });
    let least_m = usual_m.into_iter().flatten().reduce(f32::min).unwrap_or(LONE_SPACING_M);
    let usual_m = usual_m.map(|spacing_m| spacing_m.unwrap_or(least_m));
    let samples_of = |(at, value): &&(GeoPosition, f32)| {
        let mut along = [0, 1, 2].map(|axis| {
            let [behind, ahead] = gaps_m(at, axis, HOLE_RATIO * usual_m[axis]);
            let open_m = behind.or(ahead).unwrap_or(usual_m[axis]).min(usual_m[axis]);
            [behind, ahead].map(|gap_m| 0.5 * gap_m.unwrap_or(open_m))
        });
        along[0] = along[0]
            .map(|reach_m| reach_m * (at.lat.to_radians().cos().max(0.01) / narrowing) as f32);
        // Only the most uneven axis gets extra samples, or they would outnumber the real ones.
        let unevenness = |axis: &usize| (along[*axis][0] / along[*axis][1]).ln().abs();
        let axis = (0..3).max_by(|a, b| unevenness(a).total_cmp(&unevenness(b))).unwrap_or(2);
        let (at, value) = (*at, *value);
        pieces(along[axis][0], along[axis][1]).map(move |(offset_m, length_m)| {
            let mut size_m = Vec3::from(along.map(|[behind, ahead]| behind + ahead));
            size_m[axis] = length_m;
            let shift = DVec3::AXES[axis] * f64::from(offset_m);
            let lat = (at.lat + shift.y / METRES_PER_DEGREE).clamp(-90.0, 90.0);
            let lon = crate::geo::wrap_degrees(
                at.lon + shift.x / METRES_PER_DEGREE / lat.to_radians().cos().max(0.01),
            );
            let sample = Sample::new(
                lat,
                lon,
                (at.height_m + shift.z).clamp(-1000.0, 1e5) as f32,
                value,
                size_m.min(Vec3::splat(1e7)),
            );
            Sample { share: if offset_m == 0.0 { 1.0 } else { EXTRA_SHARE }, ..sample }
        })
    };
    points.par_iter().flat_map_iter(samples_of).collect()
}

/// Points in the order of an implicit tree, halved along the longest side of each box.
struct KdTree {
    points: Vec<Vec3>,
    bounds: [Vec3; 2],
}

fn halves([min, max]: [Vec3; 2], median: Vec3) -> [[Vec3; 2]; 2] {
    let (axis, mut low, mut high) = ((max - min).max_position(), [min, max], [min, max]);
    low[1][axis] = median[axis];
    high[0][axis] = median[axis];
    [low, high]
}

impl KdTree {
    fn new(mut points: Vec<Vec3>) -> Self {
        fn arrange(points: &mut [Vec3], bounds: [Vec3; 2]) {
            if points.len() > BUCKET {
                let axis = (bounds[1] - bounds[0]).max_position();
                let (low, median, high) = points
                    .select_nth_unstable_by(points.len() / 2, |a, b| a[axis].total_cmp(&b[axis]));
                let [low_bounds, high_bounds] = halves(bounds, *median);
                rayon::join(|| arrange(low, low_bounds), || arrange(high, high_bounds));
            }
        }
        points.par_sort_unstable_by_key(|point| point.to_array().map(f32::to_bits));
        points.dedup();
        let bounds = [Vec3::min, Vec3::max].map(|end| points.iter().copied().fold(points[0], end));
        arrange(&mut points, bounds);
        Self { points, bounds }
    }

    /// How far along an axis the nearest point is that lies more that way than any other.
    fn gap_m(&self, from: Vec3, axis: usize, side: f32, farthest_m: f32) -> Option<f32> {
        let mut search =
            Search { from, axis, side, best_squared: farthest_m * farthest_m, gap_m: None };
        search.visit(&self.points, self.bounds);
        search.gap_m
    }
}

struct Search {
    from: Vec3,
    axis: usize,
    side: f32,
    best_squared: f32,
    gap_m: Option<f32>,
}

impl Search {
    fn consider(&mut self, point: Vec3) {
        let offset = point - self.from;
        let along_m = self.side * offset[self.axis];
        if along_m > 1e-3
            && along_m >= offset.abs().max_element()
            && offset.length_squared() < self.best_squared
        {
            self.best_squared = offset.length_squared();
            self.gap_m = Some(along_m);
        }
    }

    fn visit(&mut self, points: &[Vec3], bounds: [Vec3; 2]) {
        let away = (self.from.clamp(bounds[0], bounds[1]) - self.from).abs();
        let farthest_along_m =
            self.side * (bounds[usize::from(self.side > 0.0)] - self.from)[self.axis];
        if away.length_squared() >= self.best_squared
            || farthest_along_m <= 1e-3
            || farthest_along_m < away.max_element()
        {
            return;
        } else if points.len() <= BUCKET {
            return points.iter().for_each(|point| self.consider(*point));
        }
        let (middle, axis) = (points.len() / 2, (bounds[1] - bounds[0]).max_position());
        self.consider(points[middle]);
        let [low, high] = halves(bounds, points[middle]);
        let mut sides = [(&points[..middle], low), (&points[middle + 1..], high)];
        if self.from[axis] > points[middle][axis] {
            sides.reverse();
        }
        sides.into_iter().for_each(|(points, bounds)| self.visit(points, bounds));
    }
}
