use std::path::{Path, PathBuf};

use super::FileError;
use crate::field::species::{Species, is_concentration};
use crate::field::{GridSeries, Layers};

/// The fields of one file of model output, or of several files of one run.
#[derive(Clone, Debug)]
pub struct GridFile {
    paths: Vec<PathBuf>,
    fields: Vec<GridSeries>,
    warnings: Vec<String>,
}

impl GridFile {
    pub(crate) fn new(
        path: &Path,
        fields: Vec<GridSeries>,
        warnings: Vec<String>,
    ) -> Result<Self, FileError> {
        if fields.is_empty() {
            return Err(FileError::new(path, "has coordinates, but no field on them"));
        }
        let warnings =
            warnings.iter().map(|warning| FileError::new(path, warning).to_string()).collect();
        Ok(Self { paths: vec![path.to_owned()], fields, warnings })
    }

    pub(super) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// The files that it was read from.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Every field, in the file's order. There is at least one.
    pub fn fields(&self) -> &[GridSeries] {
        &self.fields
    }

    /// What was assumed or left out while reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The field with a name, in any letter case; or with none, the one most worth showing: a
    /// pollutant in three dimensions if there is one. The error lists the names.
    pub fn field(&self, name: Option<&str>) -> Result<&GridSeries, FileError> {
        let Some(name) = name else {
            return Ok(self.fields.iter().min_by_key(|own| rank(own)).unwrap_or(&self.fields[0]));
        };
        let exact = self.fields.iter().find(|own| own.name() == name);
        exact
            .or_else(|| self.fields.iter().find(|own| own.name().eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let names: Vec<_> = self.fields.iter().map(GridSeries::name).collect();
                FileError::new(
                    &self.paths[0],
                    format!("has no field `{name}`. It has: {}", names.join(", ")),
                )
            })
    }

    /// The two as one run, if they hold the same fields at different times.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let join = |own: &GridSeries| {
            let namesake = other.fields.iter().find(|field| field.name() == own.name())?;
            // Such as the terrain, which both hold.
            let is_timeless = !own.timeline().is_dated() && own.timeline().count() == 1;
            if is_timeless { Some(own.clone()) } else { own.joined(namesake) }
        };
        let fields: Vec<GridSeries> = self.fields.iter().map(join).collect::<Option<_>>()?;
        (fields != self.fields && fields.len() == other.fields.len()).then(|| Self {
            paths: [&self.paths[..], &other.paths].concat(),
            fields,
            warnings: [&self.warnings[..], &other.warnings].concat(),
        })
    }
}

/// Lower is more worth showing.
fn rank(field: &GridSeries) -> (bool, bool, usize) {
    const TELLING: [&str; 10] =
        ["power", "ash", "conc", "smoke", "dust", "tracer", "spec0", "refl", "qrain", "qcloud"];
    const SCAFFOLDING: [&str; 12] =
        ["lat", "lon", "ph", "phb", "p", "pb", "z", "zh", "zf", "geop", "delp", "msfx2"];
    let words = format!("{} {}", field.name(), field.description()).to_lowercase();
    let species = Species::named(field.name()).or(Species::named(field.description()));
    let telling = TELLING.iter().position(|word| words.contains(word));
    let interest = match (species, telling) {
        (Some(species), _) => species as usize,
        (_, Some(place)) => 10 + place,
        _ if is_concentration(field.units()) => 30,
        _ => 40,
    };
    let is_scaffolding = SCAFFOLDING.contains(&field.name().to_lowercase().as_str());
    (is_scaffolding, *field.layers() == Layers::Surface, interest)
}
