//! Radar volumes from the public archive, into the open scene.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use bevy::prelude::*;

use super::opening::Openings;
use crate::download::nexrad::{Archive, Fetched, Wanted};
use crate::download::{DownloadError, Downloads};
use crate::globe::Activity;

/// Asks for a radar's volumes to be fetched and opened. One that comes during a fetch is dropped.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct FetchRadar {
    /// Its four letters, such as `KTLX`.
    pub site: String,
    /// Which volumes.
    pub wanted: Wanted,
}

impl FetchRadar {
    /// Of one radar.
    pub fn new(site: impl Into<String>, wanted: Wanted) -> Self {
        Self { site: site.into(), wanted }
    }
}

#[derive(Default)]
struct Job {
    thousandths_done: AtomicU32,
    outcome: OnceLock<Result<Fetched, DownloadError>>,
}

/// Where radar volumes come from, and how the last fetch went.
#[derive(Resource, Default)]
#[non_exhaustive]
pub struct RadarFetching {
    /// Where they come from. [`Downloads`] says how, and where they are kept.
    pub archive: Archive,
    /// Why the last fetch failed.
    pub error: Option<DownloadError>,
    job: Option<Arc<Job>>,
}

impl RadarFetching {
    /// How much of the fetch in hand is done, from 0 to 1; `None` if there is none.
    pub fn share_done(&self) -> Option<f32> {
        self.job.as_ref().map(|job| job.thousandths_done.load(Ordering::Relaxed) as f32 / 1000.0)
    }
}

pub(super) fn fetch_radar(
    mut requests: MessageReader<FetchRadar>,
    mut fetching: ResMut<RadarFetching>,
    mut commands: Commands,
    downloads: Res<Downloads>,
    activity: Res<Activity>,
) {
    if let Some(FetchRadar { site, wanted }) =
        requests.read().last().cloned().filter(|_| fetching.job.is_none())
    {
        let (job, archive, downloads) =
            (Arc::new(Job::default()), fetching.archive.clone(), downloads.clone());
        fetching.job = Some(job.clone());
        fetching.error = None;
        // It blocks, so it has a thread and not a place in a pool.
        std::thread::spawn(move || {
            let progress =
                |share: f64| job.thousandths_done.store((1000.0 * share) as u32, Ordering::Relaxed);
            job.outcome.get_or_init(|| archive.fetch(&site, wanted, &downloads, &progress));
        });
    }
    let Some(job) = fetching.job.clone() else { return };
    activity.mark_busy();
    match job.outcome.get().cloned() {
        None => return,
        Some(Ok((paths, warning))) => {
            commands.queue(|world: &mut World| Openings::start(world, paths, default(), warning))
        }
        Some(Err(error)) => fetching.error = Some(error),
    }
    fetching.job = None;
}
