//! A scene's terrain from a tile service, for work with no app.

use super::TropoScene;
use crate::download::tiles::FetchedTerrain;
use crate::download::{DownloadError, Downloads};
use crate::geo::{GeoPosition, WebTile};

impl TropoScene {
    /// As [`Self::try_fetch_terrain`], but with all that went wrong as one warning.
    pub fn fetch_terrain(
        &mut self,
        places: &[GeoPosition],
        downloads: &Downloads,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Option<String> {
        let (wanted, fetched) = self.add_tiles(places, downloads, progress);
        Some(warnings_of(wanted, &fetched).join(". ")).filter(|warning| !warning.is_empty())
    }

    /// If the scene is online, fetches the terrain under its radio paths and between some places,
    /// for work with no app. It returns warnings of tiles that are missing, replaced by coarser
    /// ones or repaired, and fails if the service gave none at all. Offline, a cache that has none
    /// is only a warning.
    pub fn try_fetch_terrain(
        &mut self,
        places: &[GeoPosition],
        downloads: &Downloads,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Vec<String>, DownloadError> {
        let (wanted, fetched) = self.add_tiles(places, downloads, progress);
        match fetched.failures.first() {
            Some(first) if fetched.heights.is_empty() && !downloads.offline => {
                Err(DownloadError::NoTiles(wanted, Box::new(first.clone())))
            }
            _ => Ok(warnings_of(wanted, &fetched)),
        }
    }

    /// How many tiles were wanted, and what came.
    fn add_tiles(
        &mut self,
        places: &[GeoPosition],
        downloads: &Downloads,
        progress: &(dyn Fn(f64) + Sync),
    ) -> (usize, FetchedTerrain) {
        if !self.online.terrain {
            return (0, FetchedTerrain::default());
        }
        let tiles = self.tiles_for(places);
        let fetched = downloads.terrain(&self.online.terrain_service, &tiles, progress);
        self.terrain.extend(fetched.heights.iter().map(|heights| (None, heights.clone())));
        let ground = self.ground();
        if let Some(coverage) = self.coverage.as_mut().filter(|_| self.has_default_heights) {
            coverage.heights = super::radios::default_heights(&ground, &coverage.region);
        }
        (tiles.len(), fetched)
    }

    fn tiles_for(&self, places: &[GeoPosition]) -> Vec<WebTile> {
        use crate::coverage::engine::surface::{extent_of_paths, extent_of_study};
        use crate::download::tiles::under_paths;
        use crate::geo::Region;

        let service = &self.online.terrain_service;
        let sites = || self.emitters.iter().map(|(_, emitter, at)| (emitter, at));
        // The paths to one place are short of little but the tile that it is on.
        let extent_of_paths_to = |extent: Region| match places {
            [] | [_] => extent,
            ends => extent_of_paths(&extent, ends.iter().copied()),
        };
        let mut tiles = self
            .coverage
            .as_ref()
            .map(|coverage| extent_of_paths_to(extent_of_study(coverage, sites())))
            .map(|extent| under_paths(service, &extent))
            .unwrap_or_default();
        for point in places.iter().map(|at| Region::point(at.lat, at.lon)) {
            let zoom = tiles.first().map_or(service.max_zoom, |tile| tile.zoom);
            let there = WebTile::covering(&point, zoom, 4);
            tiles.extend(Vec::from_iter(there.into_iter().filter(|tile| !tiles.contains(tile))));
        }
        tiles.sort();
        tiles
    }
}

fn warnings_of(wanted: usize, fetched: &FetchedTerrain) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(first) = fetched.failures.first() {
        let missing = fetched.failures.len();
        warnings.push(format!("{missing} of {wanted} terrain tiles are missing. {first}"));
    }
    let stood_in = fetched.replaced + fetched.patched;
    if stood_in > 0 {
        warnings.push(format!(
            "coarser parent tiles, with pixels of up to {:.0} m, stand in for all or part of {stood_in} of {wanted} terrain tiles",
            fetched.coarsest_spacing_m
        ));
    }
    let strays: usize = fetched.heights.iter().map(|heights| heights.scrubbed_strays()).sum();
    if strays > 0 {
        warnings.push(format!(
            "{strays} stray pixels in the terrain tiles were replaced from their surroundings"
        ));
    }
    warnings
}
