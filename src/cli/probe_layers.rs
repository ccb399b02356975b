//! What `tropo probe` says of each layer.

use bevy_tropo::field::GridColumn;
use bevy_tropo::layer::{
    GateReadings, GridReading, LayerData, PointReading, ProbeQuery, Reading, StationReading,
};
use bevy_tropo::prelude::*;
use serde_json::{Value, json};

use super::input::{self, When};
use super::place::{DEFAULT_HEIGHT_M, Place};
use super::{Outcome, output, radar};

/// Each layer that has something at the place.
pub fn describe(
    scene: &TropoScene,
    place: Place,
    input: &input::Arguments,
    lines: &mut Vec<String>,
) -> Outcome<Vec<Value>> {
    let asked = input.moment(scene)?;
    let mut query = ProbeQuery::at(place.or_above_ground(DEFAULT_HEIGHT_M));
    query.has_height = place.has_height;
    query.ground = scene.ground();
    query.moment = asked;
    let mut layers = Vec::new();
    for layer in &scene.layers {
        let (shown, timeline) = (layer.data(), layer.data().timeline());
        let step = match (asked, input.time) {
            (None, _) => Ok(step_beside_others(scene, shown)),
            _ if timeline.count() == 1 => Ok(0),
            (Some(moment), _) if timeline.is_dated() => When::At(moment).step_of(shown),
            (_, when) => when.unwrap_or(When::Step(0)).step_of(shown),
        };
        let Ok(step) = step
            .inspect_err(|cause| output::warn(format!("{} is left out: {cause}", shown.name())))
        else {
            continue;
        };
        query.step = step;
        let title = title(shown.name(), shown.units(), timeline, step);
        let network = shown.get::<SampleSeries>().and_then(SampleSeries::network);
        let Some(reading) = layer.read_at(&query)? else {
            if network.is_some() {
                lines.extend([title, "  nothing was scanned here".to_owned()]);
            }
            continue;
        };
        reading.warnings.iter().for_each(output::warn);
        let mut json = if let Some(grid) = reading.detail() {
            describe_column(&title, grid, &reading, lines)
        } else if let Some((gates, network)) = reading.detail::<GateReadings>().zip(network) {
            lines.push(title);
            radar::describe_gates(
                network,
                shown.name(),
                step,
                layer.clone().radar_view(),
                gates,
                lines,
            )
        } else {
            describe_value(&title, &reading, lines)
        };
        json["value"] = json!(reading.value.map(output::single));
        json["field"] = shown.name().into();
        json["units"] = shown.units().into();
        json["time"] = json!(timeline.is_dated().then(|| timeline.moments()[step]));
        layers.push(json);
    }
    Ok(layers)
}

/// With no time asked for, the layers are read when the last of them begins, so that they can be compared.
fn step_beside_others(scene: &TropoScene, shown: &LayerData) -> usize {
    let dated = scene
        .layers
        .iter()
        .map(|layer| layer.shown().timeline())
        .filter(|timeline| timeline.is_dated());
    let Some(shared) =
        dated.map(|timeline| timeline.moments()[0]).max().filter(|_| shown.timeline().is_dated())
    else {
        return 0;
    };
    When::At(shared).step_of(shown).unwrap_or_else(|_| {
        // One step, such as a map of emissions, may well hold at any time.
        if shown.timeline().count() > 1 {
            let name = shown.name();
            output::warn(format!(
                "the layers have no time in common: {name} ends before another begins at {shared}"
            ));
        }
        0
    })
}

fn title(name: &str, units: &str, timeline: &Timeline, step: usize) -> String {
    let units = if units.is_empty() { String::new() } else { format!(" in {units}") };
    let is_timeless = !timeline.is_dated() && timeline.count() == 1;
    format!(
        "{name}{units}{}",
        if is_timeless { String::new() } else { format!(" at {}", timeline.describe(step as f64)) }
    )
}

fn describe_column(
    title: &str,
    grid: &GridReading,
    reading: &Reading,
    lines: &mut Vec<String>,
) -> Value {
    let GridColumn { index, center: (lat, lon), ground_m, lacks_ground, cells, .. } = &grid.column;
    let datum = if *lacks_ground { "the ground" } else { "sea level" };
    lines.push(format!("{title}, in the cell around {lat:.4}, {lon:.4}, by height above {datum}"));
    let held = grid.level;
    lines.extend(held.is_none().then(|| format!("  no value: {}", reading.words)));
    for (level, cell) in cells.iter().enumerate().rev() {
        let height =
            cell.height_m.map_or(format!("level {level}"), |height_m| format!("{height_m:.1} m"));
        let value = cell.value.map_or("missing".to_owned(), output::short);
        lines
            .push(format!("{} {height:>11}  {value}", if held == Some(level) { ">" } else { " " }));
    }
    let levels = cells.iter().map(|cell| {
        let (bottom_m, top_m) = cell.span_m.unzip();
        json!({ "height_m": cell.height_m, "bottom_m": bottom_m, "top_m": top_m, "value": cell.value.map(output::single) })
    });
    let cell = json!({ "index": index, "lat": lat, "lon": lon });
    json!({ "cell": cell, "ground_m": ground_m, "lacks_ground": lacks_ground, "column": levels.collect::<Value>() })
}

/// For any kind of layer.
fn describe_value(title: &str, reading: &Reading, lines: &mut Vec<String>) -> Value {
    let value = reading.value.map_or(reading.words.clone(), output::short);
    let line = format!("{value} {}", reading.origin);
    if let Some(PointReading { point, distance_m, .. }) = reading.detail() {
        lines.push(title.to_owned());
        lines.push(format!("  {line}: {}, {}, {} m", point.lat, point.lon, point.altitude_m));
        return json!({ "point": { "lat": point.lat, "lon": point.lon, "height_m": point.altitude_m, "distance_m": distance_m } });
    }
    lines.push(format!("{title}: {}", line.trim_end()));
    match reading.detail() {
        Some(StationReading { name, position, distance_m, .. }) => {
            json!({ "station": { "name": name, "lat": position.lat, "lon": position.lon, "distance_m": distance_m } })
        }
        None => json!({ "words": reading.words, "origin": reading.origin }),
    }
}
