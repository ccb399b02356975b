//! One emitter's paths to a brick, computed on the CPU.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::brick::Brick;
use super::fan::extend_routes;
use super::kernel::{self, RowJob, Stage, Workspace};
use super::source::Source;
use super::sum::{Code, Departure};
use crate::coverage::Study;

#[derive(Default)]
pub struct Layer {
    /// East, then up, then north, so that each row of columns is one thread's own.
    codes: Vec<Code>,
    departures: Vec<Departure>,
    /// No two computations have the same.
    pub version: u64,
}

impl Layer {
    pub fn row(&self, brick: &Brick, row: usize) -> (&[Code], &[Departure]) {
        let [width, _, levels] = brick.size;
        (
            &self.codes[row * width * levels..][..width * levels],
            &self.departures[row * width..][..width],
        )
    }

    pub fn compute(
        &mut self,
        study: &Study,
        source: &Source,
        brick: &Brick,
        stride: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) {
        self.compute_up_to(Stage::Loss, study, source, brick, stride, cancelled);
    }

    pub fn compute_up_to(
        &mut self,
        last_stage: Stage,
        study: &Study,
        source: &Source,
        brick: &Brick,
        stride: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) {
        static COMPUTED: AtomicU64 = AtomicU64::new(0);
        let ([width, length, levels], levels_m) = (brick.size, study.levels_m());
        self.version = COMPUTED.fetch_add(1, Ordering::Relaxed);
        self.codes.resize(brick.cell_count(), 0);
        self.departures.resize(width * length, [0.0; 4]);
        let bands = self
            .codes
            .par_chunks_mut(width * levels * stride)
            .zip(self.departures.par_chunks_mut(width * stride));
        bands.enumerate().for_each_init(
            Workspace::default,
            |workspace, (north, (codes, departures))| {
                if cancelled() || study.model_failure().is_some() {
                    return;
                }
                let across = brick.blocks(stride)[0];
                let (mut routes, mut pieces) =
                    (Vec::with_capacity(across), Vec::with_capacity(across));
                let blocks = (0..across, north);
                extend_routes(study, source, (brick, stride), blocks, &mut routes, &mut pieces);
                let row = kernel::Row {
                    link: &source.link,
                    ground_m: source.ground_m as f32,
                    surface: &study.surface,
                    levels_m: &levels_m,
                    routes: &routes,
                    pieces: &pieces,
                    stride,
                    width,
                    last_stage,
                };
                let job =
                    RowJob { row, workspace, codes: &mut codes[..width * levels], departures };
                if let Err(invalid) = study.model.row(job) {
                    study.failure.get_or_init(|| invalid);
                }
                if stride > 1 {
                    spread(codes, width, levels, stride);
                    spread(departures, width, 1, stride);
                }
            },
        );
    }
}

/// Copies the first column of each block in a band's first row over the whole block.
fn spread<T: Copy>(band: &mut [T], width: usize, lines: usize, stride: usize) {
    let (row, copies) = band.split_at_mut(width * lines);
    for block in row.chunks_mut(width).flat_map(|line| line.chunks_mut(stride)) {
        block.fill(block[0]);
    }
    copies.chunks_mut(width * lines).for_each(|copy| copy.copy_from_slice(row));
}
