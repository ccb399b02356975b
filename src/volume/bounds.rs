//! The box in which a proxy's rays are cast.

use bevy::math::DVec3;
use bevy::prelude::*;

use super::ClipBox;
use super::proxy::{TextureFeed, VolumeProxy};
use crate::geo::wgs84::EQUATORIAL_RADIUS_M;
use crate::geo::{LocalFrame, Region};
use crate::globe::VerticalExaggeration;

/// `None` if the clip box leaves nothing.
#[derive(Component, Clone, Copy, Default)]
pub struct ProxyBounds(pub Option<Bounds>);

/// What the clip box leaves of a volume.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// At the middle of the whole volume.
    pub frame: LocalFrame,
    /// In the volume's own longitudes.
    pub region: Region,
    /// Above sea level, not exaggerated.
    pub altitudes_m: [f64; 2],
    /// A box in `frame` that holds it as drawn.
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    fn new(feed: &TextureFeed, clip: &ClipBox, exaggeration: f64) -> Option<Self> {
        const STEPS: u32 = 16;
        let whole = feed.lattice.region();
        let region = whole.intersection(&clip.region.unwrap_or(whole))?;
        let (heights_m, floors_m) = (feed.drawn_heights_m(), feed.floor_range_m());
        // A map on the ground is not in the air, so no height cuts it.
        let [clip_bottom_m, clip_top_m] =
            if feed.is_draped() { ClipBox::default() } else { *clip }.heights_m();
        let lowest_m = (heights_m[0] + floors_m[0]).max(clip_bottom_m);
        let highest_m = (heights_m[1] + floors_m[1]).min(clip_top_m);
        let frame = LocalFrame::at(whole.center().lat, whole.center().lon);
        let share = |step: u32| f64::from(step) / f64::from(STEPS);
        let places =
            (0..=STEPS).flat_map(|y| (0..=STEPS).map(move |x| region.at(share(x), share(y))));
        let points = places.flat_map(|(lat, lon)| {
            [lowest_m, highest_m].map(|h| frame.to_local(lat, lon, h * exaggeration))
        });
        let (min, max) = points
            .fold((DVec3::MAX, DVec3::MIN), |(min, max), point| (min.min(point), max.max(point)));
        // Between the points, the shell bulges.
        let step_rad = region.lon_span().hypot(region.lat_span()).to_radians() / f64::from(STEPS);
        let bulge_m =
            (EQUATORIAL_RADIUS_M + highest_m * exaggeration) * (1.0 - (0.5 * step_rad).cos());
        let margin_m = bulge_m + 1e-4 * min.distance(max);
        (lowest_m < highest_m).then(|| Self {
            frame,
            region,
            altitudes_m: [lowest_m, highest_m],
            min: min - margin_m,
            max: max + margin_m,
        })
    }

    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        (0..8).map(|bits| {
            DVec3::select(BVec3::new(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0), self.max, self.min)
        })
    }
}

pub(super) fn fit_bounds(
    clip: Res<ClipBox>,
    exaggeration: Res<VerticalExaggeration>,
    mut proxies: Query<(Ref<VolumeProxy>, &mut ProxyBounds)>,
) {
    for (proxy, mut bounds) in &mut proxies {
        if proxy.is_changed() || clip.is_changed() || exaggeration.is_changed() {
            bounds.0 = Bounds::new(&proxy.feed, &clip, exaggeration.factor());
        }
    }
}
