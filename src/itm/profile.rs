//! Point-to-point mode: a path's geometry read from its terrain profile.
//!
//! The model's windows end at a tenth or nine tenths of a horizon distance, which for one link in
//! ten is exactly on a sample. Rounding must not choose the side, so horizons are kept as sample
//! counts, and window ends in tenths of an interval.

use std::ops::RangeInclusive;

use super::error::{ItmError, ensure};
use super::medium::Medium;
use super::path::{End, Path, irregularity_share};
use super::{Horizons, Link};

/// The most points that the irregularity is estimated from.
pub const MAX_IRREGULARITY_POINTS: usize = 245;

/// Evenly spaced terrain elevations above sea level, from the transmitter to the receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile<'a> {
    spacing_m: f64,
    elevations_m: &'a [f64],
    crests: &'a [GroundPoint],
}

/// A point of the ground along a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroundPoint {
    /// From the transmitter.
    pub distance_m: f64,
    /// Above sea level.
    pub elevation_m: f64,
}

impl GroundPoint {
    /// At a distance from the transmitter.
    pub const fn new(distance_m: f64, elevation_m: f64) -> Self {
        Self { distance_m, elevation_m }
    }
}

impl<'a> Profile<'a> {
    /// The first elevation is under the transmitter and the last under the receiver.
    pub const fn new(spacing_m: f64, elevations_m: &'a [f64]) -> Self {
        Self { spacing_m, elevations_m, crests: &[] }
    }

    /// With points between the elevations, such as a wall from a finer survey, that may be a
    /// horizon. They take no part in the terrain's trend and irregularity, and any that is not
    /// between the two ends is ignored.
    pub const fn with_crests(self, crests: &'a [GroundPoint]) -> Self {
        Self { crests, ..self }
    }

    /// The checks that do not read the elevations.
    pub(crate) fn validate_shape(&self) -> Result<(), ItmError> {
        ensure(self.elevations_m.len() >= 2, ItmError::ProfileLength(self.elevations_m.len()))?;
        ensure(
            self.spacing_m > 0.0 && self.spacing_m.is_finite(),
            ItmError::Spacing(self.spacing_m),
        )
    }

    pub(crate) fn validate(&self) -> Result<(), ItmError> {
        self.validate_shape()?;
        let on_earth = |z: &f64| z.abs() <= 12_000.0;
        for GroundPoint { elevation_m, .. } in self.crests {
            ensure(on_earth(elevation_m), ItmError::Elevation(*elevation_m))?;
        }
        // Without an early exit the usual case vectorises.
        if self.elevations_m.iter().fold(true, |all, z| all & on_earth(z)) {
            return Ok(());
        }
        self.elevations_m.iter().try_for_each(|z| ensure(on_earth(z), ItmError::Elevation(*z)))
    }

    fn intervals(&self) -> usize {
        self.elevations_m.len() - 1
    }

    /// The mean of the middle four fifths.
    pub(crate) fn mean_elevation_m(&self) -> f64 {
        let margin = self.intervals() / 10;
        let middle = &self.elevations_m[margin..=self.intervals() - margin];
        sums(middle).0 / middle.len() as f64
    }

    pub(super) fn path(&self, link: &Link, medium: &Medium) -> Path {
        let (z, n) = (self.elevations_m, self.intervals());
        let distance_m = n as f64 * self.spacing_m;
        let heights_m = [link.tx_height_m, link.rx_height_m];
        let horizons = self.horizons(heights_m, medium.earth_radius_m);
        let [from_tx, from_rx] = [horizons[0].at, n as f64 - horizons[1].at];
        // For the windows, a horizon between two samples counts as the further of them.
        let reach = [from_tx, from_rx].map(|intervals| intervals.ceil() as usize);
        let window = Window {
            intervals: n,
            margin_tenths: [0, 1]
                .map(|j| (150.0 * heights_m[j] / self.spacing_m).min(reach[j] as f64)),
        };
        let delta_h_m = self.irregularity_m(&window);

        if 2.0 * (from_tx + from_rx) > 3.0 * n as f64 {
            let trend = Trend::fit(z, window.whole());
            let effective_m =
                [(0, 0), (1, n)].map(|(j, i)| heights_m[j] + (z[i] - trend.at(i)).max(0.0));
            let estimate = |scale: f64| {
                [0, 1].map(|j| {
                    End::estimated(heights_m[j], scale * effective_m[j], delta_h_m, medium)
                })
            };
            let mut ends = estimate(1.0);
            let horizons_m = ends[0].horizon_m + ends[1].horizon_m;
            if horizons_m <= distance_m {
                ends = estimate((distance_m / horizons_m).powi(2));
            }
            return Path::new(distance_m, delta_h_m, ends, Horizons::Clear, medium);
        }

        let foregrounds = [(0, window.before_tx(reach[0])), (n, window.before_rx(reach[1]))];
        let ends = [0, 1].map(|j| {
            let (foot, samples) = foregrounds[j].clone();
            End {
                height_m: heights_m[j],
                effective_height_m: heights_m[j]
                    + (z[foot] - Trend::fit(z, samples).at(foot)).max(0.0),
                horizon_m: [from_tx, from_rx][j] * self.spacing_m,
                horizon_angle_rad: horizons[j].angle_rad,
            }
        });
        let shape =
            if horizons[0].at < horizons[1].at { Horizons::Double } else { Horizons::Single };
        Path::new(distance_m, delta_h_m, ends, shape, medium)
    }

    /// For each end, the sample seen at the greatest elevation, or else the other antenna.
    fn horizons(&self, heights_m: [f64; 2], earth_radius_m: f64) -> [Horizon; 2] {
        let (z, n) = (self.elevations_m, self.intervals());
        let (tx_m, rx_m) = (z[0] + heights_m[0], z[n] + heights_m[1]);
        // Slopes are in metres per interval, and are only divided out for a new horizon.
        let drop_m = self.spacing_m.powi(2) / (2.0 * earth_radius_m);
        let slope = |rise_m: f64, intervals: f64| rise_m / intervals - intervals * drop_m;
        let mut tx = (slope(rx_m - tx_m, n as f64), n);
        let mut rx = (slope(tx_m - rx_m, n as f64), 0);
        let (mut from_tx, mut from_rx) = (0.0, n as f64);
        for (i, &z_m) in z.iter().enumerate().take(n).skip(1) {
            from_tx += 1.0;
            from_rx -= 1.0;
            if z_m - tx_m > from_tx * (tx.0 + from_tx * drop_m) {
                tx = (slope(z_m - tx_m, from_tx), i);
            }
            // Nothing blocks the receiver that has not blocked the transmitter.
            if tx.1 < n && z_m - rx_m > from_rx * (rx.0 + from_rx * drop_m) {
                rx = (slope(z_m - rx_m, from_rx), i);
            }
        }
        let mut horizons = [tx, rx].map(|(slope, sample)| (slope, sample as f64));
        for crest in self.crests {
            let at = crest.distance_m / self.spacing_m;
            let slopes = [
                slope(crest.elevation_m - tx_m, at),
                slope(crest.elevation_m - rx_m, n as f64 - at),
            ];
            for (horizon, slope) in horizons.iter_mut().zip(slopes) {
                // A crest that is one of the samples must not displace it by rounding.
                if at > 0.0 && at < n as f64 && slope > horizon.0 + 1e-9 {
                    *horizon = (slope, at);
                }
            }
        }
        horizons.map(|(slope, at)| Horizon { angle_rad: slope / self.spacing_m, at })
    }

    /// Δh: the interdecile range of the window's elevations about their trend.
    fn irregularity_m(&self, window: &Window) -> f64 {
        let Some(rank) = window.decile_rank() else { return 0.0 };
        let z = self.elevations_m;
        let mut points = [0.0; MAX_IRREGULARITY_POINTS];
        let points = &mut points[..10 * rank - 5];
        let last = points.len() - 1;
        let stride = window.span() / last as f64;
        for (j, point) in points.iter_mut().enumerate() {
            let x = window.start() + stride * j as f64;
            let i = (x as usize).min(z.len() - 2);
            *point = z[i] + (z[i + 1] - z[i]) * (x - i as f64);
        }
        let trend = Trend::fit(points, 0..=last);
        for (j, point) in points.iter_mut().enumerate() {
            *point -= trend.at(j);
        }
        let (_, &mut low, higher) = points.select_nth_unstable_by(rank - 1, f64::total_cmp);
        let (_, &mut high, _) = higher.select_nth_unstable_by(higher.len() - rank, f64::total_cmp);
        (high - low) / irregularity_share(window.span() * self.spacing_m)
    }
}

#[derive(Clone, Copy)]
struct Horizon {
    angle_rad: f64,
    /// In intervals from the transmitter.
    at: f64,
}

/// The part of a profile that is left when the ground at the antennas' feet is set aside.
pub struct Window {
    pub intervals: usize,
    /// What is set aside at each end, in tenths of an interval.
    pub margin_tenths: [f64; 2],
}

impl Window {
    /// In intervals from the transmitter.
    #[inline]
    pub fn start(&self) -> f64 {
        self.margin_tenths[0] / 10.0
    }

    #[inline]
    fn span_tenths(&self) -> f64 {
        10.0 * self.intervals as f64 - self.margin_tenths[0] - self.margin_tenths[1]
    }

    /// In intervals.
    #[inline]
    pub fn span(&self) -> f64 {
        self.span_tenths() / 10.0
    }

    /// Which largest and smallest of the resampled points give Δh; `None` if it is too short.
    #[inline]
    pub fn decile_rank(&self) -> Option<usize> {
        let tenths = self.span_tenths() as usize;
        (tenths >= 20).then(|| ((tenths + 80) / 100).clamp(4, 25))
    }

    /// The samples that enclose the window.
    #[inline]
    pub fn whole(&self) -> RangeInclusive<usize> {
        self.margin_tenths[0] as usize / 10..=self.intervals - self.margin_tenths[1] as usize / 10
    }

    /// The samples from the window's start to nine tenths of the way to the transmitter's horizon.
    ///
    /// A horizon is at least one interval away, so this is always two samples or more.
    #[inline]
    pub fn before_tx(&self, horizon_intervals: usize) -> RangeInclusive<usize> {
        *self.whole().start()..=(9 * horizon_intervals).div_ceil(10)
    }

    /// The same for the receiver.
    #[inline]
    pub fn before_rx(&self, horizon_intervals: usize) -> RangeInclusive<usize> {
        self.intervals - (9 * horizon_intervals).div_ceil(10)..=*self.whole().end()
    }
}

/// A least-squares line whose two end samples count half.
struct Trend {
    center: f64,
    mean: f64,
    slope: f64,
}

impl Trend {
    fn fit(values: &[f64], samples: RangeInclusive<usize>) -> Self {
        let (first, last) = samples.into_inner();
        let span = (last - first) as f64;
        let (sum, moment) = sums(&values[first..=last]);
        let sum = sum - 0.5 * (values[first] + values[last]);
        let moment = moment - 0.5 * span * (values[last] + sum);
        Self {
            center: 0.5 * (first + last) as f64,
            mean: sum / span,
            slope: 12.0 * moment / (span * (span * span + 2.0)),
        }
    }

    fn at(&self, index: usize) -> f64 {
        self.mean + self.slope * (index as f64 - self.center)
    }
}

/// `Σ y_i` and `Σ i y_i`, in four interleaved parts so that the additions overlap.
fn sums(values: &[f64]) -> (f64, f64) {
    let (fours, rest) = values.as_chunks::<4>();
    let (mut sum, mut moment, mut index) = ([0.0; 4], [0.0; 4], [0.0, 1.0, 2.0, 3.0]);
    let mut add = |part: &[f64]| {
        for (lane, value) in part.iter().enumerate() {
            sum[lane] += value;
            moment[lane] += value * index[lane];
            index[lane] += 4.0;
        }
    };
    fours.iter().for_each(|four| add(four));
    add(rest);
    (sum.iter().sum(), moment.iter().sum())
}
