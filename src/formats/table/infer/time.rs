//! Which columns give the time.

use super::profile::Profile;
use super::{Candidate, Inference};
use crate::formats::table::heading::Heading;
use crate::formats::table::{Role, first_release, stamp};
use crate::formats::{date, units};

/// Words that may stand beside `date` or `hour` without making it the time of something else.
const OF_READING: &str = "date time hour day utc local valid start end sample measurement value obs \
    observed observation reading collection collected gps unix epoch stamp iso standard lst lt s ms \
    sec at t z datum data period interval";
/// The dates of a station or of a record, and not of a reading.
pub const OF_RECORD: &str = "change changed created modified updated update inserted installed install \
    installation established opened closed last expiry expires calibration calibrated zone \
    duration published extraction commissioned";

fn is_in_utc(heading: &Heading) -> bool {
    heading.utc_offset().is_some_and(|offset| offset.is_empty())
}

/// Whether a date and a time of day could be in one zone.
fn could_pair(date: &Heading, clock: &Heading) -> bool {
    let conflict = |a: &Heading, b: &Heading| a.says("local") && is_in_utc(b);
    !conflict(date, clock) && !conflict(clock, date)
}

fn is_clock(heading: &Heading, profile: &Profile) -> bool {
    let is_count = profile.is_within(0.0, 240_000.0) && profile.with_units == 0;
    let is_plain = heading.is("time hour", OF_READING)
        && !heading.has("date")
        && (heading.utc_offset().is_some() || !heading.name.contains(|c: char| c.is_ascii_digit()));
    is_plain && is_count
        || (heading.has("time hour") || heading.is("utc start", OF_READING))
            && !heading.has(OF_RECORD)
            && profile.is_of_clocks()
}

impl Inference<'_> {
    pub(super) fn infer_time(&mut self) {
        if !self.has(Role::Time) && !self.has(Role::Year) {
            let dates = self.date_candidates();
            let is_plain = |candidate: &Candidate| {
                self.heading(candidate.column).has("date time utc datum data day")
            };
            if dates.iter().any(is_plain) || !self.take_split_date() {
                self.choose(Role::Time, &dates);
            }
        }
        if self.has(Role::Year) {
            self.take_split_date();
        }
        self.take_clock();
        if ![Role::Time, Role::Year, Role::Hour].iter().any(|role| self.has(*role)) {
            self.take_steps();
        }
    }

    fn date_candidates(&self) -> Vec<Candidate> {
        let clocks = self.matching(is_clock);
        self.candidates(|heading, profile| {
            let is_named = heading.has("date time utc epoch unix datum data day");
            let is_counted = heading.has("date time utc epoch unix datum ts")
                && super::time_units::counted_in(heading, profile).is_some();
            // PurpleAir's older downloads.
            let is_of_record =
                heading.has(OF_RECORD) && !(heading.spells("createdat") && self.places_recur());
            let is_spelt = profile.is_of_dates()
                && (is_named
                    || profile.mostly(|text| text.len() >= 10)
                        && !heading.has("id code number version name"));
            if is_of_record || !is_spelt && !is_counted {
                return None;
            }
            let has_clock = !is_spelt && profile.median() > 1e8
                || self.has_own_clock(profile)
                || clocks.iter().any(|clock| could_pair(heading, self.heading(*clock)));
            let is_zoned = is_in_utc(heading) || !is_spelt && profile.median() > 1e8;
            // A bare `Start` is the reading's, unless something is plainly headed as its time.
            let is_edge =
                !is_named && heading.is("start end", OF_READING) && self.has_own_clock(profile);
            Some(
                16 * i32::from(is_named)
                    + 14 * i32::from(is_edge)
                    + 8 * i32::from(has_clock)
                    + 4 * i32::from(is_zoned)
                    + i32::from(heading.has("start valid"))
                    - 6 * i32::from(heading.has("end"))
                    - 2 * i32::from(heading.words_beyond(&[OF_READING]).next().is_some())
                    - i32::from(!is_spelt),
            )
        })
    }

    pub(super) fn has_own_clock(&self, profile: &Profile) -> bool {
        let has_clock = |text: &&str| {
            stamp::date(text, |word| word == "dmy", 0.0).is_ok_and(|stamp| stamp.has_clock())
        };
        profile.cells.iter().any(has_clock)
    }

    fn take_split_date(&mut self) -> bool {
        let is_year = |heading: &Heading, profile: &Profile| {
            heading.is("year yy", OF_READING)
                && (profile.is_within(1800.0, 2200.0) || profile.is_within(0.0, 99.0))
        };
        let is_month = |heading: &Heading, profile: &Profile| {
            (heading.is("month", OF_READING) || heading.text == "MM")
                && profile.mostly(|text| {
                    date::month_named(text).is_some()
                        || text.parse().is_ok_and(|month: f64| month <= 12.0)
                })
        };
        let is_day = |heading: &Heading, profile: &Profile| {
            heading.is("day dd doy jday", "month year julian utc local") && profile.is_numeric()
        };
        // A lone year may be when each station was built.
        let has_more = !self.matching(is_month).is_empty()
            || !self.matching(is_day).is_empty()
            || self.places_recur();
        if has_more {
            self.choose_where(Role::Year, is_year);
        }
        if self.has(Role::Year) {
            self.choose_where(Role::Month, is_month);
            let has_month = self.has(Role::Month);
            let days = self.candidates(|heading, profile| {
                let is_of_year = heading.has("doy jday year julian");
                (is_day(heading, profile) && !(has_month && is_of_year)).then_some(0)
            });
            self.choose(Role::Day, &days);
        }
        self.has(Role::Year)
    }

    fn take_clock(&mut self) {
        let date = self.column_of(Role::Time);
        let is_complete = date.is_some_and(|date| {
            let profile = &self.profiles[date];
            profile.is_of_readings() && (profile.median() > 1e8 || !profile.is_whole())
                || self.has_own_clock(profile)
        });
        if is_complete {
            return;
        }
        let date_heading = date.map(|date| self.heading(date));
        let has_date = date.is_some() || self.has(Role::Year);
        let clocks = self.candidates(|heading, profile| {
            let is_alike =
                |word| date_heading.is_some_and(|date| date.says(word) == heading.says(word));
            let score = 8 * i32::from(date_heading.is_none_or(|date| could_pair(date, heading)))
                + 2 * i32::from(is_alike("utc"))
                + i32::from(is_alike("local"))
                + i32::from(profile.is_of_clocks())
                - 4 * i32::from(heading.has("end"));
            (is_clock(heading, profile) && (has_date || profile.is_of_clocks())).then_some(score)
        });
        if let (Some(clock), Some(date)) = (self.choose(Role::Hour, &clocks), date)
            && !could_pair(self.heading(date), self.heading(clock))
        {
            let [date_name, clock_name] = [date, clock].map(|column| &self.heading(column).text);
            let answers = vec![
                self.answer("the date alone", &[(Role::Ignore, clock, "")]),
                self.answer("both in one zone", &[(Role::Hour, clock, "")]),
            ];
            self.unbind(clock);
            self.bind(Role::Ignore, clock);
            return self
                .ask(format!("`{date_name}` and `{clock_name}` are in different zones"), answers);
        }
        if self.column_of(Role::Hour).is_some_and(|hour| self.profiles[hour].is_within(0.0, 24.0)) {
            self.choose_where(Role::Minute, |heading, profile| {
                (heading.is("min mn", "utc local") || heading.text == "mm")
                    && profile.is_within(0.0, 60.0)
                    && profile.is_whole()
            });
        }
        if self.has(Role::Minute) {
            self.choose_where(Role::Second, |heading, profile| {
                heading.is("sec ss", "utc local") && profile.is_within(0.0, 60.0)
            });
        }
    }

    /// A column that is headed as a time, but holds no dates that can be read.
    fn take_steps(&mut self) {
        let is_of_first_release = self.plan.never_ask;
        let candidates = self.candidates(|heading, profile| {
            let is_step = heading.is("step hour", "time forecast")
                && !heading.name.contains(|c: char| c.is_ascii_digit())
                || heading.name == "t"
                    && profile.is_whole()
                    && units::is_known(&heading.units) == (heading.units == "s");
            let is_time = heading.is("date time utc", &format!("{OF_READING} elapsed step"))
                || is_of_first_release && first_release::is_time(heading);
            (!profile.cells.is_empty() && (is_time || is_step && profile.is_numeric())).then_some(
                2 * i32::from(is_time) + i32::from(heading.has("start"))
                    - i32::from(heading.has("end")),
            )
        });
        self.choose(Role::Time, &candidates);
    }

    pub(super) fn take_zone(&mut self) {
        let mut timing =
            [Role::Time, Role::Hour].into_iter().filter_map(|role| self.plan.get(role));
        let is_zoned = timing.any(|bound| {
            let has_zone = |text: &str| {
                stamp::date(text, |word| bound.is_in(word), 0.0)
                    .is_ok_and(|stamp| stamp.zone_s.is_some())
            };
            bound.is_in("utc")
                || bound.is_in("steps")
                || self.heading(bound.column).utc_offset().is_some()
                || self.profiles[bound.column].all(has_zone)
        });
        if is_zoned
            || self.plan.time_zone.is_some()
            || !self.has(Role::Time) && !self.has(Role::Year)
        {
            return;
        }
        let taken = self.choose_where(Role::TimeZone, |heading, profile| {
            (heading.has("time") && heading.has("zone")
                || heading.has("utc") && heading.has("offset"))
                && profile.mostly(|text| stamp::zone(text, -90.0).is_some())
        });
        let is_local = [Role::Time, Role::Hour]
            .iter()
            .filter_map(|role| self.column_of(*role))
            .any(|column| self.heading(column).says("local"));
        if let Some(column) = taken.filter(|_| !is_local) {
            self.plan.assumed.push(format!(
                "the times are local, in the zone under `{}`",
                self.heading(column).name
            ));
        }
    }
}
