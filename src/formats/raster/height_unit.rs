use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub(super) const FOOT_M: f64 = 0.3048;
pub(super) const US_SURVEY_FOOT_M: f64 = 1200.0 / 3937.0;

/// The unit of the heights in an elevation file. It is parsed from a symbol or a name, such as
/// `ft` or `US survey foot`, and displayed as its symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HeightUnit {
    /// `m`
    Metres,
    /// `dm`
    Decimetres,
    /// `cm`
    Centimetres,
    /// `mm`
    Millimetres,
    /// `km`
    Kilometres,
    /// `ft`, of 0.3048 m.
    Feet,
    /// `us-ft`, of 1200/3937 m.
    UsSurveyFeet,
}

impl HeightUnit {
    /// Its length.
    pub fn metres(self) -> f64 {
        match self {
            Self::Metres => 1.0,
            Self::Decimetres => 0.1,
            Self::Centimetres => 0.01,
            Self::Millimetres => 0.001,
            Self::Kilometres => 1000.0,
            Self::Feet => FOOT_M,
            Self::UsSurveyFeet => US_SURVEY_FOOT_M,
        }
    }

    fn of_word(word: &str) -> Option<Self> {
        let singular = word.strip_suffix('s').unwrap_or(word).replace("meter", "metre");
        Some(match singular.as_str() {
            "m" | "metre" | "metro" | "metri" | "metren" | "masl" | "mamsl" | "mnap" => {
                Self::Metres
            }
            "dm" | "decimetre" | "dezimetre" => Self::Decimetres,
            "cm" | "centimetre" | "zentimetre" => Self::Centimetres,
            "mm" | "millimetre" => Self::Millimetres,
            "km" | "kilometre" => Self::Kilometres,
            "ft" | "foot" | "feet" | "intft" | "ftintl" | "internationalfeet" => Self::Feet,
            "ftu" | "usft" | "sft" | "footu" | "usfeet" | "usfoot" => Self::UsSurveyFeet,
            "ussurveyfeet" | "ussurveyfoot" => Self::UsSurveyFeet,
            _ => return None,
        })
    }
}

impl FromStr for HeightUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = deunicode::deunicode(text).to_lowercase().replace('.', "");
        let words = Vec::from_iter(plain.split(|c: char| !c.is_alphanumeric()));
        // `m/s`, `m s-1` and `0.1 m` are not this unit, but `m above sea level` and `ft NAVD88` are.
        let is_compound = plain.contains(['/', '^', '*'])
            || plain.contains("-1")
            || plain.trim_start().starts_with(|c: char| c.is_ascii_digit());
        match words.iter().find_map(|word| Self::of_word(word)) {
            Some(Self::Feet) if words.contains(&"us") || words.contains(&"survey") => {
                Ok(Self::UsSurveyFeet)
            }
            Some(unit) if !is_compound => Ok(unit),
            _ => Err(format!(
                "`{text}` is not a unit of height. Give m, dm, cm, mm, km, ft or us-ft"
            )),
        }
    }
}

impl fmt::Display for HeightUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Metres => "m",
            Self::Decimetres => "dm",
            Self::Centimetres => "cm",
            Self::Millimetres => "mm",
            Self::Kilometres => "km",
            Self::Feet => "ft",
            Self::UsSurveyFeet => "us-ft",
        })
    }
}

pub(super) fn metres_in(unit: &str) -> Option<f64> {
    unit.parse().ok().map(HeightUnit::metres)
}
