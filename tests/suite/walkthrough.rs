//! Flying through a volume.

use bevy::prelude::*;
use bevy_tropo::globe::Activity;
use bevy_tropo::prelude::*;
use bevy_tropo::volume::{ClipExtent, ClipExtents, RayCasting, ViewpointClip};

use crate::support::between;
use crate::support::plumes::{TOWN, even, lumps, over_town};
use crate::support::studies::island;
use crate::support::studio::{Studio, mean_difference};

const WHOLE: ClipExtent = ClipExtent { min: UVec3::ZERO, max: UVec3::new(48, 40, 16) };

impl Studio {
    /// The eye is given in the cells of `over_town`.
    fn fly(
        &mut self,
        [east, north, up]: [f64; 3],
        heading_deg: f64,
        pitch_deg: f64,
        mode: ViewpointClip,
    ) -> ClipExtent {
        let (lat, lon) = (
            TOWN.south + north / 40.0 * TOWN.lat_span(),
            TOWN.west + east / 48.0 * TOWN.lon_span(),
        );
        self.set_camera(FlyCamera::new(
            GeoPosition::above_sea_level(lat, lon, 250.0 * up),
            heading_deg,
            pitch_deg,
        ));
        self.world_mut().resource_mut::<RayCasting>().viewpoint_clip = mode;
        self.step().unwrap();
        self.world().get::<ClipExtents>(self.volumes[0]).unwrap().of(self.camera).unwrap()
    }

    pub fn uploaded_bytes(&self) -> u64 {
        self.world().resource::<Activity>().uploaded_bytes()
    }
}

#[test]
fn the_axis_mode_follows_its_formulas_in_all_six_directions_and_nothing_is_uploaded() {
    let mut studio = Studio::new(default());
    studio.show([lumps(TOWN, [48, 40], even(4000.0, 16), 40.0)]);
    studio.shoot();
    let (uploaded, mut random) = (studio.uploaded_bytes(), fastrand::Rng::with_seed(6));
    assert!(uploaded >= 2 * 48 * 40 * 16);
    let directions = [
        (0, 100.0, 20.0, true),
        (0, 250.0, -10.0, false),
        (1, 30.0, 5.0, true),
        (1, 170.0, 30.0, false),
        (2, 10.0, -60.0, true),
        (2, 200.0, 70.0, false),
    ];
    for round in 0..8 {
        let eye = WHOLE
            .max
            .to_array()
            .map(|count| random.u32(1..count).into())
            .map(|cell: f64| cell + [0.005, 0.02, 0.5, 0.99][round % 4]);
        for (axis, heading_deg, pitch_deg, is_towards_higher) in directions {
            let (mut expected, c, count) = (WHOLE, eye[axis], WHOLE.max[axis]);
            match is_towards_higher {
                true => expected.min[axis] = count - (count - (c + 1.0).floor() as u32),
                false => expected.max[axis] = (c - 0.01).floor() as u32,
            }
            assert_eq!(
                studio.fly(eye, heading_deg, pitch_deg, ViewpointClip::Axis),
                expected,
                "{eye:?}"
            );
        }
    }
    for mode in [ViewpointClip::Axis, ViewpointClip::Frustum] {
        assert_eq!(studio.fly([24.0, 20.0, 17.0], 0.0, 80.0, mode), WHOLE, "from outside");
    }
    let [cut, whole] = [ViewpointClip::Axis, ViewpointClip::Off].map(|mode| {
        // In the thick of a lump.
        studio.fly([3.1, 5.1, 6.9], 0.0, 0.0, mode);
        studio.shoot()
    });
    assert!(
        mean_difference(&cut.pixels, &whole.pixels) > 2.0,
        "the extent does not reach the shader"
    );
    assert_eq!(studio.uploaded_bytes(), uploaded);
}

#[test]
fn the_frustum_mode_narrows_the_volume_and_changes_no_pixel() {
    let (mut studio, mut random) = (Studio::new(default()), fastrand::Rng::with_seed(7));
    let terrain = Terrain(studio.world_mut().add_asset(island(TOWN, 600.0)));
    studio.world_mut().spawn(terrain);
    let following =
        lumps(TOWN, [48, 40], Levels::even(0.0, 4000.0, 16, Above::Ground).unwrap(), 4.0);
    for medium in [following, over_town()] {
        studio.show([medium]);
        studio.shoot();
        let (uploaded, mut kept_cells) = (studio.uploaded_bytes(), 0);
        for _ in 0..16 {
            let eye = [(0.0, 48.0), (0.0, 40.0), (3.0, 16.0)]
                .map(|(low, high)| between(&mut random, low, high));
            let (heading_deg, pitch_deg) =
                (between(&mut random, 0.0, 360.0), between(&mut random, -70.0, 70.0));
            let extent = studio.fly(eye, heading_deg, pitch_deg, ViewpointClip::Frustum);
            let narrowed = studio.shoot();
            assert_eq!(studio.fly(eye, heading_deg, pitch_deg, ViewpointClip::Off), WHOLE);
            assert!(studio.shoot() == narrowed, "at {eye:?}, {heading_deg}°, {pitch_deg}°");
            kept_cells += (extent.max - extent.min).element_product();
        }
        assert!(kept_cells < 16 * WHOLE.max.element_product() / 2, "{kept_cells}");
        assert_eq!(studio.uploaded_bytes(), uploaded);
    }
}

#[test]
fn the_fly_camera_slows_near_the_ground_never_goes_under_it_and_hands_back_its_view() {
    let mut studio = Studio::new(default());
    studio.insert_resource(bevy::time::TimeUpdateStrategy::ManualDuration(
        std::time::Duration::from_millis(200),
    ));
    let terrain = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(terrain);
    studio.set_camera(FlyCamera::new(GeoPosition::above_ground(44.1, -71.2, 3000.0), 0.0, 40.0));
    studio.shoot();
    studio.world_mut().resource_mut::<ButtonInput<KeyCode>>().press(KeyCode::KeyW);
    let eyes: Vec<GeoPosition> = (0..150)
        .map(|_| {
            studio.step().unwrap();
            studio.world().get::<FlyCamera>(studio.camera).unwrap().eye
        })
        .collect();
    let ground = studio.world().resource::<Ground>().clone();
    let clearance_m =
        |eye: &GeoPosition| eye.clearance_m(ground.height_m(eye.lat, eye.lon).unwrap());
    assert!(eyes.iter().all(|eye| clearance_m(eye) > 1.999) && clearance_m(&eyes[149]) < 3.0);
    let [first, last] = [1, 148].map(|frame| eyes[frame + 1].lat - eyes[frame].lat);
    assert!(last > 0.0 && first > 50.0 * last);

    studio.world_mut().resource_mut::<ButtonInput<KeyCode>>().release(KeyCode::KeyW);
    studio.set_camera(FlyCamera::new(GeoPosition::above_ground(44.1, -71.2, 3000.0), 70.0, 25.0));
    let poses = [true, false].map(|is_flying| {
        let camera = studio.camera;
        if !is_flying {
            studio.world_mut().entity_mut(camera).remove::<FlyCamera>();
        }
        studio.shoot();
        *studio.world().get::<Transform>(camera).unwrap()
    });
    assert!(
        poses[0].translation.distance(poses[1].translation) < 1.0
            && poses[0].rotation.angle_between(poses[1].rotation) < 2e-3
    );
}
