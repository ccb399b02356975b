//! Coordinates on a map, and which map's they are.

use super::Inference;
use super::place::is_of_sides;
use crate::formats::table::heading::Axis;

use crate::formats::table::{Role, places};

impl Inference<'_> {
    pub(super) fn is_system_geographic(&self) -> bool {
        self.plan
            .crs
            .as_ref()
            .is_some_and(|crs| crs.converter().is_ok_and(|map| map.is_geographic()))
    }

    /// An x and a y may be degrees, and a latitude and a longitude may be a map's metres.
    pub(super) fn settle_map_or_degrees(&mut self) {
        let is_of_map = self.has(Role::X) && self.has(Role::Y);
        let roles = if is_of_map { [Role::X, Role::Y] } else { [Role::Lon, Role::Lat] };
        let [Some(x), Some(y)] = roles.map(|role| self.plan.get(role).cloned()) else { return };
        let columns = [x.column, y.column];
        let is_small = columns.iter().all(|column| self.profiles[*column].median().abs() <= 360.0);
        let is_in_metres =
            self.heading(x.column).unit(|unit| ["m", "km", "ft"].contains(&unit)).is_some();
        let is_geographic = self.is_system_geographic();
        let are_degrees = match is_of_map {
            true => is_small && !is_in_metres && !is_geographic && x.units.is_empty(),
            false => {
                self.plan.crs.is_none()
                    || is_geographic
                    || !x.units.is_empty()
                    || !y.units.is_empty()
                    || self.profiles[y.column]
                        .median()
                        .abs()
                        .min(self.profiles[x.column].median().abs())
                        < 2e4
                    || self.profiles[y.column].numbers.is_empty()
                    || self.profiles[y.column].with_units > 0
            }
        };
        if are_degrees == is_of_map {
            let roles = if are_degrees { [Role::Lon, Role::Lat] } else { [Role::X, Role::Y] };
            for (column, role) in columns.into_iter().zip(roles) {
                self.unbind(column);
                self.bind(role, column);
            }
        }
        if are_degrees {
            if is_of_map && columns.iter().all(|column| self.profiles[*column].is_whole()) {
                let answer =
                    self.answer("degrees", &[(Role::Lon, x.column, ""), (Role::Lat, y.column, "")]);
                let names = columns.map(|column| &self.heading(column).text);
                self.ask(
                    format!(
                        "`{}` and `{}` are whole numbers, which may not be degrees",
                        names[0], names[1]
                    ),
                    vec![answer],
                );
            }
            return self.settle_degrees();
        }
        for bound in [x.clone(), y].iter().filter(|bound| bound.units.is_empty()) {
            let unit = self.heading(bound.column).unit(|unit| ["km", "ft"].contains(&unit));
            self.set_units(bound.column, unit.unwrap_or("map units"));
        }
        self.settle_system(x.column);
    }

    /// Finds a map's coordinate system: the user's, or in a column, or in a heading.
    pub(super) fn settle_system(&mut self, x: usize) {
        if self.plan.crs.is_none() && !self.has(Role::Zone) {
            self.choose_where(Role::Crs, |heading, profile| {
                heading.spells("epsg crs srid srs coordsys")
                    && profile.mostly(|text| text.len() > 3)
            });
        }
        if self.plan.crs.is_none() && !self.has(Role::Crs) {
            self.choose_where(Role::Zone, |heading, profile| {
                heading.is("zone utm", "number")
                    && profile.mostly(|text| places::utm_zone(text).is_some())
            });
        }
        if self.has(Role::Zone) {
            return self.settle_zone();
        }
        let heading = self.heading(x);
        let words =
            Vec::from_iter(heading.words.iter().chain(&heading.bracketed).map(String::as_str));
        let said = (0..words.len()).find_map(|at| match words[at..] {
            ["epsg", code, ..] => code.parse().ok(),
            ["utm" | "zone", zone, "n", ..] => format!("326{zone:0>2}").parse().ok(),
            _ => None,
        });
        self.plan.crs = self.plan.crs.take().or(said);
        if self.plan.crs.is_none() && !self.has(Role::Crs) {
            let text = format!(
                "`{}` holds a map's coordinates, but does not say which map's. Give --crs with its \
                code, such as EPSG:32619 for UTM zone 19 north",
                heading.text
            );
            self.ask(text, Vec::new());
        }
    }

    fn settle_zone(&mut self) {
        /// The northings of latitude band S, from 32° to 40° north.
        const BAND_S_M: std::ops::Range<f64> = 3.54e6..4.44e6;
        self.choose_where(Role::LatHemisphere, |heading, profile| {
            heading.has("hemisphere ns") && is_of_sides(profile, Axis::Lat)
        });
        let Some(bound) = self.plan.get(Role::Zone).filter(|bound| bound.units.is_empty()).cloned()
        else {
            return;
        };
        let zones =
            self.profiles[bound.column].cells.iter().filter_map(|text| places::utm_zone(text));
        let letters = Vec::from_iter(zones.map(|(_, letter)| letter));
        let northings = self.column_of(Role::Y).map_or(&[][..], |y| &self.profiles[y].numbers);
        let units = if self.has(Role::LatHemisphere) {
            "hemisphere".to_owned()
        } else if letters.contains(&None) {
            let readings = [("the northern hemisphere", "north"), ("the southern", "south")];
            self.ask_units(&bound, "names no hemisphere", &readings)
        } else if letters.iter().flatten().any(|letter| !"NS".contains(*letter)) {
            "band".to_owned()
        } else if letters.iter().all(|letter| *letter == Some('S'))
            && northings.iter().all(|y| BAND_S_M.contains(y))
        {
            let readings = [
                ("the southern hemisphere", "hemisphere"),
                ("the band from 32° to 40° north", "band"),
            ];
            self.ask_units(&bound, "has an S, which has two meanings in UTM", &readings)
        } else {
            "hemisphere".to_owned()
        };
        self.set_units(bound.column, &units);
    }
}
