//! The measured values, as one list for each quantity.

use std::collections::HashMap;

use super::air::Record;
use super::heading::Heading;
use super::infer::{interest, is_generic_value, is_statistic, units_in};
use super::mixed_units::{self, Group};
use super::number::{self, Bound};
use super::vocabulary::is_among;
use super::{Binding, Plan, Role, Row, Table, Tally, codes, first_release, validity};
use crate::color::species::Species;

/// One quantity's values, with the index of each one's record.
pub struct Quantity {
    pub name: String,
    pub units: String,
    pub values: Vec<(usize, f32)>,
    /// Whether it is another figure of a parameter, such as its maximum.
    is_secondary: bool,
}

impl Quantity {
    fn is_empty(&self) -> bool {
        self.values.iter().all(|(_, value)| value.is_nan())
    }
}

/// A column of values, and where its name and its units come from.
#[derive(Clone)]
struct Source {
    column: usize,
    /// The column that names each row's quantity.
    parameter: Option<usize>,
    /// Whether its own heading follows that name.
    is_suffixed: bool,
    /// The column of each row's units.
    units_column: Option<usize>,
    units: String,
    /// Whether those are the user's, and so overrule a column of units.
    are_units_given: bool,
}

/// The one most worth showing is first. What was left out or assumed is added to `warnings`.
pub fn gather(
    table: &Table,
    plan: &Plan,
    records: &[Record],
    warnings: &mut Vec<String>,
) -> Vec<Quantity> {
    let mut reader = Reader::new(table, plan, records);
    sources(table, plan).iter().for_each(|source| reader.read(source));
    warnings.extend(reader.unreadable.warning(table, "Cells taken as missing"));
    warnings.extend(reader.bounded.warning(table, "Readings beyond a limit"));
    warnings.extend(reader.invalid.warning(table, "Readings left out as invalid"));
    warnings.extend(reader.remarks.iter().map(|remark| table.remark(remark)));
    let mut quantities = reader.quantities;
    quantities.sort_by_cached_key(|quantity| {
        (quantity.is_empty(), interest(&quantity.name, &quantity.units), quantity.is_secondary)
    });
    if plan.never_ask { as_first_released(table, plan, records, quantities) } else { quantities }
}

/// Every field that Tropo 0.1 offered, in its order, and then the rest.
fn as_first_released(
    table: &Table,
    plan: &Plan,
    records: &[Record],
    mut current: Vec<Quantity>,
) -> Vec<Quantity> {
    let (fields, mut reader) = (first_release::fields(table), Reader::new(table, plan, records));
    for (index, column) in fields.columns.into_iter().enumerate() {
        reader.read(&Source {
            column,
            parameter: fields.parameter.filter(|_| index == 0),
            is_suffixed: false,
            units_column: fields.units.filter(|_| index == 0),
            units: table.headings[column].units.clone(),
            are_units_given: false,
        });
    }
    let mut all = reader.quantities;
    for quantity in &mut all {
        if let Some(index) = current.iter().position(|namesake| namesake.name == quantity.name) {
            *quantity = current.remove(index);
        }
    }
    all.sort_by_key(|quantity| Species::named(&quantity.name).is_none());
    all.extend(current);
    all
}

fn sources(table: &Table, plan: &Plan) -> Vec<Source> {
    let heading = |column: usize| &table.headings[column];
    let values = Vec::from_iter(plan.all(Role::Value).map(|bound| bound.column));
    // The column that a column of parameters or of units speaks of.
    let main = values.iter().copied().min_by_key(|column| {
        let heading = heading(*column);
        (
            !is_generic_value(heading),
            !heading.units.is_empty(),
            interest(&heading.name, ""),
            &heading.text,
        )
    });
    let parameter = plan.get(Role::Parameter).map(|bound| bound.column);
    let has_several = parameter.is_some_and(|column| {
        table.rows.iter().any(|row| row.text(column) != table.rows[0].text(column))
    });
    let has_statistics = values.iter().any(|column| is_statistic(heading(*column)));

    let mut sources = Vec::new();
    for bound in plan.all(Role::Value) {
        let (column, heading) = (bound.column, heading(bound.column));
        let is_main = Some(column) == main;
        let is_alike = is_main || is_statistic(heading) || is_generic_value(heading);
        let is_of_parameter =
            is_main || has_several && (is_alike || heading.is("aqi", "value daily"));
        // An index is not the pollutant, and is not in its units.
        let is_index = heading.has("aqi aqhi caqi daqi index indice");
        let source = Source {
            column,
            parameter: parameter.filter(|_| is_of_parameter),
            is_suffixed: !is_main || is_index,
            units_column: units_column(table, plan, column, is_alike && !is_index),
            units: if bound.units.is_empty() {
                units_in(heading, false)
            } else {
                bound.units.clone()
            },
            are_units_given: !bound.units.is_empty(),
        };
        // Beside a maximum, the mean is also offered under its own heading.
        let twin = (is_main && parameter.is_some() && has_statistics && !has_several)
            .then(|| Source { parameter: None, ..source.clone() });
        sources.extend([source].into_iter().chain(twin));
    }
    sources
}

/// `is_alike` if the column holds the table's main value, or another figure of the same thing.
fn units_column(table: &Table, plan: &Plan, column: usize, is_alike: bool) -> Option<usize> {
    let subject = |heading: &Heading| {
        let words = heading
            .words
            .iter()
            .filter(|word| !is_among(word, "unit measure measurement reporting value"));
        words.map(String::as_str).collect::<String>()
    };
    let (heading, all) = (&table.headings[column], plan.all(Role::Units).map(|bound| bound.column));
    let (general, particular): (Vec<usize>, Vec<usize>) = all.partition(|units| {
        let subject_of_units = subject(&table.headings[*units]);
        subject_of_units.is_empty()
            || is_among(&subject_of_units, "concentration parameter sample result")
    });
    let named =
        particular.into_iter().find(|units| subject(&table.headings[*units]) == subject(heading));
    // Where `unit` heads several columns, each follows its own values.
    let is_next = |units: &usize| {
        *units > column
            && !plan.all(Role::Value).any(|other| (column + 1..*units).contains(&other.column))
    };
    named.or(match general[..] {
        [only] => Some(only)
            .filter(|_| is_alike || heading.units.is_empty() && interest(&heading.name, "") == 0),
        _ => general.into_iter().find(is_next),
    })
}

/// As they are usually written, where an agency spells them out or in capitals.
fn usual_spelling(units: &str) -> &str {
    match units {
        "PPM" | "Parts per million" => "ppm",
        "PPB" | "Parts per billion" => "ppb",
        "UG/M3" => "µg/m³",
        _ => units,
    }
}

struct Reader<'a> {
    table: &'a Table,
    plan: &'a Plan,
    records: &'a [Record<'a>],
    quantities: Vec<Quantity>,
    /// The columns that have been read, so that none is counted twice.
    done: Vec<usize>,
    unreadable: Tally,
    bounded: Tally,
    invalid: Tally,
    remarks: Vec<String>,
}

impl<'a> Reader<'a> {
    fn new(table: &'a Table, plan: &'a Plan, records: &'a [Record<'a>]) -> Self {
        let [unreadable, bounded, invalid] = Default::default();
        Self {
            table,
            plan,
            records,
            quantities: Vec::new(),
            done: Vec::new(),
            unreadable,
            bounded,
            invalid,
            remarks: Vec::new(),
        }
    }

    /// NaN if it is missing; and the units that follow it in the cell.
    fn value(
        &mut self,
        row: &'a Row,
        column: usize,
        flags: &[&Binding],
        is_counted: bool,
    ) -> (f32, &'a str) {
        let table = self.table;
        let count = |tally: &mut Tally, cause: &str| {
            if is_counted {
                tally.add(|| table.cell_fault(row, column, cause));
            }
        };
        let reading = match number::reading(row.text(column), table.decimal_mark) {
            Ok(Some(reading)) => reading,
            Ok(None) => return (f32::NAN, ""),
            Err(cause) => {
                count(&mut self.unreadable, cause);
                return (f32::NAN, "");
            }
        };
        if flags.iter().any(|flag| validity::rejects(table, flag, row.text(flag.column))) {
            count(&mut self.invalid, "is marked as not valid");
            return (f32::NAN, reading.units);
        }
        let value = match reading.bound {
            Some(Bound::Below) if reading.number > 0.0 => {
                count(&mut self.bounded, "is below a limit, and is taken as half of it");
                reading.number / 2.0
            }
            Some(_) => {
                count(&mut self.bounded, "is beyond a limit, and is taken as the limit");
                reading.number
            }
            None => reading.number,
        };
        (Some(value as f32).filter(|value| value.is_finite()).unwrap_or(f32::NAN), reading.units)
    }

    fn read(&mut self, source: &Source) {
        let heading = &self.table.headings[source.column];
        let is_counted = !self.done.contains(&source.column);
        self.done.push(source.column);
        let flags = validity::of_column(self.table, self.plan, source.column);
        let coded = source.parameter.filter(|_| !self.plan.never_ask);
        let codes = coded.map(|column| codes::of_column(self.table, column)).unwrap_or_default();
        // In the order met.
        let (mut slots, mut groups) = (HashMap::new(), Vec::new());
        for (index, record) in self.records.iter().enumerate() {
            let (value, of_cell) = self.value(record.row, source.column, &flags, is_counted);
            let text = |column: Option<usize>| column.map_or("", |column| record.row.text(column));
            let of_row = text(source.units_column.filter(|_| !source.are_units_given));
            let (parameter, of_code) = codes::look_up(codes, text(source.parameter));
            let of_code = if source.is_suffixed { "" } else { of_code };
            let mut said = [of_cell, of_row, &source.units, of_code].into_iter();
            let units = said.find(|units| !units.is_empty()).unwrap_or_default();
            let slot = *slots.entry((parameter, units)).or_insert_with(|| {
                groups.push(Group { parameter, units, values: Vec::new() });
                groups.len() - 1
            });
            groups[slot].values.push((index, value));
        }
        mixed_units::share(&mut groups);
        if !self.plan.never_ask {
            let remarks = mixed_units::convert(&mut groups, &heading.name, self.records);
            self.remarks.extend(remarks.into_iter().filter(|_| is_counted));
        }
        self.add(source, groups, is_counted);
    }

    fn add(&mut self, source: &Source, groups: Vec<Group>, is_counted: bool) {
        let (heading, earlier) = (&self.table.headings[source.column], self.quantities.len());
        for group in groups.into_iter().filter(|group| !group.values.is_empty()) {
            let has_readings = group.readings().next().is_some();
            let Group { parameter, units, values } = group;
            let mut name = match parameter {
                "" => heading.name.clone(),
                _ if source.is_suffixed => format!("{parameter} {}", heading.name),
                _ => parameter.to_owned(),
            };
            if let Some(namesake) = self.quantities.iter().position(|other| other.name == name) {
                if namesake >= earlier && has_readings && is_counted {
                    self.remarks.push(format!(
                        "the readings of `{name}` are in different units, so they are split \
                        between the fields `{name}` and `{name} [{units}]`"
                    ));
                }
                name = format!("{name} [{units}]");
            }
            self.quantities.push(Quantity {
                name,
                units: usual_spelling(units).to_owned(),
                values,
                is_secondary: source.is_suffixed && !parameter.is_empty(),
            });
        }
    }
}
