//! Where the columns of an I/O API file are.

use std::sync::Arc;

use glam::DVec2;

use super::{DIMENSIONS, arrays};
use crate::field::{Axis, Footprint, Lattice};
use crate::formats::FileError;
use crate::formats::netcdf::array::Places;
use crate::formats::netcdf::dataset::{Dataset, Described};
use crate::formats::netcdf::member::Opened;
use crate::formats::projection::Projection;
use crate::geo::wrap_degrees;

const SPHERE: &str = "+R=6370000";
const ATTRIBUTES: [&str; 10] =
    ["GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT", "XORIG", "YORIG", "XCELL", "YCELL"];

/// From the attributes. Where those are in doubt, latitudes and longitudes in the file or in a peer
/// on its grid settle it.
pub fn places(
    dataset: &Arc<Dataset>,
    size: [usize; 2],
    peers: &[Opened],
    warnings: &mut Vec<String>,
) -> Result<Places, FileError> {
    let (footprint, doubt) = (footprint(dataset, size), doubt(dataset));
    if footprint.is_err() || doubt.is_some() {
        let is_alike = |peer: &&Arc<Dataset>| {
            ATTRIBUTES.iter().all(|name| peer.number(name) == dataset.number(name))
        };
        let mut alike =
            [dataset].into_iter().chain(peers.iter().map(|peer| &peer.dataset)).filter(is_alike);
        if let Some(places) = alike.find_map(|peer| surveyed(peer, size)) {
            return Ok(places);
        }
    }
    warnings.extend(doubt.map(|doubt| {
        format!("{doubt}. To be sure of its place, open it together with the run's GRIDCRO2D")
    }));
    Ok(Places::Fixed(Arc::new(footprint.map_err(|cause| dataset.fault(cause))?)))
}

fn surveyed(dataset: &Arc<Dataset>, size: [usize; 2]) -> Option<Places> {
    let all = [arrays(dataset, &DIMENSIONS), arrays(dataset, &DIMENSIONS[2..])].concat();
    let find = |names: [&str; 2]| {
        all.iter()
            .find(|array| {
                names.contains(&array.variable.name.as_str()) && array.size()[..2] == size
            })
            .cloned()
    };
    Places::of_arrays([find(["LAT", "latitude"])?, find(["LON", "longitude"])?]).ok()
}

/// Where programs read the same attributes differently.
fn doubt(dataset: &Dataset) -> Option<String> {
    let (gamma, x_center) = (dataset.number("P_GAM")?, dataset.number("XCENT")?);
    match dataset.number("GDTYP")? as i32 {
        2 | 9 if wrap_degrees(gamma - x_center).abs() > 1e-4 => Some(format!(
            "its central meridian P_GAM is {gamma}, but XCENT is {x_center}. x is counted from XCENT, \
             as the I/O API's manual says, though some programs count it from P_GAM"
        )),
        4 if gamma != 0.0 => {
            Some(format!("its y axis is taken to point P_GAM = {gamma}° east of north"))
        }
        _ => None,
    }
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
        8 => (format!("+proj=tmerc +lat_0={alpha} +k_0={beta} +lon_0={gamma}"), SPHERE),
        9 => (
            format!("+proj=aea +lat_1={alpha} +lat_2={beta} +lon_0={gamma} +lat_0={y_center}"),
            SPHERE,
        ),
        10 => (format!("+proj=laea +lat_0={alpha} +lon_0={gamma}"), SPHERE),
        _ => {
            return Err(format!(
                "has the map projection GDTYP = {kind}, but only 1, 2 and 4 to 10 are known. Open it together with the run's GRIDCRO2D"
            ));
        }
    };
    let projection = Projection::new(&definition, figure)?;
    // XCENT and YCENT are where x and y are 0: a place, but for UTM an offset in metres.
    let (x_0, y_0) = match kind == 5.0 {
        true => (x_center, y_center - if alpha < 0.0 { 1e7 } else { 0.0 }),
        false => projection.point(y_center, x_center),
    };
    // Only the oblique stereographic map is turned, clockwise.
    let turn = DVec2::from_angle(if kind == 4.0 { -gamma.to_radians() } else { 0.0 });
    let points = ys.iter().flat_map(|y| xs.iter().map(move |x| turn.rotate(DVec2::new(*x, *y))));
    Footprint::curvilinear(
        [width, length],
        points.map(|at| projection.place(x_0 + at.x, y_0 + at.y)),
    )
}
