//! Units and datums, as files spell them.

use crate::geo::Above;

/// The metres in one of these units. Words after the unit, as in `m agl`, are passed over.
pub fn metres_per(units: &str) -> Option<f64> {
    let units = units.to_lowercase();
    let (unit, rest) = units.trim().split_once([' ', '_']).unwrap_or((units.trim(), ""));
    if !rest.is_empty() && datum_in(rest).is_none() {
        return None;
    }
    match unit {
        "m" | "meter" | "meters" | "metre" | "metres" | "gpm" | "masl" | "magl" => Some(1.0),
        "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => Some(1000.0),
        "ft" | "foot" | "feet" => Some(0.3048),
        _ => None,
    }
}

pub fn pascals_per(units: &str) -> Option<f64> {
    match units.trim().to_lowercase().trim_end_matches('s') {
        "pa" | "pascal" => Some(1.0),
        "hpa" | "hectopascal" | "mb" | "mbar" | "millibar" => Some(100.0),
        "kpa" => Some(1e3),
        "bar" => Some(1e5),
        "atm" => Some(101_325.0),
        _ => None,
    }
}

/// What some words say that a height is measured from.
pub fn datum_in(text: &str) -> Option<Above> {
    let text = text.to_lowercase().replace('.', "");
    let words: Vec<&str> = text.split(|c: char| !c.is_alphabetic()).collect();
    let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
    if has(&["agl", "magl", "ground"]) || has(&["above"]) && has(&["surface", "terrain"]) {
        Some(Above::Ground)
    } else {
        has(&["asl", "masl", "msl", "amsl", "sea", "geopotential"]).then_some(Above::SeaLevel)
    }
}

/// What units such as `ft agl` say of a height.
#[derive(Clone, Copy, Default)]
pub struct HeightUnits {
    pub unit_m: Option<f64>,
    pub above: Option<Above>,
}

/// `None` if they say anything else.
pub fn height(units: &str) -> Option<HeightUnits> {
    let unit = without_datum(units);
    let unit_m = if unit.trim().is_empty() { None } else { Some(metres_per(&unit)?) };
    Some(HeightUnits { unit_m, above: datum_in(units) })
}

/// Whether they are the units of something that is commonly measured.
pub fn is_known(units: &str) -> bool {
    const OTHERS: &str =
        "% ° deg °c °f c k degc degf m/s km/h mph kt mm s v db dbm dbi dbµv/m w/m2 w/m²";
    crate::color::species::is_concentration(units)
        || metres_per(units)
            .or(pascals_per(units))
            .or(megahertz(1.0, units))
            .or(watts(1.0, units))
            .is_some()
        || OTHERS.split(' ').any(|known| known == units.to_lowercase())
}

/// The bearing of a compass point such as `NNE`.
pub fn compass_deg(point: &str) -> Option<f64> {
    let mut points = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(' ');
    points.position(|known| known.eq_ignore_ascii_case(point)).map(|index| 22.5 * index as f64)
}

/// Like [`megahertz`], but also the middle of a `us channel` or a `european channel` for broadcasting.
pub fn tuned_megahertz(number: f64, units: &str) -> Option<f64> {
    let whole = (number.fract() == 0.0).then_some(number as i64);
    match (units.to_lowercase().as_str(), whole) {
        ("us channel", Some(2..=4)) => Some(45.0 + 6.0 * number),
        ("us channel", Some(5..=6)) => Some(49.0 + 6.0 * number),
        ("us channel", Some(7..=13)) => Some(135.0 + 6.0 * number),
        ("us channel", Some(14..=83)) => Some(389.0 + 6.0 * number),
        ("us channel", Some(200..=300)) => Some((479.0 + 2.0 * number) / 10.0),
        ("european channel", Some(5..=12)) => Some(142.5 + 7.0 * number),
        ("european channel", Some(21..=69)) => Some(306.0 + 8.0 * number),
        _ => megahertz(number, units),
    }
}

/// What is left of `AGL, ft` or `m above sea level` without the datum.
pub fn without_datum(text: &str) -> String {
    const OF_DATUM: &str =
        "agl asl msl amsl above the mean local ground surface terrain sea level geopotential";
    if datum_in(text).is_none() {
        return text.to_owned();
    }
    let text = text.to_lowercase().replace('.', "");
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    Vec::from_iter(words.filter(|word| OF_DATUM.split(' ').all(|filler| filler != *word))).join(" ")
}

/// A number and the unit after it, each trimmed. Either may be empty.
pub fn split(text: &str) -> (&str, &str) {
    let number =
        text.trim_end_matches(|c: char| c.is_alphabetic() || c == '°' || c.is_whitespace());
    (number.trim(), text[number.len()..].trim())
}

pub fn megahertz(number: f64, units: &str) -> Option<f64> {
    match units.to_lowercase().as_str() {
        "hz" => Some(number / 1e6),
        "khz" => Some(number / 1e3),
        "mhz" => Some(number),
        "ghz" => Some(number * 1e3),
        _ => None,
    }
}

/// `MW` is unknown: in a heading in capitals it is as likely to mean milliwatts.
pub fn watts(number: f64, units: &str) -> Option<f64> {
    match units.to_lowercase().as_str() {
        "w" | "watt" | "watts" => Some(number),
        "kw" => Some(number * 1e3),
        "mw" if units != "MW" => Some(number / 1e3),
        "megawatt" | "megawatts" => Some(number * 1e6),
        "dbkw" => Some(10f64.powf(number / 10.0 + 3.0)),
        "dbw" => Some(10f64.powf(number / 10.0)),
        "dbm" => Some(10f64.powf(number / 10.0 - 3.0)),
        _ => None,
    }
}

pub fn dbi(number: f64, units: &str) -> Option<f64> {
    match units.to_lowercase().as_str() {
        "dbi" | "db" => Some(number),
        "dbd" => Some(number + crate::coverage::DIPOLE_GAIN_DBI),
        _ => None,
    }
}
