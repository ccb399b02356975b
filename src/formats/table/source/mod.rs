//! From a file to headings and rows, whatever holds them.

mod delimited;
mod envelope;
mod features;
mod header;
mod headless;
mod hourly;
mod json;
mod placemarks;
mod workbook;

use std::path::Path;

pub use header::MAX_TITLE_LINES;

use super::{Mapping, Role, Table, TableKind, infer};
use crate::formats::archive::{self, Archive};
use crate::formats::{FileError, beside, has_ending, packed, read_limited, text, track};

const MAX_BYTES: u64 = 512 << 20;
/// So much of a long text shows what it is.
const START_BYTES: u64 = 1 << 16;
const MAX_MEMBERS: usize = 500;
const WHOLE_ENDINGS: [&str; 9] =
    ["xlsx", "xlsm", "xlsb", "xls", "ods", "kml", "gpx", "geojson", "json"];

/// One of the tables in a file, or why it is none.
struct Sheet {
    name: String,
    table: Result<Table, FileError>,
    /// Whether only the start of this member of an archive has been read.
    is_partial: bool,
}

pub fn read(path: &Path, mapping: &Mapping) -> Result<Table, FileError> {
    let bytes = packed::unpack(path, read_limited(path, MAX_BYTES)?, MAX_BYTES)?;
    let mut table = if archive::is_one(&bytes) && !workbook::is_one(&bytes) {
        let mut archive = Archive::open(path)?;
        let sheets = members(path, &mut archive, mapping);
        choose(path, sheets, mapping, |member| {
            of_text(path, &archive.read(member, MAX_BYTES)?, mapping)
        })?
    } else {
        as_saved(path, &bytes, mapping)?
    };
    // GIS programs save the coordinate system beside a table.
    table.crs =
        table.crs.or_else(|| text::read(&beside(path, "prj")?, 1 << 20).ok()?.content.parse().ok());
    hourly::unfold(table, mapping)
}

pub fn decode(path: &Path, bytes: &[u8], mapping: &Mapping) -> Result<Table, FileError> {
    hourly::unfold(as_saved(path, bytes, mapping)?, mapping)
}

fn as_saved(path: &Path, bytes: &[u8], mapping: &Mapping) -> Result<Table, FileError> {
    if workbook::is_one(bytes) {
        let sheets = workbook::sheets(path, bytes, mapping)?;
        choose(path, sheets, mapping, |_| Err(FileError::new(path, "was read only in part")))
    } else {
        of_text(path, bytes, mapping)
    }
}

fn of_text(path: &Path, bytes: &[u8], mapping: &Mapping) -> Result<Table, FileError> {
    let text = text::of_bytes(path, bytes)?;
    let mut table = if track::is_one(&text.content) {
        placemarks::parse(path, &text.content)?
    } else if json::is_one(&text.content) {
        json::parse(path, &text.content)?
    } else {
        delimited::parse(path, &text.content, mapping)?
    };
    table.warnings.extend(text.warning);
    Ok(table)
}

/// The whole lines of a text that may have been cut short.
fn whole_lines(start: &str) -> &str {
    let is_cut = start.len() as u64 >= START_BYTES / 2 - 1024;
    start.rsplit_once('\n').filter(|_| is_cut).map_or(start, |(lines, _)| lines)
}

/// The members that could be tables.
fn members(path: &Path, archive: &mut Archive, mapping: &Mapping) -> Vec<Sheet> {
    let mut sheets = Vec::new();
    let is_asked_for = |name: &String| mapping.sheet.as_ref() == Some(name);
    let names = archive.members().into_iter().enumerate();
    for (_, name) in names.filter(|(index, name)| *index < MAX_MEMBERS || is_asked_for(name)) {
        if has_ending(Path::new(&name), &WHOLE_ENDINGS) {
            match archive.read(&name, MAX_BYTES) {
                Ok(bytes) if workbook::is_one(&bytes) => {
                    let inner = workbook::sheets(path, &bytes, mapping).into_iter().flatten();
                    let named =
                        |sheet: Sheet| Sheet { name: format!("{name}/{}", sheet.name), ..sheet };
                    sheets.extend(inner.map(named));
                }
                bytes => {
                    let table = bytes.and_then(|bytes| of_text(path, &bytes, mapping));
                    sheets.push(Sheet { name, table, is_partial: false });
                }
            }
            continue;
        }
        let start = text::decode(&archive.start_of(&name, START_BYTES)).0;
        let table = delimited::parse(path, whole_lines(&start), mapping);
        if table.is_ok() && !start.contains('\0') || has_ending(Path::new(&name), &["csv", "tsv"]) {
            sheets.push(Sheet { name, table, is_partial: true });
        }
    }
    sheets
}

/// Whether it can be told where its rows are.
fn has_places(table: &Table, mapping: &Mapping) -> bool {
    infer::plan(table, mapping, None).is_ok_and(|plan| {
        [Role::Lat, Role::Place, Role::X].iter().any(|role| plan.get(*role).is_some())
    })
}

/// The sheet that was asked for, or else the first that has places.
fn choose(
    path: &Path,
    mut sheets: Vec<Sheet>,
    mapping: &Mapping,
    read_whole: impl FnOnce(&str) -> Result<Table, FileError>,
) -> Result<Table, FileError> {
    let names = Vec::from_iter(sheets.iter().map(|sheet| sheet.name.clone()));
    let is_placed =
        |index: &usize| sheets[*index].table.as_ref().is_ok_and(|table| has_places(table, mapping));
    let (mut rivals, mut left) = (Vec::new(), Vec::new());
    let chosen = if let Some(wanted) = &mapping.sheet {
        let folded = wanted.to_lowercase();
        let numbered =
            || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < names.len());
        (names.iter().position(|name| name == wanted))
            .or_else(|| names.iter().position(|name| name.to_lowercase() == folded))
            .or_else(numbered)
            .ok_or_else(|| {
                let cause = format!("has no sheet `{wanted}`. It has: {}", names.join(", "));
                FileError::new(path, cause)
            })?
    } else {
        let tables = (0..sheets.len()).filter(|index| sheets[*index].table.is_ok());
        let (placed, others): (Vec<usize>, Vec<usize>) = tables.partition(is_placed);
        let chosen = placed.first().or(others.first()).copied().unwrap_or(0);
        rivals.extend(placed.iter().skip(1).map(|index| names[*index].clone()));
        left.extend(
            others.iter().filter(|index| **index != chosen).map(|index| names[*index].as_str()),
        );
        chosen
    };
    if sheets.is_empty() {
        return Err(FileError::new(path, "holds no table"));
    }
    let sheet = sheets.swap_remove(chosen);
    let mut table = if sheet.is_partial { read_whole(&sheet.name)? } else { sheet.table? };
    if !left.is_empty() {
        let cause = format!("`{}` is read. These have no places: {}", sheet.name, left.join(", "));
        table.warnings.push(table.remark(cause));
    }
    table.sheet = Some(sheet.name);
    table.rival_sheets = rivals;
    table.sheets = names;
    Ok(table)
}

/// What a file shows itself to be.
pub enum Sniffed {
    Places(TableKind),
    /// It is laid out as a table, but does not say where its rows are.
    Unplaced,
}

impl Sniffed {
    fn of(table: &Table) -> Self {
        let mapping = Mapping::default();
        match infer::plan(table, &mapping, None) {
            Ok(plan) if has_places(table, &mapping) => Self::Places(plan.kind),
            _ => Self::Unplaced,
        }
    }
}

/// `None` if a file that starts with these bytes holds no table.
pub fn sniff(path: &Path, start: &[u8]) -> Option<Sniffed> {
    let whole = || read(path, &Mapping::default()).ok().map(|table| Sniffed::of(&table));
    let text = text::decode(start).0;
    if workbook::is_compound(start) {
        whole().or(has_ending(path, &["xls", "xlsx"]).then_some(Sniffed::Unplaced))
    } else if archive::is_one(start) {
        let mut archive = Archive::open(path).ok()?;
        if archive.members().iter().any(|member| workbook::is_index(member)) {
            return whole().or(Some(Sniffed::Unplaced));
        }
        let sheets = members(path, &mut archive, &Mapping::default());
        let mut tables =
            sheets.iter().filter_map(|sheet| sheet.table.as_ref().ok()).map(Sniffed::of);
        let placed = tables.find(|sniffed| matches!(sniffed, Sniffed::Places(_)));
        placed.or((!sheets.is_empty()).then_some(Sniffed::Unplaced))
    } else if track::is_one(&text) {
        whole()
    } else if json::is_one(&text) {
        whole().or(json::is_geojson(&text).then_some(Sniffed::Unplaced))
    } else {
        sniff_text(&text)
    }
}

pub fn sniff_text(start: &str) -> Option<Sniffed> {
    if start.contains('\0') {
        return None;
    }
    let mapping = Mapping::default();
    match delimited::parse(Path::new(""), whole_lines(start), &mapping) {
        Ok(table) => match Sniffed::of(&table) {
            Sniffed::Unplaced if !table.rows.iter().any(super::Row::has_data) => None,
            sniffed => Some(sniffed),
        },
        // Reading it will say what is wrong.
        Err(_) => {
            delimited::names_places(start).then_some(Sniffed::Places(TableKind::Measurements))
        }
    }
}
