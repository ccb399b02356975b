use std::fmt;
use std::sync::Arc;

use super::Levels;
use crate::geo::{GeoPosition, Region, wrap_degrees};
use crate::invalid::{Invalid, Within, grouped, require};

/// A region cut into equal columns by latitude and longitude, and those into layers.
///
/// Cells are indexed `[east, north, up]`, from 0 at the south-west bottom corner.
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    region: Region,
    columns: [usize; 2],
    levels: Levels,
}

impl Lattice {
    /// The most columns along one side.
    pub const MAX_SIDE: usize = 16_384;
    /// The most cells in all.
    pub const MAX_CELLS: usize = 1 << 28;

    /// `columns` counts to the east and to the north.
    pub fn new(region: Region, columns: [usize; 2], levels: Levels) -> Result<Self, Invalid> {
        region.validate().within("region")?;
        require("east", columns[0], 1..=Self::MAX_SIDE).within("cells")?;
        require("north", columns[1], 1..=Self::MAX_SIDE).within("cells")?;
        let cells = columns[0] as u64 * columns[1] as u64 * levels.count() as u64;
        if cells > Self::MAX_CELLS as u64 {
            let (cells, most) = (grouped(cells), grouped(Self::MAX_CELLS as u64));
            return Err(Invalid::new(
                "cells",
                format!("come to {cells}, but at most {most} are allowed"),
            ));
        }
        Ok(Self { region, columns, levels })
    }

    /// The outer edges of the outer cells.
    pub fn region(&self) -> Region {
        self.region
    }

    /// The layers.
    pub fn levels(&self) -> &Levels {
        &self.levels
    }

    /// The number of cells east, north and up.
    pub fn size(&self) -> [usize; 3] {
        [self.columns[0], self.columns[1], self.levels.count()]
    }

    /// The number of cells in all.
    pub fn cell_count(&self) -> usize {
        self.size().iter().product()
    }

    /// Where a cell's value is in a list that runs east, then north, then up.
    pub fn index(&self, [east, north, up]: [usize; 3]) -> usize {
        (up * self.columns[1] + north) * self.columns[0] + east
    }

    /// The centre of a cell. Panics if there is no such layer.
    pub fn center(&self, [east, north, up]: [usize; 3]) -> GeoPosition {
        let (lat, lon) = self.column_center([east, north]);
        GeoPosition {
            lat,
            lon: wrap_degrees(lon),
            height_m: self.levels.centers_m()[up],
            above: self.levels.above(),
        }
    }

    /// The column that holds a place.
    pub fn column_at(&self, lat: f64, lon: f64) -> Option<[usize; 2]> {
        let east = (lon - self.region.west).rem_euclid(360.0) / self.region.lon_span();
        let north = (lat - self.region.south) / self.region.lat_span();
        let index = |share: f64, count: usize| ((share * count as f64) as usize).min(count - 1);
        self.region
            .contains(lat, lon)
            .then(|| [index(east, self.columns[0]), index(north, self.columns[1])])
    }

    /// Latitude, and longitude counted on from the western edge.
    #[inline]
    pub(crate) fn column_center(&self, column: [usize; 2]) -> (f64, f64) {
        let [east, north] =
            [0, 1].map(|axis| (column[axis] as f64 + 0.5) / self.columns[axis] as f64);
        self.region.at(east, north)
    }

    /// Every column, eastwards and then northwards.
    pub(crate) fn columns(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [width, length] = self.columns;
        (0..length).flat_map(move |north| (0..width).map(move |east| [east, north]))
    }
}

/// A value for each cell of a [`Lattice`]. Clones share the values.
#[derive(Clone)]
pub struct Grid {
    name: String,
    units: String,
    lattice: Lattice,
    values: Arc<Vec<f32>>,
}

impl Grid {
    /// `values` run east, then north, then up. One that is not finite is missing.
    pub fn new(
        name: &str,
        units: &str,
        lattice: Lattice,
        mut values: Vec<f32>,
    ) -> Result<Self, Invalid> {
        if values.len() != lattice.cell_count() {
            let cause =
                format!("number {}, but there are {} cells", values.len(), lattice.cell_count());
            return Err(Invalid::new("values", cause));
        }
        values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f32::NAN);
        Ok(Self {
            name: name.to_owned(),
            units: units.to_owned(),
            lattice,
            values: Arc::new(values),
        })
    }

    /// A grid whose values are a function of each cell's centre.
    pub fn from_fn(
        name: &str,
        units: &str,
        lattice: Lattice,
        value_at: impl Fn(GeoPosition) -> f32,
    ) -> Self {
        let values = (0..lattice.levels.count())
            .flat_map(|up| lattice.columns().map(move |[east, north]| [east, north, up]))
            .map(|cell| value_at(lattice.center(cell)))
            .collect();
        Self::new(name, units, lattice, values).expect("there is one value for each cell")
    }

    /// What the values are of.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The values' units; empty if unknown.
    pub fn units(&self) -> &str {
        &self.units
    }

    /// The cells.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// Every value, in the order of [`Lattice::index`]; NaN where missing.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// One cell's value; `None` if it is missing or there is no such cell.
    pub fn value(&self, cell: [usize; 3]) -> Option<f32> {
        let exists = cell.iter().zip(self.lattice.size()).all(|(index, count)| *index < count);
        exists.then(|| self.values[self.lattice.index(cell)]).filter(|value| !value.is_nan())
    }

    /// The least and the greatest value; `None` if all are missing.
    pub fn range(&self) -> Option<(f32, f32)> {
        let start = (f32::INFINITY, f32::NEG_INFINITY);
        let (least, most) =
            self.values.iter().fold(start, |(least, most), v| (least.min(*v), most.max(*v)));
        (least <= most).then_some((least, most))
    }
}

impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Grid({}, {:?}, {})", self.name, self.lattice.size(), self.lattice.region)
    }
}
