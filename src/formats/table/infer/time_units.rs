//! How dates and times of day are written.

use super::Inference;
use super::profile::Profile;
use crate::formats::date::{DateError, Order};
use crate::formats::table::heading::Heading;
use crate::formats::table::{Binding, Role, stamp};

/// The units of a column of numbers that are dates.
pub fn counted_in(heading: &Heading, profile: &Profile) -> Option<&'static str> {
    if !profile.is_numeric() || profile.with_units > 0 {
        return None;
    }
    let median = profile.median();
    // Until 2030, seconds since 1970 spell a year before 1900.
    let starts_with_year =
        |digits: i32| (1900.0..2101.0).contains(&(median / 10f64.powi(digits - 4)));
    let is_compact = || profile.mostly(|text| stamp::date(text, |_| false, 0.0).is_ok());
    Some(match median {
        _ if [6, 8, 10, 12, 14].into_iter().any(starts_with_year)
            && is_compact()
            && (median > 1e7 || heading.has("date")) =>
        {
            "iso"
        }
        _ if starts_with_year(7) && heading.has("date") && median % 1000.0 < 367.0 => "yyyyddd",
        1e8..5e9 => "unix s",
        1e11..5e12 => "unix ms",
        1e14..5e15 => "unix us",
        1e17..5e18 => "unix ns",
        20_000.0..70_000.0 if heading.has("date datum") && !heading.says("s sec") => "serial",
        _ => return None,
    })
}

impl Inference<'_> {
    pub(super) fn settle_time_units(&mut self) {
        if let Some(bound) = self.plan.get(Role::Time).cloned() {
            let given = bound.units.to_lowercase().replace("utc", "");
            let notation = if given.trim().is_empty() { self.date_notation(&bound) } else { given };
            // AirNow gives each site's offset too, but its times are in UTC.
            let is_airnow = self.heading(bound.column).spells("validdate")
                && self.any_heading(|heading| heading.has("aqsid"));
            let zone = if bound.is_in("utc") || is_airnow { "utc" } else { "" };
            self.set_units(bound.column, &format!("{} {zone}", notation.trim()));
        }
        if let Some(bound) =
            self.plan.get(Role::Hour).filter(|bound| bound.units.is_empty()).cloned()
        {
            let notation = self.clock_notation(&bound);
            self.set_units(bound.column, &notation);
        }
    }

    fn date_notation(&mut self, bound: &Binding) -> String {
        let (heading, profile) = (self.heading(bound.column), &self.profiles[bound.column]);
        if let Some(units) = counted_in(heading, profile) {
            return units.to_owned();
        }
        if !profile.is_of_readings() {
            return self.order_of_day_and_month(bound);
        }
        // From 2000 to 2050 as days, but also an afternoon in seconds.
        if !profile.is_within(36_526.0, 55_000.0) || heading.says("s sec start step elapsed") {
            "steps".to_owned()
        } else if profile.is_whole() {
            let readings = [("numbered steps", "steps"), ("a spreadsheet's dates", "serial")];
            self.ask_units(
                bound,
                "could count days as a spreadsheet does, or something else",
                &readings,
            )
        } else {
            self.plan.assumed.push(format!("`{}` counts days as a spreadsheet does", heading.name));
            "serial".to_owned()
        }
    }

    fn order_of_day_and_month(&mut self, bound: &Binding) -> String {
        let heading = self.heading(bound.column);
        let said = [("ddmm ttmm jjmm", "dmy"), ("yyyymm yymmdd", "ymd"), ("mmdd", "mdy")];
        if let Some((_, order)) = said.iter().find(|(spellings, _)| heading.spells(spellings)) {
            return (*order).to_owned();
        }
        let (mut day_first, mut month_first, mut doubtful, mut last) = (0, 0, None, "");
        for text in self.table.rows.iter().map(|row| row.text(bound.column)) {
            let starts_with_year = text.bytes().take(4).filter(u8::is_ascii_digit).count() == 4;
            if starts_with_year || std::mem::replace(&mut last, text) == text {
                continue;
            }
            match stamp::date(text, |_| false, 0.0).map(|stamp| stamp.proven) {
                Ok(Some(Order::Dmy)) => day_first += 1,
                Ok(Some(Order::Mdy)) => month_first += 1,
                Err(DateError::Ambiguous) => doubtful = doubtful.or(Some(text)),
                _ => {}
            }
        }
        let readings =
            [("the day first", "dmy"), ("the month first", "mdy"), ("the year first", "ymd")];
        if self.may_start_with_short_year(bound.column) && day_first > 0 {
            return self.ask_units(
                bound,
                "could have the day or the year first",
                &[readings[0], readings[2]],
            );
        }
        let Some(example) = doubtful else {
            return match (day_first, month_first) {
                (1.., 0) => "dmy",
                (0, 1..) => "mdy",
                _ => "iso",
            }
            .to_owned();
        };
        match (day_first, month_first) {
            (1.., 0) => "dmy".to_owned(),
            (0, 1..) => "mdy".to_owned(),
            (0, 0) if self.is_american() || self.any_heading(|other| other.spells("statecode")) => {
                "mdy".to_owned()
            }
            (0, 0)
                if heading.is_foreign
                    || heading.has("datum data")
                    || self.table.headings.iter().filter(|other| other.is_foreign).count() > 1 =>
            {
                self.plan.assumed.push(format!(
                    "`{}` has the day first, as the headings' language does",
                    heading.name
                ));
                "dmy".to_owned()
            }
            _ => {
                let doubt =
                    format!("holds `{example:.40}`, which could have the day or the month first");
                let first = usize::from(month_first > day_first);
                self.ask_units(bound, &doubt, &[readings[first], readings[1 - first]])
            }
        }
    }

    /// As in `24-07-01` and `24-07-02`, whose last part changes while the first does not.
    fn may_start_with_short_year(&self, column: usize) -> bool {
        let profile = &self.profiles[column];
        let is_short = |text: &str| {
            matches!(
                text.as_bytes(),
                [_, _, b'-' | b'/', _, _, b'-' | b'/', _, _]
                    | [_, _, b'-' | b'/', _, _, b'-' | b'/', _, _, b' ' | b'T', ..]
            )
        };
        let varies = |part: std::ops::Range<usize>| {
            profile
                .cells
                .iter()
                .any(|text| text.get(part.clone()) != profile.cells[0].get(part.clone()))
        };
        profile.all(is_short) && !varies(0..2) && varies(6..8)
    }

    fn clock_notation(&mut self, bound: &Binding) -> String {
        let (heading, profile) = (self.heading(bound.column), &self.profiles[bound.column]);
        let is_span = |text: &str| {
            let clock = |text: &str| Some(stamp::clock(text.trim(), |_| false, 0.0)?.0);
            let Some((start, end)) = text.split_once(['-', '\u{2013}']) else { return false };
            clock(start).zip(clock(end)).is_some_and(|(start_s, end_s)| {
                (end_s - start_s).rem_euclid(stamp::DAY_S) <= 3600.0
            })
        };
        let has_minutes = |text: &str| {
            text.split_once('.').is_some_and(|(_, minutes)| minutes.len() == 2 && minutes < "60")
        };
        let is_packed =
            |digits: usize| profile.all(|text| text.len() == digits && !text.contains('.'));
        let units = match profile.numbers.last().copied().unwrap_or(0.0) {
            _ if profile.all(is_span) => "span",
            _ if !profile.is_of_readings() => "clock",
            most if most > 2400.0 || is_packed(6) => "hhmmss",
            most if most > 24.0 && (most >= 100.0 || !heading.has("hour")) || is_packed(4) => {
                "hhmm"
            }
            _ if profile.is_whole() => "hours",
            ..1.0 => "days",
            _ if profile.all(has_minutes) => "hh.mm",
            _ => "hours",
        };
        let is_on_the_hour = |text: &str| {
            stamp::clock(text, |word| word == units, 0.0)
                .is_some_and(|(time_s, _)| time_s % 3600.0 == 0.0)
        };
        let is_ending = (heading.says("end") && heading.says("hour") || heading.name == "HE")
            && units != "span"
            && !self.has(Role::Minute)
            && profile.mostly(is_on_the_hour);
        if is_ending { format!("{units} ending") } else { units.to_owned() }
    }
}
