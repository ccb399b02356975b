//! Columns that say whether readings are valid, and which readings each speaks of.

use super::heading::Heading;
use super::vocabulary::is_among;
use super::{Binding, Plan, Role, Table};
use crate::color::species::Species;

/// The words that head such a column.
pub const FLAG: &str = "validity valid invalid flag flags qc qa status";
/// The units of a column in which whatever is not 0, `no` or `ok` is a fault.
pub const ZERO_VALID: &str = "zero-valid";
/// The units of a column in which only a word such as `invalid` is a fault.
pub const WORDS: &str = "words";

/// Whether a cell in lower case says in words that its reading is bad.
pub fn is_fault(cell: &str, heading: &Heading) -> bool {
    const FAULTS: &str = "invalid invalidated inv missing rejected void fail failed error fault \
        faulty calibration cal maintenance invalide invalido inválido ungültig";
    let first = cell.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    // A status of `bad` may be the air's.
    is_among(first, FAULTS) || cell == "not valid" || first == "bad" && !heading.has("status")
}

/// Whether a cell in lower case says in words that its reading is good.
pub fn is_sound(cell: &str) -> bool {
    is_among(cell, "valid validated verified ratified v ok good pass passed valide valido válido")
}

pub fn is_no(cell: &str) -> bool {
    is_among(cell, "false f no n") || cell.parse() == Ok(0.0)
}

pub fn is_yes(cell: &str) -> bool {
    is_among(cell, "true t yes y") || cell.parse() == Ok(1.0)
}

/// Whether a cell of this column marks its reading as invalid.
pub fn rejects(table: &Table, bound: &Binding, cell: &str) -> bool {
    let cell = cell.to_lowercase();
    is_fault(&cell, &table.headings[bound.column])
        || if bound.is_in(ZERO_VALID) {
            !(is_no(&cell) || is_sound(&cell) || ["", "-", "na", "none"].contains(&cell.as_str()))
        } else {
            !bound.is_in(WORDS) && (is_no(&cell) || cell.starts_with('-') || cell == "i")
        }
}

/// The words of a heading that say what it is of.
fn subject(heading: &Heading) -> Vec<&str> {
    let words = heading.words.iter().map(String::as_str);
    let is_idle = |word: &str| is_among(word, FLAG) || is_among(word, "is value data quality code");
    words.filter(|word| !is_idle(word)).collect()
}

/// Whether its heading names nothing, as `flag` and `flag.1` do.
pub fn is_general(heading: &Heading) -> bool {
    subject(heading).iter().all(|word| word.parse::<u32>().is_ok())
}

/// Those of `values` that the column `flag` speaks of. Empty if it singles out none.
pub fn owners(table: &Table, flag: usize, values: &[usize]) -> Vec<usize> {
    let heading = &table.headings[flag];
    if is_general(heading) {
        // Where one word heads several columns, each follows its own values.
        let is_namesake =
            |other: &&Heading| other.words.first() == heading.words.first() && is_general(other);
        let is_repeated = table.headings.iter().filter(is_namesake).nth(1).is_some();
        let before = values.iter().copied().filter(|value| *value < flag).max();
        return Vec::from_iter(before.filter(|_| is_repeated));
    }
    let named = subject(heading).concat();
    let is_same = |value: &Heading| subject(value).concat() == named;
    // `no` starts `no_ppb`, but not `no2`.
    let is_started = |value: &Heading| {
        let words = subject(value);
        (1..words.len())
            .any(|end| words[..end].concat() == named && words[end].parse::<u32>().is_err())
    };
    let species = Species::named(&heading.name);
    let is_of_species =
        |value: &Heading| species.is_some() && Species::named(&value.name) == species;
    let tests: [&dyn Fn(&Heading) -> bool; 3] = [&is_same, &is_started, &is_of_species];
    let mut matches = tests.iter().map(|holds| {
        Vec::from_iter(values.iter().copied().filter(|value| holds(&table.headings[*value])))
    });
    matches.find(|found| !found.is_empty()).unwrap_or_default()
}

/// The columns of validity that speak of a column of values.
pub fn of_column<'a>(table: &Table, plan: &'a Plan, column: usize) -> Vec<&'a Binding> {
    let values = plan.all(Role::Value).chain(plan.all(Role::Ignore)).map(|bound| bound.column);
    let values = Vec::from_iter(values);
    let speaks_of_it = |flag: &&Binding| {
        let owners = owners(table, flag.column, &values);
        owners.is_empty() || owners.contains(&column)
    };
    plan.all(Role::Validity).filter(speaks_of_it).collect()
}
