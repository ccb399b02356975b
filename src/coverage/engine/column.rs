//! A column of cells and the path to it, worked out in `f64` for both kernels.
//!
//! No latitude or longitude goes further than this: the kernels see a path as cubic polynomials
//! in the surface's raster, which need no trigonometry and are safe in `f32`.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use rayon::prelude::*;

use super::brick::Brick;
use super::source::Source;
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
        let (distance_m, intervals) = measure(from, &to, study.profile_step_m);
        let circle = GreatCircle::new(from, &to);

        let poleward_rad = from.lat.abs().max(to.lat.abs()).to_radians() + 0.5 * circle.angle_rad;
        let longest_rad =
            PIECE_ANGLE_RAD * (std::f64::consts::FRAC_PI_2 - poleward_rad).clamp(1e-12, 1.0);
        // Three intervals are as short as helps: such a cubic passes through all its samples.
        let piece_count = (circle.angle_rad / longest_rad).ceil().max(1.0);
        let piece_intervals = ((intervals as f64 / piece_count).ceil() as usize).max(3);

        let first_piece = pieces.len() as u32;
        let node = |sample: f64| {
            let share = sample / intervals as f64;
            let is_end = share == 1.0 && (to.lon - from.lon).abs() < 180.0;
            let (lat, lon) = if is_end { (to.lat, to.lon) } else { circle.at(share) };
            study.surface.raster_point(lat, lon)
        };
        let mut start = study.surface.raster_point(from.lat, from.lon);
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
            level_offset_m: column.level_offset_m as f32,
            first_level: if stride == 1 { column.first_level as u32 } else { 0 },
            first_piece,
            piece_intervals: piece_intervals as u32,
            heading: from.heading_to(&to).as_vec2().into(),
        }
    }
}

impl Piece {
    /// The cubic through four evenly spaced points.
    fn through(points: [DVec2; 4]) -> Self {
        let base = points[0].floor();
        let [a, b, c] = [1, 2, 3].map(|i| points[i] - points[0]);
        let terms = [
            points[0] - base,
            9.0 * a - 4.5 * b + c,
            -22.5 * a + 18.0 * b - 4.5 * c,
            13.5 * (a - b) + 4.5 * c,
        ];
        Self {
            x: terms.map(|term| term.x as f32),
            y: terms.map(|term| term.y as f32),
            base: base.as_ivec2().to_array(),
            padding: [0; 2],
        }
    }
}
