//! ArcInfo's `.prj`, which still comes with ASCII grids: lines of a key and a value, and then the
//! projection's parameters in a fixed order.

use super::parts::Parts;
use super::{Horizontal, Vertical, epsg};
use crate::formats::raster::height_unit::{US_SURVEY_FOOT_M, metres_in};

const CONIC: &[&str] = &["lat_1", "lat_2", "lon_0", "lat_0", "x_0", "y_0"];
const TRANSVERSE: &[&str] = &["k_0", "lon_0", "lat_0", "x_0", "y_0"];

pub fn is_one(text: &str) -> bool {
    !text.contains('[') && value(text, "projection").is_some()
}

/// In lower case.
fn value(text: &str, key: &str) -> Option<String> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|word| word.eq_ignore_ascii_case(key))?;
        Some(words.next()?.to_lowercase())
    })
}

fn number(text: &str, key: &str) -> Option<f64> {
    value(text, key)?.parse().ok()
}

/// ArcInfo's foot is the survey foot, and a number counts the units in a metre.
fn unit_m(word: &str) -> Option<f64> {
    match word.parse::<f64>() {
        Ok(per_metre) => per_metre.is_normal().then(|| per_metre.abs().recip()),
        Err(_) if word == "feet" => Some(US_SURVEY_FOOT_M),
        Err(_) => metres_in(word),
    }
}

pub fn vertical(text: &str) -> Option<Vertical> {
    unit_m(&value(text, "zunits")?).map(Vertical::upwards)
}

/// Each is a number, or degrees, minutes and seconds, with a comment after it.
fn parameters(text: &str) -> Vec<f64> {
    let lines = text.lines().skip_while(|line| !line.trim().eq_ignore_ascii_case("parameters"));
    let parse = |line: &str| {
        let parts = line.split_whitespace().map_while(|word| word.parse::<f64>().ok());
        match Vec::from_iter(parts)[..] {
            [number] => Some(number),
            [degrees, minutes, seconds] => {
                Some((degrees.abs() + minutes / 60.0 + seconds / 3600.0).copysign(degrees))
            }
            _ => None,
        }
    };
    lines.filter_map(parse).collect()
}

fn figure(text: &str) -> Result<String, String> {
    let datum = value(text, "datum").unwrap_or_default();
    let system = match datum.as_str() {
        "wgs84" | "wge" => Some(4326),
        "nad83" | "nar" | "nar_c" => Some(4269),
        "eur" => Some(4230),
        name => epsg::system_of_datum(name),
    };
    if let Some(terms) = system.and_then(epsg::datum_terms) {
        return Ok(terms);
    }
    let ellipsoid = match value(text, "spheroid").as_deref() {
        Some("wgs84") | None => "WGS84",
        Some("grs80" | "grs1980") => "GRS80",
        Some("clarke1866") => "clrk66",
        Some("int1909" | "international1909") => "intl",
        Some("bessel") => "bessel",
        Some("airy") => "airy",
        Some("krasovsky") => "krass",
        Some(other) => return Err(format!("the spheroid `{other}` is not understood")),
    };
    Ok(format!("+ellps={ellipsoid}"))
}

pub fn horizontal(text: &str) -> Result<Horizontal, String> {
    let figure = figure(text)?;
    let units = value(text, "units").unwrap_or_default();
    let projection = value(text, "projection").unwrap_or_default();
    let listed = |names: &[&'static str]| {
        let values = parameters(text);
        if values.len() != names.len() {
            return Err(format!("the projection `{projection}` needs {} parameters", names.len()));
        }
        Ok(Vec::from_iter(names.iter().copied().zip(values)))
    };
    let (method, mut parameters) = match projection.as_str() {
        "geographic" => {
            let angle_unit_deg = if units == "ds" { 1.0 / 3600.0 } else { 1.0 };
            let in_degrees = Horizontal::new(&format!("+proj=longlat {figure}"));
            return Ok(Horizontal { angle_unit_deg, ..in_degrees });
        }
        "utm" => {
            let zone = number(text, "zone").filter(|zone| (1.0..=60.0).contains(&zone.abs()));
            let zone = zone.ok_or("the UTM projection names no zone")?;
            let is_south = zone < 0.0 || number(text, "yshift").is_some_and(|shift| shift != 0.0);
            let false_northing_m = if is_south { 1e7 } else { 0.0 };
            let values = [0.9996, 6.0 * zone.abs() - 183.0, 0.0, 5e5, false_northing_m];
            ("etmerc", Vec::from_iter(TRANSVERSE.iter().copied().zip(values)))
        }
        "transverse" => ("etmerc", listed(TRANSVERSE)?),
        "albers" => ("aea", listed(CONIC)?),
        "lambert" => ("lcc", listed(CONIC)?),
        other => return Err(format!("ArcInfo's projection `{other}` is not understood")),
    };
    let unit_m = if units.is_empty() { Some(1.0) } else { unit_m(&units) };
    let unit_m = unit_m.ok_or(format!("the unit `{units}` is not understood"))?;
    // The false origin is in metres, whatever the map's unit.
    for (_, metres) in parameters.iter_mut().filter(|(name, _)| ["x_0", "y_0"].contains(name)) {
        *metres /= unit_m;
    }
    Ok(Horizontal::new(&Parts { method, parameters, unit_m, figure }.definition()))
}
