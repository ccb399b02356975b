//! The one budget that the blocks of all rasters share.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, Weak};

use super::{Block, Slot, lock};

/// A height may lie between so many blocks, which must not evict one another.
const FEWEST_BLOCKS: usize = 4;

static BUDGET_BYTES: AtomicUsize = AtomicUsize::new(TerrainCache::USUAL_BUDGET_BYTES);
/// It ticks only when a block comes, so that threads which share blocks write nothing.
static CLOCK: AtomicU64 = AtomicU64::new(0);
static ENTRIES: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

/// A full slot. It keeps no raster alive.
struct Entry {
    row: Weak<[Slot]>,
    column: usize,
    bytes: usize,
}

/// The memory for terrain that is read on demand, which is that of large files and of many.
///
/// There is one for the whole process. Beyond its budget, the blocks that were used longest ago go,
/// and are read again if they are needed; the last four always stay. No height depends on it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainCache;

impl TerrainCache {
    /// The budget until another is set.
    pub const USUAL_BUDGET_BYTES: usize = 1_000_000_000;

    /// The most that it holds.
    pub fn budget_bytes() -> usize {
        BUDGET_BYTES.load(Relaxed)
    }

    /// It takes effect at once.
    pub fn set_budget_bytes(bytes: usize) {
        BUDGET_BYTES.store(bytes, Relaxed);
        evict(&mut lock(&ENTRIES));
    }

    /// What it holds now.
    pub fn held_bytes() -> usize {
        held_by(&mut lock(&ENTRIES))
    }
}

#[inline]
pub(super) fn touch(slot: &Slot) {
    let now = CLOCK.load(Relaxed);
    if slot.last_used.load(Relaxed) != now {
        slot.last_used.store(now, Relaxed);
    }
}

pub(super) fn insert(row: &Arc<[Slot]>, column: usize, block: Arc<Block>) {
    let mut entries = lock(&ENTRIES);
    entries.push(Entry { row: Arc::downgrade(row), column, bytes: block.bytes() });
    row[column].block.store(Some(block));
    row[column].last_used.store(CLOCK.fetch_add(2, Relaxed) + 1, Relaxed);
    evict(&mut entries);
}

/// The blocks of a raster that has been dropped went with it.
fn held_by(entries: &mut Vec<Entry>) -> usize {
    entries.retain(|entry| entry.row.strong_count() > 0);
    entries.iter().map(|entry| entry.bytes).sum()
}

fn evict(entries: &mut Vec<Entry>) {
    let mut held_bytes = held_by(entries);
    if held_bytes <= TerrainCache::budget_bytes() {
        return;
    }
    entries.sort_by_cached_key(|entry| {
        std::cmp::Reverse(entry.row.upgrade().map(|row| row[entry.column].last_used.load(Relaxed)))
    });
    while held_bytes > TerrainCache::budget_bytes()
        && entries.len() > FEWEST_BLOCKS
        && let Some(oldest) = entries.pop()
    {
        held_bytes -= oldest.bytes;
        if let Some(row) = oldest.row.upgrade() {
            row[oldest.column].block.store(None);
        }
    }
}
