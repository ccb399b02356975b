//! A map in the colours that the window gives it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bevy::color::{ColorToPacked, Srgba};
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use super::{Export, escaped};
use crate::FileError;
use crate::color::Scale;
use crate::formats::write_atomically;

const STEPS: u16 = 2048;

pub struct Colors {
    /// Evenly over the range, ends included.
    table: Vec<[u8; 4]>,
    pub scale: Scale,
    pub range: (f32, f32),
}

impl Colors {
    pub fn of(export: &Export) -> Self {
        let coverage = export.study.coverage();
        let transfer = export.transfer.cloned().unwrap_or_else(|| coverage.usual_transfer());
        let given = transfer.range.filter(|range| coverage.scale().can_span(*range));
        let range = given.unwrap_or_else(|| coverage.color_range(export.grid.values()));
        let entry = |index: u16| {
            let color = transfer.sample(f32::from(index) / f32::from(STEPS));
            Srgba { alpha: 0.9 * color.alpha.sqrt().sqrt(), ..Srgba::from(color) }.to_u8_array()
        };
        Self { table: (0..=STEPS).map(entry).collect(), scale: coverage.scale(), range }
    }

    /// In sRGB, as opaque as a map is drawn on the ground.
    pub fn at(&self, value: f32) -> [u8; 4] {
        let share = self.scale.share_of(self.range, value);
        // The threshold is the foot of the range, and counts as covered.
        let share = if share >= 0.0 { share.clamp(0.004, 1.0) } else { 0.0 };
        self.table[(share * f32::from(STEPS) + 0.5) as usize]
    }
}

pub fn encode(export: &Export, colors: &Colors, out: &mut dyn Write) -> io::Result<()> {
    use rayon::prelude::*;
    let ([width, length, _], coverage) = (export.grid.lattice().size(), export.study.coverage());
    let color = |value: &f32| {
        if value.is_nan() { [0; 4] } else { colors.at(coverage.colored_value(*value)) }
    };
    // The values do not tell interference from no signal.
    let drawn = coverage.shows_interference().then(|| export.study.compute_as_drawn());
    let rows = drawn
        .as_ref()
        .unwrap_or(export.grid)
        .values()
        .par_rchunks(width)
        .flat_map_iter(|row| row.iter().map(color));
    let mut png = Vec::new();
    encode_pixels(&rows.collect::<Vec<_>>(), [width, length], &mut png)?;
    // After the signature and the header chunk.
    let (head, rest) = png.split_at(33);
    out.write_all(head)?;
    for (keyword, text) in [("Copyright", export.credit()), ("Warning", export.caution())] {
        out.write_all(&text.map(|text| text_chunk(keyword, &text)).unwrap_or_default())?;
    }
    out.write_all(rest)
}

/// Uncompressed UTF-8, in no named language.
fn text_chunk(keyword: &str, text: &str) -> Vec<u8> {
    let body = format!("iTXt{keyword}\0\0\0\0\0{}", text.replace('\0', ""));
    let mut checksum = flate2::Crc::new();
    checksum.update(body.as_bytes());
    let length = body.len() as u32 - 4;
    [&length.to_be_bytes(), body.as_bytes(), &checksum.sum().to_be_bytes()].concat()
}

/// The world file, and the one in which GDAL, and so QGIS, looks for what that cannot say.
pub fn sidecars(path: &Path) -> [PathBuf; 2] {
    [path.with_extension("pgw"), path.with_added_extension("aux.xml")]
}

pub fn encode_pixels(
    pixels: &[[u8; 4]],
    [width, height]: [usize; 2],
    out: &mut dyn Write,
) -> io::Result<()> {
    PngEncoder::new(out)
        .write_image(pixels.as_flattened(), width as u32, height as u32, ExtendedColorType::Rgba8)
        .map_err(io::Error::other)
}

pub fn write(path: &Path, export: &Export) -> Result<(), FileError> {
    let (region, [east_deg, north_deg]) = (export.region(), export.cell_deg());
    let corner = [region.west + 0.5 * east_deg, region.north - 0.5 * north_deg];
    let terms = [east_deg, 0.0, 0.0, -north_deg, corner[0], corner[1]];
    let [world, auxiliary] = sidecars(path);
    [&world, &auxiliary]
        .into_iter()
        .try_for_each(|sidecar| crate::formats::check_writable(sidecar))?;
    write_atomically(path, |out| encode(export, &Colors::of(export), out))?;
    write_atomically(&world, |out| terms.iter().try_for_each(|term| writeln!(out, "{term}")))?;
    let system = r#"<SRS dataAxisToSRSAxisMapping="2,1">EPSG:4326</SRS>"#;
    let credit = export.credit().map(|credit| {
        format!(r#"<Metadata><MDI key="CREDITS">{}</MDI></Metadata>"#, escaped(&credit))
    });
    let credit = credit.unwrap_or_default();
    write_atomically(&auxiliary, |out| writeln!(out, "<PAMDataset>{system}{credit}</PAMDataset>"))
}
