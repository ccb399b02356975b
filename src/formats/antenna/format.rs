//! Antenna patterns among the formats.

use std::path::Path;

use crate::FileError;
use crate::formats::sites;
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct Patterns;

impl Format for Patterns {
    fn description(&self) -> String {
        "an antenna pattern".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Antenna
    }

    fn recognises(&self, file: &FileStart) -> bool {
        !file.is_folder() && super::is_one(file.path(), file.text())
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        sites::add_splat_site(path, contents).unwrap_or_else(|| {
            let cause = "is an antenna pattern, and needs a radio: name it in a scene, or select a radio in the window first";
            Err(FileError::new(path, cause))
        })
    }
}
