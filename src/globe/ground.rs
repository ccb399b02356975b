use bevy::prelude::*;

use crate::field::{Heightfield, Mosaic};

/// The heights that drawing, radio profiles and above-ground positions all share.
///
/// It is gathered from the [`Terrain`](crate::terrain::Terrain) entities, and from the
/// app's own [`GroundMesh`](super::GroundMesh)es and [`GroundHeightmap`](super::GroundHeightmap)s.
#[derive(Resource, Clone, Default, PartialEq, Deref)]
pub struct Ground {
    #[deref]
    mosaic: Mosaic,
    steady: Mosaic,
    loading: bool,
    host: HostGround,
}

/// The part of the ground that comes from the app's own meshes and heightmaps.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct HostGround {
    /// One heightfield, or none.
    pub mosaic: Mosaic,
    pub is_pending: bool,
    pub problems: Vec<String>,
}

impl Ground {
    /// A ground of these heights, for an app without the `TerrainPlugin`.
    pub fn new(mosaic: Mosaic) -> Self {
        Self { steady: mosaic.clone(), mosaic, loading: false, host: default() }
    }

    pub(crate) fn with_passing(self, tiles: &[Heightfield]) -> Self {
        Self { mosaic: self.steady.heightfields().chain(tiles).cloned().collect(), ..self }
    }

    /// Without the online tiles that come and go with the view. Under radio paths it is the same.
    pub fn steady(&self) -> &Mosaic {
        &self.steady
    }

    pub(crate) fn still_loading(self, loading: bool) -> Self {
        Self { loading, ..self }
    }

    /// Whether more terrain is on its way.
    pub fn is_loading(&self) -> bool {
        self.loading || self.host.is_pending
    }

    /// Why some of the app's own meshes or heightmaps are left out of it.
    pub fn problems(&self) -> &[String] {
        &self.host.problems
    }

    pub(crate) fn host(&self) -> &HostGround {
        &self.host
    }

    /// The same, with this in place of the app's own ground.
    pub(crate) fn with_host(self, host: &HostGround) -> Self {
        if self.host == *host {
            return self;
        }
        let is_kept = |field: &&Heightfield| {
            !self.host.mosaic.heightfields().any(|old| old.is_same_as(field))
        };
        let replaced = |all: &Mosaic| {
            host.mosaic.heightfields().chain(all.heightfields().filter(is_kept)).cloned().collect()
        };
        Self {
            mosaic: replaced(&self.mosaic),
            steady: replaced(&self.steady),
            loading: self.loading,
            host: host.clone(),
        }
    }
}
