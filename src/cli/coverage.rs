//! `tropo coverage`

use std::path::PathBuf;
use std::time::Instant;

use bevy::prelude::*;
use bevy_tropo::coverage::{Caveats, Form, Quantity, Served, Study};
use bevy_tropo::formats::export::{Export, ExportFormat};
use bevy_tropo::headless::{Adapter, Headless};
use bevy_tropo::prelude::*;
use bevy_tropo::radio::CoverageValues;
use serde_json::json;

use super::output::{self, Format, Progress};
use super::stage::BackendChoice;
use super::{Outcome, coverage_view, input, online, render};

#[derive(clap::Args)]
pub struct Arguments {
    /// A scene with radios, or sites and their terrain
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// A file to write: .nc, .tif, .kmz, .png, .geojson or .csv; may be given again
    #[arg(short, long, value_name = "X.nc", required = true)]
    output: Vec<PathBuf>,
    /// The values that GeoJSON outlines [default: the threshold, and 10, 20 and 30 dB more]
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', allow_hyphen_values = true)]
    contours: Vec<f64>,
    /// What computes it
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendChoice,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    view: coverage_view::Arguments,
    #[command(flatten)]
    form: coverage_view::FormArguments,
    #[command(flatten)]
    tiles: online::Arguments,
}

struct Finished {
    backend: Backend,
    grid: Grid,
    served: Served,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut scene = input::Arguments::default().open(&arguments.files)?;
    arguments.view.apply(&mut scene, arguments.form.form())?;
    if arguments.contours.iter().any(|own| !own.is_finite()) {
        return Err("--contours must be finite numbers".into());
    }
    for path in &arguments.output {
        scene.check_destination(path)?;
        if scene.suit_format(ExportFormat::of(path)?) {
            let cause = format!("{} can hold a map, but not a volume", path.display());
            if arguments.form.form() == Some(Form::Volume) {
                return Err(cause.into());
            }
            let height_m = TropoScene::USUAL_MAP_HEIGHT_M;
            output::warn(format!(
                "{cause}, so the result is a map at {height_m} m above ground (--height-m)"
            ));
        }
    }
    arguments.tiles.apply(&mut scene)?;
    arguments.tiles.fetch(&mut scene, &[]);
    let study = input::study(&scene, &arguments.files)?;

    let start = Instant::now();
    let finished = match arguments.backend {
        BackendChoice::Gpu => compute_in_app(scene.clone(), arguments.backend)?,
        BackendChoice::Auto if Adapter::find().is_ok_and(|adapter| !adapter.is_software) => {
            compute_in_app(scene.clone(), arguments.backend)?
        }
        BackendChoice::Auto | BackendChoice::Cpu => {
            study.terrain_gaps().into_iter().for_each(output::warn);
            let progress = Progress::new("coverage");
            let computed = study.compute(|share_done| progress.set(share_done));
            Finished { backend: Backend::Cpu, grid: computed.grid, served: computed.served }
        }
    };
    let seconds = start.elapsed().as_secs_f64();
    let mut export = Export::new(&study, &finished.grid, &scene.emitters);
    (export.transfer, export.contours) = (scene.coverage_transfer.as_ref(), &arguments.contours);
    arguments.output.iter().try_for_each(|path| export.write(path))?;
    report(arguments, &study, &finished, seconds)
}

fn compute_in_app(scene: TropoScene, backend: BackendChoice) -> Outcome<Finished> {
    let mut app = Headless::new()?;
    let world = app.world_mut();
    let mut settings = backend.settings();
    // Nothing will be edited.
    settings.cache_budget_bytes = 0;
    world.insert_resource(settings);
    scene.replace_open(world);
    let coverage = world.query_filtered::<Entity, With<Coverage>>().single(world)?;
    world.entity_mut(coverage).insert(CoverageValues::default());
    render::settle(&mut app)?;
    let (status, values) =
        app.world().entity(coverage).get_components::<(&CoverageStatus, &CoverageValues)>()?;
    let ((backend, grid), served) = status
        .backend()
        .zip(values.grid().cloned())
        .zip(status.served())
        .ok_or("the coverage did not finish")?;
    Ok(Finished { backend, grid, served })
}

fn report(
    arguments: &Arguments,
    study: &Study,
    Finished { backend, served, .. }: &Finished,
    seconds: f64,
) -> Outcome {
    let (caveats, coverage) = (study.caveats(), study.coverage());
    let (quantity, names) = (
        coverage.view.quantity,
        Vec::from_iter(arguments.output.iter().map(|own| own.to_string_lossy())),
    );
    let (links, [east, north, up]) = (study.link_count(), study.lattice().size());
    let outside = caveats.iter().filter(|flags| !flags.is_empty()).count();
    if links == 0 {
        output::warn(
            "every cell is missing: no emitter is on and in the band, or the volume is below ground",
        );
    }
    let mut lines = vec![format!(
        "{}: {east} × {north} × {up} cells, {links} links in {seconds:.2} s on the {}",
        names.join(", "),
        backend.to_string().to_uppercase()
    )];
    lines.push(match quantity {
        Quantity::BestServer => format!("served: {served}"),
        _ => format!(
            "covered by {} or more: {served}",
            output::amount(coverage.threshold(), quantity.units())
        ),
    });
    if outside > 0 {
        let reasons: Vec<_> = caveats.iter().copied().collect::<Caveats>().describe().collect();
        lines.push(format!("{outside} cells are outside the model's validated range ({}): NetCDF marks them in `caveats`", reasons.join("; ")));
    }
    let json = json!({
        "backend": backend.to_string(),
        "links": links,
        "seconds": seconds,
        "outputs": names,
        "quantity": quantity.key(),
        "units": quantity.units(),
        "threshold": coverage.threshold(),
        "covered_area_km2": served.area_km2,
        "whole_area_km2": served.whole_area_km2,
        "covered_volume_km3": served.volume_km3,
        "whole_volume_km3": served.whole_volume_km3,
        "cells": { "east": east, "north": north, "up": up },
        "cells_outside_validated_range": outside,
        "missing_terrain_share": study.terrain_gaps().map_or(0.0, |gaps| gaps.region_share),
    });
    arguments.format.print(&json, &lines)
}
