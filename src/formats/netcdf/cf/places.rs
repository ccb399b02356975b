//! Where a variable's columns are: CF sections 4.1, 4.2, 5.2 and 5.6, and appendix F.

use std::sync::Arc;

use glam::DQuat;
use netcdf_reader::NcVariable;

use super::{coordinate, levels};
use crate::field::{Axis, Footprint, Lattice};
use crate::formats::FileError;
use crate::formats::netcdf::dataset::{Dataset, Described, dimension_names, is_numeric};
use crate::formats::netcdf::field::{Array, Places, Role};
use crate::formats::projection::Projection;
use crate::geo::wgs84;

pub struct Horizontal<'a> {
    /// The names of the first and the second axis.
    pub dimensions: [String; 2],
    /// Longitude and latitude, or x and y.
    coordinates: [&'a NcVariable; 2],
    /// What makes places of x and y.
    mapping: Option<&'a NcVariable>,
}

/// `axis` is 0 for longitude and 1 for latitude.
fn is_geographic(variable: &NcVariable, axis: usize) -> bool {
    let (full, short, sides) =
        [("longitude", "lon", ["east", "e"]), ("latitude", "lat", ["north", "n"])][axis];
    let (name, units) = (variable.name.to_lowercase(), variable.text("units").to_lowercase());
    let side =
        units.trim_start_matches("degrees").trim_start_matches("degree").trim_matches(['_', ' ']);
    let standard_name = variable.text("standard_name");
    let is_named = [full, short].contains(&name.trim_start_matches("nav_").trim_end_matches('s'));
    is_numeric(variable)
        && (units.starts_with("degree") && sides.contains(&side)
            || standard_name == full
            || is_named && side.is_empty() && standard_name.is_empty())
}

fn is_projected(variable: &NcVariable, axis: usize) -> bool {
    let (letter, standard_names) = [
        ("x", ["projection_x_coordinate", "grid_longitude"]),
        ("y", ["projection_y_coordinate", "grid_latitude"]),
    ][axis];
    standard_names.contains(&variable.text("standard_name").as_str())
        || [variable.text("axis"), variable.name.clone()]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(letter))
}

impl<'a> Horizontal<'a> {
    /// `None` if the variable is not a map, or is itself a coordinate.
    pub fn of(dataset: &'a Dataset, variable: &NcVariable) -> Option<Self> {
        let own_dimensions = dimension_names(variable);
        let listed = variable.text("coordinates");
        let geographic = |axis: usize| {
            let fits = |own: &&NcVariable| {
                is_geographic(own, axis)
                    && own.ndim() > 0
                    && dimension_names(own).iter().all(|name| own_dimensions.contains(name))
            };
            let is_listed =
                |own: &NcVariable| listed.split_whitespace().any(|name| name == own.name);
            dataset
                .variables()
                .iter()
                .filter(fits)
                .min_by_key(|own| (!own.is_coordinate_variable(), !is_listed(own)))
        };
        let projected = |axis: usize| {
            own_dimensions
                .iter()
                .filter_map(|name| coordinate(dataset, name))
                .find(|own| is_projected(own, axis))
        };
        let mapping =
            dataset.variable(variable.text("grid_mapping").split(':').next().unwrap_or_default());
        let (coordinates, mapping) = match (geographic(0), geographic(1)) {
            (Some(lon), Some(lat)) => ([lon, lat], None),
            _ => ([projected(0)?, projected(1)?], Some(mapping?)),
        };
        let dimensions = match coordinates.map(dimension_names).each_ref().map(Vec::as_slice) {
            [[x], [y]] if x != y => [*x, *y],
            [lon @ [.., y, x], lat] if lon == lat && x != y => [*x, *y],
            _ => return None,
        };
        let is_coordinate = coordinates.iter().any(|own| own.name == variable.name);
        (!is_coordinate).then(|| Self {
            dimensions: dimensions.map(str::to_owned),
            coordinates,
            mapping,
        })
    }

    pub fn places(
        &self,
        dataset: &Arc<Dataset>,
        role_of: &dyn Fn(&str) -> Role,
    ) -> Result<Places, FileError> {
        let [first, second] = self.coordinates;
        if first.ndim() > 1 {
            return Places::of_arrays([second, first].map(|own| Array::new(dataset, own, role_of)));
        }
        let [xs, ys] = [dataset.whole(first)?, dataset.whole(second)?];
        if xs.len().saturating_mul(ys.len()) > Lattice::MAX_CELLS {
            return Err(dataset.fault(format!(
                "has {} × {} columns, which is more than is allowed",
                xs.len(),
                ys.len()
            )));
        }
        let footprint = match self.mapping {
            Some(mapping) => {
                let unit_m = levels::metres_per(&first.text("units")).unwrap_or(1.0);
                mapped(mapping, &xs, &ys, unit_m)
            }
            None => Footprint::rectilinear(axis(dataset, first, xs)?, axis(dataset, second, ys)?),
        };
        let unplaced = |cause| dataset.fault(format!("cannot be placed on the earth: {cause}"));
        Ok(Places::Fixed(Arc::new(footprint.map_err(unplaced)?)))
    }
}

fn axis(dataset: &Dataset, variable: &NcVariable, centers: Vec<f64>) -> Result<Axis, FileError> {
    let bounds =
        dataset.variable(&variable.text("bounds")).map(|own| dataset.whole(own)).transpose()?;
    let falls = centers.first() > centers.get(1).or(centers.first());
    let edges = match bounds.as_deref() {
        Some([a, b, ..]) if centers.len() == 1 => Some([a.min(*b), a.max(*b)]),
        Some([a, b, .., c, d]) if falls => Some([a.max(*b), c.min(*d)]),
        Some([a, b, .., c, d]) => Some([a.min(*b), c.max(*d)]),
        _ => None,
    };
    Axis::new(centers, edges.filter(|edges| edges.iter().all(|edge| edge.is_finite())))
        .map_err(|cause| dataset.fault(format!("its axis `{}` {cause}", variable.name)))
}

fn mapped(mapping: &NcVariable, xs: &[f64], ys: &[f64], unit_m: f64) -> Result<Footprint, String> {
    let (name, size) = (mapping.text("grid_mapping_name"), [xs.len(), ys.len()]);
    let points = ys.iter().flat_map(|y| xs.iter().map(move |x| (*x, *y)));
    let needed = |key: &str| mapping.number(key).ok_or(format!("its grid_mapping lacks {key}"));
    if name == "rotated_latitude_longitude" {
        let (pole_lat, pole_lon) =
            (needed("grid_north_pole_latitude")?, needed("grid_north_pole_longitude")?);
        let turn = DQuat::from_rotation_z((pole_lon + 180.0).to_radians())
            * DQuat::from_rotation_y((pole_lat - 90.0).to_radians());
        let own_turn = mapping.number("north_pole_grid_longitude").unwrap_or(0.0);
        let ups = points.map(|(lon, lat)| turn * wgs84::up(lat, lon - own_turn));
        let places = ups
            .map(|up| (up.z.clamp(-1.0, 1.0).asin().to_degrees(), up.y.atan2(up.x).to_degrees()));
        return Footprint::curvilinear(size, places);
    }
    let projection = Projection::new(&definition(mapping, &name)?, &figure(mapping))?;
    let [east, north] =
        ["false_easting", "false_northing"].map(|key| mapping.number(key).unwrap_or(0.0));
    Footprint::curvilinear(
        size,
        points.map(|(x, y)| projection.place((x - east) * unit_m, (y - north) * unit_m)),
    )
}

fn definition(mapping: &NcVariable, name: &str) -> Result<String, String> {
    let (projection, parallels): (_, &[&str]) = match name {
        "lambert_conformal_conic" => ("lcc", &["lat_1", "lat_2"]),
        "albers_conical_equal_area" => ("aea", &["lat_1", "lat_2"]),
        "polar_stereographic" | "stereographic" => ("stere", &["lat_ts"]),
        "mercator" => ("merc", &["lat_ts"]),
        "transverse_mercator" => ("tmerc", &[]),
        "lambert_azimuthal_equal_area" => ("laea", &[]),
        "azimuthal_equidistant" => ("aeqd", &[]),
        _ => {
            return Err(format!(
                "its grid_mapping `{name}` is not known, and it has no latitudes and longitudes"
            ));
        }
    };
    let keys = [
        ("lat_0", "latitude_of_projection_origin"),
        ("lon_0", "longitude_of_central_meridian"),
        ("lon_0", "longitude_of_projection_origin"),
        ("lon_0", "straight_vertical_longitude_from_pole"),
        ("k_0", "scale_factor_at_central_meridian"),
        ("k_0", "scale_factor_at_projection_origin"),
    ];
    let given =
        keys.into_iter().filter_map(|(key, attribute)| Some((key, mapping.number(attribute)?)));
    let parallels =
        parallels.iter().copied().zip(mapping.numbers("standard_parallel").into_iter().cycle());
    let parameters: String =
        given.chain(parallels).map(|(key, value)| format!(" +{key}={value}")).collect();
    Ok(format!("+proj={projection}{parameters}"))
}

/// With none given, the sphere of the usual regional models.
fn figure(mapping: &NcVariable) -> String {
    let [radius, major, minor, inverse] =
        ["earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening"]
            .map(|key| mapping.number(key));
    match (major, minor, inverse.filter(|inverse| *inverse > 0.0)) {
        (Some(major), _, Some(inverse)) => format!("+a={major} +rf={inverse}"),
        (Some(major), Some(minor), _) => format!("+a={major} +b={minor}"),
        _ => format!("+R={}", radius.or(major).unwrap_or(6_370_000.0)),
    }
}
