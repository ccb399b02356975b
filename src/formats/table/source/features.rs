//! Points with properties, gathered into a table.

use std::collections::HashMap;
use std::path::Path;

use crate::FileError;
use crate::formats::table::{Row, Table};
use crate::invalid::grouped;

const MAX_CELLS: usize = 50_000_000;
/// The heading of the column that holds each point, in WKT.
pub const GEOMETRY: &str = "geometry";

#[derive(Default)]
pub struct Features {
    headings: Vec<String>,
    columns: HashMap<String, usize>,
    /// Each one's line, and its cells with their columns.
    rows: Vec<(usize, Vec<(usize, String)>)>,
    /// How many lines and areas were passed over.
    pub others: usize,
}

impl Features {
    /// Of two properties with one name, the later that is not empty holds.
    pub fn add(&mut self, line: usize, properties: impl IntoIterator<Item = (String, String)>) {
        let filled = properties.into_iter().filter(|(_, text)| !text.trim().is_empty());
        let cells = filled.map(|(name, text)| {
            let column = self.columns.entry(name).or_insert_with_key(|name| {
                self.headings.push(name.clone());
                self.headings.len() - 1
            });
            (*column, text)
        });
        let cells = cells.collect();
        self.rows.push((line, cells));
    }

    pub fn into_table(self, path: &Path) -> Result<Table, FileError> {
        if self.rows.is_empty() {
            return Err(FileError::new(path, "has no points"));
        }
        if self.rows.len().saturating_mul(self.headings.len()) > MAX_CELLS {
            let cause = format!("has more than the {} cells allowed", grouped(MAX_CELLS as u64));
            return Err(FileError::new(path, cause));
        }
        let rows = self.rows.iter().map(|(line, filled)| {
            let mut cells = vec![""; self.headings.len()];
            filled.iter().for_each(|(column, text)| cells[*column] = text);
            Row { line: *line, cells: cells.into() }
        });
        let headings = Row { line: 0, cells: self.headings.iter().collect() };
        let mut table = Table::new(path, &headings, rows.collect())?.with_typed_numbers();
        table.geometry = self.columns.get(GEOMETRY).copied();
        if self.others > 0 {
            let cause =
                format!("only its points are read. Lines and areas left out: {}", self.others);
            table.warnings.push(table.remark(cause));
        }
        Ok(table)
    }
}
