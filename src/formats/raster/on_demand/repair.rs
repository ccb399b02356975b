//! Fills the voids of one block of a large raster, and puts the sea over its sea bed.
//!
//! A block with voids is read again with a margin. A void that is no wider than the margin then has
//! all its rim in view from every block that it touches, and is filled just as in a whole raster.
//! For a wider one, and for the sea, the [overview](super::overview) is asked.

use super::by_blocks::Reader;
use crate::FileError;
use crate::field::blocks::{Block, Keep, Window};
use crate::field::{count_voids, patches, sea, voids};

const MARGIN: usize = 128;
const FILLED: &str = "voids were filled from their surroundings";
const LEFT_OPEN: &str = "has wide voids, which are left with no elevation. In a GeoTIFF with overviews, as from `gdaladdo`, those that the survey encloses are filled";

pub fn void_unearthly(heights_m: &mut [f32]) {
    let unearthly = heights_m.iter_mut().filter(|height_m| height_m.abs() > 12_000.0);
    unearthly.for_each(|height_m| *height_m = f32::NAN);
}

pub fn repaired(
    reader: &Reader,
    level: usize,
    mut block: Block,
    warnings: &mut Vec<String>,
) -> Result<Block, FileError> {
    let (window, size, voids) = (block.window, reader.size(level), count_voids(&block.values));
    if voids > 0 {
        block.values = match voids == block.values.len() && is_wide(window.size) {
            true => within_void(reader, window, size, warnings)?,
            false => filled(reader, level, window, warnings)?,
        };
        block.filled_voids = voids.saturating_sub(count_voids(&block.values));
        warnings.extend((block.filled_voids > 0).then(|| FILLED.to_owned()));
    }
    if !block.values.iter().any(|height_m| *height_m < 0.0) {
        return Ok(block);
    }
    let overview = reader.overview()?;
    let votes = Vec::from_iter(samples_of(window).map(|sample| overview.sea_vote(sample, size)));
    let surface_m = sea::flooded(&block.values, window.size, &votes);
    Ok(block.under(surface_m))
}

fn is_wide(size: [usize; 2]) -> bool {
    size[0].max(size[1]) >= MARGIN
}

fn samples_of(window: Window) -> impl Iterator<Item = [usize; 2]> {
    window.span(1).flat_map(move |y| window.span(0).map(move |x| [x, y]))
}

/// The heights of a block that has none.
fn within_void(
    reader: &Reader,
    window: Window,
    size: [usize; 2],
    warnings: &mut Vec<String>,
) -> Result<Vec<f32>, FileError> {
    let overview = reader.overview()?;
    warnings.extend((!overview.has_heights()).then(|| LEFT_OPEN.to_owned()));
    Ok(match samples_of(window).any(|sample| overview.is_near_gap(sample, size)) {
        true => vec![f32::NAN; window.size[0] * window.size[1]],
        false => samples_of(window).map(|sample| overview.height_m(sample, size)).collect(),
    })
}

fn filled(
    reader: &Reader,
    level: usize,
    window: Window,
    warnings: &mut Vec<String>,
) -> Result<Vec<f32>, FileError> {
    let size = reader.size(level);
    let around = window.grown(MARGIN, size);
    let mut heights_m = reader.metres(level, around, Keep::Yes, &mut Vec::new())?;
    void_unearthly(&mut heights_m);
    let is_void = Vec::from_iter(heights_m.iter().map(|height_m| height_m.is_nan()));
    let mut is_hole = vec![false; is_void.len()];
    for patch in patches::patches(is_void, around.size) {
        let samples = || patch.iter().map(|index| around.sample(*index));
        if !samples().any(|sample| window.contains(sample)) {
            continue;
        }
        let (mut low, mut high) = (size, [0; 2]);
        for (axis, index) in samples().flat_map(|sample| sample.into_iter().enumerate()) {
            low[axis] = low[axis].min(index);
            high[axis] = high[axis].max(index);
        }
        let is_wide = is_wide([0, 1].map(|axis| high[axis] - low[axis] + 1));
        let is_open = (0..2).any(|axis| low[axis] == 0 || high[axis] == size[axis] - 1);
        let is_large = patch.len() as f64 > voids::LARGEST_OPEN_SHARE * (size[0] * size[1]) as f64;
        if is_open && (is_wide || is_large) {
            continue;
        }
        if is_wide {
            let overview = reader.overview()?;
            warnings.extend((!overview.has_heights()).then(|| LEFT_OPEN.to_owned()));
            if samples().any(|sample| overview.is_near_gap(sample, size)) {
                continue;
            }
            // Its middle comes from the overview, and the rest joins that to its rim.
            for (index, sample) in patch.iter().zip(samples()) {
                if overview.is_hole(sample, size) {
                    heights_m[*index] = overview.height_m(sample, size);
                }
            }
        }
        patch.iter().for_each(|index| is_hole[*index] = heights_m[*index].is_nan());
    }
    if is_hole.contains(&true) {
        voids::fill(&mut heights_m, around.size, &is_hole);
    }
    Ok(around.crop(&heights_m, window))
}
