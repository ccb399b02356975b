//! One turn of an antenna.

use super::{Gates, RadarView};
use crate::field::Moment;
use crate::geo::wrap_degrees;

/// Sweeps whose elevations differ by less are of one tilt.
pub(super) const SAME_TILT_DEG: f32 = 0.15;
/// A wider gap between rays, in usual steps, was not scanned.
const WIDEST_GAP_STEPS: f32 = 2.2;

/// Where the antenna pointed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// Clockwise from north.
    pub azimuth_deg: f32,
    /// Over the horizon.
    pub elevation_deg: f32,
}

/// What is known of the speed at which a sweep's velocities fold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Folding {
    Stated,
    /// From its wavelength and pulse repetition frequencies.
    Derived,
    /// From the range of its velocities.
    Inferred,
    Unknown,
    /// Its velocities go beyond the stated speed, so they are unfolded or that speed is wrong.
    Exceeded,
    /// As its format always is.
    AlreadyUnfolded,
}

/// The azimuths that a sweep covers, if they are not the whole circle.
#[derive(Clone, Copy)]
pub(super) struct Sector {
    pub middle_deg: f32,
    pub width_deg: f32,
}

/// One turn of the antenna.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// When it began.
    pub start: Moment,
    /// In the file's order.
    pub rays: Vec<Ray>,
    /// The speed at which its velocities fold, as its file gives it or as it was derived; `None` if
    /// they do not fold, or it is unknown.
    pub nyquist_m_s: Option<f32>,
    /// What it measured.
    pub moments: Vec<Gates>,
    pub(crate) folding: Folding,
    /// For each ray, if they differ; else empty.
    pub(crate) ray_nyquists_m_s: Vec<f32>,
    /// The elevation that the antenna was told to hold.
    pub(crate) nominal_deg: Option<f32>,
    /// Its place in its volume, if its file says.
    pub(crate) number: Option<u32>,
}

impl Sweep {
    pub(crate) fn new(start: Moment, rays: Vec<Ray>, moments: Vec<Gates>) -> Self {
        Self {
            start,
            rays,
            nyquist_m_s: None,
            moments,
            folding: Folding::Unknown,
            ray_nyquists_m_s: Vec::new(),
            nominal_deg: None,
            number: None,
        }
    }

    /// The median of its rays'.
    pub fn elevation_deg(&self) -> f32 {
        median(self.rays.iter().map(|ray| ray.elevation_deg).collect()).unwrap_or(0.0)
    }

    /// The elevation that it goes by: the nominal one, if its file has one that its rays keep to.
    pub fn tilt_deg(&self) -> f32 {
        const FURTHEST_DEG: f32 = 0.3;
        let held_deg = self.elevation_deg();
        self.nominal_deg.filter(|deg| (deg - held_deg).abs() < FURTHEST_DEG).unwrap_or(held_deg)
    }

    /// One of its moments.
    pub fn gates(&self, quantity: &str) -> Option<&Gates> {
        self.moments.iter().find(|gates| gates.quantity == quantity)
    }

    /// The speed at which a ray's velocities are taken to fold.
    pub(crate) fn ray_nyquist_m_s(&self, ray: usize, view: &RadarView) -> Option<f32> {
        let given_m_s = view.nyquist_m_s.filter(|speed| RadarView::NYQUISTS_M_S.contains(speed));
        let speed_m_s = given_m_s.or(self.ray_nyquists_m_s.get(ray).copied()).or(self.nyquist_m_s);
        speed_m_s.filter(|_| self.folding != Folding::AlreadyUnfolded)
    }

    /// Whether it has the same moments, gates and pulses as another. The halves of a split cut do not.
    pub(crate) fn is_made_like(&self, other: &Self) -> bool {
        let [first_m_s, second_m_s] = [self, other].map(|sweep| sweep.nyquist_m_s.unwrap_or(0.0));
        (first_m_s - second_m_s).abs() <= 0.05 * first_m_s
            && self.moments.len() == other.moments.len()
            && self.has_gates_of(other)
    }

    /// Whether it has every moment of another, at the same ranges.
    pub(crate) fn has_gates_of(&self, other: &Self) -> bool {
        other.moments.iter().all(|wanted| {
            self.gates(&wanted.quantity).is_some_and(|gates| {
                gates.spacing_m == wanted.spacing_m && gates.count == wanted.count
            })
        })
    }

    /// The usual turn from one ray to the next, in azimuth and in elevation.
    pub(crate) fn steps_deg(&self) -> [f32; 2] {
        let turn = |pair: &[Ray]| turn_deg(pair[0].azimuth_deg, pair[1].azimuth_deg).abs();
        let rise = |pair: &[Ray]| (pair[1].elevation_deg - pair[0].elevation_deg).abs();
        [
            median(self.rays.windows(2).map(turn).collect()),
            median(self.rays.windows(2).map(rise).collect()),
        ]
        .map(|step_deg| step_deg.unwrap_or(0.0))
    }

    /// Whether the antenna nods at one azimuth instead of turning.
    pub(crate) fn is_upright(&self) -> bool {
        let [turn_deg, rise_deg] = self.steps_deg();
        rise_deg > turn_deg
    }

    /// The ray that stands for an azimuth; `None` where nothing was scanned.
    pub(super) fn ray_towards(&self, azimuth_deg: f32, beam_width_deg: f32) -> Option<usize> {
        let aside_deg = |ray: usize| turn_deg(azimuth_deg, self.rays[ray].azimuth_deg);
        let nearest = (0..self.rays.len())
            .min_by(|a, b| aside_deg(*a).abs().total_cmp(&aside_deg(*b).abs()))?;
        let (nearest_deg, step_deg) = (aside_deg(nearest), self.steps_deg()[0]);
        let width_deg = if step_deg > 0.0 { step_deg } else { beam_width_deg };
        let is_between_rays = (0..self.rays.len()).map(aside_deg).any(|other_deg| {
            other_deg * nearest_deg < 0.0
                && (other_deg - nearest_deg).abs() <= WIDEST_GAP_STEPS * width_deg
        });
        (is_between_rays || nearest_deg.abs() <= 0.51 * width_deg).then_some(nearest)
    }

    /// All but its widest gap; `None` if it goes all the way round.
    pub(super) fn sector(&self) -> Option<Sector> {
        const NARROWEST_GAP_DEG: f32 = 5.0;
        let mut azimuths_deg =
            Vec::from_iter(self.rays.iter().map(|ray| ray.azimuth_deg.rem_euclid(360.0)));
        azimuths_deg.sort_by(f32::total_cmp);
        azimuths_deg.push(azimuths_deg.first()? + 360.0);
        let gap = azimuths_deg.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let unscanned_deg = gap[1] - gap[0] - self.steps_deg()[0];
        (unscanned_deg > NARROWEST_GAP_DEG).then(|| Sector {
            middle_deg: gap[0].midpoint(gap[1]) + 180.0,
            width_deg: 360.0 - unscanned_deg,
        })
    }
}

/// The shorter way round, clockwise.
fn turn_deg(from_deg: f32, to_deg: f32) -> f32 {
    wrap_degrees((to_deg - from_deg).into()) as f32
}

fn median(mut values: Vec<f32>) -> Option<f32> {
    let middle = values.len().checked_sub(1).map(|_| values.len() / 2)?;
    Some(*values.select_nth_unstable_by(middle, f32::total_cmp).1)
}
