//! The rasters in a folder.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::{ELEVATION_ENDINGS, picture, vrt, zipped};
use crate::FileError;
use crate::formats::archive::Archive;
use crate::formats::paths;

const MAX_FOLDER_DEPTH: usize = 16;

/// The visible files in a folder and the folders within it, in order.
#[derive(Default)]
pub(crate) struct Listing {
    /// Those that are named as rasters are.
    pub rasters: Vec<PathBuf>,
    pub others: Vec<PathBuf>,
    /// What could not be looked into, and why.
    pub skipped: Vec<FileError>,
}

/// The rasters in a folder and the folders within it, by their names, in order.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    Ok(Listing::of(folder)?.rasters)
}

impl Listing {
    pub fn of(root: &Path) -> Result<Self, FileError> {
        let mut listing = Self::default();
        // Links may lead in a circle.
        let mut visited = HashSet::new();
        let mut folders = vec![(root.to_owned(), 0)];
        while let Some((folder, depth)) = folders.pop() {
            if folder.canonicalize().is_ok_and(|real| !visited.insert(real)) {
                continue;
            }
            let entries = match visible_entries(&folder, depth) {
                Ok(entries) => entries,
                Err(error) if depth == 0 => return Err(error),
                Err(error) => {
                    listing.skipped.push(error);
                    continue;
                }
            };
            for path in entries {
                if path.is_dir() {
                    folders.push((path, depth + 1));
                } else {
                    listing.add(path);
                }
            }
        }
        listing.rasters.sort();
        listing.others.sort();
        listing.count_mosaics_once();
        Ok(listing)
    }

    fn add(&mut self, path: PathBuf) {
        match (is_named_as_raster(&path), path.is_file()) {
            (true, true) => self.rasters.push(path),
            (true, false) => self.skipped.push(FileError::new(&path, "is not a plain file")),
            (false, true) if is_zipped_raster(&path) => self.rasters.push(path),
            (false, true) => self.others.push(path),
            (false, false) => {}
        }
    }

    /// A VRT that only joins files of the folder adds nothing to them. One that gives them a scale
    /// or a unit stands in for them.
    fn count_mosaics_once(&mut self) {
        let real = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
        let mosaics = self.rasters.iter().filter(|path| paths::has_ending(path, &["vrt"]));
        let outlines = Vec::from_iter(mosaics.filter_map(|path| Some((path, vrt::outline(path)?))));
        if outlines.is_empty() {
            return;
        }
        let listed: HashSet<PathBuf> = self.rasters.iter().map(real).collect();
        let mut redundant = HashSet::new();
        for (path, outline) in outlines.iter().filter(|(_, outline)| !outline.sources.is_empty()) {
            if outline.changes_values {
                let sources = outline.sources.iter().map(real);
                redundant.extend(sources.filter(|source| *source != real(path)));
            } else if outline.sources.iter().all(|source| listed.contains(&real(source))) {
                redundant.insert(real(path));
            }
        }
        self.rasters.retain(|path| !redundant.contains(&real(path)));
    }
}

fn visible_entries(folder: &Path, depth: usize) -> Result<Vec<PathBuf>, FileError> {
    if depth > MAX_FOLDER_DEPTH {
        let cause = format!("is over {MAX_FOLDER_DEPTH} folders deep, and must be named itself");
        return Err(FileError::new(folder, cause));
    }
    let entries = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let entries = entries.map_err(|error| FileError::unreadable(folder, &error))?;
    let visible =
        entries.iter().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    Ok(visible.map(std::fs::DirEntry::path).collect())
}

fn is_named_as_raster(path: &Path) -> bool {
    let is_packed = paths::has_ending(path, &["gz", "bz2", "zip"]);
    let plain = if is_packed { path.with_extension("") } else { path.to_owned() };
    paths::has_ending(&plain, &ELEVATION_ENDINGS)
        || paths::has_ending(path, &["vrt"])
        || paths::has_ending(&plain, &["png", "jpg", "jpeg"]) && picture::is_placed(path)
}

fn is_zipped_raster(path: &Path) -> bool {
    paths::has_ending(path, &["zip"])
        && Archive::open(path).is_ok_and(|archive| {
            archive.members().iter().any(|member| zipped::is_elevation(member))
        })
}
