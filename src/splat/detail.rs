use bevy::prelude::*;

use crate::formats::radar::DEFAULT_SCAN_BUDGET_BYTES;
use crate::splat_tree::{Detail, Lens};

/// How finely splats are drawn.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct SplatDetail {
    /// The two metrics, as they hold at rest. The screen metric is in logical pixels.
    pub metrics: Detail,
    /// While a camera moves, the screen metric loosens to draw no more than this of a layer.
    /// `None` takes 600,000 on a hardware GPU and 40,000 on a software one.
    pub moving_budget: Option<usize>,
    /// At rest it tightens, step by step, but never beyond this.
    pub resting_budget: usize,
    /// The memory for each radar layer's tree and the one being built. Beyond it, every second or third gate is drawn.
    pub tree_budget_bytes: u64,
    /// The memory for the decoded scans of each radar layer that is opened from now on. Beyond it, scans are read
    /// again when they are shown.
    pub scan_budget_bytes: u64,
    /// Whether to colour by the level in the tree, with single samples white.
    pub color_by_level: bool,
}

impl Default for SplatDetail {
    fn default() -> Self {
        Self {
            metrics: Detail::default(),
            moving_budget: None,
            resting_budget: 3_000_000,
            tree_budget_bytes: 4 << 30,
            scan_budget_bytes: DEFAULT_SCAN_BUDGET_BYTES,
            color_by_level: false,
        }
    }
}

/// On a camera: a circle in which both metrics are tighter. The inspector can tie it to the pointer.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
pub struct SplatLens(pub Lens);
