//! The time zones of files whose times are local.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::field::Moment;
use crate::formats::date;

/// Abbreviations with one meaning, and their hours ahead of UTC. CST, IST and BST have several.
const ABBREVIATIONS: [(&str, i8); 20] = [
    ("est", -5),
    ("edt", -4),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("akst", -9),
    ("akdt", -8),
    ("hst", -10),
    ("wet", 0),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("kst", 9),
    ("hkt", 8),
    ("aest", 10),
    ("nzst", 12),
];

#[derive(Clone)]
pub struct Zone(TimeZone);

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase();
        let hours = ABBREVIATIONS.iter().find(|(abbreviation, _)| *abbreviation == name);
        let offset_s = hours.map(|(_, hours)| 3600.0 * f64::from(*hours));
        let offset_s = offset_s.or_else(|| date::zone_s(&name).filter(|_| !name.is_empty()));
        let zone =
            offset_s.and_then(Self::ahead_by).or_else(|| TimeZone::get(&name).ok().map(Self));
        zone.ok_or_else(|| {
            format!("`{text}` does not name one time zone, as -06:00 or America/Chicago does")
        })
    }
}

impl Zone {
    pub fn ahead_by(offset_s: f64) -> Option<Self> {
        let offset =
            Offset::from_seconds(offset_s as i32).ok().filter(|_| offset_s.abs() <= 86_400.0);
        offset.map(|offset| Self(TimeZone::fixed(offset)))
    }

    /// From readings of the zone's clocks, which were taken as UTC. Times that run through the hour
    /// that summer time skips are not a clock's, and all keep the offset of the first.
    pub fn to_utc(&self, readings: Vec<Moment>) -> Vec<Moment> {
        let ahead_s = |reading: &Moment| {
            let seconds = reading.seconds_since(Moment::UNIX_EPOCH) as i64;
            let civil = Offset::UTC.to_datetime(Timestamp::from_second(seconds).ok()?);
            let ambiguous = self.0.to_ambiguous_timestamp(civil);
            let instant = ambiguous.compatible().ok()?;
            (self.0.to_datetime(instant) == civil).then(|| (seconds - instant.as_second()) as f64)
        };
        let offsets_s = readings.iter().map(ahead_s).collect::<Option<Vec<f64>>>();
        let first_s = readings.iter().find_map(ahead_s).unwrap_or(0.0);
        let offset_s =
            |step: usize| offsets_s.as_ref().map_or(first_s, |offsets_s| offsets_s[step]);
        readings
            .iter()
            .enumerate()
            .map(|(step, reading)| reading.plus_seconds(-offset_s(step)))
            .collect()
    }
}
