//! Web map tiles, through the cache.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant, SystemTime};

use super::client::Request;
use super::health::Health;
use super::{DownloadError, Downloads};
use crate::field::{Heightfield, MapPicture, TileService};
use crate::formats::raster::picture::Pixels;
use crate::geo::{Region, WebTile};

/// How many tiles of a service are asked for at once.
pub(crate) const CONNECTIONS: usize = 4;
/// How long a service that is down is left alone.
pub(crate) const REST: Duration = Duration::from_secs(60);
const MAX_TILE_BYTES: u64 = 16 << 20;
/// Radio gets the deepest zoom up to this, about 30 m, at which its paths take no more tiles than this.
const PATHS_ZOOM: u8 = 12;
const PATHS_TILES: usize = 64;
/// A tile more than 16 times as coarse would hide that the terrain is missing.
const MOST_STEPS_UP: u8 = 4;

/// What a tile is read as.
pub(crate) trait TileContent: Sized + Clone + Send + Sync + 'static {
    /// `None` if it is sound, but marks a place with no data.
    fn of_tile(bytes: &[u8], tile: WebTile) -> Result<Option<Self>, String>;
}

impl TileContent for Heightfield {
    fn of_tile(bytes: &[u8], tile: WebTile) -> Result<Option<Self>, String> {
        let pixels = Pixels::decode(bytes)?;
        (!pixels.is_blank()).then(|| pixels.into_heights(tile)).transpose()
    }
}

impl TileContent for MapPicture {
    fn of_tile(bytes: &[u8], tile: WebTile) -> Result<Option<Self>, String> {
        Ok(Some(Pixels::decode(bytes)?)
            .filter(|pixels| !pixels.is_blank())
            .map(|pixels| pixels.into_picture(tile)))
    }
}

/// The tiles that radio paths within a box are computed on.
pub(crate) fn under_paths(service: &TileService, extent: &Region) -> Vec<WebTile> {
    WebTile::covering(extent, service.max_zoom.min(PATHS_ZOOM), PATHS_TILES)
}

/// The tiles that may stand in for one, the finest first.
pub(crate) fn ancestors(tile: WebTile) -> impl Iterator<Item = WebTile> {
    let steps = 1..=tile.zoom.min(MOST_STEPS_UP);
    steps.map(move |up| WebTile { zoom: tile.zoom - up, x: tile.x >> up, y: tile.y >> up })
}

/// Whether a tile leaves ground for its parent to fill.
pub(crate) fn needs_parent(outcome: &Result<Heightfield, DownloadError>) -> bool {
    outcome.as_ref().map_or(true, Heightfield::has_gaps)
}

/// What came of fetching some terrain tiles.
#[derive(Default)]
pub(crate) struct FetchedTerrain {
    /// Those that were wanted, and then the coarser ones that stand in for any.
    pub heights: Vec<Heightfield>,
    /// Why each of the wanted ones that did not come did not.
    pub failures: Vec<DownloadError>,
    /// For how many of them a coarser tile stands in.
    pub replaced: usize,
    /// How many came with gaps that a coarser tile fills.
    pub patched: usize,
    /// Of the coarsest that stands in.
    pub coarsest_spacing_m: f64,
}

impl Downloads {
    fn with_health<T>(&self, service: &TileService, act: impl FnOnce(&mut Health) -> T) -> T {
        let mut all = self.health.lock().unwrap_or_else(PoisonError::into_inner);
        act(all.entry(service.url.clone()).or_default())
    }

    /// Only a tile that reads well is kept, and one that has gone bad on the disk is fetched again.
    pub(crate) fn tile<T: TileContent>(
        &self,
        service: &TileService,
        tile: WebTile,
    ) -> Result<T, DownloadError> {
        let [z, x, y, flipped] = [tile.zoom.into(), tile.x, tile.y, (1 << tile.zoom) - 1 - tile.y]
            .map(|index| index.to_string());
        let url = service
            .url
            .replace("{z}", &z)
            .replace("{x}", &x)
            .replace("{y}", &y)
            .replace("{-y}", &flipped);
        let path = self.cache.path(&["tiles", &folder_of(service), &z, &format!("{x}-{y}")]);
        let kept =
            self.cache.holds(&path).then(|| T::of_tile(&std::fs::read(&path).ok()?, tile).ok()?);
        if let Some(content) = kept.flatten() {
            return Ok(content);
        } else if self.offline {
            return Err(DownloadError::Failed(url, "it is not in the cache".to_owned()));
        }
        if self.with_health(service, |health| health.is_resting(tile.zoom)) {
            let cause = "the service keeps failing, and is given a rest";
            return Err(DownloadError::Failed(url, cause.to_owned()));
        }
        let accept = |bytes: Vec<u8>| {
            Ok((T::of_tile(&bytes, tile).map_err(|cause| format!("it {cause}"))?, bytes))
        };
        let began = Instant::now();
        let outcome = self.client.get(&Request::new(&url, MAX_TILE_BYTES), accept);
        let failure = outcome.as_ref().err().map(|failure| failure.kind);
        let lately = began.elapsed() + self.client.deadline();
        self.with_health(service, |health| health.record(tile.zoom, failure, lately));
        let (content, bytes) = outcome?;
        let content = content.ok_or(DownloadError::Missing(url))?;
        // A full disk costs the next run a download, and this one nothing.
        self.cache.store(&path, &bytes).unwrap_or_else(|error| bevy::log::warn_once!("{error}"));
        Ok(content)
    }

    /// The heights of some tiles, with parents for those that are missing or broken. `progress` is
    /// told the share that is done.
    pub(crate) fn terrain(
        &self,
        service: &TileService,
        tiles: &[WebTile],
        progress: &(dyn Fn(f64) + Sync),
    ) -> FetchedTerrain {
        let began = SystemTime::now();
        let outcomes = self.heights(service, tiles, progress);
        let mut lacking = Vec::from_iter(
            tiles.iter().zip(&outcomes).filter(|(_, outcome)| needs_parent(outcome)),
        );
        let mut fetched = FetchedTerrain::default();
        let mut parents = BTreeMap::new();
        for step in 0..usize::from(MOST_STEPS_UP) {
            let parent_of = |tile: &WebTile| ancestors(*tile).nth(step);
            let wanted: BTreeSet<_> =
                lacking.iter().filter_map(|(tile, _)| parent_of(tile)).collect();
            let wanted =
                Vec::from_iter(wanted.into_iter().filter(|tile| !parents.contains_key(tile)));
            parents.extend(wanted.iter().copied().zip(self.heights(service, &wanted, &|_| ())));
            lacking.retain(|(tile, _)| {
                parent_of(tile).is_some_and(|parent| needs_parent(&parents[&parent]))
            });
        }
        for (tile, outcome) in tiles.iter().zip(outcomes) {
            let has_parent =
                ancestors(*tile).any(|parent| parents.get(&parent).is_some_and(Result::is_ok));
            match outcome {
                Ok(heights) => {
                    fetched.patched += usize::from(has_parent && heights.has_gaps());
                    fetched.heights.push(heights);
                }
                Err(error) => {
                    fetched.replaced += usize::from(has_parent);
                    fetched.failures.push(error);
                }
            }
        }
        for heights in parents.into_values().flatten() {
            fetched.coarsest_spacing_m = fetched.coarsest_spacing_m.max(heights.spacing_m());
            fetched.heights.push(heights);
        }
        // File times may be coarser than the clock.
        self.cache.trim(began - Duration::from_secs(2));
        fetched
    }

    /// Each tile's heights, or why there are none.
    fn heights(
        &self,
        service: &TileService,
        tiles: &[WebTile],
        progress: &(dyn Fn(f64) + Sync),
    ) -> Vec<Result<Heightfield, DownloadError>> {
        let next = AtomicUsize::new(0);
        let take = || {
            let index = next.fetch_add(1, Ordering::Relaxed);
            progress((index as f64 / tiles.len() as f64).min(1.0));
            Some((index, self.tile(service, *tiles.get(index)?)))
        };
        let mut all: Vec<_> = std::thread::scope(|scope| {
            let workers =
                [0; CONNECTIONS].map(|_| scope.spawn(|| Vec::from_iter(std::iter::from_fn(take))));
            workers
                .into_iter()
                .flat_map(|worker| worker.join().expect("fetching does not panic"))
                .collect()
        });
        all.sort_by_key(|(index, _)| *index);
        all.into_iter().map(|(_, outcome)| outcome).collect()
    }
}

/// A checksum stays the same from one release to the next, as the standard hasher need not.
fn folder_of(service: &TileService) -> String {
    let mut checksum = flate2::Crc::new();
    checksum.update(service.url.as_bytes());
    format!("{:08x}{:x}", checksum.sum(), service.url.len())
}
