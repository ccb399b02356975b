//! Tables of stations and of grid cells, as people save them.

use bevy_tropo::field::{Mosaic, Station};
use bevy_tropo::formats::table::{self, TableData};

use crate::support::program::{Desk, assert_mentions};

const CLEAN: &str = "Site Name,Latitude,Longitude,Time (UTC),NO2 (µg/m³)
\"Köln, Ring\",50.9375,6.96,2024-03-13 10:00,41.5
\"Köln, Ring\",50.9375,6.96,2024-03-13 11:00,-999
Porto,41.15,-8.625,2024-03-13 10:00,1200
";

fn read(bytes: impl AsRef<[u8]>) -> Result<TableData, String> {
    table::read(&Desk::new().write("a.csv", bytes)).map_err(|error| error.to_string())
}

/// Each station's place, and its readings at the two hours.
fn stations(bytes: impl AsRef<[u8]>) -> Vec<(String, f64, f64, [Option<f32>; 2])> {
    let TableData::Stations { series, .. } = read(bytes).unwrap() else { panic!("read as a grid") };
    let hours = ["2024-03-13T10:30", "2024-03-13T11:00"].map(|hour| hour.parse().unwrap());
    assert_eq!((series.len(), series[0].units()), (1, "µg/m³"));
    let summary = |station: &Station| {
        (
            station.name.clone(),
            station.position.lat,
            station.position.lon,
            hours.map(|hour| series[0].reading(station, hour)),
        )
    };
    series[0].stations().iter().map(summary).collect()
}

#[test]
fn a_table_reads_alike_however_it_was_saved() {
    let expected = [
        ("Köln, Ring".into(), 50.9375, 6.96, [Some(41.5), None]),
        ("Porto".into(), 41.15, -8.625, [Some(1200.0), None]),
    ];
    let german = "Messwerte März;;;;;\r\n\r\nLAT;Lon;Datum: date;time;Station;no2 [µg/m³]\r\n\
        50°56'15\" N;6,96;13.03.2024;10:00;Köln, Ring;41,5\r\n;;;;;\r\n\
        50,9375;6,96;13.03.2024;11:00;Köln, Ring;\r\n41,15;8 37 30 W;13.03.2024;10:00;Porto;1.200\r\n";
    let long_form = "location\tparameter\tvalue\tunit\tlatitude\tlongitude\tdatetimeLocal\tdatetimeUtc\n\
        Köln, Ring\tno2\t41.5\tµg/m³\t50.9375\t6.96\t1/1/2000\t3/13/2024 10:00 AM\n\
        Köln, Ring\tno2\tN/A\tµg/m³\t50.9375\t6.96\t1/1/2000\t3/13/2024 11:00 AM\n\
        Porto\tno2\t1,200\tµg/m³\t41.15\t\u{2212}8.625\t1/1/2000\t2024-03-13T11:00+01:00";
    let savings = [
        CLEAN.into(),
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(german).0.into_owned(),
        long_form.as_bytes().to_vec(),
    ];
    for bytes in savings {
        assert_eq!(stations(bytes), expected);
    }
}

#[test]
fn a_zone_in_a_heading_holds_for_its_column() {
    let zoned = |heading: &str, first: &str, second: &str| {
        CLEAN.replace("Time (UTC)", heading).replace(" 10:00", first).replace(" 11:00", second)
    };
    for text in [
        zoned("\"Date Time, GMT-05:00\"", " 05:00", " 06:00"),
        zoned("Time (UTC + 5.5)", " 15:30", " 16:30"),
        zoned("time_utc+2", " 12:00", " 11:00Z"),
        zoned("Date,Time (UTC+1)", ",11:00", ",12:00"),
        zoned("Date,Time (UTC)", ",10:00", ",11:00"),
    ] {
        assert_eq!(stations(&text), stations(CLEAN), "{text}");
    }
    let mixed = zoned("Date (local),Time (UTC)", ",10:00", ",11:00");
    assert_mentions(read(mixed).unwrap_err(), &["a.csv", "different zones"]);
}

#[test]
fn a_height_keeps_its_unit_beside_its_datum() {
    let grid = |units: &str| {
        let row = |i: usize| format!("{};{};{};1\n", i % 3, i / 3 % 3, [100, 500][i / 9]);
        read(format!("lat;lon;height ({units});smoke\n{}", String::from_iter((0..18).map(row))))
    };
    for units in ["ft agl", "ft, AGL", "AGL, ft", "feet above sea level", "ft-a.s.l."] {
        let TableData::Grid(file) = grid(units).unwrap() else { panic!("read as stations") };
        let column = file.field(None).unwrap().column(1.0, 1.0, 0, &Mosaic::default());
        assert_eq!(column.unwrap().unwrap().cells[0].height_m.unwrap() as f32, 30.48, "{units}");
    }
    for units in ["yd agl", "level"] {
        assert_mentions(grid(units).unwrap_err(), &["a.csv", units, "m, km or ft"]);
    }
}

#[test]
fn a_fault_is_named_with_its_line_and_nothing_is_guessed() {
    let refused: [(&str, &str, &[&str]); 4] = [
        ("UTC", "UTC+5.30", &["a.csv", "UTC+5.30", "UTC+05:30"]),
        ("UTC", "UTC+30", &["a.csv", "UTC+30"]),
        ("2024-03-13", "03/04/2024", &["a.csv", "day or the month first", "time=Time (UTC):dmy"]),
        ("Latitude", "Up", &["a.csv", "latitude and a longitude", "--column lat="]),
    ];
    for (from, to, parts) in refused {
        assert_mentions(read(CLEAN.replace(from, to)).unwrap_err(), parts);
    }
    let skipped = "1 of 3 rows is skipped";
    let passed_over: [(&str, &str, &[&str]); 5] = [
        ("41.15", "", &["a.csv:4:", "the cell under `Latitude` is empty", skipped]),
        ("41.15", "141.15", &["a.csv:4:", "lat is 141.15", skipped]),
        ("11:00", "25:00", &["a.csv:3:", "is not a date", skipped]),
        ("Porto", "Porto, Centro", &["a.csv:4:", "6 cells under 5 headings", skipped]),
        ("1200", "12OO", &["a.csv:4:", "`12OO` under `NO2` is not a number", "missing: 1"]),
    ];
    for (from, to, parts) in passed_over {
        let Ok(TableData::Stations { series, warnings }) = read(CLEAN.replace(from, to)) else {
            panic!("{to} is refused")
        };
        assert_eq!(series[0].stations()[0].readings[0].1, 41.5);
        assert_mentions(warnings.concat(), parts);
    }
}

#[test]
fn rows_in_any_order_make_a_grid_across_the_antimeridian() {
    let cells = (0..2 * 3 * 3 * 4)
        .map(|i| (i / 36, i / 12 % 3, i / 4 % 3, i % 4))
        .filter(|cell| *cell != (1, 0, 2, 2));
    let row = |(hour, up, north, east): (usize, usize, usize, usize)| {
        let (lon, height_ft) = ([179.0, 179.5, -180.0, -179.5][east], [100, 500, 2000][up]);
        format!(
            "{} {lon}  {height_ft} 2024-01-01T0{hour}:00Z {hour}{up}{north}{east}\n",
            north as f64 - 17.0
        )
    };
    let mut rows: Vec<String> = cells.map(row).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut rows);
    let text = format!("# lat lon height_agl_ft time smoke\n{}", rows.concat());
    let TableData::Grid(file) = read(&text).unwrap() else { panic!("read as stations") };
    let series = file.field(None).unwrap();
    assert_eq!(
        (series.name(), series.size(), series.region().unwrap().lon_span()),
        ("smoke", [4, 3, 3], 2.0)
    );
    let column = series.column(-15.1, 179.9, 1, &Mosaic::default()).unwrap().unwrap();
    let found: Vec<_> =
        column.cells.iter().map(|cell| (cell.height_m.unwrap() as f32, cell.value)).collect();
    assert_eq!(found, [(30.48, None), (152.4, Some(1122.0)), (609.6, Some(1222.0))]);
    assert_mentions(
        read(text + "-17 179 100 2024-01-01T00:00Z 5\n").unwrap_err(),
        &["a.csv:73:", "another value"],
    );
}

#[test]
fn damage_anywhere_in_a_table_is_never_a_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let outcomes = (0..1500).map(|_| {
        let mut letters: Vec<char> = CLEAN.chars().collect();
        for _ in 0..3 {
            let index = random.usize(..letters.len());
            letters[index] = *random
                .choice(&[',', ';', '"', '\n', ' ', '°', '-', '.', ':', '9', 'e', 'é', '#'])
                .unwrap();
        }
        table::decode("a.csv".as_ref(), String::from_iter(letters).as_bytes()).is_ok()
    });
    assert!((1..1500).contains(&outcomes.filter(|is_ok| *is_ok).count()));
}
