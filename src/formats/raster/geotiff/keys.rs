//! GeoTIFF's directory of keys, which names a coordinate system or spells one out.

use tiff_reader::Ifd;

use crate::formats::raster::crs::parts::{Parts, figure};
use crate::formats::raster::crs::{Horizontal, Vertical, epsg};
use crate::formats::raster::decoded::System;
use crate::formats::raster::height_unit::{FOOT_M, US_SURVEY_FOOT_M};

const DIRECTORY_TAG: u16 = 34735;
const DOUBLES_TAG: u16 = 34736;
const TEXT_TAG: u16 = 34737;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNITS: u16 = 2054;
const ANGULAR_UNIT_SIZE: u16 = 2055;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNITS: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNITS: u16 = 4099;
const USER_DEFINED: u16 = 32767;

const METHODS: [(u16, &str); 19] = [
    (1, "etmerc"),
    (3, "omerc +no_uoff"),
    (7, "merc"),
    (8, "lcc"),
    (9, "lcc"),
    (10, "laea"),
    (11, "aea"),
    (12, "aeqd"),
    (13, "eqdc"),
    (14, "stere"),
    (15, "stere"),
    (16, "sterea"),
    (17, "eqc"),
    (18, "cass"),
    (22, "poly"),
    (24, "sinu"),
    (27, "etmerc +axis=wsu"),
    (28, "cea"),
    (9815, "omerc"),
];
/// Each of PROJ's parameters, and the keys that may hold it.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];
const ELLIPSOIDS: [(u16, &str); 7] = [
    (7001, "airy"),
    (7004, "bessel"),
    (7008, "clrk66"),
    (7012, "clrk80"),
    (7019, "GRS80"),
    (7022, "intl"),
    (7024, "krass"),
];
/// Those of codes 8902 to 8913.
const PRIME_MERIDIANS: [&str; 12] = [
    "lisbon",
    "paris",
    "bogota",
    "madrid",
    "rome",
    "bern",
    "jakarta",
    "ferro",
    "brussels",
    "stockholm",
    "athens",
    "oslo",
];

pub struct GeoKeys {
    directory: Vec<u16>,
    doubles: Vec<f64>,
    text: String,
}

impl GeoKeys {
    pub fn of(image: &Ifd) -> Self {
        let directory = image.tag(DIRECTORY_TAG).and_then(|tag| tag.value.as_u64_vec());
        Self {
            directory: directory.into_iter().flatten().map(|number| number as u16).collect(),
            doubles: super::doubles(image, DOUBLES_TAG),
            text: super::text(image, TEXT_TAG).to_owned(),
        }
    }

    /// Where its value is, how long, and the value or its offset.
    fn entry(&self, key: u16) -> Option<[u16; 3]> {
        let entry =
            self.directory.as_chunks::<4>().0.iter().skip(1).find(|entry| entry[0] == key)?;
        Some([entry[1], entry[2], entry[3]])
    }

    fn code(&self, key: u16) -> Option<u16> {
        let [place, _, code] = self.entry(key)?;
        (place == 0 && ![0, USER_DEFINED].contains(&code)).then_some(code)
    }

    fn numbers(&self, key: u16) -> Option<&[f64]> {
        let [_, count, offset] =
            self.entry(key).filter(|entry| entry[0] == DOUBLES_TAG)?.map(usize::from);
        self.doubles.get(offset..offset + count)
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    /// Whether it follows version 1.1 of the standard.
    pub fn is_1_1(&self) -> bool {
        self.directory.get(2) >= Some(&1)
    }

    pub fn has_point_pixels(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    pub fn has_vertical_system(&self) -> bool {
        self.entry(VERTICAL_SYSTEM).is_some()
    }

    pub fn system(&self) -> System {
        let embedded = self.text.split_once("ESRI PE String = ").map(|(_, rest)| rest);
        let embedded = embedded.and_then(|rest| rest.split('|').next()).map(System::in_text);
        let usable = |system: Horizontal| system.converter().map(|_| system);
        let horizontal = self.horizontal().transpose().map(|system| system.and_then(usable));
        System { horizontal, vertical: self.vertical() }.or(embedded.unwrap_or_default())
    }

    fn vertical(&self) -> Option<Vertical> {
        let of_system = self.code(VERTICAL_SYSTEM).map(|code| epsg::vertical(code.into()));
        // The code of a compound system may stand in for its horizontal part's.
        let of_compound = || {
            let code = self.code(PROJECTED_SYSTEM).or(self.code(GEOGRAPHIC_SYSTEM))?;
            Vertical::in_text(&code.to_string())
        };
        match self.code(VERTICAL_UNITS).and_then(length_unit_m) {
            Some(unit_m) => {
                Some(Vertical { unit_m, ..of_system.unwrap_or(Vertical::upwards(1.0)) })
            }
            None => of_system.or_else(of_compound),
        }
    }

    fn map_unit_m(&self) -> Result<Option<f64>, String> {
        let size_m = self.number(LINEAR_UNIT_SIZE).filter(|size_m| *size_m > 0.0);
        match self.code(LINEAR_UNITS) {
            Some(code) => length_unit_m(code)
                .or(size_m)
                .map(Some)
                .ok_or(format!("its unit of length, EPSG:{code}, is not understood")),
            None => Ok(size_m),
        }
    }

    fn angle_unit_deg(&self) -> f64 {
        match self.code(ANGULAR_UNITS) {
            Some(9101) => 1f64.to_degrees(),
            Some(9103) => 1.0 / 60.0,
            Some(9104) => 1.0 / 3600.0,
            Some(9105 | 9106) => 0.9,
            Some(9109) => 1e-6f64.to_degrees(),
            Some(_) => 1.0,
            None => match self.number(ANGULAR_UNIT_SIZE).map(f64::to_degrees) {
                Some(size_deg) if size_deg > 0.0 && (size_deg - 1.0).abs() > 1e-4 => size_deg,
                _ => epsg::angle_unit_deg(self.code(GEOGRAPHIC_SYSTEM).unwrap_or(0).into()),
            },
        }
    }

    /// `None` if the keys name no system.
    fn horizontal(&self) -> Result<Option<Horizontal>, String> {
        if let Some(code) = self.code(PROJECTED_SYSTEM) {
            let known = Horizontal::of_code(code.into());
            if known.is_ok() || self.code(METHOD).is_none() {
                let mut system = known?;
                // Lidar in feet often has the code of the same zone in metres.
                if let Ok(Some(unit_m)) = self.map_unit_m() {
                    system.set_length_unit(unit_m);
                }
                return Ok(Some(system));
            }
        } else if self.code(MODEL_TYPE) == Some(2) {
            let in_degrees = Horizontal::new(&format!("+proj=longlat {}", self.figure()));
            return Ok(Some(Horizontal { angle_unit_deg: self.angle_unit_deg(), ..in_degrees }));
        }
        let (unit_m, figure) = (self.map_unit_m()?.unwrap_or(1.0), self.figure());
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            let (zone, south) = (code % 100, if code > 16100 { "+south" } else { "" });
            let definition = format!("+proj=utm +zone={zone} {south} +to_meter={unit_m} {figure}");
            return Ok(Some(Horizontal::new(&definition)));
        }
        let Some(code) = self.code(METHOD) else { return Ok(None) };
        let (_, method) = METHODS
            .iter()
            .find(|(known, _)| *known == code)
            .ok_or(format!("its projection, GeoTIFF's method {code}, is not understood"))?;
        // GDAL writes these angles in degrees, whatever the unit of latitude and longitude.
        let parameters = PARAMETERS.iter().filter_map(|(name, keys)| {
            Some((*name, keys.iter().find_map(|key| self.number(*key))?))
        });
        let parts = Parts { method, parameters: parameters.collect(), unit_m, figure };
        Ok(Some(Horizontal::new(&parts.definition())))
    }

    /// PROJ's terms for its ellipsoid, its shift to WGS84 and its prime meridian.
    fn figure(&self) -> String {
        if let Some(terms) =
            self.code(GEOGRAPHIC_SYSTEM).and_then(|code| epsg::datum_terms(code.into()))
        {
            return terms;
        }
        // A datum's code is 2000 above that of its geographic system.
        let of_datum = self.code(DATUM).and_then(|code| code.checked_sub(2000));
        let terms = of_datum.and_then(|code| epsg::datum_terms(code.into()));
        let terms = terms.unwrap_or_else(|| self.ellipsoid_and_shift());
        match self.prime_meridian().filter(|_| !terms.contains("+pm=")) {
            Some(meridian) => format!("{terms} +pm={meridian}"),
            None => terms,
        }
    }

    fn ellipsoid_and_shift(&self) -> String {
        let named = ELLIPSOIDS.iter().find(|(code, _)| Some(*code) == self.code(ELLIPSOID));
        let ellipsoid = match (self.number(SEMI_MAJOR_AXIS), named) {
            (Some(radius_m), _) => {
                let minor_m = self.number(SEMI_MINOR_AXIS).filter(|minor_m| *minor_m < radius_m);
                let from_axes = minor_m.map(|minor_m| radius_m / (radius_m - minor_m));
                figure(radius_m, self.number(INVERSE_FLATTENING).or(from_axes).unwrap_or(0.0))
            }
            (None, Some((_, name))) => format!("+ellps={name}"),
            (None, None) => return "+datum=WGS84".to_owned(),
        };
        match self.numbers(TO_WGS84) {
            Some(shift) => {
                let shift = Vec::from_iter(shift.iter().map(f64::to_string)).join(",");
                format!("{ellipsoid} +towgs84={shift}")
            }
            None => ellipsoid,
        }
    }

    fn prime_meridian(&self) -> Option<String> {
        const PARIS_DEG: f64 = 2.337_229_17;
        if let Some(index) = self.code(PRIME_MERIDIAN).and_then(|code| code.checked_sub(8902)) {
            return PRIME_MERIDIANS.get(usize::from(index)).map(|name| (*name).to_owned());
        }
        let longitude = self.number(PRIME_MERIDIAN_LONGITUDE).filter(|angle| *angle != 0.0)?;
        // Paris is often given in degrees in a system of grads.
        let is_degrees = (longitude - PARIS_DEG).abs() < 1e-6;
        Some((longitude * if is_degrees { 1.0 } else { self.angle_unit_deg() }).to_string())
    }
}

fn length_unit_m(code: u16) -> Option<f64> {
    Some(match code {
        1025 => 0.001,
        1033 => 0.01,
        9001 => 1.0,
        9002 => FOOT_M,
        9003 => US_SURVEY_FOOT_M,
        9005 => 0.304_797_265_4,
        9014 => 1.8288,
        9036 => 1000.0,
        9095 => 0.304_800_749_1,
        9096 => 0.9144,
        _ => return None,
    })
}
