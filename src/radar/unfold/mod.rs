//! Restores velocities that folded at the Nyquist speed, which is also called dealiasing.
//!
//! Noise is set aside, to stay as it was measured, and scatter follows its local mean. Gates are
//! joined into regions, within which folds are known relative to one another. Each region is then
//! shifted as a whole to fit a wind, which the sweeps below help to fix.

mod anchor;
mod cells;
mod joined;
mod noise;
mod polar;
mod regions;
mod wind;
mod windows;

use joined::Joined;
use polar::{FoldedRay, Polar};
use rayon::prelude::*;

use super::{Gates, RadarView, Ray, Sweep};

/// For sweeps from the lowest up, their unfolded gates; `None` for those that have no Nyquist speed.
pub fn volume(sweeps: &[(&Sweep, &Gates)], view: &RadarView) -> Vec<Option<Gates>> {
    let join = |(sweep, gates): &(&Sweep, &Gates)| {
        let order = rays_in_order(sweep);
        let joined = Joined::new(polar(sweep, gates, &order, view)?);
        Some((joined, order))
    };
    let joined: Vec<_> = sweeps.par_iter().map(join).collect();
    let mut known_winds = Vec::new();
    let settled = joined.into_iter().zip(sweeps).map(|(joined, (_, gates))| {
        let (joined, order) = joined?;
        let in_order = joined.settle(&mut known_winds);
        let values = in_files_order(&in_order.values, &order, gates.count);
        Some(gates.unfolded_to(values, in_files_order(&in_order.is_noise, &order, gates.count)))
    });
    settled.collect()
}

fn in_files_order<T: Copy>(rows: &[T], order: &[usize], gate_count: usize) -> Vec<T> {
    let mut all = rows.to_vec();
    for (ray, row) in order.iter().zip(rows.chunks(gate_count)) {
        all[ray * gate_count..][..gate_count].copy_from_slice(row);
    }
    all
}

fn rays_in_order(sweep: &Sweep) -> Vec<usize> {
    let is_upright = sweep.is_upright();
    let angle_deg = |ray: &usize| match is_upright {
        true => sweep.rays[*ray].elevation_deg,
        false => sweep.rays[*ray].azimuth_deg.rem_euclid(360.0),
    };
    let mut order = Vec::from_iter(0..sweep.rays.len());
    order.sort_by(|a, b| angle_deg(a).total_cmp(&angle_deg(b)));
    order
}

fn polar(sweep: &Sweep, gates: &Gates, order: &[usize], view: &RadarView) -> Option<Polar> {
    if gates.count == 0 {
        return None;
    }
    let folded_ray = |ray: &usize| {
        let Ray { azimuth_deg, elevation_deg } = sweep.rays[*ray];
        let interval_m_s = 2.0 * sweep.ray_nyquist_m_s(*ray, view)?;
        Some(FoldedRay { azimuth_deg, elevation_deg, interval_m_s })
    };
    let rays = order.iter().map(folded_ray).collect::<Option<_>>()?;
    let mut values = Vec::with_capacity(order.len() * gates.count);
    for ray in order {
        values.extend((0..gates.count).map(|gate| gates.value(*ray, gate).unwrap_or(f32::NAN)));
    }
    Some(Polar {
        rays,
        is_upright: sweep.is_upright(),
        gate_count: gates.count,
        first_m: gates.first_m,
        spacing_m: gates.spacing_m,
        values,
    })
}
