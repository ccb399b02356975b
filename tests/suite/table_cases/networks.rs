//! Monitoring networks' tables: flags, hours, indices and units. The values are invented.

use bevy_tropo::formats::table::{self, Mapping};

use super::containers::workbook;
use super::{Network, mapping, network_in, network_with};
use crate::support::program::{Desk, assert_mentions};

/// Checks too that the mapping which a scene would save reads it alike.
#[track_caller]
fn network(bytes: impl AsRef<[u8]>) -> Network {
    let desk = Desk::new();
    let path = desk.write("download", bytes.as_ref());
    let found = network_in(&path);
    let again = network_with(&path, &table::preview(&path, &Mapping::default()).unwrap().mapping);
    assert_eq!((found.fields(), found.readings()), (again.fields(), again.readings()));
    found
}

/// One station, with a row for each hour from midnight.
fn hourly(headings: &str, rows: &[&str]) -> String {
    let row = |(hour, cells)| format!("A,40,-105,2024-07-01 0{hour}:00,{cells}\n");
    format!(
        "site,lat,lon,time_utc,{headings}\n{}",
        String::from_iter(rows.iter().enumerate().map(row))
    )
}

/// Each field's readings at all its stations, as in `o3: 1 NaN`.
fn values(network: &Network) -> Vec<String> {
    let fields = network.series.iter().map(|series| {
        let readings = series.stations().iter().flat_map(|station| &station.readings);
        let values = Vec::from_iter(readings.map(|(_, value)| format!("{value:.0}")));
        format!("{}: {}", series.name(), values.join(" "))
    });
    fields.collect()
}

#[test]
fn a_flag_belongs_to_the_value_that_it_names() {
    for (headings, good, bad) in [
        ("no2_ppb,no2_flag,no_ppb,no_flag", "valid", "invalid"),
        ("no2_ppb,no2_valid,no_ppb,no_valid", "1", "0"),
        ("no2_ppb,NO2 invalid,no_ppb,NO invalid", "False", "True"),
        ("no2_ppb,QC_NO2,no_ppb,QC_NO", "", "Calibration"),
        ("no2_ppb,status,no_ppb,status", "V", "N"),
    ] {
        let rows = [format!("1,{bad},2,{good}"), format!("3,{good},4,{bad}")];
        let found = network(hourly(headings, &[&rows[0], &rows[1]]));
        assert_eq!(values(&found), ["no2_ppb: NaN 3", "no_ppb: 2 NaN"], "{headings}");
        assert_mentions(found.warnings, &["left out as invalid: 2"]);
    }
    let general = network(hourly("o3,pm25,flag", &["1,2,invalid", "3,4,ok"]));
    assert_eq!(values(&general), ["o3: NaN 3", "pm25: NaN 4"]);
    assert_eq!(network(hourly("o3,flag", &["1,0", "3,0"])).warnings, "");
}

#[test]
fn flags_of_unknown_meaning_are_a_warning_until_they_are_explained() {
    let desk = Desk::new();
    let path = desk.write("a.csv", hourly("o3,o3_flag,pm25,pm25_flag", &["1,0,2,0", "3,1,4,1"]));
    assert_mentions(network_in(&path).warnings, &["--column validity=o3_flag:zero-valid"]);
    let found =
        network_with(&path, &mapping(&["validity=o3_flag:zero-valid", "validity=pm25_flag"]));
    assert_eq!(values(&found), ["o3: 1 NaN", "pm25: NaN 4"]);
}

#[test]
fn a_column_for_each_hour_is_one_field() {
    let day = |first: usize, cell: &dyn Fn(usize) -> String| {
        Vec::from_iter((first..first + 24).map(cell)).join(",")
    };
    let cells = day(1, &|hour| hour.to_string());
    for headings in [
        day(1, &|hour| format!("H{hour:02}//H{hour:02}")),
        day(0, &|hour| format!("{hour:02}:00")),
        day(1, &|hour| format!("Hour {hour} (ppb)")),
        day(0, &|hour| hour.to_string()),
    ] {
        let found = network(format!(
            "Pollutant,City,lat,lon,Date,{headings}\nO3,A,43,-79,2024-07-01,{cells}\n"
        ));
        let expected =
            Vec::from_iter((0..24).map(|hour| format!("2024-07-01T{hour:02}:00 {}", hour + 1)));
        assert_eq!(
            (found.series.len(), found.fields()[0].0, found.readings()),
            (1, "O3", expected)
        );
    }
    let text = format!(
        "ESTACION,LATITUD,LONGITUD,MAGNITUD,ANO,MES,DIA,{}\n8,40.4,-3.7,8,2024,07,01,{}\n8,40.4,-3.7,14,2024,07,01,{}\n",
        day(1, &|hour| format!("H{hour:02},V{hour:02}")),
        day(1, &|hour| format!("{hour:05},{}", if hour == 2 { "N" } else { "V" })),
        day(1, &|_| "70,V".to_owned()),
    );
    let found = network(&text);
    assert_eq!(found.fields(), [("NO2", "µg/m³"), ("O3", "µg/m³")]);
    assert_eq!(found.readings()[..2], ["2024-07-01T00:00 1", "2024-07-01T01:00 NaN"]);
    let (desk, mut old) = (Desk::new(), Mapping::default());
    old.never_ask = true;
    assert!(network_with(&desk.write("a.csv", text), &old).fields().contains(&("H02", "")));
}

#[test]
fn an_index_is_not_named_as_its_pollutant() {
    let found = network(hourly("ParameterName,AQI,Unit", &["PM2.5,21,UG/M3", "O3,44,PPB"]));
    assert_eq!(found.fields(), [("PM2.5 AQI", ""), ("O3 AQI", "")]);
    let found = network(hourly(
        "Parameter,RawConcentration,Value,FullAQSCode,IntlAQSCode",
        &["O3,1,2,080310002,840080310002", "CO,3,4,080310002,840080310002"],
    ));
    assert_eq!(
        values(&found),
        ["O3: 2", "CO: 4", "O3 RawConcentration: 1", "CO RawConcentration: 3"]
    );
}

#[test]
fn the_column_that_tells_readings_apart_is_taken_or_named() {
    let two = |headings: &str, [first, second]: [&str; 2]| {
        network(format!("site,lat,lon,{headings},value\nA,40,9,{first},1\nA,40,9,{second},2\n"))
    };
    for heading in ["pollutant_id", "what"] {
        assert_eq!(values(&two(heading, ["O3", "PM2.5"])), ["O3: 1", "PM2.5: 2"]);
    }
    for (headings, rows) in [
        (
            "Start,ResultTime",
            ["2024-07-01 10:00,2024-07-02 09:00", "2024-07-01 11:00,2024-07-02 10:00"],
        ),
        (
            "taken,ResultTime",
            ["2024-07-01 10:00,2024-07-02 09:00", "2024-07-01 11:00,2024-07-02 09:00"],
        ),
        ("date,Hour Ending (UTC)", ["2024-07-01,11", "2024-07-01,12"]),
        ("date,slot", ["2024-07-01,10:00", "2024-07-01,11:00"]),
        ("Datum,Uhrzeit", ["'01.07.2024','10:00'", "'01.07.2024','11:00'"]),
    ] {
        assert_eq!(
            two(headings, rows).readings(),
            ["2024-07-01T10:00 1", "2024-07-01T11:00 2"],
            "{headings}"
        );
    }
    assert_mentions(two("inlet", ["roof", "kerb"]).warnings, &["`inlet`", "--column code=inlet"]);
}

#[test]
fn stations_in_other_units_are_converted_or_said_to_be_apart() {
    let text = |name: &str| {
        format!(
            "site,lat,lon,parameter,units,value\nA,28,77,{name},ppm,0.05\n\
            B,29,78,{name},µg/m³,100\nC,30,79,{name},µg/m³,101\n"
        )
    };
    let found = network(text("o3"));
    // 50 ppb at 48 g/mol and 24.45 L/mol.
    assert_eq!((values(&found), found.fields()[0].1), (vec!["o3: 98 100 101".into()], "µg/m³"));
    assert_mentions(found.warnings, &["ppm is converted to µg/m³", "25 °C"]);
    assert_mentions(network(text("voc")).warnings, &["split", "`voc [µg/m³]`"]);
    let (desk, mut old) = (Desk::new(), Mapping::default());
    old.never_ask = true;
    let found = network_with(&desk.write("a.csv", text("o3")), &old);
    assert_eq!(found.fields(), [("o3", "ppm"), ("o3 [µg/m³]", "µg/m³")]);
}

#[test]
fn records_are_found_inside_a_reply() {
    for text in [
        r#"{"Header": [{"rows": 1}, {}], "Data": [{"latitude": 40, "longitude": 9, "o3": 5}]}"#,
        r#"{"result": {"records": [{"coordinates": {"lat": 40, "lon": 9}, "o3": 5}]}}"#,
        r#"{"time_stamp": 1, "fields": ["latitude", "longitude", "o3"], "data": [[40, 9, 5]]}"#,
    ] {
        let found = network(text);
        assert_eq!((values(&found), found.place()), (vec!["o3: 5".into()], [40.0, 9.0]));
    }
}

#[test]
fn merged_cells_hold_for_all_their_rows() {
    let rows =
        ["site,lat,lon,date,o3", "A,40,9,2024-07-01,1", ",,,2024-07-02,2", ",,,2024-07-03,3"];
    let found = network(workbook(&rows, &["A2:A3", "B2:B3", "C2:C3"]));
    assert_eq!(values(&found), ["o3: 1 2"]);
    assert_mentions(found.warnings, &["1 of 3 rows is skipped"]);
}
