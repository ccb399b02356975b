use std::io;
use std::path::Path;

use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions, VariableId};

use crate::formats::export::Export;
use crate::formats::{FileError, write_atomically};
use crate::geo::{Above, wrap_degrees};

const FILL: f32 = -9999.0;

/// Writes the values as `NAME(height, lat, lon)`, with every axis rising.
///
/// Beside them go `ground(lat, lon)`, missing where there was no elevation, and the study's caveats.
pub fn write_coverage(path: &Path, export: &Export) -> Result<(), FileError> {
    write_atomically(path, |out| {
        let written = build(export).and_then(|file| file.write(out, NcWriteOptions::offset64()));
        written.map(drop).map_err(io::Error::other)
    })
}

fn build(export: &Export) -> netcdf_writer::Result<NcFileBuilder> {
    let (study, grid) = (export.study, export.grid);
    let (lattice, view, caveats) = (study.lattice(), study.coverage().view, study.caveats());
    let (region, levels, [width, length, count]) =
        (lattice.region(), lattice.levels(), lattice.size());
    let mut file = NcFileBuilder::new();
    file.add_attribute("Conventions", chars("CF-1.8"))?;
    file.add_attribute("title", chars("Radio coverage by the Irregular Terrain Model"))?;
    file.add_attribute("source", chars(concat!("Tropo ", env!("CARGO_PKG_VERSION"))))?;

    for (name, text) in [("acknowledgement", export.credit()), ("comment", export.caution())] {
        if let Some(text) = text {
            file.add_attribute(name, chars(&text))?;
        }
    }
    if view.names_servers() {
        let names =
            (1..).zip(export.emitters).map(|(number, emitter)| format!("{number}: {}", emitter.0));
        file.add_attribute("servers", chars(&Vec::from_iter(names).join("\n")))?;
    }

    let ends = file.add_dimension("bounds", 2)?;
    let mut axis = |name, start: f64, span: f64, count: usize, attributes: &[(&str, &str)]| {
        let edge = |index: f64| start + span * index / count as f64;
        add_axis(
            &mut file,
            name,
            ends,
            (0..count).map(|i| [edge(i as f64), edge(i as f64 + 1.0)]).collect(),
            attributes,
        )
    };
    let (standard_name, long_name) = match levels.above() {
        Above::Ground => ("height", "height above ground"),
        Above::SeaLevel => ("altitude", "height above sea level"),
    };
    let height_attributes = [
        ("standard_name", standard_name),
        ("long_name", long_name),
        ("units", "m"),
        ("positive", "up"),
        ("axis", "Z"),
    ];
    let height = axis(
        "height",
        levels.bottom_m(),
        levels.top_m() - levels.bottom_m(),
        count,
        &height_attributes,
    )?;
    let lat_attributes = [("standard_name", "latitude"), ("units", "degrees_north"), ("axis", "Y")];
    let lat = axis("lat", region.south, region.lat_span(), length, &lat_attributes)?;
    let lon_attributes = [("standard_name", "longitude"), ("units", "degrees_east"), ("axis", "X")];
    let lon = axis("lon", wrap_degrees(region.west), region.lon_span(), width, &lon_attributes)?;

    let crs = file.add_variable::<i32>("crs", &[])?;
    describe(&mut file, crs, &[("grid_mapping_name", "latitude_longitude")])?;
    file.add_variable_attribute(crs, "semi_major_axis", NcAttrValue::Doubles(vec![6_378_137.0]))?;
    file.add_variable_attribute(
        crs,
        "inverse_flattening",
        NcAttrValue::Doubles(vec![298.257_223_563]),
    )?;
    file.write_variable(crs, &[0])?;

    let mut add_field = |name,
                         dimensions: &[DimensionId],
                         values: &mut dyn Iterator<Item = f32>,
                         attributes: &[(&str, &str)]| {
        let variable = file.add_variable::<f32>(name, dimensions)?;
        describe(&mut file, variable, attributes)?;
        describe(&mut file, variable, &[("grid_mapping", "crs")])?;
        file.add_variable_attribute(variable, "_FillValue", NcAttrValue::Floats(vec![FILL]))?;
        file.write_variable(
            variable,
            &values.map(|value| if value.is_nan() { FILL } else { value }).collect::<Vec<_>>(),
        )
    };
    let units = match grid.units() {
        "W/m²" => "W m-2",
        "dBµV/m" => "dBuV/m",
        "" | "radios" => "1",
        units => units,
    };
    let attributes =
        [("long_name", view.names()[1]), ("units", units), ("ancillary_variables", "caveats")];
    add_field(grid.name(), &[height, lat, lon], &mut grid.values().iter().copied(), &attributes)?;
    let mut ground_m = lattice.columns().map(|column| {
        let (lat, lon) = lattice.column_center(column);
        study.surface.ground().height_m(lat, lon).map_or(f32::NAN, |height_m| height_m as f32)
    });
    add_field(
        "ground",
        &[lat, lon],
        &mut ground_m,
        &[("standard_name", "surface_altitude"), ("units", "m")],
    )?;

    let flags = file.add_variable::<i8>("caveats", &[height, lat, lon])?;
    let meanings = "over_3000_m_above_ground under_1_km_of_path refractivity_clamped";
    let attributes = [
        ("long_name", "outside the model's validated range"),
        ("flag_meanings", meanings),
        ("grid_mapping", "crs"),
    ];
    describe(&mut file, flags, &attributes)?;
    file.add_variable_attribute(flags, "flag_masks", NcAttrValue::Bytes(vec![1, 2, 4]))?;
    file.write_variable(flags, &caveats.iter().map(|cell| cell.bits() as i8).collect::<Vec<_>>())?;
    Ok(file)
}

fn add_axis(
    file: &mut NcFileBuilder,
    name: &str,
    ends: DimensionId,
    edges: Vec<[f64; 2]>,
    attributes: &[(&str, &str)],
) -> netcdf_writer::Result<DimensionId> {
    let dimension = file.add_dimension(name, edges.len() as u64)?;
    let (centers, bounds_name) =
        (file.add_variable::<f64>(name, &[dimension])?, format!("{name}_bounds"));
    describe(file, centers, attributes)?;
    describe(file, centers, &[("bounds", &bounds_name)])?;
    file.write_variable(
        centers,
        &edges.iter().map(|[low, high]| 0.5 * (low + high)).collect::<Vec<_>>(),
    )?;
    let bounds = file.add_variable::<f64>(bounds_name, &[dimension, ends])?;
    file.write_variable(bounds, edges.as_flattened())?;
    Ok(dimension)
}

fn describe(
    file: &mut NcFileBuilder,
    variable: VariableId,
    attributes: &[(&str, &str)],
) -> netcdf_writer::Result<()> {
    attributes
        .iter()
        .try_for_each(|(name, value)| file.add_variable_attribute(variable, *name, chars(value)))
}

fn chars(text: &str) -> NcAttrValue {
    NcAttrValue::Chars(text.to_owned())
}
