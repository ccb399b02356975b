//! The numbers by which agencies name pollutants.

use super::Table;

/// Each with its name, and its units if the agency's files leave them out.
type Codes = &'static [(u32, &'static str, &'static str)];

const EEA: Codes = &[
    (1, "SO2", ""),
    (5, "PM10", ""),
    (7, "O3", ""),
    (8, "NO2", ""),
    (9, "NOx", ""),
    (10, "CO", ""),
    (38, "NO", ""),
    (6001, "PM2.5", ""),
];
const SPAIN: Codes = &[
    (1, "SO2", "µg/m³"),
    (6, "CO", "mg/m³"),
    (7, "NO", "µg/m³"),
    (8, "NO2", "µg/m³"),
    (9, "PM2.5", "µg/m³"),
    (10, "PM10", "µg/m³"),
    (12, "NOx", "µg/m³"),
    (14, "O3", "µg/m³"),
];
const AQS: Codes = &[
    (42101, "CO", ""),
    (42401, "SO2", ""),
    (42602, "NO2", ""),
    (44201, "O3", ""),
    (81102, "PM10", ""),
    (88101, "PM2.5", ""),
];

/// The codes that a column of parameters may hold, going by whose table it is.
pub fn of_column(table: &Table, column: usize) -> Codes {
    if table.headings[column].has("magnitud") {
        SPAIN
    } else if table.headings.iter().any(|heading| heading.spells("samplingpoint")) {
        EEA
    } else {
        AQS
    }
}

/// The name and the usual units of a cell's pollutant. One that is no code is its own name.
pub fn look_up(codes: Codes, cell: &str) -> (&str, &'static str) {
    let number = cell.parse().ok();
    let known = codes.iter().find(|(code, ..)| Some(*code) == number);
    known.map_or((cell, ""), |(_, name, units)| (*name, *units))
}
