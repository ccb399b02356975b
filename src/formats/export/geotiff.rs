use std::io::{self, Cursor, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use tiff::TiffResult;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;

use super::{Export, escaped};
use crate::FileError;
use crate::formats::write_atomically;

const NO_DATA: f32 = -9999.0;
const STRIP_ROWS: usize = 64;
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Three keys: latitude and longitude, pixels as areas, and WGS84.
const GEO_KEYS: [u16; 16] = [1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326];

pub fn write(path: &Path, export: &Export) -> Result<(), FileError> {
    write_atomically(path, |out| out.write_all(&encode(export).map_err(io::Error::other)?))
}

fn encode(export: &Export) -> TiffResult<Vec<u8>> {
    let ([width, length, bands], region) = (export.grid.lattice().size(), export.region());
    let from_north = export
        .grid
        .values()
        .chunks(width * length)
        .flat_map(|band| band.rchunks(width * STRIP_ROWS));
    let packed = |rows: &[f32]| {
        let values = rows
            .rchunks(width)
            .flatten()
            .map(|value| if value.is_nan() { NO_DATA } else { *value });
        let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
        packer.write_all(bytemuck::cast_slice(&Vec::from_iter(values)))?;
        packer.finish()
    };
    let strips: Vec<Vec<u8>> =
        Vec::from_iter(from_north).into_par_iter().map(packed).collect::<io::Result<_>>()?;

    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes)?;
    let mut image = encoder.image_directory()?;
    let offsets = strips.iter().map(|strip| Ok(u32::try_from(image.write_data(&strip[..])?)?));
    let offsets: Vec<u32> = offsets.collect::<TiffResult<_>>()?;
    image.write_tag(Tag::StripOffsets, &offsets[..])?;
    image.write_tag(
        Tag::StripByteCounts,
        &Vec::from_iter(strips.iter().map(|strip| strip.len() as u32))[..],
    )?;
    for (tag, count) in
        [(Tag::ImageWidth, width), (Tag::ImageLength, length), (Tag::RowsPerStrip, STRIP_ROWS)]
    {
        image.write_tag(tag, count as u32)?;
    }
    // Deflated floats in shades of grey, one band after another.
    for (tag, code, count) in [
        (Tag::SamplesPerPixel, bands as u16, 1),
        (Tag::BitsPerSample, 32, bands),
        (Tag::SampleFormat, 3, bands),
        (Tag::ExtraSamples, 0, bands - 1),
        (Tag::Compression, 8, 1),
        (Tag::PhotometricInterpretation, 1, 1),
        (Tag::PlanarConfiguration, if bands > 1 { 2 } else { 1 }, 1),
    ] {
        if count > 0 {
            image.write_tag(tag, &vec![code; count][..])?;
        }
    }
    let [east_deg, north_deg] = export.cell_deg();
    image.write_tag(Tag::ModelPixelScaleTag, &[east_deg, north_deg, 0.0][..])?;
    image.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, region.west, region.north, 0.0][..])?;
    image.write_tag(Tag::GeoKeyDirectoryTag, &GEO_KEYS[..])?;
    image.write_tag(Tag::GdalNodata, NO_DATA.to_string().as_str())?;
    image.write_tag(GDAL_METADATA, metadata(export).as_str())?;
    image.finish()?;
    Ok(bytes.into_inner())
}

/// Each band's description and units, and the names of servers, in ASCII.
fn metadata(export: &Export) -> String {
    // GDAL undoes the escapes twice.
    let item = |attributes: String, text: &str| {
        format!("<Item {attributes}>{}</Item>", escaped(&escaped(text)))
    };
    let mut items = String::new();
    for band in 0..export.grid.lattice().levels().count() {
        items += &item(
            format!(r#"name="DESCRIPTION" sample="{band}" role="description""#),
            &export.describe_layer(band),
        );
        items += &item(
            format!(r#"name="UNITTYPE" sample="{band}" role="unittype""#),
            export.grid.units(),
        );
    }
    if export.study.coverage().view.names_servers() {
        for (number, (name, ..)) in (1..).zip(export.emitters) {
            items += &item(format!(r#"name="SERVER_{number}""#), name);
        }
    }
    for (name, text) in [("CREDITS", export.credit()), ("CAUTION", export.caution())] {
        items.extend(text.map(|text| item(format!(r#"name="{name}""#), &text)));
    }
    let ascii = |c: char| if c.is_ascii() { c.to_string() } else { format!("&#{};", u32::from(c)) };
    format!("<GDALMetadata>{}</GDALMetadata>", String::from_iter(items.chars().map(ascii)))
}
