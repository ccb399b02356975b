//! A table with a row for each day and a column for each hour, brought to a row for each hour.

use std::collections::BTreeMap;

use crate::FileError;
use crate::formats::table::heading::Heading;
use crate::formats::table::vocabulary::is_among;
use crate::formats::table::{Mapping, Row, Table, stamp, validity};
use crate::invalid::grouped;

const MAX_CELLS: usize = 100_000_000;
const HOUR: &str = "h hr hrs he hour hora heure ora stunde uhr uur ending 時 时 시";

/// Twenty-four columns whose headings differ only in a number.
struct Run {
    /// What the headings share, without the word for an hour.
    stem: String,
    /// Whether they say that they are hours, or are only numbers.
    is_of_hours: bool,
    /// 0 or 1.
    first_hour: usize,
    /// In the order of their hours.
    columns: Vec<usize>,
}

impl Run {
    /// `None` unless the columns' numbers are 0 to 23 or 1 to 24.
    fn new(shared: &str, mut numbered: Vec<(usize, usize)>) -> Option<Self> {
        numbered.sort_unstable();
        let first_hour = numbered.first()?.0.min(1);
        if !numbered.iter().map(|(hour, _)| *hour).eq(first_hour..first_hour + 24) {
            return None;
        }
        let tokens = shared.split(|c: char| !c.is_alphanumeric() && c != '.');
        let (hours, others): (Vec<&str>, Vec<&str>) = tokens
            .filter(|token| token.contains(char::is_alphanumeric))
            .partition(|token| is_among(&token.to_lowercase(), HOUR));
        Some(Self {
            stem: others.join(" "),
            is_of_hours: !hours.is_empty() || others.is_empty() || shared.contains(':'),
            first_hour,
            columns: numbered.into_iter().map(|(_, column)| column).collect(),
        })
    }

    fn is_of_flags(&self) -> bool {
        is_among(&self.stem, "V v F f") || Heading::new(&self.stem).has(validity::FLAG)
    }

    fn heading(&self, table: &Table) -> String {
        let name = match self.stem.as_str() {
            "" => "value",
            "V" | "v" => "validity",
            "F" | "f" => "flag",
            stem => stem,
        };
        let first = &table.headings[self.columns[0]];
        if first.units.is_empty() || first.utc_offset().is_some() {
            name.to_owned()
        } else {
            format!("{name} ({})", first.units)
        }
    }
}

fn runs(table: &Table) -> Vec<Run> {
    let mut alike = BTreeMap::<String, Vec<(usize, usize)>>::new();
    let is_digit = |c: char| c.is_ascii_digit();
    for (column, heading) in table.headings.iter().enumerate() {
        let name = heading.name.as_str();
        if name.len() > 60 || heading.words.is_empty() {
            continue;
        }
        // Any of its numbers may be the hour, as in `PM10_H01` and `01:00`.
        let starts =
            name.match_indices(is_digit).filter(|(at, _)| !name[..*at].ends_with(is_digit));
        for (at, _) in starts {
            let after = name[at..].trim_start_matches(is_digit);
            let digits = &name[at..name.len() - after.len()];
            let digits = digits.strip_suffix("00").filter(|hour| hour.len() == 2).unwrap_or(digits);
            let shared = format!("{} {}", &name[..at], after.replace(is_digit, ""));
            alike.entry(shared).or_default().extend(digits.parse().ok().map(|hour| (hour, column)));
        }
    }
    let all = alike.into_iter().filter_map(|(shared, numbered)| Run::new(&shared, numbered));
    all.filter(|run| run.is_of_hours || run.is_of_flags()).collect()
}

fn has_days(table: &Table) -> bool {
    let is_date =
        |text: &str| text.len() >= 8 && stamp::date(text, |word| word == "dmy", 0.0).is_ok();
    table.headings.iter().any(|heading| heading.has("date day datum"))
        || table.rows[0].texts().any(is_date)
}

/// Any other table is left as it is, and so is one whose mapping names an hour's column.
pub fn unfold(mut table: Table, mapping: &Mapping) -> Result<Table, FileError> {
    let mut runs = runs(&table);
    let Some(main) = runs.iter().find(|run| !run.is_of_flags()) else { return Ok(table) };
    let first_hour = main.first_hour;
    let [first, last] = [0, 23].map(|hour| table.headings[main.columns[hour]].clone());
    runs.retain(|run| run.first_hour == first_hour);
    let is_hourly = |column: &usize| runs.iter().any(|run| run.columns.contains(column));
    let texts = table.heading_texts();
    let mut given = mapping.columns.iter().filter_map(|column| column.find(&texts));
    if given.any(|(column, _)| is_hourly(&column)) || !has_days(&table) {
        return Ok(table);
    }
    let span = format!("`{}` to `{}`", first.name, last.name);
    if mapping.never_ask {
        let cause = format!("{span} are shown as fields. Open the file anew to read them as hours");
        table.warnings.push(table.remark(cause));
        return Ok(table);
    }
    let kept = Vec::from_iter((0..texts.len()).filter(|column| !is_hourly(column)));
    if table.rows.len().saturating_mul(24 * (kept.len() + runs.len() + 1)) > MAX_CELLS {
        let most = grouped(MAX_CELLS as u64);
        let cause =
            format!("with a row for each hour, has more than the {most} cells allowed. Split it");
        return Err(FileError::new(table.path(), cause));
    }
    let mut clock = if first_hour == 1 { "hour ending" } else { "hour" }.to_owned();
    if let Some(offset) = first.utc_offset() {
        clock = format!("{clock} (UTC{offset})");
    }
    let mut headings = Vec::from_iter(kept.iter().map(|column| {
        let Heading { name, units, text, .. } = &table.headings[*column];
        if units.is_empty() { text.clone() } else { format!("{name} ({units})") }
    }));
    headings.push(clock);
    headings.extend(runs.iter().map(|run| run.heading(&table)));
    let mut rows = Vec::new();
    for row in std::mem::take(&mut table.rows) {
        // Cells beyond the headings are kept, so that the row is still seen to have slipped.
        let beyond = || row.texts().skip(texts.len()).find(|text| !text.is_empty());
        for hour in 0..24 {
            let clock = format!("{:02}:00", first_hour + hour);
            let cells = (kept.iter().map(|column| row.text(*column)))
                .chain([clock.as_str()])
                .chain(runs.iter().map(|run| row.text(run.columns[hour])))
                .chain(beyond());
            rows.push(Row { line: row.line, cells: cells.collect() });
        }
    }
    table.set_cells(&Row { line: 0, cells: headings.into() }, rows);
    table.geometry = kept.iter().position(|column| Some(*column) == table.geometry);
    if first_hour == 1 {
        let cause =
            format!("{span} are taken as the hours that end then, so the first starts at 00:00");
        table.warnings.push(table.remark(cause));
    }
    Ok(table)
}
