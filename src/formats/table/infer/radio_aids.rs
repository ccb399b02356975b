//! Columns that complete a radio's other columns: their units, and a cable's length.

use super::Inference;
use super::radio_units::converted;
use crate::formats::table::heading::Heading;
use crate::formats::table::radio_words::LOSS_RATES;
use crate::formats::table::vocabulary::is_among;
use crate::formats::table::{Binding, Role};

/// The units of a loss that its heading gives for each length of cable.
pub fn loss_rate(heading: &Heading) -> Option<&'static str> {
    let words = heading.words.iter().chain(&heading.bracketed).map(String::as_str);
    let words = Vec::from_iter(words.filter(|word| *word != "db"));
    let is_rate = heading.text.contains('/') || heading.says("per");
    let length = match words[..] {
        [.., "100", unit] => format!("dB/100{unit}"),
        [.., count, _] if count.parse::<u32>().is_ok() => return None,
        [.., unit] if is_rate => format!("dB/{unit}"),
        _ => return None,
    };
    LOSS_RATES.iter().map(|(units, _)| *units).find(|units| *units == length)
}

impl Inference<'_> {
    /// Gives each column of units to the columns that its heading names, or else to the one before.
    pub(super) fn take_units_of_radio(&mut self) {
        let mut columns = Vec::from_iter(self.plan.all(Role::Units).map(|bound| bound.column));
        let given = columns.len();
        columns
            .extend(self.matching(|heading, profile| heading.has("unit") && !profile.is_numeric()));
        for (index, column) in columns.into_iter().enumerate() {
            let words = self.heading(column).words.iter();
            let subject = Vec::from_iter(words.filter(|word| !is_among(word, "unit measure")));
            // A profile leaves out a lone `m`, as the mark of a missing number.
            let cells = self.table.rows.iter().map(|row| row.text(column));
            let cells = Vec::from_iter(cells.filter(|cell| !cell.is_empty()));
            let fits = |bound: &&Binding| {
                let known = cells.iter().filter(|unit| converted(bound.role, 1.0, unit).is_some());
                bound.units_column.is_none()
                    && (bound.role == Role::Height || bound.role.is_of_radio())
                    && 2 * known.count() >= cells.len().max(1)
            };
            let is_named = |bound: &&Binding| {
                let words = &self.heading(bound.column).words;
                !subject.is_empty() && subject.iter().all(|word| words.contains(word))
            };
            let fitting = || self.plan.bindings.iter().filter(fits);
            let mut owners = Vec::from_iter(fitting().filter(is_named).map(|bound| bound.column));
            if owners.is_empty() {
                owners
                    .extend(fitting().map(|bound| bound.column).find(|owner| owner + 1 == column));
            }
            if owners.is_empty() && index < given {
                let heading = &self.heading(column).text;
                self.plan.notes.push(format!(
                    "`{heading}` is not used: it neither names nor follows a column in such units"
                ));
            } else if !owners.is_empty() && index >= given {
                self.bind(Role::Units, column);
            }
            for bound in
                self.plan.bindings.iter_mut().filter(|bound| owners.contains(&bound.column))
            {
                bound.units_column = Some(column);
            }
        }
    }

    /// A loss for each length of cable needs the length.
    pub(super) fn take_cable_length(&mut self) {
        for bound in Vec::from_iter(self.plan.all(Role::Loss).cloned()) {
            let heading = self.heading(bound.column);
            let given = Some(bound.units.as_str()).filter(|units| !units.is_empty());
            let Some(rate) = given.or(loss_rate(heading)).filter(|units| units.contains('/'))
            else {
                continue;
            };
            self.set_units(bound.column, rate);
            self.choose_where(Role::CableLength, |heading, profile| {
                heading.is("length len run", "cable feed tx m ft") && profile.is_numeric()
            });
            if !self.has(Role::CableLength) {
                let answers = vec![
                    self.answer("the whole loss in dB", &[(Role::Loss, bound.column, "dB")]),
                    self.answer("no loss", &[(Role::Ignore, bound.column, "")]),
                ];
                self.set_units(bound.column, "dB");
                let doubt = "is for a length of cable, and no column has the role `cable-length`";
                self.ask(format!("`{}` {doubt}", heading.text), answers);
            }
        }
    }
}
