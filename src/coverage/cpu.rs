//! Runs the planner's steps on rayon's threads, and keeps the layers of losses.

use std::collections::HashMap;

use rayon::prelude::*;

use super::brick::Brick;
use super::column::{BrickGround, Route};
use super::kernel::{self, Workspace};
use super::planner::Step;
use super::served::Summary;
use super::source::{EmitterId, Source};
use super::sum::{Code, Departure};
use super::{Form, Served, Study};

/// One emitter's paths to a brick.
struct Layer {
    /// East, then up, then north, so that each row of columns is one thread's own.
    codes: Vec<Code>,
    departures: Vec<Departure>,
}

/// What a brick shows.
pub struct BrickValues {
    pub values: Vec<f32>,
    pub served: Served,
}

#[derive(Default)]
pub struct CpuEngine {
    /// By brick and emitter.
    layers: HashMap<(usize, EmitterId), Layer>,
    grounds: HashMap<usize, BrickGround>,
}

impl CpuEngine {
    /// Frees the layers of emitters that have gone.
    pub fn forget_all_but(&mut self, study: &Study) {
        self.layers.retain(|(_, id), _| study.source(*id).is_some());
    }

    /// Returns the brick's values if the step sums them. Once `cancelled` says so, it stops
    /// within a row, and the step's layers are left unfinished.
    pub fn run(
        &mut self,
        study: &Study,
        step: &Step,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Option<BrickValues> {
        let brick = &step.brick;
        for source in step.emitters.iter().filter_map(|(id, _)| study.source(*id)) {
            let layer = self.layers.entry((brick.index, source.id)).or_insert_with(|| Layer {
                codes: vec![0; brick.cell_count()],
                departures: vec![[0.0; 4]; brick.size[0] * brick.size[1]],
            });
            layer.compute(study, source, brick, step.stride, cancelled);
        }
        let values = (step.then_sum && !cancelled()).then(|| self.sum(study, brick))?;
        if step.then_release {
            self.layers.retain(|(index, _), _| *index != brick.index);
            self.grounds.remove(&brick.index);
        }
        Some(values)
    }

    fn sum(&mut self, study: &Study, brick: &Brick) -> BrickValues {
        let ([width, length, levels], recipe) = (brick.size, &study.recipe);
        let ground =
            self.grounds.entry(brick.index).or_insert_with(|| BrickGround::new(study, brick));
        let mut values = vec![f32::NAN; brick.cell_count()];
        let mut summaries = vec![Summary::default(); width * length];
        let mut lines_by_row: Vec<Vec<&mut [f32]>> =
            (0..length).map(|_| Vec::with_capacity(levels)).collect();
        for (line, values) in values.chunks_mut(width).enumerate() {
            lines_by_row[line % length].push(values);
        }
        let layers =
            Vec::from_iter(recipe.terms.iter().map(|own| &self.layers[&(brick.index, own.id)]));
        let (levels_m, row_cells) = (study.levels_m(), width * levels);
        let rows = lines_by_row.into_par_iter().zip(summaries.par_chunks_mut(width)).enumerate();
        rows.filter(|_| !layers.is_empty()).for_each_init(
            Vec::new,
            |tallies, (row, (mut lines, summaries))| {
                let columns = row * width..(row + 1) * width;
                let own = layers.iter().map(|layer| {
                    (
                        &layer.codes[row * row_cells..][..row_cells],
                        &layer.departures[columns.clone()],
                    )
                });
                let job = kernel::LossRow {
                    recipe,
                    layers: &Vec::from_iter(own),
                    levels_m: &levels_m,
                    level_offsets_m: &ground.level_offsets_m[columns.clone()],
                };
                kernel::values(&job, tallies, &mut lines);
                for (east, buried) in ground.first_levels[columns].iter().enumerate() {
                    lines[..*buried as usize].iter_mut().for_each(|line| line[east] = f32::NAN);
                }
                Summary::of_row(&lines, recipe.threshold, summaries);
            },
        );
        if study.coverage.view.form == Form::LowestHeight {
            let height_m = |own: &Summary| {
                if own.count > 0 { levels_m[own.lowest as usize] } else { f32::NAN }
            };
            values = summaries.iter().map(height_m).collect();
        }
        BrickValues {
            values,
            served: Served::of_brick(study, brick, &ground.first_levels, &summaries),
        }
    }
}

impl Layer {
    fn compute(
        &mut self,
        study: &Study,
        source: &Source,
        brick: &Brick,
        stride: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) {
        let ([width, _, levels], levels_m) = (brick.size, study.levels_m());
        let bands = self
            .codes
            .par_chunks_mut(width * levels * stride)
            .zip(self.departures.par_chunks_mut(width * stride));
        bands.enumerate().for_each_init(Workspace::default, |workspace, (north, band)| {
            if cancelled() {
                return;
            }
            let mut pieces = Vec::new();
            let route = |east| {
                Route::new(study, source, brick.column([east, north], stride), stride, &mut pieces)
            };
            let routes: Vec<_> = (0..brick.blocks(stride)[0]).map(route).collect();
            let job = kernel::Row {
                constants: &source.constants,
                surface: &study.surface,
                levels_m: &levels_m,
                routes: &routes,
                pieces: &pieces,
                stride,
                width,
            };
            let (codes, departures) = band;
            kernel::losses(&job, workspace, &mut codes[..width * levels], departures);
            if stride > 1 {
                spread(codes, width, levels, stride);
                spread(departures, width, 1, stride);
            }
        });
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
