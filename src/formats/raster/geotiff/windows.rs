//! A GeoTIFF of numbers, of which only the directories are read until a window is wanted.

use std::sync::Arc;

use tiff_reader::Ifd;

use super::blocks::{Tiff, absent_blocks, block_size, fill_absent_blocks, size_of_image};
use super::keys::GeoKeys;
use super::{Bands, MASK, OVERVIEW, place, subfile_type};
use crate::FileError;
use crate::field::blocks::{Block, BlockStore, Layout, Window};
use crate::formats::raster::decoded::{Band, BandInfo, Content, HeaderFault, MapRaster, Opened};
use crate::formats::raster::on_demand::{WHOLE_SAMPLES, check_sides};
use crate::formats::raster::ranges::Ranges;
use crate::formats::raster::{Source, sidecars};

/// Small tiles and strips are read several at a time, up to this side or this many samples.
const BLOCK_SIDE: usize = 256;
const STRIP_SAMPLES: usize = 1 << 18;
/// None, LZW, JPEG, Deflate, PackBits, Deflate again, LERC and ZSTD.
const COMPRESSIONS: [u16; 8] = [1, 5, 7, 8, 32773, 32946, 34887, 50000];

/// The raster or an overview, by its place among the file's images.
struct Image {
    index: usize,
    mask: Option<usize>,
    absent_blocks: Vec<bool>,
}

struct Windows {
    tiff: Tiff,
    images: Vec<Image>,
    band: usize,
    alpha: Option<usize>,
    info: BandInfo,
}

/// `None` for a picture.
pub fn open(file: Arc<dyn Ranges>, source: &mut Source) -> Result<Option<Opened>, HeaderFault> {
    let (length_bytes, tiff) = (file.length_bytes(), Tiff::of_ranges(file)?);
    let size = size_of_image(&tiff.images()[0]);
    open_numbers(tiff, length_bytes, source).map_err(|cause| HeaderFault::of_raster(size, cause))
}

fn open_numbers(
    tiff: Tiff,
    length_bytes: u64,
    source: &mut Source,
) -> Result<Option<Opened>, String> {
    let first = &tiff.images()[0];
    let size = size_of_image(first);
    check_sides(size)?;
    let (keys, aux) = (GeoKeys::of(first), source.aux_xml());
    let bands = Bands::of(first, &keys, &aux)?;
    let Some(band) = bands.of_numbers(first, source.band)? else { return Ok(None) };
    check_blocks(first, length_bytes)?;
    let info = bands.infos[band].clone();
    let empty = Band { values: Vec::new(), info: info.clone(), is_bytes: bands.are_bytes };
    let mut raster = MapRaster::new(size, Content::Numbers(empty));
    place(&mut raster, first, &keys, aux, source);

    let images = images_of(&tiff, band, length_bytes);
    let layouts = Vec::from_iter(images.iter().map(|image| layout_of(&tiff.images()[image.index])));
    let obstacle = if layouts[0].block[0] * layouts[0].block[1] > WHOLE_SAMPLES {
        Some("has strips or tiles that are too large to be read one by one")
    } else if sidecars::find(source.path, sidecars::MASK).is_some() {
        Some("has its mask in a file of its own")
    } else {
        None
    };
    let (is_striped, path) = (!first.is_tiled(), source.path.to_owned());
    let windows = Windows { tiff, images, band, alpha: bands.alpha, info };
    let numbers = BlockStore::new(&layouts, move |level, window, _| {
        let values = windows.read(level, window).map_err(|cause| FileError::new(&path, cause))?;
        Ok(Block::new(window, values))
    });
    Ok(Some(Opened { raster, numbers, overviews: layouts.len() - 1, is_striped, obstacle }))
}

/// What would make every read fail, or those of the file's end, is best said at once.
fn check_blocks(image: &Ifd, length_bytes: u64) -> Result<(), String> {
    if !COMPRESSIONS.contains(&image.compression()) {
        let error = tiff_reader::TiffError::UnsupportedCompression(image.compression());
        return Err(super::fault(error));
    }
    let offsets = image.tile_offsets().or_else(|| image.strip_offsets()).unwrap_or_default();
    let counts = image.tile_byte_counts().or_else(|| image.strip_byte_counts()).unwrap_or_default();
    let ([width, length], block) = (size_of_image(image), block_size(image));
    if offsets.len().min(counts.len()) < width.div_ceil(block[0]) * length.div_ceil(block[1]) {
        return Err("is a damaged TIFF file: it lists too few strips or tiles".to_owned());
    }
    let mut ends =
        offsets.into_iter().zip(counts).map(|(start, count)| start.saturating_add(count));
    match ends.any(|end| end > length_bytes) {
        true => Err("is a TIFF file that is cut short, or damaged".to_owned()),
        false => Ok(()),
    }
}

/// The raster, and then those of its overviews that can stand in for it, finest first.
fn images_of(tiff: &Tiff, band: usize, length_bytes: u64) -> Vec<Image> {
    let all = tiff.images();
    let image = |index: usize| {
        let is_its_mask = |other: &Ifd| {
            subfile_type(other) & MASK != 0 && size_of_image(other) == size_of_image(&all[index])
        };
        let mask = (1..all.len()).find(|other| is_its_mask(&all[*other]));
        Image { index, mask, absent_blocks: absent_blocks(&all[index], band) }
    };
    let is_sound = |other: &Ifd| {
        let [width, length] = layout_of(other).block;
        subfile_type(other) == OVERVIEW
            && other.samples_per_pixel() == all[0].samples_per_pixel()
            && check_sides(size_of_image(other)).is_ok()
            && width * length <= WHOLE_SAMPLES
            && check_blocks(other, length_bytes).is_ok()
    };
    let mut overviews = Vec::from_iter((1..all.len()).filter(|index| is_sound(&all[*index])));
    overviews.sort_by_key(|index| std::cmp::Reverse(all[*index].width()));
    overviews.dedup_by_key(|index| all[*index].width());
    overviews.retain(|index| all[*index].width() < all[0].width());
    let first = image(0);
    let is_masked = first.mask.is_some();
    let overviews = overviews.into_iter().map(image).filter(|it| it.mask.is_some() || !is_masked);
    [first].into_iter().chain(overviews).collect()
}

fn layout_of(image: &Ifd) -> Layout {
    let (size, stored) = (size_of_image(image), block_size(image));
    let block = match image.is_tiled() {
        true => stored.map(|side| BLOCK_SIDE.next_multiple_of(side)),
        false => [stored[0], STRIP_SAMPLES.div_ceil(stored[0]).next_multiple_of(stored[1])],
    };
    Layout { size, block: [0, 1].map(|axis| block[axis].min(size[axis])), is_from_last_row: false }
}

impl Windows {
    /// As they are stored, but NaN for a void.
    fn read(&self, level: usize, window: Window) -> Result<Vec<f32>, String> {
        let Image { index, mask, absent_blocks } = &self.images[level];
        let all = self.tiff.images();
        let mut values = self.tiff.window(&all[*index], self.band, window)?;
        let absent = self.info.no_data.unwrap_or(0.0);
        fill_absent_blocks(&all[*index], absent_blocks, window, &mut values, absent);
        let masks = self.alpha.map(|alpha| (*index, alpha)).into_iter();
        for (image, band) in masks.chain(mask.map(|mask| (mask, 0))) {
            let hidden = values.iter_mut().zip(self.tiff.window(&all[image], band, window)?);
            hidden.filter(|(_, opacity)| *opacity == 0.0).for_each(|(value, _)| *value = f32::NAN);
        }
        self.info.mark_voids(&mut values);
        Ok(values)
    }
}
