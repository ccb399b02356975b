//! A table with a radio in each row. An empty cell takes the usual value.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::Sites;
use super::columns::{Role, role, unit};
use crate::FileError;
use crate::coverage::{Antenna, DIPOLE_GAIN_DBI, Emitter, Pattern, Study};
use crate::formats::table::{Meaning, Row, Table};
use crate::formats::{antenna, export, paths, units};
use crate::geo::{Above, GeoPosition};
use crate::itm::Polarization;

const USUAL_HEIGHT_M: f64 = 30.0;

pub fn read(path: &Path) -> Result<Sites, FileError> {
    let table = Table::read(path)?;
    if table.rows.len() > Study::MAX_EMITTERS {
        let (count, most) = (table.rows.len(), Study::MAX_EMITTERS);
        return Err(FileError::new(
            path,
            format!("has {count} sites, but at most {most} are allowed"),
        ));
    }
    let mut reader = Reader {
        table: &table,
        roles: table.headings.iter().map(role).collect(),
        assumed: BTreeSet::new(),
        patterns: HashMap::new(),
        warnings: table.warnings.clone(),
    };
    let emitters = table.rows.iter().enumerate().map(|(index, row)| reader.site(index, row));
    let emitters = emitters.collect::<Result<_, _>>()?;

    let is_unused = |column: &usize| {
        let is_place =
            matches!(table.headings[*column].meaning, Meaning::Latitude | Meaning::Longitude);
        !is_place && reader.roles[*column].and_then(|role| reader.column(role)) != Some(*column)
    };
    let unused =
        (0..table.headings.len()).filter(is_unused).map(|own| table.headings[own].name.as_str());
    let notes = [
        ("these columns are not used", Vec::from_iter(unused.filter(|name| !name.is_empty()))),
        ("assumed", Vec::from_iter(reader.assumed.iter().map(String::as_str))),
    ];
    let notes = notes.into_iter().filter(|(_, parts)| !parts.is_empty());
    let notes = notes.map(|(what, parts)| {
        FileError::new(path, format!("{what}: {}", parts.join("; "))).to_string()
    });
    let warnings = notes.chain(reader.warnings.iter().cloned()).collect();
    Ok(Sites { emitters, conditions: None, warnings })
}

struct Reader<'a> {
    table: &'a Table,
    roles: Vec<Option<Role>>,
    assumed: BTreeSet<String>,
    patterns: HashMap<&'a str, Antenna>,
    warnings: Vec<String>,
}

impl<'a> Reader<'a> {
    /// A name is better than a code, and a height above ground than one above the sea.
    fn column(&self, role: Role) -> Option<usize> {
        let columns = (0..self.roles.len()).filter(|own| self.roles[*own] == Some(role));
        columns.min_by_key(|own| {
            self.table.headings[*own].meaning == Meaning::Code
                || self.datum(*own) == Some(Above::SeaLevel)
        })
    }

    fn datum(&self, column: usize) -> Option<Above> {
        let heading = &self.table.headings[column];
        units::datum_in(&format!("{} {}", heading.words.join(" "), heading.units))
            .or(heading.has(&["altitude", "alt"]).then_some(Above::SeaLevel))
    }

    fn text(&self, row: &'a Row, role: Role) -> &'a str {
        self.column(role).map_or("", |column| export::unguarded(row.text(column)))
    }

    /// A word in lower case, or a whole number without the `.0` that a column with gaps is often saved with.
    fn code(&self, row: &'a Row, role: Role) -> String {
        let text = self.text(row, role);
        crate::formats::lines::number(text)
            .map_or_else(|| text.to_lowercase(), |own| own.to_string())
    }

    fn refusal(&self, row: &Row, role: Role, cause: &str) -> FileError {
        self.table.cell_fault(row, self.column(role).unwrap_or_default(), cause)
    }

    /// In the unit of its cell, or else of its heading, or else in `usual`.
    fn measure(
        &mut self,
        row: &Row,
        role: Role,
        usual: &str,
        convert: impl Fn(f64, &str) -> Option<f64>,
    ) -> Result<Option<f64>, FileError> {
        let Some(column) = self.column(role) else { return Ok(None) };
        let Some((number, own_unit)) = self.table.measure(row, column)? else { return Ok(None) };
        let heading = &self.table.headings[column];
        let given = Some(own_unit).filter(|own| !own.is_empty());
        let given = given.or(unit(heading, |word| word == "MW" || convert(1.0, word).is_some()));
        if given.is_none() && !["°", "dB"].contains(&usual) {
            self.assumed.insert(format!("`{}` is in {usual}", heading.name));
        }
        let unit = given.unwrap_or(usual);
        let cause =
            format!("is in {unit}, which is unknown or has two meanings here. Give it in {usual}");
        convert(number, unit).map(Some).ok_or_else(|| self.refusal(row, role, &cause))
    }

    fn degrees(&mut self, row: &Row, role: Role) -> Result<Option<f64>, FileError> {
        let is_degrees = |unit: &str| unit == "°" || unit.to_lowercase().starts_with("deg");
        self.measure(row, role, "°", |number, unit| is_degrees(unit).then_some(number))
    }

    fn decibels(&mut self, row: &Row, role: Role) -> Result<Option<f64>, FileError> {
        self.measure(row, role, "dB", |number, unit| {
            unit.eq_ignore_ascii_case("dB").then_some(number)
        })
    }

    fn or_usual(&mut self, given: Option<f64>, usual: f64, what: &str) -> f64 {
        given.unwrap_or_else(|| {
            self.assumed.insert(format!("{usual} {what} where none is given"));
            usual
        })
    }

    fn site(
        &mut self,
        index: usize,
        row: &'a Row,
    ) -> Result<(String, Emitter, GeoPosition), FileError> {
        let name = match [Role::Network, Role::Name].map(|role| self.text(row, role)) {
            ["", ""] => format!("Radio {}", index + 1),
            [network, ""] => format!("{network} {}", index + 1),
            // A bare number says little without its network.
            [network, site] if !network.is_empty() && site.parse::<u32>().is_ok() => {
                format!("{network} {site}")
            }
            [_, site] => site.to_owned(),
        };
        let (position, mut emitter) = (self.position(row)?, self.emitter(row)?);
        let retired = super::retire_if_out_of_range(&name, &mut emitter);
        self.warnings.extend(retired.map(|cause| self.table.fault(row, cause).to_string()));
        position
            .validate()
            .and(emitter.validate())
            .map_err(|invalid| self.table.fault(row, invalid))?;
        Ok((name, emitter, position))
    }

    fn position(&mut self, row: &'a Row) -> Result<GeoPosition, FileError> {
        let place = self.table.place(row)?;
        let height_m = self.measure(row, Role::Height, "m", |number, unit| {
            Some(number * units::metres_per(unit)?)
        })?;
        let above = match self.text(row, Role::Datum) {
            "" => self.column(Role::Height).and_then(|column| self.datum(column)),
            text => Some(units::datum_in(text).ok_or_else(|| {
                self.refusal(row, Role::Datum, "must be `ground` or `sea level`")
            })?),
        };
        if height_m.is_some() && above.is_none() {
            self.assumed.insert("heights are above ground".to_owned());
        }
        Ok(GeoPosition {
            above: above.filter(|_| height_m.is_some()).unwrap_or(Above::Ground),
            height_m: self.or_usual(height_m, USUAL_HEIGHT_M, "m above ground"),
            ..place
        })
    }

    fn emitter(&mut self, row: &'a Row) -> Result<Emitter, FileError> {
        let mut emitter = Emitter { antenna: self.antenna(row)?, ..Emitter::default() };
        let frequency_mhz = self.measure(row, Role::Frequency, "MHz", units::megahertz)?;
        emitter.frequency_mhz = self.or_usual(frequency_mhz, emitter.frequency_mhz, "MHz");
        let gain_dbi = self.measure(row, Role::Gain, "dBi", units::dbi)?;
        emitter.gain_dbi = gain_dbi.or(emitter.antenna.pattern.own_gain_dbi()).unwrap_or(0.0);
        emitter.system_loss_db = self.decibels(row, Role::Loss)?.unwrap_or(0.0).abs();

        let mut watts = |role| self.measure(row, role, "W", units::watts);
        let (power_w, eirp_w, erp_w) = (watts(Role::Power)?, watts(Role::Eirp)?, watts(Role::Erp)?);
        let ratio = |db: f64| 10f64.powf(db / 10.0);
        let radiated_w = eirp_w.or(erp_w.map(|own| own * ratio(DIPOLE_GAIN_DBI)));
        let fed_w = radiated_w.map(|own| own / ratio(emitter.gain_dbi - emitter.system_loss_db));
        emitter.power_w = self.or_usual(fed_w.or(power_w), emitter.power_w, "W");

        emitter.polarization = match self.code(row, Role::Polarization).as_str() {
            "h" | "horizontal" | "0" => Polarization::Horizontal,
            "v" | "vertical" | "1" | "" => Polarization::Vertical,
            "c" | "circular" | "x" | "cross" | "slant" | "mixed" | "dual" => {
                self.assumed.insert("mixed polarisations are vertical".to_owned());
                Polarization::Vertical
            }
            _ => {
                return Err(self.refusal(
                    row,
                    Role::Polarization,
                    "must be horizontal (H or 0) or vertical (V or 1)",
                ));
            }
        };
        emitter.enabled = match self.code(row, Role::Enabled).as_str() {
            "" | "1" | "y" | "yes" | "true" | "on" => true,
            "0" | "n" | "no" | "false" | "off" => false,
            _ => return Err(self.refusal(row, Role::Enabled, "must be yes or no")),
        };
        Ok(emitter)
    }

    fn antenna(&mut self, row: &'a Row) -> Result<Antenna, FileError> {
        let across_deg = self.degrees(row, Role::HorizontalBeamwidth)?.filter(|own| *own != 360.0);
        let up_deg = self.degrees(row, Role::VerticalBeamwidth)?;
        let named = self.text(row, Role::Pattern);
        let mut antenna = match (named.to_lowercase().as_str(), across_deg, up_deg) {
            ("dipole", ..) => Antenna::new(Pattern::Dipole),
            ("" | "sector", Some(horizontal_beamwidth_deg), _) => Antenna::new(Pattern::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg: self.or_usual(
                    up_deg,
                    180.0,
                    "degrees of vertical beamwidth",
                ),
                front_to_back_db: self
                    .decibels(row, Role::FrontToBack)?
                    .unwrap_or(Pattern::USUAL_FRONT_TO_BACK_DB)
                    .abs(),
            }),
            ("sector", ..) => {
                return Err(self.refusal(row, Role::Pattern, "needs a horizontal beamwidth"));
            }
            ("" | "omni" | "omnidirectional", _, Some(vertical_beamwidth_deg)) => {
                Antenna::new(Pattern::Omnidirectional { vertical_beamwidth_deg })
            }
            ("" | "omni" | "omnidirectional" | "isotropic", ..) => Antenna::default(),
            _ => match self.patterns.get(named) {
                Some(known) => known.clone(),
                None => {
                    let read = paths::resolve(self.table.path(), Path::new(named))
                        .and_then(|file| antenna::read(&file, &mut self.warnings))
                        .map_err(|error| self.table.fault(row, format!("pattern {error}")))?;
                    self.patterns.entry(named).or_insert(read).clone()
                }
            },
        };
        antenna.azimuth_deg = self.degrees(row, Role::Azimuth)?.unwrap_or(antenna.azimuth_deg);
        antenna.downtilt_deg = self.degrees(row, Role::Tilt)?.unwrap_or(antenna.downtilt_deg);
        antenna.tilt_azimuth_deg =
            self.degrees(row, Role::TiltAzimuth)?.or(antenna.tilt_azimuth_deg);
        Ok(antenna)
    }
}
