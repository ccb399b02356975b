//! The routes from one emitter to a whole row of columns.
//!
//! A route's geometry changes smoothly along a row, so it is worked out at five places and read
//! from the quartic through those. That is good to micrometres, at a fifth of the cost.

use std::f64::consts::FRAC_1_SQRT_2;

use bytemuck::Zeroable;
use fearless_simd::dispatch;
use glam::DVec2;

use super::brick::Brick;
use super::column::{Column, Piece, Route, cubic_through, piece_count};
use super::kernel::level;
use super::source::Source;
use crate::coverage::Study;
use crate::geo::{GreatCircle, Site};

/// A row of fewer routes is as quickly done one by one.
const LEAST_ROUTES: usize = 8;
/// Along a longer row, or one nearer to a pole, a quartic does not hold.
const WIDEST_DEG: f64 = 1.2;
const HIGHEST_LAT_DEG: f64 = 75.0;
/// Nearer routes are done one by one, since their distance is the root of a small difference.
const NEAREST_M: f64 = 200.0;

/// The squared distance, the offset east and north, and three terms of each of the piece's cubics.
type Geometry = [f64; 9];

/// Appends the routes of some blocks in one row of a brick, as [`Route::new`] gives them.
pub fn extend_routes(
    study: &Study,
    source: &Source,
    (brick, stride): (&Brick, usize),
    (blocks, north): (std::ops::Range<usize>, usize),
    routes: &mut Vec<Route>,
    pieces: &mut Vec<Piece>,
) {
    let at = |east: usize| brick.column([east, north], stride);
    let fan = (blocks.len() >= LEAST_ROUTES)
        .then(|| Fan::new(study, source, [at(blocks.start), at(blocks.end - 1)]))
        .flatten();
    // Rounding and fused multiplication are calls without the wider instructions.
    dispatch!(level(), _ => {
        for east in blocks {
            let quick = match &fan {
                Some(fan) => fan.route(study, at(east), stride, pieces),
                None => None,
            };
            routes.push(quick.unwrap_or_else(|| Route::new(study, source, at(east), stride, pieces)));
        }
    });
}

struct Fan {
    /// Lowest power first, in a variable that runs from -1 to 1 along the row.
    terms: [Geometry; 5],
    middle_lon: f64,
    per_degree: f64,
    /// The emitter's place in the raster.
    start: DVec2,
}

impl Fan {
    /// `None` unless each route between the two columns is one piece over the base.
    fn new(study: &Study, source: &Source, ends: [[usize; 2]; 2]) -> Option<Self> {
        let [(lat, west), (_, east)] = ends.map(|column| study.lattice.column_center(column));
        let from = &source.site;
        if !study.surface.insets.is_empty()
            || east - west > WIDEST_DEG
            || lat.abs().max(from.lat.abs()) > HIGHEST_LAT_DEG
        {
            return None;
        }
        let (middle_lon, half_deg) = (west.midpoint(east), 0.5 * (east - west));
        let start = study.surface.base.point(DVec2::new(from.lon, from.lat));
        let exact = |along: f64| {
            let to = Site::new(lat, middle_lon + along * half_deg);
            let circle = GreatCircle::new(from, &to);
            let [a, b, end] = [circle.at(1.0 / 3.0), circle.at(2.0 / 3.0), (to.lat, to.lon)]
                .map(|(lat, lon)| study.surface.base.point(DVec2::new(lon, lat)));
            let ([_, c1, c2, c3], offset) =
                (cubic_through([start, a, b, end]), from.offset_to(&to));
            let squared_m2 = from.distance_m(&to).powi(2);
            (piece_count(from, &to, circle.angle_rad) == 1.0)
                .then_some([squared_m2, offset.x, offset.y, c1.x, c2.x, c3.x, c1.y, c2.y, c3.y])
        };
        // At Chebyshev's points.
        let (outer, middle) = ([exact(-1.0)?, exact(1.0)?], exact(0.0)?);
        let inner = [exact(-FRAC_1_SQRT_2)?, exact(FRAC_1_SQRT_2)?];
        let mut terms = [middle; 5];
        for (part, middle) in middle.into_iter().enumerate() {
            let even = |[west, east]: [Geometry; 2]| 0.5 * (east[part] + west[part]) - middle;
            let odd = |[west, east]: [Geometry; 2]| 0.5 * (east[part] - west[part]);
            let inner_odd = odd(inner) / FRAC_1_SQRT_2;
            terms[1][part] = 2.0 * inner_odd - odd(outer);
            terms[2][part] = 4.0 * even(inner) - even(outer);
            terms[3][part] = 2.0 * (odd(outer) - inner_odd);
            terms[4][part] = 2.0 * even(outer) - 4.0 * even(inner);
        }
        Some(Self { terms, middle_lon, per_degree: half_deg.recip(), start })
    }

    #[inline(always)]
    fn route(
        &self,
        study: &Study,
        at: [usize; 2],
        stride: usize,
        pieces: &mut Vec<Piece>,
    ) -> Option<Route> {
        let column = Column::new(study, at);
        let along = (column.lon - self.middle_lon) * self.per_degree;
        let mut geometry = self.terms[4];
        for terms in self.terms[..4].iter().rev() {
            for (sum, term) in geometry.iter_mut().zip(terms) {
                *sum = *sum * along + term;
            }
        }
        let distance_m = geometry[0].max(0.0).sqrt();
        let intervals = (distance_m / study.profile_step_m()).ceil();
        if distance_m < NEAREST_M || intervals < 3.0 {
            return None;
        }
        let [_, east, north, x1, x2, x3, y1, y2, y3] = geometry.map(|part| part as f32);
        let (base, per_length) = (self.start.floor(), (east * east + north * north).sqrt().recip());
        let first = (self.start - base).as_vec2();
        pieces.push(Piece::new([first.x, x1, x2, x3], [first.y, y1, y2, y3], base));
        Some(Route {
            intervals: intervals as u32,
            spacing_m: (distance_m / intervals) as f32,
            ground_m: study.surface.height_m(column.lat, column.lon) as f32,
            level_offset_m: column.level_offset_m as f32,
            first_level: if stride == 1 { column.first_level as u32 } else { 0 },
            first_piece: pieces.len() as u32 - 1,
            piece_intervals: intervals as u32,
            heading: [east * per_length, north * per_length],
            ..Route::zeroed()
        })
    }
}
