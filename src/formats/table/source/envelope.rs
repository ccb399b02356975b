//! The records in a web service's JSON reply, which wraps them in an object.

use serde_json::{Map, Value};

use crate::formats::table::heading::Heading;

/// Records are looked for under at most so many keys.
const MAX_DEPTH: usize = 3;

fn names_place(record: &Value) -> bool {
    let is_of_place = |key: &String| {
        let heading = Heading::new(key);
        heading.axis().or(heading.map_axis()).is_some() || heading.is("geometry coordinates", "")
    };
    record.as_object().is_some_and(|members| members.keys().any(is_of_place))
}

fn has_place(record: &Value) -> bool {
    names_place(record)
        || record.as_object().is_some_and(|members| members.values().any(names_place))
}

/// From a list of names beside a list of rows, as PurpleAir and pandas write.
fn named_rows(object: &Value) -> Option<Vec<Value>> {
    let list = |keys: &[&str]| keys.iter().find_map(|key| object[*key].as_array());
    let names =
        list(&["fields", "columns"])?.iter().map(|name| name.as_str().or(name["name"].as_str()));
    let names: Vec<&str> = names.collect::<Option<_>>()?;
    let record = |row: &Value| {
        let cells = names.iter().zip(row.as_array()?);
        Some(Map::from_iter(cells.map(|(name, cell)| ((*name).to_owned(), cell.clone()))).into())
    };
    list(&["data", "rows", "values"])?.iter().map(record).collect()
}

fn gather(key: &str, value: &mut Value, depth: usize, lists: &mut Vec<(String, Vec<Value>)>) {
    if let Some(records) = named_rows(value) {
        return lists.push((key.to_owned(), records));
    }
    match value {
        Value::Array(items) if items.iter().take(10).any(has_place) => {
            lists.push((key.to_owned(), std::mem::take(items)));
        }
        Value::Object(members) if depth < MAX_DEPTH => {
            members.iter_mut().for_each(|(key, member)| gather(key, member, depth + 1, lists));
        }
        _ => {}
    }
}

/// Puts its longest list of places in a reply's stead, and gives the keys of any others.
pub fn unwrap(document: &mut Value) -> Vec<String> {
    if !document.is_object() || document["features"].is_array() || names_place(document) {
        return Vec::new();
    }
    let mut lists = Vec::new();
    gather("", document, 0, &mut lists);
    lists.sort_by_key(|(_, records)| records.len());
    if let Some((_, records)) = lists.pop() {
        *document = records.into();
    }
    lists.into_iter().map(|(key, _)| format!("`{key}`")).collect()
}
