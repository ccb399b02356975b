use std::sync::Arc;

use crate::geo::Above;
use crate::invalid::{Invalid, require};

/// The heights of a grid's layers, from the bottom up. Cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    centers_m: Arc<[f64]>,
    bottom_m: f64,
    top_m: f64,
    above: Above,
}

impl Levels {
    /// The most layers that a grid may have.
    pub const MAX_COUNT: usize = 512;

    /// `count` layers of equal thickness. One layer may have none: a map at one height.
    pub fn even(bottom_m: f64, top_m: f64, count: usize, above: Above) -> Result<Self, Invalid> {
        require("count", count, 1..=Self::MAX_COUNT)?;
        let center_m =
            |index: usize| bottom_m + (top_m - bottom_m) * (index as f64 + 0.5) / count as f64;
        Self::new((0..count).map(center_m).collect(), bottom_m, top_m, above)
    }

    /// Layers around rising heights, between a bottom and a top.
    pub fn new(
        centers_m: Vec<f64>,
        bottom_m: f64,
        top_m: f64,
        above: Above,
    ) -> Result<Self, Invalid> {
        require("count", centers_m.len(), 1..=Self::MAX_COUNT)?;
        if !centers_m.is_sorted_by(|below, above| below < above) {
            return Err(Invalid::new("heights", "must rise from each layer to the next"));
        }
        require("bottom_m", bottom_m, -20_000.0..=centers_m[0])?;
        require("top_m", top_m, centers_m[centers_m.len() - 1]..=1_000_000.0)?;
        Ok(Self { centers_m: centers_m.into(), bottom_m, top_m, above })
    }

    /// The height at which each layer's values stand.
    pub fn centers_m(&self) -> &[f64] {
        &self.centers_m
    }

    /// The number of layers.
    pub fn count(&self) -> usize {
        self.centers_m.len()
    }

    /// The underside of the lowest layer.
    pub fn bottom_m(&self) -> f64 {
        self.bottom_m
    }

    /// The top of the highest layer.
    pub fn top_m(&self) -> f64 {
        self.top_m
    }

    /// What the heights are measured from.
    pub fn above(&self) -> Above {
        self.above
    }

    /// The layer whose centre is nearest to a height; `None` below the bottom or above the top.
    pub fn nearest(&self, height_m: f64) -> Option<usize> {
        let away_m = |index: &usize| (self.centers_m[*index] - height_m).abs();
        let nearest = (0..self.count()).min_by(|a, b| away_m(a).total_cmp(&away_m(b)));
        nearest.filter(|_| (self.bottom_m..=self.top_m).contains(&height_m))
    }

    /// A height in cells, with the bottom at 0 and centres at halves; held within the layers.
    pub fn level_at(&self, height_m: f64) -> f64 {
        let passed = self.centers_m.partition_point(|center_m| *center_m <= height_m);
        let [(low, low_m), (high, high_m)] = [passed, passed + 1].map(|knot| self.knot(knot));
        low + (high - low) * ((height_m - low_m) / (high_m - low_m).max(1e-9)).clamp(0.0, 1.0)
    }

    /// The inverse of [`Self::level_at`].
    pub(crate) fn height_at(&self, level: f64) -> f64 {
        let passed = ((level + 0.5) as usize).min(self.count());
        let [(low, low_m), (high, high_m)] = [passed, passed + 1].map(|knot| self.knot(knot));
        low_m + (high_m - low_m) * ((level - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// The level and the height of the bottom, then of each centre, then of the top.
    fn knot(&self, index: usize) -> (f64, f64) {
        match index.checked_sub(1).map(|layer| self.centers_m.get(layer)) {
            None => (0.0, self.bottom_m),
            Some(Some(center_m)) => (index as f64 - 0.5, *center_m),
            Some(None) => (self.count() as f64, self.top_m),
        }
    }

    pub(crate) fn is_even(&self) -> bool {
        let thickness_m = (self.top_m - self.bottom_m) / self.count() as f64;
        self.centers_m.iter().enumerate().all(|(index, center_m)| {
            (self.bottom_m + (index as f64 + 0.5) * thickness_m - center_m).abs()
                <= 1e-3 * thickness_m
        })
    }
}
