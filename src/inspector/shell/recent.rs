//! The files that were last opened or saved.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bevy::prelude::*;

use crate::formats::{paths, read_limited, write_atomically};
use crate::scene::{FileWork, OpenScene};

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
        Self { list: list.to_owned(), newest_first: Vec::new() }
    }
}

/// Puts files at the head of a list, and returns all of it.
fn add(list: &Path, files: &[PathBuf]) -> Vec<PathBuf> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let is_storable =
        |path: &PathBuf| path.to_str().is_some_and(|text| !text.contains(['\n', '\r']));
    // Another window may have added some.
    let mut all = read(list);
    if files.is_empty() {
        return all;
    }
    for file in files.iter().rev().map(|path| paths::anchored(path)).filter(is_storable) {
        all.retain(|path| *path != file);
        all.insert(0, file);
    }
    all.truncate(MOST);
    list.parent().map(std::fs::create_dir_all);
    if let Err(error) = write_atomically(list, |out| {
        all.iter().try_for_each(|path| writeln!(out, "{}", path.display()))
    }) {
        warn!("The list of recent files {error}");
    }
    all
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
    mut commands: Commands,
    recent: Res<RecentFiles>,
    open: Res<OpenScene>,
    mut known: Local<Vec<PathBuf>>,
) {
    if open.last_files == *known && !recent.is_added() {
        return;
    }
    known.clone_from(&open.last_files);
    let (list, files) = (recent.list.clone(), known.clone());
    let show = |all, world: &mut World| {
        if let Some(mut recent) = world.get_resource_mut::<RecentFiles>() {
            recent.newest_first = all;
        }
    };
    commands
        .queue(move |world: &mut World| FileWork::start(world, move || add(&list, &files), show));
}
