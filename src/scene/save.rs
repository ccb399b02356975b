//! From a scene to its file.

use std::path::{Path, PathBuf};

use ron::ser::PrettyConfig;

use super::document::{Document, TerrainSource, VERSION};
use super::layer_entry::LayerEntry;
use super::parse::MAX_BYTES;
use super::radio_entry::Radio;
use super::radios::default_region;
use super::{Layer, TropoScene, comments, fetched};
use crate::FileError;
use crate::coverage::Coverage;
use crate::formats::paths;
use crate::formats::{FileKind, ron_options, text, write_atomically};
use crate::invalid::Within;

impl TropoScene {
    /// Writes the scene as RON, replacing the file whole or not at all, and keeping its comments.
    /// A scene that would not open again is refused, and so is a path that holds anything but a scene.
    ///
    /// The layers' files that are in the download cache are copied to a folder `NAME-files` beside it.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        self.write(path, |file| fetched::keep_beside(path, file))
    }

    /// A draft is short-lived, and leaves fetched files where they are.
    pub(crate) fn save_draft(&self, path: &Path) -> Result<(), FileError> {
        self.write(path, |file| Ok(file.to_owned()))
    }

    fn write(
        &self,
        path: &Path,
        lasting: impl Fn(&Path) -> Result<PathBuf, FileError>,
    ) -> Result<(), FileError> {
        let _span = bevy::log::info_span!("save scene").entered();
        let refusal = |cause: String| {
            FileError::new(path, format!("was not saved: {cause}"))
                .with_kind(crate::FileErrorKind::Unwritable)
        };
        let holds_something =
            path.metadata().is_ok_and(|existing| existing.is_file() && existing.len() > 0);
        if holds_something && FileKind::of(path) != Ok(FileKind::Scene) {
            return Err(refusal("it exists, and is not a scene".to_owned()));
        }
        let mut document = self.document(path);
        document.layers = self
            .layers
            .iter()
            .map(Layer::saved_entry)
            .collect::<Result<_, _>>()
            .map_err(refusal)?;
        // It is only checked, which is not worth keeping a frame waiting for terrain.
        let ground = self.ground().never_waiting();
        let coverage = document.radio.as_ref().map(|radio| {
            radio.coverage(&ground, &self.emitters, &self.inputs.registries.models).within("radio")
        });
        document.validate().and(coverage.transpose()).map_err(|invalid| {
            refusal(invalid.to_string())
                .with_kind(crate::FileErrorKind::InvalidSetting)
                .with_source(invalid)
        })?;
        for file in document.layers.iter_mut().flat_map(|layer| &mut layer.files) {
            *file = paths::relative(path, &lasting(file)?);
        }
        // One line for each emitter.
        let layout = PrettyConfig::new().depth_limit(3).new_line("\n");
        let text = ron_options()
            .to_string_pretty(&document, layout)
            .map_err(|error| refusal(error.to_string()))?;
        let old = holds_something.then(|| text::read(path, MAX_BYTES)).transpose()?;
        let old = old.map(|old| old.content).unwrap_or_default();
        let text = comments::carried(&old, &format!("Scene{text}\n"));
        write_atomically(path, |out| out.write_all(text.as_bytes()))
    }

    /// Without its layers.
    fn document(&self, path: &Path) -> Document {
        let others = self.imagery.iter().map(|(source, _)| source).chain(&self.terrain_request);
        let mut terrain = Vec::new();
        for source in self.terrain.iter().filter_map(|(source, _)| source.as_ref()).chain(others) {
            let mut source = source.clone();
            if let TerrainSource::File(file)
            | TerrainSource::Projected(file, _)
            | TerrainSource::Described(file, _) = &mut source
                && super::remote::url_of(file).is_none()
            {
                *file = paths::relative(path, file);
            }
            // All of a folder's files have the folder as their source.
            terrain.extend((!terrain.contains(&source)).then_some(source));
        }
        // Radios are kept even if their coverage has been closed.
        let is_orphaned = self.coverage.is_none() && !self.emitters.is_empty();
        let unshown = is_orphaned
            .then(|| default_region(&self.ground(), &self.emitters))
            .flatten()
            .map(Coverage::new);
        Document {
            version: Some(VERSION),
            title: self.title.clone(),
            terrain,
            terrain_never_asks: self.terrain_never_asks,
            online: self.saved_online(),
            radio: self.coverage.as_ref().or(unshown.as_ref()).map(|coverage| {
                let mut radio = Radio::new(coverage, &self.emitters, path);
                radio.region_follows_radios = self.follows_radios().then_some(true);
                radio.heights.take_if(|_| self.follows_terrain());
                radio.transfer = self.coverage_transfer.clone();
                radio.style = self.coverage_style.clone();
                radio.hidden = self.coverage_hidden || unshown.is_some();
                radio
            }),
            layers: Vec::new(),
            tracks: self.tracks.iter().map(|(file, _)| paths::relative(path, file)).collect(),
            time: self.time,
            slices: self.slices.clone(),
            tour: self.tour.clone(),
            clip: self.clip,
            exaggeration: self.exaggeration,
            view: self.view,
        }
    }
}

impl Layer {
    /// Its files are still as they were opened. Settings that would not open again are refused.
    fn saved_entry(&self) -> Result<LayerEntry, String> {
        let (mut entry, data) = (self.entry.clone(), self.data());
        let refusal =
            |cause: &dyn std::fmt::Display| format!("the layer `{}` {cause}", data.name());
        match data.settings() {
            Some(settings) => {
                let text = settings
                    .map_err(|error| refusal(&format_args!("cannot be written: {error}")))?;
                data.check_reopens(&text, &entry.files)
                    .map_err(|error| refusal(&format_args!("would not open again: {error}")))?;
                let raw = ron::value::RawValue::from_boxed_ron(text.into());
                entry.settings = Some(raw.map_err(|error| refusal(&error))?);
            }
            None if entry.kind.is_some() => {
                return Err(refusal(&"has no files, and its kind has no entry"));
            }
            None => entry.field = Some(data.name().to_owned()),
        }
        Ok(entry)
    }
}
