//! Antenna patterns: MSI/Planet, Radio Mobile's `.ant`, and SPLAT!'s `.az` and `.el`.

mod format;
mod msi;
mod radio_mobile;
mod splat;

use std::path::Path;

pub(super) use format::Patterns;

use super::{FileError, text};
use crate::coverage::{Antenna, MeasuredPattern, Pattern};

const MAX_BYTES: u64 = 8 << 20;

/// Reads a pattern, mounted as its file says, and adds what was assumed to `warnings`.
///
/// Either of SPLAT!'s two files brings the other along if that lies beside it.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Antenna, FileError> {
    if super::has_ending(path, &["az", "el"]) {
        return splat::read(path, warnings);
    }
    let text = text::read(path, MAX_BYTES)?.content;
    let cuts = if msi::is_one(&text) || super::has_ending(path, &["msi", "pln"]) {
        msi::parse(path, &text)?
    } else {
        radio_mobile::parse(path, &text)?
    };
    cuts.antenna(path)
}

/// Whether a file that starts with this text is a pattern.
pub(super) fn is_one(path: &Path, start: &str) -> bool {
    msi::is_one(start) || super::has_ending(path, &["msi", "pln", "ant", "az", "el"])
}

/// What every format comes to. Angles and gains are as [`MeasuredPattern::new`] takes them.
#[derive(Default)]
struct Cuts {
    horizontal: Vec<(f64, f64)>,
    vertical: Vec<(f64, f64)>,
    name: Option<String>,
    gain_dbi: Option<f64>,
}

impl Cuts {
    fn antenna(self, path: &Path) -> Result<Antenna, FileError> {
        let pattern = MeasuredPattern::new(&self.horizontal, &self.vertical)
            .map_err(|invalid| FileError::new(path, invalid))?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = self.name.as_deref().unwrap_or(&stem);
        Ok(Antenna::new(Pattern::Measured(pattern.described(
            name,
            self.gain_dbi,
            &super::anchored(path),
        ))))
    }
}
