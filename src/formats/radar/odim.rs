//! EUMETNET's ODIM_H5: a polar volume, a single scan, or a sector.

use std::path::Path;

use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, Dataset, Hdf5File};
use rayon::prelude::*;

use super::blanking::blanked_rays;
use super::nyquist::{self, Clues, LIGHT_M_S};
use crate::field::Moment;
use crate::formats::date;
use crate::geo::{GeoPosition, wrap_degrees};
use crate::radar::quantities::*;
use crate::radar::{Codes, Gates, Ray, Scan, Sweep};

const MAX_GATES: u64 = 1 << 25;

fn has_layout(file: &Hdf5File) -> bool {
    file.group("/dataset1").is_ok() && file.group("/what").is_ok()
}

pub fn is_at(path: &Path) -> bool {
    let storage = hdf5_reader::FileStorage::open(path);
    storage
        .and_then(|opened| Hdf5File::from_storage(std::sync::Arc::new(opened)))
        .is_ok_and(|file| has_layout(&file))
}

pub fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89HDF")
        && (bytes.windows(7).take(1 << 16).any(|window| window == b"ODIM_H5")
            || Hdf5File::from_bytes(bytes).is_ok_and(|file| has_layout(&file)))
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("is not a sound ODIM file ({error}). It may have been cut short")
}

/// The attributes of a group's `what`, `where` and `how`, and after them those of the groups above.
#[derive(Clone, Default)]
struct Facts(Vec<Attribute>);

impl Facts {
    fn within(&self, group: &Group) -> Self {
        let found = ["what", "where", "how"]
            .into_iter()
            .filter_map(|name| group.group(name).and_then(|child| child.attributes()).ok());
        Self(found.flatten().chain(self.0.iter().cloned()).collect())
    }

    fn find(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    fn text(&self, name: &str) -> String {
        self.find(name)
            .and_then(|attribute| attribute.read_string().ok())
            .unwrap_or_default()
            .trim_matches(['\0', ' '])
            .to_owned()
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.find(name)?.read_as_f64().ok().or_else(|| self.text(name).parse().ok())
    }

    fn needed(&self, name: &str) -> Result<f64, String> {
        self.number(name).ok_or(format!("is an ODIM file that lacks the attribute `{name}`"))
    }

    /// One for each ray.
    fn list(&self, name: &str, count: usize) -> Option<Vec<f64>> {
        let found = self.find(name)?;
        let singles = || Some(found.read_1d::<f32>().ok()?.into_iter().map(f64::from).collect());
        found.read_1d::<f64>().ok().or_else(singles).filter(|list: &Vec<f64>| list.len() == count)
    }

    fn moment(&self, day: &str, time: &str) -> Option<Moment> {
        date::parse(&format!("{}T{}", self.text(day), self.text(time)), None).ok()
    }
}

/// Those named `prefix1`, `prefix2` and so on, in that order.
fn numbered(group: &Group, prefix: &str) -> Result<Vec<Group>, String> {
    let number =
        |child: &Group| child.name().rsplit('/').next()?.strip_prefix(prefix)?.parse::<u32>().ok();
    let mut groups: Vec<Group> = group
        .groups()
        .map_err(damaged)?
        .into_iter()
        .filter(|child| number(child).is_some())
        .collect();
    groups.sort_by_key(number);
    Ok(groups)
}

pub fn decode(bytes: Vec<u8>) -> Result<Scan, String> {
    let file = Hdf5File::from_vec(bytes).map_err(damaged)?;
    let root = file.root_group().map_err(damaged)?;
    let facts = Facts::default().within(&root);
    let object = facts.text("object");
    if !["PVOL", "SCAN", "AZIM"].contains(&object.as_str()) {
        return Err(format!(
            "holds the ODIM object `{object}`, but only polar volumes, scans and sectors (PVOL, SCAN, AZIM) are read"
        ));
    }
    let source = facts.text("source");
    let name = ["NOD:", "PLC:", "RAD:", "WMO:"]
        .iter()
        .find_map(|key| source.split([',', ';']).find_map(|part| part.strip_prefix(key)));
    let position = GeoPosition::above_sea_level(
        facts.needed("lat")?,
        facts.needed("lon")?,
        facts.needed("height")?,
    );
    let nominal =
        facts.moment("date", "time").ok_or("is an ODIM file that lacks its date and time")?;
    // Version 2.4 changed the first gate's range from kilometres to metres.
    let version = root
        .attribute("Conventions")
        .and_then(|attribute| attribute.read_string())
        .unwrap_or_default();
    let start_unit_m = if version.as_str() >= "ODIM_H5/V2_4" { 1.0 } else { 1000.0 };
    let sweep = |group: &Group| sweep(group, &facts.within(group), nominal, start_unit_m);
    let mut scan = Scan::new(name.unwrap_or_default(), position, nominal);
    let sweeps: Vec<_> =
        numbered(&root, "dataset")?.par_iter().map(sweep).collect::<Result<_, _>>()?;
    let (sweeps, coded_m_s): (Vec<_>, Vec<_>) = sweeps.into_iter().unzip();
    scan.sweeps = sweeps;
    scan.may_be_part = true;
    nyquist::share_coded(&mut scan.sweeps, &coded_m_s);
    // Single scans keep the nominal time, by which their volume is put together.
    scan.start = scan
        .sweeps
        .iter()
        .map(|sweep| sweep.start)
        .min()
        .filter(|_| object == "PVOL")
        .unwrap_or(nominal);
    scan.beam_width_deg = facts
        .number("beamwV")
        .or(facts.number("beamwidth"))
        .filter(|width| (0.1..5.0).contains(width))
        .unwrap_or(1.0) as f32;
    if scan.sweeps.iter().all(|sweep| sweep.moments.is_empty()) {
        Err(damaged("it has no data"))
    } else {
        Ok(scan)
    }
}

/// With it comes the greatest speed that its velocities' codes can hold.
fn sweep(
    group: &Group,
    facts: &Facts,
    nominal: Moment,
    start_unit_m: f64,
) -> Result<(Sweep, Option<f32>), String> {
    let (rays, count, spacing_m) =
        (facts.needed("nrays")? as u64, facts.needed("nbins")? as u64, facts.needed("rscale")?);
    if !(1..=MAX_GATES).contains(&rays.saturating_mul(count)) {
        return Err(format!(
            "has a sweep of {rays} × {count} gates, but 1 to {MAX_GATES} are allowed"
        ));
    }
    // Some writers keep to kilometres, and no radar starts as far out as 50 km.
    let start = facts.number("rstart").unwrap_or(0.0);
    let first_m = start * if start > 50.0 { 1.0 } else { start_unit_m } + 0.5 * spacing_m;
    let (mut moments, mut clues): (Vec<Gates>, _) = (Vec::new(), None);
    for data in numbered(group, "data")? {
        let (facts, dataset) = (facts.within(&data), data.dataset("data").map_err(damaged)?);
        if dataset.shape() != [rays, count] {
            return Err(damaged("a sweep is not of the size that it declares"));
        }
        let (gain, offset) =
            (facts.number("gain").unwrap_or(1.0), facts.number("offset").unwrap_or(0.0));
        let absent = ["nodata", "undetect"].map(|name| facts.number(name).map(|code| code as f32));
        let value = |code: f32| {
            if absent.contains(&Some(code)) {
                f32::NAN
            } else {
                (f64::from(code) * gain + offset) as f32
            }
        };
        let bytes = dataset.read_array::<u8>();
        let is_bytes = bytes.is_ok();
        let (blanked, codes) = match bytes {
            Ok(codes) => {
                let codes = Vec::from_iter(codes);
                let table = Box::new(std::array::from_fn(|code| value(code as f32)));
                (blanked_rays(&codes, count as usize, absent), Codes::Bytes(codes, table))
            }
            Err(_) => {
                let codes = numbers(&dataset)?;
                (
                    blanked_rays(&codes, count as usize, absent),
                    Codes::of(codes.into_iter().map(value).collect()),
                )
            }
        };
        let own_name = facts.text("quantity");
        let (name, units) = quantity(&own_name);
        let name =
            if moments.iter().any(|moment| moment.quantity == name) { &own_name } else { name };
        if can_fold(name) && clues.is_none() {
            let code_count = if is_bytes { 256.0 } else { 65_536.0 };
            clues = Some(nyquist_clues(&facts, code_count));
        }
        let mut gates =
            Gates::new((name, units), first_m as f32, spacing_m as f32, count as usize, codes);
        gates.blanked_rays = blanked;
        moments.push(gates);
    }
    let elevation_deg = facts.needed("elangle")? as f32;
    let ray =
        |azimuth_deg: f64| Ray { azimuth_deg: azimuth_deg.rem_euclid(360.0) as f32, elevation_deg };
    let rays = azimuths_deg(facts, rays as usize).into_iter().map(ray).collect();
    let start = facts.moment("startdate", "starttime").unwrap_or(nominal);
    let mut sweep = Sweep::new(start, rays, moments);
    sweep.number = facts.number("scan_index").map(|index| index as u32);
    let clues = clues.unwrap_or_else(|| nyquist_clues(facts, 0.0));
    nyquist::settle(&mut sweep, &clues);
    Ok((sweep, clues.coded_m_s))
}

/// Of each ray's middle.
fn azimuths_deg(facts: &Facts, count: usize) -> Vec<f64> {
    /// Some writers note where a whole turn began and ended, but store it from north all the same.
    const WIDEST_SECTOR_DEG: f64 = 355.0;
    let middle_deg =
        |(from_deg, to_deg): (f64, f64)| from_deg + 0.5 * wrap_degrees(to_deg - from_deg);
    if let Some((from, to)) = facts.list("startazA", count).zip(facts.list("stopazA", count)) {
        return from.into_iter().zip(to).map(middle_deg).collect();
    }
    // Version 2.0 lists them as text.
    let edges = |pair: &str| {
        let (from, to) = pair.split_once(':')?;
        Some((from.trim().parse().ok()?, to.trim().parse().ok()?))
    };
    let listed = Vec::from_iter(facts.text("azangles").split(',').map_while(edges).map(middle_deg));
    let turns_deg = listed.windows(2).map(|pair| wrap_degrees(pair[1] - pair[0]).abs());
    if listed.len() == count && (0.1..WIDEST_SECTOR_DEG - 5.0).contains(&turns_deg.sum::<f64>()) {
        return listed;
    }
    let sector = facts.number("startaz").zip(facts.number("stopaz"));
    let (start_deg, width_deg) = sector
        .map(|(start_deg, stop_deg)| (start_deg, (stop_deg - start_deg).rem_euclid(360.0)))
        .filter(|(_, width_deg)| (0.05 * count as f64..WIDEST_SECTOR_DEG).contains(width_deg))
        .unwrap_or((facts.number("astart").unwrap_or(0.0), 360.0));
    (0..count).map(|ray| start_deg + (ray as f64 + 0.5) * width_deg / count as f64).collect()
}

/// `facts` are those of the velocities, which are stored in so many codes.
fn nyquist_clues(facts: &Facts, code_count: f64) -> Clues {
    // It should be in centimetres, but metres and millimetres occur.
    let in_metres = |length: f64| match length {
        ..0.25 => length,
        ..25.0 => length / 100.0,
        _ => length / 1000.0,
    };
    let wavelength_m = facts.number("wavelength").filter(|length| *length > 0.0).map(in_metres);
    let wavelength_m = wavelength_m.or(facts.number("frequency").map(|hz| LIGHT_M_S / hz));
    let prfs_hz =
        ["highprf", "midprf", "lowprf", "prf"].into_iter().filter_map(|name| facts.number(name));
    let coded_m_s = facts.number("gain").zip(facts.number("offset")).and_then(|(gain, offset)| {
        let is_value = |code: &f64| {
            ["nodata", "undetect"].iter().all(|name| facts.number(name) != Some(*code))
        };
        let first = [0.0, 1.0, 2.0].into_iter().find(is_value)?;
        let last = [1.0, 2.0, 3.0].map(|back| code_count - back).into_iter().find(is_value)?;
        let [least, most] = [first, last].map(|code| code * gain + offset);
        ((least + most).abs() <= 2.5 * gain).then_some(most.max(-least) as f32)
    });
    Clues {
        stated_m_s: Vec::from_iter(facts.number("NI").map(|speed_m_s| speed_m_s.abs() as f32)),
        derived_m_s: wavelength_m.and_then(|length_m| nyquist::of_pulses_m_s(length_m, prfs_hz)),
        coded_m_s,
    }
}

fn numbers(dataset: &Dataset) -> Result<Vec<f32>, String> {
    macro_rules! first_that_fits {
        ($($kind:ty),+) => {
            dataset.read_array::<f32>().map(|all| all.into_iter().collect())
                $(.or_else(|_| dataset.read_array::<$kind>().map(|all| all.into_iter().map(|value| value as f32).collect())))+
        };
    }
    first_that_fits!(u16, i16, i8, u32, i32, f64, i64).map_err(damaged)
}

fn quantity(name: &str) -> (&str, &'static str) {
    match name {
        "DBZH" | "DBZ" => REFLECTIVITY,
        "VRADH" | "VRAD" => VELOCITY,
        "WRADH" | "WRAD" => SPECTRUM_WIDTH,
        "ZDR" => DIFFERENTIAL_REFLECTIVITY,
        "PHIDP" => DIFFERENTIAL_PHASE,
        "KDP" => SPECIFIC_PHASE,
        "RHOHV" => CORRELATION,
        _ if name.starts_with("DBZ") || ["TH", "TV"].contains(&name) => (name, REFLECTIVITY.1),
        _ if name.starts_with("VRAD") || name.starts_with("WRAD") => (name, VELOCITY.1),
        _ => (name, ""),
    }
}
