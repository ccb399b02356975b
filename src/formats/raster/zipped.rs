//! A zip archive with one elevation file in it. Members are read into memory, so their names lead
//! nowhere.

use std::io::{Cursor, Read};
use std::path::Path;

use super::decoded::Decoded;
use super::{ELEVATION_ENDINGS, Source, limit_bytes, sidecars};
use crate::formats::{packed, paths};

fn base_name(member: &str) -> &str {
    member.rsplit(['/', '\\']).next().unwrap_or_default()
}

pub fn is_elevation(member: &str) -> bool {
    paths::has_ending(Path::new(member), &ELEVATION_ENDINGS)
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
