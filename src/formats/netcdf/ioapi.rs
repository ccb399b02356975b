//! The Models-3 I/O API, as CMAQ, SMOKE, MCIP and CAMx write it: the grid is in attributes.

use std::sync::Arc;

use super::dataset::{Dataset, Described, dimension_names, is_numeric};
use super::field::{Array, Field, Places, Role};
use super::vertical::Vertical;
use crate::field::{Axis, Footprint, GridSeries, Lattice, Moment};
use crate::formats::FileError;
use crate::formats::projection::Projection;
use crate::geo::Above;

const DIMENSIONS: [&str; 4] = ["TSTEP", "LAY", "ROW", "COL"];
const SPHERE: &str = "+R=6370000";

pub fn is_followed_by(dataset: &Dataset) -> bool {
    dataset.number("GDTYP").is_some() && dataset.number("XORIG").is_some()
}

pub fn fields(dataset: &Arc<Dataset>) -> Result<Vec<Field>, FileError> {
    let role_of = |name: &str| match name {
        "COL" => Role::X,
        "ROW" => Role::Y,
        "LAY" => Role::Z,
        _ => Role::Time,
    };
    let gridded = dataset
        .variables()
        .iter()
        .filter(|own| is_numeric(own) && dimension_names(own) == DIMENSIONS);
    let arrays: Vec<Array> =
        gridded.map(|variable| Array::new(dataset, variable, role_of)).collect();
    let first = arrays.first().ok_or_else(|| {
        dataset.fault("is an I/O API file with no variable over (TSTEP, LAY, ROW, COL), as a boundary file is")
    })?;
    let [width, length, _] = first.size();
    let footprint = footprint(dataset, [width, length]).map_err(|cause| dataset.fault(cause))?;
    let places = Arc::new(Places::Fixed(Arc::new(footprint)));
    let named = |name: &str| arrays.iter().find(|array| array.variable.name == name).cloned();
    let (moments, vertical) =
        (moments(dataset, first.steps())?, vertical(dataset, first, named("ZH"))?);
    let field = |array: &Array| Field {
        name: array.variable.name.clone(),
        array: array.clone(),
        places: places.clone(),
        vertical: vertical.clone(),
        moments: moments.clone(),
        ground: named("HT"),
    };
    Ok(arrays.iter().map(field).collect())
}

fn footprint(dataset: &Dataset, [width, length]: [usize; 2]) -> Result<Footprint, String> {
    let number = |name: &str| dataset.number(name).ok_or(format!("lacks the attribute {name}"));
    if width.max(length) > Lattice::MAX_SIDE {
        return Err(format!(
            "has {width} × {length} columns, but at most {} a side are allowed",
            Lattice::MAX_SIDE
        ));
    }
    let centers = |origin: f64, cell: f64, count: usize| -> Vec<f64> {
        (0..count).map(|index| origin + (index as f64 + 0.5) * cell).collect()
    };
    let xs = centers(number("XORIG")?, number("XCELL")?, width);
    let ys = centers(number("YORIG")?, number("YCELL")?, length);
    let kind = number("GDTYP")?;
    if kind == 1.0 {
        let axis = |centers| Axis::new(centers, None).map_err(|cause| format!("its grid {cause}"));
        return Footprint::rectilinear(axis(xs)?, axis(ys)?);
    }
    let [alpha, beta, gamma, x_center, y_center] =
        ["P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"].map(number);
    let (alpha, beta, gamma, x_center, y_center) = (alpha?, beta?, gamma?, x_center?, y_center?);
    let (definition, figure) = match kind as i32 {
        2 => (
            format!("+proj=lcc +lat_1={alpha} +lat_2={beta} +lon_0={gamma} +lat_0={y_center}"),
            SPHERE,
        ),
        4 => (format!("+proj=stere +lat_0={alpha} +lon_0={beta}"), SPHERE),
        5 => (format!("+proj=utm +zone={}", alpha.abs()), "+ellps=GRS80"),
        6 => (
            format!("+proj=stere +lat_0={} +lat_ts={beta} +lon_0={gamma}", 90f64.copysign(alpha)),
            SPHERE,
        ),
        7 => (format!("+proj=merc +lat_ts={alpha} +lon_0={gamma}"), SPHERE),
        9 => (
            format!("+proj=aea +lat_1={alpha} +lat_2={beta} +lon_0={gamma} +lat_0={y_center}"),
            SPHERE,
        ),
        10 => (format!("+proj=laea +lat_0={alpha} +lon_0={gamma}"), SPHERE),
        _ => {
            return Err(format!(
                "has the map projection GDTYP = {kind}, but only 1, 2, 4 to 7, 9 and 10 are known"
            ));
        }
    };
    let projection = Projection::new(&definition, figure)?;
    // XCENT and YCENT are where x and y are 0: a place, but for UTM an offset in metres.
    let (x_0, y_0) = match kind == 5.0 {
        true => (x_center, y_center - if alpha < 0.0 { 1e7 } else { 0.0 }),
        false => projection.point(y_center, x_center),
    };
    let points = ys.iter().flat_map(|y| xs.iter().map(move |x| (x_0 + x, y_0 + y)));
    Footprint::curvilinear([width, length], points.map(|(x, y)| projection.place(x, y)))
}

/// `None` for a file that does not depend on time.
fn moments(dataset: &Dataset, steps: usize) -> Result<Option<Arc<[Moment]>>, FileError> {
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

fn vertical(
    dataset: &Dataset,
    first: &Array,
    mid_heights: Option<Array>,
) -> Result<Vertical, FileError> {
    let (count, faces) = (first.size()[2], dataset.numbers("VGLVLS"));
    if count == 1 {
        return Ok(Vertical::surface(0));
    } else if let Some(heights) = mid_heights {
        return Vertical::from_heights(vec![heights], 1.0, Above::Ground);
    } else if faces.len() <= count {
        return Ok(Vertical::unknown(count, "its attribute VGLVLS does not bound every layer"));
    }
    let faces = &faces[..=count];
    let centers: Vec<f64> = faces.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let is_sigma = faces.is_sorted_by(|a, b| a > b) && faces[0] <= 1.0 && faces[count] >= 0.0;
    let kind = dataset.number("VGTYP").unwrap_or(0.0) as i32;
    Ok(match (kind, dataset.number("VGTOP")) {
        // WRF's hybrid levels have no code of their own, and are marked as missing.
        (1 | 2 | 7 | 8 | -9999, Some(top_pa)) if is_sigma => {
            Vertical::at_sigmas(&centers, Some(faces), top_pa)
        }
        (4, _) => {
            let to_pa = if faces[0] < 2000.0 { 100.0 } else { 1.0 };
            let [centers, faces] =
                [&centers[..], faces].map(|list| Vec::from_iter(list.iter().map(|p| p * to_pa)));
            Vertical::at_pressures("pressure", &centers, Some(&faces), Above::SeaLevel)
        }
        (5, _) => Vertical::at_heights(centers, Some(faces.to_vec()), Above::SeaLevel),
        (6, _) => Vertical::at_heights(centers, Some(faces.to_vec()), Above::Ground),
        _ => {
            Vertical::unknown(count, &format!("its VGTYP of {kind} and its VGLVLS give no heights"))
        }
    })
}
