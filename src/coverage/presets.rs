use std::str::FromStr;

use super::{Antenna, Band, Emitter, Pattern, Receiver};
use crate::itm::Polarization;

/// A common kind of radio, to start from. The figures are typical, not what any licence allows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RadioPreset {
    /// What it is called.
    pub name: &'static str,
    /// The transmitter and its antenna.
    pub emitter: Emitter,
    /// The antenna's height above ground.
    pub height_m: f64,
    /// What listens to it.
    pub receiver: Receiver,
    /// What that receiver can be tuned to.
    pub band: Band,
}

impl RadioPreset {
    /// A LoRa mesh node, a VHF repeater, an FM station, a cellular sector and a Wi-Fi link.
    pub fn all() -> Vec<Self> {
        let omni = |vertical_beamwidth_deg| {
            Antenna::new(Pattern::Omnidirectional { vertical_beamwidth_deg })
        };
        let radio = |frequency_mhz, power_w, gain_dbi, system_loss_db, antenna| Emitter {
            gain_dbi,
            system_loss_db,
            antenna,
            ..Emitter::new(frequency_mhz, power_w)
        };
        let receiver = |gain_dbi, sensitivity_dbm, bandwidth_khz| Receiver {
            gain_dbi,
            sensitivity_dbm,
            bandwidth_khz,
            ..Receiver::default()
        };
        let panel = Antenna::new(Pattern::sector(65.0, 10.0)).aimed(0.0, 4.0);
        let dish = Antenna::new(Pattern::sector(10.0, 10.0));
        vec![
            Self {
                name: "LoRa mesh",
                emitter: radio(869.5, 0.16, 3.0, 0.5, omni(50.0)),
                height_m: 8.0,
                receiver: receiver(2.0, -130.0, 250.0),
                band: Band { min_mhz: 863.0, max_mhz: 928.0 },
            },
            Self {
                name: "VHF repeater",
                emitter: radio(146.0, 25.0, 6.0, 3.0, omni(25.0)),
                height_m: 30.0,
                receiver: receiver(0.0, -116.0, 12.5),
                band: Band { min_mhz: 136.0, max_mhz: 174.0 },
            },
            Self {
                name: "FM station",
                emitter: Emitter {
                    polarization: Polarization::Horizontal,
                    ..radio(98.1, 1000.0, 5.2, 1.0, omni(28.0))
                },
                height_m: 80.0,
                receiver: receiver(0.0, -63.0, 200.0),
                band: Band { min_mhz: 87.5, max_mhz: 108.0 },
            },
            Self {
                name: "Cellular sector",
                emitter: radio(800.0, 40.0, 15.5, 2.0, panel),
                height_m: 30.0,
                receiver: receiver(0.0, -94.0, 9000.0),
                band: Band { min_mhz: 728.0, max_mhz: 894.0 },
            },
            Self {
                name: "Wi-Fi link",
                emitter: radio(5600.0, 0.1, 24.0, 0.5, dish),
                height_m: 15.0,
                receiver: receiver(24.0, -85.0, 20_000.0),
                band: Band { min_mhz: 5150.0, max_mhz: 5925.0 },
            },
        ]
    }
}

impl FromStr for RadioPreset {
    type Err = String;

    /// By its name or the start of it, such as `lora`, whatever the letter case, blanks and hyphens.
    fn from_str(text: &str) -> Result<Self, String> {
        let letters = |words: &str| {
            String::from_iter(words.chars().filter(|c| c.is_alphanumeric())).to_lowercase()
        };
        let wanted = letters(text);
        let is_meant =
            |preset: &Self| wanted.len() >= 2 && letters(preset.name).starts_with(&wanted);
        Self::all().into_iter().find(is_meant).ok_or_else(|| {
            let names = Vec::from_iter(Self::all().iter().map(|preset| preset.name));
            format!("the presets are {}; the first word will do", names.join(", "))
        })
    }
}
