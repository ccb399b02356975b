use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use crate::geo::Region;
use crate::invalid::{Invalid, Within, require};

/// The part of the air that is drawn. A thin range is a slice. Changing it uploads nothing.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default, Clone)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ClipBox {
    /// Nothing outside this region is drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<Region>,
    /// Nothing below this height above sea level is drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bottom_m: Option<f64>,
    /// Nothing above this height above sea level is drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top_m: Option<f64>,
}

impl ClipBox {
    const LOWEST_M: f64 = -20_000.0;
    const HIGHEST_M: f64 = 1_000_000.0;

    /// Checks that each range is one.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.region.map_or(Ok(()), |region| region.validate()).within("region")?;
        let [bottom_m, top_m] = self.heights_m();
        require("bottom_m", bottom_m, Self::LOWEST_M..=Self::HIGHEST_M)?;
        require("top_m", top_m, bottom_m..=Self::HIGHEST_M)
    }

    pub(crate) fn heights_m(&self) -> [f64; 2] {
        [self.bottom_m.unwrap_or(Self::LOWEST_M), self.top_m.unwrap_or(Self::HIGHEST_M)]
    }
}
