//! What the layers hold at a place. It is always the data's own cell: nothing is resampled.

mod gates;
mod latest;
mod layers;
mod radio;
mod trace;

use bevy::prelude::*;
pub use gates::GateColumn;
pub use layers::LayerReading;
pub use radio::{RadioLink, Signals, TrackReading};
pub use trace::Trace;

use crate::Invalid;
use crate::geo::GeoPosition;
use crate::globe::GlobeSystems;
use crate::layer::{LayerPlugin, LayerSystems};

/// On an entity with a [`GeoPosition`]: reads every visible layer there, and every emitter's signal.
#[derive(Component, Default, Reflect)]
#[reflect(Component, Default)]
#[require(GeoPosition)]
pub struct Probe {
    #[reflect(ignore)]
    layers: Vec<LayerReading>,
    #[reflect(ignore)]
    traces: Vec<Trace>,
    #[reflect(ignore)]
    gates: Vec<GateColumn>,
    #[reflect(ignore)]
    signals: Vec<radio::CoverageSignals>,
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
        let read_layers = (layers::read_layers, trace::trace, gates::read_gates)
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
}
