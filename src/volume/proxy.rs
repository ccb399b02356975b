use std::sync::Arc;

use bevy::prelude::*;

use super::bounds::ProxyBounds;
pub use super::feed::{Encoding, Floor, TextureFeed};
use super::{ClipExtents, VolumeStyle};
use crate::color::{Legend, Spread, TransferFunction};
use crate::field::Lattice;
use crate::geo::GeoPosition;

/// A grid as the ray caster knows it. It appears on a [`Volume`](super::Volume) or a
/// [`Coverage`](crate::coverage::Coverage) once there is something to draw.
#[derive(Component, Clone)]
#[require(Visibility, TransferFunction, VolumeStyle, Legend, ProxyBounds, ClipExtents)]
pub struct VolumeProxy {
    pub(crate) feed: Arc<TextureFeed>,
    pub(crate) fit: Option<FittedRange>,
    pub(crate) wants_fit: bool,
    /// The share of the way from the feed's first time step to its second.
    pub(crate) blend: f32,
    /// The edge of the model's own grid at the nearer step.
    #[cfg_attr(not(feature = "inspector"), expect(dead_code))]
    pub(crate) rim: Arc<[GeoPosition]>,
}

impl VolumeProxy {
    pub(crate) fn new(feed: Arc<TextureFeed>, fit: Option<FittedRange>) -> Self {
        Self { feed, fit, wants_fit: false, blend: 0.0, rim: Arc::default() }
    }

    /// The cells as they are drawn.
    pub fn lattice(&self) -> &Lattice {
        &self.feed.lattice
    }

    /// The lowest and the highest that it reaches above sea level.
    pub fn altitudes_m(&self) -> [f64; 2] {
        let (heights_m, floors_m) = (self.feed.drawn_heights_m(), self.feed.floor_range_m());
        [0, 1].map(|end| heights_m[end] + floors_m[end])
    }

    /// Fits the colours to the values as they now are. They are otherwise fitted only once, so
    /// that an edit shows as a change of colour and not of the legend.
    pub fn refit(&mut self) {
        self.wants_fit = true;
    }

    pub(super) fn legend(&self) -> Legend {
        let Self { feed, fit, .. } = self;
        let [bottom_m, top_m] = feed.drawn_heights_m();
        let extinction_per_km =
            |fit: &FittedRange| (1000.0 * fit.optical_depth / (top_m - bottom_m)) as f32;
        Legend {
            name: feed.name.clone(),
            units: feed.units.clone(),
            spread: fit.as_ref().map(|fit| fit.spread.clone()).unwrap_or_default(),
            scale: feed.encoding.scale,
            fitted_range: fit.as_ref().map(|fit| fit.range),
            fitted_extinction_per_km: fit
                .as_ref()
                .map(extinction_per_km)
                .filter(|_| !feed.is_draped()),
        }
    }
}

/// What a transfer function leaves open, chosen to suit some values.
#[derive(Clone)]
pub struct FittedRange {
    pub spread: Spread,
    pub range: (f32, f32),
    /// Of the volume's whole thickness, at density 1.
    pub optical_depth: f64,
}

pub(super) fn write_legends(mut proxies: Query<(&VolumeProxy, &mut Legend), Changed<VolumeProxy>>) {
    for (proxy, mut legend) in &mut proxies {
        *legend = proxy.legend();
    }
}

pub(super) fn forget_proxy(removed: On<Remove, VolumeProxy>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<(Legend, ProxyBounds, ClipExtents)>();
}
