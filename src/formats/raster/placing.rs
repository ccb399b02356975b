//! From a raster's map coordinates to its place on the earth.

use glam::{DAffine2, DVec2};

use super::crs::{Converter, Crs, Horizontal};
use super::decoded::MapRaster;
use crate::field::Placement;
use crate::geo::{GeoPosition, Region, distance_m};

const ASK: &str =
    "Name its coordinate system with --crs, as in --crs EPSG:32633, or put a .prj file beside it";

pub fn reverse_rows<T>(values: &mut [T], width: usize) {
    values.reverse();
    values.chunks_mut(width).for_each(<[T]>::reverse);
}

/// A raster's lattice on its map.
pub struct MapLattice {
    pub converter: Converter,
    to_map: DAffine2,
    size: [usize; 2],
}

impl MapLattice {
    pub fn of(
        raster: &MapRaster,
        given: Option<&Crs>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let (to_map, size) = (raster.to_map.clone()?, raster.size);
        if !to_map.is_finite() || !to_map.inverse().is_finite() {
            return Err("has cells of no size".to_owned());
        }
        let converter = match (given, &raster.system.horizontal) {
            (Some(given), _) => given.converter()?,
            (None, Some(Ok(system))) => system.converter()?,
            (None, Some(Err(cause))) => return Err(format!("{cause}. {ASK}")),
            (None, None) if is_plainly_degrees(to_map, sides_of(size)) => {
                warnings
                    .push("names no coordinate system, and is taken as degrees on WGS84".into());
                Horizontal::of_code(4326)?.converter()?
            }
            (None, None) => {
                return Err(format!(
                    "has no projection, and its coordinates are not plainly degrees. {ASK}"
                ));
            }
        };
        if converter.has_unknown_shift {
            warnings.push("does not say how its datum lies to WGS84, and may be a few hundred metres off. An EPSG code with --crs settles it".to_owned());
        }
        Ok(Self { converter, to_map, size })
    }

    pub fn is_from_north(&self) -> bool {
        self.to_map.y_axis.y < 0.0
    }

    /// It also turns the rows to run northwards.
    pub fn place<T>(&self, values: &mut [T]) -> Result<Placement, String> {
        if self.is_from_north() {
            reverse_rows(values, self.size[0]);
        }
        self.placement()
    }

    /// Of the rows once they run northwards.
    pub fn placement(&self) -> Result<Placement, String> {
        let Self { converter, size, .. } = self;
        let mut to_map = self.to_map;
        if self.is_from_north() {
            to_map *= DAffine2::from_cols_array(&[1.0, 0.0, 0.0, -1.0, 0.0, sides_of(*size).y]);
        }
        let is_upright = to_map.x_axis.y == 0.0 && to_map.y_axis.x == 0.0 && to_map.x_axis.x > 0.0;
        let placement = if converter.is_geographic() && is_upright {
            geographic(converter, to_map, *size)
        } else {
            projected(converter, to_map, *size)
        };
        placement
            .filter(|placement| placement.region.validate().is_ok())
            .ok_or(format!("lies nowhere on earth by its coordinate system. {ASK}"))
    }
}

fn sides_of(size: [usize; 2]) -> DVec2 {
    DVec2::from(size.map(|count| count as f64))
}

/// A survey in metres from its own corner has small numbers too, but never such small cells.
fn is_plainly_degrees(to_map: DAffine2, sides: DVec2) -> bool {
    let (step, span) = (to_map.x_axis.length(), to_map.transform_vector2(sides).abs());
    is_on_earth(to_map, sides) && (step < 0.2 || span.x >= 359.0)
}

fn geographic(converter: &Converter, to_map: DAffine2, size: [usize; 2]) -> Option<Placement> {
    let sides = sides_of(size);
    let to_degrees = DAffine2::from_scale(DVec2::splat(converter.angle_unit_deg)) * to_map;
    // Over one raster, another datum or prime meridian is all but a plain shift.
    let middle = converter.place(to_map.transform_point2(0.5 * sides));
    let shift = (middle - to_degrees.transform_point2(0.5 * sides)).map(crate::geo::wrap_degrees);
    let first = to_degrees.transform_point2(DVec2::splat(0.5))
        + if shift.length() > 1e-7 { shift } else { DVec2::ZERO };
    let step = DVec2::new(to_degrees.x_axis.x, to_degrees.y_axis.y);
    is_on_earth(to_degrees, sides).then(|| Placement::of_cells(first, step, size))
}

fn is_on_earth(to_map: DAffine2, size: DVec2) -> bool {
    let centers = [DVec2::splat(0.5), size - 0.5].map(|cell| to_map.transform_point2(cell).abs());
    centers.iter().all(|center| center.x <= 360.01 && center.y <= 90.01)
}

fn projected(converter: &Converter, to_map: DAffine2, size: [usize; 2]) -> Option<Placement> {
    const STEPS: u32 = 64;
    let (sides, from_map) = (sides_of(size), to_map.inverse());
    let place = |cell: DVec2| converter.place(to_map.transform_point2(cell));
    let to_cell = |lat, lon| from_map.transform_point2(converter.point(lat, lon)) - 0.5;
    let middle = Some(place(0.5 * sides)).filter(|point| point.is_finite())?;
    let shares = (0..=STEPS)
        .flat_map(|y| (0..=STEPS).map(move |x| DVec2::new(x.into(), y.into()) / f64::from(STEPS)));
    let (mut low, mut high) = (middle, middle);
    for corner in shares.map(|share| place(share * sides)).filter(|point| point.is_finite()) {
        let corner = corner.with_x(middle.x + crate::geo::wrap_degrees(corner.x - middle.x));
        low = low.min(corner);
        high = high.max(corner);
    }
    for pole in [-90.0, 90.0] {
        if (to_cell(pole, 0.0) + 0.5 - 0.5 * sides).abs().cmplt(0.5 * sides).all() {
            low = DVec2::new(-180.0, low.y.min(pole));
            high = DVec2::new(180.0, high.y.max(pole));
        }
    }
    let [here, next] = [middle, place(0.5 * sides + DVec2::Y)]
        .map(|point| GeoPosition::above_sea_level(point.y, point.x, 0.0));
    let spacing_m = Some(distance_m(here, next)).filter(|step_m| *step_m > 1e-3)?;
    let region = Region { south: low.y, north: high.y, west: low.x, east: high.x };
    // Far off its map, a projection gives places that do not lead back.
    let leads_back = to_cell(middle.y, middle.x).distance(0.5 * sides - 0.5) < 0.5;
    leads_back.then(|| Placement::projected(region, size, spacing_m, to_cell))
}
