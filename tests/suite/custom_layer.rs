//! A stranger's kind of layer, by the public interface alone.

#[path = "../../examples/custom_layer.rs"]
#[expect(dead_code)]
mod example;

use std::error::Error;
use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy_tropo::editor::{History, Redo, Undo};
use bevy_tropo::formats::{Contents, FileStart, Format};
use bevy_tropo::layer::{LayerKind, OpenError, ProbeQuery, Reading};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{Layer, Registries, SceneMember};
use bevy_tropo::{FileError, FileErrorKind};
use example::Zone;

use crate::support::program::{Desk, assert_mentions};
use crate::support::stage::{Stage, assert_is_short, changed_pixels};

const SCENE: &str = r#"Scene(
    version: 2,
    layers: [
        // Around the tower.
        (kind: "zone", settings: (name: "Airport", center: (lat: 42.36, lon: -71.0), ceiling_m: 3000.0, radius_m: 9000.0)),
    ],
)"#;
const INSIDE: GeoPosition = GeoPosition::above_sea_level(42.4, -71.0, 1000.0);

fn open(path: &Path) -> Result<TropoScene, FileError> {
    let mut registries = Registries::default();
    registries.layer_kinds.register::<Zone>().register::<Tide>();
    registries.formats.register(TideTables);
    TropoScene::open_using(&[path], &default(), &registries)
}

fn stage() -> Stage {
    Stage::new(|app| _ = app.register_layer_kind::<Zone>().register_layer_kind::<Tide>())
}

fn climbs_m(stage: &mut Stage) -> Vec<f32> {
    stage.probe(INSIDE).into_iter().filter_map(|(_, reading)| reading.value).collect()
}

#[derive(Component)]
struct WasReady;

#[test]
fn it_is_opened_drawn_probed_saved_and_undone() {
    assert_is_short(include_str!("../../examples/custom_layer.rs"));
    let (desk, mut stage) = (Desk::new(), stage().with_camera());
    let path = desk.write("zones.ron", SCENE);
    stage.add_observer(|ready: On<LayerReady>, mut commands: Commands| {
        _ = commands.entity(ready.entity).insert(WasReady)
    });
    stage.send(OpenFiles(vec![path.clone()]));
    assert_eq!(stage.only::<WasReady>(), stage.only::<Zone>());
    let (zone, opened) = (stage.only::<Zone>(), stage.shoot());
    assert_eq!(stage.world().get::<Name>(zone).unwrap().as_str(), "Airport");
    assert_eq!(climbs_m(&mut stage), [2000.0]);
    assert!(stage.probe(GeoPosition::above_sea_level(43.0, -71.0, 1000.0)).is_empty());
    assert!(!stage.world().resource::<History>().is_unsaved());

    stage.edit(|world| world.get_mut::<Zone>(zone).unwrap().ceiling_m = 5000.0);
    assert_eq!(climbs_m(&mut stage), [4000.0]);
    assert!(changed_pixels(&opened, &stage.shoot()) > 50);
    stage.send(SaveScene(path.clone()));
    assert_mentions(std::fs::read_to_string(&path).unwrap(), &["// Around the tower."]);
    let saved = open(&path).unwrap().layers.remove(0);
    assert_eq!(saved.data().get(), Some(&stage.all::<Zone>()[0]));
    assert_eq!(saved.read_at(&ProbeQuery::at(INSIDE)).unwrap().unwrap().value, Some(4000.0));

    stage.send(Undo);
    assert_eq!((stage.only::<Zone>(), climbs_m(&mut stage)), (zone, vec![2000.0]));
    assert_eq!(changed_pixels(&opened, &stage.shoot()), 0);
    assert!(!stage.world().resource::<History>().can_undo());
    stage.send(Redo);
    assert_eq!(climbs_m(&mut stage), [4000.0]);

    stage.edit(|world| _ = world.entity_mut(zone).remove::<Zone>());
    let without = stage.shoot();
    assert!(TropoScene::capture(stage.world()).layers.is_empty());
    stage.edit(|world| _ = world.despawn(zone));
    assert_eq!(changed_pixels(&without, &stage.shoot()), 0);
    stage.send(Undo);
    stage.send(Undo);
    assert_eq!(climbs_m(&mut stage), [4000.0]);
    assert!(changed_pixels(&without, &stage.shoot()) > 50);
}

#[test]
fn one_that_is_spawned_in_code_is_probed_and_is_saved_if_it_is_a_member() {
    let (desk, mut stage) = (Desk::new(), stage());
    let zone =
        |ceiling_m| Zone { name: "A \"zone\"".into(), center: INSIDE, ceiling_m, radius_m: 50.0 };
    let parent =
        stage.edit(|world| world.spawn(Visibility::default()).with_child(zone(1100.0)).id());
    let member = stage.edit(|world| world.spawn((zone(1200.0), SceneMember::default())).id());
    let mut both = climbs_m(&mut stage);
    both.sort_by(f32::total_cmp);
    assert_eq!(both, [100.0, 200.0]);
    stage.edit(|world| _ = world.entity_mut(parent).insert(Visibility::Hidden));
    assert_eq!(climbs_m(&mut stage), [200.0]);

    let (path, saved) = (desk.path("a.ron"), [Layer::new(zone(1200.0))]);
    stage.send(SaveScene(path.clone()));
    assert_eq!(open(&path).unwrap().layers, saved);

    // An edit of this very frame is saved, unless it would not open again.
    stage.world_mut().get_mut::<Zone>(member).unwrap().radius_m = -1.0;
    assert_mentions(
        TropoScene::capture(stage.world()).save(&path).unwrap_err(),
        &["would not open again", "radius_m"],
    );
    assert_eq!(open(&path).unwrap().layers, saved);

    stage.send(Undo);
    stage.send(Undo);
    assert_eq!(stage.all::<Zone>(), [zone(1100.0)]);
}

#[test]
fn a_faulty_entry_is_refused_with_its_line() {
    let desk = Desk::new();
    for (from, to, kind, words) in [
        ("\"zone\"", "\"zoo\"", FileErrorKind::UnknownFormat, "grid, samples, stations, zone"),
        ("radius_m", "radius", FileErrorKind::Content, "Did you mean `radius_m`?"),
        ("9000.0", "0.0", FileErrorKind::InvalidSetting, "radius_m must be from 1"),
        ("kind: \"zone\",", "files: [\"a\"],", FileErrorKind::InvalidSetting, "need a `kind`"),
    ] {
        let error = open(&desk.write("a.ron", SCENE.replace(from, to))).err().unwrap();
        assert_eq!(
            (error.line(), error.kind(), error.source().is_some()),
            (Some(5), kind, true),
            "{error}"
        );
        assert_mentions(error, &["a.ron", words]);
    }
}

/// A kind with a file and with steps: a water level for each hour, times a scale that is edited.
#[derive(Component, Clone, Debug, PartialEq)]
struct Tide {
    scale: f32,
    levels_m: Vec<f32>,
    hours: Timeline,
}

impl LayerKind for Tide {
    const KIND: &'static str = "tide";
    type Component = Self;
    type Entry = f32;

    fn name(&self) -> &str {
        "tide"
    }

    fn region(&self) -> Result<Region, FileError> {
        Ok(Region::around(INSIDE, 1000.0))
    }

    fn timeline(&self) -> &Timeline {
        &self.hours
    }

    fn spawn(&self, entity: &mut EntityWorldMut) {
        entity.insert(self.clone());
    }

    fn capture(tide: &Self, _: &World) -> Option<Self> {
        Some(tide.clone())
    }

    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        Ok(Some(Reading::of(self.scale * self.levels_m[query.step])))
    }

    fn entry(&self) -> Option<f32> {
        Some(self.scale)
    }

    fn open(scale: f32, files: &[PathBuf]) -> Result<Self, OpenError> {
        let text = std::fs::read_to_string(&files[0])?;
        let levels_m: Vec<f32> =
            text.split(' ').skip(1).map(str::parse).collect::<Result<_, _>>()?;
        Ok(Self { scale, hours: Timeline::undated(levels_m.len()), levels_m })
    }
}

struct TideTables;

impl Format for TideTables {
    fn description(&self) -> String {
        "a tide table".into()
    }

    fn recognises(&self, file: &FileStart) -> bool {
        file.bytes().starts_with(b"TIDE")
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        contents.add_layer(path, Tide::KIND, &1.0)
    }
}

#[test]
fn a_kind_with_a_file_is_put_on_the_clock_and_keeps_its_settings() {
    let (desk, mut stage) = (Desk::new(), stage());
    stage.register_format(TideTables);
    stage.send(OpenFiles(vec![desk.write("today", "TIDE 1 2 3")]));
    stage.edit(|world| world.resource_mut::<SceneClock>().seek(2.0));
    let tide = stage.only::<Tide>();
    stage.edit(|world| world.get_mut::<Tide>(tide).unwrap().scale = 10.0);
    assert_eq!(climbs_m(&mut stage), [30.0]);

    stage.send(SaveScene(desk.path("a.ron")));
    assert_eq!(
        open(&desk.path("a.ron")).unwrap().layers[0].data().get(),
        Some(&stage.all::<Tide>()[0])
    );
    stage.edit(|world| _ = world.entity_mut(tide).remove::<Tide>());
    assert_eq!(stage.world().resource::<SceneClock>().steps().count(), 1);
    assert_mentions(open(&desk.write("bad", "TIDE low")).err().unwrap(), &["bad", "invalid float"]);
}
