//! Adding radios to a scene, and the coverage that suits them.

use std::collections::HashSet;
use std::path::Path;

use bevy::prelude::*;

use super::following::Fitted;
use super::{OpenScene, SceneMember, TropoScene};
use crate::FileError;
use crate::coverage::{Coverage, Emitter, Heights, RadioPreset, Receiver, Study};
use crate::field::Mosaic;
use crate::formats::paths;
use crate::formats::sites::Sites;
use crate::geo::{Above, GeoPosition, Region, distance_m};
use crate::globe::Ground;
use crate::invalid::Invalid;

/// With no region given, coverage reaches this far beyond the emitters.
const DEFAULT_REACH_M: f64 = 30_000.0;
/// Further than this from a coverage, a new radio starts work on another place.
const FAR_M: f64 = 300_000.0;

/// An emitter with its name and its place.
pub type Transmitter = (String, Emitter, GeoPosition);

/// An entity command that makes its entity a radio of the open scene, with a name that no other has.
///
/// A coverage is made if there is none. Over 300 km from the radio, the coverage moves along, and
/// the radios left behind are switched off.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AddRadio {
    /// What to call it. A number is added, or takes the place of the one that it ends in.
    pub name: String,
    /// The transmitter and its antenna.
    pub emitter: Emitter,
    /// Where it is.
    pub position: GeoPosition,
    /// What listens, if it is the first radio.
    pub receiver: Receiver,
}

impl AddRadio {
    /// With the default receiver.
    pub fn new(name: &str, emitter: Emitter, position: GeoPosition) -> Self {
        Self { name: name.to_owned(), emitter, position, receiver: default() }
    }
}

impl EntityCommand for AddRadio {
    type Out = ();

    fn apply(self, entity: EntityWorldMut) {
        let (id, world) = (entity.id(), entity.into_world_mut());
        let mut radios = world.query_filtered::<&Name, With<Emitter>>();
        let taken: HashSet<&str> = radios.iter(world).map(Name::as_str).collect();
        let stem = self.name.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end();
        let names = (1..).map(|number| format!("{stem} {number}"));
        let (is_first, name) =
            (taken.is_empty(), { names }.find(|candidate| !taken.contains(candidate.as_str())));
        let mut coverage = Coverage::around(self.position, DEFAULT_REACH_M);
        let transmitter = (name.unwrap_or_default(), self.emitter, self.position);
        fit_to_ground(
            &mut coverage,
            world.resource::<Ground>(),
            std::slice::from_ref(&transmitter),
        );
        cover(world, coverage);
        if is_first {
            world
                .query::<&mut Coverage>()
                .iter_mut(world)
                .for_each(|mut coverage| coverage.receiver = self.receiver);
        }
        let (name, emitter, position) = transmitter;
        world.entity_mut(id).insert((SceneMember::default(), Name::new(name), emitter, position));
    }
}

fn fit_to_ground(coverage: &mut Coverage, ground: &Mosaic, transmitters: &[Transmitter]) {
    coverage.region = default_region(ground, transmitters).unwrap_or(coverage.region);
    coverage.heights = default_heights(ground, &coverage.region);
}

/// Gives the open scene this coverage, unless it has one nearby.
fn cover(world: &mut World, wanted: Coverage) {
    let mut coverages = world.query::<(&mut Coverage, Option<&mut Fitted>)>();
    let is_near =
        |coverage: &Coverage| coverage.region.grown(FAR_M).intersection(&wanted.region).is_some();
    if coverages.iter(world).next().is_none() {
        world.spawn((
            SceneMember::default(),
            Name::new("Coverage"),
            Fitted::wholly(&wanted),
            wanted,
        ));
    } else if let Some((mut only, fitted)) =
        coverages.single_mut(world).ok().filter(|(only, _)| !is_near(only))
    {
        only.region = wanted.region;
        only.heights = wanted.heights;
        if let Some(mut fitted) = fitted {
            *fitted = Fitted::wholly(&wanted);
        }
        let near = wanted.region.grown(FAR_M);
        for (mut emitter, at) in world.query::<(&mut Emitter, &GeoPosition)>().iter_mut(world) {
            emitter.enabled &= near.contains(at.lat, at.lon);
        }
    }
}

impl TropoScene {
    /// Its radio coverage, ready to compute; `None` if it has none.
    pub fn study(&self) -> Result<Option<Study>, Invalid> {
        let models = &self.inputs.registries.models;
        let Some(coverage) = &self.coverage else { return Ok(None) };
        let emitters = self.emitters.iter().map(|(_, emitter, at)| (emitter.clone(), *at));
        Study::with_models(models, coverage, &self.ground(), emitters).map(Some)
    }

    pub(super) fn follows_radios(&self) -> bool {
        self.coverage.as_ref().is_some_and(|coverage| self.fitted_region == Some(coverage.region))
    }

    pub(super) fn follows_terrain(&self) -> bool {
        let is_usual = |coverage: &Coverage| {
            coverage.heights == default_heights(&self.ground(), &coverage.region)
        };
        self.has_default_heights && self.coverage.as_ref().is_some_and(is_usual)
    }

    /// Adds a file's sites. Those that the model cannot carry to the coverage are switched off.
    pub(super) fn add_sites(&mut self, path: &Path, mut sites: Sites) -> Result<(), FileError> {
        let fault = |invalid| FileError::new(path, invalid);
        Study::check_count(self.emitters.len() + sites.emitters.len()).map_err(fault)?;
        self.warnings.append(&mut sites.warnings);
        self.warn_if_misplaced(path, &Vec::from_iter(sites.emitters.iter().map(|(.., at)| *at)));
        let (ground, models) = (self.ground(), self.inputs.registries.models.clone());
        self.named_files.push(paths::anchored(path));
        if self.coverage.is_none() || self.follows_radios() {
            let heights = self
                .coverage
                .as_ref()
                .filter(|_| !self.has_default_heights)
                .map(|coverage| coverage.heights);
            let all = [&self.emitters[..], &sites.emitters].concat();
            let coverage = self.coverage.get_or_insert_with(|| {
                let mut coverage = Coverage::new(Region::EARTH);
                let (environment, variability) = sites.conditions.unwrap_or_default();
                coverage.environment = environment;
                coverage.variability = variability;
                coverage
            });
            fit_to_ground(coverage, &ground, &all);
            let reaches = |radio: &Transmitter| models.check(&radio.1, radio.2, coverage).is_ok();
            if !all.iter().all(reaches) {
                let is_near = |radio: &&Transmitter| distance_m(radio.2, all[0].2) < FAR_M;
                fit_to_ground(
                    coverage,
                    &ground,
                    &Vec::from_iter(all.iter().filter(is_near).cloned()),
                );
            }
            coverage.heights = heights.unwrap_or(coverage.heights);
            self.fitted_region = Some(coverage.region);
            self.has_default_heights = heights.is_none();
        }
        self.emitters.append(&mut sites.emitters);
        let Some(coverage) = &self.coverage else { return Ok(()) };
        coverage.validate().map_err(fault)?;
        if sites
            .conditions
            .is_some_and(|given| given != (coverage.environment, coverage.variability))
        {
            let cause =
                "its ground, climate and percentages differ from the scene's, which are kept";
            self.warnings.push(FileError::new(path, cause).to_string());
        }
        let stranded = self.emitters.iter_mut().filter_map(|(name, emitter, position)| {
            let cause = models.check(emitter, *position, coverage).err()?;
            emitter.enabled = false;
            Some(format!("{name} is switched off: its {cause}"))
        });
        let stranded = Vec::from_iter(stranded);
        self.warnings.extend(stranded.first().map(|first| match stranded.len() {
            1 => first.clone(),
            count => format!("{first} So are {} more.", count - 1),
        }));
        Ok(())
    }

    /// Gives the coverage a preset's receiver, and its band unless that would silence one of the
    /// emitters from `listed_from` on, which the preset was chosen for.
    pub(super) fn listen_like(&mut self, preset: &RadioPreset, listed_from: usize) {
        let Some(coverage) = &mut self.coverage else { return };
        coverage.receiver = preset.receiver;
        let mut listed = self.emitters[listed_from..].iter().map(|(_, emitter, _)| emitter);
        if listed.all(|emitter| !emitter.enabled || preset.band.contains(emitter.frequency_mhz)) {
            coverage.band = preset.band;
        }
    }

    /// Hands the coverage that was made for a list of sites over to the open scene.
    pub(super) fn join_open_coverage(&mut self, world: &mut World) {
        let Some(mut wanted) = self.coverage.take() else { return };
        if self.terrain.is_empty() {
            fit_to_ground(&mut wanted, world.resource::<Ground>(), &self.emitters);
        }
        let conditions = |coverage: &Coverage| (coverage.environment, coverage.variability);
        let differs = world
            .query::<&Coverage>()
            .iter(world)
            .any(|open| conditions(open) != conditions(&wanted));
        let is_first = world.query::<&Emitter>().iter(world).next().is_none();
        if is_first && wanted.receiver != default() {
            for mut coverage in world.query::<&mut Coverage>().iter_mut(world) {
                coverage.receiver = wanted.receiver;
                coverage.band = wanted.band;
            }
        }
        if differs && conditions(&wanted) != default() {
            let warning = "The sites' own ground, climate and percentages differ from the scene's, which are kept";
            world.resource_mut::<OpenScene>().warnings.push(warning.to_owned());
        }
        cover(world, wanted);
    }
}

/// Around the emitters that are on, or around all if none is; within the land if they all stand on it.
pub fn default_region(ground: &Mosaic, transmitters: &[Transmitter]) -> Option<Region> {
    let is_any_on = transmitters.iter().any(|radio| radio.1.enabled);
    let counted = transmitters.iter().filter(|radio| radio.1.enabled || !is_any_on);
    let sites = counted.map(|(.., at)| Region::point(at.lat, at.lon));
    let Some(sites) = sites.reduce(|all, site| all.union(&site)) else {
        return ground.land_region();
    };
    let reach = sites.grown(DEFAULT_REACH_M);
    let on_land = ground.land_region().filter(|land| land.encloses(&sites)).and_then(|land| {
        // Land that goes round the earth meets a reach across its seam at both of its ends.
        let shared = land.intersection(&reach)?;
        if shared.lon_span() > reach.lon_span() + 1.0 {
            reach.intersection(&land)
        } else {
            Some(shared)
        }
    });
    Some(on_land.unwrap_or(reach))
}

/// From the lowest ground to a kilometre over the highest, in round figures, and 3000 m at least.
pub fn default_heights(ground: &Mosaic, region: &Region) -> Heights {
    const STEPS: u32 = 200;
    let ground = ground.within_as_it_waits(region);
    let share = |step: u32| f64::from(step) / f64::from(STEPS);
    let places = (0..=STEPS).flat_map(|y| (0..=STEPS).map(move |x| region.at(share(x), share(y))));
    let heights_m = Vec::from_iter(places.filter_map(|(lat, lon)| ground.height_m(lat, lon)));
    let lowest_m = heights_m.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let highest_m = heights_m.iter().copied().fold(0.0, f64::max);
    let bottom_m = ((lowest_m / 100.0).floor() * 100.0).max(-1000.0);
    Heights::new(
        bottom_m,
        ((highest_m / 500.0).ceil() * 500.0 + 1000.0).max(3000.0),
        Above::SeaLevel,
    )
}
