//! The flags that say what may be fetched, and from where.

use std::path::PathBuf;

use bevy_tropo::FileError;
use bevy_tropo::download::{Cache, Downloads};
use bevy_tropo::field::TileService;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{AllowedUrls, ReadOptions, Registries};

use super::{Outcome, output};

#[derive(clap::Args, Default)]
#[group(id = "tiles")]
pub struct Arguments {
    /// Fetch terrain from the public Terrain Tiles
    #[arg(long, help_heading = "Online")]
    online: bool,
    /// Fetch terrain from another service of terrarium or terrain-RGB tiles, as in https://host/{z}/{x}/{y}.png
    #[arg(long, value_name = "URL", help_heading = "Online")]
    terrain_url: Option<String>,
    /// Fetch NASA's Blue Marble
    #[arg(long, help_heading = "Online")]
    online_imagery: bool,
    /// Fetch imagery from another service
    #[arg(long, value_name = "URL", help_heading = "Online")]
    imagery_url: Option<String>,
    #[command(flatten)]
    pub access: Access,
}

#[derive(clap::Args, Default)]
pub struct Access {
    /// Fetch from the hosts that the scene names
    #[arg(long, help_heading = "Online")]
    allow_online: bool,
    #[command(flatten)]
    pub cache: CacheArguments,
}

#[derive(clap::Args, Default)]
pub struct CacheArguments {
    /// Use only what is in the cache, and contact no host
    #[arg(long, help_heading = "Online")]
    offline: bool,
    /// Where to keep downloads, in place of the user's cache folder
    #[arg(long, value_name = "FOLDER", help_heading = "Online")]
    cache: Option<PathBuf>,
    /// How much the cache may hold [default: 4000]
    #[arg(long, value_name = "MB", help_heading = "Online")]
    cache_limit_mb: Option<u32>,
}

impl CacheArguments {
    pub fn downloads(&self) -> Downloads {
        let mut downloads = Downloads::default();
        let limit_bytes =
            self.cache_limit_mb.map_or(Cache::USUAL_LIMIT_BYTES, |mb| u64::from(mb) * 1_000_000);
        downloads.cache =
            Cache::new(&self.cache.clone().unwrap_or_else(Cache::usual_folder), limit_bytes);
        downloads.offline = self.offline;
        downloads
    }
}

impl Access {
    fn allows_scene(&self) -> bool {
        self.allow_online || self.cache.offline
    }

    /// An address in place of a file is consent to fetch it.
    pub fn open(&self, files: &[PathBuf], options: &ReadOptions) -> Result<TropoScene, FileError> {
        let allowed = if self.allows_scene() { AllowedUrls::All } else { AllowedUrls::Named };
        let (registries, downloads) = (Registries::default(), self.cache.downloads());
        let scene = TropoScene::open_online(files, options, &registries, &downloads, allowed)?;
        if let Some(hosts) = scene.requested_terrain_hosts() {
            output::warn(format!(
                "the scene asks to fetch terrain from {hosts}, which --allow-online would allow"
            ));
        }
        Ok(scene)
    }
}

impl Arguments {
    pub fn apply(&self, scene: &mut TropoScene) -> Outcome {
        if self.access.allows_scene() {
            scene.allow_online();
        } else if let Some(request) = scene.online_request() {
            output::warn(format!(
                "the scene asks to fetch tiles from {}, which --allow-online would allow",
                request.hosts()
            ));
        }
        let online = &mut scene.online;
        online.terrain |= self.online || self.terrain_url.is_some();
        online.imagery |= self.online_imagery || self.imagery_url.is_some();
        for (url, service) in [
            (&self.terrain_url, &mut online.terrain_service),
            (&self.imagery_url, &mut online.imagery_service),
        ] {
            *service = url.as_deref().map_or(service.clone(), TileService::new);
        }
        Ok(online.validate()?)
    }

    /// Makes the terrain under the radio paths and between some places part of the scene. It fails
    /// if the service gives no tile at all.
    pub fn fetch(&self, scene: &mut TropoScene, places: &[GeoPosition]) -> Outcome {
        let progress = output::Progress::new("terrain");
        let outcome = scene.try_fetch_terrain(places, &self.access.cache.downloads(), &|share| {
            progress.set(share)
        });
        drop(progress);
        outcome?.into_iter().for_each(output::warn);
        Ok(())
    }
}
