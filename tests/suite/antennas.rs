//! Antenna models, and the pattern files of makers and of other programs.

use bevy_tropo::coverage::{Antenna, MeasuredPattern, Pattern};
use bevy_tropo::formats::antenna;
use bevy_tropo::prelude::*;
use serde_json::Value;

use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};

fn gains(antenna: Antenna) -> impl Fn(f64, f64) -> f64 {
    let mut emitter = Emitter::default();
    emitter.antenna = antenna;
    emitter.gains_dbi()
}

#[test]
fn the_models_have_their_half_power_points_where_they_are_aimed() {
    let sector = gains(Antenna::new(Pattern::sector(60.0, 10.0)).aimed(90.0, 0.0));
    let tilted = gains(Antenna::new(Pattern::sector(60.0, 10.0)).aimed(200.0, 6.0));
    let omni = gains(
        Antenna::new(Pattern::Omnidirectional { vertical_beamwidth_deg: 8.0 }).aimed(0.0, 2.0),
    );
    let dipole = gains(Antenna::new(Pattern::Dipole));
    let found_and_expected = [
        (sector(90.0, 0.0), 0.0),
        (sector(120.0, 0.0), -3.0),
        (sector(90.0, 5.0), -3.0),
        (sector(270.0, 0.0), -25.0),
        (tilted(200.0, -6.0), 0.0),
        (tilted(200.0, -1.0), -3.0),
        (omni(10.0, -2.0), 0.0),
        (omni(190.0, -6.0), -3.0),
        (dipole(77.0, 0.0), 0.0),
        (dipole(77.0, 39.0), -3.0),
    ];
    for (index, (found, expected)) in found_and_expected.into_iter().enumerate() {
        assert!((found - expected).abs() < 0.02, "{index}: {found}");
    }
}

fn measured(name: &str) -> (Antenna, MeasuredPattern) {
    let antenna = antenna::read(&data("radio").join(name), &mut Vec::new()).unwrap();
    let Pattern::Measured(pattern) = antenna.pattern.clone() else { panic!("{name}") };
    (antenna, pattern)
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_files_give_the_reference_gains() {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(data("radio/expected.json")).unwrap()).unwrap();
    let check = |listed: &Value, found: &dyn Fn(f64) -> f64| {
        assert_eq!(listed.as_object().unwrap().len(), 4);
        for (degrees, value) in listed.as_object().unwrap() {
            assert_near(value, found(degrees.parse().unwrap()), 1e-6);
        }
    };
    for (name, gain_dbi) in
        [("huawei_AMB4520R8v06_1845.msi", 18.61), ("amphenol_B800A065-18-4E.pln", 15.75)]
    {
        let ((antenna, pattern), facts) = (measured(name), &expected[name]);
        assert!((pattern.gain_dbi().unwrap() - gain_dbi).abs() < 1e-9);
        check(&facts["horizontal"]["attenuation_db_at"], &|degrees| {
            -pattern.horizontal_db(degrees)
        });
        check(&facts["vertical"]["attenuation_db_at"], &|down| -pattern.vertical_db(-down));
        let [azimuth_deg, down_deg] =
            ["horizontal", "vertical"].map(|cut| facts[cut]["angle_of_min"].as_f64().unwrap());
        assert!(gains(antenna)(azimuth_deg, -down_deg).abs() < 0.01, "{name}");
    }
    let (pattern, facts) = (measured("DB413-B.ant").1, &expected["DB413-B.ant"]);
    check(&facts["first_360_horizontal"]["db_at_index"], &|degrees| pattern.horizontal_db(degrees));
    check(&facts["last_360_vertical"]["db_at_index"], &|index| pattern.vertical_db(90.0 - index));
    for stem in ["DB413-B", "wnju-dt"] {
        let (pattern, field) = (measured(&format!("{stem}.az")).1, |db: f64| 10f64.powf(db / 20.0));
        check(&expected[format!("{stem}.az")]["field_at"], &|degrees| {
            field(pattern.horizontal_db(degrees))
        });
        check(&expected[format!("{stem}.el")]["field_at"], &|down| {
            field(pattern.vertical_db(-down))
        });
    }
}

const MSI: &str = "NAME Test\nGAIN 10 dBd\nHORIZONTAL 4\n0 0\n90 10.5\n180 20\n270 6\nVERTICAL 4\n0 0\n90 30\n180 20\n270 12\n";

#[test]
fn a_scene_keeps_its_pattern_file_and_a_damaged_one_is_named() {
    let desk = Desk::new();
    desk.write("patterns/a.msi", MSI);
    let scene = desk.write("a.ron", r#"Scene(radio: (emitters: [(position: (lat: 1, lon: 2), antenna: (pattern: File("patterns/a.msi"), azimuth_deg: 90))]))"#);
    let opened = TropoScene::open(&[&scene]).unwrap();
    let gains_dbi = opened.emitters[0].1.gains_dbi();
    assert!(
        (gains_dbi(180.0, 0.0) - 1.65).abs() < 1e-4 && (gains_dbi(90.0, -45.0) + 2.85).abs() < 1e-4
    );
    opened.save(&desk.path("patterns/b.ron")).unwrap();
    assert_eq!(TropoScene::open(&[desk.path("patterns/b.ron")]).unwrap().emitters, opened.emitters);

    for (from, to, parts) in [
        ("180 20\n270 6", "270 6", ["a.msi:3", "promises 4"]),
        ("10.5", "1O", ["a.msi:5", "attenuation"]),
    ] {
        desk.write("patterns/a.msi", MSI.replace(from, to));
        assert_mentions(desk.refusal(&["info", "a.ron"]), &parts);
    }
}
