//! A link between two emitters or places, over a scene's terrain.

use bevy_tropo::coverage::{LinkReport, RadioPreset, Study, Usability};
use bevy_tropo::prelude::*;
use serde_json::json;

use super::{Arguments, prediction};
use crate::cli::place::{DEFAULT_HEIGHT_M, Place};
use crate::cli::{Outcome, coverage_view, output};

/// Planners take a path to be unobstructed when this share of the first Fresnel zone is clear.
const FRESNEL_SHARE: f64 = 0.6;
const DEFAULT_MAST_M: f64 = 30.0;

struct End {
    name: String,
    position: GeoPosition,
    emitter: Option<Emitter>,
}

impl End {
    fn new(scene: &TropoScene, text: &str, height_m: Option<f64>, default_m: f64) -> Outcome<Self> {
        let (mut position, emitter) =
            match (coverage_view::find_emitter(scene, text), text.parse::<Place>()) {
                (Ok(index), _) => (scene.emitters[index].2, Some(scene.emitters[index].1.clone())),
                (_, Ok(place)) => (place.or_above_ground(default_m), None),
                (Err(unnamed), Err(unplaced)) => {
                    return Err(format!("{unnamed}. Nor is it a place: {unplaced}").into());
                }
            };
        if let Some(height_m) = height_m {
            position = GeoPosition::above_ground(position.lat, position.lon, height_m);
        }
        position.validate()?;
        Ok(Self { name: text.to_owned(), position, emitter })
    }
}

pub fn run(arguments: &Arguments, [from, to]: [&str; 2]) -> Outcome {
    let mut scene = match &arguments.files[..] {
        [] => TropoScene::default(),
        files => arguments.input.open(files, &arguments.tiles.access)?,
    };
    let from = End::new(&scene, from, arguments.tx_height_m, DEFAULT_MAST_M)?;
    let mut to = End::new(&scene, to, arguments.rx_height_m, DEFAULT_HEIGHT_M)?;
    let emitter = transmitter(arguments, &scene, &from, &to);
    if let Some(listener) = &mut to.emitter {
        tune(arguments, listener);
    }
    let mut coverage = scene.coverage.take().unwrap_or_else(|| {
        let mut coverage = Coverage::around(from.position, 1000.0);
        coverage.receiver =
            arguments.input.preset().map(|preset| preset.receiver).unwrap_or_default();
        coverage
    });
    arguments.conditions.apply(&mut coverage.environment, &mut coverage.variability)?;
    coverage.receiver.sensitivity_dbm =
        arguments.sensitivity_dbm.unwrap_or(coverage.receiver.sensitivity_dbm);
    scene.coverage = Some(coverage.clone());
    scene.emitters = Vec::new();
    arguments.tiles.apply(&mut scene)?;
    arguments.tiles.fetch(&mut scene, &[from.position, to.position])?;

    let study = Study::new(&coverage, &scene.ground(), [])?;
    let report = study.link(&emitter, [from.position, to.position], to.emitter.as_ref())?;
    arguments.format.print(&json(&report), &lines(&report, [&from.name, &to.name]))
}

/// These flags hold for the radios at both ends.
fn tune(arguments: &Arguments, radio: &mut Emitter) {
    radio.frequency_mhz = arguments.frequency_mhz.unwrap_or(radio.frequency_mhz);
    radio.polarization = arguments.polarization.map_or(radio.polarization, Into::into);
}

/// A bare place sends as the preset does when it is aimed along the path. With none it takes after
/// the far end or the scene's first emitter, with no gain.
fn transmitter(arguments: &Arguments, scene: &TropoScene, from: &End, to: &End) -> Emitter {
    let mut emitter = from.emitter.clone().unwrap_or_else(|| {
        let aimed = |preset: &RadioPreset| {
            let mut emitter = preset.emitter.clone();
            emitter.antenna = Antenna::default();
            emitter
        };
        let first = scene.emitters.first().map(|(_, emitter, _)| emitter);
        let like_another = || to.emitter.as_ref().or(first).map(Emitter::bare).unwrap_or_default();
        let bare = arguments.input.preset().map_or_else(like_another, aimed);
        let assumed = [
            arguments
                .frequency_mhz
                .is_none()
                .then(|| format!("{} MHz (--frequency-mhz)", bare.frequency_mhz)),
            arguments.power_w.is_none().then(|| format!("{} W (--power-w)", bare.power_w)),
            arguments.gain_dbi.is_none().then(|| format!("{} dBi (--gain-dbi)", bare.gain_dbi)),
        ];
        let assumed = Vec::from_iter(assumed.into_iter().flatten());
        if !assumed.is_empty() {
            output::warn(format!(
                "--from is no emitter, so this is assumed: {}",
                assumed.join(", ")
            ));
        }
        bare
    });
    tune(arguments, &mut emitter);
    emitter.power_w = arguments.power_w.unwrap_or(emitter.power_w);
    emitter.gain_dbi = arguments.gain_dbi.unwrap_or(emitter.gain_dbi);
    emitter
}

fn json(report: &LinkReport) -> serde_json::Value {
    let (reception, (tightest_m, fresnel_share)) = (report.reception, report.tightest());
    let sample = |(along_m, ground_m): (f64, f64)| {
        json!({
            "distance_m": along_m, "ground_m": ground_m, "bulge_m": report.bulge_m(along_m),
            "ray_m": report.ray_m(along_m), "fresnel_radius_m": report.fresnel_radius_m(along_m),
        })
    };
    let line = |(what, value, units)| json!({ "what": what, "value": value, "units": units });
    let details = json!({
        "loss_db": reception.loss_db, "power_dbm": reception.power_dbm, "margin_db": report.margin_db(),
        "no_link": report.why_no_link(),
        "polarization_loss_db": report.polarization_loss_db,
        "field_dbuv_per_m": reception.field_dbuv_per_m, "gain_dbi": reception.gain_dbi,
        "azimuth_deg": reception.azimuth_deg, "elevation_deg": reception.elevation_deg,
        "frequency_mhz": report.emitter.frequency_mhz, "from": report.ends[0], "to": report.ends[1],
        "tightest": { "distance_m": tightest_m, "fresnel_share": fresnel_share },
        "heights_for_sight_m": report.clearing_heights_m(0.0),
        "heights_for_fresnel_m": report.clearing_heights_m(FRESNEL_SHARE),
        "budget": Vec::from_iter(report.budget().into_iter().map(line)),
        "warning_messages": report.warnings(),
        "profile": Vec::from_iter(report.ground().map(sample)),
    });
    output::merged(prediction::json(&reception.prediction), details)
}

fn lines(report: &LinkReport, names: [&str; 2]) -> Vec<String> {
    let (reception, altitudes_m) = (report.reception, report.altitudes_m());
    let mut lines = Vec::from_iter([0, 1].map(|end| {
        let (word, height_m) = (["From", "To"][end], report.ends[end].height_m);
        format!(
            "{word:21}{}, {height_m:.1} m above ground, {:.1} m above sea level",
            names[end], altitudes_m[end]
        )
    }));
    lines.push(format!(
        "{:21}{:.3} km at {} MHz, leaving at azimuth {:.1}° and elevation {:.2}°",
        "Path",
        report.distance_m() / 1000.0,
        report.emitter.frequency_mhz,
        reception.azimuth_deg,
        reception.elevation_deg
    ));
    lines.push(format!("{:21}{}", "", report.describe_path()));
    for (what, share) in [("For line of sight", 0.0), ("For 60 % Fresnel", FRESNEL_SHARE)] {
        let [tx_m, rx_m] = report.clearing_heights_m(share);
        lines.push(format!(
            "{what:21}the transmitter at {tx_m:.1} m above ground, or the receiver at {rx_m:.1} m"
        ));
    }
    lines.extend(
        report
            .budget()
            .into_iter()
            .map(|(what, value, units)| format!("{what:21}{value:8.2} {units}")),
    );
    lines.push(format!("{:21}{:8.2} dBµV/m", "Field", reception.field_dbuv_per_m));
    let verdict = match report.why_no_link() {
        Some(_) => "no link",
        None => Usability::of_margin(report.margin_db()).describe(),
    };
    lines.push(format!("{:21}{verdict}", "Result"));
    lines.extend(report.warnings().into_iter().map(|words| format!("{:21}{words}", "Caution")));
    lines
}
