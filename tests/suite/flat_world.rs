//! Radio in a game's own world: transforms, the game's ground, and receivers.

#[allow(dead_code, reason = "its `main` is the example's")]
#[path = "../../examples/flat_world.rs"]
mod example;
mod ground;

use std::time::{Duration, Instant};

use bevy::ecs::component::ComponentId;
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::itm::free_space_loss_db;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{Caveats, CoverageValues, RadioPlugin, RadioSite, Signal};

use crate::support::apps::PATIENCE;
use crate::support::program::assert_mentions;
use crate::support::studies::{Case, PLAIN};

/// With no assets, no renderer and no `TransformPlugin`.
fn minimal() -> App {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, RadioPlugin));
    app
}

fn step_until(app: &mut App, done: impl Fn(&World) -> bool) {
    let start = Instant::now();
    // A change to an asset is announced a frame later.
    app.update();
    app.update();
    while !done(app.world()) {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(2));
        app.update();
    }
}

fn signal(app: &mut App, receiver: Entity) -> Signal {
    step_until(app, |world| world.get::<RadioReceiver>(receiver).unwrap().is_current());
    app.world().get::<RadioReceiver>(receiver).unwrap().signal().unwrap().unwrap().clone()
}

fn total_dbm(app: &mut App, receiver: Entity) -> f64 {
    signal(app, receiver).total_dbm.unwrap()
}

/// A hill 40 m high in the middle of 800 m.
fn hill() -> GroundHeightmap {
    GroundHeightmap::from_fn(Vec2::splat(800.0), UVec2::splat(81), |at| {
        40.0 * (-at.length_squared() / 3600.0).exp()
    })
}

fn spawn(app: &mut App, bundle: impl Bundle) -> Entity {
    app.world_mut().spawn(bundle).id()
}

fn mast(app: &mut App) -> Entity {
    spawn(app, (Emitter::new(868.0, 1.0), Transform::from_xyz(-300.0, 20.0, 0.0)))
}

fn receiver_at(app: &mut App, [x, y, z]: [f32; 3]) -> Entity {
    spawn(app, (RadioReceiver::default(), Transform::from_xyz(x, y, z)))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[test]
fn the_example_s_car_loses_the_signal_behind_the_hill_and_names_no_latitude() {
    let text = include_str!("../../examples/flat_world.rs");
    assert!(
        ["GeoPosition", "Region", "WorldOrigin", "latitude"]
            .iter()
            .all(|word| !text.contains(word))
    );
    let mut app = minimal();
    app.add_plugins((AssetPlugin::default(), example::game))
        .init_asset::<Mesh>()
        .init_asset::<StandardMaterial>();
    let mut heard = Vec::new();
    for _ in 0..55 {
        app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(250)))
            .update();
        app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
        let world = app.world_mut();
        let car = world.query_filtered::<Entity, With<RadioReceiver>>().single(world).unwrap();
        signal(&mut app, car);
        let (radio, at) =
            app.world().entity(car).get_components::<(&RadioReceiver, &Transform)>().unwrap();
        assert!(
            radio.hears() || at.translation.z.abs() < 220.0 && at.translation.x > 0.0,
            "{at:?}"
        );
        assert!(
            !radio.hears() || at.translation.z.abs() > 60.0 || at.translation.x < 0.0,
            "{at:?}"
        );
        heard.push(radio.hears());
    }
    heard.dedup();
    assert_eq!(heard, [true, false, true]);
}

#[test]
fn behind_a_near_hill_the_loss_is_at_least_a_knife_edge_s_and_the_signal_says_what_it_is() {
    let mut app = minimal();
    spawn(&mut app, hill());
    let emitter = mast(&mut app);
    let [above, behind, buried] = [[300.0, 150.0, 0.0], [300.0, 2.0, 0.0], [0.0, 2.0, 0.0]]
        .map(|at| receiver_at(&mut app, at));
    assert_near(
        total_dbm(&mut app, above),
        30.0 - free_space_loss_db(868.0, 600f64.hypot(130.0)),
        0.5,
    );

    // The hill stands 29 m into the ray, which for a knife edge costs 28 dB. A rounded one costs more.
    let shadowed = signal(&mut app, behind);
    let excess_db = 30.0 - free_space_loss_db(868.0, 600.0) - shadowed.total_dbm.unwrap();
    assert!((28.0..65.0).contains(&excess_db), "{excess_db}");
    assert_eq!(shadowed.of(emitter).unwrap().caveats, Caveats::TOO_NEAR);
    assert_eq!(
        shadowed.warnings,
        ["outside the validated range of ITM (Longley-Rice): under 1 km of path"]
    );
    assert_mentions(&signal(&mut app, buried).warnings[0], &["38.0 m below ground"]);
    let beyond = receiver_at(&mut app, [2000.0, 50.0, 0.0]);
    assert_eq!(
        signal(&mut app, beyond).warnings,
        ["part of a path has no ground, and is taken as sea level"]
    );
}

#[test]
fn a_receiver_sums_its_band_and_agrees_with_a_study() {
    let case = Case::on_island("receiver", PLAIN).with(|case| {
        case.emitters
            .push((Emitter::new(150.0, 900.0), GeoPosition::above_ground(44.08, -71.3, 12.0)));
    });
    let (mut app, at) = (minimal(), GeoPosition::above_ground(44.1, -71.15, 8.0));
    app.insert_resource(Ground::new(case.terrain.iter().cloned().collect()));
    let emitters = Vec::from_iter(app.world_mut().spawn_batch(case.emitters.clone()));
    // It does not hear its own transmitter.
    let receiver = spawn(&mut app, (RadioReceiver::default(), Emitter::default(), at));
    app.update();
    assert!(
        app.world().get::<RadioReceiver>(receiver).unwrap().signal().is_none(),
        "no frame waits"
    );

    let (found, expected) = (signal(&mut app, receiver), case.study().receptions(at).unwrap());
    assert_eq!(found.receptions.len(), 2);
    for (emitter, expected) in emitters.iter().zip(&expected) {
        assert_near(found.of(*emitter).unwrap().power_dbm, expected.power_dbm, 1e-3);
    }
    assert_near(found.total_dbm.unwrap(), bevy_tropo::radio::total_dbm(&expected).unwrap(), 1e-3);
    assert_eq!(found.best().unwrap().0, emitters[1]);

    app.world_mut().get_mut::<RadioReceiver>(receiver).unwrap().band.min_mhz = 400.0;
    assert_near(total_dbm(&mut app, receiver), expected[0].power_dbm, 1e-3);
    assert_eq!(signal(&mut app, receiver).best().unwrap().0, emitters[0]);

    app.world_mut().get_mut::<RadioReceiver>(receiver).unwrap().model = "Hata".into();
    step_until(&mut app, |world| world.get::<RadioReceiver>(receiver).unwrap().is_current());
    let radio = app.world().get::<RadioReceiver>(receiver).unwrap();
    assert_mentions(radio.signal().unwrap().unwrap_err(), &["`Hata`", "Itm"]);
}

#[test]
fn transforms_place_and_aim_radios_under_any_parent() {
    let mut app = minimal();
    app.insert_resource(WorldOrigin::at(61.0, 179.999));
    let mut beam = Emitter::new(868.0, 1.0);
    beam.antenna = Antenna::new(Pattern::sector(40.0, 20.0));
    let quarter = std::f32::consts::FRAC_PI_2;
    // Facing east, at (200, 300, 0).
    let turned =
        Transform::from_xyz(0.0, 100.0, 0.0).with_rotation(Quat::from_rotation_y(-quarter));
    let vehicle = spawn(&mut app, turned.with_scale(Vec3::splat(2.0)));
    let emitter =
        spawn(&mut app, (beam.clone(), Transform::from_xyz(0.0, 100.0, -100.0), ChildOf(vehicle)));
    let receiver = receiver_at(&mut app, [1200.0, 300.0, 0.0]);
    let peak_dbm = 30.0 - free_space_loss_db(868.0, 1000.0);
    assert_near(total_dbm(&mut app, receiver), peak_dbm, 0.1);

    // Half a beamwidth off in each plane costs 3 dB, and a roll swaps the planes.
    let degrees = f32::to_radians;
    for (rotation, loss_db) in [
        (Quat::from_rotation_y(degrees(20.0)), 3.0),
        (Quat::from_rotation_x(degrees(-20.0)), 12.0),
        (Quat::from_rotation_x(degrees(-20.0)) * Quat::from_rotation_z(degrees(89.0)), 3.0),
        (Quat::from_rotation_y(degrees(180.0)), 25.0),
    ] {
        app.world_mut().get_mut::<Transform>(emitter).unwrap().rotation = rotation;
        assert_near(total_dbm(&mut app, receiver), peak_dbm - loss_db, 0.15);
    }
    // The antenna's own azimuth counts from the entity's front.
    app.world_mut().get_mut::<Emitter>(emitter).unwrap().antenna.azimuth_deg = 180.0;
    assert_near(total_dbm(&mut app, receiver), peak_dbm, 0.1);
    app.world_mut().get_mut::<Transform>(vehicle).unwrap().translation.x -= 1000.0;
    assert_near(total_dbm(&mut app, receiver), peak_dbm - 6.02, 0.1);

    app.world_mut().get_mut::<RadioReceiver>(receiver).unwrap().antenna = beam.antenna.clone();
    assert_near(total_dbm(&mut app, receiver), peak_dbm - 6.02 - 25.0, 0.1);
    app.world_mut().get_mut::<Transform>(receiver).unwrap().look_to(Vec3::NEG_X, Vec3::Y);
    assert_near(total_dbm(&mut app, receiver), peak_dbm - 6.02, 0.1);

    // With a place on the earth, the transform neither places nor aims it, but it carries its children.
    let place = GeoPosition::above_sea_level(61.01, 179.9, 50.0);
    let fixed = spawn(&mut app, (beam.clone(), place, turned));
    let child = spawn(&mut app, (beam.clone(), Transform::from_xyz(0.0, 7.0, 0.0), ChildOf(fixed)));
    app.update();
    let [fixed, child] =
        [fixed, child].map(|entity| *app.world().get::<RadioSite>(entity).unwrap());
    assert_eq!((fixed.position(), fixed.aim(&beam.antenna)), (Some(place), beam.antenna));
    assert_near(child.position().unwrap().height_m, 57.0, 0.01);
}

#[test]
fn a_coverage_of_a_box_agrees_with_a_receiver_and_a_turn_computes_no_path() {
    let mut app = minimal();
    spawn(&mut app, hill());
    let emitter = mast(&mut app);
    app.world_mut().get_mut::<Emitter>(emitter).unwrap().antenna =
        Antenna::new(Pattern::sector(90.0, 60.0));
    let origin = *app.world().resource::<WorldOrigin>();
    let mut coverage =
        Coverage::in_box(&origin, Vec3::new(400.0, 0.0, -400.0), Vec3::new(-400.0, 80.0, 400.0));
    coverage.cells = Cells::new(8, 8, 8);
    let coverage = spawn(&mut app, (coverage, CoverageValues::default()));
    let receiver = receiver_at(&mut app, [250.0, 15.0, -50.0]);
    let mut paths = Vec::new();
    for facing in [Vec3::NEG_X, Vec3::X] {
        app.world_mut().get_mut::<Transform>(emitter).unwrap().look_to(facing, Vec3::Y);
        step_until(&mut app, |world| world.get::<CoverageStatus>(coverage).unwrap().is_finished());
        let (status, values) = app
            .world()
            .entity(coverage)
            .get_components::<(&CoverageStatus, &CoverageValues)>()
            .unwrap();
        assert_eq!(status.terrain_gaps(), None);
        paths.push(status.paths_computed(emitter));
        let cell_dbm = values.grid().unwrap().value([6, 4, 1]).unwrap();
        assert_near(cell_dbm.into(), total_dbm(&mut app, receiver), 0.25);
    }
    assert!(paths[0] >= 64 && paths[0] == paths[1]);
}

#[test]
fn removing_a_component_undoes_what_it_did() {
    let mut app = minimal();
    let components = |app: &App, entity: Entity| -> Vec<ComponentId> {
        app.world().entity(entity).archetype().components().to_vec()
    };
    let [bare, emitter, receiver] =
        [0.0, 10.0, 500.0].map(|x| spawn(&mut app, Transform::from_xyz(x, 30.0, 0.0)));
    app.world_mut().entity_mut(emitter).insert((Emitter::default(), RadioReceiver::default()));
    app.world_mut().entity_mut(receiver).insert(RadioReceiver::default());
    let mut small = Coverage::default();
    small.cells = Cells::new(4, 4, 2);
    let coverage = spawn(&mut app, (small, CoverageValues::default()));
    let is_finished = |world: &World| world.get::<CoverageStatus>(coverage).unwrap().is_finished();
    let range =
        |app: &App| app.world().get::<CoverageValues>(coverage).unwrap().grid().map(Grid::range);
    step_until(&mut app, is_finished);
    assert!(range(&app).unwrap().is_some() && signal(&mut app, receiver).total_dbm.is_some());

    app.world_mut().entity_mut(emitter).remove::<RadioReceiver>();
    assert!(signal(&mut app, receiver).total_dbm.is_some());
    app.world_mut().entity_mut(emitter).remove::<Emitter>();
    step_until(&mut app, is_finished);
    assert_eq!((range(&app), signal(&mut app, receiver).total_dbm), (Some(None), None));
    app.world_mut().entity_mut(receiver).remove::<RadioReceiver>();
    app.world_mut().entity_mut(coverage).remove::<Coverage>();
    app.update();
    assert_eq!(
        [components(&app, emitter), components(&app, receiver)],
        [(); 2].map(|()| components(&app, bare))
    );
    let left = app.world().entity(coverage);
    assert!(!left.contains::<CoverageStatus>() && !left.contains::<TransferFunction>());
    assert!(!left.contains::<bevy_tropo::volume::VolumeProxy>() && range(&app).is_none());
}

#[test]
fn the_plugins_work_alone_and_in_either_order_and_their_types_are_reflected() {
    App::new().add_plugins((MinimalPlugins, GlobePlugin)).update();
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, RadioPlugin, GlobePlugin)).update();
    let registry = app.world().resource::<AppTypeRegistry>().read();
    for name in [
        "Coverage",
        "Emitter",
        "RadioReceiver",
        "GroundMesh",
        "GroundHeightmap",
        "RadioSettings",
        "WorldOrigin",
    ] {
        let registration = registry.get_with_short_type_path(name).expect(name);
        assert!(
            registration.data::<ReflectDefault>().unwrap().default().reflect_clone().is_ok(),
            "{name}"
        );
        assert!(registration.data::<ReflectComponent>().is_some(), "{name}");
    }
    assert!(registry.get_with_type_path("bevy_tropo::radio::Backend").is_some());
}

#[test]
fn radios_are_spawned_in_scene_notation() {
    let mut app = minimal();
    app.add_plugins((AssetPlugin::default(), bevy::scene::ScenePlugin));
    let world = app.world_mut();
    world.spawn_scene(bsn! { GroundHeightmap }).unwrap();
    world
        .spawn_scene(bsn! { Emitter { power_w: 1.0 } Transform::from_xyz(0.0, 300.0, 0.0) })
        .unwrap();
    let receiver = world
        .spawn_scene(bsn! { RadioReceiver { model: "itm" } Transform::from_xyz(400.0, 300.0, 0.0) })
        .unwrap()
        .id();
    assert_near(total_dbm(&mut app, receiver), 30.0 - free_space_loss_db(450.0, 400.0), 0.1);
}
