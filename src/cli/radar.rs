//! What `tropo info` and `tropo probe` say of radars.

use bevy_tropo::geo::distance_m;
use bevy_tropo::layer::GateReadings;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{GateReading, Network, RadarSite, Sweeps};
use serde_json::{Value, json};

use super::output;

pub fn describe_scans(series: &SampleSeries, json: &mut Value, lines: &mut Vec<String>) {
    let Some(network) = series.network() else { return };
    let (steps, mut sites, mut marks) =
        (0..series.timeline().count(), Vec::<&RadarSite>::new(), Vec::new());
    for (site, _) in steps.clone().flat_map(|step| network.sites(step)) {
        sites.extend(
            sites
                .iter()
                .all(|known| distance_m(known.position, site.position) > 300.0)
                .then_some(site),
        );
    }
    for mark in steps.clone().flat_map(|step| network.marks(step)) {
        marks.extend((!marks.contains(&mark)).then_some(mark));
    }
    let sites = sites.into_iter().map(|RadarSite { name, position: at, .. }| {
        lines.push(format!(
            "site    {name} at {:.4}, {:.4}, {:.0} m above sea level",
            at.lat, at.lon, at.height_m
        ));
        json!({ "name": name, "lat": at.lat, "lon": at.lon, "height_m": at.height_m })
    });
    json["sites"] = sites.collect();
    json["site"] = json["sites"][0].clone();
    let mut elevations_deg = Vec::from_iter(steps.flat_map(|step| network.elevations_deg(step)));
    elevations_deg.sort_by(f32::total_cmp);
    elevations_deg.dedup();
    json["elevations_deg"] = elevations_deg.iter().copied().map(output::single).collect();
    lines.extend(
        (!elevations_deg.is_empty()).then(|| format!("sweeps  at {elevations_deg:?} degrees")),
    );
    let marks = marks.into_iter().map(|(StormMark { kind, radius_m, depth_m, label, .. }, at)| {
        let kind = if *kind == StormKind::Mesocyclone { "mesocyclone" } else { "tornado signature" };
        lines.push(format!("found   {kind} {label} at {:.4}, {:.4}", at.lat, at.lon));
        json!({ "kind": kind, "label": label, "lat": at.lat, "lon": at.lon, "base_m": at.height_m, "depth_m": depth_m, "radius_m": radius_m })
    });
    json["detections"] = marks.collect();
}

pub fn describe_gates(
    network: &Network,
    moment: &str,
    step: usize,
    view: &RadarView,
    read: &GateReadings,
    lines: &mut Vec<String>,
) -> Value {
    let (gates, nearest, is_covered) = (&read.column, read.nearest.as_ref(), read.is_covered);
    let answer = nearest.filter(|_| is_covered);
    let is_velocity = gates.iter().any(|gate| gate.nyquist_m_s.is_some()) || moment == "velocity";
    let mut all_sweeps = *view;
    all_sweeps.sweeps = Sweeps::All;
    let caption = network.caption(step, &all_sweeps);
    lines.push(format!("  {caption}"));
    if nearest.is_none() {
        lines.push("  nothing was scanned here by that sweep".to_owned());
    } else if !is_covered {
        lines.push("  nothing was scanned at this height".to_owned());
    }
    lines.extend(gates.iter().rev().map(|gate| gate_line(gate, Some(gate) == answer, is_velocity)));
    json!({
        "gate": nearest.map(gate_json),
        "stored_value": answer.and_then(|gate| gate.stored_value).map(output::single),
        "is_range_folded": answer.is_some_and(|gate| gate.is_range_folded),
        "column": gates.iter().map(gate_json).collect::<Value>(),
        "caption": caption,
    })
}

fn gate_line(gate: &GateReading, is_nearest: bool, is_velocity: bool) -> String {
    let GateReading { site, azimuth_deg, elevation_deg, .. } = gate;
    let mark = if is_nearest { ">" } else { " " };
    let absent = if gate.is_range_folded { "range-folded" } else { "no echo" };
    let value = gate.value.map_or(absent.to_owned(), output::short);
    let measured = match gate.stored_value {
        _ if !is_velocity => String::new(),
        Some(measured) => format!("  measured {:>7}", output::short(measured)),
        None => " ".repeat(18),
    };
    let nyquist = gate.nyquist_m_s.map(|speed_m_s| format!(", Nyquist {speed_m_s:.1} m/s"));
    let noise = if gate.is_noise { "; noise, left as measured" } else { "" };
    format!(
        "{mark} {:7.0} m  {value:>12}{measured}  {site}: range {:.2} km, azimuth {azimuth_deg:.1}°, elevation {elevation_deg:.1}°, {}{}{noise}",
        gate.position.height_m,
        gate.range_m / 1000.0,
        time_of_day(gate.time),
        nyquist.unwrap_or_default(),
    )
}

fn time_of_day(time: Moment) -> String {
    let text = time.to_string();
    let clock = text.split_once('T').and_then(|(_, clock)| clock.get(..8));
    format!("{} UTC", clock.unwrap_or(&text))
}

fn gate_json(gate: &GateReading) -> Value {
    json!({
        "site": gate.site,
        "lat": gate.position.lat,
        "lon": gate.position.lon,
        "height_m": gate.position.height_m,
        "range_m": gate.range_m,
        "azimuth_deg": output::single(gate.azimuth_deg),
        "elevation_deg": output::single(gate.elevation_deg),
        "tilt_deg": output::single(gate.tilt_deg),
        "time": gate.time,
        "value": gate.value.map(output::single),
        "stored_value": gate.stored_value.map(output::single),
        "is_range_folded": gate.is_range_folded,
        "is_noise": gate.is_noise,
        "nyquist_m_s": gate.nyquist_m_s.map(output::single),
    })
}
