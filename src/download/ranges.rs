//! A file on a server, fetched a chunk at a time and kept in the disk cache.
//!
//! Opening asks for the first chunk, and learns the file's version. Every later answer must be of
//! that version, and a chunk in the cache ends with a checksum that covers it, so that no two
//! versions are ever mixed.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, SystemTime};

use super::client::Request;
use super::part::{Part, Version};
use super::{DownloadError, Downloads};
use crate::formats::raster::ranges::{CHANGED, Ranges};

const CHUNK_BYTES: u64 = 1 << 16;
/// The cache is trimmed whenever so much more has come.
const TRIM_BYTES: u64 = 1 << 27;

pub(crate) struct RemoteFile {
    downloads: Downloads,
    url: String,
    version: Version,
    /// With its number. A header is read in many small pieces.
    last_chunk: Mutex<(u64, Vec<u8>)>,
    /// Once the server has failed, with all its tries, it is not waited for again.
    failure: OnceLock<String>,
    fetched_bytes: AtomicU64,
}

fn checksum(parts: &[&[u8]]) -> u32 {
    let mut crc = flate2::Crc::new();
    parts.iter().for_each(|part| crc.update(part));
    crc.sum()
}

/// The error continues a sentence that starts with the address.
fn fetch(
    downloads: &Downloads,
    url: &str,
    bytes: Range<u64>,
) -> Result<(Version, Vec<u8>), String> {
    let (count, part) = (bytes.end - bytes.start, Part { bytes, version: None.into() });
    let request = Request { expected_bytes: count, part: Some(&part), ..Request::new(url, count) };
    let accept = |body: Vec<u8>| {
        let version = part.version.take().ok_or("it has no length")?;
        let due = part.bytes.end.min(version.length_bytes).saturating_sub(part.bytes.start);
        match body.len() as u64 == due {
            true => Ok((version, body)),
            false => Err(format!("{} bytes came, of {due}", body.len())),
        }
    };
    downloads.client.get(&request, accept).map_err(|failure| match failure.error {
        DownloadError::Refused(_, 416) if part.bytes.start == 0 => "is empty".to_owned(),
        DownloadError::Refused(_, 416) => CHANGED.to_owned(),
        error => error.to_string().trim_start_matches(&format!("{url}: ")).to_owned(),
    })
}

fn path_in_cache(downloads: &Downloads, url: &str, name: &str) -> PathBuf {
    let folder = format!("{:08x}{:x}", checksum(&[url.as_bytes()]), url.len());
    downloads.cache.path(&["ranges", &folder, name])
}

impl RemoteFile {
    /// Offline, it is the version that was last opened.
    pub fn open(downloads: &Downloads, url: &str) -> Result<Self, String> {
        let label = path_in_cache(downloads, url, "version");
        let (version, first_chunk) = if downloads.offline {
            let kept = downloads.cache.holds(&label).then(|| std::fs::read(&label).ok()).flatten();
            let version = kept.and_then(|text| serde_json::from_slice(&text).ok());
            (version.ok_or("is not in the cache, and no host may be contacted")?, None)
        } else {
            fetch(downloads, url, 0..CHUNK_BYTES).map(|(version, bytes)| (version, Some(bytes)))?
        };
        let file = Self {
            downloads: downloads.clone(),
            url: url.to_owned(),
            version,
            last_chunk: Mutex::new((u64::MAX, Vec::new())),
            failure: OnceLock::new(),
            fetched_bytes: AtomicU64::new(0),
        };
        if let Some(bytes) = first_chunk {
            file.store(&label, &serde_json::to_vec(&file.version).unwrap_or_default());
            file.keep(0, &bytes);
            file.trim();
        }
        Ok(file)
    }

    fn path_of(&self, chunk: u64) -> PathBuf {
        path_in_cache(&self.downloads, &self.url, &chunk.to_string())
    }

    fn seal(&self, chunk: u64, bytes: &[u8]) -> [u8; 4] {
        let Version { length_bytes, tag } = &self.version;
        let label = format!("{} {length_bytes} {tag} {chunk}", self.url);
        checksum(&[label.as_bytes(), bytes]).to_le_bytes()
    }

    /// A full disk costs the next run a download, and this one nothing.
    fn store(&self, path: &std::path::Path, bytes: &[u8]) {
        let stored = self.downloads.cache.store(path, bytes);
        stored.unwrap_or_else(|error| bevy::log::warn_once!("{error}"));
    }

    fn trim(&self) {
        // File times may be coarser than the clock.
        self.downloads.cache.trim(SystemTime::now() - Duration::from_secs(2));
    }

    fn keep(&self, chunk: u64, bytes: &[u8]) {
        self.store(&self.path_of(chunk), &[bytes, &self.seal(chunk, bytes)].concat());
        *self.last_chunk.lock().unwrap_or_else(PoisonError::into_inner) = (chunk, bytes.to_vec());
    }

    fn kept(&self, chunk: u64) -> Option<Vec<u8>> {
        let last = || self.last_chunk.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(last) = Some(last()).filter(|last| last.0 == chunk) {
            return Some(last.1.clone());
        }
        let path = Some(self.path_of(chunk)).filter(|path| self.downloads.cache.holds(path))?;
        let sealed = std::fs::read(path).ok()?;
        let (bytes, _) =
            sealed.split_last_chunk().filter(|(bytes, seal)| **seal == self.seal(chunk, bytes))?;
        *last() = (chunk, bytes.to_vec());
        Some(bytes.to_vec())
    }

    /// In one request.
    fn fetch_chunks(&self, chunks: Range<u64>) -> Result<Vec<u8>, String> {
        if self.downloads.offline {
            return Err("is only partly in the cache, and no host may be contacted".to_owned());
        } else if let Some(cause) = self.failure.get() {
            return Err(cause.clone());
        }
        let end = chunks.end.saturating_mul(CHUNK_BYTES).min(self.version.length_bytes);
        let outcome = fetch(&self.downloads, &self.url, chunks.start * CHUNK_BYTES..end);
        let outcome = outcome.and_then(|(version, bytes)| {
            if version == self.version { Ok(bytes) } else { Err(CHANGED.to_owned()) }
        });
        let bytes = outcome.map_err(|cause| self.failure.get_or_init(|| cause).clone())?;
        for (chunk, bytes) in chunks.zip(bytes.chunks(CHUNK_BYTES as usize)) {
            self.keep(chunk, bytes);
        }
        let before = self.fetched_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        if before % TRIM_BYTES + bytes.len() as u64 >= TRIM_BYTES {
            self.trim();
        }
        Ok(bytes)
    }
}

impl Ranges for RemoteFile {
    fn length_bytes(&self) -> u64 {
        self.version.length_bytes
    }

    fn read(&self, offset: u64, count: usize) -> Result<Vec<u8>, String> {
        let chunks = offset / CHUNK_BYTES..(offset + count as u64).div_ceil(CHUNK_BYTES);
        let kept = Vec::from_iter(chunks.map(|chunk| (chunk, self.kept(chunk))));
        let mut bytes = Vec::new();
        for run in kept.chunk_by(|a, b| a.1.is_none() && b.1.is_none()) {
            match &run[0] {
                (_, Some(chunk)) => bytes.extend_from_slice(chunk),
                (first, None) => bytes.extend(self.fetch_chunks(*first..first + run.len() as u64)?),
            }
        }
        let start = (offset % CHUNK_BYTES) as usize;
        bytes.get(start..start + count).map(<[u8]>::to_vec).ok_or_else(|| CHANGED.to_owned())
    }
}
