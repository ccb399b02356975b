use std::io;
use std::path::Path;

use serde_json::{Value, json};

use super::Export;
use super::contours::{self, Polygon};
use crate::FileError;
use crate::coverage::Form;
use crate::formats::write_atomically;
use crate::geo::wrap_degrees;

pub fn write(path: &Path, export: &Export) -> Result<(), FileError> {
    let view = export.study.coverage().view;
    let [name, _, units] = view.names();
    let area = |mut properties: Value, depth: &dyn Fn(f32) -> f32| {
        properties["quantity"] = name.into();
        properties["layer"] = export.describe_layer(0).into();
        let polygons = outlines(export, depth);
        (!polygons.is_empty()).then(|| feature(properties, "MultiPolygon", json!(polygons)))
    };
    let mut features: Vec<Value> = if view.names_servers() {
        let servers = (1u16..).zip(export.emitters).filter_map(|(number, (server, ..))| {
            let depth = |value: f32| if value == f32::from(number) { 1.0 } else { -1.0 };
            area(json!({ "name": server, "level": number }), &depth)
        });
        servers.collect()
    } else {
        let levels = export.contour_levels().into_iter().filter_map(|level| {
            let (is_height, level_f32) = (view.form == Form::LowestHeight, level as f32);
            // Rungs and counts have nothing between them, so their outlines follow the cells.
            let depth = |value: f32| match () {
                () if is_height => f32::from(value <= level_f32) - 0.5,
                () if view.quantity.is_count() => f32::from(value >= level_f32) - 0.5,
                () => value - level_f32,
            };
            let name =
                format!("{} {level_f32} {units}", if is_height { "at most" } else { "at least" });
            area(json!({ "name": name, "level": level, "units": units }), &depth)
        });
        levels.collect()
    };
    features.extend(export.emitters.iter().map(|(name, emitter, at)| {
        let properties = json!({
            "name": name, "frequency_mhz": emitter.frequency_mhz, "eirp_dbm": emitter.eirp_dbm(),
            "height_m": at.height_m, "above": at.above.to_string(), "enabled": emitter.enabled,
        });
        feature(properties, "Point", json!([wrap_degrees(at.lon), at.lat]))
    }));
    write_atomically(path, |out| {
        write!(out, r#"{{"type":"FeatureCollection","#)?;
        for (member, text) in [("attribution", export.credit()), ("description", export.caution())]
        {
            if let Some(text) = text {
                write!(out, r#""{member}":{},"#, Value::from(text))?;
            }
        }
        write!(out, r#""features":["#)?;
        for (index, feature) in features.iter().enumerate() {
            writeln!(out, "{}", if index == 0 { "" } else { "," })?;
            serde_json::to_writer(&mut *out, feature).map_err(io::Error::from)?;
        }
        writeln!(out, "\n]}}")
    })
}

fn feature(properties: Value, kind: &str, coordinates: Value) -> Value {
    let mut feature =
        json!({ "type": "Feature", "properties": properties, "geometry": { "type": kind } });
    feature["geometry"]["coordinates"] = coordinates;
    feature
}

/// Around the cells whose depth is 0 or more, in degrees, and cut at the antimeridian.
fn outlines(export: &Export, depth: &dyn Fn(f32) -> f32) -> Vec<Polygon> {
    let (region, [width, _, _]) = (export.region(), export.grid.lattice().size());
    let [east_deg, north_deg] = export.cell_deg();
    let seam = (((180.0 - region.west) / east_deg).round() as usize).min(width);
    let sides = [(0..seam, 0.0), (seam..width, -360.0)]
        .into_iter()
        .filter(|(columns, _)| !columns.is_empty());
    let polygons = sides.flat_map(|(columns, turn)| {
        let rows = export.grid.values().chunks(width).flat_map(|row| &row[columns.clone()]);
        let depths =
            Vec::from_iter(rows.map(|value| if value.is_nan() { f32::NAN } else { depth(*value) }));
        let mut polygons = contours::trace(&depths, columns.len());
        for [x, y] in polygons.iter_mut().flatten().flatten() {
            let lon = region.west + turn + (columns.start as f64 + *x) * east_deg;
            [*x, *y] = [lon.clamp(-180.0, 180.0), region.south + *y * north_deg]
                .map(|degrees| (degrees * 1e8).round() / 1e8);
        }
        polygons
    });
    polygons.collect()
}
