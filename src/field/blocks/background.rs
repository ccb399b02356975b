//! Reads the blocks that a frame has asked for and could not wait for.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use super::{BlockStore, Keep, lock};

/// A block that was evicted is read again only after this, and after twice as long each further
/// time. So a view that needs more than the budget still comes to rest.
const FIRST_PAUSE: Duration = Duration::from_secs(1);

static QUEUE: Mutex<Queue> = Mutex::new(Queue { jobs: Vec::new(), has_worker: false });

struct Queue {
    /// Each is a store and a sample. The newest is taken first, since it is where the user now looks.
    jobs: Vec<(Weak<BlockStore>, [usize; 2])>,
    has_worker: bool,
}

#[derive(Default)]
pub(super) struct Requests {
    /// By each block's first sample.
    history: Mutex<HashMap<[usize; 2], History>>,
    asked: AtomicU64,
    answered: AtomicU64,
}

#[derive(Default)]
struct History {
    is_queued: bool,
    times_read: u32,
    rests_until: Option<Instant>,
}

impl BlockStore {
    /// Has the finest level's block for a sample read on another thread.
    pub fn request(self: &Arc<Self>, sample: [usize; 2]) {
        let (row, column) = self.levels[0].slot_of(sample);
        let slot = &row[column];
        if slot.block.load().is_some() || slot.failure.try_lock().is_ok_and(|error| error.is_some())
        {
            return;
        }
        let first = self.levels[0].window_of(sample).first;
        let mut all = lock(&self.requests.history);
        let history = all.entry(first).or_default();
        if history.is_queued || history.rests_until.is_some_and(|end| Instant::now() < end) {
            return;
        }
        history.is_queued = true;
        self.requests.asked.fetch_add(1, SeqCst);
        let mut queue = lock(&QUEUE);
        queue.jobs.push((Arc::downgrade(self), first));
        if !queue.has_worker {
            let worker = std::thread::Builder::new().name("terrain blocks".to_owned());
            queue.has_worker = worker.spawn(work).is_ok();
        }
    }

    /// How many blocks were [requested](Self::request).
    pub fn requested(&self) -> u64 {
        self.requests.asked.load(SeqCst)
    }

    /// How many of those have come or failed.
    pub fn answered(&self) -> u64 {
        self.requests.answered.load(SeqCst)
    }
}

fn next_job() -> Option<(Weak<BlockStore>, [usize; 2])> {
    let mut queue = lock(&QUEUE);
    let job = queue.jobs.pop();
    queue.has_worker = job.is_some();
    job
}

fn work() {
    while let Some((store, first)) = next_job() {
        let Some(store) = store.upgrade() else { continue };
        // A failure is in the store's notes, and a panic must not leave the app waiting for ever.
        std::panic::catch_unwind(|| store.block(0, first, Keep::Yes).is_ok()).ok();
        if let Some(history) = lock(&store.requests.history).get_mut(&first) {
            history.is_queued = false;
            let pause = FIRST_PAUSE * (1 << history.times_read.min(12));
            history.rests_until = Some(Instant::now() + pause);
            history.times_read += 1;
        }
        store.requests.answered.fetch_add(1, SeqCst);
    }
}
