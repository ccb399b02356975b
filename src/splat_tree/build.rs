//! Sorts samples into bins: a counting sort on one bit of each axis at each level, from the top.

use glam::{DVec3, Mat3, UVec3, Vec3};
use rayon::prelude::*;

use super::splat::{Covariance, Splat, WIDENING};
use super::{Node, SplatTree, Summary};
use crate::field::Sample;
use crate::geo::wgs84::{self, METRES_PER_DEGREE};
use crate::geo::wrap_degrees;

/// Steps run from -256°, so that bins are the tiles of the earth's quadtree. One is 13 mm.
const STEPS_PER_DEGREE: f64 = (1u64 << 32) as f64 / 512.0;
pub const STEP_M: f32 = (METRES_PER_DEGREE / STEPS_PER_DEGREE) as f32;
/// Bins are half as tall as wide, since air is layered and heights are drawn stretched.
pub const HEIGHT_STEP_M: f32 = 0.5 * STEP_M;
const LOWEST_M: f32 = -1000.0;
/// Smaller bins are not worth another thread.
const PARALLEL_COUNT: usize = 20_000;

pub type Placed = Option<(Splat, UVec3)>;

pub fn place(sample: &Sample, origin: DVec3) -> Placed {
    if !sample.has_sound_box() || sample.value.is_infinite() {
        return None;
    }
    let up = wgs84::up(sample.lat, sample.lon);
    let east = Vec3::new(-up.y as f32, up.x as f32, 0.0).normalize_or(Vec3::Y);
    let axes = Mat3::from_cols(east, up.as_vec3().cross(east), up.as_vec3());
    let spread = |sum: Covariance, edge: &Vec3| {
        sum.plus(Covariance::along(axes * *edge), WIDENING * WIDENING / 12.0)
    };
    let [a, b, c] = sample.edges_m;
    let center = wgs84::surface_point(up) + up * f64::from(sample.altitude_m) - origin;
    let weight = (a.cross(b).dot(c).abs() * sample.share).clamp(1e-12, 1e28);
    let splat = Splat::new(
        center.as_vec3(),
        sample.altitude_m,
        sample.edges_m.iter().fold(Covariance::default(), spread),
        sample.value,
        weight,
    );
    let steps = |degrees: f64| ((degrees + 256.0) * STEPS_PER_DEGREE) as u32;
    Some((
        splat,
        UVec3::new(
            steps(wrap_degrees(sample.lon)),
            steps(sample.lat),
            ((sample.altitude_m - LOWEST_M) / HEIGHT_STEP_M) as u32,
        ),
    ))
}

#[derive(Clone, Copy, Default)]
struct Item {
    steps: UVec3,
    /// Its list, and its place in that.
    list: u32,
    index: u32,
}

/// On all threads, since most of the time goes to the first touch of each page.
pub fn blank<T: Clone + Default + Send>(count: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::default(), count).collect()
}

fn items_of(lists: &[Vec<Placed>]) -> Vec<Item> {
    let counts: Vec<usize> = lists.par_iter().map(|list| list.iter().flatten().count()).collect();
    let mut items = blank(counts.iter().sum());
    let mut rest = &mut items[..];
    let shares = Vec::from_iter(counts.iter().filter_map(|count| rest.split_off_mut(..*count)));
    shares.into_par_iter().zip(lists).zip(0..u32::MAX).for_each(|((share, placed), list)| {
        let sound = (0..).zip(placed).filter_map(|(index, slot)| Some((index, slot.as_ref()?.1)));
        for (item, (index, steps)) in share.iter_mut().zip(sound) {
            *item = Item { steps, list, index };
        }
    });
    items
}

pub fn tree(origin: DVec3, lists: Vec<Vec<Placed>>) -> SplatTree {
    let mut items = items_of(&lists);
    let mut firsts = vec![0];
    for (list, placed) in lists.iter().enumerate() {
        firsts.push(firsts[list] + placed.len() as u32);
    }
    let splat_of = |item: &Item| {
        lists[item.list as usize][item.index as usize].map_or_else(Splat::default, |found| found.0)
    };
    let (mut nodes, mut spare) = (vec![Node::default()], blank(items.len()));
    if !items.is_empty() {
        nodes[0] = node(&mut items, &mut spare, 0, 0, &mut nodes, &splat_of);
    }
    drop(spare);
    nodes.shrink_to_fit();
    let (low, high) = items.iter().fold((UVec3::MAX, UVec3::ZERO), |(low, high), item| {
        (low.min(item.steps), high.max(item.steps))
    });
    let widest_deg = f64::from((1u32 << 31).max(low.y).min(high.y)) / STEPS_PER_DEGREE - 256.0;
    SplatTree {
        origin,
        gate_step: 1,
        nodes,
        splats: items.par_iter().map(splat_of).collect(),
        sources: items.par_iter().map(|item| firsts[item.list as usize] + item.index).collect(),
        widest: widest_deg.to_radians().cos() as f32,
        thickness_m: high.z.saturating_sub(low.z) as f32 * HEIGHT_STEP_M,
    }
}

/// The node for some items, which will stand at `own_index`. All below it is added to `nodes`.
fn node(
    items: &mut [Item],
    spare: &mut [Item],
    first_sample: u32,
    own_index: isize,
    nodes: &mut Vec<Node>,
    splat_of: &(impl Fn(&Item) -> Splat + Sync),
) -> Node {
    let differing =
        items.iter().fold(UVec3::ZERO, |bits, item| bits | (item.steps ^ items[0].steps));
    let bits = u32::BITS - (differing.x | differing.y | differing.z).leading_zeros();
    let (count, start) = (items.len() as u32, nodes.len());
    let mut built = Node {
        first_sample,
        count,
        bits: bits as u8,
        to_children: (start as isize - own_index) as u32,
        ..Node::default()
    };
    let child_counts = match bits {
        // Samples at one place are one leaf, however many.
        0 => {
            built.in_leaves = count;
            built.leaf_starts = 1;
            [0; 8]
        }
        _ => sort_into_octants(items, spare, bits - 1, &mut built),
    };
    let (leaves, mut rest) = items.split_at_mut(built.in_leaves as usize);
    let (mut spare, mut next_sample) = (spare, first_sample + built.in_leaves);
    let shares = child_counts.into_iter().filter(|count| *count > 0).filter_map(|count| {
        next_sample += count;
        Some((
            rest.split_off_mut(..count as usize)?,
            spare.split_off_mut(..count as usize)?,
            next_sample - count,
        ))
    });
    nodes.resize(start + usize::from(built.children), Node::default());
    if count as usize > PARALLEL_COUNT {
        let apart =
            shares.collect::<Vec<_>>().into_par_iter().map(|(items, spare, first_sample)| {
                let mut below = Vec::new();
                (node(items, spare, first_sample, 0, &mut below, splat_of), below)
            });
        for (slot, (child, below)) in (start..).zip(apart.collect::<Vec<_>>()) {
            nodes[slot] = Node { to_children: (nodes.len() - slot) as u32, ..child };
            nodes.extend(below);
        }
    } else {
        for (slot, (items, spare, first_sample)) in (start..).zip(shares) {
            nodes[slot] = node(items, spare, first_sample, slot as isize, nodes, splat_of);
        }
    }
    let children = &nodes[start..][..built.children.into()];
    let parts = leaves
        .iter()
        .map(|item| Summary::of(&splat_of(item)))
        .chain(children.iter().map(|child| child.summary));
    Node {
        descendants: (nodes.len() - start) as u32,
        filled_bins: built.leaf_starts.count_ones()
            + children.iter().map(|child| child.filled_bins).sum::<u32>(),
        summary: parts.reduce(Summary::with).unwrap_or_default(),
        ..built
    }
}

/// Puts the leaves first, notes them in the node, and returns the count of each other octant.
fn sort_into_octants(
    items: &mut [Item],
    spare: &mut [Item],
    bit: u32,
    node: &mut Node,
) -> [u32; 8] {
    let octant = |item: &Item| (((item.steps >> bit) & 1).dot(UVec3::new(1, 2, 4)) & 7) as usize;
    let (mut counts, mut places) = ([0u32; 8], [0; 8]);
    items.iter().for_each(|item| counts[octant(item)] += 1);
    for (count, place) in
        counts.iter_mut().zip(&mut places).filter(|(count, _)| (1..=2).contains(*count))
    {
        node.leaf_starts |= 1 << node.in_leaves;
        *place = node.in_leaves;
        node.in_leaves += std::mem::take(count);
    }
    let mut next = node.in_leaves;
    for (count, place) in counts.iter().zip(&mut places).filter(|(count, _)| **count > 0) {
        *place = next;
        next += count;
        node.children += 1;
    }
    spare[..items.len()].copy_from_slice(items);
    for item in &spare[..items.len()] {
        let place = &mut places[octant(item)];
        items[*place as usize] = *item;
        *place += 1;
    }
    counts
}
