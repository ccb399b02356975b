//! Small NetCDF files, written for a test.

use std::path::PathBuf;

use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions};

use super::program::Desk;

pub struct Draft {
    file: NcFileBuilder,
    dimensions: Vec<(String, usize, DimensionId)>,
}

/// `name=text; name=1 2`: what parses as numbers is stored as numbers.
fn attributes(list: &str) -> impl Iterator<Item = (&str, NcAttrValue)> {
    list.split(';').filter_map(|pair| pair.trim().split_once('=')).map(|(name, text)| {
        let numbers: Result<Vec<f64>, _> = text.split(' ').map(str::parse).collect();
        (name, numbers.map_or(NcAttrValue::Chars(text.to_owned()), NcAttrValue::Doubles))
    })
}

impl Draft {
    pub fn new(global: &str) -> Self {
        let mut file = NcFileBuilder::new();
        attributes(global).for_each(|(name, value)| file.add_attribute(name, value).unwrap());
        Self { file, dimensions: Vec::new() }
    }

    /// Two times, three heights, four latitudes and five longitudes.
    pub fn plain(time_units: &str) -> Self {
        Self::new("").axis("time", &[0.0, 1.0], &format!("units={time_units}")).lat_lon().axis(
            "z",
            &[100.0, 300.0, 900.0],
            "units=m; standard_name=altitude",
        )
    }

    pub fn lat_lon(self) -> Self {
        self.axis("lat", &[50.0, 50.5, 51.0, 51.5], "units=degrees_north").axis(
            "lon",
            &[7.0, 7.5, 8.0, 8.5, 9.0],
            "units=degrees_east",
        )
    }

    pub fn dimension(mut self, name: &str, size: usize) -> Self {
        self.dimensions.push((
            name.to_owned(),
            size,
            self.file.add_dimension(name, size as u64).unwrap(),
        ));
        self
    }

    pub fn axis(self, name: &str, values: &[f64], described: &str) -> Self {
        self.dimension(name, values.len()).variable(name, name, described, |at| values[at[0]])
    }

    /// `value_at` is given an index along each of the dimensions, which are parted by blanks.
    pub fn variable(
        mut self,
        name: &str,
        dimensions: &str,
        described: &str,
        value_at: impl Fn(&[usize]) -> f64,
    ) -> Self {
        let known = |name: &str| {
            self.dimensions
                .iter()
                .find(|dimension| dimension.0 == name)
                .map(|dimension| (dimension.1, dimension.2))
        };
        let (sizes, ids): (Vec<usize>, Vec<_>) =
            dimensions.split_whitespace().map(|name| known(name).unwrap()).unzip();
        let variable = self.file.add_variable::<f64>(name, &ids).unwrap();
        for (name, value) in attributes(described) {
            self.file.add_variable_attribute(variable, name, value).unwrap();
        }
        let index = |flat: usize| {
            Vec::from_iter(
                (0..sizes.len())
                    .map(|axis| flat / sizes[axis + 1..].iter().product::<usize>() % sizes[axis]),
            )
        };
        let values: Vec<f64> =
            (0..sizes.iter().product()).map(|flat| value_at(&index(flat))).collect();
        self.file.write_variable(variable, &values).unwrap();
        self
    }

    pub fn write(self, desk: &Desk, name: &str) -> PathBuf {
        let mut bytes = Vec::new();
        self.file.write(&mut bytes, NcWriteOptions::classic()).unwrap();
        desk.write(name, bytes)
    }
}

/// A value whose digits are its indices.
pub fn digits(at: &[usize]) -> f64 {
    at.iter().fold(0.0, |number, index| 10.0 * number + *index as f64)
}
