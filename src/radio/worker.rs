//! The CPU path: one thread for each coverage, which hands the heavy work to rayon.

use std::sync::Arc;

use super::job::{Job, Order};
use crate::coverage::cpu::{BrickValues, CpuEngine};
use crate::coverage::planner::Planner;

/// The thread ends when the job is closed.
pub fn start(job: &Arc<Job>) {
    let own = job.clone();
    if let Err(error) =
        std::thread::Builder::new().name("tropo coverage".into()).spawn(move || work(&own))
    {
        job.report().failure =
            Some(format!("no thread could be started for the coverage: {error}"));
    }
}

fn work(job: &Job) {
    let (mut planner, mut engine) = (Planner::default(), CpuEngine::default());
    let mut current: Option<Order> = None;
    while !job.is_closed() {
        if let Some(order) = job.take_order() {
            if job.plan(&mut planner, current.as_ref(), &order) {
                engine = CpuEngine::default();
            }
            engine.forget_all_but(&order.study);
            current = Some(order);
        }
        let Some((order, step)) = current.as_ref().zip(planner.next_step()) else {
            job.report().finished_revision = current.as_ref().map(|order| order.revision);
            job.wait_for_news();
            continue;
        };
        // Previews are quick, and a drag would never show one if each move cancelled the last.
        let cancelled =
            || if step.stride == 1 { job.outdates(&order.study, &step) } else { job.is_closed() };
        let summed = engine.run(&order.study, &step, &cancelled);
        job.count_paths(&step);
        if let Some(BrickValues { values, served }) = summed {
            let (brick, [width, length, _]) = (&step.brick, step.brick.size);
            order.feed.write(brick.corner, [width, length], &values);
            job.keep_values(order, brick, &values);
            job.keep_served(brick, served);
        } else if cancelled() {
            continue;
        }
        planner.complete(&step);
        job.report().share_done = planner.share_done();
    }
}
