use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault, Visibility};

use crate::geo::GeoPosition;

/// What a [`StormMark`] marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[type_path = "bevy_tropo::field::radar::storm_mark"]
#[non_exhaustive]
pub enum StormKind {
    /// A rotating updraught, drawn as a stack of rings.
    Mesocyclone,
    /// A tornado vortex signature, drawn as a funnel.
    TornadoSignature,
}

/// A glyph at a rotation in a storm. It is drawn upwards from the entity's
/// [`GeoPosition`], which is its base.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_tropo::field::radar::storm_mark"]
#[require(GeoPosition, Visibility)]
#[non_exhaustive]
pub struct StormMark {
    /// What it marks.
    pub kind: StormKind,
    /// Of the circulation.
    pub radius_m: f32,
    /// From its base to its top; 0 if unknown.
    pub depth_m: f32,
    /// Written beside it.
    pub label: String,
}

impl Default for StormMark {
    fn default() -> Self {
        Self::new(StormKind::Mesocyclone, 2000.0)
    }
}

impl StormMark {
    /// With no depth and no label.
    pub fn new(kind: StormKind, radius_m: f32) -> Self {
        Self { kind, radius_m, depth_m: 0.0, label: String::new() }
    }
}
