//! From components to a study. This reads terrain and may take a while, so it runs in a task.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bevy::prelude::*;

use super::sites::{Emitters, NamedEmitter};
use crate::color::{Scale, Spread, TransferFunction};
use crate::coverage::colors::SERVER_COLORS;
use crate::coverage::engine::source::Source;
use crate::coverage::engine::surface::{Surface, extent_of_sources};
use crate::coverage::{Coverage, Form, PropagationModels, Study, TerrainGaps};
use crate::field::Mosaic;
use crate::invalid::Invalid;
use crate::volume::proxy::{Encoding, FittedRange, Floor, TextureFeed};

pub struct Inputs {
    pub coverage: Coverage,
    pub ground: Mosaic,
    pub emitters: Emitters,
    pub models: PropagationModels,
    pub previous: Option<Arc<Study>>,
    pub transfer: TransferFunction,
    pub wants_fit: bool,
}

pub struct Prepared {
    pub study: Arc<Study>,
    /// Why some emitters were left out.
    pub problems: Vec<String>,
    pub gaps: Option<TerrainGaps>,
    pub cautions: Vec<String>,
    /// For a new texture, if the cells, the ground or the quantity have changed.
    pub feed: Option<Arc<TextureFeed>>,
    pub fit: Option<FittedRange>,
    pub took: Duration,
}

pub fn prepare(inputs: Inputs) -> Result<Prepared, Invalid> {
    let Inputs { coverage, ground, previous, .. } = &inputs;
    let (_span, start) = (info_span!("prepare coverage").entered(), Instant::now());
    let model = inputs.models.resolve(&coverage.model)?;
    coverage.validate()?;
    let (mut emitters, mut names, mut problems) = (Vec::new(), Vec::new(), Vec::new());
    for NamedEmitter { name, placed } in inputs.emitters.iter() {
        match Source::check(&placed.emitter, placed.position, coverage, &model) {
            Ok(()) => {
                emitters.push(placed.clone());
                names.push(name);
            }
            Err(invalid) => problems.push(format!("{name} is left out: {invalid}")),
        }
    }

    let extent = extent_of_sources(coverage, &model, &emitters);
    let same_ground = previous.as_ref().filter(|study| {
        study.surface.ground() == ground && study.coverage.region == coverage.region
    });
    let surface = match same_ground.filter(|study| study.surface.holds(&extent)) {
        Some(study) => study.surface.clone(),
        None => Arc::new(Surface::new(ground, &coverage.region, extent)?),
    };
    let mut study = Study::on_surface(coverage, model, surface, &emitters)?;
    if let Some(before) = same_ground.filter(|before| before.lattice == study.lattice) {
        study.bare_columns.clone_from(&before.bare_columns);
    }

    let (view, lattice) = (coverage.view, &study.shown);
    let needs_feed = same_ground.is_none_or(|before| {
        before.shown != *lattice || before.coverage.view.names() != view.names()
    });
    let feed = needs_feed.then(|| {
        let ([_, title, units], floor) = (view.names(), Floor::of_terrain(lattice, ground));
        Arc::new(TextureFeed::new(title, units, lattice, encoding(coverage), floor, 1))
    });
    let solos = |study: &Study| {
        let is_solo = study.counting().any(|source| !source.is_wanted);
        Vec::from_iter(
            study.counting().filter(|source| is_solo && source.is_wanted).map(|source| source.id),
        )
    };
    let shows_other_values = previous.as_ref().is_none_or(|before| {
        before.model != study.model
            || (before.coverage.view, before.coverage.threshold(), solos(before))
                != (view, coverage.threshold(), solos(&study))
    });
    let fit = (inputs.wants_fit || needs_feed || shows_other_values)
        .then(|| fit(&study, &inputs.transfer))
        .flatten();
    if let Some(failure) = study.model_failure() {
        return Err(failure.clone());
    }
    let cautions = study.cautions(|emitter| names[emitter].clone());
    Ok(Prepared {
        gaps: study.terrain_gaps(),
        cautions,
        study: Arc::new(study),
        problems,
        feed,
        fit,
        took: start.elapsed(),
    })
}

/// Half precision keeps decibels near 0 to 0.01 dB, and those near -150 to 0.06 dB.
fn encoding(coverage: &Coverage) -> Encoding {
    let (scale, is_height) = (coverage.scale(), coverage.view.form == Form::LowestHeight);
    // Logarithmic codes start at 0.
    let (offset, span) = match scale {
        Scale::Logarithmic if is_height => (0.0, 1.0),
        Scale::Logarithmic => (-24.0, 16.0),
        _ => (0.0, 64.0),
    };
    let classes = coverage.view.names_servers().then_some(SERVER_COLORS as f32);
    Encoding { scale, offset, span, classes }
}

/// As opaque as lets the ground show through a typical column of the volume.
fn fit(study: &Study, transfer: &TransferFunction) -> Option<FittedRange> {
    const TYPICAL_COLUMN_DEPTH: f64 = 1.3;
    const GREATEST_DEPTH: f64 = 36.0;
    if study.sum_plan.terms.is_empty() {
        return None;
    }
    let coverage = &study.coverage;
    let sample =
        Vec::from_iter(study.sample().into_iter().map(|value| coverage.colored_value(value)));
    let (spread, range) = (Spread::of(&sample), coverage.color_range(&sample));
    let share = |value: &f32| coverage.scale().share_of(transfer.range.unwrap_or(range), *value);
    let densities = spread.values().iter().map(|value| f64::from(transfer.density(share(value))));
    let mean_density = densities.sum::<f64>() / spread.values().len() as f64;
    Some(FittedRange {
        spread,
        range,
        optical_depth: (TYPICAL_COLUMN_DEPTH / mean_density).min(GREATEST_DEPTH),
    })
}
