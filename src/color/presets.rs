//! Transfer functions to start from.

use super::species::Species;
use super::{ColorStop, OpacityStop, Scale, TransferFunction};

/// A run of colours from the bottom of a range to its top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Palette {
    /// Purple through green to yellow, even in lightness.
    Viridis,
    /// Black through red to pale yellow, even in lightness.
    Inferno,
    /// Blue through magenta to yellow, even in lightness.
    Plasma,
    /// Blue to yellow, alike to all kinds of colour vision.
    Cividis,
    /// A smooth rainbow.
    Turbo,
    /// Blue through white to red, for values on both sides of a middle.
    BlueRed,
    /// The yellows and browns of smog.
    YellowHaze,
}

impl Palette {
    /// Each of them, with its name.
    pub const ALL: &[(Self, &str)] = &[
        (Self::Viridis, "Viridis"),
        (Self::Inferno, "Inferno"),
        (Self::Plasma, "Plasma"),
        (Self::Cividis, "Cividis"),
        (Self::Turbo, "Turbo"),
        (Self::BlueRed, "Blue to red"),
        (Self::YellowHaze, "Yellow haze"),
    ];

    /// Its colours.
    pub fn stops(self) -> Vec<ColorStop> {
        let along = |gradient: colorous::Gradient, from: f64, to: f64| {
            let color = |at: f32| gradient.eval_continuous(from + (to - from) * f64::from(at));
            let places = (0..=8u8).map(|eighths| f32::from(eighths) / 8.0);
            places.map(|at| ColorStop(at, color(at).into_array())).collect()
        };
        match self {
            Self::Viridis => along(colorous::VIRIDIS, 0.0, 1.0),
            Self::Inferno => along(colorous::INFERNO, 0.0, 1.0),
            Self::Plasma => along(colorous::PLASMA, 0.0, 1.0),
            Self::Cividis => along(colorous::CIVIDIS, 0.0, 1.0),
            Self::Turbo => along(colorous::TURBO, 0.05, 0.95),
            Self::BlueRed => along(colorous::RED_BLUE, 0.95, 0.05),
            Self::YellowHaze => colors(&[
                (0.0, [245, 240, 200]),
                (0.4, [240, 215, 100]),
                (0.75, [205, 150, 45]),
                (1.0, [125, 70, 20]),
            ]),
        }
    }
}

pub(super) fn colors(stops: &[(f32, [u8; 3])]) -> Vec<ColorStop> {
    stops.iter().map(|(at, srgb)| ColorStop(*at, *srgb)).collect()
}

pub(super) fn opacity(stops: &[(f32, f32)]) -> Vec<OpacityStop> {
    stops.iter().map(|(at, density)| OpacityStop(*at, *density)).collect()
}

impl Default for TransferFunction {
    /// Viridis, clear at the bottom of the range and denser towards the top.
    fn default() -> Self {
        Self::new(Palette::Viridis.stops(), opacity(&[(0.0, 0.0), (0.5, 0.15), (1.0, 1.0)]))
    }
}

impl TransferFunction {
    /// For amounts that span decades: a thin fringe through which the core shows.
    pub fn plume() -> Self {
        let densities =
            opacity(&[(0.0, 0.0), (0.25, 0.035), (0.5, 0.11), (0.75, 0.36), (1.0, 1.0)]);
        Self { scale: Scale::Logarithmic, ..Self::new(Palette::Plasma.stops(), densities) }
    }

    /// The six bands of the US air-quality index in their own colours, if a field's name and units
    /// say that it is ozone, PM2.5, PM10, NO₂, SO₂ or CO. Good air is nearly clear.
    pub fn air_quality_index(name: &str, units: &str) -> Option<Self> {
        const COLORS: [[u8; 3]; 6] =
            [[0, 228, 0], [255, 255, 0], [255, 126, 0], [255, 0, 0], [143, 63, 151], [126, 0, 35]];
        const DENSITIES: [f32; 6] = [0.01, 0.1, 0.3, 0.55, 0.8, 1.0];
        let tops = Species::named(name)?.index_bands(units)?;
        let range = (0.4 * tops[0], 1.5 * tops[4]);
        let inner = tops.map(|top| Scale::Logarithmic.share_of(range, top));
        let edges = [&[0.0][..], &inner, &[1.0]].concat();
        let ends = (0..6).flat_map(|band| [(edges[band], band), (edges[band + 1], band)]);
        let mut transfer = Self::new(
            ends.clone().map(|(at, band)| ColorStop(at, COLORS[band])).collect(),
            ends.map(|(at, band)| OpacityStop(at, DENSITIES[band])).collect(),
        );
        transfer.opacity[0].1 = 0.0;
        Some(Self { scale: Scale::Logarithmic, range: Some(range), ..transfer })
    }

    /// For radio coverage: shadows are dense and blue, the well-served air above them is a thin
    /// haze, and the strongest signal glows.
    pub fn radio_shadows() -> Self {
        let hues = colors(&[
            (0.0, [30, 10, 90]),
            (0.25, [45, 45, 180]),
            (0.42, [45, 120, 220]),
            (0.54, [120, 200, 225]),
            (0.66, [235, 240, 210]),
            (0.77, [255, 215, 100]),
            (0.88, [255, 140, 40]),
            (1.0, [230, 40, 30]),
        ]);
        let densities = opacity(&[
            (0.0, 1.0),
            (0.28, 0.8),
            (0.4, 0.25),
            (0.47, 0.04),
            (0.54, 0.006),
            (0.62, 0.0012),
            (0.76, 0.0012),
            (0.88, 0.025),
            (1.0, 0.25),
        ]);
        Self::new(hues, densities)
    }

    /// For a map of radio coverage: clear below the range, and the terrain showing through above.
    pub(crate) fn radio_map() -> Self {
        Self::new(Palette::Turbo.stops(), opacity(&[(0.0, 0.0), (0.004, 0.3), (1.0, 0.3)]))
    }

    /// For a map of SINR: as for any map of radio, but magenta below the range.
    pub(crate) fn radio_interference() -> Self {
        let mut hues = Palette::Turbo.stops();
        hues[0].0 = 0.004;
        hues.insert(0, ColorStop(0.0, [255, 70, 220]));
        Self::new(hues, opacity(&[(0.0, 0.3), (1.0, 0.3)]))
    }

    /// For a map of heights: yellow where the ground itself is covered, and purple where only the sky is.
    pub(crate) fn radio_heights() -> Self {
        let reversed =
            Palette::Viridis.stops().into_iter().rev().map(|stop| ColorStop(1.0 - stop.0, stop.1));
        Self::new(reversed.collect(), opacity(&[(0.0, 0.4), (1.0, 0.4)]))
    }

    /// For a margin around the middle of the range: dense and red where it fails, and nearly clear where it holds.
    pub(crate) fn radio_holes() -> Self {
        let hues = colors(&[
            (0.0, [110, 10, 60]),
            (0.3, [215, 50, 40]),
            (0.5, [250, 200, 90]),
            (0.7, [120, 200, 170]),
            (1.0, [50, 120, 200]),
        ]);
        Self::new(hues, opacity(&[(0.0, 1.0), (0.46, 0.5), (0.52, 0.01), (1.0, 0.002)]))
    }

    /// For the number of radios in sight: dense where there is none.
    pub(crate) fn radio_sight() -> Self {
        Self::new(
            Palette::Viridis.stops(),
            opacity(&[(0.0, 1.0), (0.06, 0.02), (0.3, 0.003), (1.0, 0.001)]),
        )
    }

    /// Twenty colours in equal steps.
    pub(crate) fn radio_servers() -> Self {
        let paler = |color: colorous::Color| {
            color.into_array().map(|band| 115 + (0.55 * f32::from(band)) as u8)
        };
        let hues = colorous::CATEGORY10
            .map(|hue| hue.into_array())
            .into_iter()
            .chain(colorous::CATEGORY10.map(paler));
        let steps = (0u8..).zip(hues).flat_map(|(step, hue)| {
            [step, step + 1].map(|edge| ColorStop(f32::from(edge) / 20.0, hue))
        });
        Self::new(steps.collect(), opacity(&[(0.0, 0.4), (1.0, 0.4)]))
    }

    /// For radio coverage: weak signal is clear, and the stronger it is the denser.
    pub fn radio_strength() -> Self {
        let densities = opacity(&[(0.0, 0.0), (0.4, 0.0), (0.65, 0.015), (0.85, 0.1), (1.0, 0.6)]);
        Self::new(Palette::Inferno.stops(), densities)
    }
}
