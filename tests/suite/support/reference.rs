//! A slow ray caster in `f64` that defines what the shader must draw.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_tropo::color::Scale;
use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;

/// Steps across the nearest thing that a volume has to a cell.
const STEPS_PER_CELL: f64 = 5.0;

/// Its transfer function gives a range and an extinction.
#[derive(Clone)]
pub struct Medium {
    pub grid: Grid,
    pub transfer: TransferFunction,
}

pub struct Air {
    pub media: Vec<Medium>,
    pub origin: WorldOrigin,
    pub ground: Mosaic,
    pub clip: ClipBox,
    pub exaggeration: f64,
}

impl Medium {
    /// Colour, and extinction per metre.
    fn at(&self, place: GeoPosition, ground: &Mosaic) -> Option<(Vec3, f64)> {
        let (lattice, size) = (self.grid.lattice(), self.grid.lattice().size());
        let (region, levels) = (lattice.region(), lattice.levels());
        let height_m = match levels.above() {
            Above::Ground => place.height_m - ground.height_m(place.lat, place.lon).unwrap_or(0.0),
            _ => place.height_m,
        };
        if !region.contains(place.lat, place.lon) || levels.nearest(height_m).is_none() {
            return None;
        }
        let centers_m = levels.centers_m();
        let level = match centers_m.partition_point(|center_m| *center_m <= height_m) {
            0 => 0.0,
            above if above == centers_m.len() => above as f64 - 1.0,
            above => {
                let [low_m, high_m] = [centers_m[above - 1], centers_m[above]];
                (above - 1) as f64 + (height_m - low_m) / (high_m - low_m)
            }
        };
        let at = [
            (place.lon - region.west).rem_euclid(360.0) / region.lon_span() * size[0] as f64 - 0.5,
            (place.lat - region.south) / region.lat_span() * size[1] as f64 - 0.5,
            level,
        ];
        let (scale, range) = (self.transfer.scale, self.transfer.range.unwrap());
        let (mut sum, mut weights) = (0.0, 0.0);
        for corner in 0..8 {
            let mut weight = 1.0;
            let cell = std::array::from_fn(|axis| {
                let (share, side) = (at[axis] - at[axis].floor(), corner >> axis & 1);
                weight *= if side == 1 { share } else { 1.0 - share };
                (at[axis].floor() + f64::from(side)).clamp(0.0, size[axis] as f64 - 1.0) as usize
            });
            if let Some(value) = self.grid.value(cell) {
                let value = if scale == Scale::Linear { value } else { value.max(range.0) };
                sum += weight * f64::from(scale.share_of(range, value));
                weights += weight;
            }
        }
        let color = (weights >= 0.5).then(|| self.transfer.sample((sum / weights) as f32))?;
        let per_m = f64::from(color.alpha * self.transfer.extinction_per_km.unwrap()) / 1000.0;
        Some((color.to_vec3(), per_m))
    }

    /// Drawn metres to a step across, and to a step up.
    fn steps_m(&self, exaggeration: f64) -> [f64; 2] {
        let (lattice, levels) = (self.grid.lattice(), self.grid.lattice().levels());
        let across_m = lattice.region().lat_span() * 111e3 / lattice.size()[1] as f64;
        let gaps_m = levels.centers_m().windows(2).map(|pair| pair[1] - pair[0]);
        let thinnest_m = gaps_m.fold((levels.top_m() - levels.bottom_m()) / 8.0, f64::min);
        [across_m, thinnest_m * exaggeration].map(|cell_m| cell_m / STEPS_PER_CELL)
    }
}

impl Air {
    fn place(&self, point: DVec3) -> GeoPosition {
        let mut place = self.origin.to_geo(point);
        place.height_m /= self.exaggeration;
        place
    }

    fn is_clipped(&self, place: GeoPosition) -> bool {
        self.clip.region.is_some_and(|region| !region.contains(place.lat, place.lon))
            || self.clip.bottom_m.is_some_and(|bottom_m| place.height_m < bottom_m)
            || self.clip.top_m.is_some_and(|top_m| place.height_m > top_m)
    }

    /// The light gathered along a ray, and the share of what lies behind that gets through.
    pub fn cast(&self, ray: Ray3d, length_m: f64) -> (Vec3, f32) {
        let (start, direction) = (ray.origin.as_dvec3(), ray.direction.as_dvec3());
        let steps_m = self.media.iter().map(|medium| medium.steps_m(self.exaggeration));
        let [across_m, up_m] = steps_m.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]).unwrap();
        let tops_m = self.media.iter().map(|medium| medium.grid.lattice().levels().top_m());
        let ceiling_m = tops_m.fold(0.0, f64::max) + 2000.0;

        let (mut light, mut transmittance) = (Vec3::ZERO, 1.0);
        let (mut done_m, mut slope) = (0.0, 1.0f64);
        let mut before = self.place(start);
        while done_m < length_m {
            let clear_m = (before.height_m - ceiling_m).max(-before.height_m) * self.exaggeration;
            let step_m = across_m.min(up_m / slope.max(0.02)).max(clear_m).min(length_m - done_m);
            let place = self.place(start + direction * (done_m + 0.5 * step_m));
            let after = self.place(start + direction * (done_m + step_m));
            let rise_m = after.height_m - before.height_m;
            slope = (rise_m * self.exaggeration / step_m).abs().min(1.0);
            let media = self.media.iter().filter(|_| !self.is_clipped(place));
            let (glow, per_m) = media
                .filter_map(|medium| medium.at(place, &self.ground))
                .fold((Vec3::ZERO, 0.0), |(glow, sum), (color, per_m)| {
                    (glow + color * per_m as f32, sum + per_m)
                });
            if per_m > 1e-20 {
                let absorbed =
                    transmittance * (1.0 - (-per_m * step_m / self.exaggeration).exp()) as f32;
                light += absorbed * glow / per_m as f32;
                transmittance -= absorbed;
            }
            before = after;
            done_m += step_m;
        }
        (light, transmittance)
    }
}
