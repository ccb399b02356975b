//! From a value to a colour and an opacity.

use bevy::color::{ColorToComponents, LinearRgba, Mix, Oklaba, Srgba};
use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, Within, require};

/// How values are spread over the colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_tropo::field::transfer"]
#[non_exhaustive]
pub enum Scale {
    /// Equal differences get equal room.
    #[default]
    Linear,
    /// Equal ratios get equal room. Values of zero or less count as the bottom of the range.
    Logarithmic,
}

impl Scale {
    /// The quantity that is spread evenly.
    pub(crate) fn apply(self, value: f32) -> f32 {
        match self {
            Self::Linear => value,
            Self::Logarithmic => value.max(f32::MIN_POSITIVE).log10(),
        }
    }

    pub(crate) fn can_span(self, (low, high): (f32, f32)) -> bool {
        let span = self.apply(high) - self.apply(low);
        span > 0.0 && span.is_finite() && (self == Self::Linear || low > 0.0)
    }

    /// The value at a share of the way through a range.
    pub fn value_at(self, (low, high): (f32, f32), share: f32) -> f32 {
        self.value_from(self.apply(low) + (self.apply(high) - self.apply(low)) * share)
    }

    /// The inverse of [`Self::apply`].
    pub(crate) fn value_from(self, spread: f32) -> f32 {
        if self == Self::Linear { spread } else { 10f32.powf(spread) }
    }

    /// The share of the way through a range at which a value stands.
    pub fn share_of(self, (low, high): (f32, f32), value: f32) -> f32 {
        (self.apply(value) - self.apply(low)) / (self.apply(high) - self.apply(low))
    }
}

/// A share of the way through the range, and the sRGB colour there.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_tropo::field::transfer"]
pub struct ColorStop(pub f32, pub [u8; 3]);

/// A share of the way through the range, and the density there, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_tropo::field::transfer"]
pub struct OpacityStop(pub f32, pub f32);

/// How a layer's values are drawn. Values beyond the range look like its ends.
#[derive(Component, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_tropo::field::transfer"]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TransferFunction {
    /// The values at the two ends; `None` fits them to the data once, ignoring outliers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<(f32, f32)>,
    /// How values are spread between the ends.
    pub scale: Scale,
    /// Colours in rising order, blended in Oklab.
    pub colors: Vec<ColorStop>,
    /// Densities in rising order, blended linearly.
    pub opacity: Vec<OpacityStop>,
    /// The extinction at density 1: a layer a kilometre thick lets `exp(-extinction_per_km)` of the
    /// light through from above, at any exaggeration. `None` fits it to the data once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extinction_per_km: Option<f32>,
}

impl TransferFunction {
    /// A linear function whose range and extinction follow the data.
    pub fn new(colors: Vec<ColorStop>, opacity: Vec<OpacityStop>) -> Self {
        Self { range: None, scale: Scale::Linear, colors, opacity, extinction_per_km: None }
    }

    /// The colour at a share of the way through the range, in linear light, with the density as
    /// its alpha.
    pub fn sample(&self, share: f32) -> LinearRgba {
        let oklab = |[r, g, b]: [u8; 3]| Oklaba::from(Srgba::rgb_u8(r, g, b));
        let colors = self.colors.iter().map(|stop| (stop.0, oklab(stop.1)));
        let color = blend(colors, share, |a, b, t| a.mix(&b, t)).unwrap_or_default();
        let rgb = LinearRgba::from(color).to_vec3().clamp(glam::Vec3::ZERO, glam::Vec3::ONE);
        LinearRgba::from_vec4(rgb.extend(self.density(share)))
    }

    pub(crate) fn density(&self, share: f32) -> f32 {
        let densities = self.opacity.iter().map(|stop| (stop.0, stop.1));
        blend(densities, share, |a, b, t| a + (b - a) * t).unwrap_or(0.0).clamp(0.0, 1.0)
    }

    /// Checks the range, the stops and the extinction.
    pub fn validate(&self) -> Result<(), Invalid> {
        if let Some((low, high)) = self.range {
            if !(low < high && (high - low).is_finite()) {
                return Err(Invalid::new("range", format!("is ({low}, {high}), but must rise")));
            }
            if self.scale == Scale::Logarithmic && low <= 0.0 {
                return Err(Invalid::new(
                    "range",
                    format!("starts at {low}, but a logarithmic one starts above 0"),
                ));
            }
        }
        check_places("colors", self.colors.iter().map(|stop| stop.0).collect())?;
        check_places("opacity", self.opacity.iter().map(|stop| stop.0).collect())?;
        for (index, stop) in self.opacity.iter().enumerate() {
            require("density", stop.1, 0.0..=1.0).within(index).within("opacity")?;
        }
        require("extinction_per_km", self.extinction_per_km.unwrap_or(0.0), 0.0..=1e6)
    }
}

fn check_places(field: &str, places: Vec<f32>) -> Result<(), Invalid> {
    if !(1..=1024).contains(&places.len())
        || !places.is_sorted()
        || !places.iter().all(|at| (0.0..=1.0).contains(at))
    {
        return Err(Invalid::new(
            field,
            "must have from 1 to 1024 stops, in rising order from 0 to 1",
        ));
    }
    Ok(())
}

/// The value between the two stops around `share`, or that of the nearest one beyond them.
fn blend<T: Copy>(
    stops: impl Iterator<Item = (f32, T)>,
    share: f32,
    mix: impl Fn(T, T, f32) -> T,
) -> Option<T> {
    let mut below = None;
    for (at, value) in stops {
        if at > share {
            return Some(
                below.map_or(value, |(from, low)| mix(low, value, (share - from) / (at - from))),
            );
        }
        below = Some((at, value));
    }
    below.map(|(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stops_are_blended_and_held_beyond_their_ends() {
        let colors = vec![ColorStop(0.25, [255, 0, 0]), ColorStop(0.75, [0, 0, 255])];
        let transfer =
            TransferFunction::new(colors, vec![OpacityStop(0.5, 0.0), OpacityStop(1.0, 0.8)]);
        assert!(transfer.sample(0.0).red > 0.999 && transfer.sample(1.0).blue > 0.999);
        assert_eq!([0.2, 0.75, 2.0].map(|share| transfer.sample(share).alpha), [0.0, 0.4, 0.8]);
    }
}
