use bevy::prelude::*;

use super::Activity;
use crate::field::blocks::BlockStore;
use crate::field::{Heightfield, Mosaic};

/// The heights that drawing, radio profiles and above-ground positions all share.
///
/// It is gathered from the [`Terrain`](crate::terrain::Terrain) entities, and from the
/// app's own [`GroundMesh`](super::GroundMesh)es and [`GroundHeightmap`](super::GroundHeightmap)s.
///
/// It keeps no frame waiting for terrain that is read [on demand](Heightfield::is_on_demand). It
/// gives the best height that is in memory, or none, has the true one read in the background, and
/// counts as changed once that has come. A clone of it or of its [`Mosaic`] waits for the true height.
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
        let steady = mosaic.clone().never_waiting();
        Self { steady, mosaic: mosaic.never_waiting(), loading: false, host: default() }
    }

    pub(crate) fn with_passing(self, tiles: &[Heightfield]) -> Self {
        let mosaic = Mosaic::from_iter(self.steady.heightfields().chain(tiles).cloned());
        Self { mosaic: mosaic.never_waiting(), ..self }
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
            let fields = host.mosaic.heightfields().chain(all.heightfields().filter(is_kept));
            Mosaic::from_iter(fields.cloned()).never_waiting()
        };
        Self {
            mosaic: replaced(&self.mosaic),
            steady: replaced(&self.steady),
            loading: self.loading,
            host: host.clone(),
        }
    }
}

fn count(ground: &Ground, of_store: fn(&BlockStore) -> u64) -> u64 {
    ground.heightfields().filter_map(Heightfield::store).map(of_store).sum()
}

/// How many of the blocks that frames have asked for they have been told of.
#[derive(Resource, Default)]
pub(super) struct AnnouncedBlocks(u64);

/// Whatever was placed with a height that had not come is placed again.
pub(super) fn announce_blocks(mut ground: ResMut<Ground>, mut announced: ResMut<AnnouncedBlocks>) {
    let answered = count(&ground, BlockStore::answered);
    if std::mem::replace(&mut announced.0, answered) != answered {
        ground.set_changed();
    }
}

/// At the end of a frame, since any system may have asked for a height.
pub(super) fn await_blocks(
    ground: Res<Ground>,
    announced: Res<AnnouncedBlocks>,
    activity: Res<Activity>,
) {
    if count(&ground, BlockStore::requested) > announced.0 {
        activity.mark_busy();
    }
}
