//! Scenes are only recognised here. `scene` reads one, once the files beside it are read.

use std::path::Path;

use crate::FileError;
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct Scenes;

impl Format for Scenes {
    fn description(&self) -> String {
        "a scene".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Scene
    }

    fn recognises(&self, file: &FileStart) -> bool {
        let mut lines = file.text().lines().map(str::trim);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with("//"));
        let opens_scene = |line: &str| {
            ["Scene", "(", "/*", "#!["].iter().any(|opening| line.starts_with(opening))
        };
        first.is_some_and(opens_scene) && !file.is_named(&["hgt", "csv"])
    }

    fn suspects(&self, file: &FileStart) -> bool {
        file.is_named(&["ron"])
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        match contents.scene.replace(path.to_owned()) {
            Some(_) => Err(FileError::new(path, "is a second scene; open one at a time")),
            None => Ok(()),
        }
    }
}

/// An optional field is written as its value alone.
pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
        .with_recursion_limit(64)
}
