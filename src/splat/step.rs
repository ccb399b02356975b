//! One time step of a series as a coloured tree.

use std::sync::Arc;
use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;

use super::SplatDetail;
use crate::FileError;
use crate::color::{Legend, TransferFunction};
use crate::field::SampleSeries;
use crate::loading::{LoadedStep, StepRequest};
use crate::radar::RadarView;
use crate::splat_tree::{Look, SplatTree};

/// What a radar's colour tables are made for.
const RADAR_EXTINCTION_PER_KM: f32 = 1.0;

pub type TreeRequest = StepRequest<SampleSeries, TreeSettings>;

/// What a coloured tree depends on, besides its series and step.
#[derive(Clone, PartialEq)]
pub struct TreeSettings {
    view: RadarView,
    budget_bytes: usize,
    /// `None` until the entity has a transfer function.
    colors: Option<TransferFunction>,
}

impl TreeSettings {
    pub fn new(
        view: &RadarView,
        detail: &SplatDetail,
        transfer: Option<&TransferFunction>,
    ) -> Self {
        Self {
            view: RadarView {
                range_rings: false,
                ..view.validate().map_or_else(|_| default(), |()| *view)
            },
            budget_bytes: detail.tree_budget_bytes.try_into().unwrap_or(usize::MAX),
            colors: transfer.map(without_extinction),
        }
    }
}

/// The extinction is a uniform, so changing it colours nothing anew.
fn without_extinction(transfer: &TransferFunction) -> TransferFunction {
    TransferFunction { extinction_per_km: None, ..transfer.clone() }
}

pub struct ColoredTree {
    pub look: Arc<Look>,
    pub legend: Legend,
    pub suggested_transfer: Option<TransferFunction>,
    /// `None` if the tree was only coloured anew.
    pub build_time: Option<Duration>,
}

/// The loading of a step, with what it can reuse of the shown one.
pub struct TreeJob {
    tree: Option<Arc<SplatTree>>,
    /// It is the same at every step.
    legend: Option<Legend>,
}

impl TreeJob {
    pub fn new(
        request: &TreeRequest,
        shown: Option<&LoadedStep<SampleSeries, TreeSettings, ColoredTree>>,
    ) -> Self {
        let same_tree = shown.filter(|shown| {
            shown.request.step == request.step
                && shown.request.settings.view == request.settings.view
                && shown.request.settings.budget_bytes == request.settings.budget_bytes
        });
        Self {
            tree: same_tree.map(|shown| shown.data.look.tree().clone()),
            legend: shown.map(|shown| shown.data.legend.clone()),
        }
    }

    pub fn run(self, request: &mut TreeRequest) -> Result<ColoredTree, FileError> {
        let StepRequest { series, step, settings } = request;
        let _span = info_span!("load_splat_step", field = series.name(), step = *step).entered();
        let mut build_time = None;
        let tree = match self.tree {
            Some(tree) => tree,
            None => {
                let _span = info_span!("build_splat_tree").entered();
                let start = Instant::now();
                let tree =
                    SplatTree::for_drawing(series, *step, &settings.view, settings.budget_bytes)?;
                build_time = Some(start.elapsed());
                Arc::new(tree)
            }
        };
        let mut suggested_transfer = None;
        let colors = settings.colors.get_or_insert_with(|| {
            without_extinction(suggested_transfer.insert(series.suggested_transfer()))
        });
        let kept_legend = self.legend.filter(|legend| legend.scale == colors.scale);
        let mut legend = kept_legend.unwrap_or_else(|| legend_of(series, colors));
        let look = Arc::new(Look::new(tree, colors, legend.range(colors).unwrap_or((1.0, 2.0))));
        legend.fitted_extinction_per_km.get_or_insert(
            series.network().map_or(look.suited_extinction_per_km(), |_| RADAR_EXTINCTION_PER_KM),
        );
        Ok(ColoredTree { look, legend, suggested_transfer, build_time })
    }
}

fn legend_of(series: &SampleSeries, transfer: &TransferFunction) -> Legend {
    let spread = series.spread();
    let customary_range = TransferFunction::for_radar(series.name())
        .and_then(|customary| customary.range)
        .filter(|range| transfer.scale.can_span(*range));
    Legend {
        name: series.name().to_owned(),
        units: series.units().to_owned(),
        fitted_range: customary_range.or(spread.range(transfer.scale)),
        spread,
        scale: transfer.scale,
        ..default()
    }
}
