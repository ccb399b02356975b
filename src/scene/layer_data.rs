//! What a layer's files hold.

use std::path::Path;

use super::ReadOptions;
use super::layer::LayerEntry;
use crate::FileError;
use crate::field::{SampleSeries, StationSeries};
use crate::formats::netcdf::{self, LevelHeights};
use crate::formats::radar::{self, RadarFiles};
use crate::formats::table::{self, TableData};
use crate::formats::{FileKind, GridFile};

/// What stands for the file in messages about a layer that has none.
pub const INVENTED: &str = "the invented layer";

#[derive(Clone, Debug)]
pub(super) enum LayerData {
    Grids(GridFile),
    Radar(RadarFiles),
    Points(Vec<SampleSeries>),
    Stations(Vec<StationSeries>),
}

impl LayerData {
    /// Adds what was assumed to `warnings`.
    pub fn read(
        entry: &LayerEntry,
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self, FileError> {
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
        if FileKind::of(first)? == FileKind::Radar {
            let budget_bytes = options.scan_budget_bytes.unwrap_or(radar::USUAL_SCAN_BUDGET_BYTES);
            let files = radar::read_within(&entry.files, entry.site.as_ref(), budget_bytes)?;
            warnings.extend_from_slice(files.warnings());
            return Ok(Self::Radar(files));
        }
        let mut data = read_file(first, entry.levels.as_ref(), warnings)?;
        for path in &entry.files[1..] {
            let cause = "does not hold the same fields on the same grid as the layer's other files, at other times";
            data = data
                .joined(&read_file(path, entry.levels.as_ref(), warnings)?)
                .ok_or_else(|| FileError::new(path, cause))?;
        }
        Ok(data)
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

fn read_file(
    path: &Path,
    levels: Option<&LevelHeights>,
    warnings: &mut Vec<String>,
) -> Result<LayerData, FileError> {
    let file = match FileKind::of(path)? {
        FileKind::Grid => netcdf::read(path, levels)?,
        FileKind::Table => match table::read(path)? {
            TableData::Grid(file) => file,
            TableData::Points { series, warnings: own } => {
                warnings.extend(own);
                return Ok(LayerData::Points(series));
            }
            TableData::Stations { series, warnings: own } => {
                warnings.extend(own);
                return Ok(LayerData::Stations(series));
            }
        },
        _ => {
            return Err(FileError::new(path, "is not model output or a table"));
        }
    };
    warnings.extend_from_slice(file.warnings());
    Ok(LayerData::Grids(file))
}
