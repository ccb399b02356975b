//! Output of WRF and WRF-Chem.
//!
//! Places come from `XLAT` and `XLONG`, never from the attributes: a cropped file keeps its old
//! centre, and a nest may move.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use netcdf_reader::NcVariable;

use super::array::{Array, Places, Role};
use super::dataset::{Dataset, Described, dimension_names, is_numeric};
use super::field::{Clock, Contents, Field};
use super::heights::{Coefficients, Coordinate, Hybrid, Kind, Met, Quantity};
use super::member::Context;
use super::time;
use crate::formats::FileError;
use crate::geo::Above;

/// The model's own value.
const GRAVITY_M_S2: f64 = 9.81;

pub fn is_followed_by(dataset: &Dataset) -> bool {
    dataset
        .variables()
        .iter()
        .any(|variable| dimension_names(variable).ends_with(&["south_north", "west_east"]))
        && (dataset.number("MAP_PROJ").is_some() || dataset.variable("XLAT").is_some())
}

fn role_of(name: &str) -> Role {
    let is_staggered = name.ends_with("_stag");
    match name.trim_end_matches("_stag") {
        "west_east" => Role::Axis { axis: 0, is_staggered },
        "south_north" => Role::Axis { axis: 1, is_staggered },
        "bottom_top" | "emissions_zdim" | "num_metgrid_levels" => {
            Role::Axis { axis: 2, is_staggered }
        }
        "Time" | "time" | "Times" | "XTIME" => Role::TIME,
        _ => Role::Held(0),
    }
}

/// `None` unless it is a map or a volume of air.
fn gridded(dataset: &Arc<Dataset>, variable: &NcVariable) -> Option<Array> {
    let array = Array::new(dataset, variable, role_of);
    let mut dimensions = array.roles.iter().zip(variable.shape());
    let is_plain = dimensions.all(|(role, size)| *role != Role::Held(0) || size == 1);
    (is_plain && is_numeric(variable) && array.along(0).and(array.along(1)).is_some())
        .then_some(array)
}

pub fn contents(dataset: &Arc<Dataset>, context: &Context) -> Result<Contents, FileError> {
    let arrays: Vec<Array> =
        dataset.variables().iter().filter_map(|variable| gridded(dataset, variable)).collect();
    let named = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| arrays.iter().find(|array| array.variable.name == *name))
            .cloned()
    };
    let (Some(lat), Some(lon)) = (named(&["XLAT", "XLAT_M"]), named(&["XLONG", "XLONG_M"])) else {
        let advice = "Add them from the run's wrfinput file, as with `ncks -A -v XLAT,XLONG`";
        return Err(dataset.fault(format!("is a WRF file that lacks XLAT and XLONG. {advice}")));
    };
    let columns = &lat.size()[..2];
    let places = Arc::new(Places::of_arrays([lat.clone(), lon])?);
    let (mut clock, mut warnings) = (None, Vec::new());
    for variable in ["Times", "XTIME", "Time"].iter().filter_map(|name| dataset.variable(name)) {
        let moments = time::zoned_moments(dataset, variable, context.zone, &mut warnings)?;
        clock = clock.or(moments.ok().map(Clock::of));
    }
    let is_field = |array: &&Array| {
        let name = &array.variable.name;
        array.size()[..2] == *columns && !name.starts_with("XLAT") && !name.starts_with("XLONG")
    };
    let mut coordinates: HashMap<usize, Arc<Coordinate>> = HashMap::new();
    let mut fields = Vec::new();
    for array in arrays.iter().filter(is_field) {
        let count = array.along(2).map_or(0, |_| array.size()[2]);
        let coordinate = match coordinates.entry(count) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(Arc::new(coordinate(dataset, count)?)),
        };
        fields.push(Field {
            name: array.variable.name.clone(),
            array: array.clone(),
            places: places.clone(),
            coordinate: coordinate.clone(),
            clock: clock.clone().filter(|_| array.roles.contains(&Role::TIME)),
        });
    }
    let usual_companion = Some("a file of the run that has PH and PHB");
    Ok(Contents { met: met(&fields), fields, warnings, usual_companion, ..Contents::default() })
}

/// WRF's names are its own: `T` is no temperature, and `P` no pressure.
fn met(fields: &[Field]) -> Vec<Met> {
    const BASE_POTENTIAL_TEMPERATURE_K: f64 = 300.0;
    let field = |name: &str| fields.iter().find(|field| field.name == name);
    let plain = |quantity, name| Some(Met::new(quantity, field(name)?, Some(1.0)));
    let sum = |quantity, name, base| {
        let (met, base) = (plain(quantity, name)?, &field(base)?.array);
        let is_alike = base.roles == met.field.array.roles && base.size() == met.field.array.size();
        is_alike.then(|| Met { addend: Some(base.clone()), ..met })
    };
    let above_sea =
        |met: Met, scale| Met { above: Some(Above::SeaLevel), scale: Some(scale), ..met };
    let all = [
        sum(Quantity::Height, "PH", "PHB").map(|met| above_sea(met, GRAVITY_M_S2.recip())),
        plain(Quantity::Height, "GHT").map(|met| above_sea(met, 1.0)),
        sum(Quantity::Pressure, "P", "PB"),
        plain(Quantity::Pressure, "P_HYD"),
        plain(Quantity::SurfacePressure, "PSFC"),
        plain(Quantity::Ground, "HGT"),
        plain(Quantity::Ground, "HGT_M"),
        plain(Quantity::PotentialTemperature, "T")
            .map(|met| Met { offset: BASE_POTENTIAL_TEMPERATURE_K, ..met }),
        plain(Quantity::Humidity, "QVAPOR"),
    ];
    all.into_iter().flatten().collect()
}

/// For `count` levels, or 0 for a map.
fn coordinate(dataset: &Dataset, count: usize) -> Result<Coordinate, FileError> {
    if count == 0 {
        return Ok(Coordinate::surface());
    }
    // The first step's, which the others repeat.
    let first = |name: &str, count: usize| -> Result<Option<Vec<f64>>, FileError> {
        let values = dataset
            .variable(name)
            .filter(|found| is_numeric(found))
            .map(|found| dataset.whole(found));
        Ok(values.transpose()?.and_then(|values| values.get(..count).map(Vec::from)))
    };
    let top_pa = first("P_TOP", 1)?.map(|top_pa| top_pa[0]).or(dataset.number("P_TOP"));
    let levels =
        |[eta, b, a_pa]: [&str; 3], count: usize| -> Result<Option<Vec<Coefficients>>, FileError> {
            let Some(top_pa) = top_pa else { return Ok(None) };
            // The hybrid coordinate of version 3.9 on.
            let hybrid = first(b, count)?.zip(first(a_pa, count)?).filter(|(b, _)| b[0] > 0.0);
            let (b, a_pa) = match (hybrid, first(eta, count)?) {
                (Some(hybrid), _) => hybrid,
                (None, Some(etas)) => (etas, vec![0.0; count]),
                (None, None) => return Ok(None),
            };
            let level = |(b, a_pa): (f64, f64)| Coefficients { a_pa: a_pa + top_pa * (1.0 - b), b };
            Ok(Some(b.into_iter().zip(a_pa).map(level).collect()))
        };
    let numbers = Vec::from_iter((1..=count.min(1 << 20)).map(|number| number as f64));
    let hybrid =
        match (levels(["ZNU", "C3H", "C4H"], count)?, levels(["ZNW", "C3F", "C4F"], count + 1)?) {
            (Some(centers), faces) => Hybrid::new(centers, faces.unwrap_or_default()),
            (None, Some(faces)) => Hybrid::between(faces),
            (None, None) => {
                return Ok(Coordinate::bare(
                    numbers,
                    "the file lacks PH and PHB, which give WRF's heights",
                ));
            }
        };
    Ok(Coordinate::new(Kind::Hybrid(hybrid), numbers))
}
