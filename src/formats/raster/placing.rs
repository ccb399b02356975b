//! From a raster's map coordinates to its place on the earth.

use glam::{DAffine2, DVec2};

use super::Source;
use super::crs::{Converter, Crs};
use crate::field::{Heightfield, MapPicture, Placement};
use crate::geo::{GeoPosition, Region, distance_m};

const ASK: &str =
    "Name its coordinate system with --crs, as in --crs EPSG:32633, or put a .prj file beside it";

pub fn reverse_rows<T>(values: &mut [T], width: usize) {
    values.reverse();
    values.chunks_mut(width).for_each(<[T]>::reverse);
}

impl Source<'_> {
    /// `to_map` takes columns and rows, from the outer corner of the first value, to coordinates
    /// in `system`.
    pub(super) fn heightfield(
        &mut self,
        system: Option<String>,
        to_map: DAffine2,
        size: [usize; 2],
        mut heights_m: Vec<f32>,
    ) -> Result<Heightfield, String> {
        let placement = self.place(system, to_map, size, &mut heights_m)?;
        Heightfield::surveyed(placement, heights_m).map_err(|invalid| format!("its {invalid}"))
    }

    pub(super) fn picture(
        &mut self,
        system: Option<String>,
        to_map: DAffine2,
        size: [usize; 2],
        mut pixels: Vec<[u8; 4]>,
    ) -> Result<MapPicture, String> {
        Ok(MapPicture::placed(self.place(system, to_map, size, &mut pixels)?, pixels))
    }

    /// Its six numbers lead to the centre of a pixel.
    pub(super) fn world_file(&self, endings: &[&str]) -> Result<DAffine2, String> {
        let text = endings.iter().find_map(|own| (self.beside)(own));
        let text = text.ok_or(format!(
            "does not say where it lies. Put a world file, .{}, beside it",
            endings[0]
        ))?;
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().map(|own| own.replace(',', ".").parse().ok()).collect();
        let numbers = numbers
            .and_then(|own| own.try_into().ok())
            .ok_or("has a world file that is not six numbers")?;
        Ok(DAffine2::from_cols_array(&numbers) * DAffine2::from_translation(DVec2::splat(-0.5)))
    }

    fn converter(
        &mut self,
        system: Option<String>,
        to_map: DAffine2,
        size: DVec2,
    ) -> Result<Converter, String> {
        if let Some(given) = self.given {
            return given.converter();
        } else if let Some(text) = system.or_else(|| (self.beside)("prj")) {
            return text
                .parse::<Crs>()
                .and_then(|own| own.converter())
                .map_err(|cause| format!("{cause}. {ASK}"));
        }
        // A survey in metres from its own corner has small numbers too, but never such small cells.
        let (step, span) = (to_map.x_axis.length(), to_map.transform_vector2(size).abs());
        if !is_on_earth(to_map, size) || step >= 0.2 && span.x < 359.0 {
            return Err(format!(
                "has no projection, and its coordinates are not plainly degrees. {ASK}"
            ));
        }
        self.warnings
            .push("names no coordinate system, and is taken as degrees on WGS84".to_owned());
        "EPSG:4326".parse::<Crs>()?.converter()
    }

    /// It also turns the rows to run northwards.
    fn place<T>(
        &mut self,
        system: Option<String>,
        mut to_map: DAffine2,
        size: [usize; 2],
        values: &mut [T],
    ) -> Result<Placement, String> {
        if !to_map.is_finite() || !to_map.inverse().is_finite() || values.len() != size[0] * size[1]
        {
            return Err("has cells of no size, or not as many as it says".to_owned());
        }
        let sides = DVec2::from(size.map(|count| count as f64));
        let converter = self.converter(system, to_map, sides)?;
        if converter.has_unknown_shift {
            self.warnings.push("does not say how its datum lies to WGS84, and may be a few hundred metres off. An EPSG code with --crs settles it".to_owned());
        }
        if to_map.y_axis.y < 0.0 {
            reverse_rows(values, size[0]);
            to_map *= DAffine2::from_cols_array(&[1.0, 0.0, 0.0, -1.0, 0.0, sides.y]);
        }
        let is_upright = to_map.x_axis.y == 0.0 && to_map.y_axis.x == 0.0 && to_map.x_axis.x > 0.0;
        let placement = if converter.is_geographic() && is_upright {
            // Over one raster, another datum is all but a plain shift.
            let middle = to_map.transform_point2(0.5 * sides);
            let shift = (converter.place(middle) - middle).map(crate::geo::wrap_degrees);
            let first = to_map.transform_point2(DVec2::splat(0.5))
                + if shift.length() > 1e-7 { shift } else { DVec2::ZERO };
            is_on_earth(to_map, sides).then(|| {
                Placement::of_cells(first, DVec2::new(to_map.x_axis.x, to_map.y_axis.y), size)
            })
        } else {
            projected(&converter, to_map, size)
        };
        placement
            .filter(|own| own.region.validate().is_ok())
            .ok_or(format!("lies nowhere on earth by its coordinate system. {ASK}"))
    }
}

fn is_on_earth(to_map: DAffine2, size: DVec2) -> bool {
    let centers = [DVec2::splat(0.5), size - 0.5].map(|own| to_map.transform_point2(own).abs());
    centers.iter().all(|own| own.x <= 360.01 && own.y <= 90.01)
}

fn projected(converter: &Converter, to_map: DAffine2, size: [usize; 2]) -> Option<Placement> {
    const STEPS: u32 = 64;
    let (sides, from_map) = (DVec2::from(size.map(|count| count as f64)), to_map.inverse());
    let place = |cell: DVec2| converter.place(to_map.transform_point2(cell));
    let to_cell = |lat, lon| from_map.transform_point2(converter.point(lat, lon)) - 0.5;
    let middle = Some(place(0.5 * sides)).filter(|own| own.is_finite())?;
    let shares = (0..=STEPS)
        .flat_map(|y| (0..=STEPS).map(move |x| DVec2::new(x.into(), y.into()) / f64::from(STEPS)));
    let (mut low, mut high) = (middle, middle);
    for own in shares.map(|share| place(share * sides)).filter(|own| own.is_finite()) {
        let own = own.with_x(middle.x + crate::geo::wrap_degrees(own.x - middle.x));
        (low, high) = (low.min(own), high.max(own));
    }
    for pole in [-90.0, 90.0] {
        if (to_cell(pole, 0.0) + 0.5 - 0.5 * sides).abs().cmplt(0.5 * sides).all() {
            (low, high) =
                (DVec2::new(-180.0, low.y.min(pole)), DVec2::new(180.0, high.y.max(pole)));
        }
    }
    let [here, next] = [middle, place(0.5 * sides + DVec2::Y)]
        .map(|own| GeoPosition::above_sea_level(own.y, own.x, 0.0));
    let spacing_m = Some(distance_m(here, next)).filter(|own| *own > 1e-3)?;
    let region = Region { south: low.y, north: high.y, west: low.x, east: high.x };
    // Far off its map, a projection gives places that do not lead back.
    let leads_back = to_cell(middle.y, middle.x).distance(0.5 * sides - 0.5) < 0.5;
    leads_back.then(|| Placement::projected(region, size, spacing_m, to_cell))
}
