//! Tells noise from wind: neighbouring gates of noise differ by anything up to the Nyquist speed.

use super::polar::{Polar, nearest_folds};

/// A gate is judged by the pairs within so many rays and gates of it.
const REACH_RAYS: usize = 2;
const REACH_GATES: usize = 4;
const LONGEST_GAP: usize = 6;
/// Equal gates agree by 1 and gates half an interval apart by -1, so noise averages 0.
const LEAST_AGREEMENT: f32 = 0.25;
const STEPS: f32 = 32.0;

/// Takes the noise out of a sweep, and returns each of its gates with the value that it had.
pub fn remove(polar: &mut Polar) -> Vec<(usize, f32)> {
    let mut noise = remove_absurd(polar);
    let mut margins = vec![0i16; polar.values.len()];
    polar.each_pair(LONGEST_GAP, |pair| {
        let agreement = 1.0 - 4.0 * (pair.jump - nearest_folds(pair.jump) as f32).abs().min(0.5);
        let margin = (STEPS * (agreement - LEAST_AGREEMENT)) as i16;
        margins[pair.first] += margin;
        margins[pair.second] += margin;
    });
    let (ray_count, gate_count) = (polar.rays.len(), polar.gate_count);
    let mut across = vec![0i32; gate_count + 2 * REACH_GATES];
    for (ray, values) in polar.values.chunks_mut(gate_count).enumerate() {
        across.fill(0);
        for near in ray.saturating_sub(REACH_RAYS)..ray_count.min(ray + REACH_RAYS + 1) {
            let row = &margins[near * gate_count..][..gate_count];
            for (sum, margin) in across[REACH_GATES..].iter_mut().zip(row) {
                *sum += i32::from(*margin);
            }
        }
        let windows = across.windows(2 * REACH_GATES + 1);
        for (gate, (value, window)) in values.iter_mut().zip(windows).enumerate() {
            if !value.is_nan() && window.iter().sum::<i32>() < 0 {
                noise.push((ray * gate_count + gate, std::mem::replace(value, f32::NAN)));
            }
        }
    }
    noise
}

/// Values that no fold explains, such as a fill value that the file does not declare.
fn remove_absurd(polar: &mut Polar) -> Vec<(usize, f32)> {
    const MOST_INTERVALS: f32 = 4.0;
    let mut absurd = Vec::new();
    for (ray, values) in polar.values.chunks_mut(polar.gate_count).enumerate() {
        let fastest_m_s = MOST_INTERVALS * polar.rays[ray].interval_m_s;
        for (gate, value) in values.iter_mut().enumerate() {
            if value.abs() > fastest_m_s {
                absurd.push((ray * polar.gate_count + gate, std::mem::replace(value, f32::NAN)));
            }
        }
    }
    absurd
}
