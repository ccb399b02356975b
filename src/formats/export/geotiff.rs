use std::io::{self, Seek, Write};
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::{StreamedExport, escaped};
use crate::FileError;
use crate::formats::write_seekable_atomically;

const NO_DATA: f32 = -9999.0;
const STRIP_ROWS: usize = 64;
/// So many are packed at once.
const STRIPS_PER_THREAD: usize = 4;
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Three keys: latitude and longitude, pixels as areas, and WGS84.
const GEO_KEYS: [u16; 16] = [1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326];

pub fn write(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    write_seekable_atomically(path, |out| {
        encode(export, out).map_err(|error| match error {
            TiffError::IoError(error) => error,
            other => io::Error::other(other),
        })
    })
}

/// Some rows of a band, from the north.
fn pack_strip(export: &StreamedExport, band: usize, rows: Range<usize>) -> io::Result<Vec<u8>> {
    let values = export.values.read(band, rows)?;
    let from_north = values.rchunks(export.lattice().size()[0]).flatten();
    let values = from_north.map(|value| if value.is_nan() { NO_DATA } else { *value });
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytemuck::cast_slice(&Vec::from_iter(values)))?;
    packer.finish()
}

fn encode(export: &StreamedExport, out: impl Write + Seek) -> TiffResult<()> {
    let ([width, length, bands], region) = (export.lattice().size(), export.region());
    let strips = Vec::from_iter((0..bands).flat_map(|band| {
        let ends = (1..=length).rev().step_by(STRIP_ROWS);
        ends.map(move |end| (band, end.saturating_sub(STRIP_ROWS)..end))
    }));
    let mut encoder = TiffEncoder::new(out)?;
    let mut image = encoder.image_directory()?;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    for batch in strips.chunks(STRIPS_PER_THREAD * rayon::current_num_threads()) {
        let packed = batch.par_iter().map(|(band, rows)| pack_strip(export, *band, rows.clone()));
        for strip in packed.collect::<io::Result<Vec<_>>>()? {
            offsets.push(u32::try_from(image.write_data(&strip[..])?)?);
            lengths.push(strip.len() as u32);
        }
    }
    image.write_tag(Tag::StripOffsets, &offsets[..])?;
    image.write_tag(Tag::StripByteCounts, &lengths[..])?;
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
    image.finish()
}

/// Each band's description and units, and the names of servers, in ASCII.
fn metadata(export: &StreamedExport) -> String {
    // GDAL undoes the escapes twice.
    let item = |attributes: String, text: &str| {
        format!("<Item {attributes}>{}</Item>", escaped(&escaped(text)))
    };
    let mut items = String::new();
    for band in 0..export.lattice().levels().count() {
        items += &item(
            format!(r#"name="DESCRIPTION" sample="{band}" role="description""#),
            &export.describe_layer(band),
        );
        items += &item(format!(r#"name="UNITTYPE" sample="{band}" role="unittype""#), export.units);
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
