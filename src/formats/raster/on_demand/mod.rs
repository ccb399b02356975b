//! Opens elevation files without reading them.
//!
//! A large GeoTIFF or VRT is read `by_blocks`. Any other file is read at once, unless it is one of
//! many: it is then `deferred`, and read whole when it is first touched, to the same heights.

mod by_blocks;
mod deferred;
mod overview;
mod repair;

use std::path::Path;
use std::sync::Arc;

use super::decoded::{HeaderFault, Opened};
use super::ranges::{LocalFile, Ranges};
use super::{MAX_SAMPLES, Raster, RasterOptions, Source, geotiff, read_whole, sidecars, vrt};
use crate::FileError;
use crate::formats::read_limited;
use crate::invalid::grouped;

/// The most that is one block. A degree of SRTM at 1″ has fewer.
pub const WHOLE_SAMPLES: usize = 1 << 24;
/// Arc-seconds round the earth are fewer.
const LONGEST_SIDE: usize = 1 << 21;
/// More files than this are many, and so are any that have more bytes than this together.
const FEW_FILES: usize = 16;
const FEW_BYTES: u64 = 16 << 20;

pub fn check_sides([width, length]: [usize; 2]) -> Result<(), String> {
    match [width, length].iter().all(|side| (2..=LONGEST_SIDE).contains(side)) {
        true => Ok(()),
        false => Err(format!(
            "has {width} × {length} samples, but must have from 2 to {} a side",
            grouped(LONGEST_SIDE as u64)
        )),
    }
}

/// Whether files that are opened together are too many to be read at once.
pub(crate) fn are_many(paths: &[impl AsRef<Path>]) -> bool {
    let lengths = paths.iter().filter_map(|path| Some(path.as_ref().metadata().ok()?.len()));
    paths.len() > FEW_FILES || paths.len() > 1 && lengths.sum::<u64>() > FEW_BYTES
}

/// The warnings are without the file's name.
pub fn open(
    path: &Path,
    options: &RasterOptions,
    is_among_many: bool,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let Some(file) = LocalFile::of(path) else { return read_whole(path, options, warnings) };
    let mut of_header = Vec::new();
    let mut opened = match open_header(path, &file, &mut of_header) {
        Err(fault) if fault.is_final => return Err(FileError::new(path, fault.cause)),
        // Whatever else is wrong is said when the file is read whole.
        outcome => outcome.ok().flatten(),
    };
    if let Some(large) = opened.take_if(|opened| opened.samples() > WHOLE_SAMPLES) {
        let fits_whole = large.samples() <= MAX_SAMPLES;
        // The reader of whole files takes some faults that the reader of blocks does not.
        let probed = if fits_whole { large.probe() } else { Ok(()) };
        let outcome = probed
            .and_then(|()| by_blocks::open(path, large, options, MAX_SAMPLES, &mut of_header));
        match outcome {
            Ok(heights) => {
                warnings.append(&mut of_header);
                return Ok(Raster::Elevation(heights));
            }
            Err(error) if !fits_whole => return Err(error),
            Err(_) => {}
        }
    }
    match is_among_many {
        true => {
            let header = opened.map(|opened| (opened.raster, of_header));
            deferred::open(path, file, header, options, warnings)
        }
        false => read_whole(path, options, warnings),
    }
}

/// `None` unless it is a GeoTIFF of numbers or a large VRT of them.
fn open_header(
    path: &Path,
    file: &LocalFile,
    warnings: &mut Vec<String>,
) -> Result<Option<Opened>, HeaderFault> {
    let beside = &|ending: &str| sidecars::read(path, ending);
    let mut source = Source { path, band: None, beside, nesting: None, warnings };
    let start = file.start(4000)?;
    if geotiff::is_one(&start) {
        geotiff::open(Arc::new(file.clone()), &mut source)
    } else if vrt::is_one(&start) {
        let bytes = read_limited(path, vrt::MAX_BYTES).map_err(|error| error.to_string())?;
        vrt::open(&bytes, &mut source)
    } else {
        Ok(None)
    }
}

/// A GeoTIFF on a server, which has no file beside it. `name` is its address.
#[cfg_attr(not(feature = "network"), allow(dead_code))]
pub(crate) fn open_remote(
    name: &Path,
    file: Arc<dyn Ranges>,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    /// One that is no larger is fetched whole.
    const FEW_SAMPLES: usize = 1 << 18;
    let (fault, mut causes) = (|cause: String| FileError::new(name, cause), Vec::new());
    let start = file.read(0, file.length_bytes().min(4) as usize).map_err(fault)?;
    let mut source =
        Source { path: name, band: None, beside: &|_| None, nesting: None, warnings: &mut causes };
    let opened = geotiff::is_one(&start).then(|| geotiff::open(file.clone(), &mut source));
    let opened = opened.transpose().map_err(|header| fault(header.cause))?.flatten().ok_or_else(|| {
        fault("is not a GeoTIFF of heights, and only those are read from a server. Download it, and open the file".to_owned())
    })?;
    let raster = if opened.samples() <= FEW_SAMPLES && file.length_bytes() <= FEW_BYTES {
        source.warnings.clear();
        let decoded = source.decode(file.read(0, file.length_bytes() as usize).map_err(fault)?)?;
        super::finish(name, decoded, options, &mut causes)?
    } else {
        let mut heights = by_blocks::open(name, opened, options, WHOLE_SAMPLES, &mut causes)?;
        heights.origin_mut().is_remote = true;
        Raster::Elevation(heights)
    };
    warnings.extend(causes.into_iter().map(|cause| fault(cause).to_string()));
    Ok(raster)
}
