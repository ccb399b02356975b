//! How a table would be read, and what is in doubt.

use std::fmt::{self, Display};

use super::{Column, Mapping, Plan, Role, Table, TableKind};

const SHOWN_ROWS: usize = 8;

/// The top of a table, and how it is read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preview {
    /// What its rows are.
    pub kind: TableKind,
    /// Each column's heading. No two are the same.
    pub headings: Vec<String>,
    /// The first eight rows, each with a cell for every heading.
    pub rows: Vec<Vec<String>>,
    /// How many rows it has, sound or not.
    pub row_count: usize,
    /// Every column that is used, with its units. It takes the first answer to each question, so
    /// that reading with it asks nothing that has an answer.
    pub mapping: Mapping,
    /// The headings of the columns that are not used.
    pub unused: Vec<String>,
    /// A workbook's sheets, or an archive's tables.
    pub sheets: Vec<String>,
    /// What must be settled before it is read.
    pub questions: Vec<Question>,
    /// Whether a column is plainly measured, as a pollutant or a received signal is.
    pub has_measurements: bool,
}

impl Preview {
    pub(crate) fn new(table: &Table, plan: &Plan) -> Self {
        let headings = table.heading_texts();
        let columns = plan
            .bindings
            .iter()
            .map(|bound| Column::new(bound.role, &headings[bound.column]).with_units(&bound.units));
        let mapping = Mapping {
            columns: columns.collect(),
            kind: Some(plan.kind),
            crs: plan.crs.clone(),
            time_zone: plan.time_zone.clone(),
            sheet: table.sheet.clone(),
            never_ask: plan.never_ask,
        };
        let mut is_used = vec![false; headings.len()];
        for bound in &plan.bindings {
            is_used[bound.column] = bound.role != Role::Ignore;
        }
        let unused = (0..headings.len())
            .filter(|column| !is_used[*column] && !table.is_padding(*column))
            .map(|column| headings[column].clone());
        let rows = table.rows.iter().take(SHOWN_ROWS);
        Self {
            kind: plan.kind,
            rows: rows
                .map(|row| (0..headings.len()).map(|at| row.text(at).into()).collect())
                .collect(),
            row_count: table.rows.len(),
            mapping,
            unused: unused.collect(),
            sheets: table.sheets.clone(),
            questions: plan.questions.clone(),
            has_measurements: plan.has_measurements,
            headings,
        }
    }
}

/// A doubt about a table. As text it ends with the flags that settle it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Question {
    /// What is in doubt.
    pub text: String,
    /// The plausible readings. Empty if the user must choose columns or a coordinate system.
    pub answers: Vec<Answer>,
}

impl Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        for (index, answer) in self.answers.iter().enumerate() {
            let lead = if index == 0 { ". Give" } else { ", or" };
            write!(f, "{lead} {} for {}", answer.flags(), answer.label)?;
        }
        Ok(())
    }
}

/// One way to settle a [`Question`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// A few words for a button.
    pub label: String,
    pub(super) settles: Mapping,
}

impl Answer {
    /// Settles the question this way.
    pub fn apply(&self, mapping: &mut Mapping) {
        self.settles.columns.iter().for_each(|column| mapping.set(column.clone()));
        mapping.kind = self.settles.kind.or(mapping.kind);
        mapping.sheet = self.settles.sheet.clone().or(mapping.sheet.take());
    }

    /// The same on the command line.
    pub fn flags(&self) -> String {
        let Mapping { columns, kind, sheet, .. } = &self.settles;
        let flags = (columns.iter().map(|column| flag("column", column)))
            .chain(kind.map(|kind| flag("table", kind)))
            .chain(sheet.iter().map(|sheet| flag("sheet", sheet)));
        Vec::from_iter(flags).join(" ")
    }
}

/// Quoted for a shell, if it needs to be.
pub(super) fn flag(name: &str, value: impl Display) -> String {
    let value = value.to_string();
    if value.chars().all(|c| c.is_alphanumeric() || "=:._-/+".contains(c)) {
        format!("--{name} {value}")
    } else if value.contains(['"', '$', '`', '\\', '!']) {
        format!("--{name} '{}'", value.replace('\'', r"'\''"))
    } else {
        format!("--{name} \"{value}\"")
    }
}
