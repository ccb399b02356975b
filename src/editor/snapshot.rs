//! All that an edit can change, as it was at one time. Data is shared, not copied.

use std::collections::{BTreeMap, HashMap};

use bevy::ecs::component::Mutable;
use bevy::prelude::*;

use crate::color::TransferFunction;
use crate::coverage::{Coverage, Emitter};
use crate::field::Track;
use crate::geo::GeoPosition;
use crate::globe::VerticalExaggeration;
use crate::radar::RadarView;
use crate::radio::Rank;
use crate::scene::entities::{FromSource, TrackFile};
use crate::scene::following::Fitted;
use crate::scene::{Layer, SceneMember};
use crate::terrain::{Imagery, Online, Terrain};
use crate::volume::{ClipBox, Slices, VolumeStyle};

/// Any other member's transform is only derived from its place.
type Moved = (Changed<Transform>, With<Emitter>, Without<GeoPosition>);

fn is_placed_by_transform(entity: EntityRef) -> bool {
    entity.contains::<Emitter>() && !entity.contains::<GeoPosition>()
}

/// Declares what is kept of each member, once for taking, restoring and noticing.
/// They come in groups because one query filter takes only 15.
macro_rules! parts {
    ($([$($field:ident: $kind:ty),*]),*) => {
        #[derive(Clone, PartialEq)]
        struct Parts { transform: Option<Transform>, $($($field: Option<$kind>,)*)* }

        /// Members of which one of those has been touched.
        pub type Touched = (With<SceneMember>, Or<(Moved, $(Or<($(Changed<$kind>),*)>),*)>);

        impl Parts {
            fn of(entity: EntityRef) -> Self {
                let transform = entity.get().copied().filter(|_| is_placed_by_transform(entity));
                Self { transform, $($($field: entity.get::<$kind>().cloned(),)*)* }
            }

            fn put_on(&self, entity: &mut EntityWorldMut) {
                put(entity, &self.transform);
                $($(put(entity, &self.$field);)*)*
            }
        }
    };
}
parts!(
    [name: Name, position: GeoPosition, visibility: Visibility, transfer: TransferFunction],
    [rank: Rank, emitter: Emitter, coverage: Coverage, fitted: Fitted, track: Track, track_file: TrackFile],
    [layer: Layer, style: VolumeStyle, radar: RadarView],
    [terrain: Terrain, imagery: Imagery, source: FromSource]
);

/// What has not changed is left untouched, so that its losses and textures stay.
fn put<T: Component<Mutability = Mutable> + Clone + PartialEq>(
    entity: &mut EntityWorldMut,
    part: &Option<T>,
) {
    if let Some(part) = part.as_ref().filter(|saved| entity.get::<T>() != Some(saved)) {
        entity.insert(part.clone());
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Snapshot {
    members: BTreeMap<SceneMember, Parts>,
    clip: ClipBox,
    slices: Slices,
    exaggeration: VerticalExaggeration,
    online: Online,
}

impl Snapshot {
    pub fn take(world: &mut World) -> Self {
        fn resource<T: Resource + Clone + Default>(world: &World) -> T {
            world.get_resource().cloned().unwrap_or_default()
        }
        let mut members = world.query::<(EntityRef, &SceneMember)>();
        Self {
            members: members
                .iter(world)
                .map(|(entity, member)| (*member, Parts::of(entity)))
                .collect(),
            clip: resource(world),
            slices: resource(world),
            exaggeration: resource(world),
            online: resource(world),
        }
    }

    /// Whether `later` differs only by what the plugins fill in as data loads.
    pub fn has_only_grown_into(&self, later: &Self) -> bool {
        let mut filled = self.clone();
        for (member, parts) in &mut filled.members {
            let Some(now) = later.members.get(member) else { return false };
            let is_usual = |parts: &Parts| {
                parts.coverage.as_ref().zip(parts.transfer.as_ref()).is_some_and(
                    |(coverage, transfer)| {
                        [coverage.usual_transfer(), TransferFunction::radio_shadows()]
                            .contains(transfer)
                    },
                )
            };
            if parts.transfer.is_none()
                || is_usual(parts)
                    && now.transfer == now.coverage.as_ref().map(Coverage::usual_transfer)
            {
                parts.transfer = now.transfer.clone();
            }
            if let (Some(coverage), Some(fitted), Some(heights)) = (
                &mut parts.coverage,
                &mut parts.fitted,
                now.fitted.and_then(|fitted| fitted.heights),
            ) && fitted.follows_terrain(coverage)
            {
                coverage.heights = heights;
                fitted.heights = Some(heights);
            }
            if parts.layer.is_some() {
                parts.name = now.name.clone();
            }
        }
        filled == *later
    }

    pub fn restore(&self, world: &mut World) {
        let mut members = world.query::<(&SceneMember, Entity, Option<&Layer>)>();
        let (mut kept, mut gone) = (HashMap::new(), Vec::new());
        for (member, entity, layer) in members.iter(world) {
            // A layer that changes its field sheds its colours, so it is made anew.
            let is_alike = |parts: &Parts| match (&parts.layer, layer) {
                (Some(saved), Some(shown)) => saved.is_same_field(shown),
                (saved, shown) => saved.is_none() && shown.is_none(),
            };
            if self.members.get(member).is_some_and(is_alike) {
                kept.insert(*member, entity);
            } else {
                gone.push(entity);
            }
        }
        gone.into_iter().for_each(|entity| _ = world.try_despawn(entity));
        for (member, parts) in &self.members {
            let entity = kept.get(member).copied().unwrap_or_else(|| world.spawn(*member).id());
            parts.put_on(&mut world.entity_mut(entity));
        }
        fn set<T: Resource + Clone + PartialEq>(world: &mut World, value: &T) {
            if world.get_resource() != Some(value) {
                world.insert_resource(value.clone());
            }
        }
        set(world, &self.clip);
        set(world, &self.slices);
        set(world, &self.exaggeration);
        set(world, &self.online);
    }
}
