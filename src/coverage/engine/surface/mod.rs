//! The terrain under every path of a study.
//!
//! The *base* is one raster that the kernels index, on the lattice of its finest heightfield under
//! the region. That lattice does not depend on the emitters, so moving one leaves the others'
//! profiles as they were. Reads beyond it clamp to its edge, which is at sea level wherever the land
//! ends there. An *inset* is a raster of much finer terrain, such as a lidar survey, that covers
//! only some paths. Those get their [profile] from the CPU.

mod curve;
mod extent;
mod peaks;
pub mod profile;
mod raster;
mod tiers;

use glam::DVec2;

use crate::FileError;
use crate::field::{Heightfield, Mosaic, Placement};
use crate::geo::Region;
use crate::invalid::Invalid;
#[cfg(feature = "network")]
pub use extent::extent_of_study;
pub use extent::{extent_of_paths, extent_of_sources};
use raster::Raster;

/// A gigabyte of heights, for the base and again for the insets.
const MAX_SAMPLES: usize = 1 << 28;
/// The profile step where there is no terrain to take it from.
const FLAT_SPACING_M: f64 = 90.0;

pub struct Surface {
    ground: Mosaic,
    /// All that may be read.
    extent: Region,
    /// One sample of the finest land that fills the region, and the degrees between its samples.
    pub samples: Option<(DVec2, DVec2)>,
    pub base: Raster,
    /// Of the base.
    pub spacing_m: f64,
    /// Finest first.
    pub insets: Vec<Inset>,
    /// The lowest and the highest height that was copied, sea level included.
    pub range_m: [f32; 2],
    /// The spacing of terrain that was too large to copy, and the spacing at which it was.
    pub thinned_m: Option<[f64; 2]>,
}

pub struct Inset {
    /// NaN where the survey ends.
    pub raster: Raster,
    pub spacing_m: f64,
}

/// The lattice of some terrain, and the area of it that is needed.
struct Plan {
    ground: Mosaic,
    area: Region,
    anchor: DVec2,
    step: DVec2,
    spacing_m: f64,
}

impl Plan {
    fn new(ground: Mosaic, area: Region, like: &Heightfield, region: &Region) -> Self {
        let (anchor, step) = lattice_of(like, region);
        Self { ground, area, anchor, step, spacing_m: like.spacing_m() }
    }

    fn scale(&mut self, factor: f64) {
        self.step *= factor;
        self.spacing_m *= factor;
    }

    fn raster(&self, missing_m: f32) -> Raster {
        Raster::new(self.ground.clone(), &self.area, self.anchor, self.step, missing_m)
    }
}

impl Surface {
    /// With its heights copied, for the kernels.
    pub fn new(ground: &Mosaic, region: &Region, extent: Region) -> Result<Self, Invalid> {
        let patches_below_m = tiers::insets_below_m(ground, &extent);
        Self::planned(ground, region, extent, patches_below_m, MAX_SAMPLES).copied()
    }

    /// It gives the same heights, but reads the ground only where it is asked. No kernel can use it.
    pub fn for_few_paths(ground: &Mosaic, region: &Region, extent: Region) -> Self {
        Self::planned(ground, region, extent, tiers::insets_below_m(ground, &extent), usize::MAX)
    }

    /// Bit for bit as the first release had it, since its shards are marked with that: all on the
    /// lattice of the finest terrain under the region. `None` if that does not fit.
    pub fn as_first_released(&self, region: &Region) -> Option<Self> {
        let mut whole = Self::planned(&self.ground, region, self.extent, 0.0, usize::MAX);
        if whole.base.sample_count() > MAX_SAMPLES {
            return None;
        }
        let finest = self.ground.within(region);
        whole.samples = finest.land().next().map(|field| lattice_of(field, region));
        whole.copied().ok()
    }

    fn planned(
        ground: &Mosaic,
        region: &Region,
        extent: Region,
        patches_below_m: f64,
        max_samples: usize,
    ) -> Self {
        let patches = tiers::patches(ground, patches_below_m).into_iter().filter_map(|patch| {
            let area = extent.intersection(&patch.region)?;
            let fields = Mosaic::from_iter(patch.fields.iter().cloned());
            Some(Plan::new(
                fields.within(&extent.grown(FLAT_SPACING_M)),
                area,
                &patch.fields[0],
                &area,
            ))
        });
        let mut patches = Vec::from_iter(patches);
        let coarse = ground.no_finer_than(patches_below_m);
        let (nearby, under_region) = (coarse.within(&extent), coarse.within(region));
        let finest = under_region.land().next().or_else(|| coarse.land().next());
        let land = nearby.land().filter_map(|source| extent.intersection(&source.region()));
        let land = land.reduce(|a, b| Region {
            south: a.south.min(b.south),
            north: a.north.max(b.north),
            west: a.west.min(b.west),
            east: a.east.max(b.east),
        });
        let mut base =
            finest.zip(land).map(|(finest, land)| Plan::new(nearby.clone(), land, finest, region));
        if let Some(base) = &mut base
            && !patches.is_empty()
            && base.spacing_m > tiers::COARSEST_BASE_M
        {
            base.scale((base.spacing_m / FLAT_SPACING_M).ceil().recip());
        }
        let thinned = [&mut patches[..], base.as_mut_slice()].map(|plans| thin(plans, max_samples));

        let filling = ground.within(region).no_finer_than(tiers::patches_below_m(ground, region));
        let inset =
            |plan: &Plan| Inset { raster: plan.raster(f32::NAN), spacing_m: plan.spacing_m };
        Self {
            ground: ground.clone(),
            extent,
            samples: filling.land().next().map(|field| lattice_of(field, region)),
            base: base.as_ref().map_or_else(|| Raster::flat(&extent), |plan| plan.raster(0.0)),
            spacing_m: base
                .map(|plan| plan.spacing_m)
                .or(finest.map(Heightfield::spacing_m))
                .unwrap_or(FLAT_SPACING_M),
            insets: patches.iter().map(inset).collect(),
            range_m: [0.0; 2],
            thinned_m: thinned.into_iter().flatten().next(),
        }
    }

    fn copied(mut self) -> Result<Self, Invalid> {
        let insets = self.insets.iter_mut().map(|inset| &mut inset.raster);
        for raster in insets.chain([&mut self.base]) {
            raster.copy_heights().map_err(|error| unreadable(&error))?;
            let widened = |[low, high]: [f32; 2], z: &f32| {
                [if *z < low { *z } else { low }, if *z > high { *z } else { high }]
            };
            self.range_m = raster.heights_m.iter().fold(self.range_m, widened);
        }
        Ok(self)
    }

    pub fn ground(&self) -> &Mosaic {
        &self.ground
    }

    /// Whether this holds all of `extent`, in the same longitudes.
    pub fn holds(&self, extent: &Region) -> bool {
        self.extent.encloses(extent)
            && self.extent.west <= extent.west
            && extent.east <= self.extent.east
    }

    /// From the finest terrain that has one. The longitude is not wrapped.
    #[inline(always)]
    pub fn height_m(&self, lat: f64, lon: f64) -> f64 {
        let place = DVec2::new(lon, lat);
        match self.inset_height_m(place) {
            Some(height_m) => height_m,
            None => self.base.height_m(place),
        }
    }

    #[inline(always)]
    fn inset_height_m(&self, place: DVec2) -> Option<f64> {
        for inset in &self.insets {
            if let Some(height_m) = inset.raster.height_within_m(place) {
                return Some(height_m);
            }
        }
        None
    }

    /// Fails if any height so far could not be read.
    pub fn check_reads(&self) -> Result<(), Invalid> {
        let rasters = self.insets.iter().map(|inset| &inset.raster).chain([&self.base]);
        rasters
            .filter_map(|raster| raster.failure.get())
            .try_for_each(|error| Err(unreadable(error)))
    }
}

/// One sample of a heightfield, in a region's longitudes, and the degrees between its samples.
fn lattice_of(field: &Heightfield, region: &Region) -> (DVec2, DVec2) {
    let Placement { first, step, .. } = *field.placement();
    (first.with_x(region.unwrap_lon(first.x)), step)
}

/// Takes every second sample, or every third, until they fit. Returns the finest spacing before and after.
fn thin(plans: &mut [Plan], max_samples: usize) -> Option<[f64; 2]> {
    let count: f64 = plans.iter().map(|plan| plan.raster(0.0).sample_count() as f64).sum();
    let factor = (count / max_samples as f64).sqrt().ceil();
    let finest_m = plans.first().filter(|_| factor > 1.0)?.spacing_m;
    plans.iter_mut().for_each(|plan| plan.scale(factor));
    Some([finest_m, factor * finest_m])
}

fn unreadable(error: &FileError) -> Invalid {
    Invalid::new("terrain", format!("cannot be read: {error}"))
}
