//! What users of other systems meet: their paths, their trackpads and their slow disks.

use std::path::Path;
use std::sync::Mutex;
use std::thread::ThreadId;

use bevy::input::gestures::PinchGesture;
use bevy::input::mouse::{MouseScrollUnit, MouseWheel};
use bevy::input::touch::TouchPhase;
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy::window::FileDragAndDrop;
use bevy_panorbit_camera::ActiveCameraData;
use bevy_tropo::FileError;
use bevy_tropo::formats::{Contents, FileStart, Format};
use bevy_tropo::globe::{InputTaken, Trackpad};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{ExportCoverage, OpenScene};

use crate::support::program::{Desk, SMALL_SCENE, assert_mentions};
use crate::support::stage::Stage;
use crate::support::studio::view;

#[cfg(unix)]
#[test]
fn a_scene_from_windows_opens_unless_it_names_a_drive() {
    let desk = Desk::new();
    let hill = "ncols 2\nnrows 2\nxllcorner 8\nyllcorner 45\ncellsize 0.1\n500 500\n500 500\n";
    desk.write("hills/a.asc", hill);
    let open = |named: &str| {
        let scene = format!("Scene(terrain: [Projected({named:?}, \"EPSG:4326\")])");
        TropoScene::open(&[desk.write("scenes/a.ron", scene)])
    };
    assert_eq!(open(r"..\hills\a.asc").unwrap().heightfields().count(), 1);
    for named in [r"D:\hills\a.asc", "D:/hills/a.asc", r"\\?\D:\a.asc", r"\\?\UNC\nas\gis\a.asc"] {
        assert_mentions(open(named).err().unwrap(), &[named, "of Windows", "relative"]);
    }
}

#[test]
fn two_fingers_pan_turn_and_pinch() {
    let mut stage = Stage::new(|_| ()).with_camera();
    let camera = stage.only::<GlobeCamera>();
    let start = view(GeoPosition::above_sea_level(0.0, 0.0, 0.0), 10e3, 0.0, 90.0);
    stage
        .insert_resource(ActiveCameraData { entity: Some(camera), manual: true, ..default() })
        .insert_resource(GlobeDisplay::off())
        .insert_resource(TimeUpdateStrategy::ManualDuration(std::time::Duration::from_millis(200)));
    let mut after = |key: Option<KeyCode>, input: &dyn Fn(&mut World)| {
        stage.edit(|world| _ = world.entity_mut(camera).insert(start));
        stage.edit(|world| {
            let mut keys = world.resource_mut::<ButtonInput<KeyCode>>();
            keys.reset_all();
            key.into_iter().for_each(|key| keys.press(key));
            input(world);
        });
        *stage.world().get::<GlobeCamera>(camera).unwrap()
    };
    let scroll = |unit, x, y| {
        move |world: &mut World| {
            let (window, phase) = (Entity::PLACEHOLDER, TouchPhase::Moved);
            world.write_message(MouseWheel { unit, x, y, window, phase });
        }
    };
    let fingers = scroll(MouseScrollUnit::Pixel, 20.0, 30.0);
    let is_near = |found: f64, expected: f64| (found / expected - 1.0).abs() < 0.02;

    let pinch = |world: &mut World| _ = world.write_message_batch([PinchGesture(0.25); 4]);
    assert!(is_near(after(None, &pinch).distance_m, 10e3 / 1.25f64.powi(4)));
    let unasked = after(None, &fingers);
    assert!(unasked.distance_m < 9800.0 && unasked.focus == start.focus);

    // The ground follows the fingers. The view is 120 pixels and 45° high.
    after(None, &|world| world.resource_mut::<Trackpad>().pans = true);
    let (panned, pixel_m) =
        (after(None, &fingers), 2.0 * 10e3 * 22.5f64.to_radians().tan() / 120.0);
    assert!(is_near(panned.focus.lat * 110_574.0, 30.0 * pixel_m), "{panned:?}");
    assert!(is_near(panned.focus.lon * 111_320.0, -20.0 * pixel_m) && panned.distance_m == 10e3);
    let turned = after(Some(KeyCode::ShiftLeft), &fingers);
    assert!(is_near(turned.heading_deg, 45.0) && turned.focus == start.focus, "{turned:?}");
    assert!(is_near(after(Some(KeyCode::SuperLeft), &fingers).distance_m, unasked.distance_m));
    assert!(is_near(after(None, &scroll(MouseScrollUnit::Line, 0.0, 1.0)).distance_m, 8000.0));

    after(None, &|world| world.resource_mut::<InputTaken>().pointer = true);
    assert_eq!([after(None, &fingers), after(None, &pinch)], [start; 2]);
}

static READERS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

/// It is asked about every file first, and claims none.
struct Witness;

impl Format for Witness {
    fn description(&self) -> String {
        "nothing".to_owned()
    }

    fn recognises(&self, _: &FileStart) -> bool {
        READERS.lock().unwrap().push(std::thread::current().id());
        false
    }

    fn read(&self, _: &Path, _: &mut Contents) -> Result<(), FileError> {
        unreachable!()
    }
}

#[test]
fn a_dropped_file_and_an_exports_target_are_read_off_the_main_thread() {
    let desk = Desk::new();
    let mut stage = Stage::new(|app| _ = app.register_format(Witness));
    let assert_read_elsewhere = || {
        let readers = std::mem::take(&mut *READERS.lock().unwrap());
        assert!(!readers.is_empty() && !readers.contains(&std::thread::current().id()));
    };
    let path_buf = desk.write("scene.ron", SMALL_SCENE);
    stage.send(FileDragAndDrop::DroppedFile { window: Entity::PLACEHOLDER, path_buf });
    assert_eq!(stage.all::<Emitter>().len(), 2);
    assert_read_elsewhere();
    stage.send(ExportCoverage(desk.write("no-ending", SMALL_SCENE)));
    assert_mentions(stage.world().resource::<OpenScene>().error.as_ref().unwrap(), &["is a scene"]);
    assert_read_elsewhere();
}
