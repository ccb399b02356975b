//! From a selection to the splats that the GPU draws: whole, or as planes cut them.

use std::f32::consts::TAU;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::splat::{Covariance, Splat};
use super::{Eye, Look, Selection};
use crate::geo::{GeoPosition, wgs84};

/// A cut is as opaque as this much of the volume.
const CUT_THICKNESS_M: f32 = 150_000.0;

/// A surface that cuts the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plane {
    /// At a height above sea level.
    Level(f32),
    /// Earth-centred: its two ends at sea level, and its normal.
    Upright([DVec3; 2], DVec3),
}

impl Plane {
    pub fn between(from: GeoPosition, to: GeoPosition) -> Self {
        let ups = [from, to].map(|end| wgs84::up(end.lat, end.lon));
        let ends = ups.map(wgs84::surface_point);
        Self::Upright(ends, (ends[1] - ends[0]).cross(ups[0] + ups[1]).normalize_or_zero())
    }

    pub(super) fn distance_m(&self, splat: &Splat, origin: DVec3) -> f32 {
        match self {
            Self::Level(altitude_m) => splat.altitude_m - altitude_m,
            Self::Upright([start, _], normal) => {
                normal.dot(origin + Vec3::from(splat.center).as_dvec3() - start) as f32
            }
        }
    }

    /// The Gaussian that is left of a splat in the plane.
    fn cut(&self, splat: &Splat, origin: DVec3, exaggeration: f32) -> Option<Splat> {
        let point = origin + Vec3::from(splat.center).as_dvec3();
        let up = point.normalize().as_vec3();
        let (normal, stretch) = match self {
            Self::Level(_) => (up, 1.0),
            Self::Upright([start, end], normal) => {
                let is_between = (point - start).dot(start.cross(*normal)) >= 0.0
                    && (point - end).dot(normal.cross(*end)) >= 0.0;
                is_between.then_some((normal.as_vec3(), exaggeration))?
            }
        };
        let (covariance, distance_m) = (splat.covariance(), self.distance_m(splat, origin));
        let leaning = covariance.applied(normal);
        let variance = leaning.dot(normal).max(1e-6);
        let density_per_m =
            (-0.5 * distance_m * distance_m / variance).exp() / (TAU * variance).sqrt();
        let shift = leaning * (-distance_m / variance);
        let flat = covariance.plus(Covariance::along(leaning), -1.0 / variance);
        let weight = splat.weight * density_per_m * CUT_THICKNESS_M * stretch;
        (distance_m * distance_m < 6.0 * variance).then(|| {
            Splat::new(
                Vec3::from(splat.center) + shift,
                splat.altitude_m + shift.dot(up),
                flat,
                splat.value,
                weight,
            )
        })
    }
}

impl Look {
    /// With `by_level`, samples are white and each level has a hue of its own.
    pub(crate) fn gather(&self, selection: &Selection, eye: &Eye, by_level: bool) -> Vec<Splat> {
        let colored = selection.picks.par_iter().with_min_len(4096).map(|pick| {
            let mut splat = match pick.node() {
                Some(node) => self.aggregates[node].splat,
                None => {
                    let splat = self.tree.splats[pick.index()];
                    let entry = self.table.entry(splat.value);
                    Splat { value: entry.packed, weight: splat.weight * entry.density, ..splat }
                }
            };
            if by_level {
                splat.value = Splat::packed(
                    pick.node()
                        .map_or(Vec3::ONE, |node| level_color(self.tree.nodes[node].level())),
                );
            }
            splat
        });
        match eye.planes.is_empty() {
            true => colored.collect(),
            false => colored
                .flat_map_iter(|splat| {
                    eye.planes.iter().filter_map(move |plane| {
                        plane.cut(&splat, self.tree.origin, eye.exaggeration)
                    })
                })
                .collect(),
        }
    }
}

/// In linear light.
pub fn level_color(level: u8) -> Vec3 {
    use bevy::color::{ColorToComponents, LinearRgba, Srgba};
    let [r, g, b] = colorous::CATEGORY10[usize::from(level) % 10].into_array();
    LinearRgba::from(Srgba::rgb_u8(r, g, b)).to_vec3()
}
