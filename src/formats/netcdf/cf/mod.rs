//! The CF conventions, and the many files that follow them loosely.

mod clock;
mod hybrid;
mod levels;
mod mapping;
mod numbers;
mod periods;
mod places;

use std::collections::HashMap;
use std::sync::Arc;

use netcdf_reader::{NcDimension, NcVariable};

use super::array::{Array, Places, Role};
use super::dataset::{Dataset, Described, dimension_names, is_numeric};
use super::field::{Contents, Field};
use super::heights::{Coordinate, Kind, Maker, Met, Numbered};
use super::member::Context;
use crate::formats::FileError;
use clock::{Dater, Steps};
use places::Horizontal;

/// A variable with other dimensions, such as members of an ensemble, gives at most so many fields.
const MAX_MEMBERS: u64 = 128;

pub fn contents(dataset: &Arc<Dataset>, context: &Context) -> Result<Contents, FileError> {
    let (places, steps, coordinates, contents) = Default::default();
    let mut reader = Reader { dataset, context, places, steps, coordinates, contents };
    let bounds: Vec<String> =
        dataset.variables().iter().map(|candidate| candidate.text("bounds")).collect();
    let is_data = |variable: &&NcVariable| {
        is_numeric(variable)
            && variable.ndim() >= 2
            && variable.attribute("flag_meanings").is_none()
            && !bounds.contains(&variable.name)
    };
    for variable in dataset.variables().iter().filter(is_data) {
        if let Some(horizontal) = Horizontal::of(dataset, variable, context.crs) {
            reader.add_fields(variable, &horizontal)?;
        }
    }
    let mut contents = reader.contents;
    if contents.fields.is_empty() {
        return Err(dataset.fault(
            "has no field on a grid of latitude and longitude. It needs coordinates in degrees_north \
             and degrees_east, or x and y with a grid_mapping. If it only lacks the grid_mapping, \
             give its projection with --crs",
        ));
    }
    contents.usual_companion =
        contents.fields.iter().find_map(|field| match field.coordinate.kind {
            Kind::Numbered(Numbered { maker: Some(Maker::Ecmwf), .. }) => {
                Some("files of `lnsp` and `z` on model level 1, and of `t` on its levels")
            }
            _ => field.name.starts_with("Species").then_some("the run's StateMet file"),
        });
    Ok(contents)
}

/// The variable that is named after a dimension and runs along it.
fn coordinate<'a>(dataset: &'a Dataset, dimension: &str) -> Option<&'a NcVariable> {
    dataset.variable(dimension).filter(|candidate| dimension_names(candidate) == [dimension])
}

/// Keeps what many variables share.
struct Reader<'a> {
    dataset: &'a Arc<Dataset>,
    context: &'a Context<'a>,
    places: HashMap<[String; 2], Arc<Places>>,
    /// By a variable's other dimensions, and the coordinates that it lists.
    steps: HashMap<(Vec<String>, String), Steps>,
    /// By the vertical dimension, or else by the coordinates that a variable lists.
    coordinates: HashMap<Result<String, String>, Arc<Coordinate>>,
    contents: Contents,
}

/// Takes out the longest of the dimensions that are wanted, or the first of several as long.
fn take<'a>(
    dimensions: &mut Vec<&'a NcDimension>,
    is_wanted: impl Fn(&NcDimension) -> bool,
) -> Option<&'a NcDimension> {
    let wanted = dimensions.iter().enumerate().filter(|(_, dimension)| is_wanted(dimension));
    let longest = wanted.rev().max_by_key(|(_, dimension)| dimension.size).map(|(index, _)| index);
    longest.map(|index| dimensions.remove(index))
}

impl Reader<'_> {
    fn add_fields(
        &mut self,
        variable: &NcVariable,
        horizontal: &Horizontal,
    ) -> Result<(), FileError> {
        let others =
            variable.dimensions.iter().filter(|other| !horizontal.dimensions.contains(&other.name));
        let mut others: Vec<&NcDimension> = others.collect();
        let steps = self.steps(variable, &others)?;
        others.retain(|other| steps.strides.iter().all(|(name, _)| *name != other.name));
        let up = take(&mut others, |other| levels::is_vertical(self.dataset, other));
        let coordinate = self.coordinate(variable, up)?;
        let mut roles =
            vec![(&horizontal.dimensions[0], Role::X), (&horizontal.dimensions[1], Role::Y)];
        roles.extend(up.map(|up| (&up.name, Role::Z)));
        roles.extend(
            steps.strides.iter().map(|(name, stride)| (name, Role::Time { stride: *stride })),
        );

        let members = others.iter().fold(1, |count, other| other.size.saturating_mul(count));
        if members > MAX_MEMBERS {
            let name = &variable.name;
            self.contents.warnings.push(format!(
                "only the first {MAX_MEMBERS} of the {members} parts of `{name}` are read"
            ));
        }
        for member in 0..members.min(MAX_MEMBERS) {
            let (mut rest, mut held) = (member, Vec::new());
            for dimension in others.iter().rev() {
                held.insert(0, (*dimension, rest % dimension.size));
                rest /= dimension.size;
            }
            let role_of = |name: &str| {
                let index = held
                    .iter()
                    .find(|(other, _)| other.name == name)
                    .map_or(0, |(_, index)| *index);
                let role = roles.iter().find(|(other, _)| *other == name);
                role.map_or(Role::Held(index), |(_, role)| *role)
            };
            let choices = held.iter().filter(|(dimension, _)| dimension.size > 1);
            let suffix: String =
                choices.map(|(dimension, index)| format!("[{}={index}]", dimension.name)).collect();
            let field = Field {
                name: format!("{}{suffix}", variable.name),
                array: Array::new(self.dataset, variable, role_of),
                places: self.places(horizontal, &role_of)?,
                coordinate: coordinate.clone(),
                clock: steps.clock.clone(),
            };
            if member == 0 {
                self.contents.met.extend(Met::recognise(&field));
            }
            let deposition = deposition(&field);
            self.contents.fields.extend([field].into_iter().chain(deposition));
        }
        Ok(())
    }

    fn places(
        &mut self,
        horizontal: &Horizontal,
        role_of: &dyn Fn(&str) -> Role,
    ) -> Result<Arc<Places>, FileError> {
        if let Some(places) = self.places.get(&horizontal.dimensions) {
            return Ok(places.clone());
        }
        let places = Arc::new(horizontal.places(self.dataset, role_of)?);
        self.places.insert(horizontal.dimensions.clone(), places.clone());
        Ok(places)
    }

    fn coordinate(
        &mut self,
        variable: &NcVariable,
        up: Option<&NcDimension>,
    ) -> Result<Arc<Coordinate>, FileError> {
        let key = up.map(|up| up.name.clone()).ok_or_else(|| variable.text("coordinates"));
        if let Some(coordinate) = self.coordinates.get(&key) {
            return Ok(coordinate.clone());
        }
        let coordinate = Arc::new(levels::coordinate_of(self.dataset, variable, up)?);
        self.coordinates.insert(key, coordinate.clone());
        Ok(coordinate)
    }

    /// `others` are the variable's dimensions that are not horizontal.
    fn steps(
        &mut self,
        variable: &NcVariable,
        others: &[&NcDimension],
    ) -> Result<Steps, FileError> {
        let (dataset, listed) = (&**self.dataset, variable.text("coordinates"));
        let key = (others.iter().map(|other| other.name.clone()).collect(), listed.clone());
        if let Some(steps) = self.steps.get(&key) {
            return Ok(steps.clone());
        }
        let warnings = &mut self.contents.warnings;
        let mut dater = Dater { dataset, zone: self.context.zone, listed: &listed, warnings };
        let steps = match dater.forecast(others)? {
            Some(steps) => steps,
            None => {
                let mut others = others.to_vec();
                let time = take(&mut others, |other| clock::is_time(dataset, other));
                take(&mut others, |other| levels::is_vertical(dataset, other));
                // A record dimension with no name or coordinate to tell by is time.
                dater.plain(time.or_else(|| take(&mut others, |other| other.is_unlimited)))?
            }
        };
        let known = &mut self.contents.forecast_dimensions;
        known.extend(Vec::from_iter(
            steps.forecast_dimensions.iter().filter(|new| !known.contains(new)).cloned(),
        ));
        self.steps.insert(key, steps.clone());
        Ok(steps)
    }
}

/// HYSPLIT's level 0 is what has settled on the ground, and is of another size and unit.
fn deposition(field: &Field) -> Option<Field> {
    let Kind::Fixed(vertical) = &field.coordinate.kind else { return None };
    let level = (0..field.array.size()[2]).find(|level| !vertical.order.contains(level))?;
    Some(Field {
        name: format!("{}_deposition", field.name),
        coordinate: Arc::new(Coordinate::new(Kind::Surface(level), Vec::new())),
        ..field.clone()
    })
}
