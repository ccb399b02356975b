//! Model output as assets.

use bevy::asset::io::{AssetSourceId, Reader};
use bevy::asset::{AssetLoader, LoadContext};
use bevy::prelude::*;

use crate::field::GridSeries;
use crate::formats::table::{self, TableData};
use crate::formats::{FileKind, GridFile, netcdf};
use crate::{FileError, formats};

#[derive(TypePath)]
pub(super) struct GridLoader {
    /// The folder of the default asset source.
    folder: std::path::PathBuf,
}

impl GridLoader {
    pub fn of(app: &App) -> Self {
        let folder = app
            .get_added_plugins::<AssetPlugin>()
            .first()
            .map_or("assets", |plugin| &plugin.file_path)
            .to_owned();
        Self { folder: bevy::asset::io::file::FileAssetReader::get_base_path().join(folder) }
    }

    async fn file(&self, reader: &mut dyn Reader, context: &LoadContext<'_>) -> Result<GridFile> {
        let (path, on_disk) = (context.path().path(), self.folder.join(context.path().path()));
        // A file on disk is read step by step. Any other source can only be read through.
        if *context.path().source() == AssetSourceId::Default
            && FileKind::of(&on_disk) == Ok(FileKind::Grid)
        {
            return Ok(netcdf::read(&on_disk, None)?);
        }
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        if !formats::table::is_table(&formats::text::decode(&bytes[..bytes.len().min(1 << 16)]).0) {
            return Ok(netcdf::decode(path, &bytes)?);
        }
        match table::decode(path, &bytes)? {
            TableData::Grid(file) => Ok(file),
            _ => Err(FileError::new(
                path,
                "holds scattered places, not a grid. Load it for `Stations`",
            )
            .into()),
        }
    }
}

impl AssetLoader for GridLoader {
    type Asset = GridSeries;
    type Settings = ();
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<GridSeries> {
        let file = self.file(reader, context).await?;
        file.warnings().iter().for_each(|warning| warn!("{warning}"));
        for field in file.fields() {
            context.add_labeled_asset(field.name().to_owned(), field.clone());
        }
        Ok(file.field(None)?.clone())
    }

    fn extensions(&self) -> &[&str] {
        &["nc", "nc4", "ncf", "cdf", "nc.gz", "ncf.gz"]
    }
}
