//! What a picture must say of the sweeps that it shows.

use super::passes::Tilt;
use super::quantities::can_fold;
use super::{Folding, Network, RadarView, Sweep};

/// A sweep that is drawn.
struct Drawn<'a> {
    tilt: &'a Tilt,
    sweep: &'a Sweep,
    /// Whether it only adds to the range of a finer sweep of its tilt.
    is_extension: bool,
}

impl Network {
    /// The tilt that is drawn and its own time, as in `0.5° at 12:39:21 UTC`, or the span of each for
    /// a volume; and whether velocities are unfolded. It is empty if no sweep is drawn, and reads no file.
    pub fn caption(&self, step: usize, view: &RadarView) -> String {
        let step = self.held(step);
        let drawn = self.drawn(step, view);
        let main = || drawn.iter().filter(|drawn| !drawn.is_extension);
        let starts = || main().map(|drawn| drawn.sweep.start);
        let Some((first, last)) = starts().min().zip(starts().max()) else { return String::new() };
        let [first, last] = [first, last].map(|start| start.spelt("%H:%M:%S"));
        let tilts = tilts_in_words(main());
        let radar_count =
            self.members(step).iter().filter(|member| !member.pass.tilts.is_empty()).count();
        let mut parts = Vec::from_iter((radar_count > 1).then(|| format!("{radar_count} radars")));
        parts.push(match first == last {
            true => format!("{tilts} at {first} UTC"),
            false => format!("{tilts}, {first} to {last} UTC"),
        });
        if can_fold(self.quantity()) {
            parts.push(unfolding_in_words(&drawn, view).to_owned());
        }
        let mut moments = drawn.iter().filter_map(|drawn| drawn.sweep.gates(self.quantity()));
        if moments.any(|gates| gates.is_radial_velocity) && view.storm_motion.is_some() {
            parts.push("storm-relative".to_owned());
        }
        parts.join(", ")
    }

    /// Whether a sweep that is drawn has range-folded gates, which take
    /// [`RANGE_FOLDED_COLOR`](crate::color::RANGE_FOLDED_COLOR). It reads no file.
    pub fn has_range_folded(&self, step: usize, view: &RadarView) -> bool {
        let drawn = self.drawn(self.held(step), view);
        let mut moments = drawn.iter().filter_map(|drawn| drawn.sweep.gates(self.quantity()));
        moments.any(|gates| gates.has_range_folded())
    }

    fn drawn(&self, step: usize, view: &RadarView) -> Vec<Drawn<'_>> {
        let mut drawn = Vec::new();
        for member in self.members(step) {
            let (tilts, scan) = (&member.pass.tilts, member.stored.outline());
            for tilt in self.only_tilt(tilts, view).map_or(&tilts[..], |only| &tilts[only..=only]) {
                drawn.extend(tilt.sweeps.iter().enumerate().map(|(place, (index, _))| Drawn {
                    tilt,
                    sweep: &scan.sweeps[*index],
                    is_extension: place > 0,
                }));
            }
        }
        drawn
    }
}

fn tilts_in_words<'a>(drawn: impl Iterator<Item = &'a Drawn<'a>>) -> String {
    let (upright, level): (Vec<_>, Vec<_>) = drawn.partition(|drawn| drawn.tilt.is_upright());
    let tilts_deg = level.iter().map(|drawn| drawn.tilt.rounded_deg());
    let span = tilts_deg.clone().reduce(f32::min).zip(tilts_deg.reduce(f32::max));
    let level = span.map(|(low_deg, high_deg)| match low_deg == high_deg {
        true => format!("{low_deg:.1}°"),
        false => format!("{low_deg:.1}° to {high_deg:.1}°"),
    });
    let upright = match upright[..] {
        [] => None,
        [Drawn { sweep, .. }] => {
            Some(format!("RHI towards {:.0}°", sweep.rays[sweep.rays.len() / 2].azimuth_deg))
        }
        _ => Some(format!("{} RHIs", upright.len())),
    };
    Vec::from_iter(level.into_iter().chain(upright)).join(" and ")
}

fn unfolding_in_words(drawn: &[Drawn], view: &RadarView) -> &'static str {
    let sweeps = drawn.iter().map(|drawn| drawn.sweep);
    let folded = sweeps.filter(|sweep| {
        !matches!(sweep.folding, Folding::AlreadyUnfolded | Folding::Exceeded)
            || sweep.ray_nyquist_m_s(0, view).is_some()
    });
    let with_speed = folded.clone().filter(|sweep| sweep.ray_nyquist_m_s(0, view).is_some());
    match (folded.count(), with_speed.count()) {
        (0, _) => "unfolded at source",
        _ if !view.unfold => "as measured",
        (_, 0) => "could not be unfolded: no Nyquist speed",
        (all, known) if known < all => "some could not be unfolded: no Nyquist speed",
        _ => "unfolded",
    }
}
