//! Coverage that follows entities, on both backends. The GPU's tests run the real shaders.

use bevy::prelude::*;
use bevy_tropo::prelude::*;

use crate::support::apps::{Live, modest_gpu};
use crate::support::between;
use crate::support::studies::{Case, PLAIN, awkward_cases};

const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];

/// Two bricks wide.
fn three_radios() -> Case {
    Case::on_island("three radios", PLAIN).with(|case| {
        case.coverage.cells = Cells::new(136, 20, 5);
        case.emitters.extend([
            (Emitter::new(150.0, 5.0), GeoPosition::above_ground(44.08, -71.3, 12.0)),
            (Emitter::new(900.0, 80.0), GeoPosition::above_sea_level(44.2, -71.1, 1600.0)),
        ]);
    })
}

/// The case as the entities now have it.
fn edited(live: &mut Live, case: Case) -> Case {
    let (coverage, emitters) = (live.coverage, live.emitters.clone());
    let world = live.world();
    let parts = |entity: Entity| {
        (world.get::<Emitter>(entity).unwrap().clone(), *world.get::<GeoPosition>(entity).unwrap())
    };
    Case {
        coverage: world.get::<Coverage>(coverage).unwrap().clone(),
        emitters: emitters.into_iter().map(parts).collect(),
        ..case
    }
}

#[test]
fn the_shaders_agree_with_the_definition_in_awkward_places_within_webgpu_limits() {
    let mut live = Live::on_gpu(modest_gpu(2048));
    for case in awkward_cases() {
        live.show(&case);
        case.assert_agrees(&live.finish());
        assert_eq!(live.status().backend(), Some(Backend::Gpu));
    }
}

#[test]
fn switching_and_power_compute_no_path_and_a_move_computes_only_its_own() {
    for backend in BACKENDS {
        let mut live = Live::new(backend);
        live.show(&three_radios());
        let whole = live.finish();
        let (before, radios) = (live.paths_computed(), live.emitters.clone());
        assert!(before.iter().all(|paths| *paths >= 136 * 20));

        live.edit(radios[0], |radio: &mut Emitter| radio.enabled = false);
        assert_ne!(live.finish().range(), whole.range());
        live.edit(radios[1], |radio: &mut Emitter| (radio.power_w, radio.gain_dbi) = (900.0, 4.0));
        live.edit(live.coverage, |coverage: &mut Coverage| coverage.band.max_mhz = 500.0);
        let summed = live.finish();
        edited(&mut live, three_radios()).assert_agrees(&summed);
        live.edit(radios[0], |radio: &mut Emitter| radio.enabled = true);
        live.edit(live.coverage, |coverage: &mut Coverage| coverage.band = default());
        live.finish();
        assert_eq!(live.paths_computed(), before, "{backend}");

        live.edit(radios[1], |position: &mut GeoPosition| position.lon += 0.1);
        let moved = live.finish();
        edited(&mut live, three_radios()).assert_agrees(&moved);
        assert_eq!(live.paths_computed(), [before[0], 2 * before[1], before[2]], "{backend}");
    }
}

#[test]
fn two_equal_radios_at_one_spot_add_3_01_db_on_either_backend() {
    for backend in BACKENDS {
        let (mut live, case) = (Live::new(backend), Case::on_island("one", PLAIN));
        live.show(&case);
        let one = live.finish();
        live.world().spawn(case.emitters[0].clone());
        let two = live.finish();
        let gains = one.values().iter().zip(two.values()).map(|(one, two)| two - one);
        let gains: Vec<f32> = gains.filter(|gain| !gain.is_nan()).collect();
        assert!(gains.len() > 4000 && gains.iter().all(|gain| (gain - 3.0103).abs() < 0.001));
    }
}

#[test]
fn a_newer_edit_cancels_the_refinement_of_an_older_one() {
    const COLUMNS: u64 = 512 * 512;
    let mut live = Live::new(Backend::Cpu);
    let case = Case::on_island("large", PLAIN).with(|case| {
        case.coverage.cells = Cells::new(512, 512, 8);
        case.coverage.profile_step_m = Some(30.0);
    });
    live.show(&case);
    live.step_until(|live| live.paths_computed()[0] > 0);
    assert!(!live.status().is_finished(), "the frame must not wait for the work");
    live.edit(live.emitters[0], |position: &mut GeoPosition| position.lat -= 0.05);
    let moved = live.finish();
    edited(&mut live, case).assert_agrees(&moved);
    assert!((COLUMNS..2 * COLUMNS).contains(&live.paths_computed()[0]));
}

#[test]
fn any_run_of_edits_ends_as_a_fresh_computation_would_whatever_the_budget() {
    let mut random = fastrand::Rng::with_seed(7);
    for backend in BACKENDS {
        let mut live = Live::new(backend);
        for budget_bytes in [0, 300_000, 1 << 30] {
            live.world().resource_mut::<RadioSettings>().cache_budget_bytes = budget_bytes;
            live.show(&three_radios());
            for _ in 0..25 {
                let radio = live.emitters[1 + random.usize(..2)];
                let amount = between(&mut random, 0.0, 1.0);
                match random.u8(..6) {
                    0 => live.edit(radio, |radio: &mut Emitter| radio.enabled ^= true),
                    1 => live.edit(radio, |radio: &mut Emitter| radio.power_w = 1.0 + amount),
                    2 => live
                        .edit(radio, |emitter: &mut Emitter| emitter.frequency_mhz = 50.0 + amount),
                    3 => live.edit(radio, |at: &mut GeoPosition| at.lat = 43.9 + 0.5 * amount),
                    4 => live.edit(live.coverage, |coverage: &mut Coverage| {
                        coverage.environment.refractivity = 280.0 + 60.0 * amount;
                    }),
                    _ => {
                        let gone = live.emitters.pop().unwrap();
                        live.world().despawn(gone);
                        let fresh = live.world().spawn(three_radios().emitters[2].clone()).id();
                        live.emitters.push(fresh);
                    }
                }
                (0..random.u8(..8)).for_each(|_| live.step());
            }
            let totals = live.finish();
            edited(&mut live, three_radios()).assert_agrees(&totals);
        }
    }
}

#[test]
fn a_faulty_emitter_is_left_out_by_name_and_the_rest_go_on() {
    let (mut live, case) = (Live::new(Backend::Cpu), Case::on_island("one", PLAIN));
    live.show(&case);
    live.world().spawn((Name::new("Wireless"), Emitter::new(1.0, 5.0), case.emitters[0].1));
    live.step_until(|live| live.status().is_finished());
    let problem = live.status().problems()[0].clone();
    assert!(problem.starts_with("Wireless is left out: frequency_mhz"), "{problem}");
    assert!(live.paths_computed()[0] > 0);
}

#[test]
fn each_step_of_a_drag_is_what_a_fresh_computation_gives() {
    let mut live = Live::new(Backend::Cpu);
    live.show(&three_radios());
    live.finish();
    for (step, radio) in [1, 1, 1, 1, 2, 2, 2, 1, 0, 0, 0, 0].into_iter().enumerate() {
        let radio = live.emitters[radio];
        match step % 4 {
            3 => live.edit(radio, |at: &mut GeoPosition| at.lat += 0.01),
            _ => live.edit(radio, |emitter: &mut Emitter| emitter.power_w *= 9.0),
        }
        let (found, fresh) =
            (live.finish(), edited(&mut live, three_radios()).study().compute(|_| ()).grid);
        assert!(
            found
                .values()
                .iter()
                .zip(fresh.values())
                .all(|(a, b)| (a - b).abs() < 1e-3 || a.is_nan() && b.is_nan()),
            "{step}"
        );
    }
}
