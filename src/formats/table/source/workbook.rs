//! Excel's and OpenDocument's workbooks.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets};

use super::{MAX_BYTES, Sheet, header};
use crate::formats::table::{Mapping, Row, Table};
use crate::formats::{FileError, archive, packed};
use crate::invalid::grouped;

const MAX_CELLS: usize = 50_000_000;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// Whether it starts as the files of Office did before 2007.
pub fn is_compound(start: &[u8]) -> bool {
    start.starts_with(&[0xd0, 0xcf, 0x11, 0xe0])
}

/// Whether an archive with this member is a workbook.
pub fn is_index(member: &str) -> bool {
    ["xl/workbook.xml", "xl/workbook.bin", "content.xml"].contains(&member)
}

pub fn is_one(bytes: &[u8]) -> bool {
    is_compound(bytes)
        || archive::is_one(bytes)
            && zip::ZipArchive::new(Cursor::new(bytes))
                .is_ok_and(|zip| zip.file_names().flatten().any(|name| is_index(&name)))
}

/// Every sheet of cells. A hidden one is left out unless it is asked for.
pub(super) fn sheets(
    path: &Path,
    bytes: &[u8],
    mapping: &Mapping,
) -> Result<Vec<Sheet>, FileError> {
    let zip = zip::ZipArchive::new(Cursor::new(bytes)).ok();
    if zip.and_then(|zip| zip.decompressed_size()).is_some_and(|size| size > MAX_BYTES.into()) {
        return Err(packed::too_large(path, MAX_BYTES));
    }
    let unreadable = || {
        let cause =
            "cannot be read as a workbook: it is damaged, or has a password. Save it as CSV";
        FileError::new(path, cause)
    };
    let read = || {
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).ok()?;
        let listed = workbook.sheets_metadata().iter().filter(|sheet| {
            let is_asked_for = mapping.sheet.as_ref() == Some(&sheet.name);
            sheet.typ == SheetType::WorkSheet
                && (sheet.visible == SheetVisible::Visible || is_asked_for)
        });
        let names = Vec::from_iter(listed.map(|sheet| sheet.name.clone()));
        let sheet = |name: String| {
            let rows = rows(&mut workbook, &name)
                .map_err(|cause| FileError::new(path, format!("its sheet `{name}` {cause}")));
            let merged = merged(&mut workbook, &name);
            Sheet {
                table: rows.and_then(|rows| table(path, rows, &merged, mapping)),
                name,
                is_partial: false,
            }
        };
        Some(names.into_iter().map(sheet).collect())
    };
    // The library indexes by numbers that it finds in the file.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .ok()
        .flatten()
        .ok_or_else(unreadable)
}

fn rows(workbook: &mut Workbook, name: &str) -> Result<Vec<Row>, String> {
    let damaged = |error: &dyn std::fmt::Display| format!("is damaged ({error})");
    let (mut lines, mut width) = (BTreeMap::<usize, Vec<(usize, String)>>::new(), 0);
    let mut add = |line: usize, column: usize, data: &Data| {
        if *data != Data::Empty {
            width = width.max(column + 1);
            lines.entry(line).or_default().push((column, text(data)));
        }
    };
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, since one stray cell far from the rest would make a vast range.
        let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| damaged(&error))?;
        while let Some(cell) = reader.next_cell().map_err(|error| damaged(&error))? {
            let (line, column) = cell.get_position();
            add(line as usize, column as usize, &cell.get_value().clone().into());
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(|error| damaged(&error))?;
        let (top, left) = range.start().unwrap_or_default();
        for (line, column, data) in range.used_cells() {
            add(top as usize + line, left as usize + column, data);
        }
    }
    if width.saturating_mul(lines.len()) > MAX_CELLS {
        return Err(format!("has more than the {} cells allowed", grouped(MAX_CELLS as u64)));
    }
    let row = |(line, filled): (usize, Vec<(usize, String)>)| {
        let mut cells = vec![""; width];
        filled.iter().for_each(|(column, text)| cells[*column] = text);
        Row { line: line + 1, cells: cells.into() }
    };
    Ok(lines.into_iter().map(row).collect())
}

fn text(data: &Data) -> String {
    let clock = |seconds: f64| {
        let whole = seconds.round() as u64;
        format!("{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
    };
    match data {
        Data::DateTime(when) if when.is_duration() || when.as_f64() <= 1.0 => {
            clock(86_400.0 * when.as_f64())
        }
        Data::DateTime(when) if when.as_f64() < 3e6 => {
            let (year, month, day, hour, minute, second, milli) = when.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            let time_s = 3600 * u32::from(hour) + 60 * u32::from(minute) + u32::from(second);
            match f64::from(time_s) + f64::from(milli) / 1000.0 {
                0.0 => date,
                time_s => format!("{date} {}", clock(time_s)),
            }
        }
        Data::DurationIso(span) => span
            .parse::<jiff::SignedDuration>()
            .map_or_else(|_| span.clone(), |span| clock(span.as_secs_f64())),
        other => other.to_string(),
    }
}

fn merged(workbook: &mut Workbook, name: &str) -> Vec<Dimensions> {
    match workbook {
        Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(name).unwrap_or_default(),
        Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(name).unwrap_or_default(),
        _ => Vec::new(),
    }
}

/// A merged cell is saved only in its top row, but holds for them all.
fn fill_down(rows: &mut [Row], merged: &[Dimensions]) {
    // By the line and the column of each one's top, its last line.
    let last_lines = HashMap::<_, _>::from_iter(merged.iter().map(|Dimensions { start, end }| {
        ((start.0 as usize + 1, start.1 as usize), end.0 as usize + 1)
    }));
    // By column, the last line and the text.
    let mut open = HashMap::<usize, (usize, String)>::new();
    for row in rows {
        let cell = |(column, text): (usize, &str)| {
            if let Some(last_line) = last_lines.get(&(row.line, column)) {
                open.insert(column, (*last_line, text.to_owned()));
            }
            let above = open.get(&column).filter(|(last_line, _)| row.line <= *last_line);
            above.map_or(text, |(_, text)| text.as_str()).to_owned()
        };
        row.cells = row.cells.iter().enumerate().map(cell).collect();
    }
}

fn table(
    path: &Path,
    mut rows: Vec<Row>,
    merged: &[Dimensions],
    mapping: &Mapping,
) -> Result<Table, FileError> {
    let mut named: Option<usize> = None;
    for (index, row) in rows.iter().enumerate() {
        if row.line > header::MAX_TITLE_LINES + 1 || named.is_some() && row.has_data() {
            break;
        }
        let is_better = named.is_none_or(|earlier| header::supersedes(row, &rows[earlier]));
        if is_better && header::names_places(row, mapping) {
            named = Some(index);
        }
    }
    let top = &rows[..rows.len().min(header::SHAPE_LINES)];
    let start = named.or_else(|| Some(header::by_shape(top)?.start));
    let start = start.ok_or_else(|| FileError::new(path, header::lack()))?;
    if let ([.., upper], [lower, ..]) = rows.split_at_mut(start)
        && named.is_some()
        && upper.line + 1 == lower.line
        && header::filled(upper) > 1
    {
        // Of two rows of headings, the upper names the columns that the lower leaves blank.
        let both = lower.texts().zip(upper.texts());
        lower.cells =
            both.map(|(lower, upper)| if lower.is_empty() { upper } else { lower }).collect();
    }
    rows.drain(..start);
    let is_headless = named.is_none() && rows[0].has_data();
    let headings = if is_headless { header::none(rows[0].cells.len()) } else { rows.remove(0) };
    if !merged.is_empty() {
        fill_down(&mut rows, merged);
    }
    Ok(Table::new(path, &headings, rows)?.with_typed_numbers())
}
