//! A layer's data as an asset, and why it is not there.

use std::io;
use std::path::Path;

use bevy::asset::io::AssetReaderError;
use bevy::asset::{AssetLoadError, LoadState};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use crate::field::{GridSeries, Heightfield, MapPicture, SampleSeries};
use crate::globe::Activity;
use crate::{FileError, FileErrorKind};

/// What a layer shows. It is cheap to clone.
pub(crate) trait LayerAsset: Asset + Clone {
    /// Whether one is a clone of the other.
    fn is_same(&self, other: &Self) -> bool;
}

impl LayerAsset for GridSeries {
    fn is_same(&self, other: &Self) -> bool {
        self == other
    }
}

impl LayerAsset for SampleSeries {
    fn is_same(&self, other: &Self) -> bool {
        self == other
    }
}

impl LayerAsset for MapPicture {
    fn is_same(&self, other: &Self) -> bool {
        self == other
    }
}

impl LayerAsset for Heightfield {
    fn is_same(&self, other: &Self) -> bool {
        self.is_same_as(other)
    }
}

pub(crate) enum Lookup<'a, A> {
    Loaded(&'a A),
    Loading,
    /// With the cause, if it failed to load; without, if the handle points at nothing.
    Missing(Option<FileError>),
}

#[derive(SystemParam)]
pub(crate) struct LayerAssets<'w, A: Asset> {
    assets: Res<'w, Assets<A>>,
    server: Res<'w, AssetServer>,
    activity: Res<'w, Activity>,
}

impl<A: Asset> LayerAssets<'_, A> {
    /// One that is loading keeps the app busy.
    pub fn look_up(&self, handle: &Handle<A>) -> Lookup<'_, A> {
        if let Some(asset) = self.assets.get(handle) {
            return Lookup::Loaded(asset);
        }
        match self.server.load_state(handle) {
            LoadState::Loading => {
                self.activity.mark_busy();
                Lookup::Loading
            }
            LoadState::Failed(error) => {
                let path = handle.path().map_or(Path::new(""), |path| path.path());
                Lookup::Missing(Some(file_error(path, &error)))
            }
            LoadState::NotLoaded | LoadState::Loaded => Lookup::Missing(None),
        }
    }
}

/// The loader's own error where there is one, since it has the line and the remedy.
fn file_error(path: &Path, error: &AssetLoadError) -> FileError {
    let kind = match error {
        AssetLoadError::AssetLoaderError(failure) => match failure.error().downcast_ref() {
            Some(error) => return FileError::clone(error),
            None => FileErrorKind::Content,
        },
        AssetLoadError::AssetReaderError(AssetReaderError::NotFound(_)) => {
            return FileError::unreadable(path, &io::ErrorKind::NotFound.into());
        }
        AssetLoadError::AssetReaderError(AssetReaderError::Io(cause)) => {
            return FileError::unreadable(path, cause);
        }
        AssetLoadError::MissingAssetLoader { .. }
        | AssetLoadError::MissingAssetLoaderForExtension(_) => FileErrorKind::UnknownFormat,
        AssetLoadError::MissingLabel { .. }
        | AssetLoadError::RequestedHandleTypeMismatch { .. }
        | AssetLoadError::AssetLoaderPanic { .. } => FileErrorKind::Content,
        _ => FileErrorKind::Unreadable,
    };
    FileError::new(path, error).with_kind(kind).with_source(error.clone())
}
