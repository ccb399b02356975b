//! What a column holds, judged by its heading.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Latitude,
    Longitude,
    Height,
    /// A date, a time of day, or both.
    Time,
    Name,
    /// A station's code, or an instrument's number at it.
    Code,
    /// The units of each row's value.
    Units,
    /// What each row's value is of.
    Quantity,
    /// Counts, flags and the like.
    Bookkeeping,
    Other,
}

#[derive(Clone, Debug)]
pub struct Heading {
    /// As written, without its units.
    pub name: String,
    /// What stood in brackets after it.
    pub units: String,
    /// The lowercase words of the name.
    pub words: Vec<String>,
    pub meaning: Meaning,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let text = text
            .split(super::is_blank)
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        let text = text.trim_matches('"');
        let bracketed =
            text.strip_suffix([')', ']', '）']).and_then(|open| open.rsplit_once(['(', '[', '（']));
        let (name, units) =
            bracketed.map_or((text, ""), |(name, units)| (name.trim(), units.trim()));
        let mut spaced = String::new();
        for (letter, next) in name.chars().zip(name.chars().skip(1).chain([' '])) {
            spaced.push(letter);
            spaced.extend((letter.is_lowercase() && next.is_uppercase()).then_some(' '));
        }
        let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let words: Vec<String> = words.map(str::to_lowercase).collect();
        let units = if units == "-" { "" } else { units };
        let mut heading =
            Self { name: name.to_owned(), units: units.to_owned(), words, meaning: Meaning::Other };
        heading.meaning = heading.judge();
        heading
    }

    pub fn has(&self, any: &[&str]) -> bool {
        self.words.iter().any(|word| any.contains(&word.as_str()))
    }

    /// Like [`Self::has`], but also in its brackets, and with dots as in `E.R.P.`
    pub fn says(&self, any: &[&str]) -> bool {
        let text = self.lowercase().replace('.', "");
        self.has(any) || text.split(|c: char| !c.is_alphanumeric()).any(|word| any.contains(&word))
    }

    /// The offset in a heading such as `Time, GMT-05:00`; empty for plain UTC.
    pub fn utc_offset(&self) -> Option<String> {
        let text = self.lowercase().replace(['\u{2212}', '\u{2013}'], "-").replace(' ', "");
        let (_, after) = text.split_once("utc").or_else(|| text.split_once("gmt"))?;
        let digits = after.strip_prefix(['+', '-']).unwrap_or_default();
        let length = digits.bytes().take_while(|byte| b"0123456789:.".contains(byte)).count();
        match length {
            0 => self.says(&["utc", "gmt"]).then(String::new),
            _ => Some(after[..=length].to_owned()),
        }
    }

    fn lowercase(&self) -> String {
        format!("{} ({})", self.name, self.units).to_lowercase()
    }

    /// Whether it has no word but these, and at least one.
    pub fn is_only(&self, all: &[&str]) -> bool {
        !self.words.is_empty() && self.words.iter().all(|word| all.contains(&word.as_str()))
    }

    fn judge(&self) -> Meaning {
        const LATITUDE: &[&str] = &["lat", "latitude", "xlat"];
        const LONGITUDE: &[&str] = &["lon", "long", "lng", "longitude", "xlong"];
        const HEIGHT: &[&str] =
            &["height", "alt", "altitude", "elevation", "elev", "z", "level", "hgt"];
        const OF_HEIGHT: &[&str] = &[
            "m", "km", "ft", "agl", "asl", "msl", "amsl", "above", "ground", "sea", "site",
            "station",
        ];
        const STATION: &[&str] = &["station", "site", "location", "monitor", "local"];
        const BOOKKEEPING: &[&str] = &[
            "code",
            "id",
            "count",
            "percent",
            "flag",
            "fips",
            "num",
            "number",
            "index",
            "aqi",
            "mdl",
            "row",
            "year",
            "month",
            "day",
            "hour",
            "offset",
            "uncertainty",
            "unnamed",
        ];
        match (self.has(LATITUDE), self.has(LONGITUDE)) {
            (true, false) if self.words.len() <= 4 => Meaning::Latitude,
            (false, true) if self.words.len() <= 4 && !self.has(&["name", "term"]) => {
                Meaning::Longitude
            }
            _ if self.has(HEIGHT) && self.is_only(&[HEIGHT, OF_HEIGHT].concat()) => Meaning::Height,
            _ if self.has(&["date", "time", "timestamp", "datetime"])
                && !self.has(&["zone", "change", "end"]) =>
            {
                Meaning::Time
            }
            _ if self.is_only(&["t", "utc", "step"]) => Meaning::Time,
            _ if self.has(&["unit", "units"]) => Meaning::Units,
            _ if self.is_only(&["parameter", "pollutant", "species", "name"])
                && !self.is_only(&["name"]) =>
            {
                Meaning::Quantity
            }
            _ if self.is_only(&[STATION, &["name"]].concat()) || self.is_only(&["sitename"]) => {
                Meaning::Name
            }
            _ if self.is_only(&[STATION, &["id", "code", "aqsid", "poc", "num"]].concat()) => {
                Meaning::Code
            }
            _ if self.has(BOOKKEEPING) || self.words.is_empty() => Meaning::Bookkeeping,
            _ => Meaning::Other,
        }
    }
}
