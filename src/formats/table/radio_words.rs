//! The words in a list of sites that say what a radio's antenna is, and whether it is on.

use super::vocabulary::is_among;

/// Whether a cell says that a site is on the air. `None` if it says neither.
pub fn is_on(cell: &str) -> Option<bool> {
    const ON: &str = "1 y yes true on x ja oui si sí sim active activo actif aktiv onair online \
        operational enabled live up inservice enservice testing unknown";
    const OFF: &str = "0 n no false off nein non nee não inactive inactivo inactif inaktiv offair \
        offtheair offline disabled down outofservice horsservice außerbetrieb decommissioned \
        dismantled retired removed cancelled canceled terminated";
    let word = cell.to_lowercase().replace([' ', '-', '_'], "");
    (is_among(&word, ON) || is_among(&word, OFF)).then(|| is_among(&word, ON))
}

/// The kind of antenna that a description such as `Sector 120` names.
pub fn antenna_kind(cell: &str) -> Option<&'static str> {
    const KINDS: [(&str, &str); 5] = [
        ("omni", "omni omnidirectional omnidirectionnelle nondirectional collinear colinear whip"),
        ("sector", "sector sectoral sektor secteur"),
        ("directional", "directional yagi dish panel parabolic horn"),
        ("dipole", "dipole"),
        ("isotropic", "isotropic"),
    ];
    let cell = cell.to_lowercase().replace("non-", "non").replace("non ", "non");
    let has =
        |names: &str| cell.split(|c: char| !c.is_alphabetic()).any(|word| is_among(word, names));
    KINDS.into_iter().find(|(_, names)| has(names)).map(|(kind, _)| kind)
}

/// Each number that starts a word of a description, with the letters after it: `11` and `dBi`.
pub fn figures(cell: &str) -> impl Iterator<Item = (f64, &str)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let starts_word = |at: &usize| *at == 0 || cell[..*at].ends_with([' ', '(']);
    cell.match_indices(is_digit).map(|(at, _)| at).filter(starts_word).filter_map(move |at| {
        let rest = cell[at..].trim_start_matches(|c: char| is_digit(c) || ".,".contains(c));
        let digits = cell[at..cell.len() - rest.len()].trim_end_matches(',').replace(',', ".");
        Some((digits.parse().ok()?, rest.trim_start().split(|c: char| !c.is_alphabetic()).next()?))
    })
}

/// The units of a cable's loss for its length, each with that length in metres.
pub const LOSS_RATES: [(&str, f64); 4] =
    [("dB/100m", 100.0), ("dB/100ft", 30.48), ("dB/m", 1.0), ("dB/ft", 0.3048)];
