//! Lists of radio sites: tables, and SPLAT!'s `.qth` with its `.lrp`.

mod antenna;
mod format;
mod splat;
mod table;
mod write;

use std::path::Path;

pub use write::write;

pub(super) use format::{SplatSites, add_splat_site};

use super::FileError;
use super::table::{Mapping, Preview, TableKind};
use crate::coverage::{Emitter, RadioPreset};
use crate::geo::GeoPosition;
use crate::itm::{Environment, Variability};

/// What a file of sites holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sites {
    /// Each emitter, with its name and its place.
    pub emitters: Vec<(String, Emitter, GeoPosition)>,
    /// The conditions under which to predict, if the file gives them.
    pub conditions: Option<(Environment, Variability)>,
    /// What was assumed while reading.
    pub warnings: Vec<String>,
    /// How its columns were read, if it is a table.
    pub preview: Option<Preview>,
}

/// Reads a table of sites, or a `.qth` file with the `.lrp`, `.az` and `.el` files beside it.
pub fn read(path: &Path) -> Result<Sites, FileError> {
    let mapping = Mapping { kind: Some(TableKind::Sites), ..Mapping::default() };
    read_with(path, &mapping, None)
}

/// The same, with what the user has settled about a table. Its sites take what they lack from `preset`.
pub fn read_with(
    path: &Path,
    mapping: &Mapping,
    preset: Option<&RadioPreset>,
) -> Result<Sites, FileError> {
    if is_splat(path) { splat::read(path) } else { table::read(path, mapping, preset) }
}

pub(super) fn is_splat(path: &Path) -> bool {
    super::has_ending(path, &["qth", "lrp"])
}

/// Switches off an emitter that the model cannot compute, and says so.
fn retire_if_out_of_range(name: &str, emitter: &mut Emitter) -> Option<String> {
    let is_outside = emitter.enabled && crate::itm::check_frequency(emitter.frequency_mhz).is_err();
    emitter.enabled &= !is_outside;
    is_outside.then(|| {
        let frequency_mhz = emitter.frequency_mhz;
        format!(
            "{name} is switched off: {frequency_mhz} MHz is outside the model's 20 to 20000 MHz"
        )
    })
}
