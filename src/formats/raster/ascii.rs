//! ESRI ASCII grids: lines of a key and a number, then the values in rows from the north.

use std::collections::HashMap;

use glam::{DAffine2, DVec2};

use super::Source;
use super::decoded::{Band, BandInfo, Content, MapRaster};
use crate::formats::text;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

pub fn is_one(start: &[u8]) -> bool {
    let text = text::decode(&start[..start.len().min(1000)]).0.to_lowercase();
    text.split_whitespace().next().is_some_and(|word| KEYS.contains(&word))
        && text.contains("ncols")
}

/// Some national versions of the writers use a decimal comma.
fn number(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| word.replace(',', ".").parse().ok())
}

pub fn decode(bytes: &[u8], source: &mut Source) -> Result<MapRaster, String> {
    let mut raster = parse(bytes, true, source)?;
    source.apply_masks(&mut raster);
    Ok(raster)
}

/// From a file's first bytes. Its band has no values.
pub fn header(start: &[u8], source: &mut Source) -> Result<MapRaster, String> {
    parse(start, false, source)
}

fn parse(bytes: &[u8], has_values: bool, source: &mut Source) -> Result<MapRaster, String> {
    let text = text::decode(bytes).0;
    let lines = (1..).zip(text.lines());
    let mut words = lines
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();
    let value = |(line, word): (usize, &str)| {
        number(word).ok_or_else(|| {
            format!("line {line}: `{}` is not a number", String::from_iter(word.chars().take(40)))
        })
    };
    let mut header = HashMap::new();
    while let Some((line, key)) =
        words.next_if(|(_, word)| KEYS.contains(&word.to_lowercase().as_str()))
    {
        header.insert(key.to_lowercase(), value(words.next().unwrap_or((line, "")))?);
    }
    let needed = |keys: &[&str]| {
        let found = keys
            .iter()
            .find_map(|key| header.get(*key).copied())
            .filter(|number| number.is_finite());
        found.ok_or(format!("has no `{}` in its header", keys[0]))
    };
    let size = [needed(&["ncols"])? as usize, needed(&["nrows"])? as usize];
    super::check_size(size)?;
    let step = DVec2::new(needed(&["cellsize", "dx"])?, needed(&["cellsize", "dy"])?);
    let corner = |axis: &str, step: f64| {
        needed(&[&format!("{axis}llcorner")]).or_else(|fault| {
            Ok::<_, String>(needed(&[&format!("{axis}llcenter")]).or(Err(fault))? - 0.5 * step)
        })
    };
    let north_west =
        DVec2::new(corner("x", step.x)?, corner("y", step.y)? + step.y * size[1] as f64);
    let no_data = header.get("nodata_value").map_or(-9999.0, |number| *number as f32);
    let values =
        words.take_while(|_| has_values).map(|word| value(word).map(|number| number as f32));
    let values = values.collect::<Result<Vec<f32>, _>>()?;
    if has_values && values.len() != size[0] * size[1] {
        return Err(format!(
            "has {} values, but its header promises {} × {}",
            values.len(),
            size[0],
            size[1]
        ));
    }
    let to_map =
        DAffine2::from_scale_angle_translation(step * DVec2::new(1.0, -1.0), 0.0, north_west);
    let aux = source.aux_xml();
    let info = BandInfo { no_data: Some(no_data), ..BandInfo::default() }.or(aux.band(0));
    let mut raster = MapRaster::new(size, Content::Numbers(Band { values, info, is_bytes: false }));
    raster.to_map = Ok(to_map);
    raster.system = source.prj().or(aux.system);
    Ok(raster)
}
