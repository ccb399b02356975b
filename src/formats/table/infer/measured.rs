//! Which columns hold measured values, and what speaks of them.

use super::Inference;
use super::profile::Profile;
use crate::color::species::{Species, is_concentration};
use crate::formats::table::heading::Heading;
use crate::formats::table::{Role, first_release, number};
use crate::formats::units;
use crate::geo::Above;

const SIGNAL: &str = "rssi rsrp rsrq rscp rxlev snr sinr";

/// Identifiers, flags and the parts of dates, which measure nothing.
fn is_bookkeeping(heading: &Heading, profile: &Profile) -> bool {
    const NEVER: &str = "code id fips flag flags unnamed qc qa qualifier validity verification";
    const WITHOUT_UNITS: &str = "aqsid poc zip zipcode postcode phone mdl uncertainty offset method status \
        version epsg srid fid objectid category datum type seen modified created updated";
    const ALONE: &str = "index number row record n serial year month day hour min sec doy date time \
        week weekday start end zone region county state district";
    let is_flag =
        heading.has("measured valid") && profile.is_within(0.0, 1.0) && profile.is_whole();
    let is_counting = heading.has("obs observation observations complete completeness")
        && heading.has("count percent number");
    let is_measured = units::is_known(&heading.units) || Species::named(&heading.name).is_some();
    heading.words.is_empty() && heading.units.is_empty()
        || heading.has(NEVER)
        || is_flag
        || is_counting
        || heading.has("detection") && heading.has("limit")
        || heading.axis().is_some()
        || ["No", "No."].contains(&heading.name.as_str())
        || !is_measured
            && (heading.has(WITHOUT_UNITS)
                || heading.is(ALONE, "utc local sensor site station sample epa")
                    && heading.words != ["min"]
                || heading.has("date time") && profile.median() > 1e7
                || heading.words.ends_with(&["max".into(), "hour".into()])
                || heading.has("sample") && heading.has("frequency duration"))
}

pub fn is_value(heading: &Heading, profile: &Profile) -> bool {
    let is_expected = Species::named(&heading.name).is_some() || is_concentration(&heading.units);
    (profile.is_of_readings() || is_expected && profile.readings > 0)
        && !is_bookkeeping(heading, profile)
}

pub fn is_pollutant(heading: &Heading, profile: &Profile) -> bool {
    let has_units = |text: &str| {
        number::reading(text, number::DecimalMark::Point)
            .is_ok_and(|reading| reading.is_some_and(|reading| is_concentration(reading.units)))
    };
    Species::named(&heading.name).is_some()
        || is_concentration(&heading.units)
        || heading.has("aqi concentration")
        || profile.mostly(has_units)
}

/// Whether it holds what a receiver heard.
pub fn is_signal(heading: &Heading, profile: &Profile) -> bool {
    let is_limit = heading.has("sensitivity threshold min required target noise");
    let is_heard = heading.has(SIGNAL)
        || heading.has("signal rx") && heading.has("strength level power dbm")
        || heading.is("signal", "mean")
        || heading.has("measurement measured") && heading.says("db dbm")
        || heading.has("path") && heading.has("loss")
        || heading.spells("dbuv dbµv dbμv fieldstrength")
        || (heading.says("dbm") || heading.is("power", "")) && profile.median() < -20.0;
    is_heard && !is_limit && profile.is_numeric()
}

pub fn is_parameter(heading: &Heading, profile: &Profile) -> bool {
    heading.is("parameter", "name air") && !profile.cells.is_empty()
}

/// Whether it heads values without saying what they are of.
pub fn is_generic_value(heading: &Heading) -> bool {
    heading.is(
        "value measurement concentration mean result reading",
        "sample arithmetic numeric daily hourly annual air pollution level parameter",
    ) || heading.is("pollution", "air level")
}

/// Whether it heads another figure of the same thing as the generic value.
pub fn is_statistic(heading: &Heading) -> bool {
    heading.is(
        "max min median percentile raw deviation sd std",
        "value concentration st nd rd th first arithmetic standard dev daily parameter",
    )
}

/// Lower is more worth showing.
pub fn interest(name: &str, units: &str) -> u8 {
    let heading = Heading::new(name);
    if heading.has("aqi index") {
        4
    } else if Species::named(name).is_some() {
        u8::from(is_statistic(&heading) || heading.has("count"))
    } else if is_concentration(units)
        || heading.has(SIGNAL)
        || heading.has("signal measurement")
        || heading.has("rx") && heading.has("power level dbm")
        || is_generic_value(&heading)
    {
        2
    } else if heading.has(
        "distance hop hops frequency mhz h height elevation altitude tx battery uptime accuracy km",
    ) {
        5
    } else {
        3
    }
}

/// In brackets, or as the last word, or as the sensor's maker defines them.
pub fn units_in(heading: &Heading, is_purpleair: bool) -> String {
    let last = heading
        .name
        .rsplit(['_', ' '])
        .next()
        .filter(|last| *last != heading.name)
        .unwrap_or_default();
    let is_of_particles =
        matches!(Species::named(&heading.name), Some(Species::Pm25 | Species::Pm10));
    if !heading.units.is_empty() {
        heading.units.clone()
    } else if is_concentration(last) {
        last.to_owned()
    } else if heading.spells("ugm3")
        || is_of_particles && (heading.has("atm cf") || is_purpleair && !heading.has("aqi"))
    {
        "µg/m³".to_owned()
    } else {
        String::new()
    }
}

fn is_height(heading: &Heading) -> bool {
    const OTHERS: &str =
        "m km ft agl asl above ground sea level site station gps point mean geopotential rx";
    let is_level = heading.is("level", OTHERS)
        && !heading.has("sea ground rx")
        && (heading.units.is_empty() || units::height(&heading.units).is_some());
    heading.is("height altitude elevation", OTHERS)
        || heading.is("z", OTHERS) && !heading.name.contains('0')
        || is_level
}

impl Inference<'_> {
    /// Which station, level and quantity each row is of.
    pub(super) fn infer_subjects(&mut self) {
        self.infer_names_of_stations();
        self.infer_level();
        let is_long = self.any_heading(is_generic_value);
        let parameters = self.candidates(|heading, profile| {
            let is_code = heading.is("parameter", "air id code") && !profile.cells.is_empty()
                || heading.is("magnitud", "") && profile.is_numeric() && profile.is_whole();
            let score = 2 * i32::from(profile.is_of_text());
            if is_parameter(heading, profile) {
                Some(score + 1)
            } else {
                (is_long && is_code).then_some(score)
            }
        });
        self.choose(Role::Parameter, &parameters);
    }

    pub(super) fn infer_measured(&mut self) {
        self.infer_validity();
        for column in self.matching(|heading, profile| heading.has("unit") && profile.is_of_text())
        {
            self.bind(Role::Units, column);
        }
        let has_headings = self.any_heading(|heading| !heading.words.is_empty());
        for column in self.matching(|heading, profile| {
            is_value(heading, profile) || !has_headings && profile.is_of_readings()
        }) {
            self.bind(Role::Value, column);
        }
        if !self.has(Role::Units) {
            let is_purpleair = self.any_heading(|heading| heading.spells("sensorindex"));
            let open = self
                .plan
                .bindings
                .iter_mut()
                .filter(|bound| bound.role == Role::Value && bound.units.is_empty());
            open.for_each(|bound| {
                bound.units = units_in(&self.table.headings[bound.column], is_purpleair)
            });
        }
        let mixed = self.matching(|heading, profile| {
            profile.readings > 0
                && units::is_known(&heading.units)
                && !profile.is_of_readings()
                && !is_bookkeeping(heading, profile)
        });
        for column in mixed {
            let heading = &self.heading(column).text;
            let remedy = super::flag("column", format!("value={heading}"));
            self.plan.notes.push(format!(
                "`{heading}` is not read, since most of it is not numbers. {remedy} reads it"
            ));
        }
    }

    /// Stations stand on the ground, so only a table with no names has heights.
    fn infer_level(&mut self) {
        let is_named = self.has(Role::Name) || self.has(Role::Code);
        let is_named =
            if self.plan.never_ask { first_release::is_named(self.table) } else { is_named };
        let is_of_ground = |heading: &Heading| heading.has("elevation site station");
        if self.plan.never_ask {
            let column = first_release::height_column(self.table)
                .filter(|column| !is_named && !self.is_taken[*column]);
            if let Some(column) = column.filter(|_| !self.has(Role::Height)) {
                self.bind(Role::Height, column);
            }
        } else if !is_named {
            let stays = self.places_recur();
            let heights = self.candidates(|heading, profile| {
                let is_used = is_height(heading)
                    && profile.is_numeric()
                    && !(is_of_ground(heading) && (stays || heading.has("rx")));
                is_used.then_some(
                    -4 * i32::from(is_of_ground(heading)) - 2 * i32::from(heading.has("level"))
                        + i32::from(heading.datum() != Some(Above::Ground)),
                )
            });
            self.choose(Role::Height, &heights);
        }
        self.settle_height(Above::SeaLevel);
        let others = self.matching(|heading, _| {
            is_height(heading) && !(heading.has("level") && is_named && !self.plan.never_ask)
        });
        for column in others {
            self.bind(
                if is_of_ground(self.heading(column)) { Role::Ground } else { Role::Ignore },
                column,
            );
        }
    }
}
