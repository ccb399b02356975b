//! The window's probe and the command line's give one answer.

use bevy::prelude::*;
use bevy_tropo::field::GridColumn;
use bevy_tropo::layer::{LayerKind, ProbeQuery};
use bevy_tropo::prelude::*;
use bevy_tropo::probe::Probe;

use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions};
use crate::support::stage::Stage;

#[test]
fn they_agree_below_within_and_above_a_grid_and_about_stations() {
    let desk = Desk::new();
    let mut grid = "lat,lon,altitude (m),ash (ug/m3)\n".to_owned();
    for cell in 0..27 {
        let [east, north, up] = [cell % 3, cell / 3 % 3, cell / 9].map(f64::from);
        grid +=
            &format!("{},{},{},{}\n", 43.0 + north, east - 72.0, 5000.0 + 1000.0 * up, 10.0 + up);
    }
    let files = [
        desk.write("grid.csv", grid),
        desk.write("stations.csv", "site,lat,lon,pm25 (ug/m3)\nNear,44.05,-71,7\nFar,44.9,-71,9\n"),
    ];
    let mut stage = Stage::new(|_| ());
    stage.send(OpenFiles(files.into()));
    for (lat, height_m, expected) in [
        (44.0, 100.0, vec![None, Some(7.0)]),
        (44.0, 6000.0, vec![Some(11.0), Some(7.0)]),
        (44.8, 20_000.0, vec![None, Some(9.0)]),
        (43.0, 5000.0, vec![Some(10.0)]),
    ] {
        let read = stage.probe(GeoPosition::above_sea_level(lat, -71.0, height_m));
        assert_eq!(Vec::from_iter(read.iter().map(|(_, reading)| reading.value)), expected);
        let arguments =
            ["probe", "grid.csv", "stations.csv", &format!("--at={lat},-71,{height_m}")];
        let printed = desk.json(&arguments)["layers"].take();
        let printed = printed
            .as_array()
            .unwrap()
            .iter()
            .map(|layer| layer["value"].as_f64().map(|value| value as f32));
        assert_eq!(Vec::from_iter(printed), expected);
        assert_mentions(desk.run(&arguments).0, &[&read[0].1.words]);
    }
    assert_eq!(
        stage.probe(GeoPosition::above_sea_level(44.0, -71.0, 100.0))[0].1.words,
        "below the grid"
    );
}

#[test]
fn a_valley_under_a_models_ground_has_its_lowest_layer_and_rock_has_nothing() {
    let scene = TropoScene::open(&[fixture("cases/air/camchem_plateau.nc")]).unwrap();
    let series: &GridSeries = scene.layers[0].data().get().unwrap();
    let region = series.region().unwrap();
    let (lat, lon) = (region.south.midpoint(region.north), region.west + 0.5 * region.lon_span());
    let GridColumn { ground_m, cells, .. } =
        series.column(lat, lon, 0, &default()).unwrap().unwrap();
    let valley_m = ground_m.unwrap() - 400.0;
    let read = |height_m: f64| {
        let mut query = ProbeQuery::at(GeoPosition::above_sea_level(lat, lon, height_m));
        query.ground = [Heightfield::new(region, [2, 2], vec![valley_m as f32; 4]).unwrap()]
            .into_iter()
            .collect();
        series.read_at(&query).unwrap().unwrap()
    };
    let in_valley = read(valley_m + 50.0);
    assert!(in_valley.value.is_some() && in_valley.value == cells[0].value);
    assert_mentions(in_valley.warnings.concat(), &["350 m under the smoothed ground"]);
    assert_eq!(read(valley_m - 50.0).value, None);
}

#[test]
fn two_coverages_keep_their_values_and_units_apart() {
    let (mast, mut stage) = (GeoPosition::above_ground(54.0, 6.0, 30.0), Stage::new(|_| ()));
    let coverages = [Quantity::Power, Quantity::FieldStrength].map(|quantity| {
        let mut coverage = Coverage::around(mast, 10_000.0);
        coverage.cells = Cells::new(8, 8, 2);
        coverage.view.quantity = quantity;
        stage.world_mut().spawn(coverage).id()
    });
    let at = GeoPosition::above_ground(54.03, 6.0, 10.0);
    let probe = stage.edit(|world| {
        world.spawn((Emitter::new(450.0, 25.0), mast));
        world.spawn((Probe::default(), at)).id()
    });
    let all = Vec::from_iter(
        stage.world().get::<Probe>(probe).unwrap().all_signals().map(Result::unwrap),
    );
    assert_eq!(all.len(), 2);
    let of = |coverage| *all.iter().find(|signals| signals.coverage_entity == coverage).unwrap();
    let [power, field] = coverages.map(of);
    assert_eq!(
        [power, field].map(|signals| signals.coverage.view.quantity),
        [Quantity::Power, Quantity::FieldStrength]
    );
    assert_eq!(power.value, power.total_dbm);
    // E = P + 20 log f + 77.2, for an isotropic antenna.
    assert!((field.value.unwrap() - power.value.unwrap() - 130.28).abs() < 0.1, "{field:?}");
}
