//! A table with a radio in each row. An empty cell takes the preset's value, or the usual one.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::Sites;
use crate::FileError;
use crate::coverage::{Antenna, DIPOLE_GAIN_DBI, Emitter, RadioPreset, Study};
use crate::formats::table::radio_words::{self, LOSS_RATES};
use crate::formats::table::{
    self, Binding, Fault, Mapping, Places, Plan, Preview, Role, Row, Table, TableKind, Tally,
};
use crate::formats::{export, lines, units};
use crate::geo::{Above, GeoPosition};
use crate::itm::Polarization;

const DEFAULT_HEIGHT_M: f64 = 30.0;

pub fn read(
    path: &Path,
    mapping: &Mapping,
    preset: Option<&RadioPreset>,
) -> Result<Sites, FileError> {
    let (table, plan) = table::open(path, mapping, TableKind::Sites)?;
    if table.rows.len() > Study::MAX_EMITTERS {
        let (count, most) = (table.rows.len(), Study::MAX_EMITTERS);
        return Err(FileError::new(
            path,
            format!("has {count} sites, but at most {most} are allowed"),
        ));
    }
    let mut reader = Reader {
        table: &table,
        plan: &plan,
        preset,
        usual: preset.map_or_else(Emitter::default, |preset| preset.emitter.clone()),
        lacking: BTreeSet::new(),
        assumed: BTreeSet::new(),
        patterns: HashMap::new(),
        warnings: Vec::new(),
    };
    let (mut emitters, mut skipped, mut retired) = (Vec::new(), Tally::default(), Tally::default());
    for (index, (row, place)) in table.rows.iter().zip(Places::of(&table, &plan)).enumerate() {
        let name = reader.name(index, row);
        let site = place.and_then(|place| {
            let (position, mut emitter) = (reader.position(row, place)?, reader.emitter(row)?);
            let retirement = super::retire_if_out_of_range(&name, &mut emitter);
            position.validate().and(emitter.validate()).map_err(|invalid| row.fault(invalid))?;
            retirement.into_iter().for_each(|cause| retired.add(|| row.fault(cause)));
            Ok((name, emitter, position))
        });
        match site {
            Ok(site) => emitters.push(site),
            Err(fault) => skipped.add(|| fault),
        }
    }
    let preview = Preview::new(&table, &plan);
    let mut warnings = Vec::from_iter(skipped.skipped_rows(&table)?);
    // Nothing is lost with a column that is empty.
    let is_lost = |(column, heading): &(usize, &String)| {
        preview.unused.contains(heading)
            && table.rows.iter().any(|row| !row.text(*column).is_empty())
    };
    let lost = preview.headings.iter().enumerate().filter(is_lost);
    let lost = Vec::from_iter(lost.map(|(_, heading)| heading.as_str()));
    if !lost.is_empty() {
        warnings.push(table.remark(format!("these columns are not used: {}", lost.join("; "))));
    }
    warnings.extend(plan.warnings(&table, reader.assumed));
    if !reader.lacking.is_empty() {
        let lacking = Vec::from_iter(reader.lacking).join(", ");
        warnings.push(table.remark(format!(
            "assumed where none is given: {lacking}. Choose a kind of radio with --preset"
        )));
    }
    warnings.extend(reader.warnings);
    warnings.extend(retired.warning(&table, "Sites switched off"));
    Ok(Sites { emitters, conditions: None, warnings, preview: Some(preview) })
}

pub(super) struct Reader<'a> {
    pub table: &'a Table,
    pub plan: &'a Plan,
    preset: Option<&'a RadioPreset>,
    /// What a site is like where its row does not say.
    pub usual: Emitter,
    /// The usual values that had to stand in, for want of a preset.
    lacking: BTreeSet<String>,
    pub assumed: BTreeSet<String>,
    /// By the names of their files.
    pub patterns: HashMap<&'a str, Result<Antenna, String>>,
    pub warnings: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn text(&self, row: &'a Row, role: Role) -> &'a str {
        export::unguarded(self.plan.text(row, role))
    }

    /// A word in lower case, or a whole number without the `.0` that a column with gaps is often saved with.
    fn code(&self, row: &'a Row, role: Role) -> String {
        let text = self.text(row, role);
        lines::number(text).map_or_else(|| text.to_lowercase(), |number| number.to_string())
    }

    pub fn refusal(&self, row: &Row, role: Role, cause: &str) -> Fault {
        self.table.cell_fault(row, self.plan.get(role).map_or(0, |bound| bound.column), cause)
    }

    /// Of each filled cell that has a role, in the unit of the cell or else of its column.
    pub fn measures(
        &self,
        row: &Row,
        role: Role,
        convert: impl Fn(f64, &str) -> Option<f64>,
    ) -> Result<Vec<f64>, Fault> {
        let measure = |bound: &Binding| {
            let Some((number, unit)) = self.table.measure(row, bound.column)? else {
                return Ok(None);
            };
            let unit = bound.unit_in(row, unit);
            let unit = if unit.is_empty() { &bound.units } else { unit };
            let cause = || format!("cannot be read in {unit}. Give it in {}", role.units()[0]);
            convert(number, unit)
                .map(Some)
                .ok_or_else(|| self.table.cell_fault(row, bound.column, &cause()))
        };
        self.plan.all(role).filter_map(|bound| measure(bound).transpose()).collect()
    }

    /// The greatest, if there are several.
    pub fn measure(
        &self,
        row: &Row,
        role: Role,
        convert: impl Fn(f64, &str) -> Option<f64>,
    ) -> Result<Option<f64>, Fault> {
        Ok(self.measures(row, role, convert)?.into_iter().reduce(f64::max))
    }

    /// Their sum, whatever their signs.
    pub fn decibels(&self, row: &Row, role: Role) -> Result<Option<f64>, Fault> {
        let length_m = self.measure(row, Role::CableLength, |number, unit| {
            Some(number * units::metres_per(unit)?)
        })?;
        let all = self.measures(row, role, |number, unit| {
            match LOSS_RATES.iter().find(|(rate, _)| rate.eq_ignore_ascii_case(unit)) {
                Some((_, per_m)) => Some((number * length_m? / per_m).abs()),
                None => unit.eq_ignore_ascii_case("dB").then_some(number.abs()),
            }
        })?;
        Ok(all.into_iter().reduce(|sum, part| sum + part))
    }

    fn or_usual(&mut self, given: Option<f64>, usual: f64, units: &str) -> f64 {
        if given.is_none() && self.preset.is_none() {
            self.lacking.insert(format!("{usual} {units}"));
        }
        given.unwrap_or(usual)
    }

    fn name(&self, index: usize, row: &'a Row) -> String {
        let site = [Role::Name, Role::Code].map(|role| self.text(row, role));
        match [self.text(row, Role::Network), if site[0].is_empty() { site[1] } else { site[0] }] {
            ["", ""] => format!("Radio {}", index + 1),
            [network, ""] => format!("{network} {}", index + 1),
            // A bare number says little without its network.
            [network, site] if !network.is_empty() && site.parse::<u32>().is_ok() => {
                format!("{network} {site}")
            }
            [_, site] => site.to_owned(),
        }
    }

    fn position(&mut self, row: &Row, place: GeoPosition) -> Result<GeoPosition, Fault> {
        let given = table::height(self.table, self.plan, row)?;
        let usual_m = self.preset.map_or(DEFAULT_HEIGHT_M, |preset| preset.height_m);
        Ok(GeoPosition {
            above: given.map_or(Above::Ground, |(_, above)| above),
            height_m: self.or_usual(given.map(|(height_m, _)| height_m), usual_m, "m above ground"),
            ..place
        })
    }

    fn emitter(&mut self, row: &'a Row) -> Result<Emitter, Fault> {
        let mut emitter = self.usual.clone();
        let frequency_mhz = self.frequency_mhz(row)?;
        emitter.frequency_mhz = self.or_usual(frequency_mhz, emitter.frequency_mhz, "MHz");
        let described_dbi = radio_words::figures(self.text(row, Role::Pattern))
            .find_map(|(number, unit)| units::dbi(number, unit))
            .filter(|_| !self.names_file(row));
        let gain_dbi = self.measure(row, Role::Gain, units::dbi)?.or(described_dbi);
        emitter.antenna = self.antenna(row, gain_dbi)?;
        emitter.gain_dbi =
            gain_dbi.or(emitter.antenna.pattern.own_gain_dbi()).unwrap_or(emitter.gain_dbi);
        emitter.system_loss_db = self.decibels(row, Role::Loss)?.unwrap_or(emitter.system_loss_db);

        let watts = |role| self.measure(row, role, units::watts);
        let (power_w, eirp_w, erp_w) = (watts(Role::Power)?, watts(Role::Eirp)?, watts(Role::Erp)?);
        let ratio = |db: f64| 10f64.powf(db / 10.0);
        let radiated_w = eirp_w.or(erp_w.map(|erp_w| erp_w * ratio(DIPOLE_GAIN_DBI)));
        // Directories write 0 where they do not know.
        let radiated_w = radiated_w.filter(|radiated_w| *radiated_w != 0.0 || power_w.is_none());
        let fed_w = radiated_w
            .map(|radiated_w| radiated_w / ratio(emitter.gain_dbi - emitter.system_loss_db));
        emitter.power_w = self.or_usual(fed_w.or(power_w), emitter.power_w, "W");
        emitter.polarization = self.polarization(row)?;
        emitter.enabled = self.is_enabled(row)?;
        Ok(emitter)
    }

    /// A repeater's output may be followed by its offset or its input: `146.94-`, `146.94/146.34`.
    fn frequency_mhz(&mut self, row: &'a Row) -> Result<Option<f64>, Fault> {
        self.measure(row, Role::Frequency, units::tuned_megahertz).or_else(|fault| {
            let text = self.text(row, Role::Frequency);
            let output = text.split(['/', '(']).next().unwrap_or_default();
            let output = [" -", " +"]
                .iter()
                .fold(output, |text, sign| text.split(sign).next().unwrap_or_default());
            let output = output.trim_end_matches(['+', '-', '\u{2212}', ' ']);
            let megahertz = || {
                let bound = self.plan.get(Role::Frequency)?;
                let (number, unit) =
                    table::number::measure(output, self.table.decimal_mark).ok()??;
                let unit = bound.unit_in(row, unit);
                units::megahertz(number, if unit.is_empty() { &bound.units } else { unit })
            };
            let frequency_mhz = megahertz().ok_or(fault)?;
            if text.contains('/') {
                self.assumed.insert("of two frequencies in a cell, the first is sent".to_owned());
            }
            Ok(Some(frequency_mhz))
        })
    }

    fn polarization(&mut self, row: &'a Row) -> Result<Polarization, Fault> {
        let code = self.code(row, Role::Polarization);
        Ok(match code.as_str() {
            "" => self.usual.polarization,
            "h" | "0" | "hpol" | "h-pol" => Polarization::Horizontal,
            "v" | "1" | "vpol" | "v-pol" => Polarization::Vertical,
            _ if code.starts_with("hor") || code.starts_with("oriz") => Polarization::Horizontal,
            _ if code.starts_with("vert") => Polarization::Vertical,
            "c" | "circular" | "x" | "cross" | "slant" | "m" | "mixed" | "dual" | "e"
            | "elliptical" | "rhcp" | "lhcp" | "h/v" | "v/h" | "hv" | "h+v" | "45" | "±45"
            | "+/-45" | "xpol" => {
                self.assumed.insert("mixed polarisations are vertical".to_owned());
                Polarization::Vertical
            }
            _ => {
                let cause = "must be horizontal (H or 0) or vertical (V or 1)";
                return Err(self.refusal(row, Role::Polarization, cause));
            }
        })
    }

    fn is_enabled(&mut self, row: &'a Row) -> Result<bool, Fault> {
        let code = self.code(row, Role::Enabled);
        let Some(bound) = self.plan.get(Role::Enabled).filter(|_| !code.is_empty()) else {
            return Ok(true);
        };
        match radio_words::is_on(&code) {
            Some(is_on) => Ok(is_on),
            None if self.table.headings[bound.column].has("status state statut etat estado") => {
                self.assumed.insert(format!("a site that is `{code:.20}` is on"));
                Ok(true)
            }
            None => Err(self.refusal(row, Role::Enabled, "must be yes or no")),
        }
    }
}
