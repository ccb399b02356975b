//! Runs the planner's steps on rayon's threads, and keeps the layers of losses.

use std::collections::HashMap;

use bytemuck::Pod;
use rayon::prelude::*;

use super::brick::Brick;
use super::column::BrickGround;
use super::kernel::{self, LossRow, Tally};
use super::layer::Layer;
use super::planner::Step;
use super::source::EmitterId;
use super::sum::Term;
use crate::coverage::served::Summary;
use crate::coverage::{Form, Quantity, Served, Study};

/// What a brick shows.
pub struct BrickValues<T = f32> {
    pub values: Vec<T>,
    pub served: Served,
}

/// The cells of one row and level.
#[derive(Clone, Copy)]
pub struct ValueLine<'a> {
    pub values: &'a [f32],
    /// The same, missing wherever nothing is drawn.
    pub drawn: &'a [f32],
}

/// Encodes a line of values as whoever asked for them keeps them, while they are still in the cache.
pub type Encoder<'a, T> = &'a (dyn Fn(ValueLine, &mut [T]) + Sync);

pub fn as_they_are(line: ValueLine, kept: &mut [f32]) {
    kept.copy_from_slice(line.values);
}

pub fn as_drawn(line: ValueLine, kept: &mut [f32]) {
    kept.copy_from_slice(line.drawn);
}

/// A term, and the version of its layer.
type Summand = (Term, u64);

/// What is kept of a brick within the budget.
struct CachedBrick {
    ground: BrickGround,
    layers: HashMap<EmitterId, Layer>,
    /// Of the last sum.
    summands: Vec<Summand>,
    base: Option<Base>,
}

/// The sum of all but the emitter that was last edited, which is the likeliest to be edited next.
struct Base {
    summands: Vec<Summand>,
    tallies: Vec<Tally>,
    /// Taking a term out again loses the rest wherever that term was far the strongest. It will do for a preview.
    is_exact: bool,
}

#[derive(Default)]
pub struct CpuEngine {
    bricks: HashMap<usize, CachedBrick>,
    /// The one layer that streamed bricks need, and a tally for each of their rows.
    streaming: (Layer, Vec<Tally>),
}

impl CpuEngine {
    /// Frees the layers of emitters that have gone, and of bricks beyond the budget.
    pub fn forget_all_but(&mut self, study: &Study, kept_bricks: usize) {
        self.bricks.retain(|index, _| *index < kept_bricks);
        for kept in self.bricks.values_mut() {
            kept.layers.retain(|id, _| study.source(*id).is_some());
        }
    }

    /// Returns the brick's values if the step sums them. Once `cancelled` says so, it stops
    /// within a row, and the step's layers are left unfinished. `progress` counts its layers.
    pub fn run<T: Pod + Send>(
        &mut self,
        study: &Study,
        step: &Step,
        encoder: Encoder<T>,
        cancelled: &(dyn Fn() -> bool + Sync),
        progress: &mut dyn FnMut(usize),
    ) -> Option<BrickValues<T>> {
        let _span =
            bevy::log::info_span!("coverage step", brick = step.brick.index, stride = step.stride)
                .entered();
        let brick = &step.brick;
        if step.is_streamed {
            return self.stream(study, (brick, step.stride), encoder, cancelled, progress);
        }
        let kept = self.bricks.entry(brick.index).or_insert_with(|| CachedBrick {
            ground: BrickGround::new(study, brick),
            layers: HashMap::new(),
            summands: Vec::new(),
            base: None,
        });
        let is_preview = step.stride > 1 && !step.emitters.is_empty();
        if let ([(id, _)], true) = (&step.emitters[..], is_preview) {
            kept.withdraw(study, brick, *id);
        }
        for source in step.emitters.iter().filter_map(|(id, _)| study.source(*id)) {
            kept.layers.entry(source.id).or_default().compute(
                study,
                source,
                brick,
                step.stride,
                cancelled,
            );
        }
        (step.then_sum && !cancelled()).then(|| kept.sum(study, brick, is_preview, encoder))
    }

    /// Computes and adds one emitter after another, so that its memory does not grow with their number.
    pub fn stream<T: Pod + Send>(
        &mut self,
        study: &Study,
        (brick, stride): (&Brick, usize),
        encoder: Encoder<T>,
        cancelled: &(dyn Fn() -> bool + Sync),
        progress: &mut dyn FnMut(usize),
    ) -> Option<BrickValues<T>> {
        let (ground, (layer, tallies)) = (BrickGround::new(study, brick), &mut self.streaming);
        let rows = Rows::new(study, brick, &ground);
        tallies.resize_with(brick.size[1], Tally::default);
        tallies.iter_mut().enumerate().for_each(|(row, tally)| tally.clear(&rows.row(row)));
        for (done, term) in (1..).zip(&study.sum_plan.terms) {
            layer.compute(study, study.source(term.id)?, brick, stride, cancelled);
            if cancelled() {
                return None;
            }
            tallies
                .par_iter_mut()
                .enumerate()
                .for_each(|(row, tally)| rows.add(row, tally, [(term, &*layer)]));
            progress(done);
        }
        Some(rows.finish(tallies, encoder, |_, summed, tally| std::mem::swap(summed, tally)))
    }
}

impl CachedBrick {
    /// Takes an emitter out of the base, before its layer is overwritten.
    fn withdraw(&mut self, study: &Study, brick: &Brick, id: EmitterId) {
        let Some((base, layer)) =
            self.base.as_mut().zip(self.layers.get(&id)).filter(|_| has_base(study))
        else {
            return;
        };
        let held = base
            .summands
            .iter()
            .position(|(term, version)| (term.id, *version) == (id, layer.version));
        let Some((term, _)) = held.map(|place| base.summands.remove(place)) else { return };
        let (rows, opposite) =
            (Rows::new(study, brick, &self.ground), Term { weight: -term.weight, ..term });
        base.tallies
            .par_iter_mut()
            .enumerate()
            .for_each(|(row, tally)| rows.add(row, tally, [(&opposite, layer)]));
        base.is_exact = false;
    }

    fn sum<T: Pod + Send>(
        &mut self,
        study: &Study,
        brick: &Brick,
        is_preview: bool,
        encoder: Encoder<T>,
    ) -> BrickValues<T> {
        let rows = Rows::new(study, brick, &self.ground);
        let summands = Vec::from_iter(
            study.sum_plan.terms.iter().map(|term| (term.clone(), self.layers[&term.id].version)),
        );
        let before = std::mem::replace(&mut self.summands, summands);
        let part = |(term, _): &'_ Summand| (term.clone(), &self.layers[&term.id]);
        if !has_base(study) {
            self.base = None;
            let parts = Vec::from_iter(self.summands.iter().map(part));
            return rows.finish(&mut vec![(); brick.size[1]], encoder, |row, (), tally| {
                tally.clear(&rows.row(row));
                rows.add(row, tally, parts.iter().map(|(term, layer)| (term, *layer)));
            });
        }
        let base = self.base.get_or_insert_with(|| Base {
            summands: Vec::new(),
            tallies: vec![Tally::default(); brick.size[1]],
            is_exact: false,
        });
        let holds = (base.is_exact || is_preview)
            && !base.summands.is_empty()
            && base.summands.iter().all(|summand| self.summands.contains(summand));
        if !holds {
            base.summands.clear();
        }
        let edited =
            Vec::from_iter(self.summands.iter().filter(|summand| !before.contains(summand)));
        let missing = self.summands.iter().filter(|summand| !base.summands.contains(summand));
        let (apart, joining): (Vec<&Summand>, Vec<_>) =
            missing.partition(|summand| edited == [*summand]);
        let [apart_parts, joining_parts] =
            [&apart, &joining].map(|some| Vec::from_iter(some.iter().copied().map(part)));
        base.summands.extend(joining.into_iter().cloned());
        base.is_exact |= !holds;
        rows.finish(&mut base.tallies, encoder, |row, summed, tally| {
            if !holds {
                summed.clear(&rows.row(row));
            }
            rows.add(row, summed, joining_parts.iter().map(|(term, layer)| (term, *layer)));
            tally.resume(summed);
            rows.add(row, tally, apart_parts.iter().map(|(term, layer)| (term, *layer)));
        })
    }
}

/// Line of sight is a sum too, but of other things from the same terms.
fn has_base(study: &Study) -> bool {
    study.sum_plan.quantity.is_sum() && study.sum_plan.quantity != Quantity::LineOfSight
}

/// A brick, as the kernel combines it.
struct Rows<'a> {
    study: &'a Study,
    brick: &'a Brick,
    ground: &'a BrickGround,
    levels_m: Vec<f32>,
}

impl<'a> Rows<'a> {
    fn new(study: &'a Study, brick: &'a Brick, ground: &'a BrickGround) -> Self {
        Self { study, brick, ground, levels_m: study.levels_m() }
    }

    fn row(&self, row: usize) -> LossRow<'_> {
        let width = self.brick.size[0];
        LossRow {
            sum_plan: &self.study.sum_plan,
            levels_m: &self.levels_m,
            level_offsets_m: &self.ground.level_offsets_m[row * width..][..width],
            first_levels: &self.ground.first_levels[row * width..][..width],
        }
    }

    fn add<'b>(
        &self,
        row: usize,
        tally: &mut Tally,
        parts: impl IntoIterator<Item = (&'b Term, &'b Layer)>,
    ) {
        for (term, layer) in parts {
            let (codes, departures) = layer.row(self.brick, row);
            kernel::add(&self.row(row), tally, (term, codes, departures));
        }
    }

    /// `gather` fills the tally of a row, with that row's one of `states` to hand.
    fn finish<S: Send, T: Pod + Send>(
        &self,
        states: &mut [S],
        encoder: Encoder<T>,
        gather: impl Fn(usize, &mut S, &mut Tally) + Sync,
    ) -> BrickValues<T> {
        let ([width, length, _], levels) = (self.brick.size, self.study.shown.levels().count());
        let mut values = vec![T::zeroed(); width * length * levels];
        let mut summaries = vec![Summary::default(); width * length];
        let mut lines_by_row = Vec::from_iter((0..length).map(|_| Vec::with_capacity(levels)));
        for (line, values) in values.chunks_mut(width).enumerate() {
            lines_by_row[line % length].push(values);
        }
        let rows =
            (lines_by_row, summaries.par_chunks_mut(width), states).into_par_iter().enumerate();
        rows.with_min_len(8).for_each_init(
            Tally::default,
            |tally, (row, (mut lines, summaries, state))| {
                gather(row, state, tally);
                kernel::finish(&self.row(row), tally, summaries);
                if self.study.coverage.view.form == Form::LowestHeight {
                    let height_m = |summary: &Summary| {
                        if summary.count > 0 {
                            self.levels_m[summary.lowest as usize]
                        } else {
                            f32::NAN
                        }
                    };
                    let values = &Vec::from_iter(summaries.iter().map(height_m));
                    return encoder(ValueLine { values, drawn: values }, lines[0]);
                }
                for ((values, drawn), line) in
                    tally.lines().iter().zip(tally.drawn_lines()).zip(lines)
                {
                    encoder(ValueLine { values: &values[..width], drawn: &drawn[..width] }, line);
                }
            },
        );
        BrickValues {
            values,
            served: Served::of_brick(self.study, self.brick, &self.ground.first_levels, &summaries),
        }
    }
}
