//! The ground along one path: the definition that the kernels are held to.

use glam::DVec2;

use super::Surface;
use super::curve::Curve;
use super::peaks::true_tops;
use super::tiers::ONE_TIER;
use crate::coverage::RadioPath;
use crate::coverage::engine::column::measure;
use crate::geo::{GreatCircle, Site};
use crate::itm::{GroundPoint, Link};

/// No profile is read more finely than this, unless it is shorter than two such steps.
const FINEST_STEP_M: f64 = 1.0;

pub struct TerrainProfile {
    pub spacing_m: f64,
    pub elevations_m: Vec<f64>,
    /// The ground between those, where the terrain is much finer than their spacing or has a sharp
    /// top. In order.
    pub details: Vec<GroundPoint>,
}

impl Surface {
    /// With no `step_m`, the step is that of the finest terrain that holds both ends.
    pub fn profile(&self, from: &Site, to: &Site, step_m: Option<f64>) -> TerrainProfile {
        self.profile_over_insets(from, to, step_m).unwrap_or_else(|| {
            let (distance_m, intervals) = measure(from, to, self.base_step_m(step_m));
            let circle = GreatCircle::new(from, to);
            let places = (0..=intervals).map(|sample| circle.at(sample as f64 / intervals as f64));
            TerrainProfile {
                spacing_m: distance_m / intervals as f64,
                elevations_m: places.map(|(lat, lon)| self.height_m(lat, lon)).collect(),
                details: Vec::new(),
            }
        })
    }

    /// The share of a path that has no elevation.
    pub fn missing_share(&self, from: &Site, to: &Site) -> f64 {
        const INTERVALS: u32 = 200;
        let (circle, ground) = (GreatCircle::new(from, to), self.ground.within(&self.extent));
        let places = (0..=INTERVALS).map(|step| circle.at(f64::from(step) / f64::from(INTERVALS)));
        let missing = places.filter(|(lat, lon)| ground.height_m(*lat, *lon).is_none());
        missing.count() as f64 / f64::from(INTERVALS + 1)
    }

    /// The step of a path whose ends share no inset.
    pub fn base_step_m(&self, step_m: Option<f64>) -> f64 {
        step_m.unwrap_or(self.spacing_m.max(FINEST_STEP_M))
    }

    /// No path from a site, and up to so long, has more intervals.
    pub fn most_intervals(&self, from: &Site, farthest_m: f64, step_m: Option<f64>) -> f64 {
        let holding = self.insets.iter().filter(|inset| {
            step_m.is_none()
                && inset.raster.height_within_m(DVec2::new(from.lon, from.lat)).is_some()
        });
        let within_insets = holding.map(|inset| {
            let [low, high] = inset.raster.corners();
            let corners = [low, low.with_x(high.x), low.with_y(high.y), high];
            let reaches_m = corners.map(|corner| from.distance_m(&Site::new(corner.y, corner.x)));
            reaches_m.into_iter().fold(0.0, f64::max).min(farthest_m)
                / inset.spacing_m.max(FINEST_STEP_M)
        });
        within_insets.fold(farthest_m / self.base_step_m(step_m), f64::max)
    }

    /// `None` if the path stays clear of them.
    pub fn profile_over_insets(
        &self,
        from: &Site,
        to: &Site,
        step_m: Option<f64>,
    ) -> Option<TerrainProfile> {
        if self.insets.is_empty() {
            return None;
        }
        let curve = Curve::new(from, to);
        let crossed = self
            .insets
            .iter()
            .filter_map(|inset| Some((inset, curve.within(inset.raster.corners())?)));
        let crossed = Some(Vec::from_iter(crossed)).filter(|crossed| !crossed.is_empty())?;

        let ends = [from, to].map(|end| DVec2::new(end.lon, end.lat));
        let shared = crossed
            .iter()
            .find(|(inset, _)| ends.iter().all(|end| inset.raster.height_within_m(*end).is_some()));
        let shared_m = shared.map(|(inset, _)| inset.spacing_m.max(FINEST_STEP_M));
        let even_m = self.base_step_m(step_m.or(shared_m));
        let (distance_m, intervals) = measure(from, to, even_m);
        let per_sample = 1.0 / intervals as f64;
        let mut elevations_m = vec![0.0; intervals + 1];
        for (sample, elevation_m) in (0u32..).zip(&mut elevations_m) {
            let place = curve.at(f64::from(sample) * per_sample);
            *elevation_m = rounded(self.height_m(place.y, place.x));
        }
        elevations_m[0] = rounded(self.height_m(from.lat, from.lon));
        elevations_m[intervals] = rounded(self.height_m(to.lat, to.lon));

        let mut details = Vec::new();
        // A step that was asked for is kept to.
        for (inset, shares) in crossed.iter().filter(|_| step_m.is_none()) {
            let fine_m = inset.spacing_m.max(FINEST_STEP_M);
            // The samples that a whole profile at the inset's own step would have there.
            let count = (distance_m / fine_m).ceil();
            let first = (shares.start() * count).ceil().max(1.0) as u32;
            let samples = first..(shares.end() * count).floor().min(count - 1.0) as u32 + 1;
            let (per_sample, is_finer) = (count.recip(), ONE_TIER * fine_m <= even_m);
            let mut points = Vec::with_capacity(samples.len());
            for share in samples.map(|sample| f64::from(sample) * per_sample) {
                if let Some(height_m) = self.inset_height_m(curve.at(share)) {
                    points.push(GroundPoint::new(share * distance_m, height_m));
                }
            }
            let between_ends_m = 0.5 * fine_m..distance_m - 0.5 * fine_m;
            details.extend(true_tops(&points, fine_m, |along_m| {
                let place =
                    between_ends_m.contains(&along_m).then(|| curve.at(along_m / distance_m))?;
                // Where finer terrain lies over this, that is the ground.
                self.insets.iter().find_map(|inset| inset.raster.ground.height_m(place.y, place.x))
            }));
            if is_finer {
                details.append(&mut points);
            }
        }
        details.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        Some(TerrainProfile { spacing_m: distance_m / intervals as f64, elevations_m, details })
    }
}

impl TerrainProfile {
    /// All its points, even and detailed, from one end to the other.
    pub fn points(&self) -> impl Iterator<Item = GroundPoint> {
        let even = self.elevations_m.iter().enumerate();
        let mut even =
            even.map(|(sample, z)| GroundPoint::new(sample as f64 * self.spacing_m, *z)).peekable();
        let mut details = self.details.iter().copied().peekable();
        std::iter::from_fn(move || {
            let next_m = even.peek()?.distance_m;
            details.next_if(|detail| detail.distance_m < next_m).or_else(|| even.next())
        })
    }

    /// The points that are some antenna's horizon: the upper convex hull of the inner points, over
    /// the earth as this link's air curves it.
    pub fn crests(&self, link: &Link) -> Vec<GroundPoint> {
        let path = RadioPath::new(*link, self.spacing_m, &self.elevations_m);
        let (drop_per_m2, end_m) = (0.5 / path.earth_radius_m, path.distance_m());
        let is_under = |before: &GroundPoint, middle: &GroundPoint, after: &GroundPoint| {
            let back_m = middle.distance_m - before.distance_m;
            let ahead_m = after.distance_m - middle.distance_m;
            let bulge = drop_per_m2 * back_m * ahead_m * (back_m + ahead_m);
            (middle.elevation_m - before.elevation_m) * ahead_m
                + (middle.elevation_m - after.elevation_m) * back_m
                + bulge
                <= 0.0
        };
        let mut crests = Vec::with_capacity(self.elevations_m.len() + self.details.len());
        for point in self.points().skip(1).take_while(|point| point.distance_m < end_m) {
            // An even sample and a detail may be one point.
            if crests
                .last()
                .is_none_or(|last: &GroundPoint| last.distance_m + 1e-3 < point.distance_m)
            {
                crests.push(point);
            }
        }
        // A point under the chord between any two others is no crest. Most go by that test, which
        // needs no branch, and few are left for the exact one.
        for apart in [32, 4, 1] {
            let (all, mut kept) = (crests.clone(), apart.min(crests.len()));
            for (before, (middle, after)) in
                all.iter().zip(all[kept..].iter().zip(all.iter().skip(2 * apart)))
            {
                crests[kept] = *middle;
                kept += usize::from(!is_under(before, middle, after));
            }
            crests.drain(kept..all.len().saturating_sub(apart).max(kept));
        }
        let mut count = 0;
        for index in 0..crests.len() {
            while count >= 2 && is_under(&crests[count - 2], &crests[count - 1], &crests[index]) {
                count -= 1;
            }
            crests[count] = crests[index];
            count += 1;
        }
        crests.truncate(count);
        for crest in &mut crests {
            crest.distance_m = rounded(crest.distance_m / self.spacing_m) * self.spacing_m;
            crest.elevation_m = rounded(crest.elevation_m);
        }
        crests
    }
}

/// As the kernels hold it. Points a metre apart often all but tie for a horizon, and a single link
/// must choose as they do.
fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}
