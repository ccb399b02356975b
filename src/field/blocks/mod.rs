//! Rasters that stay in their files until they are needed.
//!
//! # How it works
//!
//! A [`BlockStore`] is a pyramid of *levels*: the raster, the overviews that its file has, and then
//! copies that keep every fourth sample of the last. Each level is cut into *blocks*, and a modest
//! file is one block. A block is read when it is first touched, by one thread while the others wait,
//! and stays in its *slot* until the [`TerrainCache`] evicts it. Looking into a full slot takes no
//! lock. What a block holds depends on its file alone, so no height depends on the order of reads.
//! A block that could not be read is not tried again, and its error stays in the store's [`Notes`].

mod background;
mod block;
mod cache;
mod cursor;
mod level;

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) use block::{Block, Surface, Tap, Window, blend};
pub use cache::TerrainCache;
pub(crate) use cursor::Cursor;
pub(crate) use level::Layout;
use level::{Level, Slot};

use crate::FileError;

/// Given a level that the file has, and one of its blocks.
type Reader = dyn Fn(usize, Window, &Notes) -> Result<Block, FileError> + Send + Sync;

thread_local! {
    static IS_READING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is reading a block. It must then leave rayon alone, whose other threads may
/// all be waiting for that block.
pub(crate) fn is_reading_block() -> bool {
    IS_READING.get()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What has come to light since a file was opened.
#[derive(Default)]
pub(crate) struct Notes {
    warnings: Mutex<Vec<String>>,
    failure: OnceLock<FileError>,
}

impl Notes {
    /// Each is kept once.
    pub fn warn(&self, warning: String) {
        let mut warnings = lock(&self.warnings);
        if let Err(place) = warnings.binary_search(&warning) {
            warnings.insert(place, warning);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).clone()
    }

    pub fn failure(&self) -> Option<&FileError> {
        self.failure.get()
    }
}

/// Whether a block that is read stays in the cache.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Yes,
    No,
}

pub(crate) struct BlockStore {
    levels: Vec<Level>,
    /// So many of the levels come from the reader.
    stored_levels: usize,
    reader: Box<Reader>,
    pub notes: Notes,
    requests: background::Requests,
}

// A reader that panics leaves its slot empty.
impl UnwindSafe for BlockStore {}
impl RefUnwindSafe for BlockStore {}

impl BlockStore {
    /// `layouts` are of the raster and then of its overviews, finest first.
    pub fn new(
        layouts: &[Layout],
        reader: impl Fn(usize, Window, &Notes) -> Result<Block, FileError> + Send + Sync + 'static,
    ) -> Self {
        let mut levels =
            Vec::from_iter(layouts.iter().map(|layout| Level::stored(layout, layouts[0].size)));
        while let Some(coarser) = levels.last().and_then(Level::decimated) {
            levels.push(coarser);
        }
        Self {
            levels,
            stored_levels: layouts.len(),
            reader: Box::new(reader),
            notes: Notes::default(),
            requests: background::Requests::default(),
        }
    }

    pub fn level(&self, level: usize) -> &Level {
        &self.levels[level]
    }

    pub fn stored_levels(&self) -> usize {
        self.stored_levels
    }

    /// The coarsest level whose samples are at most so many of the finest apart.
    pub fn level_for(&self, stride: f64) -> usize {
        self.levels.iter().rposition(|level| level.stride() <= stride).unwrap_or(0)
    }

    /// Whether the raster is one block.
    pub fn is_whole(&self) -> bool {
        self.levels[0].windows().nth(1).is_none()
    }

    /// Of its blocks that are in the cache.
    pub fn bytes(&self) -> usize {
        self.levels.iter().map(Level::bytes).sum()
    }

    /// The block that holds a sample.
    pub fn block(
        &self,
        level: usize,
        sample: [usize; 2],
        keep: Keep,
    ) -> Result<Arc<Block>, FileError> {
        let (row, column) = self.levels[level].slot_of(sample);
        let slot: &Slot = &row[column];
        cache::touch(slot);
        if let Some(block) = slot.block.load_full() {
            return Ok(block);
        }
        let mut failure = lock(&slot.failure);
        if let Some(block) = slot.block.load_full() {
            return Ok(block);
        } else if let Some(error) = &*failure {
            return Err(FileError::clone(error));
        }
        let was_reading = IS_READING.replace(true);
        let outcome = self.read(level, self.levels[level].window_of(sample));
        IS_READING.set(was_reading);
        let block = Arc::new(outcome.inspect_err(|error| {
            *failure = Some(Box::new(error.clone()));
            self.notes.failure.get_or_init(|| error.clone());
        })?);
        if keep == Keep::Yes {
            cache::insert(row, column, block.clone());
        }
        Ok(block)
    }

    fn read(&self, level: usize, window: Window) -> Result<Block, FileError> {
        if level < self.stored_levels {
            let _span = bevy::log::info_span!("read terrain block").entered();
            return (self.reader)(level, window, &self.notes);
        }
        let finer = &self.levels[level - 1];
        let [columns, rows] = [0, 1].map(|axis| {
            Vec::from_iter(window.span(axis).map(|index| finer.kept_by_coarser(axis, index)))
        });
        // A look from afar must not fill the cache with detail.
        let keep = if level == 1 { Keep::No } else { Keep::Yes };
        Ok(Block::new(window, self.gather(level - 1, &columns, &rows, keep)?))
    }

    /// The samples where some columns and rows cross, row by row. Both must be in order.
    pub fn gather(
        &self,
        level: usize,
        columns: &[usize],
        rows: &[usize],
        keep: Keep,
    ) -> Result<Vec<f32>, FileError> {
        let (grid, width) = (&self.levels[level], columns.len());
        let mut values = vec![f32::NAN; width * rows.len()];
        let mut rows_done = 0;
        for rows in rows.chunk_by(|a, b| grid.are_in_one_block(1, *a, *b)) {
            let mut columns_done = 0;
            for columns in columns.chunk_by(|a, b| grid.are_in_one_block(0, *a, *b)) {
                let block = self.block(level, [columns[0], rows[0]], keep)?;
                for (row, target) in rows.iter().zip(values.chunks_mut(width).skip(rows_done)) {
                    let source = block.row(Surface::Top, *row);
                    for (value, column) in target[columns_done..].iter_mut().zip(columns) {
                        *value = source[column - block.window.first[0]];
                    }
                }
                columns_done += columns.len();
            }
            rows_done += rows.len();
        }
        Ok(values)
    }

    /// The four samples from one on, if they are in the cache.
    #[inline]
    pub fn resident_quad(
        &self,
        level: usize,
        surface: Surface,
        corner @ [x, y]: [usize; 2],
    ) -> Option<[f32; 4]> {
        let look_up = |sample: [usize; 2]| {
            let (row, column) = self.levels[level].slot_of(sample);
            cache::touch(&row[column]);
            row[column].block.load()
        };
        if let Some(quad) = look_up(corner).as_ref()?.quad(surface, corner) {
            return Some(quad);
        }
        let value = |sample| Some(look_up(sample).as_ref()?.value(surface, sample));
        Some([value(corner)?, value([x + 1, y])?, value([x, y + 1])?, value([x + 1, y + 1])?])
    }

    pub fn level_count(&self) -> usize {
        self.levels.len()
    }
}
