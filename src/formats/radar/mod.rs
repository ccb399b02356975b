//! Weather radar files: NEXRAD Level II and Level III, ODIM HDF5 and CfRadial 1.

mod blanking;
mod bytes;
mod cfradial;
mod detections;
mod folder;
mod format;
mod level2;
mod level3;
mod nyquist;
mod odim;
mod radials;
mod sites;
mod speeds;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
pub use sites::SiteHint;

pub(super) use format::RadarScans;

use super::netcdf::dataset::Dataset;
use super::{FileError, packed, read_limited};
use crate::field::SampleSeries;
use crate::radar::{Network, Scan, StoredScan};

const MAX_BYTES: u64 = 2 << 30;
pub(crate) const DEFAULT_SCAN_BUDGET_BYTES: u64 = 768 << 20;

/// Any number of radars' scans, as one set of series.
#[derive(Clone)]
pub struct RadarFiles {
    /// One for each file. Its series hold them put together into volumes.
    scans: Vec<Arc<StoredScan>>,
    series: Vec<SampleSeries>,
    warnings: Vec<String>,
}

impl std::fmt::Debug for RadarFiles {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.series.fmt(f)
    }
}

impl RadarFiles {
    pub(crate) fn of_scans(scans: Vec<Arc<StoredScan>>, warnings: Vec<String>) -> Self {
        Self { series: Network::all_series(&scans), scans, warnings }
    }

    /// One for each moment, reflectivity first. There is at least one.
    pub fn series(&self) -> &[SampleSeries] {
        &self.series
    }

    /// What is missing from the files, and which were skipped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The radars of both, fused.
    pub(crate) fn joined(&self, other: &Self) -> Self {
        Self::of_scans(
            [&self.scans[..], &other.scans].concat(),
            [&self.warnings[..], &other.warnings].concat(),
        )
    }
}

/// Reads radar files, or folders of them. Those that are parts of one volume are put together:
/// Level II chunks, Level III tilts and detections, and ODIM or CfRadial files of one sweep or one
/// moment each. What cannot be read in a folder is skipped with a warning, unless nothing can.
///
/// `site` places a file that does not say where its radar is.
pub fn read(paths: &[impl AsRef<Path>], site: Option<&SiteHint>) -> Result<RadarFiles, FileError> {
    read_within(paths, site, DEFAULT_SCAN_BUDGET_BYTES)
}

/// Scans beyond the budget give up their values, and are read again when they are shown.
pub(crate) fn read_within(
    paths: &[impl AsRef<Path>],
    site: Option<&SiteHint>,
    budget_bytes: u64,
) -> Result<RadarFiles, FileError> {
    let (mut files, mut skipped, mut named) = (Vec::new(), Vec::new(), HashSet::new());
    for path in paths.iter().map(AsRef::as_ref) {
        if path.is_dir() {
            files.extend(folder::files_in(path, &mut skipped)?);
        } else {
            files.push(path.to_owned());
            named.insert(path);
        }
    }
    let (mut scans, mut warnings, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
    let (mut broken, mut kept_bytes) = (Vec::new(), 0);
    for some in level2::group_chunks(files).chunks(rayon::current_num_threads()) {
        let read = some.par_iter().map(|part| {
            let mut warnings = Vec::new();
            read_part(part, site, &mut warnings).map(|scan| (scan, warnings))
        });
        for (part, outcome) in some.iter().zip(read.collect::<Vec<_>>()) {
            let (scan, part_warnings) = match outcome {
                Ok(read) => read,
                Err(error) if named.contains(part[0].as_path()) => return Err(error),
                Err(error) => {
                    broken.push(error);
                    continue;
                }
            };
            warnings.extend(part_warnings);
            doubts.extend(nyquist::doubt(&scan).map(|cause| (part[0].clone(), cause)));
            let reload = reloader(part.clone(), site.cloned(), &scan);
            let stored = StoredScan::new(scan);
            kept_bytes += stored.bytes() as u64;
            let is_kept = kept_bytes <= budget_bytes || scans.is_empty();
            scans.push(Arc::new(if is_kept { stored } else { stored.hollowed(reload) }));
        }
    }
    if scans.is_empty() && !broken.is_empty() {
        return Err(broken.remove(0));
    }
    broken.extend(skipped);
    warnings.extend(folder::warnings(&broken).chain(once_each(&doubts)));
    Ok(RadarFiles::of_scans(scans, warnings))
}

/// A warning for each different cause, which names the first file that has it.
fn once_each(doubts: &[(PathBuf, String)]) -> Vec<String> {
    let mut seen = HashSet::new();
    let firsts = doubts.iter().filter(|(_, cause)| seen.insert(cause));
    let warning = |(path, cause): &(PathBuf, String)| {
        let first = FileError::new(path, cause);
        match doubts.iter().filter(|(_, other)| other == cause).count() - 1 {
            0 => first.to_string(),
            more => format!("{first}. The same goes for {more} more of the files"),
        }
    };
    firsts.map(warning).collect()
}

/// Reads `scan` again from its file or its chunks. Another scan under the same name would be drawn
/// at this one's time.
fn reloader(
    paths: Vec<PathBuf>,
    site: Option<SiteHint>,
    scan: &Scan,
) -> impl Fn() -> Result<Scan, FileError> + use<> {
    let outline = |scan: &Scan| {
        let ray_counts = Vec::from_iter(scan.sweeps.iter().map(|sweep| sweep.rays.len()));
        (scan.site.position, scan.start, ray_counts)
    };
    let expected = outline(scan);
    move || {
        let scan = read_part(&paths, site.as_ref(), &mut Vec::new())?;
        if outline(&scan) == expected {
            Ok(scan)
        } else {
            Err(FileError::new(&paths[0], "has changed since it was opened; open it again"))
        }
    }
}

/// Reads the bytes of the radar file at `path`.
pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<RadarFiles, FileError> {
    let mut warnings = Vec::new();
    let scan = decode_scan(path, bytes, None, &mut warnings)?;
    warnings.extend(nyquist::doubt(&scan).map(|cause| FileError::new(path, cause).to_string()));
    Ok(RadarFiles::of_scans(vec![Arc::new(StoredScan::new(scan))], warnings))
}

/// One file, or the chunks of one volume.
fn read_part(
    paths: &[PathBuf],
    site: Option<&SiteHint>,
    warnings: &mut Vec<String>,
) -> Result<Scan, FileError> {
    let mut bytes = read_limited(&paths[0], MAX_BYTES)?;
    for path in &paths[1..] {
        bytes.extend(read_limited(path, MAX_BYTES.saturating_sub(bytes.len() as u64))?);
    }
    warnings.extend(
        level2::missing_chunks(paths).map(|cause| FileError::new(&paths[0], cause).to_string()),
    );
    decode_scan(&paths[0], bytes, site, warnings)
}

fn decode_scan(
    path: &Path,
    mut bytes: Vec<u8>,
    site: Option<&SiteHint>,
    warnings: &mut Vec<String>,
) -> Result<Scan, FileError> {
    let mut damage = None;
    if packed::is_packed(&bytes) {
        (bytes, damage) = packed::salvage(path, &bytes, MAX_BYTES)?;
    }
    let scan = if level2::is_one(&bytes) {
        let (scan, missing) = level2::decode(path, &bytes, site, damage.is_some())
            .map_err(|cause| FileError::new(path, cause))?;
        warnings.extend(missing.map(|cause| FileError::new(path, cause).to_string()));
        Ok(scan)
    } else if let Some(error) = damage {
        return Err(packed::damaged(path, error));
    } else if level3::is_one(&bytes) {
        level3::decode(&bytes)
    } else if odim::is_one(&bytes) {
        odim::decode(bytes)
    } else {
        Ok(cfradial::scan(&Dataset::of_bytes(path, bytes)?)?)
    };
    let scan = scan.and_then(|scan| scan.check().map(|()| scan));
    scan.map_err(|cause| FileError::new(path, cause))
}

/// Whether a file that starts so is NEXRAD's.
pub(super) fn is_nexrad(start: &[u8]) -> bool {
    level2::is_one(start) || level3::is_one(start)
}

/// Whether a NetCDF or HDF5 file holds a radar's scan and not a grid.
pub(super) fn is_polar(path: &Path, start: &[u8], is_packed: bool) -> bool {
    let mentions = |word: &[u8]| start.windows(word.len()).any(|window| window == word);
    if mentions(b"ODIM_H5") || mentions(b"sweep_start_ray_index") {
        return true;
    }
    // In HDF5, names may stand anywhere in the file.
    !is_packed
        && !start.starts_with(b"CDF")
        && (odim::is_at(path)
            || Dataset::open(path).is_ok_and(|dataset| cfradial::is_one(&dataset)))
}
