//! The files that are named beside a scene or in place of one, each sent to its reader.

use std::path::{Path, PathBuf};

use super::layer::{Layer, LayerEntry, Shown};
use super::layer_data::Notes;
use super::{ReadOptions, TropoScene};
use crate::FileError;
use crate::color::species::Species;
use crate::formats::sites::{self, Sites};
use crate::formats::table::{self, Mapping, Preview, TableKind};
use crate::formats::{FileKind, paths};

/// What is left to do once the data files are read.
pub(super) struct Rest<'a> {
    pub scene: Option<&'a Path>,
    /// They join the scene's radios.
    pub site_lists: Vec<(&'a Path, Sites)>,
}

impl TropoScene {
    /// Each table that it was read from, and how.
    pub fn tables(&self) -> &[(PathBuf, Preview)] {
        &self.tables
    }

    pub(super) fn add_data_files<'a>(
        &mut self,
        files: &[&'a Path],
        options: &ReadOptions,
    ) -> Result<Rest<'a>, FileError> {
        let mut rest = Rest { scene: None, site_lists: Vec::new() };
        let (mut layers, mut splat_sites, mut notes) = (Vec::new(), Vec::new(), Notes::default());
        let (mut rasters, mut grids, mut scans) = (Vec::new(), Vec::new(), Vec::new());
        let has_other_table = || {
            files
                .iter()
                .any(|path| matches!(FileKind::of(path), Ok(FileKind::Sites | FileKind::Table)))
        };
        for &path in files {
            let kind = match FileKind::of(path)? {
                // A KML or GPX file may hold both lines and pins.
                FileKind::Track
                    if options.table.kind == Some(TableKind::Sites) && !has_other_table() =>
                {
                    FileKind::Sites
                }
                kind => kind,
            };
            match kind {
                FileKind::Scene if rest.scene.is_some() => {
                    return Err(FileError::new(path, "is a second scene; open one at a time"));
                }
                FileKind::Scene => rest.scene = Some(path),
                FileKind::Radar => scans.push(path.to_owned()),
                FileKind::Raster => rasters.push(path),
                FileKind::Grid => grids.push(path.to_owned()),
                FileKind::Track => self.add_track(path)?,
                // `tropo site.*` names each of a site's files, and the site reads them all.
                FileKind::Sites | FileKind::Antenna
                    if paths::has_ending(path, &["qth", "lrp", "az", "el"])
                        && let Some(site) = paths::beside(path, "qth") =>
                {
                    if !splat_sites.contains(&site) {
                        let preset = options.preset.as_ref();
                        rest.site_lists
                            .push((path, sites::read_with(&site, &Mapping::default(), preset)?));
                        splat_sites.push(site);
                    }
                }
                FileKind::Antenna => {
                    let cause = "is an antenna pattern, and needs a radio: name it in a scene, or select a radio in the window first";
                    return Err(FileError::new(path, cause));
                }
                FileKind::Sites | FileKind::Table => match self.read_sites(path, kind, options)? {
                    Some(sites) => rest.site_lists.push((path, sites)),
                    None => layers.push(Layer::read(
                        LayerEntry::of_files(vec![path.to_owned()]),
                        options,
                        &mut notes,
                    )?),
                },
            }
        }
        // A coordinate system that a table needed says nothing of the terrain beside it.
        let is_crs_taken =
            self.tables.iter().chain(&notes.tables).any(|(_, preview)| needs_crs(preview));
        for path in rasters {
            self.add_named_rasters(path, options, !is_crs_taken)?;
        }
        notes.is_beside_table = !notes.tables.is_empty();
        if !grids.is_empty() {
            layers.extend(Layer::read_runs(grids, options, &mut notes)?);
        }
        let named = Vec::from_iter(files.iter().map(|path| paths::anchored(path)));
        layers.sort_by_key(|layer| named.iter().position(|path| layer.files().contains(path)));
        if !scans.is_empty() {
            layers.push(Layer::read(LayerEntry::of_files(scans), options, &mut notes)?);
        }
        self.take_notes(notes);
        show_what_is_modelled(&mut layers);
        Layer::runs(layers).into_iter().for_each(|layer| self.add_layer(layer));
        Ok(rest)
    }

    /// `None` if the table is one of measurements.
    fn read_sites(
        &mut self,
        path: &Path,
        inferred: FileKind,
        options: &ReadOptions,
    ) -> Result<Option<Sites>, FileError> {
        let mut mapping = options.mapping_of(path, &Mapping::default())?;
        let is_as_inferred = mapping == Mapping::default() && options.preset.is_none();
        let holds_sites = match mapping.kind {
            Some(kind) => kind == TableKind::Sites,
            None if is_as_inferred || paths::has_ending(path, &["lrp"]) => {
                inferred == FileKind::Sites
            }
            None => {
                let preview = table::preview(path, &mapping)?;
                if options.preset.is_some() && !preview.has_measurements {
                    mapping.kind = Some(TableKind::Sites);
                }
                mapping.kind.unwrap_or(preview.kind) == TableKind::Sites
            }
        };
        if !holds_sites {
            return Ok(None);
        }
        let sites = sites::read_with(path, &mapping, options.preset.as_ref())?;
        self.tables.extend(sites.preview.clone().map(|preview| (path.to_owned(), preview)));
        Ok(Some(sites))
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

fn needs_crs(preview: &Preview) -> bool {
    let has = |role| preview.mapping.columns.iter().any(|column| column.role == role);
    preview.mapping.crs.is_some() && !has(table::Role::Lat)
}
