//! The time of each row.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::heading::Heading;
use super::stamp::{self, DAY_S, Stamp};
use super::{Binding, Fault, Plan, Role, Row, Table};
use crate::field::Moment;
use crate::formats::FileError;
use crate::formats::date::{self, DateError};
use crate::geo::GeoPosition;

#[derive(Clone, Copy)]
pub enum When {
    At(Moment),
    /// A number that only puts the steps in order.
    Step(f64),
}

pub struct Times<'a> {
    table: &'a Table,
    plan: &'a Plan,
    /// The time of day's heading, then the date's.
    headings: Vec<&'a Heading>,
    zone_in_heading_s: Option<f64>,
    /// By their names.
    zones: HashMap<&'a str, Option<TimeZone>>,
    /// The latest time at each place, by which to tell the hour that clocks repeat in autumn.
    latest: HashMap<[u64; 2], Moment>,
    lacks_zone: bool,
}

impl<'a> Times<'a> {
    pub fn new(table: &'a Table, plan: &'a Plan) -> Result<Self, FileError> {
        let bound =
            || [Role::Hour, Role::Time, Role::Day].into_iter().filter_map(|role| plan.get(role));
        let headings = Vec::from_iter(bound().map(|bound| &table.headings[bound.column]));
        let zone_s = |offset: String| {
            let cause =
                format!("has the zone UTC{offset:.20} in a heading. Write it like UTC+05:30");
            date::zone_s(&offset).ok_or_else(|| FileError::new(table.path(), cause))
        };
        let said_s =
            headings.iter().find_map(|heading| heading.utc_offset()).map(zone_s).transpose()?;
        Ok(Self {
            table,
            plan,
            headings,
            zone_in_heading_s: said_s.or(bound().any(|bound| bound.is_in("utc")).then_some(0.0)),
            zones: HashMap::new(),
            latest: HashMap::new(),
            lacks_zone: false,
        })
    }

    pub fn is_dated(&self) -> bool {
        self.plan
            .get(Role::Time)
            .map_or(self.plan.get(Role::Year).is_some(), |time| !time.is_in("steps"))
    }

    pub fn warning(&self) -> Option<String> {
        let cause = match self.headings.last() {
            Some(heading) if !self.is_dated() => {
                format!("`{}` holds no dates, so its steps are only numbered", heading.name)
            }
            _ if self.lacks_zone => "its times name no zone, and are taken as UTC. For local \
                times, give --time-zone with an offset or a name such as Europe/Paris"
                .to_owned(),
            _ => return None,
        };
        Some(self.table.remark(cause))
    }

    pub fn of(&mut self, row: &'a Row, place: &GeoPosition) -> Result<When, Fault> {
        let (time_s, clock_zone_s) = self.time_of_day(row, place.lon)?;
        let date = match self.plan.get(Role::Time) {
            Some(bound) if bound.is_in("steps") => {
                let step = self.count(row, bound, f64::MIN..=f64::MAX)?;
                return Ok(When::Step(step + time_s / DAY_S));
            }
            Some(bound) => stamp::date(row.text(bound.column), |word| bound.is_in(word), place.lon)
                .map_err(|error| self.date_fault(row, bound, error))?,
            None if self.is_dated() => self.split_date(row)?,
            None => return Ok(When::Step(time_s)),
        };
        let local = date.local.plus_seconds(time_s);
        let abbreviated_s = || {
            let words = self
                .headings
                .iter()
                .flat_map(|heading| heading.words.iter().chain(&heading.bracketed));
            words
                .filter_map(|word| stamp::abbreviated_zone_h(word, place.lon))
                .next()
                .map(|hours| 3600.0 * hours)
        };
        if let Some(zone_s) =
            clock_zone_s.or(date.zone_s).or(self.zone_in_heading_s).or_else(abbreviated_s)
        {
            return Ok(When::At(local.plus_seconds(-zone_s)));
        }
        let name = match self.plan.text(row, Role::TimeZone) {
            "" => self.plan.time_zone.as_deref(),
            name => Some(name),
        };
        let Some(name) = name else {
            self.lacks_zone |= Stamp { local, ..date }.has_clock();
            return Ok(When::At(local));
        };
        self.in_zone(local, name, place)
            .map(When::At)
            .ok_or_else(|| row.fault(format!("`{name:.40}` is not a time zone")))
    }

    fn in_zone(&mut self, local: Moment, name: &'a str, place: &GeoPosition) -> Option<Moment> {
        let zone =
            self.zones.entry(name).or_insert_with(|| stamp::zone(name, place.lon)).as_ref()?;
        let seconds = local.seconds_since(Moment::UNIX_EPOCH).floor() as i64;
        let civil = Offset::UTC.to_datetime(Timestamp::from_second(seconds).ok()?);
        let at = |offset: Offset| local.plus_seconds(-f64::from(offset.seconds()));
        Some(match zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { before: offset, .. } => at(offset),
            AmbiguousOffset::Fold { before, after } => {
                let key = [place.lat, place.lon].map(f64::to_bits);
                let is_repeat = self
                    .latest
                    .get(&key)
                    .is_some_and(|latest| (at(before)..=at(after)).contains(latest));
                let moment = at(if is_repeat { after } else { before });
                self.latest.insert(key, moment);
                moment
            }
        })
    }

    fn date_fault(&self, row: &Row, bound: &Binding, error: DateError) -> Fault {
        let cause = match error {
            _ if row.text(bound.column).is_empty() => "is empty",
            DateError::Ambiguous => "could have the day or the month first",
            DateError::Unreadable => "is not a date such as 2024-01-31 13:00",
        };
        self.table.cell_fault(row, bound.column, cause)
    }

    fn count(
        &self,
        row: &Row,
        bound: &Binding,
        allowed: std::ops::RangeInclusive<f64>,
    ) -> Result<f64, Fault> {
        let count = self.table.number(row, bound.column)?.filter(|count| allowed.contains(count));
        count.ok_or_else(|| {
            self.table.cell_fault(row, bound.column, &format!("is no {}", bound.role))
        })
    }

    fn time_of_day(&self, row: &Row, lon: f64) -> Result<(f64, Option<f64>), Fault> {
        let Some(bound) = self.plan.get(Role::Hour) else { return Ok((0.0, None)) };
        let (mut time_s, zone_s) = match row.text(bound.column) {
            "" if self.plan.never_ask => (0.0, None),
            text => stamp::clock(text, |word| bound.is_in(word), lon)
                .ok_or_else(|| self.table.cell_fault(row, bound.column, "is not a time of day"))?,
        };
        for (role, unit_s) in [(Role::Minute, 60.0), (Role::Second, 1.0)] {
            if let Some(part) = self.plan.get(role) {
                time_s += unit_s * self.count(row, part, 0.0..=60.0)?;
            }
        }
        // A reading stands from the start of its hour.
        Ok((if bound.is_in("ending") { time_s - 3600.0 } else { time_s }, zone_s))
    }

    fn split_date(&self, row: &Row) -> Result<Stamp, Fault> {
        let part = |role, last: f64| match self.plan.get(role) {
            Some(bound) => match date::month_named(row.text(bound.column)) {
                Some(month) if role == Role::Month => Ok(f64::from(month)),
                _ => self.count(row, bound, 0.0..=last),
            },
            None => Ok(1.0),
        };
        let year = match part(Role::Year, 9999.0)? as i32 {
            short @ ..69 => 2000 + short,
            short @ ..100 => 1900 + short,
            year => year,
        };
        let (month, day) = (part(Role::Month, 12.0)? as u32, part(Role::Day, 367.0)?);
        let local = match self.plan.get(Role::Month) {
            Some(_) => Moment::on_day(year, month, day as u32)
                .map(|start| start.plus_seconds(day.fract() * DAY_S)),
            None => Moment::on_day(year, 1, 1).map(|start| start.plus_seconds((day - 1.0) * DAY_S)),
        };
        let local =
            local.ok_or_else(|| row.fault(format!("{year}-{month}-{day} is not a date")))?;
        Ok(Stamp { local, zone_s: None, proven: None })
    }
}
