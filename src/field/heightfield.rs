mod origin;
mod strays;

use std::fmt;
use std::sync::Arc;

use bevy::prelude::{Asset, TypePath};

use self::origin::Origin;
use super::placement::Placement;
use super::{sea, voids};
use crate::geo::Region;
use crate::invalid::{Invalid, Within};

/// Heights above sea level on a raster, kept as they were surveyed. Clones share them.
#[derive(Asset, TypePath, Clone)]
pub struct Heightfield {
    placement: Placement,
    /// Of the land and of the sea's surface. NaN where the survey ends.
    heights_m: Arc<[f32]>,
    /// The same with the sea bed, if it has any.
    solid_m: Arc<[f32]>,
    range_m: (f32, f32),
    filled_voids: usize,
    /// Those of the filled voids that were stray pixels.
    scrubbed_strays: usize,
    /// Whether any void is left.
    has_gaps: bool,
    origin: Arc<Origin>,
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
        let holes = Vec::from_iter(heights_m.iter().map(|height_m| height_m.is_nan()));
        Self::filled(Placement::of_points(region, size), heights_m, &holes)
    }

    /// Where a height is NaN it has none, and whatever lies under it shows.
    pub(crate) fn with_gaps(placement: Placement, heights_m: Vec<f32>) -> Result<Self, Invalid> {
        Self::filled(placement, heights_m, &[])
    }

    /// From a raster that may end short of its edges, and may hold the sea bed.
    pub(crate) fn surveyed(placement: Placement, heights_m: Vec<f32>) -> Result<Self, Invalid> {
        let holes = voids::holes(&heights_m, placement.size);
        Ok(Self::filled(placement, heights_m, &holes)?.with_sea())
    }

    /// The same, from a tile that may hold stray pixels.
    pub(crate) fn of_web_tile(
        placement: Placement,
        mut heights_m: Vec<f32>,
    ) -> Result<Self, Invalid> {
        let mut holes = voids::holes(&heights_m, placement.size);
        let strays = strays::remove(&mut heights_m, placement.size, placement.spacing_m() as f32);
        strays.iter().for_each(|index| holes[*index] = true);
        let filled = Self::filled(placement, heights_m, &holes)?;
        Ok(Self { scrubbed_strays: strays.len(), ..filled.with_sea() })
    }

    fn with_sea(mut self) -> Self {
        if let Some(surface_m) = sea::flooded(&self.solid_m, &self.placement) {
            self.range_m = range_of(&surface_m);
            self.heights_m = surface_m.into();
        }
        self
    }

    fn filled(
        placement: Placement,
        mut heights_m: Vec<f32>,
        holes: &[bool],
    ) -> Result<Self, Invalid> {
        let range_m = range_of(&heights_m);
        if range_m.0 > range_m.1 {
            return Err(Invalid::new("heights", "are all voids"));
        } else if range_m.0 < -12_000.0 || range_m.1 > 12_000.0 {
            let cause =
                format!("run from {} to {} m, which no place on earth does", range_m.0, range_m.1);
            return Err(Invalid::new("heights", cause));
        }
        let filled_voids = match holes.contains(&true) {
            true => voids::fill(&mut heights_m, placement.size, holes),
            false => 0,
        };
        let has_gaps = heights_m.iter().any(|height_m| height_m.is_nan());
        let heights_m: Arc<[f32]> = heights_m.into();
        Ok(Self {
            placement,
            solid_m: heights_m.clone(),
            heights_m,
            range_m,
            filled_voids,
            scrubbed_strays: 0,
            has_gaps,
            origin: Arc::default(),
        })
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

    /// The lowest and the highest of what was measured, sea bed included, and how many samples that is.
    pub fn extremes(&self) -> ((f32, f32), usize) {
        (
            range_of(&self.solid_m),
            self.solid_m.iter().filter(|height_m| !height_m.is_nan()).count() - self.filled_voids,
        )
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let copies = if Arc::ptr_eq(&self.heights_m, &self.solid_m) { 1 } else { 2 };
        copies * size_of_val(&self.heights_m[..]) + self.placement.bytes()
    }

    /// The lowest and the highest of the land and the sea's surface.
    pub fn range_m(&self) -> (f32, f32) {
        self.range_m
    }

    /// How many samples were voids.
    pub fn filled_voids(&self) -> usize {
        self.filled_voids
    }

    pub(crate) fn scrubbed_strays(&self) -> usize {
        self.scrubbed_strays
    }

    /// Whether its survey ends short of its edges.
    #[cfg_attr(not(feature = "network"), allow(dead_code))]
    pub(crate) fn has_gaps(&self) -> bool {
        self.has_gaps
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

    pub(crate) fn is_all_sea(&self) -> bool {
        self.range_m == (0.0, 0.0)
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.heights_m, &other.heights_m)
    }

    /// The height of the land or of the sea's surface, read bilinearly; `None` where it has none.
    pub fn height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(&self.heights_m, lat, lon)
    }

    /// The same, but with the sea bed where it has that.
    pub fn solid_height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.read(&self.solid_m, lat, lon)
    }

    fn read(&self, values: &[f32], lat: f64, lon: f64) -> Option<f64> {
        let (at, size @ [width, length]) = (self.placement.locate(lat, lon)?, self.size());
        let between = bilinear(values, size, at.x, at.y);
        if !between.is_nan() {
            return Some(between);
        }
        // Along the end of a survey, each sample stands for its own cell.
        let nearest = at.round().as_usizevec2();
        Some(f64::from(values[nearest.y.min(length - 1) * width + nearest.x.min(width - 1)]))
            .filter(|height_m| !height_m.is_nan())
    }
}

fn range_of(values: &[f32]) -> (f32, f32) {
    values.iter().fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), height_m| {
        (low.min(*height_m), high.max(*height_m))
    })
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
