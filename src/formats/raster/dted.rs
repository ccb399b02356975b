//! DTED levels 0 to 2 (MIL-PRF-89020B): three headers, then a record for each meridian from the west.

use std::io::Read;

use super::decoded::Posts;
use crate::geo::Region;

const HEADERS_BYTES: usize = 80 + 648 + 2700;
const SENTINEL: u8 = 0xaa;
const VOID: u16 = 0xffff;

/// Files copied from tape have labels of 80 bytes first.
fn without_labels(mut bytes: &[u8]) -> &[u8] {
    while bytes.len() > 80 && (bytes.starts_with(b"VOL") || bytes.starts_with(b"HDR")) {
        bytes = &bytes[80..];
    }
    bytes
}

pub fn is_one(start: &[u8]) -> bool {
    without_labels(start).starts_with(b"UHL1")
}

fn read_header(header: &[u8]) -> Result<(Region, [usize; 2]), String> {
    let number = |at: usize, digits: usize| {
        let parsed = str::from_utf8(&header[at..at + digits])
            .ok()
            .and_then(|text| text.trim().parse::<u32>().ok());
        parsed
            .map(f64::from)
            .ok_or(format!("has a damaged DTED header: byte {at} starts no number"))
    };
    let angle = |at: usize| {
        let degrees = number(at, 3)? + number(at + 3, 2)? / 60.0 + number(at + 5, 2)? / 3600.0;
        Ok::<_, String>(if b"SWsw".contains(&header[at + 7]) { -degrees } else { degrees })
    };
    let (west, south, columns, rows) = (angle(4)?, angle(12)?, number(47, 4)?, number(51, 4)?);
    // Intervals are in tenths of a second.
    let east = west + (columns - 1.0) * number(20, 4)? / 36e3;
    let north = south + (rows - 1.0) * number(24, 4)? / 36e3;
    let size = [columns as usize, rows as usize];
    super::check_size(size)?;
    Ok((Region { south, north, west, east }, size))
}

/// The region and the size of a whole file that has land, which is read only as far as the first of that.
pub fn outline(mut bytes: impl Read, length_bytes: u64) -> Option<(Region, [usize; 2])> {
    let mut header = [0; HEADERS_BYTES];
    bytes.read_exact(&mut header).ok().filter(|()| header.starts_with(b"UHL1"))?;
    let (region, size @ [width, length]) = read_header(&header).ok()?;
    let mut record = vec![[0; 2]; 6 + length];
    let is_whole = length_bytes >= (HEADERS_BYTES + width * size_of_val(&record[..])) as u64;
    loop {
        bytes.read_exact(record.as_flattened_mut()).ok().filter(|()| is_whole)?;
        let mut codes = record[4..][..length].iter().map(|pair| u16::from_be_bytes(*pair));
        if codes.any(|code| ![0, 0x8000, VOID].contains(&code)) {
            return Some((region, size));
        }
    }
}

pub fn decode(bytes: &[u8]) -> Result<Posts, String> {
    const CUT: &str = "is a DTED file that is cut short";
    let (header, records) = without_labels(bytes).split_at_checked(HEADERS_BYTES).ok_or(CUT)?;
    let (region, size @ [width, length]) = read_header(header)?;
    let records = records.get(..width * (12 + 2 * length)).ok_or(CUT)?;
    let mut heights_m = vec![f32::NAN; width * length];
    for (column, record) in records.chunks(12 + 2 * length).enumerate() {
        let (body, checksum) = record.split_last_chunk().ok_or(CUT)?;
        let sum: u32 = body.iter().copied().map(u32::from).sum();
        // Some writers leave the checksum at 0.
        if body[0] != SENTINEL || ![0, sum].contains(&u32::from_be_bytes(*checksum)) {
            return Err(format!("is damaged: the record of column {column} fails its check"));
        }
        for (row, pair) in body[8..].as_chunks().0.iter().enumerate() {
            heights_m[row * width + column] = match u16::from_be_bytes(*pair) {
                VOID => f32::NAN,
                code @ ..0x8000 => code.into(),
                // Sign and magnitude, unless that is deeper than any sea: then it is two's complement.
                code @ ..0xc000 => -f32::from(code & 0x7fff),
                code => f32::from(code as i16),
            };
        }
    }
    Ok(Posts { region, size, heights_m })
}
