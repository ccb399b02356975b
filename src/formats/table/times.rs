//! The time of each row.

use super::{Meaning, Row, Table};
use crate::field::{Moment, Timeline};
use crate::formats::FileError;
use crate::formats::date::{self, DateError, Order, Written};

pub struct Times {
    /// For each row.
    pub moments: Vec<Moment>,
    /// If not, they are those of [`Timeline::undated`].
    pub is_dated: bool,
}

impl Table {
    pub(super) fn times(&mut self) -> Result<Times, FileError> {
        let columns = self.time_columns();
        if columns.is_empty() {
            let moments = vec![Moment::UNIX_EPOCH; self.rows.len()];
            return Ok(Times { moments, is_dated: false });
        }
        let zone_s = self.zone_in_headings_s(&columns)?;
        let text =
            |row: &Row| columns.iter().map(|own| row.text(*own)).collect::<Vec<_>>().join(" ");
        if let Some(times) = self.numbered_steps(&columns) {
            let name = self.headings[columns[0]].name.clone();
            self.warn(format!(
                "`{name}` holds numbers and not dates, so its steps are only numbered"
            ));
            return Ok(times);
        }
        let mut proofs =
            self.rows.iter().filter_map(|row| Written::parse(&text(row), None).ok()?.proven);
        // The US EPA's downloads name their source, and write the month first.
        let is_american =
            self.headings.iter().any(|heading| heading.has(&["aqs", "aqsid", "cbsa"]));
        let order = proofs.find(|order| *order != Order::Ymd).or(is_american.then_some(Order::Mdy));
        let (mut moments, mut lacks_zone) = (Vec::with_capacity(self.rows.len()), false);
        for row in &self.rows {
            let written = Written::parse(&text(row), order)
                .map(|own| Written { zone_s: own.zone_s.or(zone_s), ..own });
            lacks_zone |= written.is_ok_and(|own| own.zone_s.is_none() && own.time_s != 0.0);
            moments.push(written.and_then(|own| own.moment()).map_err(|error| {
                let cause = match error {
                    DateError::Ambiguous => "could have the day or the month first",
                    DateError::Unreadable => "is not a date",
                };
                self.fault(
                    row,
                    format!("`{:.40}` {cause}. Write times as 2024-01-31 13:00, in UTC", text(row)),
                )
            })?);
        }
        if lacks_zone {
            self.warn("its times name no zone, and are taken as UTC");
        }
        Ok(Times { moments, is_dated: true })
    }

    /// One column, or a date and a time of day. Those in UTC are preferred.
    fn time_columns(&self) -> Vec<usize> {
        let heading = |column: &usize| &self.headings[*column];
        let (in_utc, others): (Vec<usize>, Vec<usize>) = (0..self.headings.len())
            .filter(|column| heading(column).meaning == Meaning::Time)
            .partition(|column| heading(column).utc_offset().is_some_and(|own| own.is_empty()));
        let candidates = if in_utc.is_empty() { &others } else { &in_utc };
        let named = |word| candidates.iter().copied().find(|own| heading(own).has(&[word]));
        // As in `Date, Time (UTC)`, where the zone is written once for both.
        let is_bare =
            |own: &usize| heading(own).is_only(&["date"]) && heading(own).units.is_empty();
        let bare_date = others.iter().copied().find(is_bare);
        let lacks_date = |time: usize| {
            Written::parse(self.rows[0].text(time), None) == Err(DateError::Unreadable)
        };
        match (named("date"), named("time"), bare_date) {
            (Some(date), Some(time), _) if date != time => vec![date, time],
            (None, Some(time), Some(date)) if lacks_date(time) => vec![date, time],
            _ => candidates.iter().copied().take(1).collect(),
        }
    }

    fn zone_in_headings_s(&self, columns: &[usize]) -> Result<Option<f64>, FileError> {
        let offset = columns.iter().rev().find_map(|own| self.headings[*own].utc_offset());
        let zone_s = |offset: String| {
            let cause =
                format!("has the zone UTC{offset:.20} in a heading. Write it like UTC+05:30");
            date::zone_s(&offset).ok_or_else(|| FileError::new(self.path(), cause))
        };
        offset.map(zone_s).transpose()
    }

    /// If one column holds plain numbers too small to be dates.
    fn numbered_steps(&self, columns: &[usize]) -> Option<Times> {
        let [column] = *columns else { return None };
        let count = |row: &Row| {
            self.number(row, column).ok()?.filter(|count| {
                !(1e7..1e14).contains(count)
                    || Written::parse(row.text(column), None).and_then(|own| own.moment()).is_err()
            })
        };
        let counts: Vec<f64> = self.rows.iter().map(count).collect::<Option<_>>()?;
        let mut distinct = counts.clone();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let timeline = Timeline::undated(distinct.len());
        let moment = |count: &f64| timeline.moments()[distinct.partition_point(|own| own < count)];
        Some(Times { moments: counts.iter().map(moment).collect(), is_dated: false })
    }
}
