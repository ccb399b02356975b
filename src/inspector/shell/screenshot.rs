//! Saving the window's picture.

use std::path::Path;

use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};

use crate::FileError;
use crate::formats::png::{self, Picture};
use crate::globe::Activity;
use crate::scene::OpenScene;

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

/// Beside the scene or in the working folder, under the first number that is free.
fn save(captured: On<ScreenshotCaptured>, mut open: ResMut<OpenScene>, activity: Res<Activity>) {
    let folder = open.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    let mut names = (1u32..).map(|number| folder.join(format!("tropo-{number:03}.png")));
    let Some(path) = names.find(|name| name.symlink_metadata().is_err()) else { return };
    let picture = Picture::of_image(captured.image.clone())
        .ok_or_else(|| FileError::new(&path, "cannot be written: the window's format is unknown"));
    open.report(
        picture
            .and_then(|image| png::write(&path, &image))
            .map(|()| format!("Wrote {}", path.display())),
    );
    activity.mark_busy();
}
