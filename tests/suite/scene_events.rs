//! What a program hears of scenes: events, and errors that it can tell apart.

use std::error::Error;

use bevy::prelude::*;
use bevy_tropo::editor::History;
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::SceneFilesPlugin;
use bevy_tropo::{
    FileError, FileErrorKind, Invalid, editor, globe, headless, inspector, marks, probe, radio,
    splat, stations, terrain, volume,
};

use crate::support::apps::PATIENCE;
use crate::support::program::{Desk, SMALL_SCENE};

#[derive(Resource, Default)]
struct Observed(usize);

/// Sends a request, and waits for its answer both as a message and in an observer.
fn answer<E: Message + Event + Clone>(app: &mut App, request: impl Message) -> E {
    app.insert_resource(Observed::default());
    let observer =
        app.world_mut().add_observer(|_: On<E>, mut seen: ResMut<Observed>| seen.0 += 1).id();
    let (mut cursor, start) =
        (app.world().resource::<Messages<E>>().get_cursor_current(), std::time::Instant::now());
    app.world_mut().write_message(request);
    loop {
        assert!(start.elapsed() < PATIENCE);
        app.update();
        if let Some(event) = cursor.read(app.world().resource()).next().cloned() {
            assert_eq!(app.world().resource::<Observed>().0, 1);
            app.world_mut().despawn(observer);
            return event;
        }
    }
}

#[test]
fn opening_and_saving_answer_with_no_editor_and_no_renderer() {
    let (desk, mut app) = (Desk::new(), App::new());
    app.add_plugins((MinimalPlugins, GlobePlugin, SceneFilesPlugin));
    let (scene, table) =
        (desk.write("a.ron", SMALL_SCENE), desk.write("a.csv", "site,lat,lon,pm25\nA,44,-71,3\n"));

    let opened: SceneOpened = answer(&mut app, OpenFiles(vec![scene.clone()]));
    assert_eq!((opened.files, opened.is_added), (vec![scene], false));
    assert!(answer::<SceneOpened>(&mut app, OpenFiles(vec![table])).is_added);
    assert_eq!(
        answer::<SceneSaved>(&mut app, SaveScene(desk.path("b.ron"))).path,
        desk.path("b.ron")
    );
    let saved = TropoScene::open(&[desk.path("b.ron")]).unwrap();
    assert!(
        saved.layers.len() == 1 && saved.heightfields().count() > 0 && !saved.emitters.is_empty()
    );

    let failed: SceneFailed = answer(&mut app, OpenFiles(vec![desk.path("absent")]));
    assert_eq!(failed.error.kind(), FileErrorKind::NotFound);
    let failed: SceneFailed = answer(&mut app, SaveScene(desk.path("no folder/a.ron")));
    assert_eq!(failed.error.kind(), FileErrorKind::Unwritable);
    assert!(!app.world().contains_resource::<History>());
}

#[test]
fn an_error_has_a_kind_and_leads_to_its_source() {
    let desk = Desk::new();
    let fault = |text: &[u8]| TropoScene::open(&[desk.write("a.ron", text)]).err().unwrap();

    let nested = fault(br#"Scene(terrain: [File("absent.hgt")])"#);
    let of_file = nested.source().unwrap().downcast_ref::<FileError>().unwrap();
    assert!(nested.kind() == FileErrorKind::NotFound && of_file.path().ends_with("absent.hgt"));
    let of_system = of_file.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(of_system.kind(), std::io::ErrorKind::NotFound);

    let setting = fault(b"Scene(exaggeration: -4.0)");
    assert_eq!(setting.kind(), FileErrorKind::InvalidSetting);
    assert_eq!(
        setting.source().unwrap().downcast_ref::<Invalid>().unwrap().path(),
        ["exaggeration"]
    );

    assert_eq!(fault(b"Scene(title: ").kind(), FileErrorKind::Content);
    assert_eq!(fault(&b"Scene(    ".repeat(2 << 20)).kind(), FileErrorKind::TooLarge);
    let unknown = TropoScene::open(&[desk.write("a.bin", [1, 2, 3])]).err().unwrap();
    assert_eq!(unknown.kind(), FileErrorKind::UnknownFormat);
}

#[test]
fn a_scene_is_opened_probed_and_saved_whole_whichever_plugin_is_left_out() {
    let desk = Desk::new();
    desk.write("stations.csv", "site,lat,lon,pm25\nA,-32.2,-135.3,3\n");
    let layers = r#"layers: [(files: ["stations.csv"])], radio:"#;
    let scene = desk.write(
        "a.ron",
        SMALL_SCENE.replace("radio:", layers).replace("40, north: 36", "8, north: 8"),
    );
    let all = || TropoPlugins.build();
    for plugins in [
        all().disable::<globe::GlobeCameraPlugin>(),
        all().disable::<terrain::TerrainPlugin>(),
        all().disable::<volume::VolumePlugin>().disable::<splat::SplatPlugin>(),
        all().disable::<stations::StationsPlugin>().disable::<marks::MarksPlugin>(),
        all().disable::<radio::RadioPlugin>(),
        all().disable::<probe::ProbePlugin>(),
        all().disable::<editor::EditorPlugin>().disable::<inspector::InspectorPlugin>(),
    ] {
        let mut app = headless::Headless::with_plugins(default(), plugins, |_| ()).unwrap();
        app.world_mut()
            .spawn((probe::Probe::default(), GeoPosition::above_ground(-32.2, -135.3, 2.0)));
        app.world_mut().write_message(OpenFiles(vec![scene.clone()]));
        app.settle(|_| ()).unwrap();
        TropoScene::capture(app.world()).save(&desk.path("b.ron")).unwrap();
        let saved = TropoScene::open(&[desk.path("b.ron")]).unwrap();
        assert_eq!(
            [saved.layers.len(), saved.emitters.len(), saved.heightfields().count()],
            [1, 2, 2]
        );
    }
}
