//! From cameras on the globe to transforms, in `f64`.

use bevy::camera::ScalingMode;
use bevy::math::{DQuat, DVec3};
use bevy::prelude::*;

use super::{FlyCamera, GlobeCamera, Ground, VerticalExaggeration, WorldOrigin};
use crate::field::Mosaic;
use crate::geo::LocalFrame;

/// How near an orbiting eye may come to the drawn ground.
const EYE_CLEARANCE_M: f64 = 2.0;

/// Where an eye is, and how it is turned, in a frame near it.
struct Pose {
    frame: LocalFrame,
    eye: DVec3,
    rotation: DQuat,
}

impl Pose {
    fn orbiting(camera: &GlobeCamera, ground: &Mosaic, exaggeration: f64) -> Self {
        let frame = LocalFrame::at(camera.focus.lat, camera.focus.lon);
        let focus = DVec3::Y * ground.altitude_m(camera.focus) * exaggeration;
        let mut rotation = camera.rotation();
        let mut eye = focus + rotation * DVec3::Z * camera.distance_m;
        let under_eye = frame.to_geo(eye);
        let floor_m = ground.height_m(under_eye.lat, under_eye.lon).unwrap_or(0.0) * exaggeration;
        // The drawn ground is coarser than the true one.
        let lowest_m = floor_m + EYE_CLEARANCE_M + 0.002 * camera.distance_m;
        if under_eye.height_m < lowest_m {
            eye = frame.to_local(under_eye.lat, under_eye.lon, lowest_m);
            let to_eye = (eye - focus).normalize_or(DVec3::Y);
            rotation = DQuat::from_rotation_arc(rotation * DVec3::Z, to_eye) * rotation;
        }
        Self { frame, eye, rotation }
    }

    fn flying(camera: &FlyCamera, ground: &Mosaic, exaggeration: f64) -> Self {
        let eye = DVec3::Y * ground.altitude_m(camera.eye) * exaggeration;
        Self {
            frame: LocalFrame::at(camera.eye.lat, camera.eye.lon),
            eye,
            rotation: camera.rotation(),
        }
    }
}

impl FlyCamera {
    /// Where an orbiting camera's eye is, looking as it does.
    pub fn from_orbit(
        camera: &GlobeCamera,
        ground: &Mosaic,
        exaggeration: VerticalExaggeration,
    ) -> Self {
        // Straight down, the direction of view would not tell the heading.
        let tilted = GlobeCamera { pitch_deg: camera.pitch_deg.min(89.9), ..*camera };
        let Pose { frame, eye, rotation } = Pose::orbiting(&tilted, ground, exaggeration.factor());
        Self::in_frame(&frame, eye, rotation * DVec3::NEG_Z, exaggeration.factor())
    }
}

pub(super) fn place_cameras(
    mut origin: ResMut<WorldOrigin>,
    ground: Res<Ground>,
    exaggeration: Res<VerticalExaggeration>,
    mut cameras: Query<(
        &GlobeCamera,
        Option<&FlyCamera>,
        &Camera,
        &mut Transform,
        &mut Projection,
    )>,
) {
    if let Some((leader, ..)) = cameras.iter().min_by_key(|(_, _, camera, ..)| camera.order) {
        origin.set_if_neq(WorldOrigin::at(leader.focus.lat, leader.focus.lon));
    }
    for (camera, flying, _, mut transform, mut projection) in &mut cameras {
        let pose = match flying {
            Some(flying) => Pose::flying(flying, &ground, exaggeration.factor()),
            None => Pose::orbiting(camera, &ground, exaggeration.factor()),
        };
        let world_from_frame = origin.transform_from(&pose.frame);
        transform.set_if_neq(Transform {
            translation: world_from_frame.transform_point3(pose.eye).as_vec3(),
            rotation: (DQuat::from_mat3(&world_from_frame.matrix3) * pose.rotation).as_quat(),
            scale: Vec3::ONE,
        });
        let near = (1e-4 * camera.distance_m).max(0.1) as f32;
        if matches!(&*projection, Projection::Perspective(lens) if lens.near != near || lens.far < 1e9)
            && let Projection::Perspective(lens) = &mut *projection
        {
            lens.near = near;
            lens.far = 1e9;
            lens.near_clip_plane = Vec4::new(0.0, 0.0, -1.0, -near);
        }
        if let Projection::Orthographic(lens) = &*projection
            && let Some(fitted) = fitted_lens(lens, camera.distance_m as f32)
        {
            *projection = fitted.into();
        }
    }
}

/// An orthographic lens that shows as much around the focus as Bevy's default perspective does, unless
/// it does already. One with a scaling mode of the app's own is left alone.
fn fitted_lens(lens: &OrthographicProjection, distance_m: f32) -> Option<OrthographicProjection> {
    let height = 2.0 * (0.5 * PerspectiveProjection::default().fov).tan();
    // Depth is linear, so a far plane at infinity would leave it no precision.
    let far_m = 8.0 * distance_m + 50_000.0;
    let needs_fitting = match lens.scaling_mode {
        ScalingMode::WindowSize => true,
        ScalingMode::FixedVertical { viewport_height } => {
            viewport_height == height && (lens.scale, lens.far) != (distance_m, far_m)
        }
        _ => false,
    };
    needs_fitting.then(|| OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: height },
        scale: distance_m,
        far: far_m,
        ..lens.clone()
    })
}
