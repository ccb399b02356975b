//! Times as NetCDF files give them: counted from an epoch, or as text.

use netcdf_reader::NcVariable;
use netcdf_reader::cf::time::{CfCalendar, decode_time_exact, parse_time_units};

use super::dataset::{Dataset, Described, is_numeric};
use super::zone::Zone;
use crate::field::Moment;
use crate::formats::{FileError, date};

/// The moments that a variable holds. The inner error says why its values are no dates.
pub fn moments(
    dataset: &Dataset,
    variable: &NcVariable,
) -> Result<Result<Vec<Moment>, String>, FileError> {
    if !is_numeric(variable) {
        let moment =
            |text: &String| date::parse(text, None).map_err(|_| format!("`{text}` is not a date"));
        return Ok(dataset.texts(variable)?.iter().map(moment).collect());
    }
    Ok(counted(&variable.text("units"), &variable.text("calendar"), &dataset.whole(variable)?))
}

/// The same, in the zone that the variable or its file names, or else in the one `given`.
pub(super) fn zoned_moments(
    dataset: &Dataset,
    variable: &NcVariable,
    given: Option<&Zone>,
    warnings: &mut Vec<String>,
) -> Result<Result<Vec<Moment>, String>, FileError> {
    let units = variable.text("units");
    let is_zoned = |text: &str| {
        date::Written::parse(text, Some(date::Order::Ymd)).map(|written| written.zone_s.is_some())
    };
    let epoch_of =
        |units: &str| units.to_lowercase().split_once(" since ").map(|(_, epoch)| epoch.to_owned());
    let mut named = None;
    let moments = if !is_numeric(variable) {
        if dataset.texts(variable)?.iter().any(|text| is_zoned(text) == Ok(true)) {
            return moments(dataset, variable);
        }
        moments(dataset, variable)?
    } else if units.starts_with("day as ") {
        dataset.whole(variable)?.into_iter().map(absolute).collect()
    } else {
        let mut counting = units.as_str();
        match (epoch_of(&units).map(|epoch| is_zoned(&epoch)), units.rsplit_once(' ')) {
            (Some(Ok(true)), _) => return moments(dataset, variable),
            (Some(Err(_)), Some((rest, name)))
                if name.starts_with(|c: char| c.is_alphabetic() || c == '(') =>
            {
                counting = rest;
                named = Some(name.trim_matches(['(', ')']).to_owned());
            }
            _ => {}
        }
        counted(counting, &variable.text("calendar"), &dataset.whole(variable)?)
    };
    let is_in_units = named.is_some();
    let attributes = ["time_zone", "timezone", "tz"]
        .into_iter()
        .flat_map(|name| [variable.text(name), dataset.text(name)]);
    let named = named.or_else(|| attributes.into_iter().find(|text| !text.is_empty()));
    let zone = match (named.map(|name| name.parse::<Zone>()), given) {
        (Some(Ok(zone)), _) => Some(zone),
        (Some(Err(cause)), None) if is_in_units => {
            return Ok(Err(format!("{cause}. Give it with --time-zone")));
        }
        (Some(Err(cause)), None) => {
            let warning =
                format!("its times are taken as UTC, since {cause}. Give it with --time-zone");
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
            None
        }
        _ => given.cloned(),
    };
    Ok(moments.map(|moments| zone.iter().fold(moments, |moments, zone| zone.to_utc(moments))))
}

/// CDO's `day as %Y%m%d.%f`.
fn absolute(day: f64) -> Result<Moment, String> {
    let digits = day as u32;
    let midnight = Moment::on_day((digits / 10_000) as i32, digits / 100 % 100, digits % 100);
    let midnight = midnight.ok_or_else(|| format!("{day} is no date in the civil calendar"))?;
    Ok(midnight.plus_seconds((day.fract() * 86_400.0).round()))
}

/// The length of a unit of time, in lower case.
pub(super) fn seconds_per(unit: &str) -> Option<f64> {
    match unit.trim().trim_end_matches('s') {
        "" | "sec" | "second" => Some(1.0),
        "m" | "msec" | "millisecond" => Some(1e-3),
        "u" | "microsecond" => Some(1e-6),
        "n" | "nanosecond" => Some(1e-9),
        "min" | "minute" => Some(60.0),
        "h" | "hr" | "hour" => Some(3600.0),
        "d" | "day" => Some(86_400.0),
        _ => None,
    }
}

/// CF section 4.4, with the looser spellings of the epoch that models use.
pub fn counted(units: &str, calendar: &str, counts: &[f64]) -> Result<Vec<Moment>, String> {
    let unclear = || format!("its units, `{units}`, do not count from a date");
    let lowercase = units.to_lowercase();
    let (unit, epoch) = lowercase.split_once(" since ").ok_or_else(unclear)?;
    let (epoch, zone_s) = date::Written::parse(epoch, Some(date::Order::Ymd))
        .map(|written| (written, written.zone_s.unwrap_or(0.0)))
        .map_err(|_| unclear())?;
    let unit_s = match unit.trim().trim_end_matches('s') {
        "month" => return in_months(epoch, 1.0, counts).ok_or_else(unclear),
        "yr" | "year" => return in_months(epoch, 12.0, counts).ok_or_else(unclear),
        _ => seconds_per(unit).ok_or_else(unclear)?,
    };
    let date::Written { year, month, day, time_s, .. } = epoch;
    let midnight = format!("seconds since {year:04}-{month:02}-{day:02}");
    let reference =
        parse_time_units(&midnight, CfCalendar::parse(calendar)).map_err(|_| unclear())?;
    let moment = |count: &f64| {
        // A float's error must not put 07:00 at 06:59:59.998.
        let seconds = count * unit_s + time_s;
        let seconds = if unit_s >= 60.0 { seconds.round() } else { seconds };
        let decoded =
            decode_time_exact(Some(seconds).filter(|count| count.abs() < 1e12)?, &reference)
                .ok()?;
        let time_s = 3600 * u32::from(decoded.hour)
            + 60 * u32::from(decoded.minute)
            + u32::from(decoded.second);
        let time_s = f64::from(time_s) + 1e-9 * f64::from(decoded.nanosecond) - zone_s;
        Some(
            Moment::on_day(decoded.year, decoded.month.into(), decoded.day.into())?
                .plus_seconds(time_s),
        )
    };
    let no_date = |count: &f64| format!("{count} {units} is no date in the civil calendar");
    counts.iter().map(|count| moment(count).ok_or_else(|| no_date(count))).collect()
}

/// Months have no fixed length, so only whole ones give a date.
fn in_months(epoch: date::Written, months_each: f64, counts: &[f64]) -> Option<Vec<Moment>> {
    let moment = |count: &f64| {
        let months =
            Some(count * months_each).filter(|count| count.fract() == 0.0 && count.abs() < 2e5)?;
        let months = 12 * epoch.year + epoch.month.min(12) as i32 - 1 + months as i32;
        date::Written {
            year: months.div_euclid(12),
            month: months.rem_euclid(12) as u32 + 1,
            ..epoch
        }
        .moment()
        .ok()
    };
    counts.iter().map(moment).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn epochs_zones_and_calendars_give_the_dates_that_cf_defines() {
        let cases = [
            ("hours since 2010-04-17 00:00:0.0", "", 26.0, "2010-04-18T02:00:00Z"),
            ("hours since 1-1-1 00:00:0.0", "", 17_067_072.0, "1948-01-01T00:00:00Z"),
            ("seconds since 1992-10-8 15:15:42.5 -6:00", "", 0.5, "1992-10-08T21:15:43Z"),
            ("Days since 2000-01-01T00:00:00Z", "noleap", 424.5, "2001-03-01T12:00:00Z"),
            ("days since 2000-01-01", "360_day", 60.0, "2000-03-01T00:00:00Z"),
            ("months since 2000-01-15", "", 13.0, "2001-02-15T00:00:00Z"),
            ("days since 1970-01-01 00:00:00 UTC", "", 20_160.291_666_67, "2025-03-13T07:00:00Z"),
        ];
        for (units, calendar, count, expected) in cases {
            assert_eq!(super::counted(units, calendar, &[count]).unwrap()[0].to_string(), expected);
        }
        assert!(super::counted("days since 2000-01-01", "360_day", &[59.0]).is_err());
    }
}
