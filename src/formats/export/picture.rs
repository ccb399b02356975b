//! A map in the colours that the window gives it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bevy::color::{ColorToPacked, Srgba};
use rayon::prelude::*;

use super::{StreamedExport, escaped, rows};
use crate::FileError;
use crate::color::Scale;
use crate::coverage::engine::cpu::CpuEngine;
use crate::formats::write_atomically;

const STEPS: u16 = 2048;
/// About so many values are looked at to fit the colours.
const SAMPLE_COUNT: usize = 100_000;
const CHUNK_BYTES: usize = 1 << 16;

pub struct Colors {
    /// Evenly over the range, ends included.
    table: Vec<[u8; 4]>,
    pub scale: Scale,
    pub range: (f32, f32),
}

impl Colors {
    pub fn of(export: &StreamedExport) -> io::Result<Self> {
        let coverage = export.study.coverage();
        let transfer = export.transfer.cloned().unwrap_or_else(|| coverage.usual_transfer());
        let given = transfer.range.filter(|range| coverage.scale().can_span(*range));
        let range = match given {
            Some(range) => range,
            None => coverage.color_range(&sample(export)?),
        };
        let entry = |index: u16| {
            let color = transfer.sample(f32::from(index) / f32::from(STEPS));
            Srgba { alpha: 0.9 * color.alpha.sqrt().sqrt(), ..Srgba::from(color) }.to_u8_array()
        };
        Ok(Self { table: (0..=STEPS).map(entry).collect(), scale: coverage.scale(), range })
    }

    /// In sRGB, as opaque as a map is drawn on the ground.
    pub fn at(&self, value: f32) -> [u8; 4] {
        let share = self.scale.share_of(self.range, value);
        // The threshold is the foot of the range, and counts as covered.
        let share = if share >= 0.0 { share.clamp(0.004, 1.0) } else { 0.0 };
        self.table[(share * f32::from(STEPS) + 0.5) as usize]
    }
}

/// Values evenly spread over the map.
fn sample(export: &StreamedExport) -> io::Result<Vec<f32>> {
    let (lattice, mut sample) = (export.lattice(), Vec::new());
    let stride = (lattice.cell_count() / SAMPLE_COUNT) | 1;
    for rows in rows::bands(lattice) {
        let passed = rows.start * lattice.size()[0];
        let first = passed.next_multiple_of(stride) - passed;
        sample.extend(export.values.read(0, rows)?.iter().skip(first).step_by(stride));
    }
    Ok(sample)
}

pub fn encode(export: &StreamedExport, colors: &Colors, out: &mut dyn Write) -> io::Result<()> {
    let ([width, length, _], coverage) = (export.lattice().size(), export.study.coverage());
    let color = |value: &f32| {
        if value.is_nan() { [0; 4] } else { colors.at(coverage.colored_value(*value)) }
    };
    let mut encoder = png::Encoder::new(out, width as u32, length as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Adaptive);
    for (keyword, text) in [("Copyright", export.credit()), ("Warning", export.caution())] {
        if let Some(text) = text {
            encoder.add_itxt_chunk(keyword.to_owned(), text.replace('\0', ""))?;
        }
    }
    let (mut writer, mut engine) = (encoder.write_header()?, CpuEngine::default());
    let mut stream = writer.stream_writer_with_size(CHUNK_BYTES)?;
    for rows in rows::bands(export.lattice()).rev() {
        // The values do not tell interference from no signal.
        let values = if coverage.shows_interference() {
            let drawn = rows::from_bricks(&export.study.lattice, rows, |brick, cells| {
                Ok(export.study.compute_brick_as_drawn(&mut engine, brick)[cells].to_vec())
            });
            drawn?.into()
        } else {
            export.values.read(0, rows)?
        };
        let pixels = values.par_rchunks(width).flat_map_iter(|row| row.iter().map(color));
        stream.write_all(pixels.collect::<Vec<_>>().as_flattened())?;
    }
    stream.finish()?;
    Ok(writer.finish()?)
}

/// The world file, and the one in which GDAL, and so QGIS, looks for what that cannot say.
pub fn sidecars(path: &Path) -> [PathBuf; 2] {
    [path.with_extension("pgw"), path.with_added_extension("aux.xml")]
}

pub fn write(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    let (region, [east_deg, north_deg]) = (export.region(), export.cell_deg());
    let corner = [region.west + 0.5 * east_deg, region.north - 0.5 * north_deg];
    let terms = [east_deg, 0.0, 0.0, -north_deg, corner[0], corner[1]];
    let [world, auxiliary] = sidecars(path);
    [&world, &auxiliary]
        .into_iter()
        .try_for_each(|sidecar| crate::formats::check_writable(sidecar))?;
    write_atomically(path, |out| encode(export, &Colors::of(export)?, out))?;
    write_atomically(&world, |out| terms.iter().try_for_each(|term| writeln!(out, "{term}")))?;
    let system = r#"<SRS dataAxisToSRSAxisMapping="2,1">EPSG:4326</SRS>"#;
    let credit = export.credit().map(|credit| {
        format!(r#"<Metadata><MDI key="CREDITS">{}</MDI></Metadata>"#, escaped(&credit))
    });
    let credit = credit.unwrap_or_default();
    write_atomically(&auxiliary, |out| writeln!(out, "<PAMDataset>{system}{credit}</PAMDataset>"))
}
