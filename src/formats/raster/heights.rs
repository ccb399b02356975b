//! From a band's numbers to metres above sea level.

use super::crs::{Crs, Vertical};
use super::decoded::{Band, BandInfo};
use super::height_unit::{FOOT_M, metres_in};
use super::no_data::{self, void_undeclared};
use super::placing::MapLattice;
use super::{HeightUnit, RasterOptions, names};
use crate::field::{Heightfield, Origin, Placement, range_of};
use crate::geo::Region;

pub const GIVE_UNIT: &str = "Give their unit with --elevation-unit, or declare its no-data value, as with `gdal_edit.py -a_nodata`";
const EVEREST_M: f32 = 8849.0;
/// Where surveys are made in feet, the highest ground in a box. The first that holds a raster counts.
const SUMMITS: [(Region, f32); 4] = [
    // Mount Mitchell, Mount Whitney, Denali and Mauna Kea.
    (Region { south: 26.0, north: 56.0, west: -100.0, east: -52.0 }, 2037.0),
    (Region { south: 24.0, north: 50.0, west: -126.0, east: -52.0 }, 4421.0),
    (Region { south: 51.0, north: 72.0, west: -180.0, east: -129.0 }, 6190.0),
    (Region { south: 18.0, north: 23.0, west: -161.0, east: -154.0 }, 4207.0),
];
/// For trees, masts and the geoid.
const HEADROOM_M: f32 = 150.0;

/// Bytes are shades of grey, unless something says that they measure a length.
pub fn is_grey_picture(band: &Band, options: &RasterOptions) -> bool {
    let has_length_unit = band.info.unit.as_deref().and_then(metres_in).is_some();
    band.is_bytes && !has_length_unit && !band.info.is_scaled() && options.height_unit.is_none()
}

pub fn of_band(
    mut band: Band,
    lattice: &MapLattice,
    vertical: Option<Vertical>,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Heightfield, String> {
    let placement = lattice.place(&mut band.values)?;
    let declared = Declared::of(&band.info, lattice, &placement, vertical, options, warnings);
    let mut values = band.values;
    let codes = void_undeclared(&mut values, placement.size, &placement, declared.step_m());
    warnings.extend(codes.into_iter().map(no_data::warning));
    declared.scale(&mut values);
    let unit = declared.unit_of(&values, warnings);
    unit.convert(&mut values);
    let has_values = values.iter().any(|value| !value.is_nan());
    let mut heights =
        Heightfield::surveyed(placement, values).map_err(|invalid| match has_values {
            true => format!("its {invalid}. {GIVE_UNIT}"),
            false => format!("its {invalid}"),
        })?;
    *heights.origin_mut() = declared.origin(&unit);
    Ok(heights)
}

/// What a file's header, its place and the user say of its numbers.
pub struct Declared {
    info: BandInfo,
    stated_m: Option<f64>,
    map_unit_m: Option<f64>,
    summit_m: Option<f32>,
    is_depth: bool,
}

/// What its numbers are taken to be, once some of them have been seen.
pub struct Unit {
    unit_m: f64,
    /// To metres above sea level.
    factor: f32,
    fits_as_metres: bool,
}

impl Declared {
    pub fn of(
        info: &BandInfo,
        lattice: &MapLattice,
        placement: &Placement,
        vertical: Option<Vertical>,
        options: &RasterOptions,
        warnings: &mut Vec<String>,
    ) -> Self {
        let given = options.crs.as_ref().and_then(Crs::vertical);
        Self {
            info: info.clone(),
            stated_m: (options.height_unit.map(HeightUnit::metres))
                .or(given.map(|vertical| vertical.unit_m))
                .or_else(|| declared_unit_m(info, vertical, warnings)),
            map_unit_m: lattice.converter.length_unit_m(),
            summit_m: summit_within(&placement.region),
            is_depth: given.or(vertical).is_some_and(|vertical| vertical.is_depth),
        }
    }

    /// The height of a step of 1 in the stored numbers.
    pub fn step_m(&self) -> f32 {
        self.info.scaling()[0] * self.stated_m.unwrap_or(1.0) as f32
    }

    pub fn scale(&self, values: &mut [f32]) {
        let [scale, offset] = self.info.scaling();
        if self.info.is_scaled() {
            values.iter_mut().for_each(|value| *value = *value * scale + offset);
        }
    }

    /// Of values that are scaled.
    pub fn unit_of(&self, values: &[f32], warnings: &mut Vec<String>) -> Unit {
        let fits_as_metres = self.fits_as_metres(values);
        let unit_m = self.stated_m.unwrap_or_else(|| {
            guessed_unit_m(values, self.map_unit_m, self.summit_m, fits_as_metres, warnings)
        });
        let mut factor = unit_m as f32;
        if self.is_depth && is_mostly_positive(values) {
            warnings.push("holds depths, which are taken as below sea level".to_owned());
            factor = -factor;
        }
        Unit { unit_m, factor, fits_as_metres }
    }

    fn fits_as_metres(&self, values: &[f32]) -> bool {
        fits_under(self.summit_m.unwrap_or(EVEREST_M), values, 1.0)
    }

    /// Whether more heights speak against a unit that was taken for want of any sign of another.
    pub fn is_in_doubt(&self, unit: &Unit, heights_m: &[f32]) -> bool {
        self.stated_m.is_none() && unit.fits_as_metres && !self.fits_as_metres(heights_m)
    }

    pub fn origin(&self, unit: &Unit) -> Origin {
        Origin {
            is_unit_stated: self.stated_m.is_some(),
            unit_m: unit.unit_m,
            fits_as_metres: unit.fits_as_metres,
            other_quantity: (self.info.unit.clone().filter(|unit| is_no_length(unit)))
                .or_else(|| names::other_quantity(self.info.description.as_ref()?)),
            ..Origin::default()
        }
    }
}

impl Unit {
    pub fn convert(&self, values: &mut [f32]) {
        if self.factor != 1.0 {
            values.iter_mut().for_each(|value| *value *= self.factor);
        }
    }
}

/// Some writers fill the field with a word that says nothing.
fn is_no_length(unit: &str) -> bool {
    let says_nothing = ["unknown", "none", "unspecified", "undefined", "1", "-"];
    metres_in(unit).is_none()
        && !says_nothing.contains(&unit.to_lowercase().as_str())
        && !names::says_elevation(unit)
}

/// The band's own unit comes before its coordinate system's, as in GDAL.
fn declared_unit_m(
    info: &BandInfo,
    vertical: Option<Vertical>,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    let system_m = vertical.map(|vertical| vertical.unit_m).filter(|unit_m| unit_m.is_normal());
    let Some(unit) = &info.unit else { return system_m };
    match (metres_in(unit), system_m) {
        // `ft` does not say which foot.
        (Some(band_m), Some(system_m)) if (band_m / system_m - 1.0).abs() < 1e-4 => Some(system_m),
        (Some(band_m), Some(system_m)) => {
            warnings.push(format!(
                "says that its heights are in `{unit}`, as they are taken to be, but its coordinate system has a unit of {system_m:.4} m. --elevation-unit settles it"
            ));
            Some(band_m)
        }
        (None, _) if is_no_length(unit) => {
            warnings.push(format!(
                "gives its values in `{unit}`, which is no known unit of height. If they are heights, give their unit with --elevation-unit"
            ));
            system_m
        }
        (band_m, system_m) => band_m.or(system_m),
    }
}

fn guessed_unit_m(
    values: &[f32],
    map_unit_m: Option<f64>,
    summit_m: Option<f32>,
    fits_as_metres: bool,
    warnings: &mut Vec<String>,
) -> f64 {
    const DOUBT: &str = "does not give the unit of its heights";
    const REMEDY: &str = "If they are metres, say so with --elevation-unit m";
    if let Some(foot_m) = map_unit_m.filter(|unit_m| (unit_m - FOOT_M).abs() < 1e-3) {
        warnings.push(format!("{DOUBT}. They are taken as feet, which its map is in. {REMEDY}"));
        return foot_m;
    } else if fits_as_metres {
        return 1.0;
    }
    let highest = range_of(values).1;
    let excess = format!("No ground there is {highest:.0} m high");
    if summit_m.is_some_and(|summit_m| fits_under(summit_m, values, FOOT_M as f32)) {
        warnings.push(format!("{DOUBT}. {excess}, so they are taken as feet. {REMEDY}"));
        FOOT_M
    } else {
        warnings.push(format!("{DOUBT}. {excess}: if they are not metres, give --elevation-unit"));
        1.0
    }
}

fn summit_within(region: &Region) -> Option<f32> {
    let holds = |area: &Region| {
        let west = crate::geo::wrap_degrees(region.west);
        (area.south <= region.south && region.north <= area.north)
            && (area.west <= west && west + region.lon_span() <= area.east)
    };
    SUMMITS.iter().find(|(area, _)| holds(area)).map(|(_, summit_m)| *summit_m)
}

/// A few spikes say nothing of the unit.
fn fits_under(summit_m: f32, values: &[f32], unit_m: f32) -> bool {
    let ceiling = (summit_m + HEADROOM_M) / unit_m;
    values.iter().filter(|value| **value > ceiling).count() <= values.len() / 200
}

/// Files in a system of depths hold negative heights about as often as they hold depths.
fn is_mostly_positive(values: &[f32]) -> bool {
    let count = |sign: f32| values.iter().filter(|value| **value * sign > 0.0).count();
    count(1.0) > count(-1.0)
}
