//! The terrain under every path of a study, as one raster that the kernels can index.

use glam::DVec2;
use rayon::prelude::*;

use super::source::{PlacedEmitter, Source};
use crate::coverage::models::Model;
use crate::coverage::{Coverage, Emitter};
use crate::field::{Mosaic, Placement, bilinear};
use crate::geo::{GeoPosition, Region};
use crate::invalid::{Invalid, grouped};

/// A gigabyte of heights.
const MAX_SAMPLES: usize = 1 << 28;
/// A thread copies so many rows at a time.
const BAND_ROWS: usize = 64;
/// The profile step where there is no terrain to take it from.
pub const FLAT_SPACING_M: f64 = 90.0;

/// The mosaic, copied on the lattice of its finest heightfield under the region. That lattice does
/// not depend on the emitters, so moving one leaves the others' profiles as they were.
///
/// Reads beyond the raster clamp to its edge, which is at sea level wherever the land ends there.
pub struct Surface {
    ground: Mosaic,
    /// All that may be read.
    extent: Region,
    /// Longitude and latitude of the first sample, and the degrees between samples.
    corner: DVec2,
    step: DVec2,
    /// One sample of the finest land under the region, and the degrees between its samples.
    pub samples: Option<(DVec2, DVec2)>,
    pub size: [usize; 2],
    pub heights_m: Vec<f32>,
    pub spacing_m: f64,
    /// The lowest and the highest height, sea level included.
    pub range_m: [f32; 2],
}

impl Surface {
    pub fn new(ground: &Mosaic, region: &Region, extent: Region) -> Result<Self, Invalid> {
        let nearby = ground.within(&extent);
        let under_region = ground.within(region);
        let finest = under_region.land().next().or_else(|| ground.land().next());
        let land = nearby.land().filter_map(|source| extent.intersection(&source.region()));
        let land = land.reduce(|a, b| Region {
            south: a.south.min(b.south),
            north: a.north.max(b.north),
            west: a.west.min(b.west),
            east: a.east.max(b.east),
        });
        let mut surface = Self {
            ground: ground.clone(),
            extent,
            corner: DVec2::new(extent.west, extent.south),
            step: DVec2::ONE,
            samples: under_region.land().next().map(|field| {
                let Placement { first, step, .. } = *field.placement();
                (first.with_x(region.unwrap_lon(first.x)), step)
            }),
            size: [2, 2],
            heights_m: vec![0.0; 4],
            spacing_m: finest.map_or(FLAT_SPACING_M, |source| source.spacing_m()),
            range_m: [0.0; 2],
        };
        if let Some((finest, land)) = finest.zip(land) {
            let Placement { first: anchor, step, .. } = *finest.placement();
            let anchor = anchor.with_x(region.unwrap_lon(anchor.x));
            let first = ((DVec2::new(land.west, land.south) - anchor) / step).floor() - 2.0;
            let last = ((DVec2::new(land.east, land.north) - anchor) / step).ceil() + 2.0;
            surface.corner = anchor + first * step;
            surface.step = step;
            surface.size = (last - first + 1.0).to_array().map(|count| count as usize);
            surface.copy_heights(&nearby)?;
        }
        Ok(surface)
    }

    fn copy_heights(&mut self, ground: &Mosaic) -> Result<(), Invalid> {
        let count = self.size[0].saturating_mul(self.size[1]);
        if count > MAX_SAMPLES {
            let cause = format!(
                "and the emitters span {} samples of the finest terrain, but at most {} fit. \
                 Choose a smaller region or coarser terrain",
                grouped(count as u64),
                grouped(MAX_SAMPLES as u64)
            );
            return Err(Invalid::new("region", cause));
        }
        let (corner, step) = (self.corner, self.step);
        self.heights_m = vec![0.0; count];
        let width = self.size[0];
        let bands = self.heights_m.par_chunks_mut(BAND_ROWS * width).enumerate();
        bands
            .try_for_each(|(band, heights_m)| {
                let first = DVec2::new(0.0, (band * BAND_ROWS) as f64);
                ground.read_lattice_from(first, corner, step, width, heights_m)?;
                heights_m.iter_mut().filter(|z| z.is_nan()).for_each(|z| *z = 0.0);
                Ok(())
            })
            .map_err(|error: crate::FileError| Invalid::new("terrain", error.to_string()))?;
        self.range_m =
            self.heights_m.iter().fold([0.0; 2], |[low, high], z| [z.min(low), z.max(high)]);
        Ok(())
    }

    pub fn ground(&self) -> &Mosaic {
        &self.ground
    }

    /// Whether this copy holds all of `extent`, in the same longitudes.
    pub fn holds(&self, extent: &Region) -> bool {
        self.extent.encloses(extent)
            && self.extent.west <= extent.west
            && extent.east <= self.extent.east
    }

    /// The fractional column and row of a place. The longitude is not wrapped.
    pub fn raster_point(&self, lat: f64, lon: f64) -> DVec2 {
        (DVec2::new(lon, lat) - self.corner) / self.step
    }

    pub fn height_m(&self, lat: f64, lon: f64) -> f64 {
        let point = self.raster_point(lat, lon);
        bilinear(&self.heights_m, self.size, point.x, point.y)
    }
}

/// A box that holds every path from the emitters to the coverage, as far as ITM reaches.
#[cfg_attr(not(feature = "network"), allow(dead_code))]
pub fn extent_of_study<'a>(
    coverage: &Coverage,
    emitters: impl IntoIterator<Item = (&'a Emitter, &'a GeoPosition)>,
) -> Region {
    let itm = Model::itm();
    let awake = emitters
        .into_iter()
        .filter(|(emitter, at)| !Source::is_dormant(emitter, **at, coverage, &itm));
    extent_of_paths(&coverage.region, awake.map(|(_, at)| *at))
}

/// A box that holds every path that a model computes from the emitters to the coverage.
pub fn extent_of_sources(coverage: &Coverage, model: &Model, emitters: &[PlacedEmitter]) -> Region {
    let awake = emitters
        .iter()
        .filter(|placed| !Source::is_dormant(&placed.emitter, placed.position, coverage, model));
    extent_of_paths(&coverage.region, awake.map(|placed| placed.position))
}

/// A box that holds every great circle from the places to the region, in the region's longitudes.
pub fn extent_of_paths(region: &Region, places: impl IntoIterator<Item = GeoPosition>) -> Region {
    let mut extent = Region { east: region.west + region.lon_span(), ..*region };
    for place in places {
        let lon = region.unwrap_lon(place.lon);
        extent = Region {
            south: extent.south.min(place.lat),
            north: extent.north.max(place.lat),
            west: extent.west.min(lon),
            east: extent.east.max(lon),
        };
    }
    let span = extent.east - extent.west;
    if span >= 180.0 {
        // Paths may pass on either side of the pole.
        extent.west -= 180.0;
        extent.east += 180.0;
    }
    // A great circle between two points of a parallel bows towards the pole.
    let narrowing = (0.5 * span.min(180.0)).to_radians().cos();
    let bowed = |lat: f64| lat.to_radians().tan().atan2(narrowing).to_degrees();
    Region {
        south: extent.south.min(bowed(extent.south)),
        north: extent.north.max(bowed(extent.north)),
        ..extent
    }
}
