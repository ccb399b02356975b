//! Which column names each row.

use super::Inference;
use super::profile::Profile;
use crate::formats::table::heading::Heading;
use crate::formats::table::{Role, TableKind};

const THING: &str = "site station monitor location node sensor repeater tower mast tx cell point \
    placemark local user unit gateway device sample quality air";
const CODE: &str = "id code aqsid poc number index eoi localid";
/// Scores from this on are of headings that plainly name a station.
const PLAIN: i32 = 5;

fn name_score(heading: &Heading, profile: &Profile, kind: TableKind) -> Option<i32> {
    let is_of_sites = kind == TableKind::Sites;
    // A measurement is not named after the transmitter that was heard.
    if profile.cells.is_empty()
        || heading.is_of_receiver()
        || heading.is_of_transmitter() && !is_of_sites
    {
        return None;
    }
    Some(match () {
        () if heading.is("name", &format!("{THING} lon full")) => {
            10 - i32::from(heading.has("unit user"))
        }
        () if is_of_sites && heading.is("callsign", "sign station fac") => 8,
        () if heading.is("site station monitor", "local tx") => 7,
        () if profile.is_of_readings() && !heading.is("location", "") => return None,
        () if heading.is("label title node sensor", "") => 6,
        () if is_of_sites && heading.is("user repeater tower mast tx unit cell gateway", "") => 6,
        () if heading.is("location", "") || heading.is("short aka", "name user") => PLAIN,
        () if heading.is("city", "name nearest") || heading.is("area", "reporting") => 1,
        () if is_of_sites
            && heading.has("name")
            && !heading.has("antenna network owner county state file") =>
        {
            2
        }
        () => return None,
    })
}

fn is_code(heading: &Heading, profile: &Profile) -> bool {
    heading.is(CODE, &format!("{THING} aqs full"))
        && !heading.is("index number", "sample")
        && !heading.has("sample")
        && !profile.cells.is_empty()
}

impl Inference<'_> {
    pub(super) fn infer_names_of_sites(&mut self) {
        let names = self.candidates(|heading, profile| {
            name_score(heading, profile, TableKind::Sites)
                .or(is_code(heading, profile).then_some(3))
        });
        self.take_name(&Self::leaders(&names));
        let networks =
            self.matching(|heading, profile| heading.is("network", "name") && profile.is_of_text());
        if let Some(column) = self.any_of(&networks).filter(|_| !self.has(Role::Network)) {
            self.bind(Role::Network, column);
        }
    }

    pub(super) fn infer_names_of_stations(&mut self) {
        let (places, rows) = (self.count_places(), self.table.rows.len());
        let has_altitude =
            self.has(Role::Height) || self.any_heading(|heading| heading.has("altitude height z"));
        // One name along a flight is the aircraft's, and not a station's.
        let is_moving = |profile: &Profile| {
            has_altitude && places > 8 && places.min(200) > 4 * profile.distinct()
        };
        let names = self.candidates(|heading, profile| {
            let score = name_score(heading, profile, TableKind::Measurements)?;
            let names_each_place = !has_altitude && 2 * profile.distinct() > places.min(200);
            (!is_moving(profile) && (score >= PLAIN || names_each_place)).then_some(score)
        });
        self.take_name(&Self::leaders(&names));
        let codes = self.matching(|heading, profile| {
            let numbers_rows =
                heading.is("id", "") && profile.distinct() == profile.cells.len() && places < rows;
            is_code(heading, profile) && !numbers_rows && !is_moving(profile)
        });
        codes.into_iter().for_each(|column| self.bind(Role::Code, column));
    }

    /// Which of two names is shown changes no answer, so it is not worth a question.
    fn take_name(&mut self, columns: &[usize]) {
        if let Some(column) = self.any_of(columns).filter(|_| !self.has(Role::Name)) {
            self.bind(Role::Name, column);
        }
    }
}
