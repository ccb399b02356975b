//! Real model output and station tables, against what established readers get from them.

use serde_json::Value;

use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};

fn expected() -> impl Iterator<Item = (String, String, Value)> {
    let all: serde_json::Map<String, Value> =
        serde_json::from_slice(&std::fs::read(data("air/expected.json")).unwrap()).unwrap();
    all.into_iter()
        .map(|(name, facts)| (data("air").join(&name).to_str().unwrap().to_owned(), name, facts))
}

#[track_caller]
fn assert_same_single(found: &Value, expected: &Value) {
    assert_eq!(found.as_f64().unwrap() as f32, expected.as_f64().unwrap() as f32);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn every_model_file_has_its_times_range_and_count() {
    let desk = Desk::new();
    for (path, name, facts) in expected().filter(|(.., facts)| facts["variable"].is_string()) {
        println!("{name}");
        let info = desk.json(&["info", &path]);
        let is_wanted = |field: &&Value| {
            field["name"] == facts["variable"] || field["name"] == "SUM_deposition"
        };
        let fields: Vec<&Value> =
            info["fields"].as_array().unwrap().iter().filter(is_wanted).collect();
        let dates = facts["times"].as_array().into_iter().flatten().filter(|time| time.is_string());
        assert_eq!(info["times"], Value::from_iter(dates.cloned()));
        assert_eq!(fields[0]["units"], facts["units"].as_str().unwrap_or_default());
        assert_same_single(&fields[0]["min"], &facts["min"]);
        assert_same_single(
            &fields[0]["max"],
            facts.get("max_above_level_0").unwrap_or(&facts["max"]),
        );
        assert_same_single(&fields[fields.len() - 1]["max"], &facts["max"]);
        let sizes = facts["variable_dims"]
            .as_array()
            .unwrap()
            .iter()
            .map(|dimension| facts["dims"][dimension.as_str().unwrap()].as_u64().unwrap());
        let valid = sizes.product::<u64>() - facts["missing_or_nonfinite_count"].as_u64().unwrap();
        assert_eq!(fields.iter().map(|field| field["count"].as_u64().unwrap()).sum::<u64>(), valid);
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn every_probe_finds_the_files_own_cell_in_place_height_and_value() {
    let (desk, mut count) = (Desk::new(), 0);
    for (path, name, facts) in expected().filter(|(.., facts)| facts["variable"].is_string()) {
        for probe in facts["probes"].as_array().unwrap() {
            println!("{name}: {probe}");
            let (mut field, stored_level) = (
                facts["variable"].as_str().unwrap(),
                probe["level_index"].as_u64().unwrap() as usize,
            );
            let level = match &name[..4] {
                "hysp" if stored_level == 0 => {
                    field = "SUM_deposition";
                    0
                }
                "hysp" => stored_level - 1,
                // These list their levels from the top.
                "raqm" | "erai" => 2 - stored_level,
                "cams" => 59 - stored_level,
                _ => stored_level,
            };
            let (at, time) = (
                format!("--at={},{}", probe["lat"], probe["lon"]),
                probe["time_index"].to_string(),
            );
            let found = desk.json(&["probe", &path, &at, "--field", field, "--time", &time]);
            let cell = &found["column"][level];
            assert_eq!(
                found["cell"]["index"],
                Value::from_iter(["col", "row"].map(|key| probe[key].clone()))
            );
            assert_near(&found["cell"]["lat"], probe["lat"].as_f64().unwrap(), 1e-4);
            assert_near(
                &found["cell"]["lon"],
                (probe["lon"].as_f64().unwrap() + 180.0) % 360.0 - 180.0,
                1e-4,
            );
            assert_same_single(&cell["value"], &probe["value"]);
            if let Some(height_m) = ["height_msl_m", "geop_m", "geopotential_height_m"]
                .iter()
                .find_map(|key| probe[key].as_f64())
            {
                assert_near(&cell["height_m"], height_m, 0.06);
            } else if facts["levels"]["meaning"]
                .as_str()
                .is_some_and(|meaning| meaning.starts_with("top of layer"))
            {
                assert_near(
                    &cell["top_m"],
                    probe["level_value"].as_f64().unwrap()
                        + found["ground_m"].as_f64().unwrap_or(0.0),
                    0.01,
                );
            } else if name.starts_with("fall3d") {
                assert_near(&cell["height_m"], probe["level_value"].as_f64().unwrap(), 0.01);
            }
            count += 1;
        }
    }
    assert_eq!(count, 60);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_station_tables_have_their_places_and_readings() {
    let desk = Desk::new();
    for (path, name, facts) in expected().filter(|(.., facts)| facts["rows"].is_u64()) {
        let info = desk.json(&["info", &path]);
        assert_near(&info["bounds"]["north"], facts["lat_range"][1].as_f64().unwrap(), 1e-9);
        assert_near(&info["bounds"]["west"], facts["lon_range"][0].as_f64().unwrap(), 1e-9);
        assert_same_single(&info["fields"][0]["max"], &facts["value_range"][1]);
        let missing = std::fs::read_to_string(&path).unwrap().matches("\t-9999").count() as u64;
        assert_eq!(info["fields"][0]["count"], facts["rows"].as_u64().unwrap() - missing, "{name}");
        for probe in facts["probes"].as_array().unwrap() {
            let text = |key: &str| probe[key].as_str().unwrap();
            let time = match text("time").split('/').collect::<Vec<_>>()[..] {
                [month, day, year] => format!("{year}-{month}-{day}"),
                _ => text("time").to_owned(),
            };
            let found = desk.json(&[
                "probe",
                &path,
                &format!("--at={},{}", text("lat"), text("lon")),
                "--time",
                &time,
            ]);
            assert_near(&found["value"], text("value").parse().unwrap(), 0.0);
        }
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn every_file_is_drawn_or_says_what_it_lacks() {
    let desk = Desk::new();
    for (path, name, _) in expected() {
        let mut arguments = vec!["render", &path, "-o", "out.png", "--size=160x120"];
        if name.contains("no_heights") {
            assert_mentions(desk.refusal(&arguments), &[&name, "PH and PHB", "--levels"]);
            arguments.push("--levels=25,75,130,190,250,320,390,470,560,660,770agl");
        }
        // Stations are markers, and for the rest the legend must not count as the picture.
        arguments.extend((!name.ends_with("sv")).then_some("--bare"));
        desk.run(&arguments);
        if name == "flexpart_with_inf.nc" {
            // Its values are garbage, and the few that set the range are at the pole.
            continue;
        }
        let is_vivid = |pixel: &&image::Rgb<u8>| {
            pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 55
        };
        assert!(
            desk.picture("out.png").pixels().filter(is_vivid).count() > 20,
            "{name} shows nothing"
        );
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_file_cut_off_anywhere_is_refused_by_name() {
    let desk = Desk::new();
    for name in [
        "hysplit_ruapehu_ash.nc",
        "wrfchem_o3_boston.nc",
        "cmaq_conc_35lay_o3_no2.nc",
        "cmaq_lightning_no_35lay.nc.gz",
    ] {
        let bytes = std::fs::read(data("air").join(name)).unwrap();
        for length in [3, 40, 900, bytes.len() / 3, bytes.len() - 50] {
            desk.write("cut", &bytes[..length]);
            assert_mentions(desk.refusal(&["info", "cut"]), &["cut: "]);
        }
    }
}
