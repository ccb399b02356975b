//! What layers say as they load, and how they are spawned and inspected. None needs a GPU.

use std::any::TypeId;
use std::time::Instant;

use bevy::diagnostic::DiagnosticsStore;
use bevy::prelude::*;
use bevy::reflect::GetTypeRegistration;
use bevy_tropo::color::Legend;
use bevy_tropo::field::{LayerProblem, MapPicture};
use bevy_tropo::globe::{Activity, GlobePlugin};
use bevy_tropo::loading::report_layer;
use bevy_tropo::prelude::*;
use bevy_tropo::splat::{SplatDetail, SplatLens, SplatPlugin};
use bevy_tropo::stations::{StationReadings, StationsPlugin};
use bevy_tropo::terrain::{TerrainDetail, TerrainPlugin};
use bevy_tropo::volume::{RayCasting, VolumePlugin, VolumeProxy};
use bevy_tropo::{FileError, FileErrorKind};

use crate::elevation::tile_bytes;
use crate::rasters::png;
use crate::splats::block;
use crate::support::apps::PATIENCE;
use crate::support::plumes::{TOWN, even};
use crate::support::program::{Desk, assert_mentions};
use crate::time_steps::{hours, write_forecast};

type Heard = Vec<(Entity, Option<FileError>)>;

#[derive(Resource, Default)]
struct Log {
    triggered: Heard,
    written: Heard,
}

fn app_in(desk: &Desk) -> App {
    let assets = AssetPlugin { file_path: desk.path("").to_str().unwrap().to_owned(), ..default() };
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, assets, bevy::scene::ScenePlugin))
        .add_plugins((SplatPlugin, VolumePlugin, TerrainPlugin, StationsPlugin, GlobePlugin))
        .init_resource::<Log>()
        .add_observer(|ready: On<LayerReady>, mut log: ResMut<Log>| {
            log.triggered.push((ready.entity, None));
        })
        .add_observer(|failed: On<LayerFailed>, mut log: ResMut<Log>| {
            log.triggered.push((failed.entity, Some(failed.error.clone())));
        })
        .add_systems(Last, read_messages);
    app.finish();
    app
}

fn read_messages(
    mut ready: MessageReader<LayerReady>,
    mut failed: MessageReader<LayerFailed>,
    mut log: ResMut<Log>,
) {
    log.written.extend(ready.read().map(|ready| (ready.entity, None)));
    log.written.extend(failed.read().map(|failed| (failed.entity, Some(failed.error.clone()))));
}

/// What is heard until the app is idle, the same by observers and by readers.
fn listen(app: &mut App) -> Heard {
    let start = Instant::now();
    app.world().resource::<Activity>().mark_busy();
    while !app.world().resource::<Activity>().is_idle() {
        assert!(start.elapsed() < PATIENCE);
        app.update();
    }
    let Log { triggered, written } = std::mem::take(&mut *app.world_mut().resource_mut());
    assert_eq!(triggered, written);
    written
}

fn four_hours(value: f32) -> GridSeries {
    let lattice = Lattice::new(TOWN, [2, 2], even(1000.0, 2)).unwrap();
    GridSeries::from_fn("c", "", lattice, hours(4), move |_, _| value)
}

#[test]
fn a_layer_is_ready_once_for_its_data_and_not_for_each_step_or_colour() {
    let mut app = app_in(&Desk::new());
    let handle: Handle<GridSeries> = app.world_mut().add_asset(four_hours(1.0));
    let layer = app.world_mut().spawn(Volume(handle.clone())).id();
    app.world_mut().entity_mut(layer).observe(
        |ready: On<LayerReady>, drawn: Query<&Legend, With<VolumeProxy>>| {
            assert_eq!(drawn.get(ready.entity).unwrap().name, "c");
        },
    );
    assert_eq!(listen(&mut app), [(layer, None)]);
    app.world_mut().resource_mut::<SceneClock>().seek(2.5);
    assert_eq!(listen(&mut app), []);
    app.world_mut().get_mut::<TransferFunction>(layer).unwrap().range = Some((0.0, 9.0));
    assert_eq!(listen(&mut app), []);
    let loads = app.world().resource::<DiagnosticsStore>().get(&VolumePlugin::STEP_LOAD_TIME);
    assert_eq!(loads.unwrap().history_len(), 3);

    let mut assets = app.world_mut().resource_mut::<Assets<GridSeries>>();
    assets.insert(&handle, four_hours(2.0)).unwrap();
    assert_eq!(listen(&mut app), [(layer, None)]);

    let empty = Volume(app.world_mut().add_asset(four_hours(f32::NAN)));
    app.world_mut().entity_mut(layer).remove::<TransferFunction>().insert(empty);
    let [(_, Some(error))] = &listen(&mut app)[..] else { panic!("one failure was expected") };
    assert_mentions(error.to_string(), &["all are missing"]);
    assert_eq!(app.world().get(layer), Some(&LayerProblem(error.to_string())));
    assert!(app.world().get::<VolumeProxy>(layer).is_none());

    app.world_mut().entity_mut(layer).insert(Volume(handle));
    assert_eq!(listen(&mut app), [(layer, None)]);
    assert!(app.world().get::<LayerProblem>(layer).is_none());
}

#[test]
fn splats_are_coloured_anew_without_a_new_tree_or_event() {
    let mut app = app_in(&Desk::new());
    let splats = Splats(app.world_mut().add_asset(block(5e3)));
    let layer = app.world_mut().spawn(splats).id();
    assert_eq!(listen(&mut app), [(layer, None)]);
    app.world_mut().get_mut::<TransferFunction>(layer).unwrap().range = Some((0.0, 9.0));
    assert_eq!(listen(&mut app), []);
    app.world_mut().get_mut::<TransferFunction>(layer).unwrap().extinction_per_km = Some(7.0);
    assert_eq!(listen(&mut app), []);
    let store = app.world().resource::<DiagnosticsStore>();
    let counts = [SplatPlugin::STEP_LOAD_TIME, SplatPlugin::TREE_BUILD_TIME]
        .map(|path| store.get(&path).unwrap().history_len());
    assert_eq!(counts, [2, 1]);
}

#[test]
fn each_layer_loads_by_path_in_scene_notation() {
    let desk = Desk::new();
    write_forecast(&desk, "forecast.nc");
    desk.write("N44W072.hgt", tile_bytes(|_, _| 700));
    desk.write("2_3_1.png", png(256, |_, _| [200, 90, 0]));
    let rows = (0..60).map(|row| {
        format!(
            "{},{},{},{row}\n",
            47.0 + 0.0013 * f64::from(row * 7 % 59),
            8.0 + 0.0017 * f64::from(row),
            500 + 37 * row
        )
    });
    desk.write("drone.csv", format!("lat,lon,height,value\n{}", rows.collect::<String>()));
    let mut app = app_in(&desk);
    let mut check = |spawn: fn(&mut World) -> Entity| {
        let layer = spawn(app.world_mut());
        assert_eq!(listen(&mut app), [(layer, None)]);
    };
    check(|world| {
        let scene = bsn! { Volume("forecast.nc#T") VolumeStyle { lighting: true } };
        world.spawn_scene(scene).unwrap().id()
    });
    check(|world| world.spawn_scene(bsn! { Splats("drone.csv") }).unwrap().id());
    check(|world| world.spawn_scene(bsn! { Terrain("N44W072.hgt") }).unwrap().id());
    check(|world| world.spawn_scene(bsn! { Imagery("2_3_1.png") }).unwrap().id());
    let world = app.world_mut();
    assert_eq!(world.resource::<Ground>().height_m(44.5, -71.5), Some(700.0));
    let (legend, style) = world.query::<(&Legend, &VolumeStyle)>().single(world).unwrap();
    assert!(legend.name == "T" && style.lighting && style.haze);
}

#[test]
fn a_file_that_the_asset_server_cannot_load_fails_its_layer_once() {
    fn check<A: Asset, C: Component>(
        app: &mut App,
        path: &'static str,
        layer: fn(Handle<A>) -> C,
    ) -> FileError {
        let handle = app.world().resource::<AssetServer>().load(path);
        let entity = app.world_mut().spawn(layer(handle)).id();
        let [(failed, Some(error))] = &listen(app)[..] else { panic!("{path} did not fail once") };
        assert_eq!(*failed, entity);
        assert_eq!(app.world().get(entity), Some(&LayerProblem(error.to_string())));
        app.world_mut().entity_mut(entity).remove::<C>();
        assert!(listen(app).is_empty() && app.world().get::<LayerProblem>(entity).is_none());
        assert!(error.path().ends_with(path.split('#').next().unwrap()), "{error}");
        error.clone()
    }
    let desk = Desk::new();
    desk.write("N01E001.hgt", [0; 1000]);
    write_forecast(&desk, "forecast.nc");
    let app = &mut app_in(&desk);
    let absent = [
        check(app, "absent.nc", Volume),
        check(app, "missing.nc#O3", Volume),
        check(app, "absent.ar2v", Splats),
        check(app, "N02E002.hgt", Terrain),
        check::<MapPicture, _>(app, "absent.png", Imagery),
    ];
    assert_eq!(absent.map(|error| error.kind()), [FileErrorKind::NotFound; 5]);
    let damaged = check(app, "N01E001.hgt", Terrain);
    assert!(!damaged.to_string().contains("asset loader"), "{damaged}");
    assert_mentions(check(app, "forecast.nc#CO", Volume).to_string(), &["CO", "O3"]);
}

#[test]
fn stations_report_too() {
    let desk = Desk::new();
    desk.write("a.csv", "site,lat,lon,time (UTC),ozone (ppb)\nA,51,8,2024-03-13 10:00,20\nA,51,8,2024-03-13 11:00,100\n");
    let mut app = app_in(&desk);
    let server = app.world().resource::<AssetServer>().clone();
    let layer = app.world_mut().spawn(Stations(server.load("a.csv"))).id();
    app.world_mut().entity_mut(layer).observe(
        |_: On<LayerReady>, shown: Single<&StationReadings>| {
            assert_eq!(shown.readings[0].unwrap().0, 20.0);
        },
    );
    assert_eq!(listen(&mut app), [(layer, None)]);
    app.world_mut().entity_mut(layer).insert(Stations(server.load("absent.csv")));
    let [(_, Some(error))] = &listen(&mut app)[..] else { panic!("one failure was expected") };
    assert_eq!(error.kind(), FileErrorKind::NotFound);
}

#[test]
fn any_entity_can_report_as_a_layer() {
    let mut app = app_in(&Desk::new());
    let layer = app.world_mut().spawn_empty().id();
    let error = FileError::new("flock.birds".as_ref(), "has no birds");
    for outcome in [Err(error), Ok(())] {
        report_layer(&mut app.world_mut().commands(), layer, outcome.clone());
        app.world_mut().flush();
        assert_eq!(app.world().get::<LayerProblem>(layer).is_some(), outcome.is_err());
        assert_eq!(listen(&mut app), [(layer, outcome.err())]);
    }
}

#[test]
fn what_a_user_edits_of_layers_is_reflected() {
    fn id<T: GetTypeRegistration>() -> TypeId {
        TypeId::of::<T>()
    }
    let app = app_in(&Desk::new());
    let registry = app.world().resource::<AppTypeRegistry>().read();
    let components = [
        id::<Volume>(),
        id::<Splats>(),
        id::<Terrain>(),
        id::<Imagery>(),
        id::<VolumeStyle>(),
        id::<SplatLens>(),
    ];
    let resources = [
        id::<ClipBox>(),
        id::<Slices>(),
        id::<RayCasting>(),
        id::<SplatDetail>(),
        id::<TerrainDetail>(),
        id::<Sky>(),
        id::<Online>(),
        id::<GlobeDisplay>(),
    ];
    for kind in components.into_iter().chain(resources) {
        let registration = registry.get(kind).unwrap();
        let made = registration.data::<ReflectDefault>().unwrap().default();
        let is_editable = registration.contains::<ReflectComponent>()
            || registration.contains::<ReflectResource>();
        assert!(is_editable && made.reflect_clone().is_ok(), "{}", made.reflect_type_path());
    }
}

#[test]
fn a_plugin_names_what_it_needs_and_the_fix() {
    fn complaint(set_up: fn(&mut App) -> &mut App) -> String {
        let panic =
            std::panic::catch_unwind(|| set_up(App::new().add_plugins(MinimalPlugins)).finish());
        *panic.unwrap_err().downcast().unwrap()
    }
    let complaints = [
        ("VolumePlugin", complaint(|app| app.add_plugins((AssetPlugin::default(), VolumePlugin)))),
        ("SplatPlugin", complaint(|app| app.add_plugins((AssetPlugin::default(), SplatPlugin)))),
        (
            "TerrainPlugin",
            complaint(|app| app.add_plugins((AssetPlugin::default(), TerrainPlugin))),
        ),
    ];
    for (name, said) in complaints {
        assert_mentions(said, &[name, "app.add_plugins(GlobePlugin)"]);
    }
    let said = complaint(|app| app.add_plugins((GlobePlugin, VolumePlugin)));
    assert_mentions(said, &["VolumePlugin", "AssetPlugin::default()"]);
}
