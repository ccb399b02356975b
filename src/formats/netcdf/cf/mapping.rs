//! From a grid's x and y to places: CF section 5.6 and appendix F.

use glam::{DQuat, DVec2};
use netcdf_reader::NcVariable;

use crate::field::{Axis, Footprint};
use crate::formats::netcdf::dataset::{Dataset, Described};
use crate::formats::projection::Projection;
use crate::formats::raster::Crs;
use crate::geo::wgs84;

/// Attributes that hold a whole coordinate system, as CF, GDAL, ArcGIS and Python's tools name them.
const DEFINITIONS: [&str; 10] = [
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "proj4",
    "proj4text",
    "proj4_params",
    "proj4string",
    "pyproj_srs",
    "epsg_code",
    "crs",
];

/// What says how a variable's x and y lie on the earth.
pub struct Mapping<'a> {
    /// One with CF's parameters.
    variable: Option<&'a NcVariable>,
    /// A whole definition, as the file spells it.
    definition: Option<String>,
    /// The user's, for a file that has neither.
    given: Option<&'a Crs>,
}

impl<'a> Mapping<'a> {
    pub fn of(dataset: &'a Dataset, field: &NcVariable, given: Option<&'a Crs>) -> Option<Self> {
        let definition_in = |described: &dyn Described| {
            let mut texts = DEFINITIONS.iter().map(|name| described.text(name));
            texts.find(|text| !text.is_empty())
        };
        let is_mapping = |variable: &&NcVariable| {
            variable.attribute("grid_mapping_name").is_some() || definition_in(*variable).is_some()
        };
        // Arithmetic in xarray drops the attribute that names it.
        let named =
            dataset.variable(field.text("grid_mapping").split(':').next().unwrap_or_default());
        let scalars = dataset
            .variables()
            .iter()
            .filter(|variable| variable.shape().iter().all(|size| *size == 1));
        let variable = named.into_iter().chain(scalars).find(is_mapping);
        let definition = variable.and_then(|variable| definition_in(variable));
        let variable =
            variable.filter(|variable| variable.attribute("grid_mapping_name").is_some());
        let elsewhere = || {
            definition_in(field).or_else(|| definition_in(dataset)).filter(|_| variable.is_none())
        };
        let definition = definition.or_else(elsewhere);
        (variable.is_some() || definition.is_some() || given.is_some()).then_some(Self {
            variable,
            definition,
            given,
        })
    }

    /// `unit_m` is the length of the unit of `xs` and `ys`, if they say.
    pub fn footprint(
        &self,
        xs: &[f64],
        ys: &[f64],
        unit_m: Option<f64>,
    ) -> Result<Footprint, String> {
        let by_parameters =
            self.variable.map(|variable| mapped(variable, xs, ys, unit_m.unwrap_or(1.0)));
        let is_rotated =
            self.variable.is_some_and(|variable| variable.text("grid_mapping_name") == ROTATED);
        // A definition has the datum and the unit, which the parameters may lack.
        let defined = self.definition.as_ref().filter(|_| !is_rotated).map(|text| {
            let crs = text
                .parse()
                .map_err(|cause| format!("its coordinate system is unusable: {cause}"))?;
            in_crs(&crs, xs, ys, unit_m)
        });
        let given = self.given.map(|crs| in_crs(crs, xs, ys, unit_m));
        let outcomes = [defined, by_parameters, given].into_iter().flatten();
        let outcome = outcomes.reduce(|first, next| first.or_else(|cause| next.map_err(|_| cause)));
        outcome
            .unwrap_or(Err(String::new()))
            .map_err(|cause| format!("{cause}. Give its projection with --crs"))
    }
}

const ROTATED: &str = "rotated_latitude_longitude";

fn in_crs(crs: &Crs, xs: &[f64], ys: &[f64], unit_m: Option<f64>) -> Result<Footprint, String> {
    let converter = crs.converter()?;
    if converter.is_geographic() {
        let axis = |centers: &[f64]| {
            Axis::new(centers.to_vec(), None).map_err(|cause| format!("an axis in degrees {cause}"))
        };
        return Footprint::rectilinear(axis(xs)?, axis(ys)?);
    }
    // An axis's feet are the coordinate system's own kind of foot.
    let ratio = unit_m.zip(converter.length_unit_m()).map(|(axis_m, crs_m)| axis_m / crs_m);
    let scale = ratio.filter(|ratio| (ratio - 1.0).abs() > 1e-3).unwrap_or(1.0);
    let points = ys.iter().flat_map(|y| xs.iter().map(move |x| DVec2::new(*x, *y) * scale));
    let places = points.map(|point| converter.place(point)).map(|place| (place.y, place.x));
    Footprint::curvilinear([xs.len(), ys.len()], places)
}

fn mapped(mapping: &NcVariable, xs: &[f64], ys: &[f64], unit_m: f64) -> Result<Footprint, String> {
    let (name, size) = (mapping.text("grid_mapping_name"), [xs.len(), ys.len()]);
    let points = ys.iter().flat_map(|y| xs.iter().map(move |x| (*x, *y)));
    let needed = |key: &str| mapping.number(key).ok_or(format!("its grid_mapping lacks {key}"));
    if name == ROTATED {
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
