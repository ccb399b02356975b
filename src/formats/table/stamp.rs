//! A date, a time of day or a zone in one cell, in any notation that a mapping can name.

use jiff::tz::{Offset, TimeZone};

use super::vocabulary::is_among;
use crate::field::Moment;
use crate::formats::date::{self, DateError, Order, Written};
use crate::formats::lines;

pub const DAY_S: f64 = 86_400.0;
/// A spreadsheet's serial number for the start of 1970.
const SERIAL_OF_1970: f64 = 25_569.0;

#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    /// What the clocks showed, as though they kept UTC.
    pub local: Moment,
    /// How far its zone is ahead of UTC, if it names one.
    pub zone_s: Option<f64>,
    /// The order of day and month that its own numbers prove.
    pub proven: Option<Order>,
}

impl Stamp {
    pub fn has_clock(&self) -> bool {
        self.local.seconds_since(Moment::UNIX_EPOCH) % DAY_S != 0.0
    }
}

/// The hours ahead of UTC of a zone's abbreviation. The longitude tells namesakes apart.
pub fn abbreviated_zone_h(name: &str, lon: f64) -> Option<f64> {
    let is_american = !(-30.0..=180.0).contains(&lon);
    Some(match name.to_lowercase().as_str() {
        "hst" => -10.0,
        "akst" => -9.0,
        "pst" if is_american => -8.0,
        "akdt" => -8.0,
        "pdt" | "mst" => -7.0,
        "cst" if is_american => -6.0,
        "mdt" => -6.0,
        "est" if lon < 100.0 || is_american => -5.0,
        "cdt" => -5.0,
        "ast" if is_american => -4.0,
        "edt" => -4.0,
        "adt" | "brt" => -3.0,
        "wet" => 0.0,
        "bst" | "ist" if lon < 20.0 => 1.0,
        "cet" | "mez" => 1.0,
        "cest" | "mesz" | "eet" | "sast" => 2.0,
        "eest" | "msk" => 3.0,
        "ist" if lon > 60.0 => 5.5,
        "cst" | "awst" | "sgt" | "hkt" => 8.0,
        "jst" | "kst" => 9.0,
        "acst" => 9.5,
        "aest" => 10.0,
        "aedt" => 11.0,
        "nzst" => 12.0,
        "nzdt" => 13.0,
        _ => return None,
    })
}

/// From an offset, an abbreviation or an IANA name.
pub fn zone(text: &str, lon: f64) -> Option<TimeZone> {
    let text = text.trim().replace('\u{2212}', "-");
    // The EEA ends an address with the offset.
    let last = text.rsplit('/').next().filter(|last| !last.is_empty())?.to_lowercase();
    let fixed = |zone_s: f64| Some(TimeZone::fixed(Offset::from_seconds(zone_s as i32).ok()?));
    match abbreviated_zone_h(&text, lon) {
        Some(hours) => fixed(3600.0 * hours),
        None => TimeZone::get(&text).ok().or_else(|| fixed(date::zone_s(&last)?)),
    }
}

/// Without the name of a weekday or a zone, and with the zone's seconds ahead of UTC.
fn bare(text: &str, lon: f64) -> (String, Option<f64>) {
    let text = deunicode::deunicode(text).to_lowercase();
    let mut text = text.trim().trim_matches('\'');
    if let Some((first, rest)) = text.split_once([' ', ','])
        && first.get(..3).is_some_and(|start| is_among(start, "mon tue wed thu fri sat sun"))
    {
        text = rest.trim_start();
    }
    let last = text.rsplit(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    let zone_s = abbreviated_zone_h(last, lon).map(|hours| 3600.0 * hours);
    if zone_s.is_some() || is_among(last, "lst lt local uhr") {
        text = text[..text.len() - last.len()].trim_end();
    }
    (text.replace(" de ", " ").replace(" - ", " "), zone_s)
}

/// `is_in` tells whether the column's units hold a word.
pub fn date(text: &str, is_in: impl Fn(&str) -> bool, lon: f64) -> Result<Stamp, DateError> {
    if let Some(count) = lines::number(text)
        && let Some(stamp) = counted(count, &is_in)
    {
        return stamp.ok_or(DateError::Unreadable);
    }
    let orders = [("dmy", Order::Dmy), ("mdy", Order::Mdy), ("ymd", Order::Ymd)];
    let order = orders.into_iter().find(|(name, _)| is_in(name)).map(|(_, order)| order);
    let (mut text, named_zone_s) = bare(text, lon);
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    // As a column of whole numbers with gaps is often saved.
    if text.strip_suffix(".0").is_some_and(is_digits) {
        text.truncate(text.len() - 2);
    }
    match text.as_bytes() {
        [_, _, _, _, b'-' | b'/', _, _] => text.push_str("-01"),
        [_, _, _, _, _, _] if is_digits(&text) => text.push_str("01"),
        _ if order == Some(Order::Mdy)
            && text.split(' ').next().is_some_and(|day| day.matches('.').count() == 2) =>
        {
            text = text.replacen('.', "/", 2);
        }
        _ => {}
    }
    let mut written = Written::parse(&text, order)?;
    written.year += if written.year < 100 { 2000 } else { 0 };
    let local = Written { zone_s: None, ..written }.moment()?;
    Ok(Stamp { local, zone_s: written.zone_s.or(named_zone_s), proven: written.proven })
}

/// `None` if the units are not those of a count, and `Some(None)` if the count is no date.
fn counted(count: f64, is_in: impl Fn(&str) -> bool) -> Option<Option<Stamp>> {
    let stamp = |seconds: f64, zone_s| {
        let is_date = count > 0.0 && seconds.abs() < 1e11;
        is_date.then(|| Stamp {
            local: Moment::UNIX_EPOCH.plus_seconds(seconds),
            zone_s,
            proven: None,
        })
    };
    if is_in("serial") {
        Some(stamp(((count - SERIAL_OF_1970) * DAY_S).round(), None))
    } else if is_in("unix") {
        let parts =
            [("ms", 1e3), ("us", 1e6), ("ns", 1e9)].into_iter().find(|(name, _)| is_in(name));
        Some(stamp(count / parts.map_or(1.0, |(_, per_second)| per_second), Some(0.0)))
    } else if is_in("yyyyddd") {
        let (year, day) = ((count / 1000.0) as i32, count % 1000.0);
        let start = Moment::on_day(year, 1, 1).filter(|_| (1.0..367.0).contains(&day));
        Some(start.and_then(|start| {
            stamp(start.seconds_since(Moment::UNIX_EPOCH) + (day - 1.0) * DAY_S, None)
        }))
    } else {
        None
    }
}

/// Seconds since midnight, and the zone's if it names one.
pub fn clock(text: &str, is_in: impl Fn(&str) -> bool, lon: f64) -> Option<(f64, Option<f64>)> {
    let text = if is_in("span") { text.split(['-', '\u{2013}']).next()? } else { text };
    if let Some(count) = lines::number(text.trim()) {
        let sexagesimal = |hhmmss: f64| super::places::unpack(hhmmss, |word| word == "dms");
        let hours = match () {
            () if is_in("days") => 24.0 * count,
            () if is_in("hhmmss") => sexagesimal(count)?,
            () if is_in("hhmm") => sexagesimal(100.0 * count)?,
            () if is_in("hh.mm") => sexagesimal((1e4 * count).round())?,
            () => count,
        };
        return (0.0..=24.0).contains(&hours).then_some(((3600.0 * hours).round(), None));
    }
    let (text, named_zone_s) = bare(text, lon);
    let text = text.replace('h', ":");
    let written =
        Written::parse(&format!("2000-01-01 {}", text.trim_end_matches(':')), None).ok()?;
    text.starts_with(|c: char| c.is_ascii_digit())
        .then_some((written.time_s, written.zone_s.or(named_zone_s)))
}
