//! Twenty radios over real terrain, against values from NTIA's implementation.

use bevy_tropo::prelude::*;

use crate::support::apps::Live;
use crate::support::studies::{Case, WORST_DB};
use crate::support::{Row, data, table};

fn cell(row: &Row) -> [usize; 3] {
    ["east", "north", "up"].map(|axis| row.number(axis) as usize)
}

fn assert_nearly_all_close(what: &str, errors_db: &[f64]) {
    let close = errors_db.iter().filter(|error| error.abs() <= 0.1).count();
    let worst_db = errors_db.iter().map(|error| error.abs()).max_by(f64::total_cmp).unwrap();
    println!(
        "{what}: {close} of {} within 0.1 dB, the worst {worst_db:.3} dB off",
        errors_db.len()
    );
    assert!(worst_db <= WORST_DB);
    assert!(close as f64 >= 0.995 * errors_db.len() as f64 && errors_db.len() > 300);
}

fn matches_the_reference(backend: Backend) {
    let scene = TropoScene::open(&[data("../scenes/white-mountains.ron")]).unwrap();
    let mut live = Live::new(backend);
    live.show(&Case {
        name: "White Mountains",
        coverage: scene.coverage.clone().unwrap(),
        terrain: scene.heightfields().cloned().collect(),
        emitters: scene.emitters.iter().map(|(_, emitter, at)| (emitter.clone(), *at)).collect(),
    });
    let (totals, ground) = (live.finish(), scene.ground());
    assert_eq!(live.status().backend(), Some(backend));

    let lattice = totals.lattice();
    for index in 0..lattice.cell_count() {
        let at = [index % 256, index / 256 % 256, index / 65_536];
        let center = lattice.center(at);
        let is_above_ground = center.height_m >= ground.height_m(center.lat, center.lon).unwrap();
        assert_eq!(totals.value(at).is_some_and(f32::is_finite), is_above_ground, "{at:?}");
    }
    let (buried, in_air): (Vec<_>, Vec<_>) = table(&data("itm/white-mountains-totals.csv"))
        .into_iter()
        .partition(|row| row.text("total_dbm").is_empty());
    assert!(buried.iter().all(|row| totals.value(cell(row)).is_none()));
    let error = |row: &Row| f64::from(totals.value(cell(row)).unwrap()) - row.number("total_dbm");
    assert_nearly_all_close("totals", &in_air.iter().map(error).collect::<Vec<_>>());

    let (rows, paths) = (table(&data("itm/white-mountains-losses.csv")), live.paths_computed());
    let mut errors_db = Vec::new();
    for (alone, (name, emitter, _)) in scene.emitters.iter().enumerate() {
        for (index, entity) in live.emitters.clone().into_iter().enumerate() {
            live.edit(entity, |radio: &mut Emitter| radio.enabled = index == alone);
        }
        let power = live.finish();
        let own_rows = rows.iter().filter(|row| row.text("emitter") == name);
        errors_db.extend(own_rows.map(|row| {
            emitter.eirp_dbm() - f64::from(power.value(cell(row)).unwrap()) - row.number("loss_db")
        }));
    }
    assert_eq!((errors_db.len(), live.paths_computed()), (3000, paths));
    assert_nearly_all_close("losses", &errors_db);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_cpu_matches_the_reference() {
    matches_the_reference(Backend::Cpu);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_gpu_matches_the_reference() {
    matches_the_reference(Backend::Gpu);
}
