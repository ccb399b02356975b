//! Terrain that is read only where it is needed.

mod apps;
mod large_files;
mod many_files;
mod servers;

use std::path::PathBuf;
use std::sync::{LazyLock, PoisonError, RwLock, RwLockReadGuard};

use bevy_tropo::coverage::Study;
use bevy_tropo::field::Mosaic;
use bevy_tropo::prelude::*;

use crate::elevation::tile_bytes;
use crate::support::program::Desk;

const TILE_BYTES: usize = 4 * 1201 * 1201;

/// The cache is the whole process's, so the test that shrinks it runs apart from those that count.
static BUDGET: RwLock<()> = RwLock::new(());

fn usual_budget() -> RwLockReadGuard<'static, ()> {
    BUDGET.read().unwrap_or_else(PoisonError::into_inner)
}

/// Hills with a shore in the west, and a small void.
static TILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    tile_bytes(|column, row| match (column, row) {
        (600..604, 500..503) => i16::MIN,
        (..560, _) => 0,
        _ => column - 559 + (row % 97 - 48).abs() * 5,
    })
});

/// Twelve tiles, from 10° to 13° north and from 20° to 24° east.
fn folder_of_tiles(desk: &Desk) -> PathBuf {
    for index in 0..12 {
        desk.write(&format!("tiles/N{}E0{}.hgt", 10 + index / 4, 20 + index % 4), &*TILE);
    }
    desk.path("tiles")
}

fn study(
    ground: &Mosaic,
    [lat, lon]: [f64; 2],
    radius_m: f64,
) -> Result<Study, bevy_tropo::Invalid> {
    let site = GeoPosition::above_ground(lat, lon, 20.0);
    Study::new(&Coverage::around(site, radius_m), ground, [(Emitter::default(), site)])
}

fn held_bytes(ground: &Mosaic) -> usize {
    ground.heightfields().map(Heightfield::bytes).sum()
}

/// A GeoTIFF of 16 bits that is just too large to be read whole, with cells of 0.0001°.
struct Large {
    north_west: [f64; 2],
    is_tiled: bool,
    no_data: Option<&'static str>,
}

impl Large {
    const SIZE: [usize; 2] = [4200, 4100];
    const STEP: f64 = 1e-4;
    /// In Austria.
    const INLAND: Self = Self { north_west: [47.5, 13.0], is_tiled: true, no_data: Some("-9999") };

    /// The latitude and longitude of a cell, with rows from the north.
    fn place(&self, x: f64, y: f64) -> [f64; 2] {
        [self.north_west[0] - (y + 0.5) * Self::STEP, self.north_west[1] + (x + 0.5) * Self::STEP]
    }

    fn bytes(&self, value: impl Fn(usize, usize) -> i16) -> Vec<u8> {
        let [width, length] = Self::SIZE;
        let block = if self.is_tiled { [256, 256] } else { [width, 4] };
        let (mut bytes, mut offsets) = (b"II*\0\0\0\0\0".to_vec(), Vec::new());
        for top in (0..length).step_by(block[1]) {
            for left in (0..width).step_by(block[0]) {
                offsets.push(bytes.len() as u32);
                let mut row = vec![0i16; block[0]];
                for y in top..top + block[1] {
                    (0..block[0]).for_each(|x| row[x] = value(left + x, y).to_le());
                    bytes.extend_from_slice(bytemuck::cast_slice(&row));
                }
            }
        }
        let shorts =
            |all: &[u16]| (3u16, all.len(), all.iter().flat_map(|n| n.to_le_bytes()).collect());
        let longs =
            |all: &[u32]| (4, all.len(), all.iter().flat_map(|n| n.to_le_bytes()).collect());
        let doubles =
            |all: &[f64]| (12, all.len(), all.iter().flat_map(|n| n.to_le_bytes()).collect());
        let counts = longs(&vec![2 * (block[0] * block[1]) as u32; offsets.len()]);
        let mut tags: Vec<(u16, (u16, usize, Vec<u8>))> = vec![
            (256, longs(&[width as u32])),
            (257, longs(&[length as u32])),
            (258, shorts(&[16])),
            (259, shorts(&[1])),
            (262, shorts(&[1])),
            (339, shorts(&[2])),
            (33550, doubles(&[Self::STEP, Self::STEP, 0.0])),
            (33922, doubles(&[0.0, 0.0, 0.0, self.north_west[1], self.north_west[0], 0.0])),
            (34735, shorts(&[1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326])),
        ];
        tags.extend(match self.is_tiled {
            true => vec![
                (322, longs(&[256])),
                (323, longs(&[256])),
                (324, longs(&offsets)),
                (325, counts),
            ],
            false => vec![(273, longs(&offsets)), (278, longs(&[4])), (279, counts)],
        });
        tags.extend(
            self.no_data.map(|text| (42113, (2, text.len() + 1, format!("{text}\0").into()))),
        );
        tags.sort();
        let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
        for (code, (kind, count, mut data)) in tags {
            if data.len() > 4 {
                let offset = bytes.len() as u32;
                bytes.append(&mut data);
                data = offset.to_le_bytes().to_vec();
            }
            data.resize(4, 0);
            directory.extend([code, kind].map(u16::to_le_bytes).as_flattened());
            directory.extend((count as u32).to_le_bytes().into_iter().chain(data));
        }
        let offset = bytes.len() as u32;
        bytes[4..8].copy_from_slice(&offset.to_le_bytes());
        bytes.extend(directory.into_iter().chain([0; 4]));
        bytes
    }
}

fn slopes(x: usize, y: usize) -> i16 {
    (400 + x / 8 + y / 16 + (x ^ y) % 7) as i16
}
