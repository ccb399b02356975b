use std::collections::HashMap;
use std::sync::Arc;

use bevy::prelude::*;

use super::{Backend, GpuStatistics};
use crate::coverage::{Reception, Served, Study, TerrainGaps};
use crate::field::Grid;
use crate::geo::GeoPosition;
use crate::invalid::Invalid;

/// How a [`Coverage`](crate::coverage::Coverage) is getting on. Every coverage has one.
#[derive(Component, Default)]
pub struct CoverageStatus {
    pub(super) finished: bool,
    pub(super) current: bool,
    pub(super) share_done: f64,
    pub(super) backend: Option<Backend>,
    pub(super) fallback: Option<String>,
    pub(super) gpu_statistics: GpuStatistics,
    pub(super) problems: Vec<String>,
    pub(super) cautions: Vec<String>,
    pub(super) gaps: Option<TerrainGaps>,
    pub(super) served: Option<Served>,
    pub(super) study: Option<Arc<Study>>,
    pub(super) paths_computed: HashMap<u64, u64>,
}

impl CoverageStatus {
    /// Whether the volume shows the last edit in full detail, or nothing more can be done for it.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// Whether every cell shows the last edit, though perhaps coarsely.
    pub fn is_current(&self) -> bool {
        self.current || self.finished
    }

    /// How much of the work in hand is done, from 0 to 1.
    pub fn share_done(&self) -> f64 {
        self.share_done
    }

    /// What is computing it: never `Auto`.
    pub fn backend(&self) -> Option<Backend> {
        self.backend
    }

    /// Why the CPU computes it, if [`Backend::Auto`] chose the GPU and that failed: its shaders did
    /// not compile, it ran out of memory, or its first cells were not the CPU's.
    pub fn fallback(&self) -> Option<&str> {
        self.fallback.as_deref()
    }

    /// The passes and dispatches that it has taken on the GPU.
    pub fn gpu_statistics(&self) -> GpuStatistics {
        self.gpu_statistics
    }

    /// Why there is no volume, or why some emitters are left out of it.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    /// The study's [cautions](Study::cautions).
    pub fn cautions(&self) -> &[String] {
        &self.cautions
    }

    /// Where elevation is missing.
    pub fn terrain_gaps(&self) -> Option<&TerrainGaps> {
        self.gaps.as_ref()
    }

    /// How much reached the threshold when it was last finished.
    pub fn served(&self) -> Option<Served> {
        self.served
    }

    /// The study that is being computed, for links and tracks under the same conditions.
    pub fn study(&self) -> Option<&Arc<Study>> {
        self.study.as_ref()
    }

    /// The emitters that are shown, each with its number as a best server.
    pub fn servers(&self) -> impl Iterator<Item = (usize, Entity)> {
        let sources = self.study.iter().flat_map(|study| &study.sources);
        sources
            .filter(|source| source.is_wanted)
            .map(|source| (source.index + 1, Entity::from_bits(source.id)))
    }

    /// How many terrain profiles have been computed from an emitter so far, previews included.
    pub fn paths_computed(&self, emitter: Entity) -> u64 {
        self.paths_computed.get(&emitter.to_bits()).copied().unwrap_or(0)
    }

    /// Each emitter's signal at any place, computed there and then. The list is empty below ground,
    /// and until the terrain has loaded.
    pub fn receptions(&self, at: GeoPosition) -> Result<Vec<(Entity, Reception)>, Invalid> {
        let Some(study) = &self.study else { return Ok(Vec::new()) };
        Ok(study
            .sources
            .iter()
            .map(|source| Entity::from_bits(source.id))
            .zip(study.receptions(at)?)
            .collect())
    }
}

/// Add this to a coverage to have its values brought back, for export or analysis.
#[derive(Component, Clone, Default, Reflect)]
#[reflect(Component, Default, Clone)]
pub struct CoverageValues(#[reflect(ignore, clone)] pub(super) Option<Grid>);

impl CoverageValues {
    /// The view's values; `None` until the coverage is finished.
    pub fn grid(&self) -> Option<&Grid> {
        self.0.as_ref()
    }
}
