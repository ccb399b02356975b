//! The seven radio climates and their empirical curves.

use std::fmt::{self, Display};

use bevy::prelude::Reflect;
use serde::{Deserialize, Serialize};

use super::ItmError;

/// A radio climate: how the air's bending of rays varies through the year.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Climate {
    /// As in the Congo.
    Equatorial = 1,
    /// As in Sudan.
    ContinentalSubtropical,
    /// As on the west coast of Africa.
    MaritimeSubtropical,
    /// As in the Sahara.
    Desert,
    /// Large land masses in the temperate zone.
    #[default]
    ContinentalTemperate,
    /// As in Britain and on continental west coasts.
    MaritimeTemperateOverLand,
    /// The same, for paths over water.
    MaritimeTemperateOverSea,
}

impl Climate {
    /// Every climate, in the order of NTIA's numbers.
    pub const ALL: &[Self] = &[
        Self::Equatorial,
        Self::ContinentalSubtropical,
        Self::MaritimeSubtropical,
        Self::Desert,
        Self::ContinentalTemperate,
        Self::MaritimeTemperateOverLand,
        Self::MaritimeTemperateOverSea,
    ];

    /// The climate with NTIA's number, 1 to 7.
    pub fn from_code(code: u32) -> Result<Self, ItmError> {
        Self::ALL
            .iter()
            .copied()
            .find(|climate| *climate as u32 == code)
            .ok_or(ItmError::Climate(code))
    }

    pub(crate) fn curves(self) -> &'static Curves {
        &CURVES[self as usize - 1]
    }
}

impl Display for Climate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equatorial => "Equatorial",
            Self::ContinentalSubtropical => "Continental subtropical",
            Self::MaritimeSubtropical => "Maritime subtropical",
            Self::Desert => "Desert",
            Self::ContinentalTemperate => "Continental temperate",
            Self::MaritimeTemperateOverLand => "Maritime temperate, land",
            Self::MaritimeTemperateOverSea => "Maritime temperate, sea",
        })
    }
}

/// Decibels against effective distance: a level plus a bump, rising from zero.
#[derive(Clone, Copy)]
pub struct Curve {
    pub level_db: f64,
    pub bump_db: f64,
    pub rise_km: f64,
    pub bump_center_km: f64,
    pub bump_width_km: f64,
}

impl Curve {
    pub fn at(&self, distance_km: f64) -> f64 {
        let from_bump = (distance_km - self.bump_center_km) / self.bump_width_km;
        let risen = (distance_km / self.rise_km).powi(2);
        (self.level_db + self.bump_db / (1.0 + from_bump.powi(2))) * risen / (1.0 + risen)
    }
}

/// How a spread depends on frequency: a base, a peak and the peak's sharpness.
#[derive(Clone, Copy)]
pub struct FrequencyFactor(f64, f64, f64);

impl FrequencyFactor {
    pub fn at(&self, wave_number: f64) -> f64 {
        self.0 + self.1 / ((self.2 * (0.133 * wave_number).ln()).powi(2) + 1.0)
    }
}

pub struct Curves {
    /// The yearly median's offset from the reference attenuation.
    pub median: Curve,
    /// The spread over time when the signal is weaker than its median.
    pub fading: (Curve, FrequencyFactor),
    /// The spread when it is stronger.
    pub enhancement: (Curve, FrequencyFactor),
    /// Beyond `ducting_deviate`, the enhancement's spread tends to this multiple.
    pub ducting_ratio: f64,
    pub ducting_deviate: f64,
}

const fn curve(
    level_db: f64,
    bump_db: f64,
    rise_km: f64,
    bump_center_km: f64,
    bump_width_km: f64,
) -> Curve {
    Curve { level_db, bump_db, rise_km, bump_center_km, bump_width_km }
}

const FLAT: FrequencyFactor = FrequencyFactor(1.0, 0.0, 0.0);

const CURVES: [Curves; 7] = [
    Curves {
        median: curve(-9.67, 12.7, 144.9, 190.3, 133.8),
        fading: (curve(2.13, 159.5, 762.2, 123.6, 94.5), FLAT),
        enhancement: (curve(2.11, 102.3, 636.9, 134.8, 95.6), FLAT),
        ducting_ratio: 1.224,
        ducting_deviate: 1.282,
    },
    Curves {
        median: curve(-0.62, 9.19, 228.9, 205.2, 143.6),
        fading: (curve(2.66, 7.67, 100.4, 172.5, 136.4), FLAT),
        enhancement: (curve(6.87, 15.53, 138.7, 143.7, 98.6), FrequencyFactor(0.93, 0.31, 2.0)),
        ducting_ratio: 0.801,
        ducting_deviate: 2.161,
    },
    Curves {
        median: curve(1.26, 15.5, 262.6, 185.2, 99.8),
        fading: (curve(6.11, 6.65, 138.2, 242.2, 178.6), FLAT),
        enhancement: (curve(10.08, 9.6, 165.3, 225.7, 129.7), FLAT),
        ducting_ratio: 1.38,
        ducting_deviate: 1.282,
    },
    Curves {
        median: curve(-9.21, 9.05, 84.1, 101.1, 98.6),
        fading: (curve(1.98, 13.11, 139.1, 132.7, 193.5), FLAT),
        enhancement: (curve(3.68, 159.3, 464.4, 93.1, 94.2), FrequencyFactor(0.93, 0.19, 1.79)),
        ducting_ratio: 1.0,
        ducting_deviate: 20.0,
    },
    Curves {
        median: curve(-0.62, 9.19, 228.9, 205.2, 143.6),
        fading: (curve(2.68, 7.16, 93.7, 186.8, 133.5), FrequencyFactor(0.92, 0.25, 1.77)),
        enhancement: (curve(4.75, 8.12, 93.2, 135.9, 113.4), FrequencyFactor(0.93, 0.31, 2.0)),
        ducting_ratio: 1.224,
        ducting_deviate: 1.282,
    },
    Curves {
        median: curve(-0.39, 2.86, 141.7, 315.9, 167.4),
        fading: (curve(6.86, 10.38, 187.8, 169.6, 108.9), FLAT),
        enhancement: (curve(8.58, 13.97, 216.0, 152.0, 122.7), FLAT),
        ducting_ratio: 1.518,
        ducting_deviate: 1.282,
    },
    Curves {
        median: curve(3.15, 857.9, 2222.0, 164.8, 116.3),
        fading: (curve(8.51, 169.8, 609.8, 119.9, 106.6), FLAT),
        enhancement: (curve(8.43, 8.19, 136.2, 188.5, 122.9), FLAT),
        ducting_ratio: 1.518,
        ducting_deviate: 1.282,
    },
];
