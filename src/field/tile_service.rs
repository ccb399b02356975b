use bevy::prelude::Reflect;
use serde::{Deserialize, Serialize};

use crate::geo::WebTile;
use crate::invalid::{Invalid, require};

/// A server of web map tiles in the XYZ scheme.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TileService {
    /// With `{z}`, `{x}` and `{y}` for each tile's numbers, or `{-y}` if rows count from the south.
    pub url: String,
    /// Nothing deeper is asked for.
    #[serde(default = "default_max_zoom")]
    pub max_zoom: u8,
    /// Shown in the view while the service is in use.
    #[serde(default)]
    pub credit: String,
}

fn default_max_zoom() -> u8 {
    15
}

impl TileService {
    /// Up to zoom 15, with no credit.
    pub fn new(url: &str) -> Self {
        Self { url: url.to_owned(), max_zoom: default_max_zoom(), credit: String::new() }
    }

    /// The Terrain Tiles of the Registry of Open Data on AWS.
    pub fn terrain_tiles() -> Self {
        Self {
            url: "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png".to_owned(),
            max_zoom: 13,
            credit: "Terrain Tiles by Mapzen, from USGS, NOAA and others: github.com/tilezen/joerd/blob/master/docs/attribution.md".to_owned(),
        }
    }

    /// NASA's Blue Marble with shaded relief.
    pub fn blue_marble() -> Self {
        Self {
            url: "https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/BlueMarble_ShadedRelief_Bathymetry/default/GoogleMapsCompatible_Level8/{z}/{y}/{x}.jpeg".to_owned(),
            max_zoom: 8,
            credit: "Imagery from NASA's Global Imagery Browse Services".to_owned(),
        }
    }

    /// Checks the address and the zoom.
    pub fn validate(&self) -> Result<(), Invalid> {
        let has = |part: &str| self.url.contains(part);
        if !self.url.starts_with("http://") && !self.url.starts_with("https://")
            || !(has("{z}") && has("{x}") && (has("{y}") || has("{-y}")))
        {
            return Err(Invalid::new(
                "url",
                format!("is `{}`, but must be like https://host/{{z}}/{{x}}/{{y}}.png", self.url),
            ));
        }
        require("max_zoom", self.max_zoom, 0..=WebTile::DEEPEST)
    }

    /// Who is contacted. The rest of an address may hold a key.
    pub fn host(&self) -> &str {
        self.url
            .split(['/', '?', '#'])
            .nth(2)
            .and_then(|authority| authority.rsplit('@').next())
            .unwrap_or_default()
    }

    /// Its credit, or else its host.
    pub fn acknowledgement(&self) -> String {
        if self.credit.is_empty() {
            format!("Tiles from {}", self.host())
        } else {
            self.credit.clone()
        }
    }
}
