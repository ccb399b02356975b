//! A camera that flies: keys move it, and dragging turns it.

use bevy::math::{DQuat, DVec3};
use bevy::prelude::*;
use bevy::window::CursorMoved;

use super::camera::Followed;
use super::{Activity, GlobeCamera, Ground, InputTaken, VerticalExaggeration};
use crate::geo::{GeoPosition, LocalFrame};

/// How near the eye may come to the drawn ground.
const CLEARANCE_M: f64 = 2.0;
const HIGHEST_M: f64 = 5e7;
const DEGREES_PER_PX: f64 = 0.15;
const HURRY: f64 = 4.0;
/// A slow frame moves the eye no further than this time would.
const LONGEST_FRAME_S: f64 = 0.25;

/// Makes a [`GlobeCamera`] fly. Remove it, or set the `GlobeCamera`, to orbit again.
///
/// W, A, S and D move, E and Q climb and sink, Shift hurries, and dragging looks around.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(GlobeCamera)]
#[non_exhaustive]
pub struct FlyCamera {
    /// Where it is. It is held above the ground.
    pub eye: GeoPosition,
    /// The direction of view, clockwise from north.
    pub heading_deg: f64,
    /// How far the view points down, from -90 to 90.
    pub pitch_deg: f64,
    /// How fast it flies, in its own heights over the ground each second.
    pub speed: f64,
}

/// A kilometre up, looking north.
impl Default for FlyCamera {
    fn default() -> Self {
        Self::new(GeoPosition::above_ground(0.0, 0.0, 1000.0), 0.0, 0.0)
    }
}

impl FlyCamera {
    /// At a place, looking in a direction.
    pub fn new(eye: GeoPosition, heading_deg: f64, pitch_deg: f64) -> Self {
        Self { eye, heading_deg, pitch_deg, speed: 0.8 }
    }

    /// In the frame under the eye.
    pub(super) fn rotation(&self) -> DQuat {
        DQuat::from_rotation_y(-self.heading_deg.to_radians())
            * DQuat::from_rotation_x(-self.pitch_deg.to_radians())
    }

    /// With its eye at `point` in `frame`, still looking along `forward` there.
    pub(super) fn in_frame(
        frame: &LocalFrame,
        point: DVec3,
        forward: DVec3,
        exaggeration: f64,
    ) -> Self {
        let mut eye = frame.to_geo(point);
        let ahead =
            LocalFrame::at(eye.lat, eye.lon).transform_from(frame).transform_vector3(forward);
        eye.height_m /= exaggeration;
        Self::new(
            eye,
            ahead.x.atan2(-ahead.z).to_degrees(),
            -ahead.y.clamp(-1.0, 1.0).asin().to_degrees(),
        )
    }

    /// The orbit that gives the same picture, around a place a little way ahead.
    fn as_orbit(&self, clearance_m: f64, ground: &Ground, exaggeration: f64) -> GlobeCamera {
        let (frame, forward) =
            (LocalFrame::at(self.eye.lat, self.eye.lon), self.rotation() * DVec3::NEG_Z);
        let distance_m = clearance_m / (-forward.y).max(0.3);
        let point = DVec3::Y * ground.altitude_m(self.eye) * exaggeration + forward * distance_m;
        let ahead = Self::in_frame(&frame, point, forward, exaggeration);
        let focus =
            GeoPosition { height_m: ahead.eye.height_m.clamp(-1000.0, 100_000.0), ..ahead.eye };
        GlobeCamera {
            focus,
            distance_m,
            heading_deg: ahead.heading_deg,
            pitch_deg: ahead.pitch_deg.max(-60.0),
        }
    }
}

/// To the right, up and backwards, from the keys that are down.
fn thrust(keys: &ButtonInput<KeyCode>) -> DVec3 {
    use KeyCode::*;
    // In a slow frame, a key may be up again.
    let is_down = |codes: &[KeyCode]| {
        codes.iter().any(|code| keys.pressed(*code) || keys.just_pressed(*code))
    };
    let axis = |less: &[KeyCode], more: &[KeyCode]| {
        f64::from(i8::from(is_down(more)) - i8::from(is_down(less)))
    };
    let pace = match () {
        () if is_down(&[ControlLeft, ControlRight, SuperLeft, SuperRight]) => 0.0,
        () if keys.any_pressed([ShiftLeft, ShiftRight]) => HURRY,
        () => 1.0,
    };
    pace * DVec3::new(
        axis(&[KeyA, ArrowLeft], &[KeyD, ArrowRight]),
        axis(&[KeyQ], &[KeyE]),
        axis(&[KeyW, ArrowUp], &[KeyS, ArrowDown]),
    )
}

pub(super) fn fly(
    mut cameras: Query<(&mut FlyCamera, &mut GlobeCamera, &mut Followed)>,
    keys: Res<ButtonInput<KeyCode>>,
    buttons: Res<ButtonInput<MouseButton>>,
    mut moves: MessageReader<CursorMoved>,
    taken: Res<InputTaken>,
    time: Res<Time<Real>>,
    ground: Res<Ground>,
    exaggeration: Res<VerticalExaggeration>,
    activity: Res<Activity>,
) {
    let dragged_px: Vec2 = moves.read().filter_map(|moved| moved.delta).sum();
    let is_dragging =
        !taken.pointer && buttons.get_pressed().any(|button| !buttons.just_pressed(*button));
    let turn_deg = if is_dragging { DEGREES_PER_PX * dragged_px.as_dvec2() } else { default() };
    let thrust = if taken.keyboard { DVec3::ZERO } else { thrust(&keys) };
    // The time before a key went down was not spent flying.
    let longest_s = if keys.get_just_pressed().len() > 0 { 0.02 } else { LONGEST_FRAME_S };
    let (seconds, factor) = (time.delta_secs_f64().min(longest_s), exaggeration.factor());

    for (mut camera, mut orbit, mut followed) in &mut cameras {
        let mut next = *camera;
        let clearance_m = |eye: GeoPosition| {
            eye.clearance_m(ground.height_m(eye.lat, eye.lon).unwrap_or(0.0)) * factor
        };
        next.heading_deg = (next.heading_deg + turn_deg.x).rem_euclid(360.0);
        next.pitch_deg = (next.pitch_deg + turn_deg.y).clamp(-89.9, 89.9);
        if thrust != DVec3::ZERO {
            let reach_m = next.speed * seconds * clearance_m(next.eye).max(15.0);
            let step = (next.rotation() * thrust.with_y(0.0) + DVec3::Y * thrust.y) * reach_m;
            let point = DVec3::Y * ground.altitude_m(next.eye) * factor + step;
            let frame = LocalFrame::at(next.eye.lat, next.eye.lon);
            let moved = FlyCamera::in_frame(&frame, point, next.rotation() * DVec3::NEG_Z, factor);
            // The pitch is kept, so that level flight follows the earth's curve.
            next.eye = moved.eye;
            next.heading_deg = moved.heading_deg;
            activity.mark_busy();
        }
        let held_m = clearance_m(next.eye).clamp(CLEARANCE_M, HIGHEST_M);
        next.eye.height_m += (held_m - clearance_m(next.eye)) / factor;
        let as_orbit = next.as_orbit(held_m, &ground, factor);
        if let Err(invalid) = as_orbit.validate() {
            warn_once!("FlyCamera: {invalid}");
        } else if camera.set_if_neq(next) | orbit.set_if_neq(as_orbit) {
            followed.0 = Some(as_orbit);
            activity.mark_busy();
        }
    }
}
