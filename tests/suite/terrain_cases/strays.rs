//! Stray pixels in terrain tiles.

use super::{read, relief};
use crate::rasters::png;
use crate::support::data;
use crate::support::program::{Desk, assert_mentions};

/// Its pixels are 27 m wide.
const ALPINE_TILE: &str = "12_2161_1449.png";

type Surface = fn(u32, u32) -> f32;

fn terrarium(height_m: impl Fn(u32, u32) -> f32) -> Vec<u8> {
    png(256, |x, y| {
        let [_, red, green, blue] = (((height_m(x, y) + 32_768.0) * 256.0) as u32).to_be_bytes();
        [red, green, blue]
    })
}

fn mountains_m(x: u32, y: u32) -> f32 {
    2400.0 + 500.0 * relief(x as f32 / 3.0, y as f32 / 3.0)
}

#[test]
fn spikes_pits_and_seams_are_replaced_and_nothing_else() {
    let desk = Desk::new();
    let ((low_m, high_m), _) = read(&desk.write(ALPINE_TILE, terrarium(mountains_m))).0.extremes();
    let blemishes: [fn(u32, u32) -> Option<f32>; 9] = [
        |x, y| (x == 169 && y == 167).then_some(32_767.0),
        |x, y| (x == 0 && y == 0).then_some(7000.0),
        |x, y| (x % 50 == 7 && y % 60 == 9).then_some(mountains_m(x, y) + 700.0),
        |x, _| (x == 100).then_some(-6872.0),
        |_, y| (y == 255).then_some(-6872.0),
        |x, y| (x == y || x == 200).then_some(-6872.0),
        |x, _| (x == 100 || x == 103).then_some(-6872.0),
        |_, y| (50..53).contains(&y).then(|| [-2000.0, -6872.0, 0.0][y as usize - 50]),
        |x, y| (x / 10 == 4 && y / 10 == 7).then_some(-6872.0),
    ];
    for (index, blemish) in blemishes.into_iter().enumerate() {
        let bytes = terrarium(|x, y| blemish(x, y).unwrap_or(mountains_m(x, y)));
        let (heights, warnings) = read(&desk.write(ALPINE_TILE, bytes));
        let count =
            (0..1 << 16).filter(|pixel| blemish(pixel % 256, pixel / 256).is_some()).count();
        let ((new_low_m, new_high_m), measured) = heights.extremes();
        assert_eq!((heights.filled_voids(), measured), (count, (1 << 16) - count), "{index}");
        assert!(new_low_m >= low_m && new_high_m <= high_m, "{index}");
        assert_mentions(&warnings[0], &["stray pixels"]);
    }
}

#[test]
fn cliffs_peaks_gorges_and_the_sea_bed_are_left_alone() {
    let surfaces: [Surface; 7] = [
        |x, y| mountains_m(x, y) + if x > 100 { 1250.0 } else { 0.0 },
        |x, y| mountains_m(x, y) + if x > 253 { 900.0 } else { 0.0 },
        |x, y| mountains_m(x, y) + if x / 8 == 9 && y / 8 == 9 { 900.0 } else { 0.0 },
        |x, y| 8848.0 - 60.0 * (x as f32 - 99.0).hypot(y as f32 - 99.0).min(70.0),
        |x, y| mountains_m(x, y) - (600.0 - 300.0 * (x as f32 - 99.0).abs()).max(0.0),
        |x, y| mountains_m(x, y) - 9272.0,
        // An atoll's rim, on a coarse sea bed.
        |x, y| if x / 2 == 50 { 3.0 } else { mountains_m(x, y) - 4900.0 },
    ];
    for (index, surface) in surfaces.into_iter().enumerate() {
        let (heights, warnings) = read(&Desk::new().write(ALPINE_TILE, terrarium(surface)));
        assert!(heights.filled_voids() == 0 && warnings.is_empty(), "{index}: {warnings:?}");
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_real_tile_comes_back_from_its_blemishes() {
    for name in ["terrarium_12_646_1400.png", "terrarium_8_45_99.png"] {
        let (path, desk) = (data(&format!("terrain/{name}")), Desk::new());
        let (clean, warnings) = read(&path);
        assert!(warnings.is_empty());
        let pixels = image::open(&path).unwrap().to_rgb8();
        let blemished = png(256, |x, y| match (x, y) {
            (169, 167) => [255, 255, 0],
            (_, 77) => [101, 40, 0],
            _ => pixels[(x, y)].0,
        });
        let (scrubbed, _) = read(&desk.write(name, blemished));
        assert_eq!((scrubbed.filled_voids(), scrubbed.extremes().0), (257, clean.extremes().0));
    }
}
