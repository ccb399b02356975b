//! An app with a camera and an editor, that is driven as a user's code would.

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy_tropo::formats::png::Picture;
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::layer::Reading;
use bevy_tropo::prelude::*;
use bevy_tropo::probe::Probe;

#[derive(Deref, DerefMut)]
pub struct Stage {
    #[deref]
    app: Headless,
    target: RenderTarget,
}

impl Stage {
    /// `configure` runs before Tropo's plugins are added.
    pub fn new(configure: impl FnOnce(&mut App)) -> Self {
        let mut app = Headless::with(default(), configure).unwrap();
        app.insert_resource(Inspector::hidden());
        let target = app.target([160, 120]);
        Self { app, target }
    }

    pub fn with_camera(mut self) -> Self {
        self.app.world_mut().spawn((GlobeCamera::default(), Msaa::Off, self.target.clone()));
        self
    }

    /// Makes a change, and runs until all has come of it.
    pub fn edit<T>(&mut self, change: impl FnOnce(&mut World) -> T) -> T {
        let made = change(self.app.world_mut());
        self.app.settle(|_| ()).unwrap();
        made
    }

    pub fn send(&mut self, message: impl Message) {
        self.edit(|world| _ = world.write_message(message));
    }

    pub fn all<T: Component + Clone>(&mut self) -> Vec<T> {
        let world = self.app.world_mut();
        world.query::<&T>().iter(world).cloned().collect()
    }

    pub fn only<T: Component>(&mut self) -> Entity {
        let world = self.app.world_mut();
        world.query_filtered::<Entity, With<T>>().single(world).unwrap()
    }

    /// The reading of each layer that has something at a place, with its name.
    pub fn probe(&mut self, at: GeoPosition) -> Vec<(String, Reading)> {
        let entity = self.edit(|world| world.spawn((Probe::default(), at)).id());
        let probe = self.app.world_mut().entity_mut(entity).take::<Probe>().unwrap();
        let read = probe.layers().iter().filter_map(|layer| {
            Some((layer.data().name().to_owned(), layer.reading().unwrap().unwrap()?.clone()))
        });
        read.collect()
    }

    pub fn shoot(&mut self) -> Picture {
        self.app.settle(|_| ()).unwrap();
        self.app.picture(&self.target).unwrap()
    }
}

/// How many pixels plainly differ.
pub fn changed_pixels(before: &Picture, after: &Picture) -> usize {
    let differs =
        |(a, b): &(&[u8; 3], &[u8; 3])| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > 12);
    before.pixels.iter().zip(&after.pixels).filter(differs).count()
}

/// The examples of the seams must stay short enough to read at once.
pub fn assert_is_short(example: &str) {
    assert!(example.lines().count() < 100, "{} lines", example.lines().count());
}
