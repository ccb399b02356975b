//! Reads between samples at scattered places.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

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
