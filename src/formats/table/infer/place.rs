//! Which columns give the place.

use super::profile::Profile;
use super::{Candidate, Inference, MAX_ANSWERS};
use crate::formats::place;
use crate::formats::table::heading::{Axis, Heading};
use crate::formats::table::{MAX_TITLE_LINES, Role, TableKind, number, places};

/// Words that say how a coordinate is written, and not whose it is.
const NOTATION: &str = "lat lon deg decimal dec dd dms dm wgs nad etrs gps coordinates north south \
    east west n s e w o i x y geo current";
const MINUTES: &str = "min m";
const SECONDS: &str = "sec s";
const SIDE: &str = "direction hemisphere ns ew ref sign card cardinal";

/// Whose coordinate it is: `tx` in `tx_lat_deg`.
fn owner(heading: &Heading) -> Vec<&str> {
    const LISTS: &[&str] = &[NOTATION, MINUTES, SECONDS, SIDE];
    let digits = heading.words.iter().map(String::as_str).filter(|word| ["1", "2"].contains(word));
    heading.words_beyond(LISTS).chain(digits).collect()
}

fn is_of_angles(profile: &Profile, axis: Axis) -> bool {
    profile.mostly(|text| number::angle(places::without_o(text), axis.sides()).is_ok())
}

pub fn is_of_sides(profile: &Profile, axis: Axis) -> bool {
    profile.mostly(|text| {
        places::is_negative_side(text, axis).is_some() || axis == Axis::Lon && text == "O"
    })
}

impl Inference<'_> {
    pub(super) fn infer_place(&mut self) {
        let is_given = [Role::Lat, Role::Lon, Role::X, Role::Y, Role::Place]
            .iter()
            .any(|role| self.has(*role));
        if let Some(column) =
            self.table.geometry.filter(|column| !is_given && !self.is_taken[*column])
        {
            self.bind(Role::Place, column);
        }
        let is_found = if self.has(Role::Place) {
            true
        } else if self.has(Role::X) || self.has(Role::Y) {
            self.take_map_columns()
        } else {
            self.take_degrees(true)
                || !is_given
                    && (self.take_one_cell(true)
                        || self.take_map_columns()
                        || self.take_one_cell(false))
                || self.take_degrees(false)
        };
        if !is_found {
            return self.ask_for_place();
        }
        if self.has(Role::Place) {
            self.settle_one_cell();
        } else {
            self.settle_map_or_degrees();
        }
        // The user's may have been meant for a raster.
        if self.has(Role::Lat) {
            self.plan.crs = None;
        }
    }

    fn ask_for_place(&mut self) {
        let headings = self.table.heading_texts();
        let shown =
            Vec::from_iter(headings.iter().take(40).map(|heading| format!("{heading:.40}")));
        let mut text = format!(
            "has no headings that are known as a latitude and a longitude. Name them with \
            --column lat=HEADING --column lon=HEADING, or x and y with --crs. Its columns are: {}",
            shown.join(", ")
        );
        if self.table.rows.last().is_some_and(|row| row.line > MAX_TITLE_LINES) {
            text += &format!(". At most {MAX_TITLE_LINES} lines may come before the headings");
        }
        self.ask(text, Vec::new());
    }

    /// A list of sites is placed at the transmitter, and a measurement at the receiver.
    fn score_of_owner(&self, heading: &Heading) -> i32 {
        let is_of_sites = self.plan.kind == TableKind::Sites;
        let is_of_site = |word: &&str| {
            ["site", "station", "antenna", "tower", "node", "location"].contains(word)
        };
        match owner(heading) {
            _ if heading.is_of_transmitter() => {
                if is_of_sites {
                    3
                } else {
                    -3
                }
            }
            _ if heading.is_of_receiver() => {
                if is_of_sites {
                    -3
                } else {
                    3
                }
            }
            owner if owner.is_empty() => 2,
            owner if owner.iter().all(is_of_site) => 1 + i32::from(is_of_sites),
            _ if heading.has("error err accuracy delta offset max centroid city county") => -2,
            _ => 0,
        }
    }

    fn degree_candidates(&self, axis: Axis, must_be_sound: bool) -> Vec<Candidate> {
        self.candidates(|heading, profile| {
            let is_sound =
                is_of_angles(profile, axis) || !must_be_sound && !is_of_sides(profile, axis);
            let has_minutes = |other: &Heading| other.axis() == Some(axis) && other.has(MINUTES);
            let is_part = heading.says("min sec")
                || heading.has("m")
                || heading.has("s") && self.any_heading(has_minutes);
            // A whole angle is better than the first of its parts.
            let is_split =
                profile.is_numeric() && profile.is_whole() && self.any_heading(has_minutes);
            let score =
                4 * self.score_of_owner(heading) - i32::from(is_split) - 2 * i32::from(is_part);
            (heading.axis() == Some(axis) && is_sound).then_some(score)
        })
    }

    fn take_degrees(&mut self, must_be_sound: bool) -> bool {
        let [lats, lons] =
            [Axis::Lat, Axis::Lon].map(|axis| self.degree_candidates(axis, must_be_sound));
        if lats.is_empty() && !self.has(Role::Lat) || lons.is_empty() && !self.has(Role::Lon) {
            return false;
        }
        let fellows = |all: &[Candidate], of: usize| {
            let is_fellow =
                |other: &&Candidate| owner(self.heading(other.column)) == owner(self.heading(of));
            Some(Vec::from_iter(all.iter().filter(is_fellow).copied()))
                .filter(|found| !found.is_empty())
        };
        let leaders = Self::leaders(&lats);
        let pairs =
            leaders.iter().map(|lat| Some((*lat, *Self::leaders(&fellows(&lons, *lat)?).first()?)));
        let pairs = pairs.collect::<Option<Vec<_>>>().unwrap_or_default();
        let differs = |(lat, lon): &(usize, usize)| {
            *lon != pairs[0].1
                && !(self.agree(Role::Lat, *lat, pairs[0].0)
                    && self.agree(Role::Lon, *lon, pairs[0].1))
        };
        if !self.has(Role::Lat) && !self.has(Role::Lon) && pairs.iter().any(differs) {
            let answers = pairs.iter().take(MAX_ANSWERS).map(|(lat, lon)| {
                let label =
                    format!("`{}` and `{}`", self.heading(*lat).text, self.heading(*lon).text);
                self.answer(&label, &[(Role::Lat, *lat, ""), (Role::Lon, *lon, "")])
            });
            self.ask("several pairs of columns could give the place".to_owned(), answers.collect());
            self.bind(Role::Lat, pairs[0].0);
            self.bind(Role::Lon, pairs[0].1);
            return true;
        }
        for (role, other, all) in [(Role::Lat, Role::Lon, lats), (Role::Lon, Role::Lat, lons)] {
            let of_other = self.column_of(other).map(|column| owner(self.heading(column)));
            let is_fellow =
                |candidate: &&Candidate| Some(owner(self.heading(candidate.column))) == of_other;
            let fellows = Vec::from_iter(all.iter().filter(is_fellow).copied());
            self.choose(role, if fellows.is_empty() { &all } else { &fellows });
        }
        true
    }

    /// The columns of an angle's minutes, seconds and hemisphere.
    pub(super) fn take_parts(&mut self, axis: Axis) {
        let [degrees, minutes, seconds, side] = places::roles_of(axis);
        let Some(column) = self.column_of(degrees) else { return };
        let whose = owner(self.heading(column));
        let is_fellow = |heading: &Heading| heading.axis() == Some(axis) && owner(heading) == whose;
        let is_whole = self.profiles[column].is_numeric() && self.profiles[column].is_whole();
        // `lat_min` beside `lat_max` is a bound.
        if is_whole && !self.any_heading(|heading| heading.axis().is_some() && heading.has("max")) {
            for (role, words) in [(minutes, MINUTES), (seconds, SECONDS)] {
                let may_follow = role == minutes || self.has(minutes);
                self.choose_where(role, |heading, profile| {
                    may_follow
                        && is_fellow(heading)
                        && heading.says(words)
                        && is_of_angles(profile, axis)
                });
            }
        }
        // A lone `direction` is an antenna's or the wind's.
        let has_both = [Axis::Lat, Axis::Lon].iter().all(|axis| {
            let mut all = self.profiles.iter().zip(&self.table.headings);
            all.any(|(profile, heading)| {
                heading.words_beyond(&[SIDE, "n s e w"]).count() == 0 && is_of_sides(profile, *axis)
            })
        });
        self.choose_where(side, |heading, profile| {
            let is_bare =
                heading.words_beyond(&[SIDE, "n s e w o north south east west"]).next().is_none();
            let is_said = heading.has("hemisphere ns ew")
                || heading.words.len() == 2 && !heading.has(SIDE)
                || has_both;
            (is_fellow(heading) || is_bare && is_said) && is_of_sides(profile, axis)
        });
    }

    fn take_map_columns(&mut self) -> bool {
        let [xs, ys] = [Axis::Lon, Axis::Lat].map(|axis| {
            self.candidates(|heading, profile| {
                let side = self.score_of_owner(heading);
                let score = if side.abs() == 3 { side } else { 0 }
                    + i32::from(heading.has("easting northing"));
                (heading.map_axis() == Some(axis) && profile.is_numeric()).then_some(score)
            })
        });
        if xs.is_empty() && !self.has(Role::X) || ys.is_empty() && !self.has(Role::Y) {
            return false;
        }
        self.choose(Role::X, &xs);
        self.choose(Role::Y, &ys);
        true
    }

    fn take_one_cell(&mut self, must_be_wkt: bool) -> bool {
        let candidates = self.candidates(|heading, profile| {
            let is_named = heading.has("coordinates location gps geometry point geo geolocation")
                || heading.has("lat") && heading.has("lon");
            let is_pair = |text: &str| {
                places::pair(text).is_some()
                    || text.contains(['°', '.', 'N', 'S']) && place::parse(text).is_ok()
            };
            let is_place = profile.mostly(|text| places::wkt_point(text).is_some())
                || !must_be_wkt && is_named && !profile.is_of_readings() && profile.mostly(is_pair);
            let is_locator = !must_be_wkt
                && heading.has("locator grid loc")
                && profile.mostly(|text| places::locator(text).is_some());
            let side = self.score_of_owner(heading);
            is_place.then_some(if side.abs() == 3 { side } else { 0 }).or(is_locator.then_some(-9))
        });
        self.choose(Role::Place, &candidates).is_some()
    }

    fn settle_one_cell(&mut self) {
        let Some(bound) = self.plan.get(Role::Place).cloned() else { return };
        let (heading, profile) = (self.heading(bound.column), &self.profiles[bound.column]);
        let beyond = |numbers: Option<(f64, f64)>, [x, y]: [f64; 2]| {
            numbers.is_some_and(|(a, b)| a.abs() > x || b.abs() > y)
        };
        let is_projected = profile.mostly(|text| beyond(places::wkt_point(text), [360.0, 90.0]));
        let first_named = heading
            .words
            .iter()
            .chain(&heading.bracketed)
            .find(|word| ["lat", "lon"].contains(&word.as_str()));
        let units = if !bound.units.is_empty() {
            bound.units.clone()
        } else if profile.mostly(|text| text.to_uppercase().contains("POINT"))
            || self.table.geometry == Some(bound.column)
        {
            "wkt".to_owned()
        } else if profile.mostly(|text| places::locator(text).is_some()) {
            self.plan
                .assumed
                .push(format!("each place is the middle of its square in `{}`", heading.name));
            "maidenhead".to_owned()
        } else if first_named.is_some_and(|word| word == "lon")
            || first_named.is_none()
                && profile.mostly(|text| beyond(places::pair(text), [90.0, f64::MAX]))
        {
            "lon lat".to_owned()
        } else if first_named.is_none()
            && profile.mostly(|text| text.starts_with('['))
            && !profile.mostly(|text| beyond(places::pair(text), [f64::MAX, 90.0]))
        {
            let readings = [("the longitude first", "lon lat"), ("the latitude first", "lat lon")];
            self.ask_units(&bound, "could give either coordinate first", &readings)
        } else {
            "lat lon".to_owned()
        };
        self.set_units(bound.column, &units);
        if is_projected {
            let srid = self.profiles[bound.column].cells[0]
                .strip_prefix("SRID=")
                .and_then(|rest| rest.split(';').next());
            self.plan.crs = self.plan.crs.take().or(srid.and_then(|code| code.parse().ok()));
            self.settle_system(bound.column);
        } else if !self.is_system_geographic() {
            self.plan.crs = None;
        }
    }
}
