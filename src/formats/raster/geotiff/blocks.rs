//! A TIFF file's strips and tiles, decoded in parallel.

use std::io::Cursor;
use std::sync::Arc;

use rayon::prelude::*;
use tiff_reader::source::{BytesSource, TiffSource};
use tiff_reader::{ExtraSample, Ifd, OpenOptions, RasterLayout, TiffError, TiffFile};

use crate::field::blocks::{Window, is_reading_block};
use crate::formats::raster::MAX_BYTES;
use crate::formats::raster::ranges::Ranges;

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
        TiffError::Io(cause, _) => cause.to_string(),
        other => format!("is a damaged TIFF file ({other})"),
    }
}

pub struct Tiff {
    file: TiffFile,
    /// Whether the images after the first, its overviews and its mask, could not be found.
    pub has_lost_images: bool,
}

/// Its errors are the only ones of the kind `Io`.
struct RangeSource(Arc<dyn Ranges>);

impl TiffSource for RangeSource {
    fn len(&self) -> u64 {
        self.0.length_bytes()
    }

    fn read_exact_at(&self, offset: u64, count: usize) -> Result<Vec<u8>, TiffError> {
        let (length, data_len) = (count as u64, self.len());
        if offset.saturating_add(length) > data_len {
            return Err(TiffError::OffsetOutOfBounds { offset, length, data_len });
        }
        let failure = |cause| TiffError::Io(std::io::Error::other(cause), String::new());
        self.0.read(offset, count).map_err(failure)
    }
}

fn open_options() -> OpenOptions {
    // Each block is read once.
    OpenOptions {
        block_cache_bytes: 0,
        decode_output_bytes: MAX_BYTES as usize,
        ..OpenOptions::default()
    }
}

impl Tiff {
    /// It reads only the directories.
    pub fn of_ranges(ranges: Arc<dyn Ranges>) -> Result<Self, String> {
        let source = Arc::new(RangeSource(ranges));
        let file = TiffFile::from_source_with_options(source, open_options()).map_err(fault)?;
        file.ifd(0).map_err(fault)?;
        Ok(Self { file, has_lost_images: false })
    }

    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        let options = open_options();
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
        let size @ [width, _] = size_of_image(image);
        let decoded = by_rows(image, |first_row, values: &mut [f32]| {
            let window = Window { first: [0, first_row], size: [width, values.len() / width] };
            self.read_into(image, band, window, values)
        });
        let mut values = match decoded {
            Ok(values) => values,
            Err(error) => return self.numbers_leniently(image).ok_or_else(|| fault(error)),
        };
        let blocks = absent_blocks(image, band);
        fill_absent_blocks(image, &blocks, Window::whole(size), &mut values, absent);
        Ok(values)
    }

    /// A part of one band as it is stored. Blocks that a sparse file leaves out are 0.
    pub fn window(&self, image: &Ifd, band: usize, window: Window) -> Result<Vec<f32>, String> {
        let mut values = vec![0.0; window.size[0] * window.size[1]];
        self.read_into(image, band, window, &mut values).map_err(fault)?;
        Ok(values)
    }

    fn read_into(
        &self,
        image: &Ifd,
        band: usize,
        Window { first: [left, top], size: [width, length] }: Window,
        values: &mut [f32],
    ) -> Result<(), TiffError> {
        let bytes =
            self.file.read_band_window_bytes_from_ifd(image, band, top, left, length, width)?;
        convert(&bytes, &image.raster_layout()?, values);
        Ok(())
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
        let whole = Window::whole(size_of_image(image));
        fill_absent_blocks(image, &absent_blocks(image, 0), whole, &mut colors, [0; 4]);
        Ok(colors)
    }
}

pub fn is_alpha(sample: &ExtraSample) -> bool {
    matches!(sample, ExtraSample::AssociatedAlpha | ExtraSample::UnassociatedAlpha)
}

pub fn size_of_image(image: &Ifd) -> [usize; 2] {
    [image.width() as usize, image.height() as usize]
}

pub fn block_size(image: &Ifd) -> [usize; 2] {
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
    let decode = |(index, part): (usize, &mut [T])| decode(index * rows, part);
    match is_reading_block() {
        true => values.chunks_mut(rows * width).enumerate().try_for_each(decode)?,
        false => values.par_chunks_mut(rows * width).enumerate().try_for_each(decode)?,
    }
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

/// For each strip or tile of a band, whether a sparse file leaves it out.
pub fn absent_blocks(image: &Ifd, band: usize) -> Vec<bool> {
    let ([width, length], [block_width, block_length]) = (size_of_image(image), block_size(image));
    let per_band = width.div_ceil(block_width) * length.div_ceil(block_length);
    let offsets = image.tile_offsets().or_else(|| image.strip_offsets()).unwrap_or_default();
    let counts = image.tile_byte_counts().or_else(|| image.strip_byte_counts()).unwrap_or_default();
    let earlier = if image.planar_configuration() == 2 { band * per_band } else { 0 };
    let blocks = offsets.into_iter().zip(counts).skip(earlier).take(per_band);
    blocks.map(|(offset, count)| offset == 0 || count == 0).collect()
}

/// The window starts at the corner of a strip or a tile.
pub fn fill_absent_blocks<T: Copy>(
    image: &Ifd,
    is_absent: &[bool],
    window: Window,
    values: &mut [T],
    absent: T,
) {
    let [block_width, block_length] = block_size(image);
    let across = size_of_image(image)[0].div_ceil(block_width);
    for (y, row) in window.span(1).zip(values.chunks_mut(window.size[0])) {
        let first = y / block_length * across + window.first[0] / block_width;
        let parts = row.chunks_mut(block_width).zip(is_absent.iter().skip(first));
        parts.filter(|(_, is_absent)| **is_absent).for_each(|(part, _)| part.fill(absent));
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
