//! A number as people type it into a field: with any unit of the field's kind, and a decimal comma.

use std::ops::RangeInclusive;

use super::figures;
use crate::coverage::DIPOLE_GAIN_DBI;
use crate::formats::units::datum_in;

/// How a unit relates to the first of its kind.
#[derive(Clone, Copy)]
enum Measure {
    Times(f64),
    Plus(f64),
    /// Decibels over so many of the first.
    Decibels(f64),
}

use Measure::{Decibels, Plus, Times};

/// Units that convert into one another, each with its spellings. The first spelling is the one shown.
const KINDS: &[&[(&[&str], Measure)]] = &[
    &[
        (&["m", "metre", "metres", "meter", "meters"], Times(1.0)),
        (&["km"], Times(1000.0)),
        (&["cm"], Times(0.01)),
        (&["ft", "foot", "feet", "'", "′"], Times(0.3048)),
        (&["mi", "mile", "miles"], Times(1609.344)),
    ],
    &[
        (&["MHz"], Times(1.0)),
        (&["GHz"], Times(1e3)),
        (&["kHz"], Times(1e-3)),
        (&["Hz"], Times(1e-6)),
    ],
    &[
        (&["W", "watt", "watts"], Times(1.0)),
        (&["mW"], Times(1e-3)),
        (&["kW"], Times(1e3)),
        (&["MW"], Times(1e6)),
        (&["µW", "μW", "uW"], Times(1e-6)),
        (&["dBm"], Decibels(1e-3)),
        (&["dBW"], Decibels(1.0)),
    ],
    &[(&["dBi", "dB"], Plus(0.0)), (&["dBd"], Plus(DIPOLE_GAIN_DBI))],
    &[
        (&["m/s"], Times(1.0)),
        (&["km/h", "kph"], Times(1.0 / 3.6)),
        (&["kt", "kts", "kn", "knots"], Times(1852.0 / 3600.0)),
        (&["mph"], Times(0.44704)),
    ],
    &[(&["°", "deg", "degrees"], Times(1.0))],
    &[(&["dBµV/m", "dBμV/m", "dBuV/m", "dBu"], Plus(0.0))],
];

impl Measure {
    fn to_first(self, value: f64) -> f64 {
        match self {
            Times(factor) => value * factor,
            Plus(term) => value + term,
            Decibels(reference) => reference * 10f64.powf(value / 10.0),
        }
    }

    fn of_first(self, value: f64) -> f64 {
        match self {
            Times(factor) => value / factor,
            Plus(term) => value - term,
            Decibels(reference) => 10.0 * (value / reference).log10(),
        }
    }
}

/// The value in the field's own unit, which its suffix starts with. The error is a sentence.
pub fn read(text: &str, suffix: &str, limits: &RangeInclusive<f64>) -> Result<f64, String> {
    let text = text.trim().replace(['\u{2212}', '\u{2013}'], "-");
    let (digits, unit) = split(&text);
    let numbers = readings(digits);
    if numbers.is_empty() {
        return Err(format!("`{text}` is not a number."));
    }
    let (unit, sign) = match (suffix.ends_with("down"), unit.strip_suffix("up")) {
        (true, Some(unit)) => (unit.trim(), -1.0),
        (true, None) => (unit.trim_end_matches("down").trim(), 1.0),
        _ => (unit, 1.0),
    };
    let convert = conversion(unit, suffix.trim())?;
    let values = Vec::from_iter(numbers.into_iter().map(|number| convert(sign * number)));
    let spelt = |value: f64| format!("{}{suffix}", figures(value, 7));
    match Vec::from_iter(values.iter().copied().filter(|value| limits.contains(value)))[..] {
        [value] => Ok(value),
        [] => Err(format!(
            "That is {}, but it must be from {} to {}.",
            spelt(values[0]),
            figures(*limits.start(), 7),
            spelt(*limits.end())
        )),
        _ => Err(format!(
            "`{digits}` could be {} or {}. Type one of those.",
            digits.replace(',', "."),
            digits.replace(',', "")
        )),
    }
}

/// The digits, and the unit after them.
fn split(text: &str) -> (&str, &str) {
    let is_digit_at = |at: usize| {
        text[at..].trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit())
    };
    let ends_number = |(at, c): &(usize, char)| match c {
        '0'..='9' | '.' | ',' | '-' | '+' => false,
        'e' | 'E' | '\'' => !is_digit_at(at + 1),
        _ => !c.is_whitespace(),
    };
    let end = text.char_indices().find(ends_number).map_or(text.len(), |(at, _)| at);
    (text[..end].trim(), text[end..].trim())
}

/// Each number that digits can mean. There are two if a lone comma stands before three digits.
fn readings(digits: &str) -> Vec<f64> {
    let with_marks = |decimal: char, grouping: char| {
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
        let groups =
            Vec::from_iter(whole.split(|c: char| c == grouping || c == '\'' || c.is_whitespace()));
        let lead = groups[0].trim_start_matches(['-', '+']);
        let is_grouped = (1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let point = if fraction.is_empty() { "" } else { "." };
        let number = format!("{}{point}{fraction}", groups.concat()).parse().ok();
        number.filter(|number: &f64| number.is_finite() && (groups.len() == 1 || is_grouped))
    };
    // Fields show a decimal point, so a lone one is never a separator of thousands.
    let by_comma = with_marks(',', '.').filter(|_| digits.contains(','));
    by_comma.into_iter().chain(with_marks('.', ',')).collect()
}

/// From the typed unit into the field's.
fn conversion(typed: &str, suffix: &str) -> Result<impl Fn(f64) -> f64, String> {
    let first_word = |text: &str| text.split_whitespace().next().unwrap_or_default().to_owned();
    let (unit, own_unit) = (first_word(typed), first_word(suffix));
    let rest = typed[unit.len()..].trim();
    let is_rest_said = rest.is_empty()
        || suffix.eq_ignore_ascii_case(typed)
        || datum_in(rest).is_some_and(|datum| datum_in(suffix) == Some(datum));
    let kind = KINDS.iter().find(|kind| kind.iter().any(|(spellings, _)| spellings[0] == own_unit));
    let kind = kind.copied().unwrap_or_default();
    let measure_of = |unit: &str| {
        let spelt = |is_same: &dyn Fn(&str) -> bool| {
            kind.iter().find(|(spellings, _)| spellings.iter().any(|spelling| is_same(spelling)))
        };
        // The letter case matters only between mW and MW.
        let found = spelt(&|spelling| spelling == unit)
            .or_else(|| spelt(&|spelling| spelling.eq_ignore_ascii_case(unit)));
        found.map(|(_, measure)| *measure)
    };
    let measures = match (measure_of(&unit), measure_of(&own_unit)) {
        _ if !is_rest_said => None,
        (Some(from), Some(to)) => Some((from, to)),
        _ if unit.is_empty() || unit.eq_ignore_ascii_case(&own_unit) => {
            Some((Plus(0.0), Plus(0.0)))
        }
        _ => None,
    };
    let (from, to) = measures.ok_or_else(|| {
        let known = Vec::from_iter(kind.iter().map(|(spellings, _)| spellings[0])).join(", ");
        match (known.as_str(), suffix) {
            ("", "") => format!("This field takes a bare number, with no `{typed}`."),
            ("", only) | (only, _) => format!("This field takes {only}, but not `{typed}`."),
        }
    })?;
    // Twelve figures, so that 30 dBm is 1 W exactly.
    Ok(move |number| {
        let value = to.of_first(from.to_first(number));
        format!("{value:.11e}").parse().unwrap_or(value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const POWER_W: RangeInclusive<f64> = 1e-9..=1e9;
    const HEIGHT_M: RangeInclusive<f64> = 0.0..=100_000.0;
    const FREQUENCY_MHZ: RangeInclusive<f64> = 20.0..=20_000.0;

    #[test]
    fn any_unit_of_the_kind_is_converted() {
        for (text, suffix, limits, value) in [
            ("30 dBm", " W", POWER_W, 1.0),
            ("20dbm", " W", POWER_W, 0.1),
            ("160 mW", " W", POWER_W, 0.16),
            ("160 mw", " W", POWER_W, 0.16),
            ("1 MW", " W", POWER_W, 1e6),
            ("1e-3", " W", POWER_W, 0.001),
            ("1 mW", " dBm", -200.0..=100.0, 0.0),
            ("\u{2212}116 dBm", " dBm", -200.0..=100.0, -116.0),
            ("100 ft", " m", HEIGHT_M, 30.48),
            ("100'", " m above ground", HEIGHT_M, 30.48),
            ("100 ft AGL", " m above ground", HEIGHT_M, 30.48),
            ("1,5 km", " m", HEIGHT_M, 1500.0),
            ("1 500", " m", HEIGHT_M, 1500.0),
            ("1,500.5", " m", HEIGHT_M, 1500.5),
            ("1.500,5", " m", HEIGHT_M, 1500.5),
            ("0,125", " m", HEIGHT_M, 0.125),
            (".5", " m", HEIGHT_M, 0.5),
            ("906,875", " MHz", FREQUENCY_MHZ, 906.875),
            ("906.875 MHz", " MHz", FREQUENCY_MHZ, 906.875),
            ("5,800", " MHz", FREQUENCY_MHZ, 5800.0),
            ("906,875 kHz", " MHz", FREQUENCY_MHZ, 906.875),
            ("5.8GHz", " MHz", FREQUENCY_MHZ, 5800.0),
            ("6 dBd", " dBi", -100.0..=100.0, 8.15),
            ("3 dB", " dB", 0.0..=200.0, 3.0),
            ("45 deg", "° electrical", -90.0..=90.0, 45.0),
            ("7 up", "° down", -90.0..=90.0, -7.0),
            ("7° down", "° down", -90.0..=90.0, 7.0),
            ("90%", " %", 0.1..=99.9, 90.0),
            ("36 km/h", " m/s", 0.0..=200.0, 10.0),
        ] {
            assert_eq!(read(text, suffix, &limits), Ok(value), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_taken_says_why() {
        for (text, suffix, limits, words) in [
            ("1,500", " m", HEIGHT_M, "could be 1.500 or 1500"),
            ("30 dBm", " m", HEIGHT_M, "takes m, km, cm, ft, mi, but not `dBm`"),
            ("100 m asl", " m above ground", HEIGHT_M, "not `m asl`"),
            ("100 W ERP", " W", POWER_W, "not `W ERP`"),
            ("6 dBd", " dB", 0.0..=200.0, "takes dB,"),
            (
                "60 GHz",
                " MHz",
                FREQUENCY_MHZ,
                "That is 60000 MHz, but it must be from 20 to 20000 MHz",
            ),
            ("tall", " m", HEIGHT_M, "not a number"),
            ("1,2,3", " m", HEIGHT_M, "not a number"),
            ("", " m", HEIGHT_M, "not a number"),
            ("4 m", "", HEIGHT_M, "bare number"),
        ] {
            let refusal = read(text, suffix, &limits).unwrap_err();
            assert!(refusal.contains(words), "{text}: {refusal}");
        }
    }
}
