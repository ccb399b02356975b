//! A layer of any kind, behind one type.

use std::any::Any;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;

use super::{LayerKind, OpenError, ProbeQuery, Reading, Summary};
use crate::FileError;
use crate::color::TransferFunction;
use crate::field::{Heightfield, Moment, Timeline};
use crate::formats::ron_options;
use crate::geo::Region;

/// What a layer shows, whatever its [`LayerKind`]. Cheap to clone.
#[derive(Clone, Debug)]
pub struct LayerData(Arc<dyn AnyKind>);

/// Passes methods of [`LayerKind`] through the trait object, so that each is listed once.
macro_rules! forward {
    ($($(#[$doc:meta])* fn $name:ident(&self $(, $argument:ident: $input:ty)?) -> $output:ty;)*) => {
        trait Forwarded {
            $(fn $name(&self $(, $argument: $input)?) -> $output;)*
        }

        impl<K: LayerKind> Forwarded for K {
            $(fn $name(&self $(, $argument: $input)?) -> $output {
                LayerKind::$name(self $(, $argument)?)
            })*
        }

        impl LayerData {
            $($(#[$doc])* pub fn $name(&self $(, $argument: $input)?) -> $output {
                self.0.$name($($argument)?)
            })*
        }
    };
}

forward! {
    /// What the layer is called.
    fn name(&self) -> &str;
    /// The values' units; empty if unknown.
    fn units(&self) -> &str;
    /// When its steps stand.
    fn timeline(&self) -> &Timeline;
    /// The step that stands for a moment; `None` outside them.
    fn step_at(&self, moment: Moment) -> Option<usize>;
    /// The step at which a scene opens.
    fn opening_step(&self) -> usize;
    /// The box around all of it.
    fn region(&self) -> Result<Region, FileError>;
    /// The box around what there is to see, and how high that reaches.
    fn sight(&self) -> Result<(Region, f64), FileError>;
    /// What the user should know before trusting it.
    fn caveat(&self) -> Option<&str>;
    /// The ground that came with it, if any.
    fn terrain(&self) -> Option<Heightfield>;
    /// The colours that it gets by itself.
    fn default_transfer(&self) -> Option<TransferFunction>;
    /// Its values in brief. This may read all of them.
    fn summary(&self) -> Result<Summary, FileError>;
    /// What it holds at a place; `None` if it is elsewhere.
    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError>;
}

/// The parts of [`LayerKind`] that name its types.
trait AnyKind: Forwarded + Any + Debug + Send + Sync {
    fn kind(&self) -> &'static str;
    fn spawn_on(&self, entity: &mut EntityWorldMut);
    fn clear_from(&self, entity: &mut EntityWorldMut);
    fn recaptured(&self, world: &World, entity: Entity) -> Option<LayerData>;
    fn has_entry(&self) -> bool;
    fn settings(&self) -> Option<Result<String, ron::Error>>;
    fn reopen(&self, settings: &str, files: &[PathBuf]) -> Result<LayerData, OpenError>;
    fn equals(&self, other: &LayerData) -> bool;
}

impl<K: LayerKind> AnyKind for K {
    fn kind(&self) -> &'static str {
        K::KIND
    }

    fn spawn_on(&self, entity: &mut EntityWorldMut) {
        self.spawn(entity);
    }

    fn clear_from(&self, entity: &mut EntityWorldMut) {
        self.clear(entity);
    }

    fn recaptured(&self, world: &World, entity: Entity) -> Option<LayerData> {
        K::capture(world.get(entity)?, world).map(LayerData::new)
    }

    fn has_entry(&self) -> bool {
        self.entry().is_some()
    }

    fn settings(&self) -> Option<Result<String, ron::Error>> {
        let one_line = ron::ser::PrettyConfig::new().depth_limit(0);
        self.entry().map(|entry| ron_options().to_string_pretty(&entry, one_line))
    }

    fn reopen(&self, settings: &str, files: &[PathBuf]) -> Result<LayerData, OpenError> {
        open::<K>(settings, files)
    }

    fn equals(&self, other: &LayerData) -> bool {
        other.get() == Some(self)
    }
}

impl LayerData {
    /// Wraps a layer of any kind.
    pub fn new(layer: impl LayerKind) -> Self {
        Self(Arc::new(layer))
    }

    /// Its [`LayerKind::KIND`].
    pub fn kind(&self) -> &'static str {
        self.0.kind()
    }

    /// The layer itself, if it is a `K`.
    pub fn get<K: LayerKind>(&self) -> Option<&K> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    pub(super) fn spawn_on(&self, entity: &mut EntityWorldMut) {
        self.0.spawn_on(entity);
    }

    pub(super) fn clear_from(&self, entity: &mut EntityWorldMut) {
        self.0.clear_from(entity);
    }

    /// The layer of its kind that an entity now shows.
    pub(crate) fn recaptured(&self, world: &World, entity: Entity) -> Option<Self> {
        self.0.recaptured(world, entity)
    }

    /// Whether a scene keeps settings for it, which is so if it can be edited.
    pub(crate) fn has_entry(&self) -> bool {
        self.0.has_entry()
    }

    /// Its entry in RON.
    pub(crate) fn settings(&self) -> Option<Result<String, ron::Error>> {
        self.0.settings()
    }

    /// Whether its kind takes these settings. One with files is trusted, since reading them takes long.
    pub(crate) fn check_reopens(&self, settings: &str, files: &[PathBuf]) -> Result<(), OpenError> {
        if files.is_empty() { self.0.reopen(settings, files).map(drop) } else { Ok(()) }
    }
}

/// From its entry in RON, and its files.
pub(super) fn open<K: LayerKind>(
    settings: &str,
    files: &[PathBuf],
) -> Result<LayerData, OpenError> {
    Ok(LayerData::new(K::open(ron_options().from_str(settings)?, files)?))
}

impl PartialEq for LayerData {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.equals(other)
    }
}
