//! Saving the window's picture.

use std::path::Path;
use std::sync::Mutex;

use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};

use super::dialogs::report;
use crate::FileError;
use crate::formats::png::{self, Picture};
use crate::globe::Activity;
use crate::scene::{FileWork, OpenScene};

/// Marks one that has not come back from the GPU yet.
#[derive(Component)]
pub struct Pending;

pub fn take(commands: &mut Commands) {
    commands.spawn((Screenshot::primary_window(), Pending)).observe(save);
}

pub fn keep_awake(pending: Query<(), With<Pending>>, activity: Res<Activity>) {
    if !pending.is_empty() {
        activity.mark_busy();
    }
}

/// Beside the scene, or in the working folder.
fn save(captured: On<ScreenshotCaptured>, mut commands: Commands, open: Res<OpenScene>) {
    let folder = open.path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
    let image = captured.image.clone();
    commands.queue(|world: &mut World| {
        FileWork::start(world, move || write(&folder, image), report);
    });
}

/// Under the first number that is free.
fn write(folder: &Path, image: Image) -> Result<String, FileError> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let mut names = (1u32..).map(|number| folder.join(format!("tropo-{number:03}.png")));
    let path = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    let picture = Picture::of_image(image).ok_or_else(|| {
        FileError::new(&path, "cannot be written: the window's format is unknown")
    })?;
    png::write(&path, &picture).map(|()| format!("Wrote {}", path.display()))
}
