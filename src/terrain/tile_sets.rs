//! Which tiles are wanted. Cameras that see the same terrain and imagery share one *set* of them.
//!
//! Choosing and building happen off the main thread.

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::Arc;

use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::display::{Viewer, Viewers};
use super::online::Streamed;
use super::selection::{Request, TerrainDetail, TileCache};
use super::tile::{Sources, Tile};
use super::{Imagery, Terrain};
use crate::field::{Heightfield, MapPicture};
use crate::geo::TileId;
use crate::globe::{Activity, Ground, VerticalExaggeration};

/// On each tile: the set that it belongs to.
#[derive(Component, Clone, Copy, Default, PartialEq)]
pub struct TileSetId(u64);

#[derive(Default)]
pub struct TileSet {
    pub id: TileSetId,
    pub shown: HashMap<TileId, (Entity, Arc<Tile>)>,
    /// Of the tiles in its cache, which those that are shown are among.
    pub bytes: usize,
    cameras: Vec<Entity>,
    /// Lent to the task while there is one.
    cache: TileCache,
    task: Option<Task<(TileCache, Vec<(TileId, Arc<Tile>)>)>>,
    /// Chosen, and being uploaded.
    pending: Option<Vec<(TileId, Arc<Tile>)>>,
    last_request: Option<Request>,
    /// The assets among that request's sources, as against online tiles.
    last_assets: Sources,
    shown_sources: Sources,
    /// `None` while none of its cameras is active.
    wanted_sources: Option<Sources>,
}

#[derive(Resource, Default)]
pub struct TileSets {
    pub sets: Vec<TileSet>,
    created: u64,
}

impl TileSets {
    /// Whether a source is wanted by an active camera that is not yet shown it.
    pub fn awaits(&self, is_among: impl Fn(&Sources) -> bool) -> bool {
        self.sets.iter().any(|set| {
            set.wanted_sources.as_ref().is_some_and(&is_among) && !is_among(&set.shown_sources)
        })
    }
}

impl TileSet {
    /// The tiles to show, once they are chosen and built, and `upload` has said yes to each.
    pub fn take_selection(
        &mut self,
        mut upload: impl FnMut(&Tile) -> bool,
    ) -> Option<Vec<(TileId, Arc<Tile>)>> {
        if let Some((cache, leaves)) = self.task.as_mut().and_then(check_ready) {
            self.cache = cache;
            self.task = None;
            self.pending = Some(leaves);
        }
        let leaves = self.pending.take_if(|leaves| leaves.iter().all(|(_, tile)| upload(tile)))?;
        self.bytes = self.cache.bytes();
        self.shown_sources = self.last_request.as_ref()?.sources.clone();
        Some(leaves)
    }

    fn is_busy(&self) -> bool {
        self.task.is_some() || self.pending.is_some()
    }

    fn start_selection(&mut self, request: Request, assets: Sources) {
        let has_other_assets = self.last_assets != assets;
        self.last_assets = assets;
        self.last_request = Some(request.clone());
        let mut cache = std::mem::take(&mut self.cache);
        self.task = Some(AsyncComputeTaskPool::get().spawn(async move {
            let leaves = cache.select(&request);
            // They would keep a removed source, and the detail that it called for, in memory.
            if has_other_assets {
                cache.drop_spare();
            }
            (cache, leaves)
        }));
    }
}

#[derive(SystemParam)]
pub struct AllSources<'w, 's> {
    terrains: Query<'w, 's, (Entity, &'static Terrain)>,
    imagery: Query<'w, 's, (Entity, &'static Imagery)>,
    heightfields: Res<'w, Assets<Heightfield>>,
    pictures: Res<'w, Assets<MapPicture>>,
    ground: Res<'w, Ground>,
    streamed: Res<'w, Streamed>,
}

impl AllSources<'_, '_> {
    fn heightfields(
        &self,
        is_taken: impl Fn(Entity) -> bool,
    ) -> impl Iterator<Item = &Heightfield> {
        let taken = self.terrains.iter().filter(move |(entity, _)| is_taken(*entity));
        taken.filter_map(|(_, terrain)| self.heightfields.get(&terrain.0))
    }

    /// From the coarsest to the finest.
    fn pictures(&self, unseen: &[Entity]) -> Vec<MapPicture> {
        let in_order = self.imagery.iter().sort_by_key::<Entity, _>(|entity| entity.index());
        let seen = in_order.filter(|(entity, _)| !unseen.contains(entity));
        let mut loaded =
            Vec::from_iter(seen.filter_map(|(_, imagery)| self.pictures.get(&imagery.0)).cloned());
        loaded.sort_by(|a, b| b.spacing_m().total_cmp(&a.spacing_m()));
        loaded
    }

    /// Only what entities give.
    fn assets(&self, unseen: &[Entity]) -> Sources {
        let seen = self.heightfields(|entity| !unseen.contains(&entity));
        let in_ground =
            seen.filter(|seen| self.ground.heightfields().any(|part| part.is_same_as(seen)));
        Sources { ground: in_ground.cloned().collect(), pictures: self.pictures(unseen) }
    }

    /// The whole ground but for what is unseen, and the online pictures too.
    fn all(&self, unseen: &[Entity]) -> Sources {
        let is_shown_too = |heights: &Heightfield| {
            let mut seen = self.heightfields(|entity| !unseen.contains(&entity));
            seen.any(|seen| seen.is_same_as(heights))
        };
        let hidden = self.heightfields(|entity| unseen.contains(&entity));
        let hidden = Vec::from_iter(hidden.filter(|heights| !is_shown_too(heights)));
        let ground = if hidden.is_empty() {
            (**self.ground).clone()
        } else {
            let is_seen =
                |heights: &&Heightfield| !hidden.iter().any(|other| other.is_same_as(heights));
            self.ground.heightfields().filter(is_seen).cloned().collect()
        };
        // The user's own map stays on top of a service's, however near the camera comes.
        Sources {
            ground,
            pictures: [self.streamed.pictures.clone(), self.pictures(unseen)].concat(),
        }
    }
}

pub fn start_selections(
    mut commands: Commands,
    mut tile_sets: ResMut<TileSets>,
    viewers: Viewers,
    sources: AllSources,
    detail: Res<TerrainDetail>,
    exaggeration: Res<VerticalExaggeration>,
    activity: Res<Activity>,
) {
    let mut groups: Vec<Vec<Viewer>> = Vec::new();
    for viewer in viewers.all() {
        match groups.iter_mut().find(|group| group[0].unseen == viewer.unseen) {
            Some(group) => group.push(viewer),
            None => groups.push(vec![viewer]),
        }
    }
    let mut before = std::mem::take(&mut tile_sets.sets);
    for group in groups {
        let cameras = Vec::from_iter(group.iter().map(|viewer| viewer.camera));
        // A camera keeps its tiles until better ones are built, and one that replaces it inherits them.
        let kept = before
            .iter()
            .position(|set| set.cameras.iter().any(|camera| cameras.contains(camera)))
            .or((before.len() == 1 && tile_sets.sets.is_empty()).then_some(0));
        let mut set = kept.map(|index| before.remove(index)).unwrap_or_else(|| {
            tile_sets.created += 1;
            TileSet { id: TileSetId(tile_sets.created), ..default() }
        });
        set.cameras = cameras;
        set.wanted_sources = None;
        let viewpoints = Vec::from_iter(group.iter().filter_map(|viewer| viewer.viewpoint));
        if !viewpoints.is_empty() {
            let request = Request {
                viewpoints,
                sources: sources.all(&group[0].unseen),
                exaggeration: exaggeration.factor(),
                detail: *detail,
            };
            set.wanted_sources = Some(request.sources.clone());
            if !set.is_busy() && set.last_request.as_ref() != Some(&request) {
                set.start_selection(request, sources.assets(&group[0].unseen));
            }
        }
        if set.is_busy() {
            activity.mark_busy();
        }
        tile_sets.sets.push(set);
    }
    for (tile, _) in before.into_iter().flat_map(|set| set.shown.into_values()) {
        commands.entity(tile).try_despawn();
        activity.mark_busy();
    }
}

/// Render layers cannot keep sets apart, since one camera's layers may include another's.
pub fn hide_other_sets(
    tile_sets: Res<TileSets>,
    tiles: Query<&TileSetId>,
    mut cameras: Query<&mut VisibleEntities>,
) {
    if tile_sets.sets.len() < 2 {
        return;
    }
    for set in &tile_sets.sets {
        let mut of_set = cameras.iter_many_mut(&set.cameras);
        while let Some(mut visible) = of_set.fetch_next() {
            let meshes = visible.get_mut(TypeId::of::<Mesh3d>());
            meshes.retain(|mesh| tiles.get(*mesh).ok().is_none_or(|id| *id == set.id));
        }
    }
}
