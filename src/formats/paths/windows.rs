//! Windows' paths as text, so that every system can tell what one means, and test that.

use std::fmt::{self, Display};

/// Where a path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root<'a> {
    /// `hills\a.tif`
    Relative,
    /// `\hills`, which is on whichever drive the scene is.
    Unnamed,
    /// `D:\` or `\\?\D:\`
    Drive(char),
    /// `\\server\share` or `\\?\UNC\server\share`
    Share { server: &'a str, share: &'a str },
    /// A device, a pipe, or `D:hills`, which depends on that drive's working folder.
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WindowsPath<'a> {
    pub root: Root<'a>,
    parts: Vec<&'a str>,
    /// Whether it starts with `\\?\`, which turns off Windows' tidying of names.
    is_extended: bool,
}

impl<'a> WindowsPath<'a> {
    /// Either slash will do.
    pub fn parse(text: &'a str) -> Self {
        let pieces = Vec::from_iter(text.split(['\\', '/']));
        let is_extended = pieces.starts_with(&["", "", "?"]);
        let (root, rest) = match &pieces[..] {
            ["", "", "?", unc, server, share, rest @ ..] if unc.eq_ignore_ascii_case("UNC") => {
                (Root::share(server, share), rest)
            }
            ["", "", "?", drive, rest @ ..] => (Root::drive(drive).unwrap_or(Root::Other), rest),
            ["", "", server, share, rest @ ..] => (Root::share(server, share), rest),
            ["", "" | "??", rest @ ..] => (Root::Other, rest),
            ["", rest @ ..] if !rest.is_empty() => (Root::Unnamed, rest),
            [first, rest @ ..] if first.as_bytes().get(1) == Some(&b':') => {
                (Root::drive(first).filter(|_| !rest.is_empty()).unwrap_or(Root::Other), rest)
            }
            all => (Root::Relative, all),
        };
        let parts = rest.iter().copied().filter(|part| !matches!(*part, "" | ".")).collect();
        Self { root, parts, is_extended }
    }

    pub fn is_absolute(&self) -> bool {
        matches!(self.root, Root::Drive(_) | Root::Share { .. })
    }

    /// Whether it is no file, as `\\.\pipe\a` and `hills\CON` are not.
    pub fn is_device(&self) -> bool {
        self.root == Root::Other
            || !self.is_extended && self.parts.last().is_some_and(|name| is_reserved(name))
    }

    /// How a scene at `scene` should name this file. Both are absolute.
    pub fn seen_from(&self, scene: &Self) -> String {
        let folder = &scene.parts[..scene.parts.len().saturating_sub(1)];
        let shared = folder.iter().zip(&self.parts).take_while(|(a, b)| is_same(a, b)).count();
        // Files that have only a drive in common seldom move together. A share is a folder.
        let move_together =
            shared > 0 || folder.is_empty() || matches!(self.root, Root::Share { .. });
        if self.needs_extension() {
            self.to_string()
        } else if move_together && self.root.is_same(&scene.root) {
            [&vec![".."; folder.len() - shared], &self.parts[shared..]].concat().join("/")
        } else {
            self.to_string().replace('\\', "/")
        }
    }

    /// Whether Windows would take it for another path without `\\?\`. Length is no reason, since
    /// Rust extends a long path by itself.
    fn needs_extension(&self) -> bool {
        self.is_extended
            && self.parts.iter().any(|part| part.ends_with(['.', ' ']) || is_reserved(part))
    }
}

/// As a user would write it, with backslashes. It is for every root but [`Root::Other`].
impl Display for WindowsPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.root, self.needs_extension()) {
            (Root::Drive(letter), false) => write!(f, r"{letter}:\")?,
            (Root::Drive(letter), true) => write!(f, r"\\?\{letter}:\")?,
            (Root::Share { server, share }, false) => write!(f, r"\\{server}\{share}\")?,
            (Root::Share { server, share }, true) => write!(f, r"\\?\UNC\{server}\{share}\")?,
            (Root::Unnamed, _) => f.write_str(r"\")?,
            (Root::Relative | Root::Other, _) => {}
        }
        f.write_str(&self.parts.join(r"\"))
    }
}

impl<'a> Root<'a> {
    fn drive(text: &str) -> Option<Self> {
        match text.as_bytes() {
            [letter, b':'] if letter.is_ascii_alphabetic() => {
                Some(Self::Drive(letter.to_ascii_uppercase().into()))
            }
            _ => None,
        }
    }

    fn share(server: &'a str, share: &'a str) -> Self {
        let is_device = matches!(server, "" | "." | "?")
            || ["", "pipe", "mailslot"].iter().any(|name| share.eq_ignore_ascii_case(name));
        if is_device { Self::Other } else { Self::Share { server, share } }
    }

    pub fn server(&self) -> Option<&'a str> {
        match self {
            Self::Share { server, .. } => Some(server),
            _ => None,
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Share { server, share }, Self::Share { server: host, share: folder }) => {
                is_same(server, host) && is_same(share, folder)
            }
            _ => self == other,
        }
    }
}

/// The path that a scene names, as Windows should be given it, or why it may not be followed.
///
/// Windows sends the user's credentials to any server that is named, so the scene may name only its
/// own, and those of `trusted_servers`, which are parted by commas.
pub fn admit(scene: &str, named: &str, trusted_servers: &str) -> Result<String, String> {
    let path = WindowsPath::parse(named);
    if path.is_device() {
        return Err("is not a plain file or a folder".to_owned());
    }
    let mut trusted =
        trusted_servers.split(',').map(str::trim).chain(WindowsPath::parse(scene).root.server());
    match path.root.server() {
        Some(server) if !trusted.any(|known| is_same(known, server)) => Err(format!(
            "is on another machine. If you trust `{server}`, add it to the environment variable \
             TROPO_FILE_SERVERS"
        )),
        _ => Ok(path.to_string()),
    }
}

/// The better of a path's two absolute forms. `canonical` has links followed, but it turns a mapped
/// drive into its share, and some drives have no such form.
pub fn preferred(canonical: Option<&str>, absolute: &str) -> String {
    let canonical =
        canonical.map(WindowsPath::parse).filter(|path| matches!(path.root, Root::Drive(_)));
    let path = canonical.or(Some(WindowsPath::parse(absolute)).filter(WindowsPath::is_absolute));
    path.map_or_else(|| absolute.to_owned(), |path| path.to_string())
}

fn is_same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// The names of DOS's devices, which hold in every folder and with any ending.
fn is_reserved(name: &str) -> bool {
    let stem = name.split(['.', ':']).next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let is_port = |kind| {
        let number = stem.strip_prefix(kind).and_then(|number| number.parse::<char>().ok());
        matches!(number, Some('1'..='9' | '¹' | '²' | '³'))
    };
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
        || is_port("COM")
        || is_port("LPT")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What Windows makes of a path that is joined to a scene's folder.
    fn joined(scene: &str, named: &str) -> String {
        let (mut path, named) = (WindowsPath::parse(scene), WindowsPath::parse(named));
        if named.is_absolute() {
            return named.to_string();
        }
        path.parts.pop();
        for part in named.parts {
            match part {
                ".." => _ = path.parts.pop().unwrap(),
                _ => path.parts.push(part),
            }
        }
        path.to_string()
    }

    #[test]
    fn a_file_that_a_scene_names_is_found_again() {
        let long = format!(r"\\?\C:\work\{}a.tif", r"folder\".repeat(60));
        let long_name = format!("{}a.tif", "folder/".repeat(60));
        for (scene, file, name) in [
            (r"\\?\C:\work\a.ron", r"\\?\C:\work\hills\a.tif", "hills/a.tif"),
            (r"C:\Work\Étude\a.ron", r"\\?\c:\work\éTUDE\a.tif", "a.tif"),
            (r"C:\work\scenes\a.ron", r"\\?\C:\work\hills\a.tif", "../hills/a.tif"),
            (r"\\?\C:\work\a.ron", r"\\?\D:\work\a.tif", "D:/work/a.tif"),
            (r"C:\work\a.ron", r"C:\hills\a.tif", "C:/hills/a.tif"),
            (r"E:\a.ron", r"\\?\E:\hills\a.tif", "hills/a.tif"),
            (r"\\?\UNC\nas\gis\scenes\a.ron", r"\\NAS\gis\hills\a.tif", "../hills/a.tif"),
            (r"\\nas\gis\a.ron", r"\\?\UNC\nas\lidar\a.tif", "//nas/lidar/a.tif"),
            (r"C:\work\a.ron", r"\\?\UNC\vault\gis\a.tif", "//vault/gis/a.tif"),
            (r"C:\work\a.ron", r"\\?\C:\work\hills.\a.tif", r"\\?\C:\work\hills.\a.tif"),
            (r"C:\work\a.ron", r"\\?\C:\work\aux.tif", r"\\?\C:\work\aux.tif"),
            (r"C:\work\a.ron", &long, &long_name),
        ] {
            let file = WindowsPath::parse(file);
            assert_eq!(file.seen_from(&WindowsPath::parse(scene)), name);
            let found = joined(scene, &admit(scene, name, "other, Vault").unwrap());
            assert!(is_same(&found, &file.to_string()), "{found} is not {file}");
        }
    }

    #[test]
    fn extended_paths_in_older_scenes_are_followed() {
        assert_eq!(admit(r"C:\a.ron", r"\\?\D:\hills\a.tif", "").unwrap(), r"D:\hills\a.tif");
        assert_eq!(admit(r"\\nas\a\a.ron", r"\\?\UNC\nas\b\a.tif", "").unwrap(), r"\\nas\b\a.tif");
    }

    #[test]
    fn a_scene_leads_to_no_device_and_no_strange_machine() {
        for named in [r"\\far\gis\a.tif", "//far/gis", r"\\?\unc\far\gis\a", r"/\far@SSL\gis\a"] {
            let refusal = admit(r"\\nas\gis\a.ron", named, "").unwrap_err();
            assert!(refusal.contains("another machine"), "{named}");
        }
        for named in [
            r"\\.\pipe\a",
            r"\\nas\pipe\a",
            r"\\.\UNC\far\gis\a",
            r"\??\UNC\far\gis\a",
            r"\\?\GLOBALROOT\Device\Mup\far\gis",
            r"\\far",
            r"\\\far\gis",
            "hills/con",
            r"C:\COM1.tif",
            "D:a.tif",
        ] {
            let refusal = admit(r"\\nas\gis\a.ron", named, "").unwrap_err();
            assert!(refusal.contains("not a plain file"), "{named}");
        }
        assert_eq!(admit("a.ron", "../console/com10.tif", "").unwrap(), r"..\console\com10.tif");
    }

    #[test]
    fn a_mapped_drive_keeps_its_letter() {
        assert_eq!(preferred(Some(r"\\?\UNC\nas\gis\a"), r"Z:\a"), r"Z:\a");
        assert_eq!(preferred(Some(r"\\?\D:\real"), r"C:\link"), r"D:\real");
        assert_eq!(preferred(Some(r"\\?\D:\"), r"D:\"), r"D:\");
        assert_eq!(preferred(None, r"\\?\UNC\nas\gis\a"), r"\\nas\gis\a");
    }
}
