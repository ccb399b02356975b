//! How two heightfields compare over the ground that they share.
//!
//! Honest surveys differ too: by trees and buildings, by the geoid, and by what a coarse grid
//! smooths away. The limits here lie beyond all of those.

use crate::field::Heightfield;
use crate::geo::Region;
use crate::geo::wgs84::METRES_PER_DEGREE;

/// Places along each side of the shared box.
const SIDE: usize = 32;
/// Of a file that is read by blocks, only so many samples a side are compared.
const WIDEST_SAMPLES: f64 = 1024.0;
const FEWEST_PLACES: usize = 24;
/// More than the geoid ever lies from the ellipsoid.
const LARGEST_OFFSET_M: f64 = 120.0;
/// More than a forest is high.
const TALLEST_COVER_M: f64 = 60.0;
/// Aspect, slope and shade all lie below this.
const LARGEST_DERIVED_VALUE: f64 = 361.0;

/// Two heightfields, read at the same places. A `side` is 0 or 1, and picks one of them.
pub struct Comparison<'a> {
    fields: [&'a Heightfield; 2],
    /// Latitudes and longitudes.
    places: Vec<(f64, f64)>,
    heights_m: [Vec<f64>; 2],
    /// Of the coarser.
    spacing_m: f64,
    /// Whether the coarser has cells enough there to show the shape of the ground.
    shows_shape: bool,
    correlation: f64,
    /// The median, whichever is higher.
    pub difference_m: f64,
}

impl<'a> Comparison<'a> {
    /// `None` if they share too little land to tell.
    pub fn of(fields: [&'a Heightfield; 2]) -> Option<Self> {
        let mut shared = fields[0].region().intersection(&fields[1].region())?;
        for large in fields.iter().filter(|field| field.store().is_some_and(|all| !all.is_whole()))
        {
            let middle = Region::around(shared.center(), 0.5 * WIDEST_SAMPLES * large.spacing_m());
            shared = shared.intersection(&middle)?;
        }
        let narrowing = shared.center().lat.to_radians().cos();
        let across_m = shared.lat_span().min(shared.lon_span() * narrowing) * METRES_PER_DEGREE;
        let spacings_m = fields.map(Heightfield::spacing_m);
        // Neighbouring tiles share a row or two.
        if across_m < 3.0 * spacings_m[0].min(spacings_m[1]) {
            return None;
        }
        let (mut places, mut heights_m) = (Vec::new(), [Vec::new(), Vec::new()]);
        for index in 0..SIDE * SIDE {
            let [east, north] =
                [index % SIDE, index / SIDE].map(|step| (step as f64 + 0.5) / SIDE as f64);
            let (lat, lon) = shared.at(east, north);
            // The sea says nothing, and coasts differ.
            let on_land =
                |field: &Heightfield| field.height_m(lat, lon).filter(|height_m| *height_m != 0.0);
            if let [Some(first_m), Some(second_m)] = fields.map(on_land) {
                places.push((lat, lon));
                heights_m[0].push(first_m);
                heights_m[1].push(second_m);
            }
        }
        let spacing_m = spacings_m[0].max(spacings_m[1]);
        let share_of_box = places.len() as f64 / (SIDE * SIDE) as f64;
        (places.len() >= FEWEST_PLACES).then(|| Self {
            fields,
            places,
            spacing_m,
            shows_shape: across_m * share_of_box.sqrt() >= 8.0 * spacing_m,
            correlation: correlation(&heights_m[0], &heights_m[1]),
            difference_m: median(
                heights_m[0].iter().zip(&heights_m[1]).map(|(a, b)| (a - b).abs()),
            ),
            heights_m,
        })
    }

    fn differences_m(&self) -> impl Iterator<Item = f64> {
        self.heights_m[0].iter().zip(&self.heights_m[1]).map(|(a, b)| a - b)
    }

    /// How far a peak or a gorge may lie from the mean of a cell of the coarser.
    fn smoothing_m(&self) -> f64 {
        (0.5 * self.spacing_m).min(20.0 * self.spacing_m.sqrt())
    }

    /// A surface model meets its terrain model wherever the ground is open.
    fn touch(&self, within_m: f64) -> bool {
        10 * self.differences_m().filter(|gap_m| gap_m.abs() < within_m).count()
            >= self.places.len()
    }

    pub fn median_m(&self, side: usize) -> f64 {
        median(self.heights_m[side].iter().copied())
    }

    pub fn are_far_apart(&self) -> bool {
        self.difference_m > LARGEST_OFFSET_M + self.smoothing_m()
    }

    pub fn have_other_shapes(&self) -> bool {
        self.shows_shape && self.correlation < 0.5
    }

    /// Whether their shapes differ by more than what stands on the ground explains.
    pub fn are_unrelated(&self) -> bool {
        let offset_m = median(self.differences_m());
        let scatter_m = median(self.differences_m().map(|gap_m| (gap_m - offset_m).abs()));
        self.have_other_shapes()
            && scatter_m > 0.5 * TALLEST_COVER_M + 0.1 * self.smoothing_m()
            && !self.touch(2.0)
    }

    /// Whether they differ at all, which is enough if a name says that one is not elevation.
    pub fn differ(&self) -> bool {
        match self.shows_shape {
            true => self.correlation < 0.9 && self.difference_m > 1.0 || self.are_far_apart(),
            false => self.difference_m > 2.0 + self.smoothing_m(),
        }
    }

    /// The side that is a multiple of the other, as with a wrong unit, and the factor.
    pub fn multiple(&self) -> Option<(usize, f64)> {
        let side = usize::from(self.median_m(1).abs() > self.median_m(0).abs());
        let (large, small) = (&self.heights_m[side], &self.heights_m[1 - side]);
        let pairs = || large.iter().zip(small);
        let factor = median(pairs().map(|(large, small)| large / small));
        let rest_m = median(pairs().map(|(large, small)| (large - factor * small).abs()));
        // A unit stretches the relief too, and an offset does not.
        let is_telling = if self.shows_shape && self.correlation > 0.9 {
            (deviation(large) / deviation(small) / factor - 1.0).abs() < 0.3
        } else {
            self.difference_m > TALLEST_COVER_M + self.smoothing_m()
        };
        (is_telling && factor > 1.8 && rest_m < 0.2 * self.difference_m).then_some((side, factor))
    }

    /// Whether a side's values, as its file has them, could be degrees, per cent or shades.
    pub fn has_small_values(&self, side: usize) -> bool {
        let limit_m = LARGEST_DERIVED_VALUE * self.fields[side].settled_origin().unit_m;
        let large = self.heights_m[side].iter().filter(|height_m| height_m.abs() > limit_m);
        20 * large.count() <= self.places.len()
    }

    /// The side that follows the other's slopes and not its heights, as aspect, slope and shade do.
    pub fn derived_side(&self) -> Option<usize> {
        if !self.shows_shape || self.correlation > 0.97 || self.touch(0.3) {
            return None;
        }
        let fits = [0, 1]
            .map(|side| if self.has_small_values(side) { self.fit_to_slopes(side) } else { 0.0 });
        let side = usize::from(fits[1] > fits[0]);
        (fits[side] > self.correlation.abs().max(0.65)).then_some(side)
    }

    /// The best correlation of a side's values with any measure of the other's slopes.
    fn fit_to_slopes(&self, side: usize) -> f64 {
        let (mut values, mut measures) = (Vec::new(), <[Vec<f64>; 7]>::default());
        for (place, value) in self.places.iter().zip(&self.heights_m[side]) {
            if let Some(here) = slope_measures(self.fields[1 - side], *place, self.spacing_m) {
                values.push(*value);
                measures.iter_mut().zip(here).for_each(|(all, measure)| all.push(measure));
            }
        }
        let fits = measures.iter().map(|measure| correlation(&values, measure).abs());
        if values.len() < FEWEST_PLACES { 0.0 } else { fits.fold(0.0, f64::max) }
    }
}

/// Steepness, aspect, curvature, and the light from four directions.
fn slope_measures(field: &Heightfield, (lat, lon): (f64, f64), step_m: f64) -> Option<[f64; 7]> {
    let lat_step = step_m / METRES_PER_DEGREE;
    let lon_step = lat_step / lat.to_radians().cos();
    let at = |east: f64, north: f64| field.height_m(lat + north * lat_step, lon + east * lon_step);
    let [east, west, north, south] = [at(1.0, 0.0)?, at(-1.0, 0.0)?, at(0.0, 1.0)?, at(0.0, -1.0)?];
    let (x, y) = (east - west, north - south);
    let aspect = (-x).atan2(-y).rem_euclid(std::f64::consts::TAU);
    let curvature = east + west + north + south - 4.0 * at(0.0, 0.0)?;
    Some([x.hypot(y), aspect, curvature, x, y, x + y, x - y])
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let (mean_a, mean_b) = (mean(a), mean(b));
    a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>() / a.len() as f64
}

fn deviation(values: &[f64]) -> f64 {
    covariance(values, values).sqrt()
}

/// 0 if either is level.
fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let spread = deviation(a) * deviation(b);
    if spread > 1e-9 { covariance(a, b) / spread } else { 0.0 }
}
