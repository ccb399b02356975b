//! Every view of coverage, with antennas, against the probe and the link report.

use bevy_tropo::coverage::{Antenna, Form, MeasuredPattern, Pattern, Quantity};
use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;

use crate::support::apps::Live;
use crate::support::studies::{Case, PLAIN, island};

/// Two share a channel. Each has another kind of antenna.
fn network() -> Case {
    Case::on_island("network", PLAIN).with(|case| {
        let horizontal = [(0.0, 0.0), (70.0, -12.0), (180.0, -22.0), (300.0, -4.0)];
        let vertical = [(-3.0, 0.0), (10.0, -9.0), (90.0, -25.0), (-90.0, -18.0)];
        let measured = Pattern::Measured(MeasuredPattern::new(&horizontal, &vertical).unwrap());
        case.emitters[0].0.antenna = Antenna::new(Pattern::sector(65.0, 12.0)).aimed(200.0, 4.0);
        for (frequency_mhz, pattern, lat, lon) in [
            (450.0, Pattern::Omnidirectional { vertical_beamwidth_deg: 15.0 }, 44.08, -71.3),
            (150.0, Pattern::Dipole, 44.23, -71.33),
            (900.0, measured, 44.1, -71.1),
        ] {
            let mut emitter = Emitter::new(frequency_mhz, 5.0);
            emitter.antenna = Antenna::new(pattern).aimed(-40.0, 2.0);
            emitter.gain_dbi = 6.0;
            case.emitters.push((emitter, GeoPosition::above_ground(lat, lon, 15.0)));
        }
        case.coverage.receiver.gain_dbi = 2.0;
        case.coverage.receiver.sensitivity_dbm = -75.0;
    })
}

#[test]
fn every_view_agrees_with_the_probe_and_comes_from_the_kept_losses() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let (mut live, mut case) = (Live::new(backend), network());
        live.show(&case);
        live.finish();
        let paths = live.paths_computed();
        for (round, quantity) in Quantity::ALL.iter().chain(Quantity::ALL).enumerate() {
            case.name = quantity.key();
            case.coverage.view.quantity = *quantity;
            case.emitters[0].0.antenna.azimuth_deg -= 25.0;
            case.emitters[1].0.solo = round >= Quantity::ALL.len();
            live.edit(live.coverage, |edited: &mut Coverage| *edited = case.coverage.clone());
            for (entity, (emitter, _)) in live.emitters.clone().into_iter().zip(&case.emitters) {
                live.edit(entity, |edited: &mut Emitter| *edited = emitter.clone());
            }
            case.assert_agrees(&live.finish());
            let (served, expected) =
                (live.status().served().unwrap(), case.study().compute(|_| ()).served);
            assert!(
                (served.volume_km3 - expected.volume_km3).abs() < 0.002 * expected.whole_volume_km3
            );
            assert!((served.area_km2 - expected.area_km2).abs() < 0.005 * expected.whole_area_km2);
        }
        assert_eq!(live.paths_computed(), paths, "{backend}");
    }
}

#[test]
fn the_link_report_is_the_probes_row() {
    let case = network();
    let (study, lattice) = (case.study(), case.coverage.lattice().unwrap());
    for cell in [[0, 0, 0], [20, 3, 5], [9, 11, 12]] {
        let at = lattice.center(cell);
        for (row, (emitter, from)) in study.receptions(at).unwrap().into_iter().zip(&case.emitters)
        {
            let report = study.link(emitter, [*from, at], None).unwrap();
            assert!((report.reception.power_dbm - row.power_dbm).abs() < 1e-9);
            let budget = Vec::from_iter(report.budget().into_iter().map(|line| line.1));
            assert!((budget[..6].iter().sum::<f64>() - row.power_dbm).abs() < 1e-9);
            assert!((report.margin_db() - row.power_dbm - 75.0).abs() < 1e-9);
        }
    }
}

#[test]
fn the_units_are_those_of_a_kilowatt_in_free_space() {
    let value = |quantity| {
        let case = Case::on_island("sea", PLAIN).with(|case| {
            case.terrain = vec![Heightfield::sea()];
            case.coverage.view.quantity = quantity;
            case.emitters[0].0.power_w = 1000.0;
        });
        let (study, mut above) = (case.study(), case.emitters[0].1);
        above.height_m += 1000.0;
        study.value(&study.receptions(above).unwrap()).unwrap()
    };
    // √(30 P) / d, and P / 4πd².
    assert!((value(Quantity::FieldStrength) - 104.77).abs() < 0.02);
    assert!((value(Quantity::PowerDensity) / 7.958e-5 - 1.0).abs() < 0.005);
    // Noise in 12.5 kHz with a figure of 7 dB.
    assert!((value(Quantity::Power) - value(Quantity::Sinr) + 126.03).abs() < 0.01);
}

#[test]
fn a_map_has_a_cell_on_each_sample_of_the_terrain_on_either_backend() {
    let case = network().with(|case| case.coverage.view.form = Form::Map { height_m: 1.5 });
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut live = Live::new(backend);
        live.show(&case);
        let map = live.finish();
        assert_eq!(map.lattice().size(), [255, 255, 1]);
        let first = map.lattice().center([0, 0, 0]);
        assert!((first.lat - 44.0 - 0.3 / 256.0).abs() < 1e-9 && first.height_m == 1.5);
        case.assert_agrees(&map);
    }
}

#[test]
fn the_lowest_height_is_the_first_rung_that_is_covered() {
    let case = network().with(|case| {
        case.coverage.view.form = Form::LowestHeight;
        case.coverage.view.threshold = Some(-68.0);
        case.coverage.view.ceiling_m = None;
    });
    let study = case.study();
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut live = Live::new(backend);
        live.show(&case);
        let (map, mut raised) = (live.finish(), 0);
        for [east, north] in (0..21 * 19).map(|index| [index % 21, index / 21]) {
            let GeoPosition { lat, lon, .. } = map.lattice().center([east, north, 0]);
            let power_dbm = |height_m: f32| {
                study
                    .value(
                        &study
                            .receptions(GeoPosition::above_ground(lat, lon, height_m.into()))
                            .unwrap(),
                    )
                    .unwrap()
            };
            let lowest_m = map.value([east, north, 0]).unwrap_or(f32::INFINITY);
            assert!(lowest_m.is_infinite() || power_dbm(lowest_m) > -68.1);
            let lower = [2.0, 10.0, 30.0, 120.0, 500.0, 3000.0]
                .into_iter()
                .filter(|height_m| *height_m < lowest_m);
            assert!(lower.map(power_dbm).all(|level| level < -67.9));
            raised += usize::from(lowest_m > 2.0 && lowest_m.is_finite());
        }
        assert!(raised > 50, "{raised}");
    }
}

#[test]
fn the_covered_area_and_volume_are_those_of_the_covered_cells() {
    let case = Case::on_island("sea", PLAIN).with(|case| {
        case.terrain = vec![Heightfield::sea()];
        case.coverage.view.threshold = Some(-62.0);
    });
    let computed = case.study().compute(|_| ());
    let share = |values: &[f32]| {
        values.iter().filter(|value| **value >= -62.0).count() as f64 / values.len() as f64
    };
    let (served, values) = (computed.served, computed.grid.values());
    // 33.33 km by 32.00 km.
    assert!((served.whole_area_km2 - 1066.7).abs() < 0.5, "{served:?}");
    assert!((served.whole_volume_km3 / served.whole_area_km2 - 3.0).abs() < 1e-9);
    assert!((0.1..0.9).contains(&share(values)));
    assert!((served.volume_km3 / served.whole_volume_km3 - share(values)).abs() < 0.002);
    assert!((served.area_km2 / served.whole_area_km2 - share(&values[..21 * 19])).abs() < 0.002);
}

#[test]
fn snapping_finds_the_highest_sample_in_reach() {
    let land = island(Case::on_island("", PLAIN).coverage.region, 1500.0);
    let (ground, start) =
        (Mosaic::from_iter([land.clone()]), GeoPosition::above_ground(44.12, -71.25, 12.0));
    let height_m = |at: GeoPosition| ground.height_m(at.lat, at.lon).unwrap();
    let [near, far] =
        [1000.0, 50_000.0].map(|radius_m| ground.highest_near(start, radius_m).unwrap());
    assert!(height_m(near) > height_m(start) && bevy_tropo::geo::distance_m(start, near) <= 1001.0);
    assert!((height_m(far) - f64::from(land.extremes().0.1)).abs() < 0.5 && far.height_m == 12.0);
}
