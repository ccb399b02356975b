//! The command line. Results go to standard output; progress, warnings and errors to standard error.

mod animation;
mod antenna;
mod coverage;
mod coverage_view;
mod doctor;
mod exports;
mod fetch;
mod ground;
mod info;
mod input;
mod link;
mod merge;
mod online;
mod output;
mod place;
mod probe;
mod probe_layers;
mod radar;
mod render;
mod route;
mod stage;
mod table;
mod window;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
pub use window::linux_display;

/// The status with which a shell reports Ctrl+C.
const INTERRUPTED: i32 = 130;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Shows what is in the air above real terrain.
///
/// With no command it opens a window on the files, or on the demo. A FILE is a scene or any
/// supported data file, recognised by its content.
#[derive(Parser)]
#[command(name = "tropo", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    window: window::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Draws the window's picture into a PNG file, or an animation, with no display
    Render(render::Arguments),
    /// Computes radio coverage, and writes it as NetCDF, GeoTIFF, KMZ, PNG, GeoJSON or CSV
    Coverage(coverage::Arguments),
    /// Joins the shards of a coverage, and writes it
    Merge(merge::Arguments),
    /// Reports on one radio link: its path, its budget and the masts that would clear it
    Link(link::Arguments),
    /// Follows the signal along a route from GPX or KML
    Route(route::Arguments),
    /// Says what a file holds
    Info(info::Arguments),
    /// Prints the values at a place
    Probe(probe::Arguments),
    /// Fetches NEXRAD volumes from the public archive, and prints their paths
    Fetch(fetch::Arguments),
    /// Names the GPU, and checks and times all that runs on it. Paste its output into a report
    Doctor(doctor::Arguments),
}

pub fn run() -> ExitCode {
    let arguments = Arguments::parse();
    // This fails only where Ctrl+C is ignored, as in a job that a script runs in the background.
    ctrlc::try_set_handler(|| bevy_tropo::formats::exit_without_partial_files(INTERRUPTED)).ok();
    let outcome = match arguments.command {
        None => window::run(&arguments.window),
        Some(Command::Render(arguments)) => render::run(&arguments),
        Some(Command::Coverage(arguments)) => coverage::run(&arguments),
        Some(Command::Merge(arguments)) => merge::run(&arguments),
        Some(Command::Link(arguments)) => link::run(&arguments),
        Some(Command::Route(arguments)) => route::run(&arguments),
        Some(Command::Fetch(arguments)) => fetch::run(&arguments),
        Some(Command::Doctor(arguments)) => doctor::run(&arguments),
        Some(Command::Info(arguments)) => info::run(&arguments),
        Some(Command::Probe(arguments)) => probe::run(&arguments),
    };
    // Terrain that could not be read is the cause of whatever else went wrong.
    match ground::check().map_err(Into::into).and(outcome) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::to_stderr("error", error);
            ExitCode::FAILURE
        }
    }
}
