//! The files of a site for SPLAT! among the formats.

use std::path::Path;

use crate::FileError;
use crate::formats::{Contents, FileKind, FileStart, Format};
use crate::formats::{paths, table};

pub(crate) struct SplatSites;

impl Format for SplatSites {
    fn description(&self) -> String {
        "a SPLAT! site".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Sites
    }

    fn recognises(&self, file: &FileStart) -> bool {
        !file.is_folder() && super::is_splat(file.path())
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        add_splat_site(path, contents)
            .unwrap_or_else(|| table::add(path, FileKind::Sites, contents))
    }
}

/// `None` unless the file is one of a site's. `tropo site.*` names each, and the site is added once.
pub(crate) fn add_splat_site(
    path: &Path,
    contents: &mut Contents,
) -> Option<Result<(), FileError>> {
    let site_of = |path: &Path| {
        paths::has_ending(path, &["qth", "lrp", "az", "el"]).then(|| paths::beside(path, "qth"))?
    };
    let site = site_of(path)?;
    if contents.site_lists.iter().any(|(added, _)| site_of(added).as_ref() == Some(&site)) {
        return Some(Ok(()));
    }
    let read = super::read_with(&site, &Default::default(), contents.options().preset.as_ref());
    Some(read.map(|sites| contents.site_lists.push((path.to_owned(), sites))))
}
