//! The Models-3 I/O API, as CMAQ, SMOKE, MCIP and CAMx write it: the grid is in attributes.

mod grid;

use std::sync::Arc;

use super::array::{Array, Role};
use super::dataset::{Dataset, Described, dimension_names, is_numeric};
use super::field::{Clock, Contents, Field};
use super::heights::{Coordinate, Hybrid, Kind, Met, Quantity, words};
use super::member::Context;
use super::vertical::Vertical;
use super::zone::Zone;
use crate::field::{GridSeries, Moment};
use crate::formats::FileError;
use crate::geo::Above;

const DIMENSIONS: [&str; 4] = ["TSTEP", "LAY", "ROW", "COL"];

pub fn is_followed_by(dataset: &Dataset) -> bool {
    dataset.number("GDTYP").is_some() && dataset.number("XORIG").is_some()
}

fn role_of(name: &str) -> Role {
    match name {
        "COL" => Role::X,
        "ROW" => Role::Y,
        "LAY" => Role::Z,
        _ => Role::TIME,
    }
}

/// The variables over just these dimensions.
fn arrays(dataset: &Arc<Dataset>, dimensions: &[&str]) -> Vec<Array> {
    let variables = dataset.variables().iter();
    let gridded = variables
        .filter(|variable| is_numeric(variable) && dimension_names(variable) == dimensions);
    gridded.map(|variable| Array::new(dataset, variable, role_of)).collect()
}

pub fn contents(dataset: &Arc<Dataset>, context: &Context) -> Result<Contents, FileError> {
    let volumes = arrays(dataset, &DIMENSIONS);
    let first = volumes.first().ok_or_else(|| {
        dataset.fault("is an I/O API file with no variable over (TSTEP, LAY, ROW, COL), as a boundary file is")
    })?;
    let [width, length, count] = first.size();
    let mut warnings = Vec::new();
    let places = Arc::new(grid::places(dataset, [width, length], context.peers, &mut warnings)?);
    // CAMx runs in one zone, which it counts westwards.
    let stated = dataset.number("ITZON").and_then(|hours| Zone::ahead_by(-3600.0 * hours));
    let in_utc = |moments| match stated.as_ref().or(context.zone) {
        Some(zone) => zone.to_utc(moments),
        None => moments,
    };
    let clock = moments(dataset, first.steps())?.map(in_utc).map(Clock::of);
    let coordinate = Arc::new(coordinate(dataset, count));
    let field = |array: Array| Field {
        name: array.variable.name.clone(),
        array,
        places: places.clone(),
        coordinate: coordinate.clone(),
        clock: clock.clone(),
    };
    let fields: Vec<Field> = volumes.into_iter().map(field).collect();
    // CAMx keeps its terrain apart from its fields.
    let surface = Arc::new(Coordinate::surface());
    let maps = arrays(dataset, &DIMENSIONS[2..]).into_iter();
    let maps: Vec<Field> = maps
        .map(|array| Field { coordinate: surface.clone(), clock: None, ..field(array) })
        .collect();
    let met = fields.iter().chain(&maps).flat_map(Met::recognise).map(as_meant).collect();
    let usual_companion = Some(match stated {
        Some(_) => "the run's three-dimensional meteorology file, which has `z`",
        None => "the run's METCRO3D file, which has `ZH`, and its GRIDCRO2D",
    });
    Ok(Contents { fields, met, warnings, usual_companion, ..Contents::default() })
}

/// MCIP's `ZH` and CAMx's `z` are above ground. CAMx describes its own as the layers' tops.
fn as_meant(met: Met) -> Met {
    if met.quantity != Quantity::Height
        || !["zh", "z", "height"].contains(&met.field.name.to_lowercase().as_str())
    {
        return met;
    }
    let is_top =
        met.is_on_faces || words(&met.field.array.variable).split(' ').any(|word| word == "top");
    let quantity = if is_top { Quantity::LayerTop } else { Quantity::Height };
    Met { quantity, above: Some(Above::Ground), is_on_faces: false, ..met }
}

/// `None` for a file that does not depend on time.
fn moments(dataset: &Dataset, steps: usize) -> Result<Option<Vec<Moment>>, FileError> {
    let seconds = |hhmmss: f64| {
        3600.0 * (hhmmss / 1e4).trunc() + 60.0 * (hhmmss / 100.0 % 100.0).trunc() + hhmmss % 100.0
    };
    let moment = |yyyyddd: f64, hhmmss: f64| {
        let new_year =
            Moment::on_day((yyyyddd / 1000.0) as i32, 1, 1).filter(|_| yyyyddd >= 1001.0)?;
        Some(new_year.plus_seconds(86_400.0 * (yyyyddd % 1000.0 - 1.0) + seconds(hhmmss)))
    };
    let step_s = seconds(dataset.number("TSTEP").unwrap_or(0.0));
    if step_s == 0.0 && steps == 1 || steps == 0 || steps > GridSeries::MAX_STEPS {
        return Ok(None);
    }
    let flags = dataset
        .variable("TFLAG")
        .map(|flags| dataset.whole(flags))
        .transpose()?
        .unwrap_or_default();
    let flagged = |step: usize| {
        let pair = flags.get(step * (flags.len() / steps)..)?.first_chunk::<2>()?;
        moment(pair[0], pair[1])
    };
    let start = dataset
        .number("SDATE")
        .zip(dataset.number("STIME"))
        .and_then(|(day, time)| moment(day, time));
    let counted = |step: usize| Some(start?.plus_seconds(step as f64 * step_s));
    Ok((0..steps).map(|step| flagged(step).or_else(|| counted(step))).collect())
}

fn coordinate(dataset: &Dataset, count: usize) -> Coordinate {
    let faces = dataset.numbers("VGLVLS");
    let numbers = Vec::from_iter((1..=count.min(1 << 20)).map(|number| number as f64));
    if count == 1 {
        return Coordinate::surface();
    } else if faces.len() <= count {
        return Coordinate::bare(numbers, "its attribute VGLVLS does not bound every layer");
    }
    let faces = &faces[..=count];
    let centers: Vec<f64> = faces.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let (rises, falls) = (faces.is_sorted_by(|a, b| a < b), faces.is_sorted_by(|a, b| a > b));
    let is_sigma = falls && faces[0] <= 1.0 && faces[count] >= 0.0;
    let kind = dataset.number("VGTYP").unwrap_or(0.0) as i32;
    let fixed =
        |above| Kind::Fixed(Vertical::at_heights(centers.clone(), Some(faces.to_vec()), above));
    let kind = match (kind, dataset.number("VGTOP")) {
        // WRF's hybrid levels have no code of their own, and are marked as missing. CAMx marks any
        // levels as heights.
        (1 | 2 | 6 | 7 | 8 | -9999, Some(top_pa)) if is_sigma => {
            Kind::Hybrid(Hybrid::of_sigmas(&centers, faces, top_pa))
        }
        (4, _) if rises || falls => {
            let to_pa = if faces[0] < 2000.0 { 100.0 } else { 1.0 };
            let [centers, faces] =
                [&centers[..], faces].map(|list| Vec::from_iter(list.iter().map(|p| p * to_pa)));
            Kind::Hybrid(Hybrid::of_pressures(&centers, Some(&faces)))
        }
        (5, _) if rises || falls => fixed(Above::SeaLevel),
        (6, _) if rises || falls => fixed(Above::Ground),
        _ => {
            return Coordinate::bare(
                numbers,
                &format!("its VGTYP of {kind} and its VGLVLS give no heights"),
            );
        }
    };
    Coordinate::new(kind, centers)
}
