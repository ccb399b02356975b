//! A look at a few steps of a series, from which its colours and its view are chosen.

use super::layers::faces_between;
use super::{Grid, GridSeries, Levels};
use crate::FileError;
use crate::color::{Scale, Spread, TransferFunction};
use crate::geo::Region;

/// Steps are looked at until there are this many cells, but between so few and so many steps.
const ENOUGH_CELLS: usize = 16_000_000;
const STEP_COUNTS: std::ops::RangeInclusive<usize> = 3..=12;
const SAMPLED_VALUES: usize = 200_000;
/// A value counts as there to be seen from this share of the range up.
const SEEN_SHARE: f32 = 0.15;

/// What suits a [`GridSeries`] at all of its steps.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    /// Its values, but for columns that hold nothing but zeros.
    pub spread: Spread,
    /// The box around what there is to see.
    pub region: Region,
    /// How high that reaches.
    pub top_m: f64,
    /// A step worth showing first: for a plume, the one at which there is most of it.
    pub step: usize,
    levels: Levels,
    /// Whole columns, one after another.
    columns: Vec<f32>,
}

/// What is kept of one step.
struct Look {
    step: usize,
    column_peaks: Vec<f32>,
    level_peaks: Vec<f32>,
}

impl Survey {
    pub(super) fn of(series: &GridSeries) -> Result<Self, FileError> {
        let lattice = &series.drawing()?.lattice;
        let steps = series.timeline().count();
        let wanted = ENOUGH_CELLS / lattice.cell_count();
        let count = wanted.clamp(*STEP_COUNTS.start(), *STEP_COUNTS.end()).min(steps);
        let chosen = (0..count).map(|look| look * (steps - 1) / (count - 1).max(1));
        let (mut looks, mut columns) = (Vec::new(), Vec::new());
        for step in chosen {
            looks.push(Look::at(&series.grid(step)?, step, SAMPLED_VALUES / count, &mut columns));
        }
        // A short release may fall between the chosen steps.
        for step in (0..steps).step_by(steps.div_ceil(200)).filter(|_| count < steps) {
            if !columns.is_empty() {
                break;
            }
            looks[0] = Look::at(&series.grid(step)?, step, SAMPLED_VALUES, &mut columns);
        }
        let has_zeros = looks.iter().any(|look| look.column_peaks.contains(&0.0));
        let spread = Spread::of(if columns.is_empty() && has_zeros { &[0.0] } else { &columns });
        let levels = lattice.levels().clone();
        let mut survey = Self {
            spread,
            region: lattice.region(),
            top_m: levels.top_m(),
            step: 0,
            levels,
            columns,
        };

        let plume_range = survey.spread.range(Scale::Logarithmic);
        if let Some(range) =
            plume_range.filter(|_| survey.spread.suited_scale() == Scale::Logarithmic)
        {
            survey.close_in(
                &looks,
                lattice.size()[0],
                Scale::Logarithmic.value_at(range, SEEN_SHARE),
            );
        }
        Ok(survey)
    }

    fn close_in(&mut self, looks: &[Look], width: usize, least_seen: f32) {
        let seen = |look: &'_ Look| -> Vec<usize> {
            (0..look.column_peaks.len()).filter(|i| look.column_peaks[*i] >= least_seen).collect()
        };
        let weight = |look: &&Look| {
            let decades =
                seen(look).into_iter().map(|i| (look.column_peaks[i] / least_seen).log10());
            decades.sum::<f32>() as u64
        };
        self.step = looks.iter().rev().max_by_key(weight).map_or(0, |look| look.step);

        let highest = looks
            .iter()
            .filter_map(|look| look.level_peaks.iter().rposition(|peak| *peak >= least_seen));
        if let Some(level) = highest.max() {
            self.top_m = self.levels.height_at(level as f64 + 1.0);
        }
        let length = looks[0].column_peaks.len() / width;
        // Each step counts alike, however little there is of the plume then.
        let (mut across, mut along) = (vec![0.0; width], vec![0.0; length]);
        for look in looks {
            let (columns, total) = (seen(look), weight(&look).max(1) as f32);
            for column in columns {
                let share = (look.column_peaks[column] / least_seen).log10() / total;
                across[column % width] += share;
                along[column / width] += share;
            }
        }
        let wraps = self.region.lon_span() >= 360.0;
        if let Some(([west, east], [south, north])) =
            occupied(&across, wraps).zip(occupied(&along, false))
        {
            let ((south, west), (north, east)) =
                (self.region.at(west, south), self.region.at(east, north));
            let turn = if east > 360.0 { 360.0 } else { 0.0 };
            self.region = Region { south, north, west: west - turn, east: east - turn };
        }
    }

    /// A transfer function that suits the values. Its range and extinction are left to follow them.
    pub fn transfer(&self) -> TransferFunction {
        self.spread.suited_transfer()
    }

    /// The optical depth of the whole thickness at density 1 that makes a usual column of what is
    /// seen dense, but not quite opaque.
    pub(crate) fn optical_depth(&self, transfer: &TransferFunction, range: (f32, f32)) -> f64 {
        const USUAL_COLUMN_DEPTH: f64 = 2.0;
        // Up to the top of what is seen: air that the function leaves thin must stay so.
        const GREATEST_DEPTH: f64 = 60.0;
        let levels = &self.levels;
        let faces_m = faces_between(levels.bottom_m(), levels.centers_m(), levels.top_m());
        let whole_m = levels.top_m() - levels.bottom_m();
        let column_depth = |column: &[f32]| -> f64 {
            let layers = column.iter().zip(faces_m.windows(2)).filter(|(value, _)| !value.is_nan());
            let depths = layers.map(|(value, faces_m)| {
                let share = if whole_m > 0.0 { (faces_m[1] - faces_m[0]) / whole_m } else { 1.0 };
                share * f64::from(transfer.density(transfer.scale.share_of(range, *value)))
            });
            depths.sum()
        };
        let sample = self.columns.chunks(levels.count()).step_by(self.columns.len() / 40_000 + 1);
        // Each column counts by its own depth, so the clear air around a plume does not.
        let (sum, squares) = sample
            .map(column_depth)
            .fold((0.0, 0.0), |(sum, squares), depth| (sum + depth, squares + depth * depth));
        let greatest = GREATEST_DEPTH * (whole_m / (self.top_m - levels.bottom_m())).max(1.0);
        if squares > 0.0 {
            (USUAL_COLUMN_DEPTH * sum / squares).min(greatest)
        } else {
            USUAL_COLUMN_DEPTH
        }
    }
}

impl Look {
    /// Adds about `wanted` values, in whole columns that hold something, to `sample`.
    fn at(grid: &Grid, step: usize, wanted: usize, sample: &mut Vec<f32>) -> Self {
        let [width, length, count] = grid.lattice().size();
        let mut column_peaks = vec![f32::NAN; width * length];
        let mut level_peaks = Vec::new();
        for layer in grid.values().chunks(width * length) {
            let peaks = column_peaks.iter_mut().zip(layer);
            peaks.for_each(|(peak, value)| *peak = peak.max(value.abs()));
            level_peaks.push(layer.iter().copied().fold(f32::NAN, f32::max));
        }
        let filled: Vec<usize> = (0..width * length).filter(|i| column_peaks[*i] > 0.0).collect();
        for column in filled.iter().step_by((filled.len() * count / wanted) | 1) {
            sample.extend(grid.values()[*column..].iter().step_by(width * length));
        }
        Self { step, column_peaks, level_peaks }
    }
}

/// The shares of the way along an axis between which all but the stragglers lie. On a ring, the
/// second may be above 1.
fn occupied(cells: &[f32], is_ring: bool) -> Option<[f64; 2]> {
    const STRAGGLING_SHARE: f32 = 0.01;
    let mut filled: Vec<usize> = (0..cells.len()).collect();
    filled.sort_by(|a, b| cells[*a].total_cmp(&cells[*b]));
    let mut spare = STRAGGLING_SHARE * cells.iter().sum::<f32>();
    filled.retain(|index| {
        spare -= cells[*index];
        spare < 0.0
    });
    filled.sort_unstable();
    let plain = [*filled.first()?, *filled.last()?];
    let the_other_way = filled.windows(2).map(|pair| [pair[1], pair[0] + cells.len()]);
    let choices = [plain].into_iter().chain(the_other_way.filter(|_| is_ring));
    let [first, last] = choices.min_by_key(|[first, last]| last - first)?;
    Some([first, last + 1].map(|edge| edge as f64 / cells.len() as f64))
}
