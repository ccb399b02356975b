//! Tables among the formats.

use std::path::Path;

use super::{MAX_TITLE_LINES, Mapping, Sniffed, TableData, TableKind};
use crate::FileError;
use crate::formats::contents::{FileLayer, Hints};
use crate::formats::fields::Fields;
use crate::formats::{Contents, FileKind, FileStart, Format};
use crate::formats::{paths, sites, track};

pub(crate) struct Tables;

impl Format for Tables {
    fn description(&self) -> String {
        format!(
            "a table with latitudes and longitudes, whose headings come after at most {MAX_TITLE_LINES} lines"
        )
    }

    fn kind(&self, file: &FileStart) -> FileKind {
        match file.as_table() {
            Some(Sniffed::Places(TableKind::Sites)) => FileKind::Sites,
            _ => FileKind::Table,
        }
    }

    fn recognises(&self, file: &FileStart) -> bool {
        let is_sure = |sniffed: &Sniffed| {
            matches!(sniffed, Sniffed::Places(_)) || !file.is_named(&["hgt", "ron"])
        };
        !file.holds_raster() && file.as_table().is_some_and(is_sure)
            || track::is_table_of_pins(file)
    }

    fn suspects(&self, file: &FileStart) -> bool {
        file.is_named(&["csv", "tsv", "xlsx", "ods", "geojson"])
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        let found = contents.kinds.iter().find(|(named, _)| named == path);
        add(path, found.map_or(FileKind::Table, |(_, kind)| *kind), contents)
    }
}

/// Adds a table as sites or as measurements. `inferred` is what its start suggests.
pub(crate) fn add(
    path: &Path,
    inferred: FileKind,
    contents: &mut Contents,
) -> Result<(), FileError> {
    let mapping = contents.options().mapping_of(path, &contents.hints().table)?;
    if contents.saved.is_none()
        && let Some(mapping) = as_sites(path, inferred, &mapping, contents)?
    {
        let sites = sites::read_with(path, &mapping, contents.options().preset.as_ref())?;
        contents.tables.extend(sites.preview.clone().map(|preview| (path.to_owned(), preview)));
        contents.site_lists.push((path.to_owned(), sites));
        return Ok(());
    }
    let (data, preview) = super::read_with(path, &mapping)?;
    let (fields, warnings) = match data {
        TableData::Grid(file) => (Fields::Grids(file.clone()), file.warnings().to_vec()),
        TableData::Points { series, warnings } => (Fields::Points(series), warnings),
        TableData::Stations { series, warnings } => (Fields::Stations(series), warnings),
    };
    let hints = Hints { table: preview.mapping.clone(), ..contents.hints() };
    contents.layers.push(FileLayer { files: vec![path.to_owned()], fields, hints });
    contents.tables.push((path.to_owned(), preview));
    contents.warnings.extend(warnings);
    contents.is_beside_table = true;
    Ok(())
}

/// How to read it as sites; `None` if it is a table of measurements.
fn as_sites(
    path: &Path,
    inferred: FileKind,
    mapping: &Mapping,
    contents: &Contents,
) -> Result<Option<Mapping>, FileError> {
    let has_preset = contents.options().preset.is_some();
    let is_as_inferred = *mapping == Mapping::default() && !has_preset;
    let mut mapping = mapping.clone();
    let holds_sites = match mapping.kind {
        Some(kind) => kind == TableKind::Sites,
        None if is_as_inferred || paths::has_ending(path, &["lrp"]) => inferred == FileKind::Sites,
        None => {
            let preview = super::preview(path, &mapping)?;
            if has_preset && !preview.has_measurements {
                mapping.kind = Some(TableKind::Sites);
            }
            mapping.kind.unwrap_or(preview.kind) == TableKind::Sites
        }
    };
    Ok(holds_sites.then_some(mapping))
}
