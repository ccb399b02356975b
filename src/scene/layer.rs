//! A layer of a scene: what its files hold, and how it is shown.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::ReadOptions;
use super::document::is_default;
use super::layer_data::{INVENTED, LayerData, Notes};
use crate::FileError;
use crate::color::TransferFunction;
use crate::demo::{Supercell, Town};
use crate::field::{GridSeries, SampleSeries, StationSeries, Timeline};
use crate::formats::netcdf::{self, LevelHeights};
use crate::formats::paths;
use crate::formats::radar::SiteHint;
use crate::formats::raster::Crs;
use crate::formats::table::Mapping;
use crate::geo::Region;
use crate::invalid::{Invalid, Within};
use crate::radar::RadarView;
use crate::volume::VolumeStyle;

/// A layer as a scene spells it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LayerEntry {
    /// One file, several of one run, or any number from radars.
    #[serde(skip_serializing_if = "is_default")]
    pub files: Vec<PathBuf>,
    /// In place of files.
    #[serde(skip_serializing_if = "is_default")]
    pub town: Option<Town>,
    #[serde(skip_serializing_if = "is_default")]
    pub supercell: Option<Supercell>,
    #[serde(skip_serializing_if = "is_default")]
    pub site: Option<SiteHint>,
    #[serde(skip_serializing_if = "is_default")]
    pub radar: RadarView,
    #[serde(skip_serializing_if = "is_default")]
    pub field: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub levels: Option<LevelHeights>,
    /// These two for model output that does not say them.
    #[serde(skip_serializing_if = "is_default")]
    pub time_zone: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub crs: Option<Crs>,
    #[serde(skip_serializing_if = "is_default")]
    pub table: Mapping,
    #[serde(skip_serializing_if = "is_default")]
    pub hidden: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub style: VolumeStyle,
    #[serde(skip_serializing_if = "is_default")]
    pub transfer: Option<TransferFunction>,
}

impl LayerEntry {
    pub fn of_files(files: Vec<PathBuf>) -> Self {
        Self { files, ..Self::default() }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        if [!self.files.is_empty(), self.town.is_some(), self.supercell.is_some()]
            .iter()
            .filter(|is_given| **is_given)
            .count()
            != 1
        {
            return Err(Invalid::new(
                "files",
                "must name one or more files, or else there must be one `town` or `supercell`",
            ));
        }
        self.radar.validate().within("radar")?;
        self.transfer.as_ref().map_or(Ok(()), TransferFunction::validate).within("transfer")?;
        self.style.validate().within("style")
    }
}

/// The one field that a layer shows.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Shown<'a> {
    /// A field of model output.
    Grid(&'a GridSeries),
    /// A quantity measured at stations.
    Stations(&'a StationSeries),
    /// A radar's moment, or a quantity at scattered points.
    Samples(&'a SampleSeries),
}

impl<'a> Shown<'a> {
    /// What the values are of.
    pub fn name(self) -> &'a str {
        match self {
            Self::Grid(series) => series.name(),
            Self::Stations(series) => series.name(),
            Self::Samples(series) => series.name(),
        }
    }

    /// The values' units; empty if unknown.
    pub fn units(self) -> &'a str {
        match self {
            Self::Grid(series) => series.units(),
            Self::Stations(series) => series.units(),
            Self::Samples(series) => series.units(),
        }
    }

    /// When its steps stand.
    pub fn timeline(self) -> &'a Timeline {
        match self {
            Self::Grid(series) => series.timeline(),
            Self::Stations(series) => series.timeline(),
            Self::Samples(series) => series.timeline(),
        }
    }

    /// The box around all of it.
    pub fn region(self) -> Result<Region, FileError> {
        match self {
            Self::Grid(series) => series.region(),
            Self::Stations(series) => Ok(series.region()),
            Self::Samples(series) => Ok(series.region()),
        }
    }
}

/// Some files of data, and which of their fields is shown.
///
/// On an entity of the open scene, choosing another field shows it, in colours that suit it.
#[derive(bevy::prelude::Component, Clone, Debug)]
pub struct Layer {
    pub(super) entry: LayerEntry,
    data: LayerData,
    chosen: usize,
}

/// Layers are equal if they show the same field of the same files.
impl PartialEq for Layer {
    fn eq(&self, other: &Self) -> bool {
        (&self.entry, self.chosen) == (&other.entry, other.chosen)
    }
}

impl Layer {
    /// Reads the entry's files.
    pub(super) fn read(
        mut entry: LayerEntry,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        let data = LayerData::read(&mut entry, options, notes)?;
        Self::new(entry, data)
    }

    /// A layer for each run of model output among some files.
    pub(super) fn read_runs(
        files: Vec<PathBuf>,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Vec<Self>, FileError> {
        let mut entry = LayerEntry::of_files(files);
        let runs = options.read_runs(&mut entry, notes.is_beside_table)?;
        let layer = |run: netcdf::Run| {
            notes.warnings.extend_from_slice(run.grids.warnings());
            Self::new(LayerEntry { files: run.files, ..entry.clone() }, LayerData::Grids(run.grids))
        };
        runs.into_iter().map(layer).collect()
    }

    /// Both layers' files read as one, if the one's lend the other's their heights.
    pub(super) fn with_companion(&self, other: &Self) -> Option<Self> {
        let default_of = |data: &LayerData| match data {
            LayerData::Grids(file) => Some(file.field(None).ok()?.name().to_owned()),
            _ => None,
        };
        let (own_default, _) = default_of(&self.data).zip(default_of(&other.data))?;
        if self.files().is_empty()
            || self.joined(other).is_some()
            || other.files().iter().any(|file| self.files().contains(file))
        {
            return None;
        }
        let mut entry = self.entry.clone();
        entry.files.extend_from_slice(other.files());
        let data =
            LayerData::read(&mut entry, &ReadOptions::default(), &mut Notes::default()).ok()?;
        let was_the_run = default_of(&data)? == own_default;
        entry.field = was_the_run.then(|| self.shown().name().to_owned());
        Self::new(entry, data).ok()
    }

    fn new(mut entry: LayerEntry, data: LayerData) -> Result<Self, FileError> {
        let (wanted, path) =
            (entry.field.take(), entry.files.first().cloned().unwrap_or(INVENTED.into()));
        entry.files = entry.files.iter().map(|path| paths::anchored(path)).collect();
        let chosen = match &data {
            LayerData::Grids(file) => {
                file.fields().iter().position(|field| file.field(None) == Ok(field))
            }
            _ => None,
        };
        let mut layer = Self { entry, data, chosen: chosen.unwrap_or(0) };
        if let Some(name) = wanted {
            layer.chosen = layer.index_of(&name).map_err(|cause| FileError::new(&path, cause))?;
        }
        Ok(layer)
    }

    /// The same layers in the same order, with those of one run joined in the place of the first.
    pub(super) fn runs(layers: Vec<Self>) -> Vec<Self> {
        let mut by_time: Vec<(usize, Self)> = layers.into_iter().enumerate().collect();
        by_time.sort_by_key(|(_, layer)| layer.shown().timeline().moments()[0]);
        let mut runs: Vec<(usize, Self)> = Vec::new();
        for (place, layer) in by_time {
            match runs.iter_mut().find_map(|run| Some((run.1.joined(&layer)?, run))) {
                Some((joined, run)) => *run = (place.min(run.0), joined),
                None => runs.push((place, layer)),
            }
        }
        runs.sort_by_key(|(place, _)| *place);
        runs.into_iter().map(|(_, layer)| layer).collect()
    }

    /// The two as one layer, if they are of one run.
    pub(super) fn joined(&self, other: &Self) -> Option<Self> {
        let (data, mut entry) = (self.data.joined(&other.data)?, self.entry.clone());
        entry.files.extend(other.entry.files.iter().cloned());
        let mut joined = Self { entry, data, chosen: 0 };
        joined.chosen = joined.index_of(self.shown().name()).ok()?;
        (!self.files().is_empty() && !other.files().is_empty()).then_some(joined)
    }

    /// The files that it was read from; none if it is invented.
    pub fn files(&self) -> &[PathBuf] {
        &self.entry.files
    }

    /// What is made of its gates, if it is a radar's.
    pub fn radar_view(&mut self) -> &mut RadarView {
        &mut self.entry.radar
    }

    /// All that it can show.
    pub fn fields(&self) -> Vec<Shown<'_>> {
        match &self.data {
            LayerData::Grids(file) => file.fields().iter().map(Shown::Grid).collect(),
            LayerData::Stations(all) => all.iter().map(Shown::Stations).collect(),
            LayerData::Radar(files) => files.series().iter().map(Shown::Samples).collect(),
            LayerData::Points(all) => all.iter().map(Shown::Samples).collect(),
        }
    }

    /// The field that it shows.
    pub fn shown(&self) -> Shown<'_> {
        match &self.data {
            LayerData::Grids(file) => Shown::Grid(&file.fields()[self.chosen]),
            LayerData::Stations(all) => Shown::Stations(&all[self.chosen]),
            LayerData::Radar(files) => Shown::Samples(&files.series()[self.chosen]),
            LayerData::Points(all) => Shown::Samples(&all[self.chosen]),
        }
    }

    /// Shows the field with a name, in any letter case. The error lists the names.
    pub fn choose(&mut self, name: &str) -> Result<(), String> {
        let chosen = self.index_of(name)?;
        if chosen != std::mem::replace(&mut self.chosen, chosen) {
            // They were in the other field's units.
            self.entry.transfer = None;
            self.entry.style.isosurfaces = Vec::new();
        }
        Ok(())
    }

    fn index_of(&self, name: &str) -> Result<usize, String> {
        let names: Vec<&str> = self.fields().into_iter().map(Shown::name).collect();
        let exact = names.iter().position(|known| *known == name);
        exact
            .or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name)))
            .or_else(|| {
                let LayerData::Grids(file) = &self.data else { return None };
                let today = file.renamed(name)?;
                names.iter().position(|known| *known == today)
            })
            .ok_or_else(|| format!("has no field `{name}`. It has: {}", names.join(", ")))
    }

    /// What the user should know of the shown field's heights.
    pub fn caveat(&self) -> Option<String> {
        let Shown::Grid(series) = self.shown() else { return None };
        let file = self.files().first()?.file_name()?.to_string_lossy();
        Some(format!("{file}: {}", series.caveat()?))
    }

    /// The box around what there is to see, and how high that reaches. It reads a few steps once.
    pub fn sight(&self) -> Result<(Region, f64), FileError> {
        match self.shown() {
            Shown::Grid(series) => series.survey().map(|survey| {
                (
                    survey
                        .region
                        .grown(0.1 * survey.region.size_m().0.max(survey.region.size_m().1)),
                    survey.top_m,
                )
            }),
            Shown::Stations(series) => Ok((series.region().grown(5000.0), 0.0)),
            Shown::Samples(series) => Ok(series.sight()),
        }
    }
}
