use std::sync::Arc;

use glam::DVec2;

use super::blocks::Surface;
use super::{Heightfield, Placement};
use crate::FileError;
use crate::geo::{GeoPosition, Region, distance_m, wrap_degrees};

/// Any number of heightfields as one ground: the finest that covers a place wins. Cheap to clone.
///
/// Two mosaics are equal if they share the very same heightfields.
#[derive(Debug, Default)]
pub struct Mosaic {
    finest_first: Arc<[Heightfield]>,
    /// Whether single heights come from what is in the cache, as a frame needs them to.
    never_waits: bool,
}

/// A copy is what a task is given, so it always waits for the true heights.
impl Clone for Mosaic {
    fn clone(&self) -> Self {
        Self { finest_first: self.finest_first.clone(), never_waits: false }
    }
}

impl FromIterator<Heightfield> for Mosaic {
    fn from_iter<I: IntoIterator<Item = Heightfield>>(sources: I) -> Self {
        let mut sources: Vec<_> = sources.into_iter().collect();
        sources.sort_by(|a, b| a.spacing_m().total_cmp(&b.spacing_m()));
        Self::of_sorted(sources)
    }
}

impl PartialEq for Mosaic {
    fn eq(&self, other: &Self) -> bool {
        let (these, others) = (&self.finest_first, &other.finest_first);
        these.len() == others.len() && these.iter().zip(others.iter()).all(|(a, b)| a.is_same_as(b))
    }
}

impl Mosaic {
    fn of_sorted(sources: impl IntoIterator<Item = Heightfield>) -> Self {
        Self { finest_first: sources.into_iter().collect(), never_waits: false }
    }

    /// The same, but where heights are not in the cache it has them read in the background, and
    /// answers with the best that are.
    pub(crate) fn never_waiting(self) -> Self {
        Self { never_waits: true, ..self }
    }

    /// The ground's height above sea level; `None` where there is no elevation. A file that is read
    /// on demand may fail, and then has none: [`Self::check`] tells.
    pub fn height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(Surface::Top, lat, lon)
    }

    /// The same, but with the sea bed where the elevation has that.
    pub fn solid_height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(Surface::Solid, lat, lon)
    }

    #[inline]
    fn read(&self, surface: Surface, lat: f64, lon: f64) -> Option<f64> {
        self.finest_first
            .iter()
            .find_map(|source| source.read(surface, lat, lon, !self.never_waits))
    }

    /// Fails if [any of its heightfields](Heightfield::check) does.
    pub fn check(&self) -> Result<(), FileError> {
        self.finest_first.iter().try_for_each(Heightfield::check)
    }

    /// The heights on a lattice of longitudes and latitudes, from its `first` column and row on, in
    /// rows of `width` from south to north; NaN where there is no elevation. It always waits for the
    /// true heights. Moving the corner in place of `first` would round the places otherwise, and so
    /// change the marks of stored shards.
    pub(crate) fn read_lattice(
        &self,
        first: DVec2,
        corner: DVec2,
        step: DVec2,
        width: usize,
        heights_m: &mut [f32],
    ) -> Result<(), FileError> {
        heights_m.fill(f32::NAN);
        let mut sources = self.finest_first.iter().filter(|_| width > 0);
        sources.try_for_each(|source| source.fill_lattice(first, corner, step, width, heights_m))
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
            position.clearance_m(nearby.height_m(position.lat, position.lon).unwrap_or(0.0));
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
        Self::of_sorted(self.heightfields().filter(|field| field.spacing_m() < spacing_m).cloned())
    }

    /// For drawing with samples so far apart. What is on demand is read from its overviews.
    pub(crate) fn coarsened(&self, spacing_m: f64) -> Self {
        Self::of_sorted(self.heightfields().map(|field| field.coarsened(spacing_m)))
    }

    pub(crate) fn no_finer_than(&self, spacing_m: f64) -> Self {
        Self::of_sorted(self.heightfields().filter(|field| field.spacing_m() >= spacing_m).cloned())
    }

    /// Only the heightfields that touch a region, which is quicker to read.
    pub(crate) fn within(&self, region: &Region) -> Self {
        let touches = |source: &&Heightfield| region.intersection(&source.region()).is_some();
        Self::of_sorted(self.heightfields().filter(touches).cloned())
    }

    /// That always waits for the true heights. This does so only if the whole does.
    pub(crate) fn within_as_it_waits(&self, region: &Region) -> Self {
        Self { never_waits: self.never_waits, ..self.within(region) }
    }
}
