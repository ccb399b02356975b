//! The view, the exaggeration and the time that suit a scene which does not give them.

use super::{Shown, TropoScene};
use crate::FileError;
use crate::field::Moment;
use crate::geo::Region;
use crate::globe::GlobeCamera;
use crate::layer::LayerData;

impl TropoScene {
    /// Reads enough of each layer to draw and frame it, so that putting the scene into a world
    /// keeps no frame waiting. It fails if a layer cannot be drawn.
    pub fn prepare(&self) -> Result<(), FileError> {
        self.layers.iter().try_for_each(|layer| layer.sight().map(drop))?;
        // The terrain that this reads is remembered.
        self.drawn_exaggeration();
        Ok(())
    }

    /// The box around what is in the air, or else around the land.
    pub fn region(&self) -> Option<Region> {
        let layers = self.layers.iter().filter_map(|layer| layer.shown().region().ok());
        self.around(layers.collect())
    }

    fn around(&self, regions: Vec<Region>) -> Option<Region> {
        let all = self.coverage.iter().map(|coverage| coverage.region).chain(regions);
        let around = |regions: &mut dyn Iterator<Item = Region>| {
            regions.reduce(|all, region| all.union(&region))
        };
        around(&mut { all })
            .or_else(|| {
                around(&mut self.tracks.iter().map(|(_, track)| track.region().grown(2000.0)))
            })
            .or_else(|| around(&mut self.pictures().map(|picture| picture.region())))
            .or_else(|| self.ground().land_region())
    }

    /// The box around what there is to see, and how high that reaches. Stations, which may span a
    /// continent, count only if there is nothing else.
    pub(super) fn sight(&self) -> Option<(Region, f64)> {
        let mut sights: Vec<_> =
            self.layers.iter().filter_map(|layer| layer.sight().ok()).collect();
        let tops_m = sights
            .iter()
            .map(|sight| sight.1)
            .chain(self.coverage.iter().map(|coverage| coverage.heights.top_m));
        let top_m = tops_m.fold(0.0, f64::max);
        sights.retain(|sight| sight.1 > 0.0 || top_m == 0.0);
        Some((self.around(sights.into_iter().map(|sight| sight.0).collect())?, top_m))
    }

    /// The view given, or else one that frames what there is to see.
    pub fn drawn_view(&self) -> GlobeCamera {
        let framing = || self.sight().map(|(region, _)| GlobeCamera::framing(region));
        self.view.or_else(framing).unwrap_or_default()
    }

    /// The exaggeration given, or else one that makes the data about a twelfth as tall as wide.
    pub(super) fn drawn_exaggeration(&self) -> f32 {
        /// A whole hemisphere is treated as no wider than this.
        const WIDEST_M: f64 = 6e6;
        let fitting = || {
            let (region, top_m) = self.sight()?;
            let (width_m, length_m) = region.size_m();
            let peaks_m = self.peaks_m(&region).into_iter().map(|peak_m| 1.5 * f64::from(peak_m));
            let top_m = Some(peaks_m.fold(top_m, f64::max)).filter(|top_m| *top_m > 0.0)?;
            Some(
                (width_m.max(length_m).min(WIDEST_M) / (12.0 * top_m.max(300.0)))
                    .round()
                    .clamp(1.0, 100.0) as f32,
            )
        };
        self.exaggeration.or_else(fitting).unwrap_or(1.0)
    }

    /// The top of each heightfield for which that is known, and of a few others within a region.
    fn peaks_m(&self, region: &Region) -> Vec<f32> {
        const MOST_READ: usize = 4;
        let (known, mut unread): (Vec<_>, Vec<_>) =
            self.heightfields().partition(|land| land.previewed_range_m().is_some());
        unread.retain(|land| region.intersection(&land.region()).is_some());
        let stride = unread.len().div_ceil(MOST_READ).max(1);
        let sampled = unread.into_iter().skip(stride / 2).step_by(stride);
        known.into_iter().chain(sampled).map(|land| land.sampled_range_m().1).collect()
    }

    /// The time given, or else the one at which the first layer has most to show.
    pub(super) fn drawn_time(&self) -> Option<Moment> {
        // Stations may span a longer time than what they are compared with.
        let first = self.layers.iter().min_by_key(|layer| {
            (!layer.data().timeline().is_dated(), matches!(layer.shown(), Shown::Stations(_)))
        });
        let opening =
            |data: &LayerData| data.timeline().moments().get(data.opening_step()).copied();
        self.time.or_else(|| opening(first?.data()))
    }
}
