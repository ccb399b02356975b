//! The units of heights, frequencies, powers and gains.

use super::Inference;
use super::radio::is_elevation_angle;
use crate::formats::table::heading::{Axis, Heading};
use crate::formats::table::{Binding, Role, Row, TableKind, number, vocabulary};
use crate::formats::units;
use crate::geo::Above;

/// No mast is taller.
const TALLEST_MAST_M: f64 = 650.0;
/// Few are taller than this, and many hills are.
const TALL_MAST_M: f64 = 350.0;
/// An antenna's altitude below this may well be its height above ground.
const LOW_ALTITUDE_M: f64 = 100.0;

/// In metres, megahertz, watts or decibels, if these are a role's units.
pub fn converted(role: Role, number: f64, unit: &str) -> Option<f64> {
    match role {
        Role::Height | Role::Ground | Role::CableLength => Some(number * units::metres_per(unit)?),
        Role::Frequency => units::megahertz(number, unit),
        Role::Power | Role::Erp | Role::Eirp => units::watts(number, unit),
        Role::Gain => units::dbi(number, unit),
        Role::Loss | Role::FrontToBack => unit.eq_ignore_ascii_case("db").then_some(number),
        _ => (unit == "deg").then_some(number),
    }
}

fn unit_in(heading: &Heading, role: Role) -> Option<&str> {
    heading.unit(|unit| unit == "MW" || converted(role, 1.0, unit).is_some())
}

/// Whether its brackets hold something that must be meant as a unit, but is not known.
fn has_unknown_unit(heading: &Heading) -> bool {
    const OF_DATUM: &str = "agl asl above ground sea level mean surface local geopotential";
    const ASIDE: &str = "erp eirp tx output horizontal vertical h v max true down up optional \
        mechanical electrical";
    let is_of_datum =
        |word: &str| heading.datum().is_some() && vocabulary::is_among(word, OF_DATUM);
    !heading.bracketed.iter().all(|word| is_of_datum(word) || vocabulary::is_among(word, ASIDE))
}

impl Inference<'_> {
    /// A cell in units in which it can be compared with another column's.
    pub(super) fn comparable(&self, role: Role, row: &Row, column: usize) -> Option<f64> {
        let axis = [(Role::Lat, Axis::Lat), (Role::Lon, Axis::Lon)]
            .into_iter()
            .find(|(of, _)| *of == role);
        if let Some((_, axis)) = axis {
            return number::angle(row.text(column), axis.sides()).ok();
        }
        let (number, unit) = self.table.measure(row, column).ok()??;
        let unit =
            Some(unit).filter(|unit| !unit.is_empty()).or(unit_in(self.heading(column), role));
        converted(role, number, unit?)
    }

    /// The unit that every cell gives, if each gives one.
    fn unit_of_cells(&self, column: usize) -> Option<String> {
        let bound = self.plan.bindings.iter().find(|bound| bound.column == column);
        if let Some(units) = bound.and_then(|bound| bound.units_column) {
            let filled = self.table.rows.iter().filter(|row| !row.text(column).is_empty());
            let mut all = filled.map(|row| row.text(units));
            let first = all.clone().next()?;
            return all.all(|unit| !unit.is_empty()).then(|| first.to_owned());
        }
        let profile = &self.profiles[column];
        let measure = |text| number::measure(text, number::DecimalMark::Point).ok()?;
        let first = profile.cells.iter().find_map(|text| measure(text));
        first
            .filter(|_| profile.with_units == profile.numbers.len())
            .map(|(_, unit)| unit.to_owned())
    }

    /// `usual` is what heights are above if nothing says.
    pub(super) fn settle_height(&mut self, usual: Above) {
        let Some(bound) = self.plan.get(Role::Height).cloned() else { return };
        let heading = self.heading(bound.column);
        let is_of_sites = self.plan.kind == TableKind::Sites;
        let given = units::height(&bound.units).unwrap_or_default();
        let of_cells = self
            .unit_of_cells(bound.column)
            .and_then(|unit| units::height(&unit))
            .unwrap_or_default();
        let of_heading = unit_in(heading, Role::Height).and_then(units::metres_per);
        let unit_m = given.unit_m.or(of_heading).or(of_cells.unit_m);
        let of_rows = self.has(Role::Datum).then_some(usual);
        // CloudRF's `alt` is above the ground.
        let is_cloudrf = self.any_heading(|other| other.spells("frq txw"));
        let by_word = heading.has("altitude").then_some(if is_cloudrf {
            Above::Ground
        } else {
            Above::SeaLevel
        });
        let said = given.above.or(heading.datum()).or(of_cells.above).or(of_rows);
        let above = said.or(by_word);
        let spelt = |unit_m: f64, above: Above| {
            let unit = if unit_m > 1.0 {
                "km"
            } else if unit_m < 1.0 {
                "ft"
            } else {
                "m"
            };
            format!("{unit} {}", if above == Above::Ground { "agl" } else { "asl" })
        };
        let either_unit = [1.0, 0.3048].map(|unit_m| spelt(unit_m, above.unwrap_or(usual)));
        let either_datum =
            [Above::Ground, Above::SeaLevel].map(|above| spelt(unit_m.unwrap_or(1.0), above));
        let has_feet =
            self.any_heading(|other| other.has("height elevation altitude") && other.says("ft"));
        let usual_m = self.profiles[bound.column].median() * unit_m.unwrap_or(1.0);
        let limit_m = if heading.has("antenna mast tower") { TALLEST_MAST_M } else { TALL_MAST_M };
        let is_datum_in_doubt = match by_word {
            None => usual_m > limit_m || heading.has("elevation"),
            Some(above) => {
                above == Above::SeaLevel && heading.has("antenna") && usual_m < LOW_ALTITUDE_M
            }
        };
        let units = if unit_m.is_none() && (has_unknown_unit(heading) || has_feet && is_of_sites) {
            let doubt = if has_unknown_unit(heading) {
                "is not in m, km or ft"
            } else {
                "has no unit, and another height is in feet"
            };
            self.ask_units(&bound, doubt, &[("metres", &either_unit[0]), ("feet", &either_unit[1])])
        } else if is_of_sites && said.is_none() && is_datum_in_doubt {
            let readings = [
                ("above the ground", either_datum[0].as_str()),
                ("above sea level", &either_datum[1]),
            ];
            self.ask_units(&bound, "could be above the ground or above sea level", &readings)
        } else {
            if is_of_sites && unit_m.is_none() {
                self.plan.assumed.push(format!("`{}` is in m", heading.name));
            }
            if is_of_sites
                && said.is_none()
                && !(by_word.is_none() && heading.has("antenna mast tower"))
            {
                let datum = if above == Some(Above::SeaLevel) { "sea level" } else { "ground" };
                self.plan.assumed.push(format!("heights are above {datum}"));
            }
            spelt(unit_m.unwrap_or(1.0), above.unwrap_or(usual))
        };
        self.set_units(bound.column, &units);
    }

    pub(super) fn settle_radio_units(&mut self) {
        self.settle_height(Above::Ground);
        let mut open = self.plan.bindings.clone();
        open.retain(|bound| {
            bound.units.is_empty() && bound.role.is_of_radio() && !bound.role.units().is_empty()
        });
        // What a power is likely to be in depends on the band.
        open.sort_by_key(|bound| bound.role != Role::Frequency);
        for bound in open {
            let units = self.radio_units(&bound);
            self.set_units(bound.column, &units);
        }
    }

    fn radio_units(&mut self, bound: &Binding) -> String {
        let (role, heading) = (bound.role, self.heading(bound.column));
        let offered = role.units();
        let said =
            unit_in(heading, role).map(String::from).or_else(|| self.unit_of_cells(bound.column));
        let said = said.filter(|unit| unit == "MW" || converted(role, 1.0, unit).is_some());
        // As in `dBm/MHz`.
        let is_ratio = said
            .as_ref()
            .is_some_and(|unit| heading.units.replace(' ', "").contains(&format!("{unit}/")));
        let is_unknown =
            is_ratio && !self.plan.never_ask || said.is_none() && has_unknown_unit(heading);
        match said {
            _ if is_unknown => {
                let readings = Vec::from_iter(offered.iter().map(|unit| (*unit, *unit)));
                self.ask_units(bound, "is in units that are not known", &readings)
            }
            _ if role == Role::Tilt => {
                let is_up = heading.says("up uptilt")
                    || is_elevation_angle(heading) && !heading.says("down");
                offered[usize::from(is_up)].to_owned()
            }
            Some(unit) if unit == "MW" => self.ask_units(
                bound,
                "is in MW, which in capitals has two meanings",
                &[("milliwatts", "mW"), ("megawatts", "megawatts")],
            ),
            Some(unit) => {
                let is_same =
                    |known: &&&str| converted(role, 7.0, known) == converted(role, 7.0, &unit);
                offered.iter().find(is_same).unwrap_or(&offered[0]).to_string()
            }
            None if role == Role::CableLength => {
                self.ask_units(bound, "has no unit", &[("metres", "m"), ("feet", "ft")])
            }
            None if role == Role::Frequency => self.frequency_by_size(bound),
            None if [Role::Power, Role::Erp, Role::Eirp].contains(&role) => {
                self.power_by_size(bound)
            }
            None if role == Role::Gain => self.assume(bound, "dBi"),
            None => offered[0].to_owned(),
        }
    }

    fn assume(&mut self, bound: &Binding, units: &str) -> String {
        self.plan.assumed.push(format!("`{}` is in {units}", self.heading(bound.column).name));
        units.to_owned()
    }

    fn frequency_by_size(&mut self, bound: &Binding) -> String {
        let (heading, profile) = (self.heading(bound.column), &self.profiles[bound.column]);
        if heading.has("channel") && !heading.has("frequency") && profile.is_whole() {
            if self.has_american_calls() || self.has_fcc_columns() && self.is_american() {
                self.plan.assumed.push(format!("`{}` holds US broadcast channels", heading.name));
                return "us channel".to_owned();
            }
            let readings = [("America's channels", "us channel"), ("Europe's", "european channel")];
            return self.ask_units(
                bound,
                "holds channels, whose frequencies differ by country",
                &readings,
            );
        }
        match profile.median() {
            _ if profile.is_within(0.0, 19.999) => self.ask_units(
                bound,
                "has no unit, and is too low for the model in MHz",
                &[("gigahertz", "GHz"), ("megahertz", "MHz")],
            ),
            2e7.. => self.assume(bound, "Hz"),
            1e5.. => self.assume(bound, "kHz"),
            20_001.0.. => self.ask_units(
                bound,
                "has no unit, and is too high for the model in MHz",
                &[("kilohertz", "kHz"), ("megahertz", "MHz")],
            ),
            _ => self.assume(bound, "MHz"),
        }
    }

    fn power_by_size(&mut self, bound: &Binding) -> String {
        /// Where no licence is needed, and 20 is likelier to be dBm than watts.
        const FREE_BANDS_MHZ: [(f64, f64); 4] =
            [(863.0, 870.0), (902.0, 928.0), (2400.0, 2484.0), (5150.0, 5925.0)];
        let profile = &self.profiles[bound.column];
        let frequency_mhz = self.plan.get(Role::Frequency).and_then(|frequency| {
            units::megahertz(self.profiles[frequency.column].median(), &frequency.units)
        });
        let is_free = frequency_mhz.is_some_and(|mhz| {
            FREE_BANDS_MHZ.iter().any(|(low, high)| (*low..=*high).contains(&mhz))
        });
        let could_be_dbm = profile.median() <= 0.0
            || (is_free || self.is_list_of_nodes())
                && profile.is_whole()
                && profile.is_within(14.0, 36.0);
        if bound.role == Role::Erp
            && self.has_fcc_columns()
            && self.has_american_calls()
            && !self.any_heading(|heading| heading.has("tone offset input"))
        {
            self.assume(bound, "kW")
        } else if bound.role == Role::Erp && self.has_fcc_columns() {
            self.ask_units(bound, "has no unit", &[("kilowatts", "kW"), ("watts", "W")])
        } else if could_be_dbm {
            self.ask_units(bound, "has no unit", &[("dBm", "dBm"), ("watts", "W")])
        } else {
            self.assume(bound, "W")
        }
    }
}
