//! The error for a setting that is out of range, wherever the setting came from.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

/// A setting that cannot be used, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    path: Vec<String>,
    cause: String,
}

impl Invalid {
    /// `cause` continues a sentence that starts with the field's name.
    pub fn new(field: &str, cause: impl Into<String>) -> Self {
        Self { path: vec![field.to_owned()], cause: cause.into() }
    }

    /// The same fault, seen from the structure or list that holds the field.
    pub fn within(mut self, parent: impl Display) -> Self {
        self.path.insert(0, parent.to_string());
        self
    }

    /// Field names and list indices, outermost first.
    pub fn path(&self) -> &[String] {
        &self.path
    }
}

impl Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, part) in self.path.iter().enumerate() {
            match part.parse::<usize>() {
                Ok(index) => write!(f, "[{index}]")?,
                Err(_) if depth == 0 => write!(f, "{part}")?,
                Err(_) => write!(f, ".{part}")?,
            }
        }
        write!(f, " {}", self.cause)
    }
}

impl std::error::Error for Invalid {}

/// Refuses a value outside `allowed`, NaN included.
pub(crate) fn require<T: PartialOrd + Display>(
    field: &str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<(), Invalid> {
    if allowed.contains(&value) {
        return Ok(());
    }
    let (least, most) = allowed.into_inner();
    Err(Invalid::new(field, format!("is {value}, but must be from {least} to {most}")))
}

/// Adds the name of the enclosing field to a failed check.
pub(crate) trait Within {
    fn within(self, parent: impl Display) -> Self;
}

impl<T> Within for Result<T, Invalid> {
    fn within(self, parent: impl Display) -> Self {
        self.map_err(|invalid| invalid.within(parent))
    }
}

/// A count with thousands separators, for messages.
pub(crate) fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}
