use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};

use super::contours::{self, Polygon};
use super::{StreamedExport, rows};
use crate::FileError;
use crate::coverage::Form;
use crate::formats::write_atomically;
use crate::geo::wrap_degrees;

/// Writes each feature as it is made.
struct Features<'a> {
    out: &'a mut dyn Write,
    count: usize,
}

impl Features<'_> {
    fn add(&mut self, properties: Value, kind: &str, places: impl Serialize) -> io::Result<()> {
        writeln!(self.out, "{}", if self.count == 0 { "" } else { "," })?;
        self.count += 1;
        write!(self.out, r#"{{"geometry":{{"coordinates":"#)?;
        serde_json::to_writer(&mut *self.out, &places)?;
        write!(self.out, r#","type":"{kind}"}},"properties":{properties},"type":"Feature"}}"#)
    }
}

pub fn write(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    write_atomically(path, |out| {
        write!(out, r#"{{"type":"FeatureCollection","#)?;
        for (member, text) in [("attribution", export.credit()), ("description", export.caution())]
        {
            if let Some(text) = text {
                write!(out, r#""{member}":{},"#, Value::from(text))?;
            }
        }
        write!(out, r#""features":["#)?;
        let mut features = Features { out: &mut *out, count: 0 };
        add_areas(export, &mut features)?;
        for (name, emitter, at) in export.emitters {
            let properties = json!({
                "name": name, "frequency_mhz": emitter.frequency_mhz, "eirp_dbm": emitter.eirp_dbm(),
                "height_m": at.height_m, "above": at.above.to_string(), "enabled": emitter.enabled,
            });
            features.add(properties, "Point", [wrap_degrees(at.lon), at.lat])?;
        }
        writeln!(out, "\n]}}")
    })
}

fn add_areas(export: &StreamedExport, features: &mut Features) -> io::Result<()> {
    let view = export.study.coverage().view;
    let [name, _, units] = view.names();
    let mut add = |mut properties: Value, depth: &dyn Fn(f32) -> f32| {
        properties["quantity"] = name.into();
        properties["layer"] = export.describe_layer(0).into();
        let polygons = outlines(export, depth)?;
        if polygons.is_empty() {
            Ok(())
        } else {
            features.add(properties, "MultiPolygon", polygons)
        }
    };
    if view.names_servers() {
        return (1u16..).zip(export.emitters).try_for_each(|(number, (server, ..))| {
            let depth = |value: f32| if value == f32::from(number) { 1.0 } else { -1.0 };
            add(json!({ "name": server, "level": number }), &depth)
        });
    }
    export.contour_levels().into_iter().try_for_each(|level| {
        let (is_height, level_f32) = (view.form == Form::LowestHeight, level as f32);
        // Rungs and counts have nothing between them, so their outlines follow the cells.
        let depth = |value: f32| match () {
            () if is_height => f32::from(value <= level_f32) - 0.5,
            () if view.quantity.is_count() => f32::from(value >= level_f32) - 0.5,
            () => value - level_f32,
        };
        let name =
            format!("{} {level_f32} {units}", if is_height { "at most" } else { "at least" });
        add(json!({ "name": name, "level": level, "units": units }), &depth)
    })
}

/// Around the cells whose depth is 0 or more, in degrees, and cut at the antimeridian.
fn outlines(export: &StreamedExport, depth: &dyn Fn(f32) -> f32) -> io::Result<Vec<Polygon>> {
    let (region, [width, length, _]) = (export.region(), export.lattice().size());
    let [east_deg, north_deg] = export.cell_deg();
    let seam = (((180.0 - region.west) / east_deg).round() as usize).min(width);
    let sides = [(0..seam, 0.0), (seam..width, -360.0)]
        .into_iter()
        .filter(|(columns, _)| !columns.is_empty());
    let mut all = Vec::new();
    for (columns, turn) in sides {
        let mut depths = Vec::with_capacity(columns.len() * length);
        for rows in rows::bands(export.lattice()) {
            let band = export.values.read(0, rows)?;
            let values = band.chunks(width).flat_map(|row| &row[columns.clone()]);
            depths
                .extend(values.map(|value| if value.is_nan() { f32::NAN } else { depth(*value) }));
        }
        let mut polygons = contours::trace(&depths, columns.len());
        for [x, y] in polygons.iter_mut().flatten().flatten() {
            let lon = region.west + turn + (columns.start as f64 + *x) * east_deg;
            [*x, *y] = [lon.clamp(-180.0, 180.0), region.south + *y * north_deg]
                .map(|degrees| (degrees * 1e8).round() / 1e8);
        }
        all.append(&mut polygons);
    }
    Ok(all)
}
