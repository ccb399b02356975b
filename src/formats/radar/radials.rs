//! Level II's radials: message 31 and the older message 1, by tables XVII and III of the
//! RDA/RPG Interface Control Document (2620002).

use super::bytes::{Bytes, moment};
use super::nyquist::{self, Clues};
use crate::field::Moment;
use crate::geo::GeoPosition;
use crate::radar::quantities::*;
use crate::radar::{Codes, Gates, Ray, Sweep};

const RANGE_FOLDED_CODE: u8 = 1;

pub struct Radial<'a> {
    pub site: String,
    pub antenna: Option<GeoPosition>,
    pub time: Moment,
    /// The number of its sweep.
    pub cut: u16,
    ray: Ray,
    nyquist_m_s: f32,
    blocks: Vec<Block<'a>>,
}

/// One moment along one radial. A value is `(code - offset) / scale`; codes 0 and 1 are none.
#[derive(Clone, Copy)]
struct Block<'a> {
    name: &'a [u8],
    first_m: i16,
    spacing_m: u16,
    bytes_per_gate: usize,
    scale: f32,
    offset: f32,
    codes: &'a [u8],
}

/// Message 31.
pub fn generic(body: Bytes<'_>) -> Option<Radial<'_>> {
    let mut radial = Radial {
        site: body.name(0, 4),
        antenna: None,
        time: moment(body.u16(8)?, f64::from(body.u32(4)?) / 1000.0),
        cut: body.u8(22)?.into(),
        ray: Ray { azimuth_deg: body.f32(12)?, elevation_deg: body.f32(24)? },
        nyquist_m_s: 0.0,
        blocks: Vec::new(),
    };
    for index in 0..usize::from(body.u16(30)?).min(16) {
        let Some(block) =
            body.u32(32 + 4 * index).filter(|at| *at > 0).and_then(|at| body.from(at as usize))
        else {
            continue;
        };
        match block.slice(0, 4)? {
            b"RVOL" => radial.antenna = antenna(block),
            b"RRAD" => radial.nyquist_m_s = f32::from(block.i16(16)?) / 100.0,
            [b'D', name @ ..] => {
                let bytes_per_gate = if block.u8(19)? == 16 { 2 } else { 1 };
                let codes = block.slice(28, usize::from(block.u16(8)?) * bytes_per_gate)?;
                let (first_m, spacing_m, scale, offset) =
                    (block.i16(10)?, block.u16(12)?, block.f32(20)?, block.f32(24)?);
                radial.blocks.push(Block {
                    name,
                    first_m,
                    spacing_m,
                    bytes_per_gate,
                    scale,
                    offset,
                    codes,
                });
            }
            _ => {}
        }
    }
    Some(radial)
}

fn antenna(block: Bytes) -> Option<GeoPosition> {
    let (lat, lon) = (f64::from(block.f32(8)?), f64::from(block.f32(12)?));
    let (ground_m, tower_m) = (f64::from(block.i16(16)?), f64::from(block.u16(18)?));
    // Some terminal radars store thousandths of a degree, and all repeat their height as the tower's.
    let per_degree = if lat.abs() > 90.0 || lon.abs() > 360.0 { 1000.0 } else { 1.0 };
    let height_m = if tower_m == ground_m { ground_m } else { ground_m + tower_m };
    ((lat, lon) != (0.0, 0.0)).then_some(GeoPosition::above_sea_level(
        lat / per_degree,
        lon / per_degree,
        height_m,
    ))
}

fn degrees(code: f32) -> f32 {
    code * 180.0 / 32_768.0
}

/// Message 5, the volume coverage pattern: the elevation that each cut is meant to have.
pub fn nominal_elevations_deg(body: Bytes) -> Option<Vec<f32>> {
    const HEAD_BYTES: usize = 22;
    const CUT_BYTES: usize = 46;
    let cuts = 0..usize::from(body.u16(6).filter(|count| *count > 0)?);
    cuts.map(|cut| Some(degrees(body.i16(HEAD_BYTES + CUT_BYTES * cut)?.into()))).collect()
}

/// Message 1.
pub fn legacy(body: Bytes<'_>) -> Option<Radial<'_>> {
    let velocity_scale = if body.u16(42)? == 4 { 1.0 } else { 2.0 };
    // The places of its pointer and of the first of its range, spacing and count.
    let kinds = [
        (&b"REF"[..], 36, 18, 2.0, 66.0),
        (b"VEL", 38, 20, velocity_scale, 129.0),
        (b"SW ", 40, 20, 2.0, 129.0),
    ];
    let block = |(name, pointer, geometry, scale, offset)| {
        let at = body.u16(pointer).filter(|at| *at > 0)?;
        let codes = body
            .slice(at.into(), body.u16(geometry + 8)?.into())
            .filter(|codes| !codes.is_empty())?;
        Some(Block {
            name,
            first_m: body.i16(geometry)?,
            spacing_m: body.u16(geometry + 4)?,
            bytes_per_gate: 1,
            scale,
            offset,
            codes,
        })
    };
    Some(Radial {
        site: String::new(),
        antenna: None,
        time: moment(body.u16(4)?, f64::from(body.u32(0)?) / 1000.0),
        cut: body.u16(16)?,
        ray: Ray {
            azimuth_deg: degrees(body.u16(8)?.into()),
            elevation_deg: degrees(body.i16(14)?.into()),
        },
        nyquist_m_s: f32::from(body.i16(60)?) / 100.0,
        blocks: kinds.into_iter().filter_map(block).collect(),
    })
}

/// There is at least one radial.
pub fn sweep(radials: &[Radial], nominal_deg: &[f32]) -> Sweep {
    let mut kinds: Vec<Block> = Vec::new();
    for block in radials
        .iter()
        .flat_map(|radial| &radial.blocks)
        .filter(|block| block.scale > 0.0 && block.spacing_m > 0)
    {
        match kinds.iter_mut().position(|kind| kind.name == block.name) {
            Some(index) if block.codes.len() > kinds[index].codes.len() => kinds[index] = *block,
            None if kinds.len() < 16 => kinds.push(*block),
            _ => {}
        }
    }
    let rays = radials.iter().map(|radial| radial.ray).collect();
    let moments = kinds.iter().map(|kind| gates(radials, kind)).collect();
    let mut sweep = Sweep::new(radials[0].time, rays, moments);
    let cut = usize::from(radials[0].cut).checked_sub(1);
    sweep.nominal_deg = cut.and_then(|cut| nominal_deg.get(cut).copied());
    // Each sector of a sweep may have a pulse rate of its own.
    let stated_m_s = radials.iter().map(|radial| radial.nyquist_m_s).collect();
    nyquist::settle(&mut sweep, &Clues { stated_m_s, ..Clues::default() });
    sweep
}

/// `longest` is the moment's longest block.
fn gates(radials: &[Radial], longest: &Block) -> Gates {
    let Block { name, first_m, spacing_m, bytes_per_gate, scale, offset, .. } = *longest;
    let mut bytes = vec![0; radials.len() * longest.codes.len()];
    let is_alike = |block: &&Block| {
        (block.name, block.bytes_per_gate, block.scale, block.offset, block.spacing_m)
            == (name, bytes_per_gate, scale, offset, spacing_m)
    };
    for (row, radial) in bytes.chunks_mut(longest.codes.len().max(1)).zip(radials) {
        radial
            .blocks
            .iter()
            .find(is_alike)
            .into_iter()
            .for_each(|block| row[..block.codes.len()].copy_from_slice(block.codes));
    }
    let own_name = Bytes(name).name(0, 3);
    // The clutter filter's first eight codes are flags.
    let (quantity, least_code) = match name {
        b"REF" => (REFLECTIVITY, 2),
        b"VEL" => (VELOCITY, 2),
        b"SW " => (SPECTRUM_WIDTH, 2),
        b"ZDR" => (DIFFERENTIAL_REFLECTIVITY, 2),
        b"PHI" => (DIFFERENTIAL_PHASE, 2),
        b"RHO" => (CORRELATION, 2),
        b"CFP" => (CLUTTER_POWER, 8),
        _ => ((own_name.as_str(), ""), 2),
    };
    let codes = match bytes_per_gate {
        1 => Codes::Bytes(
            bytes,
            Box::new(std::array::from_fn(|code| {
                if code < least_code { f32::NAN } else { (code as f32 - offset) / scale }
            })),
        ),
        _ => Codes::Words(
            bytes.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect(),
            scale.recip(),
            -offset / scale,
        ),
    };
    let gates = Gates::new(
        quantity,
        first_m.into(),
        spacing_m.into(),
        longest.codes.len() / bytes_per_gate,
        codes,
    );
    if name == b"CFP" { gates } else { gates.with_range_folded(RANGE_FOLDED_CODE) }
}
