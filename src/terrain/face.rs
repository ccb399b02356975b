//! The face that the globe has with no files and no network: NASA's Blue Marble within the coasts,
//! toned down so that the bright colours are left to the data.

use std::sync::LazyLock;

use bevy::math::{DVec2, Vec3, Vec4};
use image::RgbImage;

use crate::field::MapPicture;
use crate::field::outlines::Outlines;
use crate::geo::Region;

/// Intervals along a tile's side.
pub const FACE_INTERVALS: usize = 256;
/// Finer than this, the outlines have no more to show.
pub const FINEST_TEXEL_M: f64 = 150.0;
/// In sRGB. Mirrors `SEA` in `shaders/terrain/terrain.wgsl`.
const SEA: Vec3 = Vec3::new(22.0, 38.0, 58.0);

/// One texel would do, but Mesa's software driver compiles a shader anew for a side that is a power of two.
const OPEN_SEA_SIDE: usize = 3;

/// Each is half the size of the last.
static PICTURES: LazyLock<Vec<RgbImage>> = LazyLock::new(|| {
    let whole = image::load_from_memory(include_bytes!("../../assets/earth.jpg"))
        .expect("the asset is tested");
    let halved = |fine: &RgbImage| {
        let mean = |x: u32, y: u32, band: usize| {
            let sum: u16 =
                (0..4).map(|i| u16::from(fine[(2 * x + i % 2, 2 * y + i / 2)][band])).sum();
            (sum / 4) as u8
        };
        (fine.width() > 700).then(|| {
            RgbImage::from_fn(fine.width() / 2, fine.height() / 2, |x, y| {
                [0, 1, 2].map(|band| mean(x, y, band)).into()
            })
        })
    };
    std::iter::successors(Some(whole.into_rgb8()), halved).collect()
});

/// A square of sRGB colours in rows from the south, each with how much of it a coast or a border covers.
pub fn paint(region: &Region) -> Vec<[u8; 4]> {
    let side = FACE_INTERVALS + 1;
    let outlines = Outlines::over(region, side);
    if !outlines.is_land.contains(&true) && outlines.ink.iter().all(|ink| *ink == 0.0) {
        return vec![SEA.extend(0.0).to_array().map(|band| band as u8); OPEN_SEA_SIDE.pow(2)];
    }
    let texel = |index: usize| {
        let color = match outlines.is_land[index] {
            true => {
                let [east, north] =
                    [index % side, index / side].map(|step| step as f64 / FACE_INTERVALS as f64);
                toned(color_at(region.at(east, north), region.lat_span() / FACE_INTERVALS as f64))
            }
            false => SEA,
        };
        color.extend(255.0 * outlines.ink[index]).to_array().map(|band| band as u8)
    };
    (0..side * side).map(texel).collect()
}

/// The same square of pictures laid over one another, or one clear texel if there are none.
pub fn paint_pictures(region: &Region, pictures: &[MapPicture]) -> Vec<[u8; 4]> {
    let side = if pictures.is_empty() { 1 } else { FACE_INTERVALS + 1 };
    let texel_m = region.size_m().1 / FACE_INTERVALS as f64;
    let texel = |index: usize| {
        let [east, north] =
            [index % side, index / side].map(|step| step as f64 / FACE_INTERVALS as f64);
        let ((lat, lon), mut color) = (region.at(east, north), Vec4::ZERO);
        for picture in pictures.iter().rev() {
            color += picture.color(lat, lon, texel_m).unwrap_or_default() * (1.0 - color.w / 255.0);
            if color.w > 254.5 {
                break;
            }
        }
        (color + 0.5).to_array().map(|band| band as u8)
    };
    (0..side * side).map(texel).collect()
}

fn color_at((lat, lon): (f64, f64), texel_deg: f64) -> Vec3 {
    let is_fine_enough =
        |picture: &&RgbImage| 360.0 / f64::from(picture.width()) <= 1.5 * texel_deg;
    let picture = PICTURES.iter().rfind(is_fine_enough).unwrap_or(&PICTURES[0]);
    let (width, height) = (picture.width() as i32, picture.height() as i32);
    let at = DVec2::new(
        (lon + 180.0) / 360.0 * f64::from(width),
        (90.0 - lat) / 180.0 * f64::from(height),
    ) - 0.5;
    let (corner, share) = (at.floor().as_ivec2(), at.fract_gl().as_vec2());
    let pixel = |x: i32, y: i32| {
        let place =
            ((corner.x + x).rem_euclid(width) as u32, (corner.y + y).clamp(0, height - 1) as u32);
        Vec3::from(picture[place].0.map(f32::from))
    };
    pixel(0, 0).lerp(pixel(1, 0), share.x).lerp(pixel(0, 1).lerp(pixel(1, 1), share.x), share.y)
}

fn toned(color: Vec3) -> Vec3 {
    let grey = color.dot(Vec3::new(0.3, 0.59, 0.11));
    44.0 + 0.5 * Vec3::splat(grey).lerp(color, 0.75)
}
