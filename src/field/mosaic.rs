use std::sync::Arc;

use glam::DVec2;

use super::{Heightfield, Placement};
use crate::FileError;
use crate::geo::{GeoPosition, Region, distance_m, wrap_degrees};

/// Any number of heightfields as one ground: the finest that covers a place wins. Cheap to clone.
///
/// Two mosaics are equal if they share the very same heightfields.
#[derive(Clone, Debug, Default)]
pub struct Mosaic {
    finest_first: Arc<[Heightfield]>,
}

impl FromIterator<Heightfield> for Mosaic {
    fn from_iter<I: IntoIterator<Item = Heightfield>>(sources: I) -> Self {
        let mut sources: Vec<_> = sources.into_iter().collect();
        sources.sort_by(|a, b| a.spacing_m().total_cmp(&b.spacing_m()));
        Self { finest_first: sources.into() }
    }
}

impl PartialEq for Mosaic {
    fn eq(&self, other: &Self) -> bool {
        let (these, others) = (&self.finest_first, &other.finest_first);
        these.len() == others.len() && these.iter().zip(others.iter()).all(|(a, b)| a.is_same_as(b))
    }
}

impl Mosaic {
    /// The ground's height above sea level; `None` where there is no elevation.
    pub fn height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.finest_first.iter().find_map(|source| source.height_m(lat, lon))
    }

    /// The same, but with the sea bed where the elevation has that.
    pub fn solid_height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.finest_first.iter().find_map(|source| source.solid_height_m(lat, lon))
    }

    /// The heights on a lattice of longitudes and latitudes, in rows of `width` from south to
    /// north; NaN where there is no elevation.
    pub(crate) fn read_lattice(
        &self,
        corner: DVec2,
        step: DVec2,
        width: usize,
        heights_m: &mut [f32],
    ) -> Result<(), FileError> {
        for (y, row) in heights_m.chunks_mut(width).enumerate() {
            let lat = corner.y + step.y * y as f64;
            let ground =
                self.within(&Region { south: lat - 1e-6, north: lat + 1e-6, ..Region::EARTH });
            for (x, height_m) in row.iter_mut().enumerate() {
                let lon = corner.x + step.x * x as f64;
                *height_m = ground.height_m(lat, lon).map_or(f32::NAN, |height_m| height_m as f32);
            }
        }
        Ok(())
    }

    /// Its heightfields, finest first.
    pub fn heightfields(&self) -> impl Iterator<Item = &Heightfield> {
        self.finest_first.iter()
    }

    /// A position's height above sea level. Ground with no elevation counts as sea level.
    pub fn altitude_m(&self, position: GeoPosition) -> f64 {
        position.altitude_m(self.height_m(position.lat, position.lon).unwrap_or(0.0))
    }

    /// The highest ground within a radius of a position, with the same height over it; `None` if there is no elevation.
    pub fn highest_near(&self, position: GeoPosition, radius_m: f64) -> Option<GeoPosition> {
        /// A wider search takes every second sample, or every third.
        const MAX_STEPS: f64 = 1000.0;
        let area = Region::around(position, radius_m);
        let nearby = self.within(&area);
        let Placement { first, step, .. } = *nearby.land().next()?.placement();
        let samples = |start: f64, span: f64, first: f64, step: f64| {
            let step = step * (span / step / MAX_STEPS).ceil();
            let lowest = first + ((start - first) / step).ceil() * step;
            (0..=(span / step) as usize).map(move |index| lowest + index as f64 * step)
        };
        let places = samples(area.south, area.lat_span(), first.y, step.y).flat_map(|lat| {
            samples(area.west, area.lon_span(), area.unwrap_lon(first.x), step.x)
                .map(move |lon| GeoPosition { lat, lon: wrap_degrees(lon), ..position })
        });
        let within =
            places.filter(|place| distance_m(position, *place) <= radius_m).chain([position]);
        let heights =
            within.filter_map(|place| Some((nearby.height_m(place.lat, place.lon)?, place)));
        let (top_m, top) = heights.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let clearance_m =
            position.clearance_m(self.height_m(position.lat, position.lon).unwrap_or(0.0));
        Some(
            GeoPosition::above_ground(top.lat, top.lon, clearance_m.max(0.0))
                .measured_from(position.above, top_m),
        )
    }

    /// The box around every heightfield that is not all sea.
    pub fn land_region(&self) -> Option<Region> {
        self.land().map(Heightfield::region).reduce(|all, next| all.union(&next))
    }

    /// The heightfields that are not all sea, finest first.
    pub(crate) fn land(&self) -> impl Iterator<Item = &Heightfield> {
        self.finest_first.iter().filter(|source| !source.is_all_sea())
    }

    pub(crate) fn finer_than(&self, spacing_m: f64) -> Self {
        Self {
            finest_first: self
                .finest_first
                .iter()
                .filter(|field| field.spacing_m() < spacing_m)
                .cloned()
                .collect(),
        }
    }

    pub(crate) fn no_finer_than(&self, spacing_m: f64) -> Self {
        let coarse = self.finest_first.iter().filter(|field| field.spacing_m() >= spacing_m);
        Self { finest_first: coarse.cloned().collect() }
    }

    /// Only the heightfields that touch a region, which is quicker to read.
    pub(crate) fn within(&self, region: &Region) -> Self {
        let touching = self
            .finest_first
            .iter()
            .filter(|source| region.intersection(&source.region()).is_some());
        Self { finest_first: touching.cloned().collect() }
    }
}
