//! Real radar files against what Py-ART, MetPy and xradar make of them.

use std::path::PathBuf;

use bevy_tropo::formats::radar;
use bevy_tropo::geo::distance_m;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{RadarView, Scan};
use bevy_tropo::scene::{ReadOptions, Shown};
use serde_json::Value;

use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};

fn expectations() -> Vec<(String, Value)> {
    let all: Value =
        serde_json::from_slice(&std::fs::read(data("radar/expected.json")).unwrap()).unwrap();
    let files = all.as_object().unwrap().values().filter(|file| file["path"].is_string());
    files.map(|file| (format!("radar/{}", file["path"].as_str().unwrap()), file.clone())).collect()
}

fn number(of: &Value, key: &str) -> f64 {
    of[key].as_f64().unwrap()
}

fn place(of: &Value) -> GeoPosition {
    GeoPosition::above_sea_level(number(of, "lat"), number(of, "lon"), 0.0)
}

/// The distance to where the reference has the gate, in shares of its range.
fn probe_error(scan: &Scan, probe: &Value, name: &str) -> f64 {
    let index = |key| number(probe, key) as usize;
    let sweep = &scan.sweeps[index("sweep")];
    let gates = sweep.gates(probe["field"].as_str().unwrap()).unwrap();
    let value = gates.value(index("ray"), index("gate")).unwrap_or(f32::NAN);
    assert!((f64::from(value) - number(probe, "value")).abs() < 0.01, "{name}: {value}, {probe}");
    // The Australian files say that their first ray starts at -0.5°, which the reference ignores.
    let mut ray = sweep.rays[index("ray")];
    ray.azimuth_deg += if name.contains("odim/40_") { 0.5 } else { 0.0 };
    let at = scan.place(ray, gates.range_m(index("gate")));
    let rise_m =
        at.height_m - scan.site.position.height_m - number(probe, "height_above_antenna_m");
    distance_m(at, place(probe)).hypot(rise_m) / number(probe, "range_m")
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn every_file_has_its_gates_in_their_places() {
    let (mut worst, mut probes) = (0.0f64, 0);
    for (name, expected) in expectations() {
        let files = radar::read(&[data(&name)], None).unwrap();
        let is_partial = name.ends_with("cut1000000") || name.ends_with("single_chunk");
        assert_eq!(!files.warnings().is_empty(), is_partial, "{name}: {:?}", files.warnings());
        let scan = files.series()[0].network().unwrap().scans().next().unwrap().unwrap();
        assert!(distance_m(scan.site.position, place(&expected)) < 150.0, "{name}");
        for (field, moment_facts) in expected["fields"].as_object().into_iter().flatten() {
            let series = files.series().iter().find(|series| series.name() == field).unwrap();
            let (Some((least, most)), count) = series.extremes() else { panic!("{name}") };
            assert_eq!(count, moment_facts["valid"], "{name}: {field}");
            assert_near(&moment_facts["min"], least.into(), 0.01);
            assert_near(&moment_facts["max"], most.into(), 0.01);
        }
        for probe in expected["probes"].as_array().into_iter().flatten() {
            let error = probe_error(&scan, probe, &name);
            assert!(error < 0.005, "{name}: off by {error} of the range: {probe}");
            worst = worst.max(error);
            probes += 1;
        }
        let features = expected["features"].as_array().map_or(&[][..], |list| list);
        assert_eq!(scan.marks.len(), features.len(), "{name}");
        for feature in features {
            let limit_m = 5.0 * number(feature, "range_km");
            let is_there = |at: GeoPosition| distance_m(at, place(feature)) < limit_m;
            assert!(scan.marks.iter().any(|(_, at)| is_there(*at)), "{name}: {feature}");
        }
    }
    println!("{probes} gates, at worst {:.2} % of their range from the reference", 100.0 * worst);
    assert!(probes > 50);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_program_describes_and_probes_a_volume() {
    let (desk, path) = (Desk::new(), data("radar/level2/KLIX20050828_180149.gz"));
    let file = path.to_str().unwrap();
    assert_mentions(desk.run(&["info", file]).0, &["KLIX", "reflectivity", "dBZ", "velocity"]);
    let probe = desk.json(&["probe", file, "--at", "29.7557,-89.5932,9170"]);
    assert_near(&probe["value"], 20.0, 0.01);
    assert_near(&probe["gate"]["range_m"], 69_000.0, 1.0);
    assert_near(&probe["gate"]["azimuth_deg"], 160.796, 0.01);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn radars_fuse_and_volumes_follow_one_another() {
    let read = |names: &[&str]| {
        let paths = Vec::from_iter(names.iter().map(|name| data(&format!("radar/odim/{name}"))));
        radar::read(&paths, None).unwrap().series()[0].clone()
    };
    let belgium = read(&["behel.pvol.hdf", "bejab.pvol.hdf", "bewid.pvol.hdf"]);
    assert_eq!((belgium.timeline().count(), belgium.network().unwrap().sites(0).len()), (1, 3));
    let canberra = read(&["40_20181220_061230.pvol.h5", "40_20181220_060630.pvol.h5"]);
    let counts = [0, 1].map(|step| canberra.samples(step, &RadarView::default()).unwrap().len());
    assert!(canberra.timeline().count() == 2 && counts[0] != counts[1]);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn scans_beyond_the_budget_are_read_again_and_must_not_have_changed() {
    let desk = Desk::new();
    let paths = ["40_20181220_060630.pvol.h5", "40_20181220_061230.pvol.h5"].map(|name| {
        desk.write(name, std::fs::read(data(&format!("radar/odim/{name}"))).unwrap());
        desk.path(name)
    });
    desk.write("loop.ron", format!("Scene(layers: [(files: {paths:?})])"));
    let open = |files: &[PathBuf], budget_bytes| {
        let mut options = ReadOptions::default();
        options.scan_budget_bytes = budget_bytes;
        let scene = TropoScene::open_with(files, &options).unwrap();
        let Shown::Samples(series) = scene.layers[0].shown() else { panic!("it is a radar") };
        series.clone()
    };
    let later = |series: &SampleSeries| series.samples(1, &RadarView::default());
    let kept = open(&paths, None);
    let unkept = [open(&paths, Some(0)), open(&[desk.path("loop.ron")], Some(0))];
    let samples = later(&kept).unwrap();
    assert!(unkept.iter().all(|series| later(series).unwrap() == samples));

    std::fs::copy(&paths[0], &paths[1]).unwrap();
    assert!(later(&kept).unwrap() == samples);
    for series in &unkept {
        assert_mentions(later(series).unwrap_err().to_string(), &["061230", "has changed"]);
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn both_halves_of_a_real_tornado_survive_unfolding() {
    let files = radar::read(&[data("radar/level2/KTLX19990503_235621.gz")], None).unwrap();
    let network = files.series()[1].network().unwrap();
    let scan = network.scans().next().unwrap().unwrap();
    let sweep = &scan.sweeps[1];
    // Both were measured as about 20 m/s outwards.
    let [south_m_s, north_m_s] = [254.9, 256.9].map(|azimuth_deg| {
        let ray = sweep.rays.iter().find(|ray| (ray.azimuth_deg - azimuth_deg).abs() < 0.3);
        let at = scan.place(*ray.unwrap(), sweep.gates("velocity").unwrap().range_m(155));
        network.column(at.lat, at.lon, 0, &RadarView::default()).unwrap()[0].value.unwrap()
    });
    assert!((south_m_s + 33.0).abs() < 1.0 && (north_m_s - 20.0).abs() < 1.0);
}
