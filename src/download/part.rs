//! A request for a range of a file's bytes, and what its answer says of the file.

use std::cell::RefCell;
use std::ops::Range;

use ureq::http::HeaderMap;

/// Which file an address leads to at present.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Version {
    pub length_bytes: u64,
    /// Its `ETag`, or else its `Last-Modified`; empty if the server gives neither.
    pub tag: String,
}

pub(crate) struct Part {
    /// It may reach beyond the file's end.
    pub bytes: Range<u64>,
    /// As the last answer gave it.
    pub version: RefCell<Option<Version>>,
}

impl Part {
    pub fn header(&self) -> String {
        format!("bytes={}-{}", self.bytes.start, self.bytes.end - 1)
    }

    /// Fails unless an answer is of this range, so that no whole file is fetched by mistake.
    pub fn check(&self, status: u16, headers: &HeaderMap) -> Result<(), String> {
        let text = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
        if status != 206 {
            return Err("the server ignores requests for a range of bytes. Download the file, and open that".to_owned());
        }
        let given = text("content-range").and_then(|range| {
            let (range, length) = range.strip_prefix("bytes ")?.split_once('/')?;
            Some((
                range.split_once('-')?.0.trim().parse::<u64>().ok()?,
                length.trim().parse().ok()?,
            ))
        });
        let (_, length_bytes) = given.filter(|(start, _)| *start == self.bytes.start).ok_or(
            "the server sends another range of bytes than was asked for, or does not give the file's length. Download the file, and open that",
        )?;
        let tag = text("etag").or(text("last-modified")).unwrap_or_default().to_owned();
        self.version.replace(Some(Version { length_bytes, tag }));
        Ok(())
    }
}
