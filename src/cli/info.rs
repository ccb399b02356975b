//! `tropo info`

use std::path::{Path, PathBuf};

use bevy_tropo::formats::FileKind;
use bevy_tropo::layer::{LayerData, Summary};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::Shown;
use serde_json::{Value, json};

use super::output::{self, Format};
use super::{Outcome, antenna, input, online, radar, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// A scene, a data file, or several files of one run
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: input::Arguments,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    access: online::Access,
}

struct Field {
    name: String,
    units: String,
    range: Option<(f32, f32)>,
    /// Of valid samples.
    count: u64,
    description: String,
    size: Vec<usize>,
}

impl Field {
    fn of_layer(data: &LayerData) -> Outcome<Self> {
        let Summary { range, count, size, description, .. } = data.summary()?;
        Ok(Self {
            name: data.name().into(),
            units: data.units().into(),
            range,
            count,
            size,
            description,
        })
    }

    fn of_terrain(terrain: &Heightfield) -> Self {
        let (range_m, count) = terrain.extremes();
        Self {
            name: "elevation".into(),
            units: "m".into(),
            range: Some(range_m),
            count: count as u64,
            description: String::new(),
            size: terrain.size().into(),
        }
    }

    fn json(&self) -> Value {
        let (min, max) =
            self.range.map(|(min, max)| (output::single(min), output::single(max))).unzip();
        json!({ "name": self.name, "units": self.units, "min": min, "max": max, "count": self.count, "size": self.size, "description": self.description })
    }

    fn line(&self) -> String {
        let size: Vec<_> = self.size.iter().map(usize::to_string).collect();
        let range = self.range.map_or("all missing".to_owned(), |(min, max)| {
            format!("{} to {} {}", output::short(min), output::short(max), self.units)
        });
        let about = Some(&self.description).filter(|text| !text.is_empty() && **text != self.name);
        let about = about.map(|text| format!(" ({text})")).unwrap_or_default();
        let size = if size.is_empty() {
            String::new()
        } else {
            format!(", {} at a step", size.join(" × "))
        };
        format!(
            "field   {}{about}: {}, {} valid values{size}",
            self.name,
            range.trim_end(),
            self.count
        )
    }
}

/// Only elevation is named by an address.
fn kind_of(file: &Path) -> Outcome<FileKind> {
    let is_url = file.starts_with("http:") || file.starts_with("https:");
    Ok(if is_url { FileKind::Raster } else { FileKind::of(file)? })
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let [file] = &arguments.files[..]
        && kind_of(file)? == FileKind::Antenna
    {
        return antenna::describe(file, &arguments.format);
    }
    let scene = arguments.input.open(&arguments.files, &arguments.access)?;
    let (mut json, mut lines) = (json!({}), Vec::new());
    let first = std::fs::canonicalize(&arguments.files[0]).ok();
    let mut of_layers = scene.layers.iter().flat_map(|layer| layer.files());
    let is_layer = of_layers.any(|file| file.canonicalize().ok() == first);
    let kind =
        match (kind_of(&arguments.files[0])?, scene.layers.first().map(|layer| layer.shown())) {
            (FileKind::Scene, _) => "scene",
            (FileKind::Antenna, _) => "sites",
            (FileKind::Sites | FileKind::Table, _) if !is_layer => "sites",
            (FileKind::Track, _) => "route",
            (_, Some(Shown::Grid(_))) => "grid",
            (_, Some(Shown::Stations(_))) => "stations",
            (FileKind::Radar, _) => "radar",
            (_, Some(Shown::Samples(_))) => "points",
            (_, Some(Shown::Other(data))) => data.kind(),
            _ if scene.heightfields().next().is_none() => "picture",
            _ => "elevation",
        };
    let mut fields = Vec::new();
    let all: Vec<&LayerData> = match arguments.input.has_field() || kind == "scene" {
        true => scene.layers.iter().map(|layer| layer.data()).collect(),
        false => scene.layers.iter().flat_map(|layer| layer.all_data()).collect(),
    };
    let progress = output::Progress::new("reading");
    for (index, shown) in all.iter().enumerate() {
        progress.set(index as f64 / all.len() as f64);
        fields.push(Field::of_layer(shown)?);
    }
    drop(progress);
    let mut on_servers = Vec::new();
    if kind == "scene" || scene.layers.is_empty() {
        // Counting the heights of a file on a server would fetch all of it.
        let (remote, local): (Vec<_>, Vec<_>) =
            scene.heightfields().partition(|field| field.is_remote());
        for field in remote {
            let [width, length] = field.size();
            let spacing = output::short(field.spacing_m() as f32);
            lines.push(format!("terrain {width} × {length} samples of {spacing} m, on a server"));
            on_servers.push(json!({ "size": field.size(), "spacing_m": field.spacing_m() }));
        }
        fields.extend(
            local
                .into_iter()
                .filter(|field| field.region() != Region::EARTH || field.size() != [2, 2])
                .map(Field::of_terrain),
        );
    }
    if !on_servers.is_empty() {
        json["terrain_on_servers"] = on_servers.into();
    }
    let mut samples = all.iter().filter_map(|data| data.get::<SampleSeries>());
    if let Some(series) = samples.find(|series| series.network().is_some()) {
        radar::describe_scans(series, &mut json, &mut lines);
    }
    lines.extend(scene.pictures().map(|picture| {
        format!(
            "picture {} × {} pixels of {} m",
            picture.size()[0],
            picture.size()[1],
            output::short(picture.spacing_m() as f32)
        )
    }));
    for (_, track) in &scene.tracks {
        let points: usize = track.stretches().iter().map(Vec::len).sum();
        lines.push(format!("route    {points} points over {:.2} km", track.length_m() / 1000.0));
    }
    table::describe(&scene, &mut json, &mut lines);
    // These are the steps that `--time` counts. A radar's other moments may lack some.
    let shown = Vec::from_iter(scene.layers.iter().map(|layer| layer.data()));
    describe_times(if kind == "radar" { &shown } else { &all }, &mut json, &mut lines);
    describe_radio(&scene, &mut json, &mut lines);
    if let Some(layer) = scene.layers.first() {
        json["default_field"] = layer.shown().name().into();
        lines.push(format!("shows   {} unless told otherwise", layer.shown().name()));
    }
    json["warnings"] = scene.warnings().into();
    let region = scene.region();
    json["kind"] = kind.into();
    json["bounds"] = json!(region);
    json["fields"] = fields.iter().map(Field::json).collect();
    let heading = [format!("kind     {kind}")]
        .into_iter()
        .chain(region.map(|region| format!("bounds   {region}")));
    let lines: Vec<_> = heading.chain(fields.iter().map(Field::line)).chain(lines).collect();
    arguments.format.print(&json, &lines)
}

fn describe_times(all: &[&LayerData], json: &mut Value, lines: &mut Vec<String>) {
    let dated = all.iter().map(|shown| shown.timeline()).filter(|timeline| timeline.is_dated());
    let moments: std::collections::BTreeSet<Moment> =
        dated.flat_map(|timeline| timeline.moments().to_vec()).collect();
    let steps =
        all.iter().map(|shown| shown.timeline().count()).fold(moments.len().max(1), usize::max);
    lines.extend(match moments.first().zip(moments.last()) {
        Some((only, _)) if steps == 1 => Some(format!("time    {only}")),
        Some((first, last)) => Some(format!("times   {steps} steps from {first} to {last}")),
        None => (steps > 1).then(|| format!("times   {steps} steps with no dates")),
    });
    json["times"] = json!(moments);
    json["steps"] = steps.into();
}

fn describe_radio(scene: &TropoScene, json: &mut Value, lines: &mut Vec<String>) {
    let Some(Coverage { cells, heights, .. }) = &scene.coverage else { return };
    let Cells { east, north, up } = cells;
    lines.push(format!(
        "coverage {east} × {north} × {up} cells, {} to {} m {}",
        heights.bottom_m, heights.top_m, heights.above
    ));
    json["cells"] = json!(cells);
    json["heights"] = json!(heights);
    json["emitters"] = json!([]);
    for (name, emitter, position) in &scene.emitters {
        let Emitter {
            enabled, frequency_mhz, power_w, gain_dbi, system_loss_db, polarization, ..
        } = *emitter;
        let (place, state) = (
            format!(
                "{}, {}, {} m {}",
                position.lat, position.lon, position.height_m, position.above
            ),
            if enabled { "" } else { ", off" },
        );
        lines.push(format!(
            "emitter  {name}: {place}, {frequency_mhz} MHz, {:.1} dBm EIRP{state}",
            emitter.eirp_dbm()
        ));
        let entry = json!({
            "name": name, "position": position, "enabled": enabled, "frequency_mhz": frequency_mhz, "power_w": power_w,
            "gain_dbi": gain_dbi, "system_loss_db": system_loss_db, "polarization": polarization, "eirp_dbm": emitter.eirp_dbm(),
            "azimuth_deg": emitter.antenna.azimuth_deg, "downtilt_deg": emitter.antenna.downtilt_deg,
        });
        json["emitters"].as_array_mut().into_iter().for_each(|list| list.push(entry.clone()));
    }
}
