//! Points in GeoJSON, and JSON lists of records.

use std::path::Path;

use serde_json::Value;

use super::envelope;
use super::features::{Features, GEOMETRY};
use crate::FileError;
use crate::formats::table::Table;

pub fn is_one(start: &str) -> bool {
    let mut letters = start.chars().filter(|c| !c.is_whitespace());
    matches!([letters.next(), letters.next()], [Some('{'), Some('"')] | [Some('['), Some('{')])
}

pub fn is_geojson(start: &str) -> bool {
    ["\"Feature", "\"features\"", "\"coordinates\""].iter().any(|key| start.contains(key))
}

pub fn parse(path: &Path, text: &str) -> Result<Table, FileError> {
    // There may be a feature on each line.
    let documents = serde_json::Deserializer::from_str(text).into_iter();
    let mut documents: Vec<Value> = documents.collect::<Result<_, _>>().map_err(|error| {
        FileError::at_line(path, error.line(), format!("is not sound JSON: {error}"))
    })?;
    let left = Vec::from_iter(documents.iter_mut().flat_map(envelope::unwrap));
    let items = documents.iter().flat_map(|document| {
        let list = document.as_array().or(document["features"].as_array());
        list.map_or(std::slice::from_ref(document), Vec::as_slice)
    });
    let mut features = Features::default();
    for (number, item) in (1..).zip(items) {
        let is_feature = item["type"] == "Feature" || item["geometry"].is_object();
        let is_geometry = item["type"].is_string() && item["coordinates"].is_array();
        let mut properties = Vec::new();
        if !is_feature && !is_geometry {
            flatten("", item, &mut properties);
            features.add(number, properties);
            continue;
        }
        flatten("id", &item["id"], &mut properties);
        flatten("", &item["properties"], &mut properties);
        let geometry = if is_feature { &item["geometry"] } else { item };
        let mut points = Vec::new();
        gather(geometry, &mut points, &mut features.others);
        if geometry.is_null() {
            features
                .add(number, properties.iter().cloned().chain([(GEOMETRY.into(), "none".into())]));
        }
        for point in points {
            // Some programs write the numbers as text.
            let wkt = format!("POINT ({} {})", point[0], point[1]).replace('"', "");
            let place = (GEOMETRY.to_owned(), wkt);
            let height_m = point[2].as_f64().filter(|height_m| *height_m != 0.0);
            let height = height_m.map(|height_m| ("elevation (m)".into(), height_m.to_string()));
            features.add(number, properties.iter().cloned().chain([place]).chain(height));
        }
    }
    let mut table = features.into_table(path)?;
    table.counts_features = true;
    if !left.is_empty() {
        let cause = format!("only its longest list of places is read, and not {}", left.join(", "));
        table.warnings.push(table.remark(cause));
    }
    // Before RFC 7946, a file could name its own system, as in `urn:ogc:def:crs:EPSG::27700`.
    let named = documents.first().and_then(|first| first["crs"]["properties"]["name"].as_str());
    if let Some(name) = named.filter(|name| name.contains("EPSG")) {
        let code = name.rsplit([':', '/']).next().unwrap_or_default();
        table.crs = Some(code.parse().map_err(|cause| FileError::new(path, cause))?);
    }
    Ok(table)
}

fn gather<'a>(geometry: &'a Value, points: &mut Vec<&'a Value>, others: &mut usize) {
    let list = |key: &str| geometry[key].as_array().into_iter().flatten();
    match geometry["type"].as_str() {
        Some("Point") => points.push(&geometry["coordinates"]),
        Some("MultiPoint") => points.extend(list("coordinates")),
        Some("GeometryCollection") => {
            list("geometries").for_each(|part| gather(part, points, others))
        }
        _ => *others += usize::from(!geometry.is_null()),
    }
}

/// What is nested is named by its path, as in `antenna.gain`.
fn flatten(name: &str, value: &Value, properties: &mut Vec<(String, String)>) {
    match value {
        Value::Null => {}
        Value::String(text) => properties.push((name.to_owned(), text.clone())),
        Value::Object(members) => {
            for (key, member) in members {
                let path = if name.is_empty() { key.clone() } else { format!("{name}.{key}") };
                flatten(&path, member, properties);
            }
        }
        other => properties.push((name.to_owned(), other.to_string())),
    }
}
