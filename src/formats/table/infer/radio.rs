//! Which columns describe a radio.

use super::profile::Profile;
use super::radio_aids::loss_rate;
use super::{Candidate, Inference};
use crate::formats::table::Role;
use crate::formats::table::heading::Heading;
use crate::formats::table::vocabulary::is_among;
use crate::formats::units;
use crate::geo::Above;

/// Words that change nothing about what a radio's column holds.
pub const NEUTRAL: &str = "m ft km hz khz mhz ghz w kw mw db dbi dbd dbm dbw dbkw deg tx antenna site \
    station radio rf base bs ap gateway repeater node sector cell value";
/// A column with a word that is not expected scores below this.
const SURE: i32 = 50;

/// The words of a role's headings.
struct Wording {
    keys: &'static str,
    /// These may stand beside a key.
    expected: &'static str,
    /// With these it is something else.
    denied: &'static str,
}

fn wording(role: Role) -> Wording {
    let (keys, expected, denied) = match role {
        Role::Frequency => (
            "frequency",
            "output center centre carrier assigned operating channel main",
            "sample tone ctcss dcs offset shift update report reporting collection measurement \
            inspection maintenance visit step tolerance stability mains beacon polling",
        ),
        Role::Power => (
            "power",
            "output conducted max nominal level setting",
            "emergency backup solar battery consumption supply source mains ac dc panel draw erp \
            eirp generator density reflected factor radiated",
        ),
        Role::Erp => ("erp", "power max horizontal vertical h v effective radiated", ""),
        Role::Eirp => ("eirp", "power max effective radiated isotropic", ""),
        Role::Gain => {
            ("gain", "max peak", "amplifier amp lna preamp height processing diversity elevation")
        }
        Role::Loss => (
            "loss",
            "cable system total connector connectors feed duplexer combiner filter jumper other misc",
            "path return free rain clutter body building penetration packet foliage fade per",
        ),
        Role::Azimuth => (
            "azimuth direction",
            "true main beam",
            "tilt wind search beamwidth width lat lon magnetic",
        ),
        Role::Tilt => (
            "tilt uptilt",
            "down up mechanical electrical total beam angle m e",
            "azimuth direction panel solar",
        ),
        Role::FrontToBack => ("back", "front to ratio", ""),
        _ => ("", "", ""),
    };
    Wording { keys, expected, denied }
}

/// Above [`SURE`] if it has no words but the expected ones.
fn worded(heading: &Heading, known: &[&str]) -> i32 {
    let is_clean = heading.words_beyond(&[known, &[NEUTRAL]].concat()).next().is_none();
    2 * SURE * i32::from(is_clean) + 2 * i32::from(heading.is_of_transmitter())
}

pub fn is_ground(heading: &Heading) -> bool {
    let is_of_site =
        heading.has("site station ground base") && heading.has("height altitude level asl");
    (heading.has("elevation") || is_of_site)
        && !heading.has("antenna mast tower angle beamwidth pattern")
        && heading.datum() != Some(Above::Ground)
        && !heading.says("deg")
}

pub fn height_score(heading: &Heading, profile: &Profile) -> Option<i32> {
    const OF_ANTENNA: i32 = 10;
    const OF_TOWER: i32 = 6;
    const KEYS: &str = "height altitude elevation agl asl mast tower";
    const EXPECTED: &str = "above ground sea level mean rc rad radiation center centre cable point gps \
        mount mounting install installation horizontal vertical h z max maximum to raat";
    const DENIED: &str = "haat clutter tree trees canopy building roof obstacle effective angle id \
        number count type owner name distance gain ceiling cloud fence";
    let is_center =
        heading.has("rad radiation height") && heading.has("center centre") || heading.has("raat");
    let is_keyed = heading.has("height altitude elevation agl asl")
        || is_center
        || heading.is("mast tower", "m ft")
        || heading.is("h z antenna rc", "m ft tx")
            && heading.unit(|unit| units::metres_per(unit).is_some()).is_some();
    let is_haat = heading.has("mean") && heading.has("ground");
    if !is_keyed
        || heading.says(DENIED)
        || heading.says("deg")
        || is_haat
        || is_ground(heading)
        || heading.is_of_receiver()
        || !profile.is_numeric()
    {
        return None;
    }
    let is_of_antenna = is_center || heading.has("antenna rc") || heading.is_of_transmitter();
    let rank = match heading.datum() {
        Some(Above::SeaLevel) if is_of_antenna => 7,
        Some(Above::SeaLevel) => 3,
        None if heading.has("altitude elevation z") => 2 + i32::from(is_of_antenna),
        _ if is_of_antenna => OF_ANTENNA,
        _ if heading.has("tower") => OF_TOWER,
        Some(Above::Ground) => 9,
        None if heading.has("mast") => 8,
        None => OF_TOWER,
    };
    let wording = worded(heading, &[KEYS, EXPECTED]);
    if wording < SURE && rank == OF_ANTENNA {
        // As good as a tower's height, so that a choice between the two is a question.
        return Some(2 * SURE + 4 * OF_TOWER);
    }
    Some(wording + 4 * rank - i32::from(heading.has("vertical max")))
}

fn is_width(heading: &Heading) -> bool {
    heading.has("beamwidth")
        || heading.has("beam") && heading.has("width")
        || heading.is("bw", "h v horizontal vertical") && heading.words.len() > 1
}

/// Whether it heads a tilt that counts upwards.
pub fn is_elevation_angle(heading: &Heading) -> bool {
    heading.has("elevation el")
        && heading.says("angle deg")
        && heading.is("elevation el", &format!("angle beam mechanical {NEUTRAL}"))
}

fn score(role: Role, heading: &Heading, profile: &Profile) -> Option<i32> {
    let Wording { keys, expected, denied } = wording(role);
    let has_unit =
        |known: &str| heading.unit(|unit| is_among(&unit.to_lowercase(), known)).is_some();
    let is_vertical = heading.says("vertical v el elevation");
    let is_keyed = match role {
        Role::Height => return height_score(heading, profile),
        Role::Frequency if heading.is("f mhz ghz output tx", "") && profile.median() > 1.0 => {
            let is_in_hertz = has_unit("khz mhz ghz")
                || heading.units.is_empty() && !profile.is_whole() && profile.median() > 28.0;
            return (is_in_hertz && !heading.is_of_receiver()).then_some(2 * SURE - 1);
        }
        Role::Frequency if heading.is("band channel", "mhz ghz") && has_unit("mhz ghz") => true,
        // A rate of sampling, whatever it is called.
        Role::Frequency => heading.has(keys) && !(has_unit("hz") && profile.median() < 1e5),
        Role::Power if heading.is("w kw dbm tx output", "p") && has_unit("w kw mw dbm dbw") => {
            return Some(2 * SURE - 1);
        }
        Role::Erp if heading.is("par pra", "max") => has_unit("w kw dbw"),
        Role::Erp if heading.has("radiated") && heading.has("power") => {
            !heading.says("eirp isotropic")
        }
        Role::Eirp if heading.has("isotropic") && heading.has("power") => true,
        Role::Erp | Role::Eirp => heading.has(keys) || heading.has("power") && heading.says(keys),
        Role::Gain => heading.has(keys) || heading.is("antenna dbi dbd", "") && has_unit("dbi dbd"),
        Role::Tilt if is_elevation_angle(heading) => {
            return (profile.is_numeric() && !heading.is_of_receiver()).then_some(2 * SURE - 5);
        }
        Role::Loss if heading.has(keys) && loss_rate(heading).is_some() => {
            return (profile.is_numeric() && !heading.is_of_receiver()).then_some(2 * SURE);
        }
        Role::TiltAzimuth => heading.has("tilt") && heading.has("azimuth direction"),
        Role::HorizontalBeamwidth => is_width(heading) && !is_vertical,
        Role::VerticalBeamwidth => is_width(heading) && is_vertical,
        Role::FrontToBack => {
            heading.has("front") && heading.has("back") || heading.text.starts_with("F/B")
        }
        _ => heading.has(keys),
    };
    // A bad cell in a short list must not hide the column.
    let is_sound = profile.is_numeric()
        || !profile.numbers.is_empty()
        || role == Role::Azimuth
            && heading.has("azimuth")
            && profile.mostly(|text| units::compass_deg(text).is_some())
        || !profile.cells.is_empty()
            && heading.is(keys, NEUTRAL)
            && profile.mostly(|text| text.contains(|c: char| c.is_ascii_digit()));
    if !is_keyed || !is_sound || heading.says(denied) || heading.is_of_receiver() {
        return None;
    }
    const SHAPES: &str = "par pra band beamwidth beam width bw horizontal vertical h v az azimuth el elevation tilt direction f b";
    let others = if keys.is_empty() || !heading.has(keys) { SHAPES } else { "" };
    let is_second_best =
        heading.has("max vertical v band direction") && role != Role::VerticalBeamwidth;
    Some(
        worded(heading, &[keys, expected, others]) + i32::from(heading.has("antenna output"))
            - 3 * i32::from(is_second_best),
    )
}

impl Inference<'_> {
    pub(super) fn radio_candidates(&self, role: Role) -> Vec<Candidate> {
        self.candidates(|heading, profile| score(role, heading, profile))
    }

    pub(super) fn infer_radio(&mut self) {
        use Role::*;
        self.take_height();
        self.take_parts_of_sum(Loss, "total system");
        self.take_parts_of_sum(Tilt, "total");
        let erps = self.radio_candidates(Erp);
        let is_polarized =
            |candidate: &Candidate| self.heading(candidate.column).says("horizontal vertical h v");
        if !self.has(Erp) && erps.len() == 2 && erps.iter().any(is_polarized) {
            erps.iter().for_each(|candidate| self.bind(Erp, candidate.column));
        }
        let is_power_given = self.has(Power) && !self.has(Erp) && !self.has(Eirp);
        let roles = [
            Frequency,
            Erp,
            Eirp,
            Power,
            Gain,
            Loss,
            TiltAzimuth,
            HorizontalBeamwidth,
            VerticalBeamwidth,
            Azimuth,
            Tilt,
            FrontToBack,
        ];
        for role in roles.into_iter().filter(|role| !(is_power_given && [Erp, Eirp].contains(role)))
        {
            self.take_best(role, &self.radio_candidates(role));
        }
        if self.has_fcc_columns() || self.has(Erp) {
            self.choose_where(Frequency, |heading, profile| {
                heading.is("channel", "rf tv fm number station") && profile.is_within(2.0, 300.0)
            });
        }
        self.choose_where(Polarization, |heading, profile| {
            heading.has("polarization") && !heading.is_of_receiver() && !profile.cells.is_empty()
        });
        self.take_pattern();
        self.take_switch();
        self.take_cable_length();
        self.take_units_of_radio();
        self.infer_names_of_sites();
        self.settle_radio_units();
    }

    /// Chooses a column, and says so if its heading has words that were not expected.
    fn take_best(&mut self, role: Role, candidates: &[Candidate]) {
        let is_sure = candidates.iter().any(|candidate| candidate.score > SURE);
        if let Some(column) = self.choose(role, candidates).filter(|_| !is_sure) {
            self.plan.assumed.push(format!("`{}` gives the {role}", self.heading(column).name));
        }
    }

    /// Cable and connectors add up, as do a mechanical and an electrical tilt, unless one is their total.
    fn take_parts_of_sum(&mut self, role: Role, whole: &str) {
        const PARTS: &str = "cable feed connector connectors duplexer combiner filter jumper other misc mechanical electrical m e";
        let all = self.radio_candidates(role);
        let sure =
            all.iter().filter(|candidate| candidate.score > SURE).map(|candidate| candidate.column);
        let (wholes, parts): (Vec<usize>, Vec<usize>) =
            sure.partition(|column| self.heading(*column).has(whole));
        if self.has(role) {
            return;
        }
        if let [column] = wholes[..] {
            self.bind(role, column);
        } else if parts
            .iter()
            .map(|column| self.heading(*column))
            .all(|heading| heading.has(PARTS) || loss_rate(heading).is_some())
        {
            parts.into_iter().for_each(|column| self.bind(role, column));
        }
    }

    fn take_height(&mut self) {
        self.choose_where(Role::Datum, |heading, profile| {
            heading.is("above datum reference", "height")
                && profile.mostly(|text| units::datum_in(text).is_some())
        });
        let is_bare_altitude = |heading: &Heading| {
            heading.is("altitude", "m ft gps coordinates") && heading.datum().is_none()
        };
        // A node's own fix is too rough to set an antenna by.
        let is_of_nodes = self.is_list_of_nodes();
        let mut heights = self.radio_candidates(Role::Height);
        heights
            .retain(|candidate| !(is_of_nodes && is_bare_altitude(self.heading(candidate.column))));
        self.take_best(Role::Height, &heights);
        let grounds = self.matching(|heading, profile| {
            (is_ground(heading) || is_bare_altitude(heading))
                && !heading.is_of_receiver()
                && profile.is_numeric()
        });
        for column in grounds {
            let heading = self.heading(column);
            let could_be_mast = heading.has("height")
                && !heading.has("ground")
                && heading.datum().is_none()
                && self.profiles[column].is_within(0.0, 350.0);
            if could_be_mast && !self.has(Role::Height) {
                let answers = [
                    ("the antenna's height above ground", Role::Height),
                    ("the height of the ground", Role::Ground),
                ];
                let answers =
                    answers.map(|(label, role)| self.answer(label, &[(role, column, "")]));
                self.ask(
                    format!("`{}` could be of the antenna or of the ground", heading.text),
                    answers.into(),
                );
                self.bind(Role::Height, column);
            } else {
                self.bind(Role::Ground, column);
            }
        }
    }
}
