use std::io::Read;
use std::path::Path;

use super::archive::{self, Archive};
use super::table::{self, Sniffed, TableKind};
use super::{FileError, antenna, folder, has_ending, packed, radar, raster, sites, text, track};

/// What a file is, judged by its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A scene in RON.
    Scene,
    /// Terrain heights or a picture of the ground, or a folder of them.
    Raster,
    /// Values on a grid, in NetCDF.
    Grid,
    /// Rows of latitudes, longitudes and values.
    Table,
    /// A weather radar's scan or part of one, or a folder of them.
    Radar,
    /// Radio sites: a table of them, or the files of one for SPLAT!.
    Sites,
    /// An antenna's pattern.
    Antenna,
    /// A route in GPX, KML or KMZ. Such a file with only points is a table.
    Track,
}

impl FileKind {
    /// Looks at the start of a file. An SRTM tile has no header, so its size or its name tells.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        if path.is_dir() {
            return folder::kind_of(path);
        }
        let (file, is_packed) = packed::open(path)?;
        let length = file.metadata().map_or(0, |metadata| metadata.len());
        let mut start = Vec::new();
        if let Err(error) = packed::unpacked(file).take(1 << 16).read_to_end(&mut start)
            && start.is_empty()
        {
            return Err(if is_packed {
                packed::damaged(path, error)
            } else {
                FileError::unreadable(path, &error)
            });
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let named =
            |extensions: &[&str]| name.split('.').skip(1).any(|part| extensions.contains(&part));
        let text = text::decode(&start).0;
        let archive = archive::is_one(&start).then(|| Archive::open(path).ok()).flatten();
        let members = archive.map(|archive| archive.members()).unwrap_or_default();
        let holds =
            |endings: &[&str]| members.iter().any(|member| has_ending(Path::new(member), endings));
        let holds_raster = holds(&["hgt", "tif", "tiff", "asc", "dt0", "dt1", "dt2", "pgw", "jgw"]);
        let is_kmz = holds(&["kml"]) && !holds_raster && !holds(&["csv", "tsv", "xlsx"]);
        if start.is_empty() {
            Err(FileError::new(path, "is empty"))
        } else if is_netcdf_or_hdf5(&start) {
            Ok(if radar::is_polar(path, &start, is_packed) { Self::Radar } else { Self::Grid })
        } else if archive::is_one(&start) && holds_model_output(path) {
            Ok(Self::Grid)
        } else if raster::is_one(&start) {
            Ok(Self::Raster)
        } else if radar::is_nexrad(&start) && !raster::may_be_srtm(path, length) {
            Ok(Self::Radar)
        } else if start.starts_with(b"GRIB") {
            Err(FileError::new(
                path,
                "is GRIB. Convert it to NetCDF first, as with `cdo -f nc copy`",
            ))
        } else if sites::is_splat(path) {
            Ok(Self::Sites)
        } else if track::is_one(&text) || named(&["kmz"]) || is_kmz {
            let points = track::has_only_points(path).then(|| table::sniff(path, &start));
            Ok(points.flatten().map_or(Self::Track, Self::of_table))
        } else if antenna::is_one(path, &text) {
            Ok(Self::Antenna)
        } else if looks_like_scene(&text) && !named(&["hgt", "csv"]) {
            Ok(Self::Scene)
        } else if !holds_raster
            && let Some(sniffed) = table::sniff(path, &start)
            && (matches!(sniffed, Sniffed::Places(_)) || !named(&["hgt", "ron"]))
        {
            Ok(Self::of_table(sniffed))
        } else if start.starts_with(b"PK") && !named(&["xlsx", "ods"])
            || raster::may_be_srtm(path, length)
        {
            Ok(Self::Raster)
        } else if named(&["ron"]) {
            Ok(Self::Scene)
        } else if named(&["csv", "tsv", "xlsx", "ods", "geojson"]) {
            Ok(Self::Table)
        } else {
            let known = "a scene, an elevation file, a georeferenced picture, a NetCDF file, a radar file, a route, an antenna pattern, a SPLAT! site, or a table with latitudes and longitudes";
            let limit =
                format!("whose headings come after at most {} lines", table::MAX_TITLE_LINES);
            Err(FileError::new(
                path,
                format!("is not a kind of file that Tropo reads: {known}, {limit}"),
            ))
        }
    }

    fn of_table(sniffed: Sniffed) -> Self {
        match sniffed {
            Sniffed::Places(TableKind::Sites) => Self::Sites,
            _ => Self::Table,
        }
    }
}

pub(super) fn is_netcdf_or_hdf5(start: &[u8]) -> bool {
    start.starts_with(b"CDF") && start.get(3) < Some(&6) || start.starts_with(b"\x89HDF\r\n")
}

fn holds_model_output(path: &Path) -> bool {
    Archive::open(path).is_ok_and(|mut archive| {
        archive.members().iter().any(|member| is_netcdf_or_hdf5(&archive.start_of(member, 8)))
    })
}

fn looks_like_scene(text: &str) -> bool {
    let first =
        text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("//"));
    first.is_some_and(|line| {
        ["Scene", "(", "/*", "#!["].iter().any(|opening| line.starts_with(opening))
    })
}
