//! Headings and rows of text, whatever they were saved in.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use csv::StringRecord;

use super::heading::{Axis, Heading};
use super::number::{self, DecimalMark};
use crate::formats::raster::Crs;
use crate::formats::{FileError, units};
use crate::invalid::grouped;

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

#[derive(Clone)]
pub struct Row {
    /// Counted from 1. In JSON, the number of the feature.
    pub line: usize,
    pub cells: StringRecord,
}

impl Row {
    /// Trimmed; empty beyond the row's end.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim_matches(is_blank)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.text(column))
    }

    /// Whether it has nothing, or is only a line ruled across the table.
    pub fn is_empty(&self) -> bool {
        let is_ruling = |c: char| "-=:+".contains(c) || ('\u{2500}'..='\u{257f}').contains(&c);
        self.texts().all(|text| text.chars().all(is_ruling))
    }

    /// Whether it has numbers enough to give a place.
    pub fn has_data(&self) -> bool {
        let is_number = |text: &&str| {
            [Axis::Lat, Axis::Lon].iter().any(|axis| number::angle(text, axis.sides()).is_ok())
        };
        self.texts().filter(is_number).nth(1).is_some()
            || self.texts().any(|text| super::places::wkt_point(text).is_some())
    }

    pub fn fault(&self, cause: impl Display) -> Fault {
        Fault { line: self.line, cause: cause.to_string() }
    }
}

/// What is wrong with a row.
#[derive(Clone, Debug)]
pub struct Fault {
    line: usize,
    cause: String,
}

/// Faults of one kind: how many, and the first.
#[derive(Default)]
pub struct Tally {
    count: usize,
    first: Option<Fault>,
}

impl Tally {
    pub fn add(&mut self, fault: impl FnOnce() -> Fault) {
        self.count += 1;
        self.first.get_or_insert_with(fault);
    }

    /// `what` is counted, as in `readings taken as missing`.
    pub fn warning(&self, table: &Table, what: &str) -> Option<String> {
        self.described(table, &format!("{what}: {}", grouped(self.count as u64)))
    }

    /// For rows that are left out. If all are, that is an error.
    pub fn skipped_rows(&self, table: &Table) -> Result<Option<String>, FileError> {
        let [count, all] = [self.count, table.rows.len()].map(|count| grouped(count as u64));
        match &self.first {
            Some(first) if self.count == table.rows.len() => {
                let others = if self.count > 1 { ". No other row can be read either" } else { "" };
                Err(table.error(first, others))
            }
            _ if self.count == 1 => {
                Ok(self.described(table, &format!("1 of {all} rows is skipped")))
            }
            _ => Ok(self.described(table, &format!("{count} of {all} rows are skipped"))),
        }
    }

    fn described(&self, table: &Table, count: &str) -> Option<String> {
        let which = if self.count > 1 { ", and this is the first" } else { "" };
        Some(table.error(self.first.as_ref()?, &format!(". {count}{which}")).to_string())
    }
}

pub struct Table {
    path: PathBuf,
    pub headings: Vec<Heading>,
    /// There is at least one.
    pub rows: Vec<Row>,
    pub warnings: Vec<String>,
    pub decimal_mark: DecimalMark,
    /// The column that holds each feature's own point.
    pub geometry: Option<usize>,
    /// What the file says of its coordinates.
    pub crs: Option<Crs>,
    /// Whether the rows are numbered as features, and not by their lines.
    pub counts_features: bool,
    /// Which of `sheets` it is.
    pub sheet: Option<String>,
    pub sheets: Vec<String>,
    /// Other sheets that could as well have been meant.
    pub rival_sheets: Vec<String>,
}

impl Table {
    pub fn new(path: &Path, headings: &Row, mut rows: Vec<Row>) -> Result<Self, FileError> {
        rows.retain(|row| {
            // Files that were joined end to end repeat their headings.
            let is_repeat = row.texts().eq(headings.texts());
            let is_comment = row.text(0).starts_with('#')
                && row.cells.len() < headings.cells.len()
                && !row.has_data();
            !(row.is_empty() || is_repeat || is_comment)
        });
        let mut table = Self {
            path: path.to_owned(),
            headings: distinct_headings(headings),
            decimal_mark: DecimalMark::used_in(rows.iter().take(2000).flat_map(|row| &row.cells)),
            rows,
            warnings: Vec::new(),
            geometry: None,
            crs: None,
            counts_features: false,
            sheet: None,
            sheets: Vec::new(),
            rival_sheets: Vec::new(),
        };
        table.take_row_of_units()?;
        let first = table.rows.first();
        let first = first.ok_or_else(|| FileError::new(path, "has headings, but no rows"))?;
        // A latitude has no thousands.
        let has_comma = table.latitude().is_some_and(|lat| first.text(lat).contains(','));
        if has_comma && table.decimal_mark == DecimalMark::Unknown {
            let is_pointed = |text: &str| text.contains('.') && text.parse::<f64>().is_ok();
            if !table.rows.iter().take(2000).flat_map(Row::texts).any(is_pointed) {
                table.decimal_mark = DecimalMark::Comma;
            }
        }
        Ok(table)
    }

    /// For formats that have numbers of their own, whose point never parts thousands.
    pub fn with_typed_numbers(mut self) -> Self {
        let is_pointed = |text: &str| text.contains('.') && text.parse::<f64>().is_ok();
        if self.decimal_mark == DecimalMark::Comma
            && self.rows.iter().flat_map(Row::texts).any(is_pointed)
        {
            self.decimal_mark = DecimalMark::Unknown;
        }
        self
    }

    /// Gives it another shape. There must be a row.
    pub fn set_cells(&mut self, headings: &Row, rows: Vec<Row>) {
        self.headings = distinct_headings(headings);
        self.rows = rows;
    }

    fn latitude(&self) -> Option<usize> {
        self.headings.iter().position(|heading| heading.axis() == Some(Axis::Lat))
    }

    /// Some tables give the units in a row of their own under the headings.
    fn take_row_of_units(&mut self) -> Result<(), FileError> {
        let (Some(row), Some(lat)) = (self.rows.first(), self.latitude()) else { return Ok(()) };
        let bare = |text: &str| text.trim_matches(['(', ')', '[', ']']).to_owned();
        let of_latitude = bare(row.text(lat)).to_lowercase();
        let is_of_units =
            ["deg", "°", "grad", "decimal"].iter().any(|unit| of_latitude.starts_with(unit))
                || ["", "-"].contains(&of_latitude.as_str())
                    && row.texts().any(|text| units::is_known(&bare(text)))
                    && !row.texts().any(|text| text.starts_with(|c: char| c.is_ascii_digit()));
        if !is_of_units {
            return Ok(());
        }
        let row = self.rows.remove(0);
        for column in 0..self.headings.len() {
            let (heading, units) = (&mut self.headings[column], bare(row.text(column)));
            let is_said = heading.units == units || heading.says(&units.to_lowercase());
            if ["", "-"].contains(&units.as_str()) {
                continue;
            } else if heading.units.is_empty() {
                heading.set_units(&units);
            } else if heading.axis().is_none() && !is_said {
                let cause = format!("differs from its `{}`. Give the unit once", heading.units);
                return Err(self.error(&self.cell_fault(&row, column, &cause), ""));
            }
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn heading_texts(&self) -> Vec<String> {
        self.headings.iter().map(|heading| heading.text.clone()).collect()
    }

    /// Whether a column has neither a heading nor a cell.
    pub fn is_padding(&self, column: usize) -> bool {
        self.headings[column].words.is_empty()
            && self.rows.iter().all(|row| row.text(column).is_empty())
    }

    /// Fails if it has more cells than there are headings, since they may then have slipped.
    pub fn check_width(&self, row: &Row) -> Result<(), Fault> {
        let (count, expected) = (row.cells.len(), self.headings.len());
        if (expected..count).all(|column| row.text(column).is_empty()) {
            return Ok(());
        }
        let remedy = "Quote any cell that holds the separator";
        Err(row.fault(format!("has {count} cells under {expected} headings. {remedy}")))
    }

    pub fn error(&self, fault: &Fault, ending: &str) -> FileError {
        let Fault { line, cause } = fault;
        if self.counts_features {
            FileError::new(&self.path, format!("feature {line}: {cause}{ending}"))
        } else {
            FileError::at_line(&self.path, *line, format!("{cause}{ending}"))
        }
    }

    /// A warning about the whole table.
    pub fn remark(&self, cause: impl Display) -> String {
        FileError::new(&self.path, cause).to_string()
    }

    pub fn cell_fault(&self, row: &Row, column: usize, cause: &str) -> Fault {
        let shown: String = row.text(column).chars().take(40).collect();
        let cell = if shown.is_empty() { "the cell".to_owned() } else { format!("`{shown}`") };
        row.fault(format!("{cell} under `{}` {cause}", self.headings[column].name))
    }

    /// `None` if the cell is empty or marked as missing.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>, Fault> {
        number::parse(row.text(column), self.decimal_mark)
            .map_err(|cause| self.cell_fault(row, column, cause))
    }

    /// The same, with the unit that follows the number in the cell, if any does.
    pub fn measure<'a>(
        &self,
        row: &'a Row,
        column: usize,
    ) -> Result<Option<(f64, &'a str)>, Fault> {
        number::measure(row.text(column), self.decimal_mark)
            .map_err(|cause| self.cell_fault(row, column, cause))
    }
}

/// A mapping names columns by their headings, so each needs one of its own.
fn distinct_headings(row: &Row) -> Vec<Heading> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let mut headings = Vec::from_iter(row.texts().map(Heading::new));
    for (index, heading) in headings.iter_mut().enumerate() {
        if heading.text.is_empty() {
            heading.text = format!("column {}", index + 1);
            heading.name = heading.text.clone();
        }
        let count = counts.entry(heading.text.clone()).or_default();
        *count += 1;
        if *count > 1 {
            heading.text = format!("{} #{count}", heading.text);
        }
    }
    headings
}
