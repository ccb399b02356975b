//! A coverage's region follows its radios, and its heights the terrain, until each is set by hand.

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::radios::{Transmitter, default_heights, default_region};
use crate::coverage::{Coverage, Emitter, Heights, PropagationModels};
use crate::field::{Heightfield, Mosaic};
use crate::geo::{GeoPosition, Region};
use crate::globe::{Activity, Ground};
use crate::terrain::Terrain;

/// A new region means new losses for every radio, so it waits until one is this near to an edge.
const LEAST_MARGIN_M: f64 = 10_000.0;

/// What a coverage was last fitted with. Any other value has been set by hand.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fitted {
    pub region: Option<Region>,
    pub heights: Option<Heights>,
}

impl Fitted {
    pub fn wholly(coverage: &Coverage) -> Self {
        Self { region: Some(coverage.region), heights: Some(coverage.heights) }
    }

    pub fn follows_radios(&self, coverage: &Coverage) -> bool {
        self.region == Some(coverage.region)
    }

    pub fn follows_terrain(&self, coverage: &Coverage) -> bool {
        self.heights == Some(coverage.heights)
    }
}

/// An entity command that fits a coverage's region to the radios, and has it follow them from then on.
#[derive(Clone, Copy, Debug)]
pub struct FollowRadios;

impl EntityCommand for FollowRadios {
    type Out = ();

    fn apply(self, mut entity: EntityWorldMut) {
        let wanted = entity.world_scope(|world| {
            let fit = |radios: Radios| default_region(&radios.land(), &radios.transmitters());
            world.run_system_cached(fit).ok().flatten()
        });
        let Some(mut coverage) = entity.get_mut::<Coverage>() else { return };
        coverage.region = wanted.unwrap_or(coverage.region);
        let region = Some(coverage.region);
        entity.insert(Fitted { region, ..entity.get::<Fitted>().copied().unwrap_or_default() });
    }
}

/// The region that radios need, if they have outgrown the coverage's and the model reaches across it.
pub fn outgrown(
    coverage: &Coverage,
    land: &Mosaic,
    radios: &[Transmitter],
    models: &PropagationModels,
) -> Option<Region> {
    let wanted = default_region(land, radios)?;
    let has_room = |(_, emitter, at): &Transmitter| {
        // With a metre to spare, so that an edge that the land sets is not outgrown by rounding.
        let around = Region::around(*at, LEAST_MARGIN_M).intersection(&wanted);
        !emitter.enabled || around.is_none_or(|around| coverage.region.grown(1.0).encloses(&around))
    };
    let grown = Coverage { region: wanted, ..coverage.clone() };
    let reaches = |(_, emitter, at): &Transmitter| models.check(emitter, *at, &grown).is_ok();
    let is_usable = || grown.validate().is_ok() && radios.iter().all(reaches);
    (!radios.iter().all(has_room) && is_usable()).then_some(wanted)
}

#[derive(bevy::ecs::system::SystemParam)]
pub(super) struct Radios<'w, 's> {
    emitters: Query<'w, 's, (Ref<'static, Emitter>, Ref<'static, GeoPosition>)>,
    terrains: Query<'w, 's, &'static Terrain>,
    heightfields: Option<Res<'w, Assets<Heightfield>>>,
}

impl Radios<'_, '_> {
    /// Without fetched tiles, which follow the region and so must not steer it.
    fn land(&self) -> Mosaic {
        let heightfield = |terrain: &Terrain| self.heightfields.as_ref()?.get(&terrain.0).cloned();
        self.terrains.iter().filter_map(heightfield).collect()
    }

    fn transmitters(&self) -> Vec<Transmitter> {
        let placed = self.emitters.iter().filter(|(_, at)| at.validate().is_ok());
        placed.map(|(emitter, at)| (String::new(), (*emitter).clone(), *at)).collect()
    }
}

/// What the coverages were last fitted to.
#[derive(Default)]
pub(super) struct Known {
    have_radios_changed: bool,
    ground: Mosaic,
    regions: Vec<Region>,
    /// The heights for some regions, while terrain is read for them.
    fitting: Option<Task<Vec<(Region, Heights)>>>,
}

pub(super) fn follow(
    mut coverages: Query<(&mut Coverage, &mut Fitted)>,
    radios: Radios,
    ground: Res<Ground>,
    buttons: Option<Res<ButtonInput<MouseButton>>>,
    models: Option<Res<PropagationModels>>,
    activity: Res<Activity>,
    mut known: Local<Known>,
) {
    known.have_radios_changed |=
        radios.emitters.iter().any(|(emitter, at)| emitter.is_changed() || at.is_changed());
    if buttons.is_some_and(|buttons| buttons.get_pressed().len() > 0) {
        return;
    }
    if std::mem::take(&mut known.have_radios_changed) {
        let models = models.as_deref().cloned().unwrap_or_default();
        for (mut coverage, mut fitted) in &mut coverages {
            if fitted.follows_radios(&coverage)
                && let Some(region) =
                    outgrown(&coverage, &radios.land(), &radios.transmitters(), &models)
            {
                coverage.region = region;
                fitted.region = Some(region);
            }
        }
    }
    let regions = || coverages.iter().map(|(coverage, _)| coverage.region);
    let is_known = known.ground == *ground.steady() && regions().eq(known.regions.iter().copied());
    let mut fits = known.fitting.as_mut().and_then(check_ready);
    known.fitting.take_if(|_| fits.is_some());
    if !is_known && !ground.is_loading() {
        known.regions = regions().collect();
        known.ground = ground.steady().clone();
        let following = coverages.iter().filter(|(coverage, fitted)| {
            fitted.follows_terrain(coverage) && coverage.region.validate().is_ok()
        });
        let regions = Vec::from_iter(following.map(|(coverage, _)| coverage.region));
        let land = known.ground.clone();
        let fit = move || {
            Vec::from_iter(regions.iter().map(|region| (*region, default_heights(&land, region))))
        };
        known.fitting = None;
        fits = None;
        if known.ground.heightfields().any(Heightfield::is_on_demand) {
            known.fitting = Some(AsyncComputeTaskPool::get().spawn(async move { fit() }));
        } else {
            fits = Some(fit());
        }
    }
    if known.fitting.is_some() {
        activity.mark_busy();
    }
    for (region, heights) in fits.into_iter().flatten() {
        for (mut coverage, mut fitted) in &mut coverages {
            let follows = coverage.region == region && fitted.follows_terrain(&coverage);
            if follows && heights != coverage.heights {
                coverage.heights = heights;
                fitted.heights = Some(heights);
            }
        }
    }
}
