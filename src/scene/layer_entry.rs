//! A layer as a scene spells it, and how its files are read.

use std::path::{Path, PathBuf};

use ron::value::RawValue;
use serde::{Deserialize, Serialize};

use super::document::is_default;
use super::{Inputs, Layer};
use crate::color::TransferFunction;
use crate::demo::{Supercell, Town};
use crate::formats::contents::{FileEntry, FileLayer, Hints};
use crate::formats::fields::Fields;
use crate::formats::netcdf::LevelHeights;
use crate::formats::radar::{RadarFiles, SiteHint};
use crate::formats::raster::Crs;
use crate::formats::table::Mapping;
use crate::formats::{Contents, GridFile};
use crate::invalid::{Invalid, Within};
use crate::layer::{LayerData, LayerKinds, OpenError};
use crate::radar::RadarView;
use crate::volume::VolumeStyle;
use crate::{FileError, FileErrorKind};

/// What stands for the file in messages about a layer that has none.
pub const INVENTED: &str = "the invented layer";

const OF_ANOTHER_RUN: &str =
    "does not hold the same fields on the same grid as the layer's other files, at other times";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LayerEntry {
    /// These two for a kind of layer that has an entry of its own.
    #[serde(skip_serializing_if = "is_default")]
    pub kind: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub settings: Option<Box<RawValue>>,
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
    pub fn is_invented(&self) -> bool {
        self.town.is_some() || self.supercell.is_some()
    }

    fn hints(&self) -> Hints {
        let Self { site, levels, time_zone, crs, table, .. } = self.clone();
        Hints { site, levels, time_zone, crs, table, ..Hints::default() }
    }

    fn with_hints(self, hints: Hints) -> Self {
        let Hints { site, levels, time_zone, crs, table, .. } = hints;
        Self { site, levels, time_zone, crs, table, ..self }
    }

    /// Reads its files, which must make one layer. `notes` gets the warnings and the tables.
    pub fn read(self, inputs: &Inputs, notes: &mut Contents) -> Result<Layer, FileError> {
        if let Some(kind) = &self.kind {
            let settings = self.settings.as_deref().map_or("()", RawValue::get_ron);
            let data = open_kind(&inputs.registries.layer_kinds, kind, settings, &self.files)?;
            return Ok(Layer::of_data(self, data));
        }
        let Some(first) = self.files.first() else {
            let fields = self.invent()?;
            return Layer::of_fields(self, fields);
        };
        let formats = &inputs.registries.formats;
        notes.saved = Some(self.hints());
        formats.get(formats.identify(first)?).read_together(&self.files, notes)?;
        if let Some(found) =
            std::mem::take(&mut notes.entries).first().filter(|_| notes.layers.is_empty())
        {
            let layer = Layer::of_file_entry(found, &inputs.registries.layer_kinds)?;
            return Ok(Layer::of_data(self, layer.data().clone()));
        }
        let mut read = std::mem::take(&mut notes.layers);
        // One file may hold several layers.
        if self.files.len() == 1
            && let Some(name) = &self.field
        {
            read.sort_by_key(|layer| !layer.fields.has(name));
        }
        let mut read = read.into_iter();
        let mut whole = read.next().ok_or_else(|| {
            FileError::new(first, "is not model output, a radar's file or a table")
        })?;
        for more in read.filter(|more| more.files != whole.files) {
            whole.fields = whole
                .fields
                .joined(&more.fields)
                .ok_or_else(|| FileError::new(&more.files[0], OF_ANOTHER_RUN))?;
        }
        Layer::of_fields(self.with_hints(whole.hints), whole.fields)
    }

    fn invent(&self) -> Result<Fields, FileError> {
        let path = Path::new(INVENTED);
        let refusal = |invalid| FileError::invalid(path, invalid);
        Ok(match self.supercell {
            Some(storm) => {
                Fields::Radar(RadarFiles::of_scans(storm.scans().map_err(refusal)?, Vec::new()))
            }
            None => {
                let fields = self.town.unwrap_or_default().generate().map_err(refusal)?;
                Fields::Grids(GridFile::new(path, fields, Vec::new())?)
            }
        })
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let sources = [
            !self.files.is_empty() || self.kind.is_some(),
            self.town.is_some(),
            self.supercell.is_some(),
        ];
        if sources.iter().filter(|is_given| **is_given).count() != 1 {
            let cause = "must name one or more files, or else there must be one `kind`, `town` or `supercell`";
            return Err(Invalid::new("files", cause));
        } else if self.settings.is_some() && self.kind.is_none() {
            return Err(Invalid::new("settings", "need a `kind`"));
        }
        self.radar.validate().within("radar")?;
        self.transfer.as_ref().map_or(Ok(()), TransferFunction::validate).within("transfer")?;
        self.style.validate().within("style")
    }
}

/// Opens a layer of a registered kind.
pub(super) fn open_kind(
    kinds: &LayerKinds,
    kind: &str,
    settings: &str,
    files: &[PathBuf],
) -> Result<LayerData, FileError> {
    let named = PathBuf::from(format!("`{kind}`"));
    let Some(registered) = kinds.get(kind) else {
        let known = Vec::from_iter(kinds.names()).join(", ");
        let cause = format!("is not a kind of layer that this program has. It has: {known}");
        return Err(FileError::new(&named, cause).with_kind(FileErrorKind::UnknownFormat));
    };
    let explain = |error: OpenError| match error.downcast::<FileError>() {
        Ok(error) => *error,
        Err(error) => match (
            error.downcast_ref::<Invalid>(),
            error.downcast_ref::<ron::error::SpannedError>(),
        ) {
            (Some(invalid), _) => FileError::invalid(&named, invalid.clone()),
            (_, Some(spelling)) => FileError::new(&named, super::parse::explain(&spelling.code)),
            _ => FileError::new(&named, &error)
                .with_source(std::sync::Arc::<dyn std::error::Error + Send + Sync>::from(error)),
        },
    };
    (registered.open)(settings, files).map_err(explain)
}

impl Layer {
    /// A layer that a format has read.
    pub(super) fn of_file(read: FileLayer) -> Result<Self, FileError> {
        let entry = LayerEntry { files: read.files, ..LayerEntry::default() };
        Self::of_fields(entry.with_hints(read.hints), read.fields)
    }

    /// A layer that a format has left to its kind.
    pub(super) fn of_file_entry(found: &FileEntry, kinds: &LayerKinds) -> Result<Self, FileError> {
        let entry = LayerEntry { files: vec![found.path.clone()], ..LayerEntry::default() };
        let data =
            open_kind(kinds, &found.kind, &found.settings, &entry.files).map_err(|error| {
                if error.path() == found.path {
                    error
                } else {
                    FileError::new(&found.path, &error).with_kind(error.kind()).with_source(error)
                }
            })?;
        Ok(Self::of_data(entry, data))
    }
}
