//! An orbit camera that rolls over the globe.
//!
//! `PanOrbitCamera` turns input into smoothed angles, a radius and a shift of focus. Each frame
//! those are taken over into the `GlobeCamera`, from which the transform is made in `f64`.

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::input::mouse::MouseMotion;
use bevy::math::{DQuat, DVec3};
use bevy::prelude::*;
use bevy::window::CursorMoved;
use bevy_panorbit_camera::{PanOrbitCamera, PanOrbitCameraPlugin, PanOrbitCameraSystemSet};
use serde::{Deserialize, Serialize};

use super::{Activity, FlyCamera, GlobeSystems, fly, placing, wheel};
use crate::geo::wgs84::EQUATORIAL_RADIUS_M;
use crate::geo::{Above, GeoPosition, GreatCircle, LocalFrame, Region, Site, wrap_degrees};
use crate::invalid::{Invalid, Within, require};

const DISTANCES_M: std::ops::RangeInclusive<f64> = 1.0..=1e8;
const PITCHES_DEG: std::ops::RangeInclusive<f64> = -60.0..=90.0;

/// A camera that orbits a place. Drag to turn, drag with the right button to pan, scroll or pinch to zoom.
///
/// The fields follow the pointer, and may be set at any time.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone)]
// Untouched by tone mapping, a volume has the colours of its legend.
#[require(PanOrbitCamera, Followed, wheel::Wheel, Tonemapping::None)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GlobeCamera {
    /// The place in the middle of the picture.
    pub focus: GeoPosition,
    /// From the eye to the focus.
    #[serde(default = "default_distance_m")]
    pub distance_m: f64,
    /// The direction of view, clockwise from north.
    #[serde(default)]
    pub heading_deg: f64,
    /// How far the view points down: 0 is level and 90 is straight down.
    #[serde(default = "default_pitch_deg")]
    pub pitch_deg: f64,
}

fn default_distance_m() -> f64 {
    70_000.0
}

fn default_pitch_deg() -> f64 {
    52.0
}

impl Default for GlobeCamera {
    /// The whole earth.
    fn default() -> Self {
        Self::framing(Region::EARTH)
    }
}

impl GlobeCamera {
    /// Looks north and down at a place from 70 km away.
    pub fn looking_at(focus: GeoPosition) -> Self {
        Self {
            focus,
            distance_m: default_distance_m(),
            heading_deg: 0.0,
            pitch_deg: default_pitch_deg(),
        }
    }

    /// Looks north at a region, or towards the pole that it holds, from far enough to see it all.
    pub fn framing(region: Region) -> Self {
        let holds_one_pole =
            region.lon_span() > 180.0 && (region.north >= 90.0) != (region.south <= -90.0);
        let (width_m, length_m) = match region.size_m() {
            // A cap is a disc, with its span of latitude for a radius.
            (_, radius_m) if holds_one_pole => (2.0 * radius_m, 2.0 * radius_m),
            size_m => size_m,
        };
        // The more of the earth there is, the more it is seen from overhead, and curves away.
        let overhead = (width_m.max(length_m) / (2.0 * EQUATORIAL_RADIUS_M)).min(1.0);
        let flat_m = (1.5 * width_m).max(1.1 * length_m);
        let distance_m =
            (flat_m * (1.0 - 0.8 * overhead).max(0.6)).clamp(10.0, 1.9 * EQUATORIAL_RADIUS_M);
        // The near half looks larger, so the middle of the picture is south of the region's.
        let mut focus = region.center();
        focus.lat -= 0.11 * (1.0 - overhead) * region.lat_span();
        if holds_one_pole {
            let pole = if region.north >= 90.0 { 90.0 } else { -90.0 };
            let short_deg = (0.22 * (1.0 - overhead) * region.lat_span()).min(5.0);
            focus.lat = pole - short_deg.copysign(pole);
        }
        let faces_south = holds_one_pole && focus.lat < 0.0;
        Self {
            distance_m,
            heading_deg: if faces_south { 180.0 } else { 0.0 },
            pitch_deg: default_pitch_deg().lerp(90.0, overhead),
            ..Self::looking_at(focus)
        }
    }

    /// The view a share of the way to another. On a long way it rises, so that both ends stay in sight.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let [from, to] = [self, other].map(|view| Site::new(view.focus.lat, view.focus.lon));
        let (lat, lon) = GreatCircle::new(&from, &to).at(share);
        let height_m = self.focus.height_m.lerp(other.focus.height_m, share);
        let above = if share < 0.5 { self.focus.above } else { other.focus.above };
        let height_m = if above == Above::Ground { height_m.max(0.0) } else { height_m };
        let direct_m = self.distance_m.ln().lerp(other.distance_m.ln(), share).exp();
        let rise_m = (from.distance_m(&to) - self.distance_m.max(other.distance_m)).max(0.0);
        Self {
            focus: GeoPosition { lat, lon: wrap_degrees(lon), height_m, above },
            distance_m: (direct_m + 3.0 * share * (1.0 - share) * rise_m)
                .clamp(*DISTANCES_M.start(), *DISTANCES_M.end()),
            heading_deg: (self.heading_deg
                + share * wrap_degrees(other.heading_deg - self.heading_deg))
            .rem_euclid(360.0),
            pitch_deg: self.pitch_deg.lerp(other.pitch_deg, share),
        }
    }

    /// Checks each value against its limits.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.focus.validate().within("focus")?;
        require("distance_m", self.distance_m, DISTANCES_M)?;
        require("heading_deg", self.heading_deg, -360.0..=360.0)?;
        require("pitch_deg", self.pitch_deg, PITCHES_DEG)
    }

    /// In the frame at the focus.
    pub(super) fn rotation(&self) -> DQuat {
        DQuat::from_rotation_y(-self.heading_deg.to_radians())
            * DQuat::from_rotation_x(-self.pitch_deg.to_radians())
    }
}

/// The camera as the orbit controller last knew it. If the two differ, the app has set it.
#[derive(Component, Default)]
pub(super) struct Followed(pub Option<GlobeCamera>);

/// Input that something else is using, and that cameras therefore leave alone. The inspector sets
/// it; an app with a user interface of its own may do so instead.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputTaken {
    /// The pointer is over a panel, or drags a handle.
    pub pointer: bool,
    /// The pointer is over a handle, which will take a press, but not the wheel.
    pub next_press: bool,
    /// Text is being typed.
    pub keyboard: bool,
}

/// Drives every [`GlobeCamera`]. The one that is drawn first carries the [`WorldOrigin`](super::WorldOrigin) along.
pub struct GlobeCameraPlugin;

impl Plugin for GlobeCameraPlugin {
    fn build(&self, app: &mut App) {
        let systems = (
            (
                super::flight::fly_to,
                lead_controller,
                drag_without_raw_motion,
                wheel::mute_controller,
            )
                .chain()
                .before(PanOrbitCameraSystemSet),
            (wheel::steer, follow_controller, fly::fly, placing::place_cameras)
                .chain()
                .after(PanOrbitCameraSystemSet),
        );
        app.init_resource::<InputTaken>()
            .init_resource::<wheel::Trackpad>()
            .register_type::<wheel::Trackpad>()
            .register_type::<GlobeCamera>()
            .register_type::<super::FlyCamera>()
            .register_type::<super::FlyTo>()
            .configure_sets(PostUpdate, PanOrbitCameraSystemSet.in_set(GlobeSystems::Cameras))
            .add_systems(PostUpdate, systems.in_set(GlobeSystems::Cameras));
        if !app.is_plugin_added::<PanOrbitCameraPlugin>() {
            app.add_plugins(PanOrbitCameraPlugin);
        }
    }
}

fn lead_controller(
    mut commands: Commands,
    mut cameras: Query<(
        Entity,
        &mut GlobeCamera,
        &mut PanOrbitCamera,
        &mut Followed,
        Option<Ref<FlyCamera>>,
    )>,
    taken: Res<InputTaken>,
    buttons: Res<ButtonInput<MouseButton>>,
) {
    let is_taken = taken.pointer || taken.next_press && buttons.get_pressed().len() > 0;
    for (entity, mut camera, mut orbit, mut followed, flying) in &mut cameras {
        let was_set = followed.0 != Some(*camera);
        orbit.enabled = flying.is_none() && !is_taken;
        match flying {
            Some(flying) if was_set && !flying.is_added() => {
                commands.entity(entity).remove::<FlyCamera>();
            }
            None if !was_set => continue,
            _ => {}
        }
        if let Err(invalid) = camera.validate() {
            warn!("GlobeCamera: {invalid}");
            *camera = followed.0.unwrap_or_default();
        }
        followed.0 = Some(*camera);
        (orbit.target_yaw, orbit.target_pitch, orbit.target_radius) = controller_state(&camera);
        orbit.yaw = Some(orbit.target_yaw);
        orbit.pitch = Some(orbit.target_pitch);
        orbit.radius = Some(orbit.target_radius);
        orbit.focus = Vec3::ZERO;
        orbit.target_focus = Vec3::ZERO;
        orbit.zoom_lower_limit = *DISTANCES_M.start() as f32;
        orbit.zoom_upper_limit = Some(*DISTANCES_M.end() as f32);
        orbit.pitch_lower_limit = Some(PITCHES_DEG.start().to_radians() as f32);
    }
}

/// The controller listens to the mouse itself. Tablets, virtual machines and remote desktops only
/// say where the pointer is.
fn drag_without_raw_motion(
    mut cameras: Query<(&GlobeCamera, &Camera, &mut PanOrbitCamera)>,
    mut raw_moves: MessageReader<MouseMotion>,
    mut moves: MessageReader<CursorMoved>,
    buttons: Res<ButtonInput<MouseButton>>,
    mut is_left_to_controller: Local<bool>,
) {
    let has_raw_motion = raw_moves.read().any(|motion| motion.delta != Vec2::ZERO);
    let moved_px: Vec2 = moves.read().filter_map(|motion| motion.delta).sum();
    let is_held = |button| {
        (buttons.pressed(button) || buttons.just_released(button)) && !buttons.just_pressed(button)
    };
    *is_left_to_controller =
        has_raw_motion || *is_left_to_controller && buttons.get_pressed().len() > 0;
    if *is_left_to_controller || moved_px == Vec2::ZERO {
        return;
    }
    for (view, camera, mut orbit) in cameras.iter_mut().filter(|(.., orbit)| orbit.enabled) {
        let share = moved_px / camera.logical_viewport_size().unwrap_or(Vec2::INFINITY);
        if is_held(orbit.button_orbit) {
            turn_by(share, &mut orbit);
        } else if is_held(orbit.button_pan) {
            pan_by(share, view, camera, &mut orbit);
        }
    }
}

/// As a drag does over this share of the view.
pub(super) fn turn_by(share: Vec2, orbit: &mut PanOrbitCamera) {
    orbit.target_yaw -= share.x * std::f32::consts::TAU;
    orbit.target_pitch += share.y * std::f32::consts::PI;
}

/// Moves the ground by this share of the view, to the right and down.
pub(super) fn pan_by(share: Vec2, view: &GlobeCamera, camera: &Camera, orbit: &mut PanOrbitCamera) {
    let lens = camera.clip_from_view();
    // With perspective the view widens with distance.
    let reach = if lens.w_axis.w == 0.0 { view.distance_m as f32 } else { 1.0 };
    let shift = 2.0 * reach * Vec3::new(-share.x / lens.x_axis.x, share.y / lens.y_axis.y, 0.0);
    orbit.target_focus += view.rotation().as_quat() * shift;
}

/// Yaw, pitch and radius.
fn controller_state(camera: &GlobeCamera) -> (f32, f32, f32) {
    (
        -camera.heading_deg.to_radians() as f32,
        camera.pitch_deg.to_radians() as f32,
        camera.distance_m as f32,
    )
}

fn follow_controller(
    activity: Res<Activity>,
    mut cameras: Query<(&mut GlobeCamera, &mut PanOrbitCamera, &mut Followed), Without<FlyCamera>>,
) {
    for (mut camera, mut orbit, mut followed) in &mut cameras {
        // The controller's own snapping is absolute, and never ends an orbit of thousands of kilometres.
        if orbit.radius.is_some_and(|radius| (radius / orbit.target_radius - 1.0).abs() < 1e-3) {
            orbit.radius = Some(orbit.target_radius);
        }
        let (Some(yaw), Some(pitch), Some(radius)) = (orbit.yaw, orbit.pitch, orbit.radius) else {
            continue;
        };
        let mut moved = *camera;
        let before = controller_state(&camera);
        if (yaw - before.0).sin().abs() > 1e-5
            || (yaw - before.0).cos() < 0.0
            || (pitch, radius) != (before.1, before.2)
        {
            moved.heading_deg = (-f64::from(yaw).to_degrees()).rem_euclid(360.0);
            moved.pitch_deg =
                f64::from(pitch).to_degrees().clamp(*PITCHES_DEG.start(), *PITCHES_DEG.end());
            moved.distance_m = radius.into();
        }
        let shift = orbit.focus;
        if shift != Vec3::ZERO {
            moved.focus = panned(&moved, shift.as_dvec3());
            let rest = orbit.target_focus - shift;
            orbit.target_focus = if rest.length() < 1e-4 * radius { Vec3::ZERO } else { rest };
            orbit.focus = Vec3::ZERO;
        }
        if camera.set_if_neq(moved) {
            followed.0 = Some(moved);
            activity.mark_busy();
        }
    }
}

/// The focus after a shift in the plane of the screen, laid along the ground.
fn panned(camera: &GlobeCamera, shift: DVec3) -> GeoPosition {
    let on_screen = camera.rotation().inverse() * shift;
    let forward_m = on_screen.y / camera.pitch_deg.to_radians().sin().max(0.3);
    let along_ground = DQuat::from_rotation_y(-camera.heading_deg.to_radians())
        * DVec3::new(on_screen.x, 0.0, -forward_m);
    let place = LocalFrame::at(camera.focus.lat, camera.focus.lon).to_geo(along_ground);
    // Across a pole the heading would flip.
    GeoPosition { lat: place.lat.clamp(-89.9, 89.9), lon: place.lon, ..camera.focus }
}
