//! The speed at which a sweep's velocities fold: as its file states it, as its pulses imply it, or
//! as the velocities themselves show it. Each is believed only if the velocities keep within it.

use crate::radar::quantities::can_fold;
use crate::radar::{Folding, Gates, RadarView, Scan, Sweep};

pub const LIGHT_M_S: f64 = 299_792_458.0;
/// With staggered or dual pulse rates, velocities spill past the Nyquist speed by up to this factor.
const MOST_SPILL: f32 = 1.25;

/// What a file says that bears on one sweep's Nyquist speed.
#[derive(Default)]
pub struct Clues {
    /// For the sweep, or for each ray.
    pub stated_m_s: Vec<f32>,
    /// By [`of_pulses_m_s`].
    pub derived_m_s: Option<f32>,
    /// The greatest speed that its codes can hold, if that is the same in both directions.
    pub coded_m_s: Option<f32>,
}

/// A quarter of the wavelength times the pulse repetition frequency. Two frequencies together
/// reach as far as a single one whose period is the difference of theirs.
pub fn of_pulses_m_s(wavelength_m: f64, prfs_hz: impl IntoIterator<Item = f64>) -> Option<f32> {
    let mut prfs_hz = Vec::from_iter(prfs_hz.into_iter().filter(|prf_hz| *prf_hz > 0.0));
    prfs_hz.sort_by(|a, b| b.total_cmp(a));
    let high_hz = *prfs_hz.first()?;
    // One below half the highest only serves to see far.
    let second_hz = prfs_hz.into_iter().rfind(|prf_hz| (0.49..0.98).contains(&(prf_hz / high_hz)));
    let prf_hz = second_hz.map_or(high_hz, |low_hz| high_hz * low_hz / (high_hz - low_hz));
    Some((0.25 * wavelength_m * prf_hz) as f32).filter(is_possible)
}

fn is_possible(speed_m_s: &f32) -> bool {
    RadarView::NYQUISTS_M_S.contains(speed_m_s)
}

fn velocities(sweep: &Sweep) -> Option<&Gates> {
    sweep.moments.iter().find(|gates| can_fold(&gates.quantity))
}

/// Sets a sweep's Nyquist speed, and where that comes from.
pub fn settle(sweep: &mut Sweep, clues: &Clues) {
    let mut stated_m_s = Vec::from_iter(clues.stated_m_s.iter().copied().filter(is_possible));
    stated_m_s.sort_by(f32::total_cmp);
    if let Some(&usual_m_s) = stated_m_s.get(stated_m_s.len() / 2) {
        let of_ray = |ray: usize| {
            clues.stated_m_s.get(ray).copied().filter(is_possible).unwrap_or(usual_m_s)
        };
        if keeps_within(sweep, of_ray) {
            if stated_m_s.first() != stated_m_s.last() {
                sweep.ray_nyquists_m_s = (0..sweep.rays.len()).map(of_ray).collect();
            }
            sweep.nyquist_m_s = Some(usual_m_s);
            sweep.folding = Folding::Stated;
            return;
        }
    }
    let extremes = velocities(sweep).and_then(|gates| extremes(gates, sweep.rays.len()));
    let seen_m_s = extremes.and_then(|extremes| folds_seen_m_s(sweep, extremes));
    let derived_m_s = clues.derived_m_s.filter(|derived_m_s| {
        keeps_within(sweep, |_| *derived_m_s)
            && seen_m_s.is_none_or(|seen_m_s| seen_m_s > 0.9 * derived_m_s)
    });
    let is_reached =
        |speed_m_s: &f32| extremes.is_some_and(|(least, most)| most.max(-least) > 0.98 * speed_m_s);
    let coded_m_s = clues.coded_m_s.filter(is_possible).filter(is_reached);
    let inferred_m_s = coded_m_s.filter(|_| stated_m_s.is_empty()).or(seen_m_s);
    sweep.nyquist_m_s = derived_m_s.or(inferred_m_s);
    sweep.folding = match (derived_m_s, inferred_m_s) {
        (Some(_), _) => Folding::Derived,
        (None, Some(_)) => Folding::Inferred,
        (None, None) if stated_m_s.is_empty() => Folding::Unknown,
        (None, None) => Folding::Exceeded,
    };
}

/// Where one sweep has shown its coded range to be its Nyquist interval, so is that of all coded alike.
pub fn share_coded(sweeps: &mut [Sweep], coded_m_s: &[Option<f32>]) {
    let inferred = sweeps.iter().filter(|sweep| sweep.folding == Folding::Inferred);
    let shown_m_s = Vec::from_iter(inferred.map(|sweep| sweep.nyquist_m_s));
    for (sweep, coded_m_s) in sweeps.iter_mut().zip(coded_m_s) {
        if sweep.folding == Folding::Unknown && shown_m_s.contains(coded_m_s) {
            sweep.nyquist_m_s = *coded_m_s;
            sweep.folding = Folding::Inferred;
        }
    }
}

/// Whether all but a few strays are within their ray's speed, give or take a coding step.
fn keeps_within(sweep: &Sweep, nyquist_of_ray: impl Fn(usize) -> f32) -> bool {
    const FASTEST_WIND_M_S: f32 = 200.0;
    let Some(gates) = velocities(sweep) else { return true };
    let (mut count, mut beyond) = (0usize, 0);
    for ray in 0..sweep.rays.len() {
        let too_fast_m_s = MOST_SPILL * nyquist_of_ray(ray) + 0.6..FASTEST_WIND_M_S;
        for value in (ray % 5..gates.count).step_by(5).filter_map(|gate| gates.value(ray, gate)) {
            count += 1;
            beyond += usize::from(too_fast_m_s.contains(&value.abs()));
        }
    }
    200 * beyond <= count
}

fn extremes(gates: &Gates, ray_count: usize) -> Option<(f32, f32)> {
    let on_ray = |ray: usize| (0..gates.count).filter_map(move |gate| gates.value(ray, gate));
    let values = (0..ray_count).flat_map(on_ray).map(|value| (value, value));
    values.reduce(|all, next| (all.0.min(next.0), all.1.max(next.1)))
}

/// Folded velocities fill a range that is even about zero, and leap from end to end of it.
fn folds_seen_m_s(sweep: &Sweep, (least, most): (f32, f32)) -> Option<f32> {
    const LEAST_LEAPS: usize = 20;
    let gates = velocities(sweep)?;
    let speed_m_s = Some(0.5 * (most - least)).filter(is_possible)?;
    if (most + least).abs() > 0.1 * speed_m_s {
        return None;
    }
    let (mut leaps, mut is_filled) = (0, [false; 8]);
    for ray in 0..sweep.rays.len() {
        for (gate, value) in
            (0..gates.count).filter_map(|gate| Some((gate, gates.value(ray, gate)?)))
        {
            is_filled[((4.0 * (value - least) / speed_m_s) as usize).min(7)] = true;
            let neighbours = [gates.value(ray, gate + 1), gates.value(ray + 1, gate)];
            let is_leap = |other: &f32| (other - value).abs() > 1.75 * speed_m_s;
            leaps += neighbours.into_iter().flatten().filter(is_leap).count();
        }
    }
    (leaps >= LEAST_LEAPS && !is_filled.contains(&false)).then_some(speed_m_s)
}

/// What the user should know of a scan's Nyquist speeds.
pub fn doubt(scan: &Scan) -> Option<String> {
    let with = |folding: Folding| {
        scan.sweeps.iter().find(|sweep| {
            sweep.folding == folding
                && velocities(sweep)
                    .is_some_and(|gates| extremes(gates, sweep.rays.len()).is_some())
        })
    };
    let remedy = "--nyquist-m-s, or `nyquist_m_s` in a scene";
    match (with(Folding::Unknown), with(Folding::Inferred).and_then(|sweep| sweep.nyquist_m_s)) {
        (Some(_), _) => Some(format!(
            "gives no Nyquist speed, so its velocities are not unfolded, and may be far off, unless you give one with {remedy}"
        )),
        (None, Some(speed_m_s)) => Some(format!(
            "gives no Nyquist speed that fits its velocities. Their range suggests {speed_m_s:.1} m/s, which is used unless you give another with {remedy}"
        )),
        (None, None) => None,
    }
}
