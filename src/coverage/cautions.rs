//! What would make a coverage mislead, though every cell of it is right.

use super::engine::source::Source;
use super::{Band, Quantity, Study};
use crate::geo::{GeoPosition, distance_m};

/// Carriers further apart than this ratio are taken to be of different services.
const ONE_SERVICE: f64 = 1.05;
/// No antenna and receiver is taken to span more than this ratio of frequencies.
pub(super) const ONE_RECEIVER: f64 = 1.3;

impl Study {
    /// Reasons not to take the result at its word, as sentences with no full stop.
    /// `name_of` names an emitter by its place among those that the study was given.
    pub fn cautions(&self, name_of: impl Fn(usize) -> String) -> Vec<String> {
        let cautions =
            [self.mixed_services(&name_of), self.radios_outside(&name_of), self.thinned_terrain()];
        cautions.into_iter().flatten().collect()
    }

    /// The caution that also holds for a single place or a route: radios that no one receiver
    /// hears are counted together.
    pub fn mixed_services(&self, name_of: impl Fn(usize) -> String) -> Option<String> {
        let by_frequency =
            |a: &&Source, b: &&Source| a.link.frequency_mhz.total_cmp(&b.link.frequency_mhz);
        let lowest = self.shown_sources().min_by(by_frequency)?;
        let highest = self.shown_sources().max_by(by_frequency)?;
        // A band that was set says what the receiver hears.
        let widest = if self.coverage.band == Band::default() { ONE_SERVICE } else { ONE_RECEIVER };
        let is_mixed = highest.link.frequency_mhz > widest * lowest.link.frequency_mhz;
        (is_mixed && self.coverage.view.quantity != Quantity::LineOfSight).then(|| {
            let [lowest, highest] = [lowest, highest].map(|source| {
                format!("{} MHz ({})", source.link.frequency_mhz as f32, name_of(source.index))
            });
            format!(
                "Radios from {lowest} to {highest} count together, so what is covered may not be \
                 for your receiver. Set its band, or show one radio"
            )
        })
    }

    fn radios_outside(&self, name_of: impl Fn(usize) -> String) -> Option<String> {
        let region = self.coverage.region;
        let is_outside = |source: &&Source| !region.contains(source.site.lat, source.site.lon);
        let outside = Vec::from_iter(self.shown_sources().filter(is_outside));
        let first = outside.first()?;
        let site = GeoPosition::above_ground(first.site.lat, first.site.lon, 0.0);
        let nearest = GeoPosition {
            lat: site.lat.clamp(region.south, region.north),
            lon: site.lon.clamp(region.west, region.west + region.lon_span()),
            ..site
        };
        let others = match outside.len() - 1 {
            0 => String::new(),
            count => format!(", with {count} more outside it"),
        };
        Some(format!(
            "{} stands {:.1} km outside the region{others}. Only what reaches into the region is shown",
            name_of(first.index),
            distance_m(site, nearest) / 1000.0
        ))
    }

    fn thinned_terrain(&self) -> Option<String> {
        let [surveyed_m, read_m] = self.surface.thinned_m?;
        Some(format!(
            "The terrain of {surveyed_m:.1} m is too large to hold, and is read every {read_m:.1} m, so \
             what is narrower may be missed. A smaller region, or a single link, has all of it"
        ))
    }

    fn shown_sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(|source| source.is_wanted)
    }
}
