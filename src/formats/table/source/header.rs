//! Which row holds the headings, under any titles.

use crate::formats::table::heading::{self, Axis, Heading};
use crate::formats::table::{Mapping, Row};

/// The row of headings is looked for under so many lines.
pub const MAX_TITLE_LINES: usize = 100;
/// So many rows show a table's shape.
pub const SHAPE_LINES: usize = MAX_TITLE_LINES + 20;

pub fn lack() -> String {
    format!(
        "has no row of headings with a latitude and a longitude among them. \
        At most {MAX_TITLE_LINES} lines may come before the headings"
    )
}

pub fn filled(row: &Row) -> usize {
    row.texts().filter(|text| !text.is_empty()).count()
}

/// Whether a row names both coordinates, or every column that the user named.
pub fn names_places(row: &Row, mapping: &Mapping) -> bool {
    if filled(row) < 2 {
        return false;
    }
    let texts = Vec::from_iter(row.texts().map(heading::tidy));
    let is_by_name = |heading: &str| heading.parse::<usize>().is_err();
    let mut given = mapping.columns.iter();
    if given.len() > 1 && given.all(|column| is_by_name(&column.heading) && column.fits(&texts)) {
        return true;
    }
    let headings = Vec::from_iter(texts.iter().map(|text| Heading::new(text)));
    [Heading::axis, Heading::map_axis].iter().any(|axis_of| {
        let has = |axis| headings.iter().any(|heading| axis_of(heading) == Some(axis));
        has(Axis::Lat) && has(Axis::Lon)
    })
}

/// Whether a later row that names places is the true one, and the earlier only a title.
pub fn supersedes(later: &Row, earlier: &Row) -> bool {
    filled(later) >= filled(earlier) && !later.texts().eq(earlier.texts())
}

/// Where a table starts, judged by its shape alone.
pub struct Shape {
    /// The first row that is as wide as most are.
    pub start: usize,
    /// How many rows are so wide.
    pub agreeing: usize,
}

pub fn by_shape(rows: &[Row]) -> Option<Shape> {
    let count_of = |width: usize| rows.iter().filter(|row| row.cells.len() == width).count();
    let widths = rows.iter().map(|row| row.cells.len()).filter(|width| *width > 1);
    let width = widths.max_by_key(|width| (count_of(*width), *width))?;
    let fullest = rows.iter().filter(|row| row.cells.len() == width).map(filled).max()?;
    let is_full =
        |row: &Row| row.cells.len() >= width && filled(row) >= 2 && 2 * filled(row) > fullest;
    let start = rows.iter().position(is_full).filter(|at| rows[*at].line <= MAX_TITLE_LINES + 1)?;
    Some(Shape { start, agreeing: count_of(width) })
}

/// Empty headings, for a table that has none.
pub fn none(width: usize) -> Row {
    Row { line: 0, cells: std::iter::repeat_n("", width).collect() }
}
