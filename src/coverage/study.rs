use std::convert::Infallible;
use std::sync::{Arc, OnceLock};

use bevy::log::info_span;

use super::engine::brick::Brick;
use super::engine::cells;
use super::engine::column::BrickGround;
use super::engine::cpu::{BrickValues, CpuEngine, as_drawn, as_they_are};
use super::engine::source::{EmitterId, PathBasis, PlacedEmitter, Source};
use super::engine::sum::SumPlan;
use super::engine::surface::{Surface, extent_of_sources};
use super::gaps::BareColumns;
use super::models::Model;
use super::{Coverage, Emitter, PropagationModel, PropagationModels, Served};
use crate::field::{Grid, Lattice, Mosaic};
use crate::geo::{Above, GeoPosition};
use crate::invalid::{Invalid, Within};

/// A coverage, its emitters and the terrain under them, checked and ready to compute.
#[derive(Clone)]
pub struct Study {
    pub(crate) coverage: Coverage,
    pub(crate) model: Model,
    pub(crate) basis: PathBasis,
    /// The first link of a cell that the model failed on.
    pub(crate) failure: Arc<OnceLock<Invalid>>,
    /// The cells that have links.
    pub(crate) lattice: Lattice,
    /// The cells that have values.
    pub(crate) shown: Lattice,
    pub(crate) surface: Arc<Surface>,
    pub(crate) sources: Vec<Source>,
    pub(crate) sum_plan: SumPlan,
    /// Found once, and handed on to a later study of the same cells and ground.
    pub(crate) bare_columns: OnceLock<BareColumns>,
}

/// A study's result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Computed {
    /// The view's values. A cell has none if its centre is below ground, or if no emitter counts.
    pub grid: Grid,
    /// How much of it reaches the threshold.
    pub served: Served,
}

impl Study {
    /// The most emitters that a study may have.
    pub const MAX_EMITTERS: usize = 10_000;

    /// With one of Tropo's own models. Where the ground has no elevation it counts as sea level:
    /// see [`Self::terrain_gaps`].
    pub fn new(
        coverage: &Coverage,
        ground: &Mosaic,
        emitters: impl IntoIterator<Item = (Emitter, GeoPosition)>,
    ) -> Result<Self, Invalid> {
        Self::with_models(&PropagationModels::default(), coverage, ground, emitters)
    }

    /// The same, with the one of these models that the coverage names.
    pub fn with_models(
        models: &PropagationModels,
        coverage: &Coverage,
        ground: &Mosaic,
        emitters: impl IntoIterator<Item = (Emitter, GeoPosition)>,
    ) -> Result<Self, Invalid> {
        let model = models.resolve(&coverage.model)?;
        coverage.validate()?;
        let emitters =
            Vec::from_iter((0..).zip(emitters).map(|(id, (emitter, position))| PlacedEmitter {
                id,
                emitter,
                position,
            }));
        for PlacedEmitter { id, emitter, position } in &emitters {
            Source::check(emitter, *position, coverage, &model).within(id).within("emitters")?;
        }
        let extent = extent_of_sources(coverage, &model, &emitters);
        // With no emitters it serves only for links, which need no copy of the terrain.
        let surface = match emitters.is_empty() {
            true => Surface::for_few_paths(ground, &coverage.region, extent),
            false => Surface::new(ground, &coverage.region, extent)?,
        };
        Self::on_surface(coverage, model, Arc::new(surface), &emitters)
    }

    pub(crate) fn check_count(emitters: usize) -> Result<(), Invalid> {
        if emitters > Self::MAX_EMITTERS {
            let cause =
                format!("number {emitters}, but at most {} are allowed", Self::MAX_EMITTERS);
            return Err(Invalid::new("emitters", cause));
        }
        Ok(())
    }

    /// From parts that have been checked, on a surface that holds all their paths.
    pub(crate) fn on_surface(
        coverage: &Coverage,
        model: Model,
        surface: Arc<Surface>,
        emitters: &[PlacedEmitter],
    ) -> Result<Self, Invalid> {
        Self::check_count(emitters.len())?;
        let awake = emitters.iter().enumerate().filter(|(_, placed)| {
            !Source::is_dormant(&placed.emitter, placed.position, coverage, &model)
        });
        let sources = awake.map(|(index, placed)| {
            Source::new(index, placed, coverage, &model, |lat, lon| surface.height_m(lat, lon))
        });
        let mut sources: Vec<Source> = sources.collect::<Result<_, _>>()?;
        if emitters.iter().any(|placed| placed.emitter.solo) {
            for source in &mut sources {
                source.is_wanted &= emitters[source.index].emitter.solo;
            }
        }
        assign_channels(&mut sources, coverage.receiver.bandwidth_khz);
        let [lattice, shown] = cells::lattices(coverage, &surface)?;
        Ok(Self {
            coverage: coverage.clone(),
            basis: PathBasis::new(coverage, surface.ground(), &model),
            model,
            failure: Arc::default(),
            lattice,
            shown,
            sum_plan: SumPlan::new(coverage, &sources),
            sources,
            surface,
            bare_columns: OnceLock::new(),
        })
    }

    /// The study that the first release made of the same scene; `None` if it made none.
    pub(crate) fn as_first_released(&self) -> Option<Self> {
        let surface = self.surface.as_first_released(&self.coverage.region)?;
        let [lattice, shown] = cells::lattices(&self.coverage, &surface).ok()?;
        let sources = Vec::from_iter(self.sources.iter().map(|source| {
            source.on_ground(&self.coverage, surface.height_m(source.site.lat, source.site.lon))
        }));
        let (surface, bare_columns) = (Arc::new(surface), OnceLock::new());
        Some(Self { lattice, shown, surface, sources, bare_columns, ..self.clone() })
    }

    /// What it was made from.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The model that predicts its losses.
    pub fn model(&self) -> &dyn PropagationModel {
        &*self.model
    }

    /// Why the model could not compute some cell, if that has happened. No cell has a value then.
    /// Tropo's own models never fail here.
    pub fn model_failure(&self) -> Option<&Invalid> {
        self.failure.get()
    }

    /// The cells of its result.
    #[expect(clippy::misnamed_getters, reason = "users see only the cells that have values")]
    pub fn lattice(&self) -> &Lattice {
        &self.shown
    }

    /// The number of links that the result is made of: the emitters that it needs times cells above ground.
    pub fn link_count(&self) -> u64 {
        let levels = self.lattice.levels().count();
        if self.lattice.levels().above() == Above::Ground {
            return self.lattice.cell_count() as u64 * self.sum_plan.terms.len() as u64;
        }
        let first_levels =
            Brick::all(&self.lattice).flat_map(|brick| BrickGround::new(self, &brick).first_levels);
        let cells: usize = first_levels.map(|first| levels - first as usize).sum();
        cells as u64 * self.sum_plan.terms.len() as u64
    }

    /// As [`Self::compute`], with a [model's failure](Self::model_failure) as an error.
    pub fn try_compute(&self, progress: impl FnMut(f64)) -> Result<Computed, Invalid> {
        let computed = self.compute(progress);
        self.model_failure().cloned().map_or(Ok(computed), Err)
    }

    /// Computes every cell, on all of rayon's threads. With a model of your own, prefer [`Self::try_compute`].
    pub fn compute(&self, mut progress: impl FnMut(f64)) -> Computed {
        let _span = info_span!("coverage", model = self.model.name()).entered();
        let (mut engine, count) = (CpuEngine::default(), Brick::all(&self.lattice).count());
        let Ok(computed) = self.assemble(|brick| {
            let mut progress = |share: f64| progress((brick.index as f64 + share) / count as f64);
            Ok::<_, Infallible>(self.compute_brick(&mut engine, brick, &mut progress))
        });
        computed
    }

    /// Computes a brick again, and leaves out the cells that are not drawn.
    pub(crate) fn compute_brick_as_drawn(&self, engine: &mut CpuEngine, brick: &Brick) -> Vec<f32> {
        let drawn = engine.stream(self, (brick, 1), &as_drawn, &|| false, &mut |_| ());
        drawn.expect("it is never cancelled").values
    }

    pub(crate) fn compute_brick(
        &self,
        engine: &mut CpuEngine,
        brick: &Brick,
        progress: &mut dyn FnMut(f64),
    ) -> BrickValues {
        let mut progress =
            |layers: usize| progress(layers as f64 / self.sum_plan.terms.len() as f64);
        engine
            .stream(self, (brick, 1), &as_they_are, &|| false, &mut progress)
            .expect("it is never cancelled")
    }

    pub(crate) fn assemble<E>(
        &self,
        mut values_of: impl FnMut(&Brick) -> Result<BrickValues, E>,
    ) -> Result<Computed, E> {
        let (mut values, mut parts) = (vec![0.0; self.shown.cell_count()], Vec::new());
        for brick in Brick::all(&self.lattice) {
            let brick_values = values_of(&brick)?;
            brick.paste(&brick_values.values, &self.shown, &mut values);
            parts.push(brick_values.served);
        }
        if self.model_failure().is_some() {
            values.fill(f32::NAN);
            parts.clear();
        }
        Ok(Computed { grid: self.grid(values), served: parts.into_iter().sum() })
    }

    pub(crate) fn grid(&self, values: Vec<f32>) -> Grid {
        let [name, _, units] = self.coverage.view.names();
        Grid::new(name, units, self.shown.clone(), values).expect("there is a value for each cell")
    }

    /// The values in a few hundred columns spread over the region: enough to choose colours by.
    pub(crate) fn sample(&self) -> Vec<f32> {
        let sparse = |lattice: &Lattice| {
            let [width, length, _] = lattice.size();
            Lattice::new(
                lattice.region(),
                [width.min(24), length.min(24)],
                lattice.levels().clone(),
            )
            .ok()
        };
        let Some((lattice, shown)) = sparse(&self.lattice).zip(sparse(&self.shown)) else {
            return Vec::new();
        };
        Self { lattice, shown, ..self.clone() }.compute(|_| ()).grid.values().to_vec()
    }

    /// The step of a path whose ends share no inset of finer terrain.
    pub(crate) fn profile_step_m(&self) -> f64 {
        self.surface.base_step_m(self.coverage.profile_step_m)
    }

    /// About as many intervals as the longest of a source's profiles has.
    pub(crate) fn most_intervals(&self, source: &Source) -> f64 {
        let site = GeoPosition::above_ground(source.site.lat, source.site.lon, 0.0);
        let farthest_m = self.coverage.farthest_m(site);
        self.surface.most_intervals(&source.site, farthest_m, self.coverage.profile_step_m)
    }

    pub(crate) fn levels_m(&self) -> Vec<f32> {
        self.lattice.levels().centers_m().iter().map(|center_m| *center_m as f32).collect()
    }

    /// The emitters that are switched on and in the band.
    pub(crate) fn counting(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(|source| source.counts)
    }

    pub(crate) fn source(&self, id: EmitterId) -> Option<&Source> {
        self.sources.iter().find(|source| source.id == id)
    }
}

/// A channel takes in every carrier less than a bandwidth above its lowest.
fn assign_channels(sources: &mut [Source], bandwidth_khz: f64) {
    let mut rising: Vec<&mut Source> = sources.iter_mut().filter(|source| source.counts).collect();
    rising.sort_by(|a, b| a.link.frequency_mhz.total_cmp(&b.link.frequency_mhz));
    let (mut channel, mut lowest_mhz) = (0, f64::MIN);
    for source in rising {
        // Neighbouring channels are exactly a bandwidth apart, give or take rounding.
        if 1000.0 * (source.link.frequency_mhz - lowest_mhz) > 0.999 * bandwidth_khz {
            channel += 1;
            lowest_mhz = source.link.frequency_mhz;
        }
        source.channel = channel;
    }
}
