//! What hides marks, and what must not.

use bevy::camera::visibility::RenderLayers;

use super::*;

#[test]
fn a_dot_on_rough_ground_is_whole_from_every_side_and_follows_exaggeration_and_the_origin() {
    let mut stage = Stage::new();
    let hill = |east_m: f64, north_m: f64| 900.0 - 0.08 * east_m.hypot(north_m);
    stage.add_terrain(|east_m, north_m| hill(east_m, north_m) + 15.0 * (east_m / 90.0).sin());
    stage.spawn(Marks::default().with_points([pink_dot(CENTER)]));
    for (step, (distance_m, pitch_deg, exaggeration)) in
        [(10e3, 90.0, 1.0), (3e3, 8.0, 1.0), (40e3, 2.0, 3.0), (300.0, 40.0, 3.0), (8e6, 50.0, 1.0)]
            .into_iter()
            .enumerate()
    {
        // The origin follows the focus.
        let focus = near(0.02 * f64::min(distance_m, 50e3), 0.0);
        stage.set_camera(view(focus, distance_m, 77.0 * step as f64, pitch_deg));
        stage.insert_resource(VerticalExaggeration(exaggeration));
        let dot = stage.pink(&format!("rough-{step}"));
        assert_disc(&dot, stage.pixel_of(CENTER), 5.0);
    }
}

#[test]
fn a_ridge_hides_a_dot_its_name_and_a_line_behind_it() {
    let mut stage = Stage::new();
    stage.add_terrain(|_, north_m| (1500.0 - north_m.abs()).max(10.0));
    let mut dot = pink_dot(near(0.0, 2500.0)).with_name("Behind");
    dot.name.plate_color = color(PINK);
    let line = pink_line([near(-2000.0, 3000.0), near(2000.0, 3000.0)]);
    stage.spawn(Marks::default().with_points([dot]).with_lines([line]));
    stage.set_camera(view(CENTER, 8e3, 0.0, 5.0));
    assert_eq!(stage.pink("ridge-behind").len(), 0);
    stage.set_camera(view(CENTER, 12e3, 180.0, 5.0));
    assert!(stage.pink("ridge-before").len() > 500);
}

#[test]
fn a_line_lies_on_hills_whether_it_is_measured_from_the_ground_or_the_sea() {
    let mut stage = Stage::new();
    stage.add_terrain(|east_m, _| 500.0 + 400.0 * (east_m / 500.0).cos());
    let on_ground = [near(-9e3, 0.0), near(9e3, 0.0)];
    let buried = on_ground.map(|end| GeoPosition::above_sea_level(end.lat, end.lon, 300.0));
    let line = stage.spawn(());
    for (name, ends) in [("draped", on_ground), ("raised", buried)] {
        stage.entity(line).insert(Marks::default().with_lines([pink_line(ends)]));
        stage.set_camera(view(CENTER, 10e3, 0.0, 35.0));
        let drawn = stage.pink(name);
        let columns = std::collections::HashSet::<_>::from_iter(drawn.iter().map(|at| at.x as u32));
        assert_eq!(columns.len(), SIZE[0] as usize, "it has gaps");
        for summit in [-3142.0, 0.0, 3142.0].map(|east_m| near(east_m, 0.0)) {
            let expected = stage.pixel_of(summit);
            assert!(drawn.iter().any(|at| at.distance(expected) < 1.0), "it misses {expected}");
        }
    }
}

#[test]
fn an_opaque_mesh_hides_marks_and_a_transparent_one_or_a_volume_leaves_their_colour() {
    let mut stage = Stage::new();
    // Its edges are those of pixels, so that none is blended.
    let line =
        MarkLine::new([Vec3::X * -20e3, Vec3::X * 20e3]).with_color(color(PINK)).with_width(4.0);
    stage.spawn(Marks::default().with_points([pink_dot(CENTER)]).with_lines([line]));
    let bare = stage.shoot("uncovered");
    let all = pixels_of(&bare, PINK);
    assert!(all.len() > 300);

    let world = stage.world_mut();
    let mesh = Mesh3d(world.add_asset(Cuboid::new(2000.0, 10.0, 8000.0)));
    let [glass, wall] =
        [Color::WHITE.with_alpha(0.5), Color::WHITE].map(|base_color| {
            MeshMaterial3d(world.add_asset::<StandardMaterial>(StandardMaterial {
                unlit: true,
                ..base_color.into()
            }))
        });
    let roof = stage.spawn((mesh, wall, Transform::from_xyz(0.0, 2000.0, 0.0)));
    let covered = stage.pink("roof");
    // The roof is 18 pixels to each side of the middle.
    let away_px = |at: &Vec2| (at.x - MIDDLE.x).abs();
    assert!(covered.iter().all(|at| away_px(at) > 17.0));
    assert!(all.iter().filter(|at| away_px(at) > 19.0).all(|at| covered.contains(at)));

    stage.entity(roof).insert(glass);
    assert!(stage.pink("glass") == all);

    stage.entity(roof).despawn();
    let levels = Levels::even(0.0, 3000.0, 4, Above::SeaLevel).unwrap();
    let lattice = Lattice::new(Region::around(CENTER, 4000.0), [4, 4], levels).unwrap();
    let grid =
        Grid::new("dust", "", lattice, Vec::from_iter((0..64).map(|cell| cell as f32))).unwrap();
    let volume = Volume(stage.world_mut().add_asset(grid));
    stage.spawn(volume);
    let hazy = stage.shoot("volume");
    assert!(crate::support::studio::mean_difference(&hazy.pixels, &bare.pixels) > 5.0);
    assert!(pixels_of(&hazy, PINK) == all);
}

#[test]
fn the_earth_hides_its_far_side_even_where_it_is_not_drawn() {
    let mut stage = Stage::new();
    let marks = stage.spawn(RenderLayers::layer(1));
    stage.set_camera((view(CENTER, 2e7, 0.0, 90.0), RenderLayers::layer(1)));
    for (lat, is_seen) in [(-10.0, true), (-45.0, false)] {
        let place = GeoPosition::above_ground(lat, 8.0, 0.0);
        let line = pink_line([place, GeoPosition::above_ground(lat, 30.0, 0.0)]);
        stage
            .entity(marks)
            .insert(Marks::default().with_points([pink_dot(place)]).with_lines([line]));
        let drawn = stage.pink(&format!("horizon{lat}"));
        assert!(if is_seen { drawn.len() > 70 } else { drawn.is_empty() }, "{}", drawn.len());
    }
}

#[test]
fn a_line_that_passes_behind_the_eye_is_cut_and_bad_values_are_left_out() {
    let mut stage = Stage::new();
    stage.set_camera(view(CENTER, 100.0, 0.0, 45.0));
    let nowhere = GeoPosition::above_ground(f64::NAN, 8.0, 0.0);
    let mut bad_name = pink_dot(CENTER).with_radius(f32::NAN).with_name("\0\n🛰漢".repeat(99));
    bad_name.name.size_px = f32::NEG_INFINITY;
    let marks = Marks::default()
        .with_points([pink_dot(nowhere), pink_dot(Vec3::INFINITY), bad_name])
        .with_lines([
            pink_line([nowhere, near(0.0, -1000.0), near(0.0, 1000.0)]).with_width(4.0),
            pink_line([]).with_name("Empty"),
            pink_line([CENTER, CENTER]).with_width(-1.0),
        ]);
    stage.spawn(marks);
    let drawn = stage.pink("behind-the-eye");
    assert!(drawn.iter().all(|at| (at.x - MIDDLE.x).abs() < 2.0));
    for row in [0.5, 90.5, 119.5] {
        assert_eq!(drawn.iter().filter(|at| at.y == row).count(), 4, "in row {row}");
    }
}
