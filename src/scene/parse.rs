//! From a scene's text to a checked document, with the line of whatever is wrong.

use std::fmt::Display;
use std::path::Path;

use super::document::{Document, VERSION};
use super::{locate, migrate};
use crate::formats::ron_options;
use crate::invalid::Invalid;
use crate::{FileError, FileErrorKind};

pub const MAX_BYTES: u64 = 16 << 20;

/// A scene's text and where it came from.
pub struct SceneText<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl SceneText<'_> {
    pub fn parse(&self) -> Result<Document, FileError> {
        let parsed = ron_options().from_str::<Document>(self.text);
        // A newer scene may well fail to parse, and its version is the better thing to report.
        let version = match &parsed {
            Ok(document) => document.version,
            Err(_) => locate::value_at(self.text, &["version".to_owned()]).0.parse().ok(),
        };
        if let Some(version) = version.filter(|version| !(1..=VERSION).contains(version)) {
            let advice = if version > VERSION { ". It needs a newer Tropo" } else { "" };
            return Err(self.fault(
                &["version"],
                format!(
                    "this is a version {version} scene, but only versions 1 to {VERSION} are known{advice}"
                ),
            ));
        }
        let mut document = parsed.map_err(|error| {
            FileError::at_line(self.path, error.span.end.line, explain(&error.code))
                .with_source(error)
        })?;
        migrate::to_current(&mut document, self.text);
        document.validate().map_err(|invalid| self.refusal(&invalid))?;
        Ok(document)
    }

    pub fn refusal(&self, invalid: &Invalid) -> FileError {
        FileError::at_line(self.path, locate::line_of(self.text, invalid.path()), invalid)
            .with_kind(FileErrorKind::InvalidSetting)
            .with_source(invalid.clone())
    }

    /// The fault of a file that an entry of one of the scene's lists names.
    pub fn fault_of_file(&self, list: &str, index: usize, error: FileError) -> FileError {
        let line = locate::line_of(self.text, &[list.to_owned(), index.to_string()]);
        error.named_in(self.path, line, list.trim_end_matches('s'))
    }

    pub fn fault(&self, at: &[&str], cause: impl Display) -> FileError {
        let at: Vec<String> = at.iter().map(ToString::to_string).collect();
        FileError::at_line(self.path, locate::line_of(self.text, &at), cause)
    }
}

pub fn explain(error: &ron::Error) -> String {
    let unknown = |kind: &str, found: &str, expected: &[&str]| {
        let likeness =
            |name: &str| strsim::jaro_winkler(&found.to_lowercase(), &name.to_lowercase());
        let closest = expected.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        match closest.filter(|name| likeness(name) > 0.8) {
            Some(name) => format!("there is no {kind} `{found}`. Did you mean `{name}`?"),
            None => {
                format!("there is no {kind} `{found}`. Here it can be: {}", expected.join(", "))
            }
        }
    };
    match error {
        ron::Error::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
        ron::Error::NoSuchEnumVariant { expected, found, .. } => unknown("choice", found, expected),
        ron::Error::MissingStructField { field, .. } => {
            format!("the field `{field}` is missing, and has no default")
        }
        ron::Error::DuplicateStructField { field, .. } => {
            format!("the field `{field}` is given twice")
        }
        ron::Error::InvalidEscape(_) => {
            "a backslash in text must be doubled; in a path, write / instead".to_owned()
        }
        other => {
            let mut text = other.to_string();
            text.get_mut(..1).map(str::make_ascii_lowercase);
            text
        }
    }
}
