//! Where the samples of a raster lie on the earth.

use std::sync::Arc;

use glam::DVec2;

use crate::geo::Region;
use crate::geo::wgs84::METRES_PER_DEGREE;

/// A place on the edge must not fall outside through rounding.
const SLACK: f64 = 1e-6;

/// Columns count eastwards and rows northwards, or as nearly so as the raster is turned.
#[derive(Clone)]
pub struct Placement {
    /// Around all that it covers.
    pub region: Region,
    pub size: [usize; 2],
    /// Longitude and latitude of the first sample and between samples; for a projected raster, of
    /// a lattice that is as fine.
    pub first: DVec2,
    pub step: DVec2,
    /// Exact where `step` cannot be.
    per_degree: DVec2,
    /// How far it reaches beyond its outer samples, in samples.
    rim: f64,
    warp: Option<Arc<Warp>>,
}

impl Placement {
    /// The outer samples lie on the region's edges.
    pub fn of_points(region: Region, size: [usize; 2]) -> Self {
        let intervals = DVec2::from(size.map(|count| count.max(2) as f64 - 1.0));
        let span = DVec2::new(region.lon_span(), region.lat_span());
        let (step, per_degree) = (span / intervals, intervals / span);
        Self {
            region,
            size,
            first: DVec2::new(region.west, region.south),
            step,
            per_degree,
            rim: 0.0,
            warp: None,
        }
    }

    /// Each sample is the centre of a cell.
    pub fn of_cells(first: DVec2, step: DVec2, size: [usize; 2]) -> Self {
        let (low, span) = (first - 0.5 * step, step * DVec2::from(size.map(|count| count as f64)));
        let west = if span.x >= 360.0 { -180.0 } else { crate::geo::wrap_degrees(low.x) };
        let east = west + span.x.min(360.0);
        let east = if east > 360.0 { east - 360.0 } else { east };
        let region =
            Region { south: low.y.max(-90.0), north: (low.y + span.y).min(90.0), west, east };
        Self { region, size, first, step, per_degree: step.recip(), rim: 0.5, warp: None }
    }

    /// Cells on a map. `to_cell` gives the column and row of a latitude and longitude.
    pub fn projected(
        region: Region,
        size: [usize; 2],
        spacing_m: f64,
        to_cell: impl Fn(f64, f64) -> DVec2,
    ) -> Self {
        let narrowing = region.center().lat.to_radians().cos().max(0.02);
        let step = DVec2::new(1.0 / narrowing, 1.0) * spacing_m / METRES_PER_DEGREE;
        let warp = Some(Arc::new(Warp::new(&region, size[0].max(size[1]), to_cell)));
        Self {
            region,
            size,
            first: DVec2::new(region.west, region.south),
            step,
            per_degree: step.recip(),
            rim: 0.5,
            warp,
        }
    }

    /// The distance between rows.
    pub fn spacing_m(&self) -> f64 {
        self.step.y * METRES_PER_DEGREE
    }

    /// The fractional column and row of a place; `None` outside.
    #[inline]
    pub fn locate(&self, lat: f64, lon: f64) -> Option<DVec2> {
        if !self.spans_lat(lat) {
            return None;
        }
        let Some(warp) = &self.warp else {
            return Some(DVec2::new(self.locate_along(0, lon)?, self.locate_along(1, lat)?));
        };
        let Region { south, north, .. } = self.region;
        let at = warp.at(DVec2::new(self.share_east(lon), (lat - south) / (north - south)))?;
        (self.reaches(0, at.x) && self.reaches(1, at.y)).then_some(at)
    }

    /// Unless it is projected, the fractional column of a longitude (axis 0) or row of a latitude.
    #[inline]
    pub fn locate_along(&self, axis: usize, mut degrees: f64) -> Option<f64> {
        let from_middle = degrees - (self.first.x + 0.5 * (self.size[0] - 1) as f64 * self.step.x);
        // Rounding is a call on plain x86-64, and is seldom needed.
        if axis == 0 && from_middle.abs() > 179.0 {
            degrees -= 360.0 * (from_middle / 360.0).round();
        }
        let at = (degrees - self.first[axis]) * self.per_degree[axis];
        self.reaches(axis, at).then_some(at)
    }

    #[inline]
    fn reaches(&self, axis: usize, at: f64) -> bool {
        let half = 0.5 * (self.size[axis] - 1) as f64;
        (at - half).abs() <= half + self.rim + SLACK
    }

    #[inline]
    pub fn spans_lat(&self, lat: f64) -> bool {
        (self.region.south - 1e-9..=self.region.north + 1e-9).contains(&lat)
    }

    /// Whether the box around it does.
    pub fn may_span_lon(&self, lon: f64) -> bool {
        (-SLACK..=1.0 + SLACK).contains(&self.share_east(lon))
    }

    fn share_east(&self, lon: f64) -> f64 {
        (self.region.unwrap_lon(lon) - self.region.west) / self.region.lon_span()
    }

    /// Whether its columns and rows are other than meridians and parallels.
    pub fn is_projected(&self) -> bool {
        self.warp.is_some()
    }

    /// Which sample holds a place, were it resampled to a size.
    pub fn index_at(&self, lat: f64, lon: f64, size: [usize; 2]) -> Option<usize> {
        let at = self.locate(lat, lon)?.round().as_usizevec2();
        let [x, y] =
            [0, 1].map(|axis| (at[axis] * size[axis] / self.size[axis]).min(size[axis] - 1));
        Some(y * size[0] + x)
    }

    pub fn bytes(&self) -> usize {
        self.warp.as_ref().map_or(0, |warp| size_of_val(&warp.cells[..]))
    }
}

/// A projection as a table over latitude and longitude, read quadratically: many times quicker than
/// the projection itself, and within millimetres of it over a country.
struct Warp {
    intervals: usize,
    cells: Vec<DVec2>,
}

impl Warp {
    fn new(region: &Region, longer_side: usize, to_cell: impl Fn(f64, f64) -> DVec2) -> Self {
        let intervals = (longer_side / 8).clamp(32, 256);
        let share = |index: usize| index as f64 / intervals as f64;
        let places = (0..=intervals)
            .flat_map(|y| (0..=intervals).map(move |x| region.at(share(x), share(y))));
        Self { intervals, cells: places.map(|(lat, lon)| to_cell(lat, lon)).collect() }
    }

    fn at(&self, share: DVec2) -> Option<DVec2> {
        if !(-SLACK..=1.0 + SLACK).contains(&share.x) {
            return None;
        }
        let [(column, across), (row, along)] = share.to_array().map(|share| {
            let at = share * self.intervals as f64;
            let middle = ((at + 0.5) as usize).clamp(1, self.intervals - 1);
            let t = at - middle as f64;
            (middle - 1, [0.5 * t * (t - 1.0), 1.0 - t * t, 0.5 * t * (t + 1.0)])
        });
        let in_row = |y: usize| {
            let cells = &self.cells[(row + y) * (self.intervals + 1) + column..][..3];
            (cells[0] * across[0] + cells[1] * across[1] + cells[2] * across[2]) * along[y]
        };
        Some(in_row(0) + in_row(1) + in_row(2))
    }
}
