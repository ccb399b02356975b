//! Coordinate systems, in every form that a `.prj` takes.

use bevy_tropo::formats::raster::Crs;

use super::{Draft, assert_height, made, read};
use crate::support::program::{Desk, assert_mentions};
use crate::support::table;

/// How far from a place a small grid lands that is centred on a point of a map, and its height.
fn grid_at(prj: &str, point: [f64; 2], (lat, lon): (f64, f64)) -> (f64, f64) {
    let (desk, step) = (Desk::new(), if point[0].abs() < 400.0 { 1e-4 } else { 10.0 });
    let [west, south] = point.map(|coordinate| coordinate - step);
    desk.write("a.prj", prj);
    let header = format!("ncols 2\nnrows 2\nxllcorner {west}\nyllcorner {south}\ncellsize {step}");
    let (heights, _) = read(&desk.write("a.asc", format!("{header}\n100 100 100 100")));
    let middle = heights.region().center();
    let off_deg = (middle.lat - lat).hypot((middle.lon - lon) * lat.to_radians().cos());
    (off_deg * 111_200.0, heights.range_m().0.into())
}

#[test]
fn each_dialect_of_well_known_text_lands_where_proj_puts_it() {
    let rows = table(&made("systems.csv"));
    for row in &rows {
        let (point, place) =
            ([row.number("x"), row.number("y")], (row.number("lat"), row.number("lon")));
        let (off_m, _) = grid_at(row.text("text"), point, place);
        // A datum has several shifts to choose from, a few metres apart.
        assert!(off_m < row.number("tolerance_m"), "{off_m} m off with {}", row.text("text"));
    }
    assert!(rows.len() >= 30);
}

#[test]
fn codes_and_arc_info_files_give_the_place_and_the_unit() {
    let albers = "Projection ALBERS\nDatum NAD83\nZunits 100.0\nUnits METERS\nSpheroid GRS80\nParameters\n\
        29 30 0.000 /* 1st standard parallel\n45 30 0.000\n-96 0 0.000\n23 0 0.000\n0.0\n0.0";
    for (prj, point, place, unit_m) in [
        ("EPSG:32633+6360", [5e5, 4_982_950.4], (45.0, 15.0), 0.3048),
        ("urn:ogc:def:crs:EPSG::32633", [5e5, 4_982_950.4], (45.0, 15.0), 1.0),
        ("+proj=utm +zone=33 +datum=WGS84 +vunits=ft", [5e5, 4_982_950.4], (45.0, 15.0), 0.3048),
        (
            "Projection    UTM\r\nZone  33\r\nDatum WGS84\r\nZunits FEET\r\nUnits METERS\r\n",
            [5e5, 4_982_950.4],
            (45.0, 15.0),
            0.3048,
        ),
        (
            "Projection UTM\nZone 33\nZunits NO\nYshift 10000000.0\nParameters",
            [5e5, 5_017_049.6],
            (-45.0, 15.0),
            1.0,
        ),
        (
            "Projection GEOGRAPHIC\nDatum WGS84\nZunits METERS\nUnits DD",
            [15.0, 45.0],
            (45.0, 15.0),
            1.0,
        ),
        (albers, [1000.0, 0.0], (23.0, -95.990_429), 0.01),
    ] {
        let (off_m, height_m) = grid_at(prj, point, place);
        assert!(off_m < 0.5, "{off_m} m off with {prj}");
        assert_height(Some(height_m), 100.0 * unit_m);
    }
}

#[test]
fn a_key_for_the_unit_overrides_that_of_the_code() {
    let keys = vec![[1024, 1], [3072, 32633], [3076, 9002], [4099, 9001]];
    let draft =
        Draft { first: [5e5 / 0.3048, 4_982_950.4 / 0.3048], step: 100.0, keys, ..Draft::new() };
    let (heights, _) = read(&Desk::new().write("a.tif", draft.bytes(|x, y| 500.0 + x + y)));
    assert_height(heights.height_m(45.0, 15.0), 500.0);
}

#[test]
fn a_system_that_cannot_be_used_says_why() {
    let geographic = r#"GEOGCS["a",DATUM["b",SPHEROID["c",6378137,298.257223563]]]"#;
    for (text, cause) in [
        ("EPSG:1".to_owned(), "not a known"),
        ("the usual one".to_owned(), "neither"),
        (geographic[..40].to_owned(), "cut short"),
        ("A[".repeat(100_000), "damaged"),
        (r#"LOCAL_CS["Site grid",UNIT["metre",1]]"#.to_owned(), "not tied to the earth"),
        (format!(r#"PROJCS["a",{geographic},PROJECTION["Fuller"]]"#), "`Fuller`"),
        ("Projection STATEPLANE\nFipszone 2800".to_owned(), "`stateplane`"),
    ] {
        assert_mentions(text.parse::<Crs>().unwrap_err(), &[cause]);
    }
}
