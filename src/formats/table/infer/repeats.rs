//! Columns whose headings say little, but without which many readings would overwrite each other.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Inference;
use super::measured::is_pollutant;
use super::profile::Profile;
use super::time::OF_RECORD;
use crate::color::species::Species;
use crate::formats::table::Role;
use crate::formats::table::vocabulary::is_among;

fn holds_pollutants(profile: &Profile) -> bool {
    let is_other = |text: &str| is_among(&text.to_lowercase(), "no nox nh3 co2 ch4 bc pm1 benzene");
    profile.mostly(|text| Species::named(text).is_some() || is_other(text))
}

impl Inference<'_> {
    /// `may_change_time` unless the user chose the time's column.
    pub(super) fn tell_repeats_apart(&mut self, may_change_time: bool) {
        let rows = self.table.rows.len();
        if self.plan.never_ask
            || !self.plan.questions.is_empty()
            || 3 * self.count_readings(None, None) > 2 * rows
        {
            return;
        }
        if !self.has(Role::Parameter) {
            let columns = self.matching(|_, profile| holds_pollutants(profile));
            self.take_telling(Role::Parameter, &columns, "names each row's pollutant");
        }
        let time = self.column_of(Role::Time);
        let is_timed = self.has(Role::Hour)
            || time.is_some_and(|time| self.has_own_clock(&self.profiles[time]));
        if !is_timed && (time.is_some() || self.has(Role::Year)) {
            let mut columns = self.matching(|heading, profile| {
                profile.is_within(0.0, 24.0)
                    && profile.is_whole()
                    && profile.distinct() >= 24
                    && heading.units.is_empty()
                    && !is_pollutant(heading, profile)
            });
            // A measured number would come twice in some day.
            columns.retain(|column| self.count_readings(Some(*column), None) == rows);
            columns.extend(
                self.matching(|heading, profile| profile.is_of_clocks() && !heading.has(OF_RECORD)),
            );
            self.take_telling(Role::Hour, &columns, "gives the time of day");
        }
        if may_change_time && !self.has(Role::Year) && !self.has(Role::Hour) {
            let columns = self.matching(|heading, profile| {
                profile.is_of_dates() && !(time.is_some() && heading.has(OF_RECORD))
            });
            self.take_telling(Role::Time, &columns, "gives the time");
        }
    }

    /// Gives the role to the column that tells most readings apart, if it tells many.
    fn take_telling(&mut self, role: Role, columns: &[usize], meaning: &str) {
        let earlier = self.column_of(role);
        let counts =
            columns.iter().map(|column| (self.count_readings(Some(*column), earlier), *column));
        let best = counts.max_by_key(|(count, column)| {
            let heading = self.heading(*column);
            (*count, !heading.has("end"), &heading.text)
        });
        if let Some((count, column)) = best
            && 2 * count >= 3 * self.count_readings(None, None)
        {
            if let Some(earlier) = earlier {
                self.unbind(earlier);
            }
            self.bind(role, column);
            self.plan.assumed.push(format!("`{}` {meaning}", self.heading(column).text));
        }
    }

    /// How many rows differ in their station, time or pollutant, with one column more and one less.
    fn count_readings(&self, with: Option<usize>, without: Option<usize>) -> usize {
        let idle = [Role::Value, Role::Units, Role::Validity, Role::Ground, Role::Ignore];
        let keys = self.plan.bindings.iter().filter(|bound| !idle.contains(&bound.role));
        let keys = keys.map(|bound| bound.column).filter(|column| Some(*column) != without);
        let keys = Vec::from_iter(keys.chain(with));
        let hashes = self.table.rows.iter().map(|row| {
            let mut hasher = DefaultHasher::new();
            keys.iter().for_each(|column| row.text(*column).hash(&mut hasher));
            hasher.finish()
        });
        HashSet::<u64>::from_iter(hashes).len()
    }
}
