//! Fetches the web tiles that cameras and radios need, a few at a time and the coarse ones first.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use bevy::platform::time::Instant;
use bevy::prelude::*;

use super::display::Viewers;
use super::online::{Online, OnlineStatus, Streamed};
use super::viewpoint::Viewpoint;
use crate::coverage::engine::surface::extent_of_study;
use crate::coverage::{Coverage, Emitter};
use crate::download::tiles::{
    CONNECTIONS, REST, TileContent, ancestors, needs_parent, under_paths,
};
use crate::download::{DownloadError, Downloads};
use crate::field::{Heightfield, MapPicture, TileService};
use crate::geo::{GeoPosition, WebTile};
use crate::globe::{Activity, Ground, VerticalExaggeration};

/// The largest that a tile's pixel may look.
const TERRAIN_PX: f64 = 3.0;
const IMAGERY_PX: f64 = 2.0;
/// For each service: about 90 MB, and half as much again for those that are no longer wanted.
const MOST_TILES: usize = 256;
const SPARE_TILES: usize = 128;
/// So many wait their turn, or a slow frame would leave the connections idle.
const QUEUED: usize = 6 * CONNECTIONS;
const TRIM_EVERY: u64 = 200;

/// Filled by the thread that fetches it.
type Slot<T> = Arc<OnceLock<(Result<T, DownloadError>, Instant)>>;

pub(super) struct Stream<T> {
    service: Option<TileService>,
    /// With the round in which each was last wanted.
    slots: HashMap<WebTile, (Slot<T>, u64)>,
    round: u64,
    started: u64,
    /// A thread holds one while it fetches.
    connections: [Arc<Mutex<()>>; CONNECTIONS],
}

impl<T> Default for Stream<T> {
    fn default() -> Self {
        Self { service: None, slots: HashMap::new(), round: 0, started: 0, connections: default() }
    }
}

impl<T: TileContent> Stream<T> {
    fn follow(
        &mut self,
        service: Option<&TileService>,
        wanted: &[WebTile],
        downloads: &Res<Downloads>,
    ) {
        if self.service.as_ref() != service || downloads.is_changed() {
            self.service = service.cloned();
            self.slots = HashMap::new();
        }
        let Some(service) = service else { return };
        self.round += 1;
        let mut busy = self.slots.values().filter(|(slot, _)| slot.get().is_none()).count();
        for tile in wanted {
            let is_stale = |slot: &Slot<T>| matches!(slot.get(), Some((Err(DownloadError::Failed(..)), when)) if when.elapsed() > REST);
            if busy < QUEUED && self.slots.get(tile).is_none_or(|(slot, _)| is_stale(slot)) {
                let slot = self.start(service, *tile, downloads);
                self.slots.insert(*tile, (slot, 0));
                busy += 1;
            }
            self.slots.entry(*tile).and_modify(|(_, round)| *round = self.round);
        }
        let mut spare = Vec::from_iter(
            self.slots
                .iter()
                .filter(|(_, (slot, round))| *round < self.round && slot.get().is_some())
                .map(|(tile, (_, round))| (*round, *tile)),
        );
        spare.sort_unstable();
        spare.iter().rev().skip(SPARE_TILES).for_each(|(_, tile)| drop(self.slots.remove(tile)));
    }

    /// On a thread of its own: a slow server must not hold up Bevy's pools.
    fn start(&mut self, service: &TileService, tile: WebTile, downloads: &Downloads) -> Slot<T> {
        let (slot, service, downloads) = (Slot::default(), service.clone(), downloads.clone());
        let (shared, trims) = (slot.clone(), self.started.is_multiple_of(TRIM_EVERY));
        let connection = self.connections[self.started as usize % CONNECTIONS].clone();
        self.started += 1;
        std::thread::spawn(move || {
            let _turn = connection.lock();
            // The service may have been switched off meanwhile.
            if Arc::strong_count(&shared) == 1 {
                return;
            }
            shared.get_or_init(|| (downloads.tile(&service, tile), Instant::now()));
            if trims {
                downloads.cache.trim(SystemTime::now() - Duration::from_secs(2));
            }
        });
        slot
    }

    fn outcome(&self, tile: &WebTile) -> Option<&Result<T, DownloadError>> {
        self.slots.get(tile)?.0.get().map(|(outcome, _)| outcome)
    }

    /// Those that have come. The rest are counted in `status`.
    fn gather(&self, tiles: &[WebTile], status: &mut OnlineStatus) -> Vec<T> {
        let mut ready = Vec::new();
        for tile in tiles {
            match self.outcome(tile) {
                Some(Ok(content)) => ready.push(content.clone()),
                Some(Err(error)) => {
                    status.missing.get_or_insert_with(|| (0, error.to_string())).0 += 1
                }
                None => status.pending += 1,
            }
        }
        status.received += ready.len();
        ready
    }
}

impl Stream<Heightfield> {
    /// For each tile that has come missing or broken, its ancestors up to the first that is whole
    /// or is still to come.
    fn stand_ins(&self, tiles: &[WebTile]) -> Vec<WebTile> {
        let is_lacking = |tile: &WebTile| self.outcome(tile).is_some_and(needs_parent);
        let mut stand_ins = BTreeSet::new();
        for tile in tiles.iter().filter(|tile| is_lacking(tile)) {
            for parent in ancestors(*tile) {
                stand_ins.insert(parent);
                if !is_lacking(&parent) {
                    break;
                }
            }
        }
        stand_ins.into_iter().filter(|parent| !tiles.contains(parent)).collect()
    }
}

pub(super) fn stream(
    online: Res<Online>,
    downloads: Res<Downloads>,
    viewers: Viewers,
    (ground, exaggeration): (Res<Ground>, Res<VerticalExaggeration>),
    coverages: Query<&Coverage>,
    emitters: Query<(&Emitter, &GeoPosition)>,
    (mut heights, mut pictures): (Local<Stream<Heightfield>>, Local<Stream<MapPicture>>),
    mut streamed: ResMut<Streamed>,
    mut shown_status: ResMut<OnlineStatus>,
    activity: Res<Activity>,
) {
    let [terrain, imagery] =
        [(online.terrain, &online.terrain_service), (online.imagery, &online.imagery_service)].map(
            |(is_on, service)| Some(service).filter(|chosen| is_on && chosen.validate().is_ok()),
        );
    let viewpoints =
        Vec::from_iter(viewers.all().into_iter().filter_map(|viewer| viewer.viewpoint));
    let in_view = |service: &TileService, px: f64, is_allowed: &dyn Fn(WebTile) -> bool| {
        in_view(&viewpoints, &ground, exaggeration.factor(), px, &|tile| {
            tile.zoom <= service.max_zoom && is_allowed(tile)
        })
    };
    let sites = || emitters.iter().filter(|(_, position)| position.validate().is_ok());
    let regions = coverages.iter().filter(|coverage| coverage.region.validate().is_ok());
    let steady: BTreeSet<WebTile> = terrain
        .zip(Some(regions))
        .into_iter()
        .flat_map(|(service, regions)| {
            regions.flat_map(move |shared| under_paths(service, &extent_of_study(shared, sites())))
        })
        .collect();
    // Nothing finer is drawn than radio is computed on, so that the two agree.
    let is_within_steady = |tile: WebTile| {
        (1..=tile.zoom).any(|up| {
            steady.contains(&WebTile { zoom: tile.zoom - up, x: tile.x >> up, y: tile.y >> up })
        })
    };
    let mut passing = terrain
        .map(|service| in_view(service, TERRAIN_PX, &|tile| !is_within_steady(tile)))
        .unwrap_or_default();
    passing.retain(|tile| !steady.contains(tile));
    let (steady, painted) = (
        Vec::from_iter(steady),
        imagery.map(|service| in_view(service, IMAGERY_PX, &|_| true)).unwrap_or_default(),
    );
    let stand_ins = heights.stand_ins(&steady);
    heights.follow(terrain, &[&steady[..], &stand_ins, &passing].concat(), &downloads);
    pictures.follow(imagery, &painted, &downloads);

    let credits = terrain.into_iter().chain(imagery).map(TileService::acknowledgement).collect();
    let mut status = OnlineStatus { credits, ..default() };
    let mut steady_heights = heights.gather(&steady, &mut status);
    // Asked again, since a tile may have failed meanwhile, and its parent is then still to come.
    let mut of_parents = OnlineStatus::default();
    let parents = heights.gather(&heights.stand_ins(&steady), &mut of_parents);
    status.pending += of_parents.pending;
    status.received += of_parents.received;
    if let Some((_, cause)) = status.missing.as_mut().filter(|_| !parents.is_empty()) {
        cause.push_str(". Coarser parent tiles stand in");
    }
    steady_heights.extend(parents);
    *streamed = Streamed {
        steady: steady_heights,
        is_steady_pending: status.pending > 0,
        passing: heights.gather(&passing, &mut status),
        pictures: pictures.gather(&painted, &mut status),
    };
    if status.pending > 0 || *shown_status != status {
        activity.mark_busy();
    }
    shown_status.set_if_neq(status);
}

/// Level by level, with every coarser tile over them, which stands in until they come.
fn in_view(
    viewpoints: &[Viewpoint],
    ground: &Ground,
    exaggeration: f64,
    px: f64,
    is_allowed: &dyn Fn(WebTile) -> bool,
) -> Vec<WebTile> {
    let pixel_px = |tile: WebTile| {
        let region = tile.region();
        // Only what does not depend on the cameras may steer this, or it might never settle.
        let middle_m = ground.steady().height_m(region.center().lat, region.center().lon);
        let heights_m = middle_m
            .map_or([0.0, 4000.0], |height_m| [(height_m - 1000.0).max(0.0), height_m + 1000.0]);
        let each = viewpoints.iter().map(|view| {
            view.magnification(&region, heights_m.map(|height_m| height_m * exaggeration))
        });
        each.fold(0.0, f64::max) * tile.side_m() / 256.0
    };
    let (mut tiles, mut next) =
        (Vec::from_iter((!viewpoints.is_empty()).then_some(WebTile::WORLD)), 0);
    while let Some(&tile) = tiles.get(next).filter(|_| tiles.len() + 4 <= MOST_TILES) {
        if pixel_px(tile) > px {
            tiles.extend(
                tile.children()
                    .into_iter()
                    .filter(|child| is_allowed(*child) && pixel_px(*child) > 0.0),
            );
        }
        next += 1;
    }
    tiles
}
