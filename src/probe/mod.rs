//! What the layers hold at a place. It is always the data's own cell: nothing is resampled.

mod gates;
mod latest;
mod layers;
mod radio;
mod trace;

use bevy::ecs::lifecycle::HookContext;
use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;
pub use gates::GateColumn;
pub use layers::LayerReading;
pub use radio::{RadioLink, Signals, TrackReading};
pub use trace::Trace;

use crate::Invalid;
use crate::geo::GeoPosition;
use crate::globe::{Globe, GlobePlugin, GlobeSystems, WorldTransforms};
use crate::layer::{LayerPlugin, LayerSystems};

/// Reads every visible layer where its entity is, and every coverage's signals.
///
/// A [`GeoPosition`] places it, or else its `Transform`. An entity with neither gets a `GeoPosition`.
#[derive(Component, Default, Reflect)]
#[reflect(Component, Default)]
#[component(on_add = give_a_place)]
pub struct Probe {
    /// `None` until it has been placed.
    #[reflect(ignore)]
    position: Option<GeoPosition>,
    #[reflect(ignore)]
    layers: Vec<LayerReading>,
    #[reflect(ignore)]
    traces: Vec<Trace>,
    #[reflect(ignore)]
    gates: Vec<GateColumn>,
    #[reflect(ignore)]
    signals: Vec<radio::CoverageSignals>,
}

fn give_a_place(mut world: DeferredWorld, context: HookContext) {
    world.commands().entity(context.entity).queue_silenced(|mut probe: EntityWorldMut| {
        if !probe.contains::<Transform>() {
            probe.insert(GeoPosition::default());
        }
    });
}

fn locate(
    mut probes: Query<(Entity, &mut Probe, Option<&GeoPosition>)>,
    transforms: WorldTransforms,
    globe: Globe,
) {
    for (entity, mut probe, position) in &mut probes {
        probe.position =
            Some(position.copied().unwrap_or_else(|| globe.locate(entity, &transforms).0));
    }
}

/// A copy has no readings until the next frames have made them.
impl Clone for Probe {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Probe {
    /// One for each visible layer, of any kind, at the clock's time.
    pub fn layers(&self) -> &[LayerReading] {
        &self.layers
    }

    /// The first of [`all_signals`](Self::all_signals); `None` until they are first computed, and
    /// while there is no coverage.
    pub fn signals(&self) -> Option<Result<&Signals, &Invalid>> {
        self.signals.first()?.latest.answer().map(Result::as_ref)
    }

    /// Those of each coverage that holds the place, or else of any one.
    pub fn all_signals(&self) -> impl Iterator<Item = Result<&Signals, &Invalid>> {
        self.signals.iter().filter_map(|signals| signals.latest.answer().map(Result::as_ref))
    }

    /// One for each visible layer of radar.
    pub fn gates(&self) -> &[GateColumn] {
        &self.gates
    }

    /// One for each visible volume, over all of its steps.
    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }
}

/// Keeps each [`Probe`], [`RadioLink`] and [`TrackReading`] up to date.
pub struct ProbePlugin;

impl Plugin for ProbePlugin {
    fn build(&self, app: &mut App) {
        LayerPlugin::add_to(app);
        let read_layers = (locate, layers::read_layers, trace::trace, gates::read_gates)
            .chain()
            .run_if(any_with_component::<Probe>)
            .in_set(LayerSystems::Read);
        app.register_type::<Probe>()
            .register_type::<RadioLink>()
            .register_type::<crate::field::Track>()
            .register_required_components::<crate::field::Track, TrackReading>()
            .add_systems(SpawnScene, read_layers)
            .add_systems(PostUpdate, radio::read_signals.after(GlobeSystems::Place));
    }

    fn finish(&self, app: &mut App) {
        // The radio plugin may have built the globe without adding its plugin.
        if !app.world().contains_resource::<crate::globe::Ground>() {
            crate::needs::needs::<GlobePlugin>(app, "ProbePlugin");
        }
    }
}
