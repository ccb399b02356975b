//! Files that make a volume together, folders, and sectors.

use std::path::PathBuf;

use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{ReadOptions, Shown};
use serde_json::json;

use super::invented::Ppi;
use super::{case, column, series, text};
use crate::support::program::{Desk, assert_mentions, assert_near};

#[test]
fn odim_files_of_one_sweep_each_are_one_volume() {
    let (desk, folder) = (Desk::new(), case("per_sweep"));
    let files = [2, 0, 1, 2].map(|index| folder.join(format!("sweep{index}.h5")));
    let named = Vec::from_iter(["info"].into_iter().chain(files.iter().map(|file| text(file))));
    let infos = [desk.json(&["info", text(&folder)]), desk.json(&named)];
    for info in &infos {
        assert_eq!(info["times"], json!(["2024-06-01T12:00:00Z"]));
        assert_eq!(info["elevations_deg"], json!([0.5, 2.5, 5.5]));
        assert_eq!(info["warnings"], json!([]));
    }
    assert_eq!(infos[0]["fields"], infos[1]["fields"]);
}

/// A file for each tilt and start, whose every gate holds its start.
fn write_sweeps(desk: &Desk, moment: &str, sweeps: &[(f64, f64)]) -> Vec<PathBuf> {
    let write = |&(elevation_deg, start_s): &(f64, f64)| {
        let ppi = Ppi { elevation_deg, start_s, gate_count: 4, spacing_m: 10e3, ..Ppi::default() };
        ppi.draft(moment, |_, _| start_s)
            .write(desk, &format!("{moment} {elevation_deg} {start_s}.nc"))
    };
    sweeps.iter().map(write).collect()
}

/// At each step, the values from the lowest tilt up.
fn values_by_step(series: &SampleSeries) -> Vec<Vec<f32>> {
    let values =
        |step| column(series, 50.0, 10.3, step).iter().filter_map(|gate| gate.value).collect();
    (0..series.timeline().count()).map(values).collect()
}

#[test]
fn the_next_volume_starts_where_the_radar_started_it() {
    let volumes = |tilts_deg: &[f64], starts_s: &[f64]| {
        let desk = Desk::new();
        let sweeps = Vec::from_iter(tilts_deg.iter().copied().zip(starts_s.iter().copied()));
        values_by_step(&series(&write_sweeps(&desk, "DBZ", &sweeps), "reflectivity"))
    };
    let steady = [0.0, 20.0, 40.0, 60.0, 80.0, 100.0];
    assert_eq!(
        volumes(&[1.0, 2.0, 3.0, 1.0, 2.0, 3.0], &steady),
        [[0., 20., 40.], [60., 80., 100.]]
    );
    assert_eq!(
        volumes(&[3.0, 2.0, 1.0, 3.0, 2.0, 1.0], &steady),
        [[40., 20., 0.], [100., 80., 60.]]
    );
    assert_eq!(volumes(&[1.0; 3], &steady), [[0.], [20.], [40.]]);
    // The folder begins in the middle of a volume.
    let late = [vec![0., 20.], vec![40., 60., 80.], vec![100.]];
    assert_eq!(volumes(&[2.0, 3.0, 1.0, 2.0, 3.0, 1.0], &steady), late);
    // Down and then up, with a rest between volumes.
    let rested = [0.0, 20.0, 150.0, 170.0, 190.0, 210.0];
    assert_eq!(
        volumes(&[4.0, 8.0, 2.0, 1.0, 4.0, 8.0], &rested),
        [vec![0., 20.], vec![170., 150., 190., 210.]]
    );
    assert_eq!(volumes(&[1.0, 2.0], &[0.0, 3600.0]), [[0.], [3600.]]);
}

#[test]
fn files_of_one_moment_each_share_their_steps_even_when_read_again() {
    let desk = Desk::new();
    let mut paths =
        write_sweeps(&desk, "DBZ", &[(1.0, 0.0), (2.0, 30.0), (1.0, 200.0), (2.0, 230.0)]);
    paths.extend(write_sweeps(
        &desk,
        "ZDR",
        &[(1.0, 1.0), (2.0, 31.0), (1.0, 201.0), (2.0, 231.0)],
    ));
    let later = series(&paths, "differential_reflectivity");
    assert_eq!(values_by_step(&later), [[1., 31.], [201., 231.]]);

    let mut options = ReadOptions::default();
    options.scan_budget_bytes = Some(0);
    let scene = TropoScene::open_with(&paths, &options).unwrap();
    let Shown::Samples(unkept) = scene.layers[0].shown() else { panic!("it is a radar") };
    assert_eq!(values_by_step(unkept), [[0., 30.], [200., 230.]]);
    assert_eq!(unkept.timeline(), later.timeline());
}

#[test]
fn a_folder_skips_what_it_cannot_read_and_says_so() {
    let (desk, sound) = (Desk::new(), std::fs::read(case("per_sweep/sweep0.h5")).unwrap());
    std::fs::create_dir(desk.path("scans")).unwrap();
    let broken = desk.write("scans/broken", b"AR2V0006.001 and nothing more");
    desk.write("scans/cut.h5", &sound[..5000]);
    desk.write("scans/notes.txt", "Storms at noon.");
    desk.write("scans/.hidden", "Not worth a word.");
    assert_mentions(desk.refusal(&["info", "scans"]), &["broken", "no radials"]);

    let whole = desk.write("scans/whole.h5", sound);
    let files = radar::read(&[desk.path("scans")], None).unwrap();
    assert_eq!((files.warnings().len(), files.series()[0].timeline().count()), (3, 1));
    assert_mentions(files.warnings().join("\n"), &["skipped", "broken", "cut.h5", "notes.txt"]);
    assert!(radar::read(&[whole, broken], None).is_err());
}

#[test]
fn a_sector_stays_a_sector() {
    let (desk, path) = (Desk::new(), case("sector_45_135.h5"));
    assert_near(&desk.json(&["probe", text(&path), "--at", "50,10.3"])["value"], 50.0, 0.0);
    assert_mentions(desk.refusal(&["probe", text(&path), "--at", "50,9.7"]), &["outside"]);

    let sector = series(&[path], "reflectivity");
    assert!(sector.region().contains(50.0, 10.69) && !sector.region().contains(50.0, 9.9));
    let narrowing = 50f64.to_radians().cos();
    let is_scanned = |azimuth_deg: f64| {
        let (east, north) = azimuth_deg.to_radians().sin_cos();
        !column(&sector, 50.0 + 0.05 * north, 10.0 + 0.05 * east / narrowing, 0).is_empty()
    };
    assert_eq!([44.6, 45.2, 134.8, 135.4].map(is_scanned), [false, true, true, false]);
    let samples = sector.samples(0, &RadarView::default()).unwrap();
    assert_eq!(samples.len(), 90 * 100);
    assert!(samples.iter().all(|gate| (gate.lon - 10.0) * narrowing > (gate.lat - 50.0).abs()));
}

#[test]
fn a_sector_takes_no_air_from_a_radar_that_sees_behind_it() {
    let desk = Desk::new();
    let eastwards = Ppi { azimuths_deg: (45..135).map(f64::from).collect(), ..Ppi::default() };
    let paths = [
        eastwards.draft("DBZ", |_, _| 10.0).write(&desk, "sector.nc"),
        Ppi { lon: 9.6, ..Ppi::default() }.draft("DBZ", |_, _| 20.0).write(&desk, "round.nc"),
    ];
    let total_share = |paths: &[PathBuf], lons: std::ops::Range<f64>| {
        let samples = series(paths, "reflectivity").samples(0, &RadarView::default()).unwrap();
        let within = samples.iter().filter(|gate| gate.value == 20.0 && lons.contains(&gate.lon));
        within.map(|gate| f64::from(gate.share)).sum::<f64>()
    };
    let kept = |lons: std::ops::Range<f64>| {
        total_share(&paths, lons.clone()) / total_share(&paths[1..], lons)
    };
    assert!(kept(9.8..9.99) > 0.999 && kept(10.1..10.2) < 0.8);
}
