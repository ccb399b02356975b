//! Downloads that have no headings, known by the shape of a row.

use crate::formats::table::Row;
use crate::formats::units;

const AIRNOW_DAILY: &str = "Date|AQSID|Site name|Parameter|Units|Value|Sample duration|Agency|AQI|\
    AQI category|Latitude|Longitude|Full AQSID";
const AIRNOW_QUERY: &str = "Latitude|Longitude|Time (UTC)|Parameter|Value|Units";
const FCC_QUERY: &str = "|Call|Frequency|Service|Channel|Directional|Hours|Class||Licence|City|\
    State|Country|File|ERP|ERP vertical|HAAT|HAAT vertical|Facility ID|Lat dir|Lat deg|Lat min|\
    Lat sec|Lon dir|Lon deg|Lon min|Lon sec|Licensee|Distance (km)|Distance (mi)|Search bearing|\
    RCAMSL|RCAMSL vertical";

/// The headings that belong above this first row, if its layout is known.
pub fn headings(row: &Row) -> Option<Row> {
    let is_number = |column: usize| row.text(column).parse::<f64>().is_ok();
    let is_either = |column: usize, letters: [&str; 2]| letters.contains(&row.text(column));
    let width = row.cells.len();
    let known = if width == 13
        && row.text(0).contains('/')
        && [5, 6, 10, 11].map(is_number) == [true; 4]
    {
        AIRNOW_DAILY.to_owned()
    } else if is_number(0)
        && is_number(1)
        && row.text(2).contains('T')
        && units::is_known(row.text(5))
    {
        // The raw value, the index and the site's particulars are each optional.
        let numbers = match (6..width).take_while(|column| is_number(*column)).count() {
            0 => "",
            1 => "|Raw concentration",
            2 => "|AQI|AQI category",
            3 => "|Raw concentration|AQI|AQI category",
            _ => return None,
        };
        format!("{AIRNOW_QUERY}{numbers}|Site name|Agency|AQSID|Full AQSID")
    } else if width > 32 && is_either(19, ["N", "S"]) && is_either(23, ["E", "W"]) && is_number(18)
    {
        // Only FM has a second set of figures for the vertical polarisation.
        let is_fm = row.text(3).starts_with('F');
        let kept = FCC_QUERY
            .split('|')
            .map(|name| if is_fm || !name.ends_with("vertical") { name } else { "" });
        Vec::from_iter(kept).join("|")
    } else {
        return None;
    };
    Some(Row {
        line: 0,
        cells: known.split('|').chain(std::iter::repeat("")).take(width).collect(),
    })
}
