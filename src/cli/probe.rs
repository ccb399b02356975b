//! `tropo probe`

use std::path::PathBuf;

use bevy_tropo::coverage::{Caveats, Quantity, Reception, Study, Usability, total_dbm};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{Layer, Shown};
use serde_json::{Value, json};

use super::output::{self, Format};
use super::place::{DEFAULT_HEIGHT_M, Place};
use super::{Outcome, coverage_view, input, online, probe_layers};

#[derive(clap::Args)]
pub struct Arguments {
    /// A scene, data files, or both
    #[arg(value_name = "FILE", required_unless_present_any = ["online", "terrain_url"])]
    files: Vec<PathBuf>,
    /// HEIGHT is in metres above sea level, or above ground with the suffix agl; 2agl if not given
    #[arg(long, value_name = "LAT,LON[,HEIGHT]", allow_hyphen_values = true)]
    at: Place,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    tiles: online::Arguments,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    view: coverage_view::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let at = arguments.at.or_above_ground(DEFAULT_HEIGHT_M);
    let mut scene = if arguments.files.is_empty() {
        TropoScene::default()
    } else {
        arguments.input.open(&arguments.files, &arguments.tiles.access)?
    };
    arguments.view.apply(&mut scene, &Default::default())?;
    arguments.tiles.apply(&mut scene)?;
    arguments.tiles.fetch(&mut scene, &[at])?;
    let (ground, mut lines) = (scene.ground(), Vec::new());
    let layers = probe_layers::describe(&scene, arguments.at, &arguments.input, &mut lines)?;
    // Terrain from a file of its own is finer than a model's.
    let models_ground_m = layers.iter().find_map(|layer| layer["ground_m"].as_f64());
    let ground_m = scene
        .measured_ground()
        .height_m(at.lat, at.lon)
        .or(models_ground_m)
        .or(ground.height_m(at.lat, at.lon));
    let study = scene.study()?;
    if ground_m.is_none() && study.is_none() && layers.is_empty() {
        if scene.heightfields().any(|field| field.region().contains(at.lat, at.lon)) {
            return Err(format!(
                "{}, {} is outside the data: the elevation has no value there",
                at.lat, at.lon
            )
            .into());
        }
        if scene.layers.is_empty()
            && scene.heightfields().next().is_none()
            && scene.pictures().next().is_some()
        {
            return Err(
                "there is nothing to probe: the files are pictures, and hold no heights".into()
            );
        }
        let is_radar = |layer: &Layer| matches!(layer.shown(), Shown::Samples(series) if series.network().is_some());
        if scene.layers.iter().any(is_radar) {
            return Err(
                format!("{}, {} was not scanned, and is outside the data", at.lat, at.lon).into()
            );
        }
        let covered = scene.region().map_or("nothing".to_owned(), |region| region.to_string());
        return Err(format!(
            "{}, {} is outside the data, which lies within {covered}",
            at.lat, at.lon
        )
        .into());
    }

    let mut json = layers.first().cloned().unwrap_or(json!({}));
    json["lat"] = at.lat.into();
    json["lon"] = at.lon.into();
    json["height_m"] = at.altitude_m(ground_m.unwrap_or(0.0)).into();
    json["layers"] = layers.into();
    let mut heading = vec![ground_m.map_or("ground  no elevation here".to_owned(), |m| {
        format!("ground  {m:.1} m above sea level")
    })];
    let bed_m =
        ground.solid_height_m(at.lat, at.lon).filter(|bed_m| ground_m == Some(0.0) && *bed_m < 0.0);
    if let Some(bed_m) = bed_m {
        heading = vec![format!(
            "ground  sea, {:.1} m deep; heights above ground count from its surface",
            -bed_m
        )];
    }
    json["surface_m"] = json!(ground_m);
    json["ground_m"] = json!(bed_m.or(ground_m));
    if let Some(study) = study {
        describe_radio(&scene, &study, at, ground_m, &mut json, &mut heading)?;
    }
    arguments.format.print(&json, &[heading, lines].concat())
}

fn describe_radio(
    scene: &TropoScene,
    study: &Study,
    at: GeoPosition,
    ground_m: Option<f64>,
    json: &mut Value,
    lines: &mut Vec<String>,
) -> Outcome {
    study.terrain_gaps().into_iter().for_each(output::warn);
    if ground_m.is_none() {
        output::warn("there is no elevation at this place; it is taken as sea level");
    }
    let ground_m = ground_m.unwrap_or(0.0);
    lines.push(format!(
        "height  {:.1} m above sea level, {:.1} m above ground",
        at.altitude_m(ground_m),
        at.clearance_m(ground_m)
    ));
    let mixed = study.mixed_services(|emitter| scene.emitters[emitter].0.clone());
    mixed.iter().for_each(output::warn);
    json["cautions"] = Value::from_iter(mixed);
    let (all, sensitivity_dbm) = (study.receptions(at)?, study.coverage().receiver.sensitivity_dbm);
    let limits = study.model().limits();
    let caveats: Caveats = all
        .iter()
        .filter(|reception| reception.counts)
        .map(|reception| reception.caveats)
        .collect();
    lines.push(match total_dbm(&all) {
        Some(total) => format!("total   {total:.2} dBm"),
        None => "total   none: the place is below ground, or no emitter is on and in the band"
            .to_owned(),
    });
    let (quantity, value) = (study.coverage().view.quantity, study.value(&all));
    let server = study.best_server(&all).map(|reception| &scene.emitters[reception.emitter].0);
    if let Some(value) =
        value.filter(|value| quantity != Quantity::Power || Some(*value) != total_dbm(&all))
    {
        let named = server.filter(|_| quantity == Quantity::BestServer).cloned();
        lines.push(format!(
            "shown   {}: {}",
            quantity.title(),
            named.unwrap_or(output::amount(value, quantity.units()))
        ));
    }
    json["shown"] = json!({ "quantity": quantity.key(), "units": quantity.units(), "value": value, "server": server });
    let mut receptions = Vec::from_iter(
        all.iter().map(|reception| (&scene.emitters[reception.emitter].0, reception)),
    );
    receptions.sort_by(|a, b| b.1.power_dbm.total_cmp(&a.1.power_dbm));
    let width = receptions.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(40);
    let mut emitters = Vec::new();
    for (name, heard) in receptions {
        let Reception { power_dbm, loss_db, counts, caveats, prediction, .. } = heard;
        let outside = caveats
            .describe_for(&limits)
            .into_iter()
            .map(|words| format!("outside the validated range: {words}"));
        let margin_db = power_dbm - sensitivity_dbm;
        let verdict = match counts {
            true => {
                format!("{}, margin {margin_db:.1} dB", Usability::of_margin(margin_db).describe())
            }
            false => "off or out of band".to_owned(),
        };
        let notes = [verdict].into_iter().chain(outside);
        let notes: String = notes.map(|note| format!("; {note}")).collect();
        let distance_km = prediction.distance_m / 1000.0;
        lines.push(format!("  {name:width$} {power_dbm:8.2} dBm, loss {loss_db:6.2} dB over {distance_km:6.2} km{notes}"));
        emitters.push(json!({
            "name": name, "power_dbm": power_dbm, "margin_db": margin_db,
            "loss_db": loss_db, "distance_m": prediction.distance_m,
            "field_dbuv_per_m": heard.field_dbuv_per_m, "gain_dbi": heard.gain_dbi, "azimuth_deg": heard.azimuth_deg, "elevation_deg": heard.elevation_deg,
            "counts": counts, "outside_validated_range": caveats.describe_for(&limits),
            "warnings": prediction.warnings.bits(),
        }));
    }
    json["total_dbm"] = json!(total_dbm(&all));
    json["emitters"] = emitters.into();
    json["outside_validated_range"] = caveats.describe_for(&limits).into();
    Ok(())
}
