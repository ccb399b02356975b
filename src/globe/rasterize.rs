//! From triangles in the world to a heightfield on the earth.
//!
//! The world is flat and the earth is not: a level plane stands 8 cm above sea level a kilometre
//! from the origin. Heights take that in, so radio sees the ground just where the app draws it.

use bevy::log::info_span;
use bevy::math::{DAffine3, DVec2, DVec3, Vec2, Vec3, Vec3Swizzles};

use crate::field::{Heightfield, Placement};
use crate::geo::{LocalFrame, Region};
use crate::invalid::Invalid;

const DEFAULT_INTERVALS: f64 = 1024.0;
const MAX_INTERVALS: f64 = 4096.0;
const LEAST_DEFAULT_SPACING_M: f64 = 0.5;
/// Farther from the origin, a level plane is kilometres above the earth.
const MAX_REACH_M: f64 = 300e3;
/// A face whose normal rises less than this may fall between two samples.
const WALL_NORMAL_Y: f32 = 0.1;

pub struct Shape {
    pub points: Vec<Vec3>,
    pub faces: Faces,
    pub transform: DAffine3,
    pub spacing_m: Option<f32>,
}

pub enum Faces {
    /// Three indices for each triangle.
    List(Vec<usize>),
    /// The points are rows of this many.
    Grid { columns: usize },
}

impl Shape {
    fn for_each_triangle(&self, mut visit: impl FnMut([usize; 3])) {
        match self.faces {
            Faces::List(ref indices) => indices.as_chunks().0.iter().copied().for_each(visit),
            Faces::Grid { columns } => {
                for at in (0..self.points.len() - columns).filter(|at| at % columns < columns - 1) {
                    visit([at, at + columns, at + 1]);
                    visit([at + 1, at + columns, at + columns + 1]);
                }
            }
        }
    }
}

/// The highest surface over each place. It has gaps where there is none, and is `None` if there is none anywhere.
pub fn rasterize(
    mut shapes: Vec<Shape>,
    origin: &LocalFrame,
    exaggeration: f64,
) -> Result<Option<Heightfield>, Invalid> {
    let _span = info_span!("rasterize ground").entered();
    let (mut min, mut max) = (DVec3::MAX, DVec3::MIN);
    for Shape { points, transform, .. } in &mut shapes {
        for point in points {
            let in_world = transform.transform_point3(point.as_dvec3());
            min = min.min(in_world);
            max = max.max(in_world);
            *point = in_world.as_vec3();
        }
    }
    if min.x > max.x {
        return Ok(None);
    }
    let reach_m = min.abs().max(max.abs()).max_element();
    if reach_m > MAX_REACH_M {
        let cause = format!(
            "reach {:.0} km from the world's origin, but must stay within 300 km",
            reach_m / 1000.0
        );
        return Err(Invalid::new("meshes", cause));
    }
    let side_m = (max - min).xz().max_element();
    let default_m = (side_m / DEFAULT_INTERVALS).max(LEAST_DEFAULT_SPACING_M);
    let given_m = shapes.iter().filter_map(|shape| shape.spacing_m).reduce(f32::min);
    let spacing_m = given_m.map_or(default_m, f64::from).max(side_m / MAX_INTERVALS);

    let shares = [0.0, 0.5, 1.0];
    let outline =
        shares.iter().flat_map(|x| shares.map(|z| min + (max - min) * DVec3::new(*x, 0.0, z)));
    let places = outline.map(|point| origin.to_geo(point)).map(|at| Region::point(at.lat, at.lon));
    let Some(region) = places.reduce(|all, place| all.union(&place)) else { return Ok(None) };
    let mut raster = Raster::new(region.grown(2.0 * spacing_m), spacing_m);
    for shape in &shapes {
        let projected =
            Vec::from_iter(shape.points.iter().map(|point| raster.project(*point, origin)));
        shape.for_each_triangle(|corners| {
            let [a, b, c] = corners.map(|index| shape.points[index]);
            let normal = (b - a).cross(c - a);
            let corners = corners.map(|index| projected[index]);
            raster.fill(corners);
            if normal.y.abs() < WALL_NORMAL_Y * normal.length() {
                raster.trace(corners);
            }
        });
    }
    raster.into_heightfield(origin, exaggeration)
}

/// The world's Y at each sample, in rows from south to north; NaN where nothing is.
struct Raster {
    placement: Placement,
    tops: Vec<f32>,
}

impl Raster {
    fn new(region: Region, spacing_m: f64) -> Self {
        let (width_m, length_m) = region.size_m();
        let size = [width_m, length_m]
            .map(|side_m| (side_m / spacing_m).ceil().min(2.0 * MAX_INTERVALS) as usize + 1);
        Self {
            placement: Placement::of_points(region, size),
            tops: vec![f32::NAN; size[0] * size[1]],
        }
    }

    /// A point's column and row, with its Y third.
    fn project(&self, point: Vec3, origin: &LocalFrame) -> Vec3 {
        let place = origin.to_geo(point.as_dvec3());
        let degrees = DVec2::new(self.placement.region.unwrap_lon(place.lon), place.lat);
        ((degrees - self.placement.first) / self.placement.step).as_vec2().extend(point.y)
    }

    fn raise(&mut self, column: usize, row: usize, top: f32) {
        let [width, length] = self.placement.size;
        if column < width && row < length {
            let sample = &mut self.tops[row * width + column];
            *sample = sample.max(top);
        }
    }

    fn fill(&mut self, corners: [Vec3; 3]) {
        /// A sample on an edge must not fall between two triangles.
        const SLACK: f64 = 1e-9;
        let [a, b, c] = corners.map(|corner| corner.as_dvec3());
        let area = (b - a).xy().perp_dot((c - a).xy());
        if area.abs() < SLACK {
            return;
        }
        let (first, last) = (a.min(b).min(c).ceil(), a.max(b).max(c).floor());
        for row in first.y as usize..=last.y as usize {
            for column in first.x as usize..=last.x as usize {
                let offset = DVec2::new(column as f64, row as f64) - a.xy();
                let towards_b = offset.perp_dot((c - a).xy()) / area;
                let towards_c = (b - a).xy().perp_dot(offset) / area;
                if towards_b.min(towards_c).min(1.0 - towards_b - towards_c) >= -SLACK {
                    let top = a.z + towards_b * (b.z - a.z) + towards_c * (c.z - a.z);
                    self.raise(column, row, top as f32);
                }
            }
        }
    }

    /// Raises the samples nearest to a triangle's edges, so that a thin wall is not lost.
    fn trace(&mut self, [a, b, c]: [Vec3; 3]) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let steps = (2.0 * from.xy().distance(to.xy())).ceil().max(1.0);
            for step in 0..=steps as usize {
                let point = from.lerp(to, step as f32 / steps);
                let Vec2 { x, y } = point.xy().round();
                self.raise(x as usize, y as usize, point.z);
            }
        }
    }

    fn into_heightfield(
        self,
        origin: &LocalFrame,
        exaggeration: f64,
    ) -> Result<Option<Heightfield>, Invalid> {
        let Placement { size: [width, length], first, step, .. } = self.placement;
        let height_m = |index: usize| {
            let (column, row) = (index % width, index / width);
            // One sample wider, so that the very rim of a mesh is ground too.
            let rows = row.saturating_sub(1)..length.min(row + 2);
            let around = rows.flat_map(|row| {
                &self.tops[row * width..][column.saturating_sub(1)..width.min(column + 2)]
            });
            let top = match self.tops[index] {
                top if top.is_nan() => around.copied().fold(f32::NAN, f32::max),
                top => top,
            };
            let place = first + step * DVec2::new(column as f64, row as f64);
            let sea_level = origin.to_local(place.y, place.x, 0.0).y;
            ((f64::from(top) - sea_level) / origin.up_at(place.y, place.x).y / exaggeration) as f32
        };
        let heights_m = Vec::from_iter((0..self.tops.len()).map(height_m));
        if heights_m.iter().all(|height_m| height_m.is_nan()) {
            return Ok(None);
        }
        Heightfield::with_gaps(self.placement, heights_m).map(Some)
    }
}
