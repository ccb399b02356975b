//! Which gate answers a probe, and in what units.

use serde_json::json;

use super::invented::Ppi;
use super::{case, column, series, text};
use crate::support::netcdf::Draft;
use crate::support::program::{Desk, assert_mentions, assert_near};

/// A file in `folder` for each tilt, whose every gate holds the tilt.
fn write_tilts(desk: &Desk, folder: &str, start_s: f64, tilts_deg: &[f64]) {
    std::fs::create_dir_all(desk.path(folder)).unwrap();
    for &elevation_deg in tilts_deg {
        // The highest is the shortest.
        let gate_count = if elevation_deg > 10.0 { 5 } else { 10 };
        Ppi { elevation_deg, start_s, gate_count, spacing_m: 5000.0, ..Ppi::default() }
            .draft("DBZ", |_, _| elevation_deg)
            .write(desk, &format!("{folder}/{start_s} {elevation_deg}.nc"));
    }
}

#[test]
fn a_chosen_sweep_gives_the_value() {
    let desk = Desk::new();
    write_tilts(&desk, "volume", 0.0, &[0.5, 4.0, 12.0]);
    let probe = |at, sweep| desk.json(&["probe", "volume", "--at", at, "--sweep", sweep]);
    for at in ["50,10.3", "50,10.3,300"] {
        let found = probe(at, "4.3");
        assert_eq!([&found["value"], &found["gate"]["tilt_deg"]], [&json!(4.0); 2]);
        assert_eq!(found["column"].as_array().unwrap().len(), 3);
    }
    let beyond = probe("50,10.6", "12");
    assert!(beyond["value"].is_null() && beyond["gate"].is_null(), "{beyond}");
}

#[test]
fn a_height_far_from_every_beam_has_no_value() {
    let desk = Desk::new();
    write_tilts(&desk, "volume", 0.0, &[0.5, 12.0]);
    write_tilts(&desk, "high", 0.0, &[12.0]);
    // The beams are at 320 m and 4.8 km.
    for (folder, height_m, value) in [
        ("volume", 100, Some(0.5)),
        ("volume", 2000, Some(0.5)),
        ("volume", 5100, Some(12.0)),
        ("volume", 7000, None),
        ("high", 100, Some(12.0)),
        ("high", 2000, None),
    ] {
        let probe = desk.json(&["probe", folder, "--at", &format!("50,10.3,{height_m}")]);
        assert_eq!(probe["value"], json!(value), "{folder} at {height_m} m");
        assert!(probe["gate"]["value"].is_number());
    }
    let (said, _) = desk.run(&["probe", "volume", "--at", "50,10.3,7000"]);
    assert_mentions(said, &["nothing was scanned at this height"]);
}

#[test]
fn info_lists_the_tilts_of_all_steps() {
    let desk = Desk::new();
    write_tilts(&desk, "tasks", 0.0, &[0.5, 1.5]);
    write_tilts(&desk, "tasks", 600.0, &[0.5, 3.0]);
    assert_eq!(desk.json(&["info", "tasks"])["elevations_deg"], json!([0.5, 1.5, 3.0]));
}

#[test]
fn storm_motion_is_taken_out_of_dealiased_velocities_but_not_of_widths() {
    let desk = Desk::new();
    let standard = "standard_name=corrected_radial_velocity_of_scatterers_away_from_instrument";
    let mut draft = Ppi::default().draft("VRADDH", |_, _| 25.0);
    for (name, described) in [("corrected_velocity", ""), ("X", standard), ("WIDTH", "")] {
        draft = draft.variable(name, "time range", described, |_| 25.0);
    }
    draft.write(&desk, "a.nc");
    for (field, value) in
        [("VRADDH", 0.0), ("corrected_velocity", 0.0), ("X", 0.0), ("spectrum_width", 25.0)]
    {
        let arguments = ["--at", "50,10.3", "--field", field, "--storm-motion", "270,25"];
        let probe = desk.json(&[&["probe", "a.nc"], &arguments[..]].concat());
        assert_near(&probe["value"], value, 0.01);
        assert_eq!(probe["caption"].as_str().unwrap().contains("storm-relative"), value == 0.0);
    }
}

#[test]
fn declared_units_are_honoured() {
    let desk = Desk::new();
    for (units, per_m_s) in
        [("knots", 1.943_844), ("km h-1", 3.6), ("cm/s", 100.0), ("meters_per_second", 1.0)]
    {
        let units = format!("units={units}");
        let path = Draft::new("")
            .axis("time", &[0.0; 360], "units=seconds since 2024-06-01 12:00:00")
            .axis("range", &[10.0, 20.0, 30.0], "units=km")
            .dimension("sweep", 1)
            .variable("sweep_start_ray_index", "sweep", "", |_| 0.0)
            .variable("sweep_end_ray_index", "sweep", "", |_| 359.0)
            .variable("latitude", "", "", |_| 50.0)
            .variable("longitude", "", "", |_| 10.0)
            .variable("altitude", "", "units=feet", |_| 1000.0)
            .variable("azimuth", "time", "", |at| at[0] as f64)
            .variable("elevation", "time", "", |_| 0.0)
            .variable("nyquist_velocity", "time", &units, |_| 30.0 * per_m_s)
            .variable("VEL", "time range", &units, |_| 5.0 * per_m_s)
            .write(&desk, "units.nc");
        let probe = desk.json(&["probe", text(&path), "--at", "50,10.3"]);
        assert_near(&probe["value"], 5.0, 0.001);
        assert_near(&probe["gate"]["nyquist_m_s"], 30.0, 0.001);
        assert_near(&probe["gate"]["range_m"], 20e3, 0.0);
        assert_near(&probe["gate"]["height_m"], 304.8 + 23.5, 0.1);
    }
}

#[test]
fn odim_rays_of_nodata_were_not_scanned() {
    let blanked = series(&[case("blanked_60_120.h5")], "reflectivity");
    let values =
        |lat, lon| Vec::from_iter(column(&blanked, lat, lon, 0).iter().map(|gate| gate.value));
    assert_eq!(values(50.0, 10.3), []);
    assert_eq!(values(50.2, 10.0), [Some(30.0)]);
    // `undetect`
    assert_eq!(values(50.0, 9.7), [None]);
    // This writer has `nodata` wherever there is no echo.
    let loose = series(&[case("nodata_for_no_echo.h5")], "reflectivity");
    assert_eq!(column(&loose, 50.0, 10.3, 0)[0].value, None);
}
