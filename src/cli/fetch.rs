//! `tropo fetch`

use bevy_tropo::download::nexrad::{Archive, Wanted};
use bevy_tropo::field::Moment;
use serde_json::json;

use super::Outcome;
use super::online::CacheArguments;
use super::output::{self, Format, Progress};

#[derive(clap::Args)]
pub struct Arguments {
    /// The radar's four letters, such as KTLX
    site: String,
    /// The volume nearest to this time in UTC, such as 2013-05-20T20:16; the latest if not given
    #[arg(long)]
    time: Option<Moment>,
    /// Every volume from --time until this one
    #[arg(long, value_name = "TIME", requires = "time")]
    until: Option<Moment>,
    /// Another S3 bucket that is laid out as the public archive is
    #[arg(long, value_name = "URL")]
    archive: Option<String>,
    #[command(flatten)]
    cache: CacheArguments,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let archive = arguments.archive.as_ref().map_or_else(Archive::default, Archive::at);
    let downloads = arguments.cache.downloads();
    let wanted = match (arguments.time, arguments.until) {
        (Some(from), Some(to)) => Wanted::Between(from, to),
        (time, _) => time.map_or(Wanted::Latest, Wanted::Nearest),
    };
    let progress = Progress::new("fetching");
    let (paths, warning) =
        archive.fetch(&arguments.site, wanted, &downloads, &|share| progress.set(share))?;
    drop(progress);
    warning.into_iter().for_each(output::warn);
    let lines: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    arguments.format.print(&json!({ "files": lines }), &lines)
}
