use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use crate::field::{Heightfield, MapPicture, TileService};
use crate::invalid::{Invalid, Within};

/// Whether heights and pictures are fetched for wherever cameras look and radios reach. Both are
/// off unless asked for, and need the `network` feature.
#[derive(Resource, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default, Clone)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Online {
    /// Whether to fetch heights.
    pub terrain: bool,
    /// Whether to fetch pictures.
    pub imagery: bool,
    /// Of terrarium or terrain-RGB tiles.
    pub terrain_service: TileService,
    /// Of PNG or JPEG tiles.
    pub imagery_service: TileService,
}

impl Default for Online {
    fn default() -> Self {
        Self {
            terrain: false,
            imagery: false,
            terrain_service: TileService::terrain_tiles(),
            imagery_service: TileService::blue_marble(),
        }
    }
}

impl Online {
    /// The hosts that it would contact, now or once switched on, in words.
    pub fn hosts(&self) -> String {
        let defaults = Self::default();
        let services = [
            (self.terrain, &self.terrain_service, defaults.terrain_service),
            (self.imagery, &self.imagery_service, defaults.imagery_service),
        ];
        let mut hosts = Vec::from_iter(
            services
                .iter()
                .filter(|(is_on, service, default)| *is_on || *service != default)
                .map(|row| row.1.host()),
        );
        hosts.dedup();
        hosts.join(" and ")
    }

    /// Checks both services.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.terrain_service.validate().within("terrain_service")?;
        self.imagery_service.validate().within("imagery_service")
    }
}

/// How fetching goes.
#[derive(Resource, Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OnlineStatus {
    /// How many tiles are still to come.
    pub pending: usize,
    /// How many that are wanted have come.
    pub received: usize,
    /// How many that are wanted could not be had, and why the first of them could not.
    pub missing: Option<(usize, String)>,
    /// Who must be named in the view.
    pub credits: Vec<String>,
}

/// The tiles that have come and are wanted.
#[derive(Resource, Default)]
pub(super) struct Streamed {
    /// Those under radio paths, which stay as they are wherever the cameras go.
    pub steady: Vec<Heightfield>,
    pub is_steady_pending: bool,
    pub passing: Vec<Heightfield>,
    pub pictures: Vec<MapPicture>,
}
