//! The single-link model against NTIA's reference.

use std::path::Path;

use bevy_tropo::itm::*;
use serde_json::Value;

use crate::support::{Row, across_decades, between, data, fixture, table};

fn json_lines(path: &Path) -> Vec<Value> {
    std::fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// A link from its heights, frequency, refractivity, ground, climate, mode and three shares.
fn link_from(values: [f64; 11], vertical: bool) -> Link {
    let [
        tx,
        rx,
        frequency,
        refractivity,
        permittivity,
        conductivity,
        climate,
        mode,
        time,
        location,
        situation,
    ] = values;
    let mut link = Link::new(frequency, tx, rx);
    link.polarization = if vertical { Polarization::Vertical } else { Polarization::Horizontal };
    link.environment.climate = Climate::from_code(climate as u32).unwrap();
    link.environment.refractivity = refractivity;
    link.environment.permittivity = permittivity;
    link.environment.conductivity = conductivity;
    let shares = Variability::new(VariabilityMode::Broadcast, time, location, situation);
    link.variability = shares.with_mode_code(mode as u32).unwrap();
    link
}

fn link_of_case(case: &Value) -> Link {
    let keys = [
        "tx_height_m",
        "rx_height_m",
        "frequency_mhz",
        "refractivity",
        "permittivity",
        "conductivity",
        "climate",
        "variability_mode",
        "time_pct",
        "location_pct",
        "situation_pct",
    ];
    link_from(keys.map(|key| case[key].as_f64().unwrap()), case["polarization"] == "vertical")
}

fn link_of_example(row: &Row) -> Link {
    let keys = [
        "h_tx__meter",
        "h_rx__meter",
        "f__mhz",
        "N_0",
        "epsilon",
        "sigma",
        "climate",
        "mdvar",
        "time",
        "location",
        "situation",
    ];
    link_from(keys.map(|key| row.number(key)), row.text("pol") == "1")
}

fn assert_matches(found: &Prediction, case: &Value) {
    let expected = &case["expected"];
    let near = |found: f64, expected: &Value, tolerance: f64| {
        assert!(
            (found - expected.as_f64().unwrap()).abs() <= tolerance,
            "{found} is not {expected} in {case}"
        );
    };
    near(found.loss_db, &expected["loss_db"], 0.001);
    near(found.reference_attenuation_db, &expected["reference_attenuation_db"], 0.001);
    near(found.delta_h_m, &expected["delta_h_m"], 1e-4);
    near(found.surface_refractivity, &expected["surface_refractivity"], 1e-5);
    for end in 0..2 {
        near(found.effective_height_m[end], &expected["effective_height_m"][end], 1e-4);
        near(found.horizon_distance_m[end], &expected["horizon_distance_m"][end], 0.01);
        near(found.horizon_angle_rad[end], &expected["horizon_angle"][end], 1e-7);
    }
    assert_eq!(found.warnings.bits(), expected["warnings"], "{case}");
    assert_eq!(found.range as u8, expected["range"], "{case}");
}

/// Returns the number of links checked.
fn check_profiles(path: &Path) -> usize {
    let mut links = 0;
    for line in json_lines(path) {
        let elevations: Vec<f64> = serde_json::from_value(line["elevations_m"].clone()).unwrap();
        let profile = Profile::new(line["spacing_m"].as_f64().unwrap(), &elevations);
        for case in line["links"].as_array().unwrap() {
            assert_matches(&point_to_point(profile, &link_of_case(case)).unwrap(), case);
            links += 1;
        }
    }
    links
}

#[test]
fn links_over_synthetic_profiles_match_the_reference() {
    assert_eq!(check_profiles(&fixture("synthetic-profiles.jsonl")), 359);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn links_over_real_profiles_match_the_reference() {
    assert_eq!(check_profiles(&data("itm/real-profiles.jsonl")), 2330);
}

const SITINGS: [(&str, Siting); 3] = [
    ("random", Siting::Random),
    ("careful", Siting::Careful),
    ("very_careful", Siting::VeryCareful),
];

#[test]
fn area_mode_matches_the_reference() {
    let cases = json_lines(&fixture("area-mode.jsonl"));
    assert_eq!(cases.len(), 120);
    for case in &cases {
        let siting = |key: &str| SITINGS.iter().find(|(name, _)| case[key] == *name).unwrap().1;
        let mut path = AreaPath::new(
            case["distance_m"].as_f64().unwrap(),
            case["delta_h_m"].as_f64().unwrap(),
        );
        path.tx_siting = siting("tx_siting");
        path.rx_siting = siting("rx_siting");
        assert_matches(&area(&path, &link_of_case(case)).unwrap(), case);
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn ntias_ten_examples_come_out_to_their_printed_digits() {
    let profiles = std::fs::read_to_string(data("itm/ntia-pfls.csv")).unwrap();
    let (links, areas) = (table(&data("itm/ntia-p2p.csv")), table(&data("itm/ntia-area.csv")));
    assert_eq!((links.len(), profiles.lines().count(), areas.len()), (5, 5, 5));
    for (row, line) in links.iter().zip(profiles.lines()) {
        let numbers: Vec<f64> = line.split(',').map(|word| word.trim().parse().unwrap()).collect();
        let found =
            point_to_point(Profile::new(numbers[1], &numbers[2..]), &link_of_example(row)).unwrap();
        assert_eq!(format!("{:.2}", found.loss_db), row.text("A__db"));
    }
    for row in &areas {
        let mut path = AreaPath::new(1000.0 * row.number("d__km"), row.number("delta_h__meter"));
        path.tx_siting = SITINGS[row.number("tx_siting_criteria") as usize].1;
        path.rx_siting = SITINGS[row.number("rx_siting_criteria") as usize].1;
        assert_eq!(
            format!("{:.1}", area(&path, &link_of_example(row)).unwrap().loss_db),
            row.text("A__db")
        );
    }
}

/// A ridge `at` intervals from the transmitter, on rippled ground.
fn ridge(intervals: usize, at: usize, height_m: f64) -> Vec<f64> {
    (0..=intervals)
        .map(|i| if i == at { height_m } else { 20.0 * (i as f64 * 1.7).sin() })
        .collect()
}

#[test]
fn a_window_that_ends_on_a_sample_does_not_depend_on_rounding() {
    let elevations = ridge(100, 30, 400.0);
    let loss = |spacing_m| {
        point_to_point(Profile::new(spacing_m, &elevations), &Link::new(450.0, 90.0, 90.0))
            .unwrap()
            .loss_db
    };
    for step in 0..200 {
        let spacing_m = 30.0 + 0.37 * f64::from(step);
        assert!((loss(spacing_m * (1.0 + 1e-13)) - loss(spacing_m * (1.0 - 1e-13))).abs() < 1e-6);
    }
}

#[test]
fn a_mountain_by_the_sea_still_casts_a_shadow_at_vhf() {
    let mut link = Link::new(25.0, 10.0, 10.0);
    link.environment.permittivity = 81.0;
    link.environment.conductivity = 5.0;
    let found = point_to_point(Profile::new(100.0, &ridge(500, 3, 800.0)), &link).unwrap();
    assert!(found.warnings.contains(Warnings::ROUNDED_EARTH_UNDEFINED));
    assert!(found.loss_db > found.free_space_db + 20.0, "{found:?}");
    assert_eq!(found.horizons, Horizons::Single);
}

#[test]
fn confidence_and_reliability_are_situation_and_time() {
    let mode = VariabilityMode::Accidental;
    assert_eq!(
        Variability::from_confidence(mode, 90.0, 70.0),
        Variability::new(mode, 70.0, 50.0, 90.0)
    );
}

#[test]
fn each_input_out_of_range_has_its_own_error() {
    let refusal = |elevations: &[f64], edit: fn(&mut Link)| {
        let mut link = Link::new(450.0, 30.0, 2.0);
        edit(&mut link);
        point_to_point(Profile::new(90.0, elevations), &link).unwrap_err()
    };
    let flat = [0.0; 50];
    assert_eq!(refusal(&flat, |l| l.tx_height_m = 0.4), ItmError::TxHeight(0.4));
    assert_eq!(refusal(&flat, |l| l.rx_height_m = 3001.0), ItmError::RxHeight(3001.0));
    assert_eq!(refusal(&flat, |l| l.frequency_mhz = 19.0), ItmError::Frequency(19.0));
    assert_eq!(
        refusal(&flat, |l| l.environment.refractivity = 401.0),
        ItmError::Refractivity(401.0)
    );
    assert_eq!(refusal(&flat, |l| l.environment.permittivity = 0.5), ItmError::Permittivity(0.5));
    assert_eq!(refusal(&flat, |l| l.environment.conductivity = 0.0), ItmError::Conductivity(0.0));
    assert_eq!(refusal(&flat, |l| l.variability.time_pct = 100.0), ItmError::Time(100.0));
    assert_eq!(refusal(&flat, |l| l.variability.location_pct = 0.0), ItmError::Location(0.0));
    assert_eq!(refusal(&flat, |l| l.variability.situation_pct = -1.0), ItmError::Situation(-1.0));
    let bare_horizontal = |l: &mut Link| {
        l.environment.permittivity = 1.0;
        l.polarization = Polarization::Horizontal;
    };
    assert_eq!(refusal(&flat, bare_horizontal), ItmError::GroundImpedance);
    assert!(matches!(refusal(&flat, |l| l.frequency_mhz = f64::NAN), ItmError::Frequency(_)));
    assert!(matches!(refusal(&[8000.0; 50], |_| ()), ItmError::SurfaceRefractivity(_)));
    assert_eq!(refusal(&[0.0, -32768.0, 0.0], |_| ()), ItmError::Elevation(-32768.0));
    assert_eq!(refusal(&[0.0], |_| ()), ItmError::ProfileLength(1));
    assert_eq!(Climate::from_code(8), Err(ItmError::Climate(8)));
    assert_eq!(Variability::default().with_mode_code(14), Err(ItmError::VariabilityMode(14)));
}

#[test]
fn every_valid_link_has_a_finite_loss() {
    let random = &mut fastrand::Rng::with_seed(4);
    for _ in 0..20_000 {
        let relief_m = across_decades(random, 0.01, 2000.0);
        let elevations: Vec<f64> =
            (0..random.usize(2..60)).map(|_| relief_m * random.f64()).collect();
        let [tx, rx, frequency, permittivity, conductivity] =
            [(0.5, 3000.0), (0.5, 3000.0), (20.0, 20_000.0), (1.1, 100.0), (1e-5, 10.0)]
                .map(|(low, high)| across_decades(random, low, high));
        let [time, location, situation] = [(); 3].map(|()| between(random, 0.01, 99.99));
        let (climate, mode) =
            (random.u32(1..8).into(), (random.u32(0..4) + 10 * random.u32(0..4)).into());
        let values = [
            tx,
            rx,
            frequency,
            between(random, 250.0, 400.0),
            permittivity,
            conductivity,
            climate,
            mode,
            time,
            location,
            situation,
        ];
        let link = link_from(values, random.bool());
        let found =
            point_to_point(Profile::new(across_decades(random, 1.0, 30_000.0), &elevations), &link);
        assert!(found.is_ok_and(|found| found.loss_db.is_finite()), "{found:?} for {link:?}");
    }
}
