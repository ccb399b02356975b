//! Two neighbouring steps of a series, read and encoded for a texture that blends between them.

use std::sync::Arc;

use bevy::prelude::*;

use super::VolumeStyle;
use super::feed::Patch;
use super::proxy::{Encoding, FittedRange, Floor, TextureFeed, VolumeProxy};
use crate::FileError;
use crate::color::{Scale, TransferFunction};
use crate::field::{Grid, GridSeries, Layers, Mosaic};
use crate::geo::{Above, GeoPosition};
use crate::loading::{LoadedStep, StepRequest};

/// Its step is the first of the two.
pub type PairRequest = StepRequest<GridSeries, TextureSettings>;

/// What a texture's encoding depends on, besides its series.
#[derive(Clone, PartialEq)]
pub struct TextureSettings {
    /// `None` until the entity has a transfer function.
    pub scale: Option<Scale>,
    range: Option<(f32, f32)>,
    /// A logarithmic encoding must reach below every isosurface.
    least_surface: Option<f32>,
    /// Empty unless the levels stand on it.
    ground: Mosaic,
}

/// A step and the next, ready for the texture.
pub struct Pair {
    /// The series as it stands on the ground.
    on_ground: GridSeries,
    pub proxy: VolumeProxy,
    /// By their steps.
    grids: Vec<(usize, Grid)>,
    rims: Vec<Arc<[GeoPosition]>>,
    /// Until it is shown.
    pub patch: Option<Patch>,
    pub suggested_transfer: Option<TransferFunction>,
}

impl TextureSettings {
    pub fn new(
        series: &GridSeries,
        transfer: Option<&TransferFunction>,
        style: &VolumeStyle,
        ground: &Mosaic,
    ) -> Self {
        let scale = transfer.map(|colors| colors.scale);
        let surfaces =
            style.isosurfaces.iter().map(|surface| surface.value).filter(|value| *value > 0.0);
        let is_level = matches!(series.layers(), Layers::Fixed { levels, .. } if levels.above() == Above::SeaLevel);
        Self {
            scale,
            range: transfer
                .and_then(|colors| colors.range.filter(|range| colors.scale.can_span(*range))),
            // Rounded to decades, so that dragging an isosurface rarely re-encodes the texture.
            least_surface: surfaces
                .reduce(f32::min)
                .filter(|_| scale == Some(Scale::Logarithmic))
                .map(|least| 10f32.powf((0.5 * least).log10().floor())),
            ground: if is_level { Mosaic::default() } else { ground.clone() },
        }
    }

    fn proxy(
        &self,
        series: &GridSeries,
        transfer: &TransferFunction,
    ) -> Result<VolumeProxy, FileError> {
        let scale = transfer.scale;
        let (survey, drawing) = (series.survey()?, series.drawing()?);
        let fit = survey.spread.range(scale).or(self.range).map(|range| FittedRange {
            spread: survey.spread.clone(),
            range,
            optical_depth: survey.optical_depth(transfer, self.range.unwrap_or(range)),
        });
        let Some((low, high)) = self.range.or(fit.as_ref().map(|fit| fit.range)) else {
            let has_values = survey.spread.range(Scale::Linear).is_some();
            return Err(series.fault(if has_values {
                "has no value above 0 for a logarithmic scale"
            } else {
                "has no values: all are missing"
            }));
        };
        let encoding =
            Encoding::spanning(scale, (low.min(self.least_surface.unwrap_or(low)), high));
        let floor = match &drawing.floor_m {
            Some(heights_m) => Floor::of_columns(&drawing.lattice, heights_m),
            None => Floor::of_terrain(&drawing.lattice, &self.ground),
        };
        let steps = series.timeline().count().min(2);
        let feed = TextureFeed::new(
            series.name(),
            series.units(),
            &drawing.lattice,
            encoding,
            floor,
            steps,
        );
        Ok(VolumeProxy::new(Arc::new(feed), fit))
    }
}

/// A coverage that was exported is drawn as it was when live.
pub(crate) fn suggested_transfer(series: &GridSeries) -> Result<TransferFunction, FileError> {
    if series.units() != "dBm" {
        return Ok(series.survey()?.transfer());
    }
    let range = crate::coverage::color_range_dbm(series.survey()?.spread.values());
    Ok(TransferFunction { range, ..TransferFunction::radio_shadows() })
}

impl Pair {
    pub fn proxy_at(&self, blend: f32) -> VolumeProxy {
        let rim = self.rims[usize::from(blend >= 0.5).min(self.rims.len() - 1)].clone();
        VolumeProxy { blend, rim, ..self.proxy.clone() }
    }
}

/// The loading of a pair, with what it can reuse of the shown one.
pub struct PairJob {
    transfer: Option<TransferFunction>,
    on_ground: GridSeries,
    /// With it, the texture is kept too.
    proxy: Option<VolumeProxy>,
    grids: Vec<(usize, Grid)>,
}

impl PairJob {
    pub fn new(
        request: &PairRequest,
        shown: Option<&LoadedStep<GridSeries, TextureSettings, Pair>>,
        transfer: Option<&TransferFunction>,
    ) -> Self {
        let ground = &request.settings.ground;
        let on_ground = match shown.filter(|shown| shown.request.settings.ground == *ground) {
            Some(shown) => shown.data.on_ground.clone(),
            None => request.series.on_terrain(ground),
        };
        let same_grids = shown.filter(|shown| shown.data.on_ground == on_ground);
        let same_texture = shown.filter(|shown| shown.request.settings == request.settings);
        Self {
            transfer: transfer.cloned(),
            proxy: same_texture.map(|shown| shown.data.proxy.clone()),
            grids: same_grids.map(|shown| shown.data.grids.clone()).unwrap_or_default(),
            on_ground,
        }
    }

    pub fn run(self, request: &mut PairRequest) -> Result<Pair, FileError> {
        let StepRequest { series, step: first, settings } = request;
        let _span = info_span!("load_volume_step", field = series.name(), step = *first).entered();
        let is_suggested = self.transfer.is_none();
        let transfer = self.transfer.map_or_else(|| suggested_transfer(series), Ok)?;
        if is_suggested {
            settings.scale = Some(transfer.scale);
            settings.range = transfer.range;
        }
        let proxy = self.proxy.map_or_else(|| settings.proxy(&self.on_ground, &transfer), Ok)?;
        let grid = |step: usize| {
            let cached = self.grids.iter().find(|(cached_step, _)| *cached_step == step).cloned();
            cached.map_or_else(|| self.on_ground.grid(step).map(|grid| (step, grid)), Ok)
        };
        let grids = (*first..*first + proxy.feed.steps).map(grid).collect::<Result<Vec<_>, _>>()?;
        let [width, length, _] = proxy.lattice().size();
        let values = Vec::from_iter(grids.iter().map(|(_, grid)| grid.values()));
        let patch = Some(Patch::whole([width, length], proxy.feed.encoding.texels(&values)));
        let rims = grids.iter().map(|(step, _)| Ok(series.footprint(*step)?.rim().into()));
        let rims = rims.collect::<Result<_, FileError>>()?;
        let suggested_transfer = is_suggested.then_some(transfer);
        Ok(Pair { on_ground: self.on_ground, proxy, grids, rims, patch, suggested_transfer })
    }
}
