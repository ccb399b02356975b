//! What Tropo 0.1 took each column for. Its scenes name fields as it named them.

use super::Table;
use super::heading::Heading;
use super::vocabulary::is_among;

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Height,
    Time,
    Station,
    Units,
    Parameter,
    Value,
    Other,
}

fn meaning(heading: &Heading) -> Meaning {
    const HEIGHT: &str = "height alt altitude elevation elev z level hgt";
    const OF_HEIGHT: &str = "m km ft agl asl msl amsl above ground sea site station";
    const STATION: &str = "station site location monitor local";
    const BOOKKEEPING: &str = "code id count percent flag fips num number index aqi mdl row year month \
        day hour offset uncertainty unnamed";
    let mut spaced = String::new();
    for (letter, next) in heading.name.chars().zip(heading.name.chars().skip(1).chain([' '])) {
        spaced.extend(letter.to_lowercase());
        spaced.extend((letter.is_lowercase() && next.is_uppercase()).then_some(' '));
    }
    let words = Vec::from_iter(
        spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()),
    );
    let has = |list: &str| words.iter().any(|word| is_among(word, list));
    let is_only = |first: &str, second: &str| {
        words.iter().all(|word| is_among(word, first) || is_among(word, second))
    };
    let is_coordinate = match (has("lat latitude xlat"), has("lon long lng longitude xlong")) {
        (true, false) => true,
        (false, true) => !has("name term"),
        _ => false,
    };
    let is_unheaded = heading.words.is_empty() && heading.name.starts_with("column ");
    match () {
        () if words.is_empty() || is_unheaded || is_coordinate && words.len() <= 4 => {
            Meaning::Other
        }
        () if has(HEIGHT) && is_only(HEIGHT, OF_HEIGHT) => Meaning::Height,
        () if has("date time timestamp datetime") && !has("zone change end")
            || is_only("t utc step", "") =>
        {
            Meaning::Time
        }
        () if has("unit units") => Meaning::Units,
        () if is_only("parameter pollutant species", "name") && !is_only("name", "") => {
            Meaning::Parameter
        }
        () if is_only(STATION, "name")
            || is_only("sitename", "")
            || is_only(STATION, "id code aqsid poc num") =>
        {
            Meaning::Station
        }
        () if has(BOOKKEEPING) => Meaning::Other,
        () => Meaning::Value,
    }
}

fn columns(table: &Table, wanted: Meaning) -> impl Iterator<Item = usize> {
    (0..table.headings.len()).filter(move |column| meaning(&table.headings[*column]) == wanted)
}

pub fn is_time(heading: &Heading) -> bool {
    meaning(heading) == Meaning::Time
}

pub fn is_named(table: &Table) -> bool {
    columns(table, Meaning::Station).next().is_some()
}

pub fn height_column(table: &Table) -> Option<usize> {
    columns(table, Meaning::Height).next()
}

/// The columns that it made fields of. The first was named, and given units, row by row.
pub struct Fields {
    pub columns: Vec<usize>,
    pub parameter: Option<usize>,
    pub units: Option<usize>,
}

pub fn fields(table: &Table) -> Fields {
    let holds_numbers = |column: &usize| {
        let cells = table.rows.iter().map(|row| table.number(row, *column));
        let filled = cells.filter(|cell| !matches!(cell, Ok(None))).take(200);
        filled.map(|cell| if cell.is_ok() { 1 } else { -1 }).sum::<i32>() >= 0
            && table.rows.iter().any(|row| !row.text(*column).is_empty())
    };
    Fields {
        columns: columns(table, Meaning::Value).filter(holds_numbers).collect(),
        parameter: columns(table, Meaning::Parameter).next(),
        units: columns(table, Meaning::Units).next(),
    }
}
