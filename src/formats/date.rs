//! Dates and times as people and programs write them.

use crate::field::Moment;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Ymd,
    Mdy,
    Dmy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateError {
    /// Day and month could be either way round.
    Ambiguous,
    Unreadable,
}

/// The parts of a date, not yet held to any calendar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    pub year: i32,
    pub month: u32,
    pub day: u32,
    /// Since midnight.
    pub time_s: f64,
    /// How far its zone is ahead of UTC, if it names one.
    pub zone_s: Option<f64>,
    /// The order that its own numbers prove.
    pub proven: Option<Order>,
}

/// In UTC unless it names a zone. `order` settles dates such as 01/02/2024.
pub fn parse(text: &str, order: Option<Order>) -> Result<Moment, DateError> {
    Written::parse(text, order)?.moment()
}

impl Written {
    pub fn moment(&self) -> Result<Moment, DateError> {
        let midnight =
            Moment::on_day(self.year, self.month, self.day).ok_or(DateError::Unreadable)?;
        Ok(midnight.plus_seconds(self.time_s - self.zone_s.unwrap_or(0.0)))
    }

    pub fn parse(text: &str, order: Option<Order>) -> Result<Self, DateError> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0').to_lowercase();
        let (parts, rest) = date_parts(&text).ok_or(DateError::Unreadable)?;
        let (time_s, zone_s) = time_of_day(rest).ok_or(DateError::Unreadable)?;
        let [first, second, third] =
            parts.map(|part| number_or_month(part).ok_or(DateError::Unreadable));
        let ((first, first_is_name), (second, second_is_name), (third, _)) =
            (first?, second?, third?);
        let proven = match () {
            () if first_is_name => Some(Order::Mdy),
            () if parts[0].len() > 2 || order == Some(Order::Ymd) => Some(Order::Ymd),
            () if second_is_name || first > 12 || text[parts[0].len()..].starts_with('.') => {
                Some(Order::Dmy)
            }
            () => (second > 12).then_some(Order::Mdy),
        };
        let either = (first == second).then_some(Order::Dmy);
        // A year of two digits is taken as POSIX takes it.
        let late_year = match (parts[2].len(), third) {
            (2, 69..) => 1900 + third,
            (2, _) => 2000 + third,
            _ => third,
        };
        let (year, month, day) = match proven.or(order).or(either).ok_or(DateError::Ambiguous)? {
            Order::Ymd => (first, second, third),
            Order::Mdy => (late_year, first, second),
            Order::Dmy => (late_year, second, first),
        };
        Ok(Self { year: year.min(99_999) as i32, month, day, time_s, zone_s, proven })
    }
}

/// The three parts of the date, and what follows them.
fn date_parts(text: &str) -> Option<([&str; 3], &str)> {
    if text.bytes().take(8).filter(u8::is_ascii_digit).count() == 8 {
        return Some(([&text[..4], &text[4..6], &text[6..8]], &text[8..]));
    }
    let (mut parts, mut rest) = ([""; 3], text);
    for (index, part) in parts.iter_mut().enumerate() {
        if index > 0 {
            rest = rest.trim_start_matches(['-', '/', '.', '_', ' ', ',']);
        }
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
        let ends = |c: char| if is_number { !c.is_ascii_digit() } else { !c.is_ascii_alphabetic() };
        (*part, rest) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
    }
    Some((parts, rest)).filter(|_| parts.iter().all(|part| !part.is_empty()))
}

/// The month that a word names, in one of the main European languages.
pub fn month_named(word: &str) -> Option<u32> {
    const STARTS: [&str; 12] = [
        "jan ene gen",
        "feb fev",
        "mar mrz maa",
        "apr avr abr",
        "may mai mag mei",
        "jun juin giu",
        "jul juil lug",
        "aug aou ago",
        "sep set",
        "oct okt ott out",
        "nov",
        "dec dez dic",
    ];
    let word = deunicode::deunicode(word).to_lowercase();
    let is_named = |starts: &str| starts.split(' ').any(|start| word.starts_with(start));
    (1..).zip(STARTS).find(|(_, starts)| is_named(starts)).map(|(month, _)| month)
}

/// The number, and whether it was a month's name.
fn number_or_month(part: &str) -> Option<(u32, bool)> {
    part.parse().ok().map(|number| (number, false)).or_else(|| Some((month_named(part)?, true)))
}

/// Seconds since midnight, and the zone if one is named.
fn time_of_day(text: &str) -> Option<(f64, Option<f64>)> {
    let text = text.trim_start_matches(['t', '_', ' ', ',']);
    let (clock, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !":._".contains(c)).unwrap_or(text.len()),
    );
    let (mut time_s, rest) =
        (seconds(clock).filter(|time_s| *time_s <= 86_401.0)?, rest.trim_start());
    let noon_s =
        [("am", 0.0), ("pm", 43_200.0)].into_iter().find(|(name, _)| rest.starts_with(name));
    if let Some((_, noon_s)) = noon_s {
        time_s = time_s % 43_200.0 + noon_s;
    }
    let zone = rest[noon_s.map_or(0, |_| 2)..].trim();
    Some((time_s, Some(zone_s(zone)?).filter(|_| !zone.is_empty())))
}

/// How far a zone such as `gmt-05:00` or `+1`, in lower case, is ahead of UTC.
pub fn zone_s(zone: &str) -> Option<f64> {
    let offset =
        zone.trim_start_matches("utc").trim_start_matches("gmt").trim_start_matches('z').trim();
    let zone_s = match offset.strip_prefix('-') {
        Some(behind) => -seconds(behind)?,
        None => seconds(offset.trim_start_matches('+'))?,
    };
    // Zones are whole quarter hours, so `+5.30` cannot mean decimal hours.
    let is_misspelt = offset.contains('.') && zone_s % 900.0 != 0.0;
    (zone_s.abs() <= 18.0 * 3600.0 && !is_misspelt).then_some(zone_s)
}

/// Of `6:05:30.5`, `0605` or `6`; 0 if empty.
fn seconds(clock: &str) -> Option<f64> {
    let is_packed = clock.len() > 2
        && clock.len().is_multiple_of(2)
        && clock.bytes().all(|byte| byte.is_ascii_digit());
    let parts: Vec<&str> = match is_packed {
        true => (0..clock.len() / 2).map(|pair| &clock[2 * pair..2 * pair + 2]).collect(),
        false => clock.split([':', '_']).filter(|_| !clock.is_empty()).collect(),
    };
    let term = |(part, (unit_s, limit)): (&&str, (f64, f64))| {
        part.parse::<f64>()
            .ok()
            .filter(|count| (0.0..limit).contains(count))
            .map(|count| count * unit_s)
    };
    let terms = parts.iter().zip([(3600.0, 25.0), (60.0, 60.0), (1.0, 61.0)]).map(term);
    terms.sum::<Option<f64>>().filter(|_| parts.len() <= 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_gives_the_same_moment() {
        let spellings = [
            "2006-07-13T18:30:00-0000",
            "2006-07-13 20:30+02:00",
            "2006_07_13_18:30:00",
            "20060713T183000Z",
            "200607131830",
            "7/13/2006 6:30 PM",
            "13/07/06 18:30:00 UTC",
            "13.07.2006 18:30",
            "13-Jul-2006 18:30",
            "July 13, 2006 12:30 pm -6",
        ];
        for text in spellings {
            assert_eq!(
                parse(text, None).map(String::from),
                Ok("2006-07-13T18:30:00Z".into()),
                "{text}"
            );
        }
    }

    #[test]
    fn nothing_is_guessed() {
        assert_eq!(parse("01/02/2024", None), Err(DateError::Ambiguous));
        assert_eq!(parse("01/02/2024", Some(Order::Dmy)).ok(), Moment::on_day(2024, 2, 1));
        for text in ["2023-02-29", "45123", "2024-01-01 10:00 EST", "2024-01-01 10:75", "é", ""] {
            assert_eq!(parse(text, None), Err(DateError::Unreadable), "{text}");
        }
    }
}
