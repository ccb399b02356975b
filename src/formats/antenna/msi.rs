//! MSI or Planet: a header, then two lists of angles and attenuations.

use std::path::Path;

use super::Cuts;
use crate::FileError;
use crate::coverage::DIPOLE_GAIN_DBI;
use crate::formats::lines::{self, Line};

pub fn is_one(text: &str) -> bool {
    lines::of(text).any(|line| section(&line).is_some())
}

/// Whether a line opens the vertical list, if it opens one; and the length that it gives.
fn section(line: &Line) -> Option<(bool, usize)> {
    let [key, count] = line.words()[..] else { return None };
    let is_vertical = key.eq_ignore_ascii_case("vertical");
    (is_vertical || key.eq_ignore_ascii_case("horizontal"))
        .then_some((is_vertical, count.parse().ok()?))
}

pub fn parse(path: &Path, text: &str) -> Result<Cuts, FileError> {
    let (mut cuts, mut lines) = (Cuts::default(), lines::of(text).peekable());
    while let Some(line) = lines.next() {
        let Some((is_vertical, count)) = section(&line) else {
            let (key, value) = line.text.split_once(char::is_whitespace).unwrap_or((line.text, ""));
            match key.to_uppercase().as_str() {
                "NAME" => cuts.name = Some(value.trim().to_owned()).filter(|name| !name.is_empty()),
                "GAIN" => {
                    cuts.gain_dbi = Some(gain_dbi(value).ok_or_else(|| {
                        line.fault(
                            path,
                            "the gain must be a number of dBd or dBi, as in GAIN 15.5 dBi",
                        )
                    })?)
                }
                _ => {}
            }
            continue;
        };
        let mut points = Vec::new();
        while let Some(row) = lines.next_if(|next| !next.text.starts_with(char::is_alphabetic)) {
            let [degrees, attenuation_db] = row.numbers(path, "an angle and an attenuation")?;
            // Vertical angles run downwards.
            points.push((if is_vertical { -degrees } else { degrees }, -attenuation_db));
        }
        if points.len() != count {
            return Err(
                line.fault(path, format!("promises {count} angles, but {} follow", points.len()))
            );
        }
        // Some makers write gains, with their minus signs.
        if points.iter().all(|(_, gain_db)| *gain_db >= 0.0) {
            points.iter_mut().for_each(|(_, gain_db)| *gain_db = 0.0 - *gain_db);
        }
        if is_vertical {
            cuts.vertical = points;
        } else {
            cuts.horizontal = points;
        }
    }
    for (name, cut) in [("HORIZONTAL", &cuts.horizontal), ("VERTICAL", &cuts.vertical)] {
        if cut.is_empty() {
            return Err(FileError::new(
                path,
                format!("has no {name} list. It may have been cut short"),
            ));
        }
    }
    Ok(cuts)
}

/// The format's own unit is dBd.
fn gain_dbi(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    let number =
        text.trim_matches(|c: char| c.is_alphabetic() || c.is_whitespace() || "()".contains(c));
    let gain_db = lines::number(number).filter(|gain| gain.abs() < 90.0)?;
    Some(if text.contains("dbi") { gain_db } else { gain_db + DIPOLE_GAIN_DBI })
}
