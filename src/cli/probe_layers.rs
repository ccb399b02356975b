//! What `tropo probe` says of each layer.

use bevy_tropo::field::{GridColumn, GridSeries, Mosaic, StationSeries, Timeline};
use bevy_tropo::geo::distance_m;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::Shown;
use serde_json::{Value, json};

use super::input::{self, When};
use super::place::{Place, USUAL_HEIGHT_M};
use super::{Outcome, output, radar};

/// A station further away than this says nothing of a place.
const STATION_REACH_M: f64 = 50_000.0;
/// Above this, a field with no heights is unlikely to be of the air that was asked about.
const NEAR_GROUND_M: f64 = 100.0;

/// Each layer that has something at the place.
pub fn describe(
    scene: &TropoScene,
    place: Place,
    input: &input::Arguments,
    lines: &mut Vec<String>,
) -> Outcome<Vec<Value>> {
    let (at, ground, asked) =
        (place.or_above_ground(USUAL_HEIGHT_M), scene.ground(), input.moment(scene)?);
    let mut layers = Vec::new();
    for layer in &scene.layers {
        let (shown, timeline) = (layer.shown(), layer.shown().timeline());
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
        let described = match shown {
            Shown::Grid(series) => describe_grid(series, step, place, &ground, lines)?,
            Shown::Stations(series) => describe_station(series, step, asked, at, lines),
            Shown::Samples(series) => {
                let altitude_m = place.has_height.then(|| ground.altitude_m(at));
                let age_s =
                    asked.map_or(0.0, |asked| asked.seconds_since(timeline.moments()[step]));
                if series.network().is_some() && age_s > input::LONGEST_VOLUME_S {
                    output::warn(format!(
                        "the radar's last volume before that time is {:.0} minutes old",
                        age_s / 60.0
                    ));
                }
                lines.push(title(series.name(), series.units(), timeline, step));
                radar::describe_samples(
                    series,
                    step,
                    layer.clone().radar_view(),
                    at,
                    altitude_m,
                    lines,
                )?
            }
            _ => None,
        };
        layers.extend(described.map(|mut json| {
            json["field"] = shown.name().into();
            json["units"] = shown.units().into();
            json["time"] = json!(timeline.is_dated().then(|| timeline.moments()[step]));
            json
        }));
    }
    Ok(layers)
}

/// With no time asked for, the layers are read when the last of them begins, so that they can be compared.
fn step_beside_others(scene: &TropoScene, shown: Shown) -> usize {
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

fn describe_grid(
    series: &GridSeries,
    step: usize,
    place: Place,
    ground: &Mosaic,
    lines: &mut Vec<String>,
) -> Outcome<Option<Value>> {
    let at = place.or_above_ground(USUAL_HEIGHT_M);
    let Some(column) = series.column(at.lat, at.lon, step, ground)? else { return Ok(None) };
    let GridColumn { index, center: (lat, lon), ground_m, lacks_ground, cells, .. } = &column;
    let held = column.level_at(at.altitude_m(ground_m.unwrap_or(0.0)));
    let has_heights =
        cells.iter().any(|cell| cell.span_m.is_some_and(|(bottom_m, top_m)| top_m > bottom_m));
    let name = series.name();
    if *lacks_ground && has_heights && at.above == Above::SeaLevel {
        output::warn(format!(
            "the heights of {name} count from the ground, whose elevation is not known here and is taken as 0. Add terrain or the run's file of it, or give a height that ends in agl"
        ));
    } else if held.is_some()
        && !has_heights
        && at.clearance_m(ground_m.unwrap_or(0.0)) > NEAR_GROUND_M
    {
        output::warn(format!(
            "{name} has one layer and no heights, so its value is not that of the height asked for"
        ));
    }
    let datum = if *lacks_ground { "the ground" } else { "sea level" };
    let title = title(series.name(), series.units(), series.timeline(), step);
    lines.push(format!("{title}, in the cell around {lat:.4}, {lon:.4}, by height above {datum}"));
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
    let value = held.and_then(|level| cells[level].value).map(output::single);
    let cell = json!({ "index": index, "lat": lat, "lon": lon });
    Ok(Some(
        json!({ "cell": cell, "ground_m": ground_m, "lacks_ground": lacks_ground, "column": levels.collect::<Value>(), "value": value }),
    ))
}

/// The nearest station, and of those at one place the first that has a reading.
fn describe_station(
    series: &StationSeries,
    step: usize,
    asked: Option<Moment>,
    at: GeoPosition,
    lines: &mut Vec<String>,
) -> Option<Value> {
    // In a gap between two steps, the earlier has run out.
    let moment =
        asked.filter(|_| series.timeline().is_dated()).unwrap_or(series.timeline().moments()[step]);
    let all = series.stations().iter().map(|station| {
        (distance_m(at, station.position), series.reading(station, moment), station)
    });
    let (away_m, value, station) = all
        .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.is_none().cmp(&b.1.is_none())))
        .filter(|(away_m, ..)| *away_m <= STATION_REACH_M)?;
    let title = title(series.name(), series.units(), series.timeline(), step);
    let shown = value.map_or("no reading".to_owned(), output::short);
    lines.push(format!("{title}: {shown} at {}, {:.1} km away", station.name, away_m / 1000.0));
    let station = json!({ "name": station.name, "lat": station.position.lat, "lon": station.position.lon, "distance_m": away_m });
    Some(json!({ "station": station, "value": value.map(output::single) }))
}
