//! The antenna that a row of a table describes.

use std::path::Path;

use super::table::Reader;
use crate::coverage::{Antenna, DIPOLE_GAIN_DBI, Pattern};
use crate::formats::table::{Fault, Role, Row, radio_words};
use crate::formats::{antenna, has_ending, paths, units};

/// A real antenna's gain times its two beamwidths is about this many square degrees.
const BEAM_AREA_DEG2: f64 = 31_000.0;
/// Few omnidirectional antennas have more gain.
const MOST_OMNI_GAIN_DBI: f64 = 13.0;
const OMNI_NAMES: [&str; 6] =
    ["omni", "omnidirectional", "nd", "non-directional", "nondirectional", "collinear"];
const BEAM_NAMES: [&str; 6] = ["sector", "directional", "da", "yagi", "dish", "panel"];

fn degrees(number: f64, unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase();
    (unit.starts_with(['°', 'º']) || unit.starts_with("deg")).then_some(if unit.ends_with("up") {
        -number
    } else {
        number
    })
}

/// Empty for an empty cell, and `None` if it names no kind.
fn kind_of(cell: &str) -> Option<&'static str> {
    let mut names = [""].iter().chain(&OMNI_NAMES).chain(&BEAM_NAMES);
    names.find(|name| name.eq_ignore_ascii_case(cell)).copied().or(radio_words::antenna_kind(cell))
}

impl<'a> Reader<'a> {
    /// Whether a row's pattern is a file, and not a kind or a model of antenna.
    pub(super) fn names_file(&self, row: &'a Row) -> bool {
        let Some(bound) = self.plan.get(Role::Pattern) else { return false };
        let named = self.text(row, Role::Pattern);
        let path = Path::new(named);
        if named.chars().all(|c| c.is_alphabetic() || c == '-') && kind_of(named).is_some() {
            false
        } else if self.table.headings[bound.column].has("pattern file") {
            kind_of(named).is_none() || !named.contains(' ') || named.contains(['.', '/'])
        } else {
            has_ending(path, &["ant", "msi", "pln", "az", "el", "txt", "csv"])
                || paths::resolve(self.table.path(), path).is_ok_and(|file| file.is_file())
        }
    }

    /// `gain_dbi` is the row's own.
    pub(super) fn antenna(
        &mut self,
        row: &'a Row,
        gain_dbi: Option<f64>,
    ) -> Result<Antenna, Fault> {
        let facing = self.text(row, Role::Azimuth).to_lowercase();
        let is_omni = OMNI_NAMES.contains(&facing.as_str());
        let azimuth_deg = match units::compass_deg(&facing) {
            None if !is_omni => self.measure(row, Role::Azimuth, degrees)?,
            point => point,
        };
        let named = self.text(row, Role::Pattern);
        let mut antenna = if self.names_file(row) {
            self.measured(row, named)?
        } else {
            let kind = if is_omni && named.is_empty() { Some("omni") } else { kind_of(named) };
            if kind.is_none() {
                self.assumed.insert("an antenna's model says nothing of its pattern".to_owned());
            }
            self.described(row, kind.unwrap_or_default(), gain_dbi, azimuth_deg)?
        };
        if azimuth_deg.is_none() && matches!(antenna.pattern, Pattern::Sector { .. }) {
            self.assumed.insert("a beam with no azimuth faces north".to_owned());
        }
        antenna.azimuth_deg = azimuth_deg.unwrap_or(antenna.azimuth_deg);
        let tilt_deg =
            self.measures(row, Role::Tilt, degrees)?.into_iter().reduce(|sum, part| sum + part);
        antenna.downtilt_deg = tilt_deg.unwrap_or(antenna.downtilt_deg);
        antenna.tilt_azimuth_deg =
            self.measure(row, Role::TiltAzimuth, degrees)?.or(antenna.tilt_azimuth_deg);
        Ok(antenna)
    }

    /// From its kind, its beamwidths, or failing those its gain.
    fn described(
        &mut self,
        row: &'a Row,
        kind: &str,
        gain_dbi: Option<f64>,
        azimuth_deg: Option<f64>,
    ) -> Result<Antenna, Fault> {
        let is_width = |width_deg: &f64| *width_deg != 0.0;
        let across_deg = self.measure(row, Role::HorizontalBeamwidth, degrees)?.filter(is_width);
        // As in `Sector 120`.
        let in_name_deg = radio_words::figures(self.text(row, Role::Pattern))
            .find(|(number, unit)| {
                (30.0..=180.0).contains(number) && (unit.is_empty() || unit.starts_with("deg"))
            })
            .map(|(number, _)| number);
        let across_deg = across_deg.or(in_name_deg.filter(|_| kind == "sector"));
        let up_deg = self.measure(row, Role::VerticalBeamwidth, degrees)?.filter(is_width);
        let front_to_back_db =
            self.decibels(row, Role::FrontToBack)?.unwrap_or(Pattern::DEFAULT_FRONT_TO_BACK_DB);
        let sector = |horizontal_beamwidth_deg, vertical_beamwidth_deg| {
            Antenna::new(Pattern::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg,
                front_to_back_db,
            })
        };
        let omni = up_deg.map(|vertical_beamwidth_deg| {
            Antenna::new(Pattern::Omnidirectional { vertical_beamwidth_deg })
        });
        let is_usually_aimed = matches!(self.usual.antenna.pattern, Pattern::Sector { .. });
        if kind == "dipole" {
            return Ok(Antenna::new(Pattern::Dipole));
        } else if kind == "isotropic" {
            return Ok(Antenna::default());
        } else if OMNI_NAMES.contains(&kind) || across_deg == Some(360.0) {
            return Ok(omni.unwrap_or_else(|| {
                if is_usually_aimed { Antenna::default() } else { self.usual.antenna.clone() }
            }));
        } else if let Some(across_deg) = across_deg {
            if up_deg.is_none() {
                self.assumed
                    .insert("180 degrees of vertical beamwidth where none is given".to_owned());
            }
            return Ok(sector(across_deg, up_deg.unwrap_or(180.0)));
        }
        // Lists often give an omnidirectional antenna an azimuth of 0.
        let is_aimed = |gain_dbi: &f64| {
            let is_north = azimuth_deg.is_some_and(|azimuth_deg| azimuth_deg % 360.0 == 0.0);
            let least_dbi = if is_north && kind.is_empty() {
                MOST_OMNI_GAIN_DBI
            } else {
                DIPOLE_GAIN_DBI + 1.0
            };
            (azimuth_deg.is_some() || !kind.is_empty()) && *gain_dbi > least_dbi
        };
        if let Some(gain_dbi) = gain_dbi.filter(is_aimed) {
            let area_deg2 = BEAM_AREA_DEG2 / 10f64.powf(gain_dbi / 10.0);
            let across_deg =
                up_deg.map_or(area_deg2.sqrt(), |up_deg| area_deg2 / up_deg).clamp(1.0, 360.0);
            let rounded_deg = (10.0 * across_deg).round() / 10.0;
            self.assumed.insert(
                "an aimed antenna with no beamwidth has a beam as narrow as its gain implies"
                    .to_owned(),
            );
            return Ok(sector(rounded_deg, up_deg.unwrap_or(rounded_deg)));
        }
        let seems_directional = !kind.is_empty()
            || gain_dbi.is_some_and(|gain_dbi| gain_dbi > MOST_OMNI_GAIN_DBI)
            || gain_dbi.is_none()
                && azimuth_deg.is_some_and(|azimuth_deg| azimuth_deg % 360.0 != 0.0);
        if seems_directional && !is_usually_aimed {
            self.assumed.insert(
                "an antenna whose beam is not described radiates in every direction".to_owned(),
            );
        }
        Ok(omni.filter(|_| !is_usually_aimed).unwrap_or_else(|| self.usual.antenna.clone()))
    }

    fn measured(&mut self, row: &Row, named: &'a str) -> Result<Antenna, Fault> {
        let read = self.patterns.entry(named).or_insert_with(|| {
            let file = paths::resolve(self.table.path(), Path::new(named));
            file.and_then(|file| antenna::read(&file, &mut self.warnings))
                .map_err(|error| error.to_string())
        });
        read.clone().map_err(|error| row.fault(format!("pattern {error}")))
    }
}
