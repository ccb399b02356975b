//! The probe answers for the time and the height that were asked about, or says why it cannot.

use serde_json::Value;

use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions};

fn air_file(name: &str) -> String {
    fixture("cases/air").join(name).to_str().unwrap().to_owned()
}

/// As `LAT,LON`.
fn middle_of(desk: &Desk, file: &str) -> String {
    let bounds = desk.json(&["info", file])["bounds"].take();
    let middle = |low: &str, high: &str| {
        bounds[low].as_f64().unwrap().midpoint(bounds[high].as_f64().unwrap())
    };
    format!("{},{}", middle("south", "north"), middle("west", "east"))
}

#[test]
fn a_reading_holds_from_its_own_time_to_the_end_of_its_period() {
    let desk = Desk::new();
    let rows = [1, 2, 3, 7, 8].map(|day| format!("A,44,-71,2024-07-0{day},{day}0\n")).concat();
    desk.write("daily.csv", format!("site,lat,lon,date,pm25 (ug/m3)\n{rows}"));
    let probe = |time: &'static str| ["probe", "daily.csv", "--at=44,-71", "--time", time];
    for (time, value) in [
        ("2024-07-01T23:00", Some(10.0)),
        ("2024-07-05T12:00", None),
        ("2024-07-08T18:00", Some(80.0)),
    ] {
        assert_eq!(desk.json(&probe(time))["value"].as_f64(), value, "{time}");
    }
    assert_mentions(desk.refusal(&probe("2024-07-09T01:00")), &["the data runs"]);
}

#[test]
fn a_model_and_its_monitors_are_read_at_one_time_and_for_one_species() {
    let (desk, run) = (Desk::new(), air_file("cmaq_CONC.nc"));
    let (at, start) = (middle_of(&desk, &run), desk.json(&["info", &run])["times"][0].take());
    let start: bevy_tropo::prelude::Moment = start.as_str().unwrap().parse().unwrap();
    let rows = [-2.0, -1.0, 0.0, 1.0]
        .map(|hour| format!("A,{at},{},9,{}\n", start.plus_seconds(3600.0 * hour), 50.0 + hour));
    desk.write(
        "monitors.csv",
        format!("site,lat,lon,time,pm25 (ug/m3),ozone (ppb)\n{}", rows.concat()),
    );
    let layers =
        desk.json(&["probe", &run, "monitors.csv", &format!("--at={at}")])["layers"].take();
    assert!(
        layers[0]["value"].is_number() && layers[0]["value"] == layers[0]["column"][0]["value"]
    );
    assert_eq!(
        (&layers[1]["field"], &layers[1]["value"]),
        (&Value::from("ozone"), &Value::from(50.0))
    );
}

#[test]
fn a_height_above_sea_level_over_unknown_ground_is_warned_of() {
    let (desk, files) = (Desk::new(), ["cmaq_CONC.nc", "cmaq_METCRO3D.nc"].map(air_file));
    let at = middle_of(&desk, &files[0]);
    let probe =
        |height: &str| desk.run(&["probe", &files[0], &files[1], &format!("--at={at},{height}")]);
    let (text, warnings) = probe("1700");
    assert_mentions(text + &warnings, &["by height above the ground", "elevation is not known"]);
    assert!(!probe("100agl").1.contains("elevation is not known"));
}

#[test]
fn a_radars_time_is_that_of_the_volume_that_was_being_scanned() {
    let (desk, folder) = (Desk::new(), fixture("cases/radar/per_sweep"));
    let folder = folder.to_str().unwrap();
    let start = desk.json(&["info", folder])["times"][0].take();
    let after = |seconds: f64| {
        let start: bevy_tropo::prelude::Moment = start.as_str().unwrap().parse().unwrap();
        format!("--time={}", start.plus_seconds(seconds))
    };
    assert_eq!(desk.json(&["probe", folder, "--at=50,10.3", &after(200.0)])["time"], start);
    assert_mentions(
        desk.refusal(&["probe", folder, "--at=50,10.3", &after(7200.0)]),
        &["the data runs"],
    );
}
