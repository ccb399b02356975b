use std::fmt::{self, Display};
use std::str::FromStr;

use bevy::prelude::Reflect;
use jiff::Timestamp;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

/// An instant in UTC, to the millisecond. As text it is `2025-03-13T07:00:00Z`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct Moment {
    unix_ms: i64,
}

impl Moment {
    /// The start of 1970.
    pub const UNIX_EPOCH: Self = Self { unix_ms: 0 };

    /// The start of a day; `None` if there is no such day.
    pub(crate) fn on_day(year: i32, month: u32, day: u32) -> Option<Self> {
        let (year, month, day) = (year.try_into(), month.try_into(), day.try_into());
        let civil = DateTime::new(year.ok()?, month.ok()?, day.ok()?, 0, 0, 0, 0).ok()?;
        let since_epoch = civil.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0));
        Some(Self::UNIX_EPOCH.plus_seconds(since_epoch.as_secs_f64()))
    }

    /// The moment so much later, held between the years -9999 and 9999.
    pub fn plus_seconds(self, seconds: f64) -> Self {
        let unix_ms = self.unix_ms.saturating_add((1000.0 * seconds).round() as i64);
        let [first, last] = [Timestamp::MIN, Timestamp::MAX].map(|end| 1000 * end.as_second());
        Self { unix_ms: unix_ms.clamp(first, last) }
    }

    /// Negative if `earlier` is in fact later.
    pub fn seconds_since(self, earlier: Self) -> f64 {
        (self.unix_ms - earlier.unix_ms) as f64 / 1000.0
    }

    /// Spelt by a `strftime` pattern.
    pub(crate) fn spelt(self, pattern: &str) -> String {
        self.timestamp().strftime(pattern).to_string()
    }

    fn timestamp(self) -> Timestamp {
        Timestamp::from_millisecond(self.unix_ms).unwrap_or_default()
    }
}

impl Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timestamp().fmt(f)
    }
}

impl FromStr for Moment {
    type Err = String;

    /// ISO 8601. A time with no zone is in UTC.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let parsed = ["", "Z", "T00:00Z"]
            .iter()
            .find_map(|ending| format!("{text}{ending}").parse::<Timestamp>().ok());
        let at = parsed.ok_or(format!("`{text}` is not a time such as 2025-03-13T07:00:00Z"))?;
        Ok(Self::UNIX_EPOCH.plus_seconds(at.as_millisecond() as f64 / 1000.0))
    }
}

impl TryFrom<String> for Moment {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Moment> for String {
    fn from(moment: Moment) -> Self {
        moment.to_string()
    }
}
