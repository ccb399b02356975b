//! A column of cells and the path to it, worked out in `f64` for both kernels.
//!
//! No latitude or longitude goes further than this: the kernels see a path as cubic polynomials
//! in the surface's raster, which need no trigonometry and are safe in `f32`.
//!
//! A route that crosses an inset of finer terrain is *given*: in place of cubics, its pieces hold
//! its whole profile, eight elevations to a piece (`x`, then `y`), and from the next piece on its
//! crests, four to a piece (`x` in intervals from the emitter, `y` the elevation). Both horizons
//! are among the crests. They share the pieces' buffer because a device may offer no ninth.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use rayon::prelude::*;

use super::brick::Brick;
use super::source::Source;
use super::surface::profile::TerrainProfile;
use crate::coverage::Study;
use crate::geo::{Above, GreatCircle, Site};

/// Near a pole longitude turns quickly, so pieces shorten as the parallels do. At this angle on
/// the equator, a cubic stays within millimetres of the great circle.
const PIECE_ANGLE_RAD: f64 = 0.03;

/// What does not depend on the emitter.
#[derive(Clone, Copy)]
pub struct Column {
    pub lat: f64,
    pub lon: f64,
    /// A level's height less this is its height above ground.
    pub level_offset_m: f64,
    /// The lowest level whose centre is not below ground.
    pub first_level: usize,
}

impl Column {
    #[inline(always)]
    pub fn new(study: &Study, at: [usize; 2]) -> Self {
        let ((lat, lon), levels) = (study.lattice.column_center(at), study.lattice.levels());
        let level_offset_m =
            if levels.above() == Above::Ground { 0.0 } else { study.surface.height_m(lat, lon) };
        let first_level = levels.centers_m().partition_point(|center_m| *center_m < level_offset_m);
        Self { lat, lon, level_offset_m, first_level }
    }
}

/// What a brick's columns stand on, eastwards and then northwards.
pub struct BrickGround {
    pub level_offsets_m: Vec<f32>,
    pub first_levels: Vec<u32>,
}

impl BrickGround {
    pub fn new(study: &Study, brick: &Brick) -> Self {
        let [width, length, _] = brick.size;
        let (level_offsets_m, first_levels) = (0..width * length)
            .into_par_iter()
            .with_min_len(2048)
            .map(|index| Column::new(study, brick.column([index % width, index / width], 1)))
            .map(|column| (column.level_offset_m as f32, column.first_level as u32))
            .unzip();
        Self { level_offsets_m, first_levels }
    }
}

/// The distance between two sites, and the number of intervals in the profile between them.
pub fn measure(from: &Site, to: &Site, profile_step_m: f64) -> (f64, usize) {
    let distance_m = from.distance_m(to).max(1.0);
    (distance_m, ((distance_m / profile_step_m).ceil() as usize).max(2))
}

/// From an emitter to a column. Mirrors `Route` in `shaders/itm/types.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Route {
    pub intervals: u32,
    pub spacing_m: f32,
    pub ground_m: f32,
    pub level_offset_m: f32,
    /// The levels below this one need no loss.
    pub first_level: u32,
    pub first_piece: u32,
    /// Sample `i` is on piece `i / piece_intervals`. The last sample is the column's own ground.
    pub piece_intervals: u32,
    /// The unit vector, east and north, along which it leaves the emitter.
    pub heading: [f32; 2],
    /// 0 unless the route is given.
    pub crest_count: u32,
}

/// A stretch of a route: raster column and row as cubics in the share of the way along it, lowest
/// power first, counted from a whole-numbered base. Mirrors `Piece` in `shaders/itm/types.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Piece {
    pub x: [f32; 4],
    pub y: [f32; 4],
    pub base: [i32; 2],
    padding: [i32; 2],
}

impl Route {
    /// Appends the route's pieces to `pieces`. A column that stands for a block of others has a
    /// loss at every level, because theirs may be above ground where its own is not.
    pub fn new(
        study: &Study,
        source: &Source,
        at: [usize; 2],
        stride: usize,
        pieces: &mut Vec<Piece>,
    ) -> Self {
        let column = Column::new(study, at);
        let (from, to) = (&source.site, Site::new(column.lat, column.lon));
        let shared = Self {
            level_offset_m: column.level_offset_m as f32,
            first_level: if stride == 1 { column.first_level as u32 } else { 0 },
            first_piece: pieces.len() as u32,
            heading: from.heading_to(&to).as_vec2().into(),
            ..Self::zeroed()
        };
        let step_m = study.coverage.profile_step_m;
        if let Some(profile) = study.surface.profile_over_insets(from, &to, step_m) {
            return shared.given(&profile, source, pieces);
        }
        let (distance_m, intervals) = measure(from, &to, study.surface.base_step_m(step_m));
        let circle = GreatCircle::new(from, &to);
        // Three intervals are as short as helps: such a cubic passes through all its samples.
        let piece_intervals =
            ((intervals as f64 / piece_count(from, &to, circle.angle_rad)).ceil() as usize).max(3);

        let node = |sample: f64| {
            let share = sample / intervals as f64;
            let is_end = share == 1.0 && (to.lon - from.lon).abs() < 180.0;
            let (lat, lon) = if is_end { (to.lat, to.lon) } else { circle.at(share) };
            study.surface.base.point(DVec2::new(lon, lat))
        };
        let mut start = study.surface.base.point(DVec2::new(from.lon, from.lat));
        for first in (0..intervals).step_by(piece_intervals) {
            let after = |thirds: f64| node(first as f64 + thirds * piece_intervals as f64 / 3.0);
            let (a, b, end) = (after(1.0), after(2.0), after(3.0));
            pieces.push(Piece::through([start, a, b, end]));
            start = end;
        }
        Self {
            intervals: intervals as u32,
            spacing_m: (distance_m / intervals as f64) as f32,
            ground_m: study.surface.height_m(column.lat, column.lon) as f32,
            piece_intervals: piece_intervals as u32,
            ..shared
        }
    }

    fn given(self, profile: &TerrainProfile, source: &Source, pieces: &mut Vec<Piece>) -> Self {
        let TerrainProfile { spacing_m, elevations_m, .. } = profile;
        for eight in elevations_m.chunks(8) {
            let elevation_m = |index: usize| eight.get(index).map_or(0.0, |z| *z as f32);
            let [x, y] =
                [0, 4].map(|first| std::array::from_fn(|index| elevation_m(first + index)));
            pieces.push(Piece { x, y, ..Piece::zeroed() });
        }
        let crests = profile.crests(&source.link);
        for four in crests.chunks(4) {
            let mut piece = Piece::zeroed();
            for (index, crest) in four.iter().enumerate() {
                piece.x[index] = (crest.distance_m / spacing_m) as f32;
                piece.y[index] = crest.elevation_m as f32;
            }
            pieces.push(piece);
        }
        Self {
            intervals: elevations_m.len() as u32 - 1,
            spacing_m: *spacing_m as f32,
            ground_m: elevations_m[elevations_m.len() - 1] as f32,
            crest_count: crests.len() as u32,
            ..self
        }
    }
}

impl Piece {
    #[inline(always)]
    pub fn new(x: [f32; 4], y: [f32; 4], base: DVec2) -> Self {
        Self { x, y, base: base.as_ivec2().to_array(), padding: [0; 2] }
    }

    fn through(points: [DVec2; 4]) -> Self {
        let base = points[0].floor();
        let terms = cubic_through(points.map(|point| point - base));
        Self::new(terms.map(|term| term.x as f32), terms.map(|term| term.y as f32), base)
    }
}

/// How many cubics it takes to follow the great circle between two sites.
pub fn piece_count(from: &Site, to: &Site, angle_rad: f64) -> f64 {
    let poleward_rad = from.lat.abs().max(to.lat.abs()).to_radians() + 0.5 * angle_rad;
    let longest_rad =
        PIECE_ANGLE_RAD * (std::f64::consts::FRAC_PI_2 - poleward_rad).clamp(1e-12, 1.0);
    (angle_rad / longest_rad).ceil().max(1.0)
}

/// The terms, lowest power first, of the cubic through four evenly spaced points.
pub fn cubic_through(points: [DVec2; 4]) -> [DVec2; 4] {
    let [a, b, c] = [1, 2, 3].map(|i| points[i] - points[0]);
    [points[0], 9.0 * a - 4.5 * b + c, -22.5 * a + 18.0 * b - 4.5 * c, 13.5 * (a - b) + 4.5 * c]
}
