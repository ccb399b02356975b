//! One radio's map at 2 m, 39 km to each side of an SRTM tile's middle. Both are whole processes that end with a picture.

use std::path::Path;
use std::process::Command;

use bevy::prelude::*;
use bevy_tropo::prelude::*;

use crate::support::{Table, folder, median, output_of, timed};

const PARAMETERS: &str = "15\n0.005\n301\n450\n5\n1\n0.5\n0.5\n100\n";

pub fn run(tile: &Path, table: &mut Table) -> Result {
    let (folder, mut scene) = (folder()?, TropoScene::open(&[tile])?);
    let GeoPosition { lat, lon, .. } =
        scene.ground().land_region().ok_or("the tile has no land")?.center();
    std::fs::write(
        folder.join("site.qth"),
        format!("Site\n{lat}\n{}\n30 m\n", (-lon).rem_euclid(360.0)),
    )?;
    std::fs::write(folder.join("site.lrp"), PARAMETERS)?;
    scene = TropoScene::open(&[tile, &folder.join("site.qth")])?;
    let coverage = scene.coverage.as_mut().ok_or("the site has no coverage")?;
    coverage.region = Region::around(GeoPosition::above_ground(lat, lon, 0.0), 39_000.0);
    scene.save(&folder.join("site.ron"))?;
    // SPLAT! reads terrain in a form of its own. Converting to that is not counted.
    output_of(Command::new("srtm2sdf").arg(tile).current_dir(&folder))?;

    let time = |program: &str, words: &str| {
        timed(|| output_of(Command::new(program).args(words.split(' ')).current_dir(&folder)))
            .map(|timing| timing.0)
    };
    // By turns, so that a busy spell of the machine falls on both.
    let mut peers = Vec::new();
    let ours = median(5, |_| {
        peers.push(time("splat", "-t site.qth -L 2 -R 39 -metric -olditm -o splat.ppm")?);
        time(env!("CARGO_BIN_EXE_tropo"), "coverage site.ron --height-m 2 -o tropo.png")
    })?;
    let peer = median(5, |run| Ok(peers[run]))?;
    table.add("one radio's map", ours, ("SPLAT!", peer), [10.0, 25.0]);
    Ok(())
}
