//! Radio Mobile: a gain on each line, for 360 azimuths and then for elevations down from the zenith.

use std::path::Path;

use super::Cuts;
use crate::FileError;
use crate::formats::lines;

pub fn parse(path: &Path, text: &str) -> Result<Cuts, FileError> {
    let gain_db = |line: lines::Line| match line.numbers(path, "one gain in dB")? {
        [gain_db] if (-200.0..=3.0).contains(&gain_db) => Ok(gain_db),
        _ => Err(line.fault(path, "a gain counts from the peak, so it must be from -200 to 0 dB")),
    };
    let gains_db: Vec<f64> = lines::of(text).map(gain_db).collect::<Result<_, _>>()?;
    if ![360, 540, 541, 720].contains(&gains_db.len()) {
        let cause = format!(
            "has {} gains, but a Radio Mobile pattern has 360, 541 or 720. It may have been cut short",
            gains_db.len()
        );
        return Err(FileError::new(path, cause));
    }
    let listed = |gains_db: &[f64], first_deg: f64, step_deg: f64| {
        Vec::from_iter(
            (0u16..)
                .zip(gains_db)
                .map(|(at, gain_db)| (first_deg + step_deg * f64::from(at), *gain_db)),
        )
    };
    let mut vertical = listed(&gains_db[360..], 90.0, -1.0);
    if gains_db.len() < 720 {
        vertical.extend(listed(&gains_db[360..], 90.0, 1.0));
    }
    Ok(Cuts { horizontal: listed(&gains_db[..360], 0.0, 1.0), vertical, ..Cuts::default() })
}
