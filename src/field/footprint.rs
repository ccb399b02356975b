//! Where the columns of a model's own grid lie.

use glam::{DMat2, DVec2, DVec3};

use super::Lattice;
use crate::geo::wgs84::{self, METRES_PER_DEGREE};
use crate::geo::{GeoPosition, Region, wrap_degrees};

/// Places are given in cells along the grid's own two axes, with centres at halves.
#[derive(Clone, Debug, PartialEq)]
pub enum Footprint {
    /// Longitude along the first axis and latitude along the second.
    Rectilinear { lon: Axis, lat: Axis },
    /// Any smooth arrangement, as of a map projection: the unit normal at each centre.
    Curvilinear { size: [usize; 2], ups: Vec<DVec3> },
}

/// Centres that rise or fall, with the outer edges before and after them.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis(Vec<f64>);

impl Axis {
    /// `edges` are the outer ones, in the centres' order; without them, half a step is added.
    pub fn new(mut centers: Vec<f64>, edges: Option<[f64; 2]>) -> Result<Self, &'static str> {
        // Longitudes may pass from 180 to -180, or from 360 to 0.
        for index in 1..centers.len() {
            centers[index] -= 360.0 * ((centers[index] - centers[index - 1]) / 360.1).round();
        }
        let is_monotonic = centers.is_sorted_by(|a, b| a < b) || centers.is_sorted_by(|a, b| a > b);
        if !is_monotonic || !centers.iter().all(|center| center.abs() < 1000.0) {
            return Err("must rise or fall all the way, with none missing");
        }
        let near = |edge: f64, center: f64| center + wrap_degrees(edge - center);
        let [first, last] = match (edges, &centers[..]) {
            (_, []) => return Err("is empty"),
            (Some([first, last]), _) if (last - first).abs() > 0.0 => {
                [near(first, centers[0]), near(last, centers[centers.len() - 1])]
            }
            // A lone row says nothing of its width.
            (_, [only]) => [only - 0.05, only + 0.05],
            (_, [first, second, ..]) => {
                let [before_last, last] = [2, 1].map(|back| centers[centers.len() - back]);
                [1.5 * first - 0.5 * second, 1.5 * last - 0.5 * before_last]
            }
        };
        Ok(Self([vec![first], centers, vec![last]].concat()))
    }

    fn even(start: f64, span: f64, count: usize) -> Self {
        let centers = (0..count).map(|index| start + span * (index as f64 + 0.5) / count as f64);
        Self([start].into_iter().chain(centers).chain([start + span]).collect())
    }

    fn count(&self) -> usize {
        self.0.len() - 2
    }

    fn ends(&self) -> [f64; 2] {
        let (first, last) = (self.0[0], self.0[self.0.len() - 1]);
        [first.min(last), first.max(last)]
    }

    /// Whether the centres are where equal cells between the edges would have them.
    fn is_even(&self) -> bool {
        let step = (self.0[self.count() + 1] - self.0[0]) / self.count() as f64;
        let mut centers = self.0[1..=self.count()].iter().zip(0u32..);
        centers.all(|(center, i)| {
            (self.0[0] + (f64::from(i) + 0.5) * step - center).abs() < 0.01 * step.abs()
        })
    }

    fn cells_at(&self, degrees: f64) -> Option<f64> {
        let [low, high] = self.ends();
        if !(low..=high).contains(&degrees) {
            return None;
        }
        let sign = (self.0[self.count() + 1] - self.0[0]).signum();
        let passed = self.0.partition_point(|knot| sign * knot <= sign * degrees);
        let knot = passed.clamp(1, self.count() + 1) - 1;
        let cells = |knot: usize| (knot as f64 - 0.5).clamp(0.0, self.count() as f64);
        let share = (degrees - self.0[knot]) / (self.0[knot + 1] - self.0[knot]);
        Some(
            cells(knot)
                + (cells(knot + 1) - cells(knot)) * if share > 0.0 { share.min(1.0) } else { 0.0 },
        )
    }
}

impl Footprint {
    pub fn of_lattice(lattice: &Lattice) -> Self {
        let (region, [width, length, _]) = (lattice.region(), lattice.size());
        Self::Rectilinear {
            lon: Axis::even(region.west, region.lon_span(), width),
            lat: Axis::even(region.south, region.lat_span(), length),
        }
    }

    pub fn rectilinear(lon: Axis, lat: Axis) -> Result<Self, String> {
        match lat.0[1..=lat.count()].iter().find(|lat| lat.abs() > 90.001) {
            Some(lat) => Err(format!("it has a latitude of {lat}, which is beyond the pole")),
            None => Ok(Self::Rectilinear { lon, lat }),
        }
    }

    /// From the latitude and longitude of each centre, along the first axis and then the second.
    pub fn curvilinear(
        size: [usize; 2],
        places: impl Iterator<Item = (f64, f64)>,
    ) -> Result<Self, String> {
        let up = |(lat, lon): (f64, f64)| {
            (lat.abs() <= 90.001 && lon.abs() <= 720.0).then(|| wgs84::up(lat, lon))
        };
        let ups: Option<Vec<DVec3>> = places.map(up).collect();
        let ups = ups.ok_or("some of its latitudes or longitudes are missing or out of range")?;
        if size[0] < 2 || size[1] < 2 || ups.len() != size[0] * size[1] {
            return Err("a projected grid needs at least 2 × 2 cells".to_owned());
        }
        let footprint = Self::Curvilinear { size, ups };
        if footprint.cell_m() < 1e-3 {
            return Err("its latitudes and longitudes are the same in every cell".to_owned());
        }
        Ok(footprint)
    }

    pub fn size(&self) -> [usize; 2] {
        match self {
            Self::Rectilinear { lon, lat } => [lon.count(), lat.count()],
            Self::Curvilinear { size, .. } => *size,
        }
    }

    /// Latitude and longitude of a column's centre.
    pub fn center(&self, [x, y]: [usize; 2]) -> (f64, f64) {
        match self {
            Self::Rectilinear { lon, lat } => (lat.0[y + 1], wrap_degrees(lon.0[x + 1])),
            Self::Curvilinear { size, ups } => place_of(ups[y * size[0] + x]),
        }
    }

    /// The width of a cell in the middle of the grid.
    pub fn cell_m(&self) -> f64 {
        let step_deg = match self {
            Self::Rectilinear { lat, .. } => (lat.ends()[1] - lat.ends()[0]) / lat.count() as f64,
            Self::Curvilinear { size, ups } => {
                let (_, [along_x, along_y]) = surface(*size, ups, 0.5 * extent(*size));
                along_x.length().min(along_y.length()).to_degrees()
            }
        };
        step_deg * METRES_PER_DEGREE
    }

    /// The box around the outer edges of the cells.
    pub fn region(&self) -> Region {
        let ([west, east], [south, north]) = match self {
            Self::Rectilinear { lon, lat } => (lon.ends(), lat.ends()),
            Self::Curvilinear { size, ups } => self.outline(*size, ups),
        };
        // Stored longitudes are rounded, so a whole turn may come out a little short.
        let span = if east - west > 359.99 { 360.0 } else { east - west };
        let west = if west < -360.0 || west + span > 360.0 { wrap_degrees(west) } else { west };
        let west = if west + span > 360.0 { west - 360.0 } else { west };
        Region { south: south.max(-90.0), north: north.min(90.0), west, east: west + span }
    }

    fn outline(&self, size: [usize; 2], ups: &[DVec3]) -> ([f64; 2], [f64; 2]) {
        let [width, length] = size;
        let rim = ((0..width).map(|x| [x, 0]))
            .chain((0..length).map(|y| [width, y]))
            .chain((0..width).map(|x| [width - x, length]))
            .chain((0..length).map(|y| [0, length - y]));
        let (mut min, mut max, mut last_lon) = (DVec2::MAX, DVec2::MIN, None);
        for corner in rim {
            let (lat, lon) = place_of(surface(size, ups, extent(corner)).0);
            let lon = last_lon.map_or(lon, |last: f64| last + wrap_degrees(lon - last));
            min = min.min(DVec2::new(lon, lat));
            max = max.max(DVec2::new(lon, lat));
            last_lon = Some(lon);
        }
        let [holds_south, holds_north] = [-90.0, 90.0].map(|lat| self.locate(lat, 0.0, None));
        let lats = [holds_south.map_or(min.y, |_| -90.0), holds_north.map_or(max.y, |_| 90.0)];
        (holds_south.or(holds_north).map_or([min.x, max.x], |_| [-180.0, 180.0]), lats)
    }

    /// A closed line around the cells; empty if they go all round the earth.
    pub fn rim(&self) -> Vec<GeoPosition> {
        const SIDE_POINTS: u32 = 32;
        let (region, corners) = (self.region(), [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y]);
        let place = |point: u32| {
            let [from, to] = [0, 1].map(|end| corners[(point / SIDE_POINTS + end) as usize % 4]);
            let share = from.lerp(to, f64::from(point % SIDE_POINTS) / f64::from(SIDE_POINTS));
            let (lat, lon) = match self {
                Self::Rectilinear { .. } => {
                    Some(region.at(share.x, share.y)).filter(|_| region.lon_span() < 360.0)?
                }
                Self::Curvilinear { size, ups } => {
                    place_of(surface(*size, ups, share * extent(*size)).0)
                }
            };
            Some(GeoPosition::above_ground(lat, wrap_degrees(lon), 0.0))
        };
        (0..=4 * SIDE_POINTS).filter_map(place).collect()
    }

    /// For each axis, whether equal cells across [`Self::region`] are the grid's own.
    pub fn even_axes(&self) -> [bool; 2] {
        let Self::Rectilinear { lon, lat } = self else { return [false; 2] };
        let ([west, east], [south, north]) = (lon.ends(), lat.ends());
        let slack = 0.01 * (north - south) / lat.count() as f64;
        [
            lon.is_even() && east - west < 360.01,
            lat.is_even() && south > -90.0 - slack && north < 90.0 + slack,
        ]
    }

    /// A place in cells; `None` if it is outside. A `hint` nearby makes the search quick.
    pub fn locate(&self, lat: f64, lon: f64, hint: Option<DVec2>) -> Option<DVec2> {
        match self {
            Self::Rectilinear { lon: lon_axis, lat: lat_axis } => {
                let [west, east] = lon_axis.ends();
                let lon = west + (lon - west).rem_euclid(360.0);
                let lon = if east - west > 359.99 { lon.min(east) } else { lon };
                Some(DVec2::new(lon_axis.cells_at(lon)?, lat_axis.cells_at(lat)?))
            }
            Self::Curvilinear { size, ups } => {
                let target = wgs84::up(lat, lon);
                let start = hint.unwrap_or_else(|| roughly_nearest(*size, ups, target));
                invert(*size, ups, target, start)
            }
        }
    }

    /// The column that holds a place.
    pub fn column_at(&self, lat: f64, lon: f64) -> Option<[usize; 2]> {
        let (at, [width, length]) = (self.locate(lat, lon, None)?, self.size());
        Some([(at.x as usize).min(width - 1), (at.y as usize).min(length - 1)])
    }
}

fn extent([x, y]: [usize; 2]) -> DVec2 {
    DVec2::new(x as f64, y as f64)
}

fn place_of(up: DVec3) -> (f64, f64) {
    (up.z.atan2(up.x.hypot(up.y)).to_degrees(), up.y.atan2(up.x).to_degrees())
}

/// The bilinear surface through the centres, continued beyond them, and its two derivatives.
fn surface(size: [usize; 2], ups: &[DVec3], at: DVec2) -> (DVec3, [DVec3; 2]) {
    let corner = (at - 0.5).floor().clamp(DVec2::ZERO, extent(size) - 2.0);
    let (share, first) = (at - 0.5 - corner, corner.y as usize * size[0] + corner.x as usize);
    let [a, b, c, d] = [0, 1, size[0], size[0] + 1].map(|offset| ups[first + offset]);
    let (near, far) = (a.lerp(b, share.x), c.lerp(d, share.x));
    (near.lerp(far, share.y), [(b - a).lerp(d - c, share.y), far - near])
}

fn roughly_nearest(size: [usize; 2], ups: &[DVec3], target: DVec3) -> DVec2 {
    const SIDE: usize = 9;
    let spread = |index: usize, count: usize| (2 * index + 1) * count / (2 * SIDE);
    let columns = (0..SIDE * SIDE).map(|i| [spread(i % SIDE, size[0]), spread(i / SIDE, size[1])]);
    let nearness = |[x, y]: &[usize; 2]| ups[y * size[0] + x].dot(target);
    extent(columns.max_by(|a, b| nearness(a).total_cmp(&nearness(b))).unwrap_or_default()) + 0.5
}

/// Newton's method, in the plane that touches the earth at the target.
fn invert(size: [usize; 2], ups: &[DVec3], target: DVec3, mut at: DVec2) -> Option<DVec2> {
    let (first, second) = target.any_orthonormal_pair();
    let flat = |vector: DVec3| DVec2::new(vector.dot(first), vector.dot(second));
    for _ in 0..24 {
        let (point, [along_x, along_y]) = surface(size, ups, at);
        let step = DMat2::from_cols(flat(along_x), flat(along_y)).inverse() * flat(point);
        // Held near the grid, where its continuation means something.
        let next = (at - step).clamp(DVec2::splat(-2.0), extent(size) + 2.0);
        if !step.is_finite() || point.dot(target) < 0.0 {
            return None;
        } else if next.distance(at) < 1e-4 {
            return (next == next.clamp(DVec2::ZERO, extent(size))).then_some(next);
        }
        at = next;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_center_of_a_grid_around_the_pole_is_found_again() {
        let places = (0..40 * 30).map(|index: u32| {
            let (x, y) = (f64::from(index % 40) - 17.3, f64::from(index / 40) - 11.0);
            (90.0 - 2.0 * (0.03 * x.hypot(y)).atan().to_degrees(), y.atan2(x).to_degrees())
        });
        let footprint = Footprint::curvilinear([40, 30], places).unwrap();
        for column in (0..40 * 30).map(|index| [index % 40, index / 40]) {
            let (lat, lon) = footprint.center(column);
            assert_eq!(footprint.column_at(lat, lon), Some(column));
        }
        assert_eq!((footprint.region().north, footprint.region().lon_span()), (90.0, 360.0));
        assert_eq!(footprint.column_at(-20.0, 0.0), None);
    }

    #[test]
    fn falling_latitudes_and_longitudes_that_jump_are_followed() {
        let lon = Axis::new(vec![178.0, 179.0, -180.0, -179.0], None).unwrap();
        let lat = Axis::new(vec![10.0, 8.0, 2.0], None).unwrap();
        let footprint = Footprint::rectilinear(lon, lat).unwrap();
        assert_eq!(
            footprint.region(),
            Region { south: -1.0, north: 11.0, west: 177.5, east: 181.5 }
        );
        assert_eq!(footprint.column_at(5.1, -179.4), Some([3, 1]));
        assert_eq!(footprint.column_at(4.9, 179.6), Some([2, 2]));
        assert_eq!(footprint.even_axes(), [true, false]);
    }
}
