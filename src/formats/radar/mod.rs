//! Weather radar files: NEXRAD Level II and Level III, ODIM HDF5 and CfRadial 1.

mod bytes;
mod cfradial;
mod level2;
mod level3;
mod odim;
mod radials;
mod sites;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
pub use sites::SiteHint;

use super::netcdf::dataset::Dataset;
use super::{FileError, packed, read_limited};
use crate::field::SampleSeries;
use crate::field::radar::{Network, Scan, StoredScan};

const MAX_BYTES: u64 = 2 << 30;
pub(crate) const USUAL_SCAN_BUDGET_BYTES: u64 = 768 << 20;

/// Any number of radars' scans, as one set of series.
#[derive(Clone)]
pub struct RadarFiles {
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

    /// What is missing from the files.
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
/// Level II chunks, Level III tilts and detections, and ODIM scans.
///
/// `site` places a file that does not say where its radar is.
pub fn read(paths: &[impl AsRef<Path>], site: Option<&SiteHint>) -> Result<RadarFiles, FileError> {
    read_within(paths, site, USUAL_SCAN_BUDGET_BYTES)
}

/// Scans beyond the budget give up their values, and are read again when they are shown.
pub(crate) fn read_within(
    paths: &[impl AsRef<Path>],
    site: Option<&SiteHint>,
    budget_bytes: u64,
) -> Result<RadarFiles, FileError> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        files.extend(if path.is_dir() { files_in(path)? } else { vec![path.to_owned()] });
    }
    let (mut volumes, mut warnings, mut kept_bytes): (Vec<(Vec<Vec<PathBuf>>, Scan)>, _, _) =
        (Vec::new(), Vec::new(), 0);
    let mut scans = Vec::new();
    let mut store = |(parts, scan): (Vec<Vec<PathBuf>>, Scan)| {
        let reload = reloader(parts, site.cloned(), &scan);
        let stored = StoredScan::new(scan);
        kept_bytes += stored.bytes() as u64;
        scans.push(Arc::new(if kept_bytes > budget_bytes && !scans.is_empty() {
            stored.hollowed(reload)
        } else {
            stored
        }));
    };
    for some in level2::group_chunks(files).chunks(rayon::current_num_threads()) {
        let read = some.par_iter().map(|part| {
            let mut warnings = Vec::new();
            read_part(part, site, &mut warnings).map(|scan| (part.clone(), scan, warnings))
        });
        for (part, scan, own_warnings) in read.collect::<Result<Vec<_>, _>>()? {
            warnings.extend(own_warnings);
            let is_of_it = |own: &Scan| own.site.is_same_as(&scan.site) && own.start == scan.start;
            match volumes.iter().position(|(_, own)| is_of_it(own)) {
                // A whole volume waits for no other part.
                None if scan.sweeps.len() > 1
                    && scan.sweeps[0].moments.len() + scan.sweeps[1].moments.len() > 2 =>
                {
                    store((vec![part], scan))
                }
                None => volumes.push((vec![part], scan)),
                Some(index) => {
                    let (parts, earlier) = volumes.remove(index);
                    volumes.push(([parts, vec![part]].concat(), merged(earlier, scan)));
                }
            }
        }
    }
    volumes.into_iter().for_each(store);
    Ok(RadarFiles::of_scans(scans, warnings))
}

/// Reads `scan` again from its parts. Another scan under the same name would be drawn at this one's time.
fn reloader(
    parts: Vec<Vec<PathBuf>>,
    site: Option<SiteHint>,
    scan: &Scan,
) -> impl Fn() -> Result<Scan, FileError> + use<> {
    let outline = |scan: &Scan| {
        let ray_counts = Vec::from_iter(scan.sweeps.iter().map(|sweep| sweep.rays.len()));
        (scan.site.position, scan.start, ray_counts)
    };
    let expected = outline(scan);
    move || {
        let mut read = parts.iter().map(|part| read_part(part, site.as_ref(), &mut Vec::new()));
        let first = read.next().expect("a volume has a part");
        let scan = read.fold(first, |all, part| Ok(merged(all?, part?)))?;
        if outline(&scan) == expected {
            Ok(scan)
        } else {
            Err(FileError::new(&parts[0][0], "has changed since it was opened; open it again"))
        }
    }
}

/// Reads the bytes of the radar file at `path`.
pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<RadarFiles, FileError> {
    let mut warnings = Vec::new();
    let scan = decode_scan(path, bytes, None, &mut warnings)?;
    Ok(RadarFiles::of_scans(vec![Arc::new(StoredScan::new(scan))], warnings))
}

fn merged(mut scan: Scan, part: Scan) -> Scan {
    for sweep in part.sweeps {
        let is_held = |own: &crate::field::radar::Sweep| {
            own.rays == sweep.rays
                && sweep.moments.iter().all(|gates| own.gates(&gates.quantity).is_some())
        };
        if !scan.sweeps.iter().any(is_held) {
            scan.sweeps.push(sweep);
        }
    }
    let fresh: Vec<_> = part.marks.into_iter().filter(|mark| !scan.marks.contains(mark)).collect();
    scan.marks.extend(fresh);
    scan
}

/// Hidden files, notes and the like are passed over.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
    let mut files = entries.map_err(|error| FileError::unreadable(folder, &error))?;
    files.retain(|file| {
        file.is_file()
            && super::FileKind::of(file) == Ok(super::FileKind::Radar)
            && !file.to_string_lossy().ends_with("_MDM")
    });
    files.sort();
    if files.is_empty() {
        Err(FileError::new(folder, "is a folder with no radar or elevation files in it"))
    } else {
        Ok(files)
    }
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
    let mentions = |word: &[u8]| start.windows(word.len()).any(|own| own == word);
    if mentions(b"ODIM_H5") || mentions(b"sweep_start_ray_index") {
        return true;
    }
    // In HDF5, names may stand anywhere in the file.
    !is_packed
        && !start.starts_with(b"CDF")
        && (odim::is_at(path) || Dataset::open(path).is_ok_and(|own| cfradial::is_one(&own)))
}
