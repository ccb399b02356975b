//! Between a scene's layers and the entities that show them.

use bevy::prelude::*;

use super::layer_entry::LayerEntry;
use super::{Layer, SceneMember};
use crate::color::TransferFunction;
use crate::layer::Spawned;
use crate::volume::{VolumeProxy, VolumeStyle};

impl Layer {
    /// A layer that continues one that is open joins it, and one that holds all its files and more replaces it.
    pub(super) fn spawn(self, world: &mut World) {
        let mut open = world.query_filtered::<&mut Layer, With<SceneMember>>();
        for mut known in open.iter_mut(world) {
            if let Some(joined) = known.joined(&self) {
                return *known = joined;
            }
            let takes_over = |file| self.files().contains(file);
            if self.files().len() > known.files().len()
                && !known.files().is_empty()
                && known.files().iter().all(takes_over)
            {
                return *known = self;
            }
        }
        let visibility = if self.entry.hidden { Visibility::Hidden } else { Visibility::Inherited };
        let (style, transfer) = (self.entry.style.clone(), self.entry.transfer.clone());
        let mut entity =
            world.spawn((SceneMember::default(), self.entry.radar, self, visibility, style));
        if let Some(transfer) = transfer {
            entity.insert(transfer);
        }
    }

    /// With what has been edited on its entity.
    pub(super) fn as_edited(&self, world: &World, entity: EntityRef) -> Self {
        // An edit reaches the layer at the end of its frame. After an undo it is the entity that lags.
        let is_spawned = entity.get::<Spawned>().is_some_and(|spawned| spawned.0 == *self.data());
        let edited = (is_spawned && self.data().has_entry())
            .then(|| self.data().recaptured(world, entity.id()));
        let mut layer = edited
            .flatten()
            .map_or_else(|| self.clone(), |data| Self::of_data(self.entry.clone(), data));
        let suggested = layer.data().default_transfer();
        layer.entry.transfer = entity
            .get::<TransferFunction>()
            .cloned()
            .filter(|edited| Some(edited) != suggested.as_ref());
        layer.entry.style = entity.get::<VolumeStyle>().cloned().unwrap_or_default();
        layer.entry.radar = entity.get().copied().unwrap_or_default();
        layer.entry.hidden = entity.get::<Visibility>() == Some(&Visibility::Hidden);
        layer
    }
}

pub(super) fn show_chosen_fields(
    world: &mut World,
    changed: &mut QueryState<(Entity, &Layer), Changed<Layer>>,
) {
    let shown = changed.iter(world).map(|(entity, layer)| (entity, layer.data().clone()));
    for (entity, data) in Vec::from_iter(shown) {
        let Ok(mut entity) = world.get_entity_mut(entity) else { continue };
        let is_another = |Spawned(before): &Spawned| before.name() != data.name();
        // Its colours were in the other field's units.
        if !data.has_entry() && entity.get().is_some_and(is_another) {
            entity.remove::<(TransferFunction, VolumeProxy)>();
            entity
                .get_mut::<VolumeStyle>()
                .into_iter()
                .for_each(|mut style| style.isosurfaces.clear());
        }
        entity.insert(Name::new(data.name().to_owned()));
        data.show(&mut entity);
    }
}

/// A member whose component has been edited, added or removed has its [`Layer`] follow.
pub(super) fn keep_edits(
    mut commands: Commands,
    edited: Query<
        (Entity, &Spawned, Option<&Layer>),
        (With<SceneMember>, Or<(Changed<Spawned>, Added<SceneMember>)>),
    >,
    mut emptied: RemovedComponents<Spawned>,
) {
    for (entity, Spawned(data), layer) in &edited {
        if data.has_entry() && layer.is_none_or(|layer| layer.data() != data) {
            let entry = layer.map_or_else(LayerEntry::default, |layer| layer.entry.clone());
            let name = Name::new(data.name().to_owned());
            commands.entity(entity).try_insert((Layer::of_data(entry, data.clone()), name));
        }
    }
    for entity in emptied.read() {
        commands
            .get_entity(entity)
            .into_iter()
            .for_each(|mut entity| _ = entity.try_remove::<Layer>());
    }
}
