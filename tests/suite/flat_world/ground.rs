//! The game's own meshes and heightmaps as ground.

use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy_tropo::prelude::*;

use super::{assert_near, hill, mast, minimal, receiver_at, spawn, step_until, total_dbm};
use crate::support::apps::gpu_app;
use crate::support::program::assert_mentions;

fn with_meshes() -> App {
    let mut app = minimal();
    app.add_plugins(AssetPlugin::default()).init_asset::<Mesh>();
    app
}

fn marked(app: &mut App, mesh: impl Into<Mesh>) -> (GroundMesh, Mesh3d) {
    (GroundMesh::default(), Mesh3d(app.world_mut().add_asset(mesh.into())))
}

/// The world's Y of the ground at an X and a Z.
fn top(app: &mut App, x: f64, z: f64) -> Option<f64> {
    step_until(app, |world| !world.resource::<Ground>().is_loading());
    let (origin, ground) =
        (app.world().resource::<WorldOrigin>(), app.world().resource::<Ground>());
    let place = origin.to_geo([x, 0.0, z].into());
    Some(origin.to_local(place.lat, place.lon, ground.height_m(place.lat, place.lon)?).y)
}

#[test]
fn ground_is_the_top_of_all_meshes_and_follows_their_transforms_and_edits() {
    let mut app = with_meshes();
    app.insert_resource(WorldOrigin::at(-50.0, 180.0));
    let plane = marked(&mut app, Plane3d::default().mesh().size(8000.0, 6000.0));
    let plane = spawn(&mut app, (plane, Transform::from_xyz(0.0, -30.0, 0.0)));
    let (parent, block) =
        (spawn(&mut app, Transform::default()), marked(&mut app, Cuboid::new(200.0, 100.0, 200.0)));
    let handle = block.1.0.clone();
    let block = spawn(&mut app, (block, Transform::from_xyz(500.0, 0.0, 0.0), ChildOf(parent)));
    // Level in the world right to its corners, though the earth falls away by 2 m.
    for (x, z, y) in [(0.0, 0.0, -30.0), (3999.0, -2999.0, -30.0), (500.0, 0.0, 50.0)] {
        assert_near(top(&mut app, x, z).unwrap(), y, 0.05);
    }
    assert_eq!(top(&mut app, 4100.0, 0.0), None);

    app.world_mut().get_mut::<Transform>(parent).unwrap().rotate_y(std::f32::consts::FRAC_PI_2);
    assert_near(top(&mut app, 500.0, 0.0).unwrap(), -30.0, 0.05);
    assert_near(top(&mut app, 0.0, -500.0).unwrap(), 50.0, 0.05);
    app.world_mut()
        .resource_mut::<Assets<Mesh>>()
        .get_mut(&handle)
        .unwrap()
        .scale_by(Vec3::splat(3.0));
    assert_near(top(&mut app, 0.0, -500.0).unwrap(), 150.0, 0.05);

    app.world_mut().entity_mut(block).remove::<GroundMesh>();
    assert_near(top(&mut app, 0.0, -500.0).unwrap(), -30.0, 0.05);
    app.world_mut().despawn(plane);
    app.update();
    assert!(*app.world().resource::<Ground>() == Ground::default());
}

#[test]
fn a_heightmap_lies_as_its_rows_say_and_a_thin_wall_is_not_lost() {
    let mut app = with_meshes();
    spawn(
        &mut app,
        GroundHeightmap::new(
            Vec2::new(2000.0, 1000.0),
            UVec2::splat(2),
            vec![0.0, 20.0, 100.0, 120.0],
        ),
    );
    assert_near(top(&mut app, 500.0, -250.0).unwrap(), 15.0 + 25.0, 0.05);
    let wall = marked(&mut app, Rectangle::new(300.0, 400.0));
    spawn(&mut app, wall);
    top(&mut app, 0.0, 0.0);
    let highest = (-10..10)
        .map(|step| top(&mut app, 0.0, f64::from(step) / 4.0).unwrap())
        .fold(0.0, f64::max);
    assert!(highest > 180.0, "{highest}");
}

#[test]
fn faulty_ground_is_left_out_by_name() {
    let mut app = with_meshes();
    spawn(&mut app, hill());
    let lines = marked(&mut app, Mesh::new(PrimitiveTopology::LineList, default()));
    spawn(&mut app, (Name::new("Fence"), lines));
    spawn(&mut app, (Name::new("Empty"), GroundMesh::default()));
    spawn(
        &mut app,
        (Name::new("Short"), GroundHeightmap::new(Vec2::ONE, UVec2::splat(3), vec![0.0])),
    );
    spawn(&mut app, (Name::new("Lost"), hill(), Transform::from_xyz(f32::NAN, 0.0, 0.0)));
    assert_near(top(&mut app, 0.0, 0.0).unwrap(), 40.0, 0.1);
    assert_mentions(
        app.world().resource::<Ground>().problems().join("\n"),
        &[
            "Fence is left out",
            "triangle list",
            "Empty is left out",
            "match its 1 heights",
            "Lost is left out",
        ],
    );
    (0..3).for_each(|_| app.update());
    assert!(!app.world().resource::<Ground>().is_loading());
}

#[test]
fn the_game_s_ground_joins_tropo_s_terrain_and_leaves_it_as_it_was() {
    let mut app = gpu_app(default());
    let sea = Terrain(app.world_mut().add_asset(Heightfield::sea()));
    spawn(&mut app, sea);
    mast(&mut app);
    let receiver = receiver_at(&mut app, [300.0, 5.0, 0.0]);
    let (open_dbm, before) =
        (total_dbm(&mut app, receiver), app.world().resource::<Ground>().clone());
    let hill = spawn(&mut app, hill());
    assert!(total_dbm(&mut app, receiver) < open_dbm - 25.0);
    app.settle(|_| ()).unwrap();
    app.world_mut().entity_mut(hill).remove::<GroundHeightmap>();
    assert_eq!(total_dbm(&mut app, receiver), open_dbm);
    assert!(*app.world().resource::<Ground>() == before);
}
