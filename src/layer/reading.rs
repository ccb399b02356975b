//! What a probe asks of a layer, and what it is told.

use std::any::Any;
use std::sync::Arc;

use crate::field::{Moment, Mosaic};
use crate::geo::GeoPosition;
use crate::radar::RadarView;

/// A place and a time at which to read a layer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProbeQuery {
    /// Where.
    pub position: GeoPosition,
    /// Whether its height was asked for. If not, a radar answers with its lowest gate.
    pub has_height: bool,
    /// Which of the layer's steps.
    pub step: usize,
    /// The very moment, which may fall in a gap after that step; `None` for the step's own.
    pub moment: Option<Moment>,
    /// The terrain that heights above ground stand on.
    pub ground: Mosaic,
    /// What is made of a radar's gates.
    pub radar: RadarView,
}

impl ProbeQuery {
    /// At the first step, over no terrain.
    pub fn at(position: GeoPosition) -> Self {
        let (ground, radar) = Default::default();
        Self { position, has_height: true, step: 0, moment: None, ground, radar }
    }

    /// Its height above sea level.
    pub fn altitude_m(&self) -> f64 {
        self.ground.altitude_m(self.position)
    }
}

/// What a layer holds at a place.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// In the layer's units; `None` if it has none there.
    pub value: Option<f32>,
    /// What is shown in place of a value, as in "above the grid".
    pub words: String,
    /// Where the value is from, if not from the place itself, as in "gate at 1200 m".
    pub origin: String,
    /// Why it may mislead.
    pub warnings: Vec<String>,
    detail: Option<Arc<dyn Any + Send + Sync>>,
}

impl Reading {
    /// A value.
    pub fn of(value: f32) -> Self {
        Self { value: Some(value), ..Self::default() }
    }

    /// Words in place of a value.
    pub fn in_words(words: impl Into<String>) -> Self {
        Self { words: words.into(), ..Self::default() }
    }

    /// The value, or else the words.
    pub(super) fn or_else(value: Option<f32>, words: &str) -> Self {
        value.map_or_else(|| Self::in_words(words), Self::of)
    }

    /// The same, saying where it is from.
    pub fn with_origin(self, origin: impl Into<String>) -> Self {
        Self { origin: origin.into(), ..self }
    }

    /// The same, with all else that its kind can say.
    pub fn with_detail(self, detail: impl Any + Send + Sync) -> Self {
        Self { detail: Some(Arc::new(detail)), ..self }
    }

    /// That detail, if it is a `T`, such as a [`GridReading`](super::GridReading).
    pub fn detail<T: Any>(&self) -> Option<&T> {
        self.detail.as_ref()?.downcast_ref()
    }
}
