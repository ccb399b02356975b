//! Where a variable's columns are: CF sections 4.1, 4.2 and 5.2.

use std::sync::Arc;

use netcdf_reader::NcVariable;

use super::coordinate;
use super::mapping::Mapping;
use crate::field::{Axis, Footprint, Lattice};
use crate::formats::FileError;
use crate::formats::netcdf::array::{Array, Places, Role};
use crate::formats::netcdf::dataset::{Dataset, Described, dimension_names, is_numeric};
use crate::formats::raster::Crs;
use crate::formats::units::metres_per;

pub struct Horizontal<'a> {
    /// The names of the first and the second axis.
    pub dimensions: [String; 2],
    /// Longitude and latitude, or x and y.
    coordinates: [&'a NcVariable; 2],
    /// What makes places of x and y.
    mapping: Option<Mapping<'a>>,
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
    variable.name.eq_ignore_ascii_case(["easting", "northing"][axis])
        || standard_names.contains(&variable.text("standard_name").as_str())
        || [variable.text("axis"), variable.name.clone()]
            .iter()
            .any(|candidate| candidate.eq_ignore_ascii_case(letter))
}

impl<'a> Horizontal<'a> {
    /// `None` if the variable is not a map, or is itself a coordinate.
    pub fn of(dataset: &'a Dataset, variable: &NcVariable, crs: Option<&'a Crs>) -> Option<Self> {
        let own_dimensions = dimension_names(variable);
        let listed = variable.text("coordinates");
        let geographic = |axis: usize| {
            let fits = |candidate: &&NcVariable| {
                is_geographic(candidate, axis)
                    && candidate.ndim() > 0
                    && dimension_names(candidate).iter().all(|name| own_dimensions.contains(name))
            };
            let is_listed = |candidate: &NcVariable| {
                listed.split_whitespace().any(|name| name == candidate.name)
            };
            dataset.variables().iter().filter(fits).min_by_key(|candidate| {
                (!candidate.is_coordinate_variable(), !is_listed(candidate))
            })
        };
        let projected = |axis: usize| {
            own_dimensions
                .iter()
                .filter_map(|name| coordinate(dataset, name))
                .find(|candidate| is_projected(candidate, axis))
        };
        let (coordinates, mapping) = match (geographic(0), geographic(1)) {
            (Some(lon), Some(lat)) => ([lon, lat], None),
            _ => ([projected(0)?, projected(1)?], Some(Mapping::of(dataset, variable, crs)?)),
        };
        let dimensions = match coordinates.map(dimension_names).each_ref().map(Vec::as_slice) {
            [[x], [y]] if x != y => [*x, *y],
            [lon @ [.., y, x], lat] if lon == lat && x != y => [*x, *y],
            _ => return None,
        };
        let is_coordinate = coordinates.iter().any(|candidate| candidate.name == variable.name);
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
            return Places::of_arrays(
                [second, first].map(|candidate| Array::new(dataset, candidate, role_of)),
            );
        }
        let [xs, ys] = [dataset.whole(first)?, dataset.whole(second)?];
        if xs.len().saturating_mul(ys.len()) > Lattice::MAX_CELLS {
            return Err(dataset.fault(format!(
                "has {} × {} columns, which is more than is allowed",
                xs.len(),
                ys.len()
            )));
        }
        let footprint = match &self.mapping {
            Some(mapping) => mapping.footprint(&xs, &ys, metres_per(&first.text("units"))),
            None => Footprint::rectilinear(axis(dataset, first, xs)?, axis(dataset, second, ys)?),
        };
        let unplaced = |cause| dataset.fault(format!("cannot be placed on the earth: {cause}"));
        Ok(Places::Fixed(Arc::new(footprint.map_err(unplaced)?)))
    }
}

fn axis(dataset: &Dataset, variable: &NcVariable, centers: Vec<f64>) -> Result<Axis, FileError> {
    let bounds = dataset
        .variable(&variable.text("bounds"))
        .map(|bounds| dataset.whole(bounds))
        .transpose()?;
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
