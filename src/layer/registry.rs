//! The kinds of layer that are known.

use std::fmt;
use std::path::PathBuf;

use bevy::prelude::*;

use super::{LayerData, LayerKind, LayerPlugin, OpenError};
use crate::field::{GridSeries, SampleSeries, StationSeries};

/// What is done with a kind where there is no layer of it at hand.
#[derive(Clone, Copy)]
pub(crate) struct Registered {
    kind: &'static str,
    type_name: &'static str,
    /// Makes a layer from its settings in RON, and its files.
    pub open: fn(&str, &[PathBuf]) -> Result<LayerData, OpenError>,
    all: fn(&mut World) -> Vec<(Entity, LayerData)>,
    changed: fn(&mut World) -> Vec<(Entity, LayerData)>,
}

/// The kinds of layer that scenes can hold and probes can read. The default has Tropo's own.
#[derive(Resource, Clone)]
pub struct LayerKinds(Vec<Registered>);

impl Default for LayerKinds {
    fn default() -> Self {
        let mut kinds = Self(Vec::new());
        kinds.register::<GridSeries>().register::<SampleSeries>().register::<StationSeries>();
        kinds
    }
}

impl LayerKinds {
    /// Adds a kind, in place of any with its name.
    pub fn register<K: LayerKind>(&mut self) -> &mut Self {
        let type_name = std::any::type_name::<K>();
        if let Some(earlier) = self.get(K::KIND).filter(|earlier| earlier.type_name != type_name) {
            warn!("{type_name} replaces {} as the kind of layer `{}`", earlier.type_name, K::KIND);
        }
        self.0.retain(|known| known.kind != K::KIND);
        self.0.push(Registered {
            kind: K::KIND,
            type_name,
            open: super::data::open::<K>,
            all: captured::<K, ()>,
            changed: captured::<K, Changed<K::Component>>,
        });
        self
    }

    /// The name of each.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|known| known.kind)
    }

    /// Every layer that an entity shows, hidden or not.
    pub fn layers_in(&self, world: &mut World) -> Vec<(Entity, LayerData)> {
        self.0.iter().flat_map(|known| (known.all)(world)).collect()
    }

    /// Those whose component has changed since the running system last ran.
    pub(super) fn changed_in(&self, world: &mut World) -> Vec<(Entity, LayerData)> {
        self.0.iter().flat_map(|known| (known.changed)(world)).collect()
    }

    pub(crate) fn get(&self, kind: &str) -> Option<Registered> {
        self.0.iter().find(|known| known.kind == kind).copied()
    }
}

impl fmt::Debug for LayerKinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}

fn captured<K: LayerKind, F: bevy::ecs::query::QueryFilter>(
    world: &mut World,
) -> Vec<(Entity, LayerData)> {
    let mut shown = world.query_filtered::<(Entity, &K::Component), F>();
    let capture =
        |(entity, component)| Some((entity, LayerData::new(K::capture(component, world)?)));
    shown.iter(world).filter_map(capture).collect()
}

/// Adds kinds of layer to an app.
pub trait RegisterLayerKind {
    /// Entities with its component are then listed and probed, and those of the scene saved and undone.
    fn register_layer_kind<K: LayerKind>(&mut self) -> &mut Self;
}

impl RegisterLayerKind for App {
    fn register_layer_kind<K: LayerKind>(&mut self) -> &mut Self {
        LayerPlugin::add_to(self);
        self.world_mut().resource_mut::<LayerKinds>().register::<K>();
        self
    }
}
