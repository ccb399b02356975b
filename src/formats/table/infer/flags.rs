//! Which columns say whether readings are valid.

use std::collections::BTreeSet;

use super::Inference;
use super::measured::is_value;
use crate::formats::table::Role;
use crate::formats::table::heading::Heading;
use crate::formats::table::validity::{self, FLAG, is_fault, is_no, is_sound, is_yes};

/// A column with more different cells than this holds no flags.
const MAX_MARKS: usize = 100;

/// The units of a column with these different cells, if it is plain what they mean.
fn notation(heading: &Heading, marks: &BTreeSet<String>) -> Option<&'static str> {
    let is_plain = |mark: &String| {
        is_yes(mark) || is_no(mark) || is_sound(mark) || is_fault(mark, heading) || mark == "-1"
    };
    let is_lettered =
        marks.contains("v") && marks.iter().all(|mark| ["v", "n", "i"].contains(&mark.as_str()));
    if heading.has("invalid") {
        marks.iter().all(is_plain).then_some(validity::ZERO_VALID)
    } else if is_lettered
        || heading.has("validity")
        || heading.has("valid") && marks.iter().all(is_plain)
    {
        Some("")
    } else {
        marks.iter().any(|mark| is_fault(mark, heading)).then_some(validity::WORDS)
    }
}

impl Inference<'_> {
    pub(super) fn infer_validity(&mut self) {
        let mut values =
            self.matching(|heading, profile| is_value(heading, profile) && !heading.has(FLAG));
        let given = self.plan.all(Role::Value).chain(self.plan.all(Role::Ignore));
        values.extend(given.map(|bound| bound.column));
        let flags = self.matching(|heading, profile| {
            heading.has(FLAG)
                && !heading.has("count percent number hour day date time")
                && profile.is_whole()
        });
        for column in flags {
            let (heading, marks) = (self.heading(column), self.marks(column));
            let is_placed = validity::is_general(heading)
                || values.len() == 1
                || !validity::owners(self.table, column, &values).is_empty();
            let notation = notation(heading, &marks).filter(|_| !marks.is_empty());
            if let Some(units) = notation.filter(|_| is_placed) {
                self.bind(Role::Validity, column);
                self.set_units(column, units);
            } else if notation.is_some() || heading.has("flag flags qc qa") {
                self.warn_of_flags(column, &marks);
            }
        }
    }

    /// Its different cells, in lower case. A fault may be too rare for a sample to hold it.
    fn marks(&self, column: usize) -> BTreeSet<String> {
        let mut cells = BTreeSet::new();
        for row in &self.table.rows {
            cells.insert(row.text(column));
            if cells.len() > MAX_MARKS {
                break;
            }
        }
        cells.into_iter().filter(|cell| !cell.is_empty()).map(str::to_lowercase).collect()
    }

    /// Says nothing if every row is marked alike, or as good.
    fn warn_of_flags(&mut self, column: usize, marks: &BTreeSet<String>) {
        let rows = &self.table.rows;
        let varies = rows.iter().any(|row| row.text(column) != rows[0].text(column));
        if !varies || marks.iter().all(|mark| is_sound(mark)) {
            return;
        }
        let heading = &self.heading(column).text;
        let [zero_valid, zero_invalid] = [validity::ZERO_VALID, "zero-invalid"]
            .map(|units| super::flag("column", format!("validity={heading}:{units}")));
        self.plan.notes.push(format!(
            "`{heading}` flags some readings, and they are all shown. Give {zero_valid} to keep \
            only those with 0 or no flag, or {zero_invalid} to leave out those with 0"
        ));
    }
}
