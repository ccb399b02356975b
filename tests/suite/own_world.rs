//! Scenes, probes and undo in an app that places things by `Transform`.

use bevy::prelude::*;
use bevy_tropo::editor::Undo;
use bevy_tropo::prelude::*;
use bevy_tropo::probe::Probe;
use bevy_tropo::scene::{OpenScene, SceneMember};

use crate::support::program::{Desk, assert_mentions};
use crate::support::stage::Stage;

const DRONE: Transform = Transform::from_xyz(700.0, 200.0, 0.0);

/// With its mast and its drone.
fn game() -> (Stage, [Entity; 2]) {
    let mut stage = Stage::new(|_| ());
    let radios = stage.edit(|world| {
        let mast =
            (Emitter::new(868.0, 0.1), Transform::from_xyz(0.0, 20.0, 0.0), SceneMember::default());
        [world.spawn(mast).id(), world.spawn((RadioReceiver::default(), DRONE)).id()]
    });
    (stage, radios)
}

fn heard_dbm(stage: &Stage, drone: Entity) -> f64 {
    stage.world().get::<RadioReceiver>(drone).unwrap().total_dbm().unwrap()
}

#[test]
fn opening_a_wide_file_changes_neither_its_scale_nor_its_signals() {
    let (desk, (mut stage, [_, drone])) = (Desk::new(), game());
    let before_dbm = heard_dbm(&stage, drone);
    let file = desk.write("air.ron", "Scene(layers: [(town: ())], exaggeration: 30.0)");
    stage.edit(|world| TropoScene::open(&[file]).unwrap().add_to_open(world));
    assert_eq!(stage.world().resource::<VerticalExaggeration>().factor(), 1.0);
    assert_eq!(heard_dbm(&stage, drone), before_dbm);
}

#[test]
fn a_probe_reads_where_its_transform_is_and_moves_nothing() {
    let (mut stage, [_, drone]) = game();
    let before_dbm = heard_dbm(&stage, drone);
    let bare = stage.edit(|world| {
        let origin = world.resource::<WorldOrigin>();
        let mut coverage =
            Coverage::in_box(origin, Vec3::new(-900.0, 0.0, -900.0), Vec3::splat(900.0));
        coverage.cells = Cells::new(8, 8, 2);
        world.spawn(coverage);
        world.entity_mut(drone).insert(Probe::default());
        world.spawn(Probe::default()).id()
    });
    assert_eq!(stage.world().get::<Transform>(drone), Some(&DRONE));
    let probed = stage.world().get::<Probe>(drone).unwrap().signals().unwrap().unwrap();
    assert!((probed.total_dbm.unwrap() - before_dbm).abs() < 0.1, "{probed:?} {before_dbm}");
    assert!(stage.world().entity(bare).contains::<GeoPosition>());
}

#[test]
fn moving_a_radio_is_undone() {
    let (mut stage, [mast, _]) = game();
    stage.edit(|world| world.get_mut::<Transform>(mast).unwrap().translation.x = 300.0);
    stage.send(Undo);
    assert_eq!(stage.world().get::<Transform>(mast).unwrap().translation.x, 0.0);
}

#[test]
fn a_member_that_a_scene_cannot_hold_is_warned_of() {
    let (desk, (mut stage, _)) = (Desk::new(), game());
    stage.edit(|world| {
        _ = world.spawn((Name::new("Smoke"), Volume::default(), SceneMember::default()))
    });
    (0..2).for_each(|_| stage.send(SaveScene(desk.path("a.ron"))));
    let [warning] = &stage.world().resource::<OpenScene>().warnings[..] else {
        panic!("there must be one")
    };
    assert_mentions(warning, &["Smoke was not saved"]);
    assert_eq!(TropoScene::open(&[desk.path("a.ron")]).unwrap().emitters.len(), 1);
}
