//! How path losses are stored, and how a view combines them. Mirrors `shaders/itm/sum.wgsl`.

use std::f64::consts::LOG2_10;

use super::source::{EmitterId, Source};
use crate::coverage::antenna::Aim;
use crate::coverage::view::DBUV_AT_ONE_W_PER_M2;
use crate::coverage::{Coverage, Quantity};

/// A path's gain as a float with no sign and eight bits of fraction, which is good to 0.009 dB. In
/// decibels it would need a power for each link in every sum.
pub type Code = u16;
pub const CODE_SHIFT: u32 = 15;
/// A loss can be negative within a wavelength of the antenna, or at an extreme quantile.
pub const LEAST_LOSS_DB: f32 = -50.0;
/// The gain of that loss, which centres all others in the range of `f32`.
pub const HEADROOM_OCTAVES: f32 = 100.0;
pub const OCTAVES_PER_DB: f32 = (LOG2_10 / 10.0) as f32;
/// Weights count from the next multiple of this over the strongest, so that one edit seldom changes the others'.
const WEIGHT_STEP_DB: f64 = 50.0;

/// One link's code. The vector and GPU kernels do the same across lanes.
pub fn encode(loss_db: f32) -> Code {
    let octaves = ((LEAST_LOSS_DB - loss_db) * OCTAVES_PER_DB).clamp(-225.0, 0.0);
    let bits = (octaves + HEADROOM_OCTAVES).exp2().to_bits();
    ((bits + (1 << (CODE_SHIFT - 1))) >> CODE_SHIFT) as Code
}

#[inline(always)]
pub fn path_gain(code: Code) -> f32 {
    f32::from_bits(u32::from(code) << CODE_SHIFT)
}

/// How the paths to a column leave their emitter, kept so that an antenna can be turned without
/// computing them again: the heading east and north over the distance, the slope towards level 0,
/// and the slope towards the emitter's horizon.
pub type Departure = [f32; 4];

/// One emitter's part in a view. Its power in a cell is its weight times the path's gain.
#[derive(Clone, PartialEq)]
pub struct Term {
    pub id: EmitterId,
    pub weight: f32,
    pub aim: Option<Aim>,
    /// Its number as a server; 0 if it only interferes.
    pub label: u32,
    /// Whether no later term shares its channel.
    pub ends_channel: bool,
}

/// All that turns a brick's losses into its values.
#[derive(Clone, PartialEq)]
pub struct SumPlan {
    pub quantity: Quantity,
    pub terms: Vec<Term>,
    /// What is added to ten times the logarithm of the result.
    pub offset_db: f32,
    /// In the terms' unit: the noise for a ratio to it, and the sensitivity for the best server.
    pub floor: f32,
    pub threshold: f32,
    /// In the terms' unit: where no server is this strong, a map is not drawn. 0 to draw every cell.
    pub least_drawn: f32,
}

impl SumPlan {
    pub fn new(coverage: &Coverage, sources: &[Source]) -> Self {
        let (quantity, receiver) = (coverage.view.quantity, coverage.receiver);
        let interferes = |source: &Source| {
            quantity == Quantity::Sinr
                && source.counts
                && sources.iter().any(|other| other.is_wanted && other.channel == source.channel)
        };
        let mut sources =
            Vec::from_iter(sources.iter().filter(|source| source.is_wanted || interferes(source)));
        if quantity == Quantity::Sinr {
            sources.sort_by_key(|source| source.channel);
        }
        let level_db = |source: &Source| {
            if quantity.is_of_field() { source.field_dbuv } else { source.budget_dbm }
        };
        let strongest_db = sources.iter().copied().map(level_db).reduce(f64::max).unwrap_or(0.0);
        let full_db = (strongest_db / WEIGHT_STEP_DB).ceil() * WEIGHT_STEP_DB;
        let unit_db =
            full_db - f64::from(LEAST_LOSS_DB) - f64::from(HEADROOM_OCTAVES) * 10.0 / LOG2_10;
        let term = |(place, source): (usize, &&Source)| Term {
            id: source.id,
            weight: 10f64.powf(((level_db(source) - full_db) / 10.0).max(-37.0)) as f32,
            aim: source.aim.clone().filter(|_| quantity != Quantity::LineOfSight),
            label: if source.is_wanted { source.index as u32 + 1 } else { 0 },
            ends_channel: sources.get(place + 1).is_none_or(|next| next.channel != source.channel),
        };
        let (offset_db, floor_dbm) = match quantity {
            Quantity::Power | Quantity::FieldStrength | Quantity::LineOfSight => (unit_db, unit_db),
            Quantity::PowerDensity => (unit_db - DBUV_AT_ONE_W_PER_M2, unit_db),
            Quantity::Margin => (unit_db - receiver.sensitivity_dbm, unit_db),
            Quantity::BestServer => (0.0, receiver.sensitivity_dbm),
            Quantity::Sinr => (0.0, receiver.noise_dbm()),
        };
        let in_terms_unit =
            |dbm: f64| 10f64.powf(((dbm - unit_db) / 10.0).clamp(-37.0, 37.0)) as f32;
        let clear_of_noise = in_terms_unit(receiver.noise_dbm() + coverage.threshold());
        Self {
            least_drawn: if coverage.shows_interference() { clear_of_noise } else { 0.0 },
            quantity,
            terms: sources.iter().enumerate().map(term).collect(),
            offset_db: offset_db as f32,
            floor: in_terms_unit(floor_dbm),
            threshold: coverage.threshold() as f32,
        }
    }
}
