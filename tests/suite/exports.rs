//! Exports, as GDAL reads them.

use std::process::Command;

use serde_json::Value;

use crate::support::program::{Desk, SMALL_SCENE, assert_mentions, assert_near};
use crate::support::table;

const NAMES: [&str; 2] = ["=1+1", "<b>&"];

fn gdal(desk: &Desk, words: &[&str]) -> String {
    let output = Command::new(words[0]).args(&words[1..]).current_dir(desk.path("")).output();
    let output = output.expect("GDAL is missing: scripts/test installs it");
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{words:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// Each band's value at a place.
fn values_at(desk: &Desk, file: &str, [lat, lon]: [&str; 2]) -> Vec<f64> {
    let text = gdal(desk, &["gdallocationinfo", "-valonly", "-wgs84", file, lon, lat]);
    text.lines().map(|line| line.parse().unwrap()).collect()
}

/// The properties of each feature, of all or of those at a place.
fn features(desk: &Desk, file: &str, at: Option<[&str; 2]>) -> Vec<Value> {
    let filter = at.iter().flat_map(|[lat, lon]| ["-spat", lon, lat, lon, lat]);
    let words =
        Vec::from_iter(["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", file].into_iter().chain(filter));
    let all: Value = serde_json::from_str(&gdal(desk, &words)).unwrap();
    all["features"]
        .as_array()
        .unwrap()
        .iter()
        .map(|feature| feature["properties"].clone())
        .collect()
}

fn desk_with_scene() -> Desk {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE.replace("North", NAMES[0]).replace("South", NAMES[1]));
    desk
}

fn export(desk: &Desk, flags: &[&str], endings: &[&str]) {
    let outputs = Vec::from_iter(endings.iter().map(|ending| format!("--output=a.{ending}")));
    let outputs = outputs.iter().map(String::as_str);
    desk.run(&Vec::from_iter(
        ["coverage", "scene.ron", "--backend=cpu"].iter().chain(flags).copied().chain(outputs),
    ));
}

#[test]
fn every_layer_of_a_volume_is_where_the_probe_has_it() {
    let desk = desk_with_scene();
    export(&desk, &[], &["nc", "tif", "csv"]);
    let rows = table(&desk.path("a.csv"));
    for row in rows.iter().step_by(rows.len() / 4) {
        let (at, height_m) =
            ([row.text("latitude"), row.text("longitude")], row.number("height_asl (m)"));
        let probed =
            desk.json(&["probe", "scene.ron", &format!("--at={},{},{height_m}", at[0], at[1])]);
        assert_near(&probed["total_dbm"], row.number("power (dBm)"), 0.1);
        for file in ["a.tif", "NETCDF:a.nc:power"] {
            assert_near(
                &probed["total_dbm"],
                values_at(&desk, file, at)[(height_m / 300.0) as usize],
                0.1,
            );
        }
    }
    assert_mentions(
        gdal(&desk, &["gdalinfo", "a.tif"]),
        &["NoData Value=-9999", "Unit Type: dBm", "2850 m above sea level"],
    );
}

#[test]
fn a_map_is_in_the_same_place_in_every_format() {
    let desk = desk_with_scene();
    export(&desk, &["--height-m=10", "--threshold=-85"], &["tif", "png", "kmz", "geojson", "csv"]);
    let corners = |file| {
        serde_json::from_str::<Value>(&gdal(&desk, &["gdalinfo", "-json", file])).unwrap()["cornerCoordinates"].clone()
    };
    assert!(corners("a.png") == corners("a.tif") && corners("a.kmz") == corners("a.tif"));

    let (mut rows, mut covered) = (table(&desk.path("a.csv")), 0);
    rows.sort_by(|a, b| b.number("power (dBm)").total_cmp(&a.number("power (dBm)")));
    for row in [20, 100, 300, 600, 1000, 1300, 3000, 9000, 16_000].map(|rank| &rows[rank]) {
        let (at, power_dbm) =
            ([row.text("latitude"), row.text("longitude")], row.number("power (dBm)"));
        let probed = desk.json(&["probe", "scene.ron", &format!("--at={},{},10agl", at[0], at[1])]);
        assert_near(&probed["total_dbm"], values_at(&desk, "a.tif", at)[0], 0.1);
        let color = values_at(&desk, "a.png", at);
        assert_eq!((color[3] > 0.0, &color), (power_dbm >= -85.0, &values_at(&desk, "a.kmz", at)));
        let levels = Vec::from_iter(
            features(&desk, "a.geojson", Some(at))
                .iter()
                .filter_map(|feature| feature["level"].as_f64()),
        );
        assert_eq!(
            levels,
            Vec::from_iter(
                [-85.0, -75.0, -65.0, -55.0].into_iter().filter(|level| *level <= power_dbm)
            )
        );
        covered += usize::from(power_dbm >= -85.0);
    }
    assert!((2..9).contains(&covered), "{covered}");
}

#[test]
fn names_stay_text() {
    let desk = desk_with_scene();
    export(&desk, &["--show=best_server"], &["kmz", "geojson", "csv", "tif"]);
    for (file, key) in [("a.kmz", "Name"), ("a.geojson", "name")] {
        let all = features(&desk, file, None);
        assert!(
            NAMES.iter().all(|name| all.iter().any(|feature| feature[key] == *name)),
            "{file}: {all:?}"
        );
    }
    let servers = std::collections::BTreeSet::from_iter(
        table(&desk.path("a.csv")).iter().map(|row| row.text("server").to_owned()),
    );
    assert_eq!(Vec::from_iter(servers), ["'=1+1", "<b>&"]);
    assert_mentions(gdal(&desk, &["gdalinfo", "a.tif"]), &["SERVER_2=<b>&"]);
}

#[test]
fn outlines_are_cut_at_the_antimeridian() {
    let desk = Desk::new();
    desk.write("scene.ron", "Scene(terrain: [Sea], radio: (cells: (east: 40, north: 40), emitters: [(position: (lat: -17, lon: 179.99, height_m: 30))]))");
    export(&desk, &["--contours=-80"], &["geojson"]);
    let count = |lon| features(&desk, "a.geojson", Some(["-17", lon])).len();
    assert_eq!(["179.97", "-179.97", "0"].map(count), [1, 1, 0]);
}
