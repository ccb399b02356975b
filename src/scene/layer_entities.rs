//! Between a scene's layers and the entities that show them.

use bevy::prelude::*;

use super::{Layer, SceneMember, Shown};
use crate::color::TransferFunction;
use crate::field::{GridSeries, SampleSeries, StationSeries};
use crate::splat::Splats;
use crate::stations::{self, Stations};
use crate::volume::{self, Volume, VolumeStyle};

impl Layer {
    /// A layer that continues one that is open joins it, and one that holds all its files and more replaces it.
    pub(super) fn spawn(self, world: &mut World) {
        let mut open = world.query_filtered::<&mut Layer, With<SceneMember>>();
        for mut own in open.iter_mut(world) {
            if let Some(joined) = own.joined(&self) {
                return *own = joined;
            }
            let takes_over = |file| self.files().contains(file);
            if self.files().len() > own.files().len()
                && !own.files().is_empty()
                && own.files().iter().all(takes_over)
            {
                return *own = self;
            }
        }
        let visibility = if self.entry.hidden { Visibility::Hidden } else { Visibility::Inherited };
        let (style, transfer) = (self.entry.style.clone(), self.entry.transfer.clone());
        let mut entity =
            world.spawn((SceneMember::default(), self.entry.radar, self, visibility, style));
        if let Some(transfer) = transfer {
            entity.insert(transfer);
        }
    }

    /// With what has been edited on its entity.
    pub(super) fn as_edited(&self, entity: EntityRef) -> Self {
        let suggested = match self.shown() {
            Shown::Grid(series) => volume::suggested_transfer(series).ok(),
            Shown::Stations(series) => Some(stations::suggested_transfer(series)),
            Shown::Samples(series) => Some(series.suggested_transfer()),
        };
        let mut layer = self.clone();
        layer.entry.transfer = entity
            .get::<TransferFunction>()
            .cloned()
            .filter(|edited| Some(edited) != suggested.as_ref());
        layer.entry.style = entity.get::<VolumeStyle>().cloned().unwrap_or_default();
        layer.entry.radar = entity.get().copied().unwrap_or_default();
        layer.entry.hidden = entity.get::<Visibility>() == Some(&Visibility::Hidden);
        layer
    }
}

/// The field that an entity was last given.
#[derive(Component)]
pub(super) struct ShownField(String);

pub(super) fn show_chosen_fields(
    mut commands: Commands,
    mut layers: Query<
        (Entity, &Layer, Option<&ShownField>, Option<&mut VolumeStyle>),
        Changed<Layer>,
    >,
    mut grids: ResMut<Assets<GridSeries>>,
    mut clouds: ResMut<Assets<SampleSeries>>,
    mut networks: ResMut<Assets<StationSeries>>,
) {
    for (entity, layer, before, style) in &mut layers {
        let (mut entity, name) = (commands.entity(entity), layer.shown().name());
        if before.is_some_and(|before| before.0 != name) {
            entity.remove::<(TransferFunction, volume::VolumeProxy)>();
            style.into_iter().for_each(|mut style| style.isosurfaces.clear());
        }
        entity.insert((ShownField(name.to_owned()), Name::new(name.to_owned())));
        match layer.shown() {
            Shown::Grid(series) => entity.insert(Volume(grids.add(series.clone()))),
            Shown::Samples(series) => entity.insert(Splats(clouds.add(series.clone()))),
            Shown::Stations(series) => entity.insert(Stations(networks.add(series.clone()))),
        };
    }
}
