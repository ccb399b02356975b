//! The mailbox between the main world and whatever computes one coverage.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::GpuStatistics;
use crate::coverage::engine::brick::Brick;
use crate::coverage::engine::planner::{Planner, Step};
use crate::coverage::engine::source::EmitterId;
use crate::coverage::{GpuKernel, Served, Study};
use crate::volume::proxy::TextureFeed;

#[derive(Clone)]
pub struct Order {
    pub study: Arc<Study>,
    pub feed: Arc<TextureFeed>,
    pub keeps_values: bool,
    pub budget_bytes: usize,
    /// Rises with each order.
    pub revision: u64,
}

#[derive(Default)]
pub struct Report {
    /// The last order that was carried out in full.
    pub finished_revision: Option<u64>,
    /// The last that every brick shows, at least as a preview.
    pub shown_revision: Option<u64>,
    pub share_done: f64,
    pub paths_computed: HashMap<EmitterId, u64>,
    /// Every cell's value, if the order keeps them.
    pub values: Vec<f32>,
    /// By brick.
    pub served: BTreeMap<usize, Served>,
    /// Why the job can do nothing more.
    pub failure: Option<String>,
    /// The last order that its model failed on, and why.
    pub model_failure: Option<(u64, String)>,
    /// Why the GPU can do nothing more for the job.
    pub gpu_fault: Option<GpuFault>,
    pub gpu_statistics: GpuStatistics,
}

#[derive(Clone)]
pub struct GpuFault {
    /// What it was computing with.
    pub kernel: Option<GpuKernel>,
    pub cause: String,
}

#[derive(Default)]
struct Inbox {
    /// A newer order replaces one that has not been taken.
    order: Option<Order>,
    closed: bool,
}

/// One coverage on one backend. When that changes, the job is closed and another is made.
#[derive(Default)]
pub struct Job {
    inbox: Mutex<Inbox>,
    posted: Condvar,
    report: Mutex<Report>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

impl Job {
    pub fn post(&self, order: Order) {
        lock(&self.inbox).order = Some(order);
        self.posted.notify_one();
    }

    pub fn close(&self) {
        lock(&self.inbox).closed = true;
        self.posted.notify_one();
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.inbox).closed
    }

    /// Whether a step's losses are no longer wanted. New powers leave them good, if they are kept.
    pub fn outdates(&self, study: &Study, step: &Step) -> bool {
        let inbox = lock(&self.inbox);
        let still_holds = |newer: &Study| {
            let is_wanted = |(id, key): &(EmitterId, _)| {
                newer.source(*id).is_some_and(|source| source.key == *key)
                    && newer.sum_plan.terms.iter().any(|term| term.id == *id)
            };
            newer.basis == study.basis
                && step.emitters.iter().all(is_wanted)
                && (!step.is_streamed || newer.sum_plan == study.sum_plan)
        };
        inbox.closed || inbox.order.as_ref().is_some_and(|order| !still_holds(&order.study))
    }

    /// Whether an order waits, or the job is closed.
    pub fn has_news(&self) -> bool {
        let inbox = lock(&self.inbox);
        inbox.order.is_some() || inbox.closed
    }

    pub fn take_order(&self) -> Option<Order> {
        lock(&self.inbox).order.take()
    }

    pub fn wait_for_news(&self) {
        drop(
            self.posted
                .wait_while(lock(&self.inbox), |inbox| inbox.order.is_none() && !inbox.closed),
        );
    }

    pub fn report(&self) -> MutexGuard<'_, Report> {
        lock(&self.report)
    }

    pub fn count_paths(&self, step: &Step) {
        let paths = step.block_count();
        let mut report = self.report();
        step.emitters
            .iter()
            .for_each(|(id, _)| *report.paths_computed.entry(*id).or_default() += paths as u64);
    }

    /// Hands an order to the planner. Returns whether every stored layer must be dropped.
    pub fn plan(&self, planner: &mut Planner, before: Option<&Order>, order: &Order) -> bool {
        if before.is_none_or(|before| {
            !Arc::ptr_eq(&before.feed, &order.feed) || order.keeps_values && !before.keeps_values
        }) {
            planner.forget_sums();
        }
        let (reset, mut report) = (planner.update(&order.study, order.budget_bytes), self.report());
        if reset {
            report.served.clear();
        }
        if reset || !order.keeps_values {
            report.values = Vec::new();
        }
        reset
    }

    pub fn note_progress(&self, planner: &Planner, order: &Order) {
        let mut report = self.report();
        report.share_done = planner.share_done();
        report.shown_revision = planner.is_current().then_some(order.revision);
    }

    pub fn keep_served(&self, brick: &Brick, served: Served) {
        self.report().served.insert(brick.index, served);
    }

    pub fn keep_values(&self, order: &Order, brick: &Brick, values: &[f32]) {
        if order.keeps_values {
            let (mut report, lattice) = (self.report(), &order.study.shown);
            report.values.resize(lattice.cell_count(), f32::NAN);
            brick.paste(values, lattice, &mut report.values);
        }
    }
}
