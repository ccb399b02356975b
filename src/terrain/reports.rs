//! Says when terrain or imagery is ready or has failed, and forgets it when it is removed.

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;

use super::tile::Sources;
use super::tile_sets::TileSets;
use super::{Imagery, Terrain};
use crate::FileError;
use crate::field::{Heightfield, LayerProblem, MapPicture};
use crate::globe::Activity;
use crate::loading::{LayerAsset, LayerAssets, Lookup, Reported};

/// A component that tiles are made from.
pub trait TileSource: Component {
    type Data: LayerAsset;

    fn handle(&self) -> &Handle<Self::Data>;

    fn is_among(data: &Self::Data, sources: &Sources) -> bool;

    /// Fails if a part of it that is read on demand has.
    fn check(_data: &Self::Data) -> Result<(), FileError> {
        Ok(())
    }
}

impl TileSource for Terrain {
    type Data = Heightfield;

    fn handle(&self) -> &Handle<Heightfield> {
        &self.0
    }

    fn is_among(heights: &Heightfield, sources: &Sources) -> bool {
        sources.ground.heightfields().any(|source| source.is_same_as(heights))
    }

    fn check(heights: &Heightfield) -> Result<(), FileError> {
        heights.check()
    }
}

impl TileSource for Imagery {
    type Data = MapPicture;

    fn handle(&self) -> &Handle<MapPicture> {
        &self.0
    }

    fn is_among(picture: &MapPicture, sources: &Sources) -> bool {
        sources.pictures.contains(picture)
    }
}

/// A source is ready once it is in the ground, and in the tiles of every active camera that sees it.
pub fn report<S: TileSource>(
    mut commands: Commands,
    mut sources: Query<(Entity, &S, &mut Reported<S::Data>)>,
    assets: LayerAssets<S::Data>,
    tile_sets: Option<Res<TileSets>>,
    activity: Res<Activity>,
    mut unreported: Local<EntityHashMap<S::Data>>,
) {
    let last_frame = std::mem::take(&mut *unreported);
    for (entity, source, mut reported) in &mut sources {
        let data = match assets.look_up(source.handle()) {
            Lookup::Loaded(data) if let Err(error) = S::check(data) => {
                reported.failed(&mut commands, entity, error);
                continue;
            }
            Lookup::Loaded(data) if !reported.is_ready_with(data) => data,
            Lookup::Loaded(_) | Lookup::Loading => continue,
            Lookup::Missing(error) => {
                reported.missing(&mut commands, entity, error);
                continue;
            }
        };
        // The ground and the source's visibility follow at the end of the frame in which it comes.
        let is_taken_in = last_frame.get(&entity).is_some_and(|known| known.is_same(data));
        let is_awaited = tile_sets
            .as_ref()
            .is_some_and(|sets| sets.awaits(|sources| S::is_among(data, sources)));
        if is_taken_in && !is_awaited {
            reported.ready(&mut commands, entity, data);
        } else {
            unreported.insert(entity, data.clone());
            activity.mark_busy();
        }
    }
}

pub fn forget<S: TileSource>(removed: On<Remove, S>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<(Reported<S::Data>, LayerProblem)>();
}
