//! Small reads and writes that the window must not wait for, since a disk may be asleep or far away.

use std::collections::VecDeque;
use std::thread::JoinHandle;

use bevy::prelude::*;

use crate::globe::Activity;

type Sequel = Box<dyn FnOnce(&mut World) + Send>;

/// Oldest first. Each has a thread, since Bevy's pools may be busy for seconds with terrain or coverage.
#[derive(Resource, Default)]
pub(crate) struct FileWork(VecDeque<JoinHandle<Sequel>>);

impl FileWork {
    /// Runs `work` in the background, and `then` in a later frame, after that of all earlier work.
    pub fn start<T: Send + 'static>(
        world: &mut World,
        work: impl FnOnce() -> T + Send + 'static,
        then: impl FnOnce(T, &mut World) + Send + 'static,
    ) {
        let thread = std::thread::spawn(|| -> Sequel {
            let outcome = work();
            Box::new(|world| then(outcome, world))
        });
        world.resource_mut::<Self>().0.push_back(thread);
        world.resource::<Activity>().mark_busy();
    }
}

/// A file that was asked for is written, even if the app exits.
impl Drop for FileWork {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| drop(thread.join()));
    }
}

pub(super) fn finish(mut commands: Commands, mut work: ResMut<FileWork>, activity: Res<Activity>) {
    if !work.0.is_empty() {
        activity.mark_busy();
    }
    while let Some(thread) = work.0.pop_front_if(|thread| thread.is_finished()) {
        match thread.join() {
            Ok(sequel) => commands.queue(sequel),
            Err(_) => error!("A file could not be read or written, since that panicked"),
        }
    }
}
