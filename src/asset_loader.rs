//! The asset server reads files through the registry of formats.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use bevy::asset::io::file::FileAssetReader;
use bevy::asset::io::{AssetSourceId, Reader};
use bevy::asset::{AssetLoader, LoadContext};
use bevy::prelude::*;

use crate::FileError;
use crate::field::{GridSeries, Heightfield, MapPicture, SampleSeries, StationSeries};
use crate::formats::contents::Hints;
use crate::formats::raster::Raster;
use crate::formats::{Contents, Format, Formats, ReadOptions};

/// Adds file formats to an app.
pub trait RegisterFormat {
    /// Its files then open by dropping, in a scene and by the asset server.
    fn register_format(&mut self, format: impl Format) -> &mut Self;
}

impl RegisterFormat for App {
    fn register_format(&mut self, format: impl Format) -> &mut Self {
        let endings =
            Vec::from_iter(format.endings().iter().map(|ending| &*ending.to_string().leak()));
        self.world_mut().get_resource_or_init::<Formats>().register(format);
        if self.world().contains_resource::<AssetServer>() {
            if !self.world().contains_resource::<Assets<Labels>>() {
                self.init_asset::<Labels>();
            }
            add_loader::<Labels>(self, endings);
        }
        self
    }
}

/// The loaders' view of [`Formats`], since they cannot reach the world.
#[derive(Resource, Clone, Default)]
struct SharedFormats(Arc<RwLock<Formats>>);

fn share_formats(formats: Res<Formats>, shared: Res<SharedFormats>) {
    *shared.0.write().unwrap_or_else(PoisonError::into_inner) = formats.clone();
}

/// Makes files of every format loadable as a `T`.
pub(crate) fn register<T: FromContents>(app: &mut App) {
    add_loader::<T>(app, T::ENDINGS.to_vec());
}

fn add_loader<T: FromContents>(app: &mut App, endings: Vec<&'static str>) {
    if !app.world().contains_resource::<SharedFormats>() {
        app.init_resource::<Formats>()
            .init_resource::<SharedFormats>()
            .add_systems(PreStartup, share_formats)
            .add_systems(First, share_formats.run_if(resource_changed::<Formats>));
    }
    // A file may be asked for before the first frame.
    app.world_mut().run_system_cached(share_formats).ok();
    let plugins = app.get_added_plugins::<AssetPlugin>();
    let folder = FileAssetReader::get_base_path()
        .join(plugins.first().map_or("assets", |plugin| &plugin.file_path));
    let formats = app.world().resource::<SharedFormats>().clone();
    app.register_asset_loader(FormatLoader::<T> { formats, folder, endings, asset: PhantomData });
}

/// A kind of data that the asset server can load.
pub(crate) trait FromContents: Asset + Sized {
    /// Bevy finds a loader by the asset's type, but by the file's ending if the path has a label.
    const ENDINGS: &[&str] = &[];
    const IS_RASTER: bool = false;
    /// Why a file without it is refused.
    const LACK: &str;

    fn from_contents(contents: &Contents) -> Option<Self>;
}

impl FromContents for GridSeries {
    const ENDINGS: &[&str] = &["nc", "nc4", "ncf", "cdf", "nc.gz", "ncf.gz"];
    const LACK: &str =
        "holds no grid. Load scattered places for `Stations`, and radar or points for `Splats`";

    fn from_contents(contents: &Contents) -> Option<Self> {
        let mut all = contents.layers.iter().map(|layer| &layer.fields);
        all.find_map(|fields| fields.grids().get(fields.default_index())).cloned()
    }
}

impl FromContents for SampleSeries {
    const ENDINGS: &[&str] = &["ar2v", "h5", "hdf"];
    const LACK: &str = "holds no radar and no points with heights. Load a grid for a `Volume`, and stations for `Stations`";

    fn from_contents(contents: &Contents) -> Option<Self> {
        contents.layers.iter().find_map(|layer| layer.fields.samples().first()).cloned()
    }
}

impl FromContents for StationSeries {
    const ENDINGS: &[&str] = &["csv", "tsv"];
    const LACK: &str = "holds no stations. Load a grid for a `Volume`, and points for `Splats`";

    fn from_contents(contents: &Contents) -> Option<Self> {
        contents.layers.iter().find_map(|layer| layer.fields.stations().first()).cloned()
    }
}

impl FromContents for Heightfield {
    const ENDINGS: &[&str] = &["hgt", "HGT", "hgt.zip", "hgt.gz", "dt0", "dt1", "dt2", "asc"];
    const IS_RASTER: bool = true;
    const LACK: &str = "holds no heights. Load a picture for `Imagery`";

    fn from_contents(contents: &Contents) -> Option<Self> {
        contents.rasters.iter().flat_map(|file| &file.rasters).find_map(|raster| match raster {
            Raster::Elevation(heights) => Some(heights.clone()),
            _ => None,
        })
    }
}

/// It claims no ending, since the app's own images have them.
impl FromContents for MapPicture {
    const IS_RASTER: bool = true;
    const LACK: &str = "holds no picture. Load heights for `Terrain`";

    fn from_contents(contents: &Contents) -> Option<Self> {
        contents.rasters.iter().flat_map(|file| &file.rasters).find_map(|raster| match raster {
            Raster::Picture(picture) => Some(picture.clone()),
            _ => None,
        })
    }
}

/// Stands for a file of an added format whose fields are loaded by their labels. A second loader
/// of the fields' own type would keep Bevy from finding the first by that type.
#[derive(Asset, TypePath)]
struct Labels;

impl FromContents for Labels {
    const LACK: &str = "holds no field";

    fn from_contents(contents: &Contents) -> Option<Self> {
        (!contents.layers.is_empty()).then_some(Self)
    }
}

#[derive(TypePath)]
struct FormatLoader<T: FromContents> {
    formats: SharedFormats,
    /// Of the default asset source.
    folder: PathBuf,
    endings: Vec<&'static str>,
    asset: PhantomData<T>,
}

impl<T: FromContents> FormatLoader<T> {
    /// `on_disk` is the file itself, or a copy of it if it has a `name` elsewhere.
    fn read(
        &self,
        on_disk: &Path,
        name: Option<&Path>,
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        let formats = self.formats.0.read().unwrap_or_else(PoisonError::into_inner).clone();
        let format = match T::IS_RASTER {
            true => formats.of_terrain(on_disk),
            false => formats.get(formats.identify(on_disk)?),
        };
        let _span = info_span!("load asset", format = format.description()).entered();
        match name {
            Some(name) => format.read_copy(name, on_disk, contents),
            None => format.read(on_disk, contents),
        }
    }

    fn read_bytes(
        &self,
        name: &Path,
        bytes: &[u8],
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        let no_room = |error| FileError::unwritable(&std::env::temp_dir(), &error);
        let folder = tempfile::tempdir().map_err(no_room)?;
        let copy = folder.path().join(name.file_name().unwrap_or("asset".as_ref()));
        std::fs::write(&copy, bytes).map_err(no_room)?;
        self.read(&copy, Some(name), contents).map_err(|error| error.with_path(name))
    }
}

impl<T: FromContents> AssetLoader for FormatLoader<T> {
    type Asset = T;
    type Settings = ();
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<T> {
        let (name, options) = (context.path().path().to_owned(), ReadOptions::default());
        let mut contents = Contents::new(&options, Some(Hints::default()));
        let on_disk = self.folder.join(&name);
        // A file on disk is read step by step, with the files beside it. Any other source can only be read through.
        if *context.path().source() == AssetSourceId::Default && on_disk.is_file() {
            self.read(&on_disk, None, &mut contents)?;
        } else {
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes).await?;
            self.read_bytes(&name, &bytes, &mut contents)?;
        }
        contents.warnings.iter().for_each(|warning| warn!("{warning}"));
        let asset = T::from_contents(&contents).ok_or_else(|| FileError::new(&name, T::LACK))?;
        add_labels(&contents, context);
        Ok(asset)
    }

    fn extensions(&self) -> &[&str] {
        &self.endings
    }
}

fn add_labels(contents: &Contents, context: &mut LoadContext) {
    for fields in contents.layers.iter().map(|layer| &layer.fields) {
        for field in fields.grids() {
            context.add_labeled_asset(field.name().to_owned(), field.clone());
        }
        for field in fields.samples() {
            context.add_labeled_asset(field.name().to_owned(), field.clone());
        }
        for field in fields.stations() {
            context.add_labeled_asset(field.name().to_owned(), field.clone());
        }
    }
}
