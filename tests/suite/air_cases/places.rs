//! Grids whose projection is in well-known text, in doubt, or missing.

use super::*;

#[test]
fn a_whole_definition_places_a_grid_wherever_the_file_keeps_it() {
    const UTM: &str = r#"PROJCS["WGS 84 / UTM zone 32N",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",9],PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],PARAMETER["false_northing",0],UNIT["metre",1]]"#;
    let draft = |mapping: &str, link: &str, units: &str, unit_m: f64| {
        let around =
            |middle_m: f64| [-1000.0, 0.0, 1000.0].map(|step_m| (middle_m + step_m) / unit_m);
        Draft::new("")
            .axis("x", &around(400_000.0), units)
            .axis("y", &around(5_600_000.0), units)
            .variable("spatial_ref", "", mapping, |_| 0.0)
            .variable("c", "y x", link, |_| 1.0)
    };
    let mut given = GridOptions::default();
    given.crs = Some("EPSG:32632".parse().unwrap());
    let mut other = GridOptions::default();
    other.crs = Some("EPSG:32633".parse().unwrap());
    let files = [
        open(draft(&format!("crs_wkt={UTM}"), "grid_mapping=spatial_ref", "units=m", 1.0)),
        open_with(draft(&format!("spatial_ref={UTM}"), "", "units=km", 1000.0), &other),
        open_with(draft("", "", "", 1.0), &given),
    ];
    for file in files {
        // By pyproj.
        let middle = [50.543_379_6, 7.588_661_2];
        let found = column(field(&file, "c"), middle, 0);
        assert_close(&[found.center.0, found.center.1], &middle, 1e-6);
    }
    let refusal =
        netcdf::read(&draft("", "", "", 1.0).write(&Desk::new(), "a.nc"), None).unwrap_err();
    assert_mentions(refusal, &["a.nc", "--crs"]);
}

/// Three cells a side of 100 km, with x and y at 0 in the middle one.
fn ioapi(projection: &str) -> Draft {
    Draft::new(&format!("{projection}; XORIG=-150000; YORIG=-150000; XCELL=100000; YCELL=100000"))
        .dimension("TSTEP", 1)
        .dimension("LAY", 1)
        .dimension("ROW", 3)
        .dimension("COL", 3)
}

#[test]
fn p_gam_turns_a_stereographic_grid() {
    let north_of_middle = |gamma: f64| {
        let draft =
            ioapi(&format!("GDTYP=4; P_ALP=40; P_BET=-100; P_GAM={gamma}; XCENT=-100; YCENT=40"));
        let file = open(draft.variable("O3", "TSTEP LAY ROW COL", "", |_| 1.0));
        (column(field(&file, "O3"), [40.9, -100.0], 0).index, file.warnings().len())
    };
    assert_eq!([0.0, 90.0].map(north_of_middle), [([1, 2], 0), ([0, 1], 1)]);
}

#[test]
fn an_origin_off_the_central_meridian_is_in_doubt_until_gridcro2d_settles_it() {
    let (desk, volume) = (Desk::new(), "TSTEP LAY ROW COL");
    let lambert = || ioapi("GDTYP=2; P_ALP=33; P_BET=45; P_GAM=-97; XCENT=-90; YCENT=40");
    let conc = lambert().variable("O3", volume, "", |_| 1.0).write(&desk, "conc");
    let alone = netcdf::read(&conc, None).unwrap();
    assert_eq!(column(field(&alone, "O3"), [40.0, -90.0], 0).index, [1, 1]);
    assert_mentions(alone.warnings().concat(), &["P_GAM", "XCENT", "GRIDCRO2D"]);

    let grid = lambert()
        .variable("LAT", volume, "", |at| 39.1 + 0.9 * at[2] as f64)
        .variable("LON", volume, "", |at| -98.2 + 1.2 * at[3] as f64)
        .variable("HT", volume, "units=M", |_| 300.0);
    let run = run_of(&[conc, grid.write(&desk, "grid")]);
    let found = column(field(&run.grids, "O3"), [40.0, -97.0], 0);
    assert_eq!((found.index, found.ground_m, run.grids.warnings().len()), ([1, 1], Some(300.0), 0));
}
