//! Text whose cells are parted by commas, semicolons, tabs, bars or blanks.

use std::borrow::Cow;
use std::path::Path;

use csv::StringRecord;

use super::{header, headless};
use crate::FileError;
use crate::formats::table::{Mapping, Row, Table, Tally};

/// Of two that fit equally well, the later is taken.
const SEPARATORS: [u8; 5] = *b" |;\t,";

/// Where the first row is, and what parts the cells.
struct Layout {
    offset: usize,
    separator: u8,
    first: Row,
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

fn tidied(record: StringRecord, separator: u8) -> StringRecord {
    match separator {
        b' ' => record.iter().filter(|cell| !cell.is_empty()).collect(),
        // A blank after the separator keeps the reader from seeing the quotes.
        _ if record.iter().any(|cell| cell.starts_with(" \"")) => {
            record.iter().map(|cell| cell.trim().trim_matches('"')).collect()
        }
        _ => record,
    }
}

fn first_record(text: &str, separator: u8) -> StringRecord {
    let record = reader(text, separator).into_records().next().and_then(Result::ok);
    tidied(record.unwrap_or_default(), separator)
}

/// The cells of one line, whose quotes need not be closed.
fn cells_of_line(line: &str, separator: u8) -> StringRecord {
    if line.contains('"') && line.matches('"').count().is_multiple_of(2) {
        return first_record(line, separator);
    }
    tidied(
        line.split(char::from(separator)).map(|cell| cell.trim_matches('"')).collect(),
        separator,
    )
}

/// Each line that is not blank, with its number and its offset.
fn lines(text: &str) -> impl Iterator<Item = (usize, usize, &str)> {
    let all = (1..).zip(text.split_inclusive('\n')).scan(0, |offset, (number, line)| {
        let start = std::mem::replace(offset, *offset + line.len());
        Some((number, start, line.trim_end_matches('\n')))
    });
    all.filter(|(_, _, line)| !line.trim().is_empty())
}

impl Layout {
    /// The line above the data that names places.
    fn by_names(text: &str, mapping: &Mapping) -> Option<Self> {
        let mut found: Option<Self> = None;
        let near_top =
            lines(text).take_while(|(number, ..)| *number <= header::MAX_TITLE_LINES + 1);
        for (number, offset, line) in near_top {
            let is_data = |layout: &Self| {
                Row { line: number, cells: cells_of_line(line, layout.separator) }.has_data()
            };
            if found.as_ref().is_some_and(is_data) {
                break;
            }
            let offset = offset + line.len() - line.trim_start_matches('#').len();
            // Under a blank, the words of a title would pass for headings.
            let could_part = |separator: &u8| match separator {
                b' ' => !line.contains([',', ';', '\t']),
                _ => line.contains([char::from(*separator), '"']),
            };
            // A heading may hold a line break, so the reader is given what follows too.
            let rest = &text[offset..text.floor_char_boundary(offset + line.len() + (1 << 14))];
            let layouts = SEPARATORS.into_iter().filter(could_part).map(|separator| {
                let first = Row { line: number, cells: first_record(rest, separator) };
                Self { offset, separator, first }
            });
            let layouts = layouts.filter(|layout| header::names_places(&layout.first, mapping));
            // Blanks are the last resort, since they also part the words of one heading.
            let best =
                layouts.max_by_key(|layout| (layout.separator != b' ', layout.first.cells.len()));
            found = match (found, best) {
                (Some(earlier), Some(later)) => {
                    let is_title = earlier.separator == b' '
                        || text[..earlier.offset].ends_with('#')
                        || header::supersedes(&later.first, &earlier.first);
                    Some(if is_title && !line.starts_with('#') { later } else { earlier })
                }
                (earlier, later) => earlier.or(later),
            };
        }
        found
    }

    fn by_shape(text: &str) -> Option<Self> {
        let top = Vec::from_iter(lines(text).take(header::SHAPE_LINES));
        let under = |separator: u8| {
            let row = |(line, _, text): &(usize, usize, &str)| Row {
                line: *line,
                cells: cells_of_line(text, separator),
            };
            let rows = Vec::from_iter(top.iter().map(row));
            let shape = header::by_shape(&rows)?;
            let is_prose = !rows[shape.start..].iter().skip(1).all(Row::has_data);
            let first = rows[shape.start].clone();
            let layout = Self { offset: top[shape.start].1, separator, first };
            (separator != b' ' || !is_prose).then_some((shape.agreeing, layout))
        };
        // Where a decimal comma is in every row, the rarer separator is the true one.
        let parted = b",|;\t".iter().filter_map(|separator| under(*separator));
        let best = parted.max_by_key(|(agreeing, _)| *agreeing).or_else(|| under(b' '));
        best.map(|(_, layout)| layout)
    }
}

pub fn names_places(start: &str) -> bool {
    Layout::by_names(start, &Mapping::default()).is_some()
}

pub fn parse(path: &Path, text: &str, mapping: &Mapping) -> Result<Table, FileError> {
    // As programs draw tables in a terminal.
    let is_drawn = text.lines().take(header::MAX_TITLE_LINES).any(|line| line.starts_with('│'));
    let text: Cow<str> = if is_drawn { text.replace('│', "|").into() } else { text.into() };
    let named = Layout::by_names(&text, mapping);
    let is_named = named.is_some();
    let layout = named.or_else(|| Layout::by_shape(&text));
    let layout = layout.ok_or_else(|| FileError::new(path, header::lack()))?;
    let (mut rows, open_quotes) = rows(path, &text[layout.offset..], &layout)?;
    let headings = match headless::headings(&layout.first) {
        Some(known) if !is_named => known,
        _ if !is_named && layout.first.has_data() => header::none(layout.first.cells.len()),
        _ if rows.is_empty() => return Err(FileError::new(path, header::lack())),
        _ => rows.remove(0),
    };
    let mut table = Table::new(path, &headings, rows)?;
    let mut short = Tally::default();
    if layout.separator == b' ' {
        for row in table.rows.iter().filter(|row| row.cells.len() < table.headings.len()) {
            short.add(|| {
                row.fault("lacks a cell, and blanks do not show which: the last is assumed")
            });
        }
    }
    table.warnings.extend(open_quotes.warning(&table, "Quotes left open"));
    table.warnings.extend(short.warning(&table, "Short rows"));
    Ok(table)
}

/// Every row, and the quotes that would have swallowed some.
fn rows(path: &Path, text: &str, layout: &Layout) -> Result<(Vec<Row>, Tally), FileError> {
    let (mut rows, mut open_quotes) = (Vec::new(), Tally::default());
    let (mut reader, mut record) = (reader(text, layout.separator), StringRecord::new());
    let (mut line, mut offset) = (layout.first.line, 0);
    while reader.read_record(&mut record).map_err(|error| FileError::new(path, error))? {
        let end = (reader.position().byte() as usize).min(text.len());
        let written = text.get(offset..end).unwrap_or_default();
        let first_line = line + written.len() - written.trim_start_matches('\n').len();
        let is_whole_row =
            |row: &&Row| row.cells.len() + 1 >= layout.first.cells.len() && row.has_data();
        let mut swallowed = Vec::new();
        if written.trim_matches('\n').contains('\n') {
            swallowed.extend(lines(written).map(|(number, _, text)| Row {
                line: line + number - 1,
                cells: cells_of_line(text, layout.separator),
            }));
        }
        if swallowed.iter().filter(is_whole_row).nth(1).is_some() {
            let cause = "opens a quote and does not close it, so it is taken to end with the line";
            open_quotes.add(|| swallowed[0].fault(cause));
            rows.append(&mut swallowed);
        } else {
            rows.push(Row { line: first_line, cells: tidied(record.clone(), layout.separator) });
        }
        line += written.bytes().filter(|byte| *byte == b'\n').count();
        offset = end;
    }
    Ok((rows, open_quotes))
}
