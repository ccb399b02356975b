//! Infers each column's role and units from headings and values, around what the user has settled.
//!
//! Every column that could fill a role gets a score, and the best takes it. The order of the
//! columns never decides: a tie between columns that differ is a question.

mod angles;
mod flags;
mod kind;
mod map;
mod measured;
mod names;
mod notation;
mod place;
mod profile;
mod radio;
mod radio_aids;
mod radio_text;
mod radio_units;
mod repeats;
mod time;
mod time_units;

pub(super) use measured::{interest, is_generic_value, is_statistic, units_in};
use profile::Profile;

use super::heading::Heading;
use super::preview::flag;
use super::{Answer, Binding, Column, Mapping, Plan, Question, Role, Table, TableKind, stamp};
use crate::FileError;

/// A question offers at most so many columns.
const MAX_ANSWERS: usize = 6;

struct Inference<'a> {
    table: &'a Table,
    profiles: Vec<Profile<'a>>,
    plan: Plan,
    is_taken: Vec<bool>,
}

/// A column that could fill a role, and how well.
#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    score: i32,
}

/// `needed` is the kind that the caller can use, whatever the table seems to be.
pub fn plan(
    table: &Table,
    mapping: &Mapping,
    needed: Option<TableKind>,
) -> Result<Plan, FileError> {
    if let Some(zone) = mapping.time_zone.as_ref().filter(|zone| stamp::zone(zone, -90.0).is_none())
    {
        let cause = format!(
            "`{zone}` is not a time zone. Give an offset such as -05:00, or a name such as Europe/Paris"
        );
        return Err(FileError::new(table.path(), cause));
    }
    let mut inference = Inference {
        table,
        profiles: (0..table.headings.len()).map(|column| Profile::of(table, column)).collect(),
        is_taken: vec![false; table.headings.len()],
        plan: Plan {
            kind: TableKind::Measurements,
            bindings: Vec::new(),
            crs: mapping.crs.clone().or(table.crs.clone()),
            time_zone: mapping.time_zone.clone(),
            never_ask: mapping.never_ask,
            has_measurements: false,
            questions: Vec::new(),
            assumed: Vec::new(),
            notes: Vec::new(),
        },
    };
    inference.ask_which_sheet();
    inference.take_given(mapping)?;
    inference.infer_kind(mapping.kind, needed);
    inference.infer_place();
    match inference.plan.kind {
        TableKind::Sites => inference.infer_radio(),
        TableKind::Measurements => {
            let is_time_given = inference.has(Role::Time);
            inference.infer_time();
            inference.infer_subjects();
            inference.tell_repeats_apart(!is_time_given);
            inference.settle_time_units();
            inference.take_zone();
            inference.infer_measured();
        }
    }
    inference.plan.bindings.sort_by_key(|bound| bound.column);
    Ok(inference.plan)
}

impl<'a> Inference<'a> {
    fn heading(&self, column: usize) -> &'a Heading {
        &self.table.headings[column]
    }

    fn any_heading(&self, holds: impl Fn(&Heading) -> bool) -> bool {
        self.table.headings.iter().any(holds)
    }

    fn column_of(&self, role: Role) -> Option<usize> {
        self.plan.get(role).map(|bound| bound.column)
    }

    fn has(&self, role: Role) -> bool {
        self.column_of(role).is_some()
    }

    fn bind(&mut self, role: Role, column: usize) {
        self.is_taken[column] = true;
        self.plan.bindings.push(Binding { role, column, units: String::new(), units_column: None });
    }

    fn unbind(&mut self, column: usize) {
        self.is_taken[column] = false;
        self.plan.bindings.retain(|bound| bound.column != column);
    }

    fn binding(&mut self, column: usize) -> Option<&mut Binding> {
        self.plan.bindings.iter_mut().find(|bound| bound.column == column)
    }

    fn set_units(&mut self, column: usize, units: &str) {
        if let Some(bound) = self.binding(column) {
            bound.units = units.trim().to_owned();
        }
    }

    fn take_given(&mut self, mapping: &Mapping) -> Result<(), FileError> {
        let headings = self.table.heading_texts();
        for given in &mapping.columns {
            let fault = |cause: String| {
                FileError::new(self.table.path(), format!("{}: {cause}", flag("column", given)))
            };
            let (column, units) = given.find(&headings).ok_or_else(|| {
                fault(format!("there is no such column. It has: {}", headings.join(", ")))
            })?;
            // `time` is the natural word for a time of day too.
            let is_clock = given.role == Role::Time && self.profiles[column].is_of_clocks();
            let role = if is_clock { Role::Hour } else { given.role };
            if !role.accepts(&units) {
                return Err(fault(match role.units() {
                    [] => format!("`{role}` takes no units"),
                    known => format!("`{units}` must be one of: {}", known.join(", ")),
                }));
            }
            if let Some(earlier) = self.column_of(role).filter(|_| !role.may_repeat()) {
                self.unbind(earlier);
            }
            self.unbind(column);
            self.bind(role, column);
            self.set_units(column, &units);
        }
        Ok(())
    }

    /// The columns with no role yet that `score` admits.
    fn candidates(&self, score: impl Fn(&Heading, &Profile) -> Option<i32>) -> Vec<Candidate> {
        let free = (0..self.is_taken.len()).filter(|column| !self.is_taken[*column]);
        let scored = |column| {
            Some(Candidate { column, score: score(self.heading(column), &self.profiles[column])? })
        };
        free.filter_map(scored).collect()
    }

    fn matching(&self, holds: impl Fn(&Heading, &Profile) -> bool) -> Vec<usize> {
        let all = self.candidates(|heading, profile| holds(heading, profile).then_some(0));
        all.iter().map(|candidate| candidate.column).collect()
    }

    /// The columns that share the highest score.
    fn leaders(candidates: &[Candidate]) -> Vec<usize> {
        let best = candidates.iter().map(|candidate| candidate.score).max();
        let leaders = candidates.iter().filter(|candidate| Some(candidate.score) == best);
        leaders.map(|candidate| candidate.column).collect()
    }

    /// Of columns that would do equally well, one that does not depend on their order.
    fn any_of(&self, columns: &[usize]) -> Option<usize> {
        columns.iter().copied().min_by_key(|column| &self.heading(*column).text)
    }

    /// Gives a role that is still open to the best column, and asks if several are as good.
    fn choose(&mut self, role: Role, candidates: &[Candidate]) -> Option<usize> {
        if self.has(role) {
            return None;
        }
        let leaders = Self::leaders(candidates);
        let first = *leaders.first()?;
        let column = if leaders[1..].iter().all(|other| self.agree(role, first, *other)) {
            self.any_of(&leaders)?
        } else {
            let answers = leaders.iter().take(MAX_ANSWERS).map(|column| {
                self.answer(&format!("`{}`", self.heading(*column).text), &[(role, *column, "")])
            });
            self.ask(format!("several columns could give the {role}"), answers.collect());
            first
        };
        self.bind(role, column);
        Some(column)
    }

    fn choose_where(
        &mut self,
        role: Role,
        holds: impl Fn(&Heading, &Profile) -> bool,
    ) -> Option<usize> {
        let candidates = self.candidates(|heading, profile| holds(heading, profile).then_some(0));
        self.choose(role, &candidates)
    }

    /// Whether two columns say the same, perhaps in different units.
    fn agree(&self, role: Role, first: usize, second: usize) -> bool {
        let is_same = |row: &super::Row| match [first, second]
            .map(|column| self.comparable(role, row, column))
        {
            [Some(a), Some(b)] if [Role::Lat, Role::Lon].contains(&role) => (a - b).abs() < 1e-3,
            [Some(a), Some(b)] if role == Role::Frequency => (a - b).abs() < 1e-6 * a.abs(),
            [Some(a), Some(b)] => (a - b).abs() <= 0.02 * a.abs(),
            _ => row.text(first) == row.text(second),
        };
        self.table.rows.iter().take(1000).all(is_same)
    }

    fn answer(&self, label: &str, columns: &[(Role, usize, &str)]) -> Answer {
        let columns = columns.iter().map(|(role, column, units)| {
            Column::new(*role, &self.heading(*column).text).with_units(units.trim())
        });
        Answer {
            label: label.to_owned(),
            settles: Mapping { columns: columns.collect(), ..Mapping::default() },
        }
    }

    /// The caller goes on with the first answer, which is how the first release read such a table.
    fn ask(&mut self, text: String, answers: Vec<Answer>) {
        match answers.first().filter(|_| self.plan.never_ask) {
            Some(taken) => self.plan.notes.push(format!("{text}. It is read with {}", taken.label)),
            None => self.plan.questions.push(Question { text, answers }),
        }
    }

    /// Asks which units a column is in, and gives the first. Each reading has a label and units.
    fn ask_units(&mut self, bound: &Binding, doubt: &str, readings: &[(&str, &str)]) -> String {
        let answers = readings
            .iter()
            .map(|(label, units)| self.answer(label, &[(bound.role, bound.column, units)]));
        self.ask(format!("`{}` {doubt}", self.heading(bound.column).text), answers.collect());
        readings[0].1.to_owned()
    }

    fn ask_which_sheet(&mut self) {
        if self.table.rival_sheets.is_empty() {
            return;
        }
        let answers = self.table.sheet.iter().chain(&self.table.rival_sheets).map(|sheet| Answer {
            label: format!("`{sheet}`"),
            settles: Mapping { sheet: Some(sheet.clone()), ..Mapping::default() },
        });
        self.ask("holds several tables of places".to_owned(), answers.collect());
    }
}
