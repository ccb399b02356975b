//! Doubts, and how they are settled.

use bevy_tropo::formats::table::{self, Column, Mapping, Role, TableKind};
use bevy_tropo::formats::{FileKind, sites};

use super::{assert_first, mapping, network_with};
use crate::support::program::{Desk, assert_mentions};

#[test]
fn each_doubt_names_flags_that_settle_it() {
    let at = |height_m, frequency_mhz, eirp_dbm| [44.1, -71.2, height_m, frequency_mhz, eirp_dbm];
    let usual = at(30.0, 450.0, 43.98);
    for (text, flags, expected) in [
        (
            "Lat A,Lon A,Lat B,Lon B\n1,2,44.1,-71.2",
            r#"--column "lat=Lat B" --column "lon=Lon B""#,
            usual,
        ),
        ("call,lat,lon\nW1AAA,44.1,71.2", "--column lon=lon:west", usual),
        (
            "lat,lon\n440600,-711200",
            r#"--column "lat=lat:packed dms" --column "lon=lon:packed dms""#,
            usual,
        ),
        (
            "lat,lon,frequency\n44.1,-71.2,5.8",
            "--column frequency=frequency:GHz",
            at(30.0, 5800.0, 43.98),
        ),
        ("lat,lon,MHz,power\n44.1,-71.2,915,27", "--column power=power:dBm", at(30.0, 915.0, 27.0)),
        (
            "lat,lon,ERP (W),channel\n44.1,-71.2,1,23",
            r#"--column "frequency=channel:european channel""#,
            at(30.0, 490.0, 32.15),
        ),
        (
            "lat,lon,height\n44.1,-71.2,1917",
            r#"--column "height=height:m asl""#,
            at(1917.0, 450.0, 43.98),
        ),
        (
            "lat,lon,site_height\n44.1,-71.2,12",
            "--column height=site_height",
            at(12.0, 450.0, 43.98),
        ),
        (
            "lat,lon,freq1,freq2\n44.1,-71.2,145,433",
            "--column frequency=freq2",
            at(30.0, 433.0, 43.98),
        ),
        ("lat,lon,freq (MHz),no2\n44.1,-71.2,450,5", "--table sites", usual),
    ] {
        println!("{text}");
        let desk = Desk::new();
        let (path, mut settled) = (desk.write("a.csv", text), Mapping::default());
        assert_mentions(sites::read_with(&path, &settled, None).unwrap_err(), &["a.csv", flags]);
        let preview = table::preview(&path, &settled).unwrap();
        assert_eq!(table::preview(&path, &preview.mapping).unwrap().questions, []);
        let mut answers = preview.questions.iter().flat_map(|question| &question.answers);
        answers.find(|answer| answer.flags() == flags).unwrap().apply(&mut settled);
        assert_first(&sites::read_with(&path, &settled, None).unwrap(), expected);
    }
}

#[test]
fn unknown_headings_are_a_table_that_the_user_can_map() {
    let desk = Desk::new();
    let path = desk
        .write("a.txt", "who\tup: first\tacross\thow much\nA\t44.1\t71.2\t5\nB\t44.2\t71.3\t6\n");
    assert_eq!(FileKind::of(&path), Ok(FileKind::Table));
    assert_mentions(
        table::read(&path).unwrap_err(),
        &["--column lat=HEADING", "up: first, across"],
    );
    let preview = table::preview(&path, &Mapping::default()).unwrap();
    assert_eq!(
        (preview.row_count, preview.rows[1][2].as_str(), preview.questions.len()),
        (2, "71.3", 1)
    );

    let given = mapping(&["latitude=UP: first", "lon=3:west", "value=how much:ppb"]);
    let network = network_with(&path, &given);
    assert_eq!((network.place(), network.fields()), ([44.1, -71.2], vec![("how much", "ppb")]));
    assert!(given.columns.iter().all(|column| column.fits(&preview.headings)));
    assert!(!Column::new(Role::Lat, "down").fits(&preview.headings));
    for (column, parts) in
        [("lat=down", ["no such column", "across"]), ("lon=across:up", ["`up`", "east, west"])]
    {
        assert_mentions(table::preview(&path, &mapping(&[column])).unwrap_err(), &parts);
    }
    assert_mentions("depth=a".parse::<Column>().unwrap_err(), &["`depth`", "lat, lon"]);
}

#[test]
fn a_map_needs_its_coordinate_system() {
    let desk = Desk::new();
    let (path, mut given) =
        (desk.write("a.csv", "name,x,y\nA,316170,4904500\n"), Mapping::default());
    assert_mentions(sites::read(&path).unwrap_err(), &["--crs"]);
    given.crs = Some("EPSG:32619".parse().unwrap());
    assert_first(
        &sites::read_with(&path, &given, None).unwrap(),
        [44.2706, -71.3033, 30.0, 450.0, 43.98],
    );
    // It may be meant for a raster, and then leaves degrees alone.
    let degrees = desk.write("b.csv", "name,x,y\nA,-71.2,44.1\n");
    assert_first(
        &sites::read_with(&degrees, &given, None).unwrap(),
        [44.1, -71.2, 30.0, 450.0, 43.98],
    );
    let unsigned = desk.write("c.csv", "x,y,zone\n316170,4904500,19\n");
    assert_mentions(sites::read(&unsigned).unwrap_err(), &["zone=zone:north", "zone=zone:south"]);
}

#[test]
fn the_user_overrules_what_is_inferred() {
    let desk = Desk::new();
    let path =
        desk.write("a.csv", "station,lat,lon,date,hour,code,no2\nA,44.1,-71.2,01/02/2024,3,7,5\n");
    for (order, reading) in [("dmy", "2024-02-01T03:00 7"), ("mdy", "2024-01-02T03:00 7")] {
        let given = mapping(&[&format!("time=date:{order}"), "ignore=no2", "value=code"]);
        assert_eq!(network_with(&path, &given).readings(), [reading]);
        let preview = table::preview(&path, &given).unwrap();
        assert_eq!((preview.kind, preview.unused), (TableKind::Measurements, vec!["no2".into()]));
    }
}

#[test]
fn a_version_1_scene_is_warned_and_not_asked() {
    let desk = Desk::new();
    let path = desk.write("a.csv", "station,lat1,lon1,lat2,lon2,no2\nA,44.1,-71.2,45,-72,5\n");
    let mut given = Mapping::default();
    assert!(table::read_with(&path, &given).is_err());
    given.never_ask = true;
    let network = network_with(&path, &given);
    assert_eq!(network.place(), [44.1, -71.2]);
    assert_mentions(network.warnings, &["several pairs", "`lat1` and `lon1`"]);
}
