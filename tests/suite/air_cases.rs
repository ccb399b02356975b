//! Model output as people have it: true heights and times.

mod companions;
mod heights;
mod places;
mod times;

use std::path::PathBuf;

use bevy_tropo::field::{GridColumn, GridSeries, Heightfield, Mosaic};
use bevy_tropo::formats::GridFile;
use bevy_tropo::formats::netcdf::{self, GridOptions};
use bevy_tropo::geo::Region;

use crate::support::fixture;
use crate::support::netcdf::Draft;
use crate::support::program::{Desk, assert_mentions, assert_near};

/// The middle of [`Draft::lat_lon`].
const MIDDLE: [f64; 2] = [51.0, 8.0];
/// In the I/O API fixtures' grid.
const IN_TEXAS: [f64; 2] = [31.15, -96.75];
/// The height in which dry air at 250 K thins by a factor of e.
const SCALE_HEIGHT_M: f64 = 287.053 * 250.0 / 9.80665;

fn case(name: &str) -> PathBuf {
    fixture("cases/air").join(name)
}

fn open(draft: Draft) -> GridFile {
    open_with(draft, &GridOptions::default())
}

fn open_with(draft: Draft, options: &GridOptions) -> GridFile {
    let desk = Desk::new();
    netcdf::read_together(&[draft.write(&desk, "a.nc")], options).unwrap().remove(0).grids
}

/// The one run that some files make.
#[track_caller]
fn run_of(paths: &[PathBuf]) -> netcdf::Run {
    let mut runs = netcdf::read_together(paths, &GridOptions::default()).unwrap();
    assert_eq!(runs.len(), 1);
    runs.remove(0)
}

fn field<'a>(file: &'a GridFile, name: &str) -> &'a GridSeries {
    file.field(Some(name)).unwrap()
}

fn column_over(
    series: &GridSeries,
    [lat, lon]: [f64; 2],
    step: usize,
    terrain: &Mosaic,
) -> GridColumn {
    series.column(lat, lon, step, terrain).unwrap().unwrap()
}

fn column(series: &GridSeries, at: [f64; 2], step: usize) -> GridColumn {
    column_over(series, at, step, &Mosaic::default())
}

fn heights_m(column: &GridColumn) -> Vec<f64> {
    column.cells.iter().map(|cell| cell.height_m.unwrap()).collect()
}

fn values(column: &GridColumn) -> Vec<f32> {
    column.cells.iter().map(|cell| cell.value.unwrap()).collect()
}

fn times(series: &GridSeries) -> Vec<String> {
    assert!(series.timeline().is_dated());
    series.timeline().moments().iter().map(ToString::to_string).collect()
}

fn plateau([lat, lon]: [f64; 2], height_m: f32) -> Mosaic {
    let region = Region { south: lat - 5.0, north: lat + 5.0, west: lon - 5.0, east: lon + 5.0 };
    [Heightfield::new(region, [2, 2], vec![height_m; 4]).unwrap()].into_iter().collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        is_near && found.len() == expected.len(),
        "{found:?} is not {expected:?} ± {tolerance}"
    );
}

#[test]
fn hybrid_levels_stand_on_the_models_own_plateau_with_or_without_terrain() {
    let file = netcdf::read(&case("camchem_plateau.nc"), None).unwrap();
    for terrain in [Mosaic::default(), plateau([32.5, 90.0], 4800.0)] {
        let found = column_over(field(&file, "O3"), [32.5, 90.0], 0, &terrain);
        let found_m = heights_m(&found);
        assert_close(&[found.ground_m.unwrap(), found_m[0]], &[5000.0, 5080.0], 10.0);
        assert_close(&found_m[6..], &[20_600.0], 50.0);
    }
}

#[test]
fn level_numbers_that_are_labelled_as_millibars_reach_the_ground() {
    let path = case("geoscf_levels_as_millibar.nc");
    let probe = ["probe", path.to_str().unwrap(), "--at=40,-90"];
    let found = Desk::new().json(&probe);
    // 1000 and 987 hPa stand at 111 and 221 m in the standard atmosphere.
    assert_near(&found["ground_m"], 111.0, 1.0);
    assert_near(&found["column"][0]["height_m"], 221.0, 1.0);
    assert_near(&found["column"][0]["value"], 4e-8, 1e-14);
    assert_mentions(Desk::new().run(&probe).1, &["labelled millibar", "level numbers"]);
}

#[test]
fn cmaq_takes_its_heights_from_metcro3d_in_either_order() {
    let [conc, met] = ["cmaq_CONC.nc", "cmaq_METCRO3D.nc"].map(case);
    for paths in [[conc.clone(), met.clone()], [met.clone(), conc.clone()]] {
        let run = run_of(&paths);
        assert_eq!(run.files, [conc.clone(), met.clone()]);
        let ozone = run.grids.field(None).unwrap();
        assert_eq!((ozone.name(), ozone.caveat()), ("O3", None));
        assert_eq!(heights_m(&column(ozone, IN_TEXAS, 1)), [45.0, 520.0, 2000.0]);
        assert_eq!(values(&column(field(&run.grids, "ZH"), IN_TEXAS, 0))[2], 2000.0);
        assert!(run.grids.warnings().is_empty());
    }
    let alone = netcdf::read(&conc, None).unwrap();
    assert_close(&heights_m(&column(field(&alone, "O3"), IN_TEXAS, 0))[2..], &[1743.0], 1.0);
    assert_mentions(field(&alone, "O3").caveat().unwrap(), &["standard atmosphere", "METCRO3D"]);
}

#[test]
fn camx_has_its_time_zone_and_its_heights() {
    let file = netcdf::read(&case("camx_cst.nc"), None).unwrap();
    let ozone = file.field(None).unwrap();
    assert_eq!((ozone.name(), &*times(ozone)[0]), ("O3", "2026-07-14T06:00:00Z"));
    let found = column_over(ozone, IN_TEXAS, 0, &plateau(IN_TEXAS, 100.0));
    assert_close(&heights_m(&found), &[130.0, 300.0, 1100.0], 0.01);
}

#[test]
fn a_cams_forecast_is_one_field_along_its_valid_time_zipped_or_not() {
    for name in ["cams_global_forecast_1run.nc", "cds_download.zip"] {
        let info = Desk::new().json(&["info", case(name).to_str().unwrap()]);
        assert_eq!(info["fields"].as_array().unwrap().len(), 1);
        let expected =
            ["14T00", "14T12", "15T00", "15T12"].map(|at| format!("2026-07-{at}:00:00Z"));
        assert_eq!(info["times"], serde_json::json!(expected));
        let file = netcdf::read(&case(name), None).unwrap();
        assert_eq!(file.renamed("go3[forecast_period=2]"), Some("go3"));
        assert_eq!([file.renamed("go3"), file.renamed("go3[member=2]")], [None; 2]);
    }
}

#[test]
fn cams_europe_is_dated_by_the_words_on_its_axis() {
    let file = netcdf::read(&case("cams_europe_forecast.nc.gz"), None).unwrap();
    let series = file.field(None).unwrap();
    let expected = Vec::from_iter((0..6).map(|hour| format!("2026-07-14T0{hour}:00:00Z")));
    assert_eq!((times(series), series.caveat()), (expected, None));
}
