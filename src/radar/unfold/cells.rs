//! Regions as a few mean velocities each, which is all that fitting a wind needs.

use glam::Vec3;

use super::polar::{Polar, nearest_folds};
use super::wind::Observation;

const EFFECTIVE_RADIUS_M: f32 = 4.0 / 3.0 * 6_371_000.0;
const UPRIGHT_CELL_DEG: f32 = 5.0;
/// Each cell is so many times as far out as the last.
const FIRST_CELL_M: f32 = 4000.0;
const CELL_GROWTH: f32 = 1.5;

/// Gates whose folds are known relative to one another.
#[derive(Clone, Default)]
pub struct Region {
    pub cells: Vec<Observation>,
    pub gate_count: f32,
    pub interval_m_s: f32,
}

impl Region {
    /// The folds that bring its mean nearest to zero.
    pub fn slowest_folds(&self) -> i32 {
        let sum: f32 = self.cells.iter().map(|cell| cell.velocity_m_s * cell.gate_count).sum();
        nearest_folds(-sum / (self.gate_count * self.interval_m_s))
    }
}

/// Each region's mean in each cell that it reaches into.
pub fn summarize(polar: &Polar, labels: &[u32], region_count: usize, cell_deg: f32) -> Vec<Region> {
    let range_m = |gate: usize| polar.first_m + gate as f32 * polar.spacing_m;
    let ring_of = |gate: usize| (range_m(gate) / FIRST_CELL_M).max(0.9).log(CELL_GROWTH).floor();
    let gates = Vec::from_iter(0..polar.gate_count);
    let rings = Vec::from_iter(gates.chunk_by(|a, b| ring_of(*a) == ring_of(*b)));
    let wedge_of = |ray: usize| match polar.is_upright {
        true => (polar.rays[ray].elevation_deg / UPRIGHT_CELL_DEG).floor(),
        false => (polar.rays[ray].azimuth_deg / cell_deg).floor(),
    };
    let rays = Vec::from_iter(0..polar.rays.len());
    let mut regions = vec![Region::default(); region_count];
    // For each region, the cell that its last observation is of.
    let (mut latest_cells, mut cell) = (vec![0; region_count], 0);
    for wedge in rays.chunk_by(|a, b| wedge_of(*a) == wedge_of(*b)) {
        for ring in &rings {
            cell += 1;
            for &index in wedge {
                let ray = polar.rays[index];
                let (east, north) = ray.azimuth_deg.to_radians().sin_cos();
                let (up, level) = ray.elevation_deg.to_radians().sin_cos();
                let direction = Vec3::new(east * level, north * level, up);
                for &gate in *ring {
                    let at = index * polar.gate_count + gate;
                    let Some(region) = regions.get_mut(labels[at] as usize) else { continue };
                    if std::mem::replace(&mut latest_cells[labels[at] as usize], cell) != cell {
                        region.cells.push(Observation::default());
                        region.interval_m_s = ray.interval_m_s;
                    }
                    let last = region.cells.len() - 1;
                    let sum = &mut region.cells[last];
                    sum.place_m += direction * range_m(gate);
                    sum.direction += direction;
                    sum.velocity_m_s += polar.values[at];
                    sum.gate_count += 1.0;
                }
            }
        }
    }
    for region in &mut regions {
        for cell in &mut region.cells {
            cell.place_m /= cell.gate_count;
            cell.place_m.z += cell.place_m.truncate().length_squared() / (2.0 * EFFECTIVE_RADIUS_M);
            cell.direction /= cell.gate_count;
            cell.velocity_m_s /= cell.gate_count;
            region.gate_count += cell.gate_count;
        }
    }
    regions
}
