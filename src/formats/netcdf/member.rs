//! One NetCDF file of a run, on its own or out of an archive.

use std::collections::{BTreeSet, HashMap};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::array::Role;
use super::dataset::{Dataset, MAX_UNPACKED_BYTES, dimension_names};
use super::field::Contents;
use super::heights::{self, Advice, Findings, Lender, Supply};
use super::zone::Zone;
use super::{cf, ioapi, wrf};
use crate::formats::archive::{self, Archive};
use crate::formats::kind::is_netcdf_or_hdf5;
use crate::formats::raster::Crs;
use crate::formats::{FileError, GridFile, packed};

pub struct Opened {
    /// What the user named: the file itself, or its archive.
    pub file: PathBuf,
    pub dataset: Arc<Dataset>,
}

impl Opened {
    pub fn new(file: &Path, dataset: Dataset) -> Self {
        Self { file: file.to_owned(), dataset: Arc::new(dataset) }
    }

    /// A file, or the NetCDF files in an archive.
    pub fn all_in(path: &Path) -> Result<Vec<Self>, FileError> {
        let mut start = Vec::new();
        let outcome = packed::open(path)?.0.take(4).read_to_end(&mut start);
        outcome.map_err(|error| FileError::unreadable(path, &error))?;
        if !archive::is_one(&start) {
            return Ok(vec![Self::new(path, Dataset::open(path)?)]);
        }
        let mut archive = Archive::open(path)?;
        let (mut members, mut spare_bytes) = (Vec::new(), MAX_UNPACKED_BYTES);
        for name in archive.members() {
            if is_netcdf_or_hdf5(&archive.start_of(&name, 8)) {
                let mut file = archive.spool(&name, spare_bytes)?;
                spare_bytes = spare_bytes.saturating_sub(file.stream_position().unwrap_or(0));
                // Only for messages.
                let inner = PathBuf::from(format!("{}/{name}", path.display()));
                members.push(Self::new(path, Dataset::of_file(&inner, file)?));
            }
        }
        match members.is_empty() {
            true => Err(FileError::new(path, "is an archive with no NetCDF file in it")),
            false => Ok(members),
        }
    }
}

/// What a convention may need beside the file itself.
pub struct Context<'a> {
    pub zone: Option<&'a Zone>,
    pub crs: Option<&'a Crs>,
    /// All the files that were opened together.
    pub peers: &'a [Opened],
}

pub struct Member {
    pub file: PathBuf,
    pub dataset: Arc<Dataset>,
    pub contents: Contents,
}

impl Member {
    pub fn read(opened: &Opened, context: &Context) -> Result<Self, FileError> {
        let dataset = &opened.dataset;
        let contents = if ioapi::is_followed_by(dataset) {
            ioapi::contents(dataset, context)?
        } else if wrf::is_followed_by(dataset) {
            wrf::contents(dataset, context)?
        } else {
            cf::contents(dataset, context)?
        };
        if contents.fields.is_empty() {
            return Err(dataset.fault("has coordinates, but no field on them"));
        }
        contents.fields.iter().try_for_each(|field| field.check())?;
        Ok(Self { file: opened.file.clone(), dataset: dataset.clone(), contents })
    }

    /// Its fields, with heights from its own meteorology or else the lenders'; and the lenders that
    /// were drawn on.
    pub fn grids(
        &self,
        lenders: &[&Lender],
        advice: Advice,
    ) -> Result<(GridFile, BTreeSet<usize>), FileError> {
        const OWN: usize = usize::MAX;
        let Contents { fields, met, warnings, forecast_dimensions, usual_companion } =
            &self.contents;
        let itself = Lender { id: OWN, met: met.iter().collect() };
        let lenders = [&[&itself], lenders].concat();
        let advice = Advice { companion: *usual_companion, ..advice };
        let mut findings = Findings { warnings: warnings.clone(), ..Findings::default() };
        // Most fields of a file share their cells.
        let mut verticals = HashMap::new();
        let mut series = Vec::new();
        for field in fields {
            let dimensions = dimension_names(&field.array.variable).into_iter();
            let roles: Vec<(&str, Role)> =
                dimensions.zip(field.array.roles.iter().copied()).collect();
            let key =
                (Arc::as_ptr(&field.coordinate), field.clock.as_ref().map(Arc::as_ptr), roles);
            let vertical = verticals.entry(key).or_insert_with(|| {
                let mut supply = Supply { field, lenders: &lenders, findings: &mut findings };
                heights::resolve(&mut supply, advice)
            });
            series.push(field.series(vertical.clone()));
        }
        findings.lenders.remove(&OWN);
        let grids = GridFile::new(self.dataset.path(), series, findings.warnings)?;
        Ok((grids.with_forecast_dimensions(forecast_dimensions.clone()), findings.lenders))
    }
}
