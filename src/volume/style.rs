//! Ways to look inside a volume.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use crate::geo::{GeoPosition, distance_m};
use crate::invalid::{Invalid, Within, require};

/// What is drawn of one volume. Changing it uploads nothing.
#[derive(Component, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct VolumeStyle {
    /// The translucent volume itself. Without it, only isosurfaces and [`Slices`] show.
    pub haze: bool,
    /// Whether the haze is shaded, which shows its shape but shifts its colours from the legend's.
    pub lighting: bool,
    /// Shaded surfaces, each in the colour of its value.
    pub isosurfaces: Vec<Isosurface>,
}

impl Default for VolumeStyle {
    fn default() -> Self {
        Self { haze: true, lighting: false, isosurfaces: Vec::new() }
    }
}

/// The surface on which a volume has one value.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Isosurface {
    /// In the volume's units.
    pub value: f32,
    /// From 0 to 1.
    #[serde(default = "opaque")]
    pub opacity: f32,
}

fn opaque() -> f32 {
    1.0
}

impl Isosurface {
    /// An opaque one.
    pub fn at(value: f32) -> Self {
        Self { value, opacity: opaque() }
    }
}

impl VolumeStyle {
    /// The most isosurfaces that are drawn of one volume.
    pub const MAX_ISOSURFACES: usize = 4;

    /// Checks each isosurface.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("count", self.isosurfaces.len(), 0..=Self::MAX_ISOSURFACES)
            .within("isosurfaces")?;
        self.isosurfaces.iter().enumerate().try_for_each(|(index, surface)| {
            let value = require("value", surface.value, f32::MIN..=f32::MAX);
            value
                .and(require("opacity", surface.opacity, 0.0..=1.0))
                .within(index)
                .within("isosurfaces")
        })
    }
}

/// Surfaces that cut through every layer and are painted with its values.
#[derive(Resource, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default, Clone)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Slices {
    /// Level ones, at these heights above sea level.
    pub heights_m: Vec<f64>,
    /// An upright one, along the great circle between two places.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section: Option<(GeoPosition, GeoPosition)>,
}

impl Slices {
    /// The most level slices that are drawn.
    pub const MAX_HEIGHTS: usize = 4;

    /// Checks the heights, and that the section has a direction.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("count", self.heights_m.len(), 0..=Self::MAX_HEIGHTS).within("heights_m")?;
        for (index, height_m) in self.heights_m.iter().enumerate() {
            require(&index.to_string(), *height_m, -20_000.0..=1e6).within("heights_m")?;
        }
        let Some((from, to)) = self.section else { return Ok(()) };
        from.validate().within(0).and(to.validate().within(1)).within("section")?;
        require("length_m", distance_m(from, to), 1.0..=19e6).within("section")
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.heights_m.is_empty() && self.section.is_none()
    }
}
