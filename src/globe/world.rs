//! Between places on the earth and points in the world.

use bevy::ecs::system::SystemParam;
use bevy::math::DVec3;
use bevy::prelude::*;

use super::Ground;
use crate::geo::{GeoPosition, LocalFrame};

/// Where on the earth the world's origin is. X is east, Y up and Z south there.
///
/// A [`GlobeCamera`](super::GlobeCamera) moves it. An app with its own camera sets it once.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Deref)]
pub struct WorldOrigin(LocalFrame);

impl WorldOrigin {
    /// The origin at sea level at this place.
    pub fn at(lat: f64, lon: f64) -> Self {
        Self(LocalFrame::at(lat, lon))
    }
}

impl Default for WorldOrigin {
    fn default() -> Self {
        Self::at(0.0, 0.0)
    }
}

/// How many times too tall every height is drawn: terrain, volumes and markers alike.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource)]
pub struct VerticalExaggeration(pub f32);

impl Default for VerticalExaggeration {
    fn default() -> Self {
        Self(1.0)
    }
}

impl VerticalExaggeration {
    /// The least and the most that is drawn.
    pub const LIMITS: std::ops::RangeInclusive<f32> = 0.1..=1000.0;

    /// The factor in use: the setting, held within its limits.
    pub fn factor(self) -> f64 {
        self.0.max(*Self::LIMITS.start()).min(*Self::LIMITS.end()).into()
    }
}

/// Converts between places and world points, allowing for the ground and the exaggeration.
#[derive(SystemParam)]
pub struct Globe<'w> {
    origin: Res<'w, WorldOrigin>,
    exaggeration: Res<'w, VerticalExaggeration>,
    ground: Res<'w, Ground>,
}

impl Globe<'_> {
    /// Where a place is drawn.
    pub fn to_world(&self, position: GeoPosition) -> Vec3 {
        let altitude_m = self.ground.altitude_m(position) * self.exaggeration.factor();
        self.origin.to_local(position.lat, position.lon, altitude_m).as_vec3()
    }

    /// The place that is drawn at a point, with its height above sea level.
    pub fn to_geo(&self, point: Vec3) -> GeoPosition {
        let mut position = self.origin.to_geo(point.as_dvec3());
        position.height_m /= self.exaggeration.factor();
        position
    }

    /// East, north and up at a place, as directions in the world.
    pub fn axes_at(&self, position: GeoPosition) -> [Vec3; 3] {
        let local_axes =
            self.origin.transform_from(&LocalFrame::at(position.lat, position.lon)).matrix3;
        [local_axes.x_axis, -local_axes.z_axis, local_axes.y_axis].map(|axis| axis.as_vec3())
    }

    /// Whether the drawn ground stands between two points.
    pub fn hides(&self, eye: Vec3, point: Vec3) -> bool {
        const STEPS: u32 = 48;
        let (eye, point) = (eye.as_dvec3(), point.as_dvec3());
        let is_buried = |at: DVec3| {
            let place = self.origin.to_geo(at);
            let ground_m = self.ground.height_m(place.lat, place.lon).unwrap_or(0.0);
            // The drawn ground is coarser than the true one, by more the farther away it is.
            place.height_m
                < ground_m * self.exaggeration.factor() - 1e-3 * eye.distance(at).min(1e5)
        };
        // Steps crowd towards the point, which is where the line comes near the ground.
        (1..STEPS)
            .any(|step| is_buried(point.lerp(eye, (f64::from(step) / f64::from(STEPS)).powi(3))))
    }

    /// Where a ray from above meets sea level; `None` if it passes the earth by.
    pub fn sea_level_along(&self, ray: Ray3d) -> Option<GeoPosition> {
        let distance_m =
            self.origin.distance_to_sea_level_m(ray.origin.as_dvec3(), ray.direction.as_dvec3())?;
        Some(self.origin.to_geo(ray.origin.as_dvec3() + ray.direction.as_dvec3() * distance_m))
    }

    /// Where a ray meets the drawn ground; `None` if it passes the earth by.
    pub fn ground_along(&self, ray: Ray3d) -> Option<GeoPosition> {
        let (start, direction) = (ray.origin.as_dvec3(), ray.direction.as_dvec3());
        let at = |distance_m: f64| {
            let place = self.origin.to_geo(start + direction * distance_m);
            let ground_m = self.ground.height_m(place.lat, place.lon).unwrap_or(0.0);
            (place, place.height_m - ground_m * self.exaggeration.factor())
        };
        // Slopes are seldom steep enough for a ridge to fit in a third of the clearance.
        let (mut clear_m, mut buried_m) = (0.0, 0.0);
        while at(buried_m).1 > 0.0 {
            clear_m = buried_m;
            buried_m += (at(clear_m).1 / 3.0).max(0.002 * clear_m).max(0.5);
            if buried_m > 2e8 {
                return None;
            }
        }
        for _ in 0..30 {
            let middle_m = f64::midpoint(clear_m, buried_m);
            if at(middle_m).1 > 0.0 {
                clear_m = middle_m;
            } else {
                buried_m = middle_m;
            }
        }
        let (place, _) = at(clear_m);
        (place.lat + place.lon)
            .is_finite()
            .then_some(GeoPosition::above_ground(place.lat, place.lon, 0.0))
    }

    fn is_changed(&self) -> bool {
        self.origin.is_changed() || self.exaggeration.is_changed() || self.ground.is_changed()
    }
}

pub(super) fn place_entities(
    globe: Globe,
    mut entities: Query<(Ref<GeoPosition>, &mut Transform)>,
) {
    for (position, mut transform) in &mut entities {
        if position.is_changed() || globe.is_changed() {
            transform.translation = globe.to_world(*position);
        }
    }
}
