use std::path::{Path, PathBuf};

use super::FileError;
use crate::color::species::{Species, is_concentration};
use crate::field::{GridSeries, Layers, Moment};

/// Forecasts that overlap are each offered as fields, up to so many.
const MAX_FORECASTS: usize = 128;

/// The fields of one file of model output, or of several files of one run.
#[derive(Clone, Debug)]
pub struct GridFile {
    paths: Vec<PathBuf>,
    fields: Vec<GridSeries>,
    /// So many of the fields are its own, and the rest its companions'.
    own_count: usize,
    warnings: Vec<String>,
    forecast_dimensions: Vec<ForecastDimension>,
}

/// A dimension of a forecast's time. Scenes of version 1 name a field for each index along it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForecastDimension {
    pub name: String,
    /// When each forecast began, if it runs through forecasts.
    pub starts: Vec<Moment>,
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
        Ok(Self {
            paths: vec![path.to_owned()],
            own_count: fields.len(),
            fields,
            warnings,
            forecast_dimensions: Vec::new(),
        })
    }

    pub(super) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    pub(super) fn with_paths(self, paths: Vec<PathBuf>) -> Self {
        Self { paths, ..self }
    }

    pub(super) fn with_forecast_dimensions(self, dimensions: Vec<ForecastDimension>) -> Self {
        Self { forecast_dimensions: dimensions, ..self }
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
            return Ok(self.default_field());
        };
        let exact = self.fields.iter().find(|field| field.name() == name);
        exact
            .or_else(|| self.fields.iter().find(|field| field.name().eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let names: Vec<_> = self.fields.iter().map(GridSeries::name).collect();
                FileError::new(
                    &self.paths[0],
                    format!("has no field `{name}`. It has: {}", names.join(", ")),
                )
            })
    }

    pub(super) fn default_field(&self) -> &GridSeries {
        let fields = self.fields[..self.own_count].iter();
        fields.min_by_key(|field| rank(field)).unwrap_or(&self.fields[0])
    }

    /// The field that holds what a scene of version 1 calls `old`, if no field has that name. Such a
    /// scene may name one period of a forecast, as `go3[forecast_period=2]`.
    pub fn renamed(&self, old: &str) -> Option<&str> {
        let mut name = old.to_owned();
        let mut start = None;
        for dimension in &self.forecast_dimensions {
            let parts = name.split_once(&format!("[{}=", dimension.name));
            if let Some((before, (index, after))) =
                parts.and_then(|(before, rest)| Some((before, rest.split_once(']')?)))
            {
                start = start.or(dimension.starts.get(index.parse::<usize>().ok()?));
                name = format!("{before}{after}");
            }
        }
        let find = |name: &str| self.field(Some(name)).ok().map(GridSeries::name);
        let of_forecast = start.and_then(|start| find(&forecast_name(&name, *start)));
        of_forecast.or_else(|| find(&name)).filter(|_| find(old).is_none())
    }

    /// With a field for each forecast too, where forecasts overlap.
    pub(super) fn with_each_forecast(mut self) -> Self {
        let mut example = None;
        for index in 0..self.fields.len() {
            let field = self.fields[index].clone();
            let starts = field.overlapping_forecasts();
            let Some(first) = starts.first() else { continue };
            let advice = if starts.len() <= MAX_FORECASTS {
                self.fields.extend(field.forecasts(|start| forecast_name(field.name(), start)));
                format!("Each is also a field, such as `{}`", forecast_name(field.name(), *first))
            } else {
                format!("To choose one, open at most {MAX_FORECASTS} of them")
            };
            example.get_or_insert((starts.len(), advice));
        }
        self.warnings.extend(example.map(|(count, advice)| {
            let cause =
                format!("{count} forecasts overlap, and each time shows the newest. {advice}");
            FileError::new(&self.paths[0], cause).to_string()
        }));
        self
    }

    /// Whether any of its own fields is an amount of something in the air, other than water.
    pub(super) fn has_pollutant(&self) -> bool {
        self.fields[..self.own_count].iter().any(is_pollutant)
    }

    /// With the fields of another file too, which is a companion unless `is_peer`. A name that is
    /// taken gets `label` after it.
    pub(super) fn with_fields_of(mut self, other: &Self, label: &str, is_peer: bool) -> Self {
        for (index, field) in other.fields.iter().enumerate() {
            let is_taken = |name: &str| self.fields.iter().any(|field| field.name() == name);
            let mut names = (1..).map(|copy| match copy {
                1 => format!("{} ({label})", field.name()),
                _ => format!("{} ({label}, {copy})", field.name()),
            });
            let name = names.find(|name| !is_taken(name)).filter(|_| is_taken(field.name()));
            let field = name.map_or_else(|| field.clone(), |name| field.named(name));
            if is_peer && index < other.own_count {
                self.fields.insert(self.own_count, field);
                self.own_count += 1;
            } else {
                self.fields.push(field);
            }
        }
        self.warnings = merged(&self.warnings, &other.warnings);
        self.forecast_dimensions = merged(&self.forecast_dimensions, &other.forecast_dimensions);
        self
    }

    /// The two as one run, if they hold the same fields at different times.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let join = |earlier: &GridSeries| {
            let namesake = other.fields.iter().find(|field| field.name() == earlier.name())?;
            // Such as the terrain, which both hold.
            let is_timeless = !earlier.timeline().is_dated() && earlier.timeline().count() == 1;
            if is_timeless { Some(earlier.clone()) } else { earlier.joined(namesake) }
        };
        let fields: Vec<GridSeries> = self.fields.iter().map(join).collect::<Option<_>>()?;
        (fields != self.fields && fields.len() == other.fields.len()).then(|| Self {
            paths: [&self.paths[..], &other.paths].concat(),
            fields,
            own_count: self.own_count,
            warnings: merged(&self.warnings, &other.warnings),
            forecast_dimensions: merged(&self.forecast_dimensions, &other.forecast_dimensions),
        })
    }
}

fn merged<T: Clone + PartialEq>(first: &[T], second: &[T]) -> Vec<T> {
    first.iter().chain(second.iter().filter(|item| !first.contains(item))).cloned().collect()
}

fn forecast_name(field: &str, start: Moment) -> String {
    format!("{field}[run={}]", start.spelt("%Y-%m-%dT%H:%MZ"))
}

fn is_pollutant(field: &GridSeries) -> bool {
    const WEATHER: [&str; 10] =
        ["water", "vapor", "vapour", "humid", "cloud", "rain", "snow", "ice", "graupel", "dens"];
    let words = format!("{} {}", field.name(), field.description()).to_lowercase();
    let is_weather = words.starts_with('q') || WEATHER.iter().any(|word| words.contains(word));
    Species::named(&words).is_some()
        || !is_weather && (is_concentration(field.units()) || words.contains("conc"))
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
