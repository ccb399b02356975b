use std::path::Path;

use super::Export;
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
    write_atomically(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(headings)?;
        rows.into_iter().try_for_each(|row| writer.write_record(row))?;
        writer.flush()
    })
}

/// CSV has no comments, so any credits stand in the first row of a last column.
fn write_credited_table<R: IntoIterator<Item = String>>(
    path: &Path,
    headings: &[&str],
    rows: impl IntoIterator<Item = R>,
    credits: &[String],
) -> Result<(), FileError> {
    if credits.is_empty() {
        return write_table(path, headings, rows);
    }
    let mut credit = guarded(&credits.join("; "));
    let rows = rows.into_iter().map(|row| row.into_iter().chain([std::mem::take(&mut credit)]));
    write_table(path, &[headings, &["credits"]].concat(), rows)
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

pub(super) fn write(path: &Path, export: &Export) -> Result<(), FileError> {
    let (grid, view) = (export.grid, export.study.coverage().view);
    let (lattice, has_height) = (grid.lattice(), view.form != Form::LowestHeight);
    let height =
        if lattice.levels().above() == Above::Ground { "height_agl (m)" } else { "height_asl (m)" };
    let value = heading(grid.name(), grid.units());
    let headings = [
        Some("latitude"),
        Some("longitude"),
        has_height.then_some(height),
        Some(&value),
        view.names_servers().then_some("server"),
    ];
    let cells = (0..lattice.levels().count())
        .flat_map(|up| lattice.columns().map(move |[east, north]| [east, north, up]));
    let rows = cells.filter_map(|cell| {
        let (value, at) = (grid.value(cell)?, lattice.center(cell));
        let cells = [
            Some(format!("{:.7}", at.lat)),
            Some(format!("{:.7}", at.lon)),
            has_height.then(|| (at.height_m as f32).to_string()),
            Some(figure(value.into(), grid.units())),
            view.names_servers().then(|| guarded(export.server(value))),
        ];
        Some(cells.into_iter().flatten())
    });
    write_credited_table(
        path,
        &Vec::from_iter(headings.into_iter().flatten()),
        rows,
        export.credits,
    )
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
    let rows = signal.points.iter().map(|point| {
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
    write_credited_table(path, &headings, rows, credits)
}
