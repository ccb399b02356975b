use bevy::prelude::Component;

use super::{Scale, Spread, TransferFunction};

/// What a layer's colours stand for. Every kind of layer gets one once it has something to draw.
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Legend {
    /// What the values are of.
    pub name: String,
    /// Their units; empty if unknown.
    pub units: String,
    /// How they are spread.
    pub spread: Spread,
    /// The scale in use, which for decibels is always linear.
    pub scale: Scale,
    /// The range that suits the values; `None` if there are none.
    pub fitted_range: Option<(f32, f32)>,
    /// The extinction that suits them; `None` if the layer is not translucent.
    pub fitted_extinction_per_km: Option<f32>,
}

impl Legend {
    /// The values at the two ends of the colours: the function's own if sound, or else the fitted.
    pub fn range(&self, transfer: &TransferFunction) -> Option<(f32, f32)> {
        transfer.range.filter(|range| self.scale.can_span(*range)).or(self.fitted_range)
    }

    /// The extinction at density 1: the function's own, or else the fitted one.
    pub fn extinction_per_km(&self, transfer: &TransferFunction) -> Option<f32> {
        self.fitted_extinction_per_km.map(|fitted| transfer.extinction_per_km.unwrap_or(fitted))
    }
}
