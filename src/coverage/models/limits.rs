use std::ops::RangeInclusive;

use crate::coverage::Coverage;
use crate::invalid::Invalid;

/// Where a [`PropagationModel`](super::PropagationModel) holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelLimits {
    /// An emitter outside these is refused.
    pub frequencies_mhz: RangeInclusive<f64>,
    /// A longer path is refused, as is any over 2000 km. A shorter one is computed, with a
    /// [caveat](crate::coverage::Caveats).
    pub paths_m: RangeInclusive<f64>,
    /// An antenna higher above ground is computed, with a caveat.
    pub max_height_m: f64,
}

impl ModelLimits {
    /// With antennas at any height.
    pub const fn new(frequencies_mhz: RangeInclusive<f64>, paths_m: RangeInclusive<f64>) -> Self {
        Self { frequencies_mhz, paths_m, max_height_m: f64::INFINITY }
    }

    /// The same, validated only up to this height above ground.
    pub fn up_to_height(self, max_height_m: f64) -> Self {
        Self { max_height_m, ..self }
    }

    pub(crate) fn check_frequency(&self, frequency_mhz: f64) -> Result<(), Invalid> {
        if self.frequencies_mhz.contains(&frequency_mhz) {
            return Ok(());
        }
        let (least, most) = self.frequencies_mhz.clone().into_inner();
        let cause = format!("is {frequency_mhz}, but must be from {least} to {most} MHz");
        Err(Invalid::new("frequency_mhz", cause))
    }

    /// If a path is too long, the words that say where the model ends.
    pub(crate) fn ends_before(&self, path_m: f64) -> Option<String> {
        let longest_m = self.paths_m.end().min(Coverage::MAX_PATH_M);
        (path_m > longest_m).then(|| format!("the model ends at {} km", longest_m / 1000.0))
    }
}
