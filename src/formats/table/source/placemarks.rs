//! Points in KML, and waypoints in GPX.

use std::path::Path;

use quick_xml::events::BytesStart;

use super::features::{Features, GEOMETRY};
use crate::FileError;
use crate::formats::table::Table;
use crate::formats::track::{self, Visitor};

pub fn parse(path: &Path, text: &str) -> Result<Table, FileError> {
    let mut gathered = Gathered::default();
    track::walk(path, text, &mut gathered)?;
    gathered.features.into_table(path)
}

#[derive(Default)]
struct Gathered {
    features: Features,
    /// Of the placemark in hand.
    line: usize,
    properties: Vec<(String, String)>,
    /// Each point's coordinates, and its altitude mode.
    points: Vec<(Vec<String>, String)>,
    has_shape: bool,
    /// The name of the property in hand.
    key: String,
}

fn attribute(tag: &BytesStart, key: &str) -> String {
    let Ok(Some(attribute)) = tag.try_get_attribute(key) else { return String::new() };
    quick_xml::escape::unescape(&attribute.value).as_deref().unwrap_or(&attribute.value).to_owned()
}

impl Visitor for Gathered {
    fn open(&mut self, name: &str, tag: &BytesStart, line: usize) -> Result<(), String> {
        if ["Placemark", "wpt"].contains(&name) {
            *self = Self { features: std::mem::take(&mut self.features), line, ..Self::default() };
        }
        match name {
            "wpt" => self
                .points
                .push((vec![attribute(tag, "lon"), attribute(tag, "lat")], String::new())),
            "Point" => self.points.push(Default::default()),
            "Data" | "SimpleData" => self.key = attribute(tag, "name"),
            "LineString" | "Polygon" | "Track" | "Model" | "trk" | "rte" => {
                self.has_shape = true;
                self.features.others += 1;
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, parent: &str, text: &str) -> Result<(), String> {
        let text = text.trim();
        let mut add = |key: &str| self.properties.push((key.to_owned(), text.to_owned()));
        match (name, parent) {
            ("name" | "description", "Placemark" | "wpt") => add(name),
            ("desc", "wpt") => add("description"),
            ("ele", "wpt") => add("elevation (m)"),
            ("when", "TimeStamp") | ("begin", "TimeSpan") | ("time", "wpt") => add("time"),
            ("value", "Data") | ("SimpleData", _) => add(&self.key),
            ("coordinates", "Point") => {
                if let Some((coordinates, _)) = self.points.last_mut() {
                    *coordinates = text.split(',').map(|part| part.trim().to_owned()).collect();
                }
            }
            ("altitudeMode", "Point") => {
                if let Some((_, mode)) = self.points.last_mut() {
                    *mode = text.to_owned();
                }
            }
            ("Placemark" | "wpt", _) => self.end_placemark(),
            _ => {}
        }
        Ok(())
    }
}

impl Gathered {
    fn end_placemark(&mut self) {
        // It is then counted as a row with no place.
        if self.points.is_empty() && !self.has_shape {
            self.points.push(Default::default());
        }
        for (coordinates, mode) in std::mem::take(&mut self.points) {
            let place = format!("POINT ({})", coordinates[..coordinates.len().min(2)].join(" "));
            let height = coordinates.get(2).filter(|height| height.parse() != Ok(0.0));
            let height = match (height, mode.as_str()) {
                (Some(height), "absolute") => format!("{height} m asl"),
                (Some(height), "relativeToGround") => format!("{height} m agl"),
                _ => String::new(),
            };
            let geometry = [(GEOMETRY.to_owned(), place), ("point altitude".to_owned(), height)];
            self.features.add(self.line, self.properties.iter().cloned().chain(geometry));
        }
    }
}
