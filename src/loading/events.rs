//! The events of a layer, and the memory that sends each only once.

use bevy::prelude::*;

use super::LayerAsset;
use crate::FileError;
use crate::field::LayerProblem;

/// A layer has something to draw of its present data. It comes again when the data is replaced or
/// the layer recovers from a failure, but not for each time step.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerReady {
    /// The layer.
    pub entity: Entity,
}

impl LayerReady {
    /// For this layer.
    pub fn new(entity: Entity) -> Self {
        Self { entity }
    }
}

/// A layer's file, or the time step that it should show, could not be read. The layer has a
/// [`LayerProblem`] until it is ready again.
#[derive(EntityEvent, Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerFailed {
    /// The layer.
    pub entity: Entity,
    /// Why.
    pub error: FileError,
}

impl LayerFailed {
    /// For this layer.
    pub fn new(entity: Entity, error: FileError) -> Self {
        Self { entity, error }
    }
}

/// Sends [`LayerReady`] or [`LayerFailed`] for a layer of any kind, as an event and as a message,
/// and removes or inserts its [`LayerProblem`]. It does nothing if the entity is gone by then.
pub fn report_layer(commands: &mut Commands, entity: Entity, outcome: Result<(), FileError>) {
    commands.queue(move |world: &mut World| {
        let Ok(mut layer) = world.get_entity_mut(entity) else { return };
        match outcome {
            Ok(()) => {
                layer.remove::<LayerProblem>();
                write(world, LayerReady::new(entity));
                world.trigger(LayerReady::new(entity));
            }
            Err(error) => {
                layer.insert(LayerProblem(error.to_string()));
                let failed = LayerFailed::new(entity, error);
                write(world, failed.clone());
                world.trigger(failed);
            }
        }
    });
}

/// An app in which the message is not registered has no reader for it.
fn write<M: Message>(world: &mut World, message: M) {
    if let Some(mut messages) = world.get_resource_mut::<Messages<M>>() {
        messages.write(message);
    }
}

/// What was last reported of a layer whose data is a `D`.
#[derive(Component)]
pub(crate) struct Reported<D: LayerAsset>(Option<Result<D, FileError>>);

impl<D: LayerAsset> Default for Reported<D> {
    fn default() -> Self {
        Self(None)
    }
}

impl<D: LayerAsset> Reported<D> {
    pub fn is_ready_with(&self, data: &D) -> bool {
        matches!(&self.0, Some(Ok(reported)) if reported.is_same(data))
    }

    pub fn ready(&mut self, commands: &mut Commands, entity: Entity, data: &D) {
        if !self.is_ready_with(data) {
            self.0 = Some(Ok(data.clone()));
            report_layer(commands, entity, Ok(()));
        }
    }

    pub fn failed(&mut self, commands: &mut Commands, entity: Entity, error: FileError) {
        if !matches!(&self.0, Some(Err(reported)) if *reported == error) {
            self.0 = Some(Err(error.clone()));
            report_layer(commands, entity, Err(error));
        }
    }

    /// For a layer that has no data: why not, if that is a failure.
    pub fn missing(&mut self, commands: &mut Commands, entity: Entity, error: Option<FileError>) {
        if let Some(error) = error {
            self.failed(commands, entity, error);
        } else if let Some(Err(_)) = self.0.take() {
            commands.entity(entity).try_remove::<LayerProblem>();
        }
    }
}
