//! A fine survey within coarse terrain: each path uses the finest that there is, on every backend.

use bevy_tropo::coverage::{Form, LinkReport, Study};
use bevy_tropo::field::Mosaic;
use bevy_tropo::itm::{self, Horizons, Link, Profile};
use bevy_tropo::prelude::*;

use crate::support::apps::{Live, modest_gpu};
use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::studies::{Case, island};

const LAND: Region = Region { south: 44.0, north: 44.2, west: -71.3, east: -71.0 };
const SURVEY: Region = Region { south: 44.098, north: 44.102, west: -71.153, east: -71.147 };
/// About a metre apart.
const SURVEY_SIZE: [usize; 2] = [481, 446];
/// The wall runs from south to north in these columns, 30 m east of the middle.
const WALL: std::ops::Range<usize> = 270..273;
const MIDDLE: GeoPosition = GeoPosition::above_ground(44.1, -71.15, 2.0);

/// The coarse terrain again, sample by sample, with a wall on it.
fn survey(coarse: &Heightfield, wall_m: f32) -> Heightfield {
    let [width, length] = SURVEY_SIZE;
    let heights_m = (0..width * length).map(|index| {
        let (column, row) = (index % width, index / width);
        let lat = SURVEY.south + SURVEY.lat_span() * row as f64 / (length - 1) as f64;
        let lon = SURVEY.west + SURVEY.lon_span() * column as f64 / (width - 1) as f64;
        coarse.height_m(lat, lon).unwrap() as f32
            + if WALL.contains(&column) { wall_m } else { 0.0 }
    });
    Heightfield::new(SURVEY, SURVEY_SIZE, heights_m.collect()).unwrap()
}

fn plain() -> Heightfield {
    Heightfield::new(LAND, [241, 241], vec![100.0; 241 * 241]).unwrap()
}

fn link(terrain: &[Heightfield], ends: [GeoPosition; 2]) -> LinkReport {
    let ground = Mosaic::from_iter(terrain.iter().cloned());
    let study = Study::new(&Coverage::around(ends[0], 50.0), &ground, []).unwrap();
    study.link(&Emitter::new(900.0, 1.0), ends, None).unwrap()
}

fn cases() -> Vec<Case> {
    let coarse = island(LAND, 300.0);
    let case = |name, region, emitter| {
        let mut coverage = Coverage::new(region);
        coverage.cells = Cells::new(31, 29, 4);
        coverage.heights = Heights::new(0.0, 12.0, Above::Ground);
        let terrain = vec![coarse.clone(), survey(&coarse, 3.0)];
        Case { name, coverage, terrain, emitters: vec![(Emitter::new(900.0, 1.0), emitter)] }
    };
    let around = Region::around(MIDDLE, 400.0);
    vec![
        case("out of the survey", LAND, MIDDLE),
        case("within it and beyond", around, MIDDLE),
        case("into it and across", around, GeoPosition::above_ground(44.13, -71.1, 60.0)),
        case("with a step that was asked for", around, MIDDLE)
            .with(|case| case.coverage.profile_step_m = Some(7.0)),
    ]
}

#[test]
fn a_wall_between_two_samples_is_the_horizon_from_either_end() {
    let far = GeoPosition::above_ground(44.1, -71.05, 30.0);
    let [open, walled] = [0.0, 3.0].map(|wall_m| [plain(), survey(&plain(), wall_m)]);
    for (ends, end) in [([MIDDLE, far], 0), ([far, MIDDLE], 1)] {
        let [before, after] = [&open, &walled].map(|terrain| link(terrain, ends));
        assert_eq!(before.reception.prediction.horizons, Horizons::Clear);
        assert!(after.elevations_m.len() < 100 && after.elevations_m.iter().all(|z| *z == 100.0));

        // The whole path at a metre, as one would have to give it to NTIA's program.
        let (count, ground) = (after.distance_m().ceil(), Mosaic::from_iter(walled.clone()));
        let fine_m = Vec::from_iter((0..=count as usize).map(|sample| {
            let lon = ends[0].lon + (ends[1].lon - ends[0].lon) * sample as f64 / count;
            ground.height_m(44.1, lon).unwrap()
        }));
        let radios = Link::new(900.0, ends[0].height_m, ends[1].height_m);
        let fine = Profile::new(after.distance_m() / count, &fine_m);
        let (expected, found) =
            (itm::point_to_point(fine, &radios).unwrap(), after.reception.prediction);
        assert!((29.0..33.0).contains(&found.horizon_distance_m[end]), "{found:?}");
        assert!((found.horizon_angle_rad[end] - expected.horizon_angle_rad[end]).abs() < 2e-3);
        assert!((found.loss_db - expected.loss_db).abs() < 1.0, "{found:?} {expected:?}");
        assert!(after.reception.loss_db > before.reception.loss_db + 6.0, "{before:?} {found:?}");

        assert_mentions(after.describe_path(), &["blocked", "103 m"]);
        assert!(after.tightest().1 < 0.0 && after.ground().any(|(_, z)| z == 103.0));
        assert!((2.8..3.0).contains(&after.clearing_heights_m(0.0)[end]));
    }
}

#[test]
fn a_wall_of_one_sample_in_a_projected_survey_has_its_whole_height_from_every_side() {
    let desk = Desk::new();
    desk.write("survey.prj", "EPSG:32619");
    let row = Vec::from_iter((0..200).map(|column| if column == 130 { "110" } else { "100" }));
    let head = "ncols 200\nnrows 200\nxllcorner 327820\nyllcorner 4885120\ncellsize 1\n";
    let file = desk.write("survey.asc", head.to_owned() + &(row.join(" ") + "\n").repeat(200));
    let survey = TropoScene::open(&[file]).unwrap().heightfields().next().unwrap().clone();
    let middle = survey.region().center();
    let mast = GeoPosition::above_ground(middle.lat, middle.lon, 5.0);
    let terrain = [plain(), survey];
    // Within the survey, and far beyond it.
    for (east_deg, turn) in
        [0.0006, 0.05].into_iter().flat_map(|deg| (-7..=7).map(move |turn| (deg, turn)))
    {
        let to = GeoPosition::above_ground(
            mast.lat + 0.1 * east_deg * f64::from(turn),
            mast.lon + east_deg,
            5.0,
        );
        let [(_, top_m), _] = link(&terrain, [mast, to]).horizons().unwrap();
        assert!((109.8..=110.0).contains(&top_m), "{top_m} m towards {to:?}");
    }
}

#[test]
fn a_link_warns_that_a_wall_hides_a_ridge_from_the_model() {
    let ridge = (0..241 * 241).map(|index| if index % 241 == 160 { 130.0 } else { 100.0 });
    let coarse = Heightfield::new(LAND, [241, 241], ridge.collect()).unwrap();
    let far = GeoPosition::above_ground(44.1, -71.05, 2.0);
    let warns = [0.0, 3.0].map(|wall_m| {
        let report = link(&[coarse.clone(), survey(&coarse, wall_m)], [MIDDLE, far]);
        report.warnings().iter().any(|words| words.contains("misses any ridge"))
    });
    assert_eq!(warns, [false, true]);
}

#[test]
fn a_path_within_one_terrain_is_as_if_there_were_no_other() {
    let coarse = island(LAND, 300.0);
    let fine = survey(&coarse, 0.0);
    let at = |lat, lon| GeoPosition::above_ground(lat, lon, 2.0);
    let within = [MIDDLE, at(44.1012, -71.148)];
    // The box around this one holds the survey.
    let past = [at(44.02, -71.2), at(44.12, -71.02)];
    for (alone, ends) in [(&fine, within), (&coarse, past)] {
        let mixed = link(&[coarse.clone(), fine.clone()], ends);
        let expected = link(std::slice::from_ref(alone), ends);
        assert_eq!(mixed.elevations_m.len(), expected.elevations_m.len());
        assert!((mixed.reception.loss_db - expected.reception.loss_db).abs() < 1e-3);
    }
}

#[test]
fn the_cpu_agrees_with_single_links() {
    for case in cases() {
        case.assert_agrees(&case.study().compute(|_| ()).grid);
    }
}

#[test]
fn the_gpu_agrees_with_single_links() {
    let mut live = Live::on_gpu(modest_gpu(2048));
    for case in cases() {
        live.show(&case);
        case.assert_agrees(&live.finish());
        assert_eq!(live.status().backend(), Some(Backend::Gpu));
    }
}

#[test]
fn a_map_has_the_cells_of_the_terrain_that_fills_it_or_those_asked_for() {
    let cell_m = |region, resolution_m| {
        let mut case = cases().remove(0);
        case.coverage.region = region;
        case.coverage.view.form = Form::Map { height_m: 2.0 };
        case.coverage.view.resolution_m = resolution_m;
        let lattice = case.study().lattice().clone();
        111_195.0 * lattice.region().lat_span() / lattice.size()[1] as f64
    };
    assert!((86.0..88.0).contains(&cell_m(LAND, None)));
    assert!((0.9..1.1).contains(&cell_m(Region::around(MIDDLE, 100.0), None)));
    assert!((490.0..=500.5).contains(&cell_m(LAND, Some(500.0))));

    let mut coverage = Coverage::new(LAND);
    coverage.view.form = Form::Map { height_m: 2.0 };
    for (resolution_m, part) in [(1.0, "Give 3 or more"), (f64::NAN, "resolution_m")] {
        coverage.view.resolution_m = Some(resolution_m);
        assert_mentions(coverage.validate().unwrap_err(), &[part]);
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn lidar_over_srtm_gives_one_answer_in_a_link_a_probe_and_a_map() {
    let desk = Desk::new();
    let [srtm, lidar] = ["terrain/N44W072.hgt", "../cases/terrain/lidar-1m.tif"].map(data);
    // 3 m high and 2 m thick, 20 m east of the radio.
    desk.write(
        "wall.csv",
        "WKT,name\n\"POLYGON ((316190 4904300,316192 4904300,316192 4904700,316190 4904700,316190 4904300))\",wall\n",
    );
    desk.write("walled.tif", std::fs::read(&lidar).unwrap());
    let mut burn = std::process::Command::new("gdal_rasterize");
    burn.args("-q -add -burn 3 wall.csv walled.tif".split(' ')).current_dir(desk.path(""));
    assert!(burn.output().unwrap().status.success());

    let losses_db = [lidar, desk.path("walled.tif")].map(|lidar| {
        desk.write(
            "scene.ron",
            format!(
                r#"Scene(terrain: [File({srtm:?}), File({lidar:?})], radio: (
                    region: (south: 44.0, north: 44.54, west: -71.68, east: -71.0),
                    emitters: [(name: "Summit", frequency_mhz: 900.0, position: (lat: 44.27052, lon: -71.30336, height_m: 1.0))],
                ))"#
            ),
        );
        desk.run(&["coverage", "scene.ron", "--height-m", "2", "--resolution-m", "2000", "-o", "map.csv"]);
        let cells = crate::support::table(&desk.path("map.csv"));
        let east = cells.iter().filter(|cell| (44.26..44.28).contains(&cell.number("latitude")));
        let east = east.filter(|cell| cell.number("longitude") > -71.25).step_by(3);
        Vec::from_iter(east.map(|cell| {
            let at = format!("{},{},2agl", cell.number("latitude"), cell.number("longitude"));
            let link = desk.json(&["link", "scene.ron", "--from", "Summit", "--to", &at]);
            let probe = desk.json(&["probe", "scene.ron", "--at", &at]);
            assert_near(&link["power_dbm"], cell.number("power (dBm)"), 0.1);
            assert_near(&probe["total_dbm"], cell.number("power (dBm)"), 0.1);
            link["loss_db"].as_f64().unwrap()
        }))
    });
    let costs_db = Vec::from_iter(losses_db[0].iter().zip(&losses_db[1]).map(|(a, b)| b - a));
    assert!(costs_db.len() >= 3 && costs_db.iter().any(|cost_db| *cost_db > 3.0), "{costs_db:?}");
}
