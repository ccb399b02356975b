//! Workbooks, archives, and files of points.

use std::io::{Cursor, Write};

use bevy_tropo::formats::table::{self, Mapping};
use bevy_tropo::formats::{FileKind, sites, track};

use super::{assert_first, case, network_in, network_with, sites_in};
use crate::support::program::{Desk, assert_mentions};

const PIN: &str = r#"<Placemark><name>A &amp; B</name><ExtendedData><Data name="Frequency (MHz)">
<value>145</value></Data></ExtendedData><Point><altitudeMode>relativeToGround</altitudeMode>
<coordinates>-71.2,44.1,15</coordinates></Point></Placemark>"#;

/// An `.xlsx` file of these rows, whose cells are parted by commas.
pub fn workbook(rows: &[&str], merged: &[&str]) -> Vec<u8> {
    let rows = (1..).zip(rows).map(|(line, row)| {
        let filled = ('A'..).zip(row.split(',')).filter(|(_, text)| !text.is_empty());
        let cells = filled.map(|(column, text)| {
            format!(r#"<c r="{column}{line}" t="inlineStr"><is><t>{text}</t></is></c>"#)
        });
        format!(r#"<row r="{line}">{}</row>"#, String::from_iter(cells))
    });
    let merged = merged.iter().map(|range| format!(r#"<mergeCell ref="{range}"/>"#));
    let sheet = format!(
        "<worksheet><sheetData>{}</sheetData><mergeCells>{}</mergeCells></worksheet>",
        String::from_iter(rows),
        String::from_iter(merged)
    );
    let schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="{schema}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let index = format!(
        r#"<workbook xmlns:r="{schema}"><sheets><sheet name="O3" sheetId="1" r:id="a"/></sheets></workbook>"#
    );
    zipped(&[
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", index.as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml").as_bytes()),
        ("xl/worksheets/sheet1.xml", sheet.as_bytes()),
    ])
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn workbooks_keep_their_dates_and_are_known_by_content() {
    let desk = Desk::new();
    for name in ["dates.xlsx", "dates.xls", "dates.ods"] {
        let bytes = std::fs::read(case(name)).unwrap();
        for path in [desk.write("download", &bytes), desk.write("a.zip", zipped(&[(name, &bytes)]))]
        {
            let network = network_in(&path);
            assert_eq!(
                network.readings(),
                ["2024-07-01T10:30 1.234", "2024-07-02T00:00 41"],
                "{name}"
            );
            assert_eq!((network.place(), network.warnings.as_str()), ([44.123, -71.234], ""));
        }
        let cut = desk.write(name, &bytes[..bytes.len() / 3]);
        assert_mentions(table::read(&cut).unwrap_err(), &[name, "damaged"]);
    }
    let preview = table::preview(&case("dates.xlsx"), &Mapping::default()).unwrap();
    assert_eq!(
        (preview.sheets, preview.mapping.sheet),
        (vec!["Notes".into(), "Data".into()], Some("Data".into()))
    );
}

#[test]
fn an_archive_of_several_tables_asks_which() {
    let desk = Desk::new();
    let members: [(&str, &[u8]); 2] =
        [("a.csv", b"lat,lon,no2\n1,2,3\n"), ("b.csv", b"lat,lon,no2\n4,5,6\n")];
    let (path, mut given) = (desk.write("two.zip", zipped(&members)), Mapping::default());
    assert_mentions(table::read(&path).unwrap_err(), &["--sheet a.csv", "--sheet b.csv"]);
    given.sheet = Some("b.csv".into());
    assert_eq!(network_with(&path, &given).place(), [4.0, 5.0]);
    given.sheet = Some("c.csv".into());
    assert_mentions(table::preview(&path, &given).unwrap_err(), &["`c.csv`", "a.csv, b.csv"]);
    let tile = desk.write("tile.zip", zipped(&[members[0], ("N44W072.hgt", &[0; 8])]));
    assert_eq!(FileKind::of(&tile), Ok(FileKind::Raster));
}

#[test]
fn points_bring_their_properties() {
    let (desk, kml) = (Desk::new(), format!("<kml><Document>{PIN}</Document></kml>"));
    let geojson = r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [-71.2, 44.1, 600]},
        "properties": {"name": "A & B", "antenna": {"height_m": 15}, "frequency": "145 MHz"}}"#;
    for bytes in [kml.clone().into_bytes(), zipped(&[("doc.kml", kml.as_bytes())]), geojson.into()]
    {
        let found = sites_in(&desk.write("download", bytes));
        assert_first(&found, [44.1, -71.2, 15.0, 145.0, 43.98]);
        assert_eq!(found.emitters[0].0, "A & B");
    }
    let waypoint = r#"<gpx><wpt lat="44.1" lon="-71.2"><ele>600</ele><name>A</name></wpt></gpx>"#;
    assert_first(&sites_in(&desk.write("a.gpx", waypoint)), [44.1, -71.2, 30.0, 450.0, 43.98]);
    let monitor = geojson.replace(r#""frequency": "145 MHz""#, r#""pm25": 4.5"#);
    assert_eq!(network_in(&desk.write("a.json", monitor)).fields()[0].0, "pm25");
}

#[test]
fn a_file_of_lines_and_points_says_which_were_left() {
    let line =
        "<Placemark><LineString><coordinates>1,2 1.1,2.1</coordinates></LineString></Placemark>";
    let (desk, mut warnings) = (Desk::new(), Vec::new());
    let path = desk.write("a.kml", format!("<kml>{PIN}{line}</kml>"));
    assert_eq!(FileKind::of(&path), Ok(FileKind::Track));
    track::read(&path, &mut warnings).unwrap();
    assert_mentions(warnings.concat(), &["Points left out: 1"]);
    assert_mentions(
        sites::read(&path).unwrap().warnings.concat(),
        &["Lines and areas left out: 1"],
    );
}

#[test]
fn damage_to_any_case_is_never_a_panic() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(11));
    let mut paths =
        Vec::from_iter(std::fs::read_dir(case("")).unwrap().map(|entry| entry.unwrap().path()));
    paths.sort();
    let mut opened = 0;
    for whole in paths.iter().map(|path| std::fs::read(path).unwrap()) {
        for _ in 0..25 {
            let mut bytes = whole.clone();
            for _ in 0..3 {
                bytes[random.usize(..whole.len())] =
                    *random.choice(b",;\"\n -.:09eNW(<\xe9").unwrap();
            }
            let path = desk.write("a.csv", bytes);
            opened +=
                usize::from(sites::read(&path).is_ok()) + usize::from(table::read(&path).is_ok());
        }
    }
    assert!(opened > 25 * paths.len() / 4, "{opened}");
}
