//! Tracks and routes in GPX, and lines in KML or KMZ.

use std::io::{Cursor, Read};
use std::path::Path;

use quick_xml::events::{BytesStart, Event};

use super::{FileError, lines, packed, read_limited, text};
use crate::field::Track;
use crate::geo::{Above, GeoPosition};

const MAX_BYTES: u64 = 256 << 20;
const MAX_DEPTH: usize = 200;
/// Where a file gives no height, the radio is carried.
const CARRIED_M: f64 = 2.0;

/// Reads all of a file's lines as one track, and adds what was assumed to `warnings`.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Track, FileError> {
    let mut bytes = packed::unpack(path, read_limited(path, MAX_BYTES)?, MAX_BYTES)?;
    if bytes.starts_with(b"PK") {
        bytes = unzip(&bytes).map_err(|cause| FileError::new(path, cause))?;
    }
    let text = text::of_bytes(path, &bytes)?.content;
    let (mut reader, mut gathered) = (quick_xml::Reader::from_str(&text), Gathered::default());
    loop {
        let outcome = match reader.read_event() {
            Ok(Event::Start(tag)) => gathered.open(&tag),
            Ok(Event::Empty(tag)) => gathered.open(&tag).and_then(|()| gathered.close()),
            Ok(Event::End(_)) => gathered.close(),
            Ok(Event::Text(own)) => gathered.add_text(&own),
            Ok(Event::CData(own)) => gathered.add_text(&own),
            Ok(Event::Eof) if gathered.open.is_empty() => break,
            Ok(Event::Eof) => {
                Err("ends before its tags are closed. It may have been cut short".into())
            }
            Ok(_) => Ok(()),
            Err(error) => Err(format!("is not sound XML: {error}")),
        };
        outcome.map_err(|cause| {
            let offset = (reader.buffer_position() as usize).min(text.len());
            FileError::at_line(path, text::line_at(&text, offset), cause)
        })?;
    }
    if gathered.stretches.iter().all(|own| own.len() < 2) {
        return Err(FileError::new(path, "has no track, route or line of two points or more"));
    }
    if gathered.carried > 0 {
        let cause = format!(
            "{} points have no height, or are clamped to the ground. They are taken {CARRIED_M} m above it",
            gathered.carried
        );
        warnings.push(FileError::new(path, cause).to_string());
    }
    Track::new(gathered.stretches).map_err(|invalid| FileError::new(path, invalid))
}

/// Whether a file that starts with this text is GPX or KML.
pub(super) fn is_one(start: &str) -> bool {
    start.trim_start().starts_with('<')
        && ["<gpx", "<kml", ":kml", ":gpx"].iter().any(|tag| start.contains(tag))
}

fn unzip(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut archive =
        zip::ZipArchive::new(Cursor::new(bytes)).map_err(|own| packed::damage(&own))?;
    let name = archive.file_names().flatten().find(|name| name.to_lowercase().ends_with(".kml"));
    let name = name.ok_or("is an archive with no KML in it")?.into_owned();
    let (entry, mut unpacked) =
        (archive.by_name(&name).map_err(|own| packed::damage(&own))?, Vec::new());
    if entry.size() > MAX_BYTES {
        return Err(format!("unpacks to more than the {} MiB allowed", MAX_BYTES >> 20));
    }
    entry.take(MAX_BYTES).read_to_end(&mut unpacked).map_err(|own| packed::damage(&own))?;
    Ok(unpacked)
}

#[derive(Default)]
struct Gathered {
    /// The names of the elements that are open.
    open: Vec<String>,
    text: String,
    /// Of the line in hand: latitude, longitude and height.
    points: Vec<(f64, f64, Option<f64>)>,
    /// What its heights count from; `None` if it lies on the ground.
    above: Option<Above>,
    stretches: Vec<Vec<GeoPosition>>,
    carried: usize,
}

fn number(word: &str) -> Result<f64, String> {
    let shown = || format!("`{}` is not a number", String::from_iter(word.trim().chars().take(40)));
    lines::number(word.trim()).ok_or_else(shown)
}

impl Gathered {
    fn open(&mut self, tag: &BytesStart) -> Result<(), String> {
        let name = tag.name().0.rsplit(':').next().unwrap_or_default();
        match name {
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
        self.text.clear();
        self.open.push(name.to_owned());
        if self.open.len() > MAX_DEPTH {
            Err(format!("nests more than {MAX_DEPTH} tags deep"))
        } else {
            Ok(())
        }
    }

    fn add_text(&mut self, text: &str) -> Result<(), String> {
        self.text.push_str(text);
        Ok(())
    }

    fn close(&mut self) -> Result<(), String> {
        let (name, text) = (self.open.pop().unwrap_or_default(), std::mem::take(&mut self.text));
        match (name.as_str(), self.open.last().map_or("", String::as_str)) {
            ("ele", "trkpt" | "rtept") if !text.trim().is_empty() => {
                let height_m = number(&text)?;
                self.points.last_mut().into_iter().for_each(|own| own.2 = Some(height_m));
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
                tidy.split_whitespace().try_for_each(|own| self.add_point(own.split(',')))?;
            }
            ("coord", "Track") if !text.trim().is_empty() => {
                self.add_point(text.split_whitespace())?
            }
            ("trkseg" | "rte" | "LineString" | "Track", _) => self.end_line()?,
            _ => {}
        }
        Ok(())
    }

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
