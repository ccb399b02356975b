//! Tables of places, in CSV, TSV or columns of text, however a spreadsheet saved them.

mod air;
mod grid;
mod heading;
pub(crate) mod number;
mod points;
mod times;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use air::{TableData, decode, read};
use csv::StringRecord;
pub(crate) use heading::{Heading, Meaning};

use super::{FileError, text};
use crate::geo::GeoPosition;
use number::DecimalMark;

const MAX_BYTES: u64 = 512 << 20;
/// The row of headings is looked for this far down.
const MAX_TITLE_LINES: usize = 100;

pub(crate) struct Row {
    pub line: usize,
    cells: StringRecord,
}

impl Row {
    /// Trimmed; empty beyond the row's end.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim_matches(is_blank)
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

pub(crate) struct Table {
    path: PathBuf,
    pub headings: Vec<Heading>,
    pub rows: Vec<Row>,
    pub warnings: Vec<String>,
    decimal_mark: DecimalMark,
}

/// Where the headings are, and what parts the cells.
struct Layout {
    offset: usize,
    separator: u8,
}

impl Layout {
    /// The first line that has a latitude and a longitude among its headings.
    fn find(text: &str) -> Option<Self> {
        let mut offset = 0;
        for line in text.split_inclusive('\n').take(MAX_TITLE_LINES) {
            let start = offset + line.len() - line.trim_start_matches('#').len();
            let count_under = |separator: &u8| {
                // A heading may hold a line break, so the reader is given all that follows.
                let record = records(&text[start..], *separator).next()?.ok()?;
                let headings: Vec<Heading> = record.1.iter().map(Heading::new).collect();
                let has = |meaning| headings.iter().any(|heading| heading.meaning == meaning);
                // Under a blank, the words of a title would pass for headings.
                let is_title = *separator == b' ' && line.contains([',', ';', '\t']);
                (has(Meaning::Latitude) && has(Meaning::Longitude) && !is_title)
                    .then_some(headings.len())
            };
            let fitting = b" |;\t,"
                .iter()
                .filter(|_| !line.trim().is_empty())
                .filter_map(|own| Some((count_under(own)?, *own)));
            if let Some((_, separator)) = fitting.max_by_key(|(count, _)| *count) {
                return Some(Self { offset: start, separator });
            }
            offset += line.len();
        }
        None
    }
}

/// Each record, with the line on which it starts.
fn records(text: &str, separator: u8) -> impl Iterator<Item = csv::Result<(usize, StringRecord)>> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    reader.into_records().map(move |record| {
        let record = record?;
        let position =
            record.position().map_or((1, 0), |own| (own.line() as usize, own.byte() as usize));
        let skipped =
            text.as_bytes()[position.1..].iter().take_while(|byte| **byte == b'\n').count();
        let cells = match separator {
            b' ' => record.iter().filter(|cell| !cell.is_empty()).collect(),
            // A blank after the separator keeps the reader from seeing the quotes.
            _ if record.iter().any(|cell| cell.starts_with(" \"")) => {
                record.iter().map(|cell| cell.trim().trim_matches('"')).collect()
            }
            _ => record,
        };
        Ok((position.0 + skipped, cells))
    })
}

pub(crate) fn is_table(start: &str) -> bool {
    Layout::find(start).is_some()
}

/// The headings, if some text starts like a table of places.
pub(crate) fn headings_in(start: &str) -> Option<Vec<Heading>> {
    let layout = Layout::find(start)?;
    let (_, record) = records(&start[layout.offset..], layout.separator).next()?.ok()?;
    Some(record.iter().map(Heading::new).collect())
}

impl Table {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(path, text::read(path, MAX_BYTES)?)
    }

    fn parse(path: &Path, text: text::Text) -> Result<Self, FileError> {
        let lack = "has no row of headings with a latitude and a longitude among them";
        let layout = Layout::find(&text.content).ok_or_else(|| FileError::new(path, lack))?;
        let lines_above = text::line_at(&text.content, layout.offset) - 1;
        let mut rows = Vec::new();
        for record in records(&text.content[layout.offset..], layout.separator) {
            let (line, cells) = record.map_err(|error| FileError::new(path, error))?;
            let row = Row { line: lines_above + line, cells };
            let is_empty = (0..row.cells.len()).all(|column| row.text(column).is_empty());
            // Files that were joined end to end repeat their headings.
            let is_repeat = rows.first().is_some_and(|first: &Row| first.cells == row.cells);
            if rows.is_empty()
                || !(is_empty
                    || is_repeat
                    || row.text(0).starts_with('#') && row.cells.len() < rows[0].cells.len())
            {
                rows.push(row);
            }
        }
        let headings: Vec<Heading> = rows.remove(0).cells.iter().map(Heading::new).collect();
        let decimal_mark = DecimalMark::used_in(rows.iter().take(2000).flat_map(|row| &row.cells));
        let warnings = text.warning.into_iter().collect();
        let mut table = Self { path: path.to_owned(), headings, rows, warnings, decimal_mark };
        table.take_row_of_units()?;
        table.check_rows()?;
        Ok(table)
    }

    /// Some tables give the units in a row of their own under the headings.
    fn take_row_of_units(&mut self) -> Result<(), FileError> {
        let (Some(row), Some(lat)) = (self.rows.first(), self.column(Meaning::Latitude)) else {
            return Ok(());
        };
        let text = row.text(lat).to_lowercase();
        if !text.trim_start_matches(['(', '[']).starts_with("deg") && !text.starts_with('°') {
            return Ok(());
        }
        let row = self.rows.remove(0);
        for column in 0..self.headings.len() {
            let heading = &mut self.headings[column];
            let units = row.text(column).trim_matches(['(', ')', '[', ']']);
            let is_place = matches!(heading.meaning, Meaning::Latitude | Meaning::Longitude);
            let is_said = heading.units == units || heading.says(&[&units.to_lowercase()]);
            if ["", "-"].contains(&units) {
                continue;
            } else if heading.units.is_empty() {
                heading.units = units.to_owned();
            } else if !is_place && !is_said {
                let cause = format!("differs from its `{}`. Give the unit once", heading.units);
                return Err(self.cell_fault(&row, column, &cause));
            }
        }
        Ok(())
    }

    fn check_rows(&self) -> Result<(), FileError> {
        let count = self.headings.len();
        let overflows =
            |row: &&Row| (count..row.cells.len()).any(|column| !row.text(column).is_empty());
        if let Some(row) = self.rows.iter().find(overflows) {
            let cause = format!(
                "has {} cells under {count} headings. Quote any cell that holds the separator",
                row.cells.len()
            );
            return Err(self.fault(row, cause));
        }
        if self.rows.is_empty() {
            Err(FileError::new(&self.path, "has headings, but no rows"))
        } else {
            Ok(())
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn fault(&self, row: &Row, cause: impl Display) -> FileError {
        FileError::at_line(&self.path, row.line, cause)
    }

    pub fn warn(&mut self, cause: impl Display) {
        self.warnings.push(FileError::new(&self.path, cause).to_string());
    }

    pub fn cell_fault(&self, row: &Row, column: usize, cause: &str) -> FileError {
        let shown: String = row.text(column).chars().take(40).collect();
        let cell = if shown.is_empty() { "the cell".to_owned() } else { format!("`{shown}`") };
        self.fault(row, format!("{cell} under `{}` {cause}", self.headings[column].name))
    }

    /// The first column with a meaning.
    pub fn column(&self, meaning: Meaning) -> Option<usize> {
        self.headings.iter().position(|heading| heading.meaning == meaning)
    }

    /// `None` if the cell is empty or marked as missing.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>, FileError> {
        number::parse(row.text(column), self.decimal_mark)
            .map_err(|cause| self.cell_fault(row, column, cause))
    }

    /// The same, with the unit that follows the number in the cell, if any does.
    pub fn measure<'a>(
        &self,
        row: &'a Row,
        column: usize,
    ) -> Result<Option<(f64, &'a str)>, FileError> {
        let (digits, unit) = super::units::split(row.text(column));
        match number::parse(digits, self.decimal_mark) {
            Ok(Some(number)) => Ok(Some((number, unit))),
            _ => Ok(self.number(row, column)?.map(|number| (number, ""))),
        }
    }

    /// On the ground.
    pub fn place(&self, row: &Row) -> Result<GeoPosition, FileError> {
        let degrees = |meaning, sides: [char; 2]| {
            let column = self.column(meaning).unwrap_or_default();
            let degrees = number::angle(row.text(column), sides)
                .map_err(|cause| self.cell_fault(row, column, cause))?;
            Ok::<_, FileError>(degrees)
        };
        let place = GeoPosition::above_ground(
            degrees(Meaning::Latitude, ['S', 'N'])?,
            degrees(Meaning::Longitude, ['W', 'E'])?,
            0.0,
        );
        place.validate().map(|()| place).map_err(|invalid| self.fault(row, invalid))
    }
}
