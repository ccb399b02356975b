//! SPLAT!'s site, whose longitude counts to the west and whose height is in feet unless marked.

use std::path::Path;

use super::Sites;
use crate::FileError;
use crate::coverage::{DIPOLE_GAIN_DBI, Emitter};
use crate::formats::lines::{self, Line};
use crate::formats::table::number::angle;
use crate::formats::{antenna, beside, text, units};
use crate::geo::{GeoPosition, wrap_degrees};
use crate::itm::{Climate, Environment, Polarization, Variability, VariabilityMode};

const MAX_BYTES: u64 = 1 << 20;
/// Mobile, with no variability of location: the mode in which SPLAT! runs the model.
const MODE_CODE: u32 = 12;

pub fn read(path: &Path) -> Result<Sites, FileError> {
    let lonely = || FileError::new(path, "has no .qth file beside it to say where the site is");
    let path = &beside(path, "qth").ok_or_else(lonely)?;
    let text = text::read(path, MAX_BYTES)?;
    let (name, position) = site(path, &text.content)?;
    let (mut emitter, mut warnings) = (Emitter::default(), Vec::from_iter(text.warning));
    let mut conditions = None;
    match beside(path, "lrp").or_else(|| beside(&path.with_file_name("splat.lrp"), "lrp")) {
        Some(file) => conditions = Some(parameters(&file, &mut emitter, &mut warnings)?),
        None => warnings.push(
            FileError::new(path, "has no .lrp file beside it, so 450 MHz and 25 W are assumed")
                .to_string(),
        ),
    }
    if let Some(file) = beside(path, "az").or_else(|| beside(path, "el")) {
        emitter.antenna = antenna::read(&file, &mut warnings)?;
    }
    warnings.extend(super::retire_if_out_of_range(&name, &mut emitter));
    emitter.validate().map_err(|invalid| FileError::new(path, invalid))?;
    Ok(Sites { emitters: vec![(name, emitter, position)], conditions, warnings, preview: None })
}

fn site(path: &Path, text: &str) -> Result<(String, GeoPosition), FileError> {
    let [name, lat, lon, height, ..] = Vec::from_iter(lines::of(text).take(4))[..] else {
        return Err(FileError::new(
            path,
            "must have four lines: a name, a latitude, a longitude and a height",
        ));
    };
    let degrees = |line: Line, sides| {
        angle(line.content(), sides)
            .map_err(|cause| line.fault(path, format!("`{}` {cause}", line.content())))
    };
    let (lat_deg, west_deg) = (degrees(lat, ['S', 'N'])?, degrees(lon, ['E', 'W'])?);
    if west_deg.abs() > 360.0 {
        return Err(
            lon.fault(path, "the longitude must be from -360° to 360°, counted to the west")
        );
    }
    let (number, unit) = units::split(height.content());
    let height_m =
        lines::number(number).zip(units::metres_per(if unit.is_empty() { "ft" } else { unit }));
    let (count, per_unit_m) = height_m
        .ok_or_else(|| height.fault(path, "the height must be in feet, or be followed by m"))?;
    let position = GeoPosition::above_ground(lat_deg, wrap_degrees(-west_deg), count * per_unit_m);
    position.validate().map_err(|invalid| FileError::new(path, invalid))?;
    Ok((name.text.to_owned(), position))
}

fn parameters(
    path: &Path,
    emitter: &mut Emitter,
    warnings: &mut Vec<String>,
) -> Result<(Environment, Variability), FileError> {
    let text = text::read(path, MAX_BYTES)?.content;
    let mut lines = lines::of(&text).filter(|line| !line.content().is_empty());
    let mut next = |what: &str| {
        let line =
            lines.next().ok_or_else(|| FileError::new(path, format!("ends before {what}")))?;
        line.numbers(path, what).map(|[number]| number)
    };
    let (permittivity, conductivity) = (next("the permittivity")?, next("the conductivity")?);
    let refractivity = next("the refractivity")?;
    emitter.frequency_mhz = next("the frequency")?;
    let fault = |error| FileError::new(path, error);
    let climate = Climate::from_code(next("the climate")? as u32).map_err(fault)?;
    emitter.polarization = match next("the polarisation")? {
        0.0 => Polarization::Horizontal,
        1.0 => Polarization::Vertical,
        _ => {
            return Err(FileError::new(
                path,
                "the polarisation must be 0 for horizontal or 1 for vertical",
            ));
        }
    };
    let (situations, time) = (next("the fraction of situations")?, next("the fraction of time")?);
    let variability =
        Variability::from_confidence(VariabilityMode::Mobile, 100.0 * situations, 100.0 * time)
            .with_mode_code(MODE_CODE)
            .map_err(fault)?;
    let environment = Environment { climate, refractivity, permittivity, conductivity };
    environment.validate().and(variability.validate()).map_err(fault)?;

    let power = lines.next().filter(|line| !line.text.starts_with(char::is_alphabetic));
    let erp_w = |line: Line| {
        let (number, unit) = units::split(line.content());
        let is_eirp_dbm = unit.eq_ignore_ascii_case("dBm");
        let watts = match lines::number(number) {
            Some(dbm) if is_eirp_dbm => units::watts(dbm - DIPOLE_GAIN_DBI, unit),
            number => number
                .and_then(|number| units::watts(number, if unit.is_empty() { "W" } else { unit })),
        };
        watts.ok_or_else(|| line.fault(path, "the ERP must be a number of watts"))
    };
    match power.map(erp_w).transpose()?.filter(|watts| *watts != 0.0) {
        // ERP is what a dipole would have to be fed.
        Some(watts) => {
            emitter.power_w = watts;
            emitter.gain_dbi = DIPOLE_GAIN_DBI;
        }
        None => warnings.push(FileError::new(path, "gives no ERP, so 25 W is assumed").to_string()),
    }
    Ok((environment, variability))
}
