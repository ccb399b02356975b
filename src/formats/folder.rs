//! Folders of data files.

use std::path::Path;

use rayon::prelude::*;

use super::raster::{self, Listing, Raster, RasterOptions};
use super::{FileError, FileKind, paths};

/// Files of heights in formats that Tropo does not read.
const UNREAD_ELEVATION: [&str; 16] = [
    "adf", "bil", "bt", "dem", "ecw", "flt", "grd", "img", "jp2", "las", "laz", "nc", "sdat",
    "sid", "xyz", "zip",
];
/// What comes with rasters, and is not worth opening to see whether it is a radar's.
const COMPANIONS: [&str; 12] =
    ["prj", "tfw", "pgw", "jgw", "wld", "xml", "ovr", "msk", "txt", "pdf", "json", "csv"];
const MOST_WARNINGS: usize = 10;

fn is_radar(file: &Path) -> bool {
    !paths::has_ending(file, &COMPANIONS) && FileKind::of(file) == Ok(FileKind::Radar)
}

/// A folder is one of radar files or of rasters, by which it has more of.
pub fn kind_of(folder: &Path) -> Result<FileKind, FileError> {
    let listing = Listing::of(folder)?;
    let rasters = listing.rasters.len();
    let mut radar_files = listing.others.iter().filter(|file| is_radar(file));
    if listing.others.len() > rasters && radar_files.nth(rasters).is_some() {
        Ok(FileKind::Radar)
    } else if rasters > 0 {
        Ok(FileKind::Raster)
    } else {
        Err(nothing_to_read(folder, listing, "radar or elevation files"))
    }
}

fn nothing_to_read(folder: &Path, listing: Listing, wanted: &str) -> FileError {
    let cause = format!("is a folder with no {wanted} in it");
    match (listing.skipped.first(), listing.others.first()) {
        (Some(skipped), _) => FileError::new(folder, format!("{cause}. {skipped}")),
        (None, Some(other)) => FileError::new(
            folder,
            format!("{cause}. Name other files, such as {}, one by one", other.display()),
        ),
        (None, None) => FileError::new(folder, cause),
    }
}

/// Every raster in a folder that can be read. The rest are named in `warnings`, unless none can.
pub(crate) fn read_rasters(
    folder: &Path,
    options: &RasterOptions,
    is_among_many: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<Raster>, FileError> {
    let listing = Listing::of(folder)?;
    if listing.rasters.is_empty() {
        return Err(nothing_to_read(folder, listing, "elevation files"));
    }
    let are_many = is_among_many || raster::are_many(&listing.rasters);
    let outcomes = listing.rasters.par_iter().map(|file| {
        let mut warnings = Vec::new();
        raster::open(file, options, are_many, &mut warnings).map(|raster| (raster, warnings))
    });
    let (mut rasters, mut skipped) = (Vec::new(), Vec::new());
    for outcome in outcomes.collect::<Vec<_>>() {
        match outcome {
            Ok((raster, its_warnings)) => {
                rasters.push(raster);
                warnings.extend(its_warnings);
            }
            Err(error) => skipped.push(error),
        }
    }
    if rasters.is_empty() {
        return Err(skipped.swap_remove(0));
    }
    skipped.extend(listing.skipped);
    skipped.extend(listing.others.iter().filter_map(|file| stray(file)));
    warnings.extend(skipped.iter().take(MOST_WARNINGS).map(|error| format!("skipped {error}")));
    if skipped.len() > MOST_WARNINGS {
        let more = skipped.len() - MOST_WARNINGS;
        warnings.push(format!("skipped {more} more files in {}", folder.display()));
    }
    Ok(rasters)
}

/// Why a file that holds data is not read with the rasters. Notes and the like need no word.
fn stray(file: &Path) -> Option<FileError> {
    let cause = if is_radar(file) {
        "is a radar file, in a folder of rasters. Name it too, to open it"
    } else if paths::has_ending(file, &UNREAD_ELEVATION) {
        "is not elevation in a format that Tropo reads. If it holds heights, convert it to GeoTIFF"
    } else {
        return None;
    };
    Some(FileError::new(file, cause))
}
