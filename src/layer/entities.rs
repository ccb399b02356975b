//! Keeps what is drawn of a layer in step with its component.

use bevy::prelude::*;

use super::{LayerData, LayerKinds};
use crate::field::Timeline;
use crate::loading::{self, report_layer};

/// The layer that was last spawned on an entity.
#[derive(Component, Clone)]
#[require(Visibility)]
pub(crate) struct Spawned(pub LayerData);

/// In `SpawnScene`, where the whole world is free, and in this order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LayerSystems {
    /// The scene spawns the fields that were chosen.
    Choose,
    /// Layers that were edited are spawned again.
    Follow,
    /// The scene takes note of those edits.
    Keep,
    /// Probes read them.
    Read,
}

/// Added by whatever needs the registry.
pub(crate) struct LayerPlugin;

impl LayerPlugin {
    pub fn add_to(app: &mut App) {
        if !app.is_plugin_added::<Self>() {
            app.add_plugins(Self);
        }
    }
}

impl Plugin for LayerPlugin {
    fn build(&self, app: &mut App) {
        loading::add_messages(app);
        app.init_resource::<LayerKinds>()
            .configure_sets(
                SpawnScene,
                (
                    LayerSystems::Choose,
                    LayerSystems::Follow,
                    LayerSystems::Keep,
                    LayerSystems::Read,
                )
                    .chain(),
            )
            .add_systems(SpawnScene, follow_edits.in_set(LayerSystems::Follow));
    }
}

impl LayerData {
    /// Shows it on an entity, unless that is done.
    pub(crate) fn show(&self, entity: &mut EntityWorldMut) {
        if entity.get::<Spawned>().is_some_and(|spawned| spawned.0 == *self) {
            return;
        }
        entity.insert(Spawned(self.clone()));
        // Tropo's renderers add the timeline and send the event themselves, once they have something to draw.
        if self.has_entry() {
            entity.insert(self.timeline().clone());
        }
        self.spawn_on(entity);
        if self.has_entry() {
            let id = entity.id();
            entity.world_scope(|world| report_layer(&mut world.commands(), id, Ok(())));
        }
    }
}

fn follow_edits(world: &mut World, spawned: &mut QueryState<(Entity, &Spawned)>) {
    for (entity, layer) in world.resource::<LayerKinds>().clone().changed_in(world) {
        if layer.has_entry()
            && let Ok(mut entity) = world.get_entity_mut(entity)
        {
            layer.show(&mut entity);
        }
    }
    let is_removed = |(entity, Spawned(layer)): &(Entity, &Spawned)| {
        layer.has_entry() && layer.recaptured(world, *entity).is_none()
    };
    for entity in Vec::from_iter(spawned.iter(world).filter(is_removed).map(|(entity, _)| entity)) {
        let Ok(mut entity) = world.get_entity_mut(entity) else { continue };
        if let Some(Spawned(layer)) = entity.take() {
            layer.clear_from(entity.remove::<Timeline>());
        }
    }
}

/// Whether neither an entity nor its parents hide it. `InheritedVisibility` says the same a frame
/// later, and only in an app with cameras.
pub(crate) fn is_shown<'a>(
    entity: Entity,
    parts_of: impl Fn(Entity) -> Option<(&'a Visibility, Option<&'a ChildOf>)>,
) -> bool {
    let lineage =
        std::iter::successors(parts_of(entity), |(_, parent)| parts_of((*parent)?.parent()));
    let deciding =
        lineage.map(|(visibility, _)| *visibility).find(|set| *set != Visibility::Inherited);
    deciding != Some(Visibility::Hidden)
}
