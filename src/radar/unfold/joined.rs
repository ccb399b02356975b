//! The steps of unfolding one sweep, in order.

use super::noise::Rough;
use super::polar::{Polar, nearest_folds};
use super::wind::Observation;
use super::{anchor, noise, regions};

const LONGEST_MENDED_M: f32 = 4000.0;

/// A sweep whose regions are each unfolded within themselves. This much needs no other sweep.
pub struct Joined {
    polar: Polar,
    rough: Rough,
    labels: Vec<u32>,
    region_count: usize,
}

/// For each gate, ray by ray.
pub struct Settled {
    pub values: Vec<f32>,
    pub is_noise: Vec<bool>,
}

impl Joined {
    pub fn new(mut polar: Polar) -> Self {
        let rough = noise::remove(&mut polar);
        let (labels, region_count) = regions::join(&mut polar);
        Self { polar, rough, labels, region_count }
    }

    /// `known` holds the winds of the sweeps below, and then this one's too.
    pub fn settle(self, known: &mut Vec<Observation>) -> Settled {
        let Self { mut polar, rough, labels, region_count } = self;
        *known = anchor::settle(&mut polar, &labels, region_count, known);
        let longest_run = (LONGEST_MENDED_M / polar.spacing_m) as usize;
        for (values, ray) in polar.values.chunks_mut(polar.gate_count).zip(&polar.rays) {
            mend(values, ray.interval_m_s, longest_run);
        }
        for (index, measured_m_s) in rough.scattered {
            let interval_m_s = polar.rays[index / polar.gate_count].interval_m_s;
            let folds = nearest_folds((polar.values[index] - measured_m_s) / interval_m_s);
            polar.values[index] = measured_m_s + folds as f32 * interval_m_s;
        }
        let mut is_noise = vec![false; polar.values.len()];
        for (index, measured_m_s) in rough.noise {
            polar.values[index] = measured_m_s;
            is_noise[index] = true;
        }
        Settled { values: polar.values, is_noise }
    }
}

/// Beside a tornado, folded gates of one half can have the very values of the other, and share its
/// patch. But rotation is shear between rays: along one, a jump of a whole interval and back is false.
fn mend(ray: &mut [f32], interval_m_s: f32, longest_run: usize) {
    let mut last_jump = None;
    for gate in 1..ray.len() {
        let folds = nearest_folds((ray[gate] - ray[gate - 1]) / interval_m_s);
        match last_jump {
            _ if folds == 0 => {}
            Some((start, opening)) if opening == -folds && gate - start <= longest_run => {
                ray[start..gate].iter_mut().for_each(|value| *value += folds as f32 * interval_m_s);
                last_jump = None;
            }
            _ => last_jump = Some((gate, folds)),
        }
    }
}
