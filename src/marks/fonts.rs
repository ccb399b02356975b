//! Finds the system's fonts for characters that the embedded ones lack.
//!
//! Nothing is read until such a character is shown. The search then runs in the background, and
//! takes the first font that has it. Fonts are kept for as long as the process, and its apps share them.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{IoTaskPool, Task};
use epaint_default_fonts::{EMOJI_ICON, NOTO_EMOJI_REGULAR, UBUNTU_LIGHT};
use skrifa::{FontRef, MetadataProvider};

use super::MarkSystems;
use crate::formats::read_limited;
use crate::globe::{Activity, count_frame};

/// The same as egui's.
pub const EMBEDDED: [&[u8]; 3] = [UBUNTU_LIGHT, NOTO_EMOJI_REGULAR, EMOJI_ICON];
/// Names come from strangers' files, and could otherwise have every font read into memory.
const MOST_FONTS: usize = 32;
const LARGEST_FILE_BYTES: u64 = 128 << 20;
/// The starts of the names of the systems' own plain families, which are tried first.
const PREFERRED: [&str; 11] = [
    "Segoe UI",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Hiragino Sans",
    "Apple SD Gothic",
    "Geeza Pro",
    "Thonburi",
    "Noto Sans",
];

static LOADED: Mutex<Vec<SystemFont>> = Mutex::new(Vec::new());

#[derive(Clone)]
pub struct SystemFont {
    pub path: PathBuf,
    pub bytes: &'static [u8],
    /// Among the fonts of its file.
    pub index: u32,
}

#[derive(Default)]
struct Requests {
    /// Each character is looked for once.
    seen: HashSet<char>,
    waiting: Vec<char>,
}

/// It counts as changed only when there are more fonts.
#[derive(Resource, Default)]
pub struct FallbackFonts {
    /// More are only ever added at the end.
    found: Vec<SystemFont>,
    requests: Mutex<Requests>,
    search: Option<Task<Vec<SystemFont>>>,
}

impl FallbackFonts {
    pub fn found(&self) -> &[SystemFont] {
        &self.found
    }

    /// Has fonts looked for, if a text needs any.
    pub fn request(&self, text: &str) {
        if text.is_ascii() {
            return;
        }
        let mut requests = locked(&self.requests);
        for character in text.chars().filter(|c| !c.is_control() && !is_invisible(*c)) {
            if requests.seen.insert(character)
                && !EMBEDDED.iter().any(|bytes| draws(bytes, 0, character))
            {
                requests.waiting.push(character);
            }
        }
    }
}

/// Joiners, marks of direction and variation selectors only steer the characters around them.
pub fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}'
    )
}

/// Both the marks and the inspector add it.
pub fn add_to(app: &mut App) {
    if !app.world().contains_resource::<FallbackFonts>() {
        app.init_resource::<FallbackFonts>()
            .add_systems(Last, follow_search.after(MarkSystems::Layout).before(count_frame));
    }
}

fn follow_search(mut fonts: ResMut<FallbackFonts>, activity: Res<Activity>) {
    let FallbackFonts { requests, search, .. } = fonts.bypass_change_detection();
    let Some(task) = search else {
        let wanted = std::mem::take(&mut locked(requests).waiting);
        if !wanted.is_empty() {
            *search = Some(IoTaskPool::get().spawn(async { load_fonts_for(wanted) }));
            activity.mark_busy();
        }
        return;
    };
    activity.mark_busy();
    if let Some(found) = check_ready(task) {
        *search = None;
        if found.len() > fonts.found.len() {
            fonts.found = found;
        }
    }
}

/// Returns all fonts that have ever been loaded.
fn load_fonts_for(mut wanted: Vec<char>) -> Vec<SystemFont> {
    let mut loaded = locked(&LOADED);
    wanted.retain(|c| !loaded.iter().any(|font| draws(font.bytes, font.index, *c)));
    if wanted.is_empty() {
        return loaded.clone();
    }
    let mut system = fontdb::Database::new();
    system.load_system_fonts();
    let mut faces = Vec::from_iter(system.faces().filter(|face| !is_placeholder(face)));
    faces.sort_by_cached_key(|face| rank(face));
    for face in faces {
        if wanted.is_empty() || loaded.len() == MOST_FONTS {
            break;
        }
        let helps = |bytes: &[u8], index| wanted.iter().any(|c| draws(bytes, index, *c));
        if let fontdb::Source::File(path) = &face.source
            && system.with_face_data(face.id, helps) == Some(true)
        {
            let known = loaded.iter().find(|font| font.path == *path).map(|font| font.bytes);
            let read = || Some(&*read_limited(path, LARGEST_FILE_BYTES).ok()?.leak());
            let Some(bytes) = known.or_else(read).filter(|bytes| helps(bytes, face.index)) else {
                continue;
            };
            wanted.retain(|c| !draws(bytes, face.index, *c));
            loaded.push(SystemFont { path: path.clone(), bytes, index: face.index });
        }
    }
    if let Some(character) = wanted.iter().find(|c| c.is_alphabetic()) {
        warn!("No font was found for `{character}`. Install one for its script, such as Noto Sans");
    }
    loaded.clone()
}

/// Fonts of bitmaps have the character, but no outline.
fn draws(bytes: &[u8], index: u32, character: char) -> bool {
    FontRef::from_index(bytes, index).is_ok_and(|font| {
        font.charmap().map(character).is_some_and(|id| font.outline_glyphs().get(id).is_some())
    })
}

/// macOS has one that draws a box for every character.
fn is_placeholder(face: &fontdb::FaceInfo) -> bool {
    face.post_script_name.contains("LastResort")
}

/// Lower is better: upright, of a usual family, and neither light nor bold.
fn rank(face: &fontdb::FaceInfo) -> impl Ord + use<> {
    let family = face.families.first().map_or("", |(name, _)| name);
    let preference = PREFERRED.iter().position(|start| family.starts_with(start));
    let is_odd = face.style != fontdb::Style::Normal
        || face.stretch != fontdb::Stretch::Normal
        || face.monospaced;
    let place = preference.unwrap_or(PREFERRED.len() + usize::from(!family.contains("Sans")));
    (is_odd, place, face.weight.0.abs_diff(fontdb::Weight::NORMAL.0), family.to_owned())
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
