//! The seam for kinds of layer.

use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::LazyLock;

use bevy::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{ProbeQuery, Reading};
use crate::FileError;
use crate::color::TransferFunction;
use crate::field::{Heightfield, Moment, Timeline};
use crate::geo::Region;
use crate::loading::report_layer;

/// Why a scene's entry gives no layer. The scene's file and line are added to it.
pub type OpenError = Box<dyn std::error::Error + Send + Sync>;

/// A kind of layer. Its value is all that one layer shows, and should be cheap to clone.
///
/// The simplest kind is a component that is also its own scene entry. Editing that component is
/// then an edit of the scene: it is drawn anew, saved and undone. A scene spells it
/// `layers: [(kind: "zone", settings: (radius_m: 500.0))]`. The example `custom_layer` is one.
pub trait LayerKind: Clone + Debug + PartialEq + Send + Sync + 'static {
    /// What scenes and lists call the kind, in lower case.
    const KIND: &'static str;

    /// The component that shows it on an entity.
    type Component: Component;

    /// The `settings` of its scene entry; `()` if a [`Format`](crate::formats::Format) reads it.
    type Entry: Serialize + DeserializeOwned;

    /// What the layer is called, and what a probe calls its values.
    fn name(&self) -> &str;

    /// The box around all of it.
    fn region(&self) -> Result<Region, FileError>;

    /// Puts its [`Component`](Self::Component) on an entity, with whatever draws it. This is called
    /// again whenever it has changed. For a kind with an entry, [`LayerReady`](crate::loading::LayerReady) follows.
    fn spawn(&self, entity: &mut EntityWorldMut);

    /// Takes off the entity what [`spawn`](Self::spawn) added, once its component has been removed.
    fn clear(&self, _entity: &mut EntityWorldMut) {}

    /// The layer as a component now has it; `None` while its data is loading.
    fn capture(component: &Self::Component, world: &World) -> Option<Self>;

    /// What it holds at a place; `None` if it is elsewhere. This runs off the frame.
    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError>;

    /// What a scene keeps of it, besides its files; `None` if a format reads it from those alone.
    fn entry(&self) -> Option<Self::Entry>;

    /// Makes it from its scene entry, and from any files that the entry names. This runs off the frame.
    fn open(entry: Self::Entry, files: &[PathBuf]) -> Result<Self, OpenError>;

    /// The values' units; empty if unknown.
    fn units(&self) -> &str {
        ""
    }

    /// When its steps stand. The [`SceneClock`](crate::globe::SceneClock) runs through them.
    fn timeline(&self) -> &Timeline {
        static TIMELESS: LazyLock<Timeline> = LazyLock::new(Timeline::default);
        &TIMELESS
    }

    /// The step that stands for a moment; `None` outside them. By default that is the nearest.
    fn step_at(&self, moment: Moment) -> Option<usize> {
        nearest_step(self.timeline(), moment)
    }

    /// The step with most to see, at which a scene opens.
    fn opening_step(&self) -> usize {
        0
    }

    /// The box around what there is to see, and how high that reaches above sea level.
    fn sight(&self) -> Result<(Region, f64), FileError> {
        Ok((self.region()?, 0.0))
    }

    /// What the user should know before trusting it.
    fn caveat(&self) -> Option<&str> {
        None
    }

    /// The ground that came with it, if any.
    fn terrain(&self) -> Option<Heightfield> {
        None
    }

    /// The colours that it gets by itself, which a scene need not keep.
    fn default_transfer(&self) -> Option<TransferFunction> {
        None
    }

    /// What `tropo info` says of it. This may read all of it.
    fn summary(&self) -> Result<Summary, FileError> {
        Ok(Summary::default())
    }
}

/// A layer's values in brief.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The least and the greatest; `None` if all are missing.
    pub range: Option<(f32, f32)>,
    /// How many are valid, over all steps.
    pub count: u64,
    /// How many there are at a step, along each axis; empty if that varies.
    pub size: Vec<usize>,
    /// A longer name for them; may be empty.
    pub description: String,
}

/// The part of [`LayerKind`] that Tropo's series share: each is an asset that a component shows,
/// and has no scene entry but its files.
macro_rules! series_read_by_a_format {
    ($component:ident, $plugin:literal) => {
        type Component = $component;
        type Entry = ();

        fn name(&self) -> &str {
            self.name()
        }

        fn units(&self) -> &str {
            self.units()
        }

        fn timeline(&self) -> &$crate::field::Timeline {
            self.timeline()
        }

        fn spawn(&self, entity: &mut bevy::ecs::world::EntityWorldMut) {
            super::kind::spawn_asset(self, $component, $plugin, entity);
        }

        fn capture(shown: &$component, world: &bevy::ecs::world::World) -> Option<Self> {
            world.get_resource::<bevy::asset::Assets<Self>>()?.get(&shown.0).cloned()
        }

        fn entry(&self) -> Option<()> {
            None
        }

        fn open((): (), _: &[std::path::PathBuf]) -> Result<Self, super::OpenError> {
            Err("is read from its `files`, and takes no `kind`".into())
        }
    };
}
pub(super) use series_read_by_a_format;

pub(super) fn nearest_step(timeline: &Timeline, moment: Moment) -> Option<usize> {
    let moments = timeline.moments();
    let is_within = (moments[0]..=moments[moments.len() - 1]).contains(&moment);
    is_within.then(|| timeline.position_of(moment).round() as usize)
}

/// Adds a series to its assets and shows it, or says which plugin is missing.
pub(super) fn spawn_asset<A: Asset + LayerKind, C: Component>(
    series: &A,
    component: fn(Handle<A>) -> C,
    plugin: &str,
    entity: &mut EntityWorldMut,
) {
    match entity.get_resource_mut::<Assets<A>>().map(|mut assets| assets.add(series.clone())) {
        Some(handle) => drop(entity.insert(component(handle))),
        None => {
            let cause = format!("is not drawn. Add `{plugin}` to the app");
            let (id, error) = (entity.id(), FileError::new(series.name().as_ref(), cause));
            error!("{error}");
            entity.world_scope(|world| report_layer(&mut world.commands(), id, Err(error)));
        }
    }
}
