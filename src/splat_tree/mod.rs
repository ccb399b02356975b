//! A tree over scattered samples, and the choice of which of its nodes to draw.
//!
//! # How it works
//!
//! A *splat* is a 3D Gaussian, and each sample is one. Samples are sorted into *bins* that halve in
//! longitude, latitude and height; the upper levels are a quadtree, since heights are too small to
//! be split there. Only filled bins exist, a bin that would have one child is passed over, and a bin
//! with at most two samples is a *leaf*, which is not stored. Every other is a *node*. A [`Look`]
//! colours the tree by a transfer function, and gives each node an *aggregate*: one splat with the
//! optical mass, centre, spread and colour of all below it. For each camera, a traversal drops the
//! nodes that are clear or out of view, and stops at those that meet a metric of [`Detail`]. That
//! [`Selection`] is the level of detail (LOD), and a radix sort puts it in order from far to near.
//!
//! This module needs no Bevy app and no GPU.
//!
//! ```
//! use bevy_tropo::field::Sample;
//! use bevy_tropo::splat_tree::SplatTree;
//!
//! let size_m = glam::Vec3::splat(100.0);
//! let line = (0..1000).map(|i| Sample::new(47.0, 8.0 + 0.001 * f64::from(i), 900.0, 4.0, size_m));
//! let tree = SplatTree::new(&line.collect::<Vec<_>>());
//! assert_eq!((tree.root().count(), tree.root().mean()), (1000, 4.0));
//! ```

mod bin;
mod build;
mod gather;
mod look;
mod order;
mod select;
mod splat;
mod traversal;

pub use bin::Bin;
pub(crate) use gather::Plane;
#[cfg(feature = "inspector")]
pub(crate) use gather::level_color;
use glam::DVec3;
pub use look::Look;
pub use select::{Detail, Eye, Lens, Selection, ValueTolerance};
pub(crate) use splat::Splat;

use crate::FileError;
use crate::field::SampleRequest;
use crate::field::{Sample, SampleSeries};
use crate::geo::{GeoPosition, wgs84};
use crate::radar::RadarView;

/// While a tree is built and the last is still shown.
const BYTES_PER_SAMPLE: usize = 250;

/// A bin with more than two samples.
#[derive(Clone, Copy, Default)]
struct Node {
    /// Its samples follow one another: first those of its leaves, then each child's.
    first_sample: u32,
    count: u32,
    in_leaves: u32,
    /// From itself to its first child. Its children are together, and the rest of what is below
    /// it follows them.
    to_children: u32,
    descendants: u32,
    filled_bins: u32,
    summary: Summary,
    /// Bit `i` is set if sample `i` is the first of a leaf.
    leaf_starts: u16,
    children: u8,
    /// Its side is `2^bits` steps.
    bits: u8,
}

/// Of some values, each weighted by the volume that it fills.
#[derive(Clone, Copy, Default)]
struct Summary {
    weight: f32,
    mean: f32,
    variance: f32,
    least: f32,
    most: f32,
}

impl Summary {
    /// A range-folded gate has no value, and counts for nothing.
    fn of(splat: &Splat) -> Self {
        if splat.is_range_folded() {
            return Self::default();
        }
        Self {
            weight: splat.weight,
            mean: splat.value,
            variance: 0.0,
            least: splat.value,
            most: splat.value,
        }
    }

    fn with(self, other: Self) -> Self {
        if self.weight == 0.0 || other.weight == 0.0 {
            return if self.weight == 0.0 { other } else { self };
        }
        let weight = self.weight + other.weight;
        let (share, step) = (other.weight / weight, other.mean - self.mean);
        Self {
            weight,
            mean: self.mean + share * step,
            variance: (1.0 - share) * (self.variance + share * step * step)
                + share * other.variance,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}

/// Samples, sorted into bins.
pub struct SplatTree {
    /// Earth-centred. Splats are placed from here, along the same axes.
    origin: DVec3,
    /// The root first.
    nodes: Vec<Node>,
    splats: Vec<Splat>,
    /// For each splat, the index of its sample.
    sources: Vec<u32>,
    /// The cosine of the latitude nearest to the equator, and the span of heights.
    widest: f32,
    thickness_m: f32,
    gate_step: usize,
}

impl SplatTree {
    /// On all of rayon's threads. Samples that are not finite, or are nowhere on earth, are left out.
    pub fn new(samples: &[Sample]) -> Self {
        use rayon::prelude::*;
        let first = samples
            .iter()
            .find(|sample| sample.is_sound())
            .map(Sample::position)
            .unwrap_or_default();
        let origin = origin_at(first);
        let place =
            |sample: &Sample| build::place(sample, origin).filter(|_| sample.value.is_finite());
        let placed = samples.par_chunks(1 << 14).map(|chunk| chunk.iter().map(place).collect());
        build::tree(origin, placed.collect())
    }

    /// Of the samples that a series has at a step.
    pub fn of_series(
        series: &SampleSeries,
        step: usize,
        view: &RadarView,
    ) -> Result<Self, FileError> {
        Self::within_budget(series, step, view, usize::MAX)
    }

    /// The same, but of only every second or third gate along a radar's rays if all would not fit.
    pub fn within_budget(
        series: &SampleSeries,
        step: usize,
        view: &RadarView,
        budget_bytes: usize,
    ) -> Result<Self, FileError> {
        let most = budget_bytes / BYTES_PER_SAMPLE;
        Self::of_request(series, step, &SampleRequest { view, most, with_valueless: false })
    }

    /// The same with its range-folded gates, which are drawn though they have no value.
    pub(crate) fn for_drawing(
        series: &SampleSeries,
        step: usize,
        view: &RadarView,
        budget_bytes: usize,
    ) -> Result<Self, FileError> {
        let most = budget_bytes / BYTES_PER_SAMPLE;
        Self::of_request(series, step, &SampleRequest { view, most, with_valueless: true })
    }

    fn of_request(
        series: &SampleSeries,
        step: usize,
        request: &SampleRequest,
    ) -> Result<Self, FileError> {
        let origin = origin_at(series.region().center());
        let (placed, gate_step) =
            series.map_samples(step, request, |sample| build::place(&sample, origin))?;
        Ok(Self { gate_step, ..build::tree(origin, placed) })
    }

    /// How many gates along a ray each sample stands for: 1 unless the budget was short.
    pub fn gate_step(&self) -> usize {
        self.gate_step
    }

    /// The bin that holds every sample.
    pub fn root(&self) -> Bin<'_> {
        Bin::of_node(self, 0)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node>()
            + self.splats.capacity() * size_of::<Splat>()
            + 4 * self.sources.capacity()
    }

    pub(crate) fn origin(&self) -> DVec3 {
        self.origin
    }
}

fn origin_at(place: GeoPosition) -> DVec3 {
    wgs84::to_ecef(place.lat, place.lon, 0.0)
}
