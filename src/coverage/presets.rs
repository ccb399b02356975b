use super::{Antenna, Emitter, Pattern, Receiver};
use crate::itm::Polarization;

/// A usual kind of radio, to start from. The figures are typical, not what any licence allows.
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
        let preset =
            |name, emitter, height_m, [gain_dbi, sensitivity_dbm, bandwidth_khz]: [f64; 3]| {
                let receiver =
                    Receiver { gain_dbi, sensitivity_dbm, bandwidth_khz, ..Receiver::default() };
                Self { name, emitter, height_m, receiver }
            };
        let broadcast = Emitter {
            polarization: Polarization::Horizontal,
            ..radio(98.1, 1000.0, 5.2, 1.0, omni(28.0))
        };
        let panel = Antenna::new(Pattern::sector(65.0, 10.0)).aimed(0.0, 4.0);
        let dish = Antenna::new(Pattern::sector(10.0, 10.0));
        vec![
            preset(
                "LoRa mesh",
                radio(869.5, 0.16, 3.0, 0.5, omni(50.0)),
                8.0,
                [2.0, -130.0, 250.0],
            ),
            preset(
                "VHF repeater",
                radio(146.0, 25.0, 6.0, 3.0, omni(25.0)),
                30.0,
                [0.0, -116.0, 12.5],
            ),
            preset("FM station", broadcast, 80.0, [0.0, -63.0, 200.0]),
            preset(
                "Cellular sector",
                radio(800.0, 40.0, 15.5, 2.0, panel),
                30.0,
                [0.0, -94.0, 9000.0],
            ),
            preset(
                "Wi-Fi link",
                radio(5600.0, 0.1, 24.0, 0.5, dish),
                15.0,
                [24.0, -85.0, 20_000.0],
            ),
        ]
    }
}
