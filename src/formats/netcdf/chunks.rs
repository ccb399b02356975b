//! Reading from chunks that span many steps.
//!
//! The NetCDF library's default chunks cut every dimension alike, so one step of a long run touches
//! a third or so of the file. That outgrows any cache in memory, and each step would decode it all
//! again. So such chunks are decoded once into a temporary file, and steps are read from there.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use hdf5_reader::Hdf5File;
use netcdf_reader::{NcVariable, Storage};

use crate::formats::FileError;

/// The temporary file starts afresh when it would outgrow both this and so many times what one read
/// touches: a step of a field also needs the pressure, the temperature and the humidity.
const DEFAULT_SPOOL_BYTES: u64 = 1 << 30;
const KEPT_READS: u64 = 5;
const MAX_SPOOL_BYTES: u64 = 32 << 30;
/// Smaller chunks are many, and cheap to decode again.
const MAX_TOUCHED_CHUNKS: u64 = 1 << 16;
const MAX_CHUNK_VALUES: u64 = 1 << 26;
const VALUE_BYTES: u64 = size_of::<f32>() as u64;

type Decode<'a> = dyn Fn(&[Range<u64>]) -> Result<Vec<f32>, FileError> + 'a;

/// The chunks of one file.
pub struct Chunks {
    id: u64,
    storage: Arc<dyn Storage>,
    cache_bytes: u64,
    /// Only this layer of the library tells a chunk's shape.
    hdf5: OnceLock<Option<Hdf5File>>,
    shapes: Mutex<HashMap<String, Option<Vec<u64>>>>,
    spool: OnceLock<Arc<Mutex<Spool>>>,
}

/// Decoded chunks on disk. All open files share one, so that a run of many stays within its bound.
#[derive(Default)]
struct Spool {
    file: Option<File>,
    length_bytes: u64,
    offsets: HashMap<ChunkKey, u64>,
    /// With no room on disk, reading is only slower.
    has_failed: bool,
}

#[derive(PartialEq, Eq, Hash)]
struct ChunkKey {
    file: u64,
    variable: String,
    ranges: Vec<Range<u64>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn count(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().fold(1, |count, range| count.saturating_mul(range.end - range.start))
}

/// Every index within the ranges, the last moving fastest.
fn indices(ranges: &[Range<u64>]) -> impl Iterator<Item = Vec<u64>> {
    (0..count(ranges)).map(move |mut rest| {
        let mut index = vec![0; ranges.len()];
        for (place, range) in index.iter_mut().zip(ranges).rev() {
            *place = range.start + rest % (range.end - range.start);
            rest /= range.end - range.start;
        }
        index
    })
}

/// Where an index is among those of [`indices`].
fn position(ranges: &[Range<u64>], index: impl Iterator<Item = u64>) -> usize {
    let step =
        |flat, (range, at): (&Range<u64>, u64)| flat * (range.end - range.start) + at - range.start;
    ranges.iter().zip(index).fold(0, step) as usize
}

impl Chunks {
    pub fn new(storage: Arc<dyn Storage>, cache_bytes: usize) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            storage,
            cache_bytes: cache_bytes as u64,
            hdf5: OnceLock::new(),
            shapes: Mutex::default(),
            spool: OnceLock::new(),
        }
    }

    fn shape(&self, variable: &NcVariable) -> Option<Vec<u64>> {
        let hdf5 = self.hdf5.get_or_init(|| Hdf5File::from_storage(self.storage.clone()).ok());
        let hdf5 = hdf5.as_ref()?;
        let look_up = || {
            let shape = hdf5.dataset(&variable.name).ok()?.chunks()?;
            let shape: Vec<u64> = shape.into_iter().map(u64::from).collect();
            (shape.len() == variable.ndim() && !shape.contains(&0)).then_some(shape)
        };
        lock(&self.shapes).entry(variable.name.clone()).or_insert_with(look_up).clone()
    }

    /// The values within `ranges`; `None` if they are as well read directly.
    pub fn read(
        &self,
        variable: &NcVariable,
        ranges: &[Range<u64>],
        decode: &Decode,
    ) -> Result<Option<Vec<f32>>, FileError> {
        let sizes = variable.shape();
        let is_inside = ranges.len() == sizes.len()
            && ranges
                .iter()
                .zip(&sizes)
                .all(|(range, size)| !range.is_empty() && range.end <= *size);
        let Some(shape) = self.shape(variable).filter(|_| is_inside && ranges.len() > 2) else {
            return Ok(None);
        };
        let along =
            |(range, side): (&Range<u64>, &u64)| range.start / side..range.end.div_ceil(*side);
        let touched: Vec<Range<u64>> = ranges.iter().zip(&shape).map(along).collect();
        let chunk_values = shape.iter().fold(1, |count, side| side.saturating_mul(count));
        let touched_bytes =
            count(&touched).saturating_mul(chunk_values).saturating_mul(VALUE_BYTES);
        // A chunk of one step is no use to the next, however little is read of it.
        let mut extents = ranges.iter().zip(&shape).take(ranges.len() - 2);
        let spans_steps = extents.any(|(range, side)| range.end - range.start == 1 && *side > 1);
        if !spans_steps
            || touched_bytes <= self.cache_bytes / KEPT_READS
            || touched_bytes > MAX_SPOOL_BYTES
            || count(&touched) > MAX_TOUCHED_CHUNKS
            || chunk_values > MAX_CHUNK_VALUES
        {
            return Ok(None);
        }

        let limit_bytes = (KEPT_READS * touched_bytes).clamp(DEFAULT_SPOOL_BYTES, MAX_SPOOL_BYTES);
        let mut spool = lock(self.spool.get_or_init(Spool::shared));
        let mut values = vec![f32::NAN; count(ranges) as usize];
        for index in indices(&touched) {
            if spool.has_failed {
                return Ok(None);
            }
            let extent = |((at, side), size): ((&u64, &u64), &u64)| {
                at * side..(at * side).saturating_add(*side).min(*size)
            };
            let chunk: Vec<Range<u64>> = index.iter().zip(&shape).zip(&sizes).map(extent).collect();
            let key =
                ChunkKey { file: self.id, variable: variable.name.clone(), ranges: chunk.clone() };
            let offset = match spool.offsets.get(&key) {
                Some(offset) => Ok(*offset),
                None => spool.add(key, &decode(&chunk)?, limit_bytes),
            };
            if offset.and_then(|offset| spool.copy(offset, &chunk, ranges, &mut values)).is_err() {
                *spool = Spool { has_failed: true, ..Spool::default() };
                return Ok(None);
            }
        }
        Ok(Some(values))
    }
}

impl Spool {
    fn shared() -> Arc<Mutex<Self>> {
        static SHARED: Mutex<Weak<Mutex<Spool>>> = Mutex::new(Weak::new());
        let mut shared = lock(&SHARED);
        let spool = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&spool);
        spool
    }

    fn file_at(&mut self, offset: u64) -> io::Result<&mut File> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let file = self.file.insert(file);
        file.seek(SeekFrom::Start(offset))?;
        Ok(file)
    }

    fn add(&mut self, key: ChunkKey, values: &[f32], limit_bytes: u64) -> io::Result<u64> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        if self.length_bytes + bytes.len() as u64 > limit_bytes {
            *self = Self::default();
        }
        let offset = self.length_bytes;
        self.file_at(offset)?.write_all(bytes)?;
        self.length_bytes += bytes.len() as u64;
        self.offsets.insert(key, offset);
        Ok(offset)
    }

    /// Copies what the chunk at `offset` holds of `wanted` to its place in `values`.
    fn copy(
        &mut self,
        offset: u64,
        chunk: &[Range<u64>],
        wanted: &[Range<u64>],
        values: &mut [f32],
    ) -> io::Result<()> {
        let overlap = |(a, b): (&Range<u64>, &Range<u64>)| a.start.max(b.start)..a.end.min(b.end);
        let mut shared: Vec<Range<u64>> = chunk.iter().zip(wanted).map(overlap).collect();
        let first = position(chunk, shared.iter().map(|range| range.start));
        let last = position(chunk, shared.iter().map(|range| range.end - 1));
        let mut span = vec![0f32; last - first + 1];
        let file = self.file_at(offset + first as u64 * VALUE_BYTES)?;
        file.read_exact(bytemuck::cast_slice_mut(&mut span))?;

        let row = &mut shared[chunk.len() - 1];
        let row_length = (row.end - row.start) as usize;
        row.end = row.start + 1;
        for start in indices(&shared) {
            let [from, to] = [chunk, wanted].map(|ranges| position(ranges, start.iter().copied()));
            values[to..][..row_length].copy_from_slice(&span[from - first..][..row_length]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use netcdf_reader::{BytesStorage, StorageBuffer};

    use super::super::dataset::Dataset;
    use super::*;

    struct Counted(BytesStorage, Arc<AtomicU64>);

    impl Storage for Counted {
        fn len(&self) -> u64 {
            self.0.len()
        }

        fn read_range(&self, offset: u64, len: usize) -> hdf5_reader::error::Result<StorageBuffer> {
            self.1.fetch_add(len as u64, Ordering::Relaxed);
            self.0.read_range(offset, len)
        }
    }

    #[test]
    fn chunks_that_outgrow_the_cache_are_decoded_once() {
        // 48 steps of 5 × 10 × 11 in chunks of 20 × 3 × 6 × 6. Each value is its own index.
        let bytes = include_bytes!("../../../tests/data/cases/air/long_chunks.nc");
        let read_bytes = Arc::new(AtomicU64::new(0));
        let storage = Counted(BytesStorage::new(bytes.to_vec()), read_bytes.clone());
        let dataset = Dataset::of_storage(Path::new("a.nc"), storage, 12_000).unwrap();
        let variable = dataset.variable("c").unwrap();
        let read_step = |step: u64, rows: Range<u64>, columns: Range<u64>| {
            let ranges = [step..step + 1, 0..5, rows, columns];
            let index = |at: Vec<u64>| (((at[0] * 5 + at[1]) * 10 + at[2]) * 11 + at[3]) as f32;
            let expected = Vec::from_iter(indices(&ranges).map(index));
            assert_eq!(dataset.slice(variable, &ranges).unwrap(), expected);
        };
        // The first step of each chunk.
        [0, 20, 40].into_iter().for_each(|step| read_step(step, 0..10, 0..11));
        let after_first_steps = read_bytes.load(Ordering::Relaxed);
        for step in 0..48 {
            read_step(step, 0..10, 0..11);
            read_step(step, 7..8, 5..7);
        }
        assert_eq!(read_bytes.load(Ordering::Relaxed), after_first_steps);
    }
}
