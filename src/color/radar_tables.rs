//! The colours that forecasters know each moment by.

use bevy::color::Srgba;

use super::{ColorStop, OpacityStop, TransferFunction};

/// Of gates where echoes from several ranges overlie one another, so that there is no value.
pub const RANGE_FOLDED_COLOR: Srgba = Srgba::rgb(0.47, 0.0, 0.49);

type Table = (&'static [(f32, [u8; 3])], &'static [(f32, f32)]);

const REFLECTIVITY_TABLE: Table = (
    &[
        (0.0, [70, 90, 130]),
        (10.0, [70, 140, 210]),
        (18.0, [60, 200, 200]),
        (20.0, [60, 220, 70]),
        (34.0, [0, 130, 10]),
        (36.0, [250, 240, 0]),
        (45.0, [255, 150, 0]),
        (50.0, [255, 20, 0]),
        (59.0, [160, 0, 10]),
        (61.0, [245, 90, 245]),
        (70.0, [140, 60, 210]),
        (75.0, [255, 255, 255]),
    ],
    &[
        (5.0, 0.0),
        (15.0, 0.004),
        (25.0, 0.016),
        (35.0, 0.06),
        (45.0, 0.2),
        (55.0, 0.6),
        (65.0, 1.0),
    ],
);

/// Green towards the radar and red away from it, with no blend between them.
const VELOCITY_TABLE: Table = (
    &[
        (-50.0, [200, 255, 255]),
        (-38.0, [40, 220, 240]),
        (-27.0, [20, 250, 40]),
        (-8.0, [0, 115, 10]),
        (0.0, [75, 110, 80]),
        (0.0, [125, 80, 85]),
        (8.0, [135, 5, 10]),
        (27.0, [255, 25, 30]),
        (38.0, [255, 150, 150]),
        (50.0, [255, 235, 160]),
    ],
    &[(-50.0, 1.0), (-25.0, 0.15), (0.0, 0.05), (25.0, 0.15), (50.0, 1.0)],
);

const WIDTH_TABLE: Table = (
    &[
        (0.0, [70, 70, 80]),
        (3.0, [150, 150, 150]),
        (5.0, [20, 180, 40]),
        (8.0, [240, 30, 20]),
        (11.0, [255, 160, 20]),
        (16.0, [255, 255, 230]),
    ],
    &[(0.0, 0.04), (6.0, 0.12), (16.0, 1.0)],
);

const DIFFERENTIAL_TABLE: Table = (
    &[
        (-4.0, [30, 30, 30]),
        (0.0, [190, 190, 200]),
        (0.3, [30, 40, 170]),
        (1.0, [40, 200, 220]),
        (1.5, [40, 210, 70]),
        (2.0, [250, 240, 40]),
        (3.0, [245, 40, 20]),
        (5.0, [240, 120, 190]),
        (8.0, [255, 255, 255]),
    ],
    &[(-4.0, 0.05), (1.0, 0.08), (8.0, 1.0)],
);

const CORRELATION_TABLE: Table = (
    &[
        (0.2, [140, 140, 150]),
        (0.45, [20, 20, 140]),
        (0.7, [110, 110, 240]),
        (0.8, [80, 230, 90]),
        (0.9, [250, 245, 30]),
        (0.95, [255, 130, 0]),
        (0.98, [200, 10, 10]),
        (1.0, [160, 30, 120]),
        (1.05, [255, 200, 230]),
    ],
    &[(0.2, 0.5), (0.8, 0.3), (1.05, 0.08)],
);

const SPECIFIC_PHASE_TABLE: Table = (
    &[
        (-2.0, [120, 120, 120]),
        (0.0, [100, 10, 20]),
        (1.0, [225, 110, 160]),
        (2.0, [90, 230, 240]),
        (3.0, [30, 200, 40]),
        (5.0, [250, 240, 30]),
        (10.0, [255, 130, 30]),
    ],
    &[(-2.0, 0.04), (0.5, 0.05), (10.0, 1.0)],
);

/// The ends meet, as the angles do.
const PHASE_TABLE: Table = (
    &[
        (0.0, [150, 70, 200]),
        (60.0, [40, 110, 240]),
        (120.0, [30, 210, 190]),
        (180.0, [130, 220, 40]),
        (240.0, [255, 190, 30]),
        (300.0, [240, 60, 60]),
        (360.0, [150, 70, 200]),
    ],
    &[(0.0, 0.2), (360.0, 0.2)],
);

impl TransferFunction {
    /// The customary colours and range of a radar's moment, such as `reflectivity` or `velocity`.
    pub fn for_radar(quantity: &str) -> Option<Self> {
        let tables: [(&[&str], Table); 7] = [
            (&["reflectivity", "TH", "TV", "DBZ", "REF"], REFLECTIVITY_TABLE),
            (&["velocity", "storm_relative_velocity", "VRAD", "VEL"], VELOCITY_TABLE),
            (&["spectrum_width", "WRAD"], WIDTH_TABLE),
            (&["differential_reflectivity", "ZDR"], DIFFERENTIAL_TABLE),
            (&["correlation_coefficient", "RHOHV"], CORRELATION_TABLE),
            (&["specific_differential_phase", "KDP"], SPECIFIC_PHASE_TABLE),
            (&["differential_phase", "PHIDP"], PHASE_TABLE),
        ];
        // A file's second moment of a kind keeps its own name, such as DBZH_CLEAN.
        let is_named =
            |name: &&str| quantity == *name || name.len() > 2 && quantity.starts_with(name);
        let (_, (colors, opacity)) =
            tables.into_iter().find(|(names, _)| names.iter().any(is_named))?;
        let (low, high) = (colors[0].0, colors[colors.len() - 1].0);
        let share = |value: f32| (value - low) / (high - low);
        let colors = colors.iter().map(|(value, srgb)| ColorStop(share(*value), *srgb));
        let opacity = opacity.iter().map(|(value, density)| OpacityStop(share(*value), *density));
        Some(Self { range: Some((low, high)), ..Self::new(colors.collect(), opacity.collect()) })
    }
}
