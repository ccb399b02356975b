//! Text with a few numbers on each line, as older radio tools write it.

use std::fmt::Display;
use std::path::Path;

use super::FileError;

/// A line that is not blank, trimmed.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    number: usize,
    pub text: &'a str,
}

pub fn of(text: &str) -> impl Iterator<Item = Line<'_>> {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
    let lines = (1..)
        .zip(text.lines())
        .map(move |(number, text)| Line { number, text: text.trim_matches(is_blank) });
    lines.filter(|line| !line.text.is_empty())
}

/// Finite, with a decimal point or comma.
pub fn number(word: &str) -> Option<f64> {
    word.replace(',', ".")
        .replace('\u{2212}', "-")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

impl<'a> Line<'a> {
    /// Without SPLAT!'s comments, which start at a semicolon.
    pub fn content(&self) -> &'a str {
        self.text.split(';').next().unwrap_or_default().trim()
    }

    pub fn words(&self) -> Vec<&'a str> {
        self.content().split_whitespace().collect()
    }

    /// Exactly so many numbers. `what` names them for the error.
    pub fn numbers<const N: usize>(&self, path: &Path, what: &str) -> Result<[f64; N], FileError> {
        let numbers: Option<Vec<f64>> = self.words().into_iter().map(number).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            let shown: String = self.text.chars().take(40).collect();
            self.fault(path, format!("`{shown}` should be {what}"))
        })
    }

    pub fn fault(&self, path: &Path, cause: impl Display) -> FileError {
        FileError::at_line(path, self.number, cause)
    }
}
