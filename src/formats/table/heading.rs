//! A column's heading, as words.

use super::cells::is_blank;
use super::vocabulary::{self, is_among};
use crate::geo::Above;

/// Words that say nothing about what a column holds.
const FILLER: &str = "of the in de del della di da do du la le d l der des van au";

#[derive(Clone, Debug)]
pub struct Heading {
    /// As written, but on one line, and unlike any other in its table.
    pub text: String,
    /// As written, without its units.
    pub name: String,
    /// What stood in brackets after it.
    pub units: String,
    /// The words of the name, in lower case, and in English where they are known.
    pub words: Vec<String>,
    /// The same, of what stood in brackets.
    pub bracketed: Vec<String>,
    /// Whether a word was translated.
    pub is_foreign: bool,
}

pub fn tidy(text: &str) -> String {
    let words = Vec::from_iter(text.split(is_blank).filter(|word| !word.is_empty()));
    words.join(" ").trim_matches('"').to_owned()
}

pub fn name_and_units(text: &str) -> (&str, &str) {
    let bracketed =
        text.strip_suffix([')', ']', '）']).and_then(|open| open.rsplit_once(['(', '[', '（']));
    bracketed.map_or((text, ""), |(name, units)| (name.trim(), units.trim()))
}

/// Splits a text between each two letters for which `is_divide` holds.
fn split_between(text: &str, is_divide: fn(u8, u8) -> bool) -> impl Iterator<Item = &str> {
    let runs = text.as_bytes().chunk_by(move |a, b| !is_divide(*a, *b));
    runs.filter_map(|run| str::from_utf8(run).ok())
}

/// The words, and whether any was translated.
fn words_of(text: &str) -> (Vec<String>, bool) {
    let mut plain = String::new();
    for letter in deunicode::deunicode(&text.replace(['°', 'º'], " deg ")).chars() {
        // As in E.R.P. and a.s.l.
        let follows_initial = plain.ends_with(|c: char| c.is_ascii_alphabetic())
            && plain.rsplit(|c: char| !c.is_ascii_alphabetic() && c != '\0').next().is_some_and(
                |word| word.rsplit('\0').next().is_some_and(|initial| initial.len() == 1),
            );
        plain.push(if letter == '.' && follows_initial { '\0' } else { letter });
    }
    plain.retain(|c| c != '\0');
    let (mut words, mut is_foreign) = (Vec::new(), false);
    let mut add_known = |word: &str, words: &mut Vec<String>| {
        let meanings = vocabulary::meanings(&word.to_lowercase())?;
        is_foreign |= meanings.iter().any(|meaning| meaning.is_foreign);
        words.extend(meanings.iter().flat_map(|known| known.english.split(' ')).map(String::from));
        Some(())
    };
    let tokens = plain.split(|c: char| !c.is_ascii_alphanumeric());
    let at_digits = |a: u8, b: u8| a.is_ascii_digit() != b.is_ascii_digit();
    for token in tokens.flat_map(|token| split_between(token, at_digits)) {
        if add_known(token, &mut words).is_some() {
            continue;
        }
        for word in split_between(token, |a, b| a.is_ascii_lowercase() && b.is_ascii_uppercase()) {
            if add_known(word, &mut words).is_some() {
                continue;
            }
            // As in `AQSCode`.
            let stem = word.strip_suffix("Code").or(word.strip_suffix("Flag")).unwrap_or(word);
            let parts = [stem, &word[stem.len()..]].into_iter().filter(|part| !part.is_empty());
            words.extend(parts.map(str::to_lowercase));
        }
    }
    if words.len() > 1 {
        words.retain(|word| !is_among(word, FILLER));
    }
    (words, is_foreign)
}

impl Heading {
    pub fn new(text: &str) -> Self {
        /// Longer text is a sentence, whose end says nothing more.
        const MAX_LETTERS: usize = 200;
        let text = tidy(text);
        let (name, units) = name_and_units(&text);
        let (words, is_foreign) = words_of(&String::from_iter(name.chars().take(MAX_LETTERS)));
        let mut heading = Self {
            name: name.to_owned(),
            units: String::new(),
            text: text.clone(),
            words,
            bracketed: Vec::new(),
            is_foreign,
        };
        if units != "-" {
            heading.units = units.to_owned();
            heading.bracketed = words_of(&String::from_iter(units.chars().take(MAX_LETTERS))).0;
        }
        heading
    }

    pub fn set_units(&mut self, units: &str) {
        self.units = units.to_owned();
        self.bracketed = Self::new(&format!("({units})")).bracketed;
    }

    /// Whether its name has any of these words, which are parted by blanks.
    pub fn has(&self, any: &str) -> bool {
        self.words.iter().any(|word| is_among(word, any))
    }

    /// Like [`Self::has`], but also in its brackets.
    pub fn says(&self, any: &str) -> bool {
        self.has(any) || self.bracketed.iter().any(|word| is_among(word, any))
    }

    /// The words of its name that are in none of these lists, and are not numbers.
    pub fn words_beyond<'a>(&'a self, lists: &'a [&str]) -> impl Iterator<Item = &'a str> {
        self.words.iter().map(String::as_str).filter(|word| {
            !lists.iter().any(|list| is_among(word, list)) && word.parse::<u64>().is_err()
        })
    }

    /// Whether its name has one of `keys`, and beside those only `others`.
    pub fn is(&self, keys: &str, others: &str) -> bool {
        self.has(keys) && self.words_beyond(&[keys, others]).next().is_none()
    }

    /// Whether it holds any of these, however it is spaced or punctuated.
    pub fn spells(&self, any: &str) -> bool {
        let mut squashed = self.text.to_lowercase();
        squashed.retain(char::is_alphanumeric);
        any.split_ascii_whitespace().any(|part| squashed.contains(part))
    }

    /// The first unit that it gives, as written: in brackets, or else from the end of its name.
    pub fn unit(&self, is_known: impl Fn(&str) -> bool) -> Option<&str> {
        let tokens = |text| str::split(text, |c: char| !c.is_alphanumeric());
        let written = tokens(&self.units).chain(tokens(&self.name).rev());
        let translated = self.bracketed.iter().chain(self.words.iter().rev()).map(String::as_str);
        written.chain(translated).find(|word| is_known(word))
    }

    /// What it says that a height is measured from.
    pub fn datum(&self) -> Option<Above> {
        let is_above_ground = self.says("above") && self.says("ground surface")
            || self.bracketed.iter().any(|word| word == "ground");
        if self.says("agl") || is_above_ground {
            Some(Above::Ground)
        } else {
            self.says("asl sea geopotential").then_some(Above::SeaLevel)
        }
    }

    /// The offset in a heading such as `Time, GMT-05:00`; empty for plain UTC.
    pub fn utc_offset(&self) -> Option<String> {
        let text = format!("{} ({})", self.name, self.units).to_lowercase();
        let text = text.replace(['\u{2212}', '\u{2013}'], "-").replace(' ', "");
        let (_, after) = text.split_once("utc").or_else(|| text.split_once("gmt"))?;
        let digits = after.strip_prefix(['+', '-']).unwrap_or_default();
        match digits.bytes().take_while(|byte| b"0123456789:.".contains(byte)).count() {
            0 => self.says("utc").then(String::new),
            length => Some(after[..=length].to_owned()),
        }
    }

    /// Whether it speaks of the far end of a link.
    pub fn is_of_receiver(&self) -> bool {
        self.says("rx client input remote mobile handheld portable target destination")
    }

    pub fn is_of_transmitter(&self) -> bool {
        self.says("tx base bs bts ap gateway") && !self.is_of_receiver()
    }

    /// The coordinate that it names, if it names only one.
    pub fn axis(&self) -> Option<Axis> {
        // As in a title such as `Latitude: 44.27`.
        let states_one = self.name.as_bytes().windows(3).any(|three| {
            three[0].is_ascii_digit() && three[1] == b'.' && three[2].is_ascii_digit()
        });
        match (self.has("lat"), self.has("lon")) {
            _ if states_one || self.words.len() > 6 => None,
            (true, false) => Some(Axis::Lat),
            (false, true) if !self.has("name term range wave path") => Some(Axis::Lon),
            _ => None,
        }
    }

    /// The coordinate that it names on a map, whose x goes with the longitude.
    pub fn map_axis(&self) -> Option<Axis> {
        const OTHERS: &str = "coordinates point utm site station sample gps map m km ft wgs etrs \
            epsg zone n s lambert lv rd gk bng tx rx location deg";
        if self.has("easting") || self.is("x east", OTHERS) || self.is("e", "utm coordinates") {
            Some(Axis::Lon)
        } else if self.has("northing")
            || self.is("y north", OTHERS)
            || self.is("n", "utm coordinates")
        {
            Some(Axis::Lat)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Lat,
    Lon,
}

impl Axis {
    /// The negative hemisphere's letter, and the positive one's.
    pub fn sides(self) -> [char; 2] {
        match self {
            Self::Lat => ['S', 'N'],
            Self::Lon => ['W', 'E'],
        }
    }

    /// The same, as words.
    pub fn side_names(self) -> [&'static str; 2] {
        match self {
            Self::Lat => ["south", "north"],
            Self::Lon => ["west", "east"],
        }
    }
}
