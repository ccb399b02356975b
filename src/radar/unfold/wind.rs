//! What winds are likely: the covariance of two radial velocities, as in optimal interpolation.
//!
//! The wind is taken as the sum of a uniform flow that changes with height, large eddies that do not
//! diverge, small disturbances, and the fall of rain. The first two average to zero round a ring, so
//! a full ring fixes its own folds. Over less of a ring, they say how a velocity may vary with azimuth.

use glam::Vec3;

const UNIFORM_M_S: f32 = 16.0;
const UNIFORM_DEPTH_M: f32 = 8000.0;
const EDDY_M_S: f32 = 7.0;
const EDDY_RADIUS_M: f32 = 80e3;
const EDDY_DEPTH_M: f32 = 3000.0;
const DISTURBANCE_M_S: f32 = 3.5;
const DISTURBANCE_WIDTH_M: f32 = 15e3;
const DISTURBANCE_DEPTH_M: f32 = 1000.0;
/// Snow falls at 1 m/s and rain at up to 9.
const FALL_M_S: f32 = 3.0;
/// The error of any mean of gates, and what a single gate adds to it.
const MEAN_ERROR_M_S: f32 = 2.0;
const GATE_ERROR_M_S: f32 = 5.0;

/// The mean of some gates that lie close together.
#[derive(Clone, Copy, Default)]
pub struct Observation {
    /// East, north and up from the antenna.
    pub place_m: Vec3,
    /// The mean of the beams' directions.
    pub direction: Vec3,
    pub velocity_m_s: f32,
    pub gate_count: f32,
}

impl Observation {
    /// Its velocity, less what the usual fall of rain adds.
    pub fn anomaly_m_s(&self) -> f32 {
        self.velocity_m_s + FALL_M_S * self.direction.z
    }

    fn error_variance(&self, roughness: f32) -> f32 {
        (roughness * MEAN_ERROR_M_S).powi(2) + roughness * GATE_ERROR_M_S.powi(2) / self.gate_count
    }

    fn covariance(&self, other: &Self, roughness: f32) -> f32 {
        let apart_m = (self.place_m - other.place_m).truncate();
        let rise_m = (self.place_m.z - other.place_m.z).abs();
        let (first, second) = (self.direction.truncate(), other.direction.truncate());
        let uniform = first.dot(second) * (-roughness * rise_m / UNIFORM_DEPTH_M).exp();
        // From a stream function with a Gaussian correlation.
        let apart = apart_m / EDDY_RADIUS_M;
        let eddy = (first.dot(second) - apart.perp_dot(first) * apart.perp_dot(second))
            * (-0.5 * apart.length_squared() - rise_m / EDDY_DEPTH_M).exp();
        let disturbance =
            (-apart_m.length() / DISTURBANCE_WIDTH_M - rise_m / DISTURBANCE_DEPTH_M).exp();
        UNIFORM_M_S.powi(2) * uniform
            + (roughness * EDDY_M_S).powi(2) * eddy
            + (roughness * DISTURBANCE_M_S).powi(2) * disturbance
            + FALL_M_S.powi(2) * self.direction.z * other.direction.z
    }
}

/// Observations, and the Cholesky factor of their covariance, which grows by a row with each.
pub struct Analysis {
    /// How far the wind departs from a uniform one: 1 among storms, and less in steady weather.
    roughness: f32,
    observations: Vec<Observation>,
    rows: Vec<Vec<f32>>,
}

impl Analysis {
    pub fn new(roughness: f32) -> Self {
        Self { roughness, observations: Vec::new(), rows: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    pub fn truncate(&mut self, count: usize) {
        self.observations.truncate(count);
        self.rows.truncate(count);
    }

    /// Of the covariance.
    pub fn log_determinant(&self) -> f32 {
        self.rows.iter().enumerate().map(|(index, row)| 2.0 * row[index].ln()).sum()
    }

    /// `shared_variance` is of an error that it has in common with all before it.
    pub fn add(&mut self, observation: Observation, shared_variance: f32) {
        let mut row = Vec::with_capacity(self.rows.len() + 1);
        for earlier in &self.observations {
            self.whiten_next(
                &mut row,
                observation.covariance(earlier, self.roughness) + shared_variance,
            );
        }
        let explained = dot(&row, &row) - shared_variance;
        let left = (observation.covariance(&observation, self.roughness) - explained).max(0.0);
        row.push((left + observation.error_variance(self.roughness)).sqrt());
        self.rows.push(row);
        self.observations.push(observation);
    }

    /// Appends by how many deviations the next observation's value differs from what those before
    /// it lead one to expect.
    pub fn whiten_next(&self, whitened: &mut Vec<f32>, value: f32) {
        let (row, index) = (&self.rows[whitened.len()], whitened.len());
        whitened.push((value - dot(&row[..index], whitened)) / row[index]);
    }

    /// From whitened anomalies, the weights by which [`Self::anomaly_m_s`] interpolates.
    pub fn weights(&self, mut whitened: Vec<f32>) -> Vec<f32> {
        for (index, row) in self.rows.iter().enumerate().rev() {
            let weight = whitened[index] / row[index];
            for (earlier, factor) in whitened[..index].iter_mut().zip(row) {
                *earlier -= weight * factor;
            }
            whitened[index] = weight;
        }
        whitened
    }

    /// The likeliest anomaly at the place of another observation.
    pub fn anomaly_m_s(&self, weights: &[f32], at: &Observation) -> f32 {
        let terms = self.observations.iter().zip(weights);
        terms.map(|(known, weight)| weight * known.covariance(at, self.roughness)).sum()
    }
}

/// In eight sums, which the compiler can keep in vector registers.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_eights, a_rest), (b_eights, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_eights.iter().zip(b_eights) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}
