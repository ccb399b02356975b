//! Holds on to the blocks that a run of reads is in, so that none is evicted under it.

use std::sync::Arc;

use super::{Block, BlockStore, Keep, Surface};
use crate::FileError;

const HELD_BLOCKS: usize = 4;

pub struct Cursor<'a> {
    /// With its level; `None` if one block is all there is.
    store: Option<(&'a BlockStore, usize)>,
    /// The last that was used comes first.
    held: Vec<Arc<Block>>,
}

impl<'a> Cursor<'a> {
    pub fn new(store: &'a BlockStore, level: usize) -> Self {
        Self { store: Some((store, level)), held: Vec::new() }
    }

    pub fn of_whole(block: Arc<Block>) -> Self {
        Self { store: None, held: vec![block] }
    }

    pub fn are_in_one_block(&self, axis: usize, a: usize, b: usize) -> bool {
        self.store.is_none_or(|(store, level)| store.level(level).are_in_one_block(axis, a, b))
    }

    #[inline]
    pub fn block(&mut self, sample: [usize; 2]) -> Result<&Arc<Block>, FileError> {
        match (self.held.iter().position(|block| block.window.contains(sample)), self.store) {
            (Some(0), _) | (None, None) => {}
            (Some(place), _) => self.held[..=place].rotate_right(1),
            (None, Some((store, level))) => {
                self.held.truncate(HELD_BLOCKS - 1);
                self.held.insert(0, store.block(level, sample, Keep::Yes)?);
            }
        }
        Ok(&self.held[0])
    }

    /// As [`Block::quad`], across the edges of blocks.
    #[inline]
    pub fn quad(
        &mut self,
        surface: Surface,
        corner @ [x, y]: [usize; 2],
    ) -> Result<[f32; 4], FileError> {
        if let Some(quad) = self.block(corner)?.quad(surface, corner) {
            return Ok(quad);
        }
        let mut value = |sample| self.block(sample).map(|block| block.value(surface, sample));
        Ok([value(corner)?, value([x + 1, y])?, value([x, y + 1])?, value([x + 1, y + 1])?])
    }
}
