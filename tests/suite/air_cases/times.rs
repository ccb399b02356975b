//! Forecasts and time zones.

use super::*;

const SINCE: &str = "units=hours since 2026-07-14";

fn hours(list: &[u32]) -> Vec<String> {
    list.iter().map(|hour| format!("2026-07-14T{hour:02}:00:00Z")).collect()
}

fn series_of_values(series: &GridSeries) -> Vec<f32> {
    (0..series.timeline().count()).map(|step| values(&column(series, MIDDLE, step))[0]).collect()
}

/// Each value is 100 times its start's hour, plus its period's.
fn forecasts(starts: &[f64], dimensions: &str) -> Draft {
    let start_first = dimensions.starts_with("time");
    Draft::new("")
        .lat_lon()
        .axis("time", starts, &format!("{SINCE}; standard_name=forecast_reference_time"))
        .axis("step", &[0.0, 360.0, 720.0], "units=minutes")
        .variable("c", dimensions, "", |at| {
            let [start, period] = if start_first { [at[0], at[1]] } else { [at[1], at[0]] };
            100.0 * starts[start] + 6.0 * period as f64
        })
}

#[test]
fn overlapping_forecasts_show_the_newest_and_keep_each_in_one_file_or_several() {
    let desk = Desk::new();
    let apart = [6.0, 0.0]
        .map(|start| forecasts(&[start], "time step lat lon").write(&desk, &format!("{start}.nc")));
    let together =
        ["time step lat lon", "step time lat lon"].map(|order| open(forecasts(&[0.0, 6.0], order)));
    for file in together.iter().chain([&run_of(&apart).grids]) {
        let newest = file.field(None).unwrap();
        assert_eq!(times(newest), hours(&[0, 6, 12, 18]));
        assert_eq!(series_of_values(newest), [0.0, 600.0, 606.0, 612.0]);
        assert_eq!(series_of_values(field(file, "c[run=2026-07-14T00:00Z]")), [0.0, 6.0, 12.0]);
        assert_eq!((file.fields().len(), file.renamed("c[step=1]")), (3, Some("c")));
        assert_mentions(file.warnings().concat(), &["2 forecasts overlap"]);
    }
    assert_eq!(together[0].renamed("c[time=1]"), Some("c[run=2026-07-14T06:00Z]"));

    let in_turn = open(forecasts(&[0.0, 18.0], "time step lat lon"));
    assert_eq!((in_turn.fields().len(), in_turn.warnings().len()), (1, 0));
    assert_eq!(series_of_values(field(&in_turn, "c")), [0.0, 6.0, 12.0, 1800.0, 1806.0, 1812.0]);
}

#[test]
fn a_start_or_a_period_may_be_a_scalar() {
    let start = format!("{SINCE}; standard_name=forecast_reference_time");
    let map = || Draft::new("").lat_lon();
    let cases = [
        map().axis("t", &[0.0, 6.0], &start).variable("step", "", "units=hours", |_| 3.0),
        map().axis("t", &[3.0, 9.0], "units=hours; standard_name=forecast_period").variable(
            "time",
            "",
            SINCE,
            |_| 0.0,
        ),
        // These times are the valid ones already.
        map()
            .axis("t", &[3.0, 9.0], SINCE)
            .variable("forecast_period", "t", "units=hours", |at| 3.0 + 6.0 * at[0] as f64),
        map().axis("t", &[20_260_714.125, 20_260_714.375], "units=day as %Y%m%d.%f"),
    ];
    for draft in cases {
        let file = open(draft.variable("c", "t lat lon", "", |_| 1.0));
        assert_eq!(times(field(&file, "c")), hours(&[3, 9]));
    }
}

#[test]
fn a_zone_is_the_files_own_or_else_the_one_given() {
    let first_time = |global: &str, epoch: &str, given: Option<&str>| {
        let draft = Draft::new(global).lat_lon().axis(
            "time",
            &[0.0],
            &format!("units=hours since {epoch}"),
        );
        let mut options = GridOptions::default();
        options.time_zone = given.map(str::to_owned);
        let file = open_with(draft.variable("c", "time lat lon", "", |_| 1.0), &options);
        let timeline = file.fields()[0].timeline();
        (
            timeline.is_dated().then(|| timeline.moments()[0].to_string()[11..16].to_owned()),
            file.warnings().concat(),
        )
    };
    let cases = [
        ("", "2026-07-14 12:00", None, "12:00"),
        ("", "2026-07-14 12:00 -6:00", Some("Asia/Tokyo"), "18:00"),
        ("", "2026-07-14 12:00 UTC", Some("Asia/Tokyo"), "12:00"),
        ("", "2026-07-14 12:00:00 JST", None, "03:00"),
        ("", "2026-07-14 12:00", Some("America/Chicago"), "17:00"),
        ("", "2026-01-14 12:00", Some("America/Chicago"), "18:00"),
        ("", "2026-07-14 12:00 CST", Some("+08:00"), "04:00"),
        ("time_zone=UTC+5:30", "2026-07-14 12:00", None, "06:30"),
    ];
    for (global, epoch, given, expected) in cases {
        assert_eq!(
            first_time(global, epoch, given),
            (Some(expected.to_owned()), String::new()),
            "{epoch}"
        );
    }
    let (time, warning) = first_time("", "2026-07-14 12:00 CST", None);
    assert_eq!(time, None);
    assert_mentions(warning, &["`CST`", "--time-zone"]);

    let mut options = GridOptions::default();
    options.time_zone = Some("Mars/Olympus".to_owned());
    let refusal = netcdf::read_together(&[case("cmaq_CONC.nc")], &options).unwrap_err();
    assert_mentions(refusal, &["cmaq_CONC.nc", "Mars/Olympus"]);
}

#[test]
fn a_monthly_mean_that_is_stamped_with_its_end_stands_in_its_own_month() {
    let means = |stamps: &[f64]| {
        Draft::new("")
            .lat_lon()
            .axis("time", stamps, "units=days since 2019-01-01; calendar=noleap; bounds=time_bnds")
            .dimension("nbnd", 2)
            .variable("time_bnds", "time nbnd", "", |at| [0.0, 31.0, 59.0][at[0] + at[1]])
            .variable("c", "time lat lon", "", |at| at[0] as f64)
    };
    for (stamps, warnings) in [([31.0, 59.0], 1), ([15.5, 45.0], 0)] {
        let file = open(means(&stamps));
        assert_eq!(times(field(&file, "c")), ["2019-01-16T12:00:00Z", "2019-02-15T00:00:00Z"]);
        assert_eq!(file.warnings().len(), warnings);
    }
}
