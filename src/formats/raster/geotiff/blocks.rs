//! A TIFF file's strips and tiles, decoded in parallel.

use std::io::Cursor;
use std::sync::Arc;

use rayon::prelude::*;
use tiff_reader::source::{BytesSource, TiffSource};
use tiff_reader::{ExtraSample, Ifd, OpenOptions, RasterLayout, TiffError, TiffFile};

use crate::formats::raster::MAX_BYTES;

/// About so many samples are decoded by one thread at a time.
const SAMPLES_AT_ONCE: usize = 1 << 18;
const CONVERT: &str = "Convert it, as with `gdal_translate -co COMPRESS=DEFLATE`";

pub fn fault(error: TiffError) -> String {
    let unread = |what: String| format!("is a TIFF file {what}, which Tropo does not read");
    match error {
        TiffError::UnsupportedCompression(code) => {
            let name = match code {
                2..=4 => "CCITT".to_owned(),
                6 => "old-style JPEG".to_owned(),
                34712 => "JPEG 2000".to_owned(),
                34925 => "LZMA".to_owned(),
                50001 => "WebP".to_owned(),
                50002 | 52546 => "JPEG XL".to_owned(),
                _ => format!("method {code}"),
            };
            format!("{}. {CONVERT}", unread(format!("compressed with {name}")))
        }
        TiffError::UnsupportedBitsPerSample(_) | TiffError::UnsupportedSampleFormat(_) => {
            let what = unread(format!("of complex or oddly sized numbers ({error})"));
            format!("{what}. Convert it, as with `gdal_translate -ot Float32`")
        }
        TiffError::UnsupportedPredictor(code) => {
            format!("{}. {CONVERT}", unread(format!("with predictor {code}")))
        }
        TiffError::Truncated { .. } | TiffError::OffsetOutOfBounds { .. } => {
            format!("is a TIFF file that is cut short, or damaged ({error})")
        }
        other => format!("is a damaged TIFF file ({other})"),
    }
}

pub struct Tiff {
    file: TiffFile,
    /// Whether the images after the first, its overviews and its mask, could not be found.
    pub has_lost_images: bool,
}

impl Tiff {
    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        // Each block is read once.
        let options = OpenOptions {
            block_cache_bytes: 0,
            decode_output_bytes: MAX_BYTES as usize,
            ..OpenOptions::default()
        };
        let source = Arc::new(BytesSource::new(bytes));
        let (file, has_lost_images) =
            match TiffFile::from_source_with_options(source.clone(), options) {
                Ok(file) => (file, false),
                Err(error) => {
                    let shortened = source.as_slice().and_then(with_first_image_only);
                    let file = shortened
                        .and_then(|bytes| TiffFile::from_bytes_with_options(bytes, options).ok());
                    (file.ok_or_else(|| fault(error))?, true)
                }
            };
        file.ifd(0).map_err(fault)?;
        Ok(Self { file, has_lost_images })
    }

    /// The first is the raster, and the rest are overviews and masks.
    pub fn images(&self) -> &[Ifd] {
        self.file.ifds()
    }

    /// One band as it is stored. Blocks that a sparse file leaves out are `absent`.
    pub fn numbers(&self, image: &Ifd, band: usize, absent: f32) -> Result<Vec<f32>, String> {
        let decoded = image.raster_layout().and_then(|layout| {
            by_rows(image, |first_row, values: &mut [f32]| {
                let rows = values.len() / layout.width;
                let bytes = (self.file).read_band_window_bytes_from_ifd(
                    image,
                    band,
                    first_row,
                    0,
                    rows,
                    layout.width,
                )?;
                convert(&bytes, &layout, values);
                Ok(())
            })
        });
        let mut values = match decoded {
            Ok(values) => values,
            Err(error) => return self.numbers_leniently(image).ok_or_else(|| fault(error)),
        };
        fill_absent_blocks(image, band, &mut values, absent);
        Ok(values)
    }

    /// `tiff-reader` refuses half floats, a last strip that is padded and LZW with no end mark.
    /// The `tiff` crate takes them.
    fn numbers_leniently(&self, image: &Ifd) -> Option<Vec<f32>> {
        use tiff::decoder::{Decoder, DecodingResult, Limits};

        if image.index != Some(0) || image.samples_per_pixel() != 1 {
            return None;
        }
        let mut limits = Limits::default();
        limits.decoding_buffer_size = MAX_BYTES as usize;
        limits.intermediate_buffer_size = 1 << 30;
        let mut decoder =
            Decoder::new(Cursor::new(self.file.raw_bytes()?)).ok()?.with_limits(limits);
        let values: Vec<f32> = match decoder.read_image().ok()? {
            DecodingResult::U8(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::U16(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::I16(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::U32(values) => values.into_iter().map(|value| value as f32).collect(),
            DecodingResult::I32(values) => values.into_iter().map(|value| value as f32).collect(),
            DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::F32(values) => values,
            DecodingResult::F64(values) => values.into_iter().map(|value| value as f32).collect(),
            _ => return None,
        };
        let [width, length] = size_of_image(image);
        (values.len() == width * length).then_some(values)
    }

    /// As red, green, blue and alpha, whatever its own colour model.
    pub fn colors(&self, image: &Ifd) -> Result<Vec<[u8; 4]>, String> {
        let layout = image.decoded_raster_layout().map_err(fault)?;
        let extras = image.extra_samples().map_err(fault)?;
        let bands = layout.samples_per_pixel;
        let alpha =
            extras.iter().position(is_alpha).map(|at| bands.saturating_sub(extras.len()) + at);
        let color_bands =
            if bands - usize::from(alpha.is_some()) >= 3 { [0, 1, 2] } else { [0; 3] };
        let size = layout.bytes_per_sample;
        let high_byte = if cfg!(target_endian = "little") { size - 1 } else { 0 };
        let colors = by_rows(image, |first_row, colors: &mut [[u8; 4]]| {
            let rows = colors.len() / layout.width;
            let bytes = (self.file).read_decoded_window_bytes_from_ifd(
                image,
                first_row,
                0,
                rows,
                layout.width,
            )?;
            for (color, pixel) in colors.iter_mut().zip(bytes.chunks_exact(bands * size)) {
                let sample = |band: usize| pixel.get(band * size + high_byte).copied().unwrap_or(0);
                let [red, green, blue] = color_bands.map(sample);
                *color = [red, green, blue, alpha.map_or(255, sample)];
            }
            Ok(())
        });
        let mut colors = colors.map_err(fault)?;
        fill_absent_blocks(image, 0, &mut colors, [0; 4]);
        Ok(colors)
    }
}

pub fn is_alpha(sample: &ExtraSample) -> bool {
    matches!(sample, ExtraSample::AssociatedAlpha | ExtraSample::UnassociatedAlpha)
}

pub fn size_of_image(image: &Ifd) -> [usize; 2] {
    [image.width() as usize, image.height() as usize]
}

fn block_size(image: &Ifd) -> [usize; 2] {
    let sides = match image.tile_width().zip(image.tile_height()) {
        Some(sides) => sides.into(),
        None => [image.width(), image.rows_per_strip().min(image.height())],
    };
    sides.map(|side: u32| side.max(1) as usize)
}

/// `decode` is given a first row and the place for whole rows of blocks.
fn by_rows<T: Clone + Default + Send>(
    image: &Ifd,
    decode: impl Fn(usize, &mut [T]) -> Result<(), TiffError> + Sync,
) -> Result<Vec<T>, TiffError> {
    let [width, length] = size_of_image(image);
    let rows = SAMPLES_AT_ONCE.div_ceil(width).next_multiple_of(block_size(image)[1]).min(length);
    let mut values = vec![T::default(); width * length];
    let parts = values.par_chunks_mut(rows * width).enumerate();
    parts.try_for_each(|(index, part)| decode(index * rows, part))?;
    Ok(values)
}

fn convert(bytes: &[u8], layout: &RasterLayout, values: &mut [f32]) {
    fn each<const N: usize>(bytes: &[u8], values: &mut [f32], number: impl Fn([u8; N]) -> f32) {
        let samples = values.iter_mut().zip(bytes.as_chunks().0);
        samples.for_each(|(value, sample)| *value = number(*sample));
    }
    const SIGNED: u16 = 2;
    const FLOAT: u16 = 3;
    match (layout.sample_format, layout.bytes_per_sample) {
        (FLOAT, 2) => each(bytes, values, |sample| half::f16::from_ne_bytes(sample).into()),
        (FLOAT, 4) => each(bytes, values, f32::from_ne_bytes),
        (FLOAT, _) => each(bytes, values, |sample| f64::from_ne_bytes(sample) as f32),
        (SIGNED, 1) => each(bytes, values, |sample| i8::from_ne_bytes(sample).into()),
        (SIGNED, 2) => each(bytes, values, |sample| i16::from_ne_bytes(sample).into()),
        (SIGNED, 4) => each(bytes, values, |sample| i32::from_ne_bytes(sample) as f32),
        (SIGNED, _) => each(bytes, values, |sample| i64::from_ne_bytes(sample) as f32),
        (_, 1) => each(bytes, values, |[sample]| sample.into()),
        (_, 2) => each(bytes, values, |sample| u16::from_ne_bytes(sample).into()),
        (_, 4) => each(bytes, values, |sample| u32::from_ne_bytes(sample) as f32),
        _ => each(bytes, values, |sample| u64::from_ne_bytes(sample) as f32),
    }
}

fn fill_absent_blocks<T: Copy>(image: &Ifd, band: usize, values: &mut [T], absent: T) {
    let [width, length] = size_of_image(image);
    let [block_width, block_length] = block_size(image);
    let across = width.div_ceil(block_width);
    let per_band = across * length.div_ceil(block_length);
    let offsets = image.tile_offsets().or_else(|| image.strip_offsets()).unwrap_or_default();
    let counts = image.tile_byte_counts().or_else(|| image.strip_byte_counts()).unwrap_or_default();
    let earlier = if image.planar_configuration() == 2 { band * per_band } else { 0 };
    let blocks = offsets.into_iter().zip(counts).skip(earlier).take(per_band).enumerate();
    for (index, _) in blocks.filter(|(_, (offset, count))| *offset == 0 || *count == 0) {
        let (left, top) = (index % across * block_width, index / across * block_length);
        for row in values.chunks_mut(width).skip(top).take(block_length) {
            row[left..width.min(left + block_width)].fill(absent);
        }
    }
}

/// With the link from its first directory to the next cut, as an interrupted `gdaladdo` needs.
fn with_first_image_only(bytes: &[u8]) -> Option<Vec<u8>> {
    let number = |at: usize, size: usize| {
        let mut digits = bytes.get(at..)?.get(..size)?.to_vec();
        if bytes.starts_with(b"II") {
            digits.reverse();
        }
        usize::try_from(digits.iter().fold(0, |sum, digit| sum << 8 | u64::from(*digit))).ok()
    };
    let is_big = number(2, 2)? == 43;
    let [link_size, count_size, entry_size] = if is_big { [8, 8, 20] } else { [4, 2, 12] };
    let directory = number(link_size, link_size)?;
    let entries = number(directory, count_size)?.checked_mul(entry_size)?;
    let link = (directory + count_size).checked_add(entries)?;
    number(link, link_size).filter(|next| *next != 0)?;
    let mut bytes = bytes.to_vec();
    bytes[link..link + link_size].fill(0);
    Some(bytes)
}
