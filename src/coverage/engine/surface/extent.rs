//! The part of the earth that a study's paths cross.

use crate::coverage::Coverage;
use crate::coverage::engine::source::{PlacedEmitter, Source};
use crate::coverage::models::Model;
use crate::geo::{GeoPosition, Region};

/// A box that holds every path from the emitters to the coverage, as far as ITM reaches.
#[cfg(feature = "network")]
pub fn extent_of_study<'a>(
    coverage: &Coverage,
    emitters: impl IntoIterator<Item = (&'a crate::coverage::Emitter, &'a GeoPosition)>,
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
