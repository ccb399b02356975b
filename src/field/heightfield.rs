mod lattice;
mod on_demand;
mod origin;
mod strays;
mod summary;

use std::fmt;
use std::sync::Arc;

use bevy::prelude::{Asset, TypePath};

use self::on_demand::OnDemand;
pub(crate) use self::on_demand::Preview;
pub(crate) use self::origin::Origin;
use self::summary::Summary;
pub(crate) use self::summary::{count_voids, range_of};
use super::blocks::{Block, Surface, Tap, Window, blend};
use super::placement::Placement;
use super::{sea, voids};
use crate::geo::Region;
use crate::invalid::{Invalid, Within};

/// Heights above sea level on a raster, kept as they were surveyed. Clones share them.
///
/// Those of a large file, or of one among many, are read [on demand](Self::is_on_demand). Asking for
/// a height may then wait for the file, and [may fail](Self::check).
#[derive(Asset, TypePath, Clone)]
pub struct Heightfield {
    placement: Placement,
    samples: Samples,
    origin: Arc<Origin>,
}

#[derive(Clone)]
enum Samples {
    Held(Held),
    /// Only drawing reads a level above 0.
    OnDemand {
        heights: Arc<OnDemand>,
        level: usize,
    },
}

#[derive(Clone)]
struct Held {
    block: Arc<Block>,
    range_m: (f32, f32),
    /// Those of the filled voids that were stray pixels.
    scrubbed_strays: usize,
    /// Whether any void is left.
    has_gaps: bool,
}

impl Held {
    /// `find_holes` says which voids to fill, and is asked only if there are any.
    fn filled(
        size: [usize; 2],
        mut heights_m: Vec<f32>,
        find_holes: impl FnOnce(&[f32]) -> Vec<bool>,
        sea_within: Option<&Placement>,
    ) -> Result<Self, Invalid> {
        let mut range_m = range_of(&heights_m);
        if range_m.0 > range_m.1 {
            return Err(Invalid::new("heights", "are all voids"));
        }
        Heightfield::check_range(range_m)?;
        let voids = count_voids(&heights_m);
        let holes = if voids > 0 { find_holes(&heights_m) } else { Vec::new() };
        let filled_voids =
            if holes.contains(&true) { voids::fill(&mut heights_m, size, &holes) } else { 0 };
        let surface_m = sea_within
            .filter(|_| range_m.0 < 0.0)
            .and_then(|placement| sea::flooded(&heights_m, size, &sea::votes(placement, size)));
        range_m = surface_m.as_deref().map_or(range_m, range_of);
        heights_m.shrink_to_fit();
        let block = Block { filled_voids, ..Block::new(Window::whole(size), heights_m) };
        let block = Arc::new(block.under(surface_m));
        Ok(Self { block, range_m, scrubbed_strays: 0, has_gaps: filled_voids < voids })
    }
}

impl Heightfield {
    /// `size` counts samples to the east and to the north; the outer ones lie on the region's
    /// edges. `heights_m` holds rows from south to north. A NaN is a void, and is filled from its
    /// surroundings.
    pub fn new(region: Region, size: [usize; 2], heights_m: Vec<f32>) -> Result<Self, Invalid> {
        region.validate().within("region")?;
        if size[0] < 2 || size[1] < 2 || size[0].checked_mul(size[1]) != Some(heights_m.len()) {
            let cause = format!(
                "is {size:?}, but must be 2 × 2 or more and match the {} heights",
                heights_m.len()
            );
            return Err(Invalid::new("size", cause));
        }
        let all_voids = |values: &[f32]| Vec::from_iter(values.iter().map(|value| value.is_nan()));
        let held = Held::filled(size, heights_m, all_voids, None)?;
        Ok(Self::holding(Placement::of_points(region, size), held))
    }

    /// Where a height is NaN it has none, and whatever lies under it shows.
    pub(crate) fn with_gaps(placement: Placement, heights_m: Vec<f32>) -> Result<Self, Invalid> {
        let held = Held::filled(placement.size, heights_m, |_| Vec::new(), None)?;
        Ok(Self::holding(placement, held))
    }

    /// From a raster that may end short of its edges, and may hold the sea bed.
    pub(crate) fn surveyed(placement: Placement, heights_m: Vec<f32>) -> Result<Self, Invalid> {
        let size = placement.size;
        let holes = |values: &[f32]| voids::holes(values, size);
        let held = Held::filled(size, heights_m, holes, Some(&placement))?;
        Ok(Self::holding(placement, held))
    }

    /// The same, from a tile that may hold stray pixels.
    pub(crate) fn of_web_tile(
        placement: Placement,
        mut heights_m: Vec<f32>,
    ) -> Result<Self, Invalid> {
        let mut holes = voids::holes(&heights_m, placement.size);
        let strays = strays::remove(&mut heights_m, placement.size, placement.spacing_m() as f32);
        strays.iter().for_each(|index| holes[*index] = true);
        let held = Held::filled(placement.size, heights_m, |_| holes, Some(&placement))?;
        Ok(Self::holding(placement, Held { scrubbed_strays: strays.len(), ..held }))
    }

    fn holding(placement: Placement, held: Held) -> Self {
        Self { placement, samples: Samples::Held(held), origin: Arc::default() }
    }

    pub(crate) fn check_range((low_m, high_m): (f32, f32)) -> Result<(), Invalid> {
        if low_m < -12_000.0 || high_m > 12_000.0 {
            let cause = format!("run from {low_m} to {high_m} m, which no place on earth does");
            return Err(Invalid::new("heights", cause));
        }
        Ok(())
    }

    /// Sea level over the whole earth. Under other terrain, it says that all the rest is sea.
    pub fn sea() -> Self {
        Self::new(Region::EARTH, [2, 2], vec![0.0; 4]).expect("the earth is a valid region")
    }

    /// The box around all that it covers.
    pub fn region(&self) -> Region {
        self.placement.region
    }

    /// The number of columns and of rows.
    pub fn size(&self) -> [usize; 2] {
        self.placement.size
    }

    /// The lowest and the highest of what was measured, sea bed included, and how many samples that
    /// is. It reads all of a file that is on demand.
    pub fn extremes(&self) -> ((f32, f32), usize) {
        let summary = match &self.samples {
            Samples::Held(held) => Summary::of(&held.block),
            Samples::OnDemand { heights, .. } => heights.summary(),
        };
        (summary.solid_range_m, summary.measured)
    }

    /// The memory that it holds now.
    pub fn bytes(&self) -> usize {
        let samples_bytes = match &self.samples {
            Samples::Held(held) => held.block.bytes(),
            Samples::OnDemand { heights, .. } => heights.store.bytes(),
        };
        samples_bytes + self.placement.bytes()
    }

    /// The lowest and the highest of the land and the sea's surface. It reads all of a file that is
    /// on demand.
    pub fn range_m(&self) -> (f32, f32) {
        match &self.samples {
            Samples::Held(held) => held.range_m,
            Samples::OnDemand { heights, .. } => heights.summary().range_m,
        }
    }

    /// How many samples were voids. It reads all of a file that is on demand.
    pub fn filled_voids(&self) -> usize {
        match &self.samples {
            Samples::Held(held) => held.block.filled_voids,
            Samples::OnDemand { heights, .. } => heights.summary().filled_voids,
        }
    }

    /// Of a web tile that has just been decoded.
    pub(crate) fn scrubbed_strays(&self) -> usize {
        if let Samples::Held(held) = &self.samples { held.scrubbed_strays } else { 0 }
    }

    /// Whether such a tile's survey ends short of its edges.
    #[cfg_attr(not(feature = "network"), allow(dead_code))]
    pub(crate) fn has_gaps(&self) -> bool {
        matches!(&self.samples, Samples::Held(held) if held.has_gaps)
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(crate) fn origin_mut(&mut self) -> &mut Origin {
        Arc::make_mut(&mut self.origin)
    }

    /// The distance between rows.
    pub fn spacing_m(&self) -> f64 {
        self.placement.spacing_m()
    }

    pub(crate) fn placement(&self) -> &Placement {
        &self.placement
    }

    /// It reads nothing.
    pub(crate) fn is_all_sea(&self) -> bool {
        match &self.samples {
            Samples::Held(held) => held.range_m == (0.0, 0.0),
            Samples::OnDemand { heights, .. } => heights.preview.is_all_sea,
        }
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        match (&self.samples, &other.samples) {
            (Samples::Held(a), Samples::Held(b)) => Arc::ptr_eq(&a.block, &b.block),
            (Samples::OnDemand { heights: a, .. }, Samples::OnDemand { heights: b, .. }) => {
                Arc::ptr_eq(a, b)
            }
            _ => false,
        }
    }

    /// The height of the land or of the sea's surface, read bilinearly; `None` where it has none.
    pub fn height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(Surface::Top, lat, lon, true)
    }

    /// The same, but with the sea bed where it has that.
    pub fn solid_height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(Surface::Solid, lat, lon, true)
    }

    /// Unless it `may_wait` for its file, it answers from what is in the cache.
    #[inline]
    pub(super) fn read(&self, surface: Surface, lat: f64, lon: f64, may_wait: bool) -> Option<f64> {
        let at = self.placement.locate(lat, lon)?;
        let height_m = match &self.samples {
            Samples::Held(held) => {
                let taps = [Tap::new(at.x, self.size()[0]), Tap::new(at.y, self.size()[1])];
                blend(held.block.quad(surface, [taps[0].index, taps[1].index])?, taps)
            }
            Samples::OnDemand { heights, level } if may_wait => {
                heights.height_m(*level, surface, at)
            }
            Samples::OnDemand { heights, .. } => heights.resident_height_m(surface, at),
        };
        (!height_m.is_nan()).then_some(height_m)
    }
}

/// Reads rows of samples at a fractional column and row, which are clamped to the edges.
#[inline]
pub(crate) fn bilinear(values: &[f32], size: [usize; 2], x: f64, y: f64) -> f64 {
    // Signed conversions are single instructions.
    let [column, row] =
        [(x, size[0]), (y, size[1])].map(|(at, count)| (at as i64).min(count as i64 - 2).max(0));
    let (east, north) = ((x - column as f64).clamp(0.0, 1.0), (y - row as f64).clamp(0.0, 1.0));
    let (column, row) = (column as usize, row as usize);
    let along = |row: usize| {
        let pair = &values[row * size[0] + column..][..2];
        f64::from(pair[0]) + (f64::from(pair[1]) - f64::from(pair[0])) * east
    };
    let south_m = along(row);
    south_m + (along(row + 1) - south_m) * north
}

impl fmt::Debug for Heightfield {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Heightfield({} × {}, {})", self.size()[0], self.size()[1], self.region())
    }
}
