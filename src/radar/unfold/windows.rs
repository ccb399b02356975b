//! Sums over the gates around each gate.

use glam::Vec4;

use super::polar::Polar;

/// Of four terms for each gate, over the rays near one ray.
pub struct Windows<'a> {
    terms: &'a [Vec4],
    /// For each ray, itself and its neighbours on both sides.
    near_rays: Vec<Vec<usize>>,
    /// Of all gates before each, and then of all.
    running: Vec<Vec4>,
}

impl<'a> Windows<'a> {
    pub fn new(polar: &Polar, terms: &'a [Vec4], reach_rays: usize) -> Self {
        let mut near_rays = Vec::from_iter((0..polar.rays.len()).map(|ray| vec![ray]));
        for ray in 0..polar.rays.len() {
            for after in polar.rays_after(ray).into_iter().take(reach_rays) {
                near_rays[ray].push(after);
                near_rays[after].push(ray);
            }
        }
        Self { terms, near_rays, running: vec![Vec4::ZERO; polar.gate_count + 1] }
    }

    pub fn turn_to(&mut self, ray: usize) {
        let gate_count = self.running.len() - 1;
        self.running.fill(Vec4::ZERO);
        for near in &self.near_rays[ray] {
            let row = &self.terms[near * gate_count..][..gate_count];
            self.running[1..].iter_mut().zip(row).for_each(|(sum, term)| *sum += *term);
        }
        let mut total = Vec4::ZERO;
        for sum in &mut self.running {
            total += *sum;
            *sum = total;
        }
    }

    pub fn sum(&self, gate: usize, reach_gates: usize) -> Vec4 {
        self.sides(gate, reach_gates).into_iter().sum()
    }

    /// The same, as the sums before the gate and from it on.
    pub fn sides(&self, gate: usize, reach_gates: usize) -> [Vec4; 2] {
        let start = gate.saturating_sub(reach_gates);
        let end = (gate + reach_gates + 1).min(self.running.len() - 1);
        [self.running[gate] - self.running[start], self.running[end] - self.running[gate]]
    }
}
