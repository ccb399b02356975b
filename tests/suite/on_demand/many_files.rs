//! Modest files that are read whole, but only once they are touched.

use std::sync::PoisonError;

use bevy_tropo::field::TerrainCache;
use bevy_tropo::formats::shards::Bricks;
use bevy_tropo::prelude::*;
use rayon::prelude::*;

use super::{BUDGET, TILE, TILE_BYTES, folder_of_tiles, held_bytes, study, usual_budget};
use crate::elevation::{gzipped, zipped};
use crate::support::program::{Desk, assert_mentions};
use crate::support::{fixture, table};

#[test]
fn a_study_among_many_tiles_reads_its_own_and_has_the_same_shards() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let folder = folder_of_tiles(&desk);
    desk.write("tiles/N20E020.hgt", vec![0; TILE.len()]);
    desk.write("tiles/N09E020.hgt.gz", gzipped(&TILE));
    desk.write("tiles/N09E021.hgt.zip", zipped(&[("N09E021.hgt", &TILE)]));
    desk.write("tiles/N09E022.hgt", &TILE[..1000]);
    let scene = TropoScene::open(&[&folder]).unwrap();
    let ground = scene.ground();
    assert_eq!((ground.heightfields().count(), held_bytes(&ground)), (15, 0));
    // A tile that is all sea is known to be no land.
    assert_eq!(scene.region(), Some(Region { south: 9.0, north: 13.0, west: 20.0, east: 24.0 }));
    assert_eq!(scene.warnings().len(), 1);
    assert_mentions(&scene.warnings()[0], &["skipped", "N09E022.hgt"]);

    let among_many = study(&ground, [11.55, 21.48], 10_000.0).unwrap();
    assert!(among_many.terrain_gaps().is_none());
    assert_eq!(held_bytes(&ground), TILE_BYTES);
    assert_mentions(&scene.warnings()[1], &["N11E021.hgt", "12 voids were filled"]);
    let alone = TropoScene::open(&[folder.join("N11E021.hgt")]).unwrap().ground();
    assert!(!alone.heightfields().any(Heightfield::is_on_demand));
    assert!(Bricks::are_shared_by(&among_many, &study(&alone, [11.55, 21.48], 10_000.0).unwrap()));
    for lon in [20.75, 21.75] {
        assert_eq!(ground.height_m(9.5, lon), alone.height_m(11.5, 21.75));
    }

    let named =
        Vec::from_iter((20..24).flat_map(|lon| [10, 11].map(|lat| format!("N{lat}E0{lon}.hgt"))));
    let entries = Vec::from_iter(named.iter().map(|name| format!("File(\"{name}\")")));
    let listed = desk.write("tiles/all.ron", format!("Scene(terrain: [{}])", entries.join(", ")));
    for files in [Vec::from_iter(named.iter().map(|name| folder.join(name))), vec![listed]] {
        assert_eq!(held_bytes(&TropoScene::open(&files).unwrap().ground()), 0);
    }
}

#[test]
fn the_budget_holds_and_changes_no_height() {
    let (_alone, desk) = (BUDGET.write().unwrap_or_else(PoisonError::into_inner), Desk::new());
    let ground = TropoScene::open(&[folder_of_tiles(&desk)]).unwrap().ground();
    let height_m =
        |tile: usize| ground.height_m(10.3 + (tile / 4) as f64, 20.7 + (tile % 4) as f64);
    TerrainCache::set_budget_bytes(5 * TILE_BYTES);
    let first_m = Vec::from_iter((0..12).map(height_m));
    let held = Vec::from_iter(ground.heightfields().map(|tile| tile.bytes() > 0));
    let again_m: Vec<_> = (0..48).into_par_iter().map(|turn| height_m(turn * 5 % 12)).collect();
    let (ours_bytes, all_bytes) = (held_bytes(&ground), TerrainCache::held_bytes());
    TerrainCache::set_budget_bytes(TerrainCache::USUAL_BUDGET_BYTES);

    assert!(!held[..7].contains(&true) && held[11], "the oldest go first: {held:?}");
    assert!(ours_bytes > 0 && ours_bytes.max(all_bytes) <= 5 * TILE_BYTES);
    assert!((0..48).all(|turn| again_m[turn] == first_m[turn * 5 % 12] && again_m[turn].is_some()));
}

#[test]
fn every_form_of_a_hill_reads_among_many_as_it_does_alone() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let rows = table(&fixture("cases/terrain/expected.csv"));
    // Small grids far away, which only make the files many.
    let others = Vec::from_iter((0..17).map(|index| {
        let header = format!("ncols 2\nnrows 2\nxllcorner {index}\nyllcorner -80\ncellsize 0.01\n");
        desk.write(&format!("{index}.asc"), header + "1 2 3 4")
    }));
    for rows in rows.chunk_by(|a, b| a.text("file") == b.text("file")) {
        let file = fixture("cases/terrain").join(rows[0].text("file"));
        let alone = TropoScene::open(&[&file]).unwrap();
        let scene = TropoScene::open(&[std::slice::from_ref(&file), &others[..]].concat()).unwrap();
        let [whole, deferred] = [&alone, &scene].map(|scene| scene.heightfields().next().unwrap());
        assert!(deferred.is_on_demand() && deferred.bytes() < whole.bytes(), "{file:?}");
        for (lat, lon) in rows.iter().map(|row| (row.number("lat"), row.number("lon"))) {
            assert_eq!(deferred.height_m(lat, lon), whole.height_m(lat, lon), "{file:?}");
        }
        assert_eq!(deferred.extremes(), whole.extremes());
        let mut warnings = scene.warnings();
        warnings.retain(|warning| warning.contains(rows[0].text("file")));
        assert_eq!(warnings, alone.warnings());
    }
    let with_aspect = ["hill.tif", "aspect.tif"].map(|name| fixture("cases/terrain").join(name));
    let scene = TropoScene::open(&[&with_aspect, &others[..]].concat()).unwrap();
    assert_mentions(scene.warnings().join("\n"), &["aspect.tif: is left out"]);
}

#[test]
fn a_tile_that_has_gone_or_changed_is_an_error_and_no_sea() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let ground = TropoScene::open(&[folder_of_tiles(&desk)]).unwrap().ground();
    std::fs::remove_file(desk.path("tiles/N10E020.hgt")).unwrap();
    let changed = std::fs::File::options().write(true).open(desk.path("tiles/N10E021.hgt"));
    changed.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    assert!(study(&ground, [11.5, 22.5], 3000.0).is_ok() && ground.check().is_ok());

    let refusal = |place| study(&ground, place, 3000.0).err().unwrap();
    assert_mentions(refusal([10.5, 21.5]), &["N10E021.hgt", "has changed since it was opened"]);
    assert_eq!(ground.height_m(10.5, 20.5), None);
    assert_mentions(ground.check().unwrap_err(), &["N10E020.hgt", "deleted"]);
    assert_mentions(refusal([10.5, 20.5]), &["N10E020.hgt", "deleted"]);
}

#[test]
fn commands_fail_on_a_tile_that_is_damaged_beyond_its_start() {
    let desk = Desk::new();
    folder_of_tiles(&desk);
    let mut damaged = TILE.clone();
    damaged[2_000_000..2_000_002].copy_from_slice(&30_000i16.to_be_bytes());
    desk.write("tiles/N11E021.hgt", damaged);
    desk.write("sites.csv", "name,lat,lon,height_m,frequency_mhz\nA,11.5,20.95,20,450\n");
    for command in [
        &["probe", "tiles", "--at", "11.5,21.5"][..],
        &["link", "tiles", "--from", "11.5,20.9,20", "--to", "11.5,21.1,20"],
        &["coverage", "tiles", "sites.csv", "--height-m", "2", "-o", "map.tif"],
    ] {
        assert_mentions(desk.refusal(command), &["N11E021.hgt", "no place on earth"]);
    }
    assert!(!desk.path("map.tif").exists());
    let (_, warnings) =
        desk.run(&["probe", "tiles", "--at", "12.5,23.5", "--terrain-memory-mb", "1"]);
    assert_mentions(&warnings, &["N12E023.hgt", "12 voids"]);
    assert_eq!(warnings.lines().count(), 1, "{warnings}");
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_study_on_a_shore_has_the_mark_that_its_stored_shards_have() {
    let (desk, tile) = (Desk::new(), crate::support::data("terrain/S36E174.SRTMGL3.hgt.zip"));
    desk.write("s.csv", "name,lat,lon,height_m,frequency_mhz\nA,-35.7,174.3,20,450\n");
    let flags = ["--height-m", "2", "--shard", "999/1000", "-o", "shards"];
    desk.run(&[&["coverage", tile.to_str().unwrap(), "s.csv"][..], &flags].concat());
    // As it was when every height was read by itself.
    let label = std::fs::read_to_string(desk.path("shards/study.txt")).unwrap();
    assert_mentions(label, &["study a71ba17c"]);
}
