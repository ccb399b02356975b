//! Lists of sites, as people save them.

use bevy_tropo::coverage::Pattern;
use bevy_tropo::formats::sites::{self, Sites};
use bevy_tropo::prelude::*;

use crate::support::data;
use crate::support::program::{Desk, assert_mentions};

const CLEAN: &str = "Name,Latitude,Longitude,Height (m),Frequency (MHz),Power (W),Gain (dBi)
\"Köln, Turm\",50.9375,6.96,30.5,450.125,25,2.15
Porto,41.15,-8.625,12,145.5,1200,
";

fn read(bytes: impl AsRef<[u8]>) -> Result<Sites, String> {
    sites::read(&Desk::new().write("a.csv", bytes)).map_err(|error| error.to_string())
}

#[test]
fn a_list_gives_the_same_sites_however_it_was_saved() {
    let expected = read(CLEAN).unwrap().emitters;
    let (name, emitter, position) = &expected[0];
    assert_eq!(
        (name.as_str(), *position),
        ("Köln, Turm", GeoPosition::above_ground(50.9375, 6.96, 30.5))
    );
    assert_eq!((emitter.frequency_mhz, emitter.power_w, emitter.gain_dbi), (450.125, 25.0, 2.15));
    let german = "Standorte 2024;;;;;;\r\n\r\nNAME;LAT;lon;HEIGHT;frequency;Power;GAIN\r\n\
        Köln, Turm;50°56'15\" N;6,96;30,5;450,125;25;2,15\r\n;;;;;;\r\n\r\n\
        Porto;41,15;8 37 30 W;12;145,5;1,2 kW;\r\n";
    let marked = format!("\u{feff}{CLEAN}");
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(german).0.into_owned(),
    ] {
        assert_eq!(read(bytes).unwrap().emitters, expected);
    }
}

#[test]
fn units_in_headings_are_converted() {
    let list =
        "lat,lon,antenna height (ft),freq_ghz,ERP (dBm),gain_dbd,pol\n1,2,100,2.4,30,10,0.0\n";
    let (_, emitter, position) = read(list).unwrap().emitters.remove(0);
    assert_eq!(emitter.polarization, Polarization::Horizontal);
    let found = [position.height_m, emitter.frequency_mhz, emitter.gain_dbi, emitter.eirp_dbm()];
    assert!(
        found.iter().zip([30.48, 2400.0, 12.15, 32.15]).all(|(a, b)| (a - b).abs() < 1e-9),
        "{found:?}"
    );
}

#[test]
fn what_qualifies_a_heading_counts_wherever_it_stands() {
    let emitter = |headings: &str, cells: &str| {
        let list = format!("lat,lon,gain (dBi),{headings}\n1,2,6,{cells}\n");
        read(list).unwrap().emitters.remove(0)
    };
    for (heading, eirp_dbm) in [
        ("Power (W)", 46.0),
        ("Power (W ERP)", 42.15),
        ("Power (e.r.p.)", 42.15),
        ("E.R.P. (W)", 42.15),
        ("\"Power [EIRP, kW]\"", 70.0),
    ] {
        assert!((emitter(heading, "10").1.eirp_dbm() - eirp_dbm).abs() < 1e-9, "{heading}");
    }
    assert_eq!(emitter("Freq (RX MHz),Freq (TX MHz)", "145,146").1.frequency_mhz, 146.0);
    assert_eq!(emitter("Height (m HAAT),Height (m)", "400,12").2.height_m, 12.0);
    let widths = emitter("Beamwidth (V deg),Beamwidth (H deg)", "9.5,65");
    assert_eq!(widths.1.antenna.pattern, Pattern::sector(65.0, 9.5));
}

#[test]
fn a_row_of_units_adds_to_the_headings_and_may_not_contradict_them() {
    let list = "lat,lon,height (ft),frequency (GHz),power\ndeg,deg,,-,kW\n1,2,100,2.4,5\n";
    for list in [list, &list.replace(",,", ",ft,")] {
        let (_, emitter, position) = read(list).unwrap().emitters.remove(0);
        assert_eq!(
            [position.height_m, emitter.frequency_mhz, emitter.power_w],
            [30.48, 2400.0, 5000.0]
        );
    }
    let refusal = read(list.replace(",,", ",m,")).unwrap_err();
    assert_mentions(refusal, &["a.csv:2:", "`m` under `height`", "`ft`"]);
}

#[test]
fn a_bad_row_is_skipped_and_named() {
    let cases: [(&str, &str, &[&str]); 4] = [
        ("145.5", "l45", &["a.csv:3:", "`l45`", "Frequency"]),
        ("41.15", "141.15", &["a.csv:3:", "lat is 141.15"]),
        ("1200", "-5", &["a.csv:3:", "power_w"]),
        ("30.5", "30 furlongs", &["a.csv:2:", "furlongs"]),
    ];
    for (from, to, parts) in cases {
        let sites = read(CLEAN.replace(from, to)).unwrap();
        assert_eq!(sites.emitters.len(), 1);
        assert_mentions(&sites.warnings[0], &[parts, &["1 of 2 rows is skipped"]].concat());
    }
}

#[test]
fn written_sites_read_back_and_their_names_stay_text() {
    let (desk, mut emitters) = (Desk::new(), read(CLEAN).unwrap().emitters);
    emitters[0].0 = "=1+1".into();
    emitters[1].0 = "<b>&".into();
    emitters[0].1.antenna.pattern = Pattern::sector(65.0, 9.5);
    emitters[1].1.enabled = false;
    emitters[1].2.above = Above::SeaLevel;
    sites::write(&desk.path("b.csv"), &emitters).unwrap();
    assert_eq!(crate::support::table(&desk.path("b.csv"))[0].text("name"), "'=1+1");
    let again = sites::read(&desk.path("b.csv")).unwrap();
    assert_eq!((again.emitters, again.warnings), (emitters, Vec::new()));
}

#[test]
fn splat_counts_longitude_to_the_west_and_height_in_feet() {
    let desk = Desk::new();
    for (text, lon, height_m) in
        [("A\n10.5\n74 15 0\n100\n", -74.25, 30.48), ("A\n10 30 0\n350\n20 meters\n", 10.0, 20.0)]
    {
        let at = sites::read(&desk.write("a.qth", text)).unwrap().emitters[0].2;
        assert!(at.lat == 10.5 && at.lon == lon && (at.height_m - height_m).abs() < 1e-9, "{at:?}");
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn wnju_is_in_new_jersey_with_its_power_and_its_pattern() {
    let scene = TropoScene::open(&[data("radio/wnju-dt.qth")]).unwrap();
    let (name, emitter, at) = &scene.emitters[0];
    assert!((at.lat - 40.802_222).abs() < 1e-6 && (at.lon + 74.246_389).abs() < 1e-6);
    assert_eq!((name.as_str(), at.height_m, emitter.frequency_mhz), ("WNJU-DT", 98.5, 605.0));
    assert!(
        (emitter.eirp_dbm() - 90.28).abs() < 0.005
            && emitter.polarization == Polarization::Horizontal
    );
    let gains_dbi = emitter.gains_dbi();
    assert!((gains_dbi(108.0, -0.4) - gains_dbi(270.0, -0.4) - 15.92).abs() < 0.01);
    assert_eq!(scene.coverage.unwrap().variability.time_pct, 90.0);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_new_zealand_list_imports_with_its_empty_fields() {
    let scene = TropoScene::open(&[data("radio/nz_transmitters.csv")]).unwrap();
    assert_eq!(scene.emitters.len(), 20);
    for (row, lat, lon, frequency_mhz) in [
        (0, -35.712247, 174.336547, 5725.0),
        (13, -45.2666667, 168.6833333, 2400.0),
        (19, -40.975633, 175.754578, 24_000.0),
    ] {
        let (_, emitter, at) = &scene.emitters[row];
        assert_eq!((at.lat, at.lon, emitter.frequency_mhz), (lat, lon, frequency_mhz));
        assert_eq!(emitter.enabled, frequency_mhz < 20_000.0);
    }
    assert_eq!(
        [0, 1].map(|row| scene.emitters[row].1.antenna.pattern.clone()),
        [Pattern::Isotropic, Pattern::sector(90.0, 30.0)]
    );
    assert_mentions(scene.warnings().join("\n"), &["24000 MHz", "switched off"]);
    assert!(scene.study().unwrap().is_some());
}
