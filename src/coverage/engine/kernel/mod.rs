//! What every model's kernel is made of: single precision across SIMD lanes, with the instruction
//! set chosen at run time.
//!
//! Everything generic over `Simd` must be inlined into a `dispatch!` to get that instruction set.
//! Closures are not reliably inlined, hence the plain loops.

pub mod by_column;
mod combine;
pub mod gather;
pub mod horizon;
pub mod lanes;
pub mod profile;
mod rays;
pub mod sightline;
pub mod trend;

use std::any::Any;
use std::sync::OnceLock;

use fearless_simd::{Level, Simd, dispatch};

use super::column::{Piece, Route};
use super::sum::{Code, Departure};
use super::surface::Surface;
use crate::coverage::served::Summary;
use crate::itm::Link;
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
    /// The receiver's height is a placeholder.
    pub link: &'a Link,
    /// Under the emitter.
    pub ground_m: f32,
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

/// A row, and where its results go.
pub struct RowJob<'a> {
    pub(crate) row: Row<'a>,
    pub(crate) workspace: &'a mut Workspace,
    pub(crate) codes: &'a mut [Code],
    pub(crate) departures: &'a mut [Departure],
}

/// A thread's scratch memory, of whichever type the model's kernel asks for.
#[derive(Default)]
pub struct Workspace(Option<Box<dyn Any>>);

impl Workspace {
    pub fn get<T: Default + 'static>(&mut self) -> &mut T {
        self.0.take_if(|scratch| !(**scratch).is::<T>());
        let scratch = self.0.get_or_insert_with(|| Box::<T>::default());
        scratch.downcast_mut().expect("any other type was dropped")
    }
}

/// The widest instruction set of this machine, unless `TROPO_SIMD` asks for `avx2` or `baseline`.
pub fn level() -> Level {
    static LEVEL: OnceLock<Level> = OnceLock::new();
    *LEVEL.get_or_init(|| match std::env::var("TROPO_SIMD").as_deref() {
        Ok("baseline") => Level::baseline(),
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => Level::new().as_avx2().map_or_else(Level::new, Level::Avx2),
        _ => Level::new(),
    })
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
