//! `tropo merge`

use std::path::PathBuf;
use std::time::Instant;

use bevy_tropo::FileError;
use bevy_tropo::formats::shards::Bricks;

use super::exports::Outputs;
use super::output::Format;
use super::{Outcome, input, online};

/// What the shards were computed for, kept beside their bricks.
pub const SCENE: &str = "scene.ron";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder that `tropo coverage --shard` filled
    folder: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    tiles: online::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (files, start) = ([arguments.folder.join(SCENE)], Instant::now());
    if !files[0].is_file() {
        return Err(FileError::new(
            &arguments.folder,
            "is not a folder that `tropo coverage --shard` has written to",
        )
        .into());
    }
    let mut scene = arguments.input.open(&files, &arguments.tiles.access)?;
    for (path, format) in arguments.outputs.checked(&scene)? {
        if scene.suit_format(format) {
            return Err(FileError::new(
                path,
                "can hold a map, but the shards are of a volume. Compute them with --height-m",
            )
            .into());
        }
    }
    arguments.tiles.apply(&mut scene)?;
    arguments.tiles.fetch(&mut scene, &[])?;
    let study = input::study(&scene, &files)?;
    let bricks = Bricks::open(&arguments.folder, &study)?.check()?;
    arguments.outputs.write_bricks(&scene, &bricks, start.elapsed(), &arguments.format)
}
