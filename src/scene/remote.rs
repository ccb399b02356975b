//! Elevation files on servers, which are named by their addresses.

use std::path::{Path, PathBuf};

use bevy::prelude::World;

use super::document::TerrainSource;
use super::{OpenScene, TropoScene};
use crate::FileError;
#[cfg(feature = "network")]
use crate::download::{Downloads, ranges::RemoteFile};
use crate::field::TileService;
use crate::formats::raster::{Raster, RasterOptions};

/// Which addresses may be fetched when files are opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AllowedUrls {
    /// Only those that are given in place of files. A scene's wait for consent.
    #[default]
    Named,
    /// Those in a scene's `terrain` too. Choose this only with the user's consent.
    All,
}

/// What an opening may fetch, and how.
#[derive(Clone, Debug, Default)]
pub(crate) struct Remote {
    /// With none, nothing is fetched.
    #[cfg(feature = "network")]
    pub downloads: Option<Downloads>,
    pub allowed: AllowedUrls,
    /// Those that have had consent before, so that reloading a scene does not ask again.
    pub open_already: Vec<PathBuf>,
}

impl Remote {
    pub fn of(world: &World) -> Self {
        let named =
            world.get_resource::<OpenScene>().into_iter().flat_map(|open| &open.named_files);
        Self {
            #[cfg(feature = "network")]
            downloads: world.get_resource().cloned(),
            allowed: AllowedUrls::Named,
            open_already: named.filter(|path| url_of(path).is_some()).cloned().collect(),
        }
    }

    pub fn allows(&self, url: &Path) -> bool {
        self.allowed == AllowedUrls::All || self.open_already.iter().any(|open| open == url)
    }

    #[cfg(feature = "network")]
    fn read(
        &self,
        url: &Path,
        options: &RasterOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Raster, FileError> {
        let downloads = self.downloads.as_ref().ok_or_else(|| {
            FileError::new(url, "is an address, which only `TropoScene::open_online` fetches")
        })?;
        let file = RemoteFile::open(downloads, &url.to_string_lossy()).map_err(|cause| {
            FileError::new(url, cause).with_kind(crate::FileErrorKind::Unreadable)
        })?;
        crate::formats::raster::open_remote(url, std::sync::Arc::new(file), options, warnings)
    }

    #[cfg(not(feature = "network"))]
    fn read(
        &self,
        url: &Path,
        _: &RasterOptions,
        _: &mut Vec<String>,
    ) -> Result<Raster, FileError> {
        Err(FileError::new(url, "is an address, and fetching needs the `network` feature"))
    }
}

/// `None` if it is a path on this machine.
pub(super) fn url_of(named: &Path) -> Option<&str> {
    named.to_str().filter(|text| text.starts_with("http://") || text.starts_with("https://"))
}

/// In words; `None` if there are none.
fn hosts_of(sources: &[TerrainSource]) -> Option<String> {
    let urls = sources.iter().filter_map(|source| url_of(source.path()?));
    let mut hosts = Vec::from_iter(urls.map(|url| TileService::new(url).host().to_owned()));
    hosts.sort();
    hosts.dedup();
    (!hosts.is_empty()).then(|| hosts.join(" and "))
}

impl TropoScene {
    /// As [`Self::open_using`], but a GeoTIFF of heights may also be named by an `http` or `https`
    /// address. Only the parts of it that are needed are fetched, when they are needed.
    #[cfg(feature = "network")]
    pub fn open_online(
        paths: &[impl AsRef<Path>],
        options: &super::ReadOptions,
        registries: &super::Registries,
        downloads: &Downloads,
        allowed: AllowedUrls,
    ) -> Result<Self, FileError> {
        let remote = Remote { downloads: Some(downloads.clone()), allowed, ..Remote::default() };
        Self::open_inputs(super::Inputs {
            remote,
            ..super::Inputs::new(paths, options, registries)
        })
    }

    /// The hosts of the elevation files that its file names by address and that were not
    /// [allowed](AllowedUrls), in words. That terrain is missing, but is kept when it is saved.
    pub fn requested_terrain_hosts(&self) -> Option<String> {
        hosts_of(&self.terrain_request)
    }

    pub(super) fn add_remote_terrain(
        &mut self,
        url: &Path,
        options: RasterOptions,
    ) -> Result<(), FileError> {
        let raster = self.inputs.remote.read(url, &options, &mut self.warnings)?;
        self.add_raster_file(url.to_owned(), options, vec![raster]);
        Ok(())
    }
}

impl OpenScene {
    /// As [`TropoScene::requested_terrain_hosts`], until [`AllowOnline`](crate::editor::AllowOnline)
    /// has opened them.
    pub fn requested_terrain_hosts(&self) -> Option<String> {
        hosts_of(&self.terrain_request)
    }
}
