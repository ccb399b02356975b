//! The CPU path: one thread for each coverage, which hands the heavy work to rayon.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::job::{Job, Order};
use crate::coverage::engine::brick::SIDE;
use crate::coverage::engine::cpu::{BrickValues, CpuEngine, ValueLine};
use crate::coverage::engine::planner::Planner;
use crate::volume::feed::Patch;

/// The thread ends when the job is closed.
pub fn start(job: &Arc<Job>) {
    let shared_job = job.clone();
    let run = move || {
        // Else a model that panics would leave its coverage unfinished for ever.
        if catch_unwind(AssertUnwindSafe(|| work(&shared_job))).is_err() {
            shared_job.report().failure = Some("the coverage's thread panicked".to_owned());
        }
    };
    if let Err(error) = std::thread::Builder::new().name("tropo coverage".into()).spawn(run) {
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
            engine.forget_all_but(&order.study, planner.kept_bricks);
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
        let mut progress = |layers| job.report().share_done = planner.share_during(&step, layers);
        let (brick, [width, length, _], feed) = (&step.brick, step.brick.size, &order.feed);
        let encode =
            |line: ValueLine, texels: &mut [u32]| feed.encoding.code_line(line.drawn, texels);
        let encode_and_keep = |line: ValueLine, cells: &mut [[u32; 2]]| {
            let mut texels = [0; SIDE];
            encode(line, &mut texels[..cells.len()]);
            for ((cell, texel), value) in cells.iter_mut().zip(texels).zip(line.values) {
                *cell = [texel, value.to_bits()];
            }
        };
        let summed = if order.keeps_values {
            let summed =
                engine.run(&order.study, &step, &encode_and_keep, &cancelled, &mut progress);
            summed.map(|BrickValues { values: cells, served }| {
                let parts = cells.into_iter().map(|[texel, bits]| (texel, f32::from_bits(bits)));
                let (texels, values): (Vec<u32>, Vec<f32>) = parts.unzip();
                job.keep_values(order, brick, &values);
                BrickValues { values: texels, served }
            })
        } else {
            engine.run(&order.study, &step, &encode, &cancelled, &mut progress)
        };
        if let Some(failure) = order.study.model_failure() {
            job.report().model_failure = Some((order.revision, failure.to_string()));
            // Its layers are unfinished, so the next order starts afresh.
            planner = Planner::default();
            current = None;
            continue;
        }
        job.count_paths(&step);
        if let Some(BrickValues { values, served }) = summed {
            feed.post(Patch {
                corner: brick.corner,
                columns: [width, length],
                texels: values,
                has_gaps: true,
            });
            job.keep_served(brick, served);
        } else if cancelled() {
            continue;
        }
        planner.complete(&step);
        job.note_progress(&planner, order);
    }
}
