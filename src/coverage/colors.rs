//! The colours that suit each view.

use super::{Coverage, Form, Quantity};
use crate::color::{Scale, TransferFunction};

/// Servers have this many colours, which then repeat.
pub const SERVER_COLORS: usize = 20;

impl Coverage {
    /// How its view is drawn unless another function is given.
    pub(crate) fn usual_transfer(&self) -> TransferFunction {
        let is_map = self.is_map();
        let transfer = match (self.view.quantity, self.view.form) {
            (_, Form::LowestHeight) => TransferFunction::radio_heights(),
            (Quantity::BestServer, _) => TransferFunction::radio_servers(),
            (Quantity::LineOfSight, _) if !is_map => TransferFunction::radio_sight(),
            (Quantity::Sinr, _) if is_map => TransferFunction::radio_interference(),
            _ if is_map => TransferFunction::radio_map(),
            (Quantity::Sinr | Quantity::Margin, _) => TransferFunction::radio_holes(),
            _ => TransferFunction::radio_shadows(),
        };
        TransferFunction { scale: self.scale(), ..transfer }
    }

    /// Whether it has one value for each column, and not a volume of them.
    pub fn is_map(&self) -> bool {
        self.view.form != Form::Volume || self.cells.up == 1
    }

    /// Whether it is drawn only where there is a signal, so that what is left below the threshold is interference.
    pub(crate) fn shows_interference(&self) -> bool {
        self.view.quantity == Quantity::Sinr
            && self.is_map()
            && self.view.form != Form::LowestHeight
    }

    pub(crate) fn scale(&self) -> Scale {
        let spans_decades =
            self.view.form == Form::LowestHeight || self.view.quantity == Quantity::PowerDensity;
        if spans_decades { Scale::Logarithmic } else { Scale::Linear }
    }

    /// The range over which the default function suits these values.
    pub(crate) fn color_range(&self, values: &[f32]) -> (f32, f32) {
        // Decades are fitted as tens of decibels.
        let is_log = self.scale() == Scale::Logarithmic;
        let to_db = |value: f32| if is_log { 10.0 * value.log10() } else { value };
        let from_db = |db: f32| if is_log { 10f32.powf(db / 10.0) } else { db };
        let threshold = self.threshold() as f32;
        let least_db = to_db(threshold);
        let sorted_db = sorted(values.iter().map(|value| to_db(*value)), values.len());
        let high_db = share_of(&sorted_db, 0.99).unwrap_or(least_db);
        match (self.view.quantity, self.view.form) {
            (_, Form::LowestHeight) => (2.0, (self.ceiling_m() as f32).max(10.0)),
            (Quantity::BestServer, _) => (0.5, SERVER_COLORS as f32 + 0.5),
            (Quantity::LineOfSight, _) => {
                let lowest = if self.is_map() { threshold - 0.5 } else { 0.0 };
                (lowest, high_db.max(threshold + 1.0))
            }
            _ if self.is_map() => {
                (threshold, from_db(least_db + 10.0 * (0.1 * (high_db - least_db)).ceil().max(3.0)))
            }
            (Quantity::Sinr | Quantity::Margin, _) => (threshold - 30.0, threshold + 30.0),
            _ => {
                let (low, high) = shadow_range(&sorted_db).unwrap_or((least_db, least_db + 60.0));
                (from_db(low), from_db(high))
            }
        }
    }

    /// The value as the colours take it.
    pub(crate) fn colored_value(&self, value: f32) -> f32 {
        if self.view.names_servers() { (value - 1.0) % SERVER_COLORS as f32 + 1.0 } else { value }
    }
}

/// The range over which [`TransferFunction::radio_shadows`] suits these totals: it puts the level
/// of the open air where that function is clear.
pub fn color_range_dbm(totals_dbm: &[f32]) -> Option<(f32, f32)> {
    shadow_range(&sorted(totals_dbm.iter().copied(), totals_dbm.len()))
}

fn sorted(values: impl Iterator<Item = f32>, count: usize) -> Vec<f32> {
    let mut sorted =
        Vec::from_iter(values.step_by((count / 100_000) | 1).filter(|value| value.is_finite()));
    sorted.sort_unstable_by(f32::total_cmp);
    sorted
}

fn share_of(sorted: &[f32], share: f32) -> Option<f32> {
    sorted.get((share * sorted.len() as f32) as usize).copied()
}

fn shadow_range(sorted_db: &[f32]) -> Option<(f32, f32)> {
    let at = |share: f32| share_of(sorted_db, share);
    // With few emitters, most of the volume may be in shadow.
    let open_air_db = at(0.6)?.max(at(0.97)? - 10.0);
    let unit_db = ((open_air_db - at(0.01)?) / 2.0).clamp(14.0, 20.0);
    Some(((open_air_db - 2.0 * unit_db).round(), (open_air_db + unit_db).round()))
}
