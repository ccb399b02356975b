//! Numbers and angles in a cell.

use crate::formats::units;

/// What a table's own numbers show a lone comma or point before three digits to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
    Unknown,
}

/// Whether `mark` parts the digits into thousands, as in `12,345,678`.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(mark);
    let is_lead = |lead: &str| (1..=3).contains(&lead.len()) && !lead.starts_with('0');
    digits.contains(mark)
        && groups.next().is_some_and(is_lead)
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

impl DecimalMark {
    pub fn used_in<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut has_points, mut has_commas) = (false, false);
        for cell in
            cells.map(str::trim).filter(|cell| cell.replace(',', ".").parse::<f64>().is_ok())
        {
            has_points |= cell.contains('.') && !is_grouped(cell, '.');
            has_commas |= cell.contains(',') && !is_grouped(cell, ',');
        }
        match (has_points, has_commas) {
            (true, false) => Self::Point,
            (false, true) => Self::Comma,
            _ => Self::Unknown,
        }
    }
}

/// Without the marks by which spreadsheets keep a cell as text, and with a plain minus.
fn plain(text: &str) -> String {
    let text = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
    text.strip_prefix('\'').unwrap_or(text).replace(['\u{2212}', '\u{2013}'], "-")
}

/// `None` if it is empty or marked as missing. The error continues a sentence about the cell.
pub fn parse(text: &str, mark: DecimalMark) -> Result<Option<f64>, &'static str> {
    const MISSING: [&str; 11] =
        ["", "-", "--", ".", "na", "n/a", "#n/a", "nan", "null", "none", "nd"];
    // Networks write these where they have no reading.
    let present = |number: f64| {
        Some(number)
            .filter(|number| number.is_finite() && ![-999.0, -9999.0, -99_999.0].contains(number))
    };
    if let Some(number) = text.parse().ok().filter(|_| mark != DecimalMark::Comma) {
        return Ok(present(number));
    }
    let mut text = plain(text).to_lowercase();
    if MISSING.contains(&text.as_str()) {
        return Ok(None);
    }
    let spaced = text.replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'], " ");
    let whole = |text: &str, mark: char| text.split(mark).next().unwrap_or_default().to_owned();
    if is_grouped(&whole(&whole(&spaced, '.'), ','), ' ') {
        text = spaced.replace(' ', "");
    }
    let is_sure = |grouping: char, decimal: char| {
        text.contains(decimal) || text.matches(grouping).count() > 1
    };
    let text = if is_grouped(&whole(&text, '.'), ',')
        && (is_sure(',', '.') || mark == DecimalMark::Point)
    {
        text.replace(',', "")
    } else if is_grouped(&whole(&text, ','), '.')
        && (is_sure('.', ',') || mark == DecimalMark::Comma)
    {
        text.replace('.', "").replace(',', ".")
    } else if is_grouped(&text, ',') && mark == DecimalMark::Unknown {
        return Err(
            "could have a decimal comma or a thousands separator. Write it with a decimal point, or with no separator",
        );
    } else {
        text.replace(',', ".")
    };
    text.parse().map(present).map_err(|_| "is not a number")
}

/// A number and the unit after it, which may be empty.
pub fn measure(text: &str, mark: DecimalMark) -> Result<Option<(f64, &str)>, &'static str> {
    let (digits, unit) = match text.strip_suffix(['\'', '′', '’']) {
        Some(digits) => (digits.trim(), "ft"),
        None => units::split(text),
    };
    match parse(digits, mark) {
        Ok(Some(number)) => Ok(Some((number, unit))),
        Ok(None) if !digits.is_empty() || unit == "m" => Ok(None),
        _ => Ok(parse(text, mark)?.map(|number| (number, ""))),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Below,
    Above,
}

/// A measured value, such as `12`, `<0.5` or `41 µg/m³`.
pub struct Reading<'a> {
    pub number: f64,
    /// Which side of the number the truth lies on, if the number is only a limit.
    pub bound: Option<Bound>,
    pub units: &'a str,
}

/// Only known units may follow the number, so that `1 Road` is none.
pub fn reading(text: &str, mark: DecimalMark) -> Result<Option<Reading<'_>>, &'static str> {
    let (bound, text) = match (text.strip_prefix(['<', '≤']), text.strip_prefix(['>', '≥'])) {
        (Some(limit), _) => (Some(Bound::Below), limit.trim_start_matches(['=', ' '])),
        (_, Some(limit)) => (Some(Bound::Above), limit.trim_start_matches(['=', ' '])),
        _ => (None, text),
    };
    let (number, units) = match parse(text, mark) {
        Ok(number) => (number, ""),
        Err(cause) => {
            let start = text.find(|c: char| c.is_alphabetic() || "°%".contains(c));
            let (digits, units) = text.split_at(start.filter(|start| *start > 0).ok_or(cause)?);
            (
                parse(digits.trim(), mark)?,
                Some(units).filter(|units| units::is_known(units)).ok_or(cause)?,
            )
        }
    };
    Ok(number.map(|number| Reading { number, bound, units }))
}

/// Whether a cell says that there was too little to measure, without giving the limit.
pub fn is_undetected(text: &str) -> bool {
    let word = text.trim_start_matches(['<', ' ']);
    ["lod", "loq", "mdl", "dl", "bdl", "bld", "n.d."]
        .iter()
        .any(|known| word.eq_ignore_ascii_case(known))
}

/// In capitals, with a letter for each hemisphere's name and with no letters as marks.
fn with_plain_marks(text: &str) -> String {
    let mut text = plain(text).to_uppercase().replace(',', ".");
    for side in ["NORTH", "SOUTH", "EAST", "WEST"] {
        text = text.replace(side, &side[..1]);
    }
    text = text.replace("DEG", "°");
    // As in `44d16m14s`, whose `s` is not the south.
    if let Some((degrees, rest)) = text.split_once('D')
        && let Some((minutes, rest)) = rest.split_once('M')
    {
        let has_seconds = rest.contains(|c: char| c.is_ascii_digit());
        text = format!("{degrees} {minutes} {}", rest.replacen('S', " ", usize::from(has_seconds)));
    }
    // As in `44-16-14.0N`.
    let (sign, size) = text.split_at(usize::from(text.starts_with('-')));
    if size.matches('-').count() == 2 {
        text = format!("{sign}{}", size.replace('-', " "));
    }
    text.trim().to_owned()
}

/// Decimal degrees, or degrees, minutes and seconds, with a sign or one of `sides`: the negative
/// and the positive hemisphere's letter.
pub fn angle(text: &str, sides: [char; 2]) -> Result<f64, &'static str> {
    const FAULT: &str = "is not an angle in degrees, such as -71.3033 or 71°18'12\"W";
    if let Some(degrees) = text.parse().ok().filter(|degrees: &f64| degrees.is_finite()) {
        return Ok(degrees);
    }
    let text = with_plain_marks(text);
    let side = sides.into_iter().find(|side| text.starts_with(*side) || text.ends_with(*side));
    let signed = text.trim_matches(|c: char| Some(c) == side || c.is_whitespace());
    let unsigned = signed.trim_start_matches(['-', '+']);
    let is_mark = |c: char| c.is_whitespace() || "°º˚'\"′″’”:".contains(c);
    let parts = unsigned
        .split(is_mark)
        .filter(|part| !part.is_empty())
        .map(|part| part.parse::<f64>().ok());
    let parts: Vec<f64> = parts.collect::<Option<_>>().ok_or(FAULT)?;
    let (_, whole) = parts.split_last().ok_or(if text.is_empty() { "is empty" } else { FAULT })?;
    let is_sound = parts.len() <= 3
        && parts[0] >= 0.0
        && parts[0].is_finite()
        && whole.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|part| (0.0..=60.0).contains(part));
    if !is_sound || signed.starts_with('-') && side == Some(sides[1]) {
        return Err(FAULT);
    }
    let degrees: f64 =
        parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum();
    Ok(if signed.starts_with('-') || side == Some(sides[0]) { -degrees } else { degrees })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_are_read_by_the_tables_own_habit_and_never_guessed() {
        use DecimalMark::{Comma, Point, Unknown};
        for (text, mark) in [
            ("1,234", Point),
            ("1.234", Comma),
            ("1 234", Unknown),
            ("1.234,0", Unknown),
            ("1,234e3", Comma),
        ] {
            assert_eq!(parse(text, mark), Ok(Some(1234.0)), "{text}");
        }
        assert_eq!(parse("\u{2212}0,125", Unknown), Ok(Some(-0.125)));
        assert_eq!([parse("N/A", Point), parse("-9999", Point)], [Ok(None); 2]);
        assert!(parse("1,234", Unknown).is_err() && parse("12 kg", Point).is_err());
        assert_eq!(DecimalMark::used_in(["1,234", "Chico, CA", "44,5"].into_iter()), Comma);
    }

    #[test]
    fn angles_are_read_in_every_usual_form() {
        for text in
            ["-71.5125", "71,5125 W", "W71 30.75", "71°30′45″W", "-71:30:45", "71º 30' 45\" w"]
        {
            assert!((angle(text, ['W', 'E']).unwrap() + 71.5125).abs() < 1e-9, "{text}");
        }
        for text in ["71.5 N", "-71.5 E", "71 75", "71.5 30", ""] {
            assert!(angle(text, ['W', 'E']).is_err(), "{text}");
        }
    }
}
