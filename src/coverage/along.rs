//! The signal along a track.

use rayon::prelude::*;

use super::engine::surface::Surface;
use super::{Reception, Study, total_dbm};
use crate::field::Track;
use crate::geo::GeoPosition;
use crate::invalid::Invalid;

/// The signal at each of some places along a track.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackSignal {
    /// In the order in which they are passed.
    pub points: Vec<TrackPoint>,
    /// The length of the track.
    pub length_m: f64,
    /// How much of that length reaches the threshold.
    pub covered_m: f64,
    /// The longest stretch that does not.
    pub longest_gap_m: f64,
}

/// The signal at one place on a track.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackPoint {
    /// From the start of the track.
    pub distance_m: f64,
    /// Whether a stretch starts here, so that no line joins it to the point before.
    pub starts_stretch: bool,
    /// The place, with its height above sea level.
    pub position: GeoPosition,
    /// The ground under it; `None` where there is no elevation.
    pub ground_m: Option<f64>,
    /// Whether the track is below ground here. It is then computed just above it.
    pub is_buried: bool,
    /// The view's quantity.
    pub value: Option<f64>,
    /// Whether that reaches the threshold.
    pub is_covered: bool,
    /// The sum of the emitters that count.
    pub total_dbm: Option<f64>,
    /// The strongest that the view shows.
    pub best: Option<Reception>,
}

impl Study {
    /// The signal at each point of a track, and between them as finely as the profiles are read,
    /// though in no more than 5000 steps.
    pub fn along(&self, track: &Track) -> Result<TrackSignal, Invalid> {
        let ground = self.surface.ground();
        let finest_m = self.surface.insets.first().map(|inset| inset.spacing_m.max(1.0));
        let step_m = self.surface.base_step_m(self.coverage.profile_step_m.or(finest_m));
        let places = track.places(step_m.max(track.length_m() / 5000.0), ground);
        let positions = Vec::from_iter(places.iter().map(|place| place.position));
        let farthest_m = positions
            .iter()
            .map(|position| self.coverage.farthest_m(*position))
            .fold(0.0, f64::max);
        if let Some(end) = self.model.limits.ends_before(farthest_m) {
            let cause = format!("goes {:.0} km from the coverage, but {end}", farthest_m / 1000.0);
            return Err(Invalid::new("track", cause));
        }
        let extent = self.extent_reaching(&positions);
        let surface = match self.surface.holds(&extent) {
            true => self.surface.clone(),
            false => Surface::new(ground, &self.coverage.region, extent)?.into(),
        };
        let points = places.par_iter().map(|place| {
            let (at, site) = (place.position, self.site(place.position));
            let clearance_m = at.clearance_m(surface.height_m(site.lat, site.lon));
            let lifted = GeoPosition::above_ground(at.lat, at.lon, clearance_m.max(0.0));
            let receptions = self.receptions_over(&surface, lifted)?;
            let value = self.value(&receptions);
            Ok(TrackPoint {
                distance_m: place.distance_m,
                starts_stretch: place.starts_stretch,
                position: GeoPosition::above_sea_level(at.lat, at.lon, ground.altitude_m(at)),
                ground_m: ground.height_m(at.lat, at.lon),
                is_buried: clearance_m < 0.0,
                value,
                is_covered: value.is_some_and(|value| value >= self.coverage.threshold()),
                total_dbm: total_dbm(&receptions),
                best: self.best_server(&receptions).copied(),
            })
        });
        let points: Vec<TrackPoint> = points.collect::<Result<_, Invalid>>()?;
        let (mut covered_m, mut gap_m, mut longest_gap_m) = (0.0, 0.0, 0.0);
        // Each point speaks for half the way to its neighbours.
        for [from, to] in points.array_windows() {
            let half_m = 0.5 * (to.distance_m - from.distance_m);
            for is_covered in [from.is_covered, to.is_covered] {
                if is_covered {
                    covered_m += half_m;
                    gap_m = 0.0;
                } else {
                    gap_m += half_m;
                }
                longest_gap_m = gap_m.max(longest_gap_m);
            }
        }
        let length_m = points.last().map_or(0.0, |point| point.distance_m);
        Ok(TrackSignal { points, length_m, covered_m, longest_gap_m })
    }
}

impl TrackSignal {
    /// Its length, how much is covered and the longest gap, in words.
    pub fn describe(&self) -> String {
        format!(
            "{:.2} km, {:.1} % covered, longest gap {:.2} km",
            self.length_m / 1000.0,
            100.0 * self.covered_m / self.length_m.max(1e-9),
            self.longest_gap_m / 1000.0
        )
    }

    /// What was assumed, in words.
    pub fn warnings(&self) -> Vec<String> {
        let count = |test: fn(&&TrackPoint) -> bool, what: &str| {
            let count = self.points.iter().filter(test).count();
            (count > 0).then(|| format!("{count} of {} points {what}", self.points.len()))
        };
        let buried =
            count(|point| point.is_buried, "are below ground, and are computed 0.5 m above it");
        let bare = count(
            |point| point.ground_m.is_none(),
            "have no elevation, which is taken as sea level",
        );
        buried.into_iter().chain(bare).collect()
    }
}
