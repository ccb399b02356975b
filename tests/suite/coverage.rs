//! Coverage on the CPU, with no Bevy app.

use bevy_tropo::coverage::{Caveats, Emitter, Study};
use bevy_tropo::field::{Heightfield, Mosaic};
use bevy_tropo::geo::GeoPosition;
use bevy_tropo::itm::free_space_loss_db;

use crate::support::studies::{Case, PLAIN, awkward_cases};

#[test]
fn the_kernel_agrees_with_the_definition_in_awkward_places() {
    for case in awkward_cases() {
        case.assert_agrees(&case.study().compute(|_| ()).grid);
    }
}

#[test]
fn narrower_instruction_sets_agree_too() {
    for simd in ["avx2", "baseline"] {
        let mut rerun = std::process::Command::new(std::env::current_exe().unwrap());
        let output = rerun
            .arg("the_kernel_agrees_with_the_definition")
            .env("TROPO_SIMD", simd)
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{simd}: {report}");
    }
}

#[test]
fn two_equal_radios_at_one_spot_add_3_01_db() {
    let one = Case::on_island("one", PLAIN);
    let two =
        Case::on_island("two", PLAIN).with(|case| case.emitters.push(case.emitters[0].clone()));
    let [one, two] = [one, two].map(|case| case.study().compute(|_| ()).grid);
    let gains: Vec<f32> = one
        .values()
        .iter()
        .zip(two.values())
        .map(|(a, b)| b - a)
        .filter(|gain| !gain.is_nan())
        .collect();
    assert!(gains.len() > 4000 && gains.iter().all(|gain| (gain - 3.0103).abs() < 0.001));
}

#[test]
fn only_emitters_that_are_on_and_in_the_band_count() {
    let alone = Case::on_island("alone", PLAIN).study().compute(|_| ()).grid;
    let crowded = Case::on_island("crowded", PLAIN).with(|case| {
        let (mut off, position) = case.emitters[0].clone();
        off.enabled = false;
        case.emitters.extend([(off, position), (Emitter::new(900.0, 1e3), position)]);
        case.coverage.band.max_mhz = 450.0;
    });
    let bits = |grid: &bevy_tropo::field::Grid| {
        grid.values().iter().map(|value| value.to_bits()).collect::<Vec<_>>()
    };
    assert_eq!(bits(&crowded.study().compute(|_| ()).grid), bits(&alone));
    let silent = crowded.with(|case| case.emitters[0].0.enabled = false);
    assert_eq!(silent.study().compute(|_| ()).grid.range(), None);
}

#[test]
fn the_budget_adds_gains_and_the_air_above_a_mast_is_at_its_slant_distance() {
    let case = Case::on_island("sea", PLAIN).with(|case| {
        case.terrain = vec![Heightfield::sea()];
        case.coverage.receiver.gain_dbi = 2.0;
        let emitter = &mut case.emitters[0].0;
        emitter.power_w = 10.0;
        emitter.gain_dbi = 6.0;
        emitter.system_loss_db = 1.5;
    });
    let mast = case.emitters[0].1;
    let above =
        case.study().receptions(GeoPosition::above_ground(mast.lat, mast.lon, 4030.0)).unwrap()[0];
    assert!((above.loss_db - free_space_loss_db(450.0, 4000.0)).abs() < 0.01);
    assert!((above.power_dbm + above.loss_db - (40.0 + 6.0 + 2.0 - 1.5)).abs() < 1e-9);
    assert_eq!(above.caveats, Caveats::TOO_HIGH | Caveats::TOO_NEAR);
}

#[test]
fn each_cells_caveats_are_those_of_its_links() {
    let case = awkward_cases().into_iter().find(|case| case.name == "high and thin").unwrap();
    let study = case.study();
    let (caveats, lattice) = (study.caveats(), study.lattice());
    assert_eq!(caveats.iter().copied().collect::<Caveats>(), Caveats::all());
    assert_eq!(caveats.len(), lattice.cell_count());
    for (index, found) in caveats.into_iter().enumerate() {
        let receptions = study
            .receptions(lattice.center([index % 21, index / 21 % 19, index / 21 / 19]))
            .unwrap();
        assert_eq!(found, receptions.iter().map(|reception| reception.caveats).collect());
    }
}

#[test]
fn missing_terrain_is_measured_and_placed() {
    let whole = Case::on_island("whole", PLAIN);
    assert_eq!(whole.study().terrain_gaps(), None);
    let half =
        whole.with(|case| (case.coverage.region.east, case.coverage.cells.east) = (-70.6, 20));
    let gaps = half.study().terrain_gaps().unwrap();
    assert_eq!(gaps.region_share, 0.5);
    assert!(gaps.bounds.west > -71.0 && gaps.to_string().contains("50.0 % of the region"));
    assert_eq!(
        half.with(|case| case.terrain.push(Heightfield::sea())).study().terrain_gaps(),
        None
    );
}

#[test]
fn an_emitter_with_the_wrong_sign_of_longitude_is_refused() {
    let case = Case::on_island("astray", PLAIN).with(|case| case.emitters[0].1.lon = 71.2);
    let error =
        Study::new(&case.coverage, &Mosaic::default(), case.emitters).err().unwrap().to_string();
    assert!(error.starts_with("emitters[0].position is") && error.contains("2000 km"), "{error}");
}
