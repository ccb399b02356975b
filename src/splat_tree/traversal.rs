//! Descends the tree for one camera, culling nodes and stopping at those that meet a metric.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::{DVec3, Mat3A, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::look::Look;
use super::order::{KeyedPick, List, Pick, farthest_first};
use super::splat::Splat;
use super::{Detail, Eye, Node, Selection};
use crate::geo::wgs84::{self, ECCENTRICITY_SQUARED};

/// The view is taken as this much wider, so that a turning camera finds splats there already.
const MARGIN: f64 = 1.15;
const PARALLEL_NODES: u32 = 3000;

impl Look {
    /// On all of rayon's threads. `None` if it would be more than about `budget` splats.
    pub fn select(&self, eye: &Eye, detail: &Detail, budget: usize) -> Option<Selection> {
        let traversal = Traversal::new(self, eye, detail, budget);
        let lists = traversal.visit_in_parallel(0, CullTests::ALL);
        (traversal.found.into_inner() <= budget).then(|| Selection { picks: farthest_first(lists) })
    }
}

bitflags::bitflags! {
    /// The tests that a node has not already passed for all below it.
    #[derive(Clone, Copy, PartialEq)]
    struct CullTests: u8 {
        const FRUSTUM = 1;
        const BOX = 2;
        const ALL = 3;
    }
}

/// One descent of the tree for one camera.
struct Traversal<'a> {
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
    /// 1 for each axis of the view that counts in the order of drawing: only z, if rays are parallel.
    sort_axes: Vec3A,
    /// By a node's bits.
    diagonals_m: [f32; 33],
    /// There is no value metric, and no plane.
    stops_only_when_small: bool,
    found: AtomicUsize,
    budget: usize,
}

impl<'a> Traversal<'a> {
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
            sort_axes: if w.z == 0.0 { Vec3A::Z } else { Vec3A::ONE },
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

    /// The square of the distance along its ray to a point in view space.
    fn sort_key(&self, at: Vec3A) -> f32 {
        (at * self.sort_axes).length_squared()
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
    fn select_node(
        &self,
        index: usize,
        mut tests: CullTests,
        picks: &mut Vec<KeyedPick>,
    ) -> Option<CullTests> {
        let (aggregate, node, tree) =
            (&self.look.aggregates[index], &self.look.tree.nodes[index], &*self.look.tree);
        let (at, stretch) = (self.in_view(&aggregate.splat), self.eye.exaggeration.max(1.0));
        if aggregate.splat.weight == 0.0
            || !self.is_cut_by_a_plane(&aggregate.splat, aggregate.reach_m)
        {
            return None;
        }
        // The linear lift is off by a little, over a tree that spans the earth.
        let reach_m = 1.01
            * (aggregate.reach_m * stretch).min(
                aggregate.reach_m
                    + (stretch - 1.0) * (tree.thickness_m + aggregate.splat.reach_m()),
            );
        let mut box_depth_m = f32::MAX;
        if tests.contains(CullTests::FRUSTUM) {
            let depth_m =
                Some(self.depth_in_frustum_m(at)).filter(|depth_m| *depth_m > -reach_m)?;
            tests.set(CullTests::FRUSTUM, depth_m < reach_m);
        }
        if tests.contains(CullTests::BOX) {
            box_depth_m = Some(self.depth_in_box_m(&aggregate.splat))
                .filter(|depth_m| *depth_m > -aggregate.reach_m)?;
            tests.set(CullTests::BOX, box_depth_m < aggregate.reach_m);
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
                && !tests.contains(CullTests::BOX)
                && !(aggregate.has_range_folded && node.summary.weight > 0.0)
                && self.is_uniform(node, tightening)
        {
            picks.extend((box_depth_m >= 0.0).then(|| Pick::of_node(index).at(self.sort_key(at))));
            return None;
        }
        let least_px = self.diagonals_m[usize::from(aggregate.finest_bits)] * self.focal_px
            / (self.to_w[0] * (at.z - reach_m) + self.to_w[1]).max(1e-6);
        if tests.is_empty()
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
                && (!tests.contains(CullTests::FRUSTUM)
                    || self.depth_in_frustum_m(at) > -splat.reach_m() * stretch)
                && (!tests.contains(CullTests::BOX) || self.depth_in_box_m(splat) >= 0.0)
                && self.is_cut_by_a_plane(splat, splat.reach_m());
            if is_drawn {
                picks.push(Pick::of_sample(sample).at(self.sort_key(at)));
            }
        }
        Some(tests)
    }

    /// Every sample below a node that is not clear, with no branch to mispredict.
    fn take_all(&self, node: &Node, picks: &mut Vec<KeyedPick>) {
        let (first, count, mut end) =
            (node.first_sample as usize, node.count as usize, picks.len());
        picks.resize(end + count, KeyedPick::default());
        for (sample, splat) in (first..).zip(&self.look.tree.splats[first..first + count]) {
            picks[end] = Pick::of_sample(sample).at(self.sort_key(self.in_view(splat)));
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

    fn visit(&self, index: usize, tests: CullTests, picks: &mut Vec<KeyedPick>) {
        if let Some(tests) = self.select_node(index, tests, picks) {
            self.look.tree.nodes[index]
                .children(index)
                .for_each(|child| self.visit(child, tests, picks));
        }
    }

    fn visit_in_parallel(&self, index: usize, tests: CullTests) -> Vec<List> {
        let (node, mut picks, mut lists) = (&self.look.tree.nodes[index], Vec::new(), Vec::new());
        if self.found.load(Ordering::Relaxed) > self.budget {
            return lists;
        } else if node.descendants < PARALLEL_NODES {
            self.visit(index, tests, &mut picks);
        } else if let Some(tests) = self.select_node(index, tests, &mut picks) {
            lists = node
                .children(index)
                .into_par_iter()
                .flat_map_iter(|child| self.visit_in_parallel(child, tests))
                .collect();
        }
        self.found.fetch_add(picks.len(), Ordering::Relaxed);
        lists.extend((!picks.is_empty()).then(|| List::new(picks)));
        lists
    }
}
