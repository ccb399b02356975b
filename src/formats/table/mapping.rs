//! What has been settled about how to read a table.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Role, heading};
use crate::formats::raster::Crs;

/// The role of one column. As text it is `ROLE=HEADING` or `ROLE=HEADING:UNITS`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Column {
    /// What it is for.
    pub role: Role,
    /// Its heading, in any letter case and with or without its units; or its number, from 1.
    pub heading: String,
    /// Its units, with their sign or datum, as in [`Role::units`]. What they omit is inferred.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub units: String,
}

impl Column {
    /// With its units left to be inferred.
    pub fn new(role: Role, heading: impl Into<String>) -> Self {
        Self { role, heading: heading.into(), units: String::new() }
    }

    /// The same, in these units.
    pub fn with_units(self, units: impl Into<String>) -> Self {
        Self { units: units.into(), ..self }
    }

    /// Whether a table with these headings has this column.
    pub fn fits(&self, headings: &[String]) -> bool {
        self.find(headings).is_some()
    }

    /// Its index and its units. A colon may belong to the heading, so each is tried as the divide.
    pub(super) fn find(&self, headings: &[String]) -> Option<(usize, String)> {
        let whole = self.heading_and_units();
        let divides = whole.rmatch_indices(':').map(|(at, _)| (&whole[..at], &whole[at + 1..]));
        let mut readings = [(whole.as_str(), "")].into_iter().chain(divides);
        readings.find_map(|(name, units)| Some((index_of(name, headings)?, units.trim().into())))
    }

    fn heading_and_units(&self) -> String {
        match self.units.as_str() {
            "" => self.heading.clone(),
            units => format!("{}:{units}", self.heading),
        }
    }
}

fn index_of(wanted: &str, headings: &[String]) -> Option<usize> {
    let folded = heading::tidy(wanted).to_lowercase();
    let only = |part: fn(&str) -> &str| {
        let mut matches =
            (0..headings.len()).filter(|index| part(&headings[*index]).to_lowercase() == folded);
        matches.next().filter(|_| matches.next().is_none())
    };
    let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1);
    (headings.iter().position(|heading| heading == wanted))
        .or_else(|| only(|heading| heading))
        .or_else(|| only(|heading| heading::name_and_units(heading).0))
        .or_else(|| numbered().filter(|index| *index < headings.len()))
}

impl Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.role, self.heading_and_units())
    }
}

impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').filter(|(_, heading)| !heading.trim().is_empty());
        let (role, rest) = parts.ok_or_else(|| {
            format!("`{text}` is not ROLE=HEADING or ROLE=HEADING:UNITS, such as lon=LONG:west")
        })?;
        let role: Role = role.parse()?;
        Ok(match rest.rsplit_once(':') {
            Some((heading, units)) if !units.is_empty() && role.accepts(units.trim()) => {
                Self::new(role, heading.trim_start()).with_units(units)
            }
            _ => Self::new(role, rest.trim()),
        })
    }
}

/// What a table's rows are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TableKind {
    /// Radios.
    Sites,
    /// Values at stations, at scattered points or on a grid.
    Measurements,
}

impl Display for TableKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sites => "sites",
            Self::Measurements => "measurements",
        })
    }
}

impl FromStr for TableKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "sites" | "radios" => Ok(Self::Sites),
            "measurements" | "stations" => Ok(Self::Measurements),
            _ => Err(format!("`{text}` is not a kind of table: give sites or measurements")),
        }
    }
}

/// What the user has settled about a table. The rest is inferred from its headings and values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Mapping {
    /// Of two that conflict, the later holds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<Column>,
    /// What its rows are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<TableKind>,
    /// The coordinate system of its eastings and northings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<Crs>,
    /// The zone of times that name none: an offset such as `-05:00`, or a name such as `Europe/Paris`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    /// A workbook's sheet, or an archive's member.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// For version 1 scenes: a doubt is settled as Tropo 0.1 settled it, with a warning, and the
    /// fields keep the names and the order that they had.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub never_ask: bool,
}

impl Mapping {
    /// Gives a column its role, in place of whatever conflicts with that.
    pub fn set(&mut self, column: Column) {
        self.columns.retain(|other| {
            other.heading != column.heading
                && (other.role != column.role || other.role.may_repeat())
        });
        self.columns.push(column);
    }
}
