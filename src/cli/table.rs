//! What `tropo info` says of tables: how each column is read.

use bevy_tropo::formats::table::{Column, Role};
use bevy_tropo::prelude::*;
use serde_json::{Value, json};

pub fn describe(scene: &TropoScene, json: &mut Value, lines: &mut Vec<String>) {
    let mut tables = Vec::new();
    for (path, preview) in scene.tables() {
        let mapping = &preview.mapping;
        let columns =
            Vec::from_iter(mapping.columns.iter().filter(|column| column.role != Role::Ignore));
        let settings = [
            mapping.sheet.as_ref().map(|sheet| format!(", from `{sheet}`")),
            mapping.time_zone.as_ref().map(|zone| format!(", with times in {zone}")),
        ];
        let settings = String::from_iter(settings.into_iter().flatten());
        lines.push(format!(
            "table    {}: {} rows of {}{settings}",
            path.display(),
            preview.row_count,
            preview.kind
        ));
        let width = columns.iter().map(|column| column.role.to_string().len()).max().unwrap_or(0);
        lines.extend(columns.iter().map(|Column { role, heading, units, .. }| {
            let units = if units.is_empty() { String::new() } else { format!(", as {units}") };
            format!("column   {role:width$} = `{heading}`{units}")
        }));
        if !preview.unused.is_empty() {
            lines.push(format!("unused   `{}`", preview.unused.join("`, `")));
        }
        let column = |Column { role, heading, units, .. }: &Column| json!({ "role": role, "heading": heading, "units": units });
        tables.push(json!({
            "file": path.to_string_lossy(),
            "kind": preview.kind.to_string(),
            "rows": preview.row_count,
            "columns": Vec::from_iter(columns.into_iter().map(column)),
            "unused": preview.unused,
            "sheet": mapping.sheet,
            "time_zone": mapping.time_zone,
        }));
    }
    if !tables.is_empty() {
        json["tables"] = tables.into();
    }
}
