//! HTTP, and the disk cache. Nothing here runs unless the user asks for it.

mod cache;
mod client;
mod error;
mod health;
pub mod nexrad;
mod part;
mod proxy;
pub(crate) mod ranges;
mod retry_after;
pub(crate) mod tiles;
mod trust;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub use cache::Cache;
pub use client::Client;
pub use error::DownloadError;

/// How tiles, parts of elevation files and radar volumes are fetched, and where they are kept.
#[derive(bevy::prelude::Resource, Clone, Debug, Default)]
#[non_exhaustive]
pub struct Downloads {
    /// With its time-outs and tries.
    pub client: Client,
    /// With its limit.
    pub cache: Cache,
    /// Whether to use only what the cache holds, and contact no host.
    pub offline: bool,
    /// Of each tile service, by its address.
    health: Arc<Mutex<HashMap<String, health::Health>>>,
}
