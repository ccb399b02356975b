use std::path::Path;

use crate::FileError;
use crate::coverage::{Emitter, Pattern};
use crate::formats::export::{guarded, write_table};
use crate::formats::relative;
use crate::geo::{Above, GeoPosition};
use crate::itm::Polarization;

const HEADINGS: &str = "name latitude longitude height_m above frequency_mhz power_w gain_dbi system_loss_db polarization \
    pattern horizontal_beamwidth_deg vertical_beamwidth_deg front_to_back_db azimuth_deg downtilt_deg tilt_azimuth_deg enabled";

/// Writes sites as a table that reads back the same. A pattern that has no file cannot be written.
pub fn write(path: &Path, emitters: &[(String, Emitter, GeoPosition)]) -> Result<(), FileError> {
    let row = |(name, emitter, at): &(String, Emitter, GeoPosition)| {
        let antenna = &emitter.antenna;
        let (pattern, shape) = match antenna.pattern {
            Pattern::Isotropic => ("isotropic".into(), [None; 3]),
            Pattern::Dipole => ("dipole".into(), [None; 3]),
            Pattern::Omnidirectional { vertical_beamwidth_deg } => {
                ("omni".into(), [None, Some(vertical_beamwidth_deg), None])
            }
            Pattern::Sector {
                horizontal_beamwidth_deg,
                vertical_beamwidth_deg,
                front_to_back_db,
            } => (
                "sector".into(),
                [horizontal_beamwidth_deg, vertical_beamwidth_deg, front_to_back_db].map(Some),
            ),
            Pattern::Measured(ref measured) => {
                let lack = || {
                    FileError::new(
                        path,
                        format!("cannot hold the pattern of {name}, which has no file"),
                    )
                };
                (
                    relative(path, measured.file().ok_or_else(lack)?)
                        .to_string_lossy()
                        .into_owned(),
                    [None; 3],
                )
            }
        };
        let optional =
            |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let mut cells = vec![guarded(name)];
        cells.extend([at.lat, at.lon, at.height_m].map(|number| number.to_string()));
        cells.push(if at.above == Above::Ground { "ground" } else { "sea level" }.into());
        cells.extend(
            [emitter.frequency_mhz, emitter.power_w, emitter.gain_dbi, emitter.system_loss_db]
                .map(|number| number.to_string()),
        );
        cells.push(
            if emitter.polarization == Polarization::Vertical { "vertical" } else { "horizontal" }
                .into(),
        );
        cells.push(guarded(&pattern));
        cells.extend(shape.map(optional));
        cells.extend(
            [Some(antenna.azimuth_deg), Some(antenna.downtilt_deg), antenna.tilt_azimuth_deg]
                .map(optional),
        );
        cells.push(if emitter.enabled { "yes" } else { "no" }.into());
        Ok(cells)
    };
    let rows: Vec<Vec<String>> = emitters.iter().map(row).collect::<Result<_, FileError>>()?;
    write_table(path, &Vec::from_iter(HEADINGS.split_whitespace()), rows)
}
