use std::ops::Range;

use super::{Node, SplatTree, Summary};

/// A filled bin of a [`SplatTree`]: a node or a leaf.
///
/// Its mean and variance weight each sample by the volume that it fills.
#[derive(Clone)]
pub struct Bin<'a> {
    tree: &'a SplatTree,
    /// `None` for a leaf.
    node: Option<usize>,
    samples: Range<usize>,
}

impl Node {
    pub(super) fn children(&self, own_index: usize) -> Range<usize> {
        let first = own_index + self.to_children as usize;
        first..first + usize::from(self.children)
    }

    /// The samples of its own leaves.
    pub(super) fn leaf_samples(&self) -> Range<usize> {
        self.first_sample as usize..(self.first_sample + self.in_leaves) as usize
    }
}

impl<'a> Bin<'a> {
    pub(super) fn of_node(tree: &'a SplatTree, index: usize) -> Self {
        let Node { first_sample, count, .. } = tree.nodes[index];
        Self {
            tree,
            node: Some(index),
            samples: first_sample as usize..(first_sample + count) as usize,
        }
    }

    pub(super) fn of_samples(tree: &'a SplatTree, samples: Range<usize>) -> Self {
        Self { tree, node: None, samples }
    }

    /// The filled bins within it. A leaf has none, and holds one or two samples, or any number
    /// that are at one place.
    pub fn children(&self) -> Vec<Self> {
        let Some((index, node)) = self.node.map(|index| (index, &self.tree.nodes[index])) else {
            return Vec::new();
        };
        let leaf = node.leaf_samples();
        let starts =
            (0..16).filter(|bit| node.leaf_starts >> bit & 1 == 1).map(|bit| leaf.start + bit);
        let leaves = starts
            .clone()
            .zip(starts.skip(1).chain([leaf.end]))
            .map(|(start, end)| Self::of_samples(self.tree, start..end));
        leaves.chain(node.children(index).map(|child| Self::of_node(self.tree, child))).collect()
    }

    /// The index of each of its samples, in the list that the tree was made from.
    pub fn samples(&self) -> &'a [u32] {
        &self.tree.sources[self.samples.clone()]
    }

    /// The number of its samples.
    pub fn count(&self) -> usize {
        self.samples.len()
    }

    /// The number of leaves within it.
    pub fn filled_bins(&self) -> usize {
        self.node.map_or(1, |index| self.tree.nodes[index].filled_bins as usize)
    }

    /// The mean of its values.
    pub fn mean(&self) -> f32 {
        self.summary().mean
    }

    /// The variance of its values.
    pub fn variance(&self) -> f32 {
        self.summary().variance
    }

    /// The least and the greatest of its values.
    pub fn extremes(&self) -> (f32, f32) {
        (self.summary().least, self.summary().most)
    }

    fn summary(&self) -> Summary {
        let of_leaf = || {
            self.tree.splats[self.samples.clone()]
                .iter()
                .map(Summary::of)
                .reduce(Summary::with)
                .unwrap_or_default()
        };
        self.node.map_or_else(of_leaf, |index| self.tree.nodes[index].summary)
    }
}
