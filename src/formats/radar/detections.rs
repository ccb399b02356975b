//! The mesocyclones and tornado signatures of a Level III product.

use glam::DVec2;

use super::bytes::Bytes;
use crate::geo::GeoPosition;
use crate::radar::{Beam, Ray, StormKind, StormMark};

const METRES_PER_KILOFOOT: f32 = 304.8;

/// The words of each line of the product's table. A line is its length, 80, and its text.
pub fn table_rows(block: Bytes) -> Vec<Vec<String>> {
    let lines = block
        .0
        .windows(82)
        .filter(|line| line.starts_with(&[0, 80]) && line[2..].is_ascii() && line[2] >= b' ');
    let words = |line: &[u8]| {
        String::from_utf8_lossy(&line[2..])
            .split(['/', '<', '>', ' '])
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect()
    };
    lines.map(words).collect()
}

pub fn marks(
    mut packets: Bytes,
    antenna: GeoPosition,
    table: &[Vec<String>],
) -> Option<Vec<(StormMark, GeoPosition)>> {
    use StormKind::{Mesocyclone, TornadoSignature};
    let mut found: Vec<(StormMark, DVec2)> = Vec::new();
    while let Some(code) = packets.u16(0) {
        let body = Bytes(packets.slice(4, packets.u16(2)?.into())?);
        let metres = |item: Bytes, at: usize| Some(250.0 * f32::from(item.i16(at)?));
        let point =
            |item: Bytes| Some(DVec2::new(metres(item, 0)?.into(), metres(item, 2)?.into()));
        let items = |length: usize| body.0.chunks_exact(length).map(Bytes);
        let mut add = |kind, radius_m: Option<f32>, item| {
            found.extend(
                radius_m
                    .zip(point(item))
                    .map(|(radius_m, at)| (StormMark::new(kind, radius_m), at)),
            )
        };
        match code {
            3 | 11 => items(6).for_each(|item| {
                add(Mesocyclone, metres(item, 4).filter(|radius_m| *radius_m > 0.0), item)
            }),
            12 | 26 => items(4).for_each(|item| add(TornadoSignature, Some(500.0), item)),
            20 => items(8).for_each(|item| match item.u16(4) {
                Some(5..=8) => add(TornadoSignature, Some(500.0), item),
                _ => add(Mesocyclone, metres(item, 6), item),
            }),
            // A label follows what it names.
            8 | 15 => found.last_mut().into_iter().for_each(|(mark, _)| {
                mark.label = body
                    .from(if code == 8 { 6 } else { 4 })
                    .map(|text| text.name(0, text.0.len()))
                    .unwrap_or_default()
            }),
            _ => {}
        }
        packets = packets.from(4 + body.0.len())?;
    }
    let mut signature_rows =
        table.iter().filter(|row| row.len() >= 11 && ["TVS", "ETVS"].contains(&row[0].as_str()));
    let placed = found.into_iter().map(|(mut mark, offset_m)| {
        // The columns of the base and the depth.
        let (row, columns) = match mark.kind {
            Mesocyclone => {
                (table.iter().find(|row| row.len() >= 10 && row[0] == mark.label), [7, 8])
            }
            TornadoSignature => (signature_rows.next(), [9, 8]),
        };
        let [base_m, depth_m] = columns.map(|column| {
            row.and_then(|row| row[column].parse().ok())
                .filter(|kilofeet| (0.0..100.0).contains(kilofeet))
                .map(|kilofeet: f32| kilofeet * METRES_PER_KILOFOOT)
        });
        let ray = Ray {
            azimuth_deg: offset_m.x.atan2(offset_m.y).to_degrees() as f32,
            elevation_deg: 0.5,
        };
        let place =
            Beam::new(antenna, ray).at(Beam::range_over_m(ray.elevation_deg, offset_m.length())).0;
        mark.depth_m = depth_m.unwrap_or(0.0);
        (
            mark,
            GeoPosition {
                height_m: base_m
                    .map_or(place.height_m, |base_m| antenna.height_m + f64::from(base_m)),
                ..place
            },
        )
    });
    Some(placed.filter(|(_, at)| at.validate().is_ok()).collect())
}
