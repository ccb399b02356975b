//! Coverage over several heightfields is that over the same heights in one.

use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;

use crate::support::data;
use crate::support::studies::Case;

fn sampled(ground: &Mosaic, [south, north, west, east]: [f64; 4], per_degree: f64) -> Heightfield {
    let region = Region { south, north, west, east };
    let size =
        [region.lon_span(), region.lat_span()].map(|span| (span * per_degree).round() as usize + 1);
    let height_m = |index: usize| {
        let [x, y] = [index % size[0], index / size[0]].map(|steps| steps as f64 / per_degree);
        ground.height_m(south + y, west + x).unwrap() as f32
    };
    Heightfield::new(region, size, (0..size[0] * size[1]).map(height_m).collect()).unwrap()
}

fn assert_same(case: Case, whole: Heightfield, parts: Vec<Heightfield>) {
    let [one, many] = [vec![whole], parts].map(|terrain| Case {
        terrain,
        coverage: case.coverage.clone(),
        emitters: case.emitters.clone(),
        ..case
    });
    let [expected, found] = [&one, &many].map(|scene| scene.study().compute(|_| ()).grid);
    assert!(many.study().terrain_gaps().is_none(), "{}", case.name);
    many.assert_agrees(&found);
    let is_same = |(a, b): (&f32, &f32)| (a - b).abs() < 0.1 || a.is_nan() && b.is_nan();
    assert!(expected.values().iter().zip(found.values()).all(is_same), "{}", case.name);
}

#[test]
fn four_tiles_meet_at_the_equator_on_longitude_0_and_on_the_antimeridian() {
    for (name, west, [end, start], east) in [
        ("longitude 0", -0.25, [0.0, 0.0], 0.25),
        ("antimeridian", 179.75, [180.0, -180.0], -179.75),
    ] {
        let case = Case::on_island(name, [-0.25, 0.25, west, east]);
        let island = Mosaic::from_iter(case.terrain.clone());
        let quarters = [
            [-0.25, 0.0, west, end],
            [0.0, 0.25, west, end],
            [-0.25, 0.0, start, east],
            [0.0, 0.25, start, east],
        ];
        let whole = sampled(&island, [-0.25, 0.25, west, east], 512.0);
        assert_same(case, whole, quarters.map(|quarter| sampled(&island, quarter, 512.0)).into());
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn two_real_tiles_with_voids_meet_in_the_pyrenees() {
    let tiles = ["N41E001", "N42E001"].map(|name| data(&format!("terrain/{name}.hgt.zip")));
    let scene = TropoScene::open(&tiles).unwrap();
    let case = Case::on_island("Pyrenees", [41.8, 42.7, 1.005, 1.9])
        .with(|case| case.coverage.heights.top_m = 4000.0);
    assert_same(
        case,
        sampled(&scene.ground(), [41.0, 43.0, 1.0, 2.0], 1200.0),
        scene.heightfields().cloned().collect(),
    );
}
