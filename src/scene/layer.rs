//! A layer of a scene: what its files hold, and how it is shown.

use std::path::PathBuf;
use std::sync::Arc;

use super::layer_entry::{INVENTED, LayerEntry};
use super::{Inputs, Shown};
use crate::FileError;
use crate::formats::fields::Fields;
use crate::formats::{Contents, paths};
use crate::geo::Region;
use crate::layer::{LayerData, LayerKind, ProbeQuery, Reading};
use crate::radar::RadarView;

/// Some files of data, and which of their fields is shown.
///
/// On an entity of the open scene, choosing another field shows it, in colours that suit it.
#[derive(bevy::prelude::Component, Clone, Debug)]
pub struct Layer {
    pub(super) entry: LayerEntry,
    /// As a format read them; `None` for a kind with an entry of its own.
    read: Option<Fields>,
    /// There is at least one.
    all: Arc<[LayerData]>,
    chosen: usize,
}

/// Layers are equal if they show the same field of the same files, with the same settings.
impl PartialEq for Layer {
    fn eq(&self, other: &Self) -> bool {
        self.is_same_field(other) && (self.read.is_some() || self.data() == other.data())
    }
}

impl Layer {
    /// A layer of a kind that has [an entry](LayerKind::entry), for a scene that is made in code.
    pub fn new(layer: impl LayerKind) -> Self {
        Self::of_data(LayerEntry::default(), LayerData::new(layer))
    }

    pub(super) fn of_data(mut entry: LayerEntry, data: LayerData) -> Self {
        entry.files = entry.files.iter().map(|path| paths::anchored(path)).collect();
        entry.kind = Some(data.kind().to_owned());
        // Both are taken from the data when it is saved.
        entry.settings = None;
        entry.field = None;
        Self { entry, read: None, all: Arc::new([data]), chosen: 0 }
    }

    pub(super) fn of_fields(mut entry: LayerEntry, fields: Fields) -> Result<Self, FileError> {
        let wanted = entry.field.take();
        let path = entry.files.first().cloned().unwrap_or(INVENTED.into());
        entry.files = entry.files.iter().map(|path| paths::anchored(path)).collect();
        let grids = fields.grids().iter().cloned().map(LayerData::new);
        let samples = fields.samples().iter().cloned().map(LayerData::new);
        let stations = fields.stations().iter().cloned().map(LayerData::new);
        let all: Arc<[_]> = grids.chain(samples).chain(stations).collect();
        if all.is_empty() {
            return Err(FileError::new(&path, "holds no field"));
        }
        let mut layer = Self { entry, chosen: fields.default_index(), read: Some(fields), all };
        if let Some(name) = wanted {
            layer.chosen = layer.index_of(&name).map_err(|cause| FileError::new(&path, cause))?;
        }
        Ok(layer)
    }

    /// Whether it differs from another at most in the settings of its kind.
    pub(crate) fn is_same_field(&self, other: &Self) -> bool {
        (&self.entry, self.chosen) == (&other.entry, other.chosen)
    }

    /// Both layers' files read as one, if the one's lend the other's their heights.
    pub(super) fn with_companion(&self, other: &Self, inputs: &Inputs) -> Option<Self> {
        let default_grid = |layer: &Self| {
            let fields = layer.read.as_ref()?;
            Some(fields.grids().get(fields.default_index())?.name().to_owned())
        };
        let (first_default, _) = default_grid(self).zip(default_grid(other))?;
        if self.files().is_empty()
            || self.joined(other).is_some()
            || other.files().iter().any(|file| self.files().contains(file))
        {
            return None;
        }
        let mut entry = self.entry.clone();
        entry.files.extend_from_slice(other.files());
        let mut both = entry.read(inputs, &mut Contents::new(&Default::default(), None)).ok()?;
        if default_grid(&both)? == first_default {
            both.chosen = both.index_of(self.data().name()).ok()?;
        }
        Some(both)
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
        let fields = self.read.as_ref()?.joined(other.read.as_ref()?)?;
        let mut entry = self.entry.clone();
        entry.files.extend(other.entry.files.iter().cloned());
        entry.field = Some(self.data().name().to_owned());
        let have_files = !self.files().is_empty() && !other.files().is_empty();
        Self::of_fields(entry, fields).ok().filter(|_| have_files)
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
        self.all.iter().map(Shown::from).collect()
    }

    /// The field that it shows.
    pub fn shown(&self) -> Shown<'_> {
        self.data().into()
    }

    /// The same as [`fields`](Self::fields), with what every kind of layer can do.
    pub fn all_data(&self) -> &[LayerData] {
        &self.all
    }

    /// The same as [`shown`](Self::shown), with what every kind of layer can do.
    pub fn data(&self) -> &LayerData {
        &self.all[self.chosen]
    }

    /// What the shown field holds at a place, with the layer's own view of a radar.
    pub fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let mut query = query.clone();
        query.radar = self.entry.radar;
        self.data().read_at(&query)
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
                let today = self.read.as_ref()?.renamed(name)?;
                names.iter().position(|known| *known == today)
            })
            .ok_or_else(|| format!("has no field `{name}`. It has: {}", names.join(", ")))
    }

    /// What the user should know of the shown field, such as that its heights are estimated.
    pub fn caveat(&self) -> Option<String> {
        let file = self.files().first().and_then(|file| file.file_name());
        let name = file.map_or(self.data().name().into(), |file| file.to_string_lossy());
        Some(format!("{name}: {}", self.data().caveat()?))
    }

    /// The box around what there is to see, and how high that reaches. It reads a few steps once.
    pub fn sight(&self) -> Result<(Region, f64), FileError> {
        self.data().sight()
    }
}
