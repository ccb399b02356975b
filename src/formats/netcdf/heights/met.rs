//! The meteorological variables from which heights can be had, known by what they call themselves.

use netcdf_reader::NcVariable;

use crate::formats::netcdf::array::Array;
use crate::formats::netcdf::dataset::Described;
use crate::formats::netcdf::field::Field;
use crate::formats::units::{datum_in, metres_per, pascals_per};
use crate::geo::Above;

pub const GRAVITY_M_S2: f64 = 9.80665;

/// Each is read in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Ground,
    /// A height or a geopotential on one level, which may be the ground's.
    PossibleGround,
    /// Or its logarithm.
    SurfacePressure,
    /// Of a layer's centre, or of its faces.
    Height,
    LayerTop,
    Thickness,
    /// At a layer's centre, or at its faces.
    Pressure,
    PressureThickness,
    Temperature,
    PotentialTemperature,
    /// Specific humidity, or the mixing ratio that is nearly the same.
    Humidity,
    /// It tells which end of a column is the stratosphere.
    Ozone,
}

impl Quantity {
    pub fn is_map(self) -> bool {
        matches!(self, Self::Ground | Self::PossibleGround | Self::SurfacePressure)
    }
}

#[derive(Clone)]
pub struct Met {
    pub quantity: Quantity,
    pub field: Field,
    /// WRF splits some quantities into a base state and a perturbation.
    pub addend: Option<Array>,
    /// What its units say that a value is multiplied by; `None` if they do not say.
    pub scale: Option<f64>,
    pub offset: f64,
    /// What it says that a height is measured from.
    pub above: Option<Above>,
    /// Whether it says that it is on the faces between layers.
    pub is_on_faces: bool,
}

impl Met {
    pub fn new(quantity: Quantity, field: &Field, scale: Option<f64>) -> Self {
        let field = field.clone();
        Self { quantity, field, addend: None, scale, offset: 0.0, above: None, is_on_faces: false }
    }

    /// Whatever a field may serve as.
    pub fn recognise(field: &Field) -> Vec<Self> {
        let label = Label::of(&field.array.variable);
        let may_be_map = !field.coordinate.is_isobaric() || label.is_named(&["lnsp"]);
        let map = may_be_map.then(|| label.as_map(field)).flatten();
        let volume = field.array.along(2).and_then(|_| label.as_volume(field));
        map.into_iter().chain(volume).collect()
    }
}

/// All that a variable says of itself.
pub fn words(variable: &NcVariable) -> String {
    let texts = ["long_name", "var_desc", "description", "units", "comment"];
    format!("{} {}", variable.name, texts.map(|name| variable.text(name)).join(" ")).to_lowercase()
}

/// What a variable says that its heights are measured from.
pub fn datum(variable: &NcVariable) -> Option<Above> {
    match variable.text("standard_name").as_str() {
        "altitude" | "geopotential_height" | "geopotential" | "height_above_mean_sea_level" => {
            Some(Above::SeaLevel)
        }
        "height" => datum_in(&words(variable)).or(Some(Above::Ground)),
        _ => datum_in(&words(variable)),
    }
}

/// A variable's names and units, in lower case and with blanks for underscores in the longer ones.
struct Label {
    name: String,
    standard_name: String,
    description: String,
    units: String,
}

impl Label {
    fn of(variable: &NcVariable) -> Self {
        let plain = |text: String| text.to_lowercase().replace(['_', '-'], " ");
        let name = variable.name.to_lowercase();
        Self {
            // GEOS-Chem's prefix.
            name: name.strip_prefix("met_").unwrap_or(&name).to_owned(),
            standard_name: plain(variable.text("standard_name")),
            description: plain(variable.description()),
            units: variable.text("units").to_lowercase(),
        }
    }

    fn is_named(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    fn is_called(&self, titles: &[&str]) -> bool {
        let name = self.name.replace('_', " ");
        [&self.standard_name, &self.description, &name]
            .iter()
            .any(|text| titles.contains(&text.as_str()))
    }

    fn mentions(&self, phrases: &[&str]) -> bool {
        let texts = [&self.standard_name, &self.description];
        phrases.iter().any(|phrase| texts.iter().any(|text| text.contains(phrase)))
    }

    fn has_units(&self, spellings: &[&str]) -> bool {
        spellings.contains(&self.units.replace(['*', '^', ' ', '+', '.', '_'], "").as_str())
    }

    fn lacks_units(&self) -> bool {
        self.has_units(&["", "1", "~", "-", "unknown", "none", "numeric"])
    }

    fn is_geopotential(&self) -> bool {
        self.has_units(&["m2s-2", "m2/s2", "m²/s²"])
            && (self.mentions(&["geopot"])
                || self.is_named(&["z", "phis", "fis", "phi", "fi", "geosp"]))
    }

    /// `None` unless its units are a length's or a geopotential's.
    fn metres(&self) -> Option<f64> {
        metres_per(&self.units).or(self.is_geopotential().then_some(GRAVITY_M_S2.recip()))
    }

    /// For a variable of pressures: `None` if its units are another quantity's.
    fn pressure(&self, quantity: Quantity, field: &Field) -> Option<Met> {
        let scale = pascals_per(&self.units);
        (scale.is_some() || self.lacks_units()).then(|| Met::new(quantity, field, scale))
    }

    fn as_map(&self, field: &Field) -> Option<Met> {
        const PRESSURES: [&str; 13] = [
            "ps",
            "psfc",
            "sp",
            "aps",
            "prsfc",
            "pressfc",
            "psurf",
            "sfcpres",
            "pres_surface",
            "ps1wet",
            "psc2wet",
            "ps1dry",
            "psc2dry",
        ];
        const GROUNDS: [&str; 18] = [
            "orog",
            "oro",
            "orography",
            "topo",
            "topography",
            "terrain",
            "hsurf",
            "zsfc",
            "ground",
            "zs",
            "zsurf",
            "ht",
            "hgtsfc",
            "hgt_surface",
            "elevation",
            "terrain_height",
            "fis",
            "geosp",
        ];
        const GROUND_TITLES: [&str; 8] = [
            "surface altitude",
            "surface geopotential",
            "surface geopotential height",
            "surface height",
            "surface elevation",
            "orography",
            "terrain height",
            "terrain elevation",
        ];
        let variable = &field.array.variable;
        let is_term = |term: &str| {
            let formulas = field.array.dataset.variables().iter();
            formulas
                .filter(|axis| axis.ndim() <= 1)
                .any(|axis| formula_term(axis, term).is_some_and(|name| name == variable.name))
        };
        if self.is_named(&["lnsp", "lsp"]) && self.lacks_units()
            || self.mentions(&["logarithm of surface pressure"])
        {
            Some(Met::new(Quantity::SurfacePressure, field, None))
        } else if self.is_named(&PRESSURES)
            || self.is_called(&["surface air pressure", "surface pressure", "pressure at surface"])
            || is_term("ps")
        {
            self.pressure(Quantity::SurfacePressure, field)
        } else if self.is_named(&["phis"]) {
            Some(Met::new(Quantity::Ground, field, self.metres().or(Some(GRAVITY_M_S2.recip()))))
        } else if self.is_named(&GROUNDS) || self.is_called(&GROUND_TITLES) || is_term("orog") {
            let scale = self.metres();
            // CAM's `ORO` only tells land from sea.
            (scale.is_some() || self.lacks_units() && !self.is_named(&["oro"]))
                .then(|| Met::new(Quantity::Ground, field, scale))
        } else if self.is_geopotential() || self.is_named(&["hgt"]) {
            let is_surface =
                variable.text("GRIB_typeOfLevel") == "surface" || self.mentions(&["surface"]);
            let quantity = if is_surface { Quantity::Ground } else { Quantity::PossibleGround };
            Some(Met::new(quantity, field, Some(self.metres()?)))
        } else {
            None
        }
    }

    fn as_volume(&self, field: &Field) -> Option<Met> {
        const HEIGHTS: [&str; 16] = [
            "z", "zh", "z3", "gh", "zg", "hgt", "geop", "height", "altitude", "h", "zl", "zle",
            "hhl", "z_mc", "z_ifc", "zfull",
        ];
        const PRESSURES: [&str; 9] =
            ["p", "pres", "pressure", "pmid", "pl", "pfull", "ple", "pedge", "pint"];
        let is_on_faces = self.is_named(&["zle", "hhl", "z_ifc", "ple", "pedge", "pint"])
            || self.mentions(&["edge", "interface", "half level"]);
        let is_kelvin = self.has_units(&["k", "kelvin", "degk", "degreesk"]);
        let is_celsius = self.has_units(&[
            "c",
            "°c",
            "degc",
            "celsius",
            "degreesc",
            "degreecelsius",
            "degreescelsius",
        ]);
        let thermal = |quantity| {
            let offset = if is_celsius { 273.15 } else { 0.0 };
            (is_kelvin || is_celsius || self.lacks_units())
                .then(|| Met { offset, ..Met::new(quantity, field, Some(1.0)) })
        };
        let length = |quantity| Some(Met::new(quantity, field, Some(self.metres()?)));

        let met = if self.is_named(&["zf", "hlay"]) || self.is_called(&["layer top altitude"]) {
            Met { above: Some(Above::Ground), ..length(Quantity::LayerTop)? }
        } else if self.is_named(&["bxheight", "dz", "delz"]) || self.is_called(&["cell thickness"])
        {
            length(Quantity::Thickness)?
        } else if self.is_geopotential()
            || self.is_named(&HEIGHTS)
            || self.is_called(&["altitude", "height", "mid layer heights", "edge heights"])
            || self.mentions(&["geopotential height"])
        {
            // GrADS servers drop the units.
            let is_bare = self.lacks_units() && self.mentions(&["heights"]);
            let scale = self.metres().or(is_bare.then_some(1.0))?;
            Met {
                above: datum(&field.array.variable),
                ..Met::new(Quantity::Height, field, Some(scale))
            }
        } else if self.is_named(&["delp", "delpdry", "delp_dry", "dp", "dpres", "pdel", "pdeldry"])
            || self.mentions(&["pressure thickness"])
        {
            self.pressure(Quantity::PressureThickness, field)?
        } else if self.is_named(&PRESSURES) || self.is_called(&["air pressure", "pressure"]) {
            self.pressure(Quantity::Pressure, field)?
        } else if self.is_named(&["theta", "th"])
            || self.is_called(&["air potential temperature", "potential temperature"])
        {
            thermal(Quantity::PotentialTemperature)?
        } else if self.is_named(&["t", "ta", "temp", "tmp", "tk"])
            || self.is_called(&["air temperature", "temperature"])
        {
            thermal(Quantity::Temperature)?
        } else if self.is_named(&["q", "qv", "hus", "sphu", "spfh", "humidity"])
            || self.is_called(&["specific humidity", "humidity mixing ratio"])
        {
            let units = [
                (&["kg/kg", "kgkg-1", "1", ""][..], 1.0),
                (&["g/kg", "gkg-1"], 1e-3),
                (&["ppm"], 0.622e-6),
            ];
            let (_, scale) = units.into_iter().find(|(spellings, _)| self.has_units(spellings))?;
            Met::new(Quantity::Humidity, field, Some(scale))
        } else if self.is_named(&["o3", "go3"]) || self.name.ends_with("_o3") {
            Met::new(Quantity::Ozone, field, Some(1.0))
        } else {
            return None;
        };
        Some(Met { is_on_faces, ..met })
    }
}

/// The variable that an axis names for a term of its formula: CF section 4.3.3.
pub fn formula_term(axis: &NcVariable, term: &str) -> Option<String> {
    let formula = axis.text("formula_terms").replace(':', " ");
    let words: Vec<&str> = formula.split_whitespace().collect();
    words.chunks_exact(2).find(|pair| pair[0] == term).map(|pair| pair[1].to_owned())
}
