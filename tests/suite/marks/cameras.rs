//! Marks with the app's own cameras, layers and hierarchies.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Hdr, ScalingMode, Viewport};
use bevy::core_pipeline::tonemapping::Tonemapping;

use super::*;

#[test]
fn every_kind_of_camera_draws_a_dot_of_the_same_size_and_colour_and_hides_one_under_a_mesh() {
    let mut stage = Stage::new();
    let camera = stage.camera;
    stage.entity(camera).despawn();
    stage.insert_resource(WorldOrigin::at(CENTER.lat, CENTER.lon));
    let place = near(1500.0, 700.0);
    stage.spawn(Marks::default().with_points([pink_dot(place), pink_dot(near(-2000.0, 0.0))]));
    let world = stage.world_mut();
    let roof = Mesh3d(world.add_asset(Cuboid::new(2000.0, 10.0, 2000.0)));
    let paint = MeshMaterial3d(world.add_asset::<StandardMaterial>(StandardMaterial::default()));
    stage.spawn((roof, paint, Transform::from_xyz(-2000.0, 1000.0, 0.0)));
    let orthographic = Projection::Orthographic(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: 6000.0 },
        far: 1e5,
        ..OrthographicProjection::default_3d()
    });
    for (name, projection, msaa, is_hdr, scale_factor) in [
        ("plain", Projection::default(), Msaa::Off, false, 1.0),
        ("msaa-hdr", Projection::default(), Msaa::Sample4, true, 1.0),
        ("orthographic-msaa", orthographic.clone(), Msaa::Sample4, false, 1.0),
        ("orthographic-hdr-2x", orthographic, Msaa::Off, true, 2.0),
    ] {
        let RenderTarget::Image(image) = &mut stage.target else { unreachable!() };
        image.scale_factor = scale_factor;
        let eye = Transform::from_xyz(0.0, 10e3, 0.0).looking_at(Vec3::ZERO, Vec3::NEG_Z);
        let parts = (Camera3d::default(), Tonemapping::Reinhard, stage.target.clone());
        let camera = stage.spawn((parts, projection, msaa, eye));
        if is_hdr {
            stage.entity(camera).insert(Hdr);
        }
        stage.camera = camera;
        let dot = stage.pink(name);
        assert_disc(&dot, scale_factor * stage.pixel_of(place), scale_factor * 5.0);
        stage.entity(camera).despawn();
    }
}

#[test]
fn cameras_side_by_side_each_draw_their_own_layers_and_their_own_marks() {
    let mut stage = Stage::new();
    let half = |order: isize| {
        let physical_position = UVec2::new(80 * order as u32, 0);
        let viewport = Viewport { physical_position, physical_size: [80, 120].into(), ..default() };
        Camera { order, viewport: Some(viewport), ..default() }
    };
    stage.set_camera(half(0));
    let far_view = (view(near(0.0, 5000.0), 50e3, 0.0, 90.0), Msaa::Off, stage.target.clone());
    let right = stage.spawn((far_view, half(1), RenderLayers::from_layers(&[0, 1])));
    let mut marks = Marks::default().with_points([pink_dot(CENTER)]);
    let entity = stage.spawn(marks.clone());
    let halves = |stage: &mut Stage, name| -> (Vec<Vec2>, Vec<Vec2>) {
        stage.pink(name).into_iter().partition(|at| at.x < 80.0)
    };
    let (on_left, on_right) = halves(&mut stage, "both");
    assert_disc(&on_left, Vec2::new(40.0, 60.0), 5.0);
    assert_disc(&on_right, Vec2::new(120.0, 74.5), 5.0);

    stage.entity(entity).insert(RenderLayers::layer(1));
    assert_eq!(halves(&mut stage, "layer"), (vec![], on_right.clone()));
    marks.camera = Some(stage.camera);
    stage.entity(entity).remove::<RenderLayers>().insert(marks.clone());
    assert_eq!(halves(&mut stage, "one-camera"), (on_left, vec![]));
    marks.camera = Some(right);
    stage.entity(entity).insert(marks);
    assert_eq!(halves(&mut stage, "other-camera"), (vec![], on_right));
}

#[test]
fn marks_follow_their_parent_cover_one_another_in_order_and_go_with_their_component() {
    let mut stage = Stage::new();
    let parent = stage.spawn((near(2000.0, 0.0), Visibility::Inherited));
    let marks = Marks::default().with_points([pink_dot(Vec3::NEG_Z * 1000.0)]);
    let child = stage.spawn((marks, ChildOf(parent)));
    let dot = stage.pink("child");
    assert_disc(&dot, stage.pixel_of(near(2000.0, 1000.0)), 5.0);

    stage.entity(parent).insert(near(-2000.0, 0.0));
    let dot = stage.pink("child-moved");
    assert_disc(&dot, stage.pixel_of(near(-2000.0, 1000.0)), 5.0);

    let mut cover =
        Marks::default().with_points([MarkPoint::new(near(-2e3, 1e3)).with_radius(9.0)]);
    cover.order = 1;
    let cover = stage.spawn(cover);
    assert_eq!(stage.pink("child-covered"), []);
    stage.entity(cover).get_mut::<Marks>().unwrap().order = -1;
    assert_eq!(stage.pink("child-on-top"), dot);

    stage.entity(parent).insert(Visibility::Hidden);
    assert_eq!(stage.pink("child-hidden"), []);
    stage.entity(parent).insert(Visibility::Inherited);
    assert_eq!(stage.pink("child-shown"), dot);
    stage.entity(child).remove::<Marks>();
    assert_eq!(stage.pink("child-removed"), []);
}
