//! Narrows each volume to what a camera inside it needs.

use bevy::ecs::entity::EntityHashMap;
use bevy::math::{DAffine3, DMat3, DMat4, DVec2, DVec3, DVec4};
use bevy::prelude::*;

use super::RayCasting;
use super::bounds::{Bounds, ProxyBounds};
use super::proxy::{TextureFeed, VolumeProxy};
use crate::geo::wgs84::{METRES_PER_DEGREE, POLAR_RADIUS_M};
use crate::geo::{GeoPosition, LocalFrame};
use crate::globe::{VerticalExaggeration, WorldOrigin};
use crate::loading::Preloading;

/// How a volume is narrowed for a camera that is inside it. From outside, nothing is cut.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, serde::Serialize, serde::Deserialize,
)]
#[non_exhaustive]
pub enum ViewpointClip {
    /// To the box of cells that the view touches. Nothing visible is lost.
    #[default]
    Frustum,
    /// To the cells ahead along the grid axis nearest to the direction of view. This opens a clean
    /// face in front of the viewer, and also cuts what would be seen to the side.
    Axis,
    /// Not at all.
    Off,
}

/// The part of a volume that a camera draws, in cells: from `min` up to but not including `max`.
///
/// It is sent as a uniform, so walking through a plume uploads nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Reflect)]
pub struct ClipExtent {
    /// East, north and up.
    pub min: UVec3,
    /// East, north and up.
    pub max: UVec3,
}

/// On each volume: its extent for each active 3D camera, recomputed every frame.
#[derive(Component, Clone, Debug, Default, PartialEq)]
pub struct ClipExtents(EntityHashMap<ClipExtent>);

impl ClipExtents {
    /// The extent for a camera.
    pub fn of(&self, camera: Entity) -> Option<ClipExtent> {
        self.0.get(&camera).copied()
    }
}

pub(super) fn fit_extents(
    mut volumes: Query<(&VolumeProxy, &ProxyBounds, &mut ClipExtents)>,
    cameras: Query<((Entity, &Camera, &GlobalTransform), Has<Preloading>), With<Camera3d>>,
    origin: Res<WorldOrigin>,
    exaggeration: Res<VerticalExaggeration>,
    quality: Res<RayCasting>,
) {
    for (proxy, bounds, mut extents) in &mut volumes {
        let extent = |(entity, camera, transform): (Entity, &Camera, &GlobalTransform)| {
            let whole = ClipExtent { min: UVec3::ZERO, max: proxy.feed.cells() };
            let narrowed = bounds.0.as_ref().and_then(|bounds| {
                let local_from_view =
                    bounds.frame.transform_from(&origin) * transform.affine().as_daffine3();
                let viewpoint = Viewpoint {
                    feed: &proxy.feed,
                    bounds,
                    local_from_view,
                    exaggeration: exaggeration.factor(),
                };
                let eye = viewpoint.cell_inside()?;
                match quality.viewpoint_clip {
                    ViewpointClip::Frustum => viewpoint.touched(camera.clip_from_view().as_dmat4()),
                    ViewpointClip::Axis => Some(viewpoint.ahead(eye, whole)),
                    ViewpointClip::Off => None,
                }
            });
            (entity, narrowed.unwrap_or(whole))
        };
        let active = cameras
            .iter()
            .filter(|((_, camera, _), is_preloading)| camera.is_active || *is_preloading);
        extents.set_if_neq(ClipExtents(active.map(|(camera, _)| extent(camera)).collect()));
    }
}

struct Viewpoint<'a> {
    feed: &'a TextureFeed,
    bounds: &'a Bounds,
    local_from_view: DAffine3,
    exaggeration: f64,
}

impl Viewpoint<'_> {
    /// Its place with its true height, and its cells east and north.
    fn locate(&self, point: DVec3) -> (GeoPosition, DVec2) {
        let (mut place, region) = (self.bounds.frame.to_geo(point), self.feed.lattice.region());
        place.height_m /= self.exaggeration;
        let degrees =
            DVec2::new(region.unwrap_lon(place.lon) - region.west, place.lat - region.south);
        (
            place,
            degrees / DVec2::new(region.lon_span(), region.lat_span())
                * self.feed.cells().xy().as_dvec2(),
        )
    }

    /// The eye in cells, if it is inside.
    fn cell_inside(&self) -> Option<DVec3> {
        let ((place, column), levels) =
            (self.locate(self.local_from_view.translation), self.feed.lattice.levels());
        let height_m = place.height_m
            - self
                .feed
                .floor
                .as_ref()
                .map_or(0.0, |floor| floor.at(column / self.feed.cells().xy().as_dvec2()));
        let is_inside = self.feed.lattice.region().contains(place.lat, place.lon)
            && (levels.bottom_m()..levels.top_m()).contains(&height_m);
        is_inside.then(|| column.extend(levels.level_at(height_m)))
    }

    fn ahead(&self, eye: DVec3, mut extent: ClipExtent) -> ClipExtent {
        let (place, _) = self.locate(self.local_from_view.translation);
        let at_eye = LocalFrame::at(place.lat, place.lon).transform_from(&self.bounds.frame);
        let forward = (at_eye * self.local_from_view).transform_vector3(DVec3::NEG_Z);
        let forward = DVec3::new(forward.x, -forward.z, forward.y);
        let axis = forward.abs().max_position();
        if forward[axis] < 0.0 {
            extent.max[axis] = (eye[axis] - 0.01).floor() as u32;
        } else {
            extent.min[axis] = ((eye[axis] + 1.0).floor() as u32).min(extent.max[axis]);
        }
        extent
    }

    /// `None` where the volume curves too much for its corners to tell.
    fn touched(&self, clip_from_view: DMat4) -> Option<ClipExtent> {
        let region = self.feed.lattice.region();
        let poleward_deg = region.south.abs().max(region.north.abs());
        if region.lon_span().max(region.lat_span()) > 60.0 || poleward_deg > 80.0 {
            return None;
        }
        let corners = self.corners(clip_from_view * DMat4::from(self.local_from_view.inverse()));
        let ends = |points: &mut dyn Iterator<Item = DVec3>| {
            points.fold((DVec3::MAX, DVec3::MIN), |(min, max), point| {
                (min.min(point), max.max(point))
            })
        };
        let (near, far) = ends(&mut corners.iter().copied());
        let mut located = corners
            .iter()
            .map(|corner| self.locate(*corner))
            .map(|(place, column)| column.extend(place.height_m));
        let (min, max) = ends(&mut located);

        // Between its corners, a straight edge `L` long strays by up to `L² / 8R` in height, and by
        // more in latitude towards the poles. Longitude only rises or falls along it.
        let sag_m = near.distance_squared(far) / (8.0 * POLAR_RADIUS_M);
        let cell_m = region.lat_span() * METRES_PER_DEGREE / f64::from(self.feed.cells().y);
        let margin =
            DVec2::new(0.05, 0.05 + 2.0 * sag_m * (1.0 + poleward_deg.to_radians().tan()) / cell_m);
        let [lowest_floor_m, highest_floor_m] = self.feed.floor_range_m();
        let level = |height_m: f64| self.feed.lattice.levels().level_at(height_m);
        let min = (min.xy() - margin)
            .extend(level(min.z - 1.1 * sag_m / self.exaggeration - highest_floor_m) - 0.05);
        let max = (max.xy() + margin).extend(level(max.z - lowest_floor_m) + 0.05);
        let [min, max] =
            [min.floor(), max.ceil()].map(|bound| bound.as_uvec3().min(self.feed.cells()));
        (!corners.is_empty()).then_some(ClipExtent { min, max })
    }

    /// Of what the sides of the frustum leave of the volume's box.
    fn corners(&self, clip_from_local: DMat4) -> Vec<DVec3> {
        let [x, y, w] = [0, 1, 3].map(|row| clip_from_local.row(row));
        let mut planes: Vec<DVec4> =
            [w + x, w - x, w + y, w - y].map(|plane| plane / plane.xyz().length()).into();
        for axis in DVec3::AXES {
            planes.extend([
                axis.extend(-axis.dot(self.bounds.min)),
                (-axis).extend(axis.dot(self.bounds.max)),
            ]);
        }
        let slack_m = 1e-6 * self.bounds.min.distance(self.bounds.max);
        let triples = (0..planes.len())
            .flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
        let meeting = |triple: [usize; 3]| {
            let [a, b, c] = triple.map(|index| planes[index]);
            let normals = DMat3::from_cols(a.xyz(), b.xyz(), c.xyz()).transpose();
            (normals.determinant().abs() > 1e-9)
                .then(|| normals.inverse() * -DVec3::new(a.w, b.w, c.w))
        };
        let is_inside =
            |point: &DVec3| planes.iter().all(|plane| plane.dot(point.extend(1.0)) > -slack_m);
        triples.filter_map(meeting).filter(is_inside).collect()
    }
}
