//! Between places on the earth and points in the world.

use bevy::ecs::system::SystemParam;
use bevy::math::{DAffine3, DMat3, DQuat, DVec3};
use bevy::prelude::*;

use super::Ground;
use crate::field::Mosaic;
use crate::geo::{GeoPosition, LocalFrame};

/// Where on the earth the world's origin is. X is east, Y up and Z south there.
///
/// A [`GlobeCamera`](super::GlobeCamera) moves it. An app with its own camera sets it once.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Deref, Reflect)]
#[reflect(opaque)]
#[reflect(Resource, Default, Clone, Debug, PartialEq)]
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
#[reflect(Resource, Default, Clone)]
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

    /// Where an entity is on the earth and how it is turned there, from its place in the hierarchy.
    /// The rotation takes the entity's right, front and top to east, north and up.
    pub(crate) fn locate(
        &self,
        entity: Entity,
        transforms: &WorldTransforms,
    ) -> (GeoPosition, DQuat) {
        let factor = self.exaggeration.factor();
        let world_from_entity = transforms.of(entity, &self.origin, &self.ground, factor);
        let mut position = self.origin.to_geo(world_from_entity.translation);
        position.height_m /= factor;

        let local_from_world =
            LocalFrame::at(position.lat, position.lon).transform_from(&self.origin);
        let axes = local_from_world.matrix3 * world_from_entity.matrix3;
        let east_north_up = |axis: DVec3| DVec3::new(axis.x, -axis.z, axis.y);
        // A parent's scale may stretch, shear or mirror the axes. The front is what must hold.
        let front = east_north_up(-axes.z_axis).normalize_or(DVec3::Y);
        let right =
            front.cross(east_north_up(axes.y_axis)).normalize_or(front.any_orthonormal_vector());
        (position, DQuat::from_mat3(&DMat3::from_cols(right, front, right.cross(front))))
    }

    fn is_changed(&self) -> bool {
        self.origin.is_changed() || self.exaggeration.is_changed() || self.ground.is_changed()
    }
}

/// Composes transforms as Bevy will later in the frame. Unlike `GlobalTransform`, that is not a
/// frame late, and needs no `TransformPlugin`.
#[derive(SystemParam)]
pub(crate) struct WorldTransforms<'w, 's> {
    nodes: Query<
        'w,
        's,
        (Option<&'static Transform>, Option<&'static GeoPosition>, Option<&'static ChildOf>),
    >,
}

impl WorldTransforms<'_, '_> {
    /// Ends the walk up a hierarchy that loops.
    const MAX_DEPTH: usize = 1000;

    pub(super) fn of(
        &self,
        entity: Entity,
        origin: &LocalFrame,
        ground: &Mosaic,
        exaggeration: f64,
    ) -> DAffine3 {
        let node = |entity: Entity| self.nodes.get(entity).ok();
        let lineage = std::iter::successors(node(entity), |(.., parent)| node((*parent)?.parent()));
        lineage.take(Self::MAX_DEPTH).fold(DAffine3::IDENTITY, |below, (transform, position, _)| {
            let transform = transform.copied().unwrap_or_default();
            let translation = position.map_or(transform.translation.as_dvec3(), |at| {
                origin.to_local(at.lat, at.lon, ground.altitude_m(*at) * exaggeration)
            });
            let rotation = DMat3::from_quat(transform.rotation.as_dquat().normalize());
            let axes = rotation * DMat3::from_diagonal(transform.scale.as_dvec3());
            DAffine3::from_mat3_translation(axes, translation) * below
        })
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
