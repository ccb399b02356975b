//! Decides what to compute next, for the CPU and the GPU alike.
//!
//! Each brick keeps one layer of path losses per emitter. A change of power, antenna, view or on/off
//! needs only a new sum of them. A move makes one emitter's layers stale: they get a coarse preview
//! everywhere first, and then are refined brick by brick. Bricks beyond the memory budget are
//! streamed: each layer is added as soon as it is computed, and any edit computes them all anew.

use std::collections::HashMap;
use std::sync::Arc;

use super::brick::Brick;
use super::source::{EmitterId, PathBasis, PathKey};
use super::sum::SumPlan;
use crate::coverage::Study;

/// A preview computes one column in each block of this many squared.
pub const PREVIEW_STRIDE: usize = 12;

#[derive(Clone, Copy, PartialEq, Debug)]
enum Detail {
    Preview,
    Full,
}

/// Work on one brick: compute some layers, then perhaps sum them all.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub brick: Brick,
    pub emitters: Vec<(EmitterId, PathKey)>,
    /// 1, or [`PREVIEW_STRIDE`].
    pub stride: usize,
    pub then_sum: bool,
    /// The emitters are all of the sum plan's, in its order, and no layer is kept.
    pub is_streamed: bool,
    /// The planner's epoch when the step was made, and for a streamed step, its count of sum plans.
    epoch: [u64; 2],
}

impl Step {
    /// The columns that it computes for each emitter.
    pub fn block_count(&self) -> usize {
        self.brick.blocks(self.stride).iter().product()
    }
}

#[derive(Clone)]
struct BrickState {
    brick: Brick,
    /// An emitter that is not listed is stale.
    layers: HashMap<EmitterId, Detail>,
    /// The first so many of the needed layers are refined, and the next is not.
    refined: usize,
    needs_sum: bool,
    is_streamed: bool,
}

impl BrickState {
    fn is_refined(&self, id: &EmitterId) -> bool {
        self.layers.get(id) == Some(&Detail::Full)
    }

    fn pass_refined(&mut self, needed: &[EmitterId]) {
        self.refined += needed[self.refined..].iter().take_while(|id| self.is_refined(id)).count();
    }

    fn columns(&self) -> usize {
        self.brick.size[0] * self.brick.size[1]
    }
}

/// A clone can be run ahead, to learn the steps to come.
#[derive(Clone, Default)]
pub struct Planner {
    /// What the layers were computed for.
    basis: Option<PathBasis>,
    keys: HashMap<EmitterId, PathKey>,
    /// As last summed.
    sum_plan: Option<Arc<SumPlan>>,
    /// The emitters that it needs.
    needed: Vec<EmitterId>,
    bricks: Vec<BrickState>,
    /// The first so many are within the budget.
    pub kept_bricks: usize,
    /// Where the search for work starts, so that a stream of edits starves no brick.
    cursor: usize,
    /// Rises whenever all layers are dropped.
    epoch: u64,
    /// Rises whenever the sum changes.
    sum_plans: u64,
    /// Columns to refine since the planner was last idle.
    columns_owed: usize,
    columns_left: usize,
}

impl Planner {
    /// Makes the next update sum every brick anew, for a new texture or a new reader.
    pub fn forget_sums(&mut self) {
        self.sum_plan = None;
    }

    /// Makes the next update drop every layer.
    pub fn forget_layers(&mut self) {
        self.basis = None;
    }

    /// Takes in the study as it now is. Returns whether every stored layer must be dropped.
    pub fn update(&mut self, study: &Study, budget_bytes: usize) -> bool {
        let reset = self.basis.as_ref() != Some(&study.basis);
        if reset {
            self.basis = Some(study.basis.clone());
            let fresh = |brick| BrickState {
                brick,
                layers: HashMap::new(),
                refined: 0,
                needs_sum: true,
                is_streamed: false,
            };
            self.bricks = Brick::all(&study.lattice).map(fresh).collect();
            self.cursor = 0;
            self.columns_owed = 0;
            self.epoch += 1;
        }
        let keys: HashMap<_, _> =
            study.sources.iter().map(|source| (source.id, source.key)).collect();
        let needed = Vec::from_iter(study.sum_plan.terms.iter().map(|term| term.id));
        let unchanged = |id: &EmitterId| keys.contains_key(id) && keys.get(id) == self.keys.get(id);
        let total_changed =
            self.sum_plan.as_deref() != Some(&study.sum_plan) || !needed.iter().all(unchanged);

        let largest = self.bricks[0].brick;
        self.kept_bricks =
            budget_bytes / (largest.layer_bytes() * keys.len() + largest.sum_bytes());
        self.sum_plans += u64::from(total_changed);
        self.columns_left = 0;
        for (index, state) in self.bricks.iter_mut().enumerate() {
            let is_streamed = index >= self.kept_bricks;
            let is_void = std::mem::replace(&mut state.is_streamed, is_streamed) != is_streamed
                || is_streamed && total_changed;
            state.layers.retain(|id, _| unchanged(id) && !is_void);
            state.needs_sum |= total_changed || is_void;
            state.refined = 0;
            state.pass_refined(&needed);
            let unrefined = needed[state.refined..].iter().filter(|id| !state.is_refined(id));
            self.columns_left += unrefined.count() * state.columns();
        }
        self.keys = keys;
        self.needed = needed;
        self.sum_plan = Some(Arc::new(study.sum_plan.clone()));
        self.columns_owed = self.columns_owed.max(self.columns_left);
        reset
    }

    /// The most urgent work, or `None` when the total is final everywhere.
    pub fn next_step(&self) -> Option<Step> {
        let in_turn = || self.bricks[self.cursor..].iter().chain(&self.bricks[..self.cursor]);
        let step = |state: &BrickState, ids: Vec<EmitterId>, stride, then_sum: bool| Step {
            brick: state.brick,
            emitters: ids.into_iter().map(|id| (id, self.keys[&id])).collect(),
            stride,
            then_sum,
            is_streamed: state.is_streamed,
            epoch: [self.epoch, if state.is_streamed { self.sum_plans } else { 0 }],
        };
        if let Some(state) = in_turn().find(|state| state.needs_sum) {
            let stale = self.unrefined(state).filter(|id| !state.layers.contains_key(id));
            return Some(step(state, stale.collect(), PREVIEW_STRIDE, true));
        }
        self.bricks.iter().find_map(|state| {
            let mut unrefined = self.unrefined(state);
            let id = unrefined.next()?;
            Some(if state.is_streamed {
                step(state, self.needed.clone(), 1, true)
            } else {
                step(state, vec![id], 1, unrefined.next().is_none())
            })
        })
    }

    /// Records a step that ran to its end, with no update since it was made.
    pub fn complete(&mut self, step: &Step) {
        let state = &mut self.bricks[step.brick.index];
        let detail = if step.stride == 1 { Detail::Full } else { Detail::Preview };
        for (id, _) in &step.emitters {
            if state.layers.insert(*id, detail) != Some(Detail::Full) && detail == Detail::Full {
                self.columns_left -= state.columns();
            }
        }
        state.pass_refined(&self.needed);
        if step.then_sum {
            state.needs_sum = false;
            self.cursor = (step.brick.index + 1) % self.bricks.len();
        }
        if self.columns_left == 0 {
            self.columns_owed = 0;
        }
    }

    /// From 0 to 1, counting from when the planner was last idle.
    pub fn share_done(&self) -> f64 {
        1.0 - self.columns_left as f64 / self.columns_owed.max(1) as f64
    }

    /// The same, once some layers of a step are done.
    pub fn share_during(&self, step: &Step, layers: usize) -> f64 {
        let columns =
            if step.stride == 1 { layers * step.brick.size[0] * step.brick.size[1] } else { 0 };
        (self.share_done() + columns as f64 / self.columns_owed.max(1) as f64).min(1.0)
    }

    /// Whether every brick shows the last edit, at least as a preview.
    pub fn is_current(&self) -> bool {
        self.bricks.iter().all(|state| !state.needs_sum)
    }

    fn unrefined(&self, state: &BrickState) -> impl Iterator<Item = EmitterId> {
        self.needed[state.refined..].iter().copied().filter(|id| !state.is_refined(id))
    }
}
