//! A tree under a transfer function: for each node, the one splat that stands for all below it.
//!
//! It has their whole optical mass, and the centre, spread and colour of that mass. Colouring a
//! node's mean value was rejected: a small core in wide drizzle would vanish from afar.

use std::sync::Arc;

use bevy::color::{ColorToComponents, LinearRgba};
use glam::Vec3;

use super::build::{HEIGHT_STEP_M, STEP_M, blank};
use super::splat::{Covariance, Splat, WIDENING};
use super::{Node, SplatTree};
use crate::color::{RANGE_FOLDED_COLOR, Scale, TransferFunction};

/// Even, so that the middle of a range falls between two entries and velocity's colours part at 0.
const ENTRIES: usize = 1024;
/// Opaque on a map, and in a volume as thin as the calmest velocities.
const RANGE_FOLDED_DENSITY: f32 = 0.05;
const PARALLEL_NODES: u32 = 4000;

/// From a value to its colour and density.
pub(super) struct ColorTable {
    scale: Scale,
    /// A factor and a term, from a scaled value to an entry.
    to_entry: [f32; 2],
    pub entries: Vec<Entry>,
    range_folded: Entry,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    color: Vec3,
    pub packed: f32,
    pub density: f32,
}

impl ColorTable {
    pub fn entry(&self, value: f32) -> &Entry {
        if value.is_nan() {
            return &self.range_folded;
        }
        &self.entries[((self.scale.apply(value) * self.to_entry[0] + self.to_entry[1])
            .min((ENTRIES - 1) as f32) as u32) as usize]
    }
}

/// The one splat that stands for a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Aggregate {
    pub splat: Splat,
    /// From its centre, as far as anything below it is drawn.
    pub reach_m: f32,
    /// The least `bits` of itself and the nodes below it.
    pub finest_bits: u8,
    pub has_range_folded: bool,
}

/// A [`SplatTree`] with colours and densities.
pub struct Look {
    pub(super) tree: Arc<SplatTree>,
    pub(super) table: ColorTable,
    /// For each node.
    pub(super) aggregates: Vec<Aggregate>,
}

#[derive(Clone, Copy, Default)]
struct Mass {
    weight: f32,
    center: Vec3,
    altitude_m: f32,
    color: Vec3,
    covariance: Covariance,
    reach_m: f32,
}

impl Mass {
    fn add(&mut self, other: &Self) {
        if other.weight == 0.0 {
            return;
        } else if self.weight == 0.0 {
            return *self = *other;
        }
        self.weight += other.weight;
        let (share, step) = (other.weight / self.weight, other.center - self.center);
        self.center += share * step;
        self.altitude_m += share * (other.altitude_m - self.altitude_m);
        self.color = self.color.lerp(other.color, share);
        self.covariance = self
            .covariance
            .plus(Covariance::along(step), share)
            .times(1.0 - share)
            .plus(other.covariance, share);
        self.reach_m = (self.reach_m + share * step.length())
            .max(other.reach_m + (1.0 - share) * step.length());
    }
}

impl Look {
    /// `range` is the values at the two ends of the function's colours.
    pub fn new(tree: Arc<SplatTree>, transfer: &TransferFunction, range: (f32, f32)) -> Self {
        let (scale, [low, high]) =
            (transfer.scale, [range.0, range.1].map(|end| transfer.scale.apply(end)));
        let entry = |index: usize| {
            // The ends hold the values beyond the range, which must be as clear as the function's ends.
            let medium = transfer.sample(index as f32 / (ENTRIES - 1) as f32);
            Entry {
                color: medium.to_vec3(),
                packed: Splat::packed(medium.to_vec3()),
                density: medium.alpha,
            }
        };
        let factor = ENTRIES as f32 / (high - low);
        let purple = LinearRgba::from(RANGE_FOLDED_COLOR).to_vec3();
        let table = ColorTable {
            scale,
            to_entry: [factor, -low * factor],
            entries: (0..ENTRIES).map(entry).collect(),
            range_folded: Entry {
                color: purple,
                packed: Splat::packed(purple),
                density: RANGE_FOLDED_DENSITY,
            },
        };
        let mut aggregates = blank(tree.nodes.len());
        let (root, below) = aggregates.split_at_mut(1);
        fit(&tree, &table, 0, &mut root[0], below);
        Self { tree, table, aggregates }
    }

    /// The tree.
    pub fn tree(&self) -> &Arc<SplatTree> {
        &self.tree
    }

    /// The memory that it holds, with its tree.
    pub fn bytes(&self) -> usize {
        self.tree.bytes() + size_of_val(&self.aggregates[..])
    }

    /// The extinction at density 1 that makes the whole, seen from afar, dense but not opaque.
    pub(crate) fn suited_extinction_per_km(&self) -> f32 {
        let whole = &self.aggregates[0].splat;
        Some(1000.0 * 5.0 * whole.size_m * whole.size_m / whole.weight)
            .filter(|depth| depth.is_finite())
            .unwrap_or(1.0)
    }

    /// A sphere around all that is drawn, from the tree's origin.
    pub(crate) fn bounds(&self) -> (Vec3, f32) {
        (self.aggregates[0].splat.center.into(), self.aggregates[0].reach_m)
    }
}

impl SplatTree {
    /// The sides of a node's bin: east, north and up.
    pub(super) fn sides_m(&self, node: &Node) -> Vec3 {
        let steps = (1u64 << node.bits) as f32;
        Vec3::new(
            steps * STEP_M * self.widest,
            steps * STEP_M,
            (steps * HEIGHT_STEP_M).min(self.thickness_m),
        )
    }
}

/// `below` is the aggregates of the node's descendants.
fn fit(
    tree: &SplatTree,
    table: &ColorTable,
    index: usize,
    aggregate: &mut Aggregate,
    below: &mut [Aggregate],
) -> Mass {
    let (node, mut mass) = (&tree.nodes[index], Mass::default());
    for splat in &tree.splats[node.leaf_samples()] {
        let Entry { color, density, .. } = *table.entry(splat.value);
        if density > 0.0 {
            let (covariance, center) =
                (splat.covariance().times(WIDENING.powi(-2)), splat.center.into());
            mass.add(&Mass {
                weight: splat.weight * density,
                center,
                altitude_m: splat.altitude_m,
                color,
                covariance,
                reach_m: splat.reach_m(),
            });
        }
    }
    let (children_here, mut rest) = below.split_at_mut(node.children.into());
    let children = node.children(index).zip(children_here).filter_map(|(child, aggregate)| {
        Some((child, aggregate, rest.split_off_mut(..tree.nodes[child].descendants as usize)?))
    });
    let fit_child = |(child, aggregate, below)| fit(tree, table, child, aggregate, below);
    if node.descendants > PARALLEL_NODES {
        use rayon::prelude::*;
        children
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(fit_child)
            .collect::<Vec<_>>()
            .iter()
            .for_each(|child| mass.add(child));
    } else {
        children.map(fit_child).for_each(|child| mass.add(&child));
    }
    // A bin that is full must melt into its neighbours as a sample does. A storm alone in its bin
    // has no neighbours, and must keep its size.
    let fullness =
        (12.0 * mass.covariance.trace() / tree.sides_m(node).length_squared().max(1e-9)).min(1.0);
    let widening = 1.0 + (WIDENING - 1.0) * fullness;
    let splat = Splat::new(
        mass.center,
        mass.altitude_m,
        mass.covariance.times(widening * widening),
        Splat::packed(mass.color),
        mass.weight,
    );
    let finest_bits = below[..node.children.into()]
        .iter()
        .map(|child| child.finest_bits)
        .fold(node.bits, u8::min);
    let has_range_folded = tree.splats[node.leaf_samples()].iter().any(Splat::is_range_folded)
        || below[..node.children.into()].iter().any(|child| child.has_range_folded);
    *aggregate = Aggregate {
        splat,
        finest_bits,
        has_range_folded,
        reach_m: mass.reach_m.max(splat.reach_m()),
    };
    mass
}
