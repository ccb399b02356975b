//! What each column of a site list is for, judged by its heading.

use crate::formats::table::{Heading, Meaning};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Name,
    Network,
    Height,
    /// Whether the height is above ground or above sea level.
    Datum,
    Frequency,
    Power,
    Eirp,
    Erp,
    Gain,
    Loss,
    Polarization,
    Azimuth,
    Tilt,
    TiltAzimuth,
    HorizontalBeamwidth,
    VerticalBeamwidth,
    FrontToBack,
    Pattern,
    Enabled,
}

/// `None` if it is of no use, or is the latitude or the longitude.
pub fn role(heading: &Heading) -> Option<Role> {
    let squashed = heading.words.concat();
    let (has, holds) = (|any| heading.has(any), |part| squashed.contains(part));
    let is_beamwidth = holds("beamwidth") || has(&["hpbw", "hbw", "vbw"]);
    let is_power = has(&["power", "pwr", "txpower", "watts"]);
    let is_radiated = |kind| heading.says(kind) && (is_power || has(kind) || squashed == kind[0]);
    Some(match heading.meaning {
        Meaning::Latitude | Meaning::Longitude | Meaning::Time => return None,
        _ if heading.says(&["rx", "receiver", "receive", "received", "input", "uplink"]) => {
            return None;
        }
        Meaning::Name => Role::Name,
        _ if has(&["network", "operator"]) => Role::Network,
        _ if has(&["callsign", "call", "name", "label"]) && !has(&["antenna"]) => Role::Name,
        Meaning::Code => Role::Name,
        _ if heading.is_only(&["above", "datum"]) => Role::Datum,
        _ if has(&["elevation", "elev"]) || heading.says(&["haat"]) || holds("groundheight") => {
            return None;
        }
        _ if has(&["height", "hgt", "agl", "altitude", "alt"])
            || heading.is_only(&["mast", "tower", "m", "ft"]) =>
        {
            Role::Height
        }
        _ if holds("freq") || heading.is_only(&["f", "mhz", "m", "hz"]) => Role::Frequency,
        _ if is_radiated(&["eirp"]) => Role::Eirp,
        _ if is_radiated(&["erp"]) => Role::Erp,
        _ if is_power => Role::Power,
        _ if has(&["gain"]) => Role::Gain,
        _ if has(&["loss", "losses"]) => Role::Loss,
        _ if holds("polari") || has(&["pol"]) => Role::Polarization,
        _ if is_beamwidth && heading.says(&["vertical", "v", "vbw", "el"]) => {
            Role::VerticalBeamwidth
        }
        _ if is_beamwidth => Role::HorizontalBeamwidth,
        _ if holds("tiltazimuth") => Role::TiltAzimuth,
        _ if holds("tilt") => Role::Tilt,
        _ if has(&["azimuth", "bearing", "az", "heading"]) => Role::Azimuth,
        _ if holds("fronttoback") => Role::FrontToBack,
        _ if has(&["pattern"]) => Role::Pattern,
        _ if heading.is_only(&["enabled", "on", "active"]) => Role::Enabled,
        _ => return None,
    })
}

/// Whether these head a list of sites, and not measurements.
pub fn suit(headings: &[Heading]) -> bool {
    let has = |wanted| headings.iter().any(|own| role(own) == Some(wanted));
    let is_survey = headings.iter().any(|own| own.has(&["rssi", "rsrp", "rxlev", "snr"]));
    let has_mast =
        headings.iter().any(|own| own.has(&["antenna", "mast", "tower"]) && role(own).is_some());
    let has_values = headings.iter().any(|own| {
        own.meaning == Meaning::Other && role(own).is_none_or(|role| role != Role::Name)
    });
    !is_survey
        && (has(Role::Frequency) || has(Role::Eirp) || has(Role::Erp) || has_mast || !has_values)
}

/// The unit that a heading gives, in brackets or as its last word, as it is written.
pub fn unit(heading: &Heading, is_known: impl Fn(&str) -> bool) -> Option<&str> {
    let words = |text| str::split(text, |c: char| !c.is_alphanumeric());
    let known = words(&heading.units).chain(words(&heading.name).rev()).find(|word| is_known(word));
    // What stands in brackets is meant as a unit, known or not.
    known.or(Some(heading.units.as_str()).filter(|own| {
        !own.is_empty()
            && crate::formats::units::datum_in(own).is_none()
            && !own.to_lowercase().replace('.', "").contains("rp")
    }))
}
