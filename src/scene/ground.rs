//! A scene's terrain and imagery: from files, and from a tile service.

use std::path::Path;

use rayon::prelude::*;

use super::TropoScene;
use super::document::TerrainSource;
use crate::FileError;
use crate::formats::paths;
use crate::formats::raster::{self, Crs, Raster};

impl TropoScene {
    /// A file of heights or a picture, or a folder of them.
    pub(super) fn add_rasters(&mut self, path: &Path, crs: Option<&Crs>) -> Result<(), FileError> {
        let files = if path.is_dir() { raster::files_in(path)? } else { vec![path.to_owned()] };
        if files.is_empty() {
            return Err(FileError::new(path, "is a folder with no elevation files in it"));
        }
        let read = files.par_iter().map(|file| {
            let mut warnings = Vec::new();
            raster::read(file, crs, &mut warnings).map(|raster| (raster, warnings))
        });
        let named = paths::anchored(path);
        let source = crs.map_or(TerrainSource::File(named.clone()), |crs| {
            TerrainSource::Projected(named, crs.clone())
        });
        for outcome in read.collect::<Vec<_>>() {
            let (raster, warnings) = outcome?;
            self.warnings.extend(warnings);
            match raster {
                Raster::Elevation(heights) => self.terrain.push((Some(source.clone()), heights)),
                Raster::Picture(picture) => self.imagery.push((source.clone(), picture)),
            }
        }
        Ok(())
    }

    /// If the scene is online, fetches the terrain under its radio paths and between some places, for work
    /// with no app. It returns a warning if some could not be had.
    #[cfg(feature = "network")]
    pub fn fetch_terrain(
        &mut self,
        places: &[crate::geo::GeoPosition],
        downloads: &crate::download::Downloads,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Option<String> {
        use crate::coverage::surface::{extent_of_paths, extent_of_study};
        use crate::download::tiles::under_paths;
        use crate::geo::{Region, WebTile};

        let service = Some(&self.online.terrain_service).filter(|_| self.online.terrain)?;
        let sites = || self.emitters.iter().map(|(_, emitter, at)| (emitter, at));
        // The paths to one place are short of little but the tile that it is on.
        let extent_of_paths_to = |extent: Region| match places {
            [] | [_] => extent,
            ends => extent_of_paths(&extent, ends.iter().copied()),
        };
        let mut tiles = self
            .coverage
            .as_ref()
            .map(|own| extent_of_paths_to(extent_of_study(own, sites())))
            .map(|extent| under_paths(service, &extent))
            .unwrap_or_default();
        for point in places.iter().map(|at| Region::point(at.lat, at.lon)) {
            let zoom = tiles.first().map_or(service.max_zoom, |own| own.zoom);
            let there = WebTile::covering(&point, zoom, 4);
            tiles.extend(Vec::from_iter(there.into_iter().filter(|own| !tiles.contains(own))));
        }
        tiles.sort();
        let outcomes = downloads.heights(service, &tiles, progress);
        self.terrain.extend(outcomes.iter().flatten().map(|own| (None, own.clone())));
        let ground = self.ground();
        if let Some(coverage) = self.coverage.as_mut().filter(|_| self.has_usual_heights) {
            coverage.heights = super::radios::usual_heights(&ground, &coverage.region);
        }
        let failures = Vec::from_iter(outcomes.into_iter().filter_map(Result::err));
        failures.first().map(|first| {
            format!("{} of {} terrain tiles are missing. {first}", failures.len(), tiles.len())
        })
    }
}
