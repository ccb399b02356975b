//! Every kind of layer at a probe, at the clock's time.

use bevy::prelude::*;

use super::Probe;
use super::latest::Latest;
use crate::FileError;
use crate::geo::GeoPosition;
use crate::globe::{Activity, Ground, SceneClock};
use crate::layer::{LayerData, LayerKinds, ProbeQuery, Reading, is_shown};

/// One visible layer at a probe.
pub struct LayerReading {
    layer: Entity,
    data: LayerData,
    latest: Latest<(LayerData, ProbeQuery), Result<Option<Reading>, FileError>>,
}

impl LayerReading {
    /// The layer's entity.
    pub fn layer(&self) -> Entity {
        self.layer
    }

    /// What the layer shows, with its name and its units.
    pub fn data(&self) -> &LayerData {
        &self.data
    }

    /// `None` until it is first read, and `Ok(None)` if the layer is elsewhere.
    pub fn reading(&self) -> Option<Result<Option<&Reading>, &FileError>> {
        Some(self.latest.answer()?.as_ref().map(Option::as_ref))
    }
}

/// For the step that is drawn.
fn query_at(
    position: GeoPosition,
    layer: EntityRef,
    data: &LayerData,
    world: &World,
) -> ProbeQuery {
    let (clock, timeline) = (world.resource::<SceneClock>(), data.timeline());
    let drawn = clock.position_in(timeline);
    let moment = if timeline.is_dated() { clock.moment() } else { timeline.moment_at(drawn) };
    let mut query = ProbeQuery::at(position);
    query.step = data.step_at(moment).unwrap_or(usize::MAX).min(drawn.round() as usize);
    query.moment = timeline.is_dated().then_some(moment);
    query.ground = (**world.resource::<Ground>()).clone();
    query.radar = layer.get().copied().unwrap_or_default();
    query
}

pub(super) fn read_layers(world: &mut World, probes: &mut QueryState<(Entity, &mut Probe)>) {
    let taken = probes.iter_mut(world).filter_map(|(entity, mut probe)| {
        Some((entity, probe.position?, std::mem::take(&mut probe.layers)))
    });
    let taken = Vec::from_iter(taken);
    let mut layers = world.resource::<LayerKinds>().clone().layers_in(world);
    layers.retain(|(layer, _)| {
        is_shown(*layer, |entity| Some((world.get(entity)?, world.get(entity))))
    });
    for (probe, position, mut before) in taken {
        let follow = |(layer, data): &(Entity, LayerData)| {
            // Another field's value must not stand under this one's name.
            let is_same =
                |old: &LayerReading| old.layer == *layer && old.data.name() == data.name();
            let mut latest = before
                .iter()
                .position(is_same)
                .map(|index| before.swap_remove(index).latest)
                .unwrap_or_default();
            let query = query_at(position, world.entity(*layer), data, world);
            latest.follow(
                Some((data.clone(), query)),
                world.resource::<Activity>(),
                |(data, query)| data.read_at(&query),
            );
            LayerReading { layer: *layer, data: data.clone(), latest }
        };
        let readings = layers.iter().map(follow).collect();
        if let Some(mut probe) = world.get_mut::<Probe>(probe) {
            probe.layers = readings;
        }
    }
}
