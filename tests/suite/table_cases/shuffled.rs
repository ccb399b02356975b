//! Whatever the order of a table's columns, and whatever stands beside them, the result is the
//! same or a question.

use std::fmt::Debug;
use std::path::Path;

use bevy_tropo::formats::table::{self, Mapping, TableKind};

use super::{network_in, sites_in};
use crate::support::program::Desk;

/// Each is a heading and its three cells.
const SITES: &[&str] = &[
    "Name|A|B|C",
    "Latitude|44.1|44.2|44.3",
    "Longitude|-71.1|-71.2|-71.3",
    "Antenna height (m)|30|12|45",
    "Frequency (MHz)|145.5|433.5|98.1",
    "Power (W)|25|5|100",
    "Gain (dBi)|6|9|2",
    "Azimuth|0|90|0",
];
const BESIDE_SITES: &[&str] = &[
    "Site height (m)|606|300|120",
    "Ground elevation (ft)|1990|984|394",
    "Tower height (m)|60|20|50",
    "HAAT|390|100|80",
    "Client antenna height|3|3|3",
    "Building height (m)|10|8|0",
    "rx lat|45.1|45.2|45.3",
    "rx lon|-72.1|-72.2|-72.3",
    "County centroid lat|44.5|44.5|44.5",
    "Input frequency|144.9|431.9|97",
    "Tone freq|88.5|100|123",
    "Sample frequency|24|24|24",
    "emergency_power|Y|N|Y",
    "Solar power (W)|200|50|0",
    "RX gain (dBi)|2|2|2",
    "Wind direction|270|180|90",
    "Return loss (dB)|14|20|18",
    "Owner name|Ann|Bo|Cy",
    "Long description|x|y|z",
    "Date installed|2020-01-01|2021-02-03|2019-05-06",
    "ID|1|2|3",
    "Cost|1000|2500|300",
    "Freq 2 (MHz)|146|434|99",
];
const STATIONS: &[&str] = &[
    "Station|A|A|B",
    "Lat|44.1|44.1|44.3",
    "Lon|-71.1|-71.1|-71.3",
    "Date|2024-07-01|2024-07-01|2024-07-02",
    "Hour|0|1|5",
    "Ozone 8-hour|30|40|50",
    "Ozone 8-hour units|ppb|ppb|ppb",
    "PM2.5 (ug/m3)|12|<2|14",
];
const BESIDE_STATIONS: &[&str] = &[
    "Sample frequency|24|24|24",
    "Elevation (m)|600|600|120",
    "Mast height (m)|10|10|10",
    "Date of last change|2025-01-01|2025-01-01|2025-02-02",
    "End date|2024-07-02|2024-07-02|2024-07-03",
    "1st max hour|11|12|13",
    "Year|2024|2024|2024",
    "County name|Coos|Coos|Carroll",
    "State code|33|33|33",
    "Lat error|0.1|0.2|0.1",
    "Wind direction|N|S|N",
    "Battery power (W)|5|5|4",
    "Temperature|20|21|22",
    "Temperature units|C|C|C",
    "OZONE_Measured|1|1|1",
    "AQI|30|40|50",
    "rssi|-60|-61|-70",
    "id|1|2|3",
    "Sample date|2024-06-30|2024-06-30|2024-07-01",
];

fn text(columns: &[&str]) -> String {
    let cell = |column: &&str, row: usize| column.split('|').nth(row).unwrap().to_owned();
    let row = |row| Vec::from_iter(columns.iter().map(|column| cell(column, row))).join(",") + "\n";
    (0..4).map(row).collect()
}

/// The last of `others` is a true rival, and is the only one that may raise a question.
fn holds<T: PartialEq + Debug>(
    kind: TableKind,
    core: &[&str],
    others: &[&str],
    read: impl Fn(&Path) -> T,
) {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(12));
    let expected = read(&desk.write("a.csv", text(core)));
    let mut asked = 0;
    for _ in 0..200 {
        let count = random.usize(..8);
        let mut columns = [core, &random.choose_multiple(others.iter().copied(), count)].concat();
        random.shuffle(&mut columns);
        let path = desk.write("a.csv", text(&columns));
        let preview = table::preview(&path, &Mapping::default()).unwrap();
        assert_eq!(preview.kind, kind, "{columns:?}");
        assert_eq!(
            !preview.questions.is_empty(),
            columns.contains(&others[others.len() - 1]),
            "{columns:?}"
        );
        if preview.questions.is_empty() {
            assert_eq!(read(&path), expected, "{columns:?}");
        } else {
            asked += 1;
        }
    }
    assert!((1..100).contains(&asked));
}

#[test]
fn sites_do_not_depend_on_the_order_or_the_company_of_their_columns() {
    holds(TableKind::Sites, SITES, BESIDE_SITES, |path| sites_in(path).emitters);
}

#[test]
fn stations_do_not_depend_on_the_order_or_the_company_of_their_columns() {
    holds(TableKind::Measurements, STATIONS, BESIDE_STATIONS, |path| {
        let network = network_in(path);
        ["Ozone 8-hour", "PM2.5"].map(|name| {
            let series = network.series.iter().find(|series| series.name() == name).unwrap();
            (series.units().to_owned(), series.stations().to_vec())
        })
    });
}
