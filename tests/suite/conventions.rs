//! The variety that the NetCDF conventions allow, in files made for the purpose.

use bevy_tropo::field::{GridColumn, Mosaic};
use bevy_tropo::formats::{GridFile, netcdf};
use bevy_tropo::prelude::*;

use crate::support::netcdf::{Draft, digits};
use crate::support::program::{Desk, assert_mentions, assert_near};

fn open(draft: Draft) -> GridFile {
    netcdf::read(&draft.write(&Desk::new(), "a.nc"), None).unwrap()
}

fn column(file: &GridFile, field: &str, [lat, lon]: [f64; 2], step: usize) -> GridColumn {
    file.field(Some(field)).unwrap().column(lat, lon, step, &Mosaic::default()).unwrap().unwrap()
}

fn values(column: &GridColumn) -> Vec<Option<f32>> {
    column.cells.iter().map(|cell| cell.value).collect()
}

#[track_caller]
fn assert_heights(column: &GridColumn, expected_m: &[f64]) {
    let found_m: Vec<f64> = column.cells.iter().map(|cell| cell.height_m.unwrap()).collect();
    let is_near =
        found_m.iter().zip(expected_m).all(|(found, expected)| (found - expected).abs() < 1.0);
    assert!(is_near && found_m.len() == expected_m.len(), "{found_m:?} is not {expected_m:?}");
}

#[test]
fn dimensions_come_in_any_order_direction_and_number() {
    let draft = Draft::new("")
        .axis("t", &[6.0, 0.0], "units=hours since 2020-01-01")
        .axis("y", &[10.0, 9.0, 8.0], "units=degree_N")
        .axis("x", &[358.0, 359.0, 0.0, 1.0], "standard_name=longitude")
        .axis("altitude", &[3.0, 2.0, 1.0], "units=km")
        .dimension("member", 2)
        .variable(
            "c",
            "x member altitude t y",
            "scale_factor=-2; add_offset=1; missing_value=21100 7",
            digits,
        );
    let file = open(draft);
    let found = column(&file, "c[member=1]", [9.6, 0.2], 1);
    assert_heights(&found, &[1000.0, 2000.0, 3000.0]);
    assert_eq!(values(&found), [Some(1.0 - 2.0 * 21_200.0), None, Some(1.0 - 2.0 * 21_000.0)]);

    let (series, grid) = (&file.fields()[1], file.fields()[1].grid(1).unwrap());
    assert_eq!(series.timeline().moments()[1].to_string(), "2020-01-01T06:00:00Z");
    let [east, north] = grid.lattice().column_at(9.6, 0.2).unwrap();
    assert_eq!(Vec::from_iter((0..3).map(|up| grid.value([east, north, up]))), values(&found));
}

#[test]
fn projected_and_rotated_grids_lie_where_their_mappings_say() {
    // The middle cell of each, by pyproj.
    let cases = [
        (
            "lambert_conformal_conic; standard_parallel=33 45; longitude_of_central_meridian=-97; latitude_of_projection_origin=40",
            "km",
            [1698.0, 54.0],
            12.0,
            [38.803_346, -77.136_238],
        ),
        (
            "polar_stereographic; standard_parallel=45; straight_vertical_longitude_from_pole=-98; latitude_of_projection_origin=90; earth_radius=6370000; false_easting=1000000",
            "m",
            [1_108_000.0, 5_724_000.0],
            1e5,
            [34.468_737, 80.919_076],
        ),
        (
            "rotated_latitude_longitude; grid_north_pole_latitude=40; grid_north_pole_longitude=-170",
            "degrees",
            [0.0, 2.0],
            0.1,
            [52.0, 10.0],
        ),
    ];
    for (mapping, units, middle, step, [lat, lon]) in cases {
        let [xs, ys] = middle.map(|middle| [middle - step, middle, middle + step]);
        let draft = Draft::new("")
            .axis("x", &xs, &format!("units={units}"))
            .axis("y", &ys, &format!("units={units}"))
            .variable("crs", "", &format!("grid_mapping_name={mapping}"), |_| 0.0)
            .variable("c", "y x", "grid_mapping=crs", digits);
        let found = column(&open(draft), "c", [lat, lon], 0);
        assert!((found.center.0 - lat).hypot(found.center.1 - lon) < 1e-5, "{mapping}: {found:?}");
        assert_eq!(values(&found), [Some(11.0)]);
    }
}

#[test]
fn every_kind_of_level_gets_its_height() {
    let with_levels = |levels: &[f64], described: &str| {
        Draft::new("")
            .lat_lon()
            .axis("lev", levels, described)
            .variable("c", "lev lat lon", "", |at| at[0] as f64)
            .variable("orog", "lat lon", "units=m", |_| 200.0)
    };
    let of_levels = |draft: Draft, name: &str, list: [f64; 2], described: &str| {
        draft.variable(name, "lev", described, |at| list[at[0]])
    };
    let hybrid = with_levels(&[1.0, 2.0], "formula_terms=ap: ap b: b ps: ps");
    let heights = with_levels(
        &[1.0, 2.0],
        "standard_name=atmosphere_hybrid_height_coordinate; formula_terms=a: a b: b orog: orog",
    );
    // 500 and 850 hPa stand at 5574 and 1457 m in the standard atmosphere, whose pressure on
    // this ground is 989.5 hPa.
    let cases = [
        (with_levels(&[500.0, 850.0], "units=hPa"), [1457.0, 5574.0], true),
        (
            with_levels(
                &[500.0 / 1013.25, 850.0 / 1013.25],
                "standard_name=atmosphere_sigma_coordinate",
            ),
            [1651.0, 5749.0],
            true,
        ),
        (
            of_levels(of_levels(hybrid, "ap", [500.0, 343.375], "units=hPa"), "b", [0.0, 0.5], ""),
            [1572.0, 5574.0],
            true,
        ),
        (
            of_levels(of_levels(heights, "a", [900.0, 50.0], "units=m"), "b", [0.5, 1.0], ""),
            [250.0, 1000.0],
            false,
        ),
        (
            with_levels(&[1000.0, 100.0], "units=ft; long_name=height above ground"),
            [230.5, 504.8],
            false,
        ),
    ];
    for (draft, heights_m, is_estimate) in cases {
        let file = open(draft);
        let (found, series) = (column(&file, "c", [51.0, 8.0], 0), file.field(Some("c")).unwrap());
        assert_heights(&found, &heights_m);
        assert_eq!(values(&found), [Some(1.0), Some(0.0)]);
        assert_eq!(
            series.caveat().is_some_and(|caveat| caveat.contains("standard atmosphere")),
            is_estimate
        );
        assert_eq!(
            [0, 1].map(|up| series.grid(0).unwrap().value([2, 2, up])),
            [Some(1.0), Some(0.0)]
        );
    }
}

#[test]
fn a_wrf_files_heights_of_its_own_are_drawn_at_those_heights() {
    let face_m = |at: &[usize]| {
        let ground_m = 300.0 * at[3] as f64;
        ground_m + (6000.0 - ground_m) * (at[1] as f64 / 8.0).powi(2)
    };
    let map = "Time south_north west_east";
    let draft = Draft::new("MAP_PROJ=1")
        .dimension("Time", 1)
        .dimension("bottom_top", 8)
        .dimension("bottom_top_stag", 9)
        .dimension("south_north", 5)
        .dimension("west_east", 6)
        .variable("XLAT", map, "", |at| 40.0 + 0.1 * at[1] as f64 + 0.02 * at[2] as f64)
        .variable("XLONG", map, "", |at| 10.0 + 0.1 * at[2] as f64 - 0.02 * at[1] as f64)
        .variable("HGT", map, "", |at| 300.0 * at[2] as f64)
        .variable("PH", "Time bottom_top_stag south_north west_east", "", |_| 981.0)
        .variable("PHB", "Time bottom_top_stag south_north west_east", "", |at| {
            9.81 * (face_m(at) - 100.0)
        })
        .variable("o3", "Time bottom_top south_north west_east", "", |at| {
            face_m(at).midpoint(face_m(&[0, at[1] + 1, 0, at[3]]))
        });
    let scene = TropoScene::open(&[draft.write(&Desk::new(), "wrfout_d01")]).unwrap();
    let bevy_tropo::scene::Shown::Grid(series) = scene.layers[0].shown() else { panic!() };
    let (grid, ground) = (series.grid(0).unwrap(), scene.ground());
    let [east, north] = grid.lattice().column_at(40.25, 10.25).unwrap();
    for up in 0..7 {
        // The field is the height itself.
        let altitude_m = ground.altitude_m(grid.lattice().center([east, north, up]));
        assert!(
            (f64::from(grid.value([east, north, up]).unwrap()) - altitude_m).abs() < 1.0,
            "level {up}"
        );
    }
    assert_eq!(grid.value([0, 0, 0]), None, "the corner of the box is outside the turned grid");
}

#[test]
fn files_of_one_run_form_one_series_and_other_runs_stay_apart() {
    let desk = Desk::new();
    for (name, start) in
        [("late.nc", "02:00"), ("early.nc", "00:00"), ("middle.nc", "01:00"), ("rerun.nc", "00:00")]
    {
        let hour: f64 = start[..2].parse().unwrap();
        Draft::plain(&format!("hours since 2020-01-01 {start}"))
            .variable("c", "time z lat lon", "", |at| hour + at[0] as f64)
            .write(&desk, name);
    }
    let run = ["late.nc", "early.nc", "middle.nc"];
    let scene = TropoScene::open(&["late.nc", "early.nc"].map(|name| desk.path(name))).unwrap();
    assert_eq!((scene.layers.len(), scene.layers[0].shown().timeline().count()), (1, 4));
    scene.save(&desk.path("run.ron")).unwrap();
    assert_eq!(desk.json(&["info", "run.ron"])["times"][3], "2020-01-01T03:00:00Z");
    assert_eq!(desk.json(&[&["info"][..], &run].concat())["fields"].as_array().unwrap().len(), 1);
    for step in ["0", "1", "2", "3"] {
        let found = desk.json(&[&["probe", "--at=51,8,300", "--time", step][..], &run].concat());
        assert_near(&found["value"], step.parse().unwrap(), 0.0);
    }
    assert_mentions(desk.refusal(&["probe", "run.ron", "--at=51,8", "--time=4"]), &["from 0 to 3"]);
    assert_eq!(
        TropoScene::open(&["early.nc", "rerun.nc"].map(|name| desk.path(name)))
            .unwrap()
            .layers
            .len(),
        2
    );
}

#[test]
fn an_empty_field_is_named_and_a_constant_one_is_drawn() {
    let desk = Desk::new();
    let fields = [("lost", -1.0), ("steady", 7.0), ("zero", 0.0), ("vast", 3e38)];
    let add = |draft: Draft, (name, value): (&str, f64)| {
        draft.variable(name, "time z lat lon", "_FillValue=-1", |_| value)
    };
    fields.into_iter().fold(Draft::plain("days since 2020-01-01"), add).write(&desk, "a.nc");
    let render =
        |field| ["render", "a.nc", "-o", "out.png", "--size=64x48", "--bare", "--field", field];
    assert_mentions(desk.refusal(&render("lost")), &["a.nc", "`lost`", "all are missing"]);
    assert_mentions(desk.refusal(&render("other")), &["a.nc", "no field `other`", "lost, steady"]);
    let [steady, zero, _] = ["steady", "zero", "vast"].map(|field| {
        desk.run(&render(field));
        desk.picture("out.png")[(32, 24)]
    });
    assert!(steady[1] > zero[1] + 30, "{steady:?} is no brighter than {zero:?}");
    let lost = &desk.json(&["info", "a.nc"])["fields"][0];
    assert!(lost["count"] == 0 && lost["min"].is_null());
}

#[test]
fn a_file_with_no_grid_says_what_it_needs() {
    let desk = Desk::new();
    Draft::new("")
        .dimension("a", 3)
        .dimension("b", 3)
        .variable("c", "a b", "", digits)
        .write(&desk, "a.nc");
    assert_mentions(desk.refusal(&["info", "a.nc"]), &["a.nc", "degrees_north"]);
    let zigzag = Draft::new("").axis("lat", &[1.0, 3.0, 2.0], "").axis("lon", &[1.0, 2.0], "");
    zigzag.variable("c", "lat lon", "", digits).write(&desk, "b.nc");
    assert_mentions(desk.refusal(&["info", "b.nc"]), &["b.nc", "`lat` must rise or fall"]);
}

#[test]
fn damage_anywhere_in_a_file_is_never_a_panic() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(3));
    let sound = Draft::plain("days since 2020-01-01").variable("c", "time z lat lon", "", digits);
    let sound = std::fs::read(sound.write(&desk, "a.nc")).unwrap();
    let outcomes = (0..600).map(|_| {
        let mut bytes = sound.clone();
        (0..3).for_each(|_| bytes[random.usize(4..700)] = random.u8(..));
        TropoScene::open(&[desk.write("a.nc", bytes)]).and_then(|scene| scene.prepare()).is_ok()
    });
    assert!((1..600).contains(&outcomes.filter(|is_ok| *is_ok).count()));
}
