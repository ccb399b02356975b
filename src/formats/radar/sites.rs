//! Where a radar is, for the old files that do not say.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::geo::GeoPosition;

/// The table gives the ground, and the towers are 10 to 35 m tall.
const DEFAULT_TOWER_M: f64 = 20.0;

/// A radar by its four letters, such as `KTLX`, or by `LAT,LON,HEIGHT` with the antenna's height in
/// metres above sea level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SiteHint {
    text: String,
    position: GeoPosition,
}

impl FromStr for SiteHint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_uppercase();
        let numbers: Option<Vec<f64>> =
            text.split(',').map(|part| part.trim().parse().ok()).collect();
        let position = match numbers.as_deref() {
            Some(&[lat, lon, height_m]) => GeoPosition::above_sea_level(lat, lon, height_m),
            _ => listed(&text)
                .ok_or(format!("`{text}` is neither a known NEXRAD site nor LAT,LON,HEIGHT"))?,
        };
        position.validate().map_err(|invalid| invalid.to_string())?;
        Ok(Self { text, position })
    }
}

impl TryFrom<String> for SiteHint {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<SiteHint> for String {
    fn from(hint: SiteHint) -> Self {
        hint.text
    }
}

fn listed(name: &str) -> Option<GeoPosition> {
    let row = include_str!("../../../assets/radar-sites.csv")
        .lines()
        .find_map(|row| row.strip_prefix(name)?.strip_prefix(','))?;
    let mut numbers = row.split(',').map(|part| part.parse::<f64>().ok());
    Some(GeoPosition::above_sea_level(
        numbers.next()??,
        numbers.next()??,
        numbers.next()?? + DEFAULT_TOWER_M,
    ))
}

/// By the user's word, else by the name in the file, else by the name of the file.
pub fn find(
    hint: Option<&SiteHint>,
    own_name: &str,
    path: &Path,
) -> Result<(String, GeoPosition), String> {
    if let Some(SiteHint { text, position }) = hint {
        return Ok((if text.contains(',') { own_name } else { text }.to_owned(), *position));
    }
    let file_name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    let words = file_name.split(|c: char| !c.is_ascii_alphabetic());
    let found = [own_name]
        .into_iter()
        .chain(words)
        .find_map(|name| Some((name.to_owned(), listed(name).filter(|_| name.len() == 4)?)));
    found.ok_or("does not say where its radar is. Give --site KTLX or --site=LAT,LON,HEIGHT, or `site` in a scene".to_owned())
}
