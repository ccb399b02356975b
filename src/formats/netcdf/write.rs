mod header;

use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use self::header::{Attribute, Header, Kind, Variable};
use crate::coverage::Study;
use crate::field::Lattice;
use crate::formats::export::StreamedExport;
use crate::formats::{FileError, write_seekable_atomically};
use crate::geo::{Above, wrap_degrees};

const FILL: f32 = -9999.0;
/// The format pads a variable of bytes with this.
const BYTE_FILL: u8 = 0x81;

/// Writes the values as `NAME(height, lat, lon)`, with every axis rising.
///
/// Beside them go `ground(lat, lon)`, missing where there was no elevation, and the study's caveats.
pub fn write_coverage(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    let (lattice, axes) = (export.lattice(), axes(export.lattice()));
    let header = header(export, &axes);
    let is_taken = header.variables.iter().filter(|other| other.name == export.name).count() > 1;
    let is_name = export.name.starts_with(|first: char| first.is_alphanumeric() || first == '_')
        && !export.name.contains(|c: char| c == '/' || c.is_control());
    if is_taken || !is_name {
        let cause = format!("cannot hold values that are called `{}`. Rename them", export.name);
        return Err(FileError::new(path, cause));
    }
    write_seekable_atomically(path, |out| {
        out.write_all(&header.encode())?;
        for axis in &axes {
            let centers = axis.edges.iter().map(|[low, high]| 0.5 * (low + high));
            let mut numbers = centers.chain(axis.edges.as_flattened().iter().copied());
            numbers.try_for_each(|number| out.write_all(&number.to_be_bytes()))?;
        }
        // The value of `crs` means nothing.
        out.write_all(&[0; 4])?;
        for (level, rows) in export.bands() {
            write_floats(out, export.values.read(level, rows)?.iter().copied())?;
        }
        let ground_m = lattice.columns().map(|column| {
            let (lat, lon) = lattice.column_center(column);
            let height_m = export.study.surface.ground().height_m(lat, lon);
            height_m.map_or(f32::NAN, |height_m| height_m as f32)
        });
        write_floats(out, ground_m)?;
        write_caveats(out, export.study)
    })
}

fn write_floats(out: &mut impl Write, values: impl Iterator<Item = f32>) -> io::Result<()> {
    let mut filled = values.map(|value| if value.is_nan() { FILL } else { value });
    filled.try_for_each(|value| out.write_all(&value.to_be_bytes()))
}

/// They come for all levels at once, so each level's rows are put in their place.
fn write_caveats(out: &mut (impl Write + Seek), study: &Study) -> io::Result<()> {
    let (start, lattice) = (out.stream_position()?, study.lattice());
    for (rows, caveats) in study.caveats_by_rows() {
        for (level, cells) in caveats.chunks(rows.len() * lattice.size()[0]).enumerate() {
            out.seek(SeekFrom::Start(start + lattice.index([0, rows.start, level]) as u64))?;
            out.write_all(&Vec::from_iter(cells.iter().map(|cell| cell.bits())))?;
        }
    }
    let cells = lattice.cell_count();
    out.write_all(&[BYTE_FILL; 3][..cells.next_multiple_of(4) - cells])
}

struct Axis {
    name: &'static str,
    edges: Vec<[f64; 2]>,
    attributes: Vec<(&'static str, &'static str)>,
}

fn axes(lattice: &Lattice) -> [Axis; 3] {
    let (region, levels, [width, length, count]) =
        (lattice.region(), lattice.levels(), lattice.size());
    let edges = |start: f64, span: f64, count: usize| {
        let edge = |index: usize| start + span * index as f64 / count as f64;
        Vec::from_iter((0..count).map(|index| [edge(index), edge(index + 1)]))
    };
    let (standard_name, long_name) = match levels.above() {
        Above::Ground => ("height", "height above ground"),
        Above::SeaLevel => ("altitude", "height above sea level"),
    };
    [
        Axis {
            name: "height",
            edges: edges(levels.bottom_m(), levels.top_m() - levels.bottom_m(), count),
            attributes: vec![
                ("standard_name", standard_name),
                ("long_name", long_name),
                ("units", "m"),
                ("positive", "up"),
                ("axis", "Z"),
            ],
        },
        Axis {
            name: "lat",
            edges: edges(region.south, region.lat_span(), length),
            attributes: vec![
                ("standard_name", "latitude"),
                ("units", "degrees_north"),
                ("axis", "Y"),
            ],
        },
        Axis {
            name: "lon",
            edges: edges(wrap_degrees(region.west), region.lon_span(), width),
            attributes: vec![
                ("standard_name", "longitude"),
                ("units", "degrees_east"),
                ("axis", "X"),
            ],
        },
    ]
}

fn header(export: &StreamedExport, axes: &[Axis; 3]) -> Header {
    const ENDS: usize = 0;
    const CELLS: [usize; 3] = [1, 2, 3];
    let mut header = Header { attributes: global_attributes(export), ..Header::default() };
    header.dimensions.push(("bounds", 2));
    header.dimensions.extend(axes.iter().map(|axis| (axis.name, axis.edges.len())));
    let mut add = |name: &str, kind, dimensions: &[usize], attributes| {
        let (name, dimensions) = (name.to_owned(), dimensions.to_vec());
        header.variables.push(Variable { name, kind, dimensions, attributes });
    };
    for (axis, dimension) in axes.iter().zip(CELLS) {
        let (bounds, mut attributes) = (format!("{}_bounds", axis.name), texts(&axis.attributes));
        attributes.push(Attribute::text("bounds", &bounds));
        add(axis.name, Kind::Double, &[dimension], attributes);
        add(&bounds, Kind::Double, &[dimension, ENDS], Vec::new());
    }
    let ellipsoid = vec![
        Attribute::text("grid_mapping_name", "latitude_longitude"),
        Attribute::new("semi_major_axis", Kind::Double, &6_378_137f64.to_be_bytes()),
        Attribute::new("inverse_flattening", Kind::Double, &298.257_223_563f64.to_be_bytes()),
    ];
    add("crs", Kind::Int, &[], ellipsoid);

    let of_field = |described: &[(&'static str, &str)]| {
        let mut attributes = texts(described);
        attributes.push(Attribute::text("grid_mapping", "crs"));
        attributes.push(Attribute::new("_FillValue", Kind::Float, &FILL.to_be_bytes()));
        attributes
    };
    let units = match export.units {
        "W/m²" => "W m-2",
        "dBµV/m" => "dBuV/m",
        "" | "radios" => "1",
        units => units,
    };
    let title = export.study.coverage().view.names()[1];
    let values = [("long_name", title), ("units", units), ("ancillary_variables", "caveats")];
    add(export.name, Kind::Float, &CELLS, of_field(&values));
    let ground = [("standard_name", "surface_altitude"), ("units", "m")];
    add("ground", Kind::Float, &CELLS[1..], of_field(&ground));
    let mut flags = texts(&[
        ("long_name", "outside the model's validated range"),
        ("flag_meanings", "over_3000_m_above_ground under_1_km_of_path refractivity_clamped"),
        ("grid_mapping", "crs"),
    ]);
    flags.push(Attribute::new("flag_masks", Kind::Byte, &[1, 2, 4]));
    add("caveats", Kind::Byte, &CELLS, flags);
    header
}

fn global_attributes(export: &StreamedExport) -> Vec<Attribute> {
    let mut attributes = texts(&[
        ("Conventions", "CF-1.8"),
        ("title", "Radio coverage by the Irregular Terrain Model"),
        ("source", concat!("Tropo ", env!("CARGO_PKG_VERSION"))),
    ]);
    let servers = export.study.coverage().view.names_servers().then(|| {
        let names =
            (1..).zip(export.emitters).map(|(number, emitter)| format!("{number}: {}", emitter.0));
        Vec::from_iter(names).join("\n")
    });
    for (name, text) in
        [("acknowledgement", export.credit()), ("comment", export.caution()), ("servers", servers)]
    {
        attributes.extend(text.map(|text| Attribute::text(name, &text)));
    }
    attributes
}

fn texts(attributes: &[(&'static str, &str)]) -> Vec<Attribute> {
    attributes.iter().map(|(name, text)| Attribute::text(name, text)).collect()
}
