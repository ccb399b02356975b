//! Where each row is.

use std::collections::HashMap;

use glam::DVec2;

use super::heading::{Axis, Heading};
use super::{Binding, Fault, Plan, Role, Row, Table, number};
use crate::formats::raster::{Converter, Crs};
use crate::formats::{place, units};
use crate::geo::{Above, GeoPosition, wrap_degrees};

/// The roles of an axis's degrees, minutes, seconds and hemisphere.
pub fn roles_of(axis: Axis) -> [Role; 4] {
    match axis {
        Axis::Lat => [Role::Lat, Role::LatMinutes, Role::LatSeconds, Role::LatHemisphere],
        Axis::Lon => [Role::Lon, Role::LonMinutes, Role::LonSeconds, Role::LonHemisphere],
    }
}

/// The x and y of `POINT (x y)`.
pub fn wkt_point(text: &str) -> Option<(f64, f64)> {
    let (kind, inside) = text.rsplit(';').next()?.split_once('(')?;
    let kind = kind.trim().to_uppercase();
    let mut numbers = inside.trim_matches(['(', ')', ' ']).split_whitespace().map(str::parse);
    let is_point = kind.trim_start_matches("MULTI").starts_with("POINT") && !inside.contains(',');
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?)).filter(|_| is_point)
}

/// The two numbers of `44.27, -71.3` or `[-71.3, 44.27]`, in the order written.
pub fn pair(text: &str) -> Option<(f64, f64)> {
    let parts = text.trim_matches(['(', ')', '[', ']']).split([',', ';', ' ', '/']);
    let numbers = parts.filter(|part| !part.is_empty()).map(|part| part.parse().ok());
    match numbers.collect::<Option<Vec<f64>>>()?[..] {
        [first, second] if text.contains('.') => Some((first, second)),
        _ => None,
    }
}

/// The middle of a Maidenhead square such as `FN44ig`.
pub fn locator(text: &str) -> Option<(f64, f64)> {
    const DIVISIONS: [(u8, u8); 5] = [(b'A', 18), (b'0', 10), (b'A', 24), (b'0', 10), (b'A', 24)];
    let text = text.to_ascii_uppercase();
    let (pairs, []) = text.as_bytes().as_chunks::<2>() else { return None };
    let (mut east, mut north, mut size) = (0.0, 0.0, 1.0);
    for (pair, (first, count)) in pairs.iter().zip(DIVISIONS) {
        let index = |letter: u8| letter.checked_sub(first).filter(|index| *index < count);
        size /= f64::from(count);
        east += size * f64::from(index(pair[0])?);
        north += size * f64::from(index(pair[1])?);
    }
    let middle = (180.0 * (north + size / 2.0) - 90.0, 360.0 * (east + size / 2.0) - 180.0);
    (2..=5).contains(&pairs.len()).then_some(middle)
}

/// The number and the letter of a UTM zone such as `19T`.
pub fn utm_zone(text: &str) -> Option<(u32, Option<char>)> {
    let text = text.to_uppercase();
    let (digits, letters) = units::split(text.trim_start_matches(|c: char| !c.is_ascii_digit()));
    let zone = digits.trim_end_matches(".0").parse().ok().filter(|zone| (1..=60).contains(zone))?;
    match letters.as_bytes() {
        [] => Some((zone, None)),
        [letter @ b'C'..=b'X'] => Some((zone, Some(char::from(*letter)))),
        b"NORTH" | b"SOUTH" => Some((zone, letters.chars().next())),
        _ => None,
    }
}

/// Whether a cell names the negative hemisphere; `None` if it names neither.
pub fn is_negative_side(text: &str, axis: Axis) -> Option<bool> {
    let word = match text.len() {
        1 => text.to_lowercase(),
        _ => Heading::new(text).words.concat(),
    };
    let side = axis.side_names().iter().position(|name| word == *name || word == name[..1]);
    side.map(|side| side == 0)
}

/// Without an `O`, which is west in the Romance languages and east in the Germanic ones.
pub fn without_o(text: &str) -> &str {
    text.trim_matches(['O', 'o', ' '])
}

/// Degrees, from a number that has no sign. `None` if its minutes or seconds reach 60.
pub fn unpack(packed: f64, is_in: impl Fn(&str) -> bool) -> Option<f64> {
    let sixtieths = |count: f64| (count < 60.0).then_some(count / 60.0);
    // Rounded, so that 44.16 is not a hair under 16 minutes.
    let shifted = |scale: f64| (packed * 1e10).round() / (1e10 / scale);
    if is_in("dms") || is_in("dd.mmss") {
        let packed = if is_in("dms") { packed } else { shifted(1e4) };
        let minutes = (packed / 100.0).floor() % 100.0 + sixtieths(packed % 100.0)?;
        Some((packed / 1e4).floor() + sixtieths(minutes)?)
    } else if is_in("dd.mm") {
        Some(packed.floor() + sixtieths(shifted(100.0) % 100.0)?)
    } else if is_in("dm") {
        Some((packed / 100.0).floor() + sixtieths(packed % 100.0)?)
    } else {
        let scale = [("e6", 1e6), ("e7", 1e7)].into_iter().find(|(name, _)| is_in(name));
        Some(packed / scale.map_or(1.0, |(_, scale)| scale))
    }
}

/// A row's height in metres, and what it is above.
pub fn height(table: &Table, plan: &Plan, row: &Row) -> Result<Option<(f64, Above)>, Fault> {
    let Some(bound) = plan.get(Role::Height) else { return Ok(None) };
    let Some((number, unit)) = table.measure(row, bound.column)? else { return Ok(None) };
    let unknown = || table.cell_fault(row, bound.column, "must be in m, km or ft");
    let of_cell = units::height(bound.unit_in(row, unit)).ok_or_else(unknown)?;
    let of_column = units::height(&bound.units).ok_or_else(unknown)?;
    let of_row = match plan.get(Role::Datum).filter(|datum| !row.text(datum.column).is_empty()) {
        Some(datum) => Some(units::datum_in(row.text(datum.column)).ok_or_else(|| {
            table.cell_fault(row, datum.column, "must be `ground` or `sea level`")
        })?),
        None => None,
    };
    let unit_m = of_cell.unit_m.or(of_column.unit_m).unwrap_or(1.0);
    Ok(Some((
        number * unit_m,
        of_cell.above.or(of_row).or(of_column.above).unwrap_or(Above::Ground),
    )))
}

/// Whether a name is what a spreadsheet calls its row of sums or means.
fn sums_up(name: &str) -> bool {
    const NAMES: [&str; 14] = [
        "total",
        "totals",
        "grand total",
        "sum",
        "average",
        "mean",
        "summe",
        "gesamt",
        "mittelwert",
        "somme",
        "moyenne",
        "totale",
        "totaal",
        "suma",
    ];
    NAMES.contains(&name.trim_end_matches(':').to_lowercase().as_str())
}

pub struct Places<'a> {
    table: &'a Table,
    plan: &'a Plan,
    /// By the text of a row's coordinate system, which is empty for the table's own.
    converters: HashMap<String, Result<Converter, String>>,
}

impl<'a> Places<'a> {
    /// Each row's place on the ground, or why it has none.
    pub fn of(table: &'a Table, plan: &'a Plan) -> Vec<Result<GeoPosition, Fault>> {
        let mut reader = Self { table, plan, converters: HashMap::new() };
        let mut places = Vec::from_iter(table.rows.iter().map(|row| reader.place(row)));
        // Receivers with no fix report 0, 0. It is a real place only among others like it.
        let is_zero = |place: &GeoPosition| place.lat == 0.0 && place.lon == 0.0;
        let is_far =
            |place: &GeoPosition| place.lat.hypot(place.lon) > 10.0 && place.lat * place.lon != 0.0;
        let others = || places.iter().flatten().filter(|place| !is_zero(place));
        if !plan.never_ask && others().next().is_some() && others().all(is_far) {
            for (place, row) in places.iter_mut().zip(&table.rows) {
                if place.as_ref().is_ok_and(is_zero) {
                    *place = Err(row.fault("is at 0, 0, which stands for no place"));
                }
            }
        }
        if let Some((place, row)) = places.last_mut().zip(table.rows.last())
            && !plan.never_ask
            && table.rows.len() > 1
            && sums_up(plan.text(row, Role::Name))
        {
            *place = Err(row.fault("sums up the rows above it"));
        }
        places
    }

    fn place(&mut self, row: &Row) -> Result<GeoPosition, Fault> {
        let (table, plan) = (self.table, self.plan);
        table.check_width(row)?;
        let (lat, lon) = match [Role::Place, Role::X, Role::Y].map(|role| plan.get(role)) {
            [Some(bound), ..] => self.in_one_cell(row, bound)?,
            [_, Some(x), Some(y)] => {
                let metres = |bound: &Binding| {
                    let number = table.measure(row, bound.column)?.map(|(number, _)| number);
                    number.ok_or_else(|| table.cell_fault(row, bound.column, "is empty"))
                };
                self.unprojected(row, metres(x)?, metres(y)?, units::metres_per(&x.units))?
            }
            _ => (self.degrees(row, Axis::Lat)?, self.degrees(row, Axis::Lon)?),
        };
        let place = GeoPosition::above_ground(lat, lon, 0.0);
        place.validate().map(|()| place).map_err(|invalid| row.fault(invalid))
    }

    fn degrees(&self, row: &Row, axis: Axis) -> Result<f64, Fault> {
        let [whole, minutes, seconds, side] = roles_of(axis).map(|role| self.plan.get(role));
        let bound = whole.ok_or_else(|| row.fault("has no place"))?;
        let fault = |column: usize, cause: &str| self.table.cell_fault(row, column, cause);
        let text = without_o(row.text(bound.column));
        let written =
            number::angle(text, axis.sides()).map_err(|cause| fault(bound.column, cause))?;
        let mut size = unpack(written.abs(), |word| bound.is_in(word))
            .ok_or_else(|| fault(bound.column, "has 60 minutes or seconds, or more"))?;
        for (part, per_degree) in [(minutes, 60.0), (seconds, 3600.0)] {
            let Some(part) = part else { continue };
            let count = number::angle(row.text(part.column), axis.sides());
            size += match count {
                Ok(count) if (0.0..=60.0).contains(&count) => count / per_degree,
                Err(_) if per_degree > 60.0 && row.text(part.column).is_empty() => 0.0,
                _ => return Err(fault(part.column, "must be from 0 to 60")),
            };
        }
        let counts_backwards = bound.is_in(axis.side_names()[0]);
        let has_letter =
            text.starts_with(char::is_alphabetic) || text.ends_with(char::is_alphabetic);
        let is_negative = match side.map(|side| (side.column, row.text(side.column))) {
            Some((_, "O" | "o")) => counts_backwards,
            Some((_, "")) | None if has_letter => written.is_sign_negative(),
            Some((_, "")) if written < 0.0 => true,
            Some((column, letter)) => match is_negative_side(letter, axis) {
                Some(false) if written < 0.0 => {
                    return Err(fault(column, "contradicts a minus sign"));
                }
                side => side.ok_or_else(|| fault(column, "is not a hemisphere"))?,
            },
            None => written.is_sign_negative() != counts_backwards,
        };
        Ok(match is_negative {
            true if axis == Axis::Lon && counts_backwards && (180.0..=360.0).contains(&size) => {
                wrap_degrees(-size)
            }
            // Never a negative zero.
            true => 0.0 - size,
            false => size,
        })
    }

    fn in_one_cell(&mut self, row: &Row, bound: &Binding) -> Result<(f64, f64), Fault> {
        let (table, text) = (self.table, row.text(bound.column));
        let fault = |cause: &str| table.cell_fault(row, bound.column, cause);
        if bound.is_in("wkt") {
            let (x, y) = wkt_point(text).ok_or_else(|| fault("is not a point"))?;
            let is_projected = self.plan.crs.is_some() || self.plan.get(Role::Crs).is_some();
            return if is_projected { self.unprojected(row, x, y, None) } else { Ok((y, x)) };
        }
        if bound.is_in("maidenhead") {
            return locator(text).ok_or_else(|| fault("is not a Maidenhead locator"));
        }
        match pair(text) {
            Some((lon, lat)) if bound.units.to_lowercase().starts_with("lon") => Ok((lat, lon)),
            Some(lat_and_lon) => Ok(lat_and_lon),
            None => (place::parse(text).map(|place| (place.lat, place.lon)))
                .map_err(|_| fault("is not a latitude and a longitude")),
        }
    }

    fn unprojected(
        &mut self,
        row: &Row,
        x: f64,
        y: f64,
        unit_m: Option<f64>,
    ) -> Result<(f64, f64), Fault> {
        let plan = self.plan;
        let system = match plan.get(Role::Zone) {
            Some(zone) => self.system_of_zone(row, zone)?,
            None => plan.text(row, Role::Crs).trim_end_matches(".0").to_owned(),
        };
        let converter =
            self.converters.entry(system).or_insert_with_key(|system| match &plan.crs {
                Some(crs) if system.is_empty() => crs.converter(),
                None if system.is_empty() => Err("has no coordinate system".to_owned()),
                _ => system.parse::<Crs>()?.converter(),
            });
        let converter = converter.as_ref().map_err(|cause| row.fault(cause))?;
        let scale =
            unit_m.zip(converter.length_unit_m()).map(|(given_m, of_map_m)| given_m / of_map_m);
        // A foot in a heading is whichever foot the map counts in.
        let scale = scale.filter(|scale| (scale - 1.0).abs() > 1e-4).unwrap_or(1.0);
        let place = converter.place(DVec2::new(x, y) * scale);
        place
            .is_finite()
            .then_some((place.y, place.x))
            .ok_or_else(|| row.fault(format!("{x}, {y} is off the map")))
    }

    fn system_of_zone(&self, row: &Row, bound: &Binding) -> Result<String, Fault> {
        let fault = |cause: &str| self.table.cell_fault(row, bound.column, cause);
        let (zone, letter) = utm_zone(row.text(bound.column))
            .ok_or_else(|| fault("is not a UTM zone such as 19N"))?;
        let said = is_negative_side(self.plan.text(row, Role::LatHemisphere), Axis::Lat);
        let is_south = match (said, letter) {
            (Some(is_south), _) => is_south,
            (_, Some('S')) => !bound.is_in("band") && !bound.is_in("north"),
            (_, Some(band)) => band < 'N',
            _ if bound.is_in("north") || bound.is_in("south") => bound.is_in("south"),
            _ => return Err(fault("names no hemisphere")),
        };
        Ok(format!("EPSG:{}", if is_south { 32_700 } else { 32_600 } + zone))
    }
}
