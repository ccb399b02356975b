//! Web map tiles, through the cache.

use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant, SystemTime};

use super::{DownloadError, Downloads};
use crate::field::{Heightfield, MapPicture, TileService};
use crate::formats::raster::picture::Pixels;
use crate::geo::{Region, WebTile};

/// How many tiles of a service are asked for at once.
pub(crate) const CONNECTIONS: usize = 4;
/// After so many tiles have failed in a row, a service is left alone for a while.
const MOST_FAILURES: u32 = 8;
pub(crate) const REST: Duration = Duration::from_secs(60);
const MAX_TILE_BYTES: u64 = 16 << 20;
/// Radio gets the deepest zoom up to this, about 30 m, at which its paths take no more tiles than this.
const PATHS_ZOOM: u8 = 12;
const PATHS_TILES: usize = 64;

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
            .filter(|own| !own.is_blank())
            .map(|own| own.into_picture(tile)))
    }
}

/// The tiles that radio paths within a box are computed on.
pub(crate) fn under_paths(service: &TileService, extent: &Region) -> Vec<WebTile> {
    WebTile::covering(extent, service.max_zoom.min(PATHS_ZOOM), PATHS_TILES)
}

impl Downloads {
    /// Only a tile that reads well is kept, and one that has gone bad on the disk is fetched again.
    pub(crate) fn tile<T: TileContent>(
        &self,
        service: &TileService,
        tile: WebTile,
    ) -> Result<T, DownloadError> {
        let [z, x, y, flipped] = [tile.zoom.into(), tile.x, tile.y, (1 << tile.zoom) - 1 - tile.y]
            .map(|own| own.to_string());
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
        let failures = || self.failures.lock().unwrap_or_else(PoisonError::into_inner);
        if failures()
            .get(&service.url)
            .is_some_and(|(count, last)| *count >= MOST_FAILURES && last.elapsed() < REST)
        {
            return Err(DownloadError::Failed(
                url,
                "the service keeps failing, and is given a rest".to_owned(),
            ));
        }
        let accept = |bytes: Vec<u8>| {
            Ok((T::of_tile(&bytes, tile).map_err(|cause| format!("it {cause}"))?, bytes))
        };
        let outcome = self.client.get(&url, MAX_TILE_BYTES, &|_| (), accept);
        let has_failed = matches!(outcome, Err(DownloadError::Failed(..)));
        let count = |before: u32| (if has_failed { before + 1 } else { 0 }, Instant::now());
        failures()
            .entry(service.url.clone())
            .and_modify(|own| *own = count(own.0))
            .or_insert(count(0));
        let (content, bytes) = outcome?;
        let content = content.ok_or(DownloadError::Missing(url))?;
        // A full disk costs the next run a download, and this one nothing.
        self.cache.store(&path, &bytes).unwrap_or_else(|error| bevy::log::warn_once!("{error}"));
        Ok(content)
    }

    /// Each tile's heights, or why there are none. `progress` is told the share that is done.
    pub(crate) fn heights(
        &self,
        service: &TileService,
        tiles: &[WebTile],
        progress: &(dyn Fn(f64) + Sync),
    ) -> Vec<Result<Heightfield, DownloadError>> {
        let (next, began) = (AtomicUsize::new(0), SystemTime::now());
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
                .flat_map(|own| own.join().expect("fetching does not panic"))
                .collect()
        });
        // File times may be coarser than the clock.
        self.cache.trim(began - Duration::from_secs(2));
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
