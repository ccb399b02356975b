//! One radar's volume, gate for gate as its file has it.

use std::sync::Arc;

use super::{Beam, Ray, StormMark, Sweep};
use crate::field::Moment;
use crate::geo::GeoPosition;

/// The names and units that moments get, whatever their format calls them.
pub mod quantities {
    pub const REFLECTIVITY: (&str, &str) = ("reflectivity", "dBZ");
    pub const VELOCITY: (&str, &str) = ("velocity", "m/s");
    pub const SPECTRUM_WIDTH: (&str, &str) = ("spectrum_width", "m/s");
    pub const DIFFERENTIAL_REFLECTIVITY: (&str, &str) = ("differential_reflectivity", "dB");
    pub const DIFFERENTIAL_PHASE: (&str, &str) = ("differential_phase", "°");
    pub const SPECIFIC_PHASE: (&str, &str) = ("specific_differential_phase", "°/km");
    pub const CORRELATION: (&str, &str) = ("correlation_coefficient", "1");
    pub const CLUTTER_POWER: (&str, &str) = ("clutter_filter_power", "dB");
    pub const STORM_RELATIVE_VELOCITY: (&str, &str) = ("storm_relative_velocity", "m/s");

    /// Whether a moment is a radial velocity as it was measured, by Tropo's name or by its file's.
    pub fn can_fold(quantity: &str) -> bool {
        let others = [
            "vradh",
            "vradv",
            "v",
            "ve",
            "vel",
            "velh",
            "velv",
            "vel_h",
            "vel_v",
            "velocity_h",
            "velocity_v",
            "radial_velocity",
            "doppler_velocity",
        ];
        quantity == VELOCITY.0 || others.iter().any(|name| name.eq_ignore_ascii_case(quantity))
    }

    /// Whether a name is that of a radial velocity over the ground, as measured or dealiased.
    pub fn is_radial_velocity(quantity: &str) -> bool {
        let name = quantity.to_lowercase();
        let is_velocity = |word: &str| ["v", "vr", "vel", "velocity"].contains(&word);
        let is_treatment = |word: &str| {
            ["corr", "dealias", "unfold", "filt", "radial", "doppler", "mean"]
                .iter()
                .any(|start| word.starts_with(start))
                || word.len() == 1
        };
        let words = || name.split(['_', ' ', '-']);
        can_fold(quantity)
            || name.starts_with("vrad")
            || ["vc", "vd", "vu", "velc", "veld"].contains(&name.as_str())
            || words().any(is_velocity)
                && words().all(|word| is_velocity(word) || is_treatment(word))
    }
}

/// Where a radar is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RadarSite {
    /// Such as `KTLX`; may be empty.
    pub name: String,
    /// Of the antenna, above sea level.
    pub position: GeoPosition,
}

impl RadarSite {
    /// Formats round a site's position differently.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        crate::geo::distance_m(self.position, other.position) < 300.0
    }
}

/// Values as compactly as their file keeps them.
#[derive(Clone, Debug)]
pub(crate) enum Codes {
    /// With the value of each code.
    Bytes(Vec<u8>, Box<[f32; 256]>),
    /// With a factor and a term. Codes 0 and 1 are not values.
    Words(Vec<u16>, f32, f32),
    Plain(Vec<f32>),
}

impl Codes {
    /// As bytes, if there are few enough different values.
    pub fn of(values: Vec<f32>) -> Self {
        let (mut table, mut known) = (vec![f32::NAN], bevy::platform::collections::HashMap::new());
        let mut code_of = |value: &f32| match value.is_finite() {
            true => *known.entry(value.to_bits()).or_insert_with(|| {
                table.push(*value);
                u8::try_from(table.len() - 1).ok()
            }),
            false => Some(0),
        };
        match values.iter().map(&mut code_of).collect() {
            Some(codes) => Self::Bytes(
                codes,
                Box::new(std::array::from_fn(|code| *table.get(code).unwrap_or(&f32::NAN))),
            ),
            None => Self::Plain(
                values
                    .into_iter()
                    .map(|value| if value.is_finite() { value } else { f32::NAN })
                    .collect(),
            ),
        }
    }

    fn get(&self, index: usize) -> Option<f32> {
        let value = match self {
            Self::Bytes(codes, table) => table[usize::from(*codes.get(index)?)],
            Self::Words(codes, factor, term) => {
                f32::from(*codes.get(index).filter(|code| **code > 1)?) * factor + term
            }
            Self::Plain(values) => *values.get(index)?,
        };
        value.is_finite().then_some(value)
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Bytes(codes, _) => codes.len(),
            Self::Words(codes, ..) => 2 * codes.len(),
            Self::Plain(values) => 4 * values.len(),
        }
    }
}

/// One moment of one sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gates {
    /// Such as `reflectivity` or `velocity`.
    pub quantity: String,
    /// Empty if unknown.
    pub units: String,
    /// The range of the first gate's centre.
    pub first_m: f32,
    /// From gate to gate.
    pub spacing_m: f32,
    /// Along each ray.
    pub count: usize,
    /// Shared, since a volume that is put together from several files holds their sweeps again.
    pub(crate) codes: Arc<Codes>,
    /// `None` if no gate is range-folded.
    range_folded_code: Option<u8>,
    /// Whether a storm's motion can be taken out of it.
    pub(crate) is_radial_velocity: bool,
    /// Those that its file marks as not scanned, in rising order.
    pub(crate) blanked_rays: Vec<usize>,
    /// For each gate, whether unfolding left it as measured. Empty unless it is unfolded.
    is_noise: Vec<bool>,
}

impl Gates {
    pub(crate) fn new(
        (quantity, units): (&str, &str),
        first_m: f32,
        spacing_m: f32,
        count: usize,
        codes: Codes,
    ) -> Self {
        Self {
            quantity: quantity.to_owned(),
            units: units.to_owned(),
            first_m,
            spacing_m,
            count,
            codes: Arc::new(codes),
            range_folded_code: None,
            is_radial_velocity: quantities::is_radial_velocity(quantity),
            blanked_rays: Vec::new(),
            is_noise: Vec::new(),
        }
    }

    pub(super) fn unfolded_to(&self, values: Vec<f32>, is_noise: Vec<bool>) -> Self {
        Self {
            codes: Arc::new(Codes::Plain(values)),
            range_folded_code: None,
            is_noise,
            ..self.clone()
        }
    }

    pub(super) fn is_noise(&self, ray: usize, gate: usize) -> bool {
        self.index(ray, gate).and_then(|index| self.is_noise.get(index)) == Some(&true)
    }

    /// The same, with a code that marks gates as range-folded.
    pub(crate) fn with_range_folded(self, code: u8) -> Self {
        let is_used = match &*self.codes {
            Codes::Bytes(codes, _) => codes.contains(&code),
            Codes::Words(codes, ..) => codes.contains(&code.into()),
            Codes::Plain(_) => false,
        };
        Self { range_folded_code: is_used.then_some(code), ..self }
    }

    fn index(&self, ray: usize, gate: usize) -> Option<usize> {
        ray.checked_mul(self.count)?.checked_add(gate).filter(|_| gate < self.count)
    }

    /// Whether echoes from several ranges overlie one another at a gate. It then has no value.
    pub fn is_range_folded(&self, ray: usize, gate: usize) -> bool {
        let Some((code, index)) = self.range_folded_code.zip(self.index(ray, gate)) else {
            return false;
        };
        match &*self.codes {
            Codes::Bytes(codes, _) => codes.get(index) == Some(&code),
            Codes::Words(codes, ..) => codes.get(index) == Some(&code.into()),
            Codes::Plain(_) => false,
        }
    }

    pub(crate) fn has_range_folded(&self) -> bool {
        self.range_folded_code.is_some()
    }

    /// `None` below the threshold, where the range is folded, or beyond the last gate.
    pub fn value(&self, ray: usize, gate: usize) -> Option<f32> {
        self.codes.get(self.index(ray, gate)?)
    }

    /// Along the beam, to a gate's centre.
    pub fn range_m(&self, gate: usize) -> f32 {
        self.first_m + gate as f32 * self.spacing_m
    }

    pub(crate) fn reach_m(&self) -> f32 {
        self.range_m(self.count) - 0.5 * self.spacing_m
    }
}

/// One radar's volume.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    /// Where the radar is.
    pub site: RadarSite,
    /// When it began.
    pub start: Moment,
    /// Between the points of half power.
    pub beam_width_deg: f32,
    /// In the file's order, repeats included.
    pub sweeps: Vec<Sweep>,
    /// What the radar's algorithms found.
    pub marks: Vec<(StormMark, GeoPosition)>,
    /// Whether its format lets each part of a volume carry a time of its own.
    pub(crate) may_be_part: bool,
}

impl Scan {
    pub(crate) fn new(name: &str, position: GeoPosition, start: Moment) -> Self {
        let site = RadarSite { name: name.to_owned(), position };
        Self {
            site,
            start,
            beam_width_deg: 1.0,
            sweeps: Vec::new(),
            marks: Vec::new(),
            may_be_part: false,
        }
    }

    /// The place at a range along a ray, which bends as over an earth of 4/3 the radius.
    pub fn place(&self, ray: Ray, range_m: f32) -> GeoPosition {
        Beam::new(self.site.position, ray).at(range_m.into()).0
    }

    /// Refuses what no radar could have measured.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.site
            .position
            .validate()
            .map_err(|invalid| format!("places its radar nowhere on earth: {invalid}"))?;
        let is_pointed = |ray: &Ray| {
            ray.azimuth_deg.abs() <= 720.0 && (-90.0..=270.0).contains(&ray.elevation_deg)
        };
        let is_ranged = |gates: &Gates| {
            gates.spacing_m >= 0.1 && gates.first_m.abs() < 2e6 && gates.reach_m() < 2e6
        };
        match self.sweeps.iter().position(|sweep| {
            !sweep.rays.iter().all(is_pointed) || !sweep.moments.iter().all(is_ranged)
        }) {
            Some(sweep) => {
                Err(format!("is damaged: sweep {sweep} has impossible angles or ranges"))
            }
            None => Ok(()),
        }
    }
}
