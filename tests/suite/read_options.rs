//! What is said of a file, with flags or in the window, is heeded and is kept in the scene.

use bevy::prelude::*;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{Layer, OpenScene, ReadOptions, Shown};

use crate::support::apps::gpu_app;
use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::screen::Screen;

const MASTS: &str = "Site,Lat,Long,Height 1 (ft),Height 2 (ft)\nRidge,44.45,71.57,100,40\nSummit,44.27,71.3,60,20\n";
const READINGS: &str =
    "site,lat,lon,date,o3 (ppb)\nA,44,-71,01/02/2024 12:00,30\nA,44,-71,01/03/2024 12:00,40\n";

/// At 100 of some unit, from 44° N and 72° W.
fn write_plain(desk: &Desk) -> std::path::PathBuf {
    desk.write("plain.prj", r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]"#);
    desk.write(
        "plain.asc",
        "ncols 2\nnrows 2\nxllcorner -72\nyllcorner 44\ncellsize 0.5\n100 100\n100 100\n",
    )
}

#[test]
fn a_doubt_is_asked_and_flags_settle_it_and_info_prints_the_mapping() {
    let desk = Desk::new();
    desk.write("masts.csv", MASTS);
    assert_mentions(
        desk.refusal(&["info", "masts.csv"]),
        &["masts.csv", "--column", "Height 1", "Height 2"],
    );
    let settled = [
        "info",
        "masts.csv",
        "--column=height=Height 2",
        "--column=lon=Long:west",
        "--preset=lora",
    ];
    let report = desk.json(&settled);
    let first = &report["emitters"][0];
    assert_near(&first["position"]["lon"], -71.57, 0.0);
    assert_near(&first["position"]["height_m"], 12.192, 1e-9);
    assert!(
        first["frequency_mhz"] == 869.5 && first["power_w"] == 0.16 && report["kind"] == "sites"
    );
    assert_eq!(report["tables"][0]["unused"][0], "Height 1 (ft)");
    assert_mentions(desk.run(&settled).0, &["`Long`, as west", "`Height 2 (ft)`, as ft agl"]);
    assert_mentions(
        desk.refusal(&[&settled[..], &["--column=power=Watts"]].concat()),
        &["no column `Watts`"],
    );
}

#[test]
fn a_longitude_that_has_lost_its_sign_is_noticed_beside_terrain_and_the_flag_mends_it() {
    let desk = Desk::new();
    write_plain(&desk);
    desk.write("masts.csv", "Site,Lat,Long,Mast (m)\nRidge,44.45,71.57,30\n");
    desk.write("readings.csv", "site,lat,Long,o3 (ppb)\nA,44.45,71.57,30\n");
    for table in ["masts.csv", "readings.csv"] {
        let info = ["info", table, "plain.asc"];
        assert_mentions(desk.run(&info).1, &[table, "--column \"lon=Long:west\""]);
        assert!(
            !desk.run(&[&info[..], &["--column=lon=Long:west"]].concat()).1.contains("outside")
        );
    }
}

#[test]
fn a_saved_scene_reads_its_files_as_they_were_settled() {
    let desk = Desk::new();
    let files = [desk.write("readings.csv", READINGS), write_plain(&desk)];
    assert!(TropoScene::open(&files).is_err(), "the order of day and month is in doubt");
    let mut options = ReadOptions::default();
    options.table.columns = vec!["time=date:dmy".parse().unwrap()];
    options.time_zone = Some("Europe/Paris".into());
    options.elevation_unit = Some("ft".parse().unwrap());
    TropoScene::open_with(&files, &options).unwrap().save(&desk.path("scene.ron")).unwrap();
    let report = desk.json(&["info", "scene.ron"]);
    assert_eq!(
        report["times"],
        serde_json::json!(["2024-02-01T11:00:00Z", "2024-03-01T11:00:00Z"])
    );
    assert_near(&desk.json(&["probe", "scene.ron", "--at=44.5,-71.5"])["ground_m"], 30.48, 1e-4);
}

#[test]
fn a_version_1_scene_is_asked_nothing_and_saves_with_the_same_reading() {
    let desk = Desk::new();
    desk.write("links.csv", "site,lat,lon,latitude,longitude,o3 (ppb)\nA,44,-71,45,-72,30\n");
    desk.write("scene.ron", r#"Scene(version: 1, layers: [(files: ["links.csv"], field: "o3")])"#);
    desk.refusal(&["info", "links.csv"]);
    TropoScene::open(&[desk.path("scene.ron")]).unwrap().save(&desk.path("saved.ron")).unwrap();
    for scene in ["scene.ron", "saved.ron"] {
        assert_eq!(desk.json(&["probe", scene, "--at=44,-71"])["value"], 30.0);
    }
}

#[test]
fn a_coordinate_system_for_a_table_leaves_terrain_that_has_its_own() {
    let desk = Desk::new();
    write_plain(&desk);
    desk.write("masts.csv", "name,easting,northing,mast (m)\nSummit,316180,4904820,30\n");
    let link = desk.json(&[
        "link",
        "masts.csv",
        "plain.asc",
        "--crs=EPSG:32619",
        "--from=Summit",
        "--to=44.3,-71.35",
    ]);
    assert_near(&link["from"]["lon"], -71.3, 0.01);
    assert_near(&link["profile"][0]["ground_m"], 100.0, 0.01);
}

#[test]
fn a_companion_lends_its_heights_whether_it_comes_with_its_run_or_later_and_after_a_save() {
    let [run, met] =
        ["cmaq_CONC.nc", "cmaq_METCRO3D.nc"].map(|name| fixture("cases/air").join(name));
    let third_layer_m = |scene: &TropoScene| {
        let [layer] = &scene.layers[..] else { panic!("{} layers", scene.layers.len()) };
        let Shown::Grid(series) = layer.shown() else { panic!("it is no grid") };
        assert_eq!(series.name(), "O3");
        let center = series.region().unwrap().center();
        let column = series.column(center.lat, center.lon, 0, &scene.ground()).unwrap().unwrap();
        (column.cells[2].height_m.unwrap() - column.ground_m.unwrap_or(0.0)).round()
    };
    assert_eq!(third_layer_m(&TropoScene::open(&[&met, &run]).unwrap()), 2000.0);
    let desk = Desk::new();
    for [first, later] in [[&run, &met], [&met, &run]] {
        let mut app = gpu_app(default());
        TropoScene::open(&[first]).unwrap().replace_open(app.world_mut());
        app.world_mut().write_message(OpenFiles(vec![later.clone()]));
        app.settle(|_| ()).unwrap();
        assert_eq!(app.world().resource::<OpenScene>().error, None);
        assert_eq!(app.world_mut().query::<&Layer>().iter(app.world()).count(), 1);
        TropoScene::capture(app.world()).save(&desk.path("scene.ron")).unwrap();
        assert_eq!(third_layer_m(&TropoScene::open(&[desk.path("scene.ron")]).unwrap()), 2000.0);
    }
}

#[test]
fn a_table_that_is_opened_in_the_window_is_previewed_and_corrected_there() {
    let desk = Desk::new();
    desk.write("work/masts.csv", MASTS);
    let file = desk.write("work/scene.ron", "Scene(radio: (region: (south: 44, north: 45, west: -72, east: -71), cells: (east: 8, north: 8, up: 2)))");
    let mut screen = Screen::open(&desk, &["work/scene.ron"]);
    screen.control("o");
    screen.click([490, 222]);
    screen.click([947, 579]);
    // It does not open while a question stands.
    screen.send("key Return");
    screen.click([300, 240]);
    let [longitude_sign, west, preset, lora] = [[452, 148], [452, 192], [568, 76], [568, 120]];
    [longitude_sign, west, preset, lora].into_iter().for_each(|point| screen.click(point));
    screen.send("key Return");
    screen.control("s");
    let scene = TropoScene::open(&[file]).unwrap();
    let (_, emitter, position) = &scene.emitters[1];
    assert_eq!((position.lon, position.height_m, emitter.frequency_mhz), (-71.3, 6.096, 869.5));
    assert_eq!(scene.coverage.unwrap().receiver.sensitivity_dbm, -130.0);
}

#[test]
fn terrain_in_doubt_opens_in_a_version_1_scene_and_still_does_once_that_is_saved() {
    let desk = Desk::new();
    let hill = |name: &str, height_m: fn(usize) -> usize| {
        let cells = String::from_iter((0..40 * 40).map(|cell| format!("{} ", height_m(cell))));
        let header = "ncols 40\nnrows 40\nxllcorner -71.5\nyllcorner 44.2\ncellsize 0.001";
        desk.write(name, format!("{header}\n{cells}"));
    };
    hill("one.asc", |cell| 500 + 10 * (cell % 40));
    hill("other.asc", |cell| 2500 + 7 * (cell / 40));
    assert_mentions(desk.refusal(&["info", "one.asc", "other.asc"]), &["one.asc", "other.asc"]);
    desk.write("scene.ron", r#"Scene(version: 1, terrain: [File("one.asc"), File("other.asc")])"#);
    TropoScene::open(&[desk.path("scene.ron")]).unwrap().save(&desk.path("saved.ron")).unwrap();
    let [before, after] =
        ["scene.ron", "saved.ron"].map(|scene| desk.json(&["probe", scene, "--at=44.22,-71.48"]));
    assert!(before == after && before["ground_m"].is_number());
}

#[test]
fn a_time_zone_that_is_given_for_a_table_leaves_the_model_beside_it_in_utc() {
    let (desk, run) = (Desk::new(), fixture("cases/air/cmaq_CONC.nc"));
    let readings =
        desk.write("readings.csv", "site,lat,lon,time,o3 (ppb)\nA,44,-71,2024-07-01 12:00,30\n");
    let mut options = ReadOptions::default();
    options.time_zone = Some("-05:00".into());
    let start =
        |scene: &TropoScene, layer: usize| scene.layers[layer].shown().timeline().moments()[0];
    let in_utc = start(&TropoScene::open(&[&run]).unwrap(), 0);
    let both = TropoScene::open_with(&[&run, &readings], &options).unwrap();
    assert_eq!(
        (start(&both, 0), start(&both, 1).to_string()),
        (in_utc, "2024-07-01T17:00:00Z".into())
    );
    let alone = TropoScene::open_with(&[&run], &options).unwrap();
    assert_eq!(start(&alone, 0).seconds_since(in_utc), 5.0 * 3600.0);
}
