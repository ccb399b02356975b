//! The files that are named beside a scene or in place of one, and what comes of them.

use std::path::{Path, PathBuf};

use super::remote::url_of;
use super::{Layer, ReadOptions, Shown, TropoScene};
use crate::FileError;
use crate::color::species::Species;
use crate::formats::raster::RasterOptions;
use crate::formats::sites::Sites;
use crate::formats::table::{self, Preview};
use crate::formats::{Contents, paths};

/// What is left to do once the data files are read.
pub(super) struct Rest {
    pub scene: Option<PathBuf>,
    /// They join the scene's radios.
    pub site_lists: Vec<(PathBuf, Sites)>,
}

impl TropoScene {
    /// Each table that it was read from, and how.
    pub fn tables(&self) -> &[(PathBuf, Preview)] {
        &self.tables
    }

    pub(super) fn add_data_files(&mut self, files: &[&Path]) -> Result<Rest, FileError> {
        let inputs = self.inputs.clone();
        let mut contents = Contents::new(&inputs.options, None);
        let (urls, local): (Vec<&Path>, Vec<&Path>) =
            files.iter().partition(|file| url_of(file).is_some());
        inputs.registries.formats.read_all(&local, &mut contents)?;
        for url in urls {
            let ReadOptions { crs, elevation_unit: height_unit, .. } = inputs.options.clone();
            self.add_remote_terrain(url, RasterOptions { crs, height_unit })?;
        }
        let of_kinds = contents
            .entries
            .iter()
            .map(|found| Layer::of_file_entry(found, &inputs.registries.layer_kinds));
        let read = std::mem::take(&mut contents.layers).into_iter().map(Layer::of_file);
        let mut layers = read.chain(of_kinds).collect::<Result<Vec<_>, _>>()?;

        // Each format read its own files together, but the user's order counts. Radar lies on top.
        let named = Vec::from_iter(files.iter().map(|path| paths::anchored(path)));
        layers.sort_by_key(|layer| {
            let is_radar =
                matches!(layer.shown(), Shown::Samples(series) if series.network().is_some());
            (is_radar, named.iter().position(|path| layer.files().contains(path)))
        });
        let mut site_lists = std::mem::take(&mut contents.site_lists);
        site_lists.sort_by_key(|(path, _)| files.iter().position(|file| file == path));
        show_what_is_modelled(&mut layers);

        let rest = Rest { scene: contents.scene.take(), site_lists };
        self.add_rasters(&mut contents);
        self.add_tracks(&mut contents);
        self.take_notes(contents);
        Layer::runs(layers).into_iter().for_each(|layer| self.add_layer(layer));
        Ok(rest)
    }

    pub(super) fn add_tracks(&mut self, contents: &mut Contents) {
        self.tracks
            .extend(contents.tracks.drain(..).map(|(path, track)| (paths::anchored(&path), track)));
    }

    pub(super) fn take_notes(&mut self, contents: Contents) {
        self.warnings.extend(contents.warnings);
        self.tables.extend(contents.tables);
    }

    /// A column that no table has is a slip of the pen, and must not pass unseen.
    pub(super) fn check_columns_were_found(
        &self,
        files: &[&Path],
        options: &ReadOptions,
    ) -> Result<(), FileError> {
        let is_found = |column: &&table::Column| {
            self.tables.iter().any(|(_, preview)| column.fits(&preview.headings))
        };
        let Some(column) = options.table.columns.iter().find(|column| !is_found(column)) else {
            return Ok(());
        };
        Err(match self.tables.first() {
            Some((path, preview)) => FileError::new(
                path,
                format!(
                    "has no column `{}`. It has: {}",
                    column.heading,
                    preview.headings.join(", ")
                ),
            ),
            None => FileError::new(
                files.first().copied().unwrap_or(Path::new("the data")),
                format!("is not a table, so it has no column `{}`", column.heading),
            ),
        })
    }
}

/// Stations open on the species of the first grid, if they measure it.
fn show_what_is_modelled(layers: &mut [Layer]) {
    let grid = layers.iter().map(Layer::shown).find(|shown| matches!(shown, Shown::Grid(_)));
    let Some(species) = grid.and_then(|grid| Species::named(grid.name())) else { return };
    for layer in layers.iter_mut().filter(|layer| matches!(layer.shown(), Shown::Stations(_))) {
        let measured =
            layer.fields().into_iter().find(|field| Species::named(field.name()) == Some(species));
        if let Some(name) = measured.map(|field| field.name().to_owned()) {
            layer.choose(&name).ok();
        }
    }
}
