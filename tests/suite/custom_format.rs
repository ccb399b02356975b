//! A stranger's format and a stranger's source of steps, by the public interface alone.

#[path = "../../examples/custom_format.rs"]
#[expect(dead_code)]
mod example;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bevy::asset::io::embedded::EmbeddedAssetRegistry;
use bevy::prelude::*;
use bevy_tropo::FileError;
use bevy_tropo::editor::{Redo, Undo};
use bevy_tropo::field::{GridSource, Mosaic, Station, StationSeries, Track};
use bevy_tropo::formats::{Contents, FileStart, Format};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{OpenScene, Registries};
use example::Puffs;

use crate::support::program::{Desk, assert_mentions};
use crate::support::stage::{Stage, assert_is_short, changed_pixels};

const FIRE: &str = include_str!("../../examples/data/fire.puffs");
/// The middle of the first puff, whose peak is 220 and then 180 at the last step.
const SOURCE: GeoPosition = GeoPosition::above_sea_level(44.0, -71.4, 900.0);

fn open_with(format: impl Format, paths: &[impl AsRef<Path>]) -> Result<TropoScene, FileError> {
    let mut registries = Registries::default();
    registries.formats.register(format);
    TropoScene::open_using(paths, &default(), &registries)
}

#[test]
fn its_file_is_opened_drawn_probed_saved_and_undone() {
    assert_is_short(include_str!("../../examples/custom_format.rs"));
    let (desk, mut stage) =
        (Desk::new(), Stage::new(|app| _ = app.register_format(Puffs)).with_camera());
    stage.send(OpenFiles(vec![desk.write("no ending", FIRE)]));
    assert_eq!(stage.world().resource::<OpenScene>().error, None);
    assert_eq!(stage.world().resource::<SceneClock>().steps().count(), 3);

    for (step, peak) in [(0.0, 220.0), (2.0, 180.0)] {
        stage.edit(|world| world.resource_mut::<SceneClock>().seek(step));
        let (name, reading) = stage.probe(SOURCE).remove(0);
        let share = reading.value.unwrap() / peak;
        assert!(name == "smoke" && (0.9..=1.0).contains(&share), "{name}: {share}");
    }

    let (layer, shown) = (stage.only::<Volume>(), stage.shoot());
    stage.edit(|world| _ = world.entity_mut(layer).insert(Visibility::Hidden));
    assert!(changed_pixels(&shown, &stage.shoot()) > 100);
    assert!(stage.probe(SOURCE).is_empty());
    stage.send(Undo);
    assert_eq!(changed_pixels(&shown, &stage.shoot()), 0);

    stage.send(SaveScene(desk.path("fire.ron")));
    stage.send(Undo);
    assert!(stage.all::<Volume>().is_empty());
    stage.send(Redo);
    assert_eq!(stage.all::<Volume>().len(), 1);
    assert_eq!(
        open_with(Puffs, &[desk.path("fire.ron")]).unwrap().layers[0].data().name(),
        "smoke"
    );

    let unknown = TropoScene::open(&[desk.path("fire.ron")]).err().unwrap();
    assert_mentions(unknown, &["fire.ron", "no ending"]);
}

#[test]
fn its_files_read_alike_however_they_were_saved_and_a_fault_has_its_line() {
    let desk = Desk::new();
    let utf16 = FIRE.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let summary = |name: &str, bytes: Vec<u8>| {
        open_with(Puffs, &[desk.write(name, bytes)])
            .map(|scene| scene.layers[0].data().summary().unwrap())
    };
    assert_eq!(
        summary("windows", [vec![0xff, 0xfe], utf16].concat()).unwrap(),
        summary("plain", FIRE.into()).unwrap()
    );
    assert_eq!(summary("cut", FIRE.replace(" 120\n", "\n").into()).unwrap_err().line(), Some(4));
    assert_mentions(
        summary("other", b"\x01\x02".into()).unwrap_err(),
        &["a list of puffs", "a NetCDF file"],
    );
}

#[test]
fn the_asset_server_loads_it_from_disk_and_from_memory_with_and_without_a_label() {
    let desk = Desk::new();
    desk.write("fire.puffs", FIRE);
    let assets = AssetPlugin { file_path: desk.path("").to_str().unwrap().to_owned(), ..default() };
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        assets,
        bevy_tropo::globe::GlobePlugin,
        bevy_tropo::volume::VolumePlugin,
    ));
    app.register_format(Puffs);
    let embedded = app.world().resource::<EmbeddedAssetRegistry>();
    embedded.insert_asset("fire".into(), Path::new("fire"), FIRE.as_bytes());
    for name in ["fire.puffs#smoke", "fire.puffs", "embedded://fire"] {
        assert_eq!(
            crate::assets::load_in::<GridSeries>(&mut app, name).unwrap().name(),
            "smoke",
            "{name}"
        );
    }
}

/// One file that holds every kind of data.
struct Survey;

impl Format for Survey {
    fn description(&self) -> String {
        "a survey".into()
    }

    fn recognises(&self, file: &FileStart) -> bool {
        file.text().starts_with("lat,lon,survey")
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        let site = GeoPosition::above_ground(44.0, -71.0, 10.0);
        let region = Region::around(site, 5000.0);
        contents.add_terrain(path, Heightfield::new(region, [2, 2], vec![300.0; 4]).unwrap());
        contents.add_radio(path, "Mast", Emitter::new(450.0, 5.0), site);
        contents.add_track(
            path,
            Track::new(vec![vec![site, GeoPosition::above_ground(44.01, -71.0, 2.0)]]).unwrap(),
        );
        let station = Station::new("Roof", site, vec![("2026-01-01T00:00".parse().unwrap(), 7.0)]);
        contents.add_stations(path, [StationSeries::new("dust", "", vec![station]).unwrap()])?;
        contents.warn(path, "was guessed at");
        contents.add_samples(path, [SampleSeries::from_points("ice", "", [(SOURCE, 1.0)]).unwrap()])
    }
}

#[test]
fn a_format_is_asked_before_tropos_own_and_all_that_it_holds_is_saved() {
    let desk = Desk::new();
    let opened = open_with(Survey, &[desk.write("a.csv", "lat,lon,survey\n44,-71,3\n")]).unwrap();
    assert_mentions(opened.warnings().concat(), &["a.csv: was guessed at"]);
    opened.save(&desk.path("a.ron")).unwrap();
    for scene in [opened, open_with(Survey, &[desk.path("a.ron")]).unwrap()] {
        assert_eq!(
            Vec::from_iter(scene.layers.iter().map(|layer| layer.data().name())),
            ["dust", "ice"]
        );
        assert_eq!(scene.ground().height_m(44.0, -71.0), Some(300.0));
        assert_eq!((scene.emitters.len(), scene.tracks.len()), (1, 1));
    }
}

/// Each cell holds 100 times its step, and its index.
struct Counted(Arc<AtomicUsize>);

impl GridSource for Counted {
    fn values(&self, step: usize) -> Result<Vec<f32>, FileError> {
        self.0.fetch_add(1, Ordering::Relaxed);
        match step {
            1 => Err(FileError::new(Path::new("database"), "is down")),
            2 => Ok(vec![0.0; 3]),
            _ => Ok((0..8).map(|cell| (100 * step + cell) as f32).collect()),
        }
    }
}

#[test]
fn a_source_is_asked_only_for_what_is_needed_and_its_faults_are_errors() {
    let levels = Levels::even(0.0, 2000.0, 2, Above::SeaLevel).unwrap();
    let lattice = Lattice::new(Region::around(SOURCE, 1000.0), [2, 2], levels).unwrap();
    let (asked, place) = (Arc::default(), lattice.center([1, 0, 0]));
    let series = GridSeries::from_source(
        "n",
        "",
        lattice,
        Timeline::undated(1000),
        Counted(Arc::clone(&asked)),
    );
    let column = series.column(place.lat, place.lon, 7, &Mosaic::default()).unwrap().unwrap();
    assert_eq!(
        Vec::from_iter(column.cells.iter().map(|cell| cell.value)),
        [Some(701.0), Some(705.0)]
    );
    assert_eq!(asked.load(Ordering::Relaxed), 1);
    assert_mentions(series.grid(1).unwrap_err(), &["database: is down"]);
    assert_mentions(series.grid(2).unwrap_err(), &["step 2 has 3 values for 8 cells"]);
}

/// It adds nothing, and panics on a file of one line.
struct Careless;

impl Format for Careless {
    fn description(&self) -> String {
        "a buoy's log".into()
    }

    fn endings(&self) -> &[&str] {
        &["buoy"]
    }

    fn recognises(&self, file: &FileStart) -> bool {
        file.text().starts_with("BUOY")
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        contents.read_text(path, 100)?.lines().nth(1).expect("no second line");
        Ok(())
    }
}

#[test]
fn a_careless_format_fails_with_a_message_and_the_app_goes_on() {
    let (desk, mut stage) = (Desk::new(), Stage::new(|app| _ = app.register_format(Careless)));
    for (text, words) in [
        ("BUOY", "panicked: no second line"),
        ("BUOY\n1", "holds nothing to show"),
        ("BOUY,a,b\n1,2,3\n4,5,6\n", "is a buoy's log"),
    ] {
        stage.send(OpenFiles(vec![desk.write("a.buoy", text)]));
        assert_mentions(
            stage.world().resource::<OpenScene>().error.as_ref().unwrap(),
            &["a.buoy", words],
        );
    }
}
