//! A zip archive with one elevation file in it. Members are read into memory, so their names lead
//! nowhere.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::decoded::Decoded;
use super::{ELEVATION_ENDINGS, Source, hgt, limit_bytes, sidecars};
use crate::formats::{packed, paths};
use crate::geo::Region;

fn base_name(member: &str) -> &str {
    member.rsplit(['/', '\\']).next().unwrap_or_default()
}

pub fn is_elevation(member: &str) -> bool {
    paths::has_ending(Path::new(member), &ELEVATION_ENDINGS)
}

/// As [`hgt::outline`], of an archive with a name.
pub fn srtm_outline(file: File, name: &str) -> Option<(Region, [usize; 2])> {
    let mut archive = zip::ZipArchive::new(std::io::BufReader::new(file)).ok()?;
    let names = archive.file_names().flatten().map(String::from);
    let names = names.filter(|name| !base_name(name).starts_with('.') && is_elevation(name));
    let [member] = <[String; 1]>::try_from(Vec::from_iter(names)).ok()?;
    let tile = archive.by_name(&member).ok().filter(|_| hgt::is_named(Path::new(&member)))?;
    let length_bytes = tile.size();
    hgt::outline(&[base_name(&member), name], tile, length_bytes)
}

pub fn decode(bytes: &[u8], source: &mut Source) -> Result<Decoded, String> {
    let archive =
        zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| packed::damage(&error))?;
    let names = archive.file_names().flatten().map(String::from);
    // macOS adds a hidden twin of every file.
    let names = Vec::from_iter(names.filter(|name| !base_name(name).starts_with('.')));
    let unpack = |member: &str, limit_bytes: u64| {
        let (mut archive, mut plain) = (archive.clone(), Vec::new());
        let file = archive.by_name(member).map_err(|error| packed::damage(&error))?;
        file.take(limit_bytes).read_to_end(&mut plain).map_err(|error| packed::damage(&error))?;
        Ok::<_, String>(plain)
    };
    let member = match Vec::from_iter(names.iter().filter(|name| is_elevation(name)))[..] {
        [member] => member,
        [] => return Err("is a zip archive with no .hgt file or other elevation in it".to_owned()),
        ref all => {
            return Err(format!(
                "holds {} elevation files. Unpack it, and open the folder",
                all.len()
            ));
        }
    };
    let beside = |ending: &str| {
        let wanted = sidecars::name_for(Path::new(member), ending);
        let exact = names.iter().find(|name| wanted.as_os_str().eq_ignore_ascii_case(name));
        let any = || names.iter().find(|name| paths::has_ending(Path::new(name), &[ending]));
        unpack(exact.or_else(any)?, sidecars::limit_bytes(ending)).ok()
    };
    let plain = unpack(member, limit_bytes(Path::new(member)))?;
    Source { beside: &beside, warnings: source.warnings, nesting: None, ..*source }
        .decode_plain(base_name(member), plain)
}
