//! The files that were last opened or saved.

use std::path::{Path, PathBuf};

use bevy::prelude::*;

use crate::formats::{paths, read_limited, write_atomically};
use crate::scene::OpenScene;

const MOST: usize = 10;

/// Insert this to have the panel offer recent files, and remember them from run to run.
#[derive(Resource)]
pub struct RecentFiles {
    list: PathBuf,
    pub(super) newest_first: Vec<PathBuf>,
}

impl RecentFiles {
    /// The list is a text file with a path on each line. It is made when it is first needed.
    pub fn kept_in(list: &Path) -> Self {
        Self { list: list.to_owned(), newest_first: read(list) }
    }

    fn add(&mut self, files: &[PathBuf]) {
        let is_storable =
            |path: &PathBuf| path.to_str().is_some_and(|text| !text.contains(['\n', '\r']));
        // Another window may have added some.
        let mut all = read(&self.list);
        for file in files.iter().rev().map(|path| paths::anchored(path)).filter(is_storable) {
            all.retain(|path| *path != file);
            all.insert(0, file);
        }
        all.truncate(MOST);
        self.list.parent().map(std::fs::create_dir_all);
        if let Err(error) = write_atomically(&self.list, |out| {
            all.iter().try_for_each(|path| writeln!(out, "{}", path.display()))
        }) {
            warn!("The list of recent files {error}");
        }
        self.newest_first = all;
    }
}

fn read(list: &Path) -> Vec<PathBuf> {
    let bytes = read_limited(list, 1 << 20).unwrap_or_default();
    String::from_utf8_lossy(&bytes)
        .lines()
        .filter(|path| !path.is_empty())
        .take(MOST)
        .map(PathBuf::from)
        .collect()
}

pub fn remember(
    mut recent: ResMut<RecentFiles>,
    open: Res<OpenScene>,
    mut known: Local<Vec<PathBuf>>,
) {
    if open.last_files != *known {
        known.clone_from(&open.last_files);
        recent.add(&known);
    }
}
