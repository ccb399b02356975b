//! An invented supercell, as two radars would scan it.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use noise::{NoiseFn, Perlin};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::field::{Moment, SampleSeries};
use crate::geo::{GeoPosition, LocalFrame};
use crate::invalid::{Invalid, require};
use crate::radar::quantities::{REFLECTIVITY, VELOCITY};
use crate::radar::{
    Beam, Codes, Folding, Gates, Network, Ray, Scan, StoredScan, StormKind, StormMark, Sweep,
};

/// Kilometres east and north of the mesocyclone.
const RADARS: [(&str, [f64; 2]); 2] = [("West", [-24.0, -22.0]), ("East", [34.0, -16.0])];
const ELEVATIONS_DEG: [f32; 12] = [0.5, 1.5, 2.5, 3.6, 4.9, 6.5, 8.4, 10.6, 13.2, 16.2, 19.6, 23.5];
const RAYS: usize = 480;
const GATES: usize = 340;
const GATE_M: f32 = 250.0;
const NYQUIST_M_S: f64 = 26.0;
const VORTEX_RADIUS_KM: f64 = 2.2;
const VORTEX_M_S: f64 = 34.0;

/// The recipe for a synthetic storm with a hook, an overhang, an anvil and a mesocyclone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Supercell {
    /// Of the mesocyclone. The default is open ocean, north of the default [`Town`](super::Town).
    pub lat: f64,
    /// Of the mesocyclone.
    pub lon: f64,
    /// Each seed gives other billows.
    pub seed: u32,
    /// When it is scanned.
    pub time: Moment,
}

impl Default for Supercell {
    fn default() -> Self {
        let time = super::Town::default().start.plus_seconds(14.0 * 3600.0);
        Self { lat: -31.86, lon: -135.08, seed: 1, time }
    }
}

impl Supercell {
    /// Its reflectivity and its velocity, which folds at 26 m/s.
    pub fn generate(&self) -> Result<Vec<SampleSeries>, Invalid> {
        Ok(Network::all_series(&self.scans()?))
    }

    /// The true wind in m/s east and north, at a place.
    pub fn wind_m_s(&self, at: GeoPosition) -> DVec2 {
        wind_m_s(self.offset_km(&LocalFrame::at(self.lat, self.lon), at))
    }

    fn offset_km(&self, frame: &LocalFrame, at: GeoPosition) -> DVec3 {
        let level = frame.to_local(at.lat, at.lon, 0.0);
        DVec3::new(level.x, -level.z, at.height_m) / 1000.0
    }

    pub(crate) fn scans(&self) -> Result<Vec<Arc<StoredScan>>, Invalid> {
        let base = GeoPosition::above_sea_level(self.lat, self.lon, 600.0);
        base.validate().and(require("seed", self.seed, 0..=1_000_000_000))?;
        let frame = LocalFrame::at(self.lat, self.lon);
        let mut scans = RADARS.map(|(name, [east_km, north_km])| {
            let position = GeoPosition {
                height_m: 30.0,
                ..frame.to_geo(1000.0 * DVec3::new(east_km, 0.0, -north_km))
            };
            let sweeps = ELEVATIONS_DEG
                .par_iter()
                .map(|elevation_deg| self.sweep(&frame, position, *elevation_deg))
                .collect();
            Scan { sweeps, ..Scan::new(name, position, self.time) }
        });
        let mark = StormMark::new(StormKind::Mesocyclone, 1000.0 * VORTEX_RADIUS_KM as f32);
        scans[0]
            .marks
            .push((StormMark { depth_m: 6500.0, label: "Mesocyclone".to_owned(), ..mark }, base));
        Ok(scans.map(|scan| Arc::new(StoredScan::new(scan))).into())
    }

    fn sweep(&self, frame: &LocalFrame, antenna: GeoPosition, elevation_deg: f32) -> Sweep {
        let billows = Perlin::new(self.seed);
        let rays: Vec<Ray> = (0..RAYS)
            .map(|ray| Ray { azimuth_deg: (ray as f32 + 0.5) * 360.0 / RAYS as f32, elevation_deg })
            .collect();
        let (mut reflectivity, mut velocity) =
            (vec![f32::NAN; RAYS * GATES], vec![f32::NAN; RAYS * GATES]);
        for (ray, pointing) in rays.iter().enumerate() {
            let beam = Beam::new(antenna, *pointing);
            // Over so short a way, a beam's course is a parabola.
            let [near, middle, far] = [0.0, 0.5, 1.0].map(|share| {
                self.offset_km(frame, beam.at(share * f64::from(GATE_M) * GATES as f64).0)
            });
            for gate in 0..GATES {
                let share = (gate as f64 + 0.5) / GATES as f64;
                let point_km = near.lerp(far, share)
                    + 4.0 * share * (1.0 - share) * (middle - near.midpoint(far));
                let dbz = reflectivity_dbz(&billows, point_km);
                if dbz > 5.0 {
                    let outwards_m_s = wind_m_s(point_km).dot((far - near).normalize().truncate());
                    let folded_m_s =
                        (outwards_m_s + NYQUIST_M_S).rem_euclid(2.0 * NYQUIST_M_S) - NYQUIST_M_S;
                    [reflectivity[ray * GATES + gate], velocity[ray * GATES + gate]] =
                        [dbz, folded_m_s].map(|value| (2.0 * value).round() as f32 / 2.0);
                }
            }
        }
        let moments = [(REFLECTIVITY, reflectivity), (VELOCITY, velocity)];
        let moments = moments.map(|(quantity, values)| {
            Gates::new(quantity, 0.5 * GATE_M, GATE_M, GATES, Codes::of(values))
        });
        Sweep {
            nyquist_m_s: Some(NYQUIST_M_S as f32),
            folding: Folding::Stated,
            ..Sweep::new(self.time, rays, moments.into())
        }
    }
}

/// A wind that veers and strengthens with height, and a Rankine vortex in the lower half.
fn wind_m_s(point_km: DVec3) -> DVec2 {
    let (level, height_km) = (point_km.truncate(), point_km.z);
    let share = level.length() / VORTEX_RADIUS_KM;
    let spin_m_s = VORTEX_M_S * share.min(share.recip()) * (-(height_km / 7.5).powi(4)).exp();
    DVec2::new(3.0 + 1.9 * height_km, 6.0 + 0.4 * height_km)
        + level.perp().normalize_or_zero() * spin_m_s
}

fn reflectivity_dbz(billows: &Perlin, point_km: DVec3) -> f64 {
    if point_km.z > 15.0 || point_km.truncate().distance(DVec2::new(12.0, 8.0)) > 36.0 {
        return f64::NEG_INFINITY;
    }
    let lobe = |peak_dbz: f64, center: [f64; 3], radii: [f64; 3]| {
        let offset = point_km - DVec3::from(center);
        let along_shear = DVec2::from_angle(-0.45).rotate(offset.truncate()).extend(offset.z);
        peak_dbz - 30.0 * (along_shear / DVec3::from(radii)).length_squared()
    };
    // Rain is drawn round the west and the south of the vortex.
    let turned = (point_km.truncate().to_angle() - 0.5 * PI).rem_euclid(2.0 * PI);
    let off_hook_km = point_km.truncate().length() - (4.6 - 0.75 * turned);
    let hook = 56.0
        - 30.0
            * ((off_hook_km / 1.3).powi(2) + (point_km.z / 5.5).powi(2) + (turned / 4.9).powi(8));
    let core = lobe(64.0, [3.0, 6.5, 2.5], [7.5, 4.4, 9.0]);
    let forward_flank = lobe(47.0, [12.0, 11.0, 1.5], [14.0, 7.5, 8.0]);
    let overhang = lobe(57.0, [1.0, 1.5, 8.0], [6.5, 5.5, 4.6]);
    let anvil = lobe(31.0, [14.0, 8.0, 10.5], [28.0, 15.0, 2.8]);
    let smooth = 10.0
        * [hook, core, forward_flank, overhang, anvil]
            .map(|dbz| 10f64.powf(dbz / 10.0))
            .iter()
            .sum::<f64>()
            .log10();
    if smooth < 0.0 {
        smooth
    } else {
        smooth
            + 5.0 * billows.get((point_km / 2.6).to_array())
            + 2.5 * billows.get((point_km / 0.9).to_array())
    }
}
