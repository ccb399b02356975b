//! Reads between samples at scattered places.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};

use super::lanes::{LANES, Lanes};

/// Half the usual vector. With more, the indices spill from the registers, and filling the vector
/// takes a long chain of shuffles.
pub const GATHERED: usize = 8;

/// In each lane, from the value at its index to the next one, by its share.
#[inline(always)]
pub fn between<S: Simd>(values: &[f32], indices: &[i32; GATHERED], shares: f32x8<S>) -> f32x8<S> {
    let (mut pairs, ends) = ([[0.0; 2]; GATHERED], values.len().saturating_sub(1));
    // Of one length, so that one check serves both reads.
    let (firsts, seconds) = (&values[..ends], &values[1..][..ends]);
    for (pair, index) in pairs.iter_mut().zip(indices) {
        *pair = [firsts[*index as u32 as usize], seconds[*index as u32 as usize]];
    }
    let (simd, (early, late)) = (shares.token(), pairs.as_flattened().split_at(GATHERED));
    let (first, second) =
        f32x8::from_slice(simd, early).deinterleave(f32x8::from_slice(simd, late));
    (second - first).mul_add(shares, first)
}

/// In each lane, within the square of a raster's samples whose south-west corner is at its index.
#[inline(always)]
pub fn bilinear<S: Simd>(
    raster: &[f32],
    width: usize,
    corners: &[i32; LANES],
    [east, north]: [Lanes<S>; 2],
) -> Lanes<S> {
    let ends = raster.len() - width - 1;
    // Of one length, so that one check serves all four reads.
    let (south_west, south_east) = (&raster[..ends], &raster[1..][..ends]);
    let (north_west, north_east) = (&raster[width..][..ends], &raster[width + 1..][..ends]);
    let mut vectors = [east.0; 4];
    for (vector, corners) in vectors.iter_mut().zip(corners.as_chunks::<4>().0) {
        let mut squares = [[0.0; 4]; 4];
        for (square, corner) in squares.iter_mut().zip(corners) {
            let at = *corner as u32 as usize;
            *square = [south_west[at], south_east[at], north_west[at], north_east[at]];
        }
        *vector = f32x16::from_slice(east.0.token(), squares.as_flattened());
    }
    let (early_west, early_east) = vectors[0].deinterleave(vectors[1]);
    let (late_west, late_east) = vectors[2].deinterleave(vectors[3]);
    let (south_west, north_west) = early_west.deinterleave(late_west);
    let (south_east, north_east) = early_east.deinterleave(late_east);
    let south = Lanes(south_west).lerp(Lanes(south_east), east);
    south.lerp(Lanes(north_west).lerp(Lanes(north_east), east), north)
}
