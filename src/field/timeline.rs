use std::sync::Arc;

use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};

use super::Moment;
use crate::invalid::Invalid;

/// When a layer's steps stand. On an entity, the [`SceneClock`](crate::globe::SceneClock) runs
/// through them. Cheap to clone.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(opaque)]
#[reflect(Component, Default, Clone)]
pub struct Timeline {
    moments: Arc<[Moment]>,
    is_dated: bool,
}

impl Default for Timeline {
    /// One step, which holds at all times.
    fn default() -> Self {
        Self::undated(1)
    }
}

impl Timeline {
    /// One step for each moment. There must be one or more, in rising order.
    pub fn new(moments: Vec<Moment>) -> Result<Self, Invalid> {
        if moments.is_empty() || !moments.is_sorted_by(|earlier, later| earlier < later) {
            return Err(Invalid::new("times", "must be one or more, each later than the last"));
        }
        Ok(Self { moments: moments.into(), is_dated: true })
    }

    /// Steps with no dates. On the clock they stand an hour apart from the start of 1970.
    pub fn undated(count: usize) -> Self {
        let hours = 0..count.max(1);
        let moments = hours.map(|hour| Moment::UNIX_EPOCH.plus_seconds(3600.0 * hour as f64));
        Self { moments: moments.collect(), is_dated: false }
    }

    /// The moment of each step. There is at least one.
    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// Whether the moments are real dates.
    pub fn is_dated(&self) -> bool {
        self.is_dated
    }

    /// The number of steps.
    pub fn count(&self) -> usize {
        self.moments.len()
    }

    /// The step that a moment falls in, plus the share of the way to the next. Before the first
    /// step it is 0, and after the last it is that step.
    pub fn position_of(&self, moment: Moment) -> f64 {
        let next = self.moments.partition_point(|step| *step <= moment);
        match (next.checked_sub(1), self.moments.get(next)) {
            (Some(step), Some(end)) => {
                let start = self.moments[step];
                step as f64 + moment.seconds_since(start) / end.seconds_since(start)
            }
            (step, _) => step.unwrap_or(0) as f64,
        }
    }

    /// The inverse of [`Self::position_of`].
    pub fn moment_at(&self, position: f64) -> Moment {
        let step = (position as usize).min(self.count() - 1);
        let (start, end) = (self.moments[step], self.moments[(step + 1).min(self.count() - 1)]);
        start.plus_seconds(end.seconds_since(start) * (position - step as f64).clamp(0.0, 1.0))
    }

    /// A position in words: its time in UTC, or its number if the steps have no dates.
    pub fn describe(&self, position: f64) -> String {
        if !self.is_dated {
            return format!("step {} of {}", position.round() + 1.0, self.count());
        }
        let length_s = self.moments[self.count() - 1].seconds_since(self.moments[0]);
        let is_quick = length_s < 120.0 * (self.count() - 1) as f64;
        let pattern = if is_quick { "%Y-%m-%d %H:%M:%S UTC" } else { "%Y-%m-%d %H:%M UTC" };
        self.moment_at(position).spelt(pattern)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_and_moments_are_inverses_between_uneven_steps() {
        let moments = ["2024-02-28", "2024-02-29 00:00", "2024-03-02T01:00:00+01:00"];
        let timeline = Timeline::new(moments.map(|text| text.parse().unwrap()).into()).unwrap();
        assert_eq!(timeline.moment_at(1.25).to_string(), "2024-02-29T12:00:00Z");
        assert_eq!(timeline.position_of(timeline.moment_at(1.25)), 1.25);
        assert_eq!(timeline.position_of(Moment::UNIX_EPOCH), 0.0);
        assert_eq!(timeline.position_of(Moment::on_day(2030, 1, 1).unwrap()), 2.0);
    }
}
