//! Reports on links and routes.

use bevy_tropo::coverage::{Antenna, Pattern};
use bevy_tropo::prelude::*;

use crate::support::program::{Desk, SMALL_SCENE, assert_mentions, assert_near};
use crate::support::studies::Case;

/// 22.114 km northwards from the equator, with a ridge of 200 m half way.
fn ridge() -> (Case, [GeoPosition; 2]) {
    let case = Case::on_island("ridge", [0.0, 0.2, -0.1, 0.1]).with(|case| {
        let heights_m = (0..2 * 201).map(|sample| if sample / 2 == 100 { 200.0 } else { 0.0 });
        case.terrain =
            vec![Heightfield::new(case.coverage.region, [2, 201], heights_m.collect()).unwrap()];
        case.coverage.profile_step_m = Some(110.6);
    });
    (case, [0.0, 0.2].map(|lat| GeoPosition::above_ground(lat, 0.0, 20.0)))
}

#[test]
fn the_mast_that_clears_a_ridge_is_what_geometry_gives() {
    let (case, [from, to]) = ridge();
    let link = |from| case.study().link(&Emitter::new(450.0, 25.0), [from, to], None).unwrap();
    let report = link(from);
    // d² / 8a with a = 8495 km, and ½ √(λ d).
    let (bulge_m, fresnel_m) = (7.2, 60.69);
    assert!((report.bulge_m(11_057.0) - bulge_m).abs() < 0.02);
    assert!((report.fresnel_radius_m(11_057.0) - fresnel_m).abs() < 0.02);
    assert_mentions(report.describe_path(), &["blocked at 11.06 km", "200 m"]);
    for share in [0.0, 0.6] {
        let [mast_m, other_m] = report.clearing_heights_m(share);
        assert!((mast_m - (2.0 * (200.0 + bulge_m + share * fresnel_m) - 20.0)).abs() < 0.1);
        assert!((mast_m - other_m).abs() < 0.01);
        let raised = link(GeoPosition::above_ground(from.lat, from.lon, mast_m + 0.1));
        assert!(raised.horizons().is_none() && (raised.tightest().1 - share).abs() < 0.01);
    }
}

#[test]
fn a_blocked_path_leaves_towards_its_horizon_at_both_ends() {
    let (case, ends) = ridge();
    let beam = |azimuth_deg| {
        let mut emitter = Emitter::new(450.0, 25.0);
        emitter.antenna = Antenna::new(Pattern::sector(60.0, 2.0)).aimed(azimuth_deg, 0.0);
        emitter
    };
    let report = case.study().link(&beam(0.0), ends, Some(&beam(180.0))).unwrap();
    let ridge_deg = (180.0 / 11_057.0 - 11_057.0 / (2.0 * 8.495e6f64)).atan().to_degrees();
    assert!((report.reception.elevation_deg - ridge_deg).abs() < 0.001);
    for gain_dbi in [report.reception.gain_dbi, report.receiver_gain_dbi] {
        assert!((gain_dbi + 12.0 * (ridge_deg / 2.0).powi(2)).abs() < 0.02);
    }
}

#[test]
fn the_command_takes_names_and_places_and_agrees_with_the_probe() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    let place = "-32.25,-135.3,40agl";
    let probed = desk.json(&["probe", "scene.ron", "--at", place]);
    let row = probed["emitters"]
        .as_array()
        .unwrap()
        .iter()
        .find(|emitter| emitter["name"] == "South")
        .unwrap();
    for from in [&["--from", "south"][..], &["--from", "-32.36,-135.25,20agl", "--power-w=40"]] {
        let link = desk.json(&[&["link", "scene.ron", "--to", place], from].concat());
        for key in ["power_dbm", "loss_db", "distance_m"] {
            assert_near(&link[key], row[key].as_f64().unwrap(), 1e-9);
        }
    }
    let (text, _) = desk.run(&["link", "scene.ron", "--from=North", "--to=South"]);
    assert_mentions(text, &["Margin", "dBm", "Fresnel", "above ground"]);
    assert_mentions(
        desk.refusal(&["link", "scene.ron", "--from=Nort", "--to=South"]),
        &["`Nort`", "`North`"],
    );
    assert_mentions(
        desk.refusal(&["link", "scene.ron", "--from=North", "--to=32,135"]),
        &["2000 km"],
    );
}

#[test]
fn a_route_reads_alike_from_gpx_and_kml_and_agrees_with_the_probe() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    let gpx = r#"<?xml version="1.0"?><gpx><wpt lat="1" lon="1"/><trk><trkseg>
        <trkpt lat="-32.1" lon="-135.4"><ele>2500</ele></trkpt>
        <trkpt lon="-135.2" lat="-32.4"><ele>2900</ele></trkpt></trkseg></trk></gpx>"#;
    desk.write("a.gpx", gpx);
    desk.write("a.kml", "<kml><Placemark><LineString><altitudeMode>absolute</altitudeMode>
        <coordinates>-135.4,-32.1,2500\n-135.2, -32.4, 2900</coordinates></LineString></Placemark></kml>");
    let [route, same] = ["a.gpx", "a.kml"]
        .map(|file| desk.json(&["route", "scene.ron", file, "--threshold=-56", "-o", "a.csv"]));
    assert_eq!(route, same);
    let points = route["points"].as_array().unwrap();
    let middle = &points[points.len() / 2];
    assert_near(&middle["height_m"], 2700.0, 5.0);
    let at = format!("--at={},{},{}", middle["lat"], middle["lon"], middle["height_m"]);
    assert_near(
        &desk.json(&["probe", "scene.ron", &at])["total_dbm"],
        middle["value"].as_f64().unwrap(),
        1e-6,
    );
    let share = points.iter().filter(|point| point["value"].as_f64().unwrap() >= -56.0).count()
        as f64
        / points.len() as f64;
    assert!((0.1..0.9).contains(&share), "{share}");
    assert_near(&route["covered_m"], share * route["length_m"].as_f64().unwrap(), 400.0);
    assert_eq!(crate::support::table(&desk.path("a.csv")).len(), points.len());

    desk.write("a.gpx", gpx.replace("2900", "high"));
    assert_mentions(desk.refusal(&["route", "scene.ron", "a.gpx"]), &["a.gpx:3", "`high`"]);
}
