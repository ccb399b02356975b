use bytemuck::{Pod, Zeroable};

use crate::itm::climate::Curve;
use crate::itm::variability::Spread;
use crate::itm::{Link, medium};

/// What is the same for all of an emitter's links. Mirrors `Constants` in `shaders/itm/types.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Constants {
    pub ground_m: f32,
    pub height_m: f32,
    pub sea_level_refractivity: f32,
    pub frequency_mhz: f32,
    pub ln_frequency: f32,
    pub frequency_cbrt: f32,
    pub wave_number: f32,
    pub impedance_re: f32,
    pub impedance_im: f32,
    /// An arc's surface admittance, per unit of its curvature factor.
    pub admittance_scale: f32,
    /// The fields of [`Curve`], in order.
    pub median_curve: [f32; 5],
    pub time_curve: [f32; 5],
    /// These and the rest are as in [`Spread`].
    pub location_limit_db: f32,
    pub situation_scale: f32,
    pub scatter_knee_m: f32,
    pub time: f32,
    pub location: f32,
    pub joint: f32,
    pub situation: f32,
    pub time_doubt: f32,
    pub location_doubt: f32,
}

impl Constants {
    pub fn new(link: &Link, ground_m: f32) -> Self {
        let frequency_mhz = link.frequency_mhz;
        let wave_number = medium::wave_number(frequency_mhz);
        let impedance = medium::impedance_or_unit(link);
        let spread = Spread::new(&link.variability, link.environment.climate, wave_number);
        let fields = |c: Curve| {
            [c.level_db, c.bump_db, c.rise_km, c.bump_center_km, c.bump_width_km].map(|v| v as f32)
        };
        Self {
            ground_m,
            height_m: link.tx_height_m as f32,
            sea_level_refractivity: link.environment.refractivity as f32,
            frequency_mhz: frequency_mhz as f32,
            ln_frequency: frequency_mhz.ln() as f32,
            frequency_cbrt: frequency_mhz.cbrt() as f32,
            wave_number: wave_number as f32,
            impedance_re: impedance.re as f32,
            impedance_im: impedance.im as f32,
            admittance_scale: (0.017_778 / (frequency_mhz.cbrt() * impedance.norm())) as f32,
            median_curve: fields(spread.median),
            time_curve: fields(spread.time_curve),
            location_limit_db: spread.location_limit_db as f32,
            situation_scale: spread.situation_scale as f32,
            scatter_knee_m: spread.scatter_knee_m as f32,
            time: spread.time as f32,
            location: spread.location as f32,
            joint: spread.joint as f32,
            situation: spread.situation as f32,
            time_doubt: spread.time_doubt as f32,
            location_doubt: spread.location_doubt as f32,
        }
    }
}
