//! Tracks and routes in GPX, and lines in KML or KMZ.

mod format;

use std::io::{Cursor, Read};
use std::path::Path;

use quick_xml::events::{BytesStart, Event};

pub(super) use format::{Routes, is_table_of_pins};

use super::{FileError, lines, packed, read_limited, text};
use crate::field::Track;
use crate::geo::{Above, GeoPosition};

const MAX_BYTES: u64 = 256 << 20;
const MAX_DEPTH: usize = 200;
/// Where a file gives no height, the radio is carried.
const CARRIED_M: f64 = 2.0;

/// Reads all of a file's lines as one track, and adds what was assumed to `warnings`.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Track, FileError> {
    let mut gathered = Gathered::default();
    walk(path, &xml_of(path)?, &mut gathered)?;
    if gathered.stretches.iter().all(|stretch| stretch.len() < 2) {
        return Err(FileError::new(path, "has no track, route or line of two points or more"));
    }
    if gathered.carried > 0 {
        let cause = format!(
            "{} points have no height, or are clamped to the ground. They are taken {CARRIED_M} m above it",
            gathered.carried
        );
        warnings.push(FileError::new(path, cause).to_string());
    }
    if gathered.pins > 0 {
        let cause = format!(
            "only its lines are read. Points left out: {}. Give --table sites to read those instead",
            gathered.pins
        );
        warnings.push(FileError::new(path, cause).to_string());
    }
    Track::new(gathered.stretches).map_err(|invalid| FileError::new(path, invalid))
}

/// What is told of each element of an XML file, by its name without a prefix.
pub(super) trait Visitor {
    fn open(&mut self, name: &str, tag: &BytesStart, line: usize) -> Result<(), String>;
    fn close(&mut self, name: &str, parent: &str, text: &str) -> Result<(), String>;
}

/// Tells a visitor of every element. A fault is given its line.
pub(super) fn walk(path: &Path, xml: &str, visitor: &mut impl Visitor) -> Result<(), FileError> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text) = (Vec::<String>::new(), String::new());
    let (mut line, mut counted) = (1, 0);
    loop {
        let event = reader.read_event();
        let offset = (reader.buffer_position() as usize).clamp(counted, xml.len());
        line += xml.as_bytes()[counted..offset].iter().filter(|byte| **byte == b'\n').count();
        counted = offset;
        let fault = |cause: String| FileError::at_line(path, line, cause);
        match event.map_err(|error| fault(format!("is not sound XML: {error}")))? {
            Event::Start(_) if open.len() >= MAX_DEPTH => {
                return Err(fault(format!("nests more than {MAX_DEPTH} tags deep")));
            }
            Event::Start(tag) => {
                let name = tag.name().0.rsplit(':').next().unwrap_or_default();
                visitor.open(name, &tag, line).map_err(fault)?;
                open.push(name.to_owned());
                text.clear();
            }
            Event::End(_) => {
                let name = open.pop().unwrap_or_default();
                visitor
                    .close(&name, open.last().map_or("", String::as_str), &text)
                    .map_err(fault)?;
                text.clear();
            }
            Event::Text(part) => text.push_str(&part),
            Event::CData(part) => text.push_str(&part),
            Event::GeneralRef(name) => {
                let written = format!("&{};", &*name);
                text.push_str(quick_xml::escape::unescape(&written).as_deref().unwrap_or(&written));
            }
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => {
                return Err(fault(
                    "ends before its tags are closed. It may have been cut short".into(),
                ));
            }
            _ => {}
        }
    }
}

/// Whether a GPX, KML or KMZ file has points, and no line.
pub(super) fn has_only_points(path: &Path) -> bool {
    let mut gathered = Gathered::default();
    xml_of(path).and_then(|xml| walk(path, &xml, &mut gathered)).is_ok()
        && gathered.pins > 0
        && gathered.stretches.iter().all(|stretch| stretch.len() < 2)
}

fn xml_of(path: &Path) -> Result<String, FileError> {
    let mut bytes = packed::unpack(path, read_limited(path, MAX_BYTES)?, MAX_BYTES)?;
    if bytes.starts_with(b"PK") {
        bytes = unzip(&bytes).map_err(|cause| FileError::new(path, cause))?;
    }
    Ok(text::of_bytes(path, &bytes)?.content)
}

/// Whether a file that starts with this text is GPX or KML.
pub(super) fn is_one(start: &str) -> bool {
    start.trim_start().starts_with('<')
        && ["<gpx", "<kml", ":kml", ":gpx"].iter().any(|tag| start.contains(tag))
}

fn unzip(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut archive =
        zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| packed::damage(&error))?;
    let name = archive.file_names().flatten().find(|name| name.to_lowercase().ends_with(".kml"));
    let name = name.ok_or("is an archive with no KML in it")?.into_owned();
    let (entry, mut unpacked) =
        (archive.by_name(&name).map_err(|error| packed::damage(&error))?, Vec::new());
    if entry.size() > MAX_BYTES {
        return Err(format!("unpacks to more than the {} MiB allowed", MAX_BYTES >> 20));
    }
    entry.take(MAX_BYTES).read_to_end(&mut unpacked).map_err(|error| packed::damage(&error))?;
    Ok(unpacked)
}

#[derive(Default)]
struct Gathered {
    /// Of the line in hand: latitude, longitude and height.
    points: Vec<(f64, f64, Option<f64>)>,
    /// What its heights count from; `None` if it lies on the ground.
    above: Option<Above>,
    stretches: Vec<Vec<GeoPosition>>,
    carried: usize,
    /// How many points stand on their own.
    pins: usize,
}

fn number(word: &str) -> Result<f64, String> {
    let shown = || format!("`{}` is not a number", String::from_iter(word.trim().chars().take(40)));
    lines::number(word.trim()).ok_or_else(shown)
}

impl Visitor for Gathered {
    fn open(&mut self, name: &str, tag: &BytesStart, _line: usize) -> Result<(), String> {
        match name {
            "Point" | "wpt" => self.pins += 1,
            "trkseg" | "rte" => self.above = Some(Above::SeaLevel),
            "trkpt" | "rtept" => {
                let degrees = |key: &str| match tag.try_get_attribute(key) {
                    Ok(Some(attribute)) => number(&attribute.value),
                    _ => Err(format!("a point has no `{key}`")),
                };
                self.points.push((degrees("lat")?, degrees("lon")?, None));
            }
            "Placemark" | "LineString" => self.above = None,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, parent: &str, text: &str) -> Result<(), String> {
        match (name, parent) {
            ("ele", "trkpt" | "rtept") if !text.trim().is_empty() => {
                let height_m = number(text)?;
                self.points.last_mut().into_iter().for_each(|point| point.2 = Some(height_m));
            }
            ("altitudeMode", _) => {
                self.above = match text.trim() {
                    "absolute" => Some(Above::SeaLevel),
                    "relativeToGround" | "relativeToSeaFloor" => Some(Above::Ground),
                    "clampToGround" | "clampedToGround" | "clampToSeaFloor" | "" => None,
                    other => return Err(format!("`{other}` is not an altitude mode")),
                }
            }
            ("coordinates", "LineString") => {
                // Blanks part the points, but people also put them after the commas.
                let tidy = Vec::from_iter(text.split(',').map(str::trim)).join(",");
                tidy.split_whitespace().try_for_each(|point| self.add_point(point.split(',')))?;
            }
            ("coord", "Track") if !text.trim().is_empty() => {
                self.add_point(text.split_whitespace())?
            }
            ("trkseg" | "rte" | "LineString" | "Track", _) => self.end_line()?,
            _ => {}
        }
        Ok(())
    }
}

impl Gathered {
    /// KML gives the longitude first.
    fn add_point<'a>(&mut self, words: impl Iterator<Item = &'a str>) -> Result<(), String> {
        self.points.push(match words.map(number).collect::<Result<Vec<_>, _>>()?[..] {
            [lon, lat] => (lat, lon, None),
            [lon, lat, height_m] => (lat, lon, Some(height_m)),
            _ => return Err("a point must be a longitude, a latitude and perhaps a height".into()),
        });
        Ok(())
    }

    fn end_line(&mut self) -> Result<(), String> {
        let position = |(lat, lon, height_m): (f64, f64, Option<f64>)| {
            let position = match (height_m, self.above) {
                (Some(height_m), Some(Above::Ground)) => {
                    GeoPosition::above_ground(lat, lon, height_m.max(0.0))
                }
                (Some(height_m), Some(_)) => GeoPosition::above_sea_level(lat, lon, height_m),
                _ => {
                    self.carried += 1;
                    GeoPosition::above_ground(lat, lon, CARRIED_M)
                }
            };
            position
                .validate()
                .map(|()| position)
                .map_err(|invalid| format!("in the line that ends here, {invalid}"))
        };
        let stretch =
            std::mem::take(&mut self.points).into_iter().map(position).collect::<Result<_, _>>()?;
        self.stretches.push(stretch);
        Ok(())
    }
}
