//! A sample of a column's cells.

use std::collections::HashSet;

use crate::formats::table::{Table, number, stamp};

/// So many cells are taken from the top, and as many again from all the rest.
const SAMPLE: usize = 200;

pub struct Profile<'a> {
    /// Those that are not empty or marked as missing.
    pub cells: Vec<&'a str>,
    /// Of those that are numbers, with or without a unit; sorted.
    pub numbers: Vec<f64>,
    /// How many of the numbers have a unit after them.
    pub with_units: usize,
    /// How many cells are readings, or say that there was too little to read.
    pub readings: usize,
}

impl<'a> Profile<'a> {
    pub fn of(table: &'a Table, column: usize) -> Self {
        let mark = table.decimal_mark;
        let filled = |row: &'a super::super::Row| {
            let text = row.text(column);
            let is_filled = !text.is_empty() && number::measure(text, mark) != Ok(None);
            (is_filled && table.check_width(row).is_ok()).then_some(text)
        };
        let mut rows = table.rows.iter();
        let mut cells = Vec::from_iter(rows.by_ref().filter_map(filled).take(SAMPLE));
        let stride = (rows.len() / SAMPLE).max(1) | 1;
        cells.extend(rows.step_by(stride).filter_map(filled));
        let measures = Vec::from_iter(cells.iter().filter_map(|text| {
            // Whichever its comma is, `1,234` is a number.
            let either = |_| number::measure(text, number::DecimalMark::Comma);
            number::measure(text, mark).or_else(either).ok()?
        }));
        let mut numbers = Vec::from_iter(measures.iter().map(|(number, _)| *number));
        numbers.sort_by(f64::total_cmp);
        let is_reading = |text: &&&str| {
            number::reading(text, number::DecimalMark::Comma).is_ok() || number::is_undetected(text)
        };
        Self {
            with_units: measures.iter().filter(|(_, unit)| !unit.is_empty()).count(),
            readings: cells.iter().filter(is_reading).count(),
            cells,
            numbers,
        }
    }

    /// Whether it has cells, and something holds for at least half of them.
    pub fn mostly(&self, holds: impl Fn(&str) -> bool) -> bool {
        !self.cells.is_empty()
            && 2 * self.cells.iter().filter(|text| holds(text)).count() >= self.cells.len()
    }

    /// Whether it has cells, and something holds for them all.
    pub fn all(&self, holds: impl Fn(&str) -> bool) -> bool {
        !self.cells.is_empty() && self.cells.iter().all(|text| holds(text))
    }

    pub fn is_numeric(&self) -> bool {
        !self.numbers.is_empty() && 2 * self.numbers.len() >= self.cells.len()
    }

    pub fn is_of_readings(&self) -> bool {
        self.readings > 0 && 2 * self.readings >= self.cells.len()
    }

    pub fn is_of_text(&self) -> bool {
        !self.cells.is_empty() && !self.is_of_readings()
    }

    pub fn is_whole(&self) -> bool {
        self.numbers.iter().all(|number| number.fract() == 0.0)
    }

    pub fn is_within(&self, least: f64, most: f64) -> bool {
        self.is_numeric() && self.numbers.iter().all(|number| (least..=most).contains(number))
    }

    /// NaN if it has no numbers.
    pub fn median(&self) -> f64 {
        self.numbers.get(self.numbers.len() / 2).copied().unwrap_or(f64::NAN)
    }

    pub fn distinct(&self) -> usize {
        HashSet::<&&str>::from_iter(&self.cells).len()
    }

    /// Whether it holds times of day such as `13:00`.
    pub fn is_of_clocks(&self) -> bool {
        self.mostly(|text| {
            let is_span = text.matches(':').count() > 1 && text.find(':') < Some(3);
            text.contains([':', 'h', 'M', 'm', 'U'])
                && stamp::clock(text, |word| is_span && word == "span", 0.0).is_some()
                && stamp::date(text, |word| word == "dmy", 0.0).is_err()
        })
    }

    /// Whether it holds dates that are spelt out, and not as one number.
    pub fn is_of_dates(&self) -> bool {
        !self.is_of_readings()
            && self.mostly(|text| {
                let is_year = |part: &str| [2, 4].contains(&part.len()) || part.len() >= 8;
                let parts = text.split(|c: char| !c.is_ascii_digit());
                parts.rev().any(is_year) && stamp::date(text, |word| word == "dmy", 0.0).is_ok()
            })
    }
}
