//! A mapping, resolved against one table.

use super::{Question, Role, Row, Table, TableKind};
use crate::FileError;
use crate::formats::raster::Crs;

#[derive(Clone, Debug)]
pub struct Binding {
    pub role: Role,
    pub column: usize,
    pub units: String,
    /// In a list of sites, the column that gives each row's own units.
    pub units_column: Option<usize>,
}

impl Binding {
    /// A cell's own unit, or else its row's. Empty if there is neither.
    pub fn unit_in<'a>(&self, row: &'a Row, of_cell: &'a str) -> &'a str {
        self.units_column.filter(|_| of_cell.is_empty()).map_or(of_cell, |column| row.text(column))
    }

    /// Whether its units hold a word.
    pub fn is_in(&self, word: &str) -> bool {
        self.units.split_whitespace().any(|part| part.eq_ignore_ascii_case(word))
    }
}

pub struct Plan {
    pub kind: TableKind,
    /// No column is in it twice.
    pub bindings: Vec<Binding>,
    pub crs: Option<Crs>,
    pub time_zone: Option<String>,
    pub never_ask: bool,
    pub has_measurements: bool,
    pub questions: Vec<Question>,
    /// What was taken for granted.
    pub assumed: Vec<String>,
    /// Anything else that the user should know.
    pub notes: Vec<String>,
}

impl Plan {
    pub fn all(&self, role: Role) -> impl Iterator<Item = &Binding> {
        self.bindings.iter().filter(move |bound| bound.role == role)
    }

    pub fn get(&self, role: Role) -> Option<&Binding> {
        self.all(role).next()
    }

    /// Empty if no column has the role.
    pub fn text<'a>(&self, row: &'a Row, role: Role) -> &'a str {
        self.get(role).map_or("", |bound| row.text(bound.column))
    }

    /// Fails with its questions, if it has any.
    pub fn require_answers(&self, table: &Table) -> Result<(), FileError> {
        if self.questions.is_empty() {
            return Ok(());
        }
        let questions = Vec::from_iter(self.questions.iter().map(Question::to_string));
        Err(FileError::new(table.path(), questions.join(". Also, ")))
    }

    /// The table's own warnings, the notes, and what was assumed here and in `more`.
    pub fn warnings(&self, table: &Table, more: impl IntoIterator<Item = String>) -> Vec<String> {
        let assumed = Vec::from_iter(self.assumed.iter().cloned().chain(more));
        let assumed = (!assumed.is_empty()).then(|| format!("assumed: {}", assumed.join("; ")));
        let remarks = self.notes.iter().cloned().chain(assumed).map(|note| table.remark(note));
        table.warnings.iter().cloned().chain(remarks).collect()
    }
}
