//! Heights that stay in their file until they are needed.

use std::sync::{Arc, OnceLock};

use glam::DVec2;
use rayon::prelude::*;

use super::{Heightfield, Origin, Samples, Summary};
use crate::FileError;
use crate::field::Placement;
use crate::field::blocks::{Block, BlockStore, Cursor, Keep, Surface, blend};

/// From the Dead Sea to Everest.
const ANY_LAND_M: (f32, f32) = (-450.0, 8850.0);

/// What opening a file tells of its heights.
#[derive(Default)]
pub(crate) struct Preview {
    pub is_all_sea: bool,
    /// Of the heights that were looked at, if any were.
    pub range_m: Option<(f32, f32)>,
    /// For a file whose unit may be judged only once it is read.
    pub settled_origin: Option<Arc<OnceLock<Origin>>>,
}

pub(super) struct OnDemand {
    pub store: Arc<BlockStore>,
    pub preview: Preview,
    summary: OnceLock<Summary>,
}

impl OnDemand {
    /// It reads every block. Those that fail are left out.
    pub fn summary(&self) -> Summary {
        if let Some(summary) = self.summary.get() {
            return *summary;
        }
        let keep = if self.store.is_whole() { Keep::Yes } else { Keep::No };
        let blocks = self.store.level(0).windows().par_bridge();
        let blocks = blocks.filter_map(|window| self.store.block(0, window.first, keep).ok());
        let summary =
            blocks.map(|block| Summary::of(&block)).reduce(|| Summary::EMPTY, Summary::joined);
        *self.summary.get_or_init(|| summary)
    }

    /// NaN where there is no height, or it cannot be read.
    #[inline]
    pub fn height_m(&self, level: usize, surface: Surface, at: DVec2) -> f64 {
        let taps = [0, 1].map(|axis| self.store.level(level).tap(axis, at[axis]));
        let corner = taps.map(|tap| tap.index);
        let quad = (self.store.resident_quad(level, surface, corner))
            .or_else(|| Cursor::new(&self.store, level).quad(surface, corner).ok());
        quad.map_or(f64::NAN, |quad| blend(quad, taps))
    }

    /// From the finest level that is in the cache. What is missing of the finest is requested.
    pub fn resident_height_m(&self, surface: Surface, at: DVec2) -> f64 {
        for level in 0..self.store.level_count() {
            let taps = [0, 1].map(|axis| self.store.level(level).tap(axis, at[axis]));
            let [x, y] = taps.map(|tap| tap.index);
            match self.store.resident_quad(level, surface, [x, y]) {
                Some(quad) => return blend(quad, taps),
                None if level == 0 => {
                    (0..4).for_each(|corner| self.store.request([x + corner % 2, y + corner / 2]))
                }
                None => {}
            }
        }
        f64::NAN
    }
}

impl Heightfield {
    pub(crate) fn on_demand(
        placement: Placement,
        store: BlockStore,
        preview: Preview,
        origin: Origin,
    ) -> Self {
        let heights = OnDemand { store: Arc::new(store), preview, summary: OnceLock::new() };
        let samples = Samples::OnDemand { heights: Arc::new(heights), level: 0 };
        Self { placement, samples, origin: Arc::new(origin) }
    }

    /// Its samples, if it holds them and shares them with no clone.
    pub(crate) fn into_block(self) -> Option<Block> {
        match self.samples {
            Samples::Held(held) => Arc::into_inner(held.block),
            Samples::OnDemand { .. } => None,
        }
    }

    pub(crate) fn store(&self) -> Option<&BlockStore> {
        match &self.samples {
            Samples::Held(_) => None,
            Samples::OnDemand { heights, .. } => Some(&heights.store),
        }
    }

    /// Whether its heights stay in their file until they are needed, and then go to the
    /// [`TerrainCache`](crate::field::TerrainCache).
    pub fn is_on_demand(&self) -> bool {
        self.store().is_some()
    }

    /// Whether its heights are on a server, so that [reading all of them](Self::extremes) would fetch
    /// the whole file.
    pub fn is_remote(&self) -> bool {
        self.origin.is_remote
    }

    /// Fails if some of its heights were needed and could not be read, as when its file has changed
    /// since it was opened. [`Self::height_m`] gives `None` for those.
    pub fn check(&self) -> Result<(), FileError> {
        self.store().and_then(|store| store.notes.failure()).cloned().map_or(Ok(()), Err)
    }

    /// What was assumed or repaired in the parts of its file that have been read since it was opened.
    pub fn late_warnings(&self) -> Vec<String> {
        self.store().map(|store| store.notes.warnings()).unwrap_or_default()
    }

    /// The same ground for drawing with samples so far apart, from an overview where it has one.
    pub(crate) fn coarsened(&self, spacing_m: f64) -> Self {
        let mut coarse = self.clone();
        if let Samples::OnDemand { heights, level } = &mut coarse.samples {
            *level = heights.store.level_for(spacing_m / self.spacing_m());
        }
        coarse
    }

    /// Its range as far as that was known when it was opened.
    pub(crate) fn previewed_range_m(&self) -> Option<(f32, f32)> {
        match &self.samples {
            Samples::Held(held) => Some(held.range_m),
            Samples::OnDemand { heights, .. } => heights.preview.range_m,
        }
    }

    /// A range that takes no reading, and holds all of its land.
    pub(crate) fn bounds_m(&self) -> (f32, f32) {
        match self.store() {
            Some(store) if !store.is_whole() => ANY_LAND_M,
            _ => self.previewed_range_m().unwrap_or(ANY_LAND_M),
        }
    }

    /// Its range as a sample shows it. At most one modest file is read.
    pub(crate) fn sampled_range_m(&self) -> (f32, f32) {
        self.previewed_range_m().unwrap_or_else(|| self.range_m())
    }

    /// Its origin with what only its heights can tell, which are read if need be.
    pub(crate) fn settled_origin(&self) -> &Origin {
        let Samples::OnDemand { heights, .. } = &self.samples else { return &self.origin };
        let Some(settled) = &heights.preview.settled_origin else { return &self.origin };
        if settled.get().is_none() {
            heights.store.block(0, [0, 0], Keep::Yes).ok();
        }
        settled.get().unwrap_or(&self.origin)
    }
}
