//! Transparent meshes in front of, inside and behind volumes and splats.
//!
//! In linear light, a pane of alpha ½ must give the mean of two pictures: one without it, and one in
//! which it is opaque. Opaque meshes are held to the reference elsewhere.

use bevy::camera::{Hdr, ScalingMode, Viewport};
use bevy::prelude::*;
use bevy_tropo::formats::png;
use bevy_tropo::prelude::*;

use crate::splats::{block, middle, show, tinted};
use crate::support::plumes::{TOWN, lumps, over_town};
use crate::support::reference::Medium;
use crate::support::studio::{
    BACKDROP, SIZE, STAGE, Studio, assert_alike, mean_difference, srgb, view,
};

/// Blue, from 4 to 8 km up, with an optical depth of 2.
pub fn blue_layer() -> Medium {
    let levels = Levels::even(4e3, 8e3, 4, Above::SeaLevel).unwrap();
    let grid = lumps(TOWN, [8, 8], levels, 1.0).with_values(|_, _| 1.0).grid;
    Medium { grid, transfer: tinted([0, 0, 255], 0.5) }
}

#[derive(Clone, Copy)]
struct Pane {
    altitude_m: f64,
    half_width_m: f32,
    /// About the axis that runs north.
    tilt_rad: f32,
    color: Vec3,
}

impl Pane {
    fn level(altitude_m: f64, half_width_m: f32, color: Vec3) -> Self {
        Self { altitude_m, half_width_m, tilt_rad: 0.0, color }
    }

    fn spawn(self, studio: &mut Studio, alpha: f32) -> Entity {
        let world = studio.world_mut();
        let mesh = Plane3d::new(Vec3::Y, Vec2::splat(self.half_width_m)).mesh().build();
        let material = StandardMaterial {
            base_color: LinearRgba::from_vec3(self.color).with_alpha(alpha).into(),
            alpha_mode: if alpha < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque },
            unlit: true,
            cull_mode: None,
            ..default()
        };
        let drawn = (
            Mesh3d(world.add_asset(mesh)),
            MeshMaterial3d::<StandardMaterial>(world.add_asset(material)),
            Transform::from_rotation(Quat::from_rotation_z(self.tilt_rad)),
        );
        let place = GeoPosition::above_sea_level(44.15, -71.2, self.altitude_m);
        world.spawn((drawn, place, STAGE)).id()
    }
}

fn shoot_with(studio: &mut Studio, panes: &[Pane], alpha: f32) -> png::Picture {
    let spawned = Vec::from_iter(panes.iter().map(|pane| pane.spawn(studio, alpha)));
    let picture = studio.shoot();
    spawned.into_iter().for_each(|pane| assert!(studio.world_mut().despawn(pane)));
    picture
}

fn assert_blends(studio: &mut Studio, name: &str, panes: &[Pane]) {
    let drawn = shoot_with(studio, panes, 0.5);
    let subsets = 1 << panes.len();
    let mut light = vec![Vec3::ZERO; drawn.pixels.len()];
    for subset in 0..subsets {
        let chosen = (0..panes.len()).filter(|index| subset >> index & 1 == 1);
        let opaque = shoot_with(studio, &Vec::from_iter(chosen.map(|index| panes[index])), 1.0);
        assert!(subset > 0 || mean_difference(&opaque.pixels, &drawn.pixels) > 2.0, "{name}");
        for (sum, [r, g, b]) in light.iter_mut().zip(opaque.pixels) {
            *sum += Color::srgb_u8(r, g, b).to_linear().to_vec3() / subsets as f32;
        }
    }
    let mut expected = drawn.clone();
    expected.pixels = light.into_iter().map(srgb).collect();
    for (kind, picture) in [("drawn", &drawn), ("expected", &expected)] {
        let path = format!("{}/{name}.{kind}.png", env!("CARGO_TARGET_TMPDIR"));
        png::write(path.as_ref(), picture).unwrap();
    }
    println!("{name}");
    assert_alike(&drawn, &expected, 1.0, 4.0);
}

/// Behind, inside and in front of what lies from 4 to 8 km up, and overlapping from above.
fn three_panes(half_width_m: f32) -> [Pane; 3] {
    [
        Pane::level(1e3, half_width_m, Vec3::Y),
        Pane::level(6e3, 0.6 * half_width_m, Vec3::ONE),
        Pane::level(12e3, 0.25 * half_width_m, Vec3::new(1.0, 1.0, 0.0)),
    ]
}

#[test]
fn a_pane_is_veiled_by_just_the_medium_in_front_of_it() {
    let mut studio = Studio::new(default());
    studio.set_camera(view(TOWN.center(), 30e3, 0.0, 90.0));
    let check = |studio: &mut Studio, color: Vec3| {
        let veiled = |behind: Vec3, optical_depth: f32| color.lerp(behind, (-optical_depth).exp());
        for (altitude_m, in_front) in [(12e3, 0.0), (6e3, 1.0), (1e3, 2.0)] {
            let under_pane = veiled(BACKDROP.to_vec3(), 2.0 - in_front);
            let expected = srgb(veiled(under_pane.midpoint(Vec3::Y), in_front));
            let pane = Pane::level(altitude_m, 1e3, Vec3::Y);
            let found = middle(&shoot_with(studio, &[pane], 0.5));
            let error = mean_difference(&[found], &[expected]);
            assert!(error <= 2.0, "at {altitude_m} m: {found:?}, not {expected:?}");
        }
    };
    studio.show([blue_layer()]);
    check(&mut studio, Vec3::Z);
    studio.show([]);
    show(&mut studio, block(6e3), tinted([255, 0, 0], 0.5));
    check(&mut studio, Vec3::X);
}

#[test]
fn panes_blend_with_a_volume_pixel_by_pixel() {
    let mut studio = Studio::new(default());
    studio.show([blue_layer()]);
    studio.set_camera(view(TOWN.center(), 40e3, 20.0, 70.0));
    assert_blends(&mut studio, "three panes in a volume", &three_panes(12e3));

    studio.show([over_town()]);
    studio.set_camera(view(TOWN.center(), 42e3, 30.0, 40.0));
    let slanted = [Pane { tilt_rad: 0.3, ..Pane::level(2e3, 14e3, Vec3::Y) }];
    assert_blends(&mut studio, "a slanted pane", &slanted);

    // An opaque floor cuts the pane, and a viewport shifts it all.
    Pane::level(500.0, 9e3, Vec3::splat(0.3)).spawn(&mut studio, 1.0);
    let viewport = Viewport {
        physical_position: UVec2::new(16, 8),
        physical_size: UVec2::from(SIZE) - 16,
        ..default()
    };
    studio.set_camera((Msaa::Sample4, Hdr, Camera { viewport: Some(viewport), ..default() }));
    assert_blends(&mut studio, "a slanted pane with MSAA and HDR", &slanted);
}

#[test]
fn panes_blend_with_splats_in_a_volume() {
    let mut studio = Studio::new(default());
    show(&mut studio, block(6e3), tinted([255, 0, 0], 0.5));
    let focus = GeoPosition::above_sea_level(44.15, -71.2, 6e3);
    studio.set_camera(view(focus, 16e3, 20.0, 75.0));
    assert_blends(&mut studio, "three panes in splats", &three_panes(5e3));

    studio.show([Medium { transfer: tinted([0, 0, 255], 0.2), ..blue_layer() }]);
    assert_blends(&mut studio, "three panes in both", &three_panes(5e3));

    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 10e3 };
    studio.set_camera(Projection::from(OrthographicProjection {
        scaling_mode,
        far: 1e5,
        ..OrthographicProjection::default_3d()
    }));
    let slanted = [Pane { tilt_rad: 0.6, ..Pane::level(6e3, 4e3, Vec3::Y) }];
    assert_blends(&mut studio, "a slanted pane in both, orthographic", &slanted);
}
