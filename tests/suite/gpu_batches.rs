//! How coverage is handed to a GPU: in few passes of wide dispatches, whatever there is to compute.

use std::time::Duration;

use bevy::prelude::*;
use bevy_tropo::prelude::*;

use crate::hardware::pose_as_hardware;
use crate::support::apps::{Live, gpu_app, modest_gpu};
use crate::support::studies::{Case, PLAIN, WORST_DB};

/// As on hardware with WebGPU's limits. No clock holds its slices back, so a slow machine counts the same.
fn unpaced() -> Live {
    let mut app = gpu_app(modest_gpu(2048));
    pose_as_hardware(&mut app);
    let mut live = Live::in_app(app, Backend::Auto);
    live.world().resource_mut::<RadioSettings>().gpu_slice_time = Duration::MAX;
    live
}

/// With short profiles, and radios in rows of 40.
fn network(radios: usize, cells: Cells) -> Case {
    Case::on_island("a network", PLAIN).with(|case| {
        case.coverage.cells = cells;
        case.coverage.heights = Heights::new(0.0, 400.0, Above::Ground);
        case.coverage.profile_step_m = Some(2500.0);
        case.emitters = Vec::from_iter((0..radios).map(|index| {
            let (lat, lon) =
                (44.01 + 0.011 * (index / 40) as f64, -71.39 + 0.0097 * (index % 40) as f64);
            (
                Emitter::new(400.0 + 0.1 * index as f64, 5.0),
                GeoPosition::above_ground(lat, lon, 20.0),
            )
        }));
    })
}

fn assert_is_the_cpus(case: &Case, found: &Grid) {
    let expected = case.study().compute(|_| ()).grid;
    assert_eq!(found.values().len(), expected.values().len());
    for (index, (found, expected)) in found.values().iter().zip(expected.values()).enumerate() {
        assert!(
            f64::from(found - expected).abs() <= WORST_DB,
            "cell {index}: {found}, not {expected}"
        );
    }
}

#[test]
fn a_thousand_radios_take_few_passes_of_wide_dispatches() {
    let (mut live, case) = (unpaced(), network(1000, Cells::new(16, 16, 4)));
    live.show(&case);
    live.step_until(|live| live.status().is_current());
    let previews = live.status().gpu_statistics();
    assert!(previews.batches < 25, "{previews:?}");

    assert_is_the_cpus(&case, &live.finish());
    let all = live.status().gpu_statistics();
    println!("{all:?}");
    assert_eq!(live.status().backend(), Some(Backend::Gpu));
    assert!((1..200).contains(&all.most_passes_a_frame) && all.dispatches < 1000, "{all:?}");
    assert!(all.most_paths_a_batch >= 50_000 && all.most_threads_a_dispatch >= 100_000, "{all:?}");

    // With nothing kept, each layer is added as it is computed, and still many at once.
    let case = network(1000, Cells::new(5, 4, 3));
    live.world().resource_mut::<RadioSettings>().cache_budget_bytes = 0;
    live.show(&case);
    assert_is_the_cpus(&case, &live.finish());
    let streamed = live.status().gpu_statistics();
    assert!((1..200).contains(&streamed.passes), "{streamed:?}");

    // Bricks share dispatches as radios do, whether they are kept or not.
    let case = network(2, Cells::new(2000, 6, 1));
    for budget_bytes in [0, 200_000, 1 << 30] {
        live.world().resource_mut::<RadioSettings>().cache_budget_bytes = budget_bytes;
        live.show(&case);
        assert_is_the_cpus(&case, &live.finish());
        let bricks = live.status().gpu_statistics();
        assert!(bricks.most_paths_a_batch > 2 * 128 * 6, "{bricks:?}");
    }
}

#[test]
fn many_coverages_share_one_frame_s_passes() {
    let (mut live, mut case) = (unpaced(), network(1, Cells::new(2, 2, 1)));
    case.coverage.profile_step_m = Some(10_000.0);
    live.show(&case);
    live.world().spawn_batch(vec![case.coverage; 149]);
    let mut statuses = live.world().query::<&CoverageStatus>();
    let (mut before, mut most) = (0, 0);
    live.step_until(|live| {
        let passes: u64 = statuses.iter(live.world()).map(|s| s.gpu_statistics().passes).sum();
        most = most.max(passes - before);
        before = passes;
        statuses.iter(live.world()).all(CoverageStatus::is_finished)
    });
    assert!(before >= 600 && most < 200, "{most} of {before} passes in one frame");
}
