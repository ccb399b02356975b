//! Editing several radios at once: what is changed on one is changed on the others, and nothing else.

use crate::coverage::Emitter;
use crate::geo::GeoPosition;

#[derive(Clone, PartialEq)]
pub struct Radio {
    pub emitter: Emitter,
    pub position: GeoPosition,
}

/// Something that radios can have in common.
pub struct Setting {
    pub name: &'static str,
    /// From the first into the second.
    copy: fn(&Radio, &mut Radio),
}

pub const SETTINGS: &[Setting] = &[
    Setting {
        name: "height",
        copy: |from, to| {
            to.position =
                GeoPosition { lat: to.position.lat, lon: to.position.lon, ..from.position }
        },
    },
    Setting {
        name: "frequency",
        copy: |from, to| to.emitter.frequency_mhz = from.emitter.frequency_mhz,
    },
    Setting { name: "power", copy: |from, to| to.emitter.power_w = from.emitter.power_w },
    Setting {
        name: "loss",
        copy: |from, to| to.emitter.system_loss_db = from.emitter.system_loss_db,
    },
    Setting {
        name: "polarisation",
        copy: |from, to| to.emitter.polarization = from.emitter.polarization,
    },
    Setting { name: "gain", copy: |from, to| to.emitter.gain_dbi = from.emitter.gain_dbi },
    Setting {
        name: "pattern",
        copy: |from, to| to.emitter.antenna.pattern = from.emitter.antenna.pattern.clone(),
    },
    Setting {
        name: "azimuth",
        copy: |from, to| to.emitter.antenna.azimuth_deg = from.emitter.antenna.azimuth_deg,
    },
    Setting {
        name: "tilt",
        copy: |from, to| {
            to.emitter.antenna.downtilt_deg = from.emitter.antenna.downtilt_deg;
            to.emitter.antenna.tilt_azimuth_deg = from.emitter.antenna.tilt_azimuth_deg;
        },
    },
];

impl Setting {
    /// The second radio, with this as the first has it.
    pub fn copied(&self, from: &Radio, to: &Radio) -> Radio {
        let mut copy = to.clone();
        (self.copy)(from, &mut copy);
        copy
    }

    pub fn differs(&self, first: &Radio, second: &Radio) -> bool {
        self.copied(first, second) != *second
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_setting_that_was_edited_reaches_another_radio() {
        let before = Radio {
            emitter: Emitter::new(146.0, 25.0),
            position: GeoPosition::above_ground(44.0, -71.0, 30.0),
        };
        let other = Radio {
            emitter: Emitter::new(147.0, 5.0),
            position: GeoPosition::above_ground(45.0, -72.0, 8.0),
        };
        let mut after = before.clone();
        after.position.height_m = 12.0;
        let edited = SETTINGS.iter().filter(|setting| setting.differs(&before, &after));
        let changed = edited.fold(other.clone(), |radio, setting| setting.copied(&after, &radio));
        assert!(changed.emitter == other.emitter);
        assert_eq!(changed.position, GeoPosition::above_ground(45.0, -72.0, 12.0));
    }
}
