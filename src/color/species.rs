//! The pollutants that have an air-quality index, and the units that they come in.

/// Litres that a mole of air fills at 25 °C and one atmosphere, the US EPA's reference state.
const MOLAR_VOLUME_L: f64 = 24.45;
const AIR_G_PER_MOL: f64 = 28.97;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Species {
    Pm25,
    Ozone,
    NitrogenDioxide,
    Pm10,
    SulphurDioxide,
    CarbonMonoxide,
}

impl Species {
    /// From a variable's name or description, or a column's heading.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace(['₂', '²'], "2").replace(['₃', '³'], "3");
        let name = ["pm2.5", "pm2_5", "pm2p5", "pm2,5", "pm 2.5"]
            .iter()
            .fold(name, |name, spelling| name.replace(spelling, "pm25"));
        let words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).collect();
        let has = |word: &str| {
            words
                .iter()
                .any(|found| matches!(found.strip_prefix(word), Some("" | "vmr" | "mmr" | "conc")))
        };
        let spellings: [(Self, &[&str]); 6] = [
            (Self::Pm25, &["pm25"]),
            (Self::Pm10, &["pm10"]),
            (Self::Ozone, &["o3", "go3", "ozone", "ozon", "ozono", "ozônio"]),
            (
                Self::NitrogenDioxide,
                &["no2", "nitrogen dioxide", "stickstoffdioxid", "dioxyde azote"],
            ),
            (Self::SulphurDioxide, &["so2", "sulfur dioxide", "sulphur dioxide", "schwefeldioxid"]),
            (Self::CarbonMonoxide, &["co", "carbon monoxide", "kohlenmonoxid"]),
        ];
        let is_spelt = |spelling: &&str| spelling.split(' ').all(has);
        spellings.iter().find(|(_, all)| all.iter().any(is_spelt)).map(|(species, _)| *species)
    }

    /// `None` for particles.
    fn g_per_mol(self) -> Option<f64> {
        match self {
            Self::Pm25 | Self::Pm10 => None,
            Self::Ozone => Some(48.0),
            Self::NitrogenDioxide => Some(46.01),
            Self::SulphurDioxide => Some(64.07),
            Self::CarbonMonoxide => Some(28.01),
        }
    }

    /// The tops of the first five bands of the US EPA's index (40 CFR 58, appendix G, as of 2024),
    /// in `units`. They are for 24-hour means of particles, 8-hour ones of ozone and carbon
    /// monoxide, and 1-hour ones of the rest.
    pub fn index_bands(self, units: &str) -> Option<[f32; 5]> {
        let (tops, own_units) = match self {
            Self::Pm25 => ([9.0, 35.4, 55.4, 125.4, 225.4], "ug/m3"),
            Self::Pm10 => ([54.0, 154.0, 254.0, 354.0, 424.0], "ug/m3"),
            Self::Ozone => ([54.0, 70.0, 85.0, 105.0, 200.0], "ppb"),
            Self::NitrogenDioxide => ([53.0, 100.0, 360.0, 649.0, 1249.0], "ppb"),
            Self::SulphurDioxide => ([35.0, 75.0, 185.0, 304.0, 604.0], "ppb"),
            Self::CarbonMonoxide => ([4.4, 9.4, 12.4, 15.4, 30.4], "ppm"),
        };
        let factor = conversion(own_units, units, Some(self))?;
        Some(tops.map(|top: f64| (top * factor) as f32))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    MoleFraction,
    MassFraction,
    GramsPerCubicMetre,
}

/// What some units measure, and how much of it one of them is.
fn measure(units: &str) -> Option<(Measure, f64)> {
    let mut text =
        units.to_lowercase().replace(['µ', 'μ'], "u").replace('³', "3").replace('⁻', "-");
    text.retain(|c| !" *^._".contains(c));
    let respellings = [
        ("partspermillion", "ppm"),
        ("partsperbillion", "ppb"),
        ("micro", "u"),
        ("milli", "m"),
        ("nano", "n"),
        ("grams", "g"),
        ("gram", "g"),
        ("gr/", "g/"),
        ("cubicmeter", "m3"),
        ("mole", "mol"),
        ("m-3", "/m3"),
        ("kg-1", "/kg"),
        ("mol-1", "/mol"),
    ];
    let text = respellings.iter().fold(text, |text, (from, to)| text.replace(from, to));
    let ratios = [("ppm", 1e-6), ("ppb", 1e-9), ("ppt", 1e-12), ("ppv", 1.0), ("mol/mol", 1.0)];
    if let Some((_, size)) = ratios.iter().find(|(name, _)| text.starts_with(name)) {
        return Some((Measure::MoleFraction, *size));
    }
    let (mass, per) = text.split_once('/')?;
    let masses_g =
        [("kg", 1e3), ("g", 1.0), ("mg", 1e-3), ("ug", 1e-6), ("ng", 1e-9), ("pg", 1e-12)];
    let (_, mass_g) = masses_g.iter().find(|(name, _)| *name == mass)?;
    let by_volume = per.starts_with("m3").then_some((Measure::GramsPerCubicMetre, *mass_g));
    by_volume.or(per.starts_with("kg").then_some((Measure::MassFraction, mass_g / 1e3)))
}

/// Whether the units are those of an amount of something in air.
pub fn is_concentration(units: &str) -> bool {
    measure(units).is_some()
}

/// What a concentration in `from` is multiplied by to be in `to`, if that is known.
pub fn conversion(from: &str, to: &str, species: Option<Species>) -> Option<f64> {
    let ((from, from_size), (to, to_size)) = (measure(from)?, measure(to)?);
    let g_per_m3 = |measure| match measure {
        Measure::MoleFraction => Some(1e3 * species?.g_per_mol()? / MOLAR_VOLUME_L),
        Measure::MassFraction => Some(1e3 * AIR_G_PER_MOL / MOLAR_VOLUME_L),
        Measure::GramsPerCubicMetre => Some(1.0),
    };
    Some(from_size / to_size * if from == to { 1.0 } else { g_per_m3(from)? / g_per_m3(to)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn species_are_known_by_whole_words() {
        let names =
            ["o3vmr", "PM2_5_DRY", "Daily Mean PM10 Concentration", "COL_MASS", "CO2", "NO"];
        let expected =
            [Some(Species::Ozone), Some(Species::Pm25), Some(Species::Pm10), None, None, None];
        assert_eq!(names.map(Species::named), expected);
    }

    #[test]
    fn units_convert_as_they_are_really_spelt() {
        let ozone = Some(Species::Ozone);
        let near = |found: Option<f64>, wanted: f64| (found.unwrap() / wanted - 1.0).abs() < 1e-3;
        assert!(near(conversion("ppmV", "ppb", None), 1e3));
        assert!(near(conversion("micrograms/m**3", "ng m-3", None), 1e3));
        assert!(near(conversion("gr/m3", "ug/m3 SC", None), 1e6));
        assert!(near(conversion("ppb", "µg/m³", ozone), 1.963));
        assert!(near(conversion("kg kg**-1", "ppv", ozone), 0.6035));
        assert_eq!(conversion("ppb", "ug/m3", None).or(conversion("K", "ppb", ozone)), None);
    }
}
