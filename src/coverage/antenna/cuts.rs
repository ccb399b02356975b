//! A pattern as two tables, which every way of computing a gain reads.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

pub const STEPS_PER_DEGREE: usize = 10;
const HORIZONTAL_COUNT: usize = 360 * STEPS_PER_DEGREE + 1;
const VERTICAL_COUNT: usize = 180 * STEPS_PER_DEGREE + 1;
/// Real side lobes fill in what the formulas leave empty.
const OMNIDIRECTIONAL_FLOOR_DB: f64 = -20.0;
const DIPOLE_FLOOR_DB: f64 = -40.0;

/// The gain in a direction is the sum of the two cuts, but no less than the floor.
#[derive(Clone, Debug, PartialEq)]
pub struct Cuts {
    /// The horizontal cut from -180° to 180°, then the vertical one from -90° to 90°.
    pub table_db: Arc<[f32]>,
    /// The deepest that either cut goes: a sum below it was never measured.
    pub floor_db: f32,
}

impl Cuts {
    /// Where each cut's 0° stands in the table.
    pub const CENTERS: [usize; 2] = [HORIZONTAL_COUNT / 2, HORIZONTAL_COUNT + VERTICAL_COUNT / 2];

    pub fn tabulate(horizontal_db: impl Fn(f64) -> f64, vertical_db: impl Fn(f64) -> f64) -> Self {
        let degrees = |count: usize| {
            (0..count).map(move |step| (step as f64 - (count / 2) as f64) / STEPS_PER_DEGREE as f64)
        };
        let all = degrees(HORIZONTAL_COUNT)
            .map(horizontal_db)
            .chain(degrees(VERTICAL_COUNT).map(&vertical_db))
            // Interpolation reads one entry past the last angle.
            .chain([vertical_db(90.0); 2]);
        let table_db: Arc<[f32]> = all.map(|db| db as f32).collect();
        Self { floor_db: table_db.iter().copied().fold(0.0, f32::min), table_db }
    }

    pub fn omnidirectional(beamwidth_deg: f64, downtilt_deg: f64) -> Self {
        let vertical =
            |degrees| lobe_db(degrees + downtilt_deg, beamwidth_deg, OMNIDIRECTIONAL_FLOOR_DB);
        Self::tabulate(|_| 0.0, vertical)
    }

    pub fn sector([horizontal_deg, vertical_deg]: [f64; 2], front_to_back_db: f64) -> Self {
        Self::tabulate(
            |degrees| lobe_db(degrees, horizontal_deg, -front_to_back_db),
            |degrees| lobe_db(degrees, vertical_deg, -front_to_back_db),
        )
    }

    pub fn dipole() -> Self {
        let vertical = |degrees: f64| {
            let (sine, cosine) = degrees.to_radians().sin_cos();
            let field = (FRAC_PI_2 * sine).cos() / cosine.max(1e-9);
            (20.0 * field.log10()).max(DIPOLE_FLOOR_DB)
        };
        Self::tabulate(|_| 0.0, vertical)
    }

    /// In the antenna's own frame, with the azimuth within half a turn of the front.
    pub fn gain_db(&self, azimuth_deg: f64, elevation_deg: f64) -> f64 {
        let read = |center: usize, degrees: f64| {
            let at = center as f64 + degrees * STEPS_PER_DEGREE as f64;
            let [below, above] = [0, 1].map(|next| f64::from(self.table_db[at as usize + next]));
            below + (above - below) * at.fract()
        };
        (read(Self::CENTERS[0], azimuth_deg) + read(Self::CENTERS[1], elevation_deg))
            .max(self.floor_db.into())
    }
}

/// 3 dB down at half the beamwidth.
fn lobe_db(off_axis_deg: f64, beamwidth_deg: f64, floor_db: f64) -> f64 {
    (-12.0 * (off_axis_deg / beamwidth_deg).powi(2)).max(floor_db)
}
