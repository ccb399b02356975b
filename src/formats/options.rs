//! What is said of files besides their names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::netcdf::LevelHeights;
use super::radar::SiteHint;
use super::raster::{Crs, HeightUnit};
use super::table::{self, Mapping};
use crate::FileError;
use crate::coverage::RadioPreset;

/// How files are read: what some lack and a scene would say for them, and the memory to use.
///
/// They also hold for a scene's files, wherever the scene does not say otherwise.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The heights of levels that a file only numbers.
    pub levels: Option<LevelHeights>,
    /// Where a radar is, if its file does not say.
    pub site: Option<SiteHint>,
    /// The coordinate system of tables and grids that do not say theirs, and of elevation files and
    /// pictures, whatever they say. Beside such a table, and in a scene, those that do say keep their own.
    pub crs: Option<Crs>,
    /// The unit of elevation files' heights, whatever they say.
    pub elevation_unit: Option<HeightUnit>,
    /// Of times that name none: an offset such as `-05:00`, or a name such as `Europe/Paris`.
    /// Beside a table it is the table's, and model output stays in UTC.
    pub time_zone: Option<String>,
    /// For every table. Each takes the columns whose headings it has.
    pub table: Mapping,
    /// For single tables, in place of all of the above.
    pub tables: HashMap<PathBuf, Mapping>,
    /// What sites take for whatever their list lacks, and what listens to them.
    pub preset: Option<RadioPreset>,
    /// As [`SplatDetail::scan_budget_bytes`](crate::splat::SplatDetail::scan_budget_bytes); `None` for its default.
    pub scan_budget_bytes: Option<u64>,
}

impl ReadOptions {
    /// What is settled of one table, on top of what a scene has `saved` for it.
    pub(super) fn mapping_of(&self, path: &Path, saved: &Mapping) -> Result<Mapping, FileError> {
        if let Some(mapping) = self.tables.get(path) {
            return Ok(mapping.clone());
        }
        let mut mapping = saved.clone();
        mapping.kind = mapping.kind.or(self.table.kind);
        mapping.sheet = mapping.sheet.or(self.table.sheet.clone());
        mapping.crs = mapping.crs.or(self.table.crs.clone()).or(self.crs.clone());
        mapping.time_zone =
            mapping.time_zone.or(self.table.time_zone.clone()).or(self.time_zone.clone());
        if !self.table.columns.is_empty() {
            let headings = table::preview(path, &mapping)?.headings;
            let given = self.table.columns.iter().filter(|column| column.fits(&headings));
            given.for_each(|column| mapping.set(column.clone()));
        }
        Ok(mapping)
    }
}
