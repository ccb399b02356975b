//! The model in single precision across SIMD lanes, with the instruction set chosen at run time.
//!
//! There are two stages. *Geometry* belongs to a column: its lanes run along the profile, and cells
//! that share their horizons and window share the work. *Loss* has no loops: its lanes are links,
//! from whichever columns filled the batch, so a map of one layer is as well served as a volume.
//!
//! Everything generic over `Simd` must be inlined into a `vectorize` call to get that instruction
//! set. Closures are not reliably inlined, hence the plain loops.

mod batch;
mod combine;
mod diffraction;
mod gather;
mod geometry;
mod horizon;
mod irregularity;
mod lanes;
mod line_of_sight;
mod loss;
mod profile;
mod rays;
mod scatter;
mod trend;

use std::sync::OnceLock;

use fearless_simd::{Level, Simd, dispatch};

use super::column::{Piece, Route};
use super::served::Summary;
use super::source::Constants;
use super::sum::{Code, Departure};
use super::surface::Surface;
use batch::Batch;
pub use combine::{Row as LossRow, Tally};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Stage {
    Route,
    Profile,
    Geometry,
    Loss,
}

/// One emitter's routes to a row of columns.
pub struct Row<'a> {
    pub constants: &'a Constants,
    pub surface: &'a Surface,
    pub levels_m: &'a [f32],
    pub routes: &'a [Route],
    pub pieces: &'a [Piece],
    /// Route `i` at level `l` is written to `l × width + i × stride`.
    pub stride: usize,
    pub width: usize,
    /// Only the benchmark stops early.
    pub last_stage: Stage,
}

/// A thread's scratch memory.
#[derive(Default)]
pub struct Workspace {
    profile: profile::Sampler,
    geometry: geometry::Scratch,
    batch: Batch,
}

/// The widest instruction set of this machine, unless `TROPO_SIMD` asks for `avx2` or `baseline`.
fn level() -> Level {
    static LEVEL: OnceLock<Level> = OnceLock::new();
    *LEVEL.get_or_init(|| match std::env::var("TROPO_SIMD").as_deref() {
        Ok("baseline") => Level::baseline(),
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => Level::new().as_avx2().map_or_else(Level::new, Level::Avx2),
        _ => Level::new(),
    })
}

/// Computes the loss of every cell in the row.
pub fn losses(
    row: &Row,
    workspace: &mut Workspace,
    codes: &mut [Code],
    departures: &mut [Departure],
) {
    dispatch!(level(), simd => row_losses(simd, row, workspace, codes, departures));
}

#[inline(always)]
fn row_losses<S: Simd>(
    simd: S,
    row: &Row,
    workspace: &mut Workspace,
    codes: &mut [Code],
    departures: &mut [Departure],
) {
    let Workspace { profile, geometry, batch } = workspace;
    geometry.resampler.forget();
    for (index, route) in row.routes.iter().enumerate() {
        if (route.first_level as usize) < row.levels_m.len() && row.last_stage > Stage::Route {
            let elevations_m = profile.sample(simd, row, route);
            if row.last_stage == Stage::Profile {
                continue;
            }
            departures[index * row.stride] = geometry::push_links(
                simd,
                row,
                route,
                elevations_m,
                index * row.stride,
                geometry,
                batch,
            );
        }
        if index + 1 == row.routes.len() || !batch.has_room_for(row.levels_m.len()) {
            if row.last_stage == Stage::Loss {
                loss::drain(simd, row.constants, batch, codes);
            }
            batch.clear();
        }
    }
}

pub fn add(row: &LossRow, tally: &mut Tally, part: combine::Part) {
    dispatch!(level(), simd => tally.add(simd, row, part));
}

pub fn finish(row: &LossRow, tally: &mut Tally, summaries: &mut [Summary]) {
    dispatch!(level(), simd => tally.finish(simd, row, summaries));
}

/// Of the machine's own vectors.
pub fn lane_count() -> usize {
    fn count<S: Simd>(_: S) -> usize {
        <S::f32s as fearless_simd::SimdBase<S>>::LEN
    }
    dispatch!(level(), simd => count(simd))
}
