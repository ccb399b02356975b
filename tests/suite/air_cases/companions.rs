//! Files that lend their heights and their ground to a run.

use std::io::Write;

use super::*;

/// An I/O API file whose grid begins `skipped` cells east of the fixtures', from an hour of 14 July.
fn ioapi(hour: usize, faces: &str, skipped: usize, extra: &str) -> Draft {
    let global = format!(
        "GDTYP=2; P_ALP=33; P_BET=45; P_GAM=-97; XCENT=-97; YCENT=40; XORIG={}; YORIG=-1000000; XCELL=12000; \
         YCELL=12000; SDATE=2026195; STIME={}; TSTEP=10000; VGTYP=7; VGTOP=5000; VGLVLS={faces}; {extra}",
        12_000 * skipped,
        10_000 * hour
    );
    let layers = faces.split(' ').count() - 1;
    Draft::new(&global)
        .dimension("TSTEP", 2)
        .dimension("LAY", layers)
        .dimension("ROW", 4)
        .dimension("COL", 4 - skipped)
}

const VOLUME: &str = "TSTEP LAY ROW COL";

fn conc(desk: &Desk, name: &str, hour: usize) -> PathBuf {
    ioapi(hour, "1 0.99 0.9", 1, "")
        .variable("O3", VOLUME, "units=ppmV", |_| 0.04)
        .write(desk, name)
}

fn metcro3d(desk: &Desk, name: &str, hour: usize) -> PathBuf {
    let top_m =
        |at: &[usize]| [80.0, 900.0, 3000.0][at[1]] + 10.0 * (hour + at[0]) as f64 + at[3] as f64;
    ioapi(hour, "1 0.99 0.9 0.7", 0, "")
        .variable("QV", VOLUME, "units=KG/KG", |_| 0.01)
        .variable("ZF", VOLUME, "units=M", top_m)
        .variable("ZH", VOLUME, "units=M", |at| top_m(at) - 40.0)
        .write(desk, name)
}

#[test]
fn a_window_of_a_run_of_several_files_finds_its_cells_and_hours_in_any_order() {
    let desk = Desk::new();
    let gridcro2d =
        ioapi(0, "1 0.99", 0, "").variable("HT", VOLUME, "units=M", |at| 1000.0 * at[3] as f64);
    let mut paths = vec![
        conc(&desk, "conc_a", 0),
        conc(&desk, "conc_b", 2),
        metcro3d(&desk, "met_a", 0),
        metcro3d(&desk, "met_b", 2),
        gridcro2d.write(&desk, "grid"),
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..8 {
        random.shuffle(&mut paths);
        let run = run_of(&paths);
        assert_eq!((run.files.len(), &run_of(&run.files).files), (5, &run.files));
        let ozone = run.grids.field(None).unwrap();
        assert_eq!((ozone.name(), times(ozone).len(), ozone.caveat()), ("O3", 4, None));
        let found = column(ozone, [31.15, -96.8], 3);
        assert_eq!((found.index[0], found.ground_m), (0, Some(1000.0)));
        assert_eq!(heights_m(&found), [1071.0, 1891.0]);
        assert_eq!(found.cells[1].span_m, Some((1111.0, 1931.0)));
        assert!(ozone.grid(3).unwrap().values().contains(&0.04));
    }
}

#[test]
fn runs_to_compare_stay_apart_and_share_a_companion_of_their_own_day() {
    let desk = Desk::new();
    let [base, control] = ["base", "control"].map(|name| conc(&desk, name, 0));
    let [met, later_met] =
        [("met", 0), ("later", 20)].map(|(name, hour)| metcro3d(&desk, name, hour));
    let files = |paths: &[&PathBuf]| {
        let paths = Vec::from_iter(paths.iter().copied().cloned());
        let runs = netcdf::read_together(&paths, &GridOptions::default()).unwrap();
        Vec::from_iter(runs.into_iter().map(|run| run.files))
    };
    assert_eq!(
        files(&[&met, &control, &base]),
        [[control, met.clone()], [base.clone(), met.clone()]]
    );
    assert_eq!(files(&[&later_met, &base]), [[later_met], [base.clone()]]);

    let partly = run_of(&[base, conc(&desk, "later_base", 20), met]);
    assert_mentions(
        &partly.grids.warnings()[0],
        &["later_base", "`ZH` does not cover 2 of its 2 times"],
    );
}

#[test]
fn sigma_layers_stand_on_the_surface_pressure_of_metcro2d() {
    let desk = Desk::new();
    let metcro2d = ioapi(0, "1 0.99", 0, "").variable("PRSFC", VOLUME, "units=Pa", |_| 70_000.0);
    let run = run_of(&[metcro2d.write(&desk, "met"), conc(&desk, "conc", 0)]);
    let found = column(run.grids.field(None).unwrap(), IN_TEXAS, 0);
    // The standard heights of 700, 696.75 and 664.25 hPa.
    assert_close(
        &[&[found.ground_m.unwrap()][..], &heights_m(&found)].concat(),
        &[3012.2, 3048.8, 3422.4],
        1.0,
    );
}

#[test]
fn camx_describes_its_heights_as_the_tops_of_layers() {
    let desk = Desk::new();
    let camx = || ioapi(0, "0 0 0", 0, "ITZON=-8");
    let average = camx().variable("O3", VOLUME, "units=ppm", |_| 0.04);
    let met = camx().variable("topo", "ROW COL", "units=m MSL", |_| 500.0).variable(
        "z",
        VOLUME,
        "units=m AGL; var_desc=Layer interface heights AGL",
        |at| [30.0, 200.0][at[1]],
    );
    let run = run_of(&[met.write(&desk, "met"), average.write(&desk, "average")]);
    let ozone = run.grids.field(None).unwrap();
    let found = column(ozone, IN_TEXAS, 0);
    assert_eq!(
        (heights_m(&found), found.cells[1].span_m),
        (vec![515.0, 615.0], Some((530.0, 700.0)))
    );
    assert_eq!(times(ozone)[0], "2026-07-13T16:00:00Z");
}

#[test]
fn the_members_of_a_download_are_one_run() {
    let desk = Desk::new();
    let timed = |hour: f64| {
        Draft::new("GRIB_centre=ecmf").axis("valid_time", &[hour], "units=hours since 2026-07-14")
    };
    let aloft = |hour| {
        let dimensions = "valid_time model_level lat lon";
        timed(hour)
            .lat_lon()
            .axis("model_level", &[136.0, 137.0], "long_name=hybrid level")
            .variable("t", dimensions, "units=K; GRIB_NV=276", |_| 250.0)
            .variable("go3", dimensions, "units=kg kg**-1; GRIB_NV=276", |_| 1e-7)
    };
    // Its rows run the other way.
    let surface = Draft::new("")
        .axis("valid_time", &[0.0, 6.0], "units=hours since 2026-07-14")
        .axis("lat", &[51.5, 51.0, 50.5, 50.0], "units=degrees_north")
        .axis("lon", &[7.0, 7.5, 8.0, 8.5, 9.0], "units=degrees_east")
        .axis("model_level", &[1.0], "long_name=hybrid level")
        .variable("lnsp", "valid_time model_level lat lon", "units=Numeric", |_| SURFACE_PA.ln())
        .variable("z", "valid_time model_level lat lon", "units=m**2 s**-2", |at| {
            9.80665 * (1400.0 + 100.0 * at[2] as f64)
        });
    const SURFACE_PA: f64 = 84_000.0;
    let mut zip = zip::ZipWriter::new(std::fs::File::create(desk.path("download.zip")).unwrap());
    let members = [
        ("a_sfc.nc", surface),
        ("late/ml.nc", aloft(6.0)),
        ("ml.nc", aloft(0.0)),
        ("empty.nc", Draft::new("").axis("n", &[1.0], "")),
    ];
    for (name, draft) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&std::fs::read(draft.write(&desk, name)).unwrap()).unwrap();
    }
    zip.finish().unwrap();

    let file = netcdf::read(&desk.path("download.zip"), None).unwrap();
    let ozone = file.field(None).unwrap();
    assert_eq!((ozone.name(), times(ozone).len(), ozone.caveat()), ("go3", 2, None));
    assert_eq!(file.paths(), [desk.path("download.zip")]);
    let lowest_m = 1500.0 - SCALE_HEIGHT_M * 0.997_63f64.midpoint(1.0).ln();
    assert_close(&heights_m(&column(ozone, MIDDLE, 1))[..1], &[lowest_m], 0.05);
    assert_eq!(heights_m(&column(field(&file, "z"), MIDDLE, 0)).len(), 1);
    assert_mentions(file.warnings().concat(), &["download.zip/empty.nc", "left out"]);
}
