//! Joins gates into regions, within which every fold is known relative to the others.
//!
//! Gates that touch and lie in the same quarter of the Nyquist interval form a patch, which can hold
//! no fold. In rounds, each then joins the neighbour with which it has the longest and clearest
//! border, and borders are added up anew. The two halves of a tornado's couplet are thus bound to
//! the air around them before their own short border is ever looked at.

use super::polar::{Polar, nearest_folds};

const BANDS: f32 = 4.0;
/// Patches end at every so many gates and rays, so that one false link cannot spoil a whole sweep.
const TILE_GATES: usize = 32;
const TILE_RAYS: usize = 8;
/// A gap in the echo is bridged for this far along a ray, but counts for little.
const BRIDGED_M: f32 = 2000.0;
const BRIDGE_WEIGHT: f32 = 0.2;
/// The strength that a border needs in each round. The last holds until nothing more joins.
const LEAST_STRENGTHS: [f32; 6] = [4.0, 4.0, 2.0, 1.0, 0.5, 0.02];
/// A border whose mean jump is further than this from whole intervals says nothing.
const WIDEST_MISS: f32 = 0.4;
/// A border needs this strength for each root of the smaller region's gates: two storms that a few
/// gates connect are better placed by the wind.
const STRENGTH_PER_SIDE: f32 = 0.3;

/// No region: the gate has no value.
pub const NONE: u32 = u32::MAX;

/// Disjoint sets, each member with a number of folds relative to its root.
struct Sets(Vec<(u32, i32)>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).map(|member| (member, 0)).collect())
    }

    fn root(&mut self, mut member: u32) -> (u32, i32) {
        let mut folds = 0;
        while self.0[member as usize].0 != member {
            let (parent, to_parent) = self.0[member as usize];
            let (grandparent, to_grandparent) = self.0[parent as usize];
            self.0[member as usize] = (grandparent, to_parent + to_grandparent);
            folds += to_parent + to_grandparent;
            member = grandparent;
        }
        (member, folds)
    }

    /// So that `second` has `more` folds than `first`, unless they are joined already.
    fn join(&mut self, first: u32, second: u32, more: i32) {
        let ((a, a_folds), (b, b_folds)) = (self.root(first), self.root(second));
        let between = a_folds + more - b_folds;
        match a.cmp(&b) {
            std::cmp::Ordering::Less => self.0[b as usize] = (a, between),
            std::cmp::Ordering::Greater => self.0[a as usize] = (b, -between),
            std::cmp::Ordering::Equal => {}
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Border {
    first: u32,
    second: u32,
    weight: f32,
    /// The weighted sum of the first's values less the second's, in intervals.
    jumps: f32,
}

impl Border {
    fn folds(&self) -> i32 {
        nearest_folds(self.jumps / self.weight)
    }

    fn strength(&self) -> f32 {
        let miss = (self.jumps / self.weight - self.folds() as f32).abs();
        self.weight * (1.0 - miss / WIDEST_MISS).max(0.0)
    }

    /// The same border, between the regions that its two sides now belong to.
    fn between_roots(self, sets: &mut Sets) -> Self {
        let (first, first_folds) = sets.root(self.first);
        let (second, second_folds) = sets.root(self.second);
        let jumps = self.jumps + self.weight * (first_folds - second_folds) as f32;
        if first < second {
            Self { first, second, jumps, ..self }
        } else {
            Self { first: second, second: first, jumps: -jumps, ..self }
        }
    }
}

/// Unfolds each region within itself. Returns each gate's region, and how many there are.
pub fn join(polar: &mut Polar) -> (Vec<u32>, usize) {
    let (mut labels, mut sizes) = patches(polar);
    let mut borders = Vec::new();
    polar.each_pair((BRIDGED_M / polar.spacing_m) as usize, |pair| {
        let (first, second) = (labels[pair.first], labels[pair.second]);
        if first != second {
            let weight = if pair.gap == 0 { 1.0 } else { BRIDGE_WEIGHT };
            borders.push(Border { first, second, weight, jumps: weight * pair.jump });
        }
    });
    let mut sets = Sets::new(sizes.len());
    for round in 0.. {
        borders = added_up(borders, &mut sets);
        let least_strength = LEAST_STRENGTHS[round.min(LEAST_STRENGTHS.len() - 1)];
        let has_joined = join_best(&borders, least_strength, &mut sets, &mut sizes);
        if !has_joined && round + 1 >= LEAST_STRENGTHS.len() {
            break;
        }
    }
    let mut regions: Vec<(u32, i32)> = Vec::with_capacity(sizes.len());
    let mut count = 0;
    for patch in 0..sizes.len() as u32 {
        // A root is the first of its members.
        let (root, folds) = sets.root(patch);
        count += u32::from(root == patch);
        regions.push((if root == patch { count - 1 } else { regions[root as usize].0 }, folds));
    }
    let rows = polar.values.chunks_mut(polar.gate_count).zip(labels.chunks_mut(polar.gate_count));
    for ((values, labels), ray) in rows.zip(&polar.rays) {
        for (value, label) in values.iter_mut().zip(labels).filter(|(_, label)| **label != NONE) {
            let (region, folds) = regions[*label as usize];
            *value += folds as f32 * ray.interval_m_s;
            *label = region;
        }
    }
    (labels, count as usize)
}

/// Each gate's patch, and the number of gates in each patch.
fn patches(polar: &Polar) -> (Vec<u32>, Vec<u32>) {
    let (mut labels, mut runs) = (vec![NONE; polar.values.len()], Sets::new(0));
    let mut bands = vec![0i8; polar.gate_count];
    for (index, ray) in polar.rays.iter().enumerate() {
        let start = index * polar.gate_count;
        let before = index
            .checked_sub(1)
            .filter(|_| index % TILE_RAYS != 0)
            .filter(|before| polar.rays_after(*before).first() == Some(&index));
        let per_band = BANDS / ray.interval_m_s;
        let mut run = NONE;
        for (gate, value) in polar.values[start..][..polar.gate_count].iter().enumerate() {
            if value.is_nan() {
                run = NONE;
                continue;
            }
            let band = ((value * per_band + 0.5 * BANDS) as i8).clamp(0, BANDS as i8 - 1);
            if run == NONE || gate % TILE_GATES == 0 || bands[gate - 1] != band {
                run = runs.0.len() as u32;
                runs.0.push((run, 0));
            }
            let beside = before.map_or(NONE, |before| labels[before * polar.gate_count + gate]);
            if beside != NONE && bands[gate] == band {
                runs.join(beside, run, 0);
            }
            bands[gate] = band;
            labels[start + gate] = run;
        }
    }
    let (mut patch_of_run, mut sizes) = (Vec::with_capacity(runs.0.len()), Vec::new());
    for run in 0..runs.0.len() as u32 {
        let root = runs.root(run).0;
        if root == run {
            patch_of_run.push(sizes.len() as u32);
            sizes.push(0);
        } else {
            patch_of_run.push(patch_of_run[root as usize]);
        }
    }
    for label in labels.iter_mut().filter(|label| **label != NONE) {
        *label = patch_of_run[*label as usize];
        sizes[*label as usize] += 1;
    }
    (labels, sizes)
}

/// One border for each two regions that meet, by a counting sort on the first.
fn added_up(mut borders: Vec<Border>, sets: &mut Sets) -> Vec<Border> {
    let mut places = vec![0u32; sets.0.len() + 1];
    borders.retain_mut(|border| {
        *border = border.between_roots(sets);
        let is_open = border.first != border.second;
        places[border.first as usize + 1] += u32::from(is_open);
        is_open
    });
    for region in 1..places.len() {
        places[region] += places[region - 1];
    }
    let mut sorted = vec![Border::default(); borders.len()];
    for border in borders.drain(..) {
        let place = &mut places[border.first as usize];
        sorted[*place as usize] = border;
        *place += 1;
    }
    // From here on, a place is where the latest border with that second region stands.
    for border in sorted {
        let place = &mut places[border.second as usize];
        match borders.get_mut(*place as usize) {
            Some(sum) if (sum.first, sum.second) == (border.first, border.second) => {
                sum.weight += border.weight;
                sum.jumps += border.jumps;
            }
            _ => {
                *place = borders.len() as u32;
                borders.push(border);
            }
        }
    }
    borders
}

/// Joins each region across its strongest border, and returns whether any did.
fn join_best(borders: &[Border], least_strength: f32, sets: &mut Sets, sizes: &mut [u32]) -> bool {
    let mut best: Vec<(f32, u32)> = vec![(least_strength, NONE); sizes.len()];
    for (index, border) in borders.iter().enumerate() {
        let (strength, sides) = (border.strength(), [border.first, border.second]);
        let smaller = sizes[sides[0] as usize].min(sizes[sides[1] as usize]);
        if strength >= STRENGTH_PER_SIDE * (smaller as f32).sqrt() {
            for side in sides {
                if strength > best[side as usize].0 {
                    best[side as usize] = (strength, index as u32);
                }
            }
        }
    }
    best.retain(|(_, index)| *index != NONE);
    for (_, index) in &best {
        let border = &borders[*index as usize];
        let [a, b] = [border.first, border.second].map(|side| sets.root(side).0 as usize);
        if a != b {
            sizes[a.min(b)] += sizes[a.max(b)];
            sets.join(border.first, border.second, border.folds());
        }
    }
    !best.is_empty()
}
