//! Planners' own lists of sites. The values are invented.

use bevy_tropo::coverage::Pattern;
use bevy_tropo::formats::sites::{self, Sites};
use bevy_tropo::formats::table::Mapping;

use super::containers::workbook;
use super::{assert_first, sites_in};
use crate::support::program::{Desk, assert_mentions};

/// Checks too that the mapping which a scene would save reads it alike.
#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Sites {
    let desk = Desk::new();
    let path = desk.write("download", bytes.as_ref());
    let found = sites_in(&path);
    let again = sites::read_with(&path, &found.preview.as_ref().unwrap().mapping, None).unwrap();
    assert_eq!(found.emitters, again.emitters);
    found
}

fn list(headings: &str, rows: &[&str]) -> String {
    let rows = String::from_iter(rows.iter().map(|cells| format!("A,44.1,-71.2,{cells}\n")));
    format!("Name,Lat,Lon,{headings}\n{rows}")
}

fn question(text: &str) -> String {
    sites::read_with(&Desk::new().write("a.csv", text), &Mapping::default(), None)
        .unwrap_err()
        .to_string()
}

#[test]
fn each_row_may_have_units_of_its_own() {
    for headings in ["Height,Height Unit,Power,Power Units", "Height,Unit,Power,Unit"] {
        let found = read(list(headings, &["40,ft,30,dBm", "20,m,50,W"]));
        assert_first(&found, [44.1, -71.2, 12.192, 450.0, 30.0]);
        assert_eq!((found.emitters[1].2.height_m, found.emitters[1].1.power_w), (20.0, 50.0));
    }
    let found = read(list("MHz,Height,Height Unit", &["146,20,m", "146,40,cubits"]));
    assert_eq!(found.emitters.len(), 1);
    assert_mentions(found.warnings.concat(), &["must be in m, km or ft"]);
}

#[test]
fn a_heading_says_how_its_angles_are_written() {
    let text = |notation: &str, cells: &str| {
        format!("Name,Lat ({notation}),Lon ({notation})\nA,{cells}\n")
    };
    for (notation, cells) in [("DD.MMSS", "44.0600,-71.1218"), ("DDMM.mmm", "4406.0,-7112.3")] {
        assert_first(&read(text(notation, cells)), [44.1, -71.205, 30.0, 450.0, 43.98]);
    }
    assert_mentions(question(&text("DD.MM", "44.06,-71.12")), &[":decimal", ":dd.mm"]);
    assert_mentions(question(&text("rad", "0.77,-1.24")), &["says otherwise"]);
}

#[test]
fn an_elevation_angle_counts_upwards() {
    for heading in ["Elevation Angle", "TX_ANT_ELEV_ANGLE", "Elevation (deg)"] {
        let found = read(list(&format!("MHz,{heading}"), &["5800,6.9"]));
        assert_eq!(found.emitters[0].1.antenna.downtilt_deg, -6.9, "{heading}");
    }
}

#[test]
fn an_antenna_is_of_the_kind_that_its_description_names() {
    let rows = ["5800,Omni,15,0", "5800,Sector 120,16,90", "5800,DB224 6 dBd,,"];
    let found = read(list("MHz,Antenna type,Gain (dBi),Azimuth", &rows));
    let pattern = |index: usize| &found.emitters[index].1.antenna.pattern;
    assert!(!matches!(pattern(0), Pattern::Sector { .. }));
    assert_eq!(pattern(1), &Pattern::sector(120.0, 180.0));
    assert!((found.emitters[2].1.gain_dbi - 8.15).abs() < 0.01);
}

#[test]
fn a_loss_for_each_length_needs_the_length() {
    let headings = "MHz,Cable loss (dB/100ft),Connector loss (dB),Cable length (m)";
    let found = read(list(headings, &["146,1.5,0.5,60.96"]));
    assert!((found.emitters[0].1.system_loss_db - 3.5).abs() < 1e-9);
    assert_mentions(question(&list("MHz,Loss (dB/100m)", &["146,1.5"])), &["cable-length"]);
    assert_mentions(question(&list("MHz,Power (dBm/MHz)", &["146,10"])), &["not known"]);
}

#[test]
fn a_site_off_the_air_is_switched_off() {
    for (heading, on, off) in [("Status", "Planned", "Off air"), ("En service", "oui", "non")] {
        let rows = [format!("146.94-,{on}"), format!("146.940/146.340,{off}")];
        let found = read(list(&format!("Frequency (MHz),{heading}"), &[&rows[0], &rows[1]]));
        let radios =
            found.emitters.iter().map(|(_, radio, _)| (radio.frequency_mhz, radio.enabled));
        assert_eq!(Vec::from_iter(radios), [(146.94, true), (146.94, false)]);
    }
}

#[test]
fn the_antenna_is_at_its_center_and_not_atop_its_support() {
    let found = read(list("MHz,Height of Support Structure,Height to Center RAAT", &["155,30,25"]));
    assert_eq!(found.emitters[0].2.height_m, 25.0);
}

#[test]
fn the_upper_of_two_rows_of_headings_fills_the_gaps() {
    let found = read(workbook(
        &["Name,Position,,Radio", ",Lat,Lon,MHz", "Wash,44.1,-71.2,146"],
        &["A1:A2"],
    ));
    assert_eq!(found.emitters[0].0, "Wash");
}

#[test]
fn a_last_row_of_totals_is_no_site_even_where_its_sums_make_a_place() {
    let sites = read("name,lat,lon,mast (m)\nA,20,10,30\nB,21,11,30\nTotal,41,21,60\n");
    assert_eq!(sites.emitters.len(), 2);
    assert_mentions(sites.warnings.concat(), &[":4:", "sums up"]);
}
