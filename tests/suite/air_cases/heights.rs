//! Air at one temperature has heights in closed form, by which each way of giving levels is checked.

use super::*;
use crate::support::data;

const GROUND_M: f64 = 1500.0;
const SURFACE_PA: f64 = 84_000.0;
/// Four layers' faces from the ground up: `a` in pascals, and `b`.
const FACES: [[f64; 2]; 5] =
    [[0.0, 1.0], [1000.0, 0.95], [8000.0, 0.7], [20_000.0, 0.2], [10_000.0, 0.0]];

fn center(level: usize) -> [f64; 2] {
    [0, 1].map(|term| FACES[level][term].midpoint(FACES[level + 1][term]))
}

fn pressure_pa([a_pa, b]: [f64; 2]) -> f64 {
    a_pa + b * SURFACE_PA
}

fn isothermal_m(pressure_pa: f64) -> f64 {
    GROUND_M + SCALE_HEIGHT_M * (SURFACE_PA / pressure_pa).ln()
}

#[test]
fn every_way_of_giving_the_same_levels_gives_the_same_heights() {
    type Levels = fn(Draft, fn(usize, usize) -> usize) -> Draft;
    const VOLUME: &str = "lon lev lat";
    // `up` gives the level from the ground of an index among so many.
    let ways: [(&str, &str, Levels); 8] = [
        ("CAM", "formula_terms=a: hyam b: hybm p0: P0 ps: PS", |draft, up| {
            draft
                .variable("hyam", "lev", "", |at| center(up(at[0], 4))[0] / 1e5)
                .variable("hybm", "lev", "", |at| center(up(at[0], 4))[1])
                .variable("P0", "", "units=hPa", |_| 1000.0)
                .variable("PS", "lat lon", "units=Pa", |_| SURFACE_PA)
        }),
        (
            "CMIP, with a name of its own",
            "formula_terms=ap: first b: second ps: bottom",
            |draft, up| {
                draft
                    .variable("first", "lev", "units=hPa", |at| center(up(at[0], 4))[0] / 100.0)
                    .variable("second", "lev", "", |at| center(up(at[0], 4))[1])
                    .variable("bottom", "lon lat", "units=hPa", |_| SURFACE_PA / 100.0)
            },
        ),
        ("faces only, and a logarithm", "", |draft, up| {
            draft
                .variable("hyai", "ilev", "", |at| FACES[up(at[0], 5)][0])
                .variable("hybi", "ilev", "", |at| FACES[up(at[0], 5)][1])
                .variable("lnsp", "lat lon", "units=~", |_| SURFACE_PA.ln())
        }),
        ("no units, and wrong ones", "", |draft, up| {
            draft
                .variable("ak", "ilev", "", |at| FACES[up(at[0], 5)][0] / 100.0)
                .variable("bk", "ilev", "", |at| FACES[up(at[0], 5)][1])
                .variable("sp", "lat lon", "units=hPa", |_| SURFACE_PA)
        }),
        ("thicknesses", "", |draft, up| {
            let thickness_pa =
                |level: usize| pressure_pa(FACES[level]) - pressure_pa(FACES[level + 1]);
            draft
                .variable("DELP", VOLUME, "units=hPa", |at| thickness_pa(up(at[1], 4)) / 100.0)
                .variable("PS", "lat lon", "", |_| SURFACE_PA)
        }),
        ("each cell's pressure", "", |draft, up| {
            draft
                .variable("x", VOLUME, "standard_name=air_pressure; units=Pa", |at| {
                    pressure_pa(center(up(at[1], 4)))
                })
                .variable("y", "lat lon", "standard_name=surface_air_pressure; units=kPa", |_| 84.0)
        }),
        ("each face's pressure", "", |draft, up| {
            draft.variable("PLE", "ilev lat lon", "units=Pa", |at| pressure_pa(FACES[up(at[0], 5)]))
        }),
        ("each cell's height", "", |draft, up| {
            draft.variable("Z3", VOLUME, "units=m", |at| {
                isothermal_m(pressure_pa(center(up(at[1], 4))))
            })
        }),
    ];
    let expected_m = Vec::from_iter((0..4).map(|level| isothermal_m(pressure_pa(center(level)))));
    let directions: [fn(usize, usize) -> usize; 2] =
        [|index, _| index, |index, count| count - 1 - index];
    for ((way, described, levels), up) in ways.iter().flat_map(|way| directions.map(|up| (way, up)))
    {
        println!("{way}, from level {}", up(0, 4));
        let draft = Draft::new("")
            .lat_lon()
            .axis("lev", &[1.0, 2.0, 3.0, 4.0], described)
            .dimension("ilev", 5);
        let draft = levels(draft, up)
            .variable("PHIS", "lat lon", "units=m2 s-2", |_| 9.80665 * GROUND_M)
            .variable("T", "lev lat lon", "units=degC", |_| 250.0 - 273.15)
            .variable("c", VOLUME, "", |at| up(at[1], 4) as f64);
        let file = open(draft);
        let found = column_over(field(&file, "c"), MIDDLE, 0, &plateau(MIDDLE, 3000.0));
        assert_close(&heights_m(&found), &expected_m, 1.0);
        assert_eq!(values(&found), [0.0, 1.0, 2.0, 3.0]);
        assert_close(&[found.cells[0].span_m.unwrap().0.max(GROUND_M)], &[GROUND_M], 0.1);
        assert_eq!(field(&file, "c").caveat(), None);
        assert_eq!(file.warnings().len(), usize::from(way.contains("wrong")));

        let grid = field(&file, "c").grid(0).unwrap();
        assert_close(&[0, 3].map(|up| grid.value([2, 2, up]).unwrap().into()), &[0.0, 3.0], 0.01);
    }
}

#[test]
fn each_column_and_step_has_its_own_surface_pressure_and_moisture() {
    let surface_pa = |at: &[usize]| 100_000.0 - 2000.0 * at[0] as f64 - 8000.0 * at[2] as f64;
    let draft = Draft::new("")
        .lat_lon()
        .axis("time", &[0.0, 1.0], "units=hours since 2026-01-01")
        .axis(
            "lev",
            &[0.99, 0.8, 0.5],
            "standard_name=atmosphere_sigma_coordinate; formula_terms=sigma: lev ps: ps ptop: top",
        )
        .variable("top", "", "units=hPa", |_| 50.0)
        .variable("ps", "time lat lon", "units=Pa", surface_pa)
        .variable("orog", "lat lon", "units=m", |at| 700.0 * at[1] as f64)
        .variable("ta", "time lev lat lon", "units=K", |_| 250.0)
        .variable("hus", "time lev lat lon", "units=1", |_| 0.01);
    let file = open(draft);
    for (step, east) in [(0, 0), (1, 0), (1, 4)] {
        let surface_pa = surface_pa(&[step, 0, east]);
        let expected_m = [0.99, 0.8, 0.5].map(|sigma: f64| {
            let ratio = surface_pa / (5000.0 + sigma * (surface_pa - 5000.0));
            700.0 * east as f64 + 1.00608 * SCALE_HEIGHT_M * ratio.ln()
        });
        let found = column(field(&file, "ta"), [51.0, 7.0 + 0.5 * east as f64], step);
        assert_close(&heights_m(&found), &expected_m, 0.5);
    }
}

#[test]
fn terrain_does_not_lift_a_pressure_level_of_a_file_with_no_ground() {
    let draft = Draft::new("")
        .lat_lon()
        .axis("lev", &[1.0, 2.0], "formula_terms=ap: ap b: b ps: ps")
        .variable("ap", "lev", "units=Pa", |at| [0.0, 5000.0][at[0]])
        .variable("b", "lev", "", |at| [0.99, 0.0][at[0]])
        .variable("c", "lev lat lon", "", |at| at[0] as f64);
    let (file, terrain) = (open(draft), plateau(MIDDLE, 5000.0));
    let series = field(&file, "c");
    // 50 hPa stands at 20,576 m in the standard atmosphere.
    assert_close(&heights_m(&column(series, MIDDLE, 0)), &[85.0, 20_576.0], 1.0);
    assert_close(&heights_m(&column_over(series, MIDDLE, 0, &terrain)), &[5075.0, 20_576.0], 1.0);
    let drawn = series.on_terrain(&terrain).grid(0).unwrap();
    assert_close(drawn.lattice().levels().centers_m(), &[75.0, 15_576.0], 1.0);
    assert_mentions(series.caveat().unwrap(), &["standard atmosphere", "surface pressure"]);
}

fn numbered(global: &str, numbers: &[f64], axis: &str, variable: &str) -> Draft {
    Draft::new(global).lat_lon().axis("level", numbers, axis).variable(
        "c",
        "level lat lon",
        variable,
        |at| numbers[at[0]],
    )
}

#[test]
fn ecmwfs_levels_have_their_published_heights() {
    // The geopotential altitudes of ECMWF's own table of the 137 levels.
    let expected_m = [10.0, 798.62, 4338.77, 8951.3, 16_281.1];
    let numbers = [60.0, 84.0, 100.0, 120.0, 137.0];
    for described in ["", "GRIB_NV=276"] {
        let file = open(numbered("", &numbers, "long_name=model_level_number", described));
        let found = column(field(&file, "c"), MIDDLE, 0);
        assert_close(&heights_m(&found), &expected_m, 1.0);
        assert_eq!(
            field(&file, "c").caveat().unwrap().contains("137 levels"),
            described.is_empty()
        );
    }
    // Each table's lowest level is 10 m up.
    for count in [60.0, 91.0, 137.0] {
        let file = open(numbered("", &[count - 1.0, count], "long_name=model_level_number", ""));
        assert_close(&heights_m(&column(field(&file, "c"), MIDDLE, 0))[..1], &[10.0], 0.1);
    }
}

#[test]
fn numbers_that_could_be_of_any_table_ask_for_its_name() {
    let draft = || numbered("", &[40.0, 50.0], "long_name=model_level_number", "");
    let file = open(draft());
    assert_eq!(column(field(&file, "c"), MIDDLE, 0).cells[0].height_m, None);
    assert_mentions(field(&file, "c").caveat().unwrap(), &["bare numbers", "--levels", "ecmwf60"]);
    let mut options = GridOptions::default();
    options.levels = Some("L60".parse().unwrap());
    // Level 50 of 60 is at 884.3 hPa.
    let found = column(field(&open_with(draft(), &options), "c"), MIDDLE, 0);
    assert_close(&heights_m(&found)[..1], &[1133.0], 2.0);
    assert_mentions("L61".parse::<netcdf::LevelHeights>().unwrap_err(), &["l61", "geos72"]);
}

#[test]
fn geos_counts_from_the_top_and_geos_chem_from_the_ground() {
    let all = |count: u32| Vec::from_iter((1..=count).map(f64::from));
    let cases = [
        ("title=MERRA-2 inst3_3d_chm_Nv", vec![70.0, 71.0, 72.0], "", 72.0),
        ("", all(72), "", 72.0),
        ("", all(72), "positive=up", 1.0),
        ("title=GEOS-Chem output", all(47), "", 1.0),
        ("title=GEOS-Chem output", all(3), "", 1.0),
        ("", vec![0.992_500_024, 0.977_499_9, 0.962_499_8], "units=level", 0.992_500_024),
        ("", vec![72.0, 71.0, 70.0], "units=millibar; long_name=altitude", 72.0),
    ];
    for (global, numbers, axis, lowest) in cases {
        let found = column(field(&open(numbered(global, &numbers, axis, "")), "c"), MIDDLE, 0);
        // The standard heights of 1005.65, 990.41 and 975.12 hPa.
        assert_close(&heights_m(&found)[..3], &[63.5, 191.9, 322.4], 0.5);
        assert_eq!(values(&found)[0], lowest as f32);
    }
    let lone = open(numbered("", &[72.0], "units=millibar; long_name=altitude", ""));
    assert_eq!(heights_m(&column(field(&lone, "c"), MIDDLE, 0)), [0.0]);
}

#[test]
fn pressure_levels_in_the_wrong_unit_are_caught() {
    for (levels, units) in [([850.0, 500.0], "Pa"), ([85_000.0, 50_000.0], "hPa")] {
        let file = open(numbered("", &levels, &format!("units={units}"), ""));
        assert_close(&heights_m(&column(field(&file, "c"), MIDDLE, 0)), &[1457.0, 5574.0], 1.0);
        assert_mentions(field(&file, "c").caveat().unwrap(), &[&format!("labelled {units}")]);
    }
}

#[test]
fn typical_heights_beside_level_numbers_yield_to_each_cells_own() {
    let draft = || {
        numbered("", &[1.0, 2.0], "", "").variable(
            "typical",
            "level",
            "units=m; standard_name=altitude",
            |at| [50.0, 900.0][at[0]],
        )
    };
    let with_own = draft().variable("zg", "level lat lon", "units=m", |at| [70.0, 800.0][at[0]]);
    for (draft, expected_m) in [(draft(), [50.0, 900.0]), (with_own, [70.0, 800.0])] {
        assert_eq!(heights_m(&column(field(&open(draft), "c"), MIDDLE, 0)), expected_m);
    }
}

#[test]
fn wrf_without_geopotential_is_integrated_from_its_eta_levels() {
    let (map, volume) = ("Time south_north west_east", "Time bottom_top south_north west_east");
    let pressures_pa: [f64; 2] = [0.99, 0.7].map(|eta: f64| 5000.0 + eta * (SURFACE_PA - 5000.0));
    let draft = Draft::new("MAP_PROJ=1")
        .dimension("Time", 1)
        .dimension("bottom_top", 2)
        .dimension("south_north", 3)
        .dimension("west_east", 3)
        .variable("XLAT", map, "", |at| 50.0 + at[1] as f64)
        .variable("XLONG", map, "", |at| 7.0 + at[2] as f64)
        .variable("ZNU", "Time bottom_top", "", |at| [0.99, 0.7][at[1]])
        .variable("P_TOP", "Time", "", |_| 5000.0)
        .variable("PSFC", map, "", |_| SURFACE_PA)
        .variable("HGT", map, "", |_| GROUND_M)
        .variable("T", volume, "", |at| {
            250.0 * (1e5 / pressures_pa[at[1]]).powf(2.0 / 7.0) - 300.0
        });
    let found = column(field(&open(draft), "T"), MIDDLE, 0);
    assert_close(&heights_m(&found), &pressures_pa.map(isothermal_m), 0.5);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn real_files_of_bare_level_numbers_get_their_tables() {
    let eac4 = netcdf::read(&data("air/cams_eac4_o3_model_levels.nc"), None).unwrap();
    let [ozone, temperature] =
        ["go3", "t"].map(|name| column(field(&eac4, name), [22.75, 27.75], 0));
    let height_of_m = |column: &GridColumn, sign: f32| {
        let cells = column.cells.iter().filter(|cell| cell.height_m < Some(45_000.0));
        cells
            .max_by(|a, b| (sign * a.value.unwrap()).total_cmp(&(sign * b.value.unwrap())))
            .unwrap()
            .height_m
            .unwrap()
    };
    // The ground, the tropical tropopause and the ozone layer.
    assert_close(&heights_m(&ozone)[..1], &[10.0], 1.0);
    assert_close(
        &[height_of_m(&temperature, -1.0), height_of_m(&ozone, 1.0)],
        &[17_000.0, 32_000.0],
        2500.0,
    );

    let era5 = netcdf::read(&data("air-more/era5_newcds_model_levels.nc"), None).unwrap();
    let found = column(field(&era5, "t"), [40.0, 125.0], 0);
    // Levels 84 and 74 are at 8951 and 11,868 m in the standard atmosphere, and are all that it has.
    let found_m = heights_m(&found);
    assert_close(&[found_m[0], found_m[10]], &[8951.0, 11_868.0], 400.0);
    assert_eq!(found.level_at(1000.0), None);
}
