//! The peak memory of a whole `tropo coverage`, 10 km across, among 100 SRTM tiles and on one.

use std::path::Path;
use std::process::Command;

use bevy::prelude::*;
use bevy_tropo::prelude::*;

use crate::support::{Table, folder, output_of};

pub fn run(tile: &Path, table: &mut Table) -> Result {
    let folder = folder()?.join("terrain-memory");
    let site = GeoPosition::above_ground(44.5, -71.5, 30.0);
    let Region { south, north, west, east } = Region::around(site, 5000.0);
    let mut peaks_mb = Vec::new();
    for (name, lats, lons) in [("many", 40..50, 67..77), ("one", 44..45, 72..73)] {
        std::fs::create_dir_all(folder.join(name))?;
        for (lat, lon) in lats.flat_map(|lat| lons.clone().map(move |lon| (lat, lon))) {
            std::fs::write(
                folder.join(name).join(format!("N{lat}W0{lon}.hgt")),
                std::fs::read(tile)?,
            )?;
        }
        let scene = format!(
            "Scene(terrain: [File(\"{name}\")], radio: (
                region: (south: {south}, north: {north}, west: {west}, east: {east}),
                emitters: [(position: (lat: {}, lon: {}, height_m: {}))]))",
            site.lat, site.lon, site.height_m
        );
        std::fs::write(folder.join("study.ron"), scene)?;
        // GNU time asks the kernel for a child's peak once it has ended.
        let mut command = Command::new("time");
        command.args(["-f", "%M", "-o", "peak.txt", env!("CARGO_BIN_EXE_tropo")]);
        command.args("coverage study.ron --backend cpu --height-m 2 -o map.tif".split(' '));
        output_of(command.current_dir(&folder))?;
        let kibibytes: f64 = std::fs::read_to_string(folder.join("peak.txt"))?.trim().parse()?;
        peaks_mb.push(kibibytes * 1.024e-3);
    }
    std::fs::remove_dir_all(&folder)?;
    let work = "memory of a 10 km study among 100 tiles";
    table.add_memory(work, peaks_mb[0], ("with one tile", peaks_mb[1]), [1.3, 1.05]);
    Ok(())
}
