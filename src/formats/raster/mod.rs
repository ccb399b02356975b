//! Elevation and pictures of the ground: SRTM, DTED, GeoTIFF, ESRI ASCII, web tiles, and PNG or
//! JPEG with a world file.

mod ascii;
mod crs;
mod dted;
mod geo_keys;
mod geotiff;
mod hgt;
pub(crate) mod picture;
mod placing;
mod wkt;

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

pub use crs::Crs;

use super::{FileError, packed, read_limited, text};
use crate::field::{Heightfield, MapPicture};

const MAX_BYTES: u64 = 2 << 30;
const MAX_SRTM_BYTES: u64 = 64 << 20;
/// A gigabyte of heights.
const MAX_SAMPLES: usize = 1 << 28;
const MAX_FOLDER_DEPTH: usize = 4;
const ELEVATION_ENDINGS: [&str; 7] = ["hgt", "dt0", "dt1", "dt2", "tif", "tiff", "asc"];

/// What a raster file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Raster {
    /// Heights.
    Elevation(Heightfield),
    /// Colours.
    Picture(MapPicture),
}

/// A file, and what may say where it lies.
struct Source<'a> {
    path: &'a Path,
    given: Option<&'a Crs>,
    /// The text of the file beside it that has an ending.
    beside: &'a dyn Fn(&str) -> Option<String>,
    warnings: &'a mut Vec<String>,
}

/// Reads a file, with the `.prj` or world file beside it. `crs` overrides what those say.
/// What was assumed or repaired is added to `warnings`.
pub fn read(
    path: &Path,
    crs: Option<&Crs>,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let beside = |ending: &str| {
        let plain = if has_ending(path, &["gz", "bz2"]) {
            path.with_extension("")
        } else {
            path.to_owned()
        };
        let mut names = [ending.to_owned(), ending.to_uppercase()].into_iter();
        names.find_map(|own| Some(text::read(&plain.with_extension(own), 1 << 20).ok()?.content))
    };
    let mut causes = Vec::new();
    let raster = Source { path, given: crs, beside: &beside, warnings: &mut causes }
        .decode(read_limited(path, MAX_BYTES)?)?;
    if let Raster::Elevation(heights) = &raster
        && heights.filled_voids() > 0
    {
        let voids = crate::invalid::grouped(heights.filled_voids() as u64);
        causes.push(format!("{voids} voids were filled from their surroundings"));
    }
    warnings.extend(causes.into_iter().map(|cause| FileError::new(path, cause).to_string()));
    Ok(raster)
}

/// Reads the bytes of the file at `path`, and nothing beside it.
pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Raster, FileError> {
    Source { path, given: None, beside: &|_| None, warnings: &mut Vec::new() }.decode(bytes)
}

impl Source<'_> {
    fn decode(&mut self, bytes: Vec<u8>) -> Result<Raster, FileError> {
        let (path, bytes) = (self.path, packed::unpack(self.path, bytes, limit_bytes(self.path))?);
        // As heights, this signature would be 20 km in a tile's very corner.
        let raster = match bytes.starts_with(b"PK") {
            true => self.unzip(&bytes),
            false => self.decode_plain("", &bytes),
        };
        raster.map_err(|cause| FileError::new(path, cause))
    }

    /// `member` is its name in an archive.
    fn decode_plain(&mut self, member: &str, bytes: &[u8]) -> Result<Raster, String> {
        if geotiff::is_one(bytes) {
            geotiff::decode(bytes, self)
        } else if picture::is_one(bytes) {
            picture::decode(bytes, self)
        } else if dted::is_one(bytes) {
            dted::decode(bytes).map(Raster::Elevation)
        } else if ascii::is_one(bytes) {
            ascii::decode(bytes, self).map(Raster::Elevation)
        } else if has_ending(Path::new(member), &["hgt"])
            || has_ending(self.path, &["hgt"])
            || hgt::side_of(bytes.len() as u64).is_some()
        {
            hgt::decode(
                &[member, &self.path.file_name().unwrap_or_default().to_string_lossy()],
                bytes,
            )
            .map(Raster::Elevation)
        } else {
            Err("is damaged: it does not begin as an elevation file or a picture does".to_owned())
        }
    }

    /// Members are read into memory, so their names lead nowhere.
    fn unzip(&mut self, bytes: &[u8]) -> Result<Raster, String> {
        let damaged = |error: &dyn std::fmt::Display| packed::damage(error);
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
        let base_name =
            |member: &str| member.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        // macOS adds a hidden twin of every file.
        let names = Vec::from_iter(archive.file_names().flatten());
        let named = |endings: &[&str]| {
            let is_one = |own: &&str| {
                !base_name(own).starts_with('.')
                    && endings.contains(
                        &own.rsplit('.').next().unwrap_or_default().to_lowercase().as_str(),
                    )
            };
            Vec::from_iter(names.iter().map(|name| &**name).filter(is_one))
        };
        let unpack = |member: &str| {
            let (mut archive, mut plain) = (archive.clone(), Vec::new());
            let file = archive.by_name(member).map_err(|error| damaged(&error))?;
            file.take(limit_bytes(Path::new(member)))
                .read_to_end(&mut plain)
                .map_err(|error| damaged(&error))?;
            Ok::<_, String>(plain)
        };
        let beside = |ending: &str| Some(text::decode(&unpack(named(&[ending]).first()?).ok()?).0);
        match named(&ELEVATION_ENDINGS)[..] {
            [member] => Source { beside: &beside, warnings: self.warnings, ..*self }
                .decode_plain(&base_name(member), &unpack(member)?),
            [] => Err("is a zip archive with no .hgt file or other elevation in it".to_owned()),
            ref all => {
                Err(format!("holds {} elevation files. Unpack it, and open the folder", all.len()))
            }
        }
    }
}

fn limit_bytes(path: &Path) -> u64 {
    if has_ending(path, &["hgt"]) { MAX_SRTM_BYTES } else { MAX_BYTES }
}

fn check_size([width, length]: [usize; 2]) -> Result<(), String> {
    match width.checked_mul(length).filter(|count| *count <= MAX_SAMPLES) {
        Some(_) if width >= 2 && length >= 2 => Ok(()),
        _ => Err(format!(
            "has {width} × {length} samples, but must have from 2 × 2 to {}",
            crate::invalid::grouped(MAX_SAMPLES as u64)
        )),
    }
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).any(|part| endings.contains(&part))
}

/// Whether a file that starts so, and is so long, is certainly a raster.
pub(super) fn is_one(start: &[u8]) -> bool {
    geotiff::is_one(start) || picture::is_one(start) || dted::is_one(start) || ascii::is_one(start)
}

/// An SRTM tile has no header, so its size or its name tells.
pub(super) fn may_be_srtm(path: &Path, length_bytes: u64) -> bool {
    hgt::side_of(length_bytes).is_some() || has_ending(path, &["hgt"])
}

/// The rasters in a folder and the folders within it, by their names, in order.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let (mut files, mut folders) = (Vec::new(), vec![(folder.to_owned(), 0)]);
    while let Some((folder, depth)) = folders.pop() {
        let unreadable = |error| FileError::unreadable(&folder, &error);
        for entry in folder.read_dir().map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let ending = name
                .trim_end_matches(".gz")
                .trim_end_matches(".zip")
                .rsplit('.')
                .next()
                .unwrap_or_default();
            if name.starts_with('.') {
                continue;
            } else if path.is_dir() {
                folders.extend((depth < MAX_FOLDER_DEPTH).then_some((path, depth + 1)));
            } else if ELEVATION_ENDINGS.contains(&ending)
                || ["png", "jpg", "jpeg"].contains(&ending) && picture::is_placed(&path)
            {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
