//! Tells wind, scatter about a wind, and noise apart.
//!
//! Where neighbouring gates disagree, each velocity is taken as an angle, with a turn for each
//! Nyquist interval. Over a wide window, those of noise cancel, and those of scatter point to the wind.

use std::f32::consts::TAU;

use glam::{Vec2, Vec4, Vec4Swizzles};

use super::polar::{Polar, nearest_folds};
use super::windows::Windows;

/// A gate's roughness is that of the pairs within so many rays and gates of it.
const REACH_RAYS: usize = 2;
const REACH_GATES: usize = 4;
const LONGEST_GAP: usize = 6;
/// Equal gates agree by 1 and gates half an interval apart by -1, so noise averages 0.
const LEAST_AGREEMENT: f32 = 0.25;
const SMOOTH_AGREEMENT: f32 = 0.5;
/// Shear, however steep, leaves gates in agreement either along the rays or across them.
const SHEAR_AGREEMENT: f32 = 0.6;
const DOUBTFUL_SHEAR_AGREEMENT: f32 = 0.4;
/// Fewer pairs may agree by chance, and count for less.
const FULL_PAIRS: f32 = 40.0;
/// The windows in which a mean is sought, the smaller first.
const MEAN_REACH_RAYS: usize = 3;
const MEAN_REACHES_GATES: [usize; 2] = [7, 14];
/// Rayleigh's statistic, which noise exceeds with a chance of e to the minus this.
const LEAST_SIGNIFICANCE: f32 = 11.0;
/// A window's squared coherence, as a share of the agreement of neighbours. Scatter alone gives about 1.
const LEAST_EVENNESS: f32 = 0.4;
/// Each side of a gate must lean this much towards the mean, or it may be noise beside a wind.
const LEAST_SIDE_COHERENCE: f32 = 0.17;

/// The gates that cannot be unfolded by their neighbours, each with its measured value.
pub struct Rough {
    /// These have no value in the sweep.
    pub noise: Vec<(usize, f32)>,
    /// These have the mean around them instead.
    pub scattered: Vec<(usize, f32)>,
}

/// A gate that is neither smooth nor plainly in shear.
struct Doubtful {
    index: usize,
    agreement: f32,
    /// Along the rays or across them, whichever is greater.
    best_agreement: f32,
}

/// Takes the noise out of a sweep, and smooths its scatter.
pub fn remove(polar: &mut Polar) -> Rough {
    let mut rough = Rough { noise: remove_absurd(polar), scattered: Vec::new() };
    let (doubtful, gate_count) = (doubtful_gates(polar), polar.gate_count);
    // Smooth gates have no say, or a wind would vouch for the noise beside it.
    let mut phasors = vec![Vec4::ZERO; polar.values.len()];
    for &Doubtful { index, .. } in &doubtful {
        let turns = polar.values[index] / polar.rays[index / gate_count].interval_m_s;
        phasors[index] = Vec2::from_angle(TAU * turns).extend(1.0).extend(0.0);
    }
    let mut windows = Windows::new(polar, &phasors, MEAN_REACH_RAYS);
    for on_ray in doubtful.chunk_by(|a, b| a.index / gate_count == b.index / gate_count) {
        let ray = on_ray[0].index / gate_count;
        windows.turn_to(ray);
        for &Doubtful { index, agreement, best_agreement } in on_ray {
            let mean = |reach| mean_turns(windows.sides(index % gate_count, reach), best_agreement);
            let value = &mut polar.values[index];
            if let Some(turns) = MEAN_REACHES_GATES.into_iter().find_map(mean) {
                let mean_m_s = turns * polar.rays[ray].interval_m_s;
                rough.scattered.push((index, std::mem::replace(value, mean_m_s)));
            } else if agreement < LEAST_AGREEMENT && best_agreement < DOUBTFUL_SHEAR_AGREEMENT {
                rough.noise.push((index, std::mem::replace(value, f32::NAN)));
            }
        }
    }
    rough
}

/// The mean angle in a window, if it stands for the gate between the window's two sides.
fn mean_turns(sides: [Vec4; 2], best_agreement: f32) -> Option<f32> {
    let sum = sides[0] + sides[1];
    let (direction, length) = sum.xy().normalize_and_length();
    let is_significant = length.powi(2) > LEAST_SIGNIFICANCE * sum.z;
    // If neighbours agree far better than the window does, the wind changes within it.
    let is_even = (length / sum.z).powi(2) > LEAST_EVENNESS * best_agreement;
    let is_shared =
        sides.iter().all(|side| side.xy().dot(direction) >= LEAST_SIDE_COHERENCE * side.z);
    (is_significant && is_even && is_shared).then(|| direction.to_angle() / TAU)
}

fn doubtful_gates(polar: &Polar) -> Vec<Doubtful> {
    // The agreement along rays and across them, and the number of pairs of each kind.
    let mut terms = vec![Vec4::ZERO; polar.values.len()];
    polar.each_pair(LONGEST_GAP, |pair| {
        let agreement = 1.0 - 4.0 * (pair.jump - nearest_folds(pair.jump) as f32).abs().min(0.5);
        let term = match pair.is_along_ray {
            true => Vec4::new(agreement, 0.0, 1.0, 0.0),
            false => Vec4::new(0.0, agreement, 0.0, 1.0),
        };
        terms[pair.first] += term;
        terms[pair.second] += term;
    });
    let (mut windows, mut doubtful) = (Windows::new(polar, &terms, REACH_RAYS), Vec::new());
    for (ray, values) in polar.values.chunks(polar.gate_count).enumerate() {
        windows.turn_to(ray);
        for (gate, _) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let sum = windows.sum(gate, REACH_GATES);
            let (agreements, counts) = (sum.xy(), sum.zw());
            let agreement = agreements.element_sum() / counts.element_sum();
            let best_agreement = (agreements / counts.max(Vec2::splat(FULL_PAIRS))).max_element();
            if agreement < SMOOTH_AGREEMENT && best_agreement < SHEAR_AGREEMENT {
                doubtful.push(Doubtful {
                    index: ray * polar.gate_count + gate,
                    agreement,
                    best_agreement,
                });
            }
        }
    }
    doubtful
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
