//! Tables of places, however they were saved.
//!
//! A file is first brought to headings and rows of text. A [`Mapping`] of roles to columns is then
//! inferred from the headings and the values together, around whatever the user has settled. Only
//! then are the rows read, as sites, stations, points or a grid. Where two readings are plausible
//! there is a [`Question`], and reading fails until it is answered.

mod air;
mod cells;
mod codes;
mod first_release;
mod format;
mod grid;
mod heading;
mod infer;
mod mapping;
mod mixed_units;
pub(crate) mod number;
mod places;
mod plan;
mod points;
mod preview;
mod quantities;
pub(super) mod radio_words;
mod role;
mod source;
mod stamp;
mod times;
mod validity;
mod vocabulary;

use std::path::Path;

pub use air::TableData;
pub(super) use cells::{Fault, Row, Table, Tally};
pub use mapping::{Column, Mapping, TableKind};
pub(super) use places::{Places, height};
pub(super) use plan::{Binding, Plan};
pub use preview::{Answer, Preview, Question};
pub use role::Role;
pub(super) use source::{MAX_TITLE_LINES, Sniffed, sniff};

pub(super) use format::{Tables, add};

use super::FileError;

/// Reads a table of measurements, inferring what its columns are.
pub fn read(path: &Path) -> Result<TableData, FileError> {
    Ok(read_with(path, &of_measurements())?.0)
}

/// Reads a table of measurements. It fails with the questions that `mapping` leaves open.
pub fn read_with(path: &Path, mapping: &Mapping) -> Result<(TableData, Preview), FileError> {
    let (table, plan) = open(path, mapping, TableKind::Measurements)?;
    Ok((air::interpret(&table, &plan)?, Preview::new(&table, &plan)))
}

/// Reads a table of measurements from the bytes of the file at `path`.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<TableData, FileError> {
    let mapping = of_measurements();
    let table = source::decode(path, bytes, &mapping)?;
    let plan = infer::plan(&table, &mapping, None)?;
    plan.require_answers(&table)?;
    air::interpret(&table, &plan)
}

/// How a table would be read. It succeeds even if there are questions, or no places.
pub fn preview(path: &Path, mapping: &Mapping) -> Result<Preview, FileError> {
    let table = source::read(path, mapping)?;
    Ok(Preview::new(&table, &infer::plan(&table, mapping, None)?))
}

fn of_measurements() -> Mapping {
    Mapping { kind: Some(TableKind::Measurements), ..Mapping::default() }
}

/// A table, and how to read it as one kind, with nothing left in doubt.
pub(super) fn open(
    path: &Path,
    mapping: &Mapping,
    kind: TableKind,
) -> Result<(Table, Plan), FileError> {
    let table = source::read(path, mapping)?;
    let plan = infer::plan(&table, mapping, Some(kind))?;
    plan.require_answers(&table)?;
    Ok((table, plan))
}
