//! How a layer's values are spread, which decides its scale and range.

use std::sync::Arc;

use super::{Scale, TransferFunction};

/// A sorted sample of a layer's values. Cheap to clone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spread(Arc<[f32]>);

impl Spread {
    /// Of up to 200,000 of the values. Those that are not finite are left out.
    pub fn of(values: &[f32]) -> Self {
        // An odd stride does not fall into step with the rows of a grid.
        let stride = (values.len() / 100_000) | 1;
        let finite = values.iter().copied().filter(|value| value.is_finite());
        let mut sample: Vec<f32> = finite.step_by(stride).collect();
        sample.sort_unstable_by(f32::total_cmp);
        Self(sample.into())
    }

    /// The sample, in rising order.
    pub fn values(&self) -> &[f32] {
        &self.0
    }

    /// The share of the values in each of `bins` equal parts of a range.
    pub fn histogram(&self, scale: Scale, range: (f32, f32), bins: usize) -> Vec<f32> {
        let below = |bin: usize| {
            let edge = scale.value_at(range, bin as f32 / bins as f32);
            self.0.partition_point(|value| *value < edge || bin == bins && *value == edge)
        };
        let total = self.0.len().max(1) as f32;
        (0..bins).map(|bin| below(bin + 1).saturating_sub(below(bin)) as f32 / total).collect()
    }

    /// Logarithmic if the values are amounts, most of them far below the greatest.
    pub(crate) fn suited_scale(&self) -> Scale {
        let (Some(least), Some(usual), Some(high)) =
            (quantile(&self.0, 0.005), quantile(&self.0, 0.5), quantile(self.positive(), 0.998))
        else {
            return Scale::Linear;
        };
        let is_amount = least >= -1e-3 * high && self.positive().first() < Some(&(0.1 * high));
        if is_amount && usual < 0.15 * high { Scale::Logarithmic } else { Scale::Linear }
    }

    pub(crate) fn suited_transfer(&self) -> TransferFunction {
        match self.suited_scale() {
            Scale::Logarithmic => TransferFunction::plume(),
            Scale::Linear => TransferFunction::default(),
        }
    }

    /// A rising range that leaves out the outliers; `None` if there are no values to go by.
    pub fn range(&self, scale: Scale) -> Option<(f32, f32)> {
        if scale == Scale::Logarithmic {
            return self.decades();
        }
        let ends = |tail: f64| quantile(&self.0, tail).zip(quantile(&self.0, 1.0 - tail));
        let (least, most) = ends(0.0)?;
        let around_constant = if most.abs() < 1e-30 {
            (0.0, 1.0)
        } else {
            (most - 0.5 * most.abs(), (most + 0.5 * most.abs()).min(f32::MAX))
        };
        let is_usable = |(low, high): &(f32, f32)| (high - low).is_normal();
        Some([ends(0.005)?, (least, most)].into_iter().find(is_usable).unwrap_or(around_constant))
    }

    /// Down from the greatest to where the values below add up to next to nothing. A plume's
    /// fringe goes on for dozens of decades that mean nothing.
    fn decades(&self) -> Option<(f32, f32)> {
        const NEGLIGIBLE_SHARE: f64 = 0.002;
        let high = quantile(self.positive(), 0.998)?;
        let amount = |value: &f32| f64::from(value.min(high));
        let negligible = NEGLIGIBLE_SHARE * self.positive().iter().map(amount).sum::<f64>();
        let mut sum = 0.0;
        let low = self.positive().iter().find(|value| {
            sum += amount(value);
            sum > negligible
        })?;
        Some((low.clamp(1e-5 * high, 0.1 * high), high))
    }

    /// Without those so small that single precision can hold no range below them.
    fn positive(&self) -> &[f32] {
        &self.0[self.0.partition_point(|value| *value < 1e-32)..]
    }
}

fn quantile(sorted: &[f32], share: f64) -> Option<f32> {
    sorted.get((share * sorted.len().checked_sub(1)? as f64).round() as usize).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_ignores_outliers_and_always_rises() {
        let mut values: Vec<f32> = (0..1000u16).map(f32::from).collect();
        values.extend([1e30, f32::NAN]);
        assert_eq!(Spread::of(&values).suited_scale(), Scale::Linear);
        assert_eq!(Spread::of(&values).range(Scale::Linear), Some((5.0, 995.0)));
        assert_eq!(Spread::of(&[4.0; 9]).range(Scale::Linear), Some((2.0, 6.0)));
        assert_eq!(Spread::of(&[0.0; 9]).range(Scale::Logarithmic), None);
    }

    #[test]
    fn a_plume_gets_the_decades_that_hold_its_mass() {
        let values: Vec<f32> = (0..4000u16).map(|i| 10f32.powf(-f32::from(i) / 100.0)).collect();
        let (low, high) = Spread::of(&values).range(Scale::Logarithmic).unwrap();
        assert_eq!(Spread::of(&values).suited_scale(), Scale::Logarithmic);
        assert!((0.8..1.0).contains(&high) && (1e-3..3e-3).contains(&low), "{low} to {high}");
    }
}
