//! A latitude and a longitude, as people type them.

use super::table::number::angle;
use crate::geo::GeoPosition;

/// Reads `44.27, -71.30`, `44°16'14"N 71°18'12"W`, `N 44 16.2 W 71 18.2` and the like, as a place on
/// the ground. The latitude comes first, unless letters say otherwise.
pub fn parse(text: &str) -> Result<GeoPosition, String> {
    const FAULT: &str = "give a latitude and a longitude, as in 44.27, -71.3 or 44°16'N 71°18'W";
    let text = text.trim().trim_matches(['(', ')']).to_uppercase();
    let halves = halves(&text).ok_or(FAULT)?.map(|half| half.trim_matches([' ', ',', ';']));
    let [lat, lon] = if halves[0].contains(['E', 'W']) { [halves[1], halves[0]] } else { halves };
    let degrees =
        |half: &str, sides| angle(half, sides).map_err(|cause| format!("`{half}` {cause}"));
    let place =
        GeoPosition::above_ground(degrees(lat, ['S', 'N'])?, degrees(lon, ['W', 'E'])?, 0.0);
    place.validate().map(|()| place).map_err(|invalid| invalid.to_string())
}

fn halves(text: &str) -> Option<[&str; 2]> {
    let sides = Vec::from_iter(text.match_indices(['N', 'S', 'E', 'W']).map(|(at, _)| at));
    let only = |mark: &str| text.find(mark).filter(|_| text.matches(mark).count() == 1);
    let middle = match sides[..] {
        [0, second] => second,
        [first, _] => first + 1,
        _ => only(";").or(only(", ")).or(only(",")).or_else(|| {
            let words = Vec::from_iter(text.split_whitespace());
            let second = words.get(words.len() / 2).filter(|_| words.len() % 2 == 0)?;
            Some(second.as_ptr() as usize - text.as_ptr() as usize)
        })?,
    };
    Some(text.split_at(middle).into())
}

#[cfg(test)]
mod tests {
    #[test]
    fn places_are_read_in_every_usual_form() {
        for text in [
            "44.25,-71.5",
            " (44.25, −71.5)",
            "44.25 -71.5",
            "44,25; -71,5",
            "44,25 -71,5",
            "44°15'0\"N 71°30'W",
            "n 44 15, w 71 30",
            "71.5W 44.25N",
            "44 15 0 -71 30 0",
        ] {
            assert_eq!(super::parse(text).map(|at| (at.lat, at.lon)), Ok((44.25, -71.5)), "{text}");
        }
        for text in ["", "44", "95, 10", "44N 45N", "Boston", "1 2 3", "44°61'N 7E"] {
            assert!(super::parse(text).is_err(), "{text}");
        }
    }
}
