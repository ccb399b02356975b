//! `LAT,LON[,HEIGHT]` as an argument.

use std::str::FromStr;

use bevy_tropo::formats::place;
use bevy_tropo::geo::GeoPosition;

/// Where a person holds a radio.
pub const DEFAULT_HEIGHT_M: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Place {
    pub position: GeoPosition,
    pub has_height: bool,
}

impl Place {
    pub fn or_above_ground(self, usual_m: f64) -> GeoPosition {
        let GeoPosition { lat, lon, .. } = self.position;
        if self.has_height { self.position } else { GeoPosition::above_ground(lat, lon, usual_m) }
    }
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |word: &str| {
            word.trim().parse::<f64>().map_err(|_| format!("`{}` is not a number", word.trim()))
        };
        let parts: Vec<&str> = text.split(',').collect();
        let place = |lat: &str, lon: &str| place::parse(&format!("{lat};{lon}"));
        let position = match parts[..] {
            [whole] if let Ok(position) = place::parse(whole) => position,
            [lat, lon] => place(lat, lon)?,
            [lat, lon, height] => {
                let GeoPosition { lat, lon, .. } = place(lat, lon)?;
                match height.trim().to_lowercase().strip_suffix("agl") {
                    Some(height) => GeoPosition::above_ground(lat, lon, number(height)?),
                    None => GeoPosition::above_sea_level(lat, lon, number(height)?),
                }
            }
            _ => return Err("give LAT,LON or LAT,LON,HEIGHT, as in 44.27,-71.3,30agl".to_owned()),
        };
        position.validate().map_err(|invalid| invalid.to_string())?;
        Ok(Self { position, has_height: parts.len() == 3 })
    }
}
