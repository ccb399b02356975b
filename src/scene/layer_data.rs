//! What a layer's files hold.

use std::path::{Path, PathBuf};

use super::ReadOptions;
use super::layer::LayerEntry;
use crate::FileError;
use crate::field::{SampleSeries, StationSeries};
use crate::formats::radar::{self, RadarFiles};
use crate::formats::table::{self, Mapping, Preview, TableData};
use crate::formats::{FileKind, GridFile};

/// What stands for the file in messages about a layer that has none.
pub const INVENTED: &str = "the invented layer";

const OF_ANOTHER_RUN: &str =
    "does not hold the same fields on the same grid as the layer's other files, at other times";

#[derive(Clone, Debug)]
pub(super) enum LayerData {
    Grids(GridFile),
    Radar(RadarFiles),
    Points(Vec<SampleSeries>),
    Stations(Vec<StationSeries>),
}

/// What is known beside a layer's files, and what was assumed while reading them.
#[derive(Default)]
pub(super) struct Notes {
    pub warnings: Vec<String>,
    pub tables: Vec<(PathBuf, Preview)>,
    /// Whether a table of measurements is opened with the layer.
    pub is_beside_table: bool,
}

impl LayerData {
    /// Completes the entry with how its files were read, so that a saved scene reads them alike.
    pub fn read(
        entry: &mut LayerEntry,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        let saved_mapping = std::mem::take(&mut entry.table);
        let invalid = |invalid| FileError::new(Path::new(INVENTED), invalid);
        let Some(first) = entry.files.first() else {
            return match entry.supercell {
                Some(storm) => Ok(Self::Radar(RadarFiles::of_scans(
                    storm.scans().map_err(invalid)?,
                    Vec::new(),
                ))),
                None => GridFile::new(
                    Path::new(INVENTED),
                    entry.town.unwrap_or_default().generate().map_err(invalid)?,
                    Vec::new(),
                )
                .map(Self::Grids),
            };
        };
        match FileKind::of(first)? {
            FileKind::Radar => {
                entry.site = entry.site.take().or(options.site.clone());
                let budget_bytes =
                    options.scan_budget_bytes.unwrap_or(radar::USUAL_SCAN_BUDGET_BYTES);
                let files = radar::read_within(&entry.files, entry.site.as_ref(), budget_bytes)?;
                notes.warnings.extend_from_slice(files.warnings());
                Ok(Self::Radar(files))
            }
            FileKind::Grid => read_run(entry, options, notes),
            FileKind::Table | FileKind::Sites => {
                let mut data = read_table(first, &saved_mapping, options, notes)?;
                entry.table =
                    notes.tables.last().map(|(_, read)| read.mapping.clone()).unwrap_or_default();
                for path in &entry.files[1..] {
                    let more = read_table(path, &saved_mapping, options, notes)?;
                    data =
                        data.joined(&more).ok_or_else(|| FileError::new(path, OF_ANOTHER_RUN))?;
                }
                Ok(data)
            }
            _ => Err(FileError::new(first, "is not model output, a radar's file or a table")),
        }
    }

    /// Radars are fused if they scanned on about the same day.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let start = |files: &RadarFiles| files.series()[0].timeline().moments()[0];
        match (self, other) {
            (Self::Grids(own), Self::Grids(other)) => own.joined(other).map(Self::Grids),
            (Self::Radar(own), Self::Radar(other))
                if start(own).seconds_since(start(other)).abs() < 86_400.0 =>
            {
                Some(Self::Radar(own.joined(other)))
            }
            _ => None,
        }
    }
}

fn read_run(
    entry: &mut LayerEntry,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<LayerData, FileError> {
    let mut runs = options.read_runs(entry, notes.is_beside_table)?.into_iter();
    let run = runs.next().ok_or_else(|| FileError::new(&entry.files[0], "holds no field"))?;
    if let Some(other) = runs.next() {
        return Err(FileError::new(&other.files[0], OF_ANOTHER_RUN));
    }
    notes.warnings.extend_from_slice(run.grids.warnings());
    Ok(LayerData::Grids(run.grids))
}

fn read_table(
    path: &Path,
    saved: &Mapping,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<LayerData, FileError> {
    let (data, preview) = table::read_with(path, &options.mapping_of(path, saved)?)?;
    notes.tables.push((path.to_owned(), preview));
    let (data, warnings) = match data {
        TableData::Grid(file) => (LayerData::Grids(file.clone()), file.warnings().to_vec()),
        TableData::Points { series, warnings } => (LayerData::Points(series), warnings),
        TableData::Stations { series, warnings } => (LayerData::Stations(series), warnings),
    };
    notes.warnings.extend(warnings);
    Ok(data)
}
