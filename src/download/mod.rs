//! HTTP, and the disk cache. Nothing here runs unless the user asks for it.

mod cache;
mod client;
pub mod nexrad;
pub(crate) mod tiles;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub use cache::Cache;
pub use client::{Client, DownloadError};

/// How tiles and radar volumes are fetched, and where they are kept.
#[derive(bevy::prelude::Resource, Clone, Debug, Default)]
#[non_exhaustive]
pub struct Downloads {
    /// With its time-outs and tries.
    pub client: Client,
    /// With its limit.
    pub cache: Cache,
    /// Whether to use only what the cache holds, and contact no host.
    pub offline: bool,
    /// For each tile service, its failures in a row and the time of the last.
    failures: Arc<Mutex<HashMap<String, (u32, Instant)>>>,
}
