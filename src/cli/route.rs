//! `tropo route`

use std::path::PathBuf;

use bevy_tropo::FileError;
use bevy_tropo::coverage::TrackPoint;
use bevy_tropo::formats::export;
use serde_json::json;

use super::output::{self, Format};
use super::{Outcome, coverage_view, input, online};

#[derive(clap::Args)]
pub struct Arguments {
    /// A scene or sites with their terrain, and a route in GPX, KML or KMZ
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// A table to write, with a row for each point
    #[arg(short, long, value_name = "X.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    view: coverage_view::Arguments,
    #[command(flatten)]
    tiles: online::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut scene = arguments.input.open(&arguments.files, &arguments.tiles.access)?;
    if let Some(table) = &arguments.output {
        scene.check_destination(table)?;
    }
    arguments.view.apply(&mut scene, &Default::default())?;
    arguments.tiles.apply(&mut scene)?;
    arguments.tiles.fetch(&mut scene, &[])?;
    let study = input::study(&scene, &arguments.files)?;
    // A route that is named on its own comes before those of the scene.
    let (path, track) =
        scene.tracks.first().ok_or("there is no route: name a GPX, KML or KMZ file too")?;
    if scene.tracks.len() > 1 {
        output::warn(format!(
            "of {} routes, only {} is followed",
            scene.tracks.len(),
            path.display()
        ));
    }
    let signal = study.along(track).map_err(|invalid| FileError::new(path, invalid))?;
    let mut cautions = signal.warnings();
    cautions.extend(study.mixed_services(|emitter| scene.emitters[emitter].0.clone()));
    cautions.iter().for_each(output::warn);
    if let Some(table) = &arguments.output {
        export::write_credited_track(table, &study, &signal, &scene.emitters, &scene.credits())?;
    }

    let (quantity, threshold) = (study.coverage().view.quantity, study.coverage().threshold());
    let point = |point: &TrackPoint| {
        json!({
            "distance_m": point.distance_m, "lat": point.position.lat, "lon": point.position.lon, "height_m": point.position.height_m,
            "ground_m": point.ground_m, "value": point.value, "covered": point.is_covered, "total_dbm": point.total_dbm,
            "server": point.best.map(|best| &scene.emitters[best.emitter].0),
        })
    };
    let json = json!({
        "quantity": quantity.key(), "units": quantity.units(), "threshold": threshold,
        "cautions": cautions,
        "length_m": signal.length_m, "covered_m": signal.covered_m, "longest_gap_m": signal.longest_gap_m,
        "points": Vec::from_iter(signal.points.iter().map(point)),
    });
    let mut lines = vec![signal.describe()];
    let valued = signal.points.iter().filter_map(|point| Some((point.value?, point)));
    let weakest = valued
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|_| !study.coverage().view.names_servers());
    lines.extend(weakest.map(|(value, point)| {
        let (km, at) = (point.distance_m / 1000.0, point.position);
        let (value, threshold) =
            (output::amount(value, quantity.units()), output::amount(threshold, quantity.units()));
        format!(
            "weakest {value} after {km:.2} km, at {:.5}, {:.5}; covered from {threshold}",
            at.lat, at.lon
        )
    }));
    arguments.format.print(&json, &lines)
}
