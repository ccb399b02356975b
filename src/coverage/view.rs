//! What coverage shows of the emitters' signals, and in what shape.

use bevy::prelude::Reflect;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, Within, require};

/// The field in dBµV/m of a wave that carries 1 W/m².
pub(super) const DBUV_AT_ONE_W_PER_M2: f64 = 145.760_3;

/// What a cell's value is. Changing it only combines the kept losses anew.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Quantity {
    /// The total that the receiver takes in, in dBm.
    #[default]
    Power,
    /// The total field, in dBµV/m. No receiver enters into it.
    FieldStrength,
    /// The same as a flow of power, in W/m².
    PowerDensity,
    /// The number of the strongest emitter, from 1. It is missing below the receiver's sensitivity.
    BestServer,
    /// The best ratio of a signal to the rest of its channel and the noise, in dB.
    Sinr,
    /// The strongest signal less the receiver's sensitivity, in dB.
    Margin,
    /// How many emitters are in sight, over the earth as refraction curves it.
    LineOfSight,
}

impl Quantity {
    /// Each of them.
    pub const ALL: &[Self] = &[
        Self::Power,
        Self::FieldStrength,
        Self::PowerDensity,
        Self::BestServer,
        Self::Sinr,
        Self::Margin,
        Self::LineOfSight,
    ];

    /// Its name in files, its name in words, and its units.
    fn names(self) -> [&'static str; 3] {
        match self {
            Self::Power => ["power", "Received power", "dBm"],
            Self::FieldStrength => ["field_strength", "Field strength", "dBµV/m"],
            Self::PowerDensity => ["power_density", "Power density", "W/m²"],
            Self::BestServer => ["best_server", "Best server", ""],
            Self::Sinr => ["sinr", "Signal to interference and noise", "dB"],
            Self::Margin => ["margin", "Margin over sensitivity", "dB"],
            Self::LineOfSight => ["line_of_sight", "In line of sight", "radios"],
        }
    }

    /// Its name in files and on the command line.
    pub fn key(self) -> &'static str {
        self.names()[0]
    }

    /// Its name in words.
    pub fn title(self) -> &'static str {
        self.names()[1]
    }

    /// Its units; empty if it has none.
    pub fn units(self) -> &'static str {
        self.names()[2]
    }

    /// Whether its values are whole numbers.
    pub(crate) fn is_count(self) -> bool {
        matches!(self, Self::BestServer | Self::LineOfSight)
    }

    /// Whether each emitter simply adds to it.
    pub(crate) fn is_sum(self) -> bool {
        !matches!(self, Self::BestServer | Self::Sinr | Self::Margin)
    }

    pub(crate) fn is_of_field(self) -> bool {
        matches!(self, Self::FieldStrength | Self::PowerDensity)
    }
}

/// Where coverage is computed. Changing it computes new losses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Form {
    /// In all the coverage's cells.
    #[default]
    Volume,
    /// Over each of the terrain's own samples, and drawn on the ground.
    Map {
        /// The receiver's height above ground.
        height_m: f64,
    },
    /// As a map of the lowest height above ground that reaches the threshold, of a ladder of round
    /// heights from 2 m to the view's [ceiling](CoverageView::ceiling_m).
    LowestHeight,
}

/// What a [`Coverage`](super::Coverage) shows.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CoverageView {
    /// What each cell's value is.
    pub quantity: Quantity,
    /// Where it is computed.
    pub form: Form,
    /// The least value that counts as covered; `None` for [the default](super::Coverage::threshold).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<f64>,
    /// How far above ground [`Form::LowestHeight`] looks; `None` for as far as the coverage's `top_m`.
    #[serde(skip_serializing_if = "is_default_ceiling")]
    pub ceiling_m: Option<f64>,
    /// The most that a cell of [`Form::Map`] measures along a side; `None` for the terrain's own
    /// cells. It does not change how finely the paths read the terrain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resolution_m: Option<f64>,
}

fn is_default_ceiling(ceiling_m: &Option<f64>) -> bool {
    *ceiling_m == CoverageView::default().ceiling_m
}

impl Default for CoverageView {
    fn default() -> Self {
        Self {
            quantity: Quantity::default(),
            form: Form::default(),
            threshold: None,
            ceiling_m: Some(Self::DRONE_CEILING_M),
            resolution_m: None,
        }
    }
}

impl CoverageView {
    /// As high as most countries let a drone fly.
    pub const DRONE_CEILING_M: f64 = 120.0;

    /// The name in files, the name in words and the units of the values that come out.
    pub(crate) fn names(&self) -> [&'static str; 3] {
        match self.form {
            Form::LowestHeight => ["lowest_height", "Lowest covered height above ground", "m"],
            _ => self.quantity.names(),
        }
    }

    /// Whether the values that come out are the numbers of emitters.
    pub fn names_servers(&self) -> bool {
        self.quantity == Quantity::BestServer && self.form != Form::LowestHeight
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        if let Form::Map { height_m } = self.form {
            require("height_m", height_m, 0.0..=100_000.0).within("form")?;
        }
        if let Some(ceiling_m) = self.ceiling_m {
            require("ceiling_m", ceiling_m, 2.0..=100_000.0)?;
        }
        match (self.threshold, self.quantity) {
            (None, _) => Ok(()),
            (Some(_), Quantity::BestServer) => Err(Invalid::new(
                "threshold",
                "does not apply to the best server: set the receiver's sensitivity",
            )),
            (Some(least), Quantity::PowerDensity)
                if least > 0.0 && least < 1e-30 || least <= 0.0 =>
            {
                Err(Invalid::new(
                    "threshold",
                    format!("is {least:e}, but must be 1e-30 W/m² or more"),
                ))
            }
            (Some(least), Quantity::LineOfSight) => require("threshold", least, 1.0..=1000.0),
            (Some(least), _) => require("threshold", least, -1000.0..=1000.0),
        }
    }
}

/// The radio that listens in every cell.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub struct Receiver {
    /// Its antenna's gain, taken as the same in all directions.
    pub gain_dbi: f64,
    /// The weakest signal that it can use.
    pub sensitivity_dbm: f64,
    /// It sets the noise. Carriers closer together than this share a channel, and interfere.
    pub bandwidth_khz: f64,
    /// How much it adds to the thermal noise.
    pub noise_figure_db: f64,
}

/// What a receiver can make of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Usability {
    /// It is below the sensitivity.
    None,
    /// It is less than 10 dB over it, which fading, a tree or a wall can take.
    Marginal,
    /// It is stronger.
    Good,
}

impl Usability {
    /// Of a signal that is so far over the sensitivity.
    pub fn of_margin(margin_db: f64) -> Self {
        match margin_db {
            10.0.. => Self::Good,
            0.0.. => Self::Marginal,
            _ => Self::None,
        }
    }

    /// In a word or two.
    pub fn describe(self) -> &'static str {
        match self {
            Self::None => "too weak",
            Self::Marginal => "marginal",
            Self::Good => "usable",
        }
    }
}

impl Default for Receiver {
    fn default() -> Self {
        Self { gain_dbi: 0.0, sensitivity_dbm: -100.0, bandwidth_khz: 12.5, noise_figure_db: 7.0 }
    }
}

impl Receiver {
    /// Thermal noise at 290 K, with the noise figure.
    pub fn noise_dbm(&self) -> f64 {
        -174.0 + 10.0 * (1000.0 * self.bandwidth_khz).log10() + self.noise_figure_db
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        require("receiver_gain_dbi", self.gain_dbi, -100.0..=100.0)?;
        require("receiver_sensitivity_dbm", self.sensitivity_dbm, -200.0..=100.0)?;
        require("receiver_bandwidth_khz", self.bandwidth_khz, 0.001..=1e7)?;
        require("receiver_noise_figure_db", self.noise_figure_db, 0.0..=100.0)
    }
}
