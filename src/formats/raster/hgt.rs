//! SRTM height tiles.
//!
//! A tile is a square of big-endian 16-bit metres, in rows from the north, with samples on all four
//! edges of one degree. Only its name, such as `N44W072`, says where its south-west corner is.

use std::io::Read;
use std::path::Path;

use super::decoded::Posts;
use crate::geo::Region;
use crate::invalid::grouped;

const SIDES: [usize; 2] = [1201, 3601];
const VOID: i16 = i16::MIN;

pub(super) fn side_of(length_bytes: u64) -> Option<usize> {
    SIDES.into_iter().find(|side| (2 * side * side) as u64 == length_bytes)
}

pub fn decode(names: &[&str], bytes: &[u8]) -> Result<Posts, String> {
    let side = side_of(bytes.len() as u64).ok_or_else(|| {
        format!(
            "has {} bytes, but an SRTM tile has 2,884,802 or 25,934,402. The download may have been cut short",
            grouped(bytes.len() as u64)
        )
    })?;
    let region = region_of(names)
        .ok_or("does not say where it lies. Name an SRTM tile after its south-west corner, as in N44W072.hgt")?;
    let mut heights_m = Vec::with_capacity(side * side);
    for row in bytes.as_chunks::<2>().0.chunks(side).rev() {
        heights_m.extend(row.iter().map(|pair| match i16::from_be_bytes(*pair) {
            VOID => f32::NAN,
            metres => f32::from(metres),
        }));
    }
    Ok(Posts { region, size: [side, side], heights_m })
}

pub fn is_named(path: &Path) -> bool {
    super::has_ending(path, &["hgt"])
}

/// The region and the size of a sound tile that has land, which is read only as far as the first of that.
pub fn outline(
    names: &[&str],
    mut bytes: impl Read,
    length_bytes: u64,
) -> Option<(Region, [usize; 2])> {
    let (side, region) = side_of(length_bytes).zip(region_of(names))?;
    let mut row = vec![[0; 2]; side];
    loop {
        bytes.read_exact(row.as_flattened_mut()).ok()?;
        if row.iter().any(|pair| ![0, VOID].contains(&i16::from_be_bytes(*pair))) {
            return Some((region, [side, side]));
        }
    }
}

fn region_of(names: &[&str]) -> Option<Region> {
    let (south, west) = names.iter().find_map(|name| corner_in(name))?;
    Some(Region { south, north: south + 1.0, west, east: west + 1.0 })
}

/// Latitude and longitude from the first `N44W072` in a name, in either letter case.
fn corner_in(name: &str) -> Option<(f64, f64)> {
    let signed = |letters: &[u8; 2], part: &[u8]| {
        let sign = [1.0, -1.0][letters.iter().position(|letter| *letter == part[0])?];
        let digit = |byte: &u8| char::from(*byte).to_digit(10).map(f64::from);
        Some(
            sign * part[1..]
                .iter()
                .try_fold(0.0, |number, byte| Some(10.0 * number + digit(byte)?))?,
        )
    };
    let name = name.to_ascii_uppercase();
    let corners = name
        .as_bytes()
        .windows(7)
        .filter_map(|part| signed(b"NS", &part[..3]).zip(signed(b"EW", &part[3..])));
    corners
        .into_iter()
        .find(|(lat, lon)| (-90.0..90.0).contains(lat) && (-180.0..180.0).contains(lon))
}
