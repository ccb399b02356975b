//! What terrain that is read on demand has to say after a command has opened its files.

use std::collections::HashSet;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use bevy_tropo::FileError;
use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;

use super::output;

#[derive(Default)]
struct Watched {
    ground: Mosaic,
    said: HashSet<String>,
}

/// One for the process, so that no command can print a result without the check.
fn watched() -> MutexGuard<'static, Watched> {
    static WATCHED: LazyLock<Mutex<Watched>> = LazyLock::new(Mutex::default);
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes on a scene's warnings, and watches its terrain for more.
pub fn watch(scene: &TropoScene) {
    let warnings = scene.warnings();
    warnings.iter().for_each(output::warn);
    let on_demand = scene.heightfields().filter(|heights| heights.is_on_demand());
    *watched() =
        Watched { ground: on_demand.cloned().collect(), said: HashSet::from_iter(warnings) };
}

/// Passes on the warnings that are new, and fails if terrain that was needed could not be read.
pub fn check() -> Result<(), FileError> {
    let Watched { ground, said } = &mut *watched();
    let warnings = ground.heightfields().flat_map(Heightfield::late_warnings);
    warnings.filter(|warning| said.insert(warning.clone())).for_each(output::warn);
    ground.check()
}
