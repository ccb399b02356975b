//! How latitudes and longitudes are written, and which way they count.

use super::Inference;
use super::notation::POINTED;
use crate::formats::table::heading::Axis;
use crate::formats::table::vocabulary::is_among;
use crate::formats::table::{Binding, Role, number, places};

const STATES: &str = "AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO \
    MT NE NV NH NJ NM NY NC ND OH OK OR PA PR RI SC SD TN TX UT VT VA WA WV WI WY";

/// As `WABC-TV`, `K201FW` or `AA1AAA`.
fn is_american_call(text: &str) -> bool {
    let call = text.split(['-', '/']).next().unwrap_or_default();
    let is_amateur = call.starts_with(['A', 'N']) && call.contains(|c: char| c.is_ascii_digit());
    (call.starts_with(['K', 'W']) || is_amateur)
        && (3..=7).contains(&call.len())
        && call.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit())
}

impl Inference<'_> {
    /// Whether it has the columns of the US regulator's broadcast records.
    pub(super) fn has_fcc_columns(&self) -> bool {
        self.any_heading(|heading| heading.spells("rcamsl rcagl haat facid facilityid"))
    }

    pub(super) fn has_american_calls(&self) -> bool {
        let mut all = self.profiles.iter().zip(&self.table.headings);
        all.any(|(profile, heading)| heading.has("callsign") && profile.mostly(is_american_call))
    }

    /// Whether it is one of the US EPA's downloads, or names US states.
    pub(super) fn is_american(&self) -> bool {
        let mut all = self.profiles.iter().zip(&self.table.headings);
        all.any(|(profile, heading)| {
            heading.has("aqs aqsid cbsa fips")
                || heading.is("state st", "code") && profile.all(|text| is_among(text, STATES))
        })
    }

    /// As written, with their signs; sorted by size.
    fn angles(&self, column: usize, axis: Axis) -> Vec<f64> {
        let cells = self.profiles[column].cells.iter();
        let mut angles = Vec::from_iter(
            cells.filter_map(|text| number::angle(places::without_o(text), axis.sides()).ok()),
        );
        angles.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        angles
    }

    fn usual_size(&self, column: usize, axis: Axis) -> f64 {
        let angles = self.angles(column, axis);
        angles.get(angles.len().saturating_sub(1) / 2).map_or(0.0, |angle| angle.abs())
    }

    pub(super) fn settle_degrees(&mut self) {
        self.take_parts(Axis::Lat);
        self.take_parts(Axis::Lon);
        let [Some(lat), Some(lon)] =
            [Role::Lat, Role::Lon].map(|role| self.plan.get(role).cloned())
        else {
            return;
        };
        let sizes =
            [self.usual_size(lat.column, Axis::Lat), self.usual_size(lon.column, Axis::Lon)];
        if sizes[0] > 90.0 && sizes[0] <= 180.0 && sizes[1] <= 90.0 && lat.units.is_empty() {
            let swapped = self.answer(
                "the two swapped",
                &[(Role::Lat, lon.column, ""), (Role::Lon, lat.column, "")],
            );
            self.ask(
                format!(
                    "`{}` goes beyond 90°, as only a longitude can",
                    self.heading(lat.column).text
                ),
                vec![swapped],
            );
            for (role, column) in [(Role::Lat, lon.column), (Role::Lon, lat.column)] {
                self.unbind(column);
                self.bind(role, column);
            }
            return;
        }
        let packing = self.packing(&lat, &lon, sizes);
        let lat_deg = places::unpack(sizes[0], |word| packing.ends_with(word)).unwrap_or(0.0);
        for (bound, axis, size) in [(&lat, Axis::Lat, sizes[0]), (&lon, Axis::Lon, sizes[1])] {
            let given = ["packed dms", "packed dm", "e6", "e7", "dd.mmss", "dd.mm", "decimal"]
                .into_iter()
                .find(|name| bound.is_in(name.trim_start_matches("packed ")));
            let packing = given.unwrap_or(packing);
            let size_deg = places::unpack(size, |word| packing.ends_with(word)).unwrap_or(0.0);
            let side = self.side(bound, axis, packing, [lat_deg, size_deg]);
            self.set_units(bound.column, &format!("{packing} {side}"));
        }
    }

    /// How angles too large to be degrees are packed into one number; empty if they are degrees.
    fn packing(
        &mut self,
        lat: &Binding,
        lon: &Binding,
        [lat_size, lon_size]: [f64; 2],
    ) -> &'static str {
        const PACKINGS: [(&str, &str); 4] = [
            ("packed dms", "degrees, minutes and seconds run together"),
            ("packed dm", "degrees and minutes run together"),
            ("e7", "ten-millionths of a degree"),
            ("e6", "millionths of a degree"),
        ];
        let is_given = |name: &str| {
            [lat, lon].iter().any(|bound| bound.is_in(name.trim_start_matches("packed ")))
        };
        if let Some((name, _)) = PACKINGS.iter().chain(&POINTED).find(|(name, _)| is_given(name)) {
            return name;
        }
        if lat_size <= 90.0 && lon_size <= 360.0 {
            return self.pointed_notation(lat, lon);
        }
        let text = self.heading(lat.column).text.to_lowercase();
        if text.contains("ddmm.m") {
            return "packed dm";
        } else if lat_size <= 90.0 || lon_size <= 360.0 && lat_size < 1000.0 {
            return "";
        }
        let all = [self.angles(lat.column, Axis::Lat), self.angles(lon.column, Axis::Lon)];
        let fitting = Vec::from_iter(PACKINGS.into_iter().filter(|(name, _)| {
            let fits = |angles: &Vec<f64>, most: f64| {
                let is_sound = |angle: &&f64| {
                    places::unpack(angle.abs(), |word| name.ends_with(word))
                        .is_some_and(|size| size <= most)
                };
                10 * angles.iter().filter(is_sound).count() >= 9 * angles.len()
            };
            let is_tiny = places::unpack(lat_size.max(lon_size), |word| name.ends_with(word))
                .is_some_and(|size| size < 2.0);
            fits(&all[0], 90.0) && fits(&all[1], 180.0) && !is_tiny
        }));
        let heading = self.heading(lat.column);
        let has_letters = self.has(Role::LatHemisphere)
            || self.profiles[lat.column].mostly(|text| text.contains(['N', 'S']));
        let is_said =
            heading.spells("dms ddmm latitudei e7 e6") || self.has_fcc_columns() || has_letters;
        let said = fitting.iter().find(|(name, _)| heading.spells(name)).or(fitting.first());
        if let Some((name, label)) = said.filter(|_| is_said) {
            self.plan.assumed.push(format!("the places are in {label}"));
            return name;
        }
        let answers = fitting.iter().map(|(name, label)| {
            self.answer(label, &[(Role::Lat, lat.column, name), (Role::Lon, lon.column, name)])
        });
        let text = format!(
            "`{}` is too large to be in degrees. If it is on a map, give --crs with the map's code",
            heading.text
        );
        self.ask(text, answers.collect());
        fitting.first().map_or("", |(name, _)| name)
    }

    /// The hemisphere in which numbers with no sign lie. The sizes are usual ones, in degrees.
    fn side(
        &mut self,
        bound: &Binding,
        axis: Axis,
        packing: &str,
        [lat_deg, size_deg]: [f64; 2],
    ) -> &'static str {
        let [negative, positive] = axis.side_names();
        if let Some(given) = [negative, positive].into_iter().find(|side| bound.is_in(side)) {
            return given;
        }
        let (heading, profile) = (self.heading(bound.column), &self.profiles[bound.column]);
        let letters =
            self.column_of(places::roles_of(axis)[3]).map(|column| &self.profiles[column]);
        let has_o = |text: &&str| places::without_o(text) != *text;
        let says_o = axis == Axis::Lon
            && (heading.says("o") || letters.unwrap_or(profile).cells.iter().any(has_o));
        let is_lettered =
            letters.is_some() || profile.all(|text| text.contains(char::is_alphabetic));
        let says = |side: &str| heading.says(side) || heading.says(&side[..1]);
        let angles = self.angles(bound.column, axis);
        let minuses =
            profile.cells.iter().filter(|text| text.starts_with(['-', '\u{2212}'])).count();
        let could_be_american = axis == Axis::Lon
            && angles.iter().all(|angle| *angle > 0.0)
            && (17.0..72.0).contains(&lat_deg)
            && (52.0..180.0).contains(&size_deg)
            && self
                .column_of(Role::Lat)
                .is_some_and(|lat| self.angles(lat, Axis::Lat).iter().all(|angle| *angle > 0.0));
        let doubt = if says_o && !heading.says("w west") {
            match () {
                () if heading.spells("länge laenge lengte") => return positive,
                () if heading.is_foreign
                    || self.any_heading(|other| other.spells("nom hauteur altura puissance")) =>
                {
                    return negative;
                }
                () => "has an O, which is west in some languages and east in others",
            }
        } else if is_lettered || says(positive) {
            return positive;
        } else if says(negative) {
            match minuses {
                0 => return negative,
                // The sign and the heading then say the same.
                _ if minuses == angles.len() => return positive,
                _ => "names a hemisphere, but has both signs",
            }
        } else if could_be_american && self.has_fcc_columns() && self.has_american_calls() {
            self.plan
                .assumed
                .push(format!("`{}` counts to the west, as in the FCC's records", heading.name));
            return negative;
        } else if could_be_american
            && (self.has_fcc_columns() || self.has_american_calls() || self.is_american())
        {
            "has no minus signs, which puts these American places in Asia"
        } else {
            return positive;
        };
        let units = [positive, negative].map(|side| format!("{packing} {side}"));
        let labels = [positive, negative].map(|side| format!("degrees {side}"));
        self.ask_units(bound, doubt, &[(&labels[0], &units[0]), (&labels[1], &units[1])]);
        positive
    }
}
