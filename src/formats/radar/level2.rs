//! NEXRAD Level II (Archive II): a header, and then messages, either plain or in records of bzip2.
//!
//! Only the radials and the nominal elevations are decoded, so that damage to any other message is
//! of no account.

use std::io::Read;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::bytes::Bytes;
use super::radials::{self, Radial};
use super::sites::{self, SiteHint};
use crate::radar::{Folding, Scan};

const HEADER_BYTES: usize = 24;
/// Every message but type 31 fills a frame of this size, with its 12 bytes of padding.
const FRAME_BYTES: usize = 2432;
/// A record holds 120 radials, which come to under 2 MB.
const MAX_RECORD_BYTES: u64 = 16 << 20;
const MAX_RECORDS: usize = 2000;

fn has_header(bytes: &[u8]) -> bool {
    bytes.starts_with(b"AR2V") || bytes.starts_with(b"ARCHIVE2")
}

fn starts_with_record(bytes: &[u8]) -> bool {
    bytes.get(4..).is_some_and(|rest| rest.starts_with(b"BZh"))
}

pub fn is_one(start: &[u8]) -> bool {
    has_header(start) || starts_with_record(start)
}

/// The scan, and what is missing from it.
pub fn decode(
    path: &Path,
    bytes: &[u8],
    hint: Option<&SiteHint>,
    is_cut: bool,
) -> Result<(Scan, Option<String>), String> {
    let body =
        if has_header(bytes) { bytes.get(HEADER_BYTES..).unwrap_or_default() } else { bytes };
    let (records, mut is_whole) =
        if starts_with_record(body) { unpack_records(body)? } else { (Vec::new(), true) };
    let blocks = if starts_with_record(body) {
        records.iter().map(Vec::as_slice).collect()
    } else {
        vec![body]
    };
    let (mut radials, mut nominal_deg): (Vec<Radial>, _) = (Vec::new(), Vec::new());
    for block in blocks {
        is_whole &= read_messages(Bytes(block), &mut radials, &mut nominal_deg);
    }
    let first = radials
        .first()
        .ok_or("holds no radials. It may have been cut short, or be only a volume's first chunk")?;
    let own_name = if first.site.is_empty() && has_header(bytes) {
        Bytes(bytes).name(20, 4)
    } else {
        first.site.clone()
    };
    let (name, position) = match radials.iter().find_map(|radial| radial.antenna) {
        Some(position) => (own_name, position),
        None => sites::find(hint, &own_name, path)?,
    };
    let mut scan = Scan::new(&name, position, first.time);
    let sweep = |radials: &[Radial]| radials::sweep(radials, &nominal_deg);
    scan.sweeps = radials.par_chunk_by(|a, b| a.cut == b.cut).map(sweep).collect();
    // A terminal radar's beam is half as wide, and it unfolds its own velocities.
    let is_terminal = name.starts_with('T') && name != "TJUA";
    scan.beam_width_deg = if is_terminal { 0.55 } else { 0.95 };
    for sweep in
        scan.sweeps.iter_mut().filter(|sweep| is_terminal && sweep.folding != Folding::Stated)
    {
        sweep.nyquist_m_s = None;
        sweep.folding = Folding::AlreadyUnfolded;
    }
    let last = scan.sweeps.len() - 1;
    let holds = format!("it ends {} rays into sweep {}", scan.sweeps[last].rays.len(), last + 1);
    let missing = match () {
        () if is_cut || !is_whole => Some(format!("is cut short or damaged, so data is missing: {holds}")),
        () => (!has_header(bytes)).then(|| format!("is only a chunk of a volume, so data is missing: {holds}. Open the folder of all its chunks")),
    };
    Ok((scan, missing))
}

/// The sound records, and whether that is all of them.
fn unpack_records(mut rest: &[u8]) -> Result<(Vec<Vec<u8>>, bool), String> {
    let mut packed = Vec::new();
    // The last record's length is negative.
    while let Some(record) = Bytes(rest)
        .i32(0)
        .and_then(|length| Bytes(rest).slice(4, length.unsigned_abs() as usize))
        .filter(|_| starts_with_record(rest))
    {
        rest = &rest[4 + record.len()..];
        packed.push(record);
    }
    if packed.len() > MAX_RECORDS {
        return Err(format!(
            "has {} records, but a volume may have at most {MAX_RECORDS}",
            packed.len()
        ));
    }
    let total = std::sync::atomic::AtomicU64::new(0);
    let unpack = |record: &&[u8]| {
        let mut plain = Vec::with_capacity(1 << 20);
        let is_within_limit = total.load(std::sync::atomic::Ordering::Relaxed) < super::MAX_BYTES;
        let count = bzip2::bufread::BzDecoder::new(*record)
            .take(if is_within_limit { MAX_RECORD_BYTES } else { 0 })
            .read_to_end(&mut plain)
            .ok()?;
        total.fetch_add(count as u64, std::sync::atomic::Ordering::Relaxed);
        is_within_limit.then_some(plain)
    };
    let records: Vec<Vec<u8>> = packed.par_iter().filter_map(unpack).collect();
    let is_whole = records.len() == packed.len() && rest.iter().all(|byte| *byte == 0);
    Ok((records, is_whole))
}

/// Returns whether every radial was whole.
fn read_messages<'a>(
    mut rest: Bytes<'a>,
    radials: &mut Vec<Radial<'a>>,
    nominal_deg: &mut Vec<f32>,
) -> bool {
    const BODY: usize = 28;
    let mut is_whole = true;
    while let Some((halfwords, kind)) = rest.u16(12).zip(rest.u8(15)) {
        let length = match (kind, halfwords) {
            (_, u16::MAX) => rest.u32(24).map_or(FRAME_BYTES, |bytes| 12 + bytes as usize),
            (31 | 29, _) => 12 + 2 * usize::from(halfwords),
            _ => FRAME_BYTES,
        };
        let body = rest.slice(BODY, length.max(BODY) - BODY).map(Bytes);
        if kind == 1 || kind == 31 {
            let radial = body.and_then(if kind == 1 { radials::legacy } else { radials::generic });
            is_whole &= radial.is_some();
            radials.extend(radial);
        } else if kind == 5
            && let Some(listed_deg) = body.and_then(radials::nominal_elevations_deg)
        {
            *nominal_deg = listed_deg;
        }
        rest = rest.from(length.max(BODY)).unwrap_or(Bytes(&[]));
    }
    is_whole
}

/// A chunk is named `YYYYMMDD-HHMMSS-NNN-K`, where `K` is S for the start, I, or E for the end.
fn chunk_name(path: &Path) -> Option<(PathBuf, u32, char)> {
    let mut parts = path.file_name()?.to_str()?.rsplitn(3, '-');
    let (kind, number, volume) =
        (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?, parts.next()?);
    "SIE".contains(kind).then(|| (path.with_file_name(volume), number, kind))
}

/// Each file alone, but the chunks of each volume together and in order.
pub fn group_chunks(files: Vec<PathBuf>) -> Vec<Vec<PathBuf>> {
    let (mut chunks, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| chunk_name(file).is_some());
    chunks.sort_by_key(|file| chunk_name(file));
    chunks.dedup();
    let volumes = chunks
        .chunk_by(|a, b| chunk_name(a).map(|name| name.0) == chunk_name(b).map(|name| name.0))
        .map(<[_]>::to_vec);
    others.into_iter().map(|file| vec![file]).chain(volumes).collect()
}

/// Only for chunks that begin with their volume's start: any others say so themselves.
pub fn missing_chunks(paths: &[PathBuf]) -> Option<String> {
    let ((_, first, 'S'), (_, last, kind)) =
        (chunk_name(paths.first()?)?, chunk_name(paths.last()?)?)
    else {
        return None;
    };
    let gaps = (last - first + 1).saturating_sub(paths.len() as u32);
    match (gaps, kind) {
        (0, 'E') => None,
        (0, _) => Some(format!(
            "data is missing: the volume's chunks stop at number {last}, before its end"
        )),
        _ => Some(format!(
            "data is missing: {gaps} of the volume's first {last} chunks are not there"
        )),
    }
}
