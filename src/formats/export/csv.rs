use std::io;
use std::path::Path;

use super::StreamedExport;
use crate::FileError;
use crate::coverage::{Emitter, Form, Study, TrackSignal};
use crate::formats::write_atomically;
use crate::geo::{Above, GeoPosition};

/// A spreadsheet would take a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A name that stays text in a spreadsheet.
pub fn guarded(name: &str) -> String {
    let is_risky = name.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS);
    if is_risky { format!("'{name}") } else { name.to_owned() }
}

/// The inverse of [`guarded`].
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| guarded(name) != *name).unwrap_or(cell)
}

pub fn write_table<R: IntoIterator<Item = String>>(
    path: &Path,
    headings: &[&str],
    rows: impl IntoIterator<Item = R>,
) -> Result<(), FileError> {
    write_credited_table(path, headings, &[], |write_row| {
        rows.into_iter().try_for_each(|row| write_row(&mut row.into_iter()))
    })
}

type RowWriter<'a> = dyn FnMut(&mut dyn Iterator<Item = String>) -> io::Result<()> + 'a;

/// CSV has no comments, so any credits stand in the first row of a last column.
fn write_credited_table(
    path: &Path,
    headings: &[&str],
    credits: &[String],
    write_rows: impl FnOnce(&mut RowWriter) -> io::Result<()>,
) -> Result<(), FileError> {
    let mut credit = (!credits.is_empty()).then(|| guarded(&credits.join("; ")));
    write_atomically(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(headings.iter().chain(credit.as_ref().map(|_| &"credits")))?;
        write_rows(&mut |row| {
            Ok(writer.write_record(row.chain(credit.as_mut().map(std::mem::take)))?)
        })?;
        writer.flush()
    })
}

/// A heading with its units in brackets, in ASCII so that no spreadsheet garbles it.
fn heading(name: &str, units: &str) -> String {
    let units = units.replace('µ', "u").replace('²', "2");
    if units.is_empty() { name.to_owned() } else { format!("{name} ({units})") }
}

fn figure(value: f64, units: &str) -> String {
    match units {
        "W/m²" => format!("{value:.4e}"),
        _ if units.starts_with("dB") => format!("{value:.2}"),
        _ => (value as f32).to_string(),
    }
}

pub(super) fn write(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    let view = export.study.coverage().view;
    let (lattice, has_height) = (export.lattice(), view.form != Form::LowestHeight);
    let height =
        if lattice.levels().above() == Above::Ground { "height_agl (m)" } else { "height_asl (m)" };
    let value = heading(export.name, export.units);
    let headings = [
        Some("latitude"),
        Some("longitude"),
        has_height.then_some(height),
        Some(&value),
        view.names_servers().then_some("server"),
    ];
    let row_of = |cell: [usize; 3], value: f32| {
        let at = lattice.center(cell);
        [
            Some(format!("{:.7}", at.lat)),
            Some(format!("{:.7}", at.lon)),
            has_height.then(|| (at.height_m as f32).to_string()),
            Some(figure(value.into(), export.units)),
            view.names_servers().then(|| guarded(export.server(value))),
        ]
    };
    let (headings, width) = (Vec::from_iter(headings.into_iter().flatten()), lattice.size()[0]);
    write_credited_table(path, &headings, export.credits, |write_row| {
        for (level, rows) in export.bands() {
            let values = export.values.read(level, rows.clone())?;
            for (index, value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let cell = [index % width, rows.start + index / width, level];
                write_row(&mut row_of(cell, *value).into_iter().flatten())?;
            }
        }
        Ok(())
    })
}

/// Writes a row for each point of a track. `emitters` are those that the study was given.
pub fn write_track(
    path: &Path,
    study: &Study,
    signal: &TrackSignal,
    emitters: &[(String, Emitter, GeoPosition)],
) -> Result<(), FileError> {
    write_credited_track(path, study, signal, emitters, &[])
}

/// The same, and names who must be named for the data that it was computed from.
pub fn write_credited_track(
    path: &Path,
    study: &Study,
    signal: &TrackSignal,
    emitters: &[(String, Emitter, GeoPosition)],
    credits: &[String],
) -> Result<(), FileError> {
    let quantity = study.coverage().view.quantity;
    let value = heading(quantity.key(), quantity.units());
    let headings = [
        "distance (m)",
        "latitude",
        "longitude",
        "height_asl (m)",
        "ground (m)",
        &value,
        "covered",
        "total (dBm)",
        "server",
        "strongest (dBm)",
    ];
    let mut rows = signal.points.iter().map(|point| {
        let optional = |value: Option<f64>, units| {
            value.map(|number| figure(number, units)).unwrap_or_default()
        };
        let server = point.best.and_then(|best| emitters.get(best.emitter));
        [
            format!("{:.1}", point.distance_m),
            format!("{:.7}", point.position.lat),
            format!("{:.7}", point.position.lon),
            format!("{:.2}", point.position.height_m),
            point.ground_m.map(|ground_m| format!("{ground_m:.2}")).unwrap_or_default(),
            optional(point.value, quantity.units()),
            if point.is_covered { "yes" } else { "no" }.to_owned(),
            optional(point.total_dbm, "dBm"),
            server.map(|emitter| guarded(&emitter.0)).unwrap_or_default(),
            optional(point.best.map(|best| best.power_dbm), "dBm"),
        ]
    });
    write_credited_table(path, &headings, credits, |write_row| {
        rows.try_for_each(|row| write_row(&mut row.into_iter()))
    })
}
