//! What a scene is opened from, and with.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use bevy::prelude::World;

use super::TropoScene;
use super::remote::Remote;
use crate::FileError;
use crate::coverage::PropagationModels;
use crate::formats::{Formats, ReadOptions};
use crate::layer::LayerKinds;
use crate::splat::SplatDetail;

/// All that can be added to Tropo, for work with no app. The default has only Tropo's own.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Registries {
    /// The formats of files.
    pub formats: Formats,
    /// The kinds of layer.
    pub layer_kinds: LayerKinds,
    /// The propagation models.
    pub models: PropagationModels,
}

impl Registries {
    /// Those of an app.
    pub fn of(world: &World) -> Self {
        Self {
            formats: world.get_resource().cloned().unwrap_or_default(),
            models: world.get_resource().cloned().unwrap_or_default(),
            layer_kinds: world.get_resource().cloned().unwrap_or_default(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    pub files: Vec<PathBuf>,
    pub options: ReadOptions,
    pub registries: Registries,
    pub remote: Remote,
}

impl Inputs {
    /// They fetch nothing.
    pub fn new(paths: &[impl AsRef<Path>], options: &ReadOptions, registries: &Registries) -> Self {
        Self {
            files: paths.iter().map(|path| path.as_ref().to_owned()).collect(),
            options: options.clone(),
            registries: registries.clone(),
            remote: Remote::default(),
        }
    }

    /// With a running app's registries and memory budget.
    pub fn in_app(files: Vec<PathBuf>, mut options: ReadOptions, world: &World) -> Self {
        options.scan_budget_bytes =
            world.get_resource::<SplatDetail>().map(|detail| detail.scan_budget_bytes);
        Self { files, options, registries: Registries::of(world), remote: Remote::of(world) }
    }

    /// A reader that panics on a dropped file must not take the app, and its unsaved work, with it.
    pub fn open(&self) -> Result<TropoScene, FileError> {
        let open = || TropoScene::open_inputs(self.clone());
        catch_unwind(AssertUnwindSafe(open)).unwrap_or_else(|panic| {
            let said = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            let cause = format!(
                "could not be opened, since a reader panicked: {}",
                said.unwrap_or("it gave no reason")
            );
            Err(FileError::new(&self.files.first().cloned().unwrap_or_default(), cause))
        })
    }

    /// The same, and ready to be put into a world.
    pub fn open_prepared(&self) -> Result<TropoScene, FileError> {
        self.open().and_then(|scene| scene.prepare().map(|()| scene))
    }
}
