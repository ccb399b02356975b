//! An open NetCDF file: its attributes, and its variables as plain numbers.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{
    BytesStorage, FileStorage, NcAttribute, NcFile, NcMetadataMode, NcOpenOptions, NcSliceInfo,
    NcSliceInfoElem, NcType, NcVariable, Storage,
};

use super::chunks::Chunks;
use super::packing::Packing;
use crate::field::Lattice;
use crate::formats::{FileError, packed};
use crate::invalid::grouped;

pub const MAX_UNPACKED_BYTES: u64 = 32 << 30;
/// For the decoded chunks that stay in memory.
const CHUNK_CACHE_BYTES: usize = 64 << 20;
/// For a variable that is read whole, such as a coordinate.
const MAX_WHOLE_VALUES: u64 = 1 << 26;

pub struct Dataset {
    path: PathBuf,
    file: NcFile,
    chunks: Chunks,
}

/// Attributes, of a variable or of the file.
pub trait Described {
    fn attributes(&self) -> &[NcAttribute];

    /// Trimmed; empty if there is none.
    fn text(&self, name: &str) -> String {
        let found =
            self.attributes().iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name));
        let text = found.and_then(|attribute| attribute.value.as_string()).unwrap_or_default();
        text.trim_matches(|c: char| c.is_whitespace() || c == '\0').to_owned()
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        let found = self.attributes().iter().find(|attribute| attribute.name == name);
        let numbers = found.and_then(|attribute| attribute.value.as_f64_vec());
        numbers.unwrap_or_else(|| self.text(name).parse().into_iter().collect())
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }

    /// The longer name that it gives itself.
    fn description(&self) -> String {
        let mut texts =
            ["var_desc", "long_name", "description"].map(|name| self.text(name)).into_iter();
        texts.find(|text| !text.is_empty()).unwrap_or_default()
    }
}

impl Described for NcVariable {
    fn attributes(&self) -> &[NcAttribute] {
        &self.attributes
    }
}

impl Described for Dataset {
    fn attributes(&self) -> &[NcAttribute] {
        self.file.global_attributes().unwrap_or_default()
    }
}

pub fn is_numeric(variable: &NcVariable) -> bool {
    variable.dtype.is_primitive() && !matches!(variable.dtype, NcType::Char | NcType::String)
}

pub fn dimension_names(variable: &NcVariable) -> Vec<&str> {
    variable.dimensions.iter().map(|dimension| dimension.name.as_str()).collect()
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let (file, is_packed) = packed::open(path)?;
        match is_packed {
            true => Self::spooled(path, file),
            false => Self::of_file(path, file),
        }
    }

    /// Through a temporary file, since steps are read from all over it and need not fit in memory.
    pub fn spooled(path: &Path, bytes: impl Read) -> Result<Self, FileError> {
        Self::of_file(path, packed::spool(path, bytes, MAX_UNPACKED_BYTES)?)
    }

    pub fn of_bytes(path: &Path, bytes: Vec<u8>) -> Result<Self, FileError> {
        Self::of_storage(path, BytesStorage::new(bytes), CHUNK_CACHE_BYTES)
    }

    /// Not memory-mapped: a model that rewrites the file would then crash the program.
    pub fn of_file(path: &Path, file: File) -> Result<Self, FileError> {
        let storage = FileStorage::from_file(file).map_err(|error| damaged(path, error))?;
        Self::of_storage(path, storage, CHUNK_CACHE_BYTES)
    }

    pub(super) fn of_storage(
        path: &Path,
        storage: impl Storage + 'static,
        chunk_cache_bytes: usize,
    ) -> Result<Self, FileError> {
        check_hdf5_length(&storage).map_err(|cause| damaged(path, cause))?;
        // One attribute of a type that the library lacks must not hide the whole file.
        let options = NcOpenOptions {
            metadata_mode: NcMetadataMode::Lossy,
            chunk_cache_bytes,
            ..Default::default()
        };
        let storage: Arc<dyn Storage> = Arc::new(storage);
        let file = NcFile::from_storage_with_options(storage.clone(), options);
        let file = file.map_err(|error| damaged(path, error))?;
        file.variables().map_err(|error| damaged(path, error))?;
        let chunks = Chunks::new(storage, chunk_cache_bytes);
        let dataset = Self { path: path.to_owned(), file, chunks };
        dataset.check_length()?;
        Ok(dataset)
    }

    /// A classic file that was cut short has a sound header.
    fn check_length(&self) -> Result<(), FileError> {
        let numeric = self
            .variables()
            .iter()
            .filter(|variable| is_numeric(variable) && !variable.shape().contains(&0));
        let last = numeric.max_by_key(|variable| (variable.is_record_var, variable.data_offset));
        let Some(last) = last.filter(|_| self.file.as_classic().is_some()) else { return Ok(()) };
        let end = last.shape().into_iter().map(|size| size - 1..size).collect::<Vec<_>>();
        self.slice(last, &end).map(drop)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn fault(&self, cause: impl Display) -> FileError {
        FileError::new(&self.path, cause)
    }

    pub fn variables(&self) -> &[NcVariable] {
        self.file.variables().unwrap_or_default()
    }

    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        self.variables().iter().find(|variable| variable.name == name)
    }

    /// All of a small variable, unpacked, with NaN where missing.
    pub fn whole(&self, variable: &NcVariable) -> Result<Vec<f64>, FileError> {
        self.check_count(variable, variable.shape().into_iter(), MAX_WHOLE_VALUES)?;
        let stored = self.file.read_variable_as_f64(&variable.name);
        let stored = stored.map_err(|error| damaged(&self.path, error))?;
        let packing = Packing::of(variable);
        Ok(stored.iter().map(|value| packing.unpack(*value)).collect())
    }

    /// Each row of characters, or each string.
    pub fn texts(&self, variable: &NcVariable) -> Result<Vec<String>, FileError> {
        self.check_count(variable, variable.shape().into_iter(), MAX_WHOLE_VALUES)?;
        self.file
            .read_variable_as_strings(&variable.name)
            .map_err(|error| damaged(&self.path, error))
    }

    /// A range of each dimension, unpacked, with NaN where missing or not finite.
    pub fn slice(
        &self,
        variable: &NcVariable,
        ranges: &[Range<u64>],
    ) -> Result<Vec<f32>, FileError> {
        let sizes = ranges.iter().map(|range| range.end - range.start);
        self.check_count(variable, sizes, Lattice::MAX_CELLS as u64)?;
        let decode = |ranges: &[Range<u64>]| self.decode(variable, ranges);
        self.chunks.read(variable, ranges, &decode)?.map_or_else(|| decode(ranges), Ok)
    }

    fn decode(&self, variable: &NcVariable, ranges: &[Range<u64>]) -> Result<Vec<f32>, FileError> {
        let selections = ranges.iter().map(|range| NcSliceInfoElem::Slice {
            start: range.start,
            end: range.end,
            step: 1,
        });
        let (slice, packing) =
            (NcSliceInfo { selections: selections.collect() }, Packing::of(variable));
        let unpack =
            |stored: f64| Some(packing.unpack(stored) as f32).filter(|value| value.is_finite());
        let values = if ranges.is_empty() {
            let stored = self.file.read_variable_as_f64(&variable.name);
            stored.map(|all| all.iter().map(|raw| unpack(*raw).unwrap_or(f32::NAN)).collect())
        } else if variable.dtype == NcType::Float {
            let stored = self.file.read_variable_slice::<f32>(&variable.name, &slice);
            stored.map(|all| {
                all.iter().map(|raw| unpack((*raw).into()).unwrap_or(f32::NAN)).collect()
            })
        } else {
            let stored = self.file.read_variable_slice_as_f64(&variable.name, &slice);
            stored.map(|all| all.iter().map(|raw| unpack(*raw).unwrap_or(f32::NAN)).collect())
        };
        values.map_err(|error| damaged(&self.path, error))
    }

    fn check_count(
        &self,
        variable: &NcVariable,
        sizes: impl Iterator<Item = u64>,
        most: u64,
    ) -> Result<(), FileError> {
        let count = sizes.fold(1, u64::saturating_mul);
        if count <= most {
            return Ok(());
        }
        let (name, count, most) = (&variable.name, grouped(count), grouped(most));
        Err(self.fault(format!(
            "`{name}` needs {count} values at once, but at most {most} are allowed"
        )))
    }
}

/// An HDF5 file gives its own length, near its start.
fn check_hdf5_length(storage: &impl Storage) -> Result<(), String> {
    let Ok(start) = storage.read_range(0, 56) else { return Ok(()) };
    let at = match start.as_ref() {
        [0x89, b'H', b'D', b'F', _, _, _, _, version @ (0 | 1), _, _, _, _, 8, ..] => {
            40 + 4 * usize::from(*version)
        }
        [0x89, b'H', b'D', b'F', _, _, _, _, 2 | 3, 8, ..] => 28,
        _ => return Ok(()),
    };
    match start.as_ref()[at..].first_chunk().map(|bytes| u64::from_le_bytes(*bytes)) {
        Some(length) if length > storage.len() => {
            Err(format!("it has {} of its {} bytes", grouped(storage.len()), grouped(length)))
        }
        _ => Ok(()),
    }
}

fn damaged(path: &Path, error: impl Display) -> FileError {
    FileError::new(
        path,
        format!("is not a sound NetCDF file ({error}). It may have been cut short"),
    )
}
