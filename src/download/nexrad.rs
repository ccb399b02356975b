//! The public archive of NEXRAD Level II: an S3 bucket with keys `YYYY/MM/DD/SITE/SITEYYYYMMDD_HHMMSS_V06`.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use quick_xml::events::Event;

use super::client::Request;
use super::{Cache, Client, DownloadError, Downloads};
use crate::field::Moment;
use crate::formats::date;

const DAY_S: f64 = 86_400.0;
/// A volume further than this from the time that was asked for is not what was meant.
const NEAR_S: f64 = 1800.0;
const MAX_VOLUME_BYTES: u64 = 256 << 20;
const MAX_PAGES: usize = 2000;

/// Which volumes are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// The last of today or yesterday.
    Latest,
    /// The one that began nearest to a time.
    Nearest(Moment),
    /// All that began from one time to another, at most two days later.
    Between(Moment, Moment),
}

/// Where volumes come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Archive {
    /// Of the bucket.
    pub url: String,
}

impl Default for Archive {
    fn default() -> Self {
        Self::at("https://unidata-nexrad-level2.s3.amazonaws.com")
    }
}

struct Volume {
    start: Moment,
    name: String,
    bytes: u64,
}

impl Volume {
    /// `None` unless it is the name of one of the site's volumes.
    fn named(site: &str, name: &str, bytes: u64) -> Option<Self> {
        let (stamp, ending) = name.strip_prefix(site)?.split_at_checked(15)?;
        let version = ending.trim_end_matches(".gz");
        let is_volume = version.is_empty()
            || version
                .strip_prefix("_V")
                .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
        let is_stamp = stamp.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
        Some(Self {
            start: date::parse(stamp, None).ok().filter(|_| is_volume && is_stamp)?,
            name: name.to_owned(),
            bytes,
        })
    }

    fn all_in(cache: &Cache, site: &str) -> Vec<Self> {
        let entries = cache.path(&["nexrad", site]).read_dir().into_iter().flatten().flatten();
        entries
            .filter_map(|entry| {
                Self::named(site, entry.file_name().to_str()?, entry.metadata().ok()?.len())
            })
            .collect()
    }
}

/// The files, and a warning if the archive could not be asked and the cache had to do.
pub type Fetched = (Vec<PathBuf>, Option<String>);

impl Archive {
    /// Another bucket that is laid out as the public one is.
    pub fn at(url: impl Into<String>) -> Self {
        Self { url: url.into() }
    }

    /// Fetches what the cache lacks of a site's volumes. `progress` is told the share that is done.
    pub fn fetch(
        &self,
        site: &str,
        wanted: Wanted,
        downloads: &Downloads,
        progress: &dyn Fn(f64),
    ) -> Result<Fetched, DownloadError> {
        let (site, began) = (site.trim().to_uppercase(), SystemTime::now());
        if site.len() != 4 || !site.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(DownloadError::Request(format!(
                "`{site}` is not a radar's four letters, such as KTLX"
            )));
        }
        let now = Moment::UNIX_EPOCH.plus_seconds(
            began.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64(),
        );
        let (from, to) = match wanted {
            Wanted::Latest => (now.plus_seconds(-DAY_S), now),
            Wanted::Nearest(time) => (time.plus_seconds(-NEAR_S), time.plus_seconds(NEAR_S)),
            Wanted::Between(from, to) if (0.0..=2.0 * DAY_S).contains(&to.seconds_since(from)) => {
                (from, to)
            }
            Wanted::Between(from, to) => {
                return Err(DownloadError::Request(format!(
                    "{from} to {to} must run forwards, for at most two days"
                )));
            }
        };
        let choose = |mut volumes: Vec<Volume>| {
            volumes.retain(|volume| (from..=to).contains(&volume.start));
            volumes.sort_by_key(|volume| volume.start);
            volumes.dedup_by_key(|volume| volume.start);
            match wanted {
                Wanted::Latest => Vec::from_iter(volumes.pop()),
                Wanted::Nearest(time) => Vec::from_iter(
                    volumes
                        .into_iter()
                        .min_by_key(|volume| volume.start.seconds_since(time).abs() as u64),
                ),
                Wanted::Between(..) => volumes,
            }
        };
        let mut days: Vec<String> = (0..3)
            .map(|day| from.plus_seconds(f64::from(day) * DAY_S).min(to).spelt("%Y/%m/%d"))
            .collect();
        days.dedup();
        let listed: Result<Vec<_>, _> = if downloads.offline {
            Err(DownloadError::Failed(self.url.clone(), "Tropo is offline".to_owned()))
        } else {
            days.iter().map(|day| self.list(&site, day, &downloads.client)).collect()
        };
        let (volumes, warning) = match listed {
            Ok(lists) => (choose(lists.into_iter().flatten().collect()), None),
            Err(error) => (
                Some(choose(Volume::all_in(&downloads.cache, &site)))
                    .filter(|cached| !cached.is_empty())
                    .ok_or(error.clone())?,
                Some(format!("{error}. Only what is in the cache is used")),
            ),
        };
        if volumes.is_empty() {
            let [from, to] = [from, to].map(|end| end.spelt("%Y-%m-%d %H:%M"));
            return Err(DownloadError::Request(format!(
                "the archive has no volume of {site} from {from} to {to} UTC"
            )));
        }
        let (total_bytes, mut done_bytes) =
            (volumes.iter().map(|volume| volume.bytes).sum::<u64>().max(1), 0);
        let mut paths = Vec::new();
        for volume in &volumes {
            paths.push(self.download(&site, volume, downloads, &|bytes| {
                progress((done_bytes + bytes) as f64 / total_bytes as f64)
            })?);
            done_bytes += volume.bytes;
        }
        // File times may be coarser than the clock.
        downloads.cache.trim(began - Duration::from_secs(2));
        Ok((paths, warning))
    }

    fn download(
        &self,
        site: &str,
        volume: &Volume,
        Downloads { client, cache, .. }: &Downloads,
        progress: &dyn Fn(u64),
    ) -> Result<PathBuf, DownloadError> {
        let path = cache.path(&["nexrad", site, &volume.name]);
        if !(cache.holds(&path)
            && path.metadata().is_ok_and(|metadata| metadata.len() == volume.bytes))
        {
            let url = format!(
                "{}/{}/{site}/{}",
                self.url.trim_end_matches('/'),
                volume.start.spelt("%Y/%m/%d"),
                volume.name
            );
            let whole = |bytes: Vec<u8>| match bytes.len() as u64 == volume.bytes {
                true => Ok(bytes),
                false => Err(format!("{} of its {} bytes came", bytes.len(), volume.bytes)),
            };
            let request = Request {
                expected_bytes: volume.bytes,
                progress,
                ..Request::new(&url, MAX_VOLUME_BYTES)
            };
            cache.store(&path, &client.get(&request, whole)?)?;
        }
        Ok(path)
    }

    fn list(&self, site: &str, day: &str, client: &Client) -> Result<Vec<Volume>, DownloadError> {
        let (prefix, mut volumes, mut next) = (format!("{day}/{site}/"), Vec::new(), String::new());
        let first_url = format!("{}/?list-type=2&prefix={prefix}", self.url.trim_end_matches('/'));
        for _ in 0..MAX_PAGES {
            let url = format!("{first_url}{next}");
            let page = client.get(&Request::new(&url, 16 << 20), |bytes| Page::parse(&bytes))?;
            volumes.extend(page.files.iter().filter_map(|(key, bytes)| {
                Volume::named(site, key.strip_prefix(&prefix)?, (*bytes).min(MAX_VOLUME_BYTES))
            }));
            let Some(token) = page.next else { return Ok(volumes) };
            let spelt = |byte: u8| {
                if byte.is_ascii_alphanumeric() {
                    char::from(byte).to_string()
                } else {
                    format!("%{byte:02X}")
                }
            };
            next = format!("&continuation-token={}", token.bytes().map(spelt).collect::<String>());
        }
        Err(DownloadError::Failed(first_url, "its listing never ends".to_owned()))
    }
}

#[derive(Default)]
struct Page {
    /// Each key, and its length.
    files: Vec<(String, u64)>,
    next: Option<String>,
}

impl Page {
    fn parse(bytes: &[u8]) -> Result<Self, String> {
        const UNSOUND: &str = "its listing is not S3's, or is cut short";
        let (mut reader, mut page) = (
            quick_xml::Reader::from_str(str::from_utf8(bytes).map_err(|_| UNSOUND)?),
            Self::default(),
        );
        loop {
            match reader.read_event().map_err(|_| UNSOUND)? {
                Event::Start(tag)
                    if ["Key", "Size", "NextContinuationToken"].contains(&tag.name().0) =>
                {
                    let raw = reader.read_text(tag.name()).map_err(|_| UNSOUND)?;
                    let text =
                        quick_xml::escape::unescape(&raw).map_err(|_| UNSOUND)?.trim().to_owned();
                    match (tag.name().0, page.files.last_mut()) {
                        ("Key", _) => page.files.push((text, 0)),
                        ("Size", Some(file)) => file.1 = text.parse().map_err(|_| UNSOUND)?,
                        _ => page.next = Some(text).filter(|token| !token.is_empty()),
                    }
                }
                Event::End(tag) if tag.name().0 == "ListBucketResult" => return Ok(page),
                Event::Eof => return Err(UNSOUND.to_owned()),
                _ => {}
            }
        }
    }
}
