//! Units of speed, as files spell them.

use crate::formats::units::metres_per;

/// The metres a second in one of these units; `None` if they are not known as a speed's.
pub fn m_s_per(units: &str) -> Option<f64> {
    let units = units.to_lowercase();
    let words = units.split(|letter: char| !letter.is_ascii_alphabetic());
    let words = Vec::from_iter(words.filter(|word| !["", "per"].contains(word)));
    if units.contains(['2', '3', '²', '³']) {
        return None;
    }
    let (length, time) = match words[..] {
        ["kt" | "kts" | "kn" | "knot" | "knots"] => return Some(1852.0 / 3600.0),
        ["mph"] => ("mi", "h"),
        ["kph" | "kmh" | "kmph"] => ("km", "h"),
        [length, time] => (length, time),
        _ => return None,
    };
    let length_m = match length.trim_end_matches('s') {
        "cm" | "centimeter" | "centimetre" => 0.01,
        "mi" | "mile" => 1609.344,
        _ => metres_per(length)?,
    };
    match time {
        "s" | "sec" | "second" => Some(length_m),
        "h" | "hr" | "hour" => Some(length_m / 3600.0),
        _ => None,
    }
}
