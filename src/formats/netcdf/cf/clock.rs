//! When a variable's steps stand: CF sections 4.4 and 5.7. A forecast runs along its valid time.

use std::collections::HashSet;
use std::sync::Arc;

use netcdf_reader::{NcDimension, NcType, NcVariable};

use super::coordinate;
use super::periods::closed_periods_s;
use crate::field::{GridSeries, Moment};
use crate::formats::grid_file::ForecastDimension;
use crate::formats::netcdf::dataset::{Dataset, Described, is_numeric};
use crate::formats::netcdf::field::Clock;
use crate::formats::netcdf::time;
use crate::formats::netcdf::zone::Zone;
use crate::formats::{FileError, date};

fn is_counted_time(variable: &NcVariable) -> bool {
    let units = variable.text("units").to_lowercase();
    is_numeric(variable) && (units.contains(" since ") || units.starts_with("day as "))
}

pub fn is_time(dataset: &Dataset, dimension: &NcDimension) -> bool {
    const NAMES: [&str; 10] =
        ["time", "times", "t", "step", "tstep", "valid_time", "date", "hour", "day", "month"];
    let marked =
        |axis: &NcVariable| axis.text("axis") == "T" || axis.text("standard_name") == "time";
    NAMES.contains(&dimension.name.to_lowercase().as_str())
        || coordinate(dataset, &dimension.name)
            .is_some_and(|axis| is_counted_time(axis) || marked(axis))
}

/// The seconds in each of a variable's units, if it is the time since a forecast began.
fn period_unit_s(variable: &NcVariable) -> Option<f64> {
    const NAMES: [&str; 12] = [
        "step",
        "forecast_period",
        "leadtime",
        "lead_time",
        "lead",
        "leadtime_hour",
        "forecast_hour",
        "forecast_time",
        "fhr",
        "prediction_timedelta",
        "time_offset",
        "time",
    ];
    let (name, units) = (variable.name.to_lowercase(), variable.text("units").to_lowercase());
    let is_period = variable.text("standard_name") == "forecast_period"
        || NAMES.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()));
    let in_hours = name.ends_with("_hour") || name == "fhr";
    let unit_s =
        if units.is_empty() { in_hours.then_some(3600.0) } else { time::seconds_per(&units) };
    unit_s.filter(|_| is_period && is_numeric(variable))
}

fn is_reference(variable: &NcVariable) -> bool {
    const PHRASES: [&str; 7] = [
        "reference time",
        "reftime",
        "initial time",
        "init time",
        "base time",
        "analysis time",
        "run time",
    ];
    let texts = [variable.name.clone(), variable.text("standard_name"), variable.text("long_name")];
    let texts = texts.join(" ").to_lowercase().replace('_', " ");
    variable.name != "valid_time" && PHRASES.iter().any(|phrase| texts.contains(phrase))
}

/// The dimensions along which a variable's steps run, and when those stand.
#[derive(Clone, Default)]
pub struct Steps {
    /// Each with the number of steps from one of its indices to the next.
    pub strides: Vec<(String, usize)>,
    pub clock: Option<Arc<Clock>>,
    pub forecast_dimensions: Vec<ForecastDimension>,
}

pub struct Dater<'a> {
    pub dataset: &'a Dataset,
    pub zone: Option<&'a Zone>,
    /// The variable's `coordinates`.
    pub listed: &'a str,
    pub warnings: &'a mut Vec<String>,
}

impl Dater<'_> {
    fn is_listed(&self, variable: &NcVariable) -> bool {
        self.listed.split_whitespace().any(|name| name == variable.name)
    }

    fn moments(&mut self, variable: &NcVariable) -> Result<Result<Vec<Moment>, String>, FileError> {
        time::zoned_moments(self.dataset, variable, self.zone, self.warnings)
    }

    /// The steps of a forecast, which may run along both its start and its period. `None` if a
    /// variable with these dimensions, beside its horizontal ones, is no forecast.
    pub fn forecast(&mut self, dimensions: &[&NcDimension]) -> Result<Option<Steps>, FileError> {
        let dataset = self.dataset;
        let is_period = |dimension: &NcDimension| {
            coordinate(dataset, &dimension.name).and_then(period_unit_s).is_some()
        };
        let is_start = |dimension: &NcDimension| {
            let mut along = dataset
                .variables()
                .iter()
                .filter(|other| other.ndim() == 1 && other.dimensions[0].name == dimension.name);
            along.any(|other| is_counted_time(other) && is_reference(other))
        };
        let timed = dimensions
            .iter()
            .copied()
            .filter(|d| is_time(dataset, d) || is_period(d) || is_start(d));
        let timed: Vec<&NcDimension> = timed.collect();
        let count = timed.iter().fold(1, |count, dimension| dimension.size.saturating_mul(count));
        if !(1..=GridSeries::MAX_STEPS as u64).contains(&count) {
            return Ok(None);
        }
        let stride = |index: usize| timed[index + 1..].iter().map(|d| d.size as usize).product();
        let strides: Vec<(String, usize)> =
            (0..timed.len()).map(|index| (timed[index].name.clone(), stride(index))).collect();
        let spread = Spread { strides: &strides, count: count as usize };

        let fitting =
            Vec::from_iter(dataset.variables().iter().filter(|other| {
                spread.fits(other) && (!timed.is_empty() || self.is_listed(other))
            }));
        let covers = |variables: &[&NcVariable]| {
            timed.iter().all(|d| {
                d.size == 1 || variables.iter().any(|variable| runs_along(variable, &d.name))
            })
        };
        // One that runs along a dimension goes before a scalar, which may be another variable's.
        let best = |is_wanted: &dyn Fn(&NcVariable) -> bool| {
            let wanted = fitting.iter().copied().filter(|other| is_wanted(other));
            wanted.min_by_key(|other| {
                (
                    other.name != "valid_time",
                    !other.is_coordinate_variable(),
                    other.ndim() == 0,
                    !self.is_listed(other),
                )
            })
        };
        let period = best(&|other| period_unit_s(other).is_some());
        let period_dimension =
            period.and_then(|period| timed.iter().find(|d| d.name == period.name));
        let valid = best(&|other| {
            let says_so = other.name == "valid_time" || other.text("standard_name") == "time";
            is_counted_time(other)
                && !is_reference(other)
                && covers(&[other])
                && period_dimension.is_none_or(|d| says_so || runs_along(other, &d.name))
        });
        let start = best(&|other| is_counted_time(other) && is_reference(other)).or_else(|| {
            let is_other = |other: &NcVariable| valid.is_none_or(|valid| valid.name != other.name);
            best(&|other| {
                is_counted_time(other)
                    && is_other(other)
                    && period_dimension.is_some_and(|d| !runs_along(other, &d.name))
            })
        });
        if period.is_none() && start.is_none() {
            return Ok(None);
        }

        let periods_s = match period {
            Some(period) => {
                let unit_s = period_unit_s(period).unwrap_or(1.0);
                let periods_s =
                    dataset.whole(period)?.into_iter().map(|count| (count * unit_s).round());
                spread
                    .of(period, periods_s.collect())
                    .filter(|all: &Vec<f64>| all.iter().all(|s| s.abs() < 1e10))
            }
            None => None,
        };
        let mut dated = |variable: Option<&NcVariable>| match variable {
            Some(variable) => Ok::<_, FileError>(
                self.moments(variable)?.ok().and_then(|all| spread.of(variable, all)),
            ),
            None => Ok(None),
        };
        let (valid_times, mut starts) = (dated(valid)?, dated(start)?);
        let mut is_forecast = true;
        if let Some((written, says_forecast)) = period
            .filter(|_| start.is_none() && valid.is_none())
            .and_then(|period| written_start(dataset, period))
        {
            let in_utc = self.zone.map_or(written, |zone| zone.to_utc(vec![written])[0]);
            starts = Some(vec![in_utc; spread.count]);
            is_forecast = says_forecast;
        }
        let shifted = |moments: &Option<Vec<Moment>>, sign: f64| {
            let pairs = moments.as_ref()?.iter().zip(periods_s.as_ref()?);
            Some(Vec::from_iter(
                pairs.map(|(moment, period_s)| moment.plus_seconds(sign * period_s)),
            ))
        };
        let summed = || {
            shifted(&starts, 1.0)
                .filter(|_| covers(&Vec::from_iter(start.into_iter().chain(period))))
        };
        let Some(moments) = valid_times.clone().or_else(summed) else { return Ok(None) };
        let issued = starts
            .clone()
            .or_else(|| shifted(&valid_times, -1.0))
            .filter(|_| is_forecast)
            .unwrap_or_default();
        let distinct: HashSet<_> =
            moments.iter().enumerate().map(|(step, at)| (at, issued.get(step))).collect();
        if distinct.len() < moments.len() {
            return Ok(None);
        }
        let forecast_dimension = |(dimension, (_, stride)): (&&NcDimension, &(String, usize))| {
            let is_start = start.is_some_and(|start| runs_along(start, &dimension.name));
            let starts = issued.iter().step_by(*stride).take(if is_start {
                dimension.size as usize
            } else {
                0
            });
            ForecastDimension { name: dimension.name.clone(), starts: starts.copied().collect() }
        };
        let forecast_dimensions = timed.iter().zip(&strides).map(forecast_dimension).collect();
        Ok(Some(Steps {
            strides,
            clock: Some(Arc::new(Clock { moments, issued })),
            forecast_dimensions,
        }))
    }

    /// The steps along one dimension, or the one step of a variable that has none.
    pub fn plain(&mut self, time: Option<&NcDimension>) -> Result<Steps, FileError> {
        let strides = Vec::from_iter(time.map(|time| (time.name.clone(), 1)));
        let Some(variable) = self.best_clock(time) else {
            return Ok(Steps { strides, ..Steps::default() });
        };
        let variable = variable.clone();
        let moments = self.moments(&variable)?.and_then(|moments| {
            let distinct: HashSet<_> = moments.iter().collect();
            if distinct.len() < moments.len() {
                Err("some of them repeat".to_owned())
            } else {
                Ok(moments)
            }
        });
        let moments = match (moments, closed_periods_s(self.dataset, &variable)?) {
            (Ok(ends), Some(periods_s)) if ends.len() == periods_s.len() => {
                let warning = format!(
                    "`{}` marks the end of each mean of a day or more, so each is shown at the middle of its period",
                    variable.name
                );
                self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
                let middle = |(end, period_s): (Moment, f64)| end.plus_seconds(-0.5 * period_s);
                Ok(ends.into_iter().zip(periods_s).map(middle).collect())
            }
            (moments, _) => moments,
        };
        if let Err(cause) = &moments {
            let warning =
                format!("the times in `{}` are shown as numbered steps: {cause}", variable.name);
            self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
        }
        Ok(Steps { strides, clock: moments.ok().map(Clock::of), ..Steps::default() })
    }

    fn best_clock(&self, time: Option<&NcDimension>) -> Option<&NcVariable> {
        let along: Vec<&str> = time.map(|time| time.name.as_str()).into_iter().collect();
        let fits = |clock: &&NcVariable| {
            let is_text = !is_numeric(clock) && clock.name.to_lowercase().contains("time");
            let is_tied = time.is_some() || self.is_listed(clock) || clock.name == "time";
            let without_letters =
                clock.ndim().saturating_sub(usize::from(clock.dtype == NcType::Char));
            let dimensions = clock.dimensions[..without_letters].iter();
            let dimensions = dimensions.filter(|d| d.size != 1 || along.contains(&d.name.as_str()));
            (is_text || is_counted_time(clock))
                && is_tied
                && dimensions.map(|d| d.name.as_str()).eq(along.iter().copied())
        };
        self.dataset.variables().iter().filter(fits).min_by_key(|clock| {
            (
                clock.name != "valid_time",
                clock.text("standard_name").contains("reference"),
                along != [&clock.name],
            )
        })
    }
}

fn runs_along(variable: &NcVariable, dimension: &str) -> bool {
    variable.dimensions.iter().any(|other| other.name == dimension)
}

/// Lays a variable over some of the time dimensions out over all of the steps.
struct Spread<'a> {
    strides: &'a [(String, usize)],
    count: usize,
}

impl Spread<'_> {
    fn stride(&self, dimension: &NcDimension) -> Option<usize> {
        self.strides.iter().find(|(name, _)| *name == dimension.name).map(|(_, stride)| *stride)
    }

    /// A variable that is not timed takes nothing from the file's time dimensions, however short.
    fn fits(&self, variable: &NcVariable) -> bool {
        variable
            .dimensions
            .iter()
            .all(|d| self.stride(d).is_some() || d.size == 1 && !self.strides.is_empty())
    }

    fn of<T: Copy>(&self, variable: &NcVariable, values: Vec<T>) -> Option<Vec<T>> {
        let index = |step: usize| {
            variable.dimensions.iter().fold(0, |flat, dimension| {
                let size = dimension.size as usize;
                flat * size + self.stride(dimension).map_or(0, |stride| step / stride % size)
            })
        };
        (0..self.count).map(|step| values.get(index(step)).copied()).collect()
    }
}

/// CAMS Europe counts plain hours, and writes their start in words: `FORECAST time from 20260714`,
/// or `Europe, 20260714+[0H_5H]`. With whether it is a forecast's.
fn written_start(dataset: &Dataset, period: &NcVariable) -> Option<(Moment, bool)> {
    let description = period.description().to_lowercase();
    let said = [" from ", " since "].iter().find_map(|word| description.split_once(word));
    let of_axis = said.and_then(|(_, start)| date::parse(start, Some(date::Order::Ymd)).ok());
    let of_file = |name: &str| {
        let text = dataset.text(name);
        let day = text.split(|c: char| !c.is_ascii_digit()).find(|digits| digits.len() == 8)?;
        Some((date::parse(day, Some(date::Order::Ymd)).ok()?, name == "FORECAST"))
    };
    let of_axis = of_axis.map(|start| (start, description.contains("forecast")));
    of_axis.or_else(|| of_file("FORECAST")).or_else(|| of_file("ANALYSIS"))
}
