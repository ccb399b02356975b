//! Routes among the formats.

use std::path::Path;

use crate::FileError;
use crate::formats::table::{self, TableKind};
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct Routes;

impl Format for Routes {
    fn description(&self) -> String {
        "a route".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Track
    }

    fn recognises(&self, file: &FileStart) -> bool {
        is_gpx_or_kml(file) && !is_table_of_pins(file)
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        // Such a file may hold both lines and pins.
        let wants_sites = contents.options().table.kind == Some(TableKind::Sites);
        let is_table =
            |(_, kind): &(_, FileKind)| matches!(kind, FileKind::Sites | FileKind::Table);
        if wants_sites && contents.saved.is_none() && !contents.kinds.iter().any(is_table) {
            return table::add(path, FileKind::Sites, contents);
        }
        let track = super::read(path, &mut contents.warnings)?;
        contents.add_track(path, track);
        Ok(())
    }
}

fn is_gpx_or_kml(file: &FileStart) -> bool {
    let is_kmz =
        file.holds(&["kml"]) && !file.holds_raster() && !file.holds(&["csv", "tsv", "xlsx"]);
    !file.is_folder() && (super::is_one(file.text()) || file.is_named(&["kmz"]) || is_kmz)
}

pub(crate) fn is_table_of_pins(file: &FileStart) -> bool {
    is_gpx_or_kml(file) && super::has_only_points(file.path()) && file.as_table().is_some()
}
