//! Which of the gates over a place answers a probe.

use super::GateReading;

/// A beam stands for the air within its width of its axis, and this much more.
const MARGIN_M: f64 = 200.0;
/// A tilt up to this is as low as a radar looks, and stands for all the air under it.
const BASE_TILT_DEG: f32 = 2.0;
/// A place this little above the antenna is on the ground, and means the map that is drawn there.
const GROUND_OVER_ANTENNA_M: f64 = 500.0;
const LOWEST_GROUND_M: f64 = -500.0;

impl GateReading {
    /// Of a [column](super::Network::column), the gate that is nearest to a height above sea level,
    /// or else the lowest. If its view chose one sweep, only that sweep's gates count.
    pub fn nearest(column: &[Self], altitude_m: Option<f64>) -> Option<&Self> {
        let away_m = |gate: &Self| {
            altitude_m.map_or(gate.position.height_m, |at_m| (gate.position.height_m - at_m).abs())
        };
        let chosen = column.iter().filter(|gate| gate.is_of_chosen_sweep);
        chosen.min_by(|a, b| away_m(a).total_cmp(&away_m(b)))
    }

    /// Whether a column says anything of a height above sea level: whether that is in a beam,
    /// between two of one radar, under a base tilt, or near the ground.
    pub fn covers(column: &[Self], altitude_m: f64) -> bool {
        let is_over_another = |upper: &Self| {
            let mut same_radar = column.iter().filter(|gate| gate.antenna == upper.antenna);
            same_radar.any(|gate| gate.position.height_m <= altitude_m)
        };
        let reaches_down = |gate: &Self| {
            gate.elevation_deg <= BASE_TILT_DEG
                || altitude_m <= gate.antenna.height_m + GROUND_OVER_ANTENNA_M
                || is_over_another(gate)
        };
        let holds = |gate: &Self| {
            let rise_m = altitude_m - gate.position.height_m;
            rise_m.abs() <= f64::from(gate.beam_width_m) + MARGIN_M
                || rise_m < 0.0 && reaches_down(gate)
        };
        altitude_m >= LOWEST_GROUND_M && column.iter().any(holds)
    }
}
