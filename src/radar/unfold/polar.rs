//! A sweep's velocities as an array, and which of its gates are neighbours.

/// Rays further apart than this are not neighbours, so a sector's two edges never meet.
const NEIGHBOUR_DEG: f32 = 5.0;
const NEIGHBOUR_RAYS: usize = 4;

/// Where a ray points, and how its velocities fold.
#[derive(Clone, Copy)]
pub struct FoldedRay {
    pub azimuth_deg: f32,
    pub elevation_deg: f32,
    /// Twice the Nyquist speed.
    pub interval_m_s: f32,
}

pub struct Polar {
    /// In order of azimuth, or of elevation in an upright sweep.
    pub rays: Vec<FoldedRay>,
    pub is_upright: bool,
    pub gate_count: usize,
    pub first_m: f32,
    pub spacing_m: f32,
    /// Ray by ray, and NaN where there is none.
    pub values: Vec<f32>,
}

/// A gate with a value, and the next one outwards or around.
pub struct Pair {
    pub first: usize,
    pub second: usize,
    pub is_along_ray: bool,
    /// How many empty gates lie between them.
    pub gap: usize,
    /// The first's value less the second's, in Nyquist intervals.
    pub jump: f32,
}

impl Polar {
    /// The rays that follow one closely and fold at the same speed, the nearest first.
    pub fn rays_after(&self, index: usize) -> Vec<usize> {
        let ray = self.rays[index];
        let is_near = |other: &usize| {
            let other = self.rays[*other];
            let apart_deg = if self.is_upright {
                (other.elevation_deg - ray.elevation_deg).abs()
            } else {
                (other.azimuth_deg - ray.azimuth_deg).rem_euclid(360.0)
            };
            apart_deg <= NEIGHBOUR_DEG
        };
        let folds_alike =
            |other: &usize| (self.rays[*other].interval_m_s / ray.interval_m_s - 1.0).abs() < 0.01;
        (1..self.rays.len().min(NEIGHBOUR_RAYS + 1))
            .map(|step| (index + step) % self.rays.len())
            .take_while(is_near)
            .filter(folds_alike)
            .collect()
    }

    /// Visits each pair, across gaps of up to `longest_gap` gates along a ray.
    #[inline]
    pub fn each_pair(&self, longest_gap: usize, mut visit: impl FnMut(Pair)) {
        let values = &self.values;
        for (index, ray) in self.rays.iter().enumerate() {
            let (rays_after, per_interval) = (self.rays_after(index), ray.interval_m_s.recip());
            let mut pair = |first: usize, second: usize, gap: usize, is_along_ray: bool| {
                let jump = (values[first] - values[second]) * per_interval;
                visit(Pair { first, second, is_along_ray, gap, jump });
            };
            let start = index * self.gate_count;
            let mut inner: Option<usize> = None;
            for (gate, value) in values[start..][..self.gate_count].iter().enumerate() {
                if value.is_nan() {
                    continue;
                }
                if let Some(inner) = inner.replace(gate)
                    && gate - inner - 1 <= longest_gap
                {
                    pair(start + inner, start + gate, gate - inner - 1, true);
                }
                let beside = rays_after.iter().map(|next| next * self.gate_count + gate);
                if let Some((gap, other)) =
                    beside.enumerate().find(|(_, other)| !values[*other].is_nan())
                {
                    pair(start + gate, other, gap, false);
                }
            }
        }
    }
}

/// The whole number of intervals nearest to a jump. `f32::round` is a call on plain x86-64.
pub fn nearest_folds(jump: f32) -> i32 {
    (jump + 0.5f32.copysign(jump)) as i32
}
