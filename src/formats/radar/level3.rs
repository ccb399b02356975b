//! NEXRAD Level III: one tilt, or one algorithm's detections, by the Interface Control Document for
//! the RPG to Class 1 User (2620001).

use std::io::Read;

use super::bytes::{Bytes, moment};
use super::detections::{marks, table_rows};
use crate::field::Moment;
use crate::geo::GeoPosition;
use crate::radar::quantities::*;
use crate::radar::{Codes, Folding, Gates, Ray, Scan, Sweep};

/// The message header and the product description.
const HEAD_BYTES: usize = 120;
const MAX_BYTES: u64 = 64 << 20;
const METRES_PER_SECOND_PER_KNOT: f32 = 0.514_444;
/// Among sixteen listed levels.
const RANGE_FOLDED_LEVEL: u16 = 0x8003;
const CUT_SHORT: &str = "is a Level III product that is cut short or damaged";

/// How a product's codes become values.
#[derive(Clone, Copy)]
enum Coding {
    /// A least value and a step, in tenths.
    Tenths,
    /// A scale and an offset, as floats.
    Floats,
    /// Sixteen listed levels, times a factor.
    Listed(f32),
}

/// The quantity, the length of a gate in metres, and the coding.
fn tilt_product(code: u16) -> Option<((&'static str, &'static str), f32, Coding)> {
    let knots = Coding::Listed(METRES_PER_SECOND_PER_KNOT);
    Some(match code {
        94 => (REFLECTIVITY, 1000.0, Coding::Tenths),
        153 => (REFLECTIVITY, 250.0, Coding::Tenths),
        180 => (REFLECTIVITY, 150.0, Coding::Tenths),
        186 => (REFLECTIVITY, 300.0, Coding::Tenths),
        19 => (REFLECTIVITY, 1000.0, Coding::Listed(1.0)),
        20 => (REFLECTIVITY, 2000.0, Coding::Listed(1.0)),
        181 => (REFLECTIVITY, 150.0, Coding::Listed(1.0)),
        99 | 154 => (VELOCITY, 250.0, Coding::Tenths),
        182 => (VELOCITY, 150.0, Coding::Tenths),
        25 => (VELOCITY, 250.0, knots),
        27 => (VELOCITY, 1000.0, knots),
        56 => (STORM_RELATIVE_VELOCITY, 1000.0, knots),
        28 => (SPECTRUM_WIDTH, 250.0, knots),
        30 => (SPECTRUM_WIDTH, 1000.0, knots),
        159 => (DIFFERENTIAL_REFLECTIVITY, 250.0, Coding::Floats),
        161 | 167 => (CORRELATION, 250.0, Coding::Floats),
        163 => (SPECIFIC_PHASE, 250.0, Coding::Floats),
        168 => (DIFFERENTIAL_PHASE, 250.0, Coding::Floats),
        _ => return None,
    })
}

/// Where the message starts, after any lines of text that the broadcast put before it.
fn start_of(bytes: &[u8]) -> Option<usize> {
    let starts_at = |at: &usize| {
        let head = Bytes(&bytes[*at..]);
        let is_placed = head.i32(20).is_some_and(|lat| lat.unsigned_abs() <= 90_000)
            && head.i32(24).is_some_and(|lon| lon.unsigned_abs() <= 180_000);
        head.i16(18) == Some(-1)
            && head.u16(0) == head.u16(30)
            && head.u16(0).is_some_and(|code| (16..300).contains(&code))
            && is_placed
    };
    (0..bytes.len().min(140)).find(starts_at)
}

/// The broadcast may also have cut it into streams of zlib.
fn inflated(bytes: &[u8]) -> Option<Vec<u8>> {
    let lines_end =
        bytes[..bytes.len().min(60)].windows(4).position(|window| window == b"\r\r\n\x78")? + 3;
    let (mut rest, mut plain) = (&bytes[lines_end..], Vec::new());
    while rest.starts_with(&[0x78]) && (plain.len() as u64) < MAX_BYTES {
        if flate2::bufread::ZlibDecoder::new(&mut rest)
            .take(MAX_BYTES)
            .read_to_end(&mut plain)
            .is_err()
        {
            break;
        }
    }
    Some(plain)
}

pub fn is_one(start: &[u8]) -> bool {
    start_of(start).is_some() || inflated(start).is_some_and(|plain| start_of(&plain).is_some())
}

pub fn decode(bytes: &[u8]) -> Result<Scan, String> {
    let plain = if start_of(bytes).is_none() { inflated(bytes) } else { None };
    let (text, message) = plain
        .as_deref()
        .unwrap_or(bytes)
        .split_at(start_of(plain.as_deref().unwrap_or(bytes)).ok_or(CUT_SHORT)?);
    let (head, body) = message.split_at_checked(HEAD_BYTES).ok_or(CUT_SHORT)?;
    let mut whole = head.to_vec();
    if body.starts_with(b"BZh") {
        bzip2::bufread::BzDecoder::new(body)
            .take(MAX_BYTES)
            .read_to_end(&mut whole)
            .map_err(|_| CUT_SHORT)?;
    } else {
        // Some senders leave off the last few bytes of padding.
        let declared = Bytes(head).u32(8).unwrap_or(0) as usize;
        whole.extend_from_slice(
            Some(body).filter(|_| message.len() + 16 >= declared).ok_or(CUT_SHORT)?,
        );
    }
    let code = Bytes(head).u16(0).unwrap_or(0);
    if tilt_product(code).is_none() && ![60, 61, 141].contains(&code) {
        return Err(format!(
            "is Level III product {code}, but only tilts of the base moments and the mesocyclone and tornado signature products are read"
        ));
    }
    // The last line is the product's three letters and the site's.
    let name = text.len().checked_sub(6).map(|at| Bytes(text).name(at, 3)).unwrap_or_default();
    product(Bytes(&whole), &name, code).ok_or(CUT_SHORT.to_owned())
}

fn product(message: Bytes, name: &str, code: u16) -> Option<Scan> {
    let [lat, lon] =
        [message.i32(20)?, message.i32(24)?].map(|thousandths| f64::from(thousandths) / 1000.0);
    let position = GeoPosition::above_sea_level(lat, lon, f64::from(message.i16(28)?) * 0.3048);
    let mut scan = Scan::new(name, position, moment(message.u16(40)?, message.u32(42)?.into()));
    let block = |pointer: usize| {
        message
            .u32(pointer)
            .filter(|halfwords| *halfwords > 0)
            .map(|halfwords| message.from(2 * halfwords as usize))
    };
    // With no detections there is no symbology.
    let Some(symbology) = block(108) else { return Some(scan) };
    let (symbology, mut layers) = (symbology?, Vec::new());
    let mut at = 10;
    for _ in 0..symbology.u16(8)? {
        layers.push(Bytes(symbology.slice(at + 6, symbology.u32(at + 2)? as usize)?));
        at += 6 + layers.last()?.0.len();
    }
    match tilt_product(code) {
        Some(kind) => scan.sweeps.push(tilt(message, *layers.first()?, kind, &scan)?),
        None => {
            let table = block(116).flatten().map(table_rows).unwrap_or_default();
            scan.marks = layers
                .into_iter()
                .map(|layer| marks(layer, position, &table))
                .collect::<Option<Vec<_>>>()?
                .concat();
        }
    }
    Some(scan)
}

fn tilt(
    message: Bytes,
    packet: Bytes,
    (quantity, spacing_m, coding): ((&str, &str), f32, Coding),
    scan: &Scan,
) -> Option<Sweep> {
    const RUN_LENGTH_PACKET: u16 = 0xaf1f;
    let is_run_length =
        packet.u16(0).filter(|code| [16, RUN_LENGTH_PACKET].contains(code))? == RUN_LENGTH_PACKET;
    let (count, elevation_deg) = (
        usize::from(packet.u16(4).filter(|count| *count <= 4096)?),
        f32::from(message.i16(58)?) / 10.0,
    );
    let (mut rays, mut codes, mut radial) = (Vec::new(), Vec::new(), packet.from(14)?);
    for _ in 0..packet.u16(12).filter(|rays| *rays <= 3600)? {
        let data = radial.slice(6, usize::from(radial.u16(0)?) << u8::from(is_run_length))?;
        match is_run_length {
            true => codes.extend(
                data.iter()
                    .flat_map(|run| std::iter::repeat_n(run & 15, usize::from(run >> 4)))
                    .take(count),
            ),
            false => codes.extend(data.iter().take(count)),
        }
        rays.push(Ray {
            azimuth_deg: (f32::from(radial.i16(2)?) + 0.5 * f32::from(radial.i16(4)?)) / 10.0,
            elevation_deg,
        });
        codes.resize(rays.len() * count, 0);
        radial = radial.from(6 + data.len())?;
    }
    let value = |code: usize| match coding {
        Coding::Tenths => Some(code).filter(|code| *code > 1).and(Some(
            (f32::from(message.i16(60)?) + (code as f32 - 2.0) * f32::from(message.i16(62)?))
                / 10.0,
        )),
        Coding::Floats => Some(code)
            .filter(|code| *code > 1)
            .and(Some((code as f32 - message.f32(64)?) / message.f32(60)?)),
        Coding::Listed(factor) => {
            let (flags, size) = (
                message.u8(60 + 2 * code).filter(|flags| code < 16 && flags & 0x80 == 0)?,
                f32::from(message.u8(61 + 2 * code)?),
            );
            let divisor = [(0x40, 100.0), (0x20, 20.0), (0x10, 10.0)]
                .into_iter()
                .find(|(flag, _)| flags & flag != 0)
                .map_or(1.0, |row| row.1);
            Some(factor * size / divisor * if flags & 1 == 1 { -1.0 } else { 1.0 })
        }
    };
    let codes =
        Codes::Bytes(codes, Box::new(std::array::from_fn(|code| value(code).unwrap_or(f32::NAN))));
    let gates = Gates::new(
        quantity,
        (f32::from(packet.u16(2)?) + 0.5) * spacing_m,
        spacing_m,
        count,
        codes,
    );
    let range_folded_code = match coding {
        Coding::Listed(_) => (0..16)
            .find(|code| message.u16(60 + 2 * usize::from(*code)) == Some(RANGE_FOLDED_LEVEL)),
        // In reflectivity, this code means missing.
        _ => (quantity != REFLECTIVITY).then_some(1),
    };
    let gates = match range_folded_code {
        Some(code) => gates.with_range_folded(code),
        None => gates,
    };
    let start = tilt_start(message, scan.start).unwrap_or(scan.start);
    Some(Sweep { folding: Folding::AlreadyUnfolded, ..Sweep::new(start, rays, vec![gates]) })
}

/// Newer products say how long after its volume their tilt began, above five bits that mark a
/// supplemental tilt. That one carries its own time in place of the volume's.
fn tilt_start(message: Bytes, volume_start: Moment) -> Option<Moment> {
    let timing = message.u16(98).filter(|timing| timing % 32 == 0)?;
    let start = volume_start.plus_seconds((timing / 32).into());
    let generated = moment(message.u16(46)?, message.u32(48)?.into());
    // Storm-relative velocity has the storm's speed there.
    (message.u16(0)? != 56 && start <= generated).then_some(start)
}
