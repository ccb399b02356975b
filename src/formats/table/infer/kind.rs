//! Whether a table lists radios or holds measurements.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::measured::{is_generic_value, is_parameter, is_pollutant, is_signal, is_value};
use super::{Inference, radio};
use crate::formats::table::{Answer, Mapping, Role, TableKind};
use crate::formats::units;

impl Inference<'_> {
    pub(super) fn infer_kind(&mut self, given: Option<TableKind>, needed: Option<TableKind>) {
        let (seeming, doubt) = self.seeming_kind();
        self.plan.kind = needed.or(given).unwrap_or(seeming);
        if let Some(doubt) = doubt.filter(|_| given.is_none() && !self.plan.never_ask) {
            let other = if self.plan.kind == TableKind::Sites {
                TableKind::Measurements
            } else {
                TableKind::Sites
            };
            let answers = [self.plan.kind, other].map(|kind| Answer {
                label: if kind == TableKind::Sites { "radios" } else { "measured values" }
                    .to_owned(),
                settles: Mapping { kind: Some(kind), ..Mapping::default() },
            });
            self.ask(format!("could list radios or measurements: {doubt}"), answers.into());
        }
    }

    /// The likelier kind, and why the other is plausible too.
    fn seeming_kind(&mut self) -> (TableKind, Option<String>) {
        use TableKind::{Measurements, Sites};
        let of_radio = |role| Self::leaders(&self.radio_candidates(role)).first().copied();
        let pollutants = self.matching(|heading, profile| {
            is_value(heading, profile) && is_pollutant(heading, profile)
        });
        let is_long = !self.matching(is_parameter).is_empty() && self.any_heading(is_generic_value);
        let has_signal = !self.matching(is_signal).is_empty();
        let [frequency, erp, eirp, power, gain, azimuth] =
            [Role::Frequency, Role::Erp, Role::Eirp, Role::Power, Role::Gain, Role::Azimuth]
                .map(of_radio);
        let has_unit = |column: &usize, is_known: fn(&str) -> bool| {
            self.heading(*column).unit(is_known).is_some() || self.profiles[*column].with_units > 0
        };
        let in_hertz = frequency.filter(|column| {
            has_unit(column, |unit| unit.to_lowercase().ends_with("hz") && unit.len() == 3)
        });
        let in_watts =
            power.filter(|column| has_unit(column, |unit| units::watts(1.0, unit).is_some()));
        let has_mast = !self
            .matching(|heading, profile| {
                heading.has("antenna mast tower") && radio::height_score(heading, profile).is_some()
            })
            .is_empty();
        let has_height = !self.radio_candidates(Role::Height).is_empty();
        let has_call = self.any_heading(|heading| heading.has("callsign repeater"));
        let others = self.matching(|heading, profile| {
            is_value(heading, profile)
                && !heading.has("height altitude elevation z")
                && heading.axis().is_none()
                && heading.map_axis().is_none()
                && !heading.has("zone")
        });
        let is_series = self.places_recur()
            && !self
                .matching(|heading, profile| {
                    (profile.is_of_dates() || heading.has("time date")) && profile.distinct() > 1
                })
                .is_empty();
        let is_radiating = erp.or(eirp).is_some() || frequency.is_some() && power.is_some();
        let is_of_nodes = self.is_list_of_nodes() && !self.places_recur();
        let is_survey = has_signal && !is_of_nodes && !(is_radiating && self.has_distinct_names());
        self.plan.has_measurements =
            !pollutants.is_empty() || is_long || is_survey || self.has(Role::Value);

        let name = |column: usize| &self.heading(column).text;
        if self.plan.bindings.iter().any(|bound| bound.role.is_of_radio()) {
            (Sites, None)
        } else if self.has(Role::Value) || is_long || is_survey {
            (Measurements, None)
        } else if let Some(pollutant) = pollutants.first() {
            let rival = in_hertz.or(erp).or(eirp).filter(|_| !is_series);
            (
                Measurements,
                rival.map(|rival| {
                    format!("it has both `{}` and `{}`", name(rival), name(*pollutant))
                }),
            )
        } else if is_radiating || is_of_nodes || others.is_empty() && !is_series {
            (Sites, None)
        } else if is_series {
            (Measurements, None)
        } else if frequency.is_some()
            || has_mast
            || in_watts.is_some()
            || has_call
            || gain.is_some() && (has_height || azimuth.is_some())
            || power.is_some() && has_height
        {
            (Sites, None)
        } else {
            (Measurements, power.map(|power| format!("`{}` may be a transmitter's", name(power))))
        }
    }

    /// Whether it is a mesh's own list of its nodes, in which each has the signal last heard from it.
    pub(super) fn is_list_of_nodes(&self) -> bool {
        self.any_heading(|heading| {
            heading.spells("hardware hwmodel shortname lastheard") || heading.is("aka", "")
        }) && !self.any_heading(|heading| heading.is_of_receiver() && heading.axis().is_some())
    }

    fn has_distinct_names(&self) -> bool {
        let names = self.matching(|heading, profile| {
            heading.has("name callsign site")
                && profile.is_of_text()
                && profile.distinct() == profile.cells.len()
        });
        !names.is_empty()
    }

    /// How many different places there are. Until the columns of the place are chosen, every column
    /// that looks like a coordinate counts.
    pub(super) fn count_places(&self) -> usize {
        use Role::{Lat, LatMinutes, LatSeconds, Lon, LonMinutes, LonSeconds, Place, X, Y};
        let roles = [Lat, LatMinutes, LatSeconds, Lon, LonMinutes, LonSeconds, X, Y, Place];
        let mut columns = Vec::from_iter(roles.into_iter().filter_map(|role| self.column_of(role)));
        if columns.is_empty() {
            columns = self.matching(|heading, _| {
                heading.axis().or(heading.map_axis()).is_some()
                    || heading.has("geometry coordinates")
            });
        }
        let places = self.table.rows.iter().map(|row| {
            let mut hasher = DefaultHasher::new();
            columns.iter().for_each(|column| row.text(*column).hash(&mut hasher));
            hasher.finish()
        });
        HashSet::<u64>::from_iter(places).len()
    }

    pub(super) fn places_recur(&self) -> bool {
        3 * self.count_places() <= 2 * self.table.rows.len()
    }
}
