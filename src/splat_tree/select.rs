//! What a level of detail (LOD) is chosen by, and what is chosen.

use bevy::prelude::Reflect;
use glam::{DAffine3, DMat4, DVec3, Vec2};
use serde::{Deserialize, Serialize};

use super::look::Look;
use super::order::Pick;
use super::{Bin, Node, Plane};
use crate::geo::{LocalFrame, Region};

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
