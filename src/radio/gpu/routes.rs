//! Looks ahead in a coverage's plan, and has rayon build the routes that its next steps need.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use bytemuck::{Pod, Zeroable};

use super::background::Background;
use super::grounds::Grounds;
use crate::coverage::Study;
use crate::coverage::engine::column::{Piece, Route};
use crate::coverage::engine::fan::extend_routes;
use crate::coverage::engine::planner::{Planner, Step};
use crate::coverage::models::itm::constants::Constants;

/// Two whole workgroups, so that no lane or thread of a software driver idles.
const CHUNK_ROUTES: usize = 128;
/// See [`block_in_strips`].
const STRIP_ROWS: usize = 4;
/// One task builds chunks until it has so many routes.
const TASK_ROUTES: usize = 256;
/// The profiles of so many routes lie together. Mirrors `shaders/itm/batch.wgsl`.
const BUNDLE: usize = 8;
/// What a cell costs, in profile samples: its loss, and its share of the windows.
const CELL_COST: usize = 40;
/// Routes are built for so many frames, which is enough for an allowance that doubles.
const FRAMES_AHEAD: f64 = 2.5;
const LEAST_ROUTES_AHEAD: usize = 1024;
const MOST_BYTES_AHEAD: usize = 128 << 20;
const MOST_STEPS_AHEAD: usize = 8192;

/// A route, and where its inputs and results are. Mirrors `Task` in `shaders/itm/batch.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Task {
    pub route: Route,
    pub source: u32,
    pub first_sample: u32,
    pub first_word: u32,
    pub layer_columns: u32,
}

/// One emitter's routes to some of a brick's columns. Its tasks count from its own start, and its layer's.
pub struct Chunk {
    pub constants: Constants,
    pub tasks: Vec<Task>,
    pub pieces: Vec<Piece>,
    /// The room that its profiles take.
    pub samples: usize,
    pub most_intervals: usize,
    pub work: f64,
}

/// A place in a step's layers.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Place {
    pub emitter: usize,
    pub block: usize,
}

impl Place {
    /// Passes over the chunk that starts here, and returns its number of routes.
    pub fn pass_chunk(&mut self, step: &Step) -> usize {
        let count = CHUNK_ROUTES.min(step.block_count() - self.block);
        self.block += count;
        if self.block == step.block_count() {
            *self = Self { emitter: self.emitter + 1, block: 0 };
        }
        count
    }
}

/// Blocks are taken across strips of a few rows. Routes that run side by side then end close
/// together, so they read the same terrain, and their loops are as long.
fn block_in_strips(index: usize, [across, along]: [usize; 2]) -> [usize; 2] {
    let first_row = index / (STRIP_ROWS * across) * STRIP_ROWS;
    let (rows, within) = (STRIP_ROWS.min(along - first_row), index - first_row * across);
    [within / rows, first_row + within % rows]
}

impl Chunk {
    fn new(study: &Study, step: &Step, place: Place) -> Self {
        let source = study.source(step.emitters[place.emitter].0).expect("the plan is the study's");
        let size = step.brick.blocks(step.stride);
        let indices = place.block..step.block_count().min(place.block + CHUNK_ROUTES);
        let blocks = Vec::from_iter(indices.map(|index| block_in_strips(index, size)));
        let (mut tasks, mut pieces) = (vec![Task::zeroed(); blocks.len()], Vec::new());
        // Routes are quickest to build a row at a time.
        let mut order = Vec::from_iter(0..blocks.len());
        order.sort_by_key(|index| blocks[*index][1]);
        let mut routes = Vec::new();
        for row in order.chunk_by(|a, b| blocks[*a][1] == blocks[*b][1]) {
            let [west, north] = blocks[row[0]];
            let (brick, span) = ((&step.brick, step.stride), (west..west + row.len(), north));
            extend_routes(study, source, brick, span, &mut routes, &mut pieces);
            for ((east, index), route) in (west..).zip(row).zip(routes.drain(..)) {
                tasks[*index] = Task {
                    route,
                    first_word: (north * size[0] + east) as u32,
                    layer_columns: step.block_count() as u32,
                    ..Task::zeroed()
                };
            }
        }
        let intervals = |task: &Task| task.route.intervals as usize;
        let mut samples = 0;
        for bundle in tasks.chunks_mut(BUNDLE) {
            for (lane, task) in bundle.iter_mut().enumerate() {
                task.first_sample = (samples + lane) as u32;
            }
            samples += BUNDLE * (bundle.iter().map(intervals).max().unwrap_or(0) + 1);
        }
        let cells = tasks.len() * step.brick.size[2];
        Self {
            constants: Constants::new(&source.link, source.ground_m as f32),
            samples,
            most_intervals: tasks.iter().map(intervals).max().unwrap_or(0),
            work: (tasks.iter().map(intervals).sum::<usize>() + CELL_COST * cells) as f64,
            tasks,
            pieces,
        }
    }
}

/// What the routes so far have been like, for how many to build ahead.
#[derive(Clone, Copy, Default)]
struct Typical {
    work: f64,
    most_bytes: usize,
}

#[derive(Default)]
pub struct Lookahead {
    /// As it will be once all the steps are done.
    planner: Planner,
    steps: VecDeque<Arc<Step>>,
    /// The first chunk of the last step that nobody builds yet.
    unordered: Place,
    /// The steps' chunks, in order: those that are built, then the others.
    built: VecDeque<Chunk>,
    building: VecDeque<Background<Vec<Chunk>>>,
    routes_ahead: usize,
    typical: Option<Typical>,
}

impl Lookahead {
    /// Drops all that was built ahead.
    pub fn restart(&mut self, planner: &Planner) {
        *self = Self { planner: planner.clone(), typical: self.typical, ..Self::default() };
    }

    /// Takes up a new plan, if that begins with the same steps.
    pub fn carries_over(&mut self, planner: &Planner) -> bool {
        let mut planner = planner.clone();
        for step in &self.steps {
            if planner.next_step().as_ref() != Some(&**step) {
                return false;
            }
            planner.complete(step);
        }
        self.planner = planner;
        true
    }

    pub fn step(&self) -> Option<&Arc<Step>> {
        self.steps.front()
    }

    pub fn end_step(&mut self) {
        self.steps.pop_front();
    }

    /// Orders what is missing for the next frames, if each does so much work.
    pub fn refill(&mut self, study: &Arc<Study>, grounds: &mut Grounds, work_a_frame: f64) {
        let wanted = self.typical.map_or(0, |Typical { work, most_bytes }| {
            ((FRAMES_AHEAD * work_a_frame / work) as usize).min(MOST_BYTES_AHEAD / most_bytes)
        });
        let (mut orders, mut ordered_routes) = (Vec::<(Arc<Step>, Place)>::new(), 0);
        while self.routes_ahead < wanted.max(LEAST_ROUTES_AHEAD) {
            let Some(step) = self.step_with_unordered_chunk(study, grounds) else { break };
            // A preview must not wait for a refinement.
            let ends_previews = orders.last().is_some_and(|(last, _)| last.stride != step.stride);
            if ordered_routes >= TASK_ROUTES || ends_previews {
                self.build(study, std::mem::take(&mut orders));
                ordered_routes = 0;
            }
            orders.push((step.clone(), self.unordered));
            let count = self.unordered.pass_chunk(&step);
            ordered_routes += count;
            self.routes_ahead += count;
        }
        if !orders.is_empty() {
            self.build(study, orders);
        }
    }

    fn step_with_unordered_chunk(
        &mut self,
        study: &Arc<Study>,
        grounds: &mut Grounds,
    ) -> Option<Arc<Step>> {
        while self.steps.back().is_none_or(|last| self.unordered.emitter == last.emitters.len()) {
            let step = self.planner.next_step().filter(|_| self.steps.len() < MOST_STEPS_AHEAD)?;
            self.planner.complete(&step);
            grounds.order(study, &step.brick);
            self.steps.push_back(Arc::new(step));
            self.unordered = Place::default();
        }
        self.steps.back().cloned()
    }

    fn build(&mut self, study: &Arc<Study>, orders: Vec<(Arc<Step>, Place)>) {
        let study = study.clone();
        self.building.push_back(Background::spawn(move || {
            orders.iter().map(|(step, place)| Chunk::new(&study, step, *place)).collect()
        }));
    }

    /// The next chunk, if it is built by the deadline and is wanted.
    pub fn take_chunk_if(
        &mut self,
        deadline: Instant,
        is_wanted: impl FnOnce(&Chunk) -> bool,
    ) -> Result<Option<Chunk>, String> {
        if self.built.is_empty()
            && let Some(task) = self.building.front()
            && let Some(chunks) = task.take(deadline)?
        {
            self.built = chunks.into();
            self.building.pop_front();
        }
        let Some(chunk) = self.built.pop_front_if(|chunk| is_wanted(chunk)) else {
            return Ok(None);
        };
        let count = chunk.tasks.len();
        let bytes = size_of::<Task>() + size_of_val(&chunk.pieces[..]) / count;
        let most_bytes = self.typical.unwrap_or_default().most_bytes.max(bytes);
        self.typical = Some(Typical { work: chunk.work / count as f64, most_bytes });
        self.routes_ahead -= count;
        Ok(Some(chunk))
    }
}
