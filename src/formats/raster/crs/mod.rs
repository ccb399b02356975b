//! Coordinate reference systems, in the forms that files and users write them.

mod arc_info;
pub(super) mod epsg;
pub(super) mod parts;
mod wkt;

use std::str::FromStr;

use glam::DVec2;
use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;
use serde::{Deserialize, Serialize};

const WGS84: &str = "+proj=longlat +datum=WGS84";

/// A coordinate reference system: `EPSG:32647`, `EPSG:26919+6360`, a PROJ string, or well-known
/// text of version 1 or 2 or as ESRI writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Crs {
    text: String,
    horizontal: Horizontal,
}

/// The part of a system that says where a point is.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Horizontal {
    /// As a PROJ string.
    pub definition: String,
    /// The unit of latitude and longitude, which a PROJ string cannot hold.
    pub angle_unit_deg: f64,
}

/// The part of a system that says how heights are measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Vertical {
    pub unit_m: f64,
    /// Whether it counts downwards.
    pub is_depth: bool,
}

impl FromStr for Crs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = trimmed(text);
        let horizontal = if let Some((code, _)) = epsg::codes_in(text) {
            Horizontal::of_code(code)?
        } else if is_proj_string(text) {
            Horizontal::new(text)
        } else if arc_info::is_one(text) {
            arc_info::horizontal(text)?
        } else {
            wkt::horizontal(text)?
        };
        horizontal.converter()?;
        Ok(Self { text: text.to_owned(), horizontal })
    }
}

impl TryFrom<String> for Crs {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Crs> for String {
    fn from(crs: Crs) -> Self {
        crs.text
    }
}

impl Crs {
    pub(crate) fn converter(&self) -> Result<Converter, String> {
        self.horizontal.converter()
    }

    pub(super) fn horizontal(&self) -> &Horizontal {
        &self.horizontal
    }

    pub(super) fn vertical(&self) -> Option<Vertical> {
        Vertical::in_text(&self.text)
    }
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}')
}

fn is_proj_string(text: &str) -> bool {
    text.starts_with('+')
}

/// The value of `+key=` in a PROJ string.
fn parameter<'a>(definition: &'a str, key: &str) -> Option<&'a str> {
    definition
        .split_whitespace()
        .find_map(|term| term.strip_prefix('+')?.strip_prefix(key)?.strip_prefix('='))
}

/// A PROJ string without some of its terms.
pub(super) fn without(definition: &str, keys: &[&str]) -> String {
    let is_kept = |term: &&str| !keys.iter().any(|key| parameter(term, key).is_some());
    Vec::from_iter(definition.split_whitespace().filter(is_kept)).join(" ")
}

impl Vertical {
    pub fn upwards(unit_m: f64) -> Self {
        Self { unit_m, is_depth: false }
    }

    /// From any text of a system, even if its horizontal part is not understood.
    pub fn in_text(text: &str) -> Option<Self> {
        let text = trimmed(text);
        if let Some((code, vertical_code)) = epsg::codes_in(text) {
            vertical_code
                .map(epsg::vertical)
                .or_else(|| Self::in_text(epsg::definition(code).ok()?))
        } else if is_proj_string(text) {
            let unit_m = parameter(text, "vunits").and_then(super::height_unit::metres_in);
            unit_m.or_else(|| parameter(text, "vto_meter")?.parse().ok()).map(Self::upwards)
        } else if arc_info::is_one(text) {
            arc_info::vertical(text)
        } else {
            wkt::vertical(text)
        }
    }
}

impl Horizontal {
    /// In degrees, if it is geographic.
    pub fn new(definition: &str) -> Self {
        // The exact shifts need grids. For NAD27, this is the mean over the contiguous United States.
        let mut definition =
            definition.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176");
        if parameter(&definition, "towgs84").is_some()
            && parameter(&definition, "nadgrids").is_some_and(|grids| grids != "@null")
        {
            definition = without(&definition, &["nadgrids"]);
        }
        Self { definition, angle_unit_deg: 1.0 }
    }

    pub fn of_code(code: u32) -> Result<Self, String> {
        let angle_unit_deg = epsg::angle_unit_deg(code);
        Ok(Self { angle_unit_deg, ..Self::new(epsg::definition(code)?) })
    }

    /// The false origin stays where it is on the ground.
    pub fn set_length_unit(&mut self, unit_m: f64) {
        let present_m = self.converter().ok().and_then(|converter| converter.length_unit_m());
        if present_m.is_some_and(|present_m| (unit_m / present_m - 1.0).abs() > 1e-7) {
            let rest = without(&self.definition, &["units", "to_meter"]);
            self.definition = format!("{rest} +to_meter={unit_m}");
        }
    }

    pub fn converter(&self) -> Result<Converter, String> {
        let parse = |text: &str| {
            Proj::from_proj_string(text)
                .map_err(|error| format!("the projection `{text}` is unusable: {error}"))
        };
        let map = parse(&self.definition)?;
        let has_unknown_shift =
            !self.is_shifted() && (map.ellipse_parameters().0 - 6_378_137.0).abs() > 1.0;
        let angle_unit_deg = self.angle_unit_deg;
        Ok(Converter { map, earth: parse(WGS84)?, angle_unit_deg, has_unknown_shift })
    }

    fn is_shifted(&self) -> bool {
        ["towgs84", "datum", "nadgrids"]
            .iter()
            .any(|key| parameter(&self.definition, key).is_some())
    }
}

/// Between a map's coordinates and WGS84.
pub(crate) struct Converter {
    map: Proj,
    earth: Proj,
    /// The degrees in a unit of a geographic system: 0.9 for grads.
    pub angle_unit_deg: f64,
    /// Whether its figure of the earth is not WGS84's, and it does not say how the two lie.
    pub has_unknown_shift: bool,
}

impl Converter {
    pub fn is_geographic(&self) -> bool {
        self.map.is_latlong()
    }

    /// The metres in a unit of a projected system.
    pub fn length_unit_m(&self) -> Option<f64> {
        (!self.is_geographic()).then(|| self.map.to_meter())
    }

    /// The map's own unit, in what the library counts in.
    fn unit(&self) -> f64 {
        if self.is_geographic() { self.angle_unit_deg.to_radians() } else { 1.0 }
    }

    /// Longitude and latitude; NaN off the map.
    pub fn place(&self, point: DVec2) -> DVec2 {
        let point = point * self.unit();
        transform_xy(&self.map, &self.earth, point.x, point.y)
            .map_or(DVec2::NAN, |radians| DVec2::from(radians).map(f64::to_degrees))
    }

    /// NaN off the map.
    pub fn point(&self, lat: f64, lon: f64) -> DVec2 {
        let lon = crate::geo::wrap_degrees(lon);
        transform_xy(&self.earth, &self.map, lon.to_radians(), lat.to_radians())
            .map_or(DVec2::NAN, |point| DVec2::from(point) / self.unit())
    }
}
