//! Chooses the nodes to draw for one camera.

use std::sync::atomic::{AtomicUsize, Ordering};

use bevy::prelude::Reflect;
use glam::{DAffine3, DMat4, DVec3, Mat3A, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::look::Look;
use super::order::{List, Pick, Ranged, farthest_first};
use super::splat::Splat;
use super::{Bin, Node, Plane};
use crate::geo::wgs84::{self, ECCENTRICITY_SQUARED};
use crate::geo::{LocalFrame, Region};

/// The view is taken as this much wider, so that a turning camera finds splats there already.
const MARGIN: f64 = 1.15;
const PARALLEL_NODES: u32 = 3000;

/// Values that matter more than the rest.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ValueTolerance {
    /// A node with any value in this range is held to `tolerance`.
    pub values: (f32, f32),
    /// In the values' units.
    pub tolerance: f32,
}

/// A circle on the screen in which both metrics are tighter.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
pub struct Lens {
    /// In physical pixels from the viewport's top left.
    pub center_px: Vec2,
    /// In physical pixels.
    pub radius_px: f32,
    /// How many times tighter.
    pub power: f32,
}

impl Default for Lens {
    fn default() -> Self {
        Self { center_px: Vec2::ZERO, radius_px: 100.0, power: 4.0 }
    }
}

/// A node is drawn as one splat once it meets either metric.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Detail {
    /// The screen metric: the diagonal of its bin looks shorter than this. At 0, every sample is drawn.
    pub pixels: f32,
    /// The value metric: the RMS deviation of its values is below this. At 0, it is never met.
    pub tolerance: f32,
    /// Tighter tolerances for values that matter.
    pub tighter: Vec<ValueTolerance>,
}

impl Default for Detail {
    fn default() -> Self {
        Self { pixels: 2.0, tolerance: 0.0, tighter: Vec::new() }
    }
}

/// A camera, and what it leaves out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Eye {
    /// The frame that it stands in.
    pub frame: LocalFrame,
    /// From view space, which looks along -Z, to that frame.
    pub pose: DAffine3,
    /// Its projection, perspective or orthographic.
    pub clip_from_view: DMat4,
    /// Of its viewport.
    pub size_px: Vec2,
    /// How many times too tall heights are drawn.
    pub exaggeration: f32,
    /// Nothing outside this is chosen.
    pub region: Option<Region>,
    /// Nor anything outside these heights above sea level.
    pub altitudes_m: [f32; 2],
    /// Where the metrics are tighter.
    pub lens: Option<Lens>,
    /// If there are any, only what they cut is chosen.
    pub(crate) planes: Vec<Plane>,
}

impl Eye {
    /// With no exaggeration, no clipping and no lens.
    pub fn new(frame: LocalFrame, pose: DAffine3, clip_from_view: DMat4, size_px: Vec2) -> Self {
        let altitudes_m = [f32::MIN, f32::MAX];
        Self {
            frame,
            pose,
            clip_from_view,
            size_px,
            exaggeration: 1.0,
            region: None,
            altitudes_m,
            lens: None,
            planes: Vec::new(),
        }
    }

    /// From the axes of a tree with this origin.
    pub(crate) fn view_from_tree(&self, origin: DVec3) -> DAffine3 {
        self.pose.inverse() * self.frame.ecef_axes_at(origin)
    }
}

/// What a camera draws, from the farthest to the nearest.
#[derive(Clone, Default)]
pub struct Selection {
    pub(super) picks: Vec<Pick>,
}

impl Selection {
    /// The number of splats.
    pub fn count(&self) -> usize {
        self.picks.len()
    }

    /// The number that are single samples.
    pub fn sample_count(&self) -> usize {
        self.picks.iter().filter(|pick| pick.node().is_none()).count()
    }

    /// What each splat stands for, in the look that it was chosen from.
    pub fn bins<'a>(&'a self, look: &'a Look) -> impl Iterator<Item = Bin<'a>> {
        self.picks.iter().map(|pick| match pick.node() {
            Some(node) => Bin::of_node(&look.tree, node),
            None => Bin::of_samples(&look.tree, pick.index()..pick.index() + 1),
        })
    }

    /// The level of each splat that is not a single sample. Level 0 is 128° wide, and each halves it.
    pub fn levels<'a>(&'a self, look: &'a Look) -> impl Iterator<Item = u8> {
        self.picks.iter().filter_map(|pick| Some(look.tree.nodes[pick.node()?].level()))
    }
}

impl Node {
    pub(super) fn level(&self) -> u8 {
        30u8.saturating_sub(self.bits)
    }
}

impl Look {
    /// On all of rayon's threads. `None` if it would be more than about `budget` splats.
    pub fn select(&self, eye: &Eye, detail: &Detail, budget: usize) -> Option<Selection> {
        let walk = Walk::new(self, eye, detail, budget);
        let lists = walk.visit_in_parallel(0, Cuts::ALL);
        (walk.found.into_inner() <= budget).then(|| Selection { picks: farthest_first(lists) })
    }
}

bitflags::bitflags! {
    /// The tests that a node has not already passed for all below it.
    #[derive(Clone, Copy, PartialEq)]
    struct Cuts: u8 {
        const FRUSTUM = 1;
        const BOX = 2;
        const ALL = 3;
    }
}

/// A place and a size in view space, and everything else in the tree's axes.
struct Walk<'a> {
    look: &'a Look,
    eye: &'a Eye,
    detail: &'a Detail,
    rotation: Mat3A,
    translation: Vec3A,
    /// What exaggeration adds for each metre of height: at the origin, and how that changes.
    lift: Vec3A,
    lift_rate: Mat3A,
    /// The four sides of the frustum, by their x, y, z and offset.
    sides: [Vec4; 4],
    /// The projection's w from view z, as a factor and a term; and the pixels across a unit at w = 1.
    to_w: [f32; 2],
    focal_px: f32,
    /// By a node's bits.
    diagonals_m: [f32; 33],
    /// There is no value metric, and no plane.
    stops_only_when_small: bool,
    found: AtomicUsize,
    budget: usize,
}

impl<'a> Walk<'a> {
    fn new(look: &'a Look, eye: &'a Eye, detail: &'a Detail, budget: usize) -> Self {
        let (tree, lens) = (&look.tree, eye.clip_from_view);
        let view_from_tree = eye.view_from_tree(tree.origin);
        // Near enough to the ellipsoid's normal for choosing, and linear.
        let to_normal = DVec3::new(1.0, 1.0, 1.0 / (1.0 - ECCENTRICITY_SQUARED));
        let lift_rate = view_from_tree.matrix3
            * glam::DMat3::from_diagonal(
                to_normal * f64::from(eye.exaggeration - 1.0) / (tree.origin * to_normal).length(),
            );
        let [x, y, w] = [0, 1, 3].map(|row| lens.row(row));
        let sides = [MARGIN * w + x, MARGIN * w - x, MARGIN * w + y, MARGIN * w - y]
            .map(|side| (side / side.truncate().length()).as_vec4());
        let stretch = Vec3::new(1.0, 1.0, eye.exaggeration);
        Self {
            look,
            eye,
            detail,
            rotation: view_from_tree.matrix3.as_mat3().into(),
            translation: view_from_tree.translation.as_vec3a(),
            lift: (lift_rate * tree.origin).as_vec3a(),
            lift_rate: lift_rate.as_mat3().into(),
            sides: [0, 1, 2, 3].map(|part| Vec4::from(sides.map(|side| side[part]))),
            to_w: [w.z as f32, w.w as f32],
            focal_px: 0.5 * eye.size_px.y * y.y.abs() as f32,
            diagonals_m: std::array::from_fn(|bits| {
                (tree.sides_m(&Node { bits: bits as u8, ..Node::default() }) * stretch).length()
            }),
            stops_only_when_small: detail.tolerance <= 0.0 && eye.planes.is_empty(),
            found: AtomicUsize::new(0),
            budget,
        }
    }

    fn in_view(&self, splat: &Splat) -> Vec3A {
        let center = Vec3A::from(splat.center);
        self.rotation * center
            + self.translation
            + splat.altitude_m * (self.lift + self.lift_rate * center)
    }

    /// How far a point is inside the nearest side of the frustum.
    fn depth_in_frustum_m(&self, at: Vec3A) -> f32 {
        (self.sides[0] * at.x + self.sides[1] * at.y + self.sides[2] * at.z + self.sides[3])
            .min_element()
    }

    /// How far a splat's centre is inside the nearest face of the clip box, roughly.
    fn depth_in_box_m(&self, splat: &Splat) -> f32 {
        let [bottom_m, top_m] = self.eye.altitudes_m;
        let vertical_m = (splat.altitude_m - bottom_m).min(top_m - splat.altitude_m);
        let Some(region) = self.eye.region else { return vertical_m };
        let point = self.look.tree.origin + Vec3::from(splat.center).as_dvec3();
        let lat =
            point.z.atan2(point.truncate().length() * (1.0 - ECCENTRICITY_SQUARED)).to_degrees();
        let aside_deg = 0.5 * region.lon_span()
            - crate::geo::wrap_degrees(point.y.atan2(point.x).to_degrees() - region.center().lon)
                .abs();
        let aside_deg = if region.lon_span() < 360.0 {
            aside_deg.clamp(-90.0, 90.0).to_radians().sin().to_degrees() * lat.to_radians().cos()
        } else {
            90.0
        };
        vertical_m.min(
            ((lat - region.south).min(region.north - lat).min(aside_deg) * wgs84::METRES_PER_DEGREE)
                as f32,
        )
    }

    fn is_cut_by_a_plane(&self, splat: &Splat, reach_m: f32) -> bool {
        self.eye.planes.is_empty()
            || self
                .eye
                .planes
                .iter()
                .any(|plane| plane.distance_m(splat, self.look.tree.origin).abs() < reach_m)
    }

    /// How many times tighter the metrics are for a ball in view space.
    fn tightening(&self, at: Vec3A, px_per_m: f32, reach_m: f32) -> f32 {
        let Some(lens) = self.eye.lens else { return 1.0 };
        let clip = self.eye.clip_from_view * at.as_dvec3().extend(1.0);
        let at_px = (Vec2::new(clip.x as f32, -clip.y as f32) / clip.w as f32 + 1.0)
            * 0.5
            * self.eye.size_px;
        if at_px.distance(lens.center_px) > lens.radius_px + 0.5 * reach_m * px_per_m {
            1.0
        } else {
            lens.power.max(1.0)
        }
    }

    /// Adds the node or its own samples to `picks`. If its children are wanted, it returns the
    /// tests that they still need.
    #[inline]
    fn judge(&self, index: usize, mut cuts: Cuts, picks: &mut Vec<Ranged>) -> Option<Cuts> {
        let (stand, node, tree) =
            (&self.look.stands[index], &self.look.tree.nodes[index], &*self.look.tree);
        let (at, stretch) = (self.in_view(&stand.splat), self.eye.exaggeration.max(1.0));
        if stand.splat.weight == 0.0 || !self.is_cut_by_a_plane(&stand.splat, stand.reach_m) {
            return None;
        }
        // The linear lift is off by a little, over a tree that spans the earth.
        let reach_m = 1.01
            * (stand.reach_m * stretch)
                .min(stand.reach_m + (stretch - 1.0) * (tree.thickness_m + stand.splat.reach_m()));
        let mut box_depth_m = f32::MAX;
        if cuts.contains(Cuts::FRUSTUM) {
            let depth_m =
                Some(self.depth_in_frustum_m(at)).filter(|depth_m| *depth_m > -reach_m)?;
            cuts.set(Cuts::FRUSTUM, depth_m < reach_m);
        }
        if cuts.contains(Cuts::BOX) {
            box_depth_m = Some(self.depth_in_box_m(&stand.splat))
                .filter(|depth_m| *depth_m > -stand.reach_m)?;
            cuts.set(Cuts::BOX, box_depth_m < stand.reach_m);
        }
        let diagonal_m = self.diagonals_m[usize::from(node.bits)];
        let px_per_m =
            self.focal_px / (self.to_w[0] * (at.z + 0.5 * diagonal_m) + self.to_w[1]).max(1e-6);
        let tightening = self.tightening(at, px_per_m, reach_m);
        let is_small = diagonal_m * px_per_m * tightening < self.detail.pixels;
        // A node that the box cuts is not uniform, whatever its values; nor is one where values
        // and range-folded gates meet.
        if is_small
            || self.detail.tolerance > 0.0
                && !cuts.contains(Cuts::BOX)
                && !(stand.has_range_folded && node.summary.weight > 0.0)
                && self.is_uniform(node, tightening)
        {
            picks
                .extend((box_depth_m >= 0.0).then(|| Pick::of_node(index).at(at.length_squared())));
            return None;
        }
        let least_px = self.diagonals_m[usize::from(stand.finest_bits)] * self.focal_px
            / (self.to_w[0] * (at.z - reach_m) + self.to_w[1]).max(1e-6);
        if cuts.is_empty()
            && self.stops_only_when_small
            && least_px >= self.detail.pixels
            && node.descendants < PARALLEL_NODES
        {
            self.take_all(node, picks);
            return None;
        }
        for (sample, splat) in node.leaf_samples().zip(&tree.splats[node.leaf_samples()]) {
            let at = self.in_view(splat);
            let is_drawn = self.look.table.entry(splat.value).density > 0.0
                && (!cuts.contains(Cuts::FRUSTUM)
                    || self.depth_in_frustum_m(at) > -splat.reach_m() * stretch)
                && (!cuts.contains(Cuts::BOX) || self.depth_in_box_m(splat) >= 0.0)
                && self.is_cut_by_a_plane(splat, splat.reach_m());
            if is_drawn {
                picks.push(Pick::of_sample(sample).at(at.length_squared()));
            }
        }
        Some(cuts)
    }

    /// Every sample below a node that is not clear, with no branch to mispredict.
    fn take_all(&self, node: &Node, picks: &mut Vec<Ranged>) {
        let (first, count, mut end) =
            (node.first_sample as usize, node.count as usize, picks.len());
        picks.resize(end + count, Ranged::default());
        for (sample, splat) in (first..).zip(&self.look.tree.splats[first..first + count]) {
            picks[end] = Pick::of_sample(sample).at(self.in_view(splat).length_squared());
            end += usize::from(self.look.table.entry(splat.value).density > 0.0);
        }
        picks.truncate(end);
    }

    fn is_uniform(&self, Node { summary, .. }: &Node, tightening: f32) -> bool {
        let touched = self
            .detail
            .tighter
            .iter()
            .filter(|band| summary.least <= band.values.1 && summary.most >= band.values.0);
        summary.variance.sqrt() * tightening
            < touched.fold(self.detail.tolerance, |least, band| least.min(band.tolerance))
    }

    fn visit(&self, index: usize, cuts: Cuts, picks: &mut Vec<Ranged>) {
        if let Some(cuts) = self.judge(index, cuts, picks) {
            self.look.tree.nodes[index]
                .children(index)
                .for_each(|child| self.visit(child, cuts, picks));
        }
    }

    fn visit_in_parallel(&self, index: usize, cuts: Cuts) -> Vec<List> {
        let (node, mut picks, mut lists) = (&self.look.tree.nodes[index], Vec::new(), Vec::new());
        if self.found.load(Ordering::Relaxed) > self.budget {
            return lists;
        } else if node.descendants < PARALLEL_NODES {
            self.visit(index, cuts, &mut picks);
        } else if let Some(cuts) = self.judge(index, cuts, &mut picks) {
            lists = node
                .children(index)
                .into_par_iter()
                .flat_map_iter(|child| self.visit_in_parallel(child, cuts))
                .collect();
        }
        self.found.fetch_add(picks.len(), Ordering::Relaxed);
        lists.extend((!picks.is_empty()).then(|| List::new(picks)));
        lists
    }
}
